//! A campaign at one cost factor, as the algorithms see it.

use crate::backend::job;
use crate::campaign::Values;
use crate::diffusion::Roots;
use crate::lattice::Bounds;
use crate::{Campaign, Diffusion};
use rayon::prelude::*;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// The actions that a thread takes at a time.
pub(crate) const CHUNK: usize = 1 << 14;

pub(crate) struct Problem<'a> {
    pub campaign: &'a Campaign,
    /// The unit costs, with the cost factor.
    pub costs: Vec<f64>,
    /// Infinite when there is none. It allows for the rounding of a sum of decimal costs.
    pub budget: f64,
    /// The total value of the nodes that can be roots, which turns a mean over sets into revenue.
    pub value: f64,
    /// Which nodes those are, unless all are. The others are out of every plan's reach.
    in_reach: Option<Vec<bool>>,
    /// The price of the cheapest unit that is not free, and at most `value`.
    pub cheapest: f64,
    /// The relative error of a backend's means.
    pub rounding: f64,
}

impl<'a> Problem<'a> {
    pub(crate) fn new(diffusion: &Diffusion, campaign: &'a Campaign, cost_factor: f64) -> Self {
        Self::within(diffusion, campaign, cost_factor, campaign.budget())
    }

    /// With this budget in place of the campaign's.
    pub(crate) fn within(diffusion: &Diffusion, campaign: &'a Campaign, cost_factor: f64, budget: Option<f64>) -> Self {
        let costs: Vec<f64> =
            campaign.unit_costs().par_iter().with_min_len(CHUNK).map(|cost| cost * cost_factor).collect();
        let in_reach = nodes_in_reach(diffusion, campaign);
        let value = in_reach.as_ref().map_or_else(|| campaign.total_value(), |nodes| value_of(campaign, nodes));
        Self {
            campaign,
            in_reach,
            cheapest: costs
                .par_iter()
                .with_min_len(CHUNK)
                .copied()
                .filter(|&cost| cost > 0.0)
                .reduce(|| value, f64::min),
            costs,
            budget: budget
                .map_or(f64::INFINITY, |budget| spendable(campaign.unit_costs(), cost_factor, budget) * (1.0 + 1e-13)),
            value,
            rounding: job::rounding(campaign.node_count()),
        }
    }

    pub(crate) fn actions(&self) -> usize {
        self.costs.len()
    }

    /// Each node is a root in proportion to its value, if it is in reach.
    pub(crate) fn roots(&self) -> Roots {
        let value = |node: usize| if let Values::Each(values) = self.campaign.values() { values[node] } else { 1.0 };
        match (&self.in_reach, self.campaign.values()) {
            (Some(in_reach), _) if self.value > 0.0 => Roots::by_value(
                &(0..in_reach.len()).map(|node| if in_reach[node] { value(node) } else { 0.0 }).collect::<Vec<_>>(),
            ),
            (None, Values::Each(values)) => Roots::by_value(values),
            _ => Roots::uniform(self.campaign.node_count()),
        }
    }

    /// The nodes in reach.
    pub(crate) fn root_count(&self) -> usize {
        self.in_reach.as_ref().map_or(self.campaign.node_count(), |nodes| nodes.iter().filter(|&&node| node).count())
    }

    /// The most units of an action that `money` buys.
    pub(crate) fn units_within(&self, action: usize, money: f64) -> u32 {
        /// Makes up for what a difference of sums of costs has lost.
        const MARGIN: f64 = 1e-13;
        if self.costs[action] > 0.0 {
            ((money + MARGIN * self.budget.min(self.value)) / self.costs[action]) as u32
        } else {
            u32::MAX
        }
    }

    pub(crate) fn cost(&self, plan: &[u32]) -> f64 {
        let part = |(plan, costs): (&[u32], &[f64])| {
            compensated_sum(plan.iter().zip(costs).map(|(&units, cost)| f64::from(units) * cost))
        };
        match plan.len() {
            ..=CHUNK => part((plan, &self.costs)),
            _ => {
                compensated_sum(plan.par_chunks(CHUNK).zip(self.costs.par_chunks(CHUNK)).map(part).collect::<Vec<_>>())
            }
        }
    }

    pub(crate) fn affords(&self, plan: &[u32]) -> bool {
        self.cost(plan) <= self.budget
    }

    /// Whether `plan` is known to seed nobody, without a sample.
    pub(crate) fn seeds_nobody(&self, plan: &[u32]) -> bool {
        self.campaign.is_product()
            && (0..plan.len())
                .into_par_iter()
                .with_min_len(CHUNK)
                .all(|action| plan[action] == 0 || self.campaign.reach(action).nodes.is_empty())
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
        Bounds::up_to(&(0..self.actions()).into_par_iter().with_min_len(CHUNK).map(most).collect::<Vec<_>>())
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

/// The nodes that some plan can influence, if the others hold enough of the value to be a waste of roots.
fn nodes_in_reach(diffusion: &Diffusion, campaign: &Campaign) -> Option<Vec<bool>> {
    /// The search is worth a pass over the graph if actions leave this share of the value alone,
    const UNTOUCHED: f64 = 0.5;
    /// and its result is worth unequal roots if this share is out of reach.
    const OUT_OF_REACH: f64 = 0.125;
    let (nodes, total) = (campaign.node_count(), campaign.total_value());
    let tables = diffusion.tables().filter(|_| campaign.is_product() && nodes == diffusion.node_count())?;
    let touched: Vec<_> = (0..nodes).into_par_iter().with_min_len(CHUNK).map(|_| AtomicBool::new(false)).collect();
    (0..campaign.action_count()).into_par_iter().with_min_len(CHUNK).try_for_each(|action| {
        let audience = Some(campaign.reach(action).nodes).filter(|audience| audience.len() < nodes)?;
        audience.iter().for_each(|&node| touched[node as usize].store(true, Relaxed));
        Some(())
    })?;
    let leaves = |nodes: &[bool], share: f64| total - value_of(campaign, nodes) > share * total;
    let touched = Some(touched.into_iter().map(AtomicBool::into_inner).collect::<Vec<_>>())
        .filter(|nodes| leaves(nodes, UNTOUCHED))?;
    Some(tables.downstream(touched)).filter(|nodes| leaves(nodes, OUT_OF_REACH))
}

fn value_of(campaign: &Campaign, nodes: &[bool]) -> f64 {
    match campaign.values() {
        Values::Equal(value) => value * nodes.iter().filter(|&&node| node).count() as f64,
        Values::Each(values) => values.iter().zip(nodes).filter(|pair| *pair.1).map(|pair| pair.0).sum(),
    }
}

/// Compensated, so that ten thousand coupons of 0.1 fit a budget of 1,000.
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
