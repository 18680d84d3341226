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
        Self::at_cost(problem, problem.cost(reference), moments)
    }

    pub(crate) fn at_cost(problem: &Problem<'_>, cost: f64, moments: Moments) -> Self {
        Self { value: problem.value, rounding: problem.rounding, revenue: problem.value * moments.mean, cost }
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

    /// A bet that was fixed before its `count` sets were drawn, and so has the whole risk to itself.
    pub(crate) fn wager_in_advance(&self, bet: f64, count: u64, risk: f64) -> Wager {
        Wager { bet, stake: self.value * Bets::single(count, risk).stake(bet) + self.rounding * self.revenue }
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

/// The mean of D² between two good plans of certain seeds, as a share of the mean of p.
pub(crate) const RIVAL_DIFFERENCE: f64 = 0.35;

/// The best bet for `sets` sets that are yet to be drawn, if the mean of D² is about `square` where the bound peaks.
pub(crate) fn bet_in_advance(problem: &Problem<'_>, square: f64, sets: u64, risk: f64) -> f32 {
    let square = square.max(problem.cheapest / problem.value);
    ((-2.0 * risk.ln() / (square * sets as f64)).sqrt() as f32).min(0.5)
}

/// What comparing every rival with the reference has shown. All amounts are money.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Verdict {
    pub regret: f64,
    /// The regret without its sampling slack, and without its allowance for rounding too.
    pub floor: f64,
    pub behind: f64,
}

impl Verdict {
    /// Takes in a rival of this cost, and returns the most that it can earn above the reference, if it is the optimum.
    pub(crate) fn weigh(&mut self, pairing: &Pairing, cost: f64, difference: Moments, risk: f64) -> f64 {
        let (gain, rounding) = pairing.gain(cost, difference);
        let score = gain + rounding + pairing.slack(difference, risk);
        self.regret = self.regret.max(score);
        self.floor = self.floor.max(gain + rounding);
        self.behind = self.behind.max(gain);
        score
    }
}
