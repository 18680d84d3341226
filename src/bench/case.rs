//! One kind of work in one place, ready to be run again and again.

use crate::backend::index::Index;
use crate::backend::job::{HazardTable, Job};
use crate::backend::source::{Block, Source, Span};
use crate::backend::worker::{DeviceUsage, Traffic};
use crate::backend::{Halt, Request, Settings, Watch};
use crate::diffusion::Roots;
use crate::diffusion::keyed::Key;
use crate::lattice::Bounds;
use crate::{
    Adapter, Backend, Campaign, Diffusion, Error, Estimator, Graph, Model, Options, Response, Result, Solver, Weights,
};
use std::time::Instant;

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
    pub(super) traffic: Traffic,
    /// Numbers that are the same in every place, up to f32's rounding.
    pub(super) answers: Vec<f64>,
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
            Place::Adapter(adapter) => (rayon::current_num_threads(), Backend::Gpu, Some(adapter.full_name())),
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
                Work::LargeSets | Work::LargeIndex => source.sets_with(1 << 22, 16..=1 << 20),
                _ => source.sets_with(1 << 23, 16..=1 << 20),
            };
            let span = Span { stream: 0, sets: 0..samples.unwrap_or(usual), keep: true };
            let indexed = matches!(work, Work::CascadeIndex | Work::ThresholdIndex | Work::LargeIndex);
            Ok(Inner {
                work,
                solver: Solver::new(diffusion),
                campaign,
                options: Options { backend, adapter, seed, simulations: span.len(), ..Options::default() },
                span,
                queries: (work == Work::Evaluation).then(|| small_plans(campaign)),
                index: indexed.then(|| index_by_node(nodes)).transpose()?,
            })
        })?;
        Ok(Self { pool, inner })
    }

    /// Does the work once. With `digest`, the sets are also read back and digested, off the clock.
    pub fn run(&mut self, digest: bool) -> Result<Measurement> {
        self.pool.install(|| self.inner.run(digest)).map_err(Halt::into_error)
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
            Work::Solve | Work::Simulation => Ok(self.call_solver()?),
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
        // Rounding may size the last sample a little differently, so only the plans must agree.
        let plan = solution.plan.iter().map(|&units| f64::from(units));
        Ok(Measurement {
            seconds: solution.seconds.sample + solution.seconds.search,
            samples: solution.samples.sets + solution.samples.simulations,
            members: solution.samples.members,
            stored_bytes: 0,
            traffic: traffic(&mut self.solver).since(before),
            answers: plan.chain((self.work == Work::Simulation).then_some(solution.revenue)).collect(),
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
            answers,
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
