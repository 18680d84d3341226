//! What a plan may be and what it costs: the box of plans, costs, limits, feasibility and rounding.
//!
//! Searches and bounds ask here, and never read a budget themselves. Nothing here knows of sets.
//!
//! Each limit is a *row*, as in a linear program, and a limit on each node is a row for each. Lists of slack and of
//! multipliers are by row: first the *shared* limits, with the budget as their last, and then the nodes' own.

mod choices;
mod limit;
mod round;
mod rows;

pub(crate) use limit::Limit;
pub(crate) use round::{Fraction, Room};
pub(crate) use rows::{Item, Price};

use super::leaves::Tariff;
use super::limits::Sum;
use super::{Campaign, LimitUse};
use crate::lattice::Bounds;
use crate::{Error, Result};
use rayon::prelude::*;
use rows::Rows;

/// The actions that a thread takes at a time.
pub(crate) const CHUNK: usize = 1 << 14;

pub(crate) struct Constraints<'a> {
    campaign: &'a Campaign,
    /// With the cost factor.
    unit_costs: Vec<f64>,
    tariff: Option<&'a Tariff>,
    pub budget: Option<f64>,
    rows: Rows<'a>,
}

impl<'a> Constraints<'a> {
    /// With this budget in place of the campaign's.
    pub(crate) fn new(campaign: &'a Campaign, cost_factor: f64, budget: Option<f64>) -> Self {
        let unit_costs = campaign.unit_costs().par_iter().with_min_len(CHUNK).map(|cost| cost * cost_factor).collect();
        Self { campaign, unit_costs, tariff: campaign.tariff(), budget, rows: Rows::of(campaign, cost_factor, budget) }
    }

    /// Gives a campaign without limits one on the units of all actions.
    pub(crate) fn limit_units(&mut self, max: usize) {
        self.rows = Rows::only(Limit::on_units(max as f64, 1.0));
    }

    pub(crate) fn unit_cost(&self, action: usize) -> f64 {
        self.unit_costs[action]
    }

    /// The cost of the cheapest unit that is not free, or infinity.
    pub(crate) fn cheapest(&self) -> f64 {
        let costs = self.unit_costs.par_iter().with_min_len(CHUNK).copied();
        costs.filter(|&cost| cost > 0.0).reduce(|| f64::INFINITY, f64::min)
    }

    /// The cost of so many units of an action.
    #[inline]
    pub(crate) fn cost_of(&self, action: usize, units: u32) -> f64 {
        self.unit_costs[action] * f64::from(units) + self.extras(action, units)[0]
    }

    /// What limits on cost count for them. Only with discounts is that not their cost.
    #[inline]
    pub(crate) fn spend_of(&self, action: usize, units: u32) -> f64 {
        self.unit_spend(action) * f64::from(units) + self.extras(action, units)[1]
    }

    #[inline]
    fn unit_spend(&self, action: usize) -> f64 {
        self.tariff.map_or(&self.unit_costs, |tariff| &tariff.unit_spends)[action]
    }

    #[inline]
    fn extras(&self, action: usize, units: u32) -> [f64; 2] {
        self.tariff.map_or([0.0; 2], |tariff| tariff.extras(action, units))
    }

    /// Whether a level's cost and what limits count of it are anything but its units times the unit cost.
    pub(crate) fn has_tariff(&self) -> bool {
        self.tariff.is_some()
    }

    pub(crate) fn cost(&self, plan: &[u32]) -> f64 {
        let part = |(chunk, plan): (usize, &[u32])| {
            Sum::of((chunk * CHUNK..).zip(plan).map(|(action, &units)| self.cost_of(action, units)))
        };
        let of_actions = match plan.len() {
            ..=CHUNK => part((0, plan)),
            _ => Sum::of(plan.par_chunks(CHUNK).enumerate().map(part).collect::<Vec<_>>()),
        };
        of_actions + self.tariff.map_or(0.0, |tariff| tariff.constant)
    }

    /// By row: what a plan leaves of it. Negative if it breaks it.
    pub(crate) fn slack(&self, plan: &[u32]) -> Vec<f64> {
        match self.single() {
            Some(limit) if !limit.exists() => vec![],
            Some(limit) if limit.per_cost > 0.0 => vec![limit.max - self.cost(plan)],
            Some(limit) => vec![limit.max - plan.iter().map(|&units| u64::from(units)).sum::<u64>() as f64],
            None => self.rows.slack(self.campaign.usage(plan, |action| self.spend_of(action, plan[action]))),
        }
    }

