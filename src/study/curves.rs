//! Profit as the units of one action, or of one family, vary and the rest of the plan stays.

use super::plan::{Family, PricedPlan};
use crate::{Campaign, Options, Result, Solution, Solver};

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

/// How the profit of a plan changes with its main parts: what a [`Report`](crate::Report) charts.
#[derive(Debug, Clone)]
pub struct Curves {
    pub(crate) families: Vec<Curve>,
    pub(crate) actions: Vec<Curve>,
    /// The size of the sample that they come from.
    pub(crate) sets: u64,
}

#[derive(Debug, Clone)]
pub(crate) struct Curve {
    pub name: String,
    pub actions: usize,
    /// The plan's own total of units.
    pub planned: u64,
    pub levels: Vec<Level>,
}

/// The plan with another total of units on a curve's actions.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Level {
    pub units: u64,
    pub revenue: f64,
    pub cost: f64,
}

impl Solver {
    /// Estimates the curves for the page of a [`Report`](crate::Report), on a sample of their own. No limit applies.
    pub fn curves(&mut self, campaign: &Campaign, solution: &Solution, options: &Options) -> Result<Curves> {
        campaign.check_plan(&solution.plan)?;
        let plan = PricedPlan { campaign, units: &solution.plan, cost_factor: options.cost_factor };
        let sets = curve_sets(solution);
        let mut levers = plan.largest_families();
        levers.retain(|family| family.actions.len() > 1 && plan.capacity_of(&family.actions) > 0);
        levers.truncate(MOST_CHARTS);
        let family_count = levers.len();
        let alone = |action: usize| Family { name: campaign.name(action).into(), actions: vec![action] };
        levers.extend(plan.main_actions(sets, family_count == 0).into_iter().map(alone));

        let totals: Vec<_> = levers.iter().map(|lever| plan.levels(&lever.actions)).collect();
        let variants = (levers.iter().zip(&totals))
            .flat_map(|(lever, totals)| totals.iter().map(|&total| plan.with_units(&lever.actions, total)));
        let plans: Vec<_> = [plan.units.to_vec()].into_iter().chain(variants).collect();
        let revenues = self.revenues(campaign, &plans, sets, options)?;
        // This is another sample than the headline's. Scaled to agree at the plan, it still gives 0 for no plan.
        let scale = if revenues[0] > 0.0 { solution.revenue / revenues[0] } else { 1.0 };
        let mut estimates = revenues.iter().zip(&plans).skip(1);
        let curve = |(lever, totals): (&Family, Vec<u64>)| Curve {
            name: lever.name.clone(),
            actions: lever.actions.len(),
            planned: plan.units_of(&lever.actions),
            levels: (totals.into_iter().zip(&mut estimates))
                .map(|(total, (revenue, units))| Level {
                    units: total,
                    revenue: scale * revenue,
                    cost: PricedPlan { units, ..plan }.cost(),
                })
                .collect(),
        };
        let mut families: Vec<_> = levers.iter().zip(totals).map(curve).collect();
        Ok(Curves { actions: families.split_off(family_count), families, sets })
    }
}

fn curve_sets(Solution { samples, .. }: &Solution) -> u64 {
    match samples.sets {
        // Simulations tell nothing of the size of sets.
        0 => MOST_SETS / 4,
        sets => ((MEMBERS * sets as f64 / samples.members as f64) as u64).clamp(FEWEST_SETS, MOST_SETS),
    }
}

impl PricedPlan<'_> {
    /// All actions of a small campaign, else the largest. With `noisy`, also those too small to resolve.
    fn main_actions(&self, sets: u64, noisy: bool) -> Vec<usize> {
        let all = (0..self.units.len()).filter(|&action| self.campaign.max_units()[action] > 0);
        if self.units.len() <= 2 * MOST_CHARTS {
            return all.collect();
        }
        let least_cost = RESOLVED_SETS * self.campaign.total_value() / sets as f64;
        let candidates = self.largest().into_iter().chain(all.filter(|&action| self.units[action] == 0));
        candidates.filter(|&action| noisy || self.cost_of(&[action]) >= least_cost).take(MOST_CHARTS).collect()
    }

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
    use crate::{Graph, Response};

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
