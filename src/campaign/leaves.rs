//! A campaign with discounts as one without. `docs/discounts.md` has the mathematics.
//!
//! Each customer gets a *leaf*: a further node that hears from them alone, and holds their value. A discount is then paid
//! for certain, and comes back as a chance to seed the leaf, which earns something just if the customer is not won.

use super::group::{Group, Members, RateLists};
use super::limits::StatedLimit;
use super::{Campaign, Measure, Response, Values};
use crate::{Error, Result};

/// How discounts are counted.
pub(crate) struct Terms<'a> {
    pub cost_factor: f64,
    /// By class of actions: the sum of the multipliers of the limits on cost that go into the objective.
    pub markups: &'a [f64],
    /// By node: the chance to be won without the action. Under the baselines alone, no cost is overstated.
    pub reached: &'a [f64],
    /// What those limits allow, at their multipliers. Without it, the objective gets back what `reached` says that they count.
    pub allowance: Option<f64>,
}

/// Costs that are not just unit costs.
#[derive(Debug, Clone)]
pub(crate) struct Tariff {
    /// By action: what limits on cost count for each unit.
    pub unit_spends: Vec<f64>,
    /// Action by action, for 1, 2, … units: what the cost and that count have beside. Neither falls. Most have none.
    extras: Vec<[f64; 2]>,
    ends: Vec<usize>,
    /// The cost of any plan beside that of its actions.
    pub constant: f64,
    /// Whether it serves only a search. Its extras may then fall, and no bound need hold between breakpoints.
    pub is_estimate: bool,
}

impl Tariff {
    pub(super) fn new() -> Self {
        Self { unit_spends: vec![], extras: vec![], ends: vec![0], constant: 0.0, is_estimate: false }
    }

    #[inline]
    pub(crate) fn extras(&self, action: usize, units: u32) -> [f64; 2] {
        let own = &self.extras[self.ends[action]..self.ends[action + 1]];
        own[..own.len().min(units as usize)].last().copied().unwrap_or_default()
    }

    /// Adds an action with this cost and count for 1, 2, … units, and returns its unit cost.
    pub(super) fn push(&mut self, levels: &[[f64; 2]]) -> f64 {
        let least_step = |kind: usize| {
            let steps = levels.windows(2).map(|pair| pair[1][kind] - pair[0][kind]);
            steps.fold(levels.first().map_or(0.0, |first| first[kind]), f64::min).max(0.0)
        };
        let (unit, start) = ([0, 1].map(least_step), self.extras.len());
        let extra = |(units, level): (u32, &[f64; 2])| [0, 1].map(|kind| level[kind] - f64::from(units) * unit[kind]);
        self.extras.extend((1..).zip(levels).map(extra));
        if self.extras[start..].iter().zip(levels).all(|(extra, level)| extra[0].abs() + extra[1] <= 1e-12 * level[0]) {
            self.extras.truncate(start);
        }
        self.unit_spends.push(unit[1]);
        self.ends.push(self.extras.len());
        unit[0]
    }
}

impl Campaign {
    /// Fails if a plan could give one customer the discounts of two actions.
    pub fn check_discounts(&self) -> Result<()> {
        let actions = self.discounts.iter().flat_map(|(actions, _)| actions.clone());
        let holders = |action| self.discounts_of(action, 1).filter(|own| own.1 > 0.0).map(move |own| (own.0, action));
        let mut pairs: Vec<_> = actions.flat_map(holders).collect();
        pairs.sort();
        pairs.dedup();
        let rows = |action| &self.limits.classes[self.limits.class_of(action)];
        for own in pairs.chunk_by(|a, b| a.0 == b.0) {
            let both =
                (0..own.len()).flat_map(|later| own[..later].iter().map(move |earlier| (*earlier, own[later].1)));
            for ((node, first), second) in both {
                let allows_one = |number: &u32| {
                    let StatedLimit { measure, max, .. } = &self.limits.list[*number as usize];
                    *measure != Measure::Cost && max.of(node) < 2.0 && rows(second).contains(number)
                };
                if !rows(first).iter().any(allows_one) {
                    let (first, second, node) = (self.name(first), self.name(second), self.ids.name(node as u32));
                    return Err(Error::input(
                        format!("actions {first:?} and {second:?} both give node {node} a discount"),
                        "add a limit that allows just one of them, such as `max_funded = 1` for each node",
                    ));
                }
            }
        }
        Ok(())
    }

    /// By class of actions: whether some have a discount.
    pub(crate) fn discounted_classes(&self) -> Vec<bool> {
        let mut classes = vec![false; self.limits.classes.len()];
        let actions = self.discounts.iter().flat_map(|(actions, _)| actions.clone());
        actions.for_each(|action| classes[self.limits.class_of(action)] |= self.unit_discounts(action).is_some());
        classes
    }

    /// As [`Self::discounts_of`], each with the chance that these units do not seed the node.
    pub(crate) fn holders(&self, action: usize, units: u32) -> impl Iterator<Item = (usize, f64, f64)> {
        self.discounts_of(action, units).map(move |(node, discount)| {
            let reach = self.reach(action);
            let rate = reach.rates[reach.nodes.partition_point(|&other| (other as usize) < node)];
            (node, discount, (-reach.response.hazard_at(rate, 0, units)).exp())
        })
    }

    pub(crate) fn has_leaves(&self) -> bool {
        self.nodes > self.ids.len()
    }

    pub(crate) fn tariff(&self) -> Option<&Tariff> {
        self.tariff.as_ref()
    }

