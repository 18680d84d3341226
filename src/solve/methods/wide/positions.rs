//! The way between plans and the positions that laps move.

use crate::backend::laps::LapState;
use crate::pages;
use crate::solve::methods::layout::{Layout, pieces};
use crate::solve::problem::{CHUNK, Problem};
use rayon::prelude::*;

impl Layout {
    /// The state in which no action has left its floor.
    pub(super) fn first_state(&self) -> LapState {
        let zeros = || pages::filled(self.table.knots.len(), |_| 0.0);
        LapState { positions: zeros(), noise: zeros(), prices: [1.0; 2] }
    }

    /// The state at `plan`, as after laps of `sets` sets, `each` at a time, in which every rung just paid `price`.
    pub(super) fn state_at(&self, plan: &[u32], price: f32, sets: u64, each: u64) -> LapState {
        /// How far inside its side of the rounding a proposal starts, in knots.
        const HEAD_START: f32 = 0.05;
        let cycles = sets.min(each * super::pace::SETTLED_LAPS) as f32 / self.table.node_count() as f32;
        self.state_with([price; 2], |place, positions, noise| {
            let (action, row) = (self.open[place] as usize, self.table.actions[place]);
            let knots = &self.table.knots[self.table.slots(place)];
            let units = plan[action].saturating_sub(self.bounds.low()[action]);
            // The variance of a sum of gains is about their mean times the largest.
            noise.fill(cycles * row.unit_cost * row.strength / price);
            for (position, &knot) in positions.iter_mut().zip(knots) {
                *position = if knot <= units { 1.0 } else { 0.0 };
            }
            positions[0] = position_of(knots, units as f32) + if units > 0 { HEAD_START } else { -HEAD_START };
        })
    }

    /// The state that is most like `state`, which is on the layout `other` of a box that holds this one.
    pub(super) fn state_from(&self, other: &Self, state: &LapState) -> LapState {
        self.state_with(state.prices, |place, positions, noise| {
            let action = self.open[place];
            let old_place = other.open.binary_search(&action).expect("an open action is open in a larger box");
            let (old, knots) = (other.table.slots(old_place), &self.table.knots[self.table.slots(place)]);
            let raised = self.bounds.low()[action as usize] - other.bounds.low()[action as usize];
            let old_knots = &other.table.knots[old.clone()];
            for knot in 1..knots.len() {
                let middle = raised + (knots[knot - 1] + knots[knot]).div_ceil(2);
                let twin = old_knots.partition_point(|&old| old < middle);
                let widening = (knots[knot] - knots[knot - 1]) as f32 / (old_knots[twin] - old_knots[twin - 1]) as f32;
                positions[knot] = state.positions[old.start + twin];
                noise[knot] = state.noise[old.start + twin] * widening * widening;
            }
            positions[0] = position_of(knots, units_at(old_knots, state.positions[old.start]) - raised as f32);
            let widening = width_at(knots, positions[0]) / width_at(old_knots, state.positions[old.start]);
            noise[0] = state.noise[old.start] * widening * widening;
        })
    }

    /// `fill(place, positions, noise)` writes the slots of one action.
    fn state_with(&self, prices: [f32; 2], fill: impl Fn(usize, &mut [f32], &mut [f32]) + Sync) -> LapState {
        let mut state = LapState { prices, ..self.first_state() };
        let chunks = || (0..self.open.len()).step_by(CHUNK).map(|first| first..self.open.len().min(first + CHUNK));
        let lengths =
            || chunks().map(|places| self.table.slots(places.end - 1).end - self.table.slots(places.start).start);
        let lists = pieces(&mut state.positions, lengths()).into_par_iter().zip(pieces(&mut state.noise, lengths()));
        lists.zip(chunks().collect::<Vec<_>>()).for_each(|(((start, positions), (_, noise)), places)| {
            for place in places {
                let own = self.table.slots(place).start - start..self.table.slots(place).end - start;
                fill(place, &mut positions[own.clone()], &mut noise[own]);
            }
        });
        state
    }

