//! A campaign at one cost factor, as the algorithms see it.

use crate::backend::job;
use crate::campaign::Values;
use crate::campaign::constraints::{CHUNK, Constraints};
use crate::diffusion::Roots;
use crate::lattice::Bounds;
use crate::{Campaign, Diffusion};
use rayon::prelude::*;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

pub(crate) struct Problem<'a> {
    pub campaign: &'a Campaign,
    pub constraints: Constraints<'a>,
    /// The total value of the nodes that can be roots, which turns a mean over sets into revenue.
    pub value: f64,
    /// Which nodes those are, unless all are. The others are out of every plan's reach.
    in_reach: Option<Vec<bool>>,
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
        let in_reach = nodes_in_reach(diffusion, campaign);
        let value = in_reach.as_ref().map_or_else(|| campaign.total_value(), |nodes| value_of(campaign, nodes));
        let (cheapest, rounding) = (constraints.cheapest(), job::rounding(campaign.node_count()));
        Self { campaign, constraints, value, in_reach, cheapest, rounding }
    }

    pub(crate) fn actions(&self) -> usize {
        self.campaign.action_count()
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

    /// A hash of who can be reached how, at what cost and within what limit. The cost factor is left out, so that
    /// solves which differ only in that share their stored sets, unless it changes what a budget can buy.
    pub(crate) fn fingerprint(&self, diffusion: &Diffusion) -> u64 {
        let mix = |hash: u64, word: u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let campaign = self.campaign;
        let of_action = |action: usize| {
            let (reach, units) = (campaign.reach(action), campaign.max_units()[action].into());
            let rates = reach.nodes.iter().zip(reach.rates).map(|(&node, rate)| mix(node.into(), rate.to_bits()));
            let rates = rates.map(|word| mix(word, 0)).fold(0, u64::wrapping_add);
            [action as u64, units, campaign.unit_costs()[action].to_bits(), rates, 0].into_iter().fold(0, mix)
        };
        let actions =
            (0..self.actions()).into_par_iter().with_min_len(CHUNK).map(of_action).reduce(|| 0, u64::wrapping_add);
        [actions, self.value.to_bits(), self.constraints.fingerprint(), diffusion.origin.arcs as u64, 0]
            .into_iter()
            .fold(0, mix)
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
