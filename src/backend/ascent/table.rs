//! The actions as the kernels read them, and what each can add to the Lagrangian.

use super::limits::Limits;
use super::rows::{NodeRows, STRIDES};
use super::{FULL_STOP, LIFT};
use crate::backend::job::fresh_id;
use crate::pages::pieces;
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use std::ops::Range;

/// The actions that are open in a box of plans, as the kernels read them.
pub(crate) struct ActionTable {
    pub(in crate::backend) id: u64,
    pub rows: NodeRows,
    pub actions: Actions,
    pub limits: Limits,
    pub has_shared: bool,
    /// Some nodes, each with a seed chance that every plan gives it, in units of 1 ÷ [`FULL_STOP`] and below 1.
    /// Walks draw those seeds, so the hazards of their rows leave them out.
    pub sentinels: Vec<(u32, u32)>,
}

/// The part of a table that is by action. A breakpoint costs its units times the unit cost, plus any extra, and uses a
/// limit in the same way. All of it counts from the floor.
#[derive(Default)]
pub(crate) struct Actions {
    /// One for each action, and one more for the ends of the lists.
    pub heads: Vec<ActionRow>,
    /// By slot: the units.
    pub breakpoints: Vec<u32>,
    /// By slot, unless all costs and limits are linear: the chance to seed a customer, and the extra cost.
    pub extras: Vec<[f32; 2]>,
    /// Action by action, for each of its limits: the limit's number, the f32 usage of a unit, and if there are extras that
    /// of each breakpoint.
    pub uses: Vec<u32>,
}

#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct ActionRow {
    pub first_slot: u32,
    pub first_use: u32,
    pub unit_cost: f32,
    /// Its largest rate: about the most that one unit adds to one set.
    pub strength: f32,
    /// 1 if its hazards are concave in the units.
    pub concave: u32,
}

