//! What a run found, and what it took.

use super::{Algorithm, Estimator, Options};
use crate::backend::Backend;
use crate::{LimitUse, Measure};
use serde::Serialize;

/// A plan with its estimated profit.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Solution {
    /// The units of each action.
    pub plan: Vec<u32>,
    /// Revenue less cost, from samples that played no part in choosing the plan.
    pub profit: f64,
    /// The true profit is at least this, at the run's confidence.
    pub profit_low: f64,
    /// The true profit is at most this, at the run's confidence.
    pub profit_high: f64,
    /// The expected total value of the nodes that the plan wins, and that no marketing would not.
    pub revenue: f64,
    /// The part of `revenue` from the nodes that the actions win themselves. Without baselines it needs no sample.
    pub revenue_direct: f64,
    /// The rest of `revenue`, from the nodes that only others win.
    pub revenue_word_of_mouth: f64,
    /// The revenue with no marketing, which is no part of `revenue`.
    pub revenue_baseline: f64,
    /// The expected number of nodes that the plan adds to those won with no marketing.
    pub spread: f64,
    /// The cost of the plan, with the cost factor and with expected discounts.
    pub cost: f64,
    /// The part of `cost` that is expected discounts.
    pub discounts: f64,
    /// What the plan uses of the budget, and then of each limit.
    pub limits: Vec<LimitUse>,
    /// How close to the optimum the plan is. `None` from [`evaluate`](crate::evaluate).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub certificate: Option<Certificate>,
    /// The limit that ended the run before it had done what was asked, if one did. The bounds hold all the same.
    pub cut_short: Option<Stop>,
    /// What pruning did, for [`Algorithm::PrunedDoubleGreedy`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pruning: Option<Pruning>,
    /// The sample sizes of [`Schedule::Paper`](crate::Schedule::Paper).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub schedule: Option<PaperSizes>,
    /// What was drawn.
    pub samples: Samples,
    /// What chose the plan. `None` from [`evaluate`](crate::evaluate).
    pub algorithm: Option<Algorithm>,
    /// The methods that bounded the optimum, in the order in which they ran. Empty from [`evaluate`](crate::evaluate).
    pub methods: Vec<Method>,
    /// What the plan was chosen or evaluated with.
    pub estimator: Estimator,
    /// Where the run ended: never [`Backend::Auto`].
    pub backend: Backend,
    /// The adapter or the processor. A software adapter is labelled as one.
    pub device: String,
    /// The seed of the samples.
    pub seed: u64,
    /// Where the time went.
    pub seconds: Seconds,
}

impl Solution {
    /// Whether the plan breaks one of its limits.
    pub(crate) fn breaks(&self, limit: &LimitUse) -> bool {
        /// Expected discounts are estimates, so a limit on a cost that has any holds to within this factor.
        const ESTIMATED: f64 = 1.01;
        let is_estimate = limit.measure == Measure::Cost && self.discounts > 0.0;
        limit.is_broken() && !(is_estimate && limit.used <= ESTIMATED * limit.max)
    }
}

/// Proven bounds on what a plan leaves on the table.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Certificate {
    /// The chance that these bounds and the profit interval all hold.
    pub confidence: f64,
    /// The optimum less the plan's true profit is at most this.
    pub regret: f64,
    /// The true profit ÷ the optimum is at least this: 1 when `regret` is 0, and 0 when nothing is proven.
    pub ratio: f64,
    /// Whether the gap and the precision were both reached.
    pub met: bool,
    /// Why the run ended.
    pub stopped_by: Stop,
}

impl Certificate {
    /// For a plan that earns at least `low`.
    pub(super) fn new(options: &Options, low: f64, regret: f64, is_precise: bool) -> Self {
        let (low, regret) = (low.max(0.0), regret.max(0.0));
        let ratio = if regret == 0.0 { 1.0 } else { low / (low + regret) };
        let met = ratio >= 1.0 - options.gap && is_precise;
        Self { confidence: options.confidence, regret, ratio, met, stopped_by: Stop::Gap }
    }
}

