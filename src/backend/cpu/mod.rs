//! The CPU backend. Blocks are cut by index and their sums are added in order, so the number of
//! threads changes no bit of a result.

mod ascent;
pub(super) mod count;
pub(crate) mod math;
mod probe;
mod reduce;
mod sample;
mod seen;
mod summed;
#[cfg(test)]
mod tests;

#[cfg(feature = "gpu")]
pub(super) use probe::probe_pairs;
pub(crate) use probe::{FEW_PAIRS, mean_chance};

use super::Stoppable;
use super::ascent::{ActionTable, Ascent, Iterate};
use super::index::{Index, Probes};
use super::job::{Count, HazardTable, Job, LAST_TANGENT};
use super::source::{BLOCK_MEMBERS, Block, Source, Span};
use super::store::{Batch, Draws, SetStore, walk};
use super::worker::{Context, Worker};
use crate::Result;
use ascent::{CpuAscent, Evaluator};
use count::{ByNode, Scatter};
use rayon::prelude::*;
use reduce::Reducer;
use sample::Sampler;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};
use summed::SummedSets;

/// The blocks that each thread gets between two looks at the clock.
const BLOCKS_PER_THREAD: u64 = 64;

/// The most partial sums that wait to be added in order, unless that would leave threads idle.
const WAITING_SUMS: usize = 1 << 18;

/// The threads of the current pool, each with its scratch space.
pub(super) struct Cpu {
    scratch: Vec<Mutex<Option<Scratch>>>,
    store: SetStore<Vec<Block>>,
    /// Of the last span and table, if its sets are large.
    summed: Option<SummedSets>,
    /// Of the last span that was counted and is to be kept.
    by_node: Option<(Span, Vec<ByNode>)>,
    /// Of the last steps of this call.
    pub lists: Option<ascent::Lists>,
}

struct Scratch {
    sampler: Sampler,
    reducer: Reducer,
    evaluator: Evaluator,
}

impl Default for Cpu {
    fn default() -> Self {
        let mut cpu = Self { scratch: vec![], store: SetStore::default(), summed: None, by_node: None, lists: None };
        cpu.fit_pool();
        cpu
    }
}

impl Cpu {
    /// A solver may be called in another pool than the one that it was made in.
    pub(super) fn fit_pool(&mut self) {
        self.scratch.resize_with(rayon::current_num_threads(), Mutex::default);
    }

    pub(super) fn draw(&self, source: &Source, stream: u64, sets: Range<u64>) -> Vec<Block> {
        let size = source.block_sets();
        let blocks: Vec<_> = (sets.start / size..sets.end.div_ceil(size)).collect();
        let draw = |&block: &u64| {
            let (start, end) = (sets.start.max(block * size), sets.end.min((block + 1) * size));
            self.with_scratch(|scratch| scratch.sampler.draw(source, source.key(stream, start), (end - start) as usize))
        };
        blocks.par_iter().with_max_len(1).map(draw).collect()
    }

    /// Sets that have about `walked` members until their stop weights are full, and the members that were walked. The
    /// first have their roots in these `slots`.
    pub(super) fn draw_unstopped(
        &self,
        (source, stream): (&Source, u64),
        (sets, slots): (Range<u64>, &[u32]),
        (stop_weights, walked): (&[u16], u64),
    ) -> Vec<(Block, usize)> {
        let size = (BLOCK_MEMBERS / walked).clamp(4, 4096);
        let draw = |&first: &u64| {
            let (key, count) = (source.key(stream, first), size.min(sets.end - first) as usize);
            let slots = slots.get((first - sets.start) as usize..).unwrap_or_default();
            self.with_scratch(|scratch| scratch.sampler.draw_unstopped(source, key, (count, slots), stop_weights))
        };
        Vec::from_iter(sets.clone().step_by(size as usize)).par_iter().with_max_len(1).map(draw).collect()
    }

    /// Adds the job's sums over `blocks` to `sums`.
    pub(super) fn reduce(&self, blocks: &[Block], table: &HazardTable, job: &Job, sums: &mut [f64]) {
        self.add_in_order(blocks, |block| self.with_scratch(|scratch| scratch.reducer.reduce(block, table, job)), sums);
    }

    fn add_in_order<T: Sync>(&self, blocks: &[T], reduce: impl Fn(&T) -> Vec<f64> + Sync, sums: &mut [f64]) {
        let at_a_time = (WAITING_SUMS / sums.len().max(1)).max(4 * self.scratch.len());
        for blocks in blocks.chunks(at_a_time) {
            for part in blocks.par_iter().with_max_len(1).map(&reduce).collect::<Vec<_>>() {
                sums.iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
            }
        }
    }

    /// The scratch space is taken out while in use, since a caller's own model may re-enter the pool.
    fn with_scratch<T>(&self, work: impl FnOnce(&mut Scratch) -> T) -> T {
        let slot = || -> MutexGuard<'_, _> {
            let thread = rayon::current_thread_index().unwrap_or(0) % self.scratch.len();
            self.scratch[thread].lock().unwrap_or_else(PoisonError::into_inner)
        };
        let fresh =
            || Scratch { sampler: Sampler::new(), reducer: Reducer::default(), evaluator: Evaluator::default() };
        let mut scratch = slot().take().unwrap_or_else(fresh);
        let result = work(&mut scratch);
        *slot() = Some(scratch);
        result
    }
}

