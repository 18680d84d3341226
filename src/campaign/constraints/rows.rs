//! The limits as rows, and what one action's units use of them and cost at their multipliers.

use super::{CHUNK, Constraints, Limit};
use crate::campaign::limits::{StatedLimit, Usage};
use crate::campaign::{Campaign, LimitUse, Measure, Values};
use rayon::prelude::*;

pub(super) struct Rows<'a> {
    shared: Vec<Limit>,
    /// The limits on each node, with their maxima.
    own: Vec<(Limit, &'a Values)>,
    /// For each of the campaign's classes of actions: its limits of either kind.
    classes: Vec<[Vec<u32>; 2]>,
    single: Option<Limit>,
    /// For each stated limit, whether it is one of `own`.
    is_own: Vec<bool>,
}

/// An action, with what finds its rows.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Item {
    action: u32,
    pub class: u32,
    /// Which of the nodes' own rows are its, if any are. That is its node, unless a list of slack leaves nodes out.
    pub node: u32,
}

impl Item {
    pub(crate) fn action(&self) -> usize {
        self.action as usize
    }
}

/// What multipliers charge an action: for each of its cost, for each unit, and for having any.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Price {
    pub per_cost: f64,
    pub per_unit: f64,
    pub per_funded: f64,
}

/// What the actions of a class have in common.
#[derive(Clone, Copy)]
struct Common {
    /// The millionths that divide all costs, which is 0 if all are 0.
    divisor: Option<u64>,
    most_units: u32,
    is_used: bool,
}

impl Common {
    const NONE: Self = Self { divisor: Some(0), most_units: 0, is_used: false };
    const MILLIONTHS: f64 = 1e6;

    fn of(cost: f64, most_units: u32) -> Self {
        let scaled = cost * Self::MILLIONTHS;
        let is_whole = scaled <= 1e15 && (scaled - scaled.round()).abs() <= 1e-15 * scaled;
        Self { divisor: is_whole.then_some(scaled.round() as u64), most_units, is_used: true }
    }

    fn with(self, other: Self) -> Self {
        let divisor = self.divisor.zip(other.divisor).map(|(mut divisor, mut rest)| {
            while rest > 0 {
                (divisor, rest) = (rest, divisor % rest);
            }
            divisor
        });
        Self { divisor, most_units: self.most_units.max(other.most_units), is_used: self.is_used || other.is_used }
    }

    /// A budget, less what no plan can spend because all costs are multiples of one decimal amount.
    /// A bound on the optimum would otherwise credit that remainder with a fraction of a unit.
    fn spendable(self, cost_factor: f64, budget: f64) -> f64 {
        let step = self.divisor.unwrap_or(0) as f64 / Self::MILLIONTHS * cost_factor;
        if step > 0.0 { budget.min((budget / step * (1.0 + 1e-12)).floor() * step) } else { budget }
    }
}

impl<'a> Rows<'a> {
    /// One limit on all actions.
    pub(super) fn only(limit: Limit) -> Self {
        let (shared, classes) = (vec![limit], vec![[vec![0], vec![]]]);
        Self { shared, own: vec![], classes, single: Some(limit), is_own: vec![] }
    }

    pub(super) fn of(campaign: &'a Campaign, cost_factor: f64, budget: Option<f64>) -> Self {
        let (stated, mean_value) = (campaign.limits(), campaign.total_value() / campaign.node_count() as f64);
        let by_class = match budget.is_some() || !stated.list.is_empty() {
            true => common_by_class(campaign),
            false => vec![Common::NONE],
        };
        let mut by_limit = vec![Common::NONE; stated.list.len()];
        for (limits, &common) in stated.classes.iter().zip(&by_class) {
            limits.iter().for_each(|&limit| by_limit[limit as usize] = by_limit[limit as usize].with(common));
        }
        let row = |measure, max: f64, common: Common| match measure {
            Measure::Cost => Limit::on_cost(common.spendable(cost_factor, max) * LimitUse::TOLERANCE),
            Measure::Funded if common.most_units > 1 => Limit::on_funded(max.floor(), mean_value),
            _ => Limit::on_units(max.floor(), mean_value),
        };
        let (mut shared, mut own, mut numbers) = (vec![], vec![], vec![]);
        for (StatedLimit { measure, max, each_node, .. }, &common) in stated.list.iter().zip(&by_limit) {
            numbers.push(if *each_node { own.len() } else { shared.len() } as u32);
            match each_node {
                true => own.push((row(*measure, 0.0, common), max)),
                false => shared.push(row(*measure, max.of(0), common)),
            }
        }
        let (is_own, of_budget) =
            (Vec::from_iter(stated.list.iter().map(|limit| limit.each_node)), shared.len() as u32);
        shared.extend(budget.map(|max| row(Measure::Cost, max, by_class.iter().fold(Common::NONE, |a, &b| a.with(b)))));
        let class = |limits: &Vec<u32>| {
            let mut class = [Vec::from_iter(budget.map(|_| of_budget)), vec![]];
            limits.iter().for_each(|&limit| class[usize::from(is_own[limit as usize])].push(numbers[limit as usize]));
            class
        };
        let classes: Vec<_> = stated.classes.iter().map(class).collect();
        let covers_all = || classes.iter().zip(&by_class).all(|(class, common)| !common.is_used || class[0].len() == 1);
        let single = match (&shared[..], own.is_empty()) {
            _ if campaign.tariff().is_some() => None,
            ([], true) => Some(Limit::on_cost(f64::INFINITY)),
            (&[limit], true) if limit.per_funded == 0.0 && covers_all() => Some(limit),
            _ => None,
        };
        Self { shared, own, classes, single, is_own }
    }

