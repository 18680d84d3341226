//! The likelihood of counts whose Poisson means each have a Gamma effect: the negative binomial.
//!
//! Counts with about the same mean are pooled in a histogram, so that the likelihood costs the same for any graph.

use super::random::{Random, slice_step};
use std::ops::RangeInclusive;

/// The Gamma effects have the mean 1, and a shape that is log-uniform in this range. At 128 they hardly vary.
const SHAPES: RangeInclusive<f64> = 0.125..=128.0;

/// The histogram has two bins for each power of 2, from 2⁻¹⁴ to 2¹⁰.
const BINS: usize = 48;
const BIN_SHIFT: u32 = f32::MANTISSA_DIGITS - 2;
const FIRST_BIN: u32 = (1.0f32 / 16384.0).to_bits() >> BIN_SHIFT;

/// Sums over the counts of one bin.
#[derive(Clone, Copy, Default)]
struct Bin {
    items: f64,
    means: f64,
    counts: f64,
    counts_times_means: f64,
}

/// Counts with their means, in classes that each share a factor on the mean.
pub(super) struct Histogram {
    classes: Vec<[Bin; BINS]>,
    /// How often each count above 1 occurs.
    frequencies: Vec<u32>,
}

impl Histogram {
    pub fn new(classes: usize) -> Self {
        Self { classes: vec![[Bin::default(); BINS]; classes], frequencies: vec![] }
    }

    #[inline(always)]
    pub fn add(&mut self, class: usize, count: u32, mean: f32) {
        let bin = self.add_mean(class, mean);
        bin.counts += f64::from(count);
        bin.counts_times_means += f64::from(count) * f64::from(mean);
        if count > 1 {
            *self.frequency(count as usize) += 1;
        }
    }

    /// As [`Self::add`] for a count of 0 in the first class.
    #[inline(always)]
    pub fn add_zero(&mut self, mean: f32) {
        self.add_mean(0, mean);
    }

    #[inline(always)]
    fn add_mean(&mut self, class: usize, mean: f32) -> &mut Bin {
        let bin = ((mean.abs().to_bits() >> BIN_SHIFT).saturating_sub(FIRST_BIN) as usize).min(BINS - 1);
        let bin = &mut self.classes[class][bin];
        bin.items += 1.0;
        bin.means += f64::from(mean);
        bin
    }

    #[inline(always)]
    fn frequency(&mut self, count: usize) -> &mut u32 {
        if count >= self.frequencies.len() {
            self.frequencies.resize(count + 1, 0);
        }
        &mut self.frequencies[count]
    }

    fn merge(mut self, other: Self) -> Self {
        for (bin, other) in self.classes.iter_mut().flatten().zip(other.classes.iter().flatten()) {
            bin.items += other.items;
            bin.means += other.means;
            bin.counts += other.counts;
            bin.counts_times_means += other.counts_times_means;
        }
        other.frequencies.iter().enumerate().for_each(|(count, times)| *self.frequency(count) += times);
        self
    }
}

/// A [`Histogram`] without its empty bins.
pub(super) struct Counts {
    classes: Vec<Class>,
    /// Each count above 1, and how often it occurs.
    repeats: Vec<(f64, f64)>,
}

struct Class {
    bins: Vec<Bin>,
    count: f64,
    mean: f64,
}

impl Counts {
    pub fn of(parts: impl IntoIterator<Item = Histogram>) -> Self {
        let Histogram { classes, frequencies } =
            parts.into_iter().reduce(Histogram::merge).unwrap_or(Histogram::new(0));
        let class = |bins: &[Bin; BINS]| {
            let bins = Vec::from_iter(bins.iter().copied().filter(|bin| bin.items > 0.0));
            Class { count: bins.iter().map(|bin| bin.counts).sum(), mean: bins.iter().map(|bin| bin.means).sum(), bins }
        };
        let repeats = (0..).zip(frequencies).filter(|&(_, times)| times > 0);
        let repeats = repeats.map(|(count, times)| (f64::from(count), f64::from(times))).collect();
        Self { classes: classes.iter().map(class).collect(), repeats }
    }

