//! Enumeration, for limits that count the discounts of a few actions.
//!
//! Multipliers would credit what such a limit leaves over with a fraction of a unit. Instead, what every plan spends is
//! estimated, and those that may keep the limits are compared as the dense method compares any few plans.

use super::{Bounded, Discounted, Guide, REGRET_RISK, SEARCH_TIME};
use crate::Result;
use crate::solve::call::{Call, stop_of};
use crate::solve::estimate::columns::{FEW_ACTIONS, UnitsTable, units_of};
use crate::solve::estimate::oracles::table_fits;
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::{BOUNDS_PER_ROUND, round_risk};
use crate::solve::proof::interval::Estimate;
use crate::solve::relaxation::grid::Grid;
use crate::solve::search::branch::feasible_plans;
use crate::solve::stream::Stream;

/// The largest box that is enumerated, and the most levels that its actions may have together.
const MOST_PLANS: f64 = (1 << 17) as f64;
const MOST_LEVELS: usize = 256;

/// The plans that are still in doubt get a fresh sample that is so many times larger, up to this many plans times sets.
const FIRST_SETS: u64 = 1 << 11;
const GROWTH: u64 = 6;
const MOST_WORK: u64 = 1 << 32;

/// A plan is in no doubt once it surely breaks a limit, or surely keeps all to within this factor.
const KEPT: f64 = 1.008;

/// Shares of the regret's chance of failure: that the optimum is left off the list, and that a plan in doubt loses more than
/// it seems to by being trimmed.
const LIST_RISK: f64 = 0.25;
const TRIM_RISK: f64 = 0.05;

/// Whether a plan keeps the limits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Keeps,
    InDoubt,
    Breaks,
}

