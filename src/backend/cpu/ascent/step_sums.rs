//! By slot: the sums of the step under way. As integers, they do not depend on which thread adds a term.
//!
//! Each thread has its own copy of their low words while memory allows. Else threads share copies, and each gathers its
//! terms in a small cache first. Either way they seldom write to one word, even if every set adds to the same segment.

use crate::backend::ascent::SUM_SCALE;
use crate::pages::{Aligned, as_atomics, move_to_huge_pages, pieces};
use crate::simd::LANES;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// The most bytes of further copies.
const COPIED_BYTES: u64 = 256 << 20;

/// The entries of a thread's cache. A power of two.
const CACHED_SUMS: usize = 1 << 12;

pub(super) struct StepSums {
    lows: Vec<Aligned<u32>>,
    /// The carries of all copies. Few are ever written, so most of their pages take no memory.
    highs: Vec<u32>,
    is_shared: bool,
}

/// The sums while threads add to them.
pub(super) struct Adders<'a> {
    lows: Vec<&'a [AtomicU32]>,
    highs: &'a [AtomicU32],
    is_shared: bool,
}

/// One thread's way to them.
pub(super) struct Adder<'a> {
    pub lows: &'a [AtomicU32],
    highs: &'a [AtomicU32],
    /// By the low bits of a slot: the slot, and what it has yet to get. Empty if the copy is this thread's own.
    cache: Vec<[u32; 2]>,
}

/// The sums of some slots.
pub(super) struct Part<'a> {
    lows: Vec<&'a mut [u32]>,
    highs: &'a mut [u32],
}

impl StepSums {
    /// With further copies in up to `spare` bytes.
    pub(super) fn new(slots: usize, threads: usize, spare: u64) -> Self {
        let copies = threads.min(1 + (spare.min(COPIED_BYTES) / (4 * slots.max(1)) as u64) as usize);
        let lows = Vec::from_iter((0..copies).map(|_| Aligned::filled(slots, || 0)));
        lows.iter().for_each(|lows| move_to_huge_pages(lows));
        Self { lows, highs: vec![0; slots], is_shared: copies < threads }
    }

    pub(super) fn adders(&mut self) -> Adders<'_> {
        let lows = self.lows.iter_mut().map(|lows| as_atomics(lows)).collect();
        Adders { lows, highs: as_atomics(&mut self.highs), is_shared: self.is_shared }
    }

    /// The sums cut into parts of these lengths.
    pub(super) fn parts(&mut self, lengths: impl Iterator<Item = usize> + Clone) -> Vec<Part<'_>> {
        let highs = pieces(&mut self.highs, lengths.clone()).into_iter();
        let mut parts = Vec::from_iter(highs.map(|(_, highs)| Part { lows: vec![], highs }));
        for lows in &mut self.lows {
            parts.iter_mut().zip(pieces(lows, lengths.clone())).for_each(|(part, (_, lows))| part.lows.push(lows));
        }
        parts
    }
}

impl Part<'_> {
    /// Moves them to `sums`, and gives them in sets as `gains`.
    #[inline(always)]
    pub(super) fn drain(mut self, sums: &mut [u64], gains: &mut [f32]) {
        let mut added = vec![0; self.highs.len()];
        added.iter_mut().zip(&*self.highs).for_each(|(sum, &high)| *sum = u64::from(high) << 32);
        for lows in &self.lows {
            added.iter_mut().zip(&**lows).for_each(|(sum, &low)| *sum += u64::from(low));
        }
        self.lows.iter_mut().for_each(|lows| lows.fill(0));
        if self.highs.iter().fold(0, |bits, high| bits | high) > 0 {
            self.highs.iter_mut().filter(|high| **high > 0).for_each(|high| *high = 0);
        }
        for ((sum, gain), &added) in sums.iter_mut().zip(gains).zip(&added) {
            *sum += added;
            *gain = added as f32 / SUM_SCALE;
        }
    }
}

impl Adders<'_> {
    pub(super) fn of_this_thread(&self) -> Adder<'_> {
        let lows = self.lows[rayon::current_thread_index().unwrap_or(0) % self.lows.len()];
        Adder { lows, highs: self.highs, cache: vec![[0; 2]; if self.is_shared { CACHED_SUMS } else { 0 }] }
    }
}

