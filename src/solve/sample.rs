//! Reverse-reachable sets in the caller's hands.

use super::call::settings;
use super::estimate::columns::{columns_at_a_time, node_table};
use super::seeding::check_nodes;
use super::solver::in_the_pool;
use super::stream::Stream;
use super::{Options, Solver};
use crate::backend::job::{Count, Job};
use crate::backend::source::{Block, Span};
use crate::backend::{Engine, Halt, Stoppable, Workspace};
use crate::campaign::hazard_of;
use crate::diffusion::Roots;
use crate::memory::{self, in_words};
use crate::{Error, Result};
use rayon::prelude::*;
use std::time::Instant;

const MOST_SETS: u64 = u32::MAX as u64;

/// The lists of seeds between two looks at the interrupt.
pub(super) const LISTS_AT_A_TIME: usize = 1 << 14;

/// Reverse-reachable sets, which stay on the device that drew them. They come from [`Solver::sample`].
///
/// Every estimate on them is fair for seeds that were fixed before the sample was seen. **The best of many on one sample is
/// biased upwards**: judge it again on a sample with another seed, or with [`Solver::spread`].
///
/// ```
/// use profitmax::{Diffusion, Graph, Model, Options, Solver, Weights};
///
/// let chain = Graph::from_arcs(3, [(0, 1), (1, 2)])?;
/// let solver = Solver::new(&Diffusion::new(&chain, Model::IndependentCascade, Weights::Constant(0.5))?);
/// let mut sample = solver.sample(200_000, &Options::default())?;
///
/// let spreads = sample.spreads(&[vec![0], vec![0, 2]])?;
/// assert!((spreads[0] - 1.75).abs() < 0.02 && (spreads[1] - 2.5).abs() < 0.02);
/// let gains = sample.gains(&[1])?;
/// assert!((gains[0] - 1.0).abs() < 0.02 && gains[1] == 0.0);
/// # Ok::<(), profitmax::Error>(())
/// ```
pub struct Sample {
    workspace: Workspace,
    options: Options,
    span: Span,
    /// What it was granted when it was drawn, so that no later call has to ask the system.
    memory: Option<u64>,
}

impl Solver {
    /// Draws `sets` sets with uniform roots. One [`seed`](Options::seed) gives the same sets on every backend.
    ///
    /// The backend, the adapter, the memory limit, the interrupt and the observer of `options` hold for all calls on the sample.
    /// A size that the memory cannot hold is refused before it is drawn.
    pub fn sample(&self, sets: u64, options: &Options) -> Result<Sample> {
        options.check()?;
        if !(1..=MOST_SETS).contains(&sets) {
            return Err(Error::input(
                format!("a sample cannot have {sets} sets"),
                format!("give a size from 1 to {MOST_SETS}"),
            ));
        }
        let (workspace, options) =
            (Workspace::new(self.workspace.diffusion()), Options { time_limit: None, ..options.clone() });
        let mut sample = Sample { workspace, options, span: Stream::Held.first(sets, true), memory: None };
        sample.memory = Some(sample.on_engine(|engine, span| {
            // A member stands in its set, and its set among those of its node.
            let (bytes, memory) =
                ((8 * engine.context.source.typical_size + 4).saturating_mul(sets), engine.context.memory);
            if bytes > memory {
                let cause = format!("{sets} sets need about {}, and {} can be had", in_words(bytes), in_words(memory));
                return Err(Error::input(
                    cause,
                    format!("draw at most {} sets, or give more memory", memory / (bytes / sets)),
                )
                .into());
            }
            engine.count(span, Count::Covered(&[])).map(|_| memory)
        })?);
        Ok(sample)
    }
}

impl Sample {
    /// The number of sets.
    pub fn sets(&self) -> u64 {
        self.span.len()
    }

    /// Gives later calls the interrupt and the observer of `options`.
    pub fn watch_with(&mut self, options: &Options) {
        (self.options.interrupt, self.options.observer) = (options.interrupt.clone(), options.observer.clone());
    }

    /// A copy of the sets as compressed sparse rows: where each starts, with the end of the last, and their members in rising order.
    pub fn to_rows(&mut self) -> Result<(Vec<u64>, Vec<u32>)> {
        self.on_engine(|engine, span| {
            let bytes = (8 * engine.context.source.typical_size + 12) * span.len();
            memory::require(bytes, || "a copy of the sample".into())?;
            let blocks = engine.blocks(span)?;
            let sizes = || blocks.iter().flat_map(|block: &Block| &block.sizes);
            let ends = sizes().scan(0, |end, &size| Some(*end + u64::from(size)).inspect(|next| *end = *next));
            let mut members = Vec::from_iter(blocks.iter().map(|block| &block.members[..])).concat();
            let rows = crate::pages::pieces(&mut members, sizes().map(|&size| size as usize));
            rows.into_par_iter().for_each(|(_, row)| row.sort_unstable());
            Ok(([0].into_iter().chain(ends).collect(), members))
        })
    }

