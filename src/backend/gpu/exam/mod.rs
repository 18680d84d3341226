//! Runs every kernel of one adapter on fixed specimens, and compares the results with the CPU's.

pub(super) mod tables;

use super::ascent::outcome::Outcome;
use super::kernels::Kernel;
use super::sums_agree;
use crate::backend::cpu::Cpu;
use crate::backend::index::Index;
use crate::backend::job::Count;
use crate::backend::source::{Source, Span, sorted_sets};
use crate::backend::specimens::{self, cascade, network};
use crate::backend::worker::{Context, Worker};
use crate::backend::{Check, Halt, Request, Stoppable};
use crate::diffusion::Roots;
use crate::{Diffusion, Error, Graph, Result, Weights};
use std::time::Instant;
use tables::Recipe;

/// The memory that each worker may take.
const MEMORY: u64 = 1 << 30;

/// About the members that one comparison draws.
const MEMBERS: u64 = 1 << 17;

/// For steps: a few times what three steps make of a rounding.
const STEP_TOLERANCE: f64 = 2e-3;

/// The device under examination, and the CPU.
pub(super) struct Pair {
    pub gpu: Box<dyn Worker>,
    pub cpu: Cpu,
}

type Part = fn(&mut Pair) -> Stoppable<()>;

const PARTS: [(&str, Part); 7] = [
    ("sets under every model", |pair| sources().try_for_each(|source| pair.compare_sets(&source))),
    ("a long chain and a hub", |pair| extremes()?.iter().try_for_each(|source| pair.compare_sets(source))),
    ("sums over small sets", |pair| pair.compare_sums(&cascades(Weights::WeightedCascade))),
    ("sums over large sets", |pair| pair.compare_sums(&cascades(Weights::Constant(0.2)))),
    ("gains on an index", Pair::compare_probes),
    ("steps on small sets", |pair| pair.compare_steps(&cascades(Weights::WeightedCascade))),
    ("steps on large sets", |pair| pair.compare_steps(&cascades(Weights::Constant(0.2)))),
];

/// The last check is that the others have run every kernel. The device is opened anew after one that fails.
pub(crate) fn examine(request: &Request) -> Vec<Check> {
    let (mut open, mut kernels, mut checks) = (None, 0, vec![]);
    let mut check = |name, work: &mut dyn FnMut() -> Result<()>| {
        let start = Instant::now();
        let error = work().err().map(|error| error.to_string());
        checks.push(Check { name, error, seconds: start.elapsed().as_secs_f64() });
    };
    for (name, part) in PARTS {
        check(name, &mut || {
            let mut pair = open.take().map_or_else(|| Pair::open(request), Ok)?;
            part(&mut pair).map_err(Halt::into_error)?;
            kernels |= pair.gpu.usage().unwrap_or_default().traffic.kernels;
            open = Some(pair);
            Ok(())
        });
    }
    let missed = Kernel::ALL.iter().copied().filter(|&kernel| kernels & 1 << kernel as u32 == 0).map(Kernel::entry);
    let missed = missed.collect::<Vec<_>>().join(", ");
    check("all kernels covered", &mut || match missed.is_empty() {
        true => Ok(()),
        false => Err(Error::Device(format!("no check that passed has run {missed}"))),
    });
    checks
}

pub(super) fn source_of(diffusion: Diffusion, has_values: bool) -> Source {
    let values: Vec<_> = (0..diffusion.node_count()).map(|node| (node % 7) as f64).collect();
    Source::new(diffusion, if has_values { Roots::by_value(&values) } else { Roots::uniform(values.len()) }, 11)
}

pub(super) fn cascades(weights: Weights) -> Source {
    source_of(cascade(&network(), weights), false)
}

/// Every kind of record, with equal and unequal values in turn.
pub(super) fn sources() -> impl Iterator<Item = Source> {
    specimens::models().into_iter().enumerate().map(|(number, diffusion)| source_of(diffusion, number % 2 == 1))
}

/// A set of the one takes many rounds, and a set of the other fills the stack.
fn extremes() -> Result<[Source; 2]> {
    const NODES: u32 = 34_000;
    let ring = Graph::from_arcs(NODES as usize, (0..NODES).map(|node| (node, (node + 1) % NODES)))?;
    let star = Graph::from_arcs(NODES as usize, (1..NODES).flat_map(|node| [(0, node), (node, 0)]))?;
    Ok([ring, star].map(|graph| source_of(cascade(&graph, Weights::Constant(1.0)), false)))
}