impl Adder<'_> {
    /// Adds each lane's amount to the sum `offset` places after its slot.
    #[inline(always)]
    pub(super) fn add(&mut self, slots: &[u32; LANES], offset: u32, amounts: &[u32; LANES]) {
        if !self.cache.is_empty() {
            return self.add_through_cache(slots, offset, amounts);
        }
        let lows = self.lows;
        for lane in 0..LANES {
            let slot = (slots[lane] + offset) as usize;
            let (sum, carries) = lows[slot].load(Relaxed).overflowing_add(amounts[lane]);
            lows[slot].store(sum, Relaxed);
            if carries {
                self.carry(slot);
            }
        }
    }

    #[cold]
    fn carry(&self, slot: usize) {
        self.highs[slot].fetch_add(1, Relaxed);
    }

    fn add_through_cache(&mut self, slots: &[u32; LANES], offset: u32, amounts: &[u32; LANES]) {
        for (slot, &amount) in slots.iter().map(|slot| slot + offset).zip(amounts).filter(|own| *own.1 > 0) {
            let entry = &mut self.cache[slot as usize % CACHED_SUMS];
            match entry[1].checked_add(amount).filter(|_| entry[0] == slot) {
                Some(sum) => entry[1] = sum,
                None => {
                    let evicted = std::mem::replace(entry, [slot, amount]);
                    self.write_back(evicted);
                }
            }
        }
    }

    fn write_back(&self, [slot, amount]: [u32; 2]) {
        if amount > 0 && self.lows[slot as usize].fetch_add(amount, Relaxed) > !amount {
            self.carry(slot as usize);
        }
    }
}

impl Drop for Adder<'_> {
    fn drop(&mut self) {
        self.cache.iter().for_each(|&entry| self.write_back(entry));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rayon::prelude::*;

    const SLOTS: usize = 3 * CACHED_SUMS;

    /// Half of the lanes add to one busy slot.
    fn terms(round: u32) -> ([u32; LANES], [u32; LANES]) {
        let slot = |lane: usize| if lane < 8 { 6 } else { (round * 977 + lane as u32 * 4096) % (SLOTS as u32 - 1) };
        (std::array::from_fn(slot), std::array::from_fn(|lane| (round % 7 + lane as u32) << 22))
    }

    #[test]
    fn own_and_shared_copies_give_the_plain_sums_with_their_carries() {
        let mut wanted = vec![0; SLOTS];
        for (slots, amounts) in (0..4000).map(terms) {
            slots.iter().zip(amounts).for_each(|(&slot, amount)| wanted[slot as usize + 1] += u64::from(amount));
        }
        assert!(wanted[7] > 1 << 32);
        for spare in [0, u64::MAX] {
            let (mut step_sums, pool) =
                (StepSums::new(SLOTS, 3, spare), rayon::ThreadPoolBuilder::new().num_threads(3));
            let adders = step_sums.adders();
            let add_block = |block: u32| {
                let mut adder = adders.of_this_thread();
                (100 * block..100 * block + 100).map(terms).for_each(|(slots, amounts)| adder.add(&slots, 1, &amounts));
            };
            pool.build().unwrap().install(|| (0..40).into_par_iter().for_each(add_block));
            for wanted in [&wanted, &vec![0; SLOTS]] {
                let mut sums = vec![0; SLOTS];
                step_sums.parts([SLOTS].into_iter()).remove(0).drain(&mut sums, &mut vec![0.0; SLOTS]);
                assert!(sums == *wanted);
            }
        }
    }

    #[test]
    fn a_thread_keeps_a_busy_slot_to_itself_until_its_block_ends() {
        let mut step_sums = StepSums::new(SLOTS, 2, 0);
        let adders = step_sums.adders();
        let mut adder = adders.of_this_thread();
        (0..100).for_each(|_| adder.add(&[5; LANES], 0, &[1; LANES]));
        assert_eq!(adders.lows[0][5].load(Relaxed), 0);
        drop(adder);
        assert_eq!(adders.lows[0][5].load(Relaxed), 1600);
    }
}
