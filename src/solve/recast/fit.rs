//! Takes units from a plan until it is known to keep the limits that count its discounts.

use super::relief::Relief;
use super::{FIT_TIME, Recast};
use crate::solve::Options;
use crate::solve::estimate::spending::{Spend, Spending};
use crate::solve::proof::confidence::{BOUNDS_PER_ROUND, round_risk};
use crate::solve::worth::lost_without;
use crate::{Error, Result};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

/// At the run's confidence, no expected use passes its limit by more than this share.
pub(super) const TOLERANCE: f64 = 0.01;

/// Before a unit is given up that would cost much of the gap, the estimates are made up to twice so many times sharper.
const SHARPENING: f64 = 2.5;

/// A relief below this share of the profit is rounding.
const NEGLIGIBLE: f64 = 1e-11;

pub(super) struct Fitted {
    pub plan: Vec<u32>,
    pub spending: Arc<Spending>,
    /// About what the units which were taken had earned, unless they were just the last few of very many.
    pub lost: f64,
    /// The shared rows that other actions than their own have given way to, each with what those had earned for their use of it.
    pub prices: Vec<(usize, f64)>,
}

impl Fitted {
    /// What it leaves of the shared limits, at their multipliers.
    pub(super) fn unused(&self, multipliers: &[f64]) -> f64 {
        let rows = self.spending.rows.iter().zip(multipliers).filter(|own| own.0.is_estimate && *own.1 > 0.0);
        rows.map(|(row, multiplier)| multiplier * (row.max - row.used).max(0.0)).sum()
    }
}

/// A plan less some units.
struct Trimmed {
    plan: Vec<u32>,
    /// Their intervals hold as they did for the whole plan.
    rows: Vec<Spend>,
    lost: f64,
    /// What the last unit had earned for the discounts that it made due, if no row with an excess was its own.
    price: Option<f64>,
}