impl Actions {
    /// The head of an action whose lists would come next.
    pub(crate) fn next_head(&self) -> ActionRow {
        ActionRow {
            first_slot: self.breakpoints.len() as u32,
            first_use: self.uses.len() as u32,
            ..ActionRow::default()
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.heads.len() - 1
    }

    #[inline(always)]
    pub(crate) fn slots(&self, action: usize) -> Range<usize> {
        self.slots_of(action..action + 1)
    }

    #[inline(always)]
    pub(crate) fn slots_of(&self, actions: Range<usize>) -> Range<usize> {
        self.heads[actions.start].first_slot as usize..self.heads[actions.end].first_slot as usize
    }

    /// The actions in parts for the threads. The cuts depend on no thread count.
    pub(crate) fn chunks(&self) -> Vec<Range<usize>> {
        const CHUNK: usize = 2048;
        (0..self.count()).step_by(CHUNK).map(|first| first..self.count().min(first + CHUNK)).collect()
    }

    /// Calls `work(action, its slots)` on a list by slot, on all threads.
    pub(crate) fn for_each<T: Send>(&self, list: &mut [T], work: impl Fn(usize, &mut [T]) + Sync) {
        let lengths = self.chunks().into_iter().map(|actions| self.slots_of(actions).len());
        pieces(list, lengths).into_par_iter().zip(self.chunks()).for_each(|((first, list), actions)| {
            actions.for_each(|action| {
                work(action, &mut list[self.slots(action).start - first..self.slots(action).end - first])
            });
        });
    }

    #[inline(always)]
    pub(crate) fn has_extras(&self) -> bool {
        !self.extras.is_empty()
    }

    /// The length of the lists of an [`Iterate`](super::Iterate).
    pub(crate) fn positions(&self) -> usize {
        self.breakpoints.len() + self.extras.len()
    }

    /// The word at which each of an action's limits starts.
    #[inline(always)]
    pub(in crate::backend) fn uses_of(&self, action: usize) -> impl Iterator<Item = usize> + use<> {
        let step = 2 + if self.has_extras() { self.slots(action).len() - 1 } else { 0 };
        let (mut next, end) = (self.heads[action].first_use as usize, self.heads[action + 1].first_use as usize);
        std::iter::from_fn(move || (next < end).then_some(next).inspect(|_| next += step))
    }

    /// The extra usage of a breakpoint, of the limit at `word`.
    #[inline(always)]
    pub(in crate::backend) fn extra_usage(&self, word: usize, point: usize) -> f32 {
        if self.has_extras() && point > 0 { f32::from_bits(self.uses[word + 1 + point]) } else { 0.0 }
    }

    /// A unit's cost, and what its limits charge for it at their `multiplier`.
    #[inline(always)]
    pub(crate) fn unit_price(&self, action: usize, multiplier: impl Fn(usize) -> f32) -> [f32; 2] {
        let mut charge = 0.0;
        for word in self.uses_of(action) {
            charge += multiplier(self.uses[word] as usize) * f32::from_bits(self.uses[word + 1]);
        }
        [self.heads[action].unit_cost, charge]
    }

    /// The same for the extras of a breakpoint.
    #[inline(always)]
    pub(crate) fn extra_price(&self, action: usize, point: usize, multiplier: impl Fn(usize) -> f32) -> [f32; 2] {
        let Some(&[_, cost]) = self.extras.get(self.heads[action].first_slot as usize + point) else { return [0.0; 2] };
        let charge = |word: usize| multiplier(self.uses[word] as usize) * self.extra_usage(word, point);
        [cost, self.uses_of(action).map(charge).sum()]
    }

    /// The whole priced cost of a breakpoint.
    pub(crate) fn priced_cost(&self, action: usize, point: usize, multipliers: &[f32]) -> f64 {
        let [unit, extra] =
            [self.unit_price(action, |own| multipliers[own]), self.extra_price(action, point, |own| multipliers[own])];
        let units = self.breakpoints[self.slots(action).start + point];
        f64::from(unit[0] + unit[1]) * f64::from(units) + f64::from(extra[0] + extra[1])
    }

    /// A breakpoint's [`reduced_profit`] at each of some factors on the multipliers. `sum(slot)` is its term.
    #[inline(always)]
    pub(crate) fn reduced_profits<const N: usize>(
        &self,
        (action, point, sum): (usize, usize, impl Fn(usize) -> f64),
        (multipliers, factors): (&[f32], [f32; N]),
        rounding: f64,
    ) -> [f64; N] {
        let (slots, multiplier) = (self.slots(action), |limit: usize| multipliers[limit]);
        let (unit, extra) = (self.unit_price(action, multiplier), self.extra_price(action, point, multiplier));
        let curve = (&self.breakpoints[slots.clone()], self.heads[action].concave != 0);
        let (term, mut profits) = (|point| if point == 0 { 0.0 } else { sum(slots.start + point) }, [0.0; N]);
        let priced = |[cost, charge]: [f32; 2], at: usize| f64::from(cost + factors[at] * charge);
        // With no level between, all factors are one vector.
        if point > 0 && curve.0[point] - curve.0[point - 1] == 1 {
            let (top, units) = (term(point) * (1.0 + rounding), f64::from(curve.0[point]));
            (0..N).for_each(|at| profits[at] = top - (priced(unit, at) * units + priced(extra, at)) * (1.0 - rounding));
            return profits;
        }
        for (at, profit) in profits.iter_mut().enumerate() {
            *profit =
                reduced_profit(curve, point, term, priced(unit, at), rounding).0 - priced(extra, at) * (1.0 - rounding);
        }
        profits
    }
}

impl ActionTable {
    /// With no shared action and no sentinel. `slack` is what the proposal and the anchor may use of each limit.
    pub(crate) fn new(rows: NodeRows, actions: Actions, slack: &[[f32; 2]]) -> Self {
        let limits = Limits::of(&actions, slack);
        Self { id: fresh_id(), rows, actions, limits, has_shared: false, sentinels: vec![] }
    }

    /// About the memory that steps on a table of these actions take at the least, with their state and their sums.
    pub(crate) fn bytes(nodes: usize, actions: &Actions, touch_words: usize) -> u64 {
        const NODE_BYTES: usize = 4 * *STRIDES.start() + size_of::<u16>();
        /// A breakpoint, the sum of a step, and that of all steps.
        const SLOT_BYTES: usize = 4 + 2 * 8;
        let state = 4 * actions.positions() * if actions.uses.is_empty() { 2 } else { 3 };
        let lists = size_of_val(&actions.heads[..]) + size_of_val(&actions.extras[..]) + 6 * actions.uses.len();
        (NODE_BYTES * nodes + SLOT_BYTES * actions.breakpoints.len() + state + lists + 4 * touch_words) as u64
    }

