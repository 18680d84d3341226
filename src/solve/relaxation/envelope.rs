//! The concave envelope of each axis's terms less its priced costs, along which a fractional plan moves.

use super::grid::{Axis, Grid};
use crate::campaign::constraints::{Constraints, Price};
use std::borrow::Cow;

pub(super) struct Envelopes<'a> {
    constraints: &'a Constraints<'a>,
    grid: &'a Grid,
    terms: &'a [f64],
    /// Axis by axis, the slots of the vertices when nothing is charged for being funded, and where each axis's end.
    vertices: Vec<usize>,
    ends: Vec<usize>,
}

/// The rise of a list by slot for each unit between two slots.
pub(super) fn slope(grid: &Grid, list: &[f64], [low, high]: [usize; 2]) -> f64 {
    (list[high] - list[low]) / f64::from(grid.levels[high] - grid.levels[low])
}

/// The same for the priced cost.
pub(super) fn unit_cost(
    constraints: &Constraints<'_>,
    grid: &Grid,
    axis: &Axis,
    price: Price,
    slots: [usize; 2],
) -> f64 {
    let units = slots.map(|slot| grid.levels[slot]);
    constraints.priced_cost(axis.action(), price, units) / f64::from(units[1] - units[0])
}

impl<'a> Envelopes<'a> {
    /// `prices` are by place.
    pub(super) fn of(constraints: &'a Constraints<'a>, grid: &'a Grid, terms: &'a [f64], prices: &[Price]) -> Self {
        let mut all = Self { constraints, grid, terms, vertices: Vec::with_capacity(terms.len()), ends: vec![0] };
        for (axis, &price) in grid.axes.iter().zip(prices) {
            let (price, is_concave) = (Price { per_funded: 0.0, ..price }, axis.concave && !constraints.has_tariff());
            for slot in axis.slots() {
                while let [.., before, last] = all.vertices[all.ends[all.ends.len() - 1]..]
                    && !is_concave
                    && all.net_slope(axis, price, [before, last]) < all.net_slope(axis, price, [last, slot])
                {
                    all.vertices.pop();
                }
                all.vertices.push(slot);
            }
            all.ends.push(all.vertices.len());
        }
        all
    }

    fn net_slope(&self, axis: &Axis, price: Price, slots: [usize; 2]) -> f64 {
        slope(self.grid, self.terms, slots) - unit_cost(self.constraints, self.grid, axis, price, slots)
    }

    /// The vertices of an axis at a price. A charge for being funded is spread over as many units as repay it best.
    pub(super) fn at(&self, place: usize, price: Price) -> Cow<'_, [usize]> {
        let (axis, vertices) = (&self.grid.axes[place], &self.vertices[self.ends[place]..self.ends[place + 1]]);
        let is_passed = |pair: &&[usize]| {
            self.net_slope(axis, price, [vertices[0], pair[0]]) < self.net_slope(axis, price, [pair[0], pair[1]])
        };
        match if price.per_funded > 0.0 { vertices[1..].windows(2).take_while(is_passed).count() } else { 0 } {
            0 => vertices.into(),
            passed => [&vertices[..1], &vertices[1 + passed..]].concat().into(),
        }
    }
}
