//! Gathers rows into batches, with a slot for each id.
//!
//! An integer of up to eight digits is its own slot, which needs no look-up. Any other id gets the
//! slot [`NAMED`] plus its number in [`IdRegistry`].

use super::asides::Asides;
use crate::Result;
use crate::graph::IdRegistry;
use crate::graph::{ArcBatch, IdList};

/// The first slot of the ids that are not their own.
pub(crate) const NAMED: u32 = 1 << 30;
const PENDING_INTEGER: u32 = NAMED + (1 << 29);
/// Ids below this are their own slots.
pub(crate) const SMALL_IDS: u32 = 100_000_000;

/// Ids wait for their numbers until they take this much memory.
const PENDING_BYTES: usize = 4 << 20;

/// A set of small ids, one bit each.
#[derive(Default)]
pub(crate) struct IdSet {
    pub(crate) words: Vec<u64>,
}

impl IdSet {
    #[inline]
    pub(crate) fn insert(&mut self, id: u32) {
        let word = id as usize / 64;
        if word >= self.words.len() {
            self.words.resize(word + 1, 0);
        }
        self.words[word] |= 1 << (id % 64);
    }

    pub(crate) fn absorb(&mut self, other: &Self) {
        self.words.resize(self.words.len().max(other.words.len()), 0);
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word |= other);
    }

    pub(crate) fn len(&self) -> usize {
        self.words.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The least and the greatest id.
    pub(crate) fn span(&self) -> Option<(u32, u32)> {
        let last = self.words.last()?.ilog2() + 64 * (self.words.len() as u32 - 1);
        Some((self.iter().next()?, last))
    }

    /// The ids in rising order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = u32> {
        (0..).step_by(64).zip(&self.words).flat_map(|(first, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| first + rest.trailing_zeros())
        })
    }
}

/// One thread's rows since its last [`Self::flush`].
pub(crate) struct Collector<'a> {
    names: &'a IdRegistry,
    /// Until the flush, a slot from [`NAMED`] counts in `texts`, and one from [`PENDING_INTEGER`] in `integers`.
    pub(crate) batch: ArcBatch,
    texts: IdList,
    integers: Vec<u64>,
    /// The small ids of all flushed rows.
    pub(crate) seen: IdSet,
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
            self.seen.insert(slot);
        }
    }

    pub(super) fn store_if_full(&mut self) -> Result<()> {
        if self.batch.is_full() || self.texts.bytes() + size_of_val(&self.integers[..]) > PENDING_BYTES {
            let batch = self.flush()?;
            ArcBatch::store(&mut self.stored, batch)?;
        }
        Ok(())
    }

    pub(super) fn slot(&mut self, id: &str) -> u32 {
        if let ([b'0'] | [b'1'..=b'9', ..], Ok(integer)) = (id.as_bytes(), id.parse()) {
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
        let touch = |seen: &IdSet, slot| seen.words.get(slot as usize / 64).map_or(0, |&word| word as u32);
        self.batch.look_up(&mut self.seen, touch, |seen, slot| match slot {
            PENDING_INTEGER.. => NAMED + integers[(slot - PENDING_INTEGER) as usize],
            NAMED.. => NAMED + texts[(slot - NAMED) as usize],
            _ => {
                seen.insert(slot);
                slot
            }
        });
        Ok(self.batch.take())
    }
}
