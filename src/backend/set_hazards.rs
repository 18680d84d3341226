//! The hazard of every indexed set under one plan, kept up to date as the plan changes.

use super::cpu::{FEW_PAIRS, mean_chance};
use super::index::{Index, Shard};
use rayon::prelude::*;
use std::ops::Range;

/// From this many changes on, threads are used without first counting their pairs.
const MANY_SHIFTS: usize = 16;

/// Changes to the hazards of some audiences' nodes.
#[derive(Default)]
pub(crate) struct Shifts {
    audiences: Vec<(u32, Range<usize>)>,
    terms: Vec<f64>,
}

impl Shifts {
    /// `terms` has one number for each node of the audience.
    pub(crate) fn push(&mut self, audience: u32, terms: &[f64]) {
        self.audiences.push((audience, self.terms.len()..self.terms.len() + terms.len()));
        self.terms.extend_from_slice(terms);
    }
}

/// One hazard for each set of an index.
#[derive(Default)]
pub(crate) struct SetHazards(Vec<f64>);

impl SetHazards {
    /// The cache of the empty plan.
    pub(crate) fn new(index: &Index) -> Self {
        Self(vec![0.0; index.sets()])
    }

    pub(crate) fn hazards(&self) -> &[f64] {
        &self.0
    }

    /// The mean of p over the sets.
    pub(crate) fn mean_chance(&self) -> f64 {
        mean_chance(&self.0)
    }

    pub(crate) fn shift(&mut self, index: &Index, Shifts { audiences, terms }: &Shifts) {
        let pairs = |shard: &Shard| audiences.iter().map(|(audience, _)| shard.pairs(*audience).len()).sum::<usize>();
        let few = audiences.len() < MANY_SHIFTS && index.shards().iter().map(pairs).sum::<usize>() < FEW_PAIRS;
        let apply = |(shard, hazards): (&Shard, &mut [f64])| {
            for (audience, span) in audiences {
                shard.add_terms(*audience, &terms[span.clone()], hazards);
            }
        };
        let parts = index.split(&mut self.0);
        if few { parts.for_each(apply) } else { parts.collect::<Vec<_>>().into_par_iter().for_each(apply) }
    }
}
