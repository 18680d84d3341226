//! Laps: how a backend serves many actions without storing a set. "Laps" in `docs/method.md` has the mathematics.
//!
//! A *lap* draws fresh sets, adds each one's terms of the tangent bound to running sums, forgets it, and then moves
//! every action a step along its sums. Three plans are in play:
//!
//! | plan | what it is | what it is for |
//! |---|---|---|
//! | *reference* | fixed | It is being judged. |
//! | *anchor* | fractional, moved by the bound's slopes | It says where each set takes its tangent. |
//! | *proposal* | fractional, moved by true marginal gains | It is rounded to the next reference. |
//!
//! An action of k knots above its floor has k + 1 *slots* in every list that is by slot. The first is the proposal's,
//! and the others are the anchor's, one for each knot. Money is counted in mean values of a node.

use super::Stoppable;
use super::job::{LAST_TANGENT, fresh_id};
use super::worker::{Context, Tally};
use bytemuck::{Pod, Zeroable};

/// A walk ends once its members' *brakes* add up to this. Its set then counts as seeded for sure.
pub(super) const FULL_BRAKE: u32 = 1 << 15;

/// The hazards at which each plan lets a walk end. The reference's leaves a chance of 6·10⁻⁶, which is a part of the
/// allowance for rounding. The others only cost tightness.
pub(super) const REFERENCE_STOP: f32 = 12.0;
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

/// The prices that are tried at once.
pub(crate) const PRICES: usize = 16;

/// Under a budget, the factors on the last price among which a step looks for the one that spends just the budget.
pub(super) const PRICE_FACTORS: [f32; PRICES] =
    [0.06, 0.25, 0.5, 0.7, 0.85, 0.94, 0.98, 1.0, 1.02, 1.06, 1.18, 1.4, 2.0, 4.0, 16.0, 256.0];

/// The weight of past slopes in the size of a step, and of what one set can add.
pub(super) const NOISE_WEIGHT: f32 = 5.0;
pub(super) const STRENGTH_WEIGHT: f32 = 3.0;

/// What a certain seed adds to the size of the proposal's step. Among such seeds there are many lower peaks, which a
/// bolder step leaves. Weak offers have few, and gain from a calm one.
pub(super) const BOLDNESS: f32 = 1.5;

/// How far past its ends a proposal may run, in knots, so that one unlucky lap does not turn a clear winner.
pub(super) const OVERRUN: f32 = 1.0;

/// In the second word of a touch: its action reaches other nodes too.
pub(crate) const SHARED: u32 = 1 << 31;

/// The actions that are open in a box of plans, as the kernels read them.
pub(crate) struct LapTable {
    #[cfg_attr(not(feature = "gpu"), expect(dead_code, reason = "only a device keeps copies"))]
    pub(super) id: u64,
    /// One for each node, and one more for the end of the touches.
    pub nodes: Vec<NodeRow>,
    /// Node by node, a *touch* for each action that reaches it: the action's first slot, its number of knots with
    /// [`SHARED`], and then the f32 hazard that each knot adds to the floor.
    pub touches: Vec<u32>,
    /// One for each action, and one more for the end of the slots.
    pub actions: Vec<ActionRow>,
    /// By slot: the units above the floor.
    pub knots: Vec<u32>,
    /// What may be spent above the floors.
    pub budget: Option<f32>,
    pub has_shared: bool,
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

impl LapTable {
    pub(crate) fn empty() -> Self {
        let (nodes, touches, actions, knots) = Default::default();
        Self { id: fresh_id(), nodes, touches, actions, knots, budget: None, has_shared: false }
    }

    /// The memory that laps on a table of this shape take at the least, with their state and their sums.
    pub(crate) fn bytes(nodes: usize, actions: usize, slots: usize, touch_words: usize) -> u64 {
        const NODE_BYTES: usize = size_of::<NodeRow>() + size_of::<u16>();
        /// A knot, a position and its noise; the sum of a lap, and that of all laps.
        const SLOT_BYTES: usize = 3 * 4 + 2 * 8;
        (NODE_BYTES * nodes + size_of::<ActionRow>() * actions + SLOT_BYTES * slots + 4 * touch_words) as u64
    }

