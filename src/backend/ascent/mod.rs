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

mod excerpt;
pub(crate) mod rows;
mod table;

pub(crate) use table::{ActionRow, ActionTable, reduced_profits};

use super::Stoppable;
use super::job::LAST_TANGENT;
use super::worker::{Context, Tally};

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

/// *Russian roulette* begins once a walk's stop weights add up to this, with each cut to the cap so that it takes several
/// members. One walk in 2^`ROULETTE_BITS` then goes on, and what its set leaves unseeded counts that many times. The others end.
pub(super) const ROULETTE_STOP: u32 = FULL_STOP / 4;
pub(super) const ROULETTE_CAP: u32 = FULL_STOP / 10;
pub(super) const ROULETTE_BITS: u32 = 2;

/// That weight as a hazard, which is taken off the set's.
pub(super) const ROULETTE_HAZARD: f32 = ROULETTE_BITS as f32 * std::f32::consts::LN_2;

/// From this tangent point on, the constant of such a set's bound is not negative.
pub(super) const ROULETTE_TANGENT: f32 = 2.75;

/// Past this bet, what is bounded would not be concave in such a set's hazard.
const ROULETTE_BET: f32 = 0.5 / (1 << ROULETTE_BITS) as f32;

/// The step of [`RESERVED`](crate::diffusion::keyed::RESERVED) whose word decides. The root takes those before it.
pub(super) const ROULETTE_DRAW: u32 = 2;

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
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Iterate {
    /// By slot. The proposal's counts breakpoints from the floor. The anchor's is the share with which it takes that breakpoint
    /// or a higher one, and may pass 1 a little.
    pub positions: Vec<f32>,
    /// By slot: the fading sum of the squares of past slopes, as in RMSProp.
    pub second_moments: Vec<f32>,
    /// The limit's multipliers, at which the proposal and the anchor keep to it.
    pub multipliers: [f32; 2],
    /// Names the lists that a device has kept from its last steps. Those here then have the true proposal, an anchor that
    /// stands on it, and older second moments, until they are [fetched](super::Engine::fetch). Steps can go on from either.
    pub on_device: Option<u64>,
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

    /// [`ROULETTE_CAP`], or 0 if its walks have no roulette.
    pub(super) fn roulette_cap(&self) -> u32 {
        if self.bet.is_none_or(|bet| bet <= ROULETTE_BET) { ROULETTE_CAP } else { 0 }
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

    /// Leaves the state where the steps have taken it, here or [on the device](Iterate::on_device), and counts what they have not yet counted.
    fn finish(self: Box<Self>, tally: &mut Tally) -> Stoppable<()>;
}