    /// Sends the proposal to where the anchor stands.
    pub(super) fn follow_anchor(&self, state: &LapState) -> LapState {
        self.state_with(state.prices, |place, positions, noise| {
            positions.copy_from_slice(&state.positions[self.table.slots(place)]);
            noise.copy_from_slice(&state.noise[self.table.slots(place)]);
            positions[0] = positions[1..].iter().map(|share| share.min(1.0)).sum();
        })
    }

    /// The proposal's units above the floor for the open action at `place`. They may lie a little outside the box.
    pub(super) fn proposed(&self, state: &LapState, place: usize) -> f32 {
        let slots = self.table.slots(place);
        units_at(&self.table.knots[slots.clone()], state.positions[slots.start])
    }

    /// The plan nearest to the proposal. A budget goes to the units that the proposal is surest of.
    pub(super) fn round(&self, problem: &Problem<'_>, state: &LapState) -> Vec<u32> {
        let (low, high) = (self.bounds.low(), self.bounds.high());
        // What a budget that binds leaves over is better spent on any unit that is partly proposed.
        let least_share = if state.prices[0] > 1.0 { f32::EPSILON } else { 0.5 };
        // The units that the proposal passes by `cut` more than that.
        let plan_at = |cut: u32| {
            let mut plan = low.to_vec();
            self.for_each_open(&mut plan, |place, action, units| {
                let proposed = (self.proposed(state, place) + 1.0 - least_share) as u32;
                *units = high[action].min(*units + proposed.saturating_sub(cut));
            });
            plan
        };
        let mut dear = (0, plan_at(0));
        if problem.affords(&dear.1) {
            return dear.1;
        }
        // The cut doubles until a plan fits, and is then halved to within one of a plan that does not.
        let mut cheap = (u32::MAX, low.to_vec());
        while cheap.0 - dear.0 > 1 {
            let cut = dear.0 + (dear.0 + 1).min((cheap.0 - dear.0) / 2);
            let plan = plan_at(cut);
            if problem.affords(&plan) { cheap = (cut, plan) } else { dear = (cut, plan) }
        }
        let mut plan = cheap.1;
        let next_unit = |(place, &action): (usize, &u32)| {
            let units = plan[action as usize];
            (units < dear.1[action as usize])
                .then(|| (self.proposed(state, place) - (units - low[action as usize]) as f32, action))
        };
        let mut units: Vec<_> = self.open.par_iter().enumerate().with_min_len(CHUNK).filter_map(next_unit).collect();
        units.par_sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut room = problem.budget - problem.cost(&plan);
        // What the running difference loses to rounding must not take the plan past the budget.
        let margin = problem.budget * 1e-14;
        let mut lost = 0.0;
        for (_, action) in units {
            let cost = problem.costs[action as usize];
            if cost <= room - margin || cost == 0.0 {
                plan[action as usize] += 1;
                let (before, cost) = (room, cost + lost);
                room -= cost;
                lost = cost - (before - room);
            }
        }
        plan
    }
}

/// The units of the rung that a position stands on.
fn width_at(knots: &[u32], position: f32) -> f32 {
    let below = (position as usize).min(knots.len() - 2);
    (knots[below + 1] - knots[below]) as f32
}

/// Between knots units follow the position in a line, and outside them one for one.
fn units_at(knots: &[u32], position: f32) -> f32 {
    let below = (position as usize).min(knots.len() - 2);
    let (share, width) = (position - below as f32, width_at(knots, position));
    knots[below] as f32 + share + share.clamp(0.0, 1.0) * (width - 1.0)
}

/// The inverse of [`units_at`], within half a knot of the ends.
fn position_of(knots: &[u32], units: f32) -> f32 {
    let below = knots.partition_point(|&knot| knot as f32 <= units).clamp(1, knots.len() - 1) - 1;
    below as f32 + ((units - knots[below] as f32) / (knots[below + 1] - knots[below]) as f32).clamp(-0.5, 1.5)
}
