//! A bound on revenue that is a sum over actions, its Lagrangian bound on profit, and reduced-cost fixing.

use super::grid::{Axis, Grid};
use crate::backend::ascent::reduced_profit;
use crate::campaign::constraints::{Constraints, Limit};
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

/// No feasible plan of a grid earns more than `profit`, by the Lagrangian of these terms at these multipliers of the shared limits.
#[derive(Clone)]
pub(crate) struct DualBound {
    pub profit: f64,
    pub multipliers: Vec<f64>,
    pub separable: Separable,
}

/// The reduced profit of a breakpoint, and about the units above the floor at which it is reached.
type Reduced = (f64, f64);

fn largest(profits: impl Iterator<Item = Reduced>) -> Reduced {
    profits.fold((f64::MIN, 0.0), |best, next| if next.0 > best.0 { next } else { best })
}

impl Separable {
    /// The [`reduced_profit`] of each breakpoint of an axis at the multipliers. Each bears the surcharge of the lowest level that it stands for.
    pub(super) fn profits<'a>(
        &'a self,
        constraints: &'a Constraints<'a>,
        (grid, axis): (&'a Grid, &Axis),
        multipliers: &[f64],
        rounding: f64,
    ) -> impl Iterator<Item = Reduced> + use<'a> {
        let (terms, levels, action) = (&self.terms[axis.slots()], &grid.levels[axis.slots()], axis.action());
        let price = Constraints::price(constraints.shared_rows(axis.item.class), multipliers);
        let (unit, floor) = (constraints.priced_unit(action, price), constraints.surcharge(action, price, levels[0]));
        let concave = axis.concave;
        let profit = move |point| reduced_profit((levels, concave), point, |own| terms[own], unit, rounding);
        (0..levels.len()).map(profit).enumerate().map(move |(point, (profit, units))| match point {
            0 => (profit, units),
            _ => (profit - (constraints.surcharge(action, price, levels[point - 1] + 1) - floor), units),
        })
    }

    /// The largest reduced profit of a block. `by_slot` gets those of its axes, and `chosen` is told of the units of each.
    fn peak(
        &self,
        (constraints, grid, block): (&Constraints<'_>, &Grid, usize),
        (multipliers, rounding): (&[f64], f64),
        by_slot: &mut [Reduced],
        mut chosen: impl FnMut(&Axis, f64),
    ) -> f64 {
        let blocks = grid.blocks(constraints);
        let axes = || blocks.places(block).iter().map(|&place| &grid.axes[place as usize]);
        let mut best = (f64::MIN, 0.0);
        for axis in axes() {
            let profits =
                self.profits(constraints, (grid, axis), multipliers, rounding).zip(&mut by_slot[axis.slots()]);
            best = largest(profits.map(|(profit, slot)| {
                *slot = profit;
                profit
            }));
        }
        if let [place] = blocks.places(block) {
            chosen(&grid.axes[*place as usize], best.1);
            return best.0;
        }
        let mut best = (worth(axes(), &[], by_slot), &[][..]);
        for choice in blocks.choices(block) {
            let worth = worth(axes(), choice, by_slot);
            best = if worth > best.0 { (worth, choice) } else { best };
        }
        axes().zip(best.1).for_each(|(axis, &point)| chosen(axis, by_slot[axis.slots().start + usize::from(point)].1));
        best.0
    }

    /// Any multipliers give a bound. From `guess`, each moves to where the levels that are then best just keep to its limit.
    pub(crate) fn minimize(&self, problem: &Problem<'_>, grid: &Grid, guess: &[f64]) -> DualBound {
        let (constraints, rounding) = (&problem.constraints, problem.rounding);
        let (limits, blocks) = (constraints.limits(), grid.blocks(constraints));
        let (mut multipliers, mut by_slot) = (guess[..limits.len()].to_vec(), vec![(0.0, 0.0); grid.levels.len()]);
        let mut usage = |block: usize, row: usize, multipliers: &[f64]| {
            let mut used = 0.0;
            self.peak((constraints, grid, block), (multipliers, rounding), &mut by_slot, |axis, units| {
                if constraints.shared_rows(axis.item.class).any(|own| own.0 == row) {
                    let floor = grid.levels[axis.slots().start];
                    used += constraints.usage(&limits[row], axis.item, [floor, floor + units.round() as u32]);
                }
            });
            used
        };
        for _ in 0..limits.len().min(2) {
            Limit::sweep(limits.iter().zip(&blocks.blocks_by_row), &grid.slack, &mut multipliers, &mut usage);
        }
        let peak = |block| self.peak((constraints, grid, block), (&multipliers, rounding), &mut by_slot, |_, _| {});
        let peaks: f64 = (0..blocks.len()).map(peak).sum();
        let unused = Limit::worth(&multipliers, &grid.slack);
        let profit = self.constant + rounding * self.constant.abs() + peaks + unused - grid.floor_cost;
        DualBound { profit, multipliers, separable: self.clone() }
    }
}

