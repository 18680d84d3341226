//! The part of an [`ActionTable`](super::ActionTable) that is by node. `shaders/rows.wgsl` reads it on a device.
//!
//! All rows are equally long, so that one read finds what a set needs of a member.
//!
//! | word | what |
//! |---|---|
//! | 0, 1 | the node's f32 hazard at the box's floor, and under the reference |
//! | 2 | the number of words of its touches |
//! | from 3 on | The touches. If they do not fit, word 3 says where they start, which is after the last row. |
//!
//! A node has a *touch* for each action that reaches it, in the order of their slots: the action's first slot, its number of
//! breakpoints with [`SHARED`], and then the f32 hazard that each breakpoint adds to the floor.

use crate::backend::job::fresh_id;
use crate::pages::Aligned;
use crate::simd::prefetch;
use rayon::prelude::*;
use std::ops::RangeInclusive;

/// In the second word of a touch: its action reaches other nodes too.
pub(crate) const SHARED: u32 = 1 << 31;

/// The words of a row before its touches, and those of a touch before its hazards.
pub(crate) const ROW_HEAD: usize = 3;
pub(crate) const TOUCH_HEAD: usize = 2;

/// The words of a row, up to a cache line.
pub(super) const STRIDES: RangeInclusive<usize> = ROW_HEAD + 1..=16;

/// The rows that a thread takes at a time.
const CHUNK: usize = 1 << 12;

/// The first two words of a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Column {
    Floor,
    Reference,
}

/// An action at one node.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Touch<'a> {
    pub first_slot: u32,
    pub is_shared: bool,
    /// As bits, one for each breakpoint.
    pub hazards: &'a [u32],
}

pub(crate) struct NodeRows {
    pub(in crate::backend) words: Aligned<u32>,
    pub(in crate::backend) stride: usize,
    /// A node has the row of its number's bits under this mask. In an excerpt many nodes share a row.
    pub(in crate::backend) mask: u32,
    rows: usize,
    nodes: usize,
    /// The words of all touches.
    pub touch_words: usize,
    /// Tells one reference from the next. `None` before the first.
    pub(in crate::backend) reference_id: Option<u64>,
}

impl NodeRows {
    /// Rows with hazards of 0, whose touches have these `lengths` in words.
    ///
    /// `filler` makes a function that writes the touches of a node, for one thread and some thousand nodes.
    pub(crate) fn new<F: FnMut(usize, &mut [u32])>(lengths: &[u32], filler: impl Fn() -> F + Sync) -> Self {
        let (rows, stride) = (lengths.len(), stride_for(lengths));
        let words_over = |most: usize| -> Vec<usize> {
            let of_chunk = |lengths: &[u32]| lengths.iter().map(|&own| own as usize).filter(|&own| own > most).sum();
            lengths.par_chunks(CHUNK).map(of_chunk).collect()
        };
        let outside = words_over(stride - ROW_HEAD);
        let mut words = Aligned::filled(rows * stride + outside.iter().sum::<usize>(), || 0);
        let (inside, rest) = words.split_at_mut(rows * stride);
        let chunks = inside.par_chunks_mut(CHUNK * stride).zip(crate::pages::pieces(rest, outside.into_iter()));
        chunks.enumerate().for_each(|(chunk, (inside, (start, outside)))| {
            let (mut fill, mut used) = (filler(), 0);
            for (node, row) in (chunk * CHUNK..).zip(inside.chunks_exact_mut(stride)) {
                let length = lengths[node] as usize;
                row[2] = length as u32;
                if ROW_HEAD + length <= stride {
                    fill(node, &mut row[ROW_HEAD..][..length]);
                } else {
                    row[ROW_HEAD] = (rows * stride + start + used) as u32;
                    fill(node, &mut outside[used..][..length]);
                    used += length;
                }
            }
        });
        let touch_words = words_over(0).into_iter().sum();
        Self { words, stride, mask: u32::MAX, rows, nodes: rows, touch_words, reference_id: None }
    }

    /// Lets these rows, a power of two of them, serve so many nodes in turn.
    pub(super) fn repeat_for(&mut self, nodes: usize) {
        if nodes > self.rows {
            (self.mask, self.nodes) = (self.rows as u32 - 1, nodes);
        }
    }

