//! What holds of each customer: their value, their chance to buy anyway, and the discounts that they may redeem.

use super::constraints::CHUNK;
use super::{Campaign, check_amount};
use crate::{Error, Result};
use rayon::prelude::*;
use std::ops::Range;

/// A number for each node.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Values {
    Equal(f64),
    Each(Vec<f64>),
}

impl Values {
    pub(crate) fn of_nodes(values: Vec<f64>) -> Self {
        if values.iter().all(|&value| value == values[0]) { Self::Equal(values[0]) } else { Self::Each(values) }
    }

    pub(crate) fn of(&self, node: usize) -> f64 {
        match self {
            Self::Equal(value) => *value,
            Self::Each(values) => values[node],
        }
    }
}

impl Campaign {
    /// Sets the revenue from each influenced node, in node order.
    pub fn set_values(&mut self, values: Vec<f64>) -> Result<()> {
        self.values = self.amounts(values, "value")?;
        Ok(())
    }

    /// Sets each node's chance to be a seed with no marketing, in node order. Revenue is then what a plan adds.
    pub fn set_baselines(&mut self, chances: Vec<f64>) -> Result<()> {
        self.check_length(chances.len(), "baseline")?;
        if let Some(node) = chances.iter().position(|chance| !(0.0..=1.0).contains(chance)) {
            return Err(Error::input(
                format!("the baseline of node {} is {}", self.ids.name(node as u32), chances[node]),
                "a baseline is a probability: give a number from 0 to 1",
            ));
        }
        self.baselines = Some(Values::of_nodes(chances)).filter(|chances| *chances != Values::Equal(0.0));
        Ok(())
    }

    /// Marks the nodes whose word of mouth is spent, in node order. They earn nothing and pass nothing on.
    pub fn set_already_won(&mut self, is_won: Vec<bool>) -> Result<()> {
        self.check_length(is_won.len(), "mark")?;
        self.already_won = is_won.contains(&true).then_some(is_won);
        Ok(())
    }

    /// Lets each unit of these actions cost `discounts[node]` for each node that it reaches and that is won, in
    /// whatever way. Two such actions may reach one node only if a limit allows just one of them.
    pub fn set_unit_discounts(&mut self, actions: Range<usize>, discounts: Vec<f64>) -> Result<()> {
        self.check_rated(&actions)?;
        let discounts = self.amounts(discounts, "discount")?;
        self.discounts.push((actions, discounts));
        Ok(())
    }

    pub(super) fn check_rated(&self, actions: &Range<usize>) -> Result<()> {
        if actions.end > self.action_count() || !self.is_product() {
            return Err(Error::input(
                format!("the campaign has no actions {actions:?} with rates"),
                "add the actions first, and number them from 0",
            ));
        }
        Ok(())
    }

    fn amounts(&self, amounts: Vec<f64>, noun: &str) -> Result<Values> {
        self.check_length(amounts.len(), noun)?;
        for (node, &amount) in amounts.iter().enumerate() {
            check_amount(amount, || format!("the {noun} of node {node}"))?;
        }
        Ok(Values::of_nodes(amounts))
    }

    fn check_length(&self, length: usize, noun: &str) -> Result<()> {
        if length == self.nodes {
            return Ok(());
        }
        Err(Error::input(
            format!("there are {length} {noun}s for {} nodes", self.nodes),
            format!("give one {noun} for each node"),
        ))
    }

    /// The revenue if every node were influenced.
    pub fn total_value(&self) -> f64 {
        match &self.values {
            Values::Equal(value) => value * self.nodes as f64,
            Values::Each(values) => values.iter().sum(),
        }
    }

    pub(crate) fn values(&self) -> &Values {
        &self.values
    }

    /// `None` if nobody buys unprompted.
    pub(crate) fn baselines(&self) -> Option<&Values> {
        self.baselines.as_ref()
    }

    /// `None` if nobody is.
    pub(crate) fn already_won(&self) -> Option<&[bool]> {
        self.already_won.as_deref()
    }

    /// By node, what a unit of the action costs if the node is won. Only the nodes that it reaches count.
    pub(crate) fn unit_discounts(&self, action: usize) -> Option<&Values> {
        let own = self.discounts.iter().rfind(|(actions, _)| actions.contains(&action));
        own.map(|(_, discounts)| discounts).filter(|discounts| **discounts != Values::Equal(0.0))
    }

    /// The nodes that may redeem a discount of an action, and what its `units` then cost, before any cost factor.
    pub(crate) fn discounts_of(&self, action: usize, units: u32) -> impl Iterator<Item = (usize, f64)> {
        let discounts = (units > 0).then(|| self.unit_discounts(action)).flatten();
        discounts.into_iter().flat_map(move |discounts| {
            let nodes = self.reach(action).nodes.iter().map(|&node| node as usize).filter(|&node| !self.is_won(node));
            nodes.map(move |node| (node, f64::from(units) * discounts.of(node)))
        })
    }

    /// What `plan` costs for each node if that is won.
    pub(crate) fn node_discounts(&self, plan: &[u32], cost_factor: f64) -> Vec<f64> {
        let mut amounts = vec![0.0; self.nodes];
        for (action, &units) in plan.iter().enumerate() {
            self.discounts_of(action, units).for_each(|(node, discount)| amounts[node] += cost_factor * discount);
        }
        amounts
    }

    pub(crate) fn gives_discounts(&self, plan: &[u32]) -> bool {
        let gives = |(action, &units): (usize, &u32)| self.discounts_of(action, units).any(|pair| pair.1 > 0.0);
        self.has_discounts() && plan.iter().enumerate().any(gives)
    }

    /// The chance that `plan` makes each node a seed (the paper's h_u(x)). It is 0 for a node that is already won.
    pub fn seed_chances(&self, plan: &[u32]) -> Result<Vec<f64>> {
        self.check_plan(plan)?;
        Ok(self.chances_of(&self.hazards(plan)?))
    }

    /// The same from a plan's hazards.
    pub(crate) fn chances_of(&self, hazards: &[f64]) -> Vec<f64> {
        let chance = |(node, &hazard): (usize, &f64)| match hazard > 0.0 && !self.is_won(node) {
            true => -(-hazard).exp_m1(),
            false => 0.0,
        };
        hazards.par_iter().enumerate().with_min_len(CHUNK).map(chance).collect()
    }

    /// Each node's chance to be a seed with no marketing, if there are baselines.
    pub(crate) fn baseline_chances(&self) -> Option<Vec<f64>> {
        self.baselines.is_some().then(|| self.with_baselines(vec![0.0; self.nodes]))
    }

    /// Each node's chance to be a seed of a plan with these `chances`, or else of its baseline.
    pub(crate) fn with_baselines(&self, mut chances: Vec<f64>) -> Vec<f64> {
        if let Some(baselines) = &self.baselines {
            for (node, chance) in chances.iter_mut().enumerate().filter(|entry| !self.is_won(entry.0)) {
                *chance = baselines.of(node) + *chance * (1.0 - baselines.of(node));
            }
        }
        chances
    }

    pub(crate) fn is_won(&self, node: usize) -> bool {
        self.already_won.as_ref().is_some_and(|is_won| is_won[node])
    }

    pub(crate) fn has_discounts(&self) -> bool {
        self.discounts.iter().any(|(_, discounts)| *discounts != Values::Equal(0.0))
    }
}
