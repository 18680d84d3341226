//! Marketing actions, their costs, and what each customer is worth.

mod response;
mod strategy;

pub use response::Response;
pub(crate) use response::hazard_of;
pub use strategy::Strategy;

use crate::{Error, Graph, Result};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::sync::Arc;

/// The most actions that a campaign may have.
pub(crate) const MAX_ACTIONS: usize = 100_000_000;

/// The actions that a plan can fund, and the revenue from each node.
#[derive(Clone)]
pub struct Campaign {
    nodes: usize,
    names: Vec<String>,
    unit_costs: Vec<f64>,
    max_units: Vec<u32>,
    /// Runs of actions with one response, and the first action of each.
    families: Vec<(usize, Response)>,
    /// The nodes with a rate above 0, action by action.
    reach_offsets: Vec<usize>,
    reach_nodes: Vec<u32>,
    reach_rates: Vec<f64>,
    strategy: Option<Arc<dyn Strategy>>,
    values: Values,
    budget: Option<f64>,
}

/// The revenue from an influenced node.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Values {
    Equal(f64),
    Each(Vec<f64>),
}

/// The nodes that one action can seed, in rising order, and how.
#[derive(Clone, Copy)]
pub(crate) struct Reach<'a> {
    pub nodes: &'a [u32],
    pub rates: &'a [f64],
    pub response: &'a Response,
}

impl Campaign {
    /// A campaign with no action yet, in which every node is worth 1.
    pub fn new(graph: &Graph) -> Self {
        Self {
            nodes: graph.node_count(),
            names: vec![],
            unit_costs: vec![],
            max_units: vec![],
            families: vec![],
            reach_offsets: vec![0],
            reach_nodes: vec![],
            reach_rates: vec![],
            strategy: None,
            values: Values::Equal(1.0),
            budget: None,
        }
    }

    /// The paper's five actions, `m1` to `m5`. Their rates are random, and the same in every run.
    pub fn paper(graph: &Graph) -> Self {
        let mut campaign = Self::new(graph);
        let nodes = campaign.nodes;
        let response = Response::decay(5, 0.8).expect("the paper's response is valid");
        for (action, top) in [0.1, 0.05, 0.1, 0.05, 0.05].into_iter().enumerate() {
            let rates = (0..).zip(uniform_rates(0, action, 0.0, top).take(nodes));
            campaign
                .add_action(format!("m{}", action + 1), nodes as f64 / 25.0, &response, rates)
                .expect("the paper's actions are valid");
        }
        campaign
    }

    /// A campaign whose seed chances come from `strategy`. Each action is `(name, unit cost, most units)`.
    pub fn with_strategy<S: Into<String>>(
        graph: &Graph,
        actions: impl IntoIterator<Item = (S, f64, u32)>,
        strategy: impl Strategy + 'static,
    ) -> Result<Self> {
        let mut campaign = Self::new(graph);
        for (name, unit_cost, max_units) in actions {
            campaign.add_action(name, unit_cost, &Response::decay(max_units, 1.0)?, [])?;
        }
        campaign.strategy = Some(Arc::new(strategy));
        Ok(campaign)
    }

    /// Adds an action that seeds independently of the others. `rates` gives `(node, rate)` in any
    /// order; a node left out has rate 0.
    pub fn add_action(
        &mut self,
        name: impl Into<String>,
        unit_cost: f64,
        response: &Response,
        rates: impl IntoIterator<Item = (u32, f64)>,
    ) -> Result<()> {
        let name = name.into();
        if self.strategy.is_some() {
            return Err(Error::input(
                format!("action {name:?} cannot join a campaign with its own strategy function"),
                "list every action in `Campaign::with_strategy`",
            ));
        }
        if self.names.len() == MAX_ACTIONS {
            return Err(Error::input(
                format!("the campaign is past the limit of {MAX_ACTIONS} actions"),
                "group the nodes into segments",
            ));
        }
        check_amount(unit_cost, || format!("the unit cost of action {name:?}"))?;
        let start = self.reach_nodes.len();
        for (node, rate) in rates.into_iter().filter(|&(_, rate)| rate != 0.0) {
            self.reach_nodes.push(node);
            self.reach_rates.push(rate);
        }
        if let Err(error) = self.settle_reach(start, &name) {
            self.reach_nodes.truncate(start);
            self.reach_rates.truncate(start);
            return Err(error);
        }
        if self.families.last().is_none_or(|family| family.1 != *response) {
            self.families.push((self.names.len(), response.clone()));
        }
        self.reach_offsets.push(self.reach_nodes.len());
        self.names.push(name);
        self.unit_costs.push(unit_cost);
        self.max_units.push(response.max_units());
        Ok(())
    }