    pub(crate) fn node_count(&self) -> usize {
        self.nodes
    }

    pub(in crate::backend) fn row_count(&self) -> usize {
        self.rows
    }

    /// The word at which a node's row starts.
    #[inline(always)]
    pub(in crate::backend) fn start(&self, node: u32) -> usize {
        (node & self.mask) as usize * self.stride
    }

    #[inline(always)]
    pub(crate) fn hazard(&self, node: u32, column: Column) -> f32 {
        f32::from_bits(self.words[self.start(node) + column as usize])
    }

    /// For a few nodes, between a call of [`Self::set_column`] and the next steps.
    pub(crate) fn set_hazard(&mut self, node: u32, column: Column, hazard: f32) {
        let word = self.start(node) + column as usize;
        self.words[word] = hazard.to_bits();
    }

    pub(crate) fn set_column(&mut self, column: Column, hazard: impl Fn(usize) -> f32 + Sync) {
        let (stride, end) = (self.stride, self.rows * self.stride);
        self.words[..end].par_chunks_mut(CHUNK * stride).enumerate().for_each(|(chunk, rows)| {
            for (node, row) in (chunk * CHUNK..).zip(rows.chunks_exact_mut(stride)) {
                row[column as usize] = hazard(node).to_bits();
            }
        });
        if column == Column::Reference {
            self.reference_id = Some(fresh_id());
        }
    }

    /// The words of a node's touches.
    #[inline(always)]
    pub(in crate::backend) fn touch_words_of(&self, node: u32) -> &[u32] {
        let (words, row) = (&self.words[..], self.start(node));
        let length = words[row + 2] as usize;
        let first = if ROW_HEAD + length <= self.stride { row + ROW_HEAD } else { words[row + ROW_HEAD] as usize };
        &words[first..first + length]
    }

    #[inline(always)]
    pub(crate) fn touches_of(&self, node: u32) -> impl Iterator<Item = Touch<'_>> {
        let mut words = self.touch_words_of(node);
        std::iter::from_fn(
            #[inline(always)]
            move || {
                let &[first_slot, shape, ref rest @ ..] = words else { return None };
                let hazards;
                (hazards, words) = rest.split_at((shape & !SHARED) as usize);
                Some(Touch { first_slot, is_shared: shape & SHARED != 0, hazards })
            },
        )
    }

    /// Starts to load a node's row.
    #[inline(always)]
    pub(in crate::backend) fn prefetch(&self, node: u32) {
        prefetch(&self.words, self.start(node));
        if !self.stride.is_power_of_two() {
            prefetch(&self.words, self.start(node) + self.stride - 1);
        }
    }
}

/// The length of a row at which all take the fewest words. Touches that do not fit count for more, since they cost a read.
fn stride_for(lengths: &[u32]) -> usize {
    const SECOND_READ: usize = 4;
    const MOST: usize = *STRIDES.end() - ROW_HEAD;
    let mut counts = [0; MOST + 2];
    lengths.iter().for_each(|&length| counts[(length as usize).min(MOST + 1)] += 1);
    let words = |stride: &usize| {
        let outside = (stride - ROW_HEAD + 1..=MOST).map(|length| counts[length] * (length + SECOND_READ));
        stride * lengths.len() + outside.sum::<usize>()
    };
    STRIDES.min_by_key(words).expect("there are strides")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_fit_the_usual_touches_and_give_back_any() {
        let mixed = |node: usize| if node.is_multiple_of(50) { 40 } else { 5 * u32::from(!node.is_multiple_of(9)) };
        let rare = |node: usize| 5 * u32::from(node.is_multiple_of(9));
        for (length, stride) in [(&mixed as &dyn Fn(usize) -> u32, 8), (&rare, 4), (&|_| 3, 6), (&|_| 14, 4)] {
            let lengths = Vec::from_iter((0..3 * CHUNK - 5).map(length));
            let rows = NodeRows::new(&lengths, || |node: usize, words: &mut [u32]| words.fill(node as u32));
            assert_eq!((rows.stride, rows.touch_words), (stride, lengths.iter().sum::<u32>() as usize));
            for (node, &length) in (0..).zip(&lengths) {
                assert_eq!(rows.touch_words_of(node), vec![node; length as usize]);
            }
        }
    }
}
