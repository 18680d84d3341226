//! The regret of a plan with discounts.
//!
//! A campaign with leaves overstates no cost of any feasible plan, so its optimum is at least the true one. The regret is
//! then that of the plan there, plus the plan's *surplus*: what it earns there above its true profit.

use super::search::{CONFIDENCE, Found};
use super::{BOUND_TIME, Bounded, Discounted, Guide, REGRET_RISK, SHORTFALL};
use crate::campaign::constraints::Limit;
use crate::solve::estimate::sequential::Want;
use crate::solve::policy::Neighbour;
use crate::solve::rounds::Judged;
use crate::solve::{Options, Stop};
use crate::{Campaign, Error, Result};

/// The surplus gets this share of the regret's chance of failure, and its slack at most that of the regret allowed.
const SURPLUS_RISK: f64 = 0.25;
const SURPLUS_SLACK: f64 = 0.05;

/// Under multipliers: the share of that chance for a first bound, the times the regret allowed up to which a second is
/// tried, and the share of a time limit by which that one's multipliers are settled.
const FIRST_RISK: f64 = 0.75;
const WITHIN_REACH: f64 = 2.0;
const TUNING_TIME: f64 = 0.7;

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

    /// For limits that count discounts. If the search's multipliers leave the gap open, better ones may close it.
    pub(super) fn bound(&mut self, mut found: Found) -> Result<Bounded> {
        // The search's estimate is too rough to say what regret is allowed.
        let options =
            Options { precision: SHORTFALL / 4.0, confidence: CONFIDENCE, ..self.side_options(1.0, BOUND_TIME) };
        found.solution = self.price(&found.solution.plan, &options)?;
        let (first, allowed) = (self.bound_at(&found, FIRST_RISK * REGRET_RISK)?, self.allowed(found.solution.profit));
        let may_close = (allowed..WITHIN_REACH * allowed).contains(&first.regret) && self.has_branched();
        if !may_close || first.stop.is_limit() || first.stop == Stop::Samples {
            return Ok(first);
        }
        self.tune(&mut found)?;
        let second = self.bound_at(&found, (1.0 - FIRST_RISK) * REGRET_RISK)?;
        Ok(if second.regret < first.regret { second } else { first })
    }

    /// The bound at multipliers that are fixed before its sets are drawn.
    fn bound_at(&mut self, Found { solution, neighbour, multipliers }: &Found, risk: f64) -> Result<Bounded> {
        /// The part of the surplus's risk that is kept for another plan.
        const KEPT: f64 = 0.125;
        let allowed = self.allowed(solution.profit);
        let mut surplus = self.surplus(&solution.plan, multipliers, ((1.0 - KEPT) * SURPLUS_RISK * risk, allowed))?;
        // If the surplus leaves too little, the regret need be sharp only beside it.
        let (left, profit) =
            ((allowed - surplus).max(surplus.max(allowed) / 4.0), solution.profit.max(0.0) + surplus.max(0.0));
        let gap = if left > 0.0 { left / (profit + 2.0 * left) } else { self.options.gap };
        let options = Options { gap, ..self.next_options((1.0 - SURPLUS_RISK) * risk, BOUND_TIME) };
        let judged = self.judge(&solution.plan, neighbour, multipliers, options)?;
        let (plan, stop) = (judged.chosen.plan.clone(), judged.certificate.stopped_by);
        if plan != solution.plan {
            // A smaller plan has stood in, as for one that seems to lose money.
            surplus = self.surplus(&plan, multipliers, (KEPT * SURPLUS_RISK * risk, allowed))?;
        }
        Ok(Bounded { plan, regret: judged.certificate.regret + surplus, stop, neighbour: neighbour.clone() })
    }

    /// Judges a plan in the campaign whose objective has the limits at these multipliers.
    fn judge(&mut self, plan: &[u32], neighbour: &Neighbour, multipliers: &[f64], options: Options) -> Result<Judged> {
        let campaign =
            self.with_leaves(&self.markups(multipliers), &self.baselines(), Some(self.allowance(multipliers)));
        let mut start = neighbour.clone();
        start.plan = plan.to_vec();
        start.multipliers.iter_mut().zip(multipliers).for_each(|(own, fixed)| *own = (*own - fixed).max(0.0));
        Ok(self.rounds(&campaign, Guide::Judge(&start), options)?.0)
    }

    /// Moves the multipliers one at a time, while that seems to lower the bound. The search's are the relaxation's, and
    /// whole units have others.
    fn tune(&mut self, Found { solution, neighbour, multipliers }: &mut Found) -> Result<()> {
        const FACTORS: [f64; 2] = [0.7, 1.3];
        const MOST_TRIALS: usize = 12;
        let left: Vec<_> =
            self.problem.constraints.by_shared_row(&solution.limits).map(|own| own.max - own.used).collect();
        let (least_fall, mut trials) = (self.allowed(solution.profit) / 50.0, 0..MOST_TRIALS);
        let mut height = |multipliers: &[f64]| {
            if trials.next().is_none() {
                return Ok(f64::INFINITY);
            }
            let options =
                Options { gap: self.options.gap / 3.0, confidence: CONFIDENCE, ..self.next_options(1.0, TUNING_TIME) };
            let Judged { proof, certificate, .. } = self.judge(&solution.plan, neighbour, multipliers, options)?;
            let height = proof.irreducible_gap + Limit::worth(multipliers, &left);
            Ok::<_, Error>(if certificate.stopped_by.is_limit() { f64::INFINITY } else { height })
        };
        let mut lowest = height(multipliers)?;
        for row in Vec::from_iter((0..multipliers.len()).filter(|&row| multipliers[row] > 0.0)) {
            let start = multipliers[row];
            for factor in FACTORS {
                // The other way is tried only if the first has led nowhere.
                let mut goes_on = multipliers[row] == start;
                while goes_on {
                    let mut trial = multipliers.clone();
                    trial[row] *= factor;
                    let next = height(&trial)?;
                    goes_on = next < lowest - least_fall;
                    if goes_on {
                        (*multipliers, lowest) = (trial, next);
                    }
                }
            }
        }
        Ok(())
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
            slack => Want::of(slack, 4.0 * SURPLUS_SLACK * allowed),
        })?;
        Ok(known + expected.mean + expected.slack)
    }
}
