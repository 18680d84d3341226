//! One projected, RMSProp-style step of every action along the sums of a mini-batch. `shaders/steps.wgsl` is the twin.
//!
//! A position moves by its slope, which is gain less priced cost, over the root of its past slopes' squares. An action
//! whose sums run above its cost is thus funded more, which lowers its later sums. Each position is left with a *weight*:
//! the rise in its increment's cost, in sets, that would have moved it back by 1.

use super::multipliers;
use super::step_sums::StepSums;
use crate::backend::ascent::limits::Multiplier;
use crate::backend::ascent::{
    ANCHOR, ActionTable, Actions, BOLDNESS, DEAREST, Iterate, LEAST_SCALE, MOMENT_WEIGHT, OVERRUN, PROPOSAL,
    STRENGTH_WEIGHT, Step, position_among,
};
use crate::backend::cpu::math::{self, either, larger, smaller};
use crate::pages::pieces;
use crate::simd;
use rayon::prelude::*;
use std::ops::Range;

/// The units between two neighbouring breakpoints, as one mini-batch saw them. Amounts are in sets.
#[derive(Clone, Copy)]
struct Increment {
    width: f32,
    gain: f32,
    /// For one unit: its priced cost, the least that a slope is relative to, and about the most that one set adds.
    cost: f32,
    scale: f32,
    strength: f32,
}

impl Increment {
    /// Moves a position, and returns the weight of one unit.
    #[inline(always)]
    fn take(self, step: &Step, is_proposal: bool, position: &mut f32, second_moment: &mut f32) -> f32 {
        let (per_width, cost) = (1.0 / self.width, smaller(self.cost, DEAREST));
        let (slope, strength) = (self.gain * per_width - cost, smaller(self.strength, per_width));
        let stride = step.step_sizes[PROPOSAL] * (1.0 + BOLDNESS * (strength * self.width).powi(2));
        let past = *second_moment * either(is_proposal, step.retention[PROPOSAL], step.retention[ANCHOR]);
        *second_moment = past + slope * slope;
        let scale = smaller(self.scale, DEAREST);
        let square = MOMENT_WEIGHT * *second_moment + scale * scale + STRENGTH_WEIGHT * strength * strength;
        let weight =
            larger(square, 1.0 / (DEAREST * DEAREST)).sqrt() / either(is_proposal, stride, step.step_sizes[ANCHOR]);
        *position += slope / weight;
        weight
    }
}

