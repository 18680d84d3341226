//! The public face of solving.

use super::call::{Call, stop_of};
use super::evaluate::many_plans;
use super::policy::Neighbour;
use super::problem::Problem;
use super::rounds::Judged;
use super::rounds::schedule::{self, Choice};
use super::{Options, Solution, recast};
use crate::backend::Workspace;
use crate::{Campaign, Diffusion, LimitUse, Result};
use std::sync::Arc;

/// Finds the most profitable plan, and proves how close to the optimum it is.
///
/// This is [`Solver::solve`] on a solver of its own.
pub fn solve(diffusion: &Diffusion, campaign: &Campaign, options: &Options) -> Result<Solution> {
    Solver::new(diffusion).solve(campaign, options)
}

/// Estimates the profit of a given plan.
///
/// This is [`Solver::evaluate`] on a solver of its own.
pub fn evaluate(diffusion: &Diffusion, campaign: &Campaign, plan: &[u32], options: &Options) -> Result<Solution> {
    Solver::new(diffusion).evaluate(campaign, plan, options)
}

/// Answers one question after another about a network.
///
/// The first call that needs a GPU opens it and uploads the model. It stays open while calls ask for the same
/// [`backend`](Options::backend) and [`adapter`](Options::adapter). Stored samples serve later solves with the same
/// [`seed`](Options::seed) and campaign. None of that changes an answer. Limits and progress belong to each call.
///
/// ```
/// use profitmax::{Campaign, Diffusion, Graph, Model, Options, Solver, Weights};
///
/// let graph = Graph::synthetic(1000, 8000, 0)?;
/// let mut solver = Solver::new(&Diffusion::new(&graph, Model::IndependentCascade, Weights::WeightedCascade)?);
/// let (campaign, mut options) = (Campaign::try_paper(&graph)?, Options::default());
/// let best = solver.solve(&campaign, &options)?;
///
/// options.cost_factor = 1.5;
/// assert!(solver.evaluate(&campaign, &best.plan, &options)?.profit < best.profit);
/// # Ok::<(), profitmax::Error>(())
/// ```
pub struct Solver {
    pub(crate) workspace: Workspace,
}

impl Solver {
    /// A solver for this model, whose tables it shares. It opens no device yet.
    pub fn new(diffusion: &Diffusion) -> Self {
        Self { workspace: Workspace::new(diffusion) }
    }

    /// Finds the most profitable plan, and proves how close to the optimum it is.
    ///
    /// It always ends with a plan and bounds that hold. [`Certificate::stopped_by`](crate::Certificate::stopped_by)
    /// says why it ended.
    pub fn solve(&mut self, campaign: &Campaign, options: &Options) -> Result<Solution> {
        Ok(self.solve_near(campaign, campaign.budget(), None, options)?.0)
    }

    /// Solves within `budget`, from the plan of a `neighbour`, and returns what a next solve can start from too.
    ///
    /// The neighbour must have had another seed, and its plan must be within the budget.
    pub(crate) fn solve_near(
        &mut self,
        campaign: &Campaign,
        budget: Option<f64>,
        neighbour: Option<&Neighbour>,
        options: &Options,
    ) -> Result<(Solution, Neighbour)> {
        let diffusion = self.workspace.diffusion().clone();
        in_the_pool(|| {
            let problem = Problem::within(&diffusion, campaign, options.cost_factor, budget);
            if let Some(solved) = recast::solve(self, &problem, neighbour, options)? {
                return Ok(solved);
            }
            let mut rounds = schedule::set_up(&mut self.workspace, &problem, options, neighbour)?;
            let judged = schedule::follow(&mut rounds)?;
            let (sets, Judged { chosen, estimate, certificate, .. }) = (judged.sets(), judged);
            let chosen = Arc::unwrap_or_clone(chosen);
            let next = Neighbour::after(&rounds.methods, rounds.method.handover(&chosen.plan), sets);
            let mut solution = Solution {
                certificate: Some(certificate),
                cut_short: Some(certificate.stopped_by).filter(|stop| stop.is_limit()),
                pruning: chosen.pruning,
                schedule: chosen.sizes,
                algorithm: Some(options.algorithm),
                methods: rounds.methods,
                ..rounds.call.finish(chosen.plan, estimate, None)?
            };
            problem.constraints.set_shadow_prices(&mut solution.limits, &next.multipliers);
            Ok((solution, next))
        })
    }

