//! What every call of a solver has: checked options, an engine under its limits, and the final record.

use super::estimate::simulate::Simulator;
use super::estimate::stopped::Stops;
use super::estimate::{baseline, columns, stopped};
use super::problem::Problem;
use super::proof::confidence::Moments;
use super::proof::interval::Estimate;
use super::stream::Stream;
use super::{Options, Samples, Schedule, Seconds, Solution, Stop};
use crate::backend::job::{HazardTable, Job};
use crate::backend::worker::Tally;
use crate::backend::{Engine, Halt, Request, Settings, Stoppable, Watch, Workspace};
use crate::campaign::Values;
use crate::diffusion::{Baselines, Roots};
use crate::{Error, Result, memory};
use std::time::{Duration, Instant};

/// The members of a first round's sample: enough to steer by, and drawn in a moment.
const FIRST_MEMBERS: u64 = 1 << 19;

/// The most members of one sample, unless a time limit says how long the user will wait.
const MOST_MEMBERS: u64 = 1 << 29;

/// The sets for a profit interval are not stored and serve one plan, so there may be this many times more.
const INTERVAL_SURPLUS: u64 = 8;

/// The share of the free memory that a call may take, unless it is given a limit.
const MEMORY_SHARE: f64 = 0.75;

/// The part of a time limit that is kept for a stand-in, and the most that one gets after an interrupt.
const KEPT_PART: u32 = 8;
const AFTER_INTERRUPT: Duration = Duration::from_millis(400);

/// Thirty years: as good as no end, and still a time that every clock can hold.
const FOREVER: Duration = Duration::from_secs(1_000_000_000);

pub(crate) struct Call<'a> {
    pub problem: &'a Problem<'a>,
    pub options: &'a Options,
    pub engine: Engine<'a>,
    /// The most members of one sample, unless there is a time limit.
    pub most_members: u64,
    /// The last plan that was estimated on sets, with what has been made for it.
    estimated: Estimated,
    start: Instant,
    pub simulations: u64,
}

#[derive(Default)]
struct Estimated {
    plan: Vec<u32>,
    /// How its walks may end early, once that has been looked into.
    stops: Option<Option<Stops>>,
    hazards: Option<HazardTable>,
    /// The sets that it has been estimated on.
    sets: u64,
}

/// The limits, the device and the line to the caller that `options` ask for, of a call that began at `start`. It may have its `memory` already.
pub(super) fn settings(
    workspace: &mut Workspace,
    options: &Options,
    (roots, seed): (Roots, u64),
    (start, memory): (Instant, Option<u64>),
) -> Settings {
    let watch = Watch {
        deadline: options.time_limit.and_then(|limit| start.checked_add(limit)),
        interrupt: options.interrupt.clone(),
        observer: options.observer.clone(),
        ..Watch::default()
    };
    let memory = memory
        .or(options.memory_limit)
        .unwrap_or_else(|| (MEMORY_SHARE * (memory::free() + workspace.stored_bytes()) as f64) as u64);
    let request =
        Request { has_memory_limit: options.memory_limit.is_some(), ..Request::named(options.adapter.clone()) };
    Settings { roots, seed, device: Some((options.backend, request)), memory, watch }
}

impl<'a> Call<'a> {
    /// A member of a reverse-reachable set costs about as much as this many nodes of a simulated world.
    pub(crate) const MEMBER_COST: f64 = 2.0;

    /// A call that estimates given plans. Calls with the same seed share their sets, so that their estimates compare well.
    pub(crate) fn new(workspace: &'a mut Workspace, problem: &'a Problem<'a>, options: &'a Options) -> Result<Self> {
        Self::start(workspace, problem, options, options.seed, true)
    }

    /// A call that bounds the optimum. Its sets are keyed by the problem too, which may be a shortlist that an earlier
    /// solve chose on the sets of the same seed.
    pub(crate) fn solving(
        workspace: &'a mut Workspace,
        problem: &'a Problem<'a>,
        options: &'a Options,
    ) -> Result<Self> {
        let key = options.seed ^ problem.fingerprint(workspace.diffusion());
        Self::start(workspace, problem, options, key, true)
    }

