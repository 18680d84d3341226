//! How large the laps of a box are, and how boldly they step, as it gathers experience.

use crate::backend::laps::{Lap, LapTable};
use crate::backend::source::Source;
use crate::solve::stream::Stream;

pub(super) fn tune(name: &str, default: f64) -> f64 {
    static VARS: std::sync::LazyLock<std::collections::HashMap<String, String>> =
        std::sync::LazyLock::new(|| std::env::vars().collect());
    VARS.get(name).map_or(default, |text| text.parse().unwrap())
}

/// What the laps of a box, and of the boxes that it was cut from, have been through.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Pace {
    pub sets: u64,
    pub laps: u64,
    /// The value of `sets` when the brakes were last set.
    braked_at: u64,
}

/// The sets whose walks cost about as much as one step of all actions.
pub(super) fn least_lap(table: &LapTable, source: &Source) -> u64 {
    (table.knots.len() as u64 / source.typical_size).max(tune("LEAST", 512.0) as u64)
}

impl Pace {
    /// The sets of each lap in a stretch of `sets`. Once it is worth it, a lap takes every stratum equally often.
    pub(super) fn lap_sets(&self, table: &LapTable, source: &Source, sets: u64) -> u64 {
        let (nodes, least) = (table.node_count() as u64, least_lap(table, source));
        let ample = (table.knots.len() as u64 * 16).min(nodes).max(sets / tune("LATE", 256.0) as u64);
        let lap = (sets / tune("EARLY", 8.0) as u64).min(ample).max(least).min(1 << 30);
        if 2 * lap >= nodes { (lap + nodes / 2) / nodes * nodes } else { lap }.max(1)
    }

    /// The next lap, of `sets` sets. It is the `first` on its worker if the brakes are yet to be set.
    pub(super) fn next(&mut self, number: u32, sets: u32, bet: Option<f32>, first: bool) -> Lap {
        let sets_brakes = first || self.sets - self.braked_at >= self.sets / 16;
        if sets_brakes {
            self.braked_at = self.sets;
        }
        self.sets += u64::from(sets);
        self.laps += 1;
        let share = f64::from(sets) / self.sets as f64;
        let sharpness =
            (tune("SHARP", 3.0) + (self.laps as f64 / tune("SHARPEN", 32.0)).log(4.0).max(0.0)).min(7.0) as u32;
        Lap {
            stream: Stream::Laps.number(),
            number,
            sets,
            bet,
            sharpness,
            step_sizes: [
                tune("PSTEP", 1.0) as f32,
                (tune("ASTEP", 0.5) * tune("ADECAY", 1.0).powi(sharpness as i32 - 3)) as f32,
            ],
            retention: [tune("PFORGET", 0.0), tune("AFORGET", 4.0)].map(|speed| (1.0 - speed * share).max(0.0) as f32),
            sets_brakes,
        }
    }
}
