//! What each action of a plan adds to the chance that a set is seeded, given all the others.

use super::source::{Block, Span};
use super::transpose::Transposed;
use super::{Engine, Stoppable};
use crate::Campaign;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Sums are whole numbers of this part of a set, so that their order changes nothing.
const ONE: f64 = (1u64 << 30) as f64;

/// If the others give a set more hazard than this, an action adds less than one such part to it.
const SEEDED_ANYWAY: f64 = 22.0;

/// The sums for one plan, over the sets so far.
pub(crate) struct Losses {
    /// The actions that have units. A *place* is an index in this list.
    pub funded: Vec<usize>,
    /// For each node: the place of an action, and the bits of the f32 hazard that it gives the node.
    parts: Transposed<2>,
    by_place: Vec<AtomicU64>,
    chance: AtomicU64,
    pub sets: u64,
}

/// One thread's room. By place: the hazard in the present set, and the sum over the present block.
struct Scratch {
    hazards: Vec<f64>,
    sums: Vec<u64>,
    in_set: Vec<usize>,
    in_block: Vec<usize>,
}

impl Losses {
    /// For a campaign whose actions seed independently.
    pub(crate) fn new(campaign: &Campaign, plan: &[u32]) -> Self {
        let funded: Vec<_> = (0..plan.len()).filter(|&action| plan[action] > 0).collect();
        let row = |place: usize| {
            let (reach, units) = (campaign.reach(funded[place]), plan[funded[place]]);
            let part = move |rate| [place as u32, (reach.response.hazard_at(rate, 0, units) as f32).to_bits()];
            reach.nodes.iter().copied().zip(reach.rates.iter().copied().map(part))
        };
        let parts = Transposed::of((funded.len(), campaign.node_count()), row);
        let by_place = funded.iter().map(|_| AtomicU64::new(0)).collect();
        Self { funded, parts, by_place, chance: AtomicU64::new(0), sets: 0 }
    }

    /// Adds the sets of a span, or none of them if it is halted. There must be fewer than 2³⁴ in all.
    pub(crate) fn add(&mut self, engine: &mut Engine<'_>, span: &Span) -> Stoppable<()> {
        let (blocks, places) = (engine.blocks(span)?, self.funded.len());
        let share = blocks.len().div_ceil(rayon::current_num_threads()).max(1);
        blocks.par_chunks(share).for_each(|blocks| {
            let mut scratch =
                Scratch { hazards: vec![0.0; places], sums: vec![0; places], in_set: vec![], in_block: vec![] };
            blocks.iter().for_each(|block| self.add_block(block, &mut scratch));
        });
        self.sets += span.len();
        Ok(())
    }

    fn add_block(&self, block: &Block, Scratch { hazards, sums, in_set, in_block }: &mut Scratch) {
        let mut chance = 0;
        for set in block.sets() {
            let mut total = 0.0;
            for &node in set {
                for &[place, hazard] in self.parts.column(node as usize) {
                    let (place, hazard) = (place as usize, f32::from_bits(hazard));
                    in_set.extend((hazards[place] == 0.0).then_some(place));
                    hazards[place] += f64::from(hazard);
                    total += f64::from(hazard);
                }
            }
            let missed = (-total).exp();
            chance += ((1.0 - missed) * ONE).round() as u64;
            for place in in_set.drain(..) {
                let others = total - std::mem::take(&mut hazards[place]);
                if others < SEEDED_ANYWAY {
                    in_block.extend((sums[place] == 0).then_some(place));
                    sums[place] += (((-others).exp() - missed) * ONE).round() as u64;
                }
            }
        }
        for place in in_block.drain(..) {
            self.by_place[place].fetch_add(std::mem::take(&mut sums[place]), Relaxed);
        }
        self.chance.fetch_add(chance, Relaxed);
    }

    /// The mean chance under the whole plan, and what it loses without each funded action.
    pub(crate) fn means(&self) -> (f64, Vec<f64>) {
        let mean = |sum: &AtomicU64| sum.load(Relaxed) as f64 / ONE / self.sets as f64;
        (mean(&self.chance), self.by_place.iter().map(mean).collect())
    }
}
