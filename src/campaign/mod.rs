//! Marketing actions, their costs, and what each customer is worth.

pub(crate) mod constraints;
mod customers;
mod doubt;
pub(crate) mod fingerprint;
mod group;
pub(crate) mod leaves;
pub(crate) mod limits;
mod linearised;
mod response;
mod strategy;

pub(crate) use customers::Values;
pub(crate) use doubt::{Doubt, FactorRange};
pub use limits::{LimitUse, Measure};
pub use response::Response;
pub(crate) use response::hazard_of;
pub use strategy::Strategy;

use crate::graph::Ids;
use crate::{Error, Graph, NodeAttributes, Result, memory};
use group::{Group, Members, RateLists, check_rate};
use limits::StatedLimits;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// The most actions that a campaign may have.
const MAX_ACTIONS: usize = 100_000_000;

/// The most memory that an action for one node takes: its cost, its units, its node and its rate.
pub(crate) const NODE_ACTION_BYTES: u64 = 24;

/// The memory of a rate and its node in a list.
pub(crate) const RATE_BYTES: u64 = 12;

/// Setting up the power series of a hazard costs as much as this many logarithms.
const SERIES_SETUP: usize = 32;

/// The actions that a plan can fund, and the revenue from each node.
#[derive(Clone)]
pub struct Campaign {
    nodes: usize,
    ids: Arc<Ids>,
    unit_costs: Vec<f64>,
    max_units: Vec<u32>,
    /// An action past its end has 0.
    min_units: Vec<u32>,
    groups: Vec<Group>,
    /// The numbers of all nodes, of which an action for one node lends out its own. Empty if there is no such action.
    every_node: Vec<u32>,
    /// Built only if [`Self::names`] is called.
    names: OnceLock<Vec<String>>,
    strategy: Option<Arc<dyn Strategy>>,
    values: Values,
    baselines: Option<Values>,
    already_won: Option<Vec<bool>>,
    /// Some actions, with their unit discount by node. A later entry overrides an earlier one.
    discounts: Vec<(Range<usize>, Values)>,
    /// Only a campaign [with leaves](Self::with_leaves) may have one.
    tariff: Option<leaves::Tariff>,
    budget: Option<f64>,
    limits: StatedLimits,
    doubt: Doubt,
    /// Its node table, for a page to describe customers by.
    pub(crate) attributes: Option<Arc<NodeAttributes>>,
}

/// The nodes that one action can seed, in rising order, and how.
#[derive(Clone, Copy)]
pub(crate) struct Reach<'a> {
    pub nodes: &'a [u32],
    /// One below 0 is a [refund](Response::hazard_at) at a leaf. Those come last.
    pub rates: &'a [f64],
    pub response: &'a Response,
}

impl Campaign {
    /// A campaign with no action yet, in which every node is worth 1.
    pub fn new(graph: &Graph) -> Self {
        Self::on(graph.ids().clone())
    }

    /// The same for nodes that are known by their numbers alone.
    pub(crate) fn numbered(nodes: usize) -> Self {
        Self::on(Arc::new(Ids::Range { first: 0, count: nodes as u32 }))
    }

    fn on(ids: Arc<Ids>) -> Self {
        Self {
            nodes: ids.len(),
            ids,
            unit_costs: vec![],
            max_units: vec![],
            min_units: vec![],
            groups: vec![],
            every_node: vec![],
            names: OnceLock::new(),
            strategy: None,
            values: Values::Equal(1.0),
            baselines: None,
            already_won: None,
            discounts: vec![],
            tariff: None,
            budget: None,
            limits: StatedLimits::default(),
            doubt: Doubt::default(),
            attributes: None,
        }
    }

