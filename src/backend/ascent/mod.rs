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
//!
//! | part of a step | on the CPU, in `cpu/ascent/` | on a GPU, in `shaders/` |
//! |---|---|---|
//! | add the terms of the sets | `contacts.rs` | `contacts.wgsl` |
//! | move every action at the last multipliers | `step.rs` | `steps.wgsl` |
//! | move each limit's multiplier until it is kept, and the actions with it | `multipliers.rs` | `multipliers.wgsl` |
//! | bring the actions back into the box | `step.rs` | `steps.wgsl` |

mod excerpt;
pub(crate) mod limits;
pub(crate) mod rows;
mod table;

pub(crate) use table::{ActionRow, ActionTable, Actions, reduced_profit};

use super::Stoppable;
use super::job::LAST_TANGENT;
use super::worker::{Context, Tally};
use crate::diffusion::{Strata, Turn};
use limits::Multiplier;

/// The order of the two plans wherever they come in pairs.
pub(crate) const PROPOSAL: usize = 0;
pub(crate) const ANCHOR: usize = 1;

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

/// What a term that is not 0 is raised by, in those units. See [`reduced_profit`].
pub(super) const LIFT: u32 = 4;

/// The multipliers that a kernel tries at once.
pub(crate) const TRIALS: usize = 16;

/// The factors on the anchor's mean multipliers, among which a bound takes the lowest.
pub(crate) const BOUND_FACTORS: [f32; TRIALS] =
    [0.0, 0.7, 0.87, 0.95, 0.98, 0.99, 0.995, 0.998, 1.0, 1.002, 1.005, 1.01, 1.02, 1.05, 1.15, 1.4];

/// A step takes no priced cost as higher than this, so that f32 holds its square.
pub(super) const DEAREST: f32 = 1e15;

/// A slope is relative to the increment's priced cost. Where two choices cost nearly the same, that counts as at least this
/// part of the mean so far.
pub(super) const LEAST_SCALE: f32 = 0.25;

/// An increment that adds less than this part to the seed chance tells the proposal nothing.
pub(super) const FLAT: f32 = 1e-4;

/// The weight of past slopes in the size of a step, and of what one set can add.
pub(super) const MOMENT_WEIGHT: f32 = 5.0;
pub(super) const STRENGTH_WEIGHT: f32 = 3.0;

/// What a certain seed adds to the size of the proposal's step. Among such seeds there are many lower peaks, which a
/// bolder step leaves. Weak offers have few, and gain from a calm one.
pub(super) const BOLDNESS: f32 = 1.5;

/// How far past its ends a proposal may run, in breakpoints, so that one unlucky step does not turn a clear winner.
pub(super) const OVERRUN: f32 = 1.0;

/// The proposal's position that has about the seed chance of its `shares`, on an increment that is not [`FLAT`]. Both lists
/// are an action's slots.
#[inline(always)]
pub(crate) fn position_among(extras: &[[f32; 2]], shares: &[f32]) -> f32 {
    let rise = |point: usize| extras[point][0] - extras[point - 1][0];
    let mean: f32 = (1..shares.len()).map(|point| shares[point].clamp(0.0, 1.0) * rise(point)).sum();
    let mut position = None;
    for point in (1..shares.len()).filter(|&point| rise(point) > FLAT * extras[point][0]) {
        if position.is_none() || extras[point - 1][0] <= mean {
            let most = if point + 1 < shares.len() { 1.0 - FLAT } else { 1.0 };
            position = Some((point - 1) as f32 + ((mean - extras[point - 1][0]) / rise(point)).clamp(0.0, most));
        }
    }
    position.unwrap_or(0.0)
}

/// Where the anchor and the proposal stand.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Iterate {
    /// By slot. The proposal's counts breakpoints from the floor. The anchor's is the share with which it takes that breakpoint
    /// or a higher one, and may pass 1 a little.
    ///
    /// Where a table has [extras](Actions::extras), the best level need not lie next to a good one. The proposal then has
    /// such shares too, in a second list by slot after the first, and its position only [follows them](position_among).
    pub positions: Vec<f32>,
    /// For each of those: the fading sum of the squares of past slopes, as in RMSProp.
    pub second_moments: Vec<f32>,
    /// By limit.
    pub multipliers: Vec<Multiplier>,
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
    /// The cycles of roots after which each part of each stratum has had its turn: a power of two.
    pub period: u32,
    /// What is bounded is p + `bet` × D² ÷ 2, with D = p − p(reference). `None` if no reference is being judged.
    pub bet: Option<f32>,
    /// A tangent point is found in 2^`sharpness` steps. With more, the bound is tighter but the anchor settles later.
    pub sharpness: u32,
    /// For the proposal and the anchor: the size of a step, and the share of the second moments that still counts.
    pub step_sizes: [f32; 2],
    pub retention: [f32; 2],
    /// The times that each multiplier moves, and the weight of the anchor's last ones in their means.
    pub sweeps: u32,
    pub mean_share: f32,
    /// Whether the stop weights are first brought up to date with the positions.
    pub sets_stop_weights: bool,
}

impl Step {
    /// A first step that calls on every part of a worker.
    pub(crate) fn plain(stream: u64, sets: u32) -> Self {
        Self {
            stream,
            number: 0,
            sets,
            period: 1,
            bet: Some(ROULETTE_BET),
            sharpness: 3,
            step_sizes: [1.0, 0.5],
            retention: [1.0, 0.9],
            sweeps: 2,
            mean_share: 1.0,
            sets_stop_weights: true,
        }
    }

    pub(super) fn first_set(&self) -> u64 {
        u64::from(self.number) << 32
    }

    /// Those of its sets from `first` on. It has every stratum of value as a root equally often, and the few sets after
    /// those have random roots.
    pub(crate) fn strata(&self, nodes: usize, first: u32) -> Strata {
        let (nodes, mask) = (nodes as u32, (self.period - 1).reverse_bits());
        let cycle = self.number.wrapping_mul(self.sets / nodes).wrapping_add(first / nodes);
        let sets = (self.sets - self.sets % nodes).saturating_sub(first);
        Strata { first: first % nodes, sets, turn: Turn { cycle, mask } }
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
}

impl SetTotals {
    pub(super) fn add(&mut self, [intercept, chance, square, square_lead]: [f64; 4]) {
        self.intercept += intercept;
        self.chance += chance;
        self.square += square;
        self.square_lead += square_lead;
    }
}

/// Steps on one worker. Their sums start at 0.
pub(crate) trait Ascent {
    fn run(&mut self, context: &mut Context<'_>, step: &Step) -> Stoppable<()>;

    fn totals(&mut self) -> Stoppable<SetTotals>;

    /// The anchor's mean multipliers, and for each of the [`BOUND_FACTORS`] on them the sum of all actions' largest
    /// [reduced profits](Actions::reduced_profits). That is in shares of the total value, for sums over `sets` sets.
    fn lagrangian(&mut self, sets: u64, rounding: f64) -> Stoppable<(Vec<f32>, [f64; TRIALS])>;

    /// By slot, in units of 1 ÷ [`SUM_SCALE`].
    fn sums(&mut self) -> Stoppable<&[u64]>;

    /// Leaves the state where the steps have taken it, here or [on the device](Iterate::on_device), and counts what they have not yet counted.
    fn finish(self: Box<Self>, tally: &mut Tally) -> Stoppable<()>;
}