/// The reduced profit of a choice of breakpoints. An axis past their end stands at the floor.
fn worth<'a>(axes: impl Iterator<Item = &'a Axis>, choice: &[u16], by_slot: &[Reduced]) -> f64 {
    let points = choice.iter().copied().map(usize::from).chain(std::iter::repeat(0));
    axes.zip(points).map(|(axis, point)| by_slot[axis.slots().start + point].0).sum()
}

impl DualBound {
    /// Reduced-cost fixing. For each axis: the breakpoints up to which lie the levels at which a plan may earn more than
    /// `threshold`. The second result bounds the profit at all other levels.
    pub(crate) fn fix(&self, problem: &Problem<'_>, grid: &Grid, threshold: f64) -> (Vec<RangeInclusive<usize>>, f64) {
        let (constraints, slots) = (&problem.constraints, grid.levels.len());
        // By slot: the bound when its axis is held there.
        let (blocks, mut by_slot, mut held) =
            (grid.blocks(constraints), vec![(0.0, 0.0); slots], vec![f64::MIN; slots]);
        for block in 0..blocks.len() {
            let mut peak = |rounding| {
                self.separable.peak((constraints, grid, block), (&self.multipliers, rounding), &mut by_slot, |_, _| {})
            };
            // The bound holds at least this for the block, however a device has rounded.
            let others = self.profit - peak(0.0);
            peak(problem.rounding);
            let axes = || blocks.places(block).iter().map(|&place| &grid.axes[place as usize]);
            if blocks.places(block).len() == 1 {
                axes().flat_map(Axis::slots).for_each(|slot| held[slot] = others + by_slot[slot].0);
                continue;
            }
            axes().for_each(|axis| held[axis.slots().start] = others + worth(axes(), &[], &by_slot));
            for choice in blocks.choices(block) {
                let bound = others + worth(axes(), choice, &by_slot);
                let slots = axes().zip(choice).map(|(axis, &point)| axis.slots().start + usize::from(point));
                slots.for_each(|slot| held[slot] = held[slot].max(bound));
            }
        }
        let mut outside = f64::MIN;
        let keep = |axis: &Axis| {
            let mut kept = None::<RangeInclusive<usize>>;
            for (point, &bound) in held[axis.slots()].iter().enumerate() {
                match bound > threshold {
                    true => kept = Some(kept.map_or(point, |kept| *kept.start())..=point),
                    false => outside = outside.max(bound),
                }
            }
            kept.unwrap_or(0..=0)
        };
        (grid.axes.iter().map(keep).collect(), outside)
    }

    /// The part of a grid's box in which a plan may earn `profit` or more. `None` only if a bound has failed.
    pub(crate) fn box_above(&self, problem: &Problem<'_>, grid: &Grid, profit: f64) -> Option<Bounds> {
        let (kept, _) = self.fix(problem, grid, profit.next_down());
        let (mut low, high) = (grid.plan(&[]), grid.plan(&kept.iter().map(|kept| *kept.end()).collect::<Vec<_>>()));
        for (axis, kept) in grid.axes.iter().zip(&kept).filter(|pair| *pair.1.start() > 0) {
            low[axis.action()] = grid.levels[axis.slots().start + kept.start() - 1] + 1;
        }
        problem.constraints.box_between(low, high).filter(|_| self.profit >= profit)
    }
}
