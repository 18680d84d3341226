//! Converts between plans and the positions that gradient steps move.

use crate::backend::ascent::limits::Multiplier;
use crate::backend::ascent::{ANCHOR, Iterate, position_among};
use crate::pages;
use crate::solve::problem::Problem;
use crate::solve::relaxation::ladders::hazard;
use crate::solve::relaxation::table::BoxTable;

/// A position and its second moment.
type Slot = [f32; 2];

impl BoxTable {
    /// The state at `plan`, as after steps that had so many `cycles` of roots, and in which every increment just paid.
    pub(super) fn state_at(&self, plan: &[u32], multipliers: &[f32], cycles: f32) -> Iterate {
        /// How far inside its side of the rounding a proposal starts, in breakpoints.
        const HEAD_START: f32 = 0.05;
        let (all, low) = (&self.table.actions, self.bounds().low());
        let start = multipliers.iter().map(|&own| Multiplier { now: [own; 2], ..Multiplier::default() }).collect();
        if plan.iter().zip(low).all(|(units, floor)| units <= floor) {
            let (positions, second_moments) = (pages::filled(all.positions(), |_| 0.0), vec![0.0; all.positions()]);
            return Iterate { positions, second_moments, multipliers: start, on_device: None };
        }
        self.state_with(start, |place, is_second, slots| {
            let (breakpoints, last) = (&all.breakpoints[all.slots(place)], slots.len() - 1);
            let is_within =
                |&point: &usize| self.levels(place, point).all(|(action, levels)| levels[1] <= plan[action]);
            let (taken, margin) = ((1..=last).rfind(is_within).unwrap_or(0), if is_second { HEAD_START } else { 0.0 });
            // The variance of a sum of gains is about their mean times the largest.
            let unit_cost = all.priced_cost(place, last, multipliers).abs() as f32 / breakpoints[last] as f32;
            for (point, slot) in slots.iter_mut().enumerate() {
                *slot = [
                    if point <= taken { 1.0 + margin } else { -margin },
                    cycles * all.heads[place].strength * unit_cost,
                ];
            }
            let action = self.ladders.actions(place)[0] as usize;
            let units = plan[action].saturating_sub(low[action]);
            slots[0][0] = position_of(breakpoints, units as f32) + if units > 0 { HEAD_START } else { -HEAD_START };
        })
    }

    /// The state that is most like `state`, which is on the table `outer`. Unless that box holds this one, there must be a
    /// `fresh` state for the multipliers and for the ladders that it lacks.
    pub(super) fn state_from(
        &self,
        problem: &Problem<'_>,
        (outer, state): (&Self, &Iterate),
        fresh: Option<Iterate>,
    ) -> Iterate {
        let (all, old, places) = (&self.table.actions, &outer.table.actions, outer.ladders.places());
        let is_alike = outer.ladders.len() > 0 && all.has_extras() == old.has_extras();
        self.state_with(fresh.as_ref().unwrap_or(state).multipliers.clone(), |place, is_second, slots| {
            let action = self.ladders.actions(place)[0] as usize;
            let (old_place, floors) =
                (places[action] as usize, |action: usize| [outer, self].map(|own| own.bounds().low()[action]));
            let is_held =
                |&own: &u32| outer.ladders.actions(old_place).contains(&own) && floors(own as usize).is_sorted();
            if let Some(fresh) =
                fresh.as_ref().filter(|_| !is_alike || !self.ladders.actions(place).iter().all(is_held))
            {
                let own = all.slots(place).start + usize::from(is_second) * all.breakpoints.len()..;
                return slots
                    .iter_mut()
                    .zip(own)
                    .for_each(|(slot, at)| *slot = [fresh.positions[at], fresh.second_moments[at]]);
            }
            let (own, olds, members) = (all.slots(place), old.slots(old_place), outer.ladders.actions(old_place));
            let (breakpoints, old_breakpoints) = (&all.breakpoints[own.clone()], &old.breakpoints[olds.clone()]);
            let (raised, first) =
                (floors(action)[1] - floors(action)[0], olds.start + usize::from(is_second) * old.breakpoints.len());
            // An increment takes after the old one that holds its middle: by their units, or in a block by their chances.
            let is_block = members.len().max(self.ladders.actions(place).len()) > 1;
            let lifted =
                members.iter().filter(|_| is_block).map(|&own| hazard(problem, own as usize, floors(own as usize)));
            let miss = (-lifted.sum::<f64>()).exp() as f32;
            for point in 1..slots.len() {
                let twin = if is_block {
                    let middle = (all.extras[own.start + point - 1][0] + all.extras[own.start + point][0]) / 2.0;
                    old.extras[olds.clone()].partition_point(|old| old[0] < 1.0 - miss * (1.0 - middle))
                } else {
                    old_breakpoints.partition_point(|&old| {
                        old < raised + (breakpoints[point - 1] + breakpoints[point]).div_ceil(2)
                    })
                };
                let twin = first + twin.clamp(1, olds.len() - 1);
                slots[point] = [state.positions[twin], state.second_moments[twin]];
            }
            let units = units_at(old_breakpoints, state.positions[olds.start]) - raised as f32;
            slots[0] = [position_of(breakpoints, units), state.second_moments[olds.start]];
        })
    }

    /// Sends the proposal to where the anchor stands.
    pub(super) fn follow_anchor(&self, state: &Iterate) -> Iterate {
        let multipliers = state.multipliers.iter().map(|own| Multiplier { now: [own.now[ANCHOR]; 2], ..*own });
        self.state_with(multipliers.collect(), |place, _, slots| {
            for (own, slot) in slots.iter_mut().zip(self.table.actions.slots(place)) {
                *own = [state.positions[slot], state.second_moments[slot]];
            }
            slots[0][0] = slots[1..].iter().map(|share| share[0].min(1.0)).sum();
        })
    }

    /// `fill(place, whether it is the second list, slots)` writes one action.
    fn state_with(&self, multipliers: Vec<Multiplier>, fill: impl Fn(usize, bool, &mut [Slot]) + Sync) -> Iterate {
        let all = &self.table.actions;
        let mut slots = pages::filled(all.positions(), |_| [0.0; 2]);
        for (number, list) in slots.chunks_mut(self.table.slot_count().max(1)).enumerate() {
            all.for_each(list, |place, slots| fill(place, number > 0, slots));
        }
        let [mut positions, second_moments] = [0, 1].map(|kind| pages::filled(slots.len(), |slot| slots[slot][kind]));
        if all.has_extras() {
            let (first, shares) = positions.split_at_mut(self.table.slot_count());
            all.for_each(first, |place, own| {
                own[0] = position_among(&all.extras[all.slots(place)], &shares[all.slots(place)])
            });
        }
        Iterate { positions, second_moments, multipliers, on_device: None }
    }

    /// The proposal's units above the floor for the action that is alone at `place`. They may lie a little outside the box.
    pub(super) fn proposed(&self, state: &Iterate, place: usize) -> f32 {
        let slots = self.table.actions.slots(place);
        units_at(&self.table.actions.breakpoints[slots.clone()], state.positions[slots.start])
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
