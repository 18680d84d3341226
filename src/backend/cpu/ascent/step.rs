//! One projected, RMSProp-style step of every action along the sums of a mini-batch. `shaders/steps.wgsl` is the twin.
//!
//! A position moves by its slope, which is gain less priced cost, over the root of its past slopes' squares. An action
//! whose sums run above its cost is thus funded more, which lowers its later sums.

use super::step_sums::{Part, StepSums};
use super::{CHUNK, sum_over_chunks};
use crate::backend::ascent::{
    ActionRow, ActionTable, BOLDNESS, Iterate, LEAST_PRICE, MOMENT_WEIGHT, OVERRUN, STRENGTH_WEIGHT, Step, TRIALS,
    in_sets, isotonic_projection,
};
use crate::backend::cpu::math::{self, either, larger, smaller};
use crate::pages::pieces;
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
    /// Of `width` units that gained `gain` sets, and belong to an action of this `strength`.
    #[inline(always)]
    fn new(width: f32, gain: f32, strength: f32, (coverage, second_moment): (f32, f32)) -> Self {
        let per_width = 1.0 / width;
        Self { width, gain: gain * per_width, strength: smaller(strength, per_width), coverage, second_moment }
    }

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

/// One action in a trial of multipliers. The lists are its slots'.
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

    #[inline(always)]
    fn per_price(&self, multiplier: f32) -> f32 {
        per_price(self.unit_cost + multiplier * self.unit_usage, self.strength)
    }

    /// The units up to `breakpoint` from the one before.
    #[inline(always)]
    fn increment(&self, breakpoint: usize, gain: f32, second_moment: f32) -> Increment {
        let width = (self.breakpoints[breakpoint] - self.breakpoints[breakpoint - 1]) as f32;
        Increment::new(width, gain, self.strength, (self.coverage, second_moment))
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
}

/// What moves the slots of some actions, as lists by slot, so that the move itself is one loop of vectors.
#[derive(Default)]
struct Moves {
    /// The sums of the mini-batch, and those of each increment.
    sums: Vec<f32>,
    gains: Vec<f32>,
    /// The units of each increment. After the move, its weight in a projection.
    widths: Vec<f32>,
    /// The proposal's slot has its action's number of breakpoints, and the anchor's have 0.
    tops: Vec<f32>,
    priced_costs: Vec<f32>,
    strengths: Vec<f32>,
}

impl Moves {
    /// An action's slots are written this many at a time, and the next action's then write over the surplus.
    const RUN: usize = 4;

    #[inline(always)]
    fn resize(&mut self, slots: usize) {
        let Self { sums, gains, widths, tops, priced_costs, strengths } = self;
        [sums, gains, widths, tops, priced_costs, strengths]
            .into_iter()
            .for_each(|list| list.resize(slots + Self::RUN, 0.0));
    }

    /// Finds each slot's increment. The proposal's is the one that it stands on.
    #[inline(always)]
    fn prepare(&mut self, table: &ActionTable, actions: Range<usize>, positions: &[f32], multipliers: [f32; 2]) {
        let slots = slots_of(table, &actions);
        let (breakpoints, sums) = (&table.breakpoints[slots.clone()], &self.sums[..slots.len()]);
        let (gains, widths, tops) = (&mut self.gains[..], &mut self.widths[..], &mut self.tops[..]);
        let (priced_costs, strengths) = (&mut self.priced_costs[..], &mut self.strengths[..]);
        for ((gain, sum), below) in gains[1..].iter_mut().zip(&sums[1..]).zip(sums) {
            *gain = sum - below;
        }
        for ((width, units), below) in widths[1..].iter_mut().zip(&breakpoints[1..]).zip(breakpoints) {
            *width = units.wrapping_sub(*below) as f32;
        }
        tops.fill(0.0);
        for action in actions {
            let (row, usage) = (table.actions[action], table.unit_usage(action));
            let (first, end) = (table.slots(action).start - slots.start, table.slots(action).end - slots.start);
            let mut run = first;
            while run < end {
                priced_costs[run..][..Self::RUN].fill(row.unit_cost + multipliers[ANCHOR] * usage);
                strengths[run..][..Self::RUN].fill(row.strength);
                run += Self::RUN;
            }
            priced_costs[first] = row.unit_cost + multipliers[PROPOSAL] * usage;
            widths[first] = widths[(first + math::floor(positions[first]) as usize + 1).min(end - 1)];
            (gains[first], gains[first + 1], tops[first]) = (sums[first], sums[first + 1], (end - first - 1) as f32);
        }
    }