/// It crosses a multiple of 2³², where the keys' low word starts over.
fn span_of(source: &Source) -> Span {
    let sets = source.sets_with(MEMBERS, 2..=8192);
    Span { keep: false, ..specimens::span((3 << 32) - sets / 2..(3 << 32) + sets / 2) }
}

fn require(holds: bool, what: &str) -> Stoppable<()> {
    if holds { Ok(()) } else { Err(Error::Device(format!("its {what} differ from the CPU's")).into()) }
}

impl Pair {
    pub(super) fn open(request: &Request) -> Result<Self> {
        Ok(Self { gpu: super::open(&cascades(Weights::WeightedCascade), request)?, cpu: Cpu::default() })
    }

    /// What the device and the CPU make of the same work.
    pub(super) fn both<T>(
        &mut self,
        source: &Source,
        work: impl Fn(&mut dyn Worker, &mut Context<'_>) -> Stoppable<T>,
    ) -> Stoppable<[T; 2]> {
        let run = |worker: &mut dyn Worker| work(worker, &mut Context::unwatched(source, MEMORY));
        Ok([run(&mut *self.gpu)?, run(&mut self.cpu)?])
    }

    fn compare_sets(&mut self, source: &Source) -> Stoppable<()> {
        let [ours, theirs] = self.both(source, |worker, context| {
            let sets = sorted_sets(&worker.blocks(context, &span_of(source))?);
            Ok((sets, context.tally.members, context.tally.finished_on_host))
        })?;
        require(ours == theirs, "sets")
    }

    fn compare_sums(&mut self, source: &Source) -> Stoppable<()> {
        let (nodes, span) = (source.diffusion.node_count(), span_of(source));
        for columns in [4, 41] {
            let table = specimens::table(nodes, columns);
            for job in specimens::jobs(columns as u32 - 1) {
                let [ours, theirs] = self.both(source, |worker, context| worker.sums(context, &span, &table, &job))?;
                require(sums_agree(&ours, &theirs, span.len() as usize, nodes), "sums")?;
            }
        }
        let lists = Vec::from_iter(
            (0..(span.len() as u32).min(1100))
                .map(|list| Vec::from_iter((0..list % 7).map(|seed| (list * 31 + seed * seed) % nodes as u32))),
        );
        let (lists, hazards) = (Vec::from_iter(lists.iter().map(Vec::as_slice)), specimens::table(nodes, 4).cells);
        let hazards = Vec::from_iter((0..nodes).map(|node| hazards[4 * node + [0, 3, 3, 2][node % 4]]));
        for count in [Count::Covered(&lists), Count::Unseeded(&hazards)] {
            let sums = self.both(source, |worker, context| worker.count(context, &span, count))?;
            let [ours, theirs] =
                sums.map(|sums| Vec::from_iter(sums.into_iter().map(|sum| sum as f64 / count.scale())));
            require(sums_agree(&ours, &theirs, 1, nodes), "counts")?;
        }
        Ok(())
    }

    fn compare_probes(&mut self) -> Stoppable<()> {
        let (source, campaign) = (cascades(Weights::WeightedCascade), specimens::wide_campaign(&network(), true));
        let mut index = Index::new(&campaign);
        index.append(vec![self.cpu.blocks(&mut Context::unwatched(&source, MEMORY), &span_of(&source))?]);
        let (probes, [first, second]) = specimens::probes(&index, &campaign);
        let [ours, theirs] =
            self.both(&source, |worker, context| worker.probe(context, &index, &probes, [&first, &second]))?;
        require(sums_agree(&ours, &theirs, 1, source.diffusion.node_count()), "gains")
    }

    fn compare_steps(&mut self, source: &Source) -> Stoppable<()> {
        for recipe in Recipe::ALL {
            let ((mut table, state), script) = (recipe.make(source.diffusion.node_count()), tables::script(source));
            // The device has the table from earlier steps, with another reference.
            Outcome::of(&mut *self.gpu, &mut Context::unwatched(source, MEMORY), (&table, &state), &[])?;
            tables::shift_reference(&mut table);
            let [ours, theirs] =
                self.both(source, |worker, context| Outcome::of(worker, context, (&table, &state), &script))?;
            let part = ours.differs_from(&theirs, STEP_TOLERANCE);
            require(part.is_none(), part.unwrap_or_default())?;
        }
        Ok(())
    }
}
