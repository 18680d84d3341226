//! One kind of work in one place, ready to be run again and again.

use crate::backend::gpu::{Request, StartUp, Traffic};
use crate::backend::index::Index;
use crate::backend::job::{Job, Table};
use crate::backend::source::{Block, Source, Span};
use crate::backend::{Engine, Halt, Watch};
use crate::diffusion::Roots;
use crate::diffusion::keyed::Key;
use crate::lattice::Bounds;
use crate::{
    Adapter, Backend, Campaign, Diffusion, Error, Estimator, Graph, Model, Options, Response, Result, Weights,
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
pub struct Run {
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
    engine: Engine<'a>,
    campaign: &'a Campaign,
    options: Options,
    span: Span,
    /// For [`Work::Evaluation`].
    queries: Option<(Table, Job)>,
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
            Error::input(format!("cannot start {threads} threads: {cause}"), "give fewer with --threads")
        })?;
        let inner = pool.install(|| -> Result<_> {
            let nodes = diffusion.node_count();
            let source = Source::new(diffusion, Roots::uniform(nodes), seed);
            let usual = match work {
                Work::Simulation => ((1 << 24) / nodes as u64).clamp(2, 1 << 16),
                Work::LargeSets | Work::LargeIndex => source.sets_with(1 << 22, 16..=1 << 20),
                _ => source.sets_with(1 << 23, 16..=1 << 20),
            };
            let span = Span { stream: 0, sets: 0..samples.unwrap_or(usual), keep: true };
            let engine = Engine::new(source, backend, Request::named(adapter.clone()), u64::MAX, Watch::default())?;
            let indexed = matches!(work, Work::CascadeIndex | Work::ThresholdIndex | Work::LargeIndex);
            Ok(Inner {
                work,
                engine,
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
    pub fn run(&mut self, digest: bool) -> Result<Run> {
        self.pool.install(|| self.inner.run(digest)).map_err(|halt| match halt {
            Halt::Failed(error) => error,
            _ => unreachable!("a benchmark has no limits"),
        })
    }

    pub(super) fn start_up(&self) -> Option<StartUp> {
        self.inner.engine.start_up()
    }
}

impl Inner<'_> {
    fn run(&mut self, digest: bool) -> Result<Run, Halt> {
        let (engine, span) = (&mut self.engine, &self.span);
        match self.work {
            Work::Evaluation => engine.sample(span)?,
            _ => engine.forget(),
        }
        self.index.iter_mut().for_each(Index::clear);
        let (before, start, diffusion) = (engine.traffic(), Instant::now(), engine.source.diffusion);
        let (mut solution, mut answers) = (None, vec![]);
        match (self.work, &self.queries, &mut self.index) {
            (_, Some((table, job)), _) => answers = engine.means(span, table, job)?,
            (_, _, Some(index)) => engine.extend(index, span.stream, span.len(), 0)?,
            (Work::Solve, ..) => solution = Some(crate::solve(diffusion, self.campaign, &self.options)?),
            (Work::Simulation, ..) => {
                let options = Options { estimator: Estimator::MonteCarlo, ..self.options.clone() };
                solution = Some(crate::evaluate(diffusion, self.campaign, &[2, 0, 2, 0, 0], &options)?);
            }
            _ => engine.sample(span)?,
        }
        let mut run = Run {
            seconds: start.elapsed().as_secs_f64(),
            samples: span.len(),
            members: engine.tally.members,
            stored_bytes: engine.stored_bytes(),
            traffic: engine.traffic().since(before),
            answers,
            digest: None,
        };
        if let Some(solution) = solution {
            // Rounding may size the last sample a little differently, so only the plans must agree.
            run.answers = solution.plan.iter().map(|&units| f64::from(units)).collect();
            run.answers.extend((self.work == Work::Simulation).then_some(solution.revenue));
            (run.samples, run.members) =
                (solution.samples.sets + solution.samples.simulations, solution.samples.members);
            run.seconds = solution.seconds.sample + solution.seconds.search;
        } else if digest {
            run.digest =
                Some(engine.blocks(span)?.iter().flat_map(Block::sets).map(digest_of).fold(0, u64::wrapping_add));
        }
        Ok(run)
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
fn small_plans(campaign: &Campaign) -> (Table, Job) {
    let width = campaign.names().len();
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
