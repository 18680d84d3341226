//! The limits of a campaign as its author states them, and what a plan uses of each.

use super::constraints::CHUNK;
use super::{Campaign, Values, check_amount};
use crate::{Error, Result};
use rayon::prelude::*;
use serde::Serialize;
use std::collections::HashMap;

/// What a limit counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Measure {
    /// Money, with the cost factor and with expected discounts.
    Cost,
    /// Units.
    Units,
    /// Actions that have any unit.
    Funded,
}

/// What a plan uses of one limit.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LimitUse {
    /// The limit's name. That of the campaign's budget is `budget`.
    pub name: String,
    /// What it counts.
    pub measure: Measure,
    /// Whether it holds for each node apart. `used` and `max` are then those of the node that has the least left.
    pub each_node: bool,
    /// What the plan uses.
    pub used: f64,
    /// The most that it may use.
    pub max: f64,
    /// Whether it holds the plan back: more of it would earn something, or else nothing of it is left.
    pub binds: bool,
    /// About what one more unit of the limit would earn: its Lagrange multiplier. That is an estimate without a bound.
    /// `None` for a limit on each node, and for a plan that was given.
    pub shadow_price: Option<f64>,
}

impl LimitUse {
    /// Lets a sum of decimal costs that was rounded up still fit.
    pub(crate) const TOLERANCE: f64 = 1.0 + 1e-13;

    pub(crate) fn is_broken(&self) -> bool {
        self.used > self.max * Self::TOLERANCE
    }
}

#[derive(Debug, Clone)]
pub(crate) struct StatedLimit {
    pub name: String,
    pub measure: Measure,
    /// By node only if it holds for each node.
    pub max: Values,
    pub each_node: bool,
}

/// Actions that count towards the same limits are a *class*, so that thousands of limits take one word for each action.
#[derive(Debug, Clone)]
pub(crate) struct StatedLimits {
    pub list: Vec<StatedLimit>,
    /// For each class, the numbers of its limits. The first has none.
    pub classes: Vec<Vec<u32>>,
    /// An action past its end is in the first class.
    class_of: Vec<u32>,
}

impl Default for StatedLimits {
    fn default() -> Self {
        Self { list: vec![], classes: vec![vec![]], class_of: vec![] }
    }
}

impl StatedLimits {
    #[inline]
    pub(crate) fn class_of(&self, action: usize) -> usize {
        self.class_of.get(action).map_or(0, |&class| class as usize)
    }

    fn add(&mut self, limit: StatedLimit, actions: &[usize]) {
        let (number, known, mut children) = (self.list.len() as u32, self.classes.len() as u32, HashMap::new());
        self.list.push(limit);
        self.class_of.resize(actions.iter().map(|action| action + 1).fold(self.class_of.len(), usize::max), 0);
        let mut last = (u32::MAX, 0);
        for &action in actions {
            let parent = self.class_of[action];
            if parent != last.0 && parent < known {
                let child = || {
                    self.classes.push([&self.classes[parent as usize][..], &[number]].concat());
                    self.classes.len() as u32 - 1
                };
                last = (parent, *children.entry(parent).or_insert_with(child));
            }
            // An action that is listed twice has its new class already.
            self.class_of[action] = if parent < known { last.1 } else { parent };
        }
    }
}

