//! A bound on revenue that is a sum over actions, its Lagrangian bound on profit, and reduced-cost fixing.

use super::grid::{Axis, Grid};
use crate::backend::ascent::reduced_profits;
use crate::lattice::Bounds;
use crate::solve::problem::Problem;
use std::ops::RangeInclusive;

/// On a grid, revenue is at most `constant` plus each axis's term at its level. `terms` are by slot. All are money, with
/// the rounding error of a backend's means.
#[derive(Clone)]
pub(crate) struct Separable {
    pub constant: f64,
    pub terms: Vec<f64>,
}

/// No feasible plan of a grid earns more than `profit`, by the Lagrangian of these terms at this multiplier.
#[derive(Clone)]
pub(crate) struct DualBound {
    pub profit: f64,
    pub multiplier: f64,
    pub separable: Separable,
}

fn largest(profits: impl Iterator<Item = (f64, f64)>) -> (f64, f64) {
    profits.fold((f64::MIN, 0.0), |best, next| if next.0 > best.0 { next } else { best })
}

impl Separable {
    /// The [`reduced_profits`] of an axis at a multiplier.
    pub(super) fn profits<'a>(
        &'a self,
        problem: &Problem<'_>,
        (grid, axis): (&'a Grid, &Axis),
        multiplier: f64,
        rounding: f64,
    ) -> impl Iterator<Item = (f64, f64)> + use<'a> {
        let (terms, priced_cost) =
            (&self.terms[axis.slots()], problem.constraints.priced_cost(axis.action(), multiplier));
        reduced_profits(&grid.levels[axis.slots()], axis.concave, move |point| terms[point], priced_cost, rounding)
    }

    /// Every multiplier gives a bound. The lowest is where the levels that are best at it just keep to the limit.
    pub(crate) fn minimize(&self, problem: &Problem<'_>, grid: &Grid, guess: f64) -> DualBound {
        let constraints = &problem.constraints;
        let best = |place: usize, multiplier| {
            largest(self.profits(problem, (grid, &grid.axes[place]), multiplier, problem.rounding))
        };
        let usage =
            |place: usize, multiplier| best(place, multiplier).1 * constraints.unit_usage(grid.axes[place].action());
        let multiplier = constraints.limit.multiplier(grid.slack, guess, grid.axes.len(), usage);
        let peaks: f64 = (0..grid.axes.len()).map(|place| best(place, multiplier).0).sum();
        let unused = if multiplier > 0.0 { multiplier * grid.slack } else { 0.0 };
        let profit = self.constant + problem.rounding * self.constant.abs() + peaks + unused - grid.floor_cost;
        DualBound { profit, multiplier, separable: self.clone() }
    }
}

impl DualBound {
    /// Reduced-cost fixing. For each axis: the breakpoints up to which lie the levels at which a plan may earn more than
    /// `threshold`. The second result bounds the profit at all other levels.
    pub(crate) fn fix(&self, problem: &Problem<'_>, grid: &Grid, threshold: f64) -> (Vec<RangeInclusive<usize>>, f64) {
        let mut outside = f64::MIN;
        let keep = |axis| {
            let profits = |rounding| self.separable.profits(problem, (grid, axis), self.multiplier, rounding);
            // The bound holds at least this for the axis, however a device has rounded.
            let others = self.profit - largest(profits(0.0)).0;
            let mut kept = None::<RangeInclusive<usize>>;
            for (point, (profit, _)) in profits(problem.rounding).enumerate() {
                match others + profit {
                    bound if bound > threshold => kept = Some(kept.map_or(point, |kept| *kept.start())..=point),
                    bound => outside = outside.max(bound),
                }
            }
            kept.unwrap_or(0..=0)
        };
        (grid.axes.iter().map(keep).collect(), outside)
    }

    /// The part of a grid's box in which a plan may earn `profit` or more. `None` only if a bound has failed.
    pub(crate) fn box_above(&self, problem: &Problem<'_>, grid: &Grid, profit: f64) -> Option<Bounds> {
        let (kept, _) = self.fix(problem, grid, profit.next_down());
        let (mut low, mut high) = (grid.plan(&[]), grid.plan(&kept.iter().map(|kept| *kept.end()).collect::<Vec<_>>()));
        for (axis, kept) in grid.axes.iter().zip(&kept).filter(|pair| *pair.1.start() > 0) {
            low[axis.action()] = grid.levels[axis.slots().start + kept.start() - 1] + 1;
        }
        let slack = problem.constraints.slack(&low);
        for action in grid.axes.iter().map(Axis::action) {
            high[action] =
                high[action].min(low[action].saturating_add(problem.constraints.units_within(action, slack)));
        }
        Bounds::new(low, high).filter(|_| slack >= 0.0 && self.profit >= profit)
    }
}
