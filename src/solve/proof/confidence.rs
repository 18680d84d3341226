//! The concentration inequalities behind every bound. `docs/method.md` states and applies them.
//!
//! `risk` is the chance that one one-sided bound fails.

/// The share of the failure probability that a run of a fixed size keeps back, for the smaller
/// sample that stands in when a limit cuts it short.
pub(crate) const RESERVE: f64 = 1.0 / 16.0;

/// The most that a sample grows in one round, so that an interrupt never loses much.
pub(crate) const MOST_GROWTH: u64 = 64;

/// A sample is sized from moments that are themselves estimates, so it is made this much larger.
pub(crate) const SIZE_MARGIN: f64 = 1.1;

/// The means of a quantity and of its square over `count` independent samples.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Moments {
    pub mean: f64,
    pub square: f64,
    pub count: u64,
}

impl Moments {
    pub(crate) fn new(means: &[f64], count: u64) -> Self {
        Self { mean: means[0], square: means[1], count }
    }

    /// At least the sample's standard deviation, when its sums have the relative error `rounding`.
    pub(super) fn deviation(&self, rounding: f64) -> f64 {
        (self.square * (1.0 + 3.0 * rounding) - self.mean * self.mean).max(0.0).sqrt() + 2.0 * rounding
    }

    /// How far the true mean may lie to one side of `mean`, for a quantity within a span of `range`.
    pub(crate) fn slack(&self, range: f64, risk: f64, rounding: f64) -> f64 {
        let (per_deviation, constant) = bernstein(self.count, range, risk);
        per_deviation * self.deviation(rounding) + constant
    }

    /// About the count at which the slack of a quantity in [0, 1] with these moments falls to `slack`.
    pub(crate) fn count_for(&self, slack: f64, risk: f64) -> f64 {
        let (per_deviation, constant) = bernstein(2, 1.0, risk);
        let linear = per_deviation * self.deviation(0.0);
        ((linear + (linear * linear + 4.0 * slack * constant).sqrt()) / (2.0 * slack)).powi(2) + 1.0
    }
}

/// The empirical Bernstein bound of Maurer and Pontil (2009, Theorem 4): the slack is the first number
/// × the sample's standard deviation + the second.
fn bernstein(count: u64, range: f64, risk: f64) -> (f64, f64) {
    // A single sample proves nothing, and gets a slack beyond the range.
    let share = (2.0 / risk).ln() / (count.max(2) - 1) as f64;
    ((2.0 * share).sqrt(), 7.0 / 3.0 * range * share)
}

/// Upper bounds on the true mean of a quantity D in [−1, 1], one for each *bet* of 4, 2, 1, ½, ….
/// All together, they hold but for the risk: mean ≤ sample mean of (D + bet × D² ÷ 2) + `penalty(bet)`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bets {
    sizes: i32,
    share: f64,
}

impl Bets {
    pub(crate) fn new(count: u64, risk: f64) -> Self {
        let sizes = count.ilog2() as i32 / 2 + 4;
        Self { sizes, share: (f64::from(sizes) / risk).ln() / count as f64 }
    }

    /// For one bet that is chosen before the sample. Its bound then holds at every count at once.
    pub(crate) fn single(count: u64, risk: f64) -> Self {
        Self { sizes: 1, share: -risk.ln() / count as f64 }
    }

    /// From the largest to the smallest.
    pub(crate) fn sizes(&self) -> impl Iterator<Item = f64> + use<> {
        (0..self.sizes).map(|halvings| 4.0 * 0.5f64.powi(halvings))
    }

    pub(crate) fn penalty(&self, bet: f64) -> f64 {
        self.share * (1.0 + 1.0 / bet)
    }

    /// How far the true mean of a sum of independent terms may lie to one side of it, if each lies in [−1, 1] and their
    /// squares add up to `squares`.
    pub(crate) fn slack_of_sum(squares: f64, risk: f64) -> f64 {
        /// It settles which bets there are, and cancels otherwise.
        const COUNT: u64 = 1 << 24;
        Self::new(COUNT, risk).slack(squares / COUNT as f64, 0.0) * COUNT as f64
    }