    /// A call that only simulates. It opens no device, and closes none.
    pub(crate) fn on_the_host(
        workspace: &'a mut Workspace,
        problem: &'a Problem<'a>,
        options: &'a Options,
    ) -> Result<Self> {
        Self::start(workspace, problem, options, options.seed, false)
    }

    fn start(
        workspace: &'a mut Workspace,
        problem: &'a Problem<'a>,
        options: &'a Options,
        seed: u64,
        may_use_device: bool,
    ) -> Result<Self> {
        let start = Instant::now();
        options.check()?;
        let (nodes, diffusion) = (problem.campaign.node_count(), workspace.diffusion());
        if nodes != diffusion.node_count() {
            return Err(Error::input(
                format!("the campaign is for {nodes} nodes but the model has {}", diffusion.node_count()),
                "build both on the same graph",
            ));
        }
        if problem.actions() == 0 {
            return Err(Error::input("the campaign has no action", "add one"));
        }
        let (roots, baselines) = (problem.roots(), problem.campaign.baseline_chances());
        workspace.set_customers(
            problem.campaign.already_won(),
            baselines.map(|chances| Baselines::new(chances.into_iter())),
        );
        let mut settings = settings(workspace, options, (roots, seed), (start, None));
        settings.device.take_if(|_| !may_use_device);
        let (engine, estimated) = (workspace.engine(settings)?, Estimated::default());
        Ok(Self { problem, options, engine, most_members: MOST_MEMBERS, estimated, start, simulations: 0 })
    }

    pub(crate) fn first_sets(&self) -> u64 {
        self.engine.context.source.sets_with(FIRST_MEMBERS, 32..=4096)
    }

    /// The most sets of one sample.
    pub(crate) fn most_sets(&self) -> u64 {
        match self.options.time_limit {
            Some(_) => 1 << 40,
            None => self.engine.context.source.sets_with(self.most_members, 1 << 12..=1 << 25),
        }
    }

    pub(crate) fn most_interval_sets(&self) -> u64 {
        let stops = self.estimated.stops.as_ref().and_then(Option::as_ref);
        let spared = self.engine.context.source.typical_size / stops.map_or(u64::MAX, |stops| stops.walked);
        INTERVAL_SURPLUS * self.most_sets().max((self.most_sets() * spared).min(1 << 25))
    }

    /// Brings the deadline forward, for a step that is worth nothing unless it ends.
    pub(crate) fn keep_time_back(&mut self) {
        let limit = self.options.time_limit.map(|limit| limit - limit / KEPT_PART);
        self.engine.context.watch.deadline = limit.and_then(|limit| self.start.checked_add(limit));
    }

    /// Puts the deadline back. If the step `was_cut` by an interrupt, which gives no warning, the stand-in gets a moment.
    pub(crate) fn release_time(&mut self, was_cut: bool) {
        let watch = &mut self.engine.context.watch;
        watch.deadline = self.options.time_limit.and_then(|limit| self.start.checked_add(limit));
        if was_cut && matches!(watch.check(), Err(Halt::Interrupt)) {
            watch.extend_grace((self.start.elapsed() / KEPT_PART).min(AFTER_INTERRUPT));
        }
    }

    /// Runs short work that a result cannot do without, whatever the limits.
    pub(crate) fn unstoppably<T>(&mut self, work: impl FnOnce(&mut Self) -> Stoppable<T>) -> Result<T> {
        let before = self.engine.context.watch.extend_grace(FOREVER);
        let result = work(self);
        self.engine.context.watch.grace = before;
        result.map_err(Halt::into_error)
    }

    fn turn_to(&mut self, plan: &[u32]) {
        if self.estimated.plan != plan {
            self.estimated = Estimated { plan: plan.to_vec(), ..Estimated::default() };
        }
    }

