//! Enumeration, for limits that count the discounts of a few actions.
//!
//! Multipliers would credit what such a limit leaves over with a fraction of a unit. Instead, what every plan spends is
//! estimated, and those that may keep the limits are compared as the dense method compares any few plans. Where
//! discounts above the value mislead that, the plans *race* on their revenue and their discounts apart.

use super::fit::TOLERANCE;
use super::{BOUND_TIME, Bounded, Guide, Recast, SEARCH_TIME};
use crate::Result;
use crate::solve::call::stop_of;
use crate::solve::estimate::columns::{FEW_ACTIONS, UnitsTable, units_of};
use crate::solve::estimate::oracles::table_fits;
use crate::solve::policy::Neighbour;
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::{BOUNDS_PER_ROUND, round_risk};
use crate::solve::proof::interval::Estimate;
use crate::solve::relaxation::grid::Grid;
use crate::solve::roles::Handover;
use crate::solve::search::branch::feasible_plans;
use crate::solve::stream::Stream;
use crate::solve::{Options, Stop};
use std::sync::Arc;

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

/// The plans that keep the limits, and those that are left in doubt.
pub(super) type Shortlist = [Vec<Vec<u32>>; 2];

fn sizes() -> impl Iterator<Item = (u32, u64)> {
    (0..).zip(std::iter::successors(Some(FIRST_SETS), |sets| Some(GROWTH * sets)))
}