/// A way to bound the optimum, and for [`Algorithm::Certified`] to search for it. The solver picks one by the campaign's
/// shape, and may change it between rounds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Enumeration and branch and bound on a dense table of hazards, for few actions.
    Dense,
    /// Greedy, swaps, and branch and bound on a compressed sample, when few actions are funded or in doubt.
    Sparse,
    /// Stochastic gradient ascent on a relaxation, for many actions.
    Gradient,
    /// Pruning and enumeration, for a [`Strategy`](crate::Strategy).
    BlackBox,
    /// Greedy maximum coverage, which opens a search for seeds.
    Greedy,
}

/// Why a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stop {
    /// The gap and the precision were reached.
    Gap,
    /// The fixed sample was used up.
    Samples,
    /// The algorithm's plan falls short of the best, so more samples would not close the gap.
    Algorithm,
    /// The upper bound on the optimum is loose, so more samples would not close the gap.
    LooseBound,
    /// The optimum is too near 0 for a ratio to be proven.
    NearZero,
    /// The sample reached the size at which a run without a time limit ends.
    SampleLimit,
    /// The time limit passed.
    TimeLimit,
    /// A larger sample would pass the memory limit.
    MemoryLimit,
    /// The caller interrupted the run.
    Interrupt,
}

impl Stop {
    /// Whether a limit or the caller ended the run, and not its own result.
    pub(crate) fn is_limit(self) -> bool {
        matches!(self, Self::SampleLimit | Self::TimeLimit | Self::MemoryLimit | Self::Interrupt)
    }
}

/// The box that pruning left, and the paper's A and B.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Pruning {
    /// The lower corner g°.
    pub low: Vec<u32>,
    /// The upper corner h°.
    pub high: Vec<u32>,
    /// A = f(0) + f(b).
    pub corner_sum_before: f64,
    /// B = f(g°) + f(h°). The paper's guarantee needs B ≥ 0.
    pub corner_sum_after: f64,
}

/// The sample sizes of the paper's Algorithm 3.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PaperSizes {
    /// What Algorithm 4 returned.
    pub opt_estimate: f64,
    /// The ε₂ used.
    pub eps2: f64,
    /// The ε₃ used.
    pub eps3: f64,
    /// θ₁.
    pub theta1: u64,
    /// θ₂. Undefined when `opt_estimate` is not positive.
    pub theta2: Option<u64>,
    /// θ₃. Undefined when `opt_estimate` is not positive.
    pub theta3: Option<u64>,
    /// The sets that the plan was chosen on.
    pub theta: u64,
}

/// What a run drew. A set that was drawn again from its key counts once.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[non_exhaustive]
pub struct Samples {
    /// Reverse-reachable sets.
    pub sets: u64,
    /// Their members.
    pub members: u64,
    /// The sets that the GPU backend left to the host.
    pub finished_on_host: u64,
    /// Forward simulations.
    pub simulations: u64,
}

impl Samples {
    /// With those of another call.
    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            sets: self.sets + other.sets,
            members: self.members + other.members,
            finished_on_host: self.finished_on_host + other.finished_on_host,
            simulations: self.simulations + other.simulations,
        }
    }
}

/// Wall-clock seconds.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Reading the input. The library leaves it 0.
    pub read: f64,
    /// Drawing samples.
    pub sample: f64,
    /// Searching and certifying.
    pub search: f64,
    /// Opening a device, compiling its kernels and checking them, as far as the run waited for that.
    pub start_up: f64,
    /// The device's own time, which overlaps the others. `None` on the CPU, and on a device without timestamps.
    pub kernels: Option<f64>,
    /// The whole run.
    pub total: f64,
}

impl Seconds {
    /// Those of two calls, one after the other.
    pub(crate) fn and(self, later: Self) -> Self {
        Self {
            sample: self.sample + later.sample,
            start_up: self.start_up + later.start_up,
            kernels: self.kernels.into_iter().chain(later.kernels).reduce(|first, second| first + second),
            ..self
        }
        .within(self.total + later.total)
    }

    /// As parts of a run of `total` seconds, whose rest was the search.
    pub(crate) fn within(self, total: f64) -> Self {
        Self { search: (total - self.sample - self.start_up).max(0.0), total, ..self }
    }
}
