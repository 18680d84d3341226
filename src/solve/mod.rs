//! Solving.
mod options;
mod solution;
use crate::{Campaign, Diffusion, Result};
pub use options::{Algorithm, Estimator, Options, PaperSchedule, Schedule};
pub use solution::{Certificate, PaperSizes, Pruning, Samples, Seconds, Solution, Stop};

/// Finds the most profitable plan, and proves how close to the optimum it is.
pub fn solve(_: &Diffusion, _: &Campaign, _: &Options) -> Result<Solution> {
    todo!()
}

/// Estimates the profit of a given plan.
pub fn evaluate(_: &Diffusion, _: &Campaign, _plan: &[u32], _: &Options) -> Result<Solution> {
    todo!()
}

/// The runs that Theorem 3 asks for, so that a Monte Carlo estimate of `plan`'s spread is within a
/// factor 1 ± `gamma` of the truth, except with probability `failure` (the theorem's δ).
pub fn simulations_needed(_: &Campaign, _plan: &[u32], _gamma: f64, _failure: f64) -> Result<u64> {
    todo!()
}

/// A plan as an algorithm left it, before any certificate that the algorithm does not need.
pub(crate) struct Choice {
    pub plan: Vec<u32>,
    pub pruning: Option<Pruning>,
    /// The algorithm's own run, without the start of the device.
    pub seconds: f64,
    /// Whether a limit or an interrupt cut the run short.
    pub cut_short: Option<Stop>,
}

/// Runs the algorithm of `options` alone.
pub(crate) fn choose(_: &Diffusion, _: &Campaign, _: &Options) -> Result<Choice> {
    todo!()
}

/// The revenue of each plan on one sample of `sets` sets that no algorithm sees. It ignores the time
/// limit and interrupts.
pub(crate) fn revenues(_: &Diffusion, _: &Campaign, _plans: &[Vec<u32>], _sets: u64, _: &Options) -> Result<Vec<f64>> {
    todo!()
}
