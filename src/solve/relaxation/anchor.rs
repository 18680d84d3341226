//! The anchor on a stored sample: a fractional plan that climbs the relaxation by projected gradient steps.
//!
//! The tangent bound holds wherever it is anchored, and is tightest at the relaxation's optimum. So nothing here can make
//! a bound wrong, only loose. On fresh mini-batches slopes are noisy, and the kernel of `backend/ascent/` steps instead.

use super::envelope::{Envelopes, slope, unit_cost};
use super::grid::{Axis, Grid};
use crate::campaign::constraints::{Constraints, Fraction, Limit};

/// The passes over many limits in one step, each of which fits every multiplier in turn.
const SWEEPS: usize = 3;

#[derive(Debug, Clone)]
pub(crate) struct Anchor {
    /// By place.
    pub coordinates: Vec<Coordinate>,
    /// By row: the multipliers at which the last step kept to the limits, and their running means.
    multipliers: Vec<f64>,
    pub mean_multipliers: Vec<f64>,
    sizes: StepSizes,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Coordinate {
    action: usize,
    pub units: f64,
    /// Its running mean, and its last move.
    pub mean: f64,
    moved: f64,
    step_size: f64,
    /// `units` as a mixture of two breakpoints, and the same before the last step.
    pub mix: Mix,
    pub earlier: Mix,
}

/// `share` of the slot `high`, and the rest of the slot `low`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Mix {
    pub low: usize,
    pub high: usize,
    pub share: f32,
}

/// Each axis has its own step size, as in Rprop: it grows while the axis moves on, and shrinks when it turns back.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StepSizes {
    pub first: f64,
    /// The least with which an axis enters another grid.
    pub renewed: f64,
    pub grow: f64,
    pub shrink: f64,
    pub range: [f64; 2],
}

impl Anchor {
    /// `multipliers` are those of the shared limits.
    pub(crate) fn at(grid: &Grid, plan: &[u32], multipliers: &[f64], sizes: StepSizes) -> Self {
        let coordinate = |axis: &Axis| Coordinate::new(grid, axis, plan[axis.action()].into(), sizes.first);
        Self::new(grid, grid.axes.iter().map(coordinate).collect(), multipliers, sizes)
    }

    fn new(grid: &Grid, coordinates: Vec<Coordinate>, multipliers: &[f64], sizes: StepSizes) -> Self {
        let mut multipliers = multipliers.to_vec();
        multipliers.resize(grid.slack.len(), 0.0);
        Self { coordinates, mean_multipliers: multipliers.clone(), multipliers, sizes }
    }

    /// The nearest point of another grid.
    pub(crate) fn on(&self, grid: &Grid) -> Self {
        let mut known = self.coordinates.iter().peekable();
        let coordinate = |axis: &Axis| {
            while known.next_if(|known| known.action < axis.action()).is_some() {}
            match known.next_if(|known| known.action == axis.action()) {
                Some(known) => Coordinate::new(grid, axis, known.units, known.step_size.max(self.sizes.renewed)),
                None => Coordinate::new(grid, axis, 0.0, self.sizes.first),
            }
        };
        Self::new(grid, grid.axes.iter().map(coordinate).collect(), &self.multipliers, self.sizes)
    }

    /// `plan` with the nearest units for each axis, whatever they cost.
    pub(crate) fn nearest(&self, mut plan: Vec<u32>) -> Vec<u32> {
        self.coordinates.iter().for_each(|own| plan[own.action] = own.units.round() as u32);
        plan
    }

    /// A feasible plan near the running mean.
    pub(crate) fn plan(&self, constraints: &Constraints<'_>, grid: &Grid) -> Vec<u32> {
        let mut plan = grid.plan(&[]);
        grid.axes.iter().zip(self.rounded(constraints, grid)).for_each(|(axis, units)| plan[axis.action()] = units);
        plan
    }

    /// Its units by place.
    pub(crate) fn rounded(&self, constraints: &Constraints<'_>, grid: &Grid) -> Vec<u32> {
        let fraction = |place: usize| {
            let (axis, mean) = (&grid.axes[place], self.coordinates[place].mean);
            let levels = grid.rise(axis, axis.increments().len());
            Fraction { item: axis.item, units: mean - f64::from(levels[0]), levels }
        };
        constraints.round(&grid.slack, &self.multipliers, grid.axes.len(), fraction)
    }

    /// Whether the last step moved no axis by more than a trifle.
    pub(crate) fn is_settled(&self) -> bool {
        const TRIFLE: f64 = 0.02;
        const TRIFLE_PER_UNIT: f64 = 1.0 / 2000.0;
        self.coordinates.iter().all(|own| own.moved.abs() < TRIFLE + own.units * TRIFLE_PER_UNIT)
    }