    /// The least slack of any bet, when f32 gave the mean square of a difference of two chances as `square`.
    pub(crate) fn slack(&self, square: f64, rounding: f64) -> f64 {
        let square = (square.sqrt() * (1.0 + rounding) + 2.0 * rounding).powi(2);
        self.sizes().map(|bet| bet * square / 2.0 + self.penalty(bet)).fold(f64::MAX, f64::min)
    }
}

/// By Bernstein's inequality, how far the true mean of a quantity in [0, 1] may lie above its sample
/// mean, when the true mean is at most `ceiling`.
pub(crate) fn slack_under(ceiling: f64, count: u64, risk: f64) -> f64 {
    let (mean, share) = (ceiling.clamp(0.0, 0.5), -risk.ln() / count as f64);
    (2.0 * mean * (1.0 - mean) * share).sqrt() + share / 3.0
}

/// The risk of each of the four bounds of round `round`, when all rounds together may fail with
/// chance `failure`. The shares 3 ÷ ((r + 3)(r + 4)) sum to 1.
pub(crate) fn round_risk(failure: f64, round: u32) -> f64 {
    failure * 3.0 / f64::from((round + 3) * (round + 4)) / BOUNDS_PER_ROUND
}

/// The risk of each end of the interval of a plan that no round has judged. A run has two at the most, which share
/// that of a round that no run reaches.
pub(crate) fn last_resort_risk(failure: f64) -> f64 {
    round_risk(failure * RESERVE, 1000)
}

/// The bound on the optimum, the interval from its sets, and the two ends of an interval from fresh ones.
pub(crate) const BOUNDS_PER_ROUND: f64 = 4.0;

#[cfg(test)]
mod tests {
    use super::*;

    /// The exact chance that `fails(successes)` for a binomial count.
    fn binomial_risk(count: u64, chance: f64, fails: impl Fn(f64) -> bool) -> f64 {
        let mut weight = (1.0 - chance).powi(count as i32);
        (0..=count).fold(0.0, |risk, hits| {
            let risk = risk + if fails(hits as f64 / count as f64) { weight } else { 0.0 };
            weight *= chance / (1.0 - chance) * (count - hits) as f64 / (hits + 1) as f64;
            risk
        })
    }

    #[test]
    fn each_bound_keeps_its_risk_on_coins() {
        for (count, chance) in
            [1, 2, 30, 200].into_iter().flat_map(|count| [0.002, 0.05, 0.5, 0.9].map(|chance| (count, chance)))
        {
            let slack = |mean| Moments { mean, square: mean, count }.slack(1.0, 0.05, 0.0);
            assert!(binomial_risk(count, chance, |mean| chance > mean + slack(mean)) <= 0.05);
            assert!(binomial_risk(count, chance, |mean| chance < mean - slack(mean)) <= 0.05);
            assert!(binomial_risk(count, chance, |mean| chance > mean + slack_under(chance, count, 0.05)) <= 0.05);
        }
    }

    #[test]
    fn the_bets_keep_their_risk_on_rare_large_differences() {
        for (count, chance) in
            [1, 30, 200].into_iter().flat_map(|count| [0.002, 0.05, 0.5].map(|chance| (count, chance)))
        {
            for (usual, rare) in [(0.0, 1.0), (-1.0, 1.0), (0.01, -1.0), (-0.02, 0.3)] {
                let mix = |share: f64, power| (1.0 - share) * f64::powi(usual, power) + share * f64::powi(rare, power);
                let bound = |share| mix(share, 1) + Bets::new(count, 0.05).slack(mix(share, 2), 0.0);
                assert!(binomial_risk(count, chance, |share| mix(chance, 1) > bound(share)) <= 0.05);
            }
        }
    }

    #[test]
    fn the_rounds_share_the_failure_probability() {
        let spent: f64 = (0..10_000).map(|round| BOUNDS_PER_ROUND * round_risk(0.01, round)).sum();
        assert!(spent <= 0.01 && spent > 0.00999);
    }

    #[test]
    fn count_for_inverts_the_slack() {
        let moments = Moments { mean: 0.3, square: 0.15, count: 100 };
        let count = moments.count_for(0.002, 0.001) as u64;
        approx::assert_relative_eq!(Moments { count, ..moments }.slack(1.0, 0.001, 0.0), 0.002, max_relative = 1e-4);
    }
}
