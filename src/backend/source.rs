//! Which sets a run draws.

use super::job::fresh_id;
use crate::Diffusion;
use crate::diffusion::Roots;
use crate::diffusion::keyed::Key;
use std::ops::Range;

/// The stream that sizes batches and tests devices. No estimate uses it.
pub(crate) const PILOT: u64 = u64::MAX;

/// The members of a block: enough to keep the search's chunks full, and few enough for the second-level cache.
pub(super) const BLOCK_MEMBERS: u64 = 1 << 14;

/// An endless supply of reverse-reachable sets, each named by its stream and its index.
pub(crate) struct Source {
    /// They change with the model and with the roots, so that a device can tell whether it holds these.
    #[cfg_attr(not(feature = "gpu"), expect(dead_code, reason = "only a device keeps copies"))]
    pub(super) model_id: u64,
    pub(super) roots_id: u64,
    pub diffusion: Diffusion,
    pub roots: Roots,
    pub seed: u64,
    /// A rough mean size of a set, at least 1. One that a baseline seed empties counts as far as it is walked.
    pub typical_size: u64,
}

/// Consecutive sets of one stream.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Span {
    pub stream: u64,
    pub sets: Range<u64>,
    /// Whether the sets will be asked for again, and so are worth storing.
    pub keep: bool,
}

impl Span {
    pub(crate) fn len(&self) -> u64 {
        self.sets.end - self.sets.start
    }
}

impl Source {
    pub(crate) fn new(diffusion: Diffusion, roots: Roots, seed: u64) -> Self {
        let mut source = Self { model_id: fresh_id(), roots_id: fresh_id(), diffusion, roots, seed, typical_size: 1 };
        source.measure();
        source
    }

    /// Goes on with these roots and this seed. True if that changes the sets.
    pub(super) fn select(&mut self, roots: Roots, seed: u64) -> bool {
        let changes = roots != self.roots || seed != self.seed;
        if roots != self.roots {
            self.roots_id = fresh_id();
            self.roots = roots;
        }
        if changes {
            self.seed = seed;
            self.measure();
        }
        changes
    }

    fn measure(&mut self) {
        const MOST_SETS: u64 = 512;
        const MOST_MEMBERS: usize = 1 << 14;
        let (mut sets, mut members) = (0, 0);
        while sets < MOST_SETS && members < MOST_MEMBERS {
            let key = self.key(PILOT, sets);
            members += self.diffusion.walk(key, self.roots.draw(key), 8 * MOST_MEMBERS).0.len();
            sets += 1;
        }
        self.typical_size = (members as u64).div_ceil(sets);
    }

    /// The sets of a [`Block`] on the CPU. Blocks are cut at the multiples of this.
    pub(super) fn block_sets(&self) -> u64 {
        self.sets_with(BLOCK_MEMBERS, 4..=4096)
    }

    pub(crate) fn key(&self, stream: u64, index: u64) -> Key {
        Key::of_sample(self.seed, stream, index)
    }

    /// One set, by the plain serial walk, cut off at about `limit` members.
    pub(crate) fn plain_set(&self, key: Key, limit: usize) -> Vec<u32> {
        self.diffusion.reverse_reachable(key, self.roots.draw(key), limit)
    }

    /// The power of two of sets, within `range`, that have about `members` members together.
    pub(crate) fn sets_with(&self, members: u64, range: std::ops::RangeInclusive<u64>) -> u64 {
        (members * 2 / 3 / self.typical_size).next_power_of_two().clamp(*range.start(), *range.end())
    }
}

/// Some sets on the host, one after the other: 4 bytes a member and 4 a set.
///
/// A set's first member is its root, unless it is empty.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Block {
    pub sizes: Vec<u32>,
    pub members: Vec<u32>,
}

impl Block {
    #[inline(always)]
    pub(crate) fn sets(&self) -> impl Iterator<Item = &[u32]> {
        let mut rest = &self.members[..];
        self.sizes.iter().map(move |&size| {
            let set;
            (set, rest) = rest.split_at(size as usize);
            set
        })
    }

    pub(crate) fn push(&mut self, set: &[u32]) {
        self.sizes.push(set.len() as u32);
        self.members.extend_from_slice(set);
    }

    pub(crate) fn bytes(&self) -> u64 {
        (size_of::<Self>() + 4 * (self.sizes.capacity() + self.members.capacity())) as u64
    }
}

#[cfg(any(test, feature = "gpu"))]
/// The sets in an order that depends on their roots and members alone. Each keeps its root first.
pub(crate) fn sorted_sets(blocks: &[Block]) -> Vec<Vec<u32>> {
    let mut sets: Vec<_> = blocks.iter().flat_map(Block::sets).map(<[u32]>::to_vec).collect();
    sets.iter_mut().filter_map(|set| set.get_mut(1..)).for_each(<[u32]>::sort_unstable);
    sets.sort_unstable();
    sets
}
