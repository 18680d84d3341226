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
        Self::at_cost(problem, problem.constraints.cost(reference), moments)
    }

    pub(crate) fn at_cost(problem: &Problem<'_>, cost: f64, moments: Moments) -> Self {
        Self { value: problem.value, rounding: problem.rounding, revenue: problem.value * moments.mean, cost }
    }

    /// At most the reference's profit on the sample, were it summed exactly.
    pub(crate) fn least_profit(&self) -> f64 {
        self.revenue * (1.0 - self.rounding) - self.cost
    }

    /// How much a plan of this cost passes the reference on the sample.
    pub(crate) fn gain(&self, cost: f64, difference: Moments) -> f64 {
        self.value * difference.mean - cost + self.cost
    }

    /// How far f32 may have put that off.
    pub(crate) fn rounding(&self, difference: Moments) -> f64 {
        self.rounding * (2.0 * self.revenue + self.value * difference.mean.abs())
    }

    /// How far the true gain may lie above the sample's: the better of two bounds, which share the risk.
    pub(crate) fn slack(&self, difference: Moments, risk: f64) -> f64 {
        let by_bets = Bets::new(difference.count, risk / 2.0).slack(difference.square, self.rounding);
        self.value * by_bets.min(difference.slack(2.0, risk / 2.0, self.rounding))
    }

    /// One of those bets, for a bound on many plans at once: the smallest whose penalty is within
    /// `affordable`, and at most the ½ that the tangent bound allows.
    pub(crate) fn bet_within(&self, count: u64, risk: f64, affordable: f64) -> Bet {
        let bets = Bets::new(count, risk / 2.0);
        let bet = bets.sizes().filter(|&bet| self.value * bets.penalty(bet) <= affordable).fold(0.5, f64::min);
        // The second term allows for the rounding of the reference inside D².
        Bet { size: bet, penalty: self.value * bets.penalty(bet) + self.rounding * self.revenue }
    }

    /// A bet that was fixed before its `count` sets were drawn, and so has the whole risk to itself.
    pub(crate) fn bet_in_advance(&self, bet: f64, count: u64, risk: f64) -> Bet {
        Bet { size: bet, penalty: self.value * Bets::single(count, risk).penalty(bet) + self.rounding * self.revenue }
    }

    /// The least difference in profit that f32 is sure to tell apart from none.
    pub(crate) fn resolution(&self) -> f64 {
        4.0 * self.rounding * self.revenue
    }

    /// Once a regret of `tolerance` is out of reach, scores this close need not be told apart.
    pub(crate) fn leeway(&self, bet: Bet, tolerance: f64) -> f64 {
        (bet.penalty + tolerance) / 4.0 + self.resolution()
    }
}

/// The true gain is at most the sample's, with `size` × D² ÷ 2 added to each difference D, plus `penalty` in money.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Bet {
    pub size: f64,
    pub penalty: f64,
}

/// The mean of D² between two good plans of certain seeds, as a share of the mean of p.
pub(crate) const RIVAL_DIFFERENCE: f64 = 0.35;

/// The best bet for `sets` sets that are yet to be drawn, if the mean of D² is about `square` where the bound peaks.
pub(crate) fn bet_in_advance(problem: &Problem<'_>, square: f64, sets: u64, risk: f64) -> f32 {
    let square = square.max(if problem.cheapest <= problem.value { problem.cheapest / problem.value } else { 0.0 });
    ((-2.0 * risk.ln() / (square * sets as f64)).sqrt() as f32).min(0.5)
}
