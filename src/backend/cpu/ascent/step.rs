//! One projected, RMSProp-style step of every action along the sums of a mini-batch. `shaders/steps.wgsl` is the twin.
//!
//! A position moves by its slope, which is gain less priced cost, over the root of its past slopes' squares. An action
//! whose sums run above its cost is thus funded more, which lowers its later sums.

use super::{CHUNK, StepSums, sum_over_chunks};
use crate::backend::ascent::{
    ActionTable, BOLDNESS, Iterate, LEAST_PRICE, MOMENT_WEIGHT, OVERRUN, STRENGTH_WEIGHT, Step, TRIALS, in_sets,
    isotonic_projection,
};
use crate::backend::cpu::math::{larger, smaller};
use crate::simd;
use rayon::prelude::*;
use std::convert::Infallible;
use std::ops::Range;

const PROPOSAL: usize = 0;
const ANCHOR: usize = 1;

/// The units between two neighbouring breakpoints, as one mini-batch saw them.
#[derive(Clone, Copy)]
struct Increment {
    width: f32,
    /// For one unit: the sets that it gained, and about the most that one set adds to that.
    gain: f32,
    strength: f32,
    /// The sets that a unit gains if it earns one mean value.
    coverage: f32,
    /// The part of the second moment that still counts.
    second_moment: f32,
}

impl Increment {
    /// The slope at a priced cost of 1 ÷ `per_price`, in multiples of that cost, and the second moment with it.
    #[inline(always)]
    fn slope(self, per_price: f32) -> (f32, f32) {
        let slope = self.gain * per_price - self.coverage;
        (slope, self.second_moment + slope * slope)
    }

    /// What a slope is divided by.
    #[inline(always)]
    fn inertia(self, per_price: f32, second_moment: f32) -> f32 {
        let strength = self.strength * per_price;
        (MOMENT_WEIGHT * second_moment + self.coverage * self.coverage + STRENGTH_WEIGHT * strength * strength).sqrt()
    }

    /// The move for a step size of 1.
    #[inline(always)]
    fn shift(self, per_price: f32) -> f32 {
        let (slope, second_moment) = self.slope(per_price);
        slope / self.inertia(per_price, second_moment)
    }

    /// The size of the proposal's step.
    #[inline(always)]
    fn stride(self, step: &Step) -> f32 {
        step.step_sizes[PROPOSAL] * (1.0 + BOLDNESS * (self.strength * self.width).powi(2))
    }
}

/// One action in one step. The lists are its slots'.
struct Action<'a> {
    breakpoints: &'a [u32],
    gains: &'a [f32],
    unit_cost: f32,
    unit_usage: f32,
    strength: f32,
    step: &'a Step,
    coverage: f32,
}

impl<'a> Action<'a> {
    #[inline(always)]
    fn new(table: &'a ActionTable, action: usize, step: &'a Step, gains: &'a [f32]) -> Self {
        let (row, coverage) = (table.actions[action], step.sets as f32 / table.node_count() as f32);
        let (breakpoints, unit_usage) = (&table.breakpoints[table.slots(action)], table.unit_usage(action));
        Self { breakpoints, gains, unit_cost: row.unit_cost, unit_usage, strength: row.strength, step, coverage }
    }

    /// 1 ÷ the priced cost of a unit.
    #[inline(always)]
    fn per_price(&self, multiplier: f32) -> f32 {
        1.0 / larger(self.unit_cost + multiplier * self.unit_usage, LEAST_PRICE * (self.strength + LEAST_PRICE))
    }

    /// The units up to `breakpoint` from the one before.
    #[inline(always)]
    fn increment(&self, breakpoint: usize, gain: f32, second_moment: f32) -> Increment {
        let width = (self.breakpoints[breakpoint] - self.breakpoints[breakpoint - 1]) as f32;
        let per_width = 1.0 / width;
        let strength = smaller(self.strength, per_width);
        Increment { width, gain: gain * per_width, strength, coverage: self.coverage, second_moment }
    }

    #[inline(always)]
    fn anchor_increment(&self, breakpoint: usize, second_moments: &[f32]) -> Increment {
        let gain = self.gains[breakpoint] - if breakpoint > 1 { self.gains[breakpoint - 1] } else { 0.0 };
        self.increment(breakpoint, gain, second_moments[breakpoint] * self.step.retention[ANCHOR])
    }

    /// The increment that the proposal stands on, which is the one whose gain was summed.
    #[inline(always)]
    fn proposal_increment(&self, position: f32, second_moments: &[f32]) -> Increment {
        let breakpoint = (position as usize + 1).min(self.breakpoints.len() - 1);
        self.increment(breakpoint, self.gains[0], second_moments[0] * self.step.retention[PROPOSAL])
    }

    /// Adds how much of the limit the proposal and the anchor would use after a step at each trial multiplier.
    #[inline(always)]
    fn add_usage(
        &self,
        positions: &[f32],
        moments: &[f32],
        trials: &[[f32; TRIALS]; 2],
        used: &mut [[f32; TRIALS]; 2],
    ) {
        let (increment, [proposal, anchor]) = (self.proposal_increment(positions[0], moments), trials);
        let proposes = positions[0] > 0.0 || self.may_pay(increment, proposal[0]);
        let mut proposed = [0.0; TRIALS];
        if proposes {
            proposed = self.moved(positions[0], increment.stride(self.step), increment, proposal);
        }
        for (breakpoint, &position) in positions.iter().enumerate().skip(1) {
            let increment = self.anchor_increment(breakpoint, moments);
            let usage = self.unit_usage * increment.width;
            if proposes {
                add_shares(&mut used[PROPOSAL], usage, proposed, (breakpoint - 1) as f32);
            }
            if position > 0.0 || self.may_pay(increment, anchor[0]) {
                add_shares(
                    &mut used[ANCHOR],
                    usage,
                    self.moved(position, self.step.step_sizes[ANCHOR], increment, anchor),
                    0.0,
                );
            }
        }
    }

