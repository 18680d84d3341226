//! Draws reverse-reachable sets a block at a time.
//!
//! One breadth-first search serves all sets of a block: its queue holds (set, node) pairs, and goes
//! through [`LiveArcs`] in chunks. So thousands of walks are in flight, and the heavy tail of set
//! sizes costs no mispredicted branch. A counting sort then groups the queue by set.
//!
//! Under a limit on hops, each hop goes on from the real nodes that the last one found, and then from the virtual nodes
//! that it finds itself. Baselines take the place of any stop weights: a walk ends at a baseline seed, and its set is empty.

use super::seen::Seen;
use crate::backend::ascent::{FULL_STOP, ROULETTE_BITS, ROULETTE_DRAW, ROULETTE_STOP};
use crate::backend::source::{BLOCK_MEMBERS, Block, Source};
use crate::diffusion::keyed::{Key, RESERVED};
use crate::diffusion::live::{CHUNK, Label, LiveArcs};
use crate::diffusion::tables::NOBODY;
use crate::diffusion::{Baselines, Turn};
use crate::simd::{self, LANES, Packer, prefetch, prefetch_whole};
use std::ops::Range;

/// The scratch space of one thread.
pub(super) struct Sampler {
    arcs: LiveArcs,
    seen: Seen,
    /// The queue. Both lists are at least a vector longer than the part in use.
    sets: Vec<u32>,
    nodes: Vec<u32>,
    cursors: Vec<usize>,
    turns: Vec<Turn>,
    stop_sums: Vec<StopSum>,
}

/// The stop weights of a set's members so far: in the low word as they are, and in the high one cut to the roulette's cap.
#[derive(Clone, Copy, Default)]
pub(super) struct StopSum(u64);

impl StopSum {
    /// The start for a walk that the roulette will let go on. It keeps the high word negative as a signed number.
    const SURVIVES: u64 = 1 << 63;

    #[inline(always)]
    fn of(weight: u32, roulette_cap: u32) -> Self {
        Self(u64::from(weight.min(roulette_cap)) << 32 | u64::from(weight))
    }

    #[inline(always)]
    fn add(&mut self, other: Self) {
        self.0 = self.0.wrapping_add(other.0);
    }

    /// If not, the set is whole.
    #[inline(always)]
    pub(super) fn is_stopped(self) -> bool {
        (self.0 as u32 >= FULL_STOP) | ((self.0 >> 32) as i32 >= ROULETTE_STOP as i32)
    }

    /// Whether the set is whole, and has been through the roulette.
    #[inline(always)]
    pub(super) fn has_survived(self) -> bool {
        !self.is_stopped() & (self.0 >= Self::SURVIVES | u64::from(ROULETTE_STOP) << 32)
    }
}

/// What ends a walk early.
#[derive(Clone, Copy)]
pub(super) struct Stopping<'a> {
    /// By record.
    pub weights: &'a [u16],
    /// 0 if there is no roulette.
    pub roulette_cap: u32,
}

/// The (set, node) pairs that a block's walks reached, virtual nodes among them. The roots come first, in the order of
/// their sets. Every node of a set that a baseline seed has emptied is [`NOBODY`].
#[derive(Clone, Copy)]
pub(super) struct Walk<'a> {
    pub sets: &'a [u32],
    pub nodes: &'a [u32],
    /// One for each set.
    pub stop_sums: &'a [StopSum],
}

impl Sampler {
    pub(super) fn new() -> Self {
        Self {
            arcs: LiveArcs::new(),
            seen: Seen::default(),
            sets: vec![],
            nodes: vec![],
            cursors: vec![],
            turns: vec![],
            stop_sums: vec![],
        }
    }

    /// The `count` sets from the key `first` on.
    pub(super) fn draw(&mut self, source: &Source, first: Key, count: usize) -> Block {
        let found = simd::widest(
            #[inline(always)]
            || {
                self.plant(source, first, count, std::iter::empty(), count * source.typical_size as usize);
                self.search(source, first, count, None)
            },
        );
        self.group(source, count, found)
    }

