//! Builds a compressed sample set by set, and finds the sets that it already has.

use super::{CompressedSample, DistinctSet, SURE, Term};
use crate::backend::cpu::math;

/// A set of more terms is hardly ever drawn twice, unless its actions are broad.
pub(super) const MOST_MERGED: usize = 512;

pub(super) struct Merger {
    pub sample: CompressedSample,
    /// A hash table with linear probing: the upper half of a set's hash, and its number + 1. At most half is in use.
    places: Vec<[u32; 2]>,
    used: usize,
}

impl Merger {
    /// With room for about `sets` sets.
    pub(super) fn new(slots: usize, sets: usize) -> Self {
        let places = vec![[0; 2]; (2 * sets).next_power_of_two().max(16)];
        Self { sample: CompressedSample { slots, ..CompressedSample::default() }, places, used: 0 }
    }

    /// Starts with the totals of `sample`, and none of its sets.
    pub(super) fn after(sample: &CompressedSample, slots: usize) -> Self {
        let mut merger = Self::new(slots, sample.sets.len());
        merger.add_totals(sample);
        merger
    }

    pub(super) fn add_totals(&mut self, other: &CompressedSample) {
        let CompressedSample { count, reference, folded, .. } = &mut self.sample;
        *count += other.count;
        *reference = [reference[0] + other.reference[0], reference[1] + other.reference[1]];
        *folded = [folded[0] + other.folded[0], folded[1] + other.folded[1]];
    }

    /// Adds a set, or only its weight if an earlier one has the same terms in the same order.
    pub(super) fn add(&mut self, set: DistinctSet, terms: &[Term]) {
        if terms.len() > MOST_MERGED || self.is_folded(&set, terms) {
            return self.add_unmerged(set, terms);
        }
        if 2 * self.used >= self.places.len() {
            self.grow();
        }
        let mix = |hash: u64, word: u64| (hash.rotate_left(26) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let words = terms.iter().map(|term| u64::from(term.slot) << 32 | u64::from(term.hazard.to_bits()));
        let hash = words.chain([set.reference.to_bits().into()]).fold(mix(1, set.floor.to_bits()), mix);
        let (tag, mask) = ((hash >> 32) as u32, self.places.len() - 1);
        let mut place = tag as usize & mask;
        while let [held, number @ (1..)] = self.places[place] {
            let same = |known: &DistinctSet| {
                (known.floor, known.reference) == (set.floor, set.reference) && self.sample.terms_of(known) == terms
            };
            if held == tag && same(&self.sample.sets[number as usize - 1]) {
                self.sample.sets[number as usize - 1].weight += set.weight;
                return;
            }
            place = (place + 1) & mask;
        }
        self.add_unmerged(set, terms);
        self.places[place] = [tag, self.sample.sets.len() as u32];
        self.used += 1;
    }

    pub(super) fn add_unmerged(&mut self, set: DistinctSet, terms: &[Term]) {
        let is_folded = self.is_folded(&set, terms);
        let CompressedSample { sets, terms: all_terms, folded, .. } = &mut self.sample;
        if is_folded {
            let [chance, square] = set.outcome(if set.floor > 0.0 { math::chance(set.floor as f32) } else { 0.0 });
            *folded = [folded[0] + chance, folded[1] + square];
        } else {
            sets.push(DistinctSet { first_term: all_terms.len() as u32, terms: terms.len() as u32, ..set });
            all_terms.extend_from_slice(terms);
        }
    }

    /// Whether all plans of the box give the set the same chance.
    fn is_folded(&self, set: &DistinctSet, terms: &[Term]) -> bool {
        terms.is_empty() || set.floor > f64::from(SURE)
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![[0; 2]; 2 * self.places.len()];
        for entry in std::mem::replace(&mut self.places, larger).into_iter().filter(|entry| entry[1] > 0) {
            let mask = self.places.len() - 1;
            let free = (entry[0] as usize..).map(|place| place & mask).find(|&place| self.places[place][1] == 0);
            self.places[free.expect("half of the table is free")] = entry;
        }
    }
}