    /// About the members of a walk that ends once this plan has seeded its set.
    pub(crate) fn walked(&mut self, plan: &[u32]) -> Result<u64> {
        self.turn_to(plan);
        let stops = self.estimated.stops.take().map_or_else(|| Stops::of(&self.engine, self.problem, plan), Ok)?;
        Ok(self
            .estimated
            .stops
            .insert(stops)
            .as_ref()
            .map_or(self.engine.context.source.typical_size, |stops| stops.walked))
    }

    /// Estimates `plan` on the first `sets` sets of a stream, without storing them.
    pub(crate) fn estimate(&mut self, plan: &[u32], stream: Stream, sets: u64, risk: f64) -> Stoppable<Estimate> {
        let moments = self.moments(plan, stream, sets)?;
        // A solve has other uses for the memory of its tables.
        self.estimated.hazards = None;
        self.estimated.stops.iter_mut().flatten().for_each(Stops::release);
        Ok(Estimate::new(self.problem, plan, moments, risk))
    }

    /// The moments of p(plan) on those sets.
    pub(crate) fn moments(&mut self, plan: &[u32], stream: Stream, sets: u64) -> Stoppable<Moments> {
        self.turn_to(plan);
        self.estimated.sets += sets;
        self.engine.context.watch.task = format!("estimating profit on {} sets", self.estimated.sets);
        let (problem, typical) = (self.problem, self.engine.context.source.typical_size);
        // Where it stops depends on the order of the walk, and a fixed sample has the same members on every backend.
        let (is_fixed, members) =
            (matches!(self.options.schedule, Schedule::Fixed(_)), self.estimated.sets.saturating_mul(typical));
        let may_stop = !is_fixed && stopped::is_worth_a_table(problem, members, self.engine.context.memory);
        // A walk that can stop costs about twice as much for each member.
        let pays = may_stop && 2 * self.walked(plan)? <= typical && !problem.seeds_nobody(plan);
        if let Some(stops) = self.estimated.stops.iter_mut().flatten().find(|_| pays) {
            return stops.moments(&mut self.engine, problem, plan, (stream, sets));
        }
        let table = || columns::node_table(problem.campaign.node_count(), 1, |_| problem.campaign.hazards(plan));
        let table = self.estimated.hazards.take().map_or_else(table, Ok)?;
        let job = Job::Plans { width: 1, reference: vec![], plans: vec![0] };
        Ok(Moments::new(
            &self.engine.means(&stream.first(sets, false), self.estimated.hazards.insert(table), &job)?,
            sets,
        ))
    }

