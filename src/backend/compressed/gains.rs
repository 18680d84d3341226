//! The gain of every increment on a compressed sample, kept up to date as a plan moves one increment at a time.
//!
//! An *increment* is the units up to a breakpoint from the one before, and has that breakpoint's slot. A move costs the terms of the sets
//! whose chance it changes, so greedy costs about one pass in all when seeds are certain.

use super::{CompressedSample, Term, chance};
use crate::backend::cpu::math;
use crate::backend::transpose::Transposed;

/// A smaller change in a set's chance is put off until more has come together.
const NEGLIGIBLE: f32 = 1e-4;

pub(crate) struct Gains<'a> {
    sample: &'a CompressedSample,
    /// Slot by slot, the sets that an increment reaches, with the hazard that it adds there.
    reached: Transposed<2>,
    /// By set: its hazard under the plan, and the chance to be missed that the gains were last given.
    hazards: Vec<f64>,
    survivals: Vec<f32>,
    /// By slot, in sets. Only that of an action's next increment means anything.
    gains: Vec<f64>,
    /// The terms that all moves have visited.
    pub work: usize,
}

/// The slot of each term, and the hazard that its increment adds.
fn increments(terms: &[Term]) -> impl Iterator<Item = (usize, f32)> {
    terms.iter().scan(Term { slot: u32::MAX - 1, hazard: 0.0 }, |before, &term| {
        let below = if std::mem::replace(&mut before.slot, term.slot) + 1 == term.slot { before.hazard } else { 0.0 };
        before.hazard = term.hazard;
        Some((term.slot as usize, math::larger(term.hazard - below, 0.0)))
    })
}

impl<'a> Gains<'a> {
    /// At the box's lower corner.
    pub(crate) fn new(sample: &'a CompressedSample) -> Self {
        let row = |set: usize| {
            increments(sample.terms_of(&sample.sets[set]))
                .map(move |(slot, hazard)| (slot as u32, [set as u32, hazard.to_bits()]))
        };
        let reached = Transposed::of((sample.sets.len(), sample.slots), row);
        let survivals: Vec<_> = sample.sets.iter().map(|set| math::survival(set.floor as f32)).collect();
        let mut gains = vec![0.0; sample.slots];
        for (set, &survival) in sample.sets.iter().zip(&survivals) {
            let missed = f64::from(set.weight) * f64::from(survival);
            increments(sample.terms_of(set))
                .for_each(|(slot, hazard)| gains[slot] += missed * f64::from(chance(hazard)));
        }
        let hazards = sample.sets.iter().map(|set| set.floor).collect();
        Self { sample, reached, hazards, survivals, gains, work: 0 }
    }

    /// The sets that the increment of `slot` would add, if it is its action's next.
    pub(crate) fn of(&self, slot: usize) -> f64 {
        self.gains[slot]
    }

    /// Takes the increment of `slot`, or with a `sign` of −1 gives it back. `changed` is told the slots whose gains change.
    pub(crate) fn shift(&mut self, slot: usize, sign: f64, mut changed: impl FnMut(usize)) {
        let reached = self.reached.column(slot);
        self.work += reached.len();
        for &[number, hazard] in reached {
            let (total, known) = (&mut self.hazards[number as usize], &mut self.survivals[number as usize]);
            *total += sign * f64::from(f32::from_bits(hazard));
            let survival = 1.0 - chance(math::larger(*total as f32, 0.0));
            if (survival - *known).abs() < NEGLIGIBLE {
                continue;
            }
            let set = &self.sample.sets[number as usize];
            let missed = f64::from(set.weight) * (f64::from(survival) - f64::from(std::mem::replace(known, survival)));
            self.work += set.terms as usize;
            for (slot, hazard) in increments(self.sample.terms_of(set)) {
                self.gains[slot] += missed * f64::from(chance(hazard));
                changed(slot);
            }
        }
    }
}
