//! A *compressed sample* is a sample as a box of plans sees it: each distinct set once, with the number of times it was drawn.
//!
//! A set keeps only its *terms*, which are the hazards that the breakpoints of open actions add to the box's floor. Sets that
//! no open action reaches, or that the floor seeds for sure, are folded into totals. So when few actions are in doubt,
//! millions of sets come down to thousands, and the host can afford a pass for every step of a branch and bound.
//!
//! Slots are as in [`ascent`](super::ascent). An action's first has no terms, so neighbouring slots in a set are neighbouring
//! breakpoints of one action.

mod collect;
mod gains;
mod merge;

pub(crate) use gains::Gains;

use super::cpu::math::{self, larger, smaller};
use merge::Merger;
use rayon::prelude::*;

/// A hazard that leaves a chance below f32's resolution.
const SURE: f32 = 17.0;

/// Tangent points stay below this, from where a few steps bring them back.
const HIGHEST_TANGENT: f32 = 12.0;

/// A pass is cut in at most this many parts, each of at least so many terms. The cuts depend on no thread count.
const MOST_PARTS: usize = 8;
const LEAST_PART: usize = 1 << 15;

#[derive(Clone, Default)]
pub(crate) struct CompressedSample {
    /// The sets that were drawn.
    pub count: u64,
    /// The sums of p(reference) and of its square.
    pub reference: [f64; 2],
    slots: usize,
    sets: Vec<DistinctSet>,
    terms: Vec<Term>,
    /// Over the sets that were folded: the sums of p and of D², with D = p − p(reference).
    folded: [f64; 2],
}

#[derive(Debug, Clone, Copy)]
struct DistinctSet {
    /// The hazard of the box's lower corner.
    floor: f64,
    first_term: u32,
    terms: u32,
    /// The times that it was drawn.
    weight: u32,
    /// p(reference).
    reference: f32,
    /// Where its tangent was last taken, above the floor. Negative before the first time.
    tangent: f32,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Term {
    slot: u32,
    hazard: f32,
}

/// What becomes of a slot in a smaller box.
#[derive(Debug, Clone, Copy)]
pub(crate) enum SlotChange {
    Dropped,
    /// It is the action's new floor.
    Floor,
    /// It goes to this slot, and the action keeps its floor,
    Kept(u32),
    /// or has a new one.
    Lifted(u32),
}

impl CompressedSample {
    /// The terms plus the distinct sets, which is about the work of a pass.
    pub(crate) fn len(&self) -> usize {
        self.terms.len() + self.sets.len()
    }

    fn terms_of(&self, set: &DistinctSet) -> &[Term] {
        &self.terms[set.first_term as usize..][..set.terms as usize]
    }

    /// The compressed sample of a smaller box, which has `slots` slots.
    pub(crate) fn within(&self, changes: &[SlotChange], slots: usize) -> Self {
        let (mut merger, mut terms) = (Merger::after(self, slots), vec![]);
        for set in &self.sets {
            let (mut floor, mut lift) = (set.floor, 0.0);
            terms.clear();
            for &Term { slot, hazard } in self.terms_of(set) {
                match changes[slot as usize] {
                    SlotChange::Dropped => {}
                    SlotChange::Floor => (floor, lift) = (floor + f64::from(hazard), hazard),
                    SlotChange::Kept(slot) => terms.push(Term { slot, hazard }),
                    SlotChange::Lifted(slot) => terms.push(Term { slot, hazard: larger(hazard - lift, 0.0) }),
                }
            }
            let tangent = larger(set.tangent - (floor - set.floor) as f32, 0.0);
            merger.add(DistinctSet { floor, tangent, ..*set }, &terms);
        }
        merger.sample
    }

    /// The means of p and of D² for the plan that takes the slots whose `taken` is 1.
    pub(crate) fn means(&self, taken: &[f32]) -> [f64; 2] {
        let sums = self.sets.iter().fold(self.folded, |sums, set| {
            let added: f64 =
                self.terms_of(set).iter().map(|term| f64::from(taken[term.slot as usize] * term.hazard)).sum();
            let [chance, square] = set.outcome(math::chance((set.floor + added) as f32));
            [sums[0] + chance, sums[1] + square]
        });
        sums.map(|sum| sum / self.count as f64)
    }

