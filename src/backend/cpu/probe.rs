//! Sums a marginal gain over the sets that an action touches. `shaders/probes.wgsl` is the twin.

use super::math;
use crate::backend::index::{Index, Probe, Probes, Shard};
use crate::backend::{Stoppable, Watch};
use crate::simd::{self, LANES};
use rayon::prelude::*;
use std::ops::Range;

/// The overlaps that are gathered before their exponentials are taken together.
const BATCH: usize = 128;

/// Below this many pairs, threads cost more than they save.
pub(crate) const FEW_PAIRS: usize = 1 << 15;

/// The sum of each probe over all sets. `states` hold one number for each set.
pub(crate) fn probe_all(index: &Index, probes: &Probes, states: [&[f64]; 2], watch: &Watch) -> Stoppable<Vec<f64>> {
    let shards = index.shards();
    let add = |shard: &Shard, some: &[Probe], sums: &mut [f64]| {
        simd::widest(
            #[inline(always)]
            || {
                let mut overlaps = Overlaps::new();
                for (sum, probe) in sums.iter_mut().zip(some) {
                    *sum += overlaps.sum(shard, shard.pairs(probe.audience), probes, probe, states);
                }
            },
        );
    };
    let mut sums = vec![0.0; probes.probes.len()];
    let pairs = || {
        shards
            .iter()
            .flat_map(|shard| probes.probes.iter().map(|probe| shard.pairs(probe.audience).len()))
            .sum::<usize>()
    };
    if sums.len() >= 64 {
        // Shard by shard, so that its states stay in cache.
        let size = sums.len().div_ceil(1024);
        for shard in shards {
            watch.progress(shard.sets.start as u64, index.sets() as u64)?;
            sums.par_chunks_mut(size)
                .zip(probes.probes.par_chunks(size))
                .for_each(|(sums, some)| add(shard, some, sums));
        }
    } else if pairs() < FEW_PAIRS {
        shards.iter().for_each(|shard| add(shard, &probes.probes, &mut sums));
    } else {
        let part = |shard| {
            let mut part = vec![0.0; probes.probes.len()];
            add(shard, &probes.probes, &mut part);
            part
        };
        for part in shards.par_iter().map(part).collect::<Vec<_>>() {
            sums.iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
        }
    }
    Ok(sums)
}

/// The sum of a probe over whole overlaps of a shard.
#[cfg(feature = "gpu")]
pub(crate) fn probe_pairs(
    shard: &Shard,
    pairs: Range<usize>,
    probes: &Probes,
    probe: &Probe,
    states: [&[f64]; 2],
) -> f64 {
    simd::widest(
        #[inline(always)]
        || Overlaps::new().sum(shard, pairs, probes, probe, states),
    )
}

/// The mean of p over the hazards of all sets.
pub(crate) fn mean_chance(states: &[f64]) -> f64 {
    let sum = |states: &[f64]| {
        simd::widest(
            #[inline(always)]
            || {
                let mut total = 0.0;
                for states in states.chunks(BATCH) {
                    let mut values = [0.0; BATCH];
                    for (value, &state) in values.iter_mut().zip(states) {
                        *value = math::chance(math::larger(state as f32, 0.0));
                    }
                    total += math::sum(&values);
                }
                total
            },
        )
    };
    states.par_chunks(1 << 16).map(sum).collect::<Vec<f64>>().into_iter().sum::<f64>() / states.len() as f64
}

/// Some overlaps whose exponentials are yet to be taken.
struct Overlaps {
    states: [f32; BATCH],
    hazards: [f32; BATCH],
}

impl Overlaps {
    #[inline(always)]
    fn new() -> Self {
        Self { states: [0.0; BATCH], hazards: [0.0; BATCH] }
    }

    #[inline(always)]
    fn sum(&mut self, shard: &Shard, pairs: Range<usize>, probes: &Probes, probe: &Probe, states: [&[f64]; 2]) -> f64 {
        if pairs.is_empty() {
            return 0.0;
        }
        let (terms, states) =
            (&probes.terms[probe.terms.clone()], &states[usize::from(probe.state)][shard.sets.clone()]);
        let (sets, mut sum) = (&shard.set_of[pairs.clone()], 0.0);
        if let &[[shift, hazard]] = terms {
            self.hazards = [hazard; BATCH];
            for sets in sets.chunks(BATCH) {
                for (state, &set) in self.states.iter_mut().zip(sets) {
                    *state = (states[set as usize] + f64::from(shift)) as f32;
                }
                sum += self.flush(sets.len());
            }
            return sum;
        }
        let (mut count, mut shift, mut hazard) = (0, 0.0, 0.0);
        for (pair, (&set, &slot)) in sets.iter().zip(&shard.slot_of[pairs]).enumerate() {
            let term = terms[slot as usize];
            (shift, hazard) = (shift + f64::from(term[0]), hazard + f64::from(term[1]));
            self.states[count % BATCH] = (states[set as usize] + shift) as f32;
            self.hazards[count % BATCH] = hazard as f32;
            // Overlaps are short and uneven, so their end is a mask and not a branch.
            let ends = sets.get(pair + 1) != Some(&set);
            let keep = u64::from(ends).wrapping_sub(1);
            (shift, hazard) = (f64::from_bits(shift.to_bits() & keep), f64::from_bits(hazard.to_bits() & keep));
            count += usize::from(ends);
            if count == BATCH {
                sum += self.flush(std::mem::take(&mut count));
            }
        }
        sum + self.flush(count)
    }

    /// The gains' sum over the first `count` overlaps.
    #[inline(always)]
    fn flush(&self, count: usize) -> f64 {
        let mut sums = [0.0; LANES];
        let groups = self.states.as_chunks::<LANES>().0.iter().zip(self.hazards.as_chunks::<LANES>().0);
        for (first, (states, hazards)) in (0..count as u32).step_by(LANES).zip(groups) {
            for lane in 0..LANES {
                // A cache's rounding may leave a hazard just below 0.
                let state = math::larger(states[lane], 0.0);
                let hazard = if first + (lane as u32) < count as u32 { hazards[lane] } else { 0.0 };
                sums[lane] += math::survival(state) * math::chance(hazard);
            }
        }
        math::total(sums)
    }
}