impl Recast<'_> {
    /// `None` if the plans are too many, or none keeps the limits. It takes its part of the regret's `risk`.
    pub(super) fn shortlist(&mut self, risk: f64) -> Result<Option<Shortlist>> {
        if self.problem.actions() >= FEW_ACTIONS {
            return Ok(None);
        }
        let campaign = self.relaxed();
        let problem = self.problem_of(&campaign);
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
        Ok(Some(self.sifted(plans, LIST_RISK * risk)?).filter(|list| list.iter().any(|plans| !plans.is_empty())))
    }

    pub(super) fn best_of(&mut self, list: &Shortlist, risk: f64, by_a_race: bool) -> Result<Bounded> {
        let own_risk = (1.0 - LIST_RISK - TRIM_RISK) * risk;
        let mut bounded = match by_a_race {
            true => self.race(list.concat(), own_risk)?,
            false => self.search_and_bound(Guide::Among(list.concat()), own_risk)?,
        };
        let mut reached = self.baselines.clone();
        self.update(&mut reached, &bounded.plan)?;
        if list[1].contains(&bounded.plan) {
            let fitted = self.fitted(&bounded.plan, &reached, TOLERANCE)?;
            if fitted.plan != bounded.plan {
                bounded.regret += self.lead(&bounded.plan, &fitted.plan, TRIM_RISK * risk)?.difference_high;
            }
            (bounded.plan, bounded.spending) = (fitted.plan, Some(fitted.spending));
        } else {
            bounded.spending = Some(Arc::new(self.spending(&bounded.plan, TOLERANCE)?));
        }
        // The shadow prices are those of the relaxation, if customers are reached as they are under the plan.
        let (campaign, methods) =
            (self.recast(&self.no_multipliers(), &reached, None), std::mem::take(&mut self.methods));
        let options = Options { gap: 0.5, ..self.search_options(BOUND_TIME) };
        let rounds = self.rounds(&campaign, Guide::Near(None), options);
        // By these estimates the smallest plan may break a limit by a hair.
        (self.methods, bounded.neighbour.multipliers) =
            (methods, rounds.map_or_else(|_| self.no_multipliers(), |own| own.1.multipliers));
        Ok(bounded)
    }

    /// Drops the plans that surely earn less than another, on ever larger samples, until the rest are within the gap of the best.
    fn race(&mut self, mut plans: Vec<Vec<u32>>, risk: f64) -> Result<Bounded> {
        let (problem, campaign) = (self.problem, self.problem.campaign);
        let discounted =
            Vec::from_iter((0..problem.actions()).filter(|&action| campaign.unit_discounts(action).is_some()));
        let (mut plan, mut regret, mut stop) = (plans[0].clone(), f64::INFINITY, Stop::LooseBound);
        'stages: for (stage, sets) in sizes() {
            if sets * plans.len().max(64) as u64 > MOST_WORK || regret <= self.allowed(self.profit) {
                break;
            }
            let ends = 2 * plans.len() * (1 + discounted.len());
            let risk = BOUNDS_PER_ROUND * round_risk(risk, stage) / ends as f64;
            // No marketing comes last, and tells what the baselines earn.
            let all = [&plans[..], &[vec![0; problem.actions()]]].concat();
            let Some(mut profits) = self.at_won_nodes(problem.values(), &all, sets, risk)? else { break };
            let anyway = profits.pop().map_or(0.0, |[low, high]| (low + high) / 2.0);
            profits
                .iter_mut()
                .zip(&plans)
                .for_each(|(own, plan)| *own = own.map(|end| end - problem.constraints.cost(plan)));
            for &action in &discounted {
                let Some(intervals) = self.unit_discounts(action, &plans, sets, risk)? else { break 'stages };
                for ((own, plan), [least, most]) in profits.iter_mut().zip(&plans).zip(intervals) {
                    *own = [own[0] - f64::from(plan[action]) * most, own[1] - f64::from(plan[action]) * least];
                }
            }
            let best = (0..plans.len()).max_by(|&a, &b| profits[a][0].total_cmp(&profits[b][0])).unwrap_or(0);
            let (low, rivals) = (profits[best][0], (0..plans.len()).filter(|&other| other != best));
            (plan, regret) = (plans[best].clone(), rivals.map(|other| profits[other][1] - low).fold(0.0, f64::max));
            (self.profit, stop) = ((low - anyway).max(0.0), Stop::Gap);
            let mut highs = profits.iter().map(|own| own[1]);
            plans.retain(|_| highs.next().is_some_and(|high| high >= low));
        }
        let neighbour = Neighbour::after(&[], Handover::of_plan(problem, plan.clone()), 0);
        Ok(Bounded { plan, regret, excess: 0.0, stop, neighbour, spending: None })
    }

    fn sifted(&mut self, mut in_doubt: Vec<Vec<u32>>, risk: f64) -> Result<Shortlist> {
        let (campaign, constraints, mut kept) = (self.problem.campaign, &self.problem.constraints, vec![]);
        // Not the rows of the campaign with leaves, whose maxima are rounded down to multiples of amounts that understate.
        let (actions, maxima) = (0..campaign.action_count(), constraints.maxima());
        let discounted: Vec<_> = actions.clone().filter(|&action| campaign.unit_discounts(action).is_some()).collect();
        let rows_of =
            |action| constraints.rows(constraints.item(action)).filter(|own| own.1.per_cost > 0.0).map(|own| own.0);
        let mut rows: Vec<_> = discounted.iter().copied().flat_map(rows_of).collect();
        rows.sort_unstable();
        rows.dedup();
        let members = |&row: &usize| actions.clone().filter(|&action| rows_of(action).any(|own| own == row)).collect();
        let members: Vec<Vec<_>> = rows.iter().map(members).collect();
        for (stage, sets) in sizes() {
            if in_doubt.is_empty() || sets * in_doubt.len().max(64) as u64 > MOST_WORK {
                break;
            }
            let risk = BOUNDS_PER_ROUND * round_risk(risk, stage) / discounted.len() as f64;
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

    /// As [`Self::at_won_nodes`], for the discounts of one unit of an action.
    fn unit_discounts(
        &mut self,
        action: usize,
        plans: &[Vec<u32>],
        sets: u64,
        risk: f64,
    ) -> Result<Option<Vec<[f64; 2]>>> {
        let mut amounts = vec![0.0; self.baselines.len()];
        self.problem
            .campaign
            .discounts_of(action, 1)
            .for_each(|(node, own)| amounts[node] = self.problem.cost_factor * own);
        self.at_won_nodes(amounts, plans, sets, risk)
    }

    /// For each plan, an interval of the expected total of `amounts` at the nodes that are won in any way, from fresh sets. Each
    /// end has this share of the chance of failure. `None` if a limit halts the work.
    fn at_won_nodes(
        &mut self,
        amounts: Vec<f64>,
        plans: &[Vec<u32>],
        sets: u64,
        risk: f64,
    ) -> Result<Option<Vec<[f64; 2]>>> {
        let campaign = self.problem.campaign.valued(amounts).with_baselines_as_action()?;
        let problem = Problem::new(self.plain.workspace.diffusion(), &campaign, 1.0);
        let plans: Vec<_> = plans.iter().map(|plan| [plan, &[1][..]].concat()).collect();
        let (options, span, mut table) =
            (self.side_options(risk, SEARCH_TIME), Stream::Discounts.first(sets, false), None);
        let table = UnitsTable::reuse(&mut table, &campaign, units_of(plans.iter().map(Vec::as_slice)));
        let interval = |(moments, plan): (_, &Vec<u32>)| {
            let Estimate { low, high, .. } = Estimate::new(&problem, plan, moments, 1.0 - options.confidence);
            [low, high]
        };
        self.aside(&problem, &options, |call| match table.differences(&mut call.engine, &span, &[], &plans) {
            Ok(moments) => Ok(Some(moments.into_iter().zip(&plans).map(interval).collect())),
            Err(halt) => stop_of(halt).map(|_| None),
        })
    }
}