    /// The paper's five actions, `m1` to `m5`. Their rates are random, and the same in every run.
    ///
    /// It fails if they do not fit in memory.
    pub fn try_paper(graph: &Graph) -> Result<Self> {
        const TOP_RATES: [f64; 5] = [0.1, 0.05, 0.1, 0.05, 0.05];
        let (mut campaign, nodes, response) = (Self::new(graph), graph.node_count(), Response::decay(5, 0.8)?);
        memory::require(RATE_BYTES * (TOP_RATES.len() * nodes) as u64, || {
            format!("the paper's campaign on {nodes} nodes")
        })?;
        for (action, top) in TOP_RATES.into_iter().enumerate() {
            let rates = (0..nodes as u32).zip(uniform_rates(0, action, 0.0, top));
            campaign.add_action(format!("m{}", action + 1), nodes as f64 / 25.0, &response, rates)?;
        }
        Ok(campaign)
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
        self.check_room(&name, 1)?;
        check_unit_cost(unit_cost, || name.clone())?;
        match self.groups.last_mut() {
            Some(Group { response: shared, members: Members::Named { names, rates: lists }, .. })
                if shared == response =>
            {
                lists.push(&name, self.nodes, rates)?;
                names.push(name);
                self.extend(vec![unit_cost], response);
            }
            _ => {
                let mut lists = RateLists::new();
                lists.push(&name, self.nodes, rates)?;
                self.add_group(Members::Named { names: vec![name], rates: lists }, vec![unit_cost], response);
            }
        }
        Ok(())
    }

    /// Adds an action for each node, which can seed that node alone and is called `name/id`.
    ///
    /// `unit_cost` and `rate` are each asked once for every node, in node order. An action takes 24 bytes at most.
    ///
    /// ```
    /// use profitmax::{Campaign, Graph, Response};
    ///
    /// let rates = [0.2, 0.5, 0.1];
    /// let mut campaign = Campaign::new(&Graph::from_arcs(3, [(0, 1), (1, 2)])?);
    /// campaign.add_action_per_node("coupon", |_| 25.0, &Response::decay(1, 1.0)?, |node| rates[node as usize])?;
    /// assert_eq!((campaign.action_count(), &*campaign.name(1)), (3, "coupon/1"));
    /// assert_eq!(campaign.seed_chances(&[0, 1, 0])?, [0.0, 0.5, 0.0]);
    /// # Ok::<(), profitmax::Error>(())
    /// ```
    pub fn add_action_per_node(
        &mut self,
        name: impl Into<String>,
        unit_cost: impl FnMut(u32) -> f64,
        response: &Response,
        rate: impl FnMut(u32) -> f64,
    ) -> Result<()> {
        let (stem, nodes) = (name.into(), 0..self.nodes as u32);
        self.check_room(&stem, self.nodes)?;
        memory::require(NODE_ACTION_BYTES * self.nodes as u64, || {
            format!("an action for each of {} nodes", self.nodes)
        })?;
        let unit_costs: Vec<_> = nodes.clone().map(unit_cost).collect();
        let mut rates: Vec<_> = nodes.clone().map(rate).collect();
        for (node, (&unit_cost, &rate)) in (0..).zip(unit_costs.iter().zip(&rates)) {
            let name = || member_name(&stem, &self.ids.name(node));
            check_unit_cost(unit_cost, name)?;
            check_rate(rate, name)?;
        }
        if rates.iter().all(|&rate| rate == rates[0]) {
            rates = vec![rates[0]];
        }
        if self.every_node.is_empty() {
            self.every_node = nodes.collect();
        }
        self.add_group(Members::Nodes { stem, rates }, unit_costs, response);
        Ok(())
    }

