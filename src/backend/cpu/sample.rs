//! Draws reverse-reachable sets a block at a time.
//!
//! One breadth-first search serves all sets of a block: its queue holds (set, node) pairs, and goes
//! through [`LiveArcs`] in chunks. So thousands of walks are in flight, and the heavy tail of set
//! sizes costs no mispredicted branch. A counting sort then groups the queue by set.

use super::seen::Seen;
use crate::backend::source::{Block, Source};
use crate::diffusion::keyed::Key;
use crate::diffusion::live::{CHUNK, Label, LiveArcs};
use crate::simd;

/// The scratch space of one thread.
pub(super) struct Sampler {
    arcs: LiveArcs,
    seen: Seen,
    /// The queue. Both lists are longer than the part in use.
    sets: Vec<u32>,
    nodes: Vec<u32>,
    cursors: Vec<usize>,
}

impl Sampler {
    pub(super) fn new() -> Self {
        Self { arcs: LiveArcs::new(), seen: Seen::default(), sets: vec![], nodes: vec![], cursors: vec![] }
    }

    /// The `count` sets from the key `first` on.
    pub(super) fn draw(&mut self, source: &Source, first: Key, count: usize) -> Block {
        let found = simd::widest(
            #[inline(always)]
            || self.search(source, first, count),
        );
        self.group(source, count, found)
    }

    /// Fills the queue, and returns its length.
    #[inline(always)]
    fn search(&mut self, source: &Source, first: Key, count: usize) -> usize {
        self.make_room(count);
        for (set, (label, root)) in self.sets[..count].iter_mut().zip(&mut self.nodes).enumerate() {
            (*label, *root) = (set as u32, source.roots.slot(first.after(set as u32)));
        }
        if !source.roots.aliases.is_empty() {
            for (set, root) in (0..).zip(&mut self.nodes[..count]) {
                *root = source.roots.redirect(first.after(set), *root);
            }
        }
        let expected = count * source.typical_size as usize;
        self.seen.restart(count, source.diffusion.record_count(), expected, &self.sets[..count], &self.nodes[..count]);
        let (mut head, mut tail) = (0, count);
        while head < tail {
            let chunk = head..tail.min(head + CHUNK);
            head = chunk.end;
            let (sets, nodes) =
                self.arcs.draw(&source.diffusion, first, &self.sets[chunk.clone()], &self.nodes[chunk], Label::Sample);
            let most = tail + sets.len();
            if self.sets.len() < most {
                self.sets.resize(2 * most, 0);
                self.nodes.resize(2 * most, 0);
            }
            self.seen.reserve(most, &self.sets[..tail], &self.nodes[..tail]);
            tail += self.seen.keep_new(sets, nodes, &mut self.sets[tail..most], &mut self.nodes[tail..most]);
        }
        tail
    }

    fn make_room(&mut self, pairs: usize) {
        if self.sets.len() < pairs {
            self.sets.resize(pairs, 0);
            self.nodes.resize(pairs, 0);
        }
    }

    fn group(&mut self, source: &Source, count: usize, mut found: usize) -> Block {
        let real = source.diffusion.node_count();
        if source.diffusion.record_count() > real {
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
