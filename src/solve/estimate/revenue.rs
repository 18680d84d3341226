//! The revenue of one plan, on as many fresh sets or simulations as its precision takes.

use super::runs::Launch;
use super::sequential::{self, Growing, Want};
use crate::Result;
use crate::backend::Stoppable;
use crate::solve::call::Call;
use crate::solve::proof::confidence::{MOST_GROWTH, Moments};
use crate::solve::proof::interval::Estimate;
use crate::solve::proof::running::{Allowance, Running};
use crate::solve::stream::Stream;
use crate::solve::{Estimator, Stop};

/// Without a time limit, the most nodes of a whole world that simulations may cost.
const MOST_NODES: f64 = (1u64 << 30) as f64;

pub(crate) struct Revenue<'a> {
    plan: &'a [u32],
    estimator: Estimator,
    running: Running,
    /// Each batch has a stream of its own.
    batches: u32,
    /// Of simulations: how they are run, about how many there will be, and their mean number of nodes.
    launch: Option<Launch>,
    runs_ahead: u64,
    spread: f64,
    cost: f64,
}

/// An estimate, with the spread if it came from simulation.
pub(crate) type Sampled = (Estimate, Option<f64>);

impl<'a> Revenue<'a> {
    /// `guess` is about the mean of a sample.
    pub(crate) fn new(plan: &'a [u32], estimator: Estimator, guess: f64) -> Self {
        let running = Running::near(guess.clamp(0.0, 1.0));
        Self { plan, estimator, running, batches: 0, launch: None, runs_ahead: 0, spread: 0.0, cost: 1.0 }
    }

    /// The moments of a first batch that no estimate uses, and about what one of its samples cost.
    pub(crate) fn trial(call: &mut Call<'_>, plan: &[u32], estimator: Estimator) -> Result<(Moments, f64)> {
        let count = sequential::first_size(call, estimator);
        let mut trial =
            Revenue { batches: u32::MAX, runs_ahead: MOST_GROWTH * count, ..Revenue::new(plan, estimator, 0.0) };
        call.unstoppably(|call| trial.extend(call, count))?;
        Ok((trial.running.moments, trial.cost))
    }

    pub(crate) fn draw(mut self, call: &mut Call<'_>, allowance: Allowance) -> Result<(Sampled, Option<Stop>)> {
        let (problem, precision, first) =
            (call.problem, call.options.precision, sequential::first_size(call, self.estimator));
        self.runs_ahead = allowance.fixed.unwrap_or(MOST_GROWTH * first);
        sequential::grow(call, (&mut self, first), allowance, |sample| {
            let range = if sample.launch.is_some() { problem.world_range() } else { 1.0 };
            let slack = sample.running.slack(range, allowance, problem.rounding);
            let estimate = Estimate::within(problem, sample.plan, sample.running.moments, slack);
            (
                (estimate, sample.launch.as_ref().map(|_| sample.spread)),
                Want::of(estimate.half_width(), precision * estimate.revenue),
            )
        })
    }
}

impl Growing for Revenue<'_> {
    fn extend(&mut self, call: &mut Call<'_>, count: u64) -> Stoppable<()> {
        let batch = if self.estimator == Estimator::MonteCarlo {
            let outcome = call.simulating(Stream::GivenWorlds(self.batches), count, |simulator| {
                let launch = self.launch.take().map_or_else(|| simulator.launch(self.plan, self.runs_ahead), Ok)?;
                Ok(simulator.run(self.launch.insert(launch), 1)?[0])
            })?;
            self.spread += (outcome.spread - self.spread) * count as f64 / (self.running.moments.count + count) as f64;
            self.cost = outcome.cost;
            outcome.moments
        } else {
            self.cost = Call::MEMBER_COST * call.walked(self.plan)? as f64;
            call.moments(self.plan, Stream::Given(self.batches), count)?
        };
        self.running.add(batch, call.problem.rounding);
        self.batches = self.batches.wrapping_add(1);
        Ok(())
    }

    fn outlook(&self, call: &Call<'_>) -> (f64, u64) {
        let is_capped = self.estimator == Estimator::MonteCarlo && call.options.time_limit.is_none();
        (self.cost, if is_capped { (MOST_NODES / self.cost) as u64 } else { call.most_interval_sets() })
    }
}
