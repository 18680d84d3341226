//! A plan with its prices, and the families of its actions.

use crate::Campaign;
use rayon::prelude::*;
use std::collections::HashMap;
use std::ops::Range;

/// A plan with the names and prices of its actions. Its costs are those paid up front, without discounts.
#[derive(Clone, Copy)]
pub(crate) struct PricedPlan<'a> {
    pub campaign: &'a Campaign,
    pub units: &'a [u32],
    pub cost_factor: f64,
    /// The profit that would be lost without each action, if that is known.
    pub worth: Option<&'a [f64]>,
}

/// The actions that one entry of a campaign expands to: `discount/north` belongs to `discount`.
pub(crate) struct Family {
    pub name: String,
    pub actions: Vec<usize>,
}

/// The families in the order of their first actions. A family of one keeps its action's whole name.
pub(crate) fn families(campaign: &Campaign) -> Vec<Family> {
    let (mut families, mut places) = (Vec::<Family>::new(), HashMap::new());
    let mut add = |actions: Range<usize>| {
        let name = campaign.name(actions.start);
        let stem = name.split_once('/').map_or(&*name, |parts| parts.0);
        let place = *places.entry(stem.to_owned()).or_insert(families.len());
        if place == families.len() {
            families.push(Family { name: name.to_string(), actions: vec![] });
        }
        families[place].actions.extend(actions);
        if families[place].actions.len() > 1 {
            families[place].name = stem.into();
        }
    };
    for (actions, shared_name) in campaign.spans() {
        match shared_name {
            Some(_) => add(actions),
            None => actions.for_each(|action| add(action..action + 1)),
        }
    }
    families
}

impl<'a> PricedPlan<'a> {
    pub fn new(campaign: &'a Campaign, units: &'a [u32], cost_factor: f64) -> Self {
        Self { campaign, units, cost_factor, worth: None }
    }

    pub fn unit_cost(&self, action: usize) -> f64 {
        self.cost_factor * self.campaign.unit_costs()[action]
    }

    pub fn cost_of(&self, actions: &[usize]) -> f64 {
        actions.iter().map(|&action| self.unit_cost(action) * f64::from(self.units[action])).sum()
    }

    pub fn units_of(&self, actions: &[usize]) -> u64 {
        actions.iter().map(|&action| u64::from(self.units[action])).sum()
    }

    pub fn cost(&self) -> f64 {
        self.funded().map(|action| self.cost_of(&[action])).sum()
    }

    pub fn keeps_limits(&self) -> bool {
        let uses = self.campaign.limit_uses(self.units, self.campaign.budget(), |action| self.cost_of(&[action]));
        let has_enough = self.units.iter().zip(self.campaign.min_units()).all(|(&units, least)| units >= least);
        has_enough && !uses.iter().any(|limit| limit.is_broken())
    }

    pub fn funded(&self) -> impl Iterator<Item = usize> {
        (0..self.units.len()).filter(|&action| self.units[action] > 0)
    }

    /// The funded actions by falling worth, or else by falling cost.
    pub fn ranked(&self) -> Vec<usize> {
        let size = |action: usize| self.worth.map_or_else(|| self.cost_of(&[action]), |worth| worth[action]);
        let mut actions: Vec<_> = self.funded().collect();
        actions.par_sort_by(|&a, &b| size(b).total_cmp(&size(a)));
        actions
    }

    /// The families, the most costly first.
    pub fn largest_families(&self) -> Vec<Family> {
        let mut families = families(self.campaign);
        families.sort_by(|a, b| self.cost_of(&b.actions).total_cmp(&self.cost_of(&a.actions)));
        families
    }
}
