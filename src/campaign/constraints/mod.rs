//! What a plan may be and what it costs: the box of plans, costs, the limit, feasibility and rounding.
//!
//! Searches and bounds ask here, and never read a budget themselves. Nothing here knows of sets.

mod limit;
mod round;

pub(crate) use limit::Limit;
pub(crate) use round::Fraction;

use super::Campaign;
use crate::lattice::Bounds;
use rayon::prelude::*;

/// The actions that a thread takes at a time.
pub(crate) const CHUNK: usize = 1 << 14;

pub(crate) struct Constraints<'a> {
    campaign: &'a Campaign,
    /// With the cost factor.
    unit_costs: Vec<f64>,
    pub limit: Limit,
    pub budget: Option<f64>,
}

impl<'a> Constraints<'a> {
    /// With this budget in place of the campaign's.
    pub(crate) fn new(campaign: &'a Campaign, cost_factor: f64, budget: Option<f64>) -> Self {
        /// Lets a sum of decimal costs that was rounded up still fit.
        const TOLERANCE: f64 = 1.0 + 1e-13;
        let costs = campaign.unit_costs();
        let max = budget.map_or(f64::INFINITY, |budget| spendable(costs, cost_factor, budget) * TOLERANCE);
        let unit_costs = costs.par_iter().with_min_len(CHUNK).map(|cost| cost * cost_factor).collect();
        Self { campaign, unit_costs, limit: Limit::on_cost(max), budget }
    }

    pub(crate) fn unit_cost(&self, action: usize) -> f64 {
        self.unit_costs[action]
    }

    /// The cost of the cheapest unit that is not free, or infinity.
    pub(crate) fn cheapest(&self) -> f64 {
        let costs = self.unit_costs.par_iter().with_min_len(CHUNK).copied();
        costs.filter(|&cost| cost > 0.0).reduce(|| f64::INFINITY, f64::min)
    }

    /// How much of the limit one unit of an action uses.
    pub(crate) fn unit_usage(&self, action: usize) -> f64 {
        self.limit.usage(self.unit_costs[action], 1.0)
    }

    /// The cost of a unit in the Lagrangian: its own, plus its usage at the limit's multiplier.
    pub(crate) fn priced_cost(&self, action: usize, multiplier: f64) -> f64 {
        self.unit_costs[action] + multiplier * self.unit_usage(action)
    }

    /// The multiplier at which `units` of an action that earn `gain` just pay their priced cost. Greedy ranks by it.
    pub(crate) fn break_even(&self, action: usize, units: u32, gain: f64) -> f64 {
        let (units, usage) = (f64::from(units), self.unit_usage(action).max(f64::MIN_POSITIVE));
        ((gain - units * self.unit_costs[action]) / (units * usage)).min(Limit::HIGHEST_MULTIPLIER)
    }

    pub(crate) fn cost(&self, plan: &[u32]) -> f64 {
        self.cost_and_slack(plan).0
    }

    /// What a plan leaves of the limit. Negative if it breaks it, and infinite if there is none.
    pub(crate) fn slack(&self, plan: &[u32]) -> f64 {
        if self.limit.exists() { self.cost_and_slack(plan).1 } else { f64::INFINITY }
    }

    pub(crate) fn allows(&self, plan: &[u32]) -> bool {
        self.slack(plan) >= 0.0
    }

    pub(crate) fn cost_and_slack(&self, plan: &[u32]) -> (f64, f64) {
        let part = |(plan, costs): (&[u32], &[f64])| {
            let cost = compensated_sum(plan.iter().zip(costs).map(|(&units, cost)| f64::from(units) * cost));
            (cost, plan.iter().map(|&units| u64::from(units)).sum::<u64>())
        };
        let (cost, units) = match plan.len() {
            ..=CHUNK => part((plan, &self.unit_costs)),
            _ => {
                let parts: Vec<_> = plan.par_chunks(CHUNK).zip(self.unit_costs.par_chunks(CHUNK)).map(part).collect();
                (compensated_sum(parts.iter().map(|part| part.0)), parts.iter().map(|part| part.1).sum())
            }
        };
        (cost, self.limit.max - self.limit.usage(cost, units as f64))
    }

    /// The most units of an action that fit `slack`. It errs upwards, so that no feasible plan leaves a box.
    pub(crate) fn units_within(&self, action: usize, slack: f64) -> u32 {
        /// Makes up for what a difference of sums of costs has lost.
        const TOLERANCE: f64 = 1e-13;
        let usage = self.unit_usage(action);
        if usage > 0.0 { ((slack + TOLERANCE * self.limit.max) / usage) as u32 } else { u32::MAX }
    }

    /// A box that holds the optimum with the fewest units, when no plan's revenue passes `value`. It leaves out the
    /// units that reach nobody, break the limit, or cost more than that.
    pub(crate) fn candidates(&self, value: f64) -> Bounds {
        let most = |action: usize| {
            let is_idle = value == 0.0 || (self.campaign.is_product() && self.campaign.reach(action).nodes.is_empty());
            let paying = if is_idle { 0 } else { (value / self.unit_costs[action]) as u32 };
            self.campaign.max_units()[action]
                .min(paying)
                .min((self.limit.max / self.unit_usage(action)).min(4e9) as u32)
        };
        Bounds::up_to(&(0..self.unit_costs.len()).into_par_iter().with_min_len(CHUNK).map(most).collect::<Vec<_>>())
    }
}

/// Kahan's sum, so that ten thousand coupons of 0.1 fit a budget of 1,000.
pub(crate) fn compensated_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let (mut sum, mut lost) = (0.0, 0.0);
    for term in terms {
        let (before, term) = (sum, term - lost);
        sum += term;
        lost = (sum - before) - term;
    }
    sum
}

/// The budget, less what no plan can spend because all costs are multiples of one decimal amount.
/// A bound on the optimum would otherwise credit that remainder with a fraction of a unit.
fn spendable(costs: &[f64], cost_factor: f64, budget: f64) -> f64 {
    const MILLIONTHS: f64 = 1e6;
    let whole = |cost: &f64| {
        let scaled = cost * MILLIONTHS;
        (scaled <= 1e15 && (scaled - scaled.round()).abs() <= 1e-15 * scaled).then_some(scaled.round() as u64)
    };
    let common_divisor = |mut divisor: u64, mut rest: u64| {
        while rest > 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        Some(divisor)
    };
    let Some(divisor) = costs.par_iter().with_min_len(CHUNK).map(whole).try_reduce(|| 0, common_divisor) else {
        return budget;
    };
    let step = divisor as f64 / MILLIONTHS * cost_factor;
    if step > 0.0 { budget.min((budget / step * (1.0 + 1e-12)).floor() * step) } else { budget }
}

#[cfg(test)]
mod tests {
    use super::spendable;
    use approx::assert_relative_eq;

    #[test]
    fn a_budget_shrinks_to_what_whole_units_can_spend() {
        assert_relative_eq!(spendable(&[2.0, 0.0, 4.0], 1.0, 7.0), 6.0);
        assert_relative_eq!(spendable(&[0.45, 0.3], 2.0, 1.0), 0.9);
        assert_relative_eq!(spendable(&[0.1], 1.0, 0.3), 0.3);
        assert_eq!(
            [spendable(&[1.0 / 3.0], 1.0, 0.5), spendable(&[2.0], 0.0, 1.0), spendable(&[0.0], 1.0, 1.0)],
            [0.5, 1.0, 1.0]
        );
    }
}
