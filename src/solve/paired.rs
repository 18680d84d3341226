//! The paired comparison of a plan with a reference plan on the same sets.

use super::confidence::{Moments, Slack};
use super::problem::Problem;

/// A reference plan on one sample. All amounts are money.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pairing {
    value: f64,
    rounding: f64,
    revenue: f64,
    cost: f64,
}

impl Pairing {
    /// `moments` are those of p(reference).
    pub(super) fn new(problem: &Problem<'_>, reference: &[u32], moments: Moments) -> Self {
        Self {
            value: problem.value,
            rounding: problem.rounding,
            revenue: problem.value * moments.mean,
            cost: problem.cost(reference),
        }
    }

    /// At most the reference's profit on the sample, were it summed exactly.
    pub(super) fn least_profit(&self) -> f64 {
        self.revenue * (1.0 - self.rounding) - self.cost
    }

    /// How much a plan of this cost passes the reference on the sample, and how far f32 may have put that off.
    pub(super) fn gain(&self, cost: f64, difference: Moments) -> (f64, f64) {
        let added = self.value * difference.mean;
        (added - cost + self.cost, self.rounding * (2.0 * self.revenue + added.abs()))
    }

    /// How far the true gain may lie above the sample's: the better of two bounds, which share the risk.
    pub(super) fn slack(&self, difference: Moments, risk: f64) -> f64 {
        let by_deviation = difference.slack(2.0, risk / 2.0, self.rounding);
        self.value * by_deviation.min(difference.slack_by_magnitude(risk / 2.0, self.rounding))
    }

    /// The second of those bounds, in money, for plans whose differences are known only by their magnitude.
    pub(super) fn slack_by_magnitude(&self, count: u64, risk: f64) -> Slack {
        let slack = Slack::by_magnitude(count, risk / 2.0);
        Slack { per_spread: self.value * slack.per_spread, constant: self.value * slack.constant }
    }
}