    /// Sorts and checks the rates from `start` on.
    fn settle_reach(&mut self, start: usize, name: &str) -> Result<()> {
        let (nodes, rates) = (&mut self.reach_nodes[start..], &mut self.reach_rates[start..]);
        if !nodes.is_sorted() {
            let mut pairs: Vec<_> = nodes.iter().copied().zip(rates.iter().copied()).collect();
            pairs.sort_by_key(|pair| pair.0);
            for (slot, pair) in pairs.into_iter().enumerate() {
                (nodes[slot], rates[slot]) = pair;
            }
        }
        if let Some(pair) = nodes.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::input(format!("action {name:?} has two rates for node {}", pair[0]), "give one"));
        }
        if let Some(node) = nodes.last().filter(|&&node| node as usize >= self.nodes) {
            return Err(Error::input(
                format!("action {name:?} has a rate for node {node}"),
                format!("number the nodes from 0 to {}", self.nodes - 1),
            ));
        }
        match rates.iter().find(|rate| !(0.0..=1.0).contains(*rate)) {
            Some(rate) => Err(Error::input(
                format!("action {name:?} has the rate {rate}"),
                "a rate is a probability: give a number from 0 to 1",
            )),
            None => Ok(()),
        }
    }

    /// Sets the revenue from each influenced node, in node order.
    pub fn set_values(&mut self, values: Vec<f64>) -> Result<()> {
        if values.len() != self.nodes {
            return Err(Error::input(
                format!("there are {} values for {} nodes", values.len(), self.nodes),
                "give one value for each node",
            ));
        }
        for (node, &value) in values.iter().enumerate() {
            check_amount(value, || format!("the value of node {node}"))?;
        }
        let equal = values.iter().all(|&value| value == values[0]);
        self.values = if equal { Values::Equal(values[0]) } else { Values::Each(values) };
        Ok(())
    }

    /// Limits the total cost of a plan, or lifts the limit.
    pub fn set_budget(&mut self, budget: Option<f64>) -> Result<()> {
        budget.map_or(Ok(()), |budget| check_amount(budget, || "the budget".into()))?;
        self.budget = budget;
        Ok(())
    }

    /// The name of each action.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The cost of one unit of each action (the paper's c), before any cost factor.
    pub fn unit_costs(&self) -> &[f64] {
        &self.unit_costs
    }

    /// The most units of each action (the paper's b).
    pub fn max_units(&self) -> &[u32] {
        &self.max_units
    }

    /// The most that a plan may cost.
    pub fn budget(&self) -> Option<f64> {
        self.budget
    }

    /// The revenue if every node were influenced.
    pub fn total_value(&self) -> f64 {
        match &self.values {
            Values::Equal(value) => value * self.nodes as f64,
            Values::Each(values) => values.iter().sum(),
        }
    }

    /// The chance that `plan` makes each node a seed (the paper's h_u(x)).
    pub fn seed_chances(&self, plan: &[u32]) -> Result<Vec<f64>> {
        self.check_plan(plan)?;
        Ok(self.hazards(plan)?.into_iter().map(|hazard| -(-hazard).exp_m1()).collect())
    }

    pub(crate) fn node_count(&self) -> usize {
        self.nodes
    }

    pub(crate) fn values(&self) -> &Values {
        &self.values
    }

    /// Whether actions seed independently, so that a node's hazard is a sum over actions.
    pub(crate) fn is_product(&self) -> bool {
        self.strategy.is_none()
    }

    pub(crate) fn reach(&self, action: usize) -> Reach<'_> {
        let span = self.reach_offsets[action]..self.reach_offsets[action + 1];
        let family = self.families.partition_point(|family| family.0 <= action) - 1;
        Reach {
            nodes: &self.reach_nodes[span.clone()],
            rates: &self.reach_rates[span],
            response: &self.families[family].1,
        }
    }

    pub(crate) fn check_plan(&self, plan: &[u32]) -> Result<()> {
        if plan.len() != self.names.len() {
            return Err(Error::input(
                format!("the plan has {} entries but the campaign has {} actions", plan.len(), self.names.len()),
                "give the units of every action, in the campaign's order",
            ));
        }
        match (0..plan.len()).find(|&action| plan[action] > self.max_units[action]) {
            Some(action) => Err(Error::input(
                format!("the plan gives {} units to action {:?}", plan[action], self.names[action]),
                format!("give at most its max_units, {}", self.max_units[action]),
            )),
            None => Ok(()),
        }
    }

    /// Each node's hazard −ln(1 − h_u) under `plan`.
    pub(crate) fn hazards(&self, plan: &[u32]) -> Result<Vec<f64>> {
        if let Some(strategy) = &self.strategy {
            return (0..self.nodes as u32)
                .map(|node| match strategy.seed_chance(node, plan) {
                    chance @ 0.0..=1.0 => Ok(hazard_of(chance)),
                    chance => Err(Error::input(
                        format!("the strategy function gives {chance} for node {node} under the plan {plan:?}"),
                        "return a probability from 0 to 1",
                    )),
                })
                .collect();
        }
        let (mut hazards, mut added) = (vec![0.0; self.nodes], vec![]);
        for (action, &units) in plan.iter().enumerate().filter(|entry| *entry.1 > 0) {
            let reach = self.reach(action);
            reach.hazards(0, units, &mut added);
            for (&node, hazard) in reach.nodes.iter().zip(&added) {
                hazards[node as usize] += hazard;
            }
        }
        Ok(hazards)
    }
}

