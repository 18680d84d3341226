//! The index from actions to the sets that they touch, for campaigns of many actions.
//!
//! Actions that reach the same nodes share an *audience*. A *shard* indexes some consecutive sets:
//! for each audience, its (set, slot) pairs in order of set, where the slot is the member's place in
//! the audience. The pairs of one set are an *overlap*. Doubling the sample only appends shards.

use super::job::fresh_id;
use super::source::{Block, Source};
use super::transpose::Transposed;
use crate::Campaign;
use rayon::prelude::*;
use std::collections::HashMap;
use std::ops::Range;

pub(crate) struct Index {
    audience_of: Vec<u32>,
    audiences: usize,
    /// For each node, the (audience, slot) of its every appearance.
    appearances: Transposed<2>,
    nodes: usize,
    /// Whether some audience has several nodes.
    has_slots: bool,
    shards: Vec<Shard>,
}

pub(crate) struct Shard {
    #[cfg_attr(not(feature = "gpu"), expect(dead_code, reason = "only a device keeps copies"))]
    pub id: u64,
    /// Its sets' places in the whole sample.
    pub sets: Range<usize>,
    starts: Vec<usize>,
    /// Counted from the shard's first set.
    pub set_of: Vec<u32>,
    /// Empty when every audience is one node.
    pub slot_of: Vec<u32>,
}

/// One marginal gain, summed over the sets that an audience touches.
///
/// An overlap has its set's hazard s, and the sums a and b of its terms. It adds e^(−(s + a)) × (1 − e^(−b)): what
/// the hazard b gains, once s is shifted by a.
#[derive(Debug, Clone)]
pub(crate) struct Probe {
    pub audience: u32,
    /// Which of the two states it reads.
    pub state: u8,
    /// Its terms, one for each slot.
    pub terms: Range<usize>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Probes {
    pub probes: Vec<Probe>,
    pub terms: Vec<[f32; 2]>,
}

impl Probes {
    pub(crate) fn push(&mut self, audience: u32, state: u8, terms: impl Iterator<Item = [f32; 2]>) {
        let start = self.terms.len();
        self.terms.extend(terms);
        self.probes.push(Probe { audience, state, terms: start..self.terms.len() });
    }
}

impl Index {
    /// An index of no set yet.
    pub(crate) fn new(campaign: &Campaign) -> Self {
        let mut known = HashMap::new();
        let mut audiences = vec![];
        let audience_of = (0..campaign.action_count())
            .map(|action| {
                let nodes = campaign.reach(action).nodes;
                *known.entry(nodes).or_insert_with(|| {
                    audiences.push(nodes);
                    audiences.len() as u32 - 1
                })
            })
            .collect();
        let row =
            |audience: usize| (0..).zip(audiences[audience]).map(move |(slot, &node)| (node, [audience as u32, slot]));
        let (appearances, nodes) =
            (Transposed::of((audiences.len(), campaign.node_count()), row), campaign.node_count());
        let has_slots = audiences.iter().any(|nodes| nodes.len() > 1);
        Self { audience_of, audiences: audiences.len(), appearances, nodes, has_slots, shards: vec![] }
    }

    pub(crate) fn audience_of(&self, action: usize) -> u32 {
        self.audience_of[action]
    }

    pub(crate) fn sets(&self) -> usize {
        self.shards.last().map_or(0, |shard| shard.sets.end)
    }

    pub(crate) fn shards(&self) -> &[Shard] {
        &self.shards
    }

    /// Each shard with its part of a list that has one item for each set.
    pub(crate) fn split<'a, T>(&'a self, mut items: &'a mut [T]) -> impl Iterator<Item = (&'a Shard, &'a mut [T])> {
        self.shards
            .iter()
            .map(move |shard| (shard, items.split_off_mut(..shard.sets.len()).expect("one item for each set")))
    }

    pub(crate) fn clear(&mut self) {
        self.shards.clear();
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.shards
            .iter()
            .map(|shard| 8 * shard.starts.len() + 4 * (shard.set_of.len() + shard.slot_of.len()))
            .sum::<usize>() as u64
    }

    /// The sets that one shard should cover: enough that an audience's pairs outweigh its upkeep.
    pub(super) fn sets_per_shard(&self, source: &Source) -> u64 {
        const PAIRS_PER_AUDIENCE: usize = 32;
        let pairs = (PAIRS_PER_AUDIENCE * self.audiences).clamp(1 << 20, 1 << 24);
        let per_member = self.appearances.entries().len().div_ceil(self.nodes + 1).max(1);
        source.sets_with((pairs / per_member) as u64, 16..=1 << 22)
    }