    pub(super) fn size(&self) -> u64 {
        Self::bytes(self.node_count(), self.action_count(), self.knots.len(), self.touches.len())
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

    /// The [`margins`] of an action. `sum(slot)` is a knot's term.
    #[inline(always)]
    pub(crate) fn margins(
        &self,
        action: usize,
        sum: impl Fn(usize) -> f64,
        unit_cost: f64,
        rounding: f64,
    ) -> impl Iterator<Item = f64> {
        let (slots, concave) = (self.slots(action), self.actions[action].concave != 0);
        margins(&self.knots[slots.clone()], concave, move |knot| sum(slots.start + knot), unit_cost, rounding)
    }
}

/// For each of an action's `knots` after the floor: the most that the levels above the knot before and up to it can
/// add to the bound, less `unit_cost` a unit. `sum(knot)` is a knot's term, with the relative error `rounding`.
///
/// A term rises with the units. Where it is concave, it also stays under the secant of the two knots before.
#[inline(always)]
pub(crate) fn margins(
    knots: &[u32],
    concave: bool,
    sum: impl Fn(usize) -> f64,
    unit_cost: f64,
    rounding: f64,
) -> impl Iterator<Item = f64> {
    let term = move |knot: usize| if knot == 0 { 0.0 } else { sum(knot) };
    let (up, down) = (1.0 + rounding, 1.0 - rounding);
    (1..knots.len()).map(move |knot| {
        let (from, to, top) = (knots[knot - 1], knots[knot], term(knot) * up);
        let mut units = 1.0;
        let mut worth = top;
        if concave && knot > 1 && to - from > 1 {
            let base = term(knot - 1) * up;
            let slope = (base - term(knot - 2) * down) / f64::from(from - knots[knot - 2]);
            if slope > unit_cost {
                units = ((top - base) / slope).clamp(1.0, f64::from(to - from));
            }
            worth = top.min(base + slope * units);
        }
        worth - unit_cost * down * (f64::from(from) + units)
    })
}

/// No knot may be taken more than the one before. Those that would be share their weighted mean, and so move as one.
/// `shares` are an action's slots, of which the first is left alone.
pub(crate) fn pool(shares: &mut [f32], weight: impl Fn(usize) -> f32) {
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
pub(crate) struct LapState {
    /// By slot. The proposal's counts knots from the floor. The anchor's is the share with which it takes that knot
    /// or a higher one, and may pass 1 a little.
    pub positions: Vec<f32>,
    /// By slot: the sum of the squares of past slopes.
    pub noise: Vec<f32>,
    /// The factors on costs at which the proposal and the anchor keep to the budget.
    pub prices: [f32; 2],
}

/// What one lap does.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lap {
    /// Its sets are the first of a stream from `number` × 2³² on.
    pub stream: u64,
    pub number: u32,
    pub sets: u32,
    /// What is bounded is p + `bet` × D² ÷ 2, with D = p − p(reference). `None` if no reference is being judged.
    pub bet: Option<f32>,
    /// A tangent point is found in 2^`sharpness` steps. With more, the bound is tighter but the anchor settles later.
    pub sharpness: u32,
    /// For the proposal and the anchor: the size of a step, and the share of past noise that still counts.
    pub step_sizes: [f32; 2],
    pub retention: [f32; 2],
    /// Whether the brakes are first brought up to date with the positions.
    pub sets_brakes: bool,
}

impl Lap {
    pub(super) fn first_set(&self) -> u64 {
        u64::from(self.number) << 32
    }

    /// The first sets have every stratum of value as a root equally often. The few after them have random roots.
    pub(super) fn stratified(&self, nodes: usize) -> u32 {
        self.sets - self.sets % nodes as u32
    }

    /// The anchor's highest position, at which a certain seed takes the tangent point to [`ANCHOR_STOP`].
    pub(super) fn ceiling(&self) -> f32 {
        (ANCHOR_STOP / MIDDLE_TANGENT).powf(0.5f32.powi(self.sharpness as i32))
    }
}

/// Sums over the sets of all laps so far.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct LapTotals {
    /// The constant of the tangent bound.
    pub intercept: f64,
    /// p(reference), and its square.
    pub chance: f64,
    pub square: f64,
    /// The anchor's price.
    pub price: f64,
}

/// Laps on one worker. Their sums start at 0.
pub(crate) trait Laps {
    fn run(&mut self, context: &mut Context<'_>, lap: &Lap) -> Stoppable<()>;

    fn totals(&mut self) -> Stoppable<LapTotals>;

    /// For each of the rising prices: the sum over the actions of their largest [margin](LapTable::margins), or of 0. That is in
    /// shares of the total value, for sums over `sets` sets.
    fn peaks(&mut self, sets: u64, prices: [f32; PRICES], rounding: f64) -> Stoppable<[f64; PRICES]>;

    /// By slot, in units of 1 ÷ [`SUM_SCALE`].
    fn sums(&mut self) -> Stoppable<Vec<u64>>;

    /// Leaves the state where the laps have taken it, and counts what they have not yet counted.
    fn finish(self: Box<Self>, tally: &mut Tally) -> Stoppable<()>;
}