impl Reach<'_> {
    /// Replaces `hazards` by what the units `from + 1 ..= to` add to each of the nodes.
    pub(crate) fn hazards(&self, from: u32, to: u32, hazards: &mut Vec<f64>) {
        hazards.clear();
        // Setting up the series costs as much as some thirty logarithms.
        if self.rates.len() < 32 {
            hazards.extend(self.rates.iter().map(|&rate| self.response.hazard_at(rate, from, to)));
        } else {
            hazards.resize(self.rates.len(), 0.0);
            self.response.hazard(from, to).fill(self.rates, hazards);
        }
    }
}

impl std::fmt::Debug for Campaign {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Campaign")
            .field("nodes", &self.nodes)
            .field("actions", &self.names.len())
            .field("budget", &self.budget)
            .finish_non_exhaustive()
    }
}

/// Random rates for the nodes in order, for the `entry`-th action of a campaign with this `seed`.
///
/// Stored campaigns rely on this very sequence.
pub(crate) fn uniform_rates(seed: u64, entry: usize, low: f64, high: f64) -> impl Iterator<Item = f64> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed ^ (entry as u64).rotate_left(32));
    std::iter::repeat_with(move || {
        low + (high - low) * ((generator.random::<u64>() >> 11) as f64 / (1u64 << 53) as f64)
    })
}

/// Money must be finite and not negative. The upper limit keeps every sum of it finite.
pub(crate) fn check_amount(amount: f64, what: impl FnOnce() -> String) -> Result<()> {
    match amount {
        0.0..=1e100 => Ok(()),
        _ if amount < 0.0 => Err(Error::input(format!("{} is negative: {amount}", what()), "give 0 or more")),
        _ => Err(Error::input(format!("{} is {amount:e}", what()), "give a number from 0 to 1e100")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_worked_example() {
        let mut campaign = Campaign::new(&Graph::from_arcs(2, [(0, 1)]).unwrap());
        for (action, rate) in [0.1, 0.04, 0.08, 0.0, 0.05].into_iter().enumerate() {
            campaign.add_action(action.to_string(), 1.0, &Response::decay(5, 0.8).unwrap(), [(0, rate)]).unwrap();
        }
        let chances = campaign.seed_chances(&[1, 3, 0, 0, 2]).unwrap();
        approx::assert_abs_diff_eq!(chances[0], 0.257, epsilon = 5e-4);
        assert_eq!(chances[1], 0.0);
    }

    #[test]
    fn a_refused_action_leaves_the_campaign_as_it_was() {
        let mut campaign = Campaign::new(&Graph::from_arcs(3, [(0, 1)]).unwrap());
        let once = Response::decay(1, 1.0).unwrap();
        for rates in [vec![(0, 1.5)], vec![(3, 0.5)], vec![(1, 0.5), (0, 0.1), (1, 0.2)]] {
            assert!(campaign.add_action("bad", 1.0, &once, rates).is_err());
        }
        campaign.add_action("good", 1.0, &once, [(2, 0.5), (0, 0.25)]).unwrap();
        approx::assert_relative_eq!(campaign.seed_chances(&[1]).unwrap()[..], [0.25, 0.0, 0.5][..]);
    }
}