    pub(in crate::backend) fn size(&self) -> u64 {
        Self::bytes(self.rows.row_count(), &self.actions, self.rows.touch_words)
    }

    pub(crate) fn slot_count(&self) -> usize {
        self.actions.breakpoints.len()
    }

    /// About the work for a member of a set, as a multiple of that for one whose touches fit its row.
    pub(crate) fn density(&self) -> u64 {
        (self.rows.touch_words / self.rows.row_count() / *STRIDES.end()).max(1) as u64
    }

    pub(crate) fn node_count(&self) -> usize {
        self.rows.node_count()
    }

    /// The stop weights of the sentinels.
    pub(in crate::backend) fn sentinel_weights(&self) -> impl Iterator<Item = (u32, u32)> {
        self.sentinels.iter().filter(|sentinel| sentinel.1 > 0).map(|&(node, chance)| (node, FULL_STOP + chance))
    }
}

/// What an action can add to the Lagrangian: its term of the tangent bound, less `priced_cost` a unit above the floor.
///
/// This is an upper bound over the levels above the breakpoint before `point` and up to it, with about the units above the
/// floor at which that is reached. `term(point)` is a breakpoint's, with the relative error `rounding`.
///
/// A term rises with the units. Where it is `concave`, it also stays under the secants on either side. The one on the
/// right is too steep if the rises were rounded up, which [`LIFT`] makes up for over that many times its own width.
/// `shaders/lagrangian.wgsl` is the twin.
#[inline(always)]
pub(crate) fn reduced_profit(
    (breakpoints, concave): (&[u32], bool),
    point: usize,
    term: impl Fn(usize) -> f64,
    priced_cost: f64,
    rounding: f64,
) -> (f64, f64) {
    let (up, down) = (1.0 + rounding, 1.0 - rounding);
    let width = |point: usize| f64::from(breakpoints[point] - breakpoints[point - 1]);
    let (top, cost, end) = (term(point) * up, priced_cost * down, f64::from(breakpoints[point] - breakpoints[0]));
    if point == 0 || width(point) == 1.0 {
        return (top - cost * end, end);
    }
    // Both lines are in the units that are left out, from 0 to `most`: one falls from `top`, and one to `base`.
    let (most, base) = (width(point) - 1.0, term(point - 1) * up);
    let has_right = concave && point + 1 < breakpoints.len() && most <= f64::from(LIFT) * width(point + 1);
    let right = if has_right { ((term(point + 1) * down - top) / width(point + 1)).max(0.0) } else { 0.0 };
    let left = if concave && point > 1 { (base - term(point - 2) * down) / width(point - 1) } else { f64::MAX };
    if right >= cost {
        return (top - cost * end, end);
    }
    let crossing = width(point) - (top - right * width(point) - base) / (left - right);
    let fewer = if left <= cost { most } else { crossing.clamp(0.0, most) };
    let worth = (top - right * fewer).min(base + left * (width(point) - fewer));
    (worth - cost * (end - fewer), end - fewer)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_level_between_breakpoints_passes_its_reduced_profit_and_secants_keep_that_tight() {
        let (breakpoints, term) =
            ([0, 1, 9, 25, 33, 37, 39, 40, 41, 45, 57, 400], |units: u32| f64::from(units).sqrt());
        for (concave, cost) in
            [true, false].into_iter().flat_map(|concave| [0.0, 0.03, 0.079, 0.3, 2.0].map(|cost| (concave, cost)))
        {
            let bound =
                |point| reduced_profit((&breakpoints, concave), point, |own| term(breakpoints[own]), cost, 1e-12);
            let bounds = Vec::from_iter((0..breakpoints.len()).map(bound));
            for units in 0..=400 {
                let (bound, _) = bounds[breakpoints.partition_point(|&level| level < units)];
                assert!(bound >= term(units) - cost * f64::from(units), "{units} units at {cost}");
            }
            // At this cost the best level is 40, where the breakpoints are dense.
            let peak = bounds.iter().map(|bound| bound.0).fold(0.0, f64::max);
            assert!(cost != 0.079 || concave == (peak < 1.001 * (term(40) - 40.0 * cost)), "{peak}");
        }
    }
}