    /// The sum of the counts in each class.
    pub fn totals(&self) -> impl Iterator<Item = f64> {
        self.classes.iter().map(|class| class.count)
    }

    /// The log-likelihood once each class's means are multiplied by e^`shift(class)`, less the terms that the shifts
    /// do not change. Without a shape the counts are Poisson.
    pub fn log_likelihood(&self, shape: Option<f64>, shift: impl Fn(usize) -> f64) -> f64 {
        (0..self.classes.len()).map(|class| self.class_log_likelihood(class, shape, shift(class))).sum()
    }

    /// One class's part of [`Self::log_likelihood`].
    pub fn class_log_likelihood(&self, class: usize, shape: Option<f64>, shift: f64) -> f64 {
        let class = &self.classes[class];
        if class.bins.is_empty() {
            return 0.0;
        }
        let factor = shift.exp();
        let Some(shape) = shape else { return class.count * shift - factor * class.mean };
        let loss = |bin: &Bin| {
            let weight = shape * bin.items + bin.counts;
            weight * (1.0 + factor * (shape * bin.means + bin.counts_times_means) / (shape * weight)).ln()
        };
        class.count * shift - class.bins.iter().map(loss).sum::<f64>()
    }

    /// As [`Self::log_likelihood`], with the terms that depend on the shape alone.
    fn log_likelihood_of_shape(&self, shape: f64, shift: impl Fn(usize) -> f64) -> f64 {
        let (ln_gamma, ln) = (libm::lgamma(shape), shape.ln());
        let rising = |&(count, times): &(f64, f64)| times * (libm::lgamma(shape + count) - ln_gamma - count * ln);
        self.log_likelihood(Some(shape), shift) + self.repeats.iter().map(rising).sum::<f64>()
    }

    /// The next shape of the effects, which are integrated out.
    pub fn draw_shape(&self, shape: f64, shift: impl Fn(usize) -> f64, random: &mut Random) -> f64 {
        let log_density = |ln: f64| {
            if SHAPES.contains(&ln.exp()) { self.log_likelihood_of_shape(ln.exp(), &shift) } else { f64::NEG_INFINITY }
        };
        slice_step(shape.ln(), 3.0, random, log_density).exp()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::random::gamma;
    use rand::{RngExt, SeedableRng};
    use rand_distr::Poisson;

    #[test]
    fn the_histogram_gives_the_likelihood_ratios_of_the_negative_binomial() {
        let mut random = Random::seed_from_u64(1);
        let (mut histogram, mut items) = (Histogram::new(1), vec![]);
        for _ in 0..2000 {
            let mean = random.random_range(-6.0..3.0f64).exp();
            let law = Poisson::new(mean * gamma(2.0, &mut random) / 2.0).unwrap();
            let count = random.sample(law) as u32;
            histogram.add(0, count, mean as f32);
            items.push((count, mean));
        }
        // The chance of a count, by the recurrence from that of 0.
        let exact = |shape: f64, shift: f64| -> f64 {
            let log_chance = |&(count, mean): &(u32, f64)| {
                let odds = mean * shift.exp() / (shape + mean * shift.exp());
                let step = |j| (odds * (shape + f64::from(j)) / f64::from(j + 1)).ln();
                shape * (1.0 - odds).ln() + (0..count).map(step).sum::<f64>()
            };
            items.iter().map(log_chance).sum()
        };
        let counts = Counts::of([histogram]);
        for (shape, shift) in [(0.3, 0.0), (40.0, 0.0), (2.0, 0.5), (1.0, -0.7)] {
            let pooled =
                counts.log_likelihood_of_shape(shape, |_| shift) - counts.log_likelihood_of_shape(2.0, |_| 0.0);
            approx::assert_relative_eq!(pooled, exact(shape, shift) - exact(2.0, 0.0), max_relative = 0.06);
        }
    }
}
