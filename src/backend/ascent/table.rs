//! The actions as the kernels read them, and what each can add to the Lagrangian.

use super::rows::{NodeRows, STRIDES};
use super::{FULL_STOP, LIFT, TRIALS};
use crate::backend::job::fresh_id;
use crate::campaign::constraints::Limit;
use bytemuck::{Pod, Zeroable};

/// The factors on the last priced costs at which a step tries how much of the limit it would use.
const TRIAL_FACTORS: [f64; TRIALS] =
    [0.06, 0.25, 0.5, 0.7, 0.85, 0.94, 0.98, 1.0, 1.02, 1.06, 1.18, 1.4, 2.0, 4.0, 16.0, 256.0];

/// The actions that are open in a box of plans, as the kernels read them.
pub(crate) struct ActionTable {
    pub(in crate::backend) id: u64,
    pub rows: NodeRows,
    /// One for each action, and one more for the end of the slots.
    pub actions: Vec<ActionRow>,
    /// By slot: the units above the floor.
    pub breakpoints: Vec<u32>,
    /// The only limit, on the units above the floors. Kernels get its rates of usage and a multiplier, and never its maximum.
    pub limit: Limit,
    pub has_shared: bool,
    /// Some nodes, each with a seed chance that every plan gives it, in units of 1 ÷ [`FULL_STOP`] and below 1.
    /// Walks draw those seeds, so the hazards of their rows leave them out.
    pub sentinels: Vec<(u32, u32)>,
}

#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct ActionRow {
    pub first_slot: u32,
    pub unit_cost: f32,
    /// Its largest rate: about the most that one unit adds to one set.
    pub strength: f32,
    /// 1 if its hazards are concave in the units.
    pub concave: u32,
}

impl ActionTable {
    /// With no limit, no shared action and no sentinel.
    pub(crate) fn new(rows: NodeRows, actions: Vec<ActionRow>, breakpoints: Vec<u32>) -> Self {
        let limit = Limit::on_cost(f64::INFINITY);
        Self { id: fresh_id(), rows, actions, breakpoints, limit, has_shared: false, sentinels: vec![] }
    }

    /// About the memory that steps on a table of this shape take at the least, with their state and their sums.
    pub(crate) fn bytes(nodes: usize, actions: usize, slots: usize, touch_words: usize) -> u64 {
        const NODE_BYTES: usize = 4 * *STRIDES.start() + size_of::<u16>();
        /// A breakpoint, a position and its second moment; the sum of a step, and that of all steps.
        const SLOT_BYTES: usize = 3 * 4 + 2 * 8;
        (NODE_BYTES * nodes + size_of::<ActionRow>() * actions + SLOT_BYTES * slots + 4 * touch_words) as u64
    }

    pub(in crate::backend) fn size(&self) -> u64 {
        Self::bytes(self.rows.row_count(), self.action_count(), self.breakpoints.len(), self.rows.touch_words)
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

    pub(crate) fn action_count(&self) -> usize {
        self.actions.len() - 1
    }

    #[inline(always)]
    pub(crate) fn slots(&self, action: usize) -> std::ops::Range<usize> {
        self.actions[action].first_slot as usize..self.actions[action + 1].first_slot as usize
    }

    /// What a unit of an action uses of the limit.
    #[inline(always)]
    pub(crate) fn unit_usage(&self, action: usize) -> f32 {
        self.limit.per_cost as f32 * self.actions[action].unit_cost + self.limit.per_unit as f32
    }

    /// The largest of an action's [`reduced_profits`] at a multiplier. `sum(slot)` is a breakpoint's term.
    #[inline(always)]
    pub(in crate::backend) fn peak(
        &self,
        action: usize,
        sum: impl Fn(usize) -> f64,
        multiplier: f32,
        rounding: f64,
    ) -> f64 {
        let (slots, row) = (self.slots(action), self.actions[action]);
        let priced_cost = f64::from(row.unit_cost) + f64::from(multiplier) * f64::from(self.unit_usage(action));
        let term = |point| if point == 0 { 0.0 } else { sum(slots.start + point) };
        let profits = reduced_profits(&self.breakpoints[slots.clone()], row.concave != 0, term, priced_cost, rounding);
        profits.fold(0.0, |best, (profit, _)| if profit > best { profit } else { best })
    }

    /// The multipliers of the proposal and the anchor at which their next step just keeps to the limit.
    ///
    /// `usage` is the kernel: what each of the two would use after a step at each of its trial multipliers.
    pub(in crate::backend) fn next_multipliers<E>(
        &self,
        last: [f32; 2],
        usage: impl FnOnce(&[[f32; TRIALS]; 2]) -> Result<[[f64; TRIALS]; 2], E>,
    ) -> Result<[f32; 2], E> {
        let limit = self.limit;
        if !limit.exists() {
            return Ok([0.0; 2]);
        }
        let trials = last.map(|last| TRIAL_FACTORS.map(|factor| limit.scaled_multiplier(last.into(), factor) as f32));
        let usage = usage(&trials)?;
        Ok(std::array::from_fn(|plan| {
            let (trials, usage) = (trials[plan].map(f64::from), usage[plan]);
            let interpolated = |_, multiplier: f64| match trials.partition_point(|&trial| trial <= multiplier) {
                0 => f64::INFINITY,
                TRIALS => 0.0,
                next => {
                    let share = (multiplier - trials[next - 1]) / (trials[next] - trials[next - 1]);
                    usage[next - 1] + share * (usage[next] - usage[next - 1])
                }
            };
            limit.multiplier(limit.max, last[plan].into(), 1, interpolated) as f32
        }))
    }
}

/// What an action can add to the Lagrangian: its term of the tangent bound, less `priced_cost` a unit above the floor.
///
/// For each of its `breakpoints` this is an upper bound over the levels above the one before and up to it, with about the
/// units above the floor at which that is reached. `term(point)` is a breakpoint's, with the relative error `rounding`.
///
/// A term rises with the units. Where it is concave, it also stays under the secants on either side. The one on the
/// right is too steep if the rises were rounded up, which [`LIFT`] makes up for over that many times its own width.
/// `shaders/peaks.wgsl` is the twin.
#[inline(always)]
pub(crate) fn reduced_profits(
    breakpoints: &[u32],
    concave: bool,
    term: impl Fn(usize) -> f64,
    priced_cost: f64,
    rounding: f64,
) -> impl Iterator<Item = (f64, f64)> {
    let (up, down) = (1.0 + rounding, 1.0 - rounding);
    let width = |point: usize| f64::from(breakpoints[point] - breakpoints[point - 1]);
    (0..breakpoints.len()).map(move |point| {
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
    })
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
            let bounds: Vec<_> =
                reduced_profits(&breakpoints, concave, |point| term(breakpoints[point]), cost, 1e-12).collect();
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