    /// The campaign whose revenue is these amounts at won nodes. It has no discounts and no limits.
    pub(crate) fn valued(&self, amounts: Vec<f64>) -> Self {
        let (values, limits) = (Values::of_nodes(amounts), Default::default());
        Self { values, discounts: vec![], budget: None, limits, ..self.clone() }
    }

    /// The same with its baselines, if any, as a last action that is free and has just one unit. So its revenue includes theirs.
    pub(crate) fn with_baselines_as_action(mut self) -> Result<Self> {
        let (baselines, mut least) = ((0..).zip(self.baseline_chances().unwrap_or_default()), self.min_units());
        self.add_action("baseline", 0.0, &Response::decay(1, 1.0)?, baselines)?;
        least.push(1);
        Ok(Self { baselines: None, min_units: least, ..self })
    }

    /// Whether some plan gives a customer a discount that passes their value.
    pub(crate) fn has_excess(&self, cost_factor: f64) -> bool {
        let passes = |(node, discount): (usize, f64)| cost_factor * discount > self.values.of(node);
        let mut actions = self.discounts.iter().flat_map(|(actions, _)| actions.clone());
        actions.any(|action| self.discounts_of(action, self.max_units[action]).any(passes))
    }

    /// The campaign on twice the nodes, of which the second half are the leaves. Its costs have the cost factor.
    /// `has_spends` says whether any limit counts a discount.
    pub(crate) fn with_leaves(&self, terms: &Terms<'_>, has_spends: bool) -> Self {
        let (nodes, mut groups) = (self.nodes, vec![]);
        for (group, (actions, _)) in self.groups.iter().zip(self.spans()) {
            let is_discounted = actions.clone().any(|action| self.unit_discounts(action).is_some());
            let members = if is_discounted { self.reaching_leaves(terms, actions) } else { group.members.clone() };
            groups.push(Group { first: group.first, response: group.response.clone(), members });
        }
        let (mut tariff, mut levels) = (Tariff::new(), vec![]);
        let unit_cost = |action| {
            self.levels(terms, (action, has_spends), &mut levels);
            tariff.push(&levels)
        };
        let unit_costs = (0..self.action_count()).map(unit_cost).collect();
        tariff.constant = -terms.allowance.unwrap_or(0.0);
        let of_customers = |own: &dyn Fn(usize) -> f64| (0..nodes).map(own).collect::<Vec<_>>();
        let values = of_customers(&|node| if self.is_won(node) { 0.0 } else { self.values.of(node) });
        let baselines =
            self.baselines.as_ref().map(|own| [of_customers(&|node| own.of(node)), vec![0.0; nodes]].concat());
        Self {
            nodes: 2 * nodes,
            ids: self.ids.clone(),
            doubt: Default::default(),
            attributes: None,
            unit_costs,
            max_units: self.max_units.clone(),
            min_units: self.min_units.clone(),
            groups,
            every_node: self.every_node.clone(),
            names: Default::default(),
            strategy: None,
            values: Values::Each([vec![0.0; nodes], values].concat()),
            baselines: baselines.map(Values::Each),
            already_won: self.already_won.as_ref().map(|is_won| is_won.repeat(2)),
            discounts: vec![],
            tariff: (has_spends || !tariff.extras.is_empty()).then_some(tariff),
            budget: self.budget,
            limits: self.limits.clone(),
        }
    }

    /// The factor on an action's discounts in the objective.
    pub(super) fn scale(&self, terms: &Terms<'_>, action: usize) -> f64 {
        terms.cost_factor * (1.0 + terms.markups[self.limits.class_of(action)])
    }

    /// The actions with their own rates, and with a refund at the leaf of each holder.
    fn reaching_leaves(&self, terms: &Terms<'_>, actions: std::ops::Range<usize>) -> Members {
        let mut lists = RateLists::new();
        for action in actions {
            let (reach, scale) = (self.reach(action), self.scale(terms, action));
            let refund = |(node, discount): (usize, f64)| {
                let share = (scale * discount / self.values.of(node)).min(1.0);
                (discount * scale > 0.0).then_some(((self.nodes + node) as u32, -share))
            };
            let own = reach.nodes.iter().copied().zip(reach.rates.iter().copied());
            lists.push_sorted(own.chain(self.discounts_of(action, 1).filter_map(refund)));
        }
        Members::Unnamed(lists)
    }

    /// Replaces `levels` by an action's certain cost and by what limits count, for 1, 2, … units. Where both are in
    /// proportion to the units, the first level stands for all.
    fn levels(&self, terms: &Terms<'_>, (action, has_spends): (usize, bool), levels: &mut Vec<[f64; 2]>) {
        let (scale, most) = (self.scale(terms, action), self.max_units[action]);
        let is_covered = |(node, discount): (usize, f64)| scale * discount <= self.values.of(node);
        let is_linear =
            self.unit_discounts(action).is_none() || (!has_spends && self.discounts_of(action, most).all(is_covered));
        levels.clear();
        for units in 1..=if is_linear { 1 } else { most } {
            let fixed = f64::from(units) * self.unit_costs[action];
            let (mut cost, mut spend) = (scale * fixed, fixed);
            for (node, discount, miss) in self.holders(action, units) {
                let (won, excess) =
                    (1.0 - (1.0 - terms.reached[node]) * miss, (scale * discount - self.values.of(node)).max(0.0));
                (cost, spend) = (cost + scale * discount - excess * (1.0 - won), spend + discount * won);
            }
            let credit = if terms.allowance.is_some() { 0.0 } else { (scale - terms.cost_factor) * spend };
            levels.push([cost - credit, if has_spends { terms.cost_factor * spend } else { cost - credit }]);
        }
    }
}
