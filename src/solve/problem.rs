//! A campaign at one cost factor, as the algorithms see it.

use crate::Campaign;
use crate::backend::job;
use crate::lattice::Bounds;

pub(crate) struct Problem<'a> {
    pub campaign: &'a Campaign,
    /// The unit costs, with the cost factor.
    pub costs: Vec<f64>,
    /// Infinite when there is none. It allows for the rounding of a sum of decimal costs.
    pub budget: f64,
    /// The total value of all nodes, which turns a mean over sets into revenue.
    pub value: f64,
    /// The relative error of a backend's means.
    pub rounding: f64,
}

impl<'a> Problem<'a> {
    pub(crate) fn new(campaign: &'a Campaign, cost_factor: f64) -> Self {
        Self {
            campaign,
            costs: campaign.unit_costs().iter().map(|cost| cost * cost_factor).collect(),
            budget: campaign
                .budget()
                .map_or(f64::INFINITY, |budget| spendable(campaign.unit_costs(), cost_factor, budget) * (1.0 + 1e-13)),
            value: campaign.total_value(),
            rounding: job::rounding(campaign.node_count()),
        }
    }

    pub(crate) fn actions(&self) -> usize {
        self.costs.len()
    }

    pub(crate) fn cost(&self, plan: &[u32]) -> f64 {
        // Compensated, so that ten thousand coupons of 0.1 fit a budget of 1,000.
        let (mut sum, mut lost) = (0.0, 0.0);
        for (&units, cost) in plan.iter().zip(&self.costs) {
            let term = f64::from(units) * cost - lost;
            (sum, lost) = (sum + term, ((sum + term) - sum) - term);
        }
        sum
    }

    pub(crate) fn affords(&self, plan: &[u32]) -> bool {
        self.cost(plan) <= self.budget
    }

    /// Whether `plan` is known to seed nobody, without a sample.
    pub(crate) fn seeds_nobody(&self, plan: &[u32]) -> bool {
        self.campaign.is_product()
            && (0..plan.len()).all(|action| plan[action] == 0 || self.campaign.reach(action).nodes.is_empty())
    }

    /// A box that holds the smallest optimum and `plan`. It leaves out the units that reach nobody,
    /// pass the budget, or cost more than all nodes are worth.
    pub(crate) fn candidates(&self, plan: Option<&[u32]>) -> Bounds {
        let most = |action: usize| {
            let idle =
                self.value == 0.0 || (self.campaign.is_product() && self.campaign.reach(action).nodes.is_empty());
            let affordable =
                if self.costs[action] > 0.0 { self.budget.min(self.value) / self.costs[action] } else { f64::MAX };
            let useful = if idle { 0 } else { self.campaign.max_units()[action].min(affordable as u32) };
            useful.max(plan.map_or(0, |plan| plan[action]))
        };
        Bounds::up_to(&(0..self.actions()).map(most).collect::<Vec<_>>())
    }

    /// The plan nearest to a fractional one. Under a budget, the largest fractions are rounded up first.
    pub(crate) fn round(&self, position: &[f64]) -> Vec<u32> {
        let mut plan: Vec<_> = position.iter().map(|&units| units as u32).collect();
        let mut room = self.budget - self.cost(&plan);
        let mut rising: Vec<_> = (0..plan.len()).filter(|&action| position[action].fract() >= 0.5).collect();
        rising.sort_by(|&a, &b| position[b].fract().total_cmp(&position[a].fract()));
        for action in rising {
            if self.costs[action] <= room {
                (plan[action], room) = (plan[action] + 1, room - self.costs[action]);
            }
        }
        if self.affords(&plan) { plan } else { vec![0; plan.len()] }
    }
}

/// The budget, less what no plan can spend because all costs are multiples of one decimal amount.
/// A bound on the optimum would otherwise credit that remainder with a fraction of a unit.
fn spendable(costs: &[f64], cost_factor: f64, budget: f64) -> f64 {
    const MILLIONTHS: f64 = 1e6;
    let mut divisor = 0;
    for scaled in costs.iter().map(|cost| cost * MILLIONTHS) {
        if scaled > 1e15 || (scaled - scaled.round()).abs() > 1e-15 * scaled {
            return budget;
        }
        let mut rest = scaled.round() as u64;
        while rest > 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
    }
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