    /// By row: the most that a plan may use.
    pub(crate) fn maxima(&self) -> Vec<f64> {
        self.slack(&vec![0; self.unit_costs.len()])
    }

    pub(crate) fn allows(&self, plan: &[u32]) -> bool {
        self.slack(plan).iter().all(|&slack| slack >= 0.0)
    }

    /// What a plan uses of each limit as it was stated.
    pub(crate) fn uses(&self, plan: &[u32]) -> Vec<LimitUse> {
        self.campaign.limit_uses(plan, self.budget, |action| self.spend_of(action, plan[action]))
    }

    /// Gives each shared limit of `uses` its multiplier.
    pub(crate) fn set_shadow_prices(&self, uses: &mut [LimitUse], multipliers: &[f64]) {
        let (stated, budget) = multipliers.split_at(self.limits().len() - usize::from(self.budget.is_some()));
        for (own, &multiplier) in uses.iter_mut().filter(|own| !own.each_node).zip(budget.iter().chain(stated)) {
            (own.shadow_price, own.binds) = (Some(multiplier), own.binds || multiplier > 0.0);
        }
    }

    /// Fails if no plan keeps all limits. Usage never falls when units are added, so the smallest plan decides.
    pub(crate) fn check_feasible(&self) -> Result<()> {
        /// The most limits that the message names.
        const NAMED: usize = 5;
        let uses = if self.campaign.has_min_units() { self.uses(&self.campaign.min_units()) } else { vec![] };
        let describe = |own: &LimitUse| format!("{:?} ({} of at most {})", own.name, own.used as f32, own.max);
        let mut broken: Vec<_> = uses.iter().filter(|own| own.is_broken()).map(describe).collect();
        if broken.len() > NAMED {
            broken.splice(NAMED.., [format!("{} more", broken.len() - NAMED)]);
        }
        match broken.is_empty() {
            true => Ok(()),
            false => Err(Error::input(
                format!("no plan keeps every limit: `min_units` alone break {}", broken.join(", ")),
                "raise those limits, or lower `min_units`",
            )),
        }
    }

    fn reaches_nobody(&self, action: usize) -> bool {
        self.campaign.is_product() && self.campaign.reach(action).nodes.is_empty()
    }

    /// A box that holds an optimum, when no plan's revenue passes `value`. It leaves out the units that reach nobody,
    /// break a limit, or cost more than that. Its floor has all units that cost nothing and use no limit.
    pub(crate) fn candidates(&self, value: f64) -> Bounds {
        let mut low = self.campaign.min_units();
        let slack = self.slack(&low);
        let most = |(action, low): (usize, &mut u32)| {
            if value == 0.0 || self.reaches_nobody(action) {
                return *low;
            }
            let (item, most) = (self.item(action), self.campaign.max_units()[action]);
            let paying = low.saturating_add((value / self.unit_costs[action]) as u32);
            let high = most.min(paying).min(self.most_units(&slack, item, *low));
            if self.cost_of(action, most) == 0.0 && !self.uses_limits(item) {
                *low = high;
            }
            high
        };
        let high = low.par_iter_mut().enumerate().with_min_len(CHUNK).map(most).collect();
        Bounds::new(low, high).expect("no action has fewer units than its floor")
    }

    /// The box between two corners, less the levels that break a limit. `None` if its floor does, or if it is empty.
    pub(crate) fn box_between(&self, low: Vec<u32>, mut high: Vec<u32>) -> Option<Bounds> {
        let slack = self.slack(&low);
        for action in (0..low.len()).filter(|_| self.is_limited()) {
            high[action] = high[action].min(self.most_units(&slack, self.item(action), low[action]));
        }
        Bounds::new(low, high).filter(|_| slack.iter().all(|&slack| slack >= 0.0))
    }

    /// Adds the units that cost nothing, as far as the campaign's limits leave room. A sample may have missed their gain.
    pub(crate) fn add_free_units(&self, plan: &mut [u32]) {
        // Where a limit counts discounts, a free unit can make more of them due.
        if self.campaign.limits().list.is_empty() || self.has_tariff() {
            return;
        }
        let mut slack = None;
        for (action, &most) in self.campaign.max_units().iter().enumerate() {
            if self.cost_of(action, most) == 0.0 && !self.reaches_nobody(action) {
                let (slack, item) = (slack.get_or_insert_with(|| self.slack(plan)), self.item(action));
                let units = [plan[action], most.min(self.most_units(slack, item, plan[action]))];
                self.take(slack, item, units);
                plan[action] = units[1];
            }
        }
    }
}
