//! A sparse matrix that is laid out for sums over its rows, which take most of a sweep's time.
//!
//! Rows are short, so a loop for each would be mispredicted at every turn. Instead a block of rows has one flat list of
//! entries. Its sums stay in the cache, and entries that are sorted by column read a long vector in order.

use super::rows::Rows;
use rayon::prelude::*;

/// There are about this many blocks, as far as these lengths allow.
const BLOCKS: usize = 8;
const SHORTEST_BLOCK: usize = 1 << 11;
const LONGEST_BLOCK: usize = 1 << 15;

#[derive(Clone, Copy, Default)]
#[repr(C, packed(2))]
struct Entry<T> {
    /// The row, counted from the start of its block.
    row: u16,
    item: T,
}

pub(super) struct Sparse<T> {
    rows: usize,
    block_length: usize,
    blocks: Rows<Entry<T>>,
}

impl<T: Copy + Default + Send + Sync> Sparse<T> {
    /// Each block keeps its `(row, item)` in the order given.
    pub fn new(rows: usize, entries: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let block_length = (rows / BLOCKS).next_power_of_two().clamp(SHORTEST_BLOCK, LONGEST_BLOCK);
        let (shift, mask) = (block_length.ilog2(), block_length as u32 - 1);
        let entries = entries.map(move |(row, item)| (row >> shift, Entry { row: (row & mask) as u16, item }));
        Self { rows, block_length, blocks: Rows::group(rows.div_ceil(block_length), entries) }
    }

    /// Puts each block in the order of its items.
    pub fn sorted(mut self) -> Self
    where
        T: Ord,
    {
        self.blocks
            .rows_mut()
            .into_par_iter()
            .for_each(|block| block.sort_unstable_by_key(|entry| (entry.item, entry.row)));
        self
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// For each row, the sum of `term(row, item)` over its entries.
    pub fn sums(&self, term: impl Fn(usize, T) -> f32 + Sync) -> Vec<f32> {
        self.add_to(vec![0.0; self.rows], term)
    }

    /// As [`Self::sums`], on top of `sums`.
    pub fn add_to(&self, mut sums: Vec<f32>, term: impl Fn(usize, T) -> f32 + Sync) -> Vec<f32> {
        sums.par_chunks_mut(self.block_length).enumerate().for_each(|(block, sums)| {
            add_block(sums, self.blocks.row(block), block * self.block_length, &term);
        });
        sums
    }

    /// For each block, what `add` makes of `start()` and each `(row, item)`.
    pub fn fold<S: Send>(&self, start: impl Fn() -> S + Sync, add: impl Fn(&mut S, usize, T) + Sync) -> Vec<S> {
        let fold_block = |block: usize| {
            let (mut state, first) = (start(), block * self.block_length);
            self.blocks.row(block).iter().for_each(|entry| add(&mut state, first + usize::from(entry.row), entry.item));
            state
        };
        (0..self.blocks.len()).into_par_iter().map(fold_block).collect()
    }
}

/// As a function of its own, the compiler knows that `sums` overlaps nothing that `term` reads.
#[inline(never)]
fn add_block<T: Copy>(sums: &mut [f32], entries: &[Entry<T>], first: usize, term: &impl Fn(usize, T) -> f32) {
    for entry in entries {
        sums[usize::from(entry.row)] += term(first + usize::from(entry.row), entry.item);
    }
}