/// Some actions with their slots of an [`Iterate`]. Each pair has its first list, and its second if it has one.
struct Chunk<'a> {
    all: &'a Actions,
    actions: Range<usize>,
    positions: [&'a mut [f32]; 2],
    moments: [&'a mut [f32]; 2],
}

/// A thread's lists by slot. With them, a move of actions without extras is one loop of vectors.
#[derive(Default)]
struct Scratch {
    /// The sums of the mini-batch, and those of each increment.
    sums: Vec<f32>,
    gains: Vec<f32>,
    /// The units of each increment, and after the move the weights.
    weights: [Vec<f32>; 2],
    /// 1 in the proposal's slot.
    kinds: Vec<f32>,
    costs: Vec<f32>,
    strengths: Vec<f32>,
}

/// An action's slots are written this many at a time, and the next action's then write over the surplus.
const RUN: usize = 4;

impl Chunk<'_> {
    /// An action's slots within the chunk.
    #[inline(always)]
    fn slots(&self, action: usize) -> Range<usize> {
        let (first, own) = (self.all.heads[self.actions.start].first_slot as usize, self.all.slots(action));
        own.start - first..own.end - first
    }

    /// The proposal moves along the increment that it stands on, which is the one whose gain was summed.
    #[inline(always)]
    fn advance(&mut self, scratch: &mut Scratch, step: &Step, coverage: f32, multipliers: &[Multiplier]) {
        let Scratch { sums, gains, weights: [widths, _], kinds, costs, strengths } = scratch;
        let (breakpoints, step) = (&self.all.breakpoints[self.all.slots_of(self.actions.clone())], *step);
        for ((gain, sum), below) in gains[1..].iter_mut().zip(&sums[1..]).zip(&*sums) {
            *gain = sum - below;
        }
        for ((width, units), below) in widths[1..].iter_mut().zip(&breakpoints[1..]).zip(breakpoints) {
            *width = units.wrapping_sub(*below) as f32;
        }
        kinds.fill(0.0);
        for action in self.actions.clone() {
            let (head, Range { start: first, end }) = (self.all.heads[action], self.slots(action));
            let cost = |plan: usize| match multipliers {
                [] => head.unit_cost,
                _ => head.unit_cost + self.all.unit_price(action, |limit| multipliers[limit].now[plan])[1],
            };
            let (mut run, anchor_cost) = (first, cost(ANCHOR));
            while run < end {
                costs[run..][..RUN].fill(anchor_cost);
                strengths[run..][..RUN].fill(head.strength);
                run += RUN;
            }
            widths[first] = widths[(first + math::floor(self.positions[0][first]) as usize + 1).min(end - 1)];
            (gains[first], gains[first + 1], kinds[first], costs[first]) =
                (sums[first], sums[first + 1], 1.0, cost(PROPOSAL));
        }
        let count = breakpoints.len();
        let (gains, widths, kinds) = (&gains[..count], &mut widths[..count], &kinds[..count]);
        let (costs, strengths) = (&costs[..count], &strengths[..count]);
        let (positions, moments) = (&mut self.positions[0][..count], &mut self.moments[0][..count]);
        for slot in 0..count {
            let (is_proposal, width, cost) = (kinds[slot] > 0.0, widths[slot], coverage * costs[slot]);
            let increment = Increment { width, gain: gains[slot], cost, scale: cost, strength: strengths[slot] };
            let weight = increment.take(&step, is_proposal, &mut positions[slot], &mut moments[slot]);
            widths[slot] = weight * either(is_proposal, 1.0, width);
        }
    }

    /// With extras, the gain of that increment tells what a certain seed would add, and so what each other one would.
    #[inline(always)]
    fn advance_shares(&mut self, scratch: &mut Scratch, step: &Step, coverage: f32, multipliers: &[Multiplier]) {
        let Scratch { sums, weights, .. } = scratch;
        for action in self.actions.clone() {
            let (first, slots) = (self.slots(action).start, self.all.slots(action));
            let (breakpoints, extras) = (&self.all.breakpoints[slots.clone()], &self.all.extras[slots]);
            let rise = |point: usize| extras[point][0] - extras[point - 1][0];
            let summed = rise((math::floor(self.positions[0][first]) as usize + 1).min(extras.len() - 1));
            let at_stake = if summed > 0.0 { sums[first] / summed } else { 0.0 };
            sums[first] = 0.0;
            for (list, plan) in [ANCHOR, PROPOSAL].into_iter().enumerate() {
                let multiplier = |limit: usize| multipliers[limit].now[plan];
                let (unit, mut below) = (self.all.unit_price(action, multiplier).iter().sum::<f32>(), 0.0);
                for (point, slot) in (1..extras.len()).zip(first + 1..) {
                    let extra: f32 = self.all.extra_price(action, point, multiplier).iter().sum();
                    let width = (breakpoints[point] - breakpoints[point - 1]) as f32;
                    let cost = coverage * (unit + (extra - std::mem::replace(&mut below, extra)) / width);
                    let scale = larger(cost.abs(), LEAST_SCALE * coverage * (unit + extra / breakpoints[point] as f32));
                    let gain = if plan == ANCHOR { sums[slot] - sums[slot - 1] } else { at_stake * rise(point) };
                    let increment = Increment { width, gain, cost, scale, strength: rise(point) / width };
                    let (position, moment) = (&mut self.positions[list][slot], &mut self.moments[list][slot]);
                    weights[list][slot] = width * increment.take(step, plan == PROPOSAL, position, moment);
                }
            }
        }
    }

    /// Pools adjacent violators, so that no breakpoint is taken more than the one before. That also skips the levels that
    /// lie under the concave envelope.
    #[inline(always)]
    fn pool(&mut self, weights: &[Vec<f32>; 2], ranges: [[f32; 2]; 2]) {
        for (list, [least, most]) in ranges.into_iter().enumerate() {
            // If all actions have one breakpoint, none can be out of order.
            let may_violate = self.positions[list].len() > 2 * self.actions.len();
            for action in self.actions.clone().take_while(|_| may_violate) {
                let Range { start, end } = self.slots(action);
                let (shares, weights) = (&mut self.positions[list][start + 1..end], &weights[list][start + 1..end]);
                let is_below = |pair: &[f32]| smaller(pair[1], most) <= larger(pair[0], least);
                if shares.windows(2).fold(true, |in_order, pair| in_order & is_below(pair)) {
                    continue;
                }
                for last in 1..shares.len() {
                    let (mut first, mut mean, mut total) = (last, shares[last], weights[last]);
                    while first > 0 && shares[first - 1] < mean {
                        first -= 1;
                        total += weights[first];
                        mean += (shares[first] - mean) * weights[first] / total;
                    }
                    shares[first..=last].fill(mean);
                }
            }
        }
    }

    /// Brings them back into the box. `proposals` is room for their first slots.
    #[inline(always)]
    fn clamp(&mut self, ranges: [[f32; 2]; 2], proposals: &mut Vec<f32>) {
        let proposal = |action| match self.slots(action) {
            own if self.all.has_extras() => {
                position_among(&self.all.extras[self.all.slots(action)], &self.positions[1][own])
            }
            own => smaller(larger(self.positions[0][own.start], -OVERRUN), (own.len() - 1) as f32 + OVERRUN),
        };
        proposals.clear();
        proposals.extend(self.actions.clone().map(proposal));
        for (positions, [least, most]) in self.positions.iter_mut().zip(ranges) {
            positions.iter_mut().for_each(|position| *position = smaller(larger(*position, least), most));
        }
        for (action, &proposal) in self.actions.clone().zip(&*proposals) {
            self.positions[0][self.slots(action).start] = proposal;
        }
    }
}