impl Recast<'_> {
    pub(super) fn spending(&mut self, plan: &[u32], tolerance: f64) -> Result<Spending> {
        let options = self.side_options(BOUNDS_PER_ROUND * round_risk(1.0, self.spendings), FIT_TIME);
        self.spendings += 1;
        // The cost that is reported comes from here.
        let tolerance = tolerance * (options.precision / TOLERANCE).min(1.0);
        self.aside(self.problem, &options, |call| Spending::of(call, plan, tolerance))
    }

    /// `reached` is about each node's chance to be won but for its own discount.
    pub(super) fn fitted(&mut self, plan: &[u32], reached: &[f64], tolerance: f64) -> Result<Fitted> {
        let (mut plan, mut sharpness, mut lost, mut prices) = (plan.to_vec(), 1.0, 0.0, vec![]);
        let least = self.problem.campaign.min_units();
        let has_excess = |rows: &[Spend]| rows.iter().any(|row| row.excess(tolerance) > 0.0);
        let mut spending = self.spending(&plan, tolerance)?;
        while has_excess(&spending.rows) {
            let may_keep = !spending.rows.iter().any(Spend::seems_broken);
            if plan == least && may_keep {
                break;
            } else if plan == least {
                return Err(Error::input(
                    "no plan keeps every limit: `min_units` alone break one, with the discounts that word of mouth makes due",
                    "raise the limits on cost, or lower `min_units`",
                ));
            }
            let trimmed = self.trimmed(&plan, &spending, (reached, tolerance))?;
            let is_dear = may_keep && tolerance == TOLERANCE && trimmed.lost > self.profit * self.options.gap / 4.0;
            if is_dear
                && spending
                    .rows
                    .iter()
                    .all(|row| !row.is_estimate || row.used + row.slack <= (1.0 + tolerance) * row.max)
            {
                break;
            } else if is_dear && sharpness < SHARPENING * SHARPENING && self.has_branched() {
                sharpness *= SHARPENING;
                spending = self.spending(&plan, tolerance / sharpness)?;
                continue;
            }
            let over = spending.rows.iter().enumerate().filter(|own| own.1.excess(tolerance) > 0.0);
            let is_far =
                over.clone().map(|(_, row)| row.excess(tolerance) - 2.0 * TOLERANCE * row.used).sum::<f64>() > 0.0;
            let shared = over.filter(|own| own.0 < self.problem.constraints.limits().len());
            prices.extend(shared.filter_map(|own| Some((own.0, trimmed.price?))));
            lost += if is_far || self.has_branched() { trimmed.lost } else { 0.0 };
            // Sets may have missed the units that are to blame.
            plan = if trimmed.plan == plan { least.clone() } else { trimmed.plan };
            spending.rows = trimmed.rows;
            if is_far || has_excess(&spending.rows) {
                spending = self.spending(&plan, tolerance / sharpness)?;
            }
        }
        Ok(Fitted { plan, spending: Arc::new(spending), lost, prices })
    }

    /// Takes the unit that earns least for the excess that it relieves, until none is left.
    fn trimmed(&mut self, whole: &[u32], spending: &Spending, (reached, tolerance): (&[f64], f64)) -> Result<Trimmed> {
        let (problem, with_leaves) = (self.problem, self.recast(&self.no_multipliers(), reached, None));
        let (campaign, constraints, earned) = (problem.campaign, &problem.constraints, self.problem_of(&with_leaves));
        let (options, least) = (Options { cost_factor: 1.0, ..self.side_options(1.0, FIT_TIME) }, campaign.min_units());
        let leaves = self.leaves.as_mut().expect("there are discounts");
        let mut profits = lost_without(leaves, &earned, whole, self.samples.members, &options)?;
        for (action, profit) in &mut profits {
            *profit = (*profit - earned.constraints.cost_of(*action, whole[*action])) / f64::from(whole[*action]);
        }
        let mut relief =
            self.aside(problem, &options, |call| Relief::new(call, problem, (whole, spending), tolerance))?;
        let (mut plan, mut lost, mut price) = (whole.to_vec(), 0.0, None);
        // The bits of numbers that are not negative are in their order. A relief only falls, so a lazy greedy will do.
        let entry = |relief: &mut Relief<'_>, plan: &[u32], place: usize| {
            let (action, profit) = profits[place];
            let units = Some(plan[action]).filter(|&units| units > least[action])?;
            let relieved = relief.shift(action, [units, units - 1]).0;
            relief.shift(action, [units - 1, units]);
            (relieved > NEGLIGIBLE * self.profit)
                .then(|| Reverse((((profit.max(0.0) / relieved) as f32).to_bits(), place)))
        };
        let mut queue: BinaryHeap<_> =
            (0..profits.len()).filter_map(|place| entry(&mut relief, &plan, place)).collect();
        while let Some(known @ Reverse((_, place))) = queue.pop() {
            let mut now = entry(&mut relief, &plan, place);
            if now.is_some_and(|now| now >= known || queue.peek().is_none_or(|next| now >= *next)) {
                let (action, profit) = profits[place];
                let is_own =
                    constraints.rows(constraints.item(action)).any(|own| spending.rows[own.0].excess(tolerance) > 0.0);
                let caused = relief.shift(action, [plan[action], plan[action] - 1]).1;
                (plan[action], lost, price) =
                    (plan[action] - 1, lost + profit, (!is_own).then(|| profit.max(0.0) / caused));
                now = entry(&mut relief, &plan, place);
            }
            queue.extend(now);
        }
        // No discount has become more likely due. So the upper ends fall by what the units were sure to spend.
        let mut rows = spending.rows.clone();
        for &(action, _) in profits.iter().filter(|own| plan[own.0] < whole[own.0]) {
            let discounts = campaign.discounts_of(action, 1).map(|(node, discount)| discount * spending.seeded[node]);
            let sure = f64::from(whole[action] - plan[action])
                * (constraints.unit_cost(action) + problem.cost_factor * discounts.sum::<f64>());
            constraints.rows(constraints.item(action)).for_each(|(row, _)| rows[row].slack -= sure);
        }
        for (row, now) in rows.iter_mut().zip(relief.rows) {
            (row.used, row.slack) = (now.used, row.slack + row.used - now.used);
        }
        Ok(Trimmed { plan, rows, lost, price })
    }
}
