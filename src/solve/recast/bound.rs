//! The regret of a plan with discounts.
//!
//! A campaign with leaves overstates no cost of any feasible plan, so its optimum is at least the true one. The regret is
//! then that of the plan there, plus the plan's *surplus*: what it earns there above its true profit.

use super::search::Found;
use super::{BOUND_TIME, Bounded, Guide, Recast, SHORTFALL};
use crate::campaign::constraints::Limit;
use crate::solve::estimate::ledger::{Ledger, LedgerSample};
use crate::solve::estimate::sequential::Want;
use crate::solve::policy::Neighbour;
use crate::solve::problem::Problem;
use crate::solve::rounds::Judged;
use crate::solve::stream::Stream;
use crate::solve::{Options, Stop};
use crate::{Campaign, Error, Result};
use std::borrow::Cow;

/// The surplus gets this share of the regret's chance of failure, and its slack at most that of the regret allowed.
const SURPLUS_RISK: f64 = 0.25;
const SURPLUS_SLACK: f64 = 0.05;

/// Leaves give the looser bound once a refund's chance is this many times that of its offer.
const LARGE_REFUND: f64 = 2.0;

/// A majorant takes this much of the surplus's share.
const MAJORANT_RISK: f64 = 0.125;

/// Under multipliers: the share of that chance for a first bound, the times the regret allowed up to which a second is
/// tried, and the share of a time limit by which that one's multipliers are settled.
const FIRST_RISK: f64 = 0.75;
const WITHIN_REACH: f64 = 2.0;
const TUNING_TIME: f64 = 0.7;

impl<'a> Recast<'a> {
    /// Solves the [relaxed](Self::relaxed) campaign. The regret has this share of the chance of failure.
    pub(super) fn search_and_bound(&mut self, guide: Guide<'_>, risk: f64) -> Result<Bounded> {
        let options = self.next_options((1.0 - SURPLUS_RISK) * risk, BOUND_TIME);
        let options = Options { gap: self.recast_gap((1.0 - SHORTFALL) * options.gap), ..options };
        let (judged, neighbour) = self.rounds(&self.relaxed(), guide, options)?;
        self.take_profit(&judged);
        let (plan, stop) = (judged.chosen.plan.clone(), judged.certificate.stopped_by);
        let excess = self.surplus(&plan, (&self.no_multipliers(), true), SURPLUS_RISK * risk)?;
        Ok(Bounded { plan, regret: judged.certificate.regret + excess, excess, stop, neighbour, spending: None })
    }

    /// For a plan of the search. If the gap stays open, better multipliers or a majorant may close it.
    pub(super) fn bound(&mut self, mut found: Found, risk: f64) -> Result<Bounded> {
        let may_majorise = self.may_majorise && !self.has_branched();
        let majorises = may_majorise && self.has_large_refunds(&found);
        let (first, allowed) = (self.bound_at(&found, majorises, FIRST_RISK * risk)?, self.allowed(self.profit));
        if first.regret <= allowed || first.stop.is_limit() || first.stop == Stop::Samples {
            return Ok(first);
        } else if first.regret < WITHIN_REACH * allowed && self.has_branched() && !majorises {
            self.tune(&mut found)?;
        } else if majorises || !may_majorise {
            return Ok(first);
        }
        let second = self.bound_at(&found, may_majorise && !self.has_branched(), (1.0 - FIRST_RISK) * risk)?;
        Ok(if second.regret < first.regret { second } else { first })
    }

    fn has_large_refunds(&self, Found { fitted, multipliers, .. }: &Found) -> bool {
        let (Problem { campaign, constraints, cost_factor, .. }, markups) = (self.problem, self.markups(multipliers));
        let of_action = |(action, &units): (usize, &u32)| {
            let scale = cost_factor * (1.0 + markups[constraints.item(action).class as usize]);
            let lead = |(node, discount, miss): (usize, f64, f64)| {
                scale * discount - LARGE_REFUND * campaign.values().of(node) * (1.0 - miss)
            };
            campaign.holders(action, units).map(lead).sum::<f64>()
        };
        fitted.plan.iter().enumerate().map(of_action).sum::<f64>() > 0.0
    }