    /// Moves the proposal and the anchor.
    #[inline(always)]
    fn advance(&mut self, step: &Step, coverage: f32, positions: &mut [f32], moments: &mut [f32]) {
        let (count, step) = (positions.len(), *step);
        let (gains, widths, tops) = (&self.gains[..count], &mut self.widths[..count], &self.tops[..count]);
        let (priced_costs, strengths, moments) =
            (&self.priced_costs[..count], &self.strengths[..count], &mut moments[..count]);
        for slot in 0..count {
            let (is_proposal, per_price) = (tops[slot] > 0.0, per_price(priced_costs[slot], strengths[slot]));
            let past = moments[slot] * either(is_proposal, step.retention[PROPOSAL], step.retention[ANCHOR]);
            let increment = Increment::new(widths[slot], gains[slot], strengths[slot], (coverage, past));
            let (slope, second_moment) = increment.slope(per_price);
            let inertia = increment.inertia(per_price, second_moment);
            positions[slot] +=
                either(is_proposal, increment.stride(&step), step.step_sizes[ANCHOR]) * (slope / inertia);
            (moments[slot], widths[slot]) = (second_moment, increment.width * inertia);
        }
    }

    /// Brings them back into the box. `actions` has one more row, for the end.
    #[inline(always)]
    fn project(&self, actions: &[ActionRow], ceiling: f32, positions: &mut [f32]) {
        let start = |row: &ActionRow| (row.first_slot - actions[0].first_slot) as usize;
        // If all actions have one breakpoint, none can be out of order.
        let ordered = if positions.len() > 2 * (actions.len() - 1) { actions } else { &[] };
        for pair in ordered.windows(2) {
            let (first, own) = (start(&pair[0]), &mut positions[start(&pair[0])..start(&pair[1])]);
            let is_below = |pair: &[f32]| smaller(pair[1], ceiling) <= larger(pair[0], 0.0);
            if !own[1..].windows(2).fold(true, |in_order, pair| in_order & is_below(pair)) {
                isotonic_projection(own, |point| self.widths[first + point]);
            }
        }
        for (position, &top) in positions.iter_mut().zip(&self.tops) {
            let (least, most) = (either(top > 0.0, -OVERRUN, 0.0), either(top > 0.0, top + OVERRUN, ceiling));
            *position = smaller(larger(*position, least), most);
        }
    }
}

/// 1 ÷ the priced cost of a unit of an action of this strength.
#[inline(always)]
fn per_price(priced_cost: f32, strength: f32) -> f32 {
    1.0 / larger(priced_cost, LEAST_PRICE * (strength + LEAST_PRICE))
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
pub(super) fn take(table: &ActionTable, state: &mut Iterate, step: &Step, step_sums: &mut StepSums, sums: &mut [u64]) {
    let chunks =
        || (0..table.action_count()).step_by(CHUNK).map(|first| first..table.action_count().min(first + CHUNK));
    let lengths = || chunks().map(|actions| slots_of(table, &actions).len());
    let parts = step_sums.parts(lengths());
    let usage = |trials: &_| Ok::<_, Infallible>(usage_at(trials, table, state, step, &parts));
    let Ok(multipliers) = table.next_multipliers(state.multipliers, usage);
    let coverage = step.sets as f32 / table.node_count() as f32;
    state.multipliers = multipliers;
    let [positions, moments] = [&mut state.positions, &mut state.second_moments].map(|list| pieces(list, lengths()));
    let work = (Vec::from_iter(chunks()), parts, positions, moments, pieces(sums, lengths())).into_par_iter();
    work.for_each_init(Moves::default, |moves, (actions, part, (_, positions), (_, moments), (_, sums))| {
        simd::widest(
            #[inline(always)]
            || {
                moves.resize(sums.len());
                part.drain(sums, &mut moves.sums);
                moves.prepare(table, actions.clone(), positions, multipliers);
                moves.advance(step, coverage, positions, moments);
                moves.project(&table.actions[actions.start..=actions.end], step.ceiling(), positions);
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
    parts: &[Part<'_>],
) -> [[f64; TRIALS]; 2] {
    let used: [f64; 2 * TRIALS] = sum_over_chunks(table.action_count(), |actions| {
        let (slots, mut used) = (slots_of(table, &actions), [[0.0; TRIALS]; 2]);
        simd::widest(
            #[inline(always)]
            || {
                let mut gains = vec![0.0; slots.len()];
                gains.iter_mut().zip(parts[actions.start / CHUNK].get()).for_each(|(gain, sum)| *gain = in_sets(sum));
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
