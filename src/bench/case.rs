//! One kind of work in one place, ready to be run again and again.

use crate::backend::index::Index;
use crate::backend::job::{HazardTable, Job};
use crate::backend::source::{Block, Source, Span};
use crate::backend::worker::{DeviceUsage, Traffic};
use crate::backend::{Halt, Request, Settings, Watch};
use crate::clock::thread_time;
use crate::diffusion::Roots;
use crate::diffusion::keyed::Key;
use crate::lattice::Bounds;
use crate::{
    Adapter, Backend, Campaign, Diffusion, Error, Estimator, Graph, Model, Options, Response, Result, Schedule, Solver,
    Weights,
};
use std::time::{Duration, Instant};

/// The sets for each node on which [`Work::Laps`] chooses its plan, and judges it.
const LAP_SETS: u64 = 16;

/// Two places' means may differ by this share, through f32's rounding.
const MEAN_ERROR: f64 = 1e-4;

/// A hot path. All use weighted cascade, unless they say otherwise, and the paper's campaign.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Work {
    /// Draws and stores sets under IC.
    Cascade,
    /// The same under LT, whose sets are paths and so never large.
    Threshold,
    /// The same under IC at a constant p = 0.1, where sets are large on most graphs.
    LargeSets,
    /// Draws sets under IC into an index from node to sets.
    CascadeIndex,
    /// The same under LT.
    ThresholdIndex,
    /// The same at p = 0.1.
    LargeIndex,
    /// Evaluates 243 plans on stored sets.
    Evaluation,
    /// Forward simulations under IC, on the CPU only.
    Simulation,
    /// A whole solve with default settings.
    Solve,
    /// A solve of a coupon for each node, on a fixed number of sets.
    Laps,
}

impl Work {
    /// Each kind with its name.
    pub const NAMED: &[(&str, Self)] = &[
        ("ic", Self::Cascade),
        ("lt", Self::Threshold),
        ("ic-large", Self::LargeSets),
        ("ic-indexed", Self::CascadeIndex),
        ("lt-indexed", Self::ThresholdIndex),
        ("ic-large-indexed", Self::LargeIndex),
        ("evaluate", Self::Evaluation),
        ("simulate", Self::Simulation),
        ("solve", Self::Solve),
        ("laps", Self::Laps),
    ];

    /// Its name on the command line and in the results.
    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|entry| entry.1 == self).map_or("", |entry| entry.0)
    }

    /// The model that it runs on.
    pub fn diffusion(self, graph: &Graph) -> Result<Diffusion> {
        let model = if matches!(self, Self::Threshold | Self::ThresholdIndex) {
            Model::LinearThreshold
        } else {
            Model::IndependentCascade
        };
        let weights = if matches!(self, Self::LargeSets | Self::LargeIndex) {
            Weights::Constant(0.1)
        } else {
            Weights::WeightedCascade
        };
        Diffusion::new(graph, model, weights)
    }

    /// The campaign that it runs on.
    pub fn campaign(self, graph: &Graph) -> Result<Campaign> {
        if self != Self::Laps {
            return Campaign::try_paper(graph);
        }
        let (mut campaign, rate) = (Campaign::new(graph), |node| 0.1 + 0.003 * f64::from(node % 101));
        campaign.add_action_per_node("coupon", |_| 0.8, &Response::decay(3, 0.8)?, rate)?;
        Ok(campaign)
    }

    pub(super) fn solves(self) -> bool {
        matches!(self, Self::Solve | Self::Laps)
    }

    pub(super) fn runs_on(self, place: &Place) -> bool {
        self != Self::Simulation || matches!(place, Place::Threads(_))
    }
}

/// Where work runs.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Place {
    /// On this many threads of the CPU.
    Threads(usize),
    /// On an adapter.
    Adapter(Adapter),
}

/// What one run did.
#[derive(Debug, Clone, PartialEq)]
pub struct Measurement {
    /// Its time, without start-up and upload.
    pub seconds: f64,
    /// The sets, or the simulations.
    pub samples: u64,
    /// The members of the sets.
    pub members: u64,
    /// The memory that the sets take, if they were stored.
    pub stored_bytes: u64,
    /// The processor time of the host's threads, without their calls into wgpu and the driver.
    pub(super) host_seconds: Option<f64>,
    pub(super) traffic: Traffic,
    /// Those of the campaign, if the work is to solve one. Else 0.
    pub(super) actions: u64,
    /// Numbers that are the same in every place, each with how far it may be off.
    pub(super) answers: Vec<(f64, f64)>,
    /// A digest of every member of every set, if it was asked for.
    pub(super) digest: Option<u64>,
}