impl Discounted<'_> {
    /// `None` if the plans are too many, or none keeps the limits.
    pub(super) fn by_enumeration(&mut self) -> Result<Option<Bounded>> {
        if self.problem.actions() >= FEW_ACTIONS {
            return Ok(None);
        }
        let campaign = self.relaxed();
        let problem = Problem::within(self.leaves.diffusion(), &campaign, 1.0, self.problem.constraints.budget);
        problem.constraints.check_feasible()?;
        // Even a free unit can make more discounts due, so no level is taken for granted.
        let bounds = Some(problem.constraints.candidates(f64::INFINITY).with(&campaign.min_units()))
            .filter(|bounds| bounds.size() <= MOST_PLANS);
        let memory = self.options.memory_limit.unwrap_or_else(crate::memory::free);
        let grid = bounds.map(|bounds| Grid::of_all_levels(&problem, &bounds));
        let Some(grid) = grid.filter(|grid| grid.levels.len() <= MOST_LEVELS && table_fits(&problem, memory)) else {
            return Ok(None);
        };
        let plans = feasible_plans(&problem, &grid).iter().map(|points| grid.plan(points)).collect();
        let [mut kept, in_doubt] = self.shortlist(plans)?;
        kept.extend_from_slice(&in_doubt);
        if kept.is_empty() {
            return Ok(None);
        }
        let mut bounded =
            self.search_and_bound(&campaign, Guide::Among(kept), (1.0 - LIST_RISK - TRIM_RISK) * REGRET_RISK)?;
        if in_doubt.contains(&bounded.plan) {
            let priced = self.roughly_price(&bounded.plan)?;
            let trimmed = self.trimmed(&campaign, priced)?;
            if trimmed.plan != bounded.plan {
                let behind = self.lead(&bounded.plan, &trimmed.plan, TRIM_RISK * REGRET_RISK)?.difference_high;
                (bounded.plan, bounded.regret) = (trimmed.plan, bounded.regret + behind);
            }
        }
        bounded.neighbour.multipliers = self.multipliers_near(&bounded.plan)?;
        Ok(Some(bounded))
    }

    /// The plans that keep the limits, and those that are left in doubt.
    fn shortlist(&mut self, mut in_doubt: Vec<Vec<u32>>) -> Result<[Vec<Vec<u32>>; 2]> {
        let (campaign, constraints, mut kept) = (self.problem.campaign, &self.problem.constraints, vec![]);
        // Not the rows of the campaign with leaves, whose maxima are rounded down to multiples of amounts that understate.
        let (actions, maxima) = (0..campaign.action_count(), constraints.slack(&vec![0; campaign.action_count()]));
        let discounted: Vec<_> = actions.clone().filter(|&action| campaign.unit_discounts(action).is_some()).collect();
        let rows_of =
            |action| constraints.rows(constraints.item(action)).filter(|own| own.1.per_cost > 0.0).map(|own| own.0);
        let mut rows: Vec<_> = discounted.iter().copied().flat_map(rows_of).collect();
        rows.sort_unstable();
        rows.dedup();
        let members = |&row: &usize| actions.clone().filter(|&action| rows_of(action).any(|own| own == row)).collect();
        let members: Vec<Vec<_>> = rows.iter().map(members).collect();
        let sizes = std::iter::successors(Some(FIRST_SETS), |sets| Some(GROWTH * sets));
        for (stage, sets) in (0..).zip(sizes) {
            if in_doubt.is_empty() || sets * in_doubt.len().max(64) as u64 > MOST_WORK {
                break;
            }
            let risk = BOUNDS_PER_ROUND * round_risk(LIST_RISK * REGRET_RISK, stage) / discounted.len() as f64;
            // For each plan and action: the least and the most that a unit's discounts come to.
            let mut discounts = vec![vec![[0.0; 2]; actions.len()]; in_doubt.len()];
            for &action in &discounted {
                let Some(intervals) = self.unit_discounts(action, &in_doubt, sets, risk)? else {
                    return Ok([kept, in_doubt]);
                };
                discounts.iter_mut().zip(intervals).for_each(|(discounts, interval)| discounts[action] = interval);
            }
            let mut discounts = discounts.into_iter();
            in_doubt.retain(|plan| {
                let discounts = discounts.next().unwrap_or_default();
                let verdict = |(&row, members): (&usize, &Vec<usize>)| {
                    let spend = |end: usize, action: usize| {
                        constraints.cost_of(action, plan[action]) + f64::from(plan[action]) * discounts[action][end]
                    };
                    match [0, 1].map(|end| members.iter().map(|&action| spend(end, action)).sum::<f64>()) {
                        [least, _] if least > maxima[row] => Verdict::Breaks,
                        [_, most] if most <= KEPT * maxima[row] => Verdict::Keeps,
                        _ => Verdict::InDoubt,
                    }
                };
                let verdict = rows.iter().zip(&members).map(verdict).max().unwrap_or(Verdict::Keeps);
                kept.extend((verdict == Verdict::Keeps).then(|| plan.clone()));
                verdict == Verdict::InDoubt
            });
        }
        Ok([kept, in_doubt])
    }

    /// For each plan, an interval of the expected discounts of one unit of an action, from fresh sets. Each end has this
    /// share of the chance of failure. `None` if a limit halts the work.
    fn unit_discounts(
        &mut self,
        action: usize,
        plans: &[Vec<u32>],
        sets: u64,
        risk: f64,
    ) -> Result<Option<Vec<[f64; 2]>>> {
        let (campaign, cost_factor) = (self.problem.campaign.redemptions(action)?, self.problem.cost_factor);
        let problem = Problem::new(self.plain.workspace.diffusion(), &campaign, 1.0);
        // The baselines are its last action.
        let plans: Vec<_> = plans.iter().map(|plan| [plan, &[1][..]].concat()).collect();
        let options = self.side_options(risk, SEARCH_TIME);
        let mut call = Call::on_the_host(&mut self.plain.workspace, &problem, &options)?;
        let (mut table, span) = (None, Stream::Discounts.first(sets, false));
        let table = UnitsTable::reuse(&mut table, &campaign, units_of(plans.iter().map(Vec::as_slice)));
        let moments = table.differences(&mut call.engine, &span, &[], &plans);
        let (samples, seconds) = (call.samples(), call.seconds());
        drop(call);
        self.count(samples, seconds);
        let interval = |(moments, plan): (_, &Vec<u32>)| {
            let Estimate { low, high, .. } = Estimate::new(&problem, plan, moments, 1.0 - options.confidence);
            [low, high].map(|end| cost_factor * end)
        };
        match moments {
            Ok(moments) => Ok(Some(moments.into_iter().zip(&plans).map(interval).collect())),
            Err(halt) => stop_of(halt).map(|_| None),
        }
    }
}
