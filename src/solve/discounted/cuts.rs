//! Lazy constraints, for a limit that counts the discounts of a few actions.
//!
//! Multipliers credit what such a limit leaves over with a fraction of a unit. Instead, the campaign is solved under costs
//! that are too low. While its best plan provably breaks a limit, that plan and all above it are cut off.

use super::search::{FIRST_GAP, OVERSPEND};
use super::{BOUND_TIME, Bounded, Discounted, SHORTFALL};
use crate::Result;
use crate::solve::Options;
use crate::solve::estimate::ledger::Want;

const MOST_CUTS: usize = 64;

/// Of the chance of failure: the share of the cuts, and as much for the surplus. The solves have the rest.
const CUT_RISK: f64 = 0.25;

/// The shares of a risk for the 1st, 2nd, … of any number of bounds. They sum to 1.
fn share(number: &mut u32) -> f64 {
    *number += 1;
    8.0 / (f64::from(*number + 7) * f64::from(*number + 8))
}

impl Discounted<'_> {
    /// `None` if the cuts do not come to an end.
    pub(super) fn with_cuts(&mut self, risk: f64) -> Result<Option<Bounded>> {
        let multipliers = vec![0.0; self.problem.constraints.limits().len()];
        let mut campaign = self.with_leaves(&self.markups(&multipliers), &self.baselines(), Some(0.0));
        let (mut solves, mut tests, mut gap) = (0, 0, FIRST_GAP.max(self.options.gap));
        for _ in 0..MOST_CUTS {
            let options = self.next_options((1.0 - 2.0 * CUT_RISK) * risk * share(&mut solves), BOUND_TIME);
            let options = Options { gap: (1.0 - SHORTFALL) * gap, ..options };
            let (judged, neighbour) = self.rounds(&campaign, (None, None), options)?;
            let (mut plan, stop) = (judged.chosen.plan.clone(), judged.certificate.stopped_by);
            let mut test =
                |solve: &mut Self, plan: &[u32], row| solve.breaks(plan, row, CUT_RISK * risk * share(&mut tests));
            let priced = self.roughly_price(&plan)?;
            let mut rows = self.problem.constraints.by_shared_row(&priced.limits);
            match rows.position(|own| own.used > OVERSPEND * own.max) {
                _ if stop.is_limit() || campaign.tariff().is_some_and(|tariff| tariff.cuts_off(&plan)) => break,
                None if gap > self.options.gap => gap = self.options.gap,
                None => {
                    let allowed = self.allowed(priced.profit);
                    let regret =
                        judged.certificate.regret + self.surplus(&plan, &multipliers, (CUT_RISK * risk, allowed))?;
                    return Ok(Some(Bounded { plan, regret, stop, neighbour }));
                }
                Some(row) if test(self, &plan, row)? => {
                    // The fewer units a cut has, the more plans it takes.
                    for (action, least) in campaign.min_units().into_iter().enumerate() {
                        let mut fitting = least.checked_sub(1);
                        while fitting.map_or(0, |units| units + 1) < plan[action] {
                            let mut fewer = plan.clone();
                            fewer[action] = fitting.map_or(0, |units| (units + plan[action]) / 2).max(least);
                            if test(self, &fewer, row)? { plan = fewer } else { fitting = Some(fewer[action]) }
                        }
                    }
                    campaign.cut_off(plan);
                }
                Some(_) => break,
            }
        }
        Ok(None)
    }

    /// Whether a plan breaks a shared limit on cost, but for a `risk`. One that does so by a hair may go unnoticed.
    fn breaks(&mut self, plan: &[u32], row: usize, risk: f64) -> Result<bool> {
        let (problem, constraints) = (self.problem, &self.problem.constraints);
        let (max, mut amounts) = (constraints.limits()[row].max, vec![0.0; problem.campaign.node_count()]);
        let mut left = max;
        for (action, &units) in plan.iter().enumerate() {
            if constraints.shared_rows(constraints.item(action).class).any(|own| own.0 == row) {
                left -= constraints.cost_of(action, units);
                let discounts = problem.campaign.discounts_of(action, units);
                discounts.for_each(|(node, discount)| amounts[node] += problem.cost_factor * discount);
            }
        }
        let expected = self.expected(plan, amounts, risk, |expected| {
            let is_clear =
                (expected.mean - left).abs() > expected.slack || expected.slack <= (OVERSPEND - 1.0) / 2.0 * max;
            if is_clear { Want::Nothing } else { Want::Detail }
        })?;
        Ok(expected.mean - expected.slack > left)
    }
}
