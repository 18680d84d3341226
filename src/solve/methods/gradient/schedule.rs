//! The schedule of the gradient method: the sizes of its mini-batches and of its steps.

use crate::backend::ascent::{ActionTable, Step};
use crate::solve::problem::Problem;
use crate::solve::search::sentinels::LARGE_SETS;
use crate::solve::stream::Stream;

/// A mini-batch of fewer sets would cost more to start than to run. Where very many actions reach each node it may be smaller,
/// down to the second number.
const LEAST_SETS: u64 = 512;
const FEWEST_SETS: u64 = 16;

/// A stretch has at least the first number of steps, since early on steps count for more than sets. It has at most the
/// second, by when a step's noise is a small part of the stretch's.
const FEWEST_STEPS: u64 = 8;
const MOST_STEPS: u64 = 512;

/// Up to this many sets for each slot, a mini-batch grows towards one set from every stratum.
const SETS_PER_SLOT: u64 = 16;

/// Outside an epoch, the stop weights are set anew once the sets have grown by this part.
const STOP_WEIGHT_AGE: u64 = 4;

/// A tangent point is first found in 2³ steps. They double each time that the steps grow fourfold from `SHARPEN_AFTER`.
const SHARPNESS: std::ops::RangeInclusive<u32> = 3..=7;
const SHARPEN_AFTER: u64 = 8;

/// For the proposal and the anchor.
const STEP_SIZES: [f32; 2] = [0.9, 0.5];

/// Their second moments fade with these powers of the sets since. Without that, a hub's huge first slope would freeze it.
const FADING: [f64; 2] = [4.0, 2.0];

/// The multipliers of a new run may be far off, so its first steps have several sweeps.
const FIRST_STEPS: u64 = 4;
const FIRST_SWEEPS: u32 = 3;

/// A start from a known plan steps as gently as it would after this many steps.
pub(super) const SETTLED_STEPS: u64 = 4;

/// What the steps of a solve have been through.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct StepSchedule {
    pub sets: u64,
    pub steps: u64,
    stream: u64,
    crowding: f32,
    /// The value of `sets` when the stop weights were last set.
    weighed_at: u64,
}

/// By how much the anchor's steps are shortened, and made more. Under a limit its few units are spread over all members of
/// a large set, which stand in for each other. Full steps then swing the whole limit from one such cluster to the next.
pub(super) fn crowding(problem: &Problem<'_>, table: &ActionTable, walked: u64) -> f32 {
    /// Sets of up to this many members need none.
    const UNCROWDED: f32 = 16.0;
    let is_spread = !problem.constraints.limits().is_empty() && !table.has_shared && walked >= LARGE_SETS;
    if is_spread { walked as f32 / UNCROWDED } else { 1.0 }
}

/// The sets whose walks, of `walked` members, cost about as much as one step of all actions.
pub(super) fn least_batch(table: &ActionTable, walked: u64) -> u64 {
    ((table.slot_count() as u64 / walked).max(LEAST_SETS) / table.density()).max(FEWEST_SETS)
}

/// The sets of each step in a stretch of `sets`. Once it is worth it, a step takes every stratum equally often.
pub(super) fn batch_sets(table: &ActionTable, (walked, crowding): (u64, f32), sets: u64) -> u64 {
    /// The move of a slot with extras costs as much as this many members, so its steps grow further.
    const EXTRA_MEMBERS: u64 = 4;
    let upkeep = EXTRA_MEMBERS * table.actions.extras.len() as u64;
    let nodes = table.node_count() as u64;
    let slots = table.slot_count() as u64;
    let per_slot = if crowding > 1.0 { slots * SETS_PER_SLOT / walked } else { slots * SETS_PER_SLOT };
    let ample = (per_slot.min(nodes) / table.density()).max(sets / MOST_STEPS).max(upkeep / walked);
    let step = (sets / FEWEST_STEPS).min(ample).max(least_batch(table, walked)).min(1 << 30);
    if 2 * step >= nodes { (step + nodes / 2) / nodes * nodes } else { step }.max(1)
}

impl StepSchedule {
    /// As after `sets` sets.
    pub(super) fn after(sets: u64, stream: Stream, crowding: f32) -> Self {
        Self {
            sets,
            steps: if sets > 0 { SHARPEN_AFTER * SETTLED_STEPS } else { 0 },
            stream: stream.number(),
            weighed_at: 0,
            crowding,
        }
    }

    /// The next step, of `sets` sets. It is the `first` on its worker if the stop weights are yet to be set.
    pub(super) fn next(&mut self, number: u32, sets: u32, bet: Option<f32>, first: bool) -> Step {
        // An epoch's sets are independent only if none of them has a say in where a later walk ends.
        let are_stale = bet.is_none() && self.sets - self.weighed_at >= self.sets / STOP_WEIGHT_AGE;
        let sets_stop_weights = first || are_stale;
        if sets_stop_weights {
            self.weighed_at = self.sets;
        }
        self.sets += u64::from(sets);
        self.steps += 1;
        let sharpness = (SHARPNESS.start() + (self.steps / SHARPEN_AFTER).max(1).ilog(4)).min(*SHARPNESS.end());
        let retention = FADING.map(|power| (1.0 - power * f64::from(sets) / self.sets as f64).max(0.0) as f32);
        Step {
            stream: self.stream,
            number,
            sets,
            period: 1,
            bet,
            sharpness,
            step_sizes: [STEP_SIZES[0], STEP_SIZES[1] / self.crowding.max(1.0)],
            retention,
            sweeps: if self.steps <= FIRST_STEPS { FIRST_SWEEPS } else { 1 },
            mean_share: 1.0,
            sets_stop_weights,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stop_weights_follow_the_plans_but_are_frozen_within_an_epoch() {
        let resets = |bet| {
            let mut schedule = StepSchedule::after(1000, Stream::Ascent(0), 1.0);
            (0..100).filter(|&step| schedule.next(step, 100, bet, step == 0).sets_stop_weights).collect::<Vec<_>>()
        };
        assert!(resets(None).len() > 5);
        assert_eq!(resets(Some(0.1)), [0]);
    }
}
