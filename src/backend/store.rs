//! Walks a span of sets batch by batch: it stores what fits, and draws the rest again from its keys.

use super::Stoppable;
use super::source::{Source, Span};
use super::worker::Context;
use crate::Result;
use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Instant;

/// Consecutive sets, wherever they lie.
pub(super) trait Batch {
    fn bytes(&self) -> u64;

    fn members(&self) -> u64;

    /// The sets that a device had to leave to the host.
    fn finished_on_host(&self) -> u64 {
        0
    }
}

/// A worker, as far as a walk needs to know it.
pub(super) trait Draws {
    type Batch: Batch;

    /// The sets to draw at a time.
    fn batch_sets(&self, source: &Source) -> u64;

    /// Draws sets that lie between two multiples of 2³², and may start on the `next`, which will be asked for after them.
    /// `None` if they proved too many for a batch, which [`Self::batch_sets`] then heeds.
    fn draw_batch(
        &mut self,
        source: &Source,
        stream: u64,
        sets: Range<u64>,
        next: Range<u64>,
    ) -> Result<Option<Self::Batch>>;

    /// The batch in the form in which it is stored, if there is memory for that.
    fn keep(&mut self, batch: Self::Batch) -> Result<Option<Self::Batch>> {
        Ok(Some(batch))
    }

    fn store(&mut self) -> &mut SetStore<Self::Batch>;
}

/// Batches that will be asked for again.
pub(super) struct SetStore<B> {
    /// By stream and first set: the end of the batch, and its sets.
    batches: BTreeMap<(u64, u64), (u64, B)>,
    bytes: u64,
}

impl<B> Default for SetStore<B> {
    fn default() -> Self {
        Self { batches: BTreeMap::new(), bytes: 0 }
    }
}

impl<B: Batch> SetStore<B> {
    pub(super) fn bytes(&self) -> u64 {
        self.bytes
    }

    fn take(&mut self, stream: u64, first: u64) -> Option<(u64, B)> {
        self.batches.remove(&(stream, first)).inspect(|(_, batch)| self.bytes -= batch.bytes())
    }

    /// Whether `bytes` more of a stream fit `room`, if need be in place of the other streams.
    fn make_room(&mut self, stream: u64, bytes: u64, room: u64) -> bool {
        if self.bytes + bytes > room {
            self.batches.retain(|&(other, _), _| other == stream);
            self.bytes = self.batches.values().map(|(_, batch)| batch.bytes()).sum();
        }
        self.bytes + bytes <= room
    }

    fn put(&mut self, stream: u64, sets: Range<u64>, batch: B) {
        self.bytes += batch.bytes();
        self.batches.insert((stream, sets.start), (sets.end, batch));
    }
}

/// Visits the span's batches in order. Up to `room` bytes of them stay stored, if the span asks for that.
pub(super) fn walk<W: Draws>(
    worker: &mut W,
    context: &mut Context<'_>,
    span: &Span,
    room: u64,
    mut visit: impl FnMut(&mut W, &mut W::Batch) -> Result<()>,
) -> Stoppable<()> {
    let (source, stream) = (context.source, span.stream);
    let mut at = span.sets.start;
    // The sets that the worker has been told to expect.
    let mut next = 0..0;
    while at < span.sets.end {
        context.watch.progress(at - span.sets.start, span.len())?;
        let counted = context.tally.counted.entry(stream).or_default();
        // A batch is counted whole or not at all, and keys count up in 32 bits.
        let limit =
            [*counted, ((at >> 32) + 1) << 32].into_iter().filter(|&end| end > at).fold(span.sets.end, u64::min);
        // Sums are rounded block by block. So that earlier calls change no bit, a block that one cut short is not reused.
        let reusable = |&(end, _): &(u64, _)| end == limit || (end < limit && end.is_multiple_of(source.block_sets()));
        let (end, mut batch) = match worker.store().take(stream, at).filter(reusable) {
            Some(stored) => stored,
            None => {
                let start = Instant::now();
                let end = if next.contains(&at) { next.end } else { batch_end(worker, source, stream, at..limit) };
                next = end..batch_end(worker, source, stream, end..limit);
                let batch = worker.draw_batch(source, stream, at..end, next.clone())?;
                context.tally.sample_seconds += start.elapsed().as_secs_f64();
                let Some(batch) = batch else { continue };
                (end, batch)
            }
        };
        if end > *counted {
            *counted = end;
            context.tally.sets += end - at;
            context.tally.members += batch.members();
            context.tally.finished_on_host += batch.finished_on_host();
        }
        visit(worker, &mut batch)?;
        if span.keep
            && worker.store().make_room(stream, batch.bytes(), room)
            && let Some(batch) = worker.keep(batch)?
        {
            worker.store().put(stream, at..end, batch);
        }
        at = end;
    }
    Ok(())
}

/// Where a new batch from the start of `sets` ends: after whole blocks, and before the next stored ones.
fn batch_end(worker: &mut impl Draws, source: &Source, stream: u64, sets: Range<u64>) -> u64 {
    let size = worker.batch_sets(source);
    let block = source.block_sets().min(size);
    let mut stored = worker.store().batches.range((stream, sets.start)..(stream, sets.end)).map(|(key, _)| key.1);
    let next_stored = stored.find(|first| first.is_multiple_of(block));
    ((sets.start + size) / block * block).min(next_stored.unwrap_or(sets.end))
}