    /// One step along the concave envelope of `terms`, at the multipliers that keep it within the limits.
    ///
    /// A slope counts relative to that of `scales`, if that is larger than both gain and cost. Both lists are by slot.
    /// The new position gets this `weight` in the running mean.
    pub(crate) fn step(
        &mut self,
        constraints: &Constraints<'_>,
        grid: &Grid,
        terms: &[f64],
        scales: &[f64],
        weight: f64,
    ) {
        let price = |axis: &Axis, multipliers: &[f64]| Constraints::price(constraints.rows(axis.item), multipliers);
        let last_prices: Vec<_> = grid.axes.iter().map(|axis| price(axis, &self.multipliers)).collect();
        let envelopes = Envelopes::of(constraints, grid, terms, &last_prices);
        // Where an axis goes at some multipliers.
        let moved = |own: &Coordinate, place: usize, multipliers: &[f64]| {
            let (axis, prices) = (&grid.axes[place], [price(&grid.axes[place], multipliers), last_prices[place]]);
            let speed = |low, high| {
                let [cost, last_cost] = prices.map(|price| unit_cost(constraints, grid, axis, price, [low, high]));
                let gain = slope(grid, terms, [low, high]).max(0.0);
                (gain - cost) / slope(grid, scales, [low, high]).max(gain).max(last_cost).max(f64::MIN_POSITIVE)
            };
            let vertices = envelopes.at(place, prices[0]);
            let units = slide(grid, &vertices, own.units, own.step_size * (0.5 + own.units / 2.0).max(1.0), speed);
            let below = vertex_below(grid, &vertices, units).min(vertices.len() - 2);
            (units, Mix::new(grid, vertices[below], vertices[below + 1], units))
        };
        let usage = |place: usize, row: usize, multipliers: &[f64]| {
            let (axis, (_, mix)) = (&grid.axes[place], moved(&self.coordinates[place], place, multipliers));
            let units = |slot: usize| [grid.levels[axis.slots().start], grid.levels[slot]];
            let [low, high] =
                [mix.low, mix.high].map(|slot| constraints.usage(constraints.limit(row), axis.item, units(slot)));
            low + f64::from(mix.share) * (high - low)
        };
        let (mut multipliers, rows) = (self.multipliers.clone(), &grid.blocks(constraints).axes_by_row);
        for _ in 0..rows.len().min(SWEEPS) {
            let limits = (0..rows.len()).map(|row| constraints.limit(row));
            Limit::sweep(limits.zip(rows), &grid.slack, &mut multipliers, usage);
        }
        let StepSizes { grow, shrink, range: [least, most], .. } = self.sizes;
        for (place, own) in self.coordinates.iter_mut().enumerate() {
            let (units, mix) = moved(own, place, &multipliers);
            own.step_size = match (units - own.units) * own.moved {
                turn if turn > 0.0 => (own.step_size * grow).min(most),
                turn if turn < 0.0 => (own.step_size * shrink).max(least),
                _ => own.step_size,
            };
            (own.moved, own.units, own.mean) = (units - own.units, units, own.mean + weight * (units - own.mean));
            own.earlier = std::mem::replace(&mut own.mix, mix);
        }
        self.mean_multipliers.iter_mut().zip(&multipliers).for_each(|(mean, own)| *mean += weight * (own - *mean));
        self.multipliers = multipliers;
    }
}

impl Coordinate {
    fn new(grid: &Grid, axis: &Axis, units: f64, step_size: f64) -> Self {
        let (first, last) = (axis.slots().start, axis.slots().end - 1);
        let units = units.clamp(grid.levels[first].into(), grid.levels[last].into());
        let low = (first + grid.point_at(axis, units as u32)).min(last - 1);
        let mix = Mix::new(grid, low, low + 1, units);
        Self { action: axis.action(), units, mean: units, moved: 0.0, step_size, mix, earlier: mix }
    }
}

impl Mix {
    fn new(grid: &Grid, low: usize, high: usize, units: f64) -> Self {
        let share = (units - f64::from(grid.levels[low])) / f64::from(grid.levels[high] - grid.levels[low]);
        Self { low, high, share: share as f32 }
    }
}

fn vertex_below(grid: &Grid, vertices: &[usize], units: f64) -> usize {
    vertices[1..].partition_point(|&slot| f64::from(grid.levels[slot]) <= units)
}

/// Moves from `units` for `time`, at `speed(low, high)` between two vertices, and stops at one where that turns against it.
fn slide(grid: &Grid, vertices: &[usize], mut units: f64, mut time: f64, speed: impl Fn(usize, usize) -> f64) -> f64 {
    let (start, pieces) = (vertex_below(grid, vertices, units), vertices.len() - 1);
    let speed = |piece: usize| speed(vertices[piece], vertices[piece + 1]);
    let rises = start < pieces && speed(start) > 0.0;
    let (mut up, mut down) = (start..pieces, (0..pieces.min(start + 1)).rev());
    while let Some(piece) = if rises { up.next() } else { down.next() } {
        let end = f64::from(grid.levels[vertices[piece + usize::from(rises)]]);
        if end != units {
            let speed = speed(piece);
            match (end - units) / speed {
                needed if needed < 0.0 || !needed.is_finite() => break,
                needed if needed > time => return units + time * speed,
                needed => (units, time) = (end, time - needed),
            }
        }
    }
    units
}
