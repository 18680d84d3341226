//! The paired comparison of a plan with a reference plan on the same sets.

use super::confidence::{Bets, Moments};
use crate::solve::problem::Problem;

/// A reference plan on one sample. All amounts are money.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pairing {
    value: f64,
    rounding: f64,
    revenue: f64,
    cost: f64,
}

impl Pairing {
    /// `moments` are those of p(reference).
    pub(crate) fn new(problem: &Problem<'_>, reference: &[u32], moments: Moments) -> Self {
        Self {
            value: problem.value,
            rounding: problem.rounding,
            revenue: problem.value * moments.mean,
            cost: problem.cost(reference),
        }
    }

    /// At most the reference's profit on the sample, were it summed exactly.
    pub(crate) fn least_profit(&self) -> f64 {
        self.revenue * (1.0 - self.rounding) - self.cost
    }

    /// How much a plan of this cost passes the reference on the sample, and how far f32 may have put that off.
    pub(crate) fn gain(&self, cost: f64, difference: Moments) -> (f64, f64) {
        let added = self.value * difference.mean;
        (added - cost + self.cost, self.rounding * (2.0 * self.revenue + added.abs()))
    }

    /// How far the true gain may lie above the sample's: the better of two bounds, which share the risk.
    pub(crate) fn slack(&self, difference: Moments, risk: f64) -> f64 {
        let by_bets = Bets::new(difference.count, risk / 2.0).slack(difference.square, self.rounding);
        self.value * by_bets.min(difference.slack(2.0, risk / 2.0, self.rounding))
    }

    /// One of those bets, for a bound on many plans at once: the smallest whose stake is within
    /// `affordable`, and at most the ½ that the tangent bound allows.
    pub(crate) fn wager(&self, count: u64, risk: f64, affordable: f64) -> Wager {
        let bets = Bets::new(count, risk / 2.0);
        let bet = bets.sizes().filter(|&bet| self.value * bets.stake(bet) <= affordable).fold(0.5, f64::min);
        // The second term allows for the rounding of the reference inside D².
        Wager { bet, stake: self.value * bets.stake(bet) + self.rounding * self.revenue }
    }

    /// The least difference in profit that f32 is sure to tell apart from none.
    pub(crate) fn resolution(&self) -> f64 {
        4.0 * self.rounding * self.revenue
    }
}

/// The true gain is at most the sample's, with `bet` × D² ÷ 2 added to each difference D, plus `stake` in money.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Wager {
    pub bet: f64,
    pub stake: f64,
}
