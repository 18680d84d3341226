//! A triggering model as integer tables, and the one step that draws from them.
//!
//! A node's triggering set is drawn by its *record*, which points at a range of *entries*. An entry
//! is an in-neighbour, or a *virtual node*: a further record, past the real nodes, which passes
//! influence on but is never a member. Virtual nodes split hubs and hold explicit triggering sets,
//! so that one record never takes more than a few dozen steps. `shaders/model.wgsl` is the twin.

use super::keyed::{Key, mul_high};
use crate::simd::CACHED_BYTES;
use bytemuck::{Pod, Zeroable};
use std::sync::Arc;

/// Picks one entry, or none.
pub(crate) const ONE: u32 = 0;
/// Picks a Poisson number of entries, with repeats.
pub(crate) const POISSON: u32 = 1;
/// Tosses a coin for each entry.
pub(crate) const COINS: u32 = 2;

/// The values of a random word.
pub(super) const WORDS: f64 = (1u64 << 32) as f64;

/// The alias of an entry that has none.
pub(crate) const NOBODY: u32 = u32::MAX;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Record {
    /// The first entry.
    pub start: u32,
    /// The number of entries × 4 + the kind.
    pub shape: u32,
    /// A step hits when its word, or a Poisson record's running product, is at least this.
    pub threshold: u32,
}

/// Redirects an entry to `other` when the step's fraction is above `cut` (Walker's alias method).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Alias {
    pub cut: u32,
    pub other: u32,
}

#[derive(Debug)]
pub(crate) struct ModelTables {
    /// The real nodes, then the virtual ones.
    pub records: Vec<Record>,
    pub entries: Arc<Vec<u32>>,
    /// One for each entry, or empty when the entries of every record are equally likely.
    pub aliases: Vec<Alias>,
}

/// The outcome of one step of a record.
pub(crate) struct Step {
    /// Whether `entry` was picked.
    pub hit: bool,
    /// Whether the record has another step.
    pub more: bool,
    pub entry: u32,
    /// Decides between the entry and its alias.
    pub fraction: u32,
    /// The running product for the next step.
    pub product: u32,
}

impl Record {
    /// The number of its entries.
    pub(crate) fn len(self) -> u32 {
        self.shape >> 2
    }

    /// [`ONE`], [`POISSON`] or [`COINS`].
    pub(crate) fn kind(self) -> u32 {
        self.shape & 3
    }

    /// The number of words that pick the entry `slot`, with a fraction of at most `cut`.
    pub(super) fn words_up_to(self, slot: u64, cut: u32) -> u64 {
        let len = u64::from(self.len());
        u64::from(cut).checked_sub(first_fraction(slot, len)).map_or(0, |rest| rest / len + 1)
    }

    /// Step number `step` of this record, which belongs to `node`. Free of branches, to vectorise.
    #[inline(always)]
    pub(crate) fn step(self, key: Key, node: u32, step: u32, product: u32) -> Step {
        let [word, pick] = key.draw(node, step);
        let (len, poisson, coins) = (self.shape >> 2, self.shape & POISSON != 0, self.shape & COINS != 0);
        let product = if poisson & (step > 0) { mul_high(product, word) } else { word };
        let hit = (product >= self.threshold) & (len > 0);
        Step {
            hit,
            more: (poisson & hit) | (coins & (step.wrapping_add(1) < len)),
            entry: self.start.wrapping_add(if coins { step } else { mul_high(pick, len) }),
            fraction: if coins { pick } else { pick.wrapping_mul(len) },
            product,
        }
    }
}

impl ModelTables {
    /// Whether it is too large for a processor's own caches, so that loads are worth starting early.
    pub(crate) fn is_large(&self) -> bool {
        size_of_val(&self.records[..]) + size_of_val(&self.entries[..]) > CACHED_BYTES
    }

    /// The node that a hit reaches, or [`NOBODY`].
    #[inline(always)]
    pub(crate) fn resolve(&self, entry: u32, fraction: u32) -> u32 {
        let own = self.entries[entry as usize];
        self.aliases.get(entry as usize).map_or(own, |alias| if fraction <= alias.cut { own } else { alias.other })
    }

    /// All that a record can pick, some more than once.
    pub(crate) fn sources(&self, record: Record) -> impl Iterator<Item = u32> {
        let span = record.start as usize..record.start as usize + record.len() as usize;
        let others = self.aliases.get(span.clone()).unwrap_or_default().iter().map(|alias| alias.other);
        self.entries[span].iter().copied().chain(others.filter(|&other| other != NOBODY))
    }

    /// Appends the nodes, real or virtual, that `node`'s record picks in the sample `key`.
    pub(crate) fn draw(&self, key: Key, node: u32, picked: &mut Vec<u32>) {
        let mut product = 0;
        for index in 0.. {
            let step = self.records[node as usize].step(key, node, index, product);
            if step.hit {
                picked.extend(Some(self.resolve(step.entry, step.fraction)).filter(|&source| source != NOBODY));
            }
            if !step.more {
                break;
            }
            product = step.product;
        }
    }
}

/// One word picks among `len` entries, and what is left of it is the step's fraction. So an entry has one of every `len`
/// fractions, and this is the first.
pub(super) fn first_fraction(slot: u64, len: u64) -> u64 {
    (slot << 32).next_multiple_of(len) - (slot << 32)
}

/// For each slot of a table that picks in proportion to `weights`: the share of its draws that it keeps, and the slot
/// that gets the rest. Some weight must be positive.
pub(super) fn alias_table(weights: &[f64]) -> Vec<(f64, usize)> {
    let total: f64 = weights.iter().sum();
    let mut shares: Vec<f64> = weights.iter().map(|weight| weight / total * weights.len() as f64).collect();
    let mut table: Vec<_> = (0..weights.len()).map(|slot| (1.0, slot)).collect();
    let (mut small, mut large): (Vec<_>, Vec<_>) = (0..weights.len()).partition(|&slot| shares[slot] < 1.0);
    while let (Some(&poor), Some(&rich)) = (small.last(), large.last()) {
        small.pop();
        table[poor] = (shares[poor].max(0.0), rich);
        shares[rich] -= 1.0 - shares[poor];
        if shares[rich] < 1.0 {
            small.extend(large.pop());
        }
    }
    table
}
