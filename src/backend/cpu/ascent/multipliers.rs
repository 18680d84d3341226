//! The dual step: moves each limit's multipliers until the proposal and the anchor just keep to it, and the positions
//! with them. `shaders/multipliers.wgsl` is the twin.

use crate::backend::ascent::limits::{Multiplier, Part, TRIAL_FACTORS};
use crate::backend::ascent::{ANCHOR, ActionTable, DEAREST, PROPOSAL, Step, TRIALS};
use crate::backend::cpu::math::{larger, smaller};
use crate::pages::as_atomics;
use crate::simd;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Positions that move as one, since they were pooled.
struct Pool {
    plan: usize,
    /// Where they stand in the lists.
    places: Range<usize>,
    position: f32,
    /// What they use of the limit if they are taken whole, and how far they fall for each set by which its price rises.
    usage: f32,
    fall: f32,
}

/// The positions of a step that has yet to keep to the limits. The limits of a family share none.
struct Positions<'a> {
    table: &'a ActionTable,
    values: &'a [AtomicU32],
    weights: &'a [f32],
}

impl Positions<'_> {
    #[inline(always)]
    fn for_each_pool(&self, part: &Part, mut visit: impl FnMut(Pool)) {
        let (all, at) = (&self.table.actions, |place: usize| f32::from_bits(self.values[place].load(Relaxed)));
        for &[action, word] in &self.table.limits.members.entries()[part.first as usize..part.end as usize] {
            let (slots, per_unit) = (all.slots(action as usize), f32::from_bits(all.uses[word as usize + 1]));
            let (first, breakpoints) = (slots.start, &all.breakpoints[slots]);
            let usage = |from: usize, to: usize| {
                let extra = all.extra_usage(word as usize, to) - all.extra_usage(word as usize, from);
                per_unit * (breakpoints[to] - breakpoints[from]) as f32 + extra
            };
            for (plan, first) in [(ANCHOR, first), (PROPOSAL, first + all.breakpoints.len())] {
                if plan == PROPOSAL && !all.has_extras() {
                    break;
                }
                let (mut from, mut weight) = (0, 0.0);
                for to in 1..breakpoints.len() {
                    let position = at(first + to);
                    weight += self.weights[first + to];
                    if to + 1 == breakpoints.len() || at(first + to + 1) != position {
                        let (places, usage) = (first + from + 1..first + to + 1, usage(from, to));
                        visit(Pool { plan, places, position, usage, fall: usage / weight });
                        (from, weight) = (to, 0.0);
                    }
                }
            }
            if !all.has_extras() {
                // The proposal's one position runs through all increments.
                let (position, fall) = (at(first), per_unit / self.weights[first]);
                for to in 1..breakpoints.len() {
                    let (places, position) = (first..first + usize::from(to == 1), position - (to - 1) as f32);
                    visit(Pool { plan: PROPOSAL, places, position, usage: usage(to - 1, to), fall });
                }
            }
        }
    }

    /// What each plan would use of a part's limit, were its price in sets to rise by each of `rises`.
    fn usage_after(&self, part: &Part, rises: [[f32; TRIALS]; 2]) -> [[f32; TRIALS]; 2] {
        let mut used = [[0.0; TRIALS]; 2];
        simd::widest(
            #[inline(always)]
            || {
                self.for_each_pool(
                    part,
                    #[inline(always)]
                    |Pool { plan, position, usage, fall, .. }| {
                        let mut sums = used[plan];
                        for trial in 0..TRIALS {
                            sums[trial] += usage * smaller(larger(position - fall * rises[plan][trial], 0.0), 1.0);
                        }
                        used[plan] = sums;
                    },
                );
            },
        );
        used
    }

    fn shift(&self, part: &Part, rises: [f32; 2]) {
        self.for_each_pool(
            part,
            #[inline(always)]
            |Pool { plan, places, position, fall, .. }| {
                let moved = smaller(larger(position - fall * rises[plan], -DEAREST), DEAREST).to_bits();
                self.values[places].iter().for_each(|value| value.store(moved, Relaxed));
            },
        );
    }
}

/// The trial multipliers around the last.
fn trials(last: f32) -> [f32; TRIALS] {
    TRIAL_FACTORS.map(|factor| ((last + 1.0) * factor - 1.0).clamp(0.0, DEAREST))
}

/// The least multiplier at which a limit is kept, if its usage runs in a line between the trials.
fn fitting(trials: [f32; TRIALS], used: [f32; TRIALS], slack: f32) -> f32 {
    match used.iter().position(|&used| used <= slack) {
        None => trials[TRIALS - 1],
        Some(0) => trials[0],
        Some(next) => {
            let share = (used[next - 1] - slack) / (used[next - 1] - used[next]);
            trials[next - 1] + share * (trials[next] - trials[next - 1])
        }
    }
}

/// Makes the step's sweeps. `coverage` turns money into sets.
pub(super) fn sweep(
    table: &ActionTable,
    (positions, weights): (&mut [f32], &[f32]),
    multipliers: &mut [Multiplier],
    (step, coverage): (&Step, f32),
) {
    let positions = Positions { table, values: as_atomics(bytemuck::cast_slice_mut(positions)), weights };
    for family in (0..step.sweeps).flat_map(|_| &table.limits.families) {
        let parts = &table.limits.parts[family.clone()];
        let rises = |last: f32| trials(last).map(|trial| coverage * (trial - last));
        let usage = |part: &Part| positions.usage_after(part, multipliers[part.limit as usize].now.map(rises));
        let used: Vec<_> = parts.par_iter().map(usage).collect();
        for (first, part) in parts.iter().enumerate().filter(|(_, part)| part.count > 0) {
            let (own, used) = (&mut multipliers[part.limit as usize], &used[first..][..part.count as usize]);
            for plan in [PROPOSAL, ANCHOR] {
                let used = std::array::from_fn(|trial| used.iter().map(|part| part[plan][trial]).sum());
                let next = fitting(trials(own.now[plan]), used, part.slack[plan]);
                (own.now[plan], own.rise[plan]) = (next, next - own.now[plan]);
            }
        }
        let rises = |part: &Part| multipliers[part.limit as usize].rise.map(|rise| coverage * rise);
        parts.par_iter().filter(|part| rises(part) != [0.0; 2]).for_each(|part| positions.shift(part, rises(part)));
    }
    multipliers.iter_mut().for_each(|own| own.mean += step.mean_share * (own.now[ANCHOR] - own.mean));
}
