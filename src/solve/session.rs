//! What every kind of run shares: checked options, an engine, its streams, and the final record.

use super::confidence::Moments;
use super::problem::Problem;
use super::simulate::Simulator;
use super::{Options, Samples, Seconds, Solution, Stop};
use crate::backend::gpu::Request;
use crate::backend::source::{Source, Span};
use crate::backend::{Engine, Halt, Run, Watch};
use crate::campaign::Values;
use crate::diffusion::Roots;
use crate::{Diffusion, Error, Result};
use std::time::Instant;

/// The independent streams of samples of one seed.
#[derive(Debug, Clone, Copy)]
pub(super) enum Stream {
    /// A fixed sample.
    Fixed,
    /// The sample that doubles.
    Doubling,
    /// Algorithm 4's sample, and Algorithm 3's.
    OptEstimate,
    Paper,
    /// The worlds that an algorithm simulates, and those that estimate a spread.
    Worlds,
    Spread,
    /// The sample that plans are compared on.
    Comparison,
    /// The sample for the profit interval of one round.
    Fresh(u32),
    /// The sets of one round of `evaluate`, and its worlds. A plan that `solve` saved has seen none of them.
    Given(u32),
    GivenWorlds(u32),
}

impl Stream {
    pub(super) fn number(self) -> u64 {
        match self {
            Self::Fixed => 0,
            Self::Doubling => 1,
            Self::OptEstimate => 2,
            Self::Paper => 3,
            Self::Worlds => 4,
            Self::Spread => 5,
            Self::Comparison => 6,
            Self::Fresh(round) => 1 << 32 | u64::from(round),
            Self::Given(round) => 2 << 32 | u64::from(round),
            Self::GivenWorlds(round) => 3 << 32 | u64::from(round),
        }
    }

    /// Its first `sets` sets.
    pub(super) fn first(self, sets: u64, keep: bool) -> Span {
        Span { stream: self.number(), sets: 0..sets, keep }
    }
}

/// A plan's revenue with its confidence interval.
#[derive(Debug, Clone, Copy)]
pub(super) struct Estimate {
    pub moments: Moments,
    pub revenue: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    /// Each end fails with chance `risk`, if the sample played no part in choosing `plan`.
    pub(super) fn new(problem: &Problem<'_>, plan: &[u32], moments: Moments, risk: f64) -> Self {
        let slack = moments.slack(1.0, risk, problem.rounding) + problem.rounding * moments.mean;
        let slack = if problem.seeds_nobody(plan) { 0.0 } else { slack };
        let [revenue, low, high] =
            [0.0, -slack, slack].map(|shift| problem.value * (moments.mean + shift).clamp(0.0, 1.0));
        Self { moments, revenue, low, high }
    }

    pub(super) fn is_within(&self, precision: f64) -> bool {
        (self.high - self.low) / 2.0 <= precision * self.revenue
    }
}

pub(super) struct Session<'a> {
    pub problem: &'a Problem<'a>,
    pub options: &'a Options,
    pub engine: Engine<'a>,
    start: Instant,
    simulations: u64,
}

impl<'a> Session<'a> {
    pub(super) fn new(diffusion: &'a Diffusion, problem: &'a Problem<'a>, options: &'a Options) -> Result<Self> {
        let start = Instant::now();
        options.check()?;
        let nodes = problem.campaign.node_count();
        if nodes != diffusion.node_count() {
            return Err(Error::input(
                format!("the campaign is for {nodes} nodes but the model has {}", diffusion.node_count()),
                "build both on the same graph",
            ));
        }
        if problem.actions() == 0 {
            return Err(Error::input("the campaign has no action", "add one"));
        }
        let roots = match problem.campaign.values() {
            Values::Equal(_) => Roots::uniform(nodes),
            Values::Each(values) => Roots::by_value(values),
        };
        let watch = Watch {
            deadline: options.time_limit.and_then(|limit| start.checked_add(limit)),
            interrupt: options.interrupt.clone(),
            observer: options.observer.clone(),
            ..Watch::default()
        };
        let request = Request::named(options.adapter.clone());
        let memory = options.memory_limit.unwrap_or_else(most_of_free_memory);
        let engine = Engine::new(Source::new(diffusion, roots, options.seed), options.backend, request, memory, watch)?;
        Ok(Self { problem, options, engine, start, simulations: 0 })
    }

    /// The size of a first round: enough to steer by, and over in a moment.
    pub(super) fn first_sets(&self) -> u64 {
        self.engine.source.sets_with(1 << 19, 32..=4096)
    }