    #[inline(always)]
    fn may_pay(&self, increment: Increment, multiplier: f32) -> bool {
        increment.gain > self.coverage * (self.unit_cost + multiplier * self.unit_usage)
    }

    /// Where a position goes at each multiplier.
    #[inline(always)]
    fn moved(&self, position: f32, step_size: f32, increment: Increment, multipliers: &[f32; TRIALS]) -> [f32; TRIALS] {
        let mut moved = [0.0; TRIALS];
        for trial in 0..TRIALS {
            moved[trial] = position + step_size * increment.shift(self.per_price(multipliers[trial]));
        }
        moved
    }

    /// Moves the proposal and the anchor, each at its own multiplier, and projects them back into the box.
    #[inline(always)]
    fn advance(&self, positions: &mut [f32], moments: &mut [f32], multipliers: [f32; 2], ceiling: f32) {
        let (last, increment) = (self.breakpoints.len() - 1, self.proposal_increment(positions[0], moments));
        let per_price = self.per_price(multipliers[PROPOSAL]);
        let moved = positions[0] + increment.stride(self.step) * increment.shift(per_price);
        positions[0] = smaller(larger(moved, -OVERRUN), last as f32 + OVERRUN);
        moments[0] = increment.slope(per_price).1;
        let (per_price, mut in_order) = (self.per_price(multipliers[ANCHOR]), true);
        for point in 1..=last {
            let increment = self.anchor_increment(point, moments);
            positions[point] += self.step.step_sizes[ANCHOR] * increment.shift(per_price);
            moments[point] = increment.slope(per_price).1;
            in_order &= point == 1 || smaller(positions[point], ceiling) <= larger(positions[point - 1], 0.0);
        }
        if !in_order {
            isotonic_projection(positions, |point| {
                let increment = self.increment(point, 0.0, 0.0);
                increment.width * increment.inertia(per_price, moments[point])
            });
        }
        positions[1..].iter_mut().for_each(|position| *position = smaller(larger(*position, 0.0), ceiling));
    }
}

/// Adds the `usage` of an increment that starts at the position `start`, as far as each of `positions` takes it.
#[inline(always)]
fn add_shares(used: &mut [f32; TRIALS], usage: f32, positions: [f32; TRIALS], start: f32) {
    let mut sums = *used;
    for trial in 0..TRIALS {
        sums[trial] += usage * smaller(larger(positions[trial] - start, 0.0), 1.0);
    }
    *used = sums;
}

/// Takes the step, and moves the step's sums to `sums`.
pub(super) fn take(table: &ActionTable, state: &mut Iterate, step: &Step, step_sums: &StepSums, sums: &mut [u64]) {
    let usage = |trials: &_| Ok::<_, Infallible>(usage_at(trials, table, state, step, step_sums));
    let Ok(multipliers) = table.next_multipliers(state.multipliers, usage);
    let ceiling = step.ceiling();
    state.multipliers = multipliers;
    let (mut positions, mut second_moments, mut sums) = (&mut state.positions[..], &mut state.second_moments[..], sums);
    let chunks = (0..table.action_count()).step_by(CHUNK).map(|first| {
        let actions = first..table.action_count().min(first + CHUNK);
        let own = ..slots_of(table, &actions).len();
        Some((actions, positions.split_off_mut(own)?, second_moments.split_off_mut(own)?, sums.split_off_mut(own)?))
    });
    let chunks: Vec<_> = chunks.map(|chunk| chunk.expect("the lists are by slot")).collect();
    chunks.into_par_iter().for_each(|(actions, positions, second_moments, sums)| {
        let slots = slots_of(table, &actions);
        let mut gains = vec![0.0; slots.len()];
        simd::widest(
            #[inline(always)]
            || {
                step_sums.drain(slots.start, sums, &mut gains);
                for action in actions {
                    let own = table.slots(action).start - slots.start..table.slots(action).end - slots.start;
                    let action = Action::new(table, action, step, &gains[own.clone()]);
                    action.advance(&mut positions[own.clone()], &mut second_moments[own], multipliers, ceiling);
                }
            },
        );
    });
}

/// How much of the limit the proposal and the anchor would use after a step at each of their trial multipliers.
fn usage_at(
    trials: &[[f32; TRIALS]; 2],
    table: &ActionTable,
    state: &Iterate,
    step: &Step,
    step_sums: &StepSums,
) -> [[f64; TRIALS]; 2] {
    let used: [f64; 2 * TRIALS] = sum_over_chunks(table.action_count(), |actions| {
        let (slots, mut used) = (slots_of(table, &actions), [[0.0; TRIALS]; 2]);
        let gains: Vec<_> = slots.clone().map(|slot| in_sets(step_sums.get(slot))).collect();
        simd::widest(
            #[inline(always)]
            || {
                for action in actions {
                    let own = table.slots(action);
                    let action =
                        Action::new(table, action, step, &gains[own.start - slots.start..own.end - slots.start]);
                    action.add_usage(&state.positions[own.clone()], &state.second_moments[own], trials, &mut used);
                }
            },
        );
        std::array::from_fn(|index| f64::from(used.as_flattened()[index]))
    });
    [PROPOSAL, ANCHOR].map(|plan| std::array::from_fn(|trial| used[plan * TRIALS + trial]))
}

fn slots_of(table: &ActionTable, actions: &Range<usize>) -> Range<usize> {
    table.actions[actions.start].first_slot as usize..table.actions[actions.end].first_slot as usize
}
