//! The confidence interval of a plan's revenue.

use super::confidence::Moments;
use crate::solve::problem::Problem;

/// A plan's revenue with its confidence interval.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Estimate {
    pub moments: Moments,
    pub revenue: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    /// Each end fails with chance `risk`, if the sample played no part in choosing `plan`.
    pub(crate) fn new(problem: &Problem<'_>, plan: &[u32], moments: Moments, risk: f64) -> Self {
        Self::ranging(problem, plan, moments, 1.0, risk)
    }

    /// The same for samples from 0 to `range`, as simulated worlds are.
    pub(crate) fn ranging(problem: &Problem<'_>, plan: &[u32], moments: Moments, range: f64, risk: f64) -> Self {
        Self::within(problem, plan, moments, moments.slack(range, risk, problem.rounding))
    }

    /// For a true mean that is within `slack` of the sample's, but for rounding.
    pub(crate) fn within(problem: &Problem<'_>, plan: &[u32], moments: Moments, slack: f64) -> Self {
        let slack = if problem.seeds_nobody(plan) { 0.0 } else { slack + problem.rounding * moments.mean };
        let [revenue, low, high] =
            [0.0, -slack, slack].map(|shift| problem.value * (moments.mean + shift).clamp(0.0, 1.0));
        Self { moments, revenue, low, high }
    }

    pub(crate) fn is_within(&self, precision: f64) -> bool {
        self.half_width() <= precision * self.revenue
    }

    pub(crate) fn half_width(&self) -> f64 {
        (self.high - self.low) / 2.0
    }
}
