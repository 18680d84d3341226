//! Mini-batch gradient ascent, with which a backend serves many actions and stores no set. "The gradient method" in
//! `docs/method.md` has the mathematics.
//!
//! A *step* draws a mini-batch of fresh sets, adds each one's terms of the tangent bound to running sums, forgets it,
//! and then moves every action along its sums. Three plans are in play:
//!
//! | plan | what it is | what it is for |
//! |---|---|---|
//! | *reference* | fixed | It is being judged. |
//! | *anchor* | fractional, moved by the bound's slopes | It says where each set takes its tangent. |
//! | *proposal* | fractional, moved by true marginal gains | It is rounded to the next reference. |
//!
//! An action of k breakpoints above its floor has k + 1 *slots* in every list that is by slot. The first is the
//! proposal's, and the others are the anchor's, one for each breakpoint. Money is counted in mean values of a node.

use super::Stoppable;
use super::job::{LAST_TANGENT, fresh_id};
use super::worker::{Context, Tally};
use crate::campaign::constraints::Limit;
use bytemuck::{Pod, Zeroable};

/// A walk ends once its members' *stop weights* add up to this. Its set then counts as seeded for sure.
///
/// A sentinel's stop weight is this plus its [chance](ActionTable::sentinels). It counts in full if its node is drawn as a seed,
/// and else not at all.
pub(crate) const FULL_STOP: u32 = 1 << 15;

/// The hazards at which each plan lets a walk end. The reference's leaves a chance of 6·10⁻⁶, which is a part of the
/// allowance for rounding. The others only cost tightness.
pub(crate) const REFERENCE_STOP: f32 = 12.0;
pub(super) const ANCHOR_STOP: f32 = 8.0;
pub(super) const PROPOSAL_STOP: f32 = 12.0;

/// Where the search for a set's tangent point starts. A certain seed gets half of the set's credit there.
pub(super) const MIDDLE_TANGENT: f32 = 1.7;

/// Far past [`LAST_TANGENT`], and small enough to be squared in f32.
pub(super) const FAR_TANGENT: f32 = 1000.0 * LAST_TANGENT;

/// In a set of up to this many members, those of one action are taken together, which is tighter.
pub(super) const MERGED_MEMBERS: u32 = 64;

/// The sums by slot are integers, in units of 1 ÷ this, so that they depend on no order. Terms are rounded up.
pub(crate) const SUM_SCALE: f32 = (1 << 24) as f32;

#[inline(always)]
pub(super) fn in_sets(sum: u64) -> f32 {
    sum as f32 / SUM_SCALE
}

/// What a term that is not 0 is raised by, in those units. See [`reduced_profits`].
pub(super) const LIFT: u32 = 4;

/// The multipliers that a kernel tries at once.
pub(crate) const TRIALS: usize = 16;

/// The factors on the last priced costs at which a step tries how much of the limit it would use.
const TRIAL_FACTORS: [f64; TRIALS] =
    [0.06, 0.25, 0.5, 0.7, 0.85, 0.94, 0.98, 1.0, 1.02, 1.06, 1.18, 1.4, 2.0, 4.0, 16.0, 256.0];

/// A slope is relative to the priced cost, which counts as at least this × (the action's strength + this).
pub(super) const LEAST_PRICE: f32 = 1e-6;

/// The weight of past slopes in the size of a step, and of what one set can add.
pub(crate) const MOMENT_WEIGHT: f32 = 5.0;
pub(crate) const STRENGTH_WEIGHT: f32 = 3.0;

/// What a certain seed adds to the size of the proposal's step. Among such seeds there are many lower peaks, which a
/// bolder step leaves. Weak offers have few, and gain from a calm one.
pub(crate) const BOLDNESS: f32 = 1.5;

/// How far past its ends a proposal may run, in breakpoints, so that one unlucky step does not turn a clear winner.
pub(crate) const OVERRUN: f32 = 1.0;