    /// Walks `count` sets, which have about `expected` members, until each is whole or its stop weights are full. The first
    /// have their roots in `strata`.
    pub(super) fn walk_until_stopped(
        &mut self,
        source: &Source,
        first: Key,
        count: usize,
        strata: impl Iterator<Item = (u32, Turn)>,
        expected: usize,
        stopping: Stopping<'_>,
    ) -> Walk<'_> {
        let found = simd::widest(
            #[inline(always)]
            || {
                self.plant(source, first, count, strata, expected);
                self.search(source, first, count, Some(stopping))
            },
        );
        let (sets, nodes) = (&self.sets[..found], &self.nodes[..found]);
        Walk { sets, nodes, stop_sums: &self.stop_sums }
    }

    /// The same sets as a block, in which a stopped one is empty, and the members that were walked.
    pub(super) fn draw_unstopped(
        &mut self,
        source: &Source,
        first: Key,
        (count, slots): (usize, &[u32]),
        stop_weights: &[u16],
    ) -> (Block, usize) {
        let strata = slots.iter().map(|&slot| (slot, Turn::default()));
        let stopping = Stopping { weights: stop_weights, roulette_cap: 0 };
        let found = self.walk_until_stopped(source, first, count, strata, BLOCK_MEMBERS as usize, stopping).nodes.len();
        let whole = (0..found).fold(0, |kept, pair| {
            (self.sets[kept], self.nodes[kept]) = (self.sets[pair], self.nodes[pair]);
            kept + usize::from(!self.stop_sums[self.sets[pair] as usize].is_stopped())
        });
        (self.group(source, count, whole), found)
    }

    /// Starts the queue with the roots.
    #[inline(always)]
    fn plant(
        &mut self,
        source: &Source,
        first: Key,
        count: usize,
        strata: impl Iterator<Item = (u32, Turn)>,
        expected: usize,
    ) {
        self.make_room(count + LANES);
        let (labels, roots) = (&mut self.sets[..count], &mut self.nodes[..count]);
        labels.iter_mut().zip(0..).for_each(|(label, set)| *label = set);
        self.turns.clear();
        self.turns.resize(count, Turn::default());
        let places = roots.iter_mut().zip(&mut self.turns);
        let stratified = places.zip(strata).map(|((root, turn), stratum)| (*root, *turn) = stratum).count();
        for (offset, root) in roots[stratified..].iter_mut().enumerate() {
            *root = source.roots.slot(first.after((stratified + offset) as u32));
        }
        if !source.roots.aliases.is_empty() {
            for ((set, root), &turn) in (0..).zip(&mut *roots).zip(&self.turns) {
                *root = source.roots.redirect_in_turn(first.after(set), *root, turn);
            }
        }
        self.seen.restart(count, source.diffusion.record_count(), expected, labels, roots);
    }

    /// Fills the queue, and returns its length.
    #[inline(always)]
    fn search(&mut self, source: &Source, first: Key, count: usize, stopping: Option<Stopping<'_>>) -> usize {
        let (diffusion, mut hops) = (&source.diffusion, source.diffusion.origin.hops);
        let (baselines, real) = (diffusion.baselines(), diffusion.node_count() as u32);
        let (may_stop, has_virtual) =
            (baselines.is_some() || stopping.is_some(), diffusion.record_count() > real as usize);
        self.stop_sums.clear();
        self.stop_sums.resize(count, StopSum::default());
        if stopping.is_some_and(|stopping| stopping.roulette_cap > 0) {
            for (set, sum) in self.stop_sums.iter_mut().enumerate() {
                let word = first.after(set as u32).draw(RESERVED, ROULETTE_DRAW)[0];
                sum.0 = StopSum::SURVIVES * u64::from(word >> (32 - ROULETTE_BITS) == 0);
            }
        }
        // The pairs before `hop_end` were found in earlier hops.
        let (mut head, mut weighed, mut hop_end, mut tail) = (0, 0, count, count);
        let [mut moving_sets, mut moving_nodes] = [[0; CHUNK + LANES]; 2];
        let packer = Packer::new();
        loop {
            // A node counts as soon as it is found, since the queue may grow manyfold before its turn comes.
            match (baselines, stopping) {
                (Some(baselines), _) => self.stop_at_seeds(baselines, first, weighed.max(count)..tail),
                (None, Some(stopping)) => self.weigh(stopping, first, weighed..tail),
                (None, None) => {}
            }
            weighed = tail;
            if let Some(left @ 1..) = hops
                && (head == tail || (head >= hop_end && !has_virtual))
            {
                (head, hop_end, hops) = (hop_end, tail, Some(left - 1));
            }
            if head == tail || hops == Some(0) {
                break;
            }
            let chunk = head..tail.min(head + CHUNK);
            head = chunk.end;
            let (mut sets, mut nodes) = (&self.sets[chunk.clone()], &self.nodes[chunk.clone()]);
            if may_stop || hops.is_some() {
                let (stop_sums, mut goes_on, mut moving) = (&self.stop_sums[..], [0; CHUNK], 0);
                for (goes_on, &set) in goes_on.iter_mut().zip(sets) {
                    *goes_on = u32::from(!stop_sums[set as usize].is_stopped());
                }
                if hops.is_some() {
                    for ((goes_on, &node), pair) in goes_on.iter_mut().zip(nodes).zip(chunk.clone()) {
                        *goes_on &= u32::from((pair < hop_end) == (node < real));
                    }
                }
                for (first, keep) in chunk.step_by(LANES).zip(goes_on.as_chunks().0) {
                    let group =
                        [&self.sets, &self.nodes].map(|list| *list[first..].first_chunk().expect("the queue has room"));
                    moving += packer.pack(keep, &group, [&mut moving_sets, &mut moving_nodes], moving);
                }
                (sets, nodes) = (&moving_sets[..moving], &moving_nodes[..moving]);
            }
            let (sets, nodes) = self.arcs.draw(diffusion, first, sets, nodes, Label::Sample);
            let most = tail + sets.len();
            if self.sets.len() < most + LANES {
                self.sets.resize(2 * most + LANES, 0);
                self.nodes.resize(2 * most + LANES, 0);
            }
            self.seen.reserve(most, &self.sets[..tail], &self.nodes[..tail]);
            let (new_sets, new_nodes) = (&mut self.sets[tail..most], &mut self.nodes[tail..most]);
            tail += match diffusion.tables().filter(|tables| tables.is_large()) {
                Some(tables) => self.seen.keep_new(sets, nodes, new_sets, new_nodes, |node| {
                    prefetch_whole(&tables.records, node as usize);
                    stopping.inspect(|stopping| prefetch(stopping.weights, node as usize));
                }),
                None => self.seen.keep_new(sets, nodes, new_sets, new_nodes, drop),
            };
        }
        if baselines.is_some() {
            for (&set, node) in self.sets[..tail].iter().zip(&mut self.nodes) {
                *node = if self.stop_sums[set as usize].is_stopped() { NOBODY } else { *node };
            }
            self.stop_sums.fill(StopSum::default());
        }
        tail
    }

    #[inline(always)]
    fn weigh(&mut self, Stopping { weights, roulette_cap }: Stopping<'_>, first: Key, pairs: Range<usize>) {
        const RUN: usize = 64;
        let (stop_sums, mut own, mut addends) = (&mut self.stop_sums[..], [0; RUN], [StopSum::default(); RUN]);
        for (sets, nodes) in self.sets[pairs.clone()].chunks(RUN).zip(self.nodes[pairs].chunks(RUN)) {
            let own = &mut own[..nodes.len()];
            own.iter_mut().zip(nodes).for_each(|(own, &node)| *own = u32::from(weights[node as usize]));
            if own.iter().fold(0, |most, &weight| weight.max(most)) > FULL_STOP {
                for ((weight, &set), &node) in own.iter_mut().zip(sets).zip(nodes).filter(|own| *own.0.0 > FULL_STOP) {
                    let word = Baselines::word(first.after(set), node) / (u32::MAX / FULL_STOP + 1);
                    *weight = FULL_STOP * u32::from(word < *weight - FULL_STOP);
                }
            }
            addends.iter_mut().zip(own).for_each(|(addend, weight)| *addend = StopSum::of(*weight, roulette_cap));
            sets.iter().zip(&addends).for_each(|(&set, &addend)| stop_sums[set as usize].add(addend));
        }
    }

    #[inline(always)]
    fn stop_at_seeds(&mut self, baselines: &Baselines, first: Key, pairs: Range<usize>) {
        let mut words = [0; CHUNK];
        for (sets, nodes) in self.sets[pairs.clone()].chunks(CHUNK).zip(self.nodes[pairs].chunks(CHUNK)) {
            for ((word, &set), &node) in words.iter_mut().zip(sets).zip(nodes) {
                *word = Baselines::word(first.after(set), node);
            }
            for ((&word, &set), &node) in words.iter().zip(sets).zip(nodes) {
                self.stop_sums[set as usize].0 |= u64::from(FULL_STOP * u32::from(word < baselines.threshold(node)));
            }
        }
    }

    fn make_room(&mut self, pairs: usize) {
        if self.sets.len() < pairs {
            self.sets.resize(pairs, 0);
            self.nodes.resize(pairs, 0);
        }
    }

    fn group(&mut self, source: &Source, count: usize, mut found: usize) -> Block {
        let real = source.diffusion.node_count();
        if source.diffusion.record_count() > real || source.diffusion.baselines().is_some() {
            found = (0..found).fold(0, |kept, pair| {
                (self.sets[kept], self.nodes[kept]) = (self.sets[pair], self.nodes[pair]);
                kept + usize::from((self.nodes[pair] as usize) < real)
            });
        }
        let (sets, nodes) = (&self.sets[..found], &self.nodes[..found]);
        let mut block = Block { sizes: vec![0; count], members: vec![0; found] };
        sets.iter().for_each(|&set| block.sizes[set as usize] += 1);
        self.cursors.clear();
        let mut end = 0;
        self.cursors.extend(block.sizes.iter().map(|&size| {
            end += size as usize;
            end - size as usize
        }));
        let (cursors, members) = (&mut self.cursors[..], &mut block.members[..]);
        for (&set, &node) in sets.iter().zip(nodes) {
            let cursor = &mut cursors[set as usize];
            members[*cursor] = node;
            *cursor += 1;
        }
        block
    }
}
