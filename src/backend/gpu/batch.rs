//! A batch of sets on the device, in a block as `shaders/grouping.wgsl` lays it out.

use super::device::{Device, counts};
use super::kernels::{Counter, LISTED_SET};
use super::memory::{Buffer, Purpose};
use super::queue::{Reply, bytes};
use crate::Result;
use crate::backend::source::Block;
use crate::backend::store::Batch;
use std::ops::Range;

/// The words of the store's first buffer.
const FIRST_PAGE: usize = 1 << 18;

/// Consecutive spans of a block. Kernels pass over a set that is stopped, empty or on the list.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spans {
    /// The words at which they, and the block's members, start.
    pub first_span: usize,
    pub first_member: usize,
    pub sets: usize,
    /// About the mean length.
    pub size: f64,
    /// Whether a workgroup should share each set.
    pub are_large: bool,
}

impl Spans {
    pub(super) fn part(self, sets: Range<usize>) -> Self {
        Self { first_span: self.first_span + 2 * sets.start, sets: sets.len(), ..self }
    }

    pub(super) fn chunks(self, sets: usize) -> impl Iterator<Item = Self> {
        (0..self.sets).step_by(sets).map(move |first| self.part(first..self.sets.min(first + sets)))
    }

    /// The parameters of a kernel that reads them through `shaders/spans.wgsl`.
    pub(super) fn params(self, own: &[u32]) -> Vec<u32> {
        [&counts([self.first_span, self.first_member]), own].concat()
    }
}

pub(crate) struct DeviceBatch {
    pub(super) block: Buffer,
    /// The part of the buffer that it takes.
    pub(super) words: Range<usize>,
    /// Those of the listed sets, and those of all sets.
    pub(super) spans: [Spans; 2],
    /// The one set of a batch that no buffer could hold.
    pub(super) on_host: Block,
    pub(super) sets: usize,
    /// The walks that stop weights have ended. One that a baseline seed has ended is just an empty set.
    pub(super) stopped: usize,
    /// Of the sets on the device, with those walked of the stopped ones.
    pub(super) members: usize,
    pub(super) is_stored: bool,
}

impl Batch for DeviceBatch {
    fn bytes(&self) -> u64 {
        bytes(self.words.len()) + self.on_host.bytes()
    }

    fn members(&self) -> u64 {
        (self.members + self.on_host.members.len()) as u64
    }

    fn finished_on_host(&self) -> u64 {
        self.on_host.sizes.len() as u64
    }
}

impl DeviceBatch {
    /// The batch that a reply tells of.
    pub(super) fn new(block: Buffer, reply: &Reply, has_baselines: bool) -> Self {
        use Counter::{Found, LaidOut, Listed, ListedMembers, Members, StoppedSets};
        let [sets, listed, members, listed_members] =
            [LaidOut, Listed, Members, ListedMembers].map(|own| reply.count(own));
        let (first_listed, first_member) = (2 * (sets - listed), 4 * sets);
        let spans = |first_span, sets: usize, members: usize, are_large| Spans {
            first_span,
            first_member,
            sets,
            size: members as f64 / sets.max(1) as f64,
            are_large,
        };
        Self {
            block,
            words: first_listed..first_member + members,
            spans: [
                spans(first_listed, listed, listed_members, true),
                spans(2 * sets, sets, members - listed_members, false),
            ],
            on_host: Block::default(),
            sets,
            stopped: if has_baselines { 0 } else { reply.count(StoppedSets) },
            members: if has_baselines { members } else { reply.count(Found) },
            is_stored: false,
        }
    }

    /// A batch of one set, which is not in the block.
    pub(super) fn of_the_host(block: Buffer, set: &[u32]) -> Self {
        let (mut on_host, none) =
            (Block::default(), Spans { first_span: 0, first_member: 0, sets: 0, size: 0.0, are_large: false });
        on_host.push(set);
        Self { block, words: 0..0, spans: [none; 2], on_host, sets: 1, stopped: 0, members: 0, is_stored: false }
    }

    /// Lets the first few sets pass for large ones if there is none, so that a check reaches both kinds of kernel.
    pub(super) fn with_both_kinds(self) -> Self {
        const LARGE_SETS: usize = 16;
        let [listed, all] = self.spans;
        let split = LARGE_SETS.min(all.sets / 2);
        let both = [Spans { are_large: true, ..all.part(0..split) }, all.part(split..all.sets)];
        if listed.sets == 0 { Self { spans: both, ..self } } else { self }
    }

    /// The sets of a batch that was drawn without stop weights.
    pub(super) fn download(&self, device: &mut Device, nodes: usize) -> Result<Vec<Block>> {
        let words = device.queue.read(&self.block, self.words.clone())?;
        let mut sets = Block { sizes: Vec::with_capacity(self.sets), members: Vec::with_capacity(self.members) };
        let [_, spans] = self.spans;
        let members = &words[spans.first_member - self.words.start..];
        for &[start, len] in words[spans.first_span - self.words.start..][..2 * spans.sets].as_chunks().0 {
            sets.push(members.get(start as usize..start as usize + (len & !LISTED_SET) as usize).unwrap_or_default());
        }
        let strays = sets.members.iter().fold(0, |most, &node| node.max(most)) as usize >= nodes;
        if strays || sets.members.len() != self.members || sets.sizes.len() + self.on_host.sizes.len() != self.sets {
            return Err(device.health.fail("returned damaged sets"));
        }
        Ok(vec![self.on_host.clone(), sets])
    }
}

/// Where batches are stored: one after the other in a few buffers, each twice as large as the one before.
#[derive(Default)]
pub(super) struct Shelf {
    /// The newest buffer, and its words in use.
    page: Option<(Buffer, usize)>,
}

impl Shelf {
    /// Copies a batch here, if there is memory for it. That frees its block for the next one.
    pub(super) fn put(&mut self, device: &mut Device, mut batch: DeviceBatch) -> Result<Option<DeviceBatch>> {
        if batch.is_stored {
            return Ok(Some(batch));
        }
        let (words, size) = (batch.words.len(), self.page.as_ref().map_or(0, |(page, _)| page.size() as usize / 4));
        let (page, used) = match self.page.take() {
            Some((page, used)) if used + words <= size => (page, used),
            _ => {
                let size = (2 * size).max(FIRST_PAGE).min(device.memory.words_for(Purpose::Page)).max(words);
                if !device.memory.has_room(size) {
                    return Ok(None);
                }
                (device.memory.buffer(size)?, 0)
            }
        };
        device.copy(&batch.block, batch.words.clone(), &page, used)?;
        for spans in &mut batch.spans {
            spans.first_span = spans.first_span - batch.words.start + used;
            spans.first_member = spans.first_member - batch.words.start + used;
        }
        self.page = Some((page.clone(), used + words));
        Ok(Some(DeviceBatch { block: page, words: used..used + words, is_stored: true, ..batch }))
    }
}