/// In the second word of a touch: its action reaches other nodes too.
pub(crate) const SHARED: u32 = 1 << 31;

/// The actions that are open in a box of plans, as the kernels read them.
pub(crate) struct ActionTable {
    #[cfg_attr(not(feature = "gpu"), expect(dead_code, reason = "only a device keeps copies"))]
    pub(super) id: u64,
    /// One for each node, and one more for the end of the touches.
    pub nodes: Vec<NodeRow>,
    /// Node by node, a *touch* for each action that reaches it: the action's first slot, its number of breakpoints with
    /// [`SHARED`], and then the f32 hazard that each breakpoint adds to the floor.
    pub touches: Vec<u32>,
    /// One for each action, and one more for the end of the slots.
    pub actions: Vec<ActionRow>,
    /// By slot: the units above the floor.
    pub breakpoints: Vec<u32>,
    /// The only limit, on the units above the floors. Kernels get its rates of usage and a multiplier, and never its maximum.
    pub limit: Limit,
    pub has_shared: bool,
    /// Some nodes, each with a seed chance that every plan gives it, in units of 1 ÷ [`FULL_STOP`] and below 1. Walks draw
    /// those seeds, so the hazards of their rows leave them out.
    pub sentinels: Vec<(u32, u32)>,
}

#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct NodeRow {
    pub first_touch: u32,
    /// The node's hazard at the box's lower corner, and under the reference.
    pub floor: f32,
    pub reference: f32,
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
    pub(crate) fn empty() -> Self {
        let (nodes, touches, actions, breakpoints) = Default::default();
        Self {
            id: fresh_id(),
            nodes,
            touches,
            actions,
            breakpoints,
            limit: Limit::on_cost(f64::INFINITY),
            has_shared: false,
            sentinels: vec![],
        }
    }

    /// The memory that steps on a table of this shape take at the least, with their state and their sums.
    pub(crate) fn bytes(nodes: usize, actions: usize, slots: usize, touch_words: usize) -> u64 {
        const NODE_BYTES: usize = size_of::<NodeRow>() + size_of::<u16>();
        /// A breakpoint, a position and its second moment; the sum of a step, and that of all steps.
        const SLOT_BYTES: usize = 3 * 4 + 2 * 8;
        (NODE_BYTES * nodes + size_of::<ActionRow>() * actions + SLOT_BYTES * slots + 4 * touch_words) as u64
    }

    pub(super) fn size(&self) -> u64 {
        Self::bytes(self.node_count(), self.action_count(), self.breakpoints.len(), self.touches.len())
    }

    /// The words of a node's touches.
    #[inline(always)]
    pub(super) fn touches_of(&self, node: u32) -> &[u32] {
        &self.touches
            [self.nodes[node as usize].first_touch as usize..self.nodes[node as usize + 1].first_touch as usize]
    }

    pub(crate) fn node_count(&self) -> usize {
        self.nodes.len() - 1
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
    pub(super) fn peak(&self, action: usize, sum: impl Fn(usize) -> f64, multiplier: f32, rounding: f64) -> f64 {
        let (slots, row) = (self.slots(action), self.actions[action]);
        let priced_cost = f64::from(row.unit_cost) + f64::from(multiplier) * f64::from(self.unit_usage(action));
        let term = |point| if point == 0 { 0.0 } else { sum(slots.start + point) };
        let profits = reduced_profits(&self.breakpoints[slots.clone()], row.concave != 0, term, priced_cost, rounding);
        profits.fold(0.0, |best, (profit, _)| if profit > best { profit } else { best })
    }

    /// The multipliers of the proposal and the anchor at which their next step just keeps to the limit.
    ///
    /// `usage` is the kernel: what each of the two would use after a step at each of its trial multipliers.
    pub(super) fn next_multipliers<E>(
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

/// Pools adjacent violators, so that no breakpoint is taken more than the one before.
/// `shares` are an action's slots, of which the first is left alone.
pub(super) fn isotonic_projection(shares: &mut [f32], weight: impl Fn(usize) -> f32) {
    for last in 2..shares.len() {
        let (mut first, mut mean, mut total) = (last, shares[last], weight(last));
        while first > 1 && shares[first - 1] < mean {
            first -= 1;
            total += weight(first);
            mean += (shares[first] - mean) * weight(first) / total;
        }
        shares[first..=last].fill(mean);
    }
}

/// Where the anchor and the proposal stand.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Iterate {
    /// By slot. The proposal's counts breakpoints from the floor. The anchor's is the share with which it takes that breakpoint
    /// or a higher one, and may pass 1 a little.
    pub positions: Vec<f32>,
    /// By slot: the fading sum of the squares of past slopes, as in RMSProp.
    pub second_moments: Vec<f32>,
    /// The limit's multipliers, at which the proposal and the anchor keep to it.
    pub multipliers: [f32; 2],
}

/// What one step does.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Step {
    /// Its sets are the first of a stream from `number` × 2³² on.
    pub stream: u64,
    pub number: u32,
    pub sets: u32,
    /// What is bounded is p + `bet` × D² ÷ 2, with D = p − p(reference). `None` if no reference is being judged.
    pub bet: Option<f32>,
    /// A tangent point is found in 2^`sharpness` steps. With more, the bound is tighter but the anchor settles later.
    pub sharpness: u32,
    /// For the proposal and the anchor: the size of a step, and the share of the second moments that still counts.
    pub step_sizes: [f32; 2],
    pub retention: [f32; 2],
    /// Whether the stop weights are first brought up to date with the positions.
    pub sets_stop_weights: bool,
}

