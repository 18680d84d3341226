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
        let slack = moments.slack(range, risk, problem.rounding) + problem.rounding * moments.mean;
        let slack = if problem.seeds_nobody(plan) { 0.0 } else { slack };
        let [revenue, low, high] =
            [0.0, -slack, slack].map(|shift| problem.value * (moments.mean + shift).clamp(0.0, 1.0));
        Self { moments, revenue, low, high }
    }

    pub(crate) fn is_within(&self, precision: f64) -> bool {
        (self.high - self.low) / 2.0 <= precision * self.revenue
    }
}