/// For each chunk of actions: its part of a list by slot, and that of a second list after it. One that is missing is empty.
fn split<'a>(all: &Actions, lists: &'a mut [f32]) -> Vec<[&'a mut [f32]; 2]> {
    let (first, second) = lists.split_at_mut(all.breakpoints.len().min(lists.len()));
    let [first, second] = [first, second].map(|list| {
        let exists = usize::from(!list.is_empty());
        pieces(list, all.chunks().into_iter().map(|actions| exists * all.slots_of(actions).len()))
    });
    first.into_iter().zip(second).map(|(first, second)| [first.1, second.1]).collect()
}

fn chunks<'a>(all: &'a Actions, positions: &'a mut [f32], moments: &'a mut [f32]) -> Vec<Chunk<'a>> {
    let lists = all.chunks().into_iter().zip(split(all, positions)).zip(split(all, moments));
    lists.map(|((actions, positions), moments)| Chunk { all, actions, positions, moments }).collect()
}

/// Takes the step, and moves the step's sums to `sums`. Under limits, `weights` has room for one for each position.
pub(super) fn take(
    table: &ActionTable,
    Iterate { positions, second_moments, multipliers, .. }: &mut Iterate,
    step: &Step,
    (step_sums, sums, weights): (&mut StepSums, &mut [u64], &mut [f32]),
) {
    let (all, coverage) = (&table.actions, step.sets as f32 / table.node_count() as f32);
    let ranges = [[0.0, step.ceiling()], [-OVERRUN, 1.0 + OVERRUN]];
    let lengths = || all.chunks().into_iter().map(|actions| all.slots_of(actions).len());
    let lists = (
        chunks(all, positions, second_moments),
        step_sums.parts(lengths()),
        pieces(sums, lengths()),
        split(all, weights),
    );
    lists.into_par_iter().for_each_init(Scratch::default, |scratch, (mut chunk, added, (_, sums), weights)| {
        simd::widest(
            #[inline(always)]
            || {
                let Scratch { sums: own, gains, weights: [first, second], kinds, costs, strengths } = scratch;
                for list in [own, gains, first, second, kinds, costs, strengths] {
                    list.resize(sums.len() + RUN, 0.0);
                }
                added.drain(sums, &mut scratch.sums);
                match all.has_extras() {
                    true => chunk.advance_shares(scratch, step, coverage, multipliers),
                    false => chunk.advance(scratch, step, coverage, multipliers),
                }
                chunk.pool(&scratch.weights, ranges);
                for (weights, own) in weights.into_iter().zip(&scratch.weights) {
                    weights.copy_from_slice(&own[..weights.len()]);
                }
                if multipliers.is_empty() {
                    chunk.clamp(ranges, &mut scratch.gains);
                }
            },
        );
    });
    if !multipliers.is_empty() {
        multipliers::sweep(table, (positions, weights), multipliers, (step, coverage));
        let chunks = chunks(all, positions, second_moments).into_par_iter();
        chunks.for_each_init(Vec::new, |proposals, mut chunk| chunk.clamp(ranges, proposals));
    }
}