    /// Adds a shard for each list of blocks.
    pub(super) fn append(&mut self, parts: Vec<Vec<Block>>) {
        let mut end = self.sets();
        let placed = parts.into_iter().map(|blocks| {
            let first = end;
            end += blocks.iter().map(|block| block.sizes.len()).sum::<usize>();
            (first, blocks)
        });
        let placed: Vec<_> = placed.collect();
        let shards: Vec<_> = placed.into_par_iter().map(|(first, blocks)| self.shard(first, &blocks)).collect();
        self.shards.extend(shards);
    }

    fn appearances_of(&self, node: u32) -> &[[u32; 2]] {
        self.appearances.column(node as usize)
    }

    /// Indexes the sets of `blocks`, which take the places from `first` on. It is a counting sort.
    fn shard(&self, first: usize, blocks: &[Block]) -> Shard {
        let mut by_node = vec![0u32; self.nodes];
        blocks.iter().for_each(|block| block.members.iter().for_each(|&node| by_node[node as usize] += 1));
        let mut starts = vec![0; self.audiences + 1];
        for (node, &count) in (0..).zip(&by_node) {
            self.appearances_of(node).iter().for_each(|&[audience, _]| starts[audience as usize + 1] += count as usize);
        }
        accumulate(&mut starts);
        let pairs = starts[self.audiences];
        let (mut set_of, mut slot_of) = (vec![0; pairs], vec![0; if self.has_slots { pairs } else { 0 }]);
        if self.has_slots || pairs >= u32::MAX as usize {
            let mut next = starts.clone();
            for_each_member(blocks, |set, node| {
                for &[audience, slot] in self.appearances_of(node) {
                    let pair = &mut next[audience as usize];
                    set_of[*pair] = set;
                    slot_of.get_mut(*pair).into_iter().for_each(|place| *place = slot);
                    *pair += 1;
                }
            });
        } else {
            // Each node is at most one audience, so it can hold its own next place. That saves the cache misses of
            // its offset and its appearance, and leaves the one of that place.
            for (node, next) in (0..).zip(&mut by_node) {
                *next = self
                    .appearances_of(node)
                    .first()
                    .map_or(u32::MAX, |&[audience, _]| starts[audience as usize] as u32);
            }
            for_each_member(blocks, |set, node| {
                let next = &mut by_node[node as usize];
                if let Some(place) = set_of.get_mut(*next as usize) {
                    (*place, *next) = (set, *next + 1);
                }
            });
        }
        let sets: usize = blocks.iter().map(|block| block.sizes.len()).sum();
        Shard { id: fresh_id(), sets: first..first + sets, starts, set_of, slot_of }
    }
}

/// Calls `visit(set, node)` in one flat loop, since a loop for each set mispredicts its end.
#[inline(always)]
fn for_each_member(blocks: &[Block], mut visit: impl FnMut(u32, u32)) {
    let (mut first, mut starts_set) = (0, vec![]);
    for block in blocks {
        starts_set.clear();
        starts_set.resize(block.members.len() + 1, 0u8);
        block.sizes.iter().fold(0, |start, &size| {
            starts_set[start + size as usize] = 1;
            start + size as usize
        });
        block.members.iter().zip(&starts_set).fold(first, |set, (&node, &step)| {
            visit(set + u32::from(step), node);
            set + u32::from(step)
        });
        first += block.sizes.len() as u32;
    }
}

impl Shard {
    #[inline(always)]
    pub(crate) fn pairs(&self, audience: u32) -> Range<usize> {
        self.starts[audience as usize]..self.starts[audience as usize + 1]
    }

    /// The sets and the slots of an audience's pairs. An audience of one node may have no slots.
    #[inline(always)]
    fn lists(&self, audience: u32) -> (&[u32], &[u32]) {
        (&self.set_of[self.pairs(audience)], self.slot_of.get(self.pairs(audience)).unwrap_or_default())
    }

    /// Adds each pair's term to its set's total.
    pub(crate) fn add_terms(&self, audience: u32, terms: &[f64], totals: &mut [f64]) {
        let (sets, slots) = self.lists(audience);
        match terms {
            [only] => sets.iter().for_each(|&set| totals[set as usize] += only),
            _ => sets.iter().zip(slots).for_each(|(&set, &slot)| totals[set as usize] += terms[slot as usize]),
        }
    }
}

fn accumulate(counts: &mut [usize]) {
    counts.iter_mut().fold(0, |total, count| {
        *count += total;
        *count
    });
}