    /// The spread of each list of certain seeds.
    pub fn spreads(&mut self, lists: &[impl AsRef<[u32]>]) -> Result<Vec<f64>> {
        let lists = Vec::from_iter(lists.iter().map(AsRef::as_ref));
        lists.iter().try_for_each(|seeds| check_nodes(self.nodes(), seeds))?;
        self.in_nodes(|engine, span| {
            let part = |lists| engine.context.watch.check().and_then(|()| engine.count(span, Count::Covered(lists)));
            Ok(lists.chunks(LISTS_AT_A_TIME).map(part).collect::<Stoppable<Vec<_>>>()?.concat())
        })
    }

    /// The spread of each row of `chances`, which has each node's chance to be a seed.
    pub fn spreads_of_chances(&mut self, chances: &[impl AsRef<[f64]> + Sync]) -> Result<Vec<f64>> {
        let nodes = self.nodes();
        self.in_nodes(|engine, span| {
            let mut means = vec![];
            for rows in chances.chunks(columns_at_a_time(nodes)) {
                let table = node_table(nodes, rows.len(), |row| hazards_of(nodes, rows[row].as_ref()))?;
                let job = Job::Plans { width: 1, reference: vec![], plans: (0..rows.len() as u32).collect() };
                means.extend(engine.means(span, &table, &job)?.into_iter().step_by(2));
            }
            Ok(means)
        })
    }

    /// For each node, what making it a certain seed would add to the spread of `seeds`.
    pub fn gains(&mut self, seeds: &[u32]) -> Result<Vec<f64>> {
        check_nodes(self.nodes(), seeds)?;
        let mut hazards = vec![0.0; self.nodes()];
        seeds.iter().for_each(|&node| hazards[node as usize] = hazard_of(1.0) as f32);
        self.in_nodes(|engine, span| engine.count(span, Count::Unseeded(&hazards)))
    }

    /// The same beside `chances`, which has each node's chance to be a seed.
    pub fn gains_beside_chances(&mut self, chances: &[f64]) -> Result<Vec<f64>> {
        let hazards = Vec::from_iter(hazards_of(self.nodes(), chances)?.into_iter().map(|hazard| hazard as f32));
        self.in_nodes(|engine, span| engine.count(span, Count::Unseeded(&hazards)))
    }

    fn nodes(&self) -> usize {
        self.workspace.diffusion().node_count()
    }

    /// Turns means over the sets into numbers of nodes.
    fn in_nodes(
        &mut self,
        work: impl FnOnce(&mut Engine<'_>, &Span) -> Stoppable<Vec<f64>> + Send,
    ) -> Result<Vec<f64>> {
        let nodes = self.nodes() as f64;
        Ok(self.on_engine(work)?.into_iter().map(|mean| nodes * mean).collect())
    }

    fn on_engine<T: Send>(&mut self, work: impl FnOnce(&mut Engine<'_>, &Span) -> Stoppable<T> + Send) -> Result<T> {
        let key = (Roots::uniform(self.nodes()), self.options.seed);
        let settings = settings(&mut self.workspace, &self.options, key, (Instant::now(), self.memory));
        in_the_pool(|| match work(&mut self.workspace.engine(settings)?, &self.span) {
            Err(Halt::Interrupt) => Err(Error::Interrupted),
            outcome => outcome.map_err(Halt::into_error),
        })
    }
}

fn hazards_of(nodes: usize, chances: &[f64]) -> Result<Vec<f64>> {
    if chances.len() != nodes {
        return Err(Error::input(
            format!("there are {} seed chances for {nodes} nodes", chances.len()),
            "give one for each node",
        ));
    }
    match chances.iter().find(|chance| !(0.0..=1.0).contains(*chance)) {
        Some(chance) => Err(Error::input(format!("a seed chance is {chance}"), "give probabilities from 0 to 1")),
        None => Ok(chances.iter().map(|&chance| if chance > 0.0 { hazard_of(chance) } else { 0.0 }).collect()),
    }
}

impl std::fmt::Debug for Sample {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sample").field("sets", &self.sets()).field("seed", &self.options.seed).finish_non_exhaustive()
    }
}
