//! Profit as the units of one action vary and the rest of the plan stays.

use super::plan::PricedPlan;
use crate::{Campaign, Options, Result, Solution, Solver};

const MOST_CHARTS: usize = 6;

/// With the plan's own level, a chart has at most 12 points.
const MOST_STEPS: u32 = 10;

const MOST_SETS: u64 = 400_000;
const FEWEST_SETS: u64 = 2_000;

/// Large sets are drawn in smaller number, so that the sample has about this many members.
const MEMBERS: f64 = 3e7;

/// An action gets a chart if the units on it cost the revenue of this many sets. Below that, its curve is noise.
const RESOLVED_SETS: f64 = 30.0;

/// How the profit of a plan changes with its main actions: what a [`Report`](crate::Report) charts.
#[derive(Debug, Clone, Default)]
pub struct Curves(pub(crate) Vec<Curve>);

#[derive(Debug, Clone)]
pub(crate) struct Curve {
    pub action: usize,
    pub levels: Vec<Level>,
}

/// The plan with other units of a curve's action.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Level {
    pub units: u32,
    pub revenue: f64,
    pub cost: f64,
}

impl Solver {
    /// Estimates the curves for the page of a [`Report`](crate::Report), on a sample of their own. No limit applies.
    pub fn curves(&mut self, campaign: &Campaign, solution: &Solution, options: &Options) -> Result<Curves> {
        campaign.check_plan(&solution.plan)?;
        let (plan, sets) = (PricedPlan::new(campaign, &solution.plan, options.cost_factor), curve_sets(solution));
        let charted: Vec<_> = plan.main_actions(sets).into_iter().map(|action| (action, plan.levels(action))).collect();
        if charted.is_empty() {
            return Ok(Curves::default());
        }
        let with = |action: usize, units| [&plan.units[..action], &[units], &plan.units[action + 1..]].concat();
        let variants = charted.iter().flat_map(|(action, levels)| levels.iter().map(|&units| with(*action, units)));
        let plans: Vec<_> = [plan.units.to_vec()].into_iter().chain(variants).collect();
        let revenues = self.revenues(campaign, &plans, sets, options)?;
        // This is another sample than the headline's. Scaled to agree at the plan, it still gives 0 for no plan.
        let scale = if revenues[0] > 0.0 { solution.revenue / revenues[0] } else { 1.0 };
        let mut estimates = revenues.iter().zip(&plans).skip(1);
        let curve = |(action, levels): (usize, Vec<u32>)| {
            let level = |(units, (revenue, variant)): (u32, (&f64, &Vec<u32>))| Level {
                units,
                revenue: scale * revenue,
                cost: PricedPlan { units: variant, ..plan }.cost(),
            };
            Curve { action, levels: levels.into_iter().zip(&mut estimates).map(level).collect() }
        };
        Ok(Curves(charted.into_iter().map(curve).collect()))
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
    /// The costliest actions whose curves tell more than their worth does. One person's offer is too small a part of
    /// a plan for that, and an action of one unit has no curve.
    fn main_actions(&self, sets: u64) -> Vec<usize> {
        let least_cost = RESOLVED_SETS * self.campaign.total_value() / sets as f64;
        let tells = |&action: &usize| {
            let top = self.levels(action).pop().unwrap_or(0);
            top > 1 && self.unit_cost(action) * f64::from(top) >= least_cost
        };
        let broad = self.campaign.spans().filter(|span| span.1.is_none()).flat_map(|span| span.0);
        let mut actions: Vec<_> = broad.filter(tells).collect();
        actions.sort_by(|&a, &b| self.cost_of(&[b]).total_cmp(&self.cost_of(&[a])));
        actions.truncate(MOST_CHARTS);
        actions
    }

    /// The units at which to chart an action: from none to well past the plan's, which are among them.
    fn levels(&self, action: usize) -> Vec<u32> {
        let (planned, most) = (self.units[action], self.campaign.max_units()[action]);
        let top = (2 * planned).max(MOST_STEPS).min(most);
        let mut levels: Vec<_> = (0..=MOST_STEPS).map(|step| step * top / MOST_STEPS).chain([planned]).collect();
        levels.sort_unstable();
        levels.dedup();
        levels
    }
}
