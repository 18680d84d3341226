//! Sums a formula over the sets that an action touches. `shaders/probes.wgsl` is the twin.

use super::math;
use crate::backend::index::{Formula, Index, Probe, Probes, Shard};
use crate::simd::{self, LANES};
use rayon::prelude::*;
use std::ops::Range;

/// The runs that are gathered before their exponentials are taken together.
const BATCH: usize = 128;

/// Below this many pairs, threads cost more than they save.
pub(crate) const FEW_PAIRS: usize = 1 << 15;

/// The sum of each probe over all sets. `states` hold one number for each set.
pub(crate) fn probe_all(index: &Index, probes: &Probes, states: [&[f64]; 2]) -> Vec<f64> {
    let shards = index.shards();
    let over = |shard: &Shard, probe: &Probe| probe_pairs(shard, shard.pairs(probe.audience), probes, probe, states);
    if probes.probes.len() < 16 {
        let total = |probe: &Probe| match shards.iter().map(|shard| shard.pairs(probe.audience).len()).sum() {
            ..FEW_PAIRS => shards.iter().map(|shard| over(shard, probe)).sum::<f64>(),
            _ => shards.par_iter().map(|shard| over(shard, probe)).collect::<Vec<_>>().into_iter().sum(),
        };
        return probes.probes.iter().map(total).collect();
    }
    let mut sums = vec![0.0; probes.probes.len()];
    // Shard by shard, so that its states stay in cache.
    for shard in shards {
        sums.par_iter_mut().zip(&probes.probes).for_each(|(sum, probe)| *sum += over(shard, probe));
    }
    sums
}

/// The sum of a probe over whole runs of a shard.
pub(crate) fn probe_pairs(
    shard: &Shard,
    pairs: Range<usize>,
    probes: &Probes,
    probe: &Probe,
    states: [&[f64]; 2],
) -> f64 {
    if pairs.is_empty() {
        return 0.0;
    }
    let (terms, states) = (&probes.terms[probe.terms.clone()], &states[usize::from(probe.state)][shard.sets.clone()]);
    simd::widest(
        #[inline(always)]
        || {
            let mut runs = Runs { formula: probes.formula, states: [0.0; BATCH], hazards: [0.0; BATCH], sum: 0.0 };
            if let &[[shift, hazard]] = terms {
                for sets in shard.set_of[pairs].chunks(BATCH) {
                    for (state, &set) in runs.states.iter_mut().zip(sets) {
                        *state = (states[set as usize] + f64::from(shift)) as f32;
                    }
                    runs.hazards = [hazard; BATCH];
                    runs.flush(sets.len());
                }
                return runs.sum;
            }
            let (sets, slots) = (&shard.set_of[pairs.clone()], &shard.slot_of[pairs]);
            let (mut count, mut shift, mut hazard) = (0, 0.0, 0.0);
            for (pair, (&set, &slot)) in sets.iter().zip(slots).enumerate() {
                let term = terms[slot as usize];
                (shift, hazard) = (shift + f64::from(term[0]), hazard + f64::from(term[1]));
                runs.states[count % BATCH] = (states[set as usize] + shift) as f32;
                runs.hazards[count % BATCH] = hazard as f32;
                // Runs are short and uneven, so their end is a mask and not a branch.
                let ends = sets.get(pair + 1) != Some(&set);
                let keep = u64::from(ends).wrapping_sub(1);
                (shift, hazard) = (f64::from_bits(shift.to_bits() & keep), f64::from_bits(hazard.to_bits() & keep));
                count += usize::from(ends);
                if count == BATCH {
                    runs.flush(std::mem::take(&mut count));
                }
            }
            runs.flush(count);
            runs.sum
        },
    )
}

/// The mean of α(t) over the tangent points of all sets.
pub(crate) fn mean_intercept(points: &[f64]) -> f64 {
    mean(points, math::intercept)
}

/// The means of p and p² over the hazards of all sets.
pub(crate) fn mean_chances(hazards: &[f64]) -> [f64; 2] {
    [
        mean(hazards, math::chance),
        mean(
            hazards,
            #[inline(always)]
            |hazard| math::chance(hazard) * math::chance(hazard),
        ),
    ]
}

/// `formula` must be 0 at 0.
fn mean(states: &[f64], formula: impl Fn(f32) -> f32 + Sync) -> f64 {
    let sum = |states: &[f64]| {
        simd::widest(
            #[inline(always)]
            || {
                let mut total = 0.0;
                for states in states.chunks(BATCH) {
                    let mut values = [0.0; BATCH];
                    for (value, &state) in values.iter_mut().zip(states) {
                        *value = formula(math::larger(state as f32, 0.0));
                    }
                    total += math::sum(&values);
                }
                total
            },
        )
    };
    states.par_chunks(1 << 16).map(sum).collect::<Vec<f64>>().into_iter().sum::<f64>() / states.len() as f64
}

struct Runs {
    formula: Formula,
    states: [f32; BATCH],
    hazards: [f32; BATCH],
    sum: f64,
}

impl Runs {
    /// Adds the first `count` runs to the sum.
    #[inline(always)]
    fn flush(&mut self, count: usize) {
        let mut sums = [0.0; LANES];
        let groups = self.states.as_chunks::<LANES>().0.iter().zip(self.hazards.as_chunks::<LANES>().0);
        for (first, (states, hazards)) in (0..count as u32).step_by(LANES).zip(groups) {
            let tangent = self.formula == Formula::Tangent;
            for lane in 0..LANES {
                // A ledger's rounding may leave a hazard just below 0.
                let state = math::larger(states[lane], 0.0);
                let hazard = if first + (lane as u32) < count as u32 { hazards[lane] } else { 0.0 };
                sums[lane] += math::survival(state) * math::credit(if tangent { state } else { 0.0 }, hazard);
            }
        }
        self.sum += math::total(sums);
    }
}
