//! Converts between plans and the positions that gradient steps move.

use crate::backend::ascent::Iterate;
use crate::campaign::constraints::CHUNK;
use crate::campaign::constraints::Fraction;
use crate::pages::{self, pieces};
use crate::solve::problem::Problem;
use crate::solve::relaxation::table::BoxTable;
use rayon::prelude::*;

impl BoxTable {
    /// The state in which no action has left its floor.
    pub(super) fn first_state(&self) -> Iterate {
        let slots = self.table.breakpoints.len();
        Iterate { positions: pages::filled(slots, |_| 0.0), second_moments: vec![0.0; slots], ..Iterate::default() }
    }

    /// The state at `plan`, as after steps that had so many `cycles` of roots, and in which every increment just paid.
    pub(super) fn state_at(&self, plan: &[u32], multiplier: f32, cycles: f32) -> Iterate {
        /// How far inside its side of the rounding a proposal starts, in breakpoints.
        const HEAD_START: f32 = 0.05;
        self.state_with([multiplier; 2], |place, positions, second_moments| {
            let (action, row) = (self.open[place] as usize, self.table.actions[place]);
            let breakpoints = &self.table.breakpoints[self.table.slots(place)];
            let units = plan[action].saturating_sub(self.bounds.low()[action]);
            // The variance of a sum of gains is about their mean times the largest.
            let priced_cost = row.unit_cost + multiplier * self.table.unit_usage(place);
            second_moments.fill(if priced_cost > 0.0 { cycles * row.strength / priced_cost } else { 0.0 });
            for (position, &breakpoint) in positions.iter_mut().zip(breakpoints) {
                *position = if breakpoint <= units { 1.0 } else { 0.0 };
            }
            positions[0] = position_of(breakpoints, units as f32) + if units > 0 { HEAD_START } else { -HEAD_START };
        })
    }

    /// The state that is most like `state`, which is on the table `other` of a box that holds this one.
    pub(super) fn state_from(&self, other: &Self, state: &Iterate) -> Iterate {
        self.state_with(state.multipliers, |place, positions, second_moments| {
            let action = self.open[place];
            let old_place = other.open.binary_search(&action).expect("an open action is open in a larger box");
            let (old, breakpoints) = (other.table.slots(old_place), &self.table.breakpoints[self.table.slots(place)]);
            let raised = self.bounds.low()[action as usize] - other.bounds.low()[action as usize];
            let old_breakpoints = &other.table.breakpoints[old.clone()];
            for breakpoint in 1..breakpoints.len() {
                let middle = raised + (breakpoints[breakpoint - 1] + breakpoints[breakpoint]).div_ceil(2);
                let twin = old_breakpoints.partition_point(|&old| old < middle);
                positions[breakpoint] = state.positions[old.start + twin];
                second_moments[breakpoint] = state.second_moments[old.start + twin];
            }
            positions[0] =
                position_of(breakpoints, units_at(old_breakpoints, state.positions[old.start]) - raised as f32);
            second_moments[0] = state.second_moments[old.start];
        })
    }

    /// `fill(place, positions, second_moments)` writes the slots of one action.
    fn state_with(&self, multipliers: [f32; 2], fill: impl Fn(usize, &mut [f32], &mut [f32]) + Sync) -> Iterate {
        let mut state = Iterate { multipliers, ..self.first_state() };
        let chunks = || (0..self.open.len()).step_by(CHUNK).map(|first| first..self.open.len().min(first + CHUNK));
        let lengths =
            || chunks().map(|places| self.table.slots(places.end - 1).end - self.table.slots(places.start).start);
        let lists =
            pieces(&mut state.positions, lengths()).into_par_iter().zip(pieces(&mut state.second_moments, lengths()));
        lists.zip(chunks().collect::<Vec<_>>()).for_each(|(((start, positions), (_, second_moments)), places)| {
            for place in places {
                let own = self.table.slots(place).start - start..self.table.slots(place).end - start;
                fill(place, &mut positions[own.clone()], &mut second_moments[own]);
            }
        });
        state
    }

    /// Sends the proposal to where the anchor stands.
    pub(super) fn follow_anchor(&self, state: &Iterate) -> Iterate {
        self.state_with(state.multipliers, |place, positions, second_moments| {
            positions.copy_from_slice(&state.positions[self.table.slots(place)]);
            second_moments.copy_from_slice(&state.second_moments[self.table.slots(place)]);
            positions[0] = positions[1..].iter().map(|share| share.min(1.0)).sum();
        })
    }

    /// The proposal's units above the floor for the open action at `place`. They may lie a little outside the box.
    pub(super) fn proposed(&self, state: &Iterate, place: usize) -> f32 {
        let slots = self.table.slots(place);
        units_at(&self.table.breakpoints[slots.clone()], state.positions[slots.start])
    }

    /// The feasible plan nearest to the proposal.
    pub(super) fn round(&self, problem: &Problem<'_>, state: &Iterate) -> Vec<u32> {
        let (mut plan, high) = (self.bounds.low().to_vec(), self.bounds.high());
        let fraction = |place: usize| {
            let action = self.open[place] as usize;
            let (item, levels) = (problem.constraints.item(action), [plan[action], high[action]]);
            Fraction { item, units: self.proposed(state, place).into(), levels }
        };
        let rounded = problem.constraints.round(&self.slack, &[state.multipliers[0].into()], self.open.len(), fraction);
        self.open.iter().zip(rounded).for_each(|(&action, units)| plan[action as usize] = units);
        plan
    }
}

/// Between breakpoints units follow the position in a line, and outside them one for one.
fn units_at(breakpoints: &[u32], position: f32) -> f32 {
    let below = (position as usize).min(breakpoints.len() - 2);
    let (share, width) = (position - below as f32, (breakpoints[below + 1] - breakpoints[below]) as f32);
    breakpoints[below] as f32 + share + share.clamp(0.0, 1.0) * (width - 1.0)
}

/// The inverse of [`units_at`], within half a breakpoint of the ends.
fn position_of(breakpoints: &[u32], units: f32) -> f32 {
    let below =
        breakpoints.partition_point(|&breakpoint| breakpoint as f32 <= units).clamp(1, breakpoints.len() - 1) - 1;
    below as f32
        + ((units - breakpoints[below] as f32) / (breakpoints[below + 1] - breakpoints[below]) as f32).clamp(-0.5, 1.5)
}
