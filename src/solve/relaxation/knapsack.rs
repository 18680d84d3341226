//! A separable bound maximised over whole units, for a budget that buys few of them.
//!
//! The Lagrangian bound credits what such a budget leaves over with a fraction of a unit. This is the multiple-choice
//! knapsack problem itself, by dynamic programming over costs that are rounded to a fine scale.

use super::grid::Grid;
use super::separable::Separable;
use crate::simd;
use crate::solve::problem::Problem;

/// Rounding costs a funded action at most one step of the scale, which has this many for each that can be funded.
const STEPS_PER_ACTION: usize = 512;

/// A bound from a larger sample gets a finer scale: up to this many times the steps, at this much work for each set.
const MOST_REFINEMENT: usize = 16;
const WORK_PER_SET: usize = 8;

/// The most steps times slots.
const MOST_WORK: usize = 1 << 23;

pub(crate) struct Knapsack<'a> {
    problem: &'a Problem<'a>,
    grid: &'a Grid,
    steps: usize,
}

impl<'a> Knapsack<'a> {
    /// Whether a budget is the only limit. One on units leaves nothing over.
    fn has_remainder(problem: &Problem<'_>) -> bool {
        problem.constraints.single().is_some_and(|limit| limit.exists() && limit.per_cost > 0.0)
    }

    /// Whether a box of so many slots may be small enough.
    pub(crate) fn may_suit(problem: &Problem<'_>, slots: usize) -> bool {
        Self::has_remainder(problem) && slots * STEPS_PER_ACTION <= MOST_WORK
    }

    /// `None` without a budget, or if it allows so many units that the work would be large and the gain small. The bound
    /// comes from so many `sets`.
    pub(crate) fn of(problem: &'a Problem<'a>, grid: &'a Grid, sets: u64) -> Option<Self> {
        let slack = *grid.slack.first().filter(|_| Self::has_remainder(problem))?;
        let usage = grid.axes.iter().map(|axis| problem.constraints.unit_cost(axis.action()));
        let funded = (slack / usage.fold(f64::MAX, f64::min)).clamp(1.0, grid.axes.len().max(1) as f64);
        let steps = STEPS_PER_ACTION * funded as usize;
        let suits = slack > 0.0 && steps * grid.levels.len() <= MOST_WORK;
        let affordable = (sets as usize).saturating_mul(WORK_PER_SET).min(MOST_WORK) / grid.levels.len().max(1);
        suits.then_some(Self { problem, grid, steps: affordable.clamp(steps, MOST_REFINEMENT * steps) })
    }

    /// No feasible plan earns more. Usage is rounded down, and an increment uses no more than its first unit does.
    pub(crate) fn bound(&self, bound: &Separable) -> f64 {
        let units = |slot: usize| self.grid.levels[slot - 1] + 1;
        let best = self.solve(bound, units, |steps| (steps - 1e-6).floor(), |_, _| {});
        bound.constant + self.problem.rounding * bound.constant.abs() + best - self.grid.floor_cost
    }

    /// The breakpoints of about the feasible plan with the largest bound.
    pub(crate) fn plan(&self, bound: &Separable) -> Vec<usize> {
        let mut stages = vec![];
        let keep = |items, chosen: &[u16]| stages.push((items, chosen.to_vec()));
        self.solve(bound, |slot| self.grid.levels[slot], |steps| (steps - 1e-12).ceil(), keep);
        let (mut left, mut points) = (self.steps, vec![0; stages.len()]);
        for (point, (items, chosen)) in points.iter_mut().zip(&stages).rev() {
            *point = chosen[left].into();
            left -= items[*point].0;
        }
        points
    }

    /// The maximum. `stage` is told of each axis in turn: its (steps, profit) at each breakpoint, and its best breakpoint
    /// within each number of steps. `MOST_WORK` allows fewer breakpoints than 2¹⁶.
    fn solve(
        &self,
        bound: &Separable,
        units: impl Fn(usize) -> u32,
        round: fn(f64) -> f64,
        mut stage: impl FnMut(Vec<(usize, f64)>, &[u16]),
    ) -> f64 {
        let (grid, per_usage) = (self.grid, self.steps as f64 / self.grid.slack[0]);
        let (mut best, mut next, mut points) =
            (vec![0.0; self.steps + 1], vec![0.0; self.steps + 1], vec![0; self.steps + 1]);
        for axis in &grid.axes {
            let (floor, usage) = (axis.slots().start, self.problem.constraints.unit_cost(axis.action()) * per_usage);
            let steps = |slot| {
                if slot == floor { 0 } else { round(usage * f64::from(units(slot) - grid.levels[floor])) as usize }
            };
            let profits = bound.profits(&self.problem.constraints, (grid, axis), &[0.0], self.problem.rounding);
            let items: Vec<_> = axis.slots().map(steps).zip(profits.map(|profit| profit.0)).collect();
            next.fill(f64::MIN);
            // A breakpoint that earns no more than a cheaper one is never the best.
            let mut most = f64::MIN;
            for (point, &(steps, profit)) in (0..).zip(&items).filter(|(_, item)| item.0 <= self.steps) {
                if profit > most {
                    improve((&mut next[steps..], &mut points[steps..]), &best, (profit, point));
                    most = profit;
                }
            }
            std::mem::swap(&mut best, &mut next);
            stage(items, &points);
        }
        best[self.steps]
    }
}

/// Takes a breakpoint of this profit wherever it makes more of `before` than the best so far.
fn improve((best, points): (&mut [f64], &mut [u16]), before: &[f64], (profit, point): (f64, u16)) {
    simd::widest(
        #[inline(always)]
        || {
            for ((best, chosen), before) in best.iter_mut().zip(points).zip(before) {
                (*best, *chosen) = if before + profit > *best { (before + profit, point) } else { (*best, *chosen) };
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::{Kind, Network, Offer, generator};
    use rand::RngExt;

    #[test]
    fn the_bound_and_the_plan_enclose_the_enumerated_optimum() {
        let network = Network::random(0, Kind::Cascade);
        for seed in 0..40 {
            let (offer, mut generator) = (Offer::random(&network.graph, seed, &[3, 1, 4, 2, 2]), generator(seed));
            let problem =
                Problem::within(&network.diffusion, &offer.campaign, 1.0, Some(generator.random_range(0.4..2.0)));
            let (bounds, constraints) = (problem.candidates(), &problem.constraints);
            let grid = Grid::of_all_levels(&problem, &bounds);
            let bound = Separable {
                constant: 1.0,
                terms: grid.levels.iter().map(|&units| f64::from(units) * generator.random::<f64>()).collect(),
            };
            let profit = |plan: &[u32]| {
                let terms = grid
                    .axes
                    .iter()
                    .zip(grid.points_of(plan))
                    .map(|(axis, point)| bound.terms[axis.slots().start + point]);
                1.0 + terms.sum::<f64>() - constraints.cost(plan)
            };
            let best =
                bounds.plans().filter(|plan| constraints.allows(plan)).map(|plan| profit(&plan)).fold(0.0, f64::max);
            let knapsack = Knapsack::of(&problem, &grid, 0).unwrap();
            let (plan, above) = (grid.plan(&knapsack.plan(&bound)), knapsack.bound(&bound));
            assert!(constraints.allows(&plan) && profit(&plan) >= 0.9 * best, "seed {seed}");
            assert!(above >= best && above <= 1.1 * best, "seed {seed}: {above} for {best}");
        }
    }
}
