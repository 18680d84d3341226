//! How large a sample a first plan is chosen on. A plan should be a good one even if the gap asked for is wide.

use crate::solve::proof::confidence::MOST_GROWTH;

/// The plan is to seed this many sets of the sample, and this many more for each increment that it takes.
const SEEDED_SETS: f64 = 4000.0;
const SEEDED_PER_INCREMENT: f64 = 14.0;

/// Each increment is taken to owe this many of its sets to luck.
const LUCKY_SETS: f64 = 1.0;

/// A sample this near to that size will do.
const NEAR_ENOUGH: f64 = 1.3;

/// The factor, of at most `room`, by which to grow a sample on which a plan of `increments` increments has `seeded` sets.
pub(crate) fn shortfall(seeded: f64, increments: usize, room: f64) -> Option<f64> {
    let earned = (seeded - LUCKY_SETS * increments as f64).max(seeded / 2.0).max(1.0);
    let growth = ((SEEDED_SETS + SEEDED_PER_INCREMENT * increments as f64) / earned).min(room).min(MOST_GROWTH as f64);
    (growth >= NEAR_ENOUGH && increments > 0).then_some(growth)
}