    /// Runs `work` with a simulator of `runs` worlds, and counts what it simulated.
    pub(crate) fn simulating<T>(
        &mut self,
        stream: Stream,
        runs: u64,
        work: impl FnOnce(&mut Simulator<'_>) -> Stoppable<T>,
    ) -> Stoppable<T> {
        self.engine.context.watch.task = "simulating".into();
        let mut simulator = Simulator::new(&self.engine.context, self.problem, stream.number(), runs);
        let result = work(&mut simulator);
        let Simulator { simulations, seconds, .. } = simulator;
        self.simulations += simulations;
        self.engine.context.count_sampling("simulations", seconds);
        result
    }

    /// Where the time has gone so far.
    pub(crate) fn seconds(&self) -> Seconds {
        let Tally { sample_seconds: sample, start_seconds: start_up, kernel_seconds: kernels, .. } =
            self.engine.context.tally;
        Seconds { sample, start_up, kernels, ..Seconds::default() }.within(self.start.elapsed().as_secs_f64())
    }

    /// The seconds so far, without the start of a device.
    pub(crate) fn own_seconds(&self) -> f64 {
        self.start.elapsed().as_secs_f64() - self.engine.context.tally.start_seconds
    }

    /// The expected number of nodes that the plan adds.
    ///
    /// Roots drawn by value cannot count the nodes that are worth nothing. So with unequal values it
    /// comes from forward simulation, with about as much work as the estimate of revenue had.
    fn spread(&mut self, plan: &[u32], estimate: &Estimate) -> Result<f64> {
        let nodes = self.problem.campaign.node_count() as u64;
        if matches!(self.problem.campaign.values(), Values::Equal(_)) || self.problem.seeds_nobody(plan) {
            return Ok(self.problem.root_count() * estimate.moments.mean.clamp(0.0, 1.0));
        }
        /// A run costs about the nodes, and the spread is a side figure: so it gets at most this much work,
        const MOST_WORK: u64 = 1 << 25;
        /// but never fewer runs than this. On a graph so large that this applies, they hardly differ.
        const FEWEST_RUNS: u64 = 4;
        let members = estimate.moments.count.saturating_mul(self.engine.context.source.typical_size);
        let fewest = if nodes > MOST_WORK / 512 { FEWEST_RUNS } else { 32 };
        // Past a limit, only as much as nobody waits for.
        let most = if self.engine.context.watch.check().is_ok() { MOST_WORK } else { MOST_WORK / 16 };
        let runs = (members.min(most) / nodes).clamp(fewest, 1 << 20);
        let simulate = |simulator: &mut Simulator<'_>| Ok(simulator.simulate_alone(plan, runs)?.spread);
        self.unstoppably(|call| call.simulating(Stream::Spread, runs, simulate))
    }

    /// The revenue with no marketing, and the part of the plan's `revenue` that its own seeds add.
    fn baseline_and_direct(&mut self, plan: &[u32], revenue: f64) -> Result<(f64, f64)> {
        let (campaign, origin) = (self.problem.campaign, self.engine.context.source.diffusion.origin);
        let spreads = origin.influence > 0.0 && origin.hops != Some(0);
        let is_hurried = self.engine.context.watch.check().is_err();
        let anyway = match spreads {
            true => self.unstoppably(|call| baseline::chances(call, is_hurried))?,
            false => campaign.baseline_chances().unwrap_or_default(),
        };
        let (mut baseline, mut direct) = (0.0, 0.0);
        for (node, seeded) in campaign.seed_chances(plan)?.into_iter().enumerate() {
            let (value, anyway) = (campaign.values().of(node), anyway.get(node).copied().unwrap_or(0.0));
            (baseline, direct) = (baseline + value * anyway, direct + value * seeded * (1.0 - anyway));
        }
        // The whole is an estimate of its own, so the part is held to what that leaves room for.
        Ok((baseline, if spreads { direct.clamp(0.0, revenue) } else { revenue }))
    }

    pub(crate) fn samples(&self) -> Samples {
        let (Tally { sets, members, finished_on_host, .. }, simulations) =
            (self.engine.context.tally.clone(), self.simulations);
        Samples { sets, members, finished_on_host, simulations }
    }

    /// The record of the run, with no certificate and no discounts yet.
    pub(crate) fn finish(mut self, plan: Vec<u32>, estimate: Estimate, spread: Option<f64>) -> Result<Solution> {
        let spread = spread.map_or_else(|| self.spread(&plan, &estimate), Ok)?;
        let (revenue_baseline, revenue_direct) = self.baseline_and_direct(&plan, estimate.revenue)?;
        let (backend, device) = self.engine.place();
        let cost = self.problem.constraints.cost(&plan);
        Ok(Solution {
            limits: self.problem.constraints.uses(&plan),
            plan,
            profit: estimate.revenue - cost,
            profit_low: estimate.low - cost,
            profit_high: estimate.high - cost,
            revenue: estimate.revenue,
            revenue_direct,
            revenue_word_of_mouth: estimate.revenue - revenue_direct,
            revenue_baseline,
            spread,
            cost,
            discounts: 0.0,
            certificate: None,
            cut_short: None,
            pruning: None,
            schedule: None,
            samples: self.samples(),
            algorithm: None,
            methods: vec![],
            estimator: self.options.estimator,
            backend,
            device,
            seed: self.options.seed,
            seconds: self.seconds(),
        })
    }
}

/// The limit that halted some work, or else its error.
pub(crate) fn stop_of(halt: Halt) -> Result<Stop> {
    match halt {
        Halt::Time => Ok(Stop::TimeLimit),
        Halt::Memory => Ok(Stop::MemoryLimit),
        Halt::Interrupt => Ok(Stop::Interrupt),
        Halt::Failed(error) => Err(error),
    }
}
