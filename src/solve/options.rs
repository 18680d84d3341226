//! What a caller can choose about a run.

use crate::backend::{Backend, Event, Observer};
use crate::{Error, Result};
use serde::Serialize;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

/// How the plan is chosen. Every choice gets a certificate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Algorithm {
    /// Searches for the optimum, and samples until it is proven within the gap.
    #[default]
    Certified,
    /// Iterative pruning, then double greedy (the paper's DGIT).
    #[serde(rename = "dg-ip")]
    PrunedDoubleGreedy,
    /// Double greedy on the whole lattice (the paper's DG).
    #[serde(rename = "dg")]
    DoubleGreedy,
    /// Adds the best unit while one pays.
    Greedy,
    /// Adds random units until one does not pay.
    Random,
}

/// How revenue is estimated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Estimator {
    /// Reverse-reachable sets.
    #[default]
    #[serde(rename = "rr")]
    ReverseReachable,
    /// Forward simulation, on the CPU.
    MonteCarlo,
}

/// How many reverse-reachable sets are drawn.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum Schedule {
    /// Grows the sample until the gap and the precision are met.
    #[default]
    Adaptive,
    /// Chooses on this many sets, and judges on as many fresh ones.
    Fixed(u64),
    /// Chooses on the paper's θ sets (Algorithms 3 and 4), and judges adaptively.
    Paper(PaperSchedule),
}

/// The parameters of the paper's Eq. 16–18. The default is its setting for the small graphs.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct PaperSchedule {
    /// ε₁, the error of the estimate of the optimum, in units of profit.
    pub eps1: f64,
    /// ε₂.
    pub eps2: f64,
    /// ε₃.
    pub eps3: f64,
    /// ε = ε₂ + ε₃/2. When given, the split that needs the fewest sets replaces `eps2` and `eps3`.
    pub eps: Option<f64>,
    /// δ, which is 1 ÷ the failure probability.
    pub delta: f64,
}

impl Default for PaperSchedule {
    fn default() -> Self {
        Self { eps1: 0.1, eps2: 0.1, eps3: 0.1, eps: None, delta: 10.0 }
    }
}

/// The settings of one run. Start from the default and change fields.
///
/// Work on the CPU runs in the current rayon pool, whose size never changes a result.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// How the plan is chosen.
    pub algorithm: Algorithm,
    /// What the algorithm, or [`evaluate`](crate::evaluate), estimates revenue with. A bound on the
    /// regret always comes from reverse-reachable sets.
    pub estimator: Estimator,
    /// The runs of one Monte Carlo estimate.
    pub simulations: u64,
    /// How many reverse-reachable sets are drawn.
    pub schedule: Schedule,
    /// Multiplies every unit cost (the paper's λ).
    pub cost_factor: f64,
    /// Stop once the plan is proven to earn 1 − `gap` of the optimum,
    pub gap: f64,
    /// and the half-width of the profit interval is at most `precision` × revenue.
    pub precision: f64,
    /// The chance that all bounds of the run hold together.
    pub confidence: f64,
    /// Stop after this time, with the best plan so far.
    pub time_limit: Option<Duration>,
    /// The bytes that samples and tables may take. By default, most of the free memory.
    pub memory_limit: Option<u64>,
    /// Where sampling and the heavy sums run.
    pub backend: Backend,
    /// The [number](crate::Adapter::number) of the adapter to use, or else a part of its name in any letter case.
    pub adapter: Option<String>,
    /// Selects the samples.
    pub seed: u64,
    /// Set it from any thread to stop with the best plan so far.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Is told of progress and notices as they happen.
    pub observer: Option<Observer>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            algorithm: Algorithm::default(),
            estimator: Estimator::default(),
            simulations: 2000,
            schedule: Schedule::default(),
            cost_factor: 1.0,
            gap: 0.01,
            precision: 0.01,
            confidence: 0.99,
            time_limit: None,
            memory_limit: None,
            backend: Backend::default(),
            adapter: None,
            seed: 0,
            interrupt: None,
            observer: None,
        }
    }
}

/// The most sets or simulations that can be asked for. Counts up to here are exact in f64.
const MOST_SAMPLES: u64 = 1 << 50;

impl Options {
    pub(crate) fn check(&self) -> Result<()> {
        let need = |holds: bool, name: &str, value: f64, range: &str| match holds {
            true => Ok(()),
            false => Err(Error::input(format!("{name} is {value}"), format!("give a number {range}"))),
        };
        let count = |name, count: u64| need((1..=MOST_SAMPLES).contains(&count), name, count as f64, "from 1 to 2⁵⁰");
        let positive = |name, value: f64| need(value > 0.0 && value.is_finite(), name, value, "above 0");
        need((0.0..=1e100).contains(&self.cost_factor), "the cost factor", self.cost_factor, "of 0 or more")?;
        need((0.0..1.0).contains(&self.gap), "the gap", self.gap, "from 0 to below 1, such as 0.01 for 1%")?;
        positive("the precision", self.precision)?;
        need(
            self.confidence > 0.0 && self.confidence < 1.0,
            "the confidence",
            self.confidence,
            "between 0 and 1, such as 0.99",
        )?;
        count("the number of simulations", self.simulations)?;
        match self.schedule {
            Schedule::Adaptive => Ok(()),
            Schedule::Fixed(sets) => count("the number of samples", sets),
            Schedule::Paper(PaperSchedule { eps1, eps2, eps3, eps, delta }) => {
                [("eps1", eps1), ("eps2", eps2), ("eps3", eps3)]
                    .into_iter()
                    .try_for_each(|(name, eps)| positive(name, eps))?;
                eps.map_or(Ok(()), |eps| need(eps > 0.0 && eps < 0.5, "eps", eps, "between 0 and 0.5"))?;
                need(
                    delta >= 1.0 && delta.is_finite(),
                    "delta",
                    delta,
                    "of 1 or more: it is 1 ÷ the failure probability",
                )
            }
        }
    }

    /// The same options with what is left of a time limit that began at `start`.
    pub(crate) fn since(&self, start: Instant) -> Self {
        let left = |limit: Duration| limit.saturating_sub(start.elapsed()).max(Duration::from_nanos(1));
        Self { time_limit: self.time_limit.map(left), ..self.clone() }
    }

    pub(crate) fn notice(&self, text: &str) {
        if let Some(observer) = &self.observer {
            observer(Event::Notice(text));
        }
    }
}

impl std::fmt::Debug for Options {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Options")
            .field("algorithm", &self.algorithm)
            .field("estimator", &self.estimator)
            .field("schedule", &self.schedule)
            .field("backend", &self.backend)
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}