impl Campaign {
    /// Lets these actions, given by their numbers, use at most `max` together.
    ///
    /// ```
    /// use profitmax::{Campaign, Diffusion, Graph, Measure, Model, Options, Response, Weights};
    ///
    /// let graph = Graph::from_arcs(4, [(0, 1), (0, 2)])?;
    /// let mut campaign = Campaign::new(&graph);
    /// campaign.add_action_per_node("coupon", |_| 0.2, &Response::decay(1, 1.0)?, |_| 0.5)?;
    /// campaign.add_action_per_node("call", |_| 0.3, &Response::decay(1, 1.0)?, |_| 0.9)?;
    /// campaign.add_limit_per_node("one offer each", Measure::Funded, |_| 1.0, 0..8)?;
    /// campaign.add_limit("calls", Measure::Units, 1.0, 4..8)?;
    ///
    /// let diffusion = Diffusion::new(&graph, Model::IndependentCascade, Weights::Constant(1.0))?;
    /// let solution = profitmax::solve(&diffusion, &campaign, &Options::default())?;
    /// assert_eq!(solution.plan, [0, 0, 0, 1, 1, 0, 0, 0]);
    /// assert!(solution.limits[1].binds);
    /// # Ok::<(), profitmax::Error>(())
    /// ```
    pub fn add_limit(
        &mut self,
        name: impl Into<String>,
        measure: Measure,
        max: f64,
        actions: impl IntoIterator<Item = usize>,
    ) -> Result<()> {
        let limit = StatedLimit { name: name.into(), measure, max: Values::Equal(max), each_node: false };
        check_amount(max, || format!("the most that limit {:?} allows", limit.name))?;
        let actions = self.listed(&limit.name, actions)?;
        self.limits.add(limit, &actions);
        Ok(())
    }

    /// Lets those of these actions that reach a node use at most `max(node)` together, which may be infinite.
    ///
    /// None of them may reach several nodes. One that reaches nobody does not count.
    pub fn add_limit_per_node(
        &mut self,
        name: impl Into<String>,
        measure: Measure,
        max: impl FnMut(u32) -> f64,
        actions: impl IntoIterator<Item = usize>,
    ) -> Result<()> {
        let (name, max) = (name.into(), Vec::from_iter((0..self.nodes as u32).map(max)));
        for &max in max.iter().filter(|&&max| max != f64::INFINITY) {
            check_amount(max, || format!("the most that limit {name:?} allows"))?;
        }
        let mut actions = self.listed(&name, actions)?;
        actions.retain(|&action| !self.reach(action).nodes.is_empty());
        if let Some(&action) = actions.iter().find(|&&action| self.reach(action).nodes.len() > 1) {
            return Err(Error::input(
                format!("limit {name:?} holds for each node, but action {:?} reaches several", self.name(action)),
                "list only actions that are for one node each",
            ));
        }
        self.limits.add(StatedLimit { name, measure, max: Values::of_nodes(max), each_node: true }, &actions);
        Ok(())
    }

    fn listed(&self, name: &str, actions: impl IntoIterator<Item = usize>) -> Result<Vec<usize>> {
        let actions = Vec::from_iter(actions);
        match actions.iter().find(|&&action| action >= self.action_count()) {
            Some(action) => Err(Error::input(
                format!("limit {name:?} lists action number {action}, and the campaign has {}", self.action_count()),
                "add the actions first, and number them from 0",
            )),
            None => Ok(actions),
        }
    }

    /// Sets the fewest units that a plan may give to each action.
    pub fn set_min_units(&mut self, min_units: Vec<u32>) -> Result<()> {
        if min_units.len() != self.action_count() {
            return Err(Error::input(
                format!("there are {} min_units for {} actions", min_units.len(), self.action_count()),
                "give one number for each action",
            ));
        }
        if let Some(action) = (0..min_units.len()).find(|&action| min_units[action] > self.max_units[action]) {
            return Err(Error::input(
                format!("action {:?} has the min_units {}", self.name(action), min_units[action]),
                format!("give at most its max_units, {}", self.max_units[action]),
            ));
        }
        self.min_units = if min_units.iter().any(|&units| units > 0) { min_units } else { vec![] };
        Ok(())
    }

    /// The fewest units of each action, which is the smallest plan.
    pub fn min_units(&self) -> Vec<u32> {
        let mut plan = vec![0; self.action_count()];
        plan[..self.min_units.len()].copy_from_slice(&self.min_units);
        plan
    }

    pub(crate) fn limits(&self) -> &StatedLimits {
        &self.limits
    }

    pub(crate) fn has_min_units(&self) -> bool {
        !self.min_units.is_empty()
    }