impl Step {
    pub(super) fn first_set(&self) -> u64 {
        u64::from(self.number) << 32
    }

    /// The first sets have every stratum of value as a root equally often. The few after them have random roots.
    pub(super) fn stratified(&self, nodes: usize) -> u32 {
        self.sets - self.sets % nodes as u32
    }

    /// The anchor's highest position, at which a certain seed takes the tangent point to [`ANCHOR_STOP`].
    pub(crate) fn ceiling(&self) -> f32 {
        (ANCHOR_STOP / MIDDLE_TANGENT).powf(0.5f32.powi(self.sharpness as i32))
    }
}

/// Sums over the sets of all steps so far.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct SetTotals {
    /// The constant of the tangent bound.
    pub intercept: f64,
    /// p(reference), and its square.
    pub chance: f64,
    pub square: f64,
    /// The square of p at the tangent point less p(reference), which sizes the next bet.
    pub square_lead: f64,
    /// The anchor's multiplier.
    pub multiplier: f64,
}

/// Is given the sums of a mini-batch by slot, in sets, and moves the positions.
pub(crate) type Mover<'a> = &'a mut dyn FnMut(&[f32], &mut [f32]);

/// Steps on one worker. Their sums start at 0.
pub(crate) trait Ascent {
    fn run(&mut self, context: &mut Context<'_>, step: &Step) -> Stoppable<()>;

    /// A step in which the host moves the positions, in the kernel's place.
    fn run_with(&mut self, context: &mut Context<'_>, step: &Step, mover: Mover<'_>) -> Stoppable<()>;

    fn totals(&mut self) -> Stoppable<SetTotals>;

    /// For each of the rising multipliers: the sum of all actions' [peaks](ActionTable::peak). That is in shares of the
    /// total value, for sums over `sets` sets.
    fn peaks(&mut self, sets: u64, multipliers: [f32; TRIALS], rounding: f64) -> Stoppable<[f64; TRIALS]>;

    /// By slot, in units of 1 ÷ [`SUM_SCALE`].
    fn sums(&mut self) -> Stoppable<&[u64]>;

    /// Leaves the state where the steps have taken it, and counts what they have not yet counted.
    fn finish(self: Box<Self>, tally: &mut Tally) -> Stoppable<()>;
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