    pub(super) fn slack(&self, Usage { cost, by_limit }: Usage) -> Vec<f64> {
        let of_kind = |own| by_limit.iter().zip(&self.is_own).filter(move |pair| *pair.1 == own).map(|pair| pair.0);
        let used = of_kind(false).map(|sums| sums[0].value).chain([cost]);
        let mut slack: Vec<_> = self.shared.iter().zip(used).map(|(limit, used)| limit.max - used).collect();
        let own: Vec<_> = of_kind(true).zip(&self.own).collect();
        let nodes = own.first().map_or(0, |first| first.0.len());
        slack.reserve_exact(nodes * own.len());
        for node in 0..nodes {
            slack.extend(own.iter().map(|(sums, (_, max))| max.of(node) * LimitUse::TOLERANCE - sums[node].value));
        }
        slack
    }
}

fn common_by_class(campaign: &Campaign) -> Vec<Common> {
    let (stated, costs, units) = (campaign.limits(), campaign.unit_costs(), campaign.max_units());
    let none = || vec![Common::NONE; stated.classes.len()];
    let add = |mut all: Vec<Common>, action: usize| {
        let common = &mut all[stated.class_of(action)];
        let own = Common::of(campaign.tariff().map_or(costs, |tariff| &tariff.unit_spends)[action], units[action]);
        let has_extras = campaign.tariff().is_some_and(|tariff| tariff.extras(action, u32::MAX)[1] != 0.0);
        let has_extras = has_extras || campaign.unit_discounts(action).is_some();
        *common = common.with(Common { divisor: own.divisor.filter(|_| !has_extras), ..own });
        all
    };
    let parts = (0..costs.len()).into_par_iter().with_min_len(CHUNK).fold(none, add);
    parts.reduce(none, |a, b| a.into_iter().zip(b).map(|(a, b)| a.with(b)).collect())
}

