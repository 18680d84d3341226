//! The CPU backend. Blocks are cut by index and their sums are added in order, so the number of
//! threads changes no bit of a result.

mod math;
mod probe;
mod reduce;
mod sample;
mod seen;
#[cfg(test)]
mod tests;

pub(crate) use probe::{FEW_PAIRS, mean_chances, mean_intercept, probe_all, probe_pairs};

use super::job::{Job, Table};
use super::source::{Block, Source};
use rayon::prelude::*;
use reduce::Reducer;
use sample::Sampler;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The members of a block: enough to keep the search's chunks full, and few enough for the second-level cache.
const BLOCK_MEMBERS: u64 = 1 << 14;

/// The blocks that each thread gets between two looks at the clock.
const BLOCKS_PER_THREAD: u64 = 64;

/// The scratch space of each thread of the current pool.
pub(crate) struct Cpu {
    scratch: Vec<Mutex<Option<(Sampler, Reducer)>>>,
}

impl Cpu {
    pub(crate) fn new() -> Self {
        Self { scratch: (0..rayon::current_num_threads()).map(|_| Mutex::new(None)).collect() }
    }

    pub(crate) fn block_sets(source: &Source<'_>) -> u64 {
        source.sets_with(BLOCK_MEMBERS, 4..=4096)
    }

    /// The sets to draw at a time: whole blocks.
    pub(crate) fn batch_sets(&self, source: &Source<'_>) -> u64 {
        let oversize = (source.typical_size * Self::block_sets(source) / BLOCK_MEMBERS).clamp(1, BLOCKS_PER_THREAD);
        Self::block_sets(source) * (BLOCKS_PER_THREAD / oversize) * self.scratch.len() as u64
    }

    pub(crate) fn draw(&self, source: &Source<'_>, stream: u64, sets: Range<u64>) -> Vec<Block> {
        let size = Self::block_sets(source);
        let blocks: Vec<_> = (sets.start / size..sets.end.div_ceil(size)).collect();
        let draw = |&block: &u64| {
            let (start, end) = (sets.start.max(block * size), sets.end.min((block + 1) * size));
            self.with_scratch(|(sampler, _)| sampler.draw(source, source.key(stream, start), (end - start) as usize))
        };
        blocks.par_iter().with_max_len(1).map(draw).collect()
    }

    /// Adds the job's sums over `blocks` to `sums`.
    pub(crate) fn reduce(&self, blocks: &[Block], table: &Table, job: &Job, sums: &mut [f64]) {
        let at_a_time = ((1 << 18) / sums.len().max(1)).max(4 * self.scratch.len());
        for blocks in blocks.chunks(at_a_time) {
            let reduce = |block| self.with_scratch(|(_, reducer)| reducer.reduce(block, table, job));
            for part in blocks.par_iter().with_max_len(1).map(reduce).collect::<Vec<_>>() {
                sums.iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
            }
        }
    }

    /// The scratch space is taken out while in use, since a caller's own model may re-enter the pool.
    fn with_scratch<T>(&self, work: impl FnOnce(&mut (Sampler, Reducer)) -> T) -> T {
        let slot = || -> MutexGuard<'_, _> {
            let thread = rayon::current_thread_index().unwrap_or(0) % self.scratch.len();
            self.scratch[thread].lock().unwrap_or_else(PoisonError::into_inner)
        };
        let mut scratch = slot().take().unwrap_or_else(|| (Sampler::new(), Reducer::default()));
        let result = work(&mut scratch);
        *slot() = Some(scratch);
        result
    }
}

/// The processor and the threads in use, for reports.
pub(crate) fn describe() -> String {
    let threads = rayon::current_num_threads();
    format!("{} CPU, {threads} thread{}", std::env::consts::ARCH, if threads == 1 { "" } else { "s" })
}
