//! Which sets a run draws.

use crate::Diffusion;
use crate::diffusion::Roots;
use crate::diffusion::keyed::Key;
use std::ops::Range;

/// The stream that sizes batches and tests devices. No estimate uses it.
pub(crate) const PILOT: u64 = u64::MAX;

/// An endless supply of reverse-reachable sets, each named by its stream and its index.
pub(crate) struct Source<'a> {
    pub diffusion: &'a Diffusion,
    pub roots: Roots,
    pub seed: u64,
    /// A rough mean size of a set, at least 1.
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

impl<'a> Source<'a> {
    pub(crate) fn new(diffusion: &'a Diffusion, roots: Roots, seed: u64) -> Self {
        const MOST_SETS: u64 = 512;
        const MOST_MEMBERS: usize = 1 << 14;
        let mut source = Self { diffusion, roots, seed, typical_size: 1 };
        let (mut sets, mut members) = (0, 0);
        while sets < MOST_SETS && members < MOST_MEMBERS {
            members += source.plain_set(source.key(PILOT, sets), 8 * MOST_MEMBERS).len();
            sets += 1;
        }
        source.typical_size = (members as u64).div_ceil(sets);
        source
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
