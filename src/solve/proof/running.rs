//! A mean whose interval holds after every sample at once, so that a run may grow it in any steps and end it for any reason.
//! "Sequential estimates" in `docs/method.md` has the proof.

use super::confidence::{Moments, RESERVE};

/// The bets are this largest one and its halves.
const LARGEST_BET: f64 = 0.75;
const BETS: i32 = 18;

/// What a look at a sample may spend.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Allowance {
    /// The chance that some look's interval fails.
    pub failure: f64,
    /// The size of the sample, if that was settled beforehand. Its last look then gets nearly all of that chance.
    pub fixed: Option<u64>,
}

/// Independent samples of a quantity whose range holds 0.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Running {
    pub moments: Moments,
    /// At least the sum of the squares of all samples, each less the mean of those before its batch.
    surprise: f64,
}

impl Running {
    /// No sample yet. `guess` lies in the range, and depends on none of those to come.
    pub(crate) fn near(guess: f64) -> Self {
        Self { moments: Moments { mean: guess, square: 0.0, count: 0 }, surprise: 0.0 }
    }

    /// Adds a batch whose sums have the relative error `rounding`.
    pub(crate) fn add(&mut self, batch: Moments, rounding: f64) {
        let Moments { mean, square, count } = self.moments;
        let off = (batch.mean - mean).abs() + rounding * batch.mean.abs();
        self.surprise += batch.count as f64 * (batch.deviation(rounding).powi(2) + off * off);
        let (count, share) = (count + batch.count, batch.count as f64 / (count + batch.count) as f64);
        self.moments = Moments {
            mean: mean + share * (batch.mean - mean),
            square: square + share * (batch.square - square),
            count,
        };
    }

    /// Adds one sample.
    pub(crate) fn push(&mut self, value: f64) {
        let Moments { mean, square, count } = &mut self.moments;
        *count += 1;
        let (off, share) = (value - *mean, 1.0 / *count as f64);
        (self.surprise, *mean, *square) =
            (self.surprise + off * off, *mean + share * off, *square + share * (value * value - *square));
    }

    /// How far the true mean may lie from the sample's, for a quantity within a span of `range`.
    pub(crate) fn slack(&self, range: f64, Allowance { failure, fixed }: Allowance, rounding: f64) -> f64 {
        if fixed == Some(self.moments.count) {
            return self.moments.slack(range, failure * (1.0 - RESERVE) / 2.0, rounding);
        }
        let price = (2.0 * f64::from(BETS) / (failure * if fixed.is_some() { RESERVE } else { 1.0 })).ln();
        let slack =
            |bet: f64| (range * price - ((-bet).ln_1p() + bet) * self.surprise / range.max(f64::MIN_POSITIVE)) / bet;
        (0..BETS).map(|halvings| slack(LARGEST_BET * 0.5f64.powi(halvings))).fold(f64::MAX, f64::min)
            / self.moments.count as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn a_run_that_waits_for_a_miss_rarely_finds_one_and_the_interval_is_near_the_normal_one() {
        let (mut generator, allowance) =
            (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1), Allowance { failure: 0.2, fixed: None });
        for (chance, [rare, usual]) in [(0.01, [1.0, 0.0]), (0.5, [1.0, -1.0]), (0.02, [0.0, 1.0])] {
            let (truth, range) = (chance * rare + (1.0 - chance) * usual, f64::abs(rare - usual));
            let mut misses = 0;
            for _ in 0..100 {
                let (mut running, mut has_missed) = (Running::default(), false);
                for count in 1..=200 {
                    let share = (0..count).filter(|_| generator.random_bool(chance)).count() as f64 / count as f64;
                    let means =
                        [1, 2].map(|power| share * f64::powi(rare, power) + (1.0 - share) * f64::powi(usual, power));
                    running.add(Moments::new(&means, count), 0.0);
                    has_missed |= (running.moments.mean - truth).abs() > running.slack(range, allowance, 0.0);
                }
                let error = range * (chance * (1.0 - chance) / running.moments.count as f64).sqrt();
                assert!(running.slack(range, allowance, 0.0) < 4.5 * error);
                misses += u32::from(has_missed);
            }
            assert!(misses <= 20, "{misses}");
        }
    }
}
