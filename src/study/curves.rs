//! What a page shows beside a plan, above all its profit as the units of one action vary and the rest stays.

use super::is_interrupted;
use super::plan::PricedPlan;
use super::rivals::{NearTie, may_have_a_tie};
use crate::solve::Fewest;
use crate::{Campaign, Options, Outcomes, Result, Solution, Solver, Versus};
use std::time::{Duration, Instant};

const MOST_CHARTS: usize = 6;

/// With the plan's own level, a chart has at most 12 points.
const MOST_STEPS: u32 = 10;

const MOST_SETS: u64 = 400_000;
const FEWEST_SETS: u64 = 2_000;

/// Large sets are drawn in smaller number, so that the sample has about this many members.
const MEMBERS: f64 = 3e7;

/// An action gets a chart if the units on it cost the revenue of this many sets. Below that, its curve is noise.
const RESOLVED_SETS: f64 = 30.0;

/// Each further solve or estimate may take twice as long as the plan did, and this long in any case.
const LEAST_SECONDS: f64 = 20.0;

/// What the page of a [`Report`](crate::Report) shows beside the plan: how its profit changes with its main actions, how
/// one campaign may turn out, and how other plans fare.
#[derive(Debug, Clone, Default)]
pub struct Curves {
    pub(crate) by_action: Vec<Curve>,
    pub(crate) outcomes: Option<Outcomes>,
    pub(crate) network_blind: Option<Versus>,
    pub(crate) near_tie: Option<NearTie>,
    /// The parts that a limit has left no time for.
    left_off: Vec<&'static str>,
}

impl Curves {
    /// Lists the parts that a limit has left no time for, if any.
    pub(crate) fn omissions(&self) -> Option<String> {
        (!self.left_off.is_empty()).then(|| self.left_off.join("; "))
    }
}

/// The limits that all parts of a page share.
struct Limits {
    options: Options,
    deadline: Option<Instant>,
    left_off: Vec<&'static str>,
}

impl Limits {
    fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    fn are_past(&self) -> bool {
        self.time_left() == Some(Duration::ZERO) || is_interrupted(&self.options)
    }

    /// Makes a part, unless a limit has passed. One that has nothing to show after a limit is left off too.
    fn part<T>(&mut self, name: &'static str, make: impl FnOnce(&Options) -> Result<Option<T>>) -> Result<Option<T>> {
        let time_limit = self.options.time_limit.into_iter().chain(self.time_left()).min();
        let part = if self.are_past() { None } else { make(&Options { time_limit, ..self.options.clone() })? };
        if part.is_none() && self.are_past() {
            self.left_off.push(name);
        }
        Ok(part)
    }
}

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
    /// Whether it keeps all limits.
    pub is_allowed: bool,
}

impl Solver {
    /// Estimates what the page of a [`Report`](crate::Report) shows, on samples of its own.
    ///
    /// That takes up to two more solves. The time limit of `options` holds for all parts together. Those that it or an
    /// interrupt leaves no time for are left off, with a notice, and the page says so.
    pub fn curves(&mut self, campaign: &Campaign, solution: &Solution, options: &Options) -> Result<Curves> {
        campaign.check_plan(&solution.plan)?;
        let deadline = options.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        let time_limit = Some(Duration::from_secs_f64((2.0 * solution.seconds.total).max(LEAST_SECONDS)));
        let Options { algorithm, estimator, schedule, .. } = Options::default();
        // Notices about other plans would be taken for ones about this plan.
        let own = Options { algorithm, estimator, schedule, time_limit, observer: None, ..options.clone() };
        let (mut limits, mut curves) = (Limits { options: own, deadline, left_off: vec![] }, Curves::default());
        let (plan, origin) = (&solution.plan, self.workspace.diffusion().origin);
        let runs = (self.usual_runs(), Fewest::UNASKED);
        curves.outcomes = limits
            .part("how one campaign may turn out", |options| self.outcomes_within(campaign, plan, runs, options))?;
        let (priced, sets) = (PricedPlan::new(campaign, plan, options.cost_factor), curve_sets(solution));
        let charted = priced.main_actions(sets);
        // With discounts, each level would need an estimate of its cost too.
        if !charted.is_empty() && !campaign.has_discounts() {
            let chart = |options: &Options| self.action_curves(priced, solution, (&charted, sets), options);
            curves.by_action = limits.part("more or less of one action", chart)?.unwrap_or_default();
        }
        if origin.influence > 0.0 && origin.hops != Some(0) {
            let compare = |options: &Options| self.versus_network_blind(campaign, solution, options);
            curves.network_blind = limits.part("the gain over ignoring the network", compare)?;
        }
        if may_have_a_tie(solution) {
            curves.near_tie = limits
                .part("whether other plans are about as good", |options| self.near_tie(campaign, solution, options))?;
        }
        curves.left_off = limits.left_off;
        curves
            .omissions()
            .inspect(|omissions| options.notice(&format!("the run was stopped, so the page leaves off: {omissions}")));
        Ok(curves)
    }

    /// `None` if a limit halts the work.
    fn action_curves(
        &mut self,
        plan: PricedPlan<'_>,
        solution: &Solution,
        (actions, sets): (&[usize], u64),
        options: &Options,
    ) -> Result<Option<Vec<Curve>>> {
        let charted: Vec<_> = actions.iter().map(|&action| (action, plan.levels(action))).collect();
        let with = |action: usize, units| [&plan.units[..action], &[units], &plan.units[action + 1..]].concat();
        let variants = charted.iter().flat_map(|(action, levels)| levels.iter().map(|&units| with(*action, units)));
        let plans: Vec<_> = [plan.units.to_vec()].into_iter().chain(variants).collect();
        let Some(revenues) = self.revenues(plan.campaign, &plans, sets, options)? else { return Ok(None) };
        // This is another sample than the headline's. Scaled to agree at the plan, it still gives 0 for no plan.
        let scale = if revenues[0] > 0.0 { solution.revenue / revenues[0] } else { 1.0 };
        let mut estimates = revenues.iter().zip(&plans).skip(1);
        let curve = |(action, levels): (usize, Vec<u32>)| {
            let level = |(units, (revenue, variant)): (u32, (&f64, &Vec<u32>))| Level {
                units,
                revenue: scale * revenue,
                cost: PricedPlan { units: variant, ..plan }.cost(),
                is_allowed: PricedPlan { units: variant, ..plan }.keeps_limits(),
            };
            Curve { action, levels: levels.into_iter().zip(&mut estimates).map(level).collect() }
        };
        Ok(Some(charted.into_iter().map(curve).collect()))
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