impl Constraints<'_> {
    /// The shared limits.
    pub(crate) fn limits(&self) -> &[Limit] {
        &self.rows.shared
    }

    pub(crate) fn is_limited(&self) -> bool {
        !self.rows.shared.is_empty() || !self.rows.own.is_empty()
    }

    /// The only limit, if it is linear and counts every action. With no limit at all, one that has no maximum.
    pub(crate) fn single(&self) -> Option<Limit> {
        self.rows.single
    }

    /// Whether every cost and usage is in proportion to the units, and no node has limits of its own.
    pub(crate) fn is_linear(&self) -> bool {
        !self.has_tariff() && self.rows.own.is_empty() && self.rows.shared.iter().all(|limit| limit.per_funded == 0.0)
    }

    pub(crate) fn class_count(&self) -> usize {
        self.rows.classes.len()
    }

    #[inline]
    pub(crate) fn item(&self, action: usize) -> Item {
        let mut item = Item { action: action as u32, class: self.campaign.limits().class_of(action) as u32, node: 0 };
        if self.has_node_rows(item) {
            item.node = self.campaign.reach(action).nodes[0];
        }
        item
    }

    #[inline]
    pub(crate) fn has_node_rows(&self, item: Item) -> bool {
        !self.rows.classes[item.class as usize][1].is_empty()
    }

    /// Whether any limit counts the cost of a class of actions.
    pub(crate) fn limits_cost(&self, class: u32) -> bool {
        self.rows(Item { action: 0, class, node: 0 }).any(|(_, limit)| limit.per_cost > 0.0)
    }

    /// The shared rows of a class of actions.
    #[inline]
    pub(crate) fn shared_rows(&self, class: u32) -> impl Iterator<Item = (usize, &Limit)> {
        self.rows.classes[class as usize][0].iter().map(|&row| (row as usize, &self.rows.shared[row as usize]))
    }

    /// An action's rows among those of its node, which are counted from 0.
    #[inline]
    pub(super) fn node_rows(&self, item: Item) -> impl Iterator<Item = (usize, &Limit)> {
        self.rows.classes[item.class as usize][1].iter().map(|&row| (row as usize, &self.rows.own[row as usize].0))
    }

    /// The rows that the node of an action has to itself.
    pub(crate) fn rows_of_node(&self, item: Item) -> std::ops::Range<usize> {
        let first = self.rows.shared.len() + item.node as usize * self.rows.own.len();
        first..first + self.rows.own.len()
    }

    #[inline]
    pub(crate) fn rows(&self, item: Item) -> impl Iterator<Item = (usize, &Limit)> {
        let first = self.rows_of_node(item).start;
        self.shared_rows(item.class).chain(self.node_rows(item).map(move |(row, limit)| (first + row, limit)))
    }

    /// The limit of a row. That of a node has no maximum here, since slack stands for it.
    pub(crate) fn limit(&self, row: usize) -> &Limit {
        let own = || &self.rows.own[(row - self.rows.shared.len()) % self.rows.own.len()].0;
        self.rows.shared.get(row).unwrap_or_else(own)
    }

    /// What an action uses of a limit by going from some units to others.
    #[inline]
    pub(crate) fn usage(&self, limit: &Limit, item: Item, [from, to]: [u32; 2]) -> f64 {
        let (action, units) = (item.action(), f64::from(to) - f64::from(from));
        let spend = self.unit_spend(action) * units + (self.extras(action, to)[1] - self.extras(action, from)[1]);
        limit.usage(spend, units, f64::from(to > 0) - f64::from(from > 0))
    }

    /// The least that each unit of an action uses of a limit.
    pub(crate) fn unit_usage(&self, limit: &Limit, action: usize) -> f64 {
        limit.usage(self.unit_spend(action), 1.0, 0.0)
    }

    pub(crate) fn uses_limits(&self, item: Item) -> bool {
        self.rows(item).any(|(_, limit)| self.usage(limit, item, [0, 1]) > 0.0)
    }

    #[inline]
    pub(crate) fn fits(&self, slack: &[f64], item: Item, units: [u32; 2]) -> bool {
        self.rows(item).all(|(row, limit)| self.usage(limit, item, units) <= slack[row])
    }

    #[inline]
    pub(crate) fn take(&self, slack: &mut [f64], item: Item, units: [u32; 2]) {
        self.rows(item).for_each(|(row, limit)| slack[row] -= self.usage(limit, item, units));
    }

    /// The most units that fit for an action that has `from`. It errs upwards, so that no feasible plan leaves a box.
    pub(crate) fn most_units(&self, slack: &[f64], item: Item, from: u32) -> u32 {
        /// Makes up for what a difference of sums of costs has lost.
        const TOLERANCE: f64 = 1e-13;
        let more = |(row, limit): (usize, &Limit)| {
            let slack = slack[row] + TOLERANCE * limit.max.max(slack[row]) - limit.per_funded * f64::from(from == 0);
            match self.unit_usage(limit, item.action()) {
                0.0 if slack >= 0.0 || from > 0 => u32::MAX,
                each => (slack / each) as u32,
            }
        };
        from.saturating_add(self.rows(item).map(more).min().unwrap_or(u32::MAX))
    }

    /// The price of some rows at their multipliers.
    #[inline]
    pub(crate) fn price<'l>(rows: impl Iterator<Item = (usize, &'l Limit)>, multipliers: &[f64]) -> Price {
        rows.fold(Price::default(), |sum, (row, limit)| Price {
            per_cost: sum.per_cost + multipliers[row] * limit.per_cost,
            per_unit: sum.per_unit + multipliers[row] * limit.per_unit,
            per_funded: sum.per_funded + multipliers[row] * limit.per_funded,
        })
    }

    /// The cost of a unit in the Lagrangian: its own, plus what its price charges for every unit.
    #[inline]
    pub(crate) fn priced_unit(&self, action: usize, price: Price) -> f64 {
        self.unit_costs[action] + price.per_cost * self.unit_spend(action) + price.per_unit
    }

    /// The rest of the priced cost of so many units, which never falls as they grow.
    #[inline]
    pub(crate) fn surcharge(&self, action: usize, price: Price, units: u32) -> f64 {
        let [cost, spend] = self.extras(action, units);
        cost + price.per_cost * spend + if units > 0 { price.per_funded } else { 0.0 }
    }

    /// The whole priced cost of going from some units to others.
    #[inline]
    pub(crate) fn priced_cost(&self, action: usize, price: Price, [from, to]: [u32; 2]) -> f64 {
        let linear = self.priced_unit(action, price) * (f64::from(to) - f64::from(from));
        linear + self.surcharge(action, price, to) - self.surcharge(action, price, from)
    }

    /// Weights that make one surrogate limit of so many rows, for greedy to rank by. They follow the multipliers of the
    /// shared ones. A single limit has the weight 1, so that profit over usage is the multiplier at which a unit just pays.
    pub(crate) fn surrogate(&self, multipliers: &[f64], rows: usize) -> Vec<f64> {
        let weight = |row| self.limit(row).weight(multipliers.get(row).copied().unwrap_or(0.0));
        if self.single().is_some() { vec![1.0; rows] } else { (0..rows).map(weight).collect() }
    }

    /// What an action uses of the surrogate limit by going from some units to others.
    pub(crate) fn surrogate_usage(&self, weights: &[f64], item: Item, units: [u32; 2]) -> f64 {
        self.rows(item).map(|(row, limit)| weights[row] * self.usage(limit, item, units)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::Common;
    use approx::assert_relative_eq;

    fn spendable(costs: &[f64], cost_factor: f64, budget: f64) -> f64 {
        costs.iter().fold(Common::NONE, |all, &cost| all.with(Common::of(cost, 1))).spendable(cost_factor, budget)
    }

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
