//! The (set, node) pairs that a block's search has reached.
//!
//! Small sets go in a hash table, which stays in cache on a graph of any size. Large ones go in a
//! bit matrix, once that is the smaller of the two.

/// A table is rebuilt when more than this share of it would be full. Collisions are mispredicted branches.
const SLOTS_PER_PAIR: usize = 3;

#[derive(Default)]
pub(super) struct Seen {
    sets: usize,
    records: usize,
    /// The pairs that fit before a rebuild.
    capacity: usize,
    layout: Layout,
    /// Slots of 32 bits, or the bit matrix.
    words: Vec<u32>,
    wide_slots: Vec<u64>,
}

#[derive(Default, Clone, Copy, PartialEq, Eq)]
enum Layout {
    #[default]
    Bits,
    Slots,
    WideSlots,
}

impl Seen {
    /// Forgets all but the given pairs, and prepares for about `expected` pairs.
    pub(super) fn restart(&mut self, sets: usize, records: usize, expected: usize, set_of: &[u32], node_of: &[u32]) {
        (self.sets, self.records, self.capacity) = (sets, records, 0);
        self.reserve(expected + expected / 4, set_of, node_of);
    }

    /// Makes room for `pairs` pairs. `set_of` and `node_of` list those seen so far.
    #[inline(always)]
    pub(super) fn reserve(&mut self, pairs: usize, set_of: &[u32], node_of: &[u32]) {
        if pairs > self.capacity {
            self.rebuild(pairs, set_of, node_of);
        }
    }

    fn rebuild(&mut self, pairs: usize, set_of: &[u32], node_of: &[u32]) {
        let (slots, bits) = ((SLOTS_PER_PAIR * pairs).next_power_of_two(), self.sets as u64 * self.records as u64);
        self.words.clear();
        self.wide_slots.clear();
        self.capacity = slots / SLOTS_PER_PAIR;
        if bits / 32 <= 2 * slots as u64 {
            (self.layout, self.capacity) = (Layout::Bits, usize::MAX);
            self.words.resize(bits.div_ceil(32) as usize, 0);
        } else if bits < u64::from(u32::MAX) {
            self.layout = Layout::Slots;
            self.words.resize(slots, 0);
        } else {
            self.layout = Layout::WideSlots;
            self.wide_slots.resize(slots, 0);
        }
        for (set_of, node_of) in set_of.chunks(256).zip(node_of.chunks(256)) {
            self.keep_new(set_of, node_of, &mut [0; 256], &mut [0; 256], drop);
        }
    }

    /// Marks the pairs as seen, copies out those that were not, and returns their number. `met` is told each node, so that it
    /// can start loads that this work hides.
    #[inline(never)]
    pub(super) fn keep_new(
        &mut self,
        sets: &[u32],
        nodes: &[u32],
        new_sets: &mut [u32],
        new_nodes: &mut [u32],
        met: impl Fn(u32),
    ) -> usize {
        #[inline(always)]
        fn filter(
            pairs: impl Iterator<Item = (u32, u32)>,
            to: (&mut [u32], &mut [u32]),
            mut is_new: impl FnMut(u32, u32) -> bool,
        ) -> usize {
            pairs.fold(0, |kept, (set, node)| {
                (to.0[kept], to.1[kept]) = (set, node);
                kept + usize::from(is_new(set, node))
            })
        }
        let pairs = sets.iter().copied().zip(nodes.iter().copied().inspect(|&node| met(node)));
        let to = (&mut new_sets[..sets.len()], &mut new_nodes[..sets.len()]);
        let records = self.records as u64;
        let number = move |set: u32, node: u32| u64::from(set) * records + u64::from(node);
        let (words, wide_slots) = (&mut self.words[..], &mut self.wide_slots[..]);
        match self.layout {
            Layout::Bits => filter(pairs, to, |set, node| {
                let (word, bit) = (&mut words[(number(set, node) / 32) as usize], 1 << (number(set, node) % 32));
                std::mem::replace(word, *word | bit) & bit == 0
            }),
            Layout::Slots => filter(pairs, to, |set, node| insert(words, number(set, node) as u32 + 1)),
            Layout::WideSlots => filter(pairs, to, |set, node| insert(wide_slots, number(set, node) + 1)),
        }
    }
}

/// Linear probing in a table whose length is a power of two, and in which 0 is free. True if `key` is new.
#[inline(always)]
fn insert<T: Copy + Into<u64>>(slots: &mut [T], key: T) -> bool {
    let mask = slots.len() - 1;
    let mut slot = (key.into().wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize & mask;
    loop {
        let held = slots[slot].into();
        // One rare branch, for "neither free nor this key".
        if held.min(held ^ key.into()) == 0 {
            slots[slot] = key;
            return held == 0;
        }
        slot = (slot + 1) & mask;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashSet;

    #[test]
    fn every_layout_agrees_with_a_hash_set() {
        for (records, layout) in [(90, Layout::Bits), (1 << 20, Layout::Slots), (1 << 30, Layout::WideSlots)] {
            let (mut seen, mut truth) = (Seen::default(), HashSet::new());
            let (mut sets, mut nodes) = (vec![], vec![]);
            seen.restart(64, records, 1, &[], &[]);
            for draw in 0..4000u32 {
                let [a, b] = crate::diffusion::keyed::Key([1, 2]).draw(draw, 0);
                let (set, node) = (a % 64, b % 90 * (records as u32 / 90));
                seen.reserve(sets.len() + 1, &sets, &nodes);
                let new = seen.keep_new(&[set], &[node], &mut [0], &mut [0], drop) == 1;
                assert_eq!(new, truth.insert((set, node)));
                sets.extend(new.then_some(set));
                nodes.extend(new.then_some(node));
            }
            assert!(seen.layout == layout);
        }
    }
}
