//! Profit as the units of one action, or of one family, vary and the rest of the plan stays.

use super::Outcome;
use super::chart::{Chart, Mark, Point, Scale, Series};
use super::number::{amount, counted};
use super::plan::{Family, PricedPlan};
use crate::solve::revenues;
use crate::{Diffusion, Result};

/// The most charts of families, and the most of single actions.
const MOST_CHARTS: usize = 6;

/// With the plan's own level, a chart has at most 12 points.
const MOST_STEPS: u64 = 10;

const MOST_SETS: u64 = 400_000;
const FEWEST_SETS: u64 = 2_000;

/// Large sets are drawn in smaller number, so that the sample has about this many members.
const MEMBERS: f64 = 3e7;

/// One of many actions gets a chart if it costs the revenue of this many sets. Below that, its curve is noise.
const RESOLVED_SETS: f64 = 30.0;

const SIZE: (f64, f64) = (330.0, 230.0);

/// Charts with what a reader needs to know about them.
#[derive(serde::Serialize)]
pub(super) struct Curves {
    families: Vec<Chart>,
    actions: Vec<Chart>,
    over_budget: bool,
    sets: String,
}

impl Outcome<'_> {
    /// Estimates and charts the main families and actions.
    pub(super) fn curves(&self, diffusion: &Diffusion) -> Result<Curves> {
        let (plan, sets) = (self.plan(), self.curve_sets());
        let mut levers = plan.largest_families();
        levers.retain(|family| family.actions.len() > 1 && plan.capacity_of(&family.actions) > 0);
        levers.truncate(MOST_CHARTS);
        let family_count = levers.len();
        let alone = |action: usize| Family { name: &self.campaign.names()[action], actions: vec![action] };
        levers.extend(self.main_actions(sets, family_count == 0).into_iter().map(alone));

        let levels: Vec<_> = levers.iter().map(|lever| plan.levels(&lever.actions)).collect();
        let variants = levers
            .iter()
            .zip(&levels)
            .flat_map(|(lever, levels)| levels.iter().map(|&level| plan.with_units(&lever.actions, level)));
        let plans: Vec<_> = [plan.units.to_vec()].into_iter().chain(variants).collect();
        let revenues = revenues(diffusion, self.campaign, &plans, sets, self.options)?;
        // This is another sample than the headline's. Scaled to agree at the plan, it still gives 0 for no plan.
        let scale = if revenues[0] > 0.0 { self.solution.revenue / revenues[0] } else { 1.0 };
        let costs: Vec<_> = plans.iter().map(|units| PricedPlan { units, ..plan }.cost()).collect();
        let mut estimates = revenues.iter().zip(&costs).skip(1).map(|(revenue, &cost)| (scale * revenue, cost));

        let mut families: Vec<_> =
            levers.iter().zip(&levels).map(|(lever, levels)| self.chart(lever, levels, &mut estimates)).collect();
        let actions = families.split_off(family_count);
        let over_budget = costs.iter().any(|&cost| self.is_over_budget(cost));
        Ok(Curves { families, actions, over_budget, sets: counted(sets, "RR set") })
    }

    fn curve_sets(&self) -> u64 {
        let samples = self.solution.samples;
        match samples.sets {
            // Simulations tell nothing of the size of sets.
            0 => MOST_SETS / 4,
            sets => ((MEMBERS * sets as f64 / samples.members as f64) as u64).clamp(FEWEST_SETS, MOST_SETS),
        }
    }

    /// All actions of a small campaign, else the largest. With `noisy`, also those too small to resolve.
    fn main_actions(&self, sets: u64, noisy: bool) -> Vec<usize> {
        let plan = self.plan();
        let all = (0..plan.units.len()).filter(|&action| self.campaign.max_units()[action] > 0);
        if plan.units.len() <= 2 * MOST_CHARTS {
            return all.collect();
        }
        let least_cost = RESOLVED_SETS * self.campaign.total_value() / sets as f64;
        let candidates = plan.largest().into_iter().chain(all.filter(|&action| plan.units[action] == 0));
        candidates.filter(|&action| noisy || plan.cost_of(&[action]) >= least_cost).take(MOST_CHARTS).collect()
    }

    /// Takes a `(revenue, cost)` from `estimates` for each level.
    fn chart(&self, lever: &Family, levels: &[u64], estimates: impl Iterator<Item = (f64, f64)>) -> Chart {
        let planned = self.plan().units_of(&lever.actions);
        let points = levels.iter().zip(estimates).map(|(&level, (revenue, cost))| {
            let (profit, mark) = match level == planned {
                true => (self.solution.profit, Mark::Chosen),
                false => (revenue - cost, if self.is_over_budget(cost) { Mark::OverBudget } else { Mark::Plain }),
            };
            let hint = format!("{}: profit {}, cost {}", counted(level, "unit"), amount(profit), amount(cost));
            Point { x: level as f64, y: profit, mark, hint }
        });
        let (name, points) = (super::printable(lever.name), points.collect());
        let series = Series { name: name.clone(), style: "curve".into(), marker: "dot", shift: 0.0, points };
        let across = match lever.actions.len() as u64 {
            1 => "units".into(),
            actions => format!("units over its {}", counted(actions, "action")),
        };
        Chart::new(&name, SIZE, (&across, Scale::Whole), ("profit", Scale::Linear), vec![series])
    }
}

