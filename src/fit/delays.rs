//! How long a cause takes to act: a histogram over a window.

use super::random::{Random, gamma, slice_step};
use super::rows::{CHUNK, by_chunk, listed};
use std::ops::RangeInclusive;

pub(super) const BINS: usize = 8;

/// The bins' edges, as shares of the window. A campaign's end cuts a wide bin short, and its early part then speaks for
/// all of it. So the late bins do not go on doubling.
pub(super) const EDGES: [f64; BINS + 1] = [0.0, 0.03125, 0.0625, 0.125, 0.25, 0.375, 0.5, 0.6875, 1.0];

/// The prior is a Dirichlet that is centred on an exponential decay, and is worth this many adoptions. Under a flat prior
/// the late bins would collect the noise of the outside causes, which only ever adds to a cause.
const DECAY_WEIGHT: f64 = 8.0;

/// Any bin is worth this much more, so that it can take a late wave.
const LEAST_WEIGHT: f64 = 0.03;

/// The time scale of that decay is log-uniform in this range, as a share of the window.
const DECAY_TIMES: RangeInclusive<f64> = 0.01..=10.0;

/// How much of each bin has passed after a delay, which is a share of the window.
pub(super) fn passed(delay: f64) -> [f64; BINS] {
    std::array::from_fn(|bin| ((delay - EDGES[bin]) / (EDGES[bin + 1] - EDGES[bin])).clamp(0.0, 1.0))
}

/// The bin of such a delay.
pub(super) fn bin(delay: f64) -> Option<u8> {
    EDGES[1..].iter().position(|&edge| delay <= edge).map(|bin| bin as u8)
}

/// The density of the delay in each bin of a window of this length, given the bins' shares.
pub(super) fn densities(length: f64, shares: &[f64; BINS]) -> [f64; BINS] {
    std::array::from_fn(|bin| shares[bin] / (length * (EDGES[bin + 1] - EDGES[bin])))
}

/// The number of trials that each of `exposures` comes to, given the bins' shares.
pub(super) fn weighed(exposures: &[[f32; BINS]], shares: &[f64; BINS]) -> Vec<f32> {
    let shares = shares.map(|share| share as f32);
    listed(exposures.len(), |index| {
        let terms: [f32; BINS] = std::array::from_fn(|bin| exposures[index][bin] * shares[bin]);
        (0..BINS / 2).map(|bin| terms[bin] + terms[bin + BINS / 2]).sum()
    })
}

/// The sum in each bin of `exposures` times their `hazard`.
pub(super) fn bin_sums(exposures: &[[f32; BINS]], hazard: impl Fn(usize) -> f32 + Sync + Send) -> [f64; BINS] {
    let parts = by_chunk(exposures.len(), CHUNK, |chunk| {
        chunk.fold([0.0f32; BINS], |sums, index| {
            let hazard = hazard(index);
            std::array::from_fn(|bin| sums[bin] + hazard * exposures[index][bin])
        })
    });
    std::array::from_fn(|bin| parts.iter().map(|sums| f64::from(sums[bin])).sum())
}

/// The sampler's state for one histogram.
#[derive(Clone)]
pub(super) struct Delays {
    pub shares: [f64; BINS],
    decay_time: f64,
}

impl Delays {
    pub fn new() -> Self {
        Self { shares: [1.0 / BINS as f64; BINS], decay_time: 0.5 }
    }

    /// Draws the decay with the shares integrated out, and then those, given each bin's adoptions and its exposure.
    ///
    /// The prior's adoptions come with the exposure that one has on average, which keeps a bin that the log never reaches
    /// from taking all.
    pub fn draw(&mut self, counts: &[u32; BINS], exposures: [f64; BINS], random: &mut Random) {
        let usual: f64 = exposures.iter().zip(self.shares).map(|(exposure, share)| exposure * share).sum();
        let prior =
            (DECAY_WEIGHT + LEAST_WEIGHT * BINS as f64) * usual.max(1e-30) / f64::from(counts.iter().sum::<u32>() + 1);
        let log_density = |ln: f64| {
            let term = |(bin, shape): (usize, f64)| {
                libm::lgamma(shape + f64::from(counts[bin]))
                    - libm::lgamma(shape)
                    - shape * (exposures[bin] / prior).ln_1p()
            };
            if DECAY_TIMES.contains(&ln.exp()) {
                shapes(ln.exp()).into_iter().enumerate().map(term).sum()
            } else {
                f64::NEG_INFINITY
            }
        };
        self.decay_time = slice_step(self.decay_time.ln(), 2.0, random, log_density).exp();
        let shapes = shapes(self.decay_time);
        // The floor keeps products with a share clear of subnormal numbers, which are slow.
        let rates: [f64; BINS] = std::array::from_fn(|bin| {
            gamma(shapes[bin] + f64::from(counts[bin]), random).max(1e-4) / (prior + exposures[bin])
        });
        self.shares = rates.map(|rate| rate / rates.iter().sum::<f64>());
    }
}

/// Those of the prior, for a decay with this time scale.
fn shapes(time: f64) -> [f64; BINS] {
    let arrived = EDGES.map(|delay| (-delay / time).exp_m1());
    std::array::from_fn(|bin| LEAST_WEIGHT + DECAY_WEIGHT * (arrived[bin + 1] - arrived[bin]) / arrived[BINS])
}