    /// The bound at multipliers that are fixed before its sets are drawn.
    fn bound_at(
        &mut self,
        Found { fitted, neighbour, multipliers, cut }: &Found,
        majorises: bool,
        risk: f64,
    ) -> Result<Bounded> {
        let (plan, allowed) = (&fitted.plan, self.allowed(self.profit));
        let own_risk = if majorises { MAJORANT_RISK * risk } else { 0.0 };
        let majorant =
            if majorises { self.majorant(plan, [multipliers, &neighbour.multipliers], own_risk)? } else { None };
        let surplus = self.surplus(plan, (multipliers, majorant.is_none()), SURPLUS_RISK * risk - own_risk)?;
        let (campaign, surplus) = match majorant {
            Some(majorant) => (Cow::Owned(majorant.campaign), surplus + majorant.surplus),
            None => (self.lagrangian(multipliers), surplus),
        };
        // If the surplus leaves too little, the regret need be sharp only beside it.
        let (left, profit) =
            ((allowed - surplus).max(surplus.max(allowed) / 4.0), self.profit + self.anyway + surplus.max(0.0));
        let gap = if left > 0.0 { left / (profit + 2.0 * left) } else { self.options.gap };
        let options = Options { gap, ..self.next_options((1.0 - SURPLUS_RISK) * risk, BOUND_TIME) };
        let judged = self.judge((&campaign, multipliers), plan, neighbour, options)?;
        // If not even a first round has ended, the smallest plan may have stood in.
        let regret = if judged.chosen.plan == *plan { judged.certificate.regret + surplus } else { f64::INFINITY };
        let (stop, spending) = (cut.unwrap_or(judged.certificate.stopped_by), Some(fitted.spending.clone()));
        Ok(Bounded { plan: plan.clone(), regret, excess: 0.0, stop, neighbour: neighbour.clone(), spending })
    }

    /// The campaign with leaves whose objective has the limits at these multipliers.
    fn lagrangian(&self, multipliers: &[f64]) -> Cow<'a, Campaign> {
        self.recast(multipliers, &self.baselines, Some(self.allowance(multipliers)))
    }

    fn judge(
        &mut self,
        (campaign, multipliers): (&Campaign, &[f64]),
        plan: &[u32],
        neighbour: &Neighbour,
        options: Options,
    ) -> Result<Judged> {
        let mut start = neighbour.clone();
        start.plan = plan.to_vec();
        start.multipliers.iter_mut().zip(multipliers).for_each(|(own, fixed)| *own = (*own - fixed).max(0.0));
        Ok(self.rounds(campaign, Guide::Judge(&start), options)?.0)
    }

    /// Moves the multipliers one at a time, while that seems to lower the bound. The search's are the relaxation's, and
    /// whole units have others.
    fn tune(&mut self, Found { fitted, neighbour, multipliers, .. }: &mut Found) -> Result<()> {
        const FACTORS: [f64; 2] = [0.7, 1.3];
        const MOST_TRIALS: usize = 12;
        let left = Vec::from_iter(fitted.spending.rows.iter().take(multipliers.len()).map(|own| own.max - own.used));
        let (least_fall, mut trials) = (self.allowed(self.profit) / 50.0, 0..MOST_TRIALS);
        let mut height = |multipliers: &[f64]| {
            if trials.next().is_none() {
                return Ok(f64::INFINITY);
            }
            let options = Options { gap: self.recast_gap(self.options.gap / 3.0), ..self.search_options(TUNING_TIME) };
            let Judged { proof, certificate, .. } =
                self.judge((&self.lagrangian(multipliers), multipliers), &fitted.plan, neighbour, options)?;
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
    pub(super) fn allowance(&self, multipliers: &[f64]) -> f64 {
        Limit::worth(multipliers, &Vec::from_iter(self.problem.constraints.limits().iter().map(|limit| limit.max)))
    }

    /// At least the surplus of a plan at these multipliers, but for a `risk`, and as sharply as the gap needs.
    ///
    /// It is what the plan leaves of the limits, and with leaves the part of its discounts past their holders' values that word of
    /// mouth makes due.
    fn surplus(&mut self, plan: &[u32], (multipliers, has_leaves): (&[f64], bool), risk: f64) -> Result<f64> {
        let (problem, campaign, markups) = (self.problem, self.problem.campaign, self.markups(multipliers));
        let (mut known, mut amounts) = (self.allowance(multipliers), vec![0.0; campaign.node_count()]);
        for (action, &units) in plan.iter().enumerate().filter(|entry| *entry.1 > 0) {
            let markup = markups[problem.constraints.item(action).class as usize];
            known -= markup * problem.constraints.cost_of(action, units);
            for (node, discount, miss) in campaign.holders(action, units) {
                let discount = problem.cost_factor * discount;
                let excess = ((1.0 + markup) * discount - campaign.values().of(node)).max(0.0) * f64::from(has_leaves);
                known -= excess * (1.0 - (1.0 - self.baselines[node]) * miss);
                amounts[node] += excess - markup * discount;
            }
        }
        if amounts.iter().all(|&amount| amount == 0.0) {
            return Ok(known);
        }
        let (options, ledgers) = (self.side_options(risk, BOUND_TIME), [Ledger::new(campaign, plan, amounts)?]);
        let allowed = self.allowed(self.profit);
        let judge = |sample: &LedgerSample<'_>| {
            let expected = sample.difference(0);
            let want = match expected.slack {
                slack if slack <= SURPLUS_SLACK * allowed.max(known + expected.mean) => Want::Nothing,
                slack if slack <= 4.0 * SURPLUS_SLACK * allowed || allowed == 0.0 => Want::Detail,
                slack => Want::of(slack, 4.0 * SURPLUS_SLACK * allowed),
            };
            (known + expected.mean + expected.slack, want)
        };
        self.aside(problem, &options, |call| Ok(LedgerSample::draw(call, &ledgers, Stream::Discounts, judge)?.0))
    }
}