impl Batch for Vec<Block> {
    fn bytes(&self) -> u64 {
        self.iter().map(Block::bytes).sum()
    }

    fn members(&self) -> u64 {
        self.iter().map(|block| block.members.len() as u64).sum()
    }
}

impl Draws for Cpu {
    type Batch = Vec<Block>;

    /// Whole blocks, and fewer of them when even the smallest block is oversize.
    fn batch_sets(&self, source: &Source) -> u64 {
        let oversize = (source.typical_size * source.block_sets() / BLOCK_MEMBERS).clamp(1, BLOCKS_PER_THREAD);
        source.block_sets() * (BLOCKS_PER_THREAD / oversize) * self.scratch.len() as u64
    }

    fn draw_batch(
        &mut self,
        source: &Source,
        stream: u64,
        sets: Range<u64>,
        _: Range<u64>,
    ) -> Result<Option<Vec<Block>>> {
        Ok(Some(self.draw(source, stream, sets)))
    }

    fn store(&mut self) -> &mut SetStore<Vec<Block>> {
        &mut self.store
    }
}

impl Worker for Cpu {
    fn label(&self) -> String {
        let threads = self.scratch.len();
        format!("{} CPU, {threads} thread{}", std::env::consts::ARCH, if threads == 1 { "" } else { "s" })
    }

    fn sample(&mut self, context: &mut Context<'_>, span: &Span) -> Stoppable<()> {
        walk(self, context, span, context.memory, |_, _| Ok(()))
    }

    fn blocks(&mut self, context: &mut Context<'_>, span: &Span) -> Stoppable<Vec<Block>> {
        let mut all = vec![];
        walk(self, context, span, context.memory, |_, blocks| {
            all.extend(if span.keep { blocks.clone() } else { std::mem::take(blocks) });
            Ok(())
        })?;
        Ok(all)
    }

    fn sums(&mut self, context: &mut Context<'_>, span: &Span, table: &HazardTable, job: &Job) -> Stoppable<Vec<f64>> {
        self.summed.take_if(|summed| !summed.is_of(span, table));
        if self.summed.is_none() && SummedSets::pays(context, span, table) {
            self.summed = Some(SummedSets::new(self, context, span, table)?);
        }
        if let Some(summed) = &self.summed {
            return context.watch.check().map(|()| summed.sums(self, table, job));
        }
        let mut sums = vec![0.0; job.results(table)];
        walk(self, context, span, context.memory.saturating_sub(table.size()), |cpu, blocks| {
            cpu.reduce(blocks, table, job, &mut sums);
            Ok(())
        })?;
        Ok(sums)
    }

    fn count(&mut self, context: &mut Context<'_>, span: &Span, count: Count<'_>) -> Stoppable<Vec<u64>> {
        let lists = match count {
            Count::Covered(lists) => lists,
            Count::Unseeded(hazards) => {
                let seeds = || (0..hazards.len()).filter(|&node| hazards[node] > 0.0);
                if let Some((_, parts)) = self.by_node.as_ref().filter(|known| known.0 == *span)
                    && seeds().all(|node| hazards[node] >= LAST_TANGENT)
                {
                    let mut sums = vec![0; hazards.len()];
                    parts.iter().for_each(|part| part.add_uncovered(seeds(), &mut sums));
                    return Ok(sums);
                }
                let mut scatter = Scatter::new(hazards, span.len() * context.source.typical_size);
                walk(self, context, span, context.memory, |_, blocks| {
                    scatter.add(blocks);
                    Ok(())
                })?;
                return Ok(scatter.sums());
            }
        };
        let (source, mut sums) = (context.source, vec![0; lists.len()]);
        if self.by_node.as_ref().is_none_or(|known| known.0 != *span) {
            let (nodes, size, mut parts) = (source.diffusion.node_count(), ByNode::part_sets(source), vec![]);
            let is_wanted = if span.keep { vec![true; nodes] } else { ByNode::wanted(lists, nodes) };
            for first in span.sets.clone().step_by(size as usize) {
                let blocks = self.blocks(context, &Span { sets: first..span.sets.end.min(first + size), ..*span })?;
                let part = ByNode::of(&blocks, &is_wanted);
                if span.keep { parts.push(part) } else { part.add(lists, &mut sums) }
            }
            self.by_node = Some((span.clone(), parts)).filter(|_| span.keep);
        }
        self.by_node.iter().flat_map(|known| &known.1).for_each(|part| part.add(lists, &mut sums));
        Ok(sums)
    }

    fn probe(
        &mut self,
        context: &Context<'_>,
        index: &Index,
        probes: &Probes,
        states: [&[f64]; 2],
    ) -> Stoppable<Vec<f64>> {
        probe::probe_all(index, probes, states, &context.watch)
    }

    fn ascent<'a>(
        &'a mut self,
        context: &Context<'_>,
        table: &'a ActionTable,
        state: &'a mut Iterate,
    ) -> Stoppable<Box<dyn Ascent + 'a>> {
        Ok(Box::new(CpuAscent::new(self, context, table, state)))
    }

    fn stored_bytes(&self) -> u64 {
        self.store.bytes() + self.by_node.iter().flat_map(|known| &known.1).map(ByNode::bytes).sum::<u64>()
    }

    fn forget(&mut self) {
        (self.store, self.summed, self.by_node, self.lists) = Default::default();
    }
}
