//! A batch of sets on the device, in a block as `shaders/batch.wgsl` lays it out.

use super::device::{Device, counts};
use super::kernels::STOPPED;
use super::memory::{Buffer, Purpose};
use super::queue::bytes;
use crate::Result;
use crate::backend::source::Block;
use crate::backend::store::Batch;
use std::ops::Range;

/// The words of the store's first buffer.
const FIRST_PAGE: usize = 1 << 18;

/// Consecutive spans of a block. One of length 0 is a set that is stopped, empty or elsewhere.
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
    /// The sets that the host had to finish.
    pub(super) on_host: Block,
    pub(super) sets: usize,
    /// The walks that stop weights have ended, and those that a baseline seed has.
    pub(super) stopped: usize,
    pub(super) empty: usize,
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
        for spans in self.spans {
            let members = &words[spans.first_member - self.words.start..];
            let pairs = words[spans.first_span - self.words.start..][..2 * spans.sets].as_chunks().0;
            for &[start, len] in pairs.iter().filter(|span| span[1] > 0) {
                sets.push(members.get(start as usize..start as usize + len as usize).unwrap_or_default());
            }
        }
        sets.sizes.resize(sets.sizes.len() + self.empty, 0);
        let strays = sets.members.iter().fold(0, |most, &node| node.max(most)) as usize >= nodes;
        if strays || sets.members.len() != self.members || sets.sizes.len() + self.on_host.sizes.len() != self.sets {
            return Err(device.health.fail("returned damaged sets"));
        }
        Ok(vec![self.on_host.clone(), sets])
    }

    /// The numbers of the listed sets that no crew has drawn.
    pub(super) fn undrawn(&self, device: &mut Device) -> Result<Vec<u32>> {
        let Spans { first_span, sets, .. } = self.spans[0];
        let list = device.queue.read(&self.block, first_span..first_span + 2 * sets)?;
        Ok(list.chunks(2).filter(|entry| entry[0] != STOPPED && entry[1] == 0).map(|entry| entry[0]).collect())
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