impl PricedPlan<'_> {
    fn capacity_of(&self, actions: &[usize]) -> u64 {
        actions.iter().map(|&action| u64::from(self.campaign.max_units()[action])).sum()
    }

    /// The totals of units at which to chart `actions`: from none to well past the plan's, which is among them.
    fn levels(&self, actions: &[usize]) -> Vec<u64> {
        let (planned, capacity) = (self.units_of(actions), self.capacity_of(actions));
        // Around a small plan a close view tells most, but a few units of a large family would show only noise.
        let least_top = if planned > 0 && actions.len() == 1 { 0 } else { capacity / 5 };
        let top = (2 * planned).max(least_top).max(MOST_STEPS).min(capacity);
        let mut levels: Vec<_> = (0..=MOST_STEPS).map(|step| step * top / MOST_STEPS).chain([planned]).collect();
        levels.sort_unstable();
        levels.dedup();
        levels
    }

    /// The plan with `total` units on `actions`. Units are taken evenly from the funded, or added evenly
    /// where there is room.
    fn with_units(&self, actions: &[usize], total: u64) -> Vec<u32> {
        let planned = self.units_of(actions);
        let adding = total > planned;
        let room = |action: usize| match adding {
            true => self.campaign.max_units()[action] - self.units[action],
            false => self.units[action],
        };
        let all_room = actions.iter().map(|&action| u128::from(room(action))).sum::<u128>().max(1);
        let (mut units, mut owed) = (self.units.to_vec(), 0);
        for &action in actions {
            // Each action takes the whole part of its share, and passes the remainder on.
            owed += u128::from(room(action)) * u128::from(total.abs_diff(planned));
            let change = (owed / all_room) as u32;
            owed %= all_room;
            units[action] = if adding { units[action] + change } else { units[action] - change };
        }
        units
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Campaign, Graph, Response};

    #[test]
    fn a_family_is_varied_to_exactly_each_level_and_leaves_the_rest_alone() {
        let mut campaign = Campaign::new(&Graph::from_arcs(2, [(0, 1)]).unwrap());
        for (action, most) in [3, 1, 40, 2, 7].into_iter().enumerate() {
            campaign.add_action(action.to_string(), 1.0, &Response::decay(most, 1.0).unwrap(), []).unwrap();
        }
        let (plan, family) =
            (PricedPlan { campaign: &campaign, units: &[3, 0, 11, 1, 5], cost_factor: 1.0 }, [0, 1, 2, 3]);
        for total in 0..=46 {
            let units = plan.with_units(&family, total);
            campaign.check_plan(&units).unwrap();
            assert_eq!((u64::from(units[..4].iter().sum::<u32>()), units[4]), (total, 5));
        }
        assert_eq!(plan.with_units(&family, 15), plan.units);
        assert_eq!(plan.levels(&[4]), [0, 1, 2, 3, 4, 5, 6, 7]);
        assert_eq!(plan.levels(&family), [0, 3, 6, 9, 12, 15, 18, 21, 24, 27, 30]);
    }
}