/// One kind of work in one place.
pub struct Case<'a> {
    pool: rayon::ThreadPool,
    inner: Inner<'a>,
}

struct Inner<'a> {
    work: Work,
    solver: Solver,
    campaign: &'a Campaign,
    options: Options,
    span: Span,
    /// For [`Work::Evaluation`].
    queries: Option<(HazardTable, Job)>,
    /// For the indexed kinds.
    index: Option<Index>,
}

impl<'a> Case<'a> {
    /// Opens the place, and prepares all that is not to be timed.
    pub fn new(
        work: Work,
        place: &Place,
        diffusion: &'a Diffusion,
        campaign: &'a Campaign,
        samples: Option<u64>,
        seed: u64,
    ) -> Result<Self> {
        let (threads, backend, adapter) = match place {
            Place::Threads(threads) => (*threads, Backend::Cpu, None),
            Place::Adapter(adapter) => (rayon::current_num_threads(), Backend::Gpu, Some(adapter.number.to_string())),
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let pool = pool.map_err(|cause| {
            Error::input(format!("cannot start {threads} threads: {cause}"), "give fewer with `threads`")
        })?;
        let inner = pool.install(|| -> Result<_> {
            let nodes = diffusion.node_count();
            let source = Source::new(diffusion.clone(), Roots::uniform(nodes), seed);
            let usual = match work {
                Work::Simulation => ((1 << 24) / nodes as u64).clamp(2, 1 << 16),
                Work::Laps => LAP_SETS * nodes as u64,
                Work::LargeSets | Work::LargeIndex => source.sets_with(1 << 22, 16..=1 << 20),
                _ => source.sets_with(1 << 23, 16..=1 << 20),
            };
            let span = Span { stream: 0, sets: 0..samples.unwrap_or(usual), keep: true };
            let indexed = matches!(work, Work::CascadeIndex | Work::ThresholdIndex | Work::LargeIndex);
            let schedule = if work == Work::Laps { Schedule::Fixed(span.len()) } else { Schedule::Adaptive };
            Ok(Inner {
                work,
                solver: Solver::new(diffusion),
                campaign,
                options: Options { backend, adapter, seed, schedule, simulations: span.len(), ..Options::default() },
                span,
                queries: (work == Work::Evaluation).then(|| small_plans(campaign)),
                index: indexed.then(|| index_by_node(nodes)).transpose()?,
            })
        })?;
        Ok(Self { pool, inner })
    }

    /// Does the work once. With `digest`, the sets are also read back and digested, off the clock.
    pub fn run(&mut self, digest: bool) -> Result<Measurement> {
        // A software adapter works on threads of its own.
        let pool_time = || self.pool.broadcast(|_| thread_time()).into_iter().sum::<Option<Duration>>();
        let before = pool_time();
        let measurement = self.pool.install(|| self.inner.run(digest)).map_err(Halt::into_error)?;
        let own = |(after, before): (Duration, _)| (after - before).saturating_sub(measurement.traffic.in_driver);
        let host_seconds = pool_time().zip(before).map(|times| own(times).as_secs_f64());
        Ok(Measurement { host_seconds, ..measurement })
    }

    pub(super) fn usage(&mut self) -> Option<DeviceUsage> {
        self.inner.solver.workspace.usage()
    }
}

impl Inner<'_> {
    fn run(&mut self, digest: bool) -> Result<Measurement, Halt> {
        if self.work != Work::Evaluation {
            self.solver.workspace.forget();
        }
        match self.work {
            Work::Solve | Work::Laps | Work::Simulation => Ok(self.call_solver()?),
            _ => self.call_engine(digest),
        }
    }

