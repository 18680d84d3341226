//! A campaign at one cost factor, as the algorithms see it.

use crate::backend::job;
use crate::campaign::Values;
use crate::campaign::constraints::{CHUNK, Constraints};
use crate::campaign::fingerprint::hash;
use crate::diffusion::Roots;
use crate::lattice::Bounds;
use crate::{Campaign, Diffusion};
use rayon::prelude::*;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

pub(crate) struct Problem<'a> {
    pub campaign: &'a Campaign,
    pub constraints: Constraints<'a>,
    pub cost_factor: f64,
    /// The total value of the nodes, each at its share. It turns a mean over sets into revenue.
    pub value: f64,
    /// The share of each node that a plan can add: its chance to be no baseline seed, or 0 if it is already won or out
    /// of every plan's reach.
    pub shares: Values,
    /// The cost of the cheapest unit that is not free, or infinity.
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
        let constraints = Constraints::new(campaign, cost_factor, budget);
        let shares = shares_of(diffusion, campaign);
        let value = match (campaign.values(), &shares) {
            (_, Values::Equal(share)) => share * campaign.total_value(),
            (Values::Equal(value), Values::Each(shares)) => value * shares.iter().sum::<f64>(),
            (Values::Each(values), Values::Each(shares)) => values.iter().zip(shares).map(|pair| pair.0 * pair.1).sum(),
        };
        let (cheapest, rounding) = (constraints.cheapest(), job::rounding(campaign.node_count()));
        Self { campaign, constraints, cost_factor, value, shares, cheapest, rounding }
    }

    pub(crate) fn actions(&self) -> usize {
        self.campaign.action_count()
    }

    /// No plan earns more.
    pub(crate) fn most_profit(&self) -> f64 {
        self.value - self.campaign.tariff().map_or(0.0, |tariff| tariff.constant)
    }

    /// Each node is a root in proportion to its value times its share.
    pub(crate) fn roots(&self) -> Roots {
        let is_even = matches!((self.campaign.values(), &self.shares), (Values::Equal(_), Values::Equal(_)));
        let weights = Vec::from_iter(
            (0..if is_even { 0 } else { self.campaign.node_count() })
                .map(|node| self.relative_value(node) * self.shares.of(node)),
        );
        match weights.iter().any(|&weight| weight > 0.0) {
            true => Roots::by_value(&weights),
            false => Roots::uniform(self.campaign.node_count()),
        }
    }

    /// Equal values count as 1, so that the spread is known also where they are 0.
    fn relative_value(&self, node: usize) -> f64 {
        if let Values::Each(values) = self.campaign.values() { values[node] } else { 1.0 }
    }

    /// The nodes, each at its share. Under equal values it turns a mean over sets into spread.
    pub(crate) fn root_count(&self) -> f64 {
        match &self.shares {
            Values::Equal(share) => share * self.campaign.node_count() as f64,
            Values::Each(shares) => shares.iter().sum(),
        }
    }

    /// The most that a plan adds in one world, as a multiple of [`Self::value`]. A world may have no baseline seed.
    pub(crate) fn world_range(&self) -> f64 {
        match self.campaign.baselines() {
            Some(_) if self.value > 0.0 => self.values().iter().sum::<f64>() / self.value,
            _ => 1.0,
        }
    }

    /// The value of each node. It counts as 0 where no plan can add the node.
    pub(crate) fn values(&self) -> Vec<f64> {
        let value = |node: usize| if self.shares.of(node) > 0.0 { self.campaign.values().of(node) } else { 0.0 };
        (0..self.campaign.node_count()).map(value).collect()
    }

    /// The same, less the discounts that `plan` gives.
    pub(crate) fn net_values(&self, plan: &[u32]) -> Vec<f64> {
        let discounts = self.campaign.node_discounts(plan, self.cost_factor);
        self.values().into_iter().zip(discounts).map(|(value, discount)| value - discount).collect()
    }

    /// Whether `plan` is known to seed nobody, without a sample.
    pub(crate) fn seeds_nobody(&self, plan: &[u32]) -> bool {
        self.campaign.is_product()
            && (0..plan.len())
                .into_par_iter()
                .with_min_len(CHUNK)
                .all(|action| plan[action] == 0 || self.campaign.reach(action).nodes.is_empty())
    }

    /// A box that holds the optimum with the fewest units.
    pub(crate) fn candidates(&self) -> Bounds {
        self.constraints.candidates(self.value)
    }

    /// A hash of the campaign and its budget. The cost factor is left out, so that solves which differ only in that share
    /// their stored sets, unless it changes what a budget can buy.
    pub(crate) fn fingerprint(&self, diffusion: &Diffusion) -> u64 {
        let maxima = self.constraints.limits().iter().map(|limit| limit.max.to_bits());
        let model = [diffusion.origin.arcs as u64].into_iter().chain(diffusion.origin.hops.map(u64::from));
        hash([self.campaign.fingerprint(), hash(maxima), hash(model)])
    }
}

fn shares_of(diffusion: &Diffusion, campaign: &Campaign) -> Values {
    let (in_reach, baselines) =
        (nodes_in_reach(diffusion, campaign), campaign.baselines().unwrap_or(&Values::Equal(0.0)));
    let share = |node: usize| match campaign.is_won(node) || in_reach.as_ref().is_some_and(|in_reach| !in_reach[node]) {
        true => 0.0,
        false => 1.0 - baselines.of(node),
    };
    match (&in_reach, campaign.already_won(), baselines) {
        (None, None, Values::Equal(baseline)) => Values::Equal(1.0 - baseline),
        _ => Values::of_nodes((0..campaign.node_count()).map(share).collect()),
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
