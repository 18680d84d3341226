//! How large the laps of a solve are, and how boldly they step, as it gathers experience.

use crate::backend::laps::{Lap, LapTable};
use crate::backend::source::Source;
use crate::solve::stream::Stream;

/// A lap of fewer sets would cost more to start than to run.
const LEAST_SETS: u64 = 512;

/// A stretch has at least the first number of laps, since early on steps count for more than sets. It has at most the
/// second, by when a lap's noise is a small part of the stretch's.
const FEWEST_LAPS: u64 = 8;
const MOST_LAPS: u64 = 512;

/// Up to this many sets for each slot, a lap grows towards one set from every stratum.
const SETS_PER_SLOT: u64 = 16;

/// The brakes are set anew once the sets have grown by this part.
const BRAKE_AGE: u64 = 16;

/// A tangent point is first found in 2³ steps. They double each time that the laps grow fourfold from `SHARPEN_AFTER`.
const SHARPNESS: std::ops::RangeInclusive<u32> = 3..=7;
const SHARPEN_AFTER: u64 = 8;

/// For the proposal and the anchor.
const STEP_SIZES: [f32; 2] = [0.9, 0.5];

/// Their noise fades with these powers of the sets since. Without that, a hub's huge first slope would freeze it.
const FADING: [f64; 2] = [4.0, 2.0];

/// A start from a known plan steps as gently as it would after this many laps.
pub(super) const SETTLED_LAPS: u64 = 4;

/// What the laps of a solve have been through.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Pace {
    pub sets: u64,
    pub laps: u64,
    /// The value of `sets` when the brakes were last set.
    braked_at: u64,
}

/// The sets whose walks cost about as much as one step of all actions.
pub(super) fn least_lap(table: &LapTable, source: &Source) -> u64 {
    (table.knots.len() as u64 / source.typical_size).max(LEAST_SETS)
}

/// The sets of each lap in a stretch of `sets`. Once it is worth it, a lap takes every stratum equally often.
pub(super) fn lap_sets(table: &LapTable, source: &Source, sets: u64) -> u64 {
    let nodes = table.node_count() as u64;
    let ample = (table.knots.len() as u64 * SETS_PER_SLOT).min(nodes).max(sets / MOST_LAPS);
    let lap = (sets / FEWEST_LAPS).min(ample).max(least_lap(table, source)).min(1 << 30);
    if 2 * lap >= nodes { (lap + nodes / 2) / nodes * nodes } else { lap }.max(1)
}

impl Pace {
    /// As after `sets` sets.
    pub(super) fn after(sets: u64) -> Self {
        Self { sets, laps: SHARPEN_AFTER * SETTLED_LAPS, braked_at: 0 }
    }

    /// The next lap, of `sets` sets. It is the `first` on its worker if the brakes are yet to be set.
    pub(super) fn next(&mut self, number: u32, sets: u32, bet: Option<f32>, first: bool) -> Lap {
        let sets_brakes = first || self.sets - self.braked_at >= self.sets / BRAKE_AGE;
        if sets_brakes {
            self.braked_at = self.sets;
        }
        self.sets += u64::from(sets);
        self.laps += 1;
        let sharpness = (SHARPNESS.start() + (self.laps / SHARPEN_AFTER).max(1).ilog(4)).min(*SHARPNESS.end());
        let retention = FADING.map(|power| (1.0 - power * f64::from(sets) / self.sets as f64).max(0.0) as f32);
        Lap {
            stream: Stream::Laps.number(),
            number,
            sets,
            bet,
            sharpness,
            step_sizes: STEP_SIZES,
            retention,
            sets_brakes,
        }
    }
}