    fn call_solver(&mut self) -> Result<Measurement> {
        let traffic = |solver: &mut Solver| solver.workspace.usage().unwrap_or_default().traffic;
        let before = traffic(&mut self.solver);
        let solution = if self.work == Work::Simulation {
            let options = Options { estimator: Estimator::MonteCarlo, ..self.options.clone() };
            self.solver.evaluate(self.campaign, &[2, 0, 2, 0, 0], &options)?
        } else {
            self.solver.solve(self.campaign, &self.options)?
        };
        // A rounding may tip a near tie or size a sample differently, so plans need only earn about the same.
        let allowed = if self.work.solves() { solution.profit_high - solution.profit_low } else { 0.0 };
        let regret = solution.certificate.filter(|_| self.work == Work::Laps).map(|certificate| certificate.regret);
        Ok(Measurement {
            seconds: solution.seconds.sample + solution.seconds.search,
            samples: solution.samples.sets + solution.samples.simulations,
            members: solution.samples.members,
            stored_bytes: 0,
            host_seconds: None,
            traffic: traffic(&mut self.solver).since(before),
            actions: self.campaign.action_count() as u64 * u64::from(self.work.solves()),
            answers: [solution.profit].into_iter().chain(regret).map(|answer| (answer, allowed)).collect(),
            digest: None,
        })
    }

    fn call_engine(&mut self, digest: bool) -> Result<Measurement, Halt> {
        let (span, Options { seed, backend, adapter, .. }) = (&self.span, self.options.clone());
        let (roots, device) = (Roots::uniform(self.campaign.node_count()), Some((backend, Request::named(adapter))));
        let mut engine = self.solver.workspace.engine(Settings {
            roots,
            seed,
            device,
            memory: u64::MAX,
            watch: Watch::default(),
        })?;
        if self.work == Work::Evaluation {
            engine.sample(span)?;
        }
        self.index.iter_mut().for_each(Index::clear);
        let (before, start) = (engine.worker().usage().unwrap_or_default().traffic, Instant::now());
        let mut answers = vec![];
        match (&self.queries, &mut self.index) {
            (Some((table, job)), _) => answers = engine.means(span, table, job)?,
            (_, Some(index)) => engine.extend(index, span.stream, span.len(), 0)?,
            _ => engine.sample(span)?,
        }
        let mut measurement = Measurement {
            seconds: start.elapsed().as_secs_f64(),
            samples: span.len(),
            members: engine.context.tally.members,
            stored_bytes: engine.worker().stored_bytes(),
            traffic: engine.worker().usage().unwrap_or_default().traffic.since(before),
            actions: 0,
            host_seconds: None,
            answers: answers.into_iter().map(|mean| (mean, MEAN_ERROR * mean.abs())).collect(),
            digest: None,
        };
        if digest {
            let blocks = engine.blocks(span)?;
            measurement.digest = Some(blocks.iter().flat_map(Block::sets).map(digest_of).fold(0, u64::wrapping_add));
        }
        Ok(measurement)
    }
}

/// A hash of a set that does not depend on the order of its members.
fn digest_of(set: &[u32]) -> u64 {
    let sum = set
        .iter()
        .map(|&node| Key([0, 0]).draw(node, 0))
        .fold([0u32; 2], |sum, hash| [0, 1].map(|k| sum[k].wrapping_add(hash[k])));
    let [high, low] = Key(sum).draw(0, 1);
    u64::from(high) << 32 | u64::from(low)
}

/// Every plan of up to two units an action.
fn small_plans(campaign: &Campaign) -> (HazardTable, Job) {
    let width = campaign.action_count();
    let columns: Vec<_> =
        (0..width).flat_map(|action| (0..3).map(move |units| crate::solve::Units::first(action, units))).collect();
    let plans = Bounds::up_to(&vec![2; width])
        .plans()
        .flat_map(|plan| (0..).zip(plan).map(|(action, units)| 3 * action + units))
        .collect();
    (crate::solve::units_table(campaign, &columns), Job::Plans { width, reference: vec![], plans })
}

fn index_by_node(nodes: usize) -> Result<Index> {
    let (mut campaign, once) = (Campaign::new(&Graph::from_arcs(nodes, [])?), Response::decay(1, 1.0)?);
    (0..nodes as u32).try_for_each(|node| campaign.add_action("", 1.0, &once, [(node, 1.0)]))?;
    Ok(Index::new(&campaign))
}
