//! The regret of a plan with discounts.
//!
//! A campaign with leaves overstates no cost of any feasible plan, so its optimum is at least the true one. The regret is
//! then that of the plan there, plus the plan's *surplus*: what it earns there above its true profit.

use super::search::Found;
use super::{BOUND_TIME, Bounded, Discounted, Guide, REGRET_RISK, SHORTFALL};
use crate::campaign::constraints::Limit;
use crate::solve::Options;
use crate::solve::estimate::ledger::Want;
use crate::{Campaign, Result};

/// The surplus gets this share of the regret's chance of failure, and its slack at most that of the regret allowed.
const SURPLUS_RISK: f64 = 0.25;
const SURPLUS_SLACK: f64 = 0.05;

impl Discounted<'_> {
    /// The regret at which a plan of about this profit is within the gap.
    fn allowed(&self, profit: f64) -> f64 {
        (1.0 - SHORTFALL) * profit.max(0.0) * self.options.gap / (1.0 - self.options.gap)
    }

    /// Solves the [relaxed](Self::relaxed) campaign. The regret has this share of the chance of failure.
    pub(super) fn search_and_bound(&mut self, relaxed: &Campaign, guide: Guide<'_>, risk: f64) -> Result<Bounded> {
        let multipliers = vec![0.0; self.problem.constraints.limits().len()];
        let options = self.next_options((1.0 - SURPLUS_RISK) * risk, BOUND_TIME);
        let options = Options { gap: (1.0 - SHORTFALL) * options.gap, ..options };
        let (judged, neighbour) = self.rounds(relaxed, guide, options)?;
        let (plan, allowed) = (judged.chosen.plan.clone(), self.allowed(judged.estimate.revenue - judged.cost));
        let surplus = self.surplus(&plan, &multipliers, (SURPLUS_RISK * risk, allowed))?;
        Ok(Bounded {
            plan,
            regret: judged.certificate.regret + surplus,
            stop: judged.certificate.stopped_by,
            neighbour,
        })
    }

    /// For limits that count discounts. Their multipliers are fixed at the search's, before the sets of the bound are drawn.
    pub(super) fn bound(&mut self, Found { solution, neighbour, multipliers }: Found) -> Result<Bounded> {
        let (allowed, risk) = (self.allowed(solution.profit), REGRET_RISK);
        let mut surplus = self.surplus(&solution.plan, &multipliers, (SURPLUS_RISK * risk * 0.875, allowed))?;
        let allowance = self.allowance(&multipliers);
        let campaign = self.with_leaves(&self.markups(&multipliers), &self.baselines(), Some(allowance));
        // If the surplus leaves too little, the regret need be sharp only beside it.
        let left = (allowed - surplus).max(surplus.max(allowed) / 4.0);
        let gap = if left > 0.0 {
            left / (solution.profit.max(0.0) + surplus.max(0.0) + 2.0 * left)
        } else {
            self.options.gap
        };
        let options = Options { gap, ..self.next_options((1.0 - SURPLUS_RISK) * risk, BOUND_TIME) };
        let mut start = neighbour.clone();
        start.plan.clone_from(&solution.plan);
        start.multipliers.iter_mut().zip(&multipliers).for_each(|(multiplier, fixed)| *multiplier -= fixed);
        let (judged, _) = self.rounds(&campaign, Guide::Judge(&start), options)?;
        let (plan, stop) = (judged.chosen.plan.clone(), judged.certificate.stopped_by);
        if plan != solution.plan {
            // A smaller plan has stood in, as for one that seems to lose money.
            surplus = self.surplus(&plan, &multipliers, (SURPLUS_RISK * risk * 0.125, allowed))?;
        }
        Ok(Bounded { plan, regret: judged.certificate.regret + surplus, stop, neighbour })
    }

    /// What the shared limits allow, at these multipliers.
    fn allowance(&self, multipliers: &[f64]) -> f64 {
        Limit::worth(multipliers, &Vec::from_iter(self.problem.constraints.limits().iter().map(|limit| limit.max)))
    }

    /// At least the surplus of a plan at these multipliers, but for a `risk`, and as sharply as the regret `allowed` needs.
    ///
    /// It is what the plan leaves of the limits, and the part of its discounts past their holders' values that word of
    /// mouth makes due.
    fn surplus(&mut self, plan: &[u32], multipliers: &[f64], (risk, allowed): (f64, f64)) -> Result<f64> {
        let (problem, campaign, markups) = (self.problem, self.problem.campaign, self.markups(multipliers));
        let (mut known, mut amounts, baselines) =
            (self.allowance(multipliers), vec![0.0; campaign.node_count()], self.baselines());
        for (action, &units) in plan.iter().enumerate().filter(|entry| *entry.1 > 0) {
            let markup = markups[problem.constraints.item(action).class as usize];
            known -= markup * problem.constraints.cost_of(action, units);
            for (node, discount, miss) in campaign.holders(action, units) {
                let discount = problem.cost_factor * discount;
                let excess = ((1.0 + markup) * discount - campaign.values().of(node)).max(0.0);
                known -= excess * (1.0 - (1.0 - baselines[node]) * miss);
                amounts[node] += excess - markup * discount;
            }
        }
        let expected = self.expected(plan, amounts, risk, |expected| match expected.slack {
            slack if slack <= SURPLUS_SLACK * allowed.max(known + expected.mean) => Want::Nothing,
            slack if slack <= 4.0 * SURPLUS_SLACK * allowed || allowed == 0.0 => Want::Detail,
            _ => Want::Precision,
        })?;
        Ok(known + expected.mean + expected.slack)
    }
}