    /// Adds an action called `name/label` for each segment `(label, unit cost, rates)`, with rates as in
    /// [`Self::add_action`]. Reports show these actions as one family.
    pub fn add_action_per_segment<'a>(
        &mut self,
        name: &str,
        response: &Response,
        segments: impl IntoIterator<Item = (&'a str, f64, &'a [(u32, f64)])>,
    ) -> Result<()> {
        let (mut labels, mut unit_costs, mut lists) = (vec![], vec![], RateLists::new());
        for (label, unit_cost, rates) in segments {
            let name = member_name(name, label);
            lists.push(&name, self.nodes, rates.iter().copied())?;
            check_unit_cost(unit_cost, || name)?;
            labels.push(label.into());
            unit_costs.push(unit_cost);
        }
        self.check_room(name, labels.len())?;
        if !labels.is_empty() {
            self.add_group(Members::Segments { stem: name.into(), labels, rates: lists }, unit_costs, response);
        }
        Ok(())
    }

    /// Whether `count` more actions, which go by `name`, may join.
    fn check_room(&self, name: &str, count: usize) -> Result<()> {
        if self.strategy.is_some() {
            return Err(Error::input(
                format!("action {name:?} cannot join a campaign with its own strategy function"),
                "list every action in `Campaign::with_strategy`",
            ));
        }
        check_action_count(self.action_count() + count)
    }

    fn add_group(&mut self, members: Members, unit_costs: Vec<f64>, response: &Response) {
        self.groups.push(Group { first: self.action_count(), response: response.clone(), members });
        self.extend(unit_costs, response);
    }

    /// Counts in the newest members of the last group.
    fn extend(&mut self, mut unit_costs: Vec<f64>, response: &Response) {
        if self.unit_costs.is_empty() {
            self.unit_costs = unit_costs;
        } else {
            self.unit_costs.append(&mut unit_costs);
        }
        self.max_units.resize(self.unit_costs.len(), response.max_units());
        if let Some(mut names) = self.names.take() {
            names.extend((names.len()..self.action_count()).map(|action| self.name(action).into_owned()));
            self.names = names.into();
        }
    }

    /// Limits the total cost of a plan, or lifts the limit.
    pub fn set_budget(&mut self, budget: Option<f64>) -> Result<()> {
        budget.map_or(Ok(()), |budget| check_amount(budget, || "the budget".into()))?;
        self.budget = budget;
        Ok(())
    }

    /// The number of actions.
    pub fn action_count(&self) -> usize {
        self.unit_costs.len()
    }

    /// The name of an action.
    ///
    /// # Panics
    /// If `action` is not below [`Self::action_count`].
    pub fn name(&self, action: usize) -> Cow<'_, str> {
        match self.locate(action) {
            (Group { members: Members::Named { names, .. }, .. }, index) => names[index].as_str().into(),
            (Group { members: Members::Segments { stem, labels, .. }, .. }, index) => {
                member_name(stem, &labels[index]).into()
            }
            (Group { members: Members::Nodes { stem, .. }, .. }, index) => {
                member_name(stem, &self.ids.name(index as u32)).into()
            }
            (Group { members: Members::Unnamed(_), .. }, _) => action.to_string().into(),
        }
    }

    /// The node that an action is for, if it comes from [`Self::add_action_per_node`].
    ///
    /// # Panics
    /// If `action` is not below [`Self::action_count`].
    pub fn node_of(&self, action: usize) -> Option<u32> {
        let (group, index) = self.locate(action);
        matches!(group.members, Members::Nodes { .. }).then_some(index as u32)
    }

    /// The label of the segment that an action is for, if it comes from [`Self::add_action_per_segment`].
    ///
    /// # Panics
    /// If `action` is not below [`Self::action_count`].
    pub fn segment_of(&self, action: usize) -> Option<&str> {
        let (group, index) = self.locate(action);
        if let Members::Segments { labels, .. } = &group.members { Some(&labels[index]) } else { None }
    }

    /// The name of each action. The first call builds the list, which [`Self::name`] does without.
    pub fn names(&self) -> &[String] {
        let names = || (0..self.action_count()).map(|action| self.name(action).into_owned()).collect();
        crate::once::get_or_make::<Vec<_>>(&self.names, names)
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

    pub(crate) fn node_count(&self) -> usize {
        self.nodes
    }

    /// Whether actions seed independently, so that a node's hazard is a sum over actions.
    pub(crate) fn is_product(&self) -> bool {
        self.strategy.is_none()
    }

    /// The ids of the graph's nodes.
    pub(crate) fn ids(&self) -> &Ids {
        &self.ids
    }

    /// All actions in consecutive spans. A span with an action for each node comes with the name that they share.
    pub(crate) fn spans(&self) -> impl Iterator<Item = (Range<usize>, Option<&str>)> {
        let ends = self.groups.iter().skip(1).map(|next| next.first).chain([self.action_count()]);
        self.groups.iter().zip(ends).map(|(group, end)| match &group.members {
            Members::Nodes { stem, .. } => (group.first..end, Some(stem.as_str())),
            _ => (group.first..end, None),
        })
    }

    #[inline]
    pub(crate) fn reach(&self, action: usize) -> Reach<'_> {
        let (group, index) = self.locate(action);
        let (nodes, rates) = match &group.members {
            Members::Named { rates, .. } | Members::Segments { rates, .. } | Members::Unnamed(rates) => {
                rates.get(index)
            }
            Members::Nodes { rates, .. } => {
                let rate = &rates[index.min(rates.len() - 1)..];
                let length = usize::from(rate[0] != 0.0);
                (&self.every_node[index..index + length], &rate[..length])
            }
        };
        Reach { nodes, rates, response: &group.response }
    }

    /// An action's group, and its place among the members.
    #[inline]
    fn locate(&self, action: usize) -> (&Group, usize) {
        assert!(action < self.action_count(), "action {action} is outside the campaign");
        let group = &self.groups[self.groups.partition_point(|group| group.first <= action) - 1];
        (group, action - group.first)
    }

    pub(crate) fn check_plan(&self, plan: &[u32]) -> Result<()> {
        if plan.len() != self.action_count() {
            return Err(Error::input(
                format!("the plan has {} entries but the campaign has {} actions", plan.len(), self.action_count()),
                "give the units of every action, in the campaign's order",
            ));
        }
        match (0..plan.len()).find(|&action| plan[action] > self.max_units[action]) {
            Some(action) => Err(Error::input(
                format!("the plan gives {} units to action {:?}", plan[action], self.name(action)),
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
    /// Without the leaves.
    pub(crate) fn customers(self) -> Self {
        let count = self.rates.partition_point(|&rate| rate > 0.0);
        Self { nodes: &self.nodes[..count], rates: &self.rates[..count], ..self }
    }

    /// Whether every node's hazard is concave in the units.
    pub(crate) fn has_concave_hazard(&self) -> bool {
        self.response.has_concave_hazard(self.rates)
    }

    /// Replaces `hazards` by what the units `from + 1 ..= to` add to each of the nodes.
    pub(crate) fn hazards(&self, from: u32, to: u32, hazards: &mut Vec<f64>) {
        hazards.clear();
        if self.rates.len() < SERIES_SETUP {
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
            .field("actions", &self.action_count())
            .field("budget", &self.budget)
            .finish_non_exhaustive()
    }
}

/// Random rates for the nodes in order, for the `entry`-th action of a campaign with this `seed`.
///
/// Stored campaigns rely on this very sequence.
pub fn uniform_rates(seed: u64, entry: usize, low: f64, high: f64) -> impl Iterator<Item = f64> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed ^ (entry as u64).rotate_left(32));
    std::iter::repeat_with(move || {
        low + (high - low) * ((generator.random::<u64>() >> 11) as f64 / (1u64 << 53) as f64)
    })
}

/// The name of the action for one node or segment.
pub(crate) fn member_name(stem: &str, subject: &str) -> String {
    [stem, "/", subject].concat()
}

pub(crate) fn check_action_count(actions: usize) -> Result<()> {
    if actions <= MAX_ACTIONS {
        return Ok(());
    }
    Err(Error::input(
        format!("the campaign is past the limit of {MAX_ACTIONS} actions"),
        "group the nodes into segments",
    ))
}

fn check_unit_cost(unit_cost: f64, name: impl FnOnce() -> String) -> Result<()> {
    check_amount(unit_cost, || format!("the unit cost of action {:?}", name()))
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
    fn an_action_per_node_is_what_single_actions_would_be() {
        let (graph, response) = (Graph::from_arcs(3, [(0, 1)]).unwrap(), Response::decay(2, 0.5).unwrap());
        let (mut together, mut singly) = (Campaign::new(&graph), Campaign::new(&graph));
        for (stem, rates) in [("mixed", [0.5, 0.0, 0.25]), ("equal", [0.5; 3]), ("idle", [0.0; 3])] {
            together.add_action_per_node(stem, f64::from, &response, |node| rates[node as usize]).unwrap();
            for (node, rate) in (0..).zip(rates) {
                singly.add_action(format!("{stem}/{node}"), node.into(), &response, [(node, rate)]).unwrap();
            }
            assert_eq!(together.names(), singly.names());
        }
        assert_eq!((together.unit_costs(), together.max_units()), (singly.unit_costs(), singly.max_units()));
        for action in 0..9 {
            let [ours, theirs] = [&together, &singly].map(|campaign| campaign.reach(action));
            assert_eq!((ours.nodes, ours.rates), (theirs.nodes, theirs.rates));
        }
        assert_eq!((together.node_of(4), singly.node_of(4)), (Some(1), None));

        let refusal = together.add_action_per_node("bad", |_| 1.0, &response, f64::from).unwrap_err();
        assert!(refusal.to_string().contains("\"bad/2\" has the rate 2") && together.action_count() == 9);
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