    /// Whether a shared limit on cost counts a discount of `plan`.
    pub(crate) fn may_overspend(&self, plan: &[u32]) -> bool {
        let counts = |&number: &u32| {
            matches!(self.limits.list[number as usize], StatedLimit { measure: Measure::Cost, each_node: false, .. })
        };
        let is_counted =
            |action| self.budget.is_some() || self.limits.classes[self.limits.class_of(action)].iter().any(counts);
        let is_at_risk =
            |(action, &units)| self.discounts_of(action, units).any(|own| own.1 > 0.0) && is_counted(action);
        self.has_discounts() && plan.iter().enumerate().any(is_at_risk)
    }

    /// What `plan` uses, if each funded action costs `cost(action)` in all.
    pub(crate) fn usage(&self, plan: &[u32], cost: impl Fn(usize) -> f64) -> Usage {
        let (list, mut total) = (&self.limits.list, Sum::default());
        let lengths = list.iter().map(|limit| if limit.each_node { self.ids.len() } else { 1 });
        let mut by_limit: Vec<_> = lengths.map(|length| vec![Sum::default(); length]).collect();
        for (action, &units) in plan.iter().enumerate().filter(|entry| *entry.1 > 0) {
            let cost = cost(action);
            total.add(cost);
            for &number in &self.limits.classes[self.limits.class_of(action)] {
                let limit = &list[number as usize];
                let place = if limit.each_node { self.reach(action).nodes[0] as usize } else { 0 };
                by_limit[number as usize][place].add(match limit.measure {
                    Measure::Cost => cost,
                    Measure::Units => units.into(),
                    Measure::Funded => 1.0,
                });
            }
        }
        Usage { cost: total.value, by_limit }
    }

    /// What `plan` uses of `budget` and then of each limit, if each funded action costs `cost(action)` in all.
    pub(crate) fn limit_uses(&self, plan: &[u32], budget: Option<f64>, cost: impl Fn(usize) -> f64) -> Vec<LimitUse> {
        let list = &self.limits.list;
        let usage = self.usage(if budget.is_some() || !list.is_empty() { plan } else { &[] }, cost);
        let row = |limit: &StatedLimit, sums: &[Sum]| {
            let left = |place: usize| limit.max.of(place) - sums[place].value;
            let places = (0..sums.len()).into_par_iter().with_min_len(CHUNK).filter(|&place| left(place).is_finite());
            let place = places.min_by(|&a, &b| left(a).total_cmp(&left(b)).then(a.cmp(&b)))?;
            let (&StatedLimit { measure, each_node, .. }, used, max) = (limit, sums[place].value, limit.max.of(place));
            let (name, binds) = (limit.name.clone(), used * LimitUse::TOLERANCE >= max);
            Some(LimitUse { name, measure, each_node, used, max, binds, shadow_price: None })
        };
        let of_budget = |max| StatedLimit { name: "budget".into(), measure: Measure::Cost, max, each_node: false };
        let budget = budget.and_then(|max| row(&of_budget(Values::Equal(max)), &[usage.cost.into()]));
        budget
            .into_iter()
            .chain(list.iter().zip(&usage.by_limit).filter_map(|(limit, sums)| row(limit, sums)))
            .collect()
    }
}

/// What a plan costs, and uses of each limit: in all, or by node.
pub(crate) struct Usage {
    pub cost: f64,
    pub by_limit: Vec<Vec<Sum>>,
}

/// Kahan's sum, so that ten thousand coupons of 0.1 fit a budget of 1,000.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Sum {
    pub value: f64,
    lost: f64,
}

impl From<f64> for Sum {
    fn from(value: f64) -> Self {
        Self { value, lost: 0.0 }
    }
}

impl Sum {
    pub(crate) fn of(terms: impl IntoIterator<Item = f64>) -> f64 {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum.value
    }

    #[inline]
    pub(crate) fn add(&mut self, term: f64) {
        let (before, term) = (self.value, term - self.lost);
        self.value += term;
        self.lost = (self.value - before) - term;
    }
}
