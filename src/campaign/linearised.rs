//! A campaign with discounts as one without, to first order around a plan. It serves a search, and bounds nothing.
//!
//! A holder is worth their value less the discount that the plan gives them, which is what word of mouth then earns there. What
//! an action does to its own customer is put right in its cost.

use super::leaves::{Tariff, Terms};
use super::{Campaign, Values};

impl Campaign {
    /// Whether each discount is for one customer alone. A segment's own word of mouth makes its discounts due, which is no small change.
    pub(crate) fn has_personal_discounts(&self) -> bool {
        let mut actions = self.discounts.iter().flat_map(|(actions, _)| actions.clone());
        self.has_discounts() && actions.all(|action| self.reach(action).nodes.len() <= 1)
    }

    /// Its costs have the cost factor. An action that `is_rival` takes the place of its customer's discount.
    pub(crate) fn linearised(&self, terms: &Terms<'_>, plan: &[u32], is_rival: impl Fn(usize) -> bool) -> Self {
        let mut deducted = vec![0.0; self.nodes];
        for (action, &units) in plan.iter().enumerate() {
            for (node, discount) in self.discounts_of(action, units) {
                deducted[node] = self.values.of(node).min(self.scale(terms, action) * discount);
            }
        }
        let levels = |action: usize, levels: &mut Vec<[f64; 2]>| {
            let (reach, discounts) = (self.reach(action), self.unit_discounts(action));
            let own = reach.nodes.iter().zip(reach.rates).next().filter(|_| discounts.is_some() || is_rival(action));
            let own = own.map(|(&node, &rate)| (node as usize, rate)).filter(|own| !self.is_won(own.0));
            let level = |units: u32| {
                let (discount, restored) = own.map_or((0.0, 0.0), |(node, rate)| {
                    let added = (1.0 - terms.reached[node]) * -(-reach.response.hazard_at(rate, 0, units)).exp_m1();
                    (discounts.map_or(0.0, |own| own.of(node)) * (terms.reached[node] + added), deducted[node] * added)
                });
                let spend = terms.cost_factor * f64::from(units) * (self.unit_costs[action] + discount);
                [spend - restored, spend]
            };
            levels.extend((1..=if own.is_some() { self.max_units[action] } else { 1 }).map(level));
        };
        let mut campaign =
            self.repriced((0..self.nodes).map(|node| self.values.of(node) - deducted[node]).collect(), levels);
        let baseline = |node| self.baselines.as_ref().map_or(0.0, |own| own.of(node));
        campaign.add_to_cost((0..self.nodes).map(|node| deducted[node] * (baseline(node) - terms.reached[node])).sum());
        campaign.tariff.iter_mut().for_each(|tariff| tariff.is_estimate = true);
        campaign
    }

    /// Without its discounts, and with these values. `levels` lists an action's cost and what limits count for 1, 2, … units.
    pub(crate) fn repriced(&self, values: Vec<f64>, mut levels: impl FnMut(usize, &mut Vec<[f64; 2]>)) -> Self {
        let (mut tariff, mut own) = (Tariff::new(), vec![]);
        let unit_cost = |action| {
            own.clear();
            levels(action, &mut own);
            tariff.push(&own)
        };
        let unit_costs = (0..self.action_count()).map(unit_cost).collect();
        Self { unit_costs, values: Values::of_nodes(values), discounts: vec![], tariff: Some(tariff), ..self.clone() }
    }

    /// Makes every plan of a repriced campaign dearer by this much.
    pub(crate) fn add_to_cost(&mut self, amount: f64) {
        self.tariff.iter_mut().for_each(|tariff| tariff.constant += amount);
    }
}