    /// Estimates the profit of a given plan.
    ///
    /// It samples until `precision` is met, unless the schedule is fixed or the estimator is Monte Carlo. If a
    /// limit stops it sooner, [`Solution::cut_short`] says so, and the interval is that of the samples in hand.
    pub fn evaluate(&mut self, campaign: &Campaign, plan: &[u32], options: &Options) -> Result<Solution> {
        campaign.check_plan(plan)?;
        let problem = Problem::new(self.workspace.diffusion(), campaign, options.cost_factor);
        let solution = self.price(&problem, plan, None, options)?;
        breaches(campaign, &solution).iter().for_each(|breach| options.notice(breach));
        Ok(solution)
    }

    /// Runs the algorithm of `options` alone, and draws every set anew, so that its time is its own.
    pub(crate) fn choose(&mut self, campaign: &Campaign, options: &Options) -> Result<Choice> {
        self.workspace.forget();
        let problem = Problem::new(self.workspace.diffusion(), campaign, options.cost_factor);
        in_the_pool(|| schedule::choose_only(&mut schedule::set_up(&mut self.workspace, &problem, options, None)?))
    }

    /// The revenue of each plan on one sample of `sets` sets that no algorithm sees. `None` if a limit halts the work.
    pub(crate) fn revenues(
        &mut self,
        campaign: &Campaign,
        plans: &[Vec<u32>],
        sets: u64,
        options: &Options,
    ) -> Result<Option<Vec<f64>>> {
        plans.iter().try_for_each(|plan| campaign.check_plan(plan))?;
        let problem = Problem::new(self.workspace.diffusion(), campaign, options.cost_factor);
        let revenues = many_plans(&mut Call::new(&mut self.workspace, &problem, options)?, plans, sets);
        revenues.map(Some).or_else(|halt| stop_of(halt).map(|_| None))
    }
}

/// What a given plan does that a solve would not be allowed to.
fn breaches(campaign: &Campaign, solution @ Solution { plan, limits, .. }: &Solution) -> Vec<String> {
    /// The most limits that get a notice each.
    const NAMED: usize = 5;
    // A report has its own notice about the budget.
    let stated = limits.iter().skip(campaign.budget().iter().len());
    let broken = stated.filter(|own| solution.breaks(own));
    let describe = |own: &LimitUse| {
        let (used, place) = (own.used as f32, if own.each_node { " at some node" } else { "" });
        format!("the plan breaks the limit {:?}{place}: it uses {used} of at most {}", own.name, own.max)
    };
    let mut notices: Vec<_> = broken.map(describe).collect();
    if notices.len() > NAMED {
        notices.splice(NAMED.., [format!("the plan breaks {} more limits", notices.len() - NAMED)]);
    }
    let least = if campaign.has_min_units() { campaign.min_units() } else { vec![] };
    let mut short = (0..least.len()).filter(|&action| plan[action] < least[action]);
    if let Some(first) = short.next() {
        let others = Some(short.count()).filter(|&count| count > 0).map(|count| format!(" and {count} more"));
        notices.push(format!(
            "the plan has fewer than the min_units of {:?}{}",
            campaign.name(first),
            others.unwrap_or_default()
        ));
    }
    notices
}

/// Runs `work` on a thread of the current pool. A solve has many short parallel passes, and from outside the pool each
/// would wait for a thread to wake, and then for its own to wake again.
pub(super) fn in_the_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    rayon::scope(|_| work())
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solver").field("diffusion", self.workspace.diffusion()).finish_non_exhaustive()
    }
}
