//! The levels of each action at which sums are taken, so that work does not grow with the units.

use crate::Campaign;
use crate::lattice::Bounds;
use std::ops::Range;

/// An action of up to this many levels has a knot at each.
const ALL_LEVELS: u32 = 24;

/// The same for a curve, whose sums cannot be extrapolated between knots.
const CURVE_LEVELS: u32 = 256;

/// The hazard that the units `from + 1 ..= to` of one action add.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Units {
    pub action: usize,
    pub from: u32,
    pub to: u32,
}

impl Units {
    pub(crate) fn first(action: usize, count: u32) -> Self {
        Self { action, from: 0, to: count }
    }
}

/// The *knots* of every action in rising order. A knot's place in the whole list is its *column*.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Ladder {
    offsets: Vec<usize>,
    knots: Vec<u32>,
}

impl Ladder {
    /// Knots at both ends of the box and at each of `centres`, and at doubling distances from the centres.
    pub(crate) fn new(campaign: &Campaign, bounds: &Bounds, centres: &[&[u32]]) -> Self {
        let mut ladder = Self { offsets: vec![0], knots: vec![] };
        let mut knots = vec![];
        for (action, (&low, &high)) in bounds.low().iter().zip(bounds.high()).enumerate() {
            knots.clear();
            if high - low < ALL_LEVELS {
                knots.extend(low..=high);
            } else {
                if !campaign.reach(action).response.has_concave_hazard() {
                    knots.extend((low..high).step_by((high - low).div_ceil(CURVE_LEVELS) as usize));
                }
                // Two ladders close together would give pairs of neighbouring knots, whose secants are poor.
                let first = centres[0][action];
                let apart =
                    centres.iter().map(|centre| centre[action]).filter(|centre| centre.abs_diff(first) > 8 + first / 8);
                for centre in apart.chain([first]) {
                    // f32 cannot tell the sums of knots apart that are much closer than a part in a thousand.
                    let step = (centre / 1024).max(1);
                    let distances = (0..21).map(|power| 1 << power).chain([3]).map(|steps| step.saturating_mul(steps));
                    knots.extend(
                        distances
                            .flat_map(|distance| [centre.saturating_sub(distance), centre.saturating_add(distance)]),
                    );
                }
                knots.extend(centres.iter().map(|centre| centre[action]).chain([low, high]));
                knots.retain(|knot| (low..=high).contains(knot));
                knots.sort_unstable();
                knots.dedup();
            }
            ladder.knots.extend(&knots);
            ladder.offsets.push(ladder.knots.len());
        }
        ladder
    }

    /// The number of columns.
    pub(crate) fn len(&self) -> usize {
        self.knots.len()
    }

    pub(crate) fn columns(&self, action: usize) -> Range<usize> {
        self.offsets[action]..self.offsets[action + 1]
    }

    pub(crate) fn knot(&self, column: usize) -> u32 {
        self.knots[column]
    }

    /// The column of the action's last knot at or below `units`, or else of its first.
    pub(crate) fn column(&self, action: usize, units: u32) -> usize {
        self.offsets[action] + self.knots[self.columns(action)].partition_point(|&knot| knot <= units).saturating_sub(1)
    }

    /// The columns on both sides of a fractional level, and the share of the upper one.
    pub(crate) fn blend(&self, action: usize, units: f64) -> (usize, usize, f64) {
        let low = self.column(action, units as u32);
        let (from, high) = (f64::from(self.knots[low]), (low + 1).min(self.offsets[action + 1] - 1));
        (
            low,
            high,
            if high == low { 0.0 } else { ((units - from) / (f64::from(self.knots[high]) - from)).clamp(0.0, 1.0) },
        )
    }

    /// Whether every level of the box is a knot.
    pub(crate) fn covers(&self, bounds: &Bounds) -> bool {
        bounds.low().iter().zip(bounds.high()).enumerate().all(|(action, (&low, &high))| {
            let (first, last) = (self.column(action, low), self.column(action, high));
            (self.knots[first], self.knots[last], last - first) == (low, high, (high - low) as usize)
        })
    }

    /// What each column holds.
    pub(crate) fn units(&self) -> impl Iterator<Item = Units> + '_ {
        (0..self.offsets.len() - 1)
            .flat_map(|action| self.knots[self.columns(action)].iter().map(move |&knot| Units::first(action, knot)))
    }
}