    /// The most sets of one sample. A time limit says how long the user will wait, and lifts it.
    pub(super) fn most_sets(&self) -> u64 {
        if self.options.time_limit.is_some() {
            1 << 40
        } else {
            self.engine.source.sets_with(1 << 29, 1 << 12..=1 << 25)
        }
    }

    /// The most sets of a sample for a profit interval. They are not stored, and serve one plan.
    pub(super) fn most_interval_sets(&self) -> u64 {
        8 * self.most_sets()
    }

    /// Runs `work` with no regard to limits and interrupts.
    pub(super) fn shielded<T>(&mut self, work: impl FnOnce(&mut Self) -> Run<T>) -> Run<T> {
        let before = self.engine.watch.shielded.replace(true);
        let result = work(self);
        self.engine.watch.shielded.set(before);
        result
    }

    /// Runs `work` with a simulator of `runs` worlds, and counts what it simulated.
    pub(super) fn simulating<T>(
        &mut self,
        stream: Stream,
        runs: u64,
        work: impl FnOnce(&mut Simulator<'_>) -> Run<T>,
    ) -> Run<T> {
        self.engine.watch.task = "simulating".into();
        let mut simulator =
            Simulator::new(&self.engine.source, &self.engine.watch, self.problem, stream.number(), runs);
        let result = work(&mut simulator);
        self.simulations += simulator.simulations;
        self.engine.tally.sample_seconds += simulator.seconds;
        result
    }

    /// The seconds so far, without the start of a device.
    pub(super) fn own_seconds(&self) -> f64 {
        self.start.elapsed().as_secs_f64() - self.engine.tally.start_seconds
    }

    /// The expected number of influenced nodes.
    ///
    /// Roots drawn by value cannot count the nodes that are worth nothing. So with unequal values it
    /// comes from forward simulation, with about as much work as the estimate of revenue had.
    fn spread(&mut self, plan: &[u32], estimate: &Estimate) -> Result<f64> {
        let nodes = self.problem.campaign.node_count() as u64;
        if matches!(self.problem.campaign.values(), Values::Equal(_)) || self.problem.seeds_nobody(plan) {
            return Ok(nodes as f64 * estimate.moments.mean.clamp(0.0, 1.0));
        }
        let members = estimate.moments.count.saturating_mul(self.engine.source.typical_size).min(1 << 25);
        let runs = (members / nodes).clamp(if nodes > 1 << 20 { 4 } else { 32 }, 1 << 20);
        let simulate = |simulator: &mut Simulator<'_>| Ok(simulator.simulate(&[plan.to_vec()])?[0].spread);
        unstoppable(self.shielded(|session| session.simulating(Stream::Spread, runs, simulate)))
    }

    /// The record of the run, with no certificate yet.
    pub(super) fn finish(mut self, plan: Vec<u32>, estimate: Estimate, spread: Option<f64>) -> Result<Solution> {
        let spread = spread.map_or_else(|| self.spread(&plan, &estimate), Ok)?;
        let (cost, tally, (backend, device)) = (self.problem.cost(&plan), self.engine.tally, self.engine.place());
        let (sample, total) = (tally.sample_seconds, self.start.elapsed().as_secs_f64());
        Ok(Solution {
            plan,
            profit: estimate.revenue - cost,
            profit_low: estimate.low - cost,
            profit_high: estimate.high - cost,
            revenue: estimate.revenue,
            spread,
            cost,
            certificate: None,
            pruning: None,
            schedule: None,
            samples: Samples {
                sets: tally.sets,
                members: tally.members,
                finished_on_host: tally.finished_on_host,
                simulations: self.simulations,
            },
            algorithm: None,
            estimator: self.options.estimator,
            backend,
            device,
            seed: self.options.seed,
            seconds: Seconds { read: 0.0, sample, search: (total - sample - tally.start_seconds).max(0.0), total },
        })
    }
}

/// The limit that halted some work, or else its error.
pub(super) fn stop_of(halt: Halt) -> Result<Stop> {
    match halt {
        Halt::Time => Ok(Stop::TimeLimit),
        Halt::Memory => Ok(Stop::MemoryLimit),
        Halt::Interrupt => Ok(Stop::Interrupt),
        Halt::Failed(error) => Err(error),
    }
}

/// The result of work that ran shielded.
pub(super) fn unstoppable<T>(result: Run<T>) -> Result<T> {
    result.or_else(|halt| stop_of(halt).map(|stop| unreachable!("shielded work stopped by {stop:?}")))
}

/// Three quarters of the memory that is free, within a container's limit too.
fn most_of_free_memory() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    // A container's use counts its file cache, which gives way, so only its own pages are taken off.
    let container = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    match system.available_memory().min(container) {
        0 => 2 << 30,
        free => free / 4 * 3,
    }
}
