//! The regret of a plan with discounts.
//!
//! A campaign with leaves overstates no cost of any feasible plan, so its optimum is at least the true one. The regret is
//! then that of the plan there, plus the plan's *surplus*: what it earns there above its true profit.

use super::search::Found;
use super::{BOUND_TIME, Bounded, Discounted, REGRET_RISK, SHORTFALL};
use crate::Result;
use crate::campaign::constraints::Limit;
use crate::solve::estimate::columns::FEW_ACTIONS;
use crate::solve::estimate::ledger::Want;
use crate::solve::policy::Neighbour;
use crate::solve::{Options, Stop};

/// The surplus gets this share of the regret's chance of failure, and its slack at most that of the regret allowed.
const SURPLUS_RISK: f64 = 0.25;
const SURPLUS_SLACK: f64 = 0.05;

impl Discounted<'_> {
    /// The regret at which a plan of about this profit is within the gap.
    pub(super) fn allowed(&self, profit: f64) -> f64 {
        (1.0 - SHORTFALL) * profit.max(0.0) * self.options.gap / (1.0 - self.options.gap)
    }

    /// When no limit counts a discount.
    pub(super) fn search_and_bound(&mut self, neighbour: Option<&Neighbour>) -> Result<Bounded> {
        let multipliers = vec![0.0; self.problem.constraints.limits().len()];
        let campaign = self.with_leaves(&self.markups(&multipliers), &self.baselines(), Some(0.0));
        let options = self.next_options((1.0 - SURPLUS_RISK) * REGRET_RISK, BOUND_TIME);
        let options = Options { gap: (1.0 - SHORTFALL) * options.gap, ..options };
        let (judged, neighbour) = self.rounds(&campaign, (neighbour, None), options)?;
        drop(campaign);
        let (plan, allowed) = (judged.chosen.plan.clone(), self.allowed(judged.estimate.revenue - judged.cost));
        let surplus = self.surplus(&plan, &multipliers, (SURPLUS_RISK * REGRET_RISK, allowed))?;
        Ok(Bounded {
            plan,
            regret: judged.certificate.regret + surplus,
            stop: judged.certificate.stopped_by,
            neighbour,
        })
    }

    /// When some do. Their multipliers are fixed at the search's, before the sets of the bound are drawn.
    pub(super) fn bound_within_limits(&mut self, Found { solution, neighbour, multipliers }: Found) -> Result<Bounded> {
        let constraints = &self.problem.constraints;
        let may_cut = self.problem.actions() <= FEW_ACTIONS && !constraints.limits_cost_by_node();
        let (allowed, risk) = (self.allowed(solution.profit), if may_cut { REGRET_RISK / 2.0 } else { REGRET_RISK });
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
        let (judged, _) = self.rounds(&campaign, (Some(&start), Some(&solution.plan)), options)?;
        let (plan, stop) = (judged.chosen.plan.clone(), judged.certificate.stopped_by);
        if plan != solution.plan {
            // A smaller plan has stood in, as for one that seems to lose money.
            surplus = self.surplus(&plan, &multipliers, (SURPLUS_RISK * risk * 0.125, allowed))?;
        }
        let bounded = Bounded { plan, regret: judged.certificate.regret + surplus, stop, neighbour };
        if bounded.regret <= allowed || !may_cut || stop.is_limit() || stop == Stop::Samples {
            return Ok(bounded);
        }
        Ok(match self.with_cuts(risk)? {
            Some(cut) if cut.regret < bounded.regret => Bounded { neighbour: bounded.neighbour, ..cut },
            _ => bounded,
        })
    }

    /// What the shared limits allow, at these multipliers.
    fn allowance(&self, multipliers: &[f64]) -> f64 {
        Limit::worth(multipliers, &Vec::from_iter(self.problem.constraints.limits().iter().map(|limit| limit.max)))
    }

    /// At least the surplus of a plan at these multipliers, but for a `risk`, and as sharply as the regret `allowed` needs.
    ///
    /// It is what the plan leaves of the limits, and the part of its discounts past their holders' values that word of
    /// mouth makes due.
    pub(super) fn surplus(&mut self, plan: &[u32], multipliers: &[f64], (risk, allowed): (f64, f64)) -> Result<f64> {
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