    /// By slot: the mean chance that the breakpoint adds to the floor, all by itself.
    pub(crate) fn lone_gains(&self) -> Vec<f64> {
        let mut gains = vec![0.0; self.slots];
        for set in &self.sets {
            let share = f64::from(set.weight) * f64::from(math::survival(set.floor as f32)) / self.count as f64;
            self.terms_of(set)
                .iter()
                .for_each(|term| gains[term.slot as usize] += share * f64::from(chance(term.hazard)));
        }
        gains
    }

    /// Moves each set's tangent point towards the fractional plan that gives `taken` of each slot, by a step of size
    /// `stride`. Returns the means of the tangent bound on p + `bet` × D² ÷ 2 there: its constant, and its terms by slot.
    pub(crate) fn tangents(&mut self, taken: &[f32], stride: f32, bet: f32) -> (f64, Vec<f64>) {
        let (terms, slots, per_set) = (&self.terms[..], self.slots, 1.0 / self.count as f64);
        let sum_part = |sets: &mut [DistinctSet]| {
            let (mut constant, mut sums) = (0.0, vec![0.0; slots]);
            for set in sets {
                let terms = &terms[set.first_term as usize..][..set.terms as usize];
                set.move_tangent(terms, taken, stride);
                let (floor, point, share) = (set.floor as f32, set.tangent, f64::from(set.weight) * per_set);
                let (survival, chance) = math::survival_and_chance(floor + point);
                let lead = chance - set.reference;
                let credit = |hazard| math::credit(point, hazard, 1.0 + bet * lead, 0.5 * bet * survival);
                let (scale, full) =
                    (share * f64::from(survival), (1.0 + bet * lead) * (point + 1.0) + 0.5 * bet * survival);
                constant += share * f64::from(math::intercept(floor, point, bet, lead));
                for term in terms {
                    let credit = if term.hazard > point + SURE { full } else { credit(term.hazard) };
                    sums[term.slot as usize] += scale * f64::from(credit);
                }
            }
            (constant, sums)
        };
        let parts = (terms.len() / LEAST_PART.max(2 * slots)).clamp(1, MOST_PARTS);
        let size = self.sets.len().div_ceil(parts).max(1);
        let mut parts: Vec<_> = self.sets.par_chunks_mut(size).map(sum_part).collect();
        let (mut constant, mut sums) = parts.pop().unwrap_or_else(|| (0.0, vec![0.0; slots]));
        for part in parts {
            constant += part.0;
            sums.iter_mut().zip(part.1).for_each(|(sum, part)| *sum += part);
        }
        (constant + (self.folded[0] + 0.5 * f64::from(bet) * self.folded[1]) * per_set, sums)
    }
}

impl DistinctSet {
    /// What it adds to the sums of p and of D², if its p is `chance`.
    fn outcome(&self, chance: f32) -> [f64; 2] {
        [f64::from(chance), f64::from(chance - self.reference).powi(2)].map(|value| value * f64::from(self.weight))
    }

    /// One step towards the t that solves t = Σ min(Z, t). Near t the right side is a line, level + slope × t.
    #[inline(always)]
    fn move_tangent(&mut self, terms: &[Term], taken: &[f32], stride: f32) {
        /// Lets a point of 0 grow.
        const SPARK: f32 = 0.1;
        let is_new = self.tangent < 0.0;
        let point = if is_new { super::ascent::MIDDLE_TANGENT } else { self.tangent };
        let (mut level, mut slope) = (0.0, 0.0);
        for term in terms {
            let (taken, is_past) = (taken[term.slot as usize], term.hazard > point);
            level += if is_past { 0.0 } else { taken * term.hazard };
            slope += if is_past { taken } else { 0.0 };
        }
        let (level, pull) = (larger(level, 0.0), stride * (larger(slope, 0.0) - 1.0));
        let moved = match is_new {
            true => level + slope * slope * point,
            false if pull > 0.0 => (point + stride * level + SPARK * smaller(pull, 1.0)) * (1.0 + pull),
            false => (point + stride * level) / (1.0 - pull),
        };
        // Tiny numbers are slow, and change nothing.
        self.tangent = if moved > f32::EPSILON { smaller(moved, HIGHEST_TANGENT) } else { 0.0 };
    }
}

/// Certain seeds are common, and need no exponential.
#[inline(always)]
fn chance(hazard: f32) -> f32 {
    if hazard > SURE { 1.0 } else { math::chance(hazard) }
}
