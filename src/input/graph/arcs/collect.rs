//! Gathers rows into batches, with a slot for each id.
//!
//! An integer of up to eight digits is its own slot, which needs no look-up. Any other id gets the
//! slot [`NAMED`] plus its number in [`IdRegistry`].

use super::asides::Asides;
use crate::Result;
use crate::graph::{ArcBatch, IdList, IdRegistry};
use fixedbitset::FixedBitSet;

/// The first slot of the ids that are not their own.
pub(crate) const NAMED: u32 = 1 << 30;
const PENDING_INTEGER: u32 = NAMED + (1 << 29);
/// Ids below this are their own slots.
pub(crate) const SMALL_IDS: u32 = 100_000_000;

/// Ids wait for their numbers until they take this much memory.
const PENDING_BYTES: usize = 4 << 20;

/// One thread's rows since its last [`Self::flush`].
pub(crate) struct Collector<'a> {
    names: &'a IdRegistry,
    /// Until the flush, a slot from [`NAMED`] counts in `texts`, and one from [`PENDING_INTEGER`] in `integers`.
    pub(crate) batch: ArcBatch,
    texts: IdList,
    integers: Vec<u64>,
    /// The small ids of all flushed rows.
    pub(crate) seen: FixedBitSet,
    pub(crate) asides: Asides,
    /// What [`Self::store_if_full`] has flushed.
    pub(super) stored: Vec<ArcBatch>,
}

impl<'a> Collector<'a> {
    pub(crate) fn new(names: &'a IdRegistry) -> Self {
        let (batch, texts, integers, seen, asides, stored) = Default::default();
        Self { names, batch, texts, integers, seen, asides, stored }
    }

    /// Adds the arc from a source to a target.
    pub(crate) fn add_arc(&mut self, ends: [&str; 2], weight: Option<f64>) -> Result<()> {
        let [source, target] = ends.map(|id| self.slot(id));
        self.batch.push(source, target, false, weight);
        self.store_if_full()
    }

    /// Adds a node, whether or not it gets an arc.
    pub(crate) fn add_node(&mut self, id: &str) -> Result<()> {
        self.declare(id);
        self.store_if_full()
    }

    /// As [`Self::add_node`], for a caller that flushes.
    pub(super) fn declare(&mut self, id: &str) {
        // The flush registers every other id.
        if let slot @ ..NAMED = self.slot(id) {
            self.seen.grow_and_insert(slot as usize);
        }
    }

    fn store_if_full(&mut self) -> Result<()> {
        if self.batch.is_full() || self.texts.bytes() + size_of_val(&self.integers[..]) > PENDING_BYTES {
            let batch = self.flush()?;
            ArcBatch::store(&mut self.stored, batch)?;
        }
        Ok(())
    }

    pub(super) fn slot(&mut self, id: &str) -> u32 {
        if let ([b'0'] | [b'1'..=b'9', ..], Ok(integer)) = (id.as_bytes(), id.parse::<u64>())
            && (integer.cast_signed() >= 0 || !self.names.is_signed())
        {
            return self.integer_slot(integer);
        }
        self.texts.push(id);
        NAMED + (self.texts.len() as u32 - 1)
    }

    #[inline(always)]
    pub(crate) fn integer_slot(&mut self, id: u64) -> u32 {
        if id < SMALL_IDS.into() {
            return id as u32;
        }
        self.integers.push(id);
        PENDING_INTEGER + (self.integers.len() as u32 - 1)
    }

    pub(crate) fn flush(&mut self) -> Result<ArcBatch> {
        let (texts, integers) = (self.names.number_texts(&self.texts)?, self.names.number_integers(&self.integers)?);
        self.texts.clear();
        self.integers.clear();
        let touch = |seen: &FixedBitSet, slot| u32::from(seen.contains(slot as usize));
        self.batch.look_up(&mut self.seen, touch, |seen, slot| match slot {
            PENDING_INTEGER.. => NAMED + integers[(slot - PENDING_INTEGER) as usize],
            NAMED.. => NAMED + texts[(slot - NAMED) as usize],
            _ => {
                seen.grow_and_insert(slot as usize);
                slot
            }
        });
        Ok(self.batch.take())
    }
}
