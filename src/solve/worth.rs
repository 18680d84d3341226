//! The profit that a plan would lose without each of its actions.

use super::call::{Call, stop_of};
use super::estimate::columns;
use super::problem::Problem;
use super::solver::in_the_pool;
use super::stream::Stream;
use super::{Options, Solution, Solver};
use crate::backend::Workspace;
use crate::backend::losses::Losses;
use crate::backend::source::Span;
use crate::campaign::leaves::Terms;
use crate::{Backend, Campaign, Result};

/// The members that are drawn at a time. The first batch is drawn whatever the limits.
const BATCH_MEMBERS: u64 = 1 << 21;

/// The sample has this part of the members that the plan took, so that it adds little to the wait.
const PART: u64 = 8;

/// No more sets than the sums can hold.
const MOST_SETS: u64 = 1 << 32;

impl Solver {
    /// For each action, the profit that the plan of `solution` would lose without it, if the rest stayed as it is.
    ///
    /// That is 0 for an action without units. These are estimates from a sample of their own, and carry no bound.
    /// A limit in `options` makes that sample smaller.
    ///
    /// ```
    /// use profitmax::{Campaign, Diffusion, Graph, Model, Options, Response, Solver, Weights};
    ///
    /// // Node 0 wins two others for certain, and node 3 wins one.
    /// let graph = Graph::from_arcs(5, [(0, 1), (0, 2), (3, 4)])?;
    /// let mut campaign = Campaign::new(&graph);
    /// campaign.add_action_per_node("gift", |_| 1.5, &Response::decay(1, 1.0)?, |_| 1.0)?;
    ///
    /// let mut solver = Solver::new(&Diffusion::new(&graph, Model::IndependentCascade, Weights::Constant(1.0))?);
    /// let solution = solver.solve(&campaign, &Options::default())?;
    /// let worth = solver.worth(&campaign, &solution, &Options::default())?;
    /// assert!((worth[0] - 1.5).abs() < 0.05 && (worth[3] - 0.5).abs() < 0.05 && worth[1] == 0.0);
    /// # Ok::<(), profitmax::Error>(())
    /// ```
    pub fn worth(&mut self, campaign: &Campaign, solution: &Solution, options: &Options) -> Result<Vec<f64>> {
        let plan = &solution.plan;
        campaign.check_plan(plan)?;
        let mut worth = vec![0.0; plan.len()];
        if plan.iter().all(|&units| units == 0) {
            return Ok(worth);
        }
        in_the_pool(|| {
            if campaign.has_discounts() {
                let (markups, model) =
                    (vec![0.0; campaign.limits().classes.len()], self.workspace.diffusion().with_leaves());
                let reached = &campaign.with_baselines(vec![0.0; campaign.node_count()]);
                let terms = Terms { cost_factor: options.cost_factor, markups: &markups, reached, allowance: None };
                let campaign = campaign.with_leaves(&terms, false);
                let (problem, members) = (Problem::new(&model, &campaign, 1.0), solution.samples.members);
                for (action, lost) in lost_without(&mut Workspace::new(&model), &problem, plan, members, options)? {
                    worth[action] = lost - problem.constraints.cost_of(action, plan[action]);
                }
                return Ok(worth);
            }
            let problem = Problem::new(self.workspace.diffusion(), campaign, options.cost_factor);
            let mut call = match solution.backend {
                Backend::Gpu => Call::new(&mut self.workspace, &problem, options)?,
                _ => Call::on_the_host(&mut self.workspace, &problem, options)?,
            };
            call.engine.context.watch.task = "ranking the actions".into();
            let Lost { chance, funded, by_action } = match campaign.is_product() {
                true => in_one_pass(&mut call, plan, solution.samples.members / PART)?,
                false => plan_by_plan(&mut call, plan)?,
            };
            // Scaled to agree with the solution, an action that is funded alone is worth just the profit.
            let value = if chance > 0.0 { solution.revenue / chance } else { problem.value };
            for (action, lost) in funded.into_iter().zip(by_action) {
                worth[action] = value * lost - problem.constraints.unit_cost(action) * f64::from(plan[action]);
            }
            Ok(worth)
        })
    }
}

/// For each funded action, the revenue that `plan` would lose without it, after a run that drew so many `members`.
pub(super) fn lost_without(
    workspace: &mut Workspace,
    problem: &Problem<'_>,
    plan: &[u32],
    members: u64,
    options: &Options,
) -> Result<Vec<(usize, f64)>> {
    let Lost { funded, by_action, .. } =
        in_one_pass(&mut Call::on_the_host(workspace, problem, options)?, plan, members / PART)?;
    Ok(funded.into_iter().zip(by_action.into_iter().map(|lost| problem.value * lost)).collect())
}

/// The mean chance that a plan seeds a set, and what it loses without each funded action.
struct Lost {
    chance: f64,
    funded: Vec<usize>,
    by_action: Vec<f64>,
}

fn batch_sets(call: &Call<'_>) -> u64 {
    call.engine.context.source.sets_with(BATCH_MEMBERS, 32..=1 << 19)
}

fn in_one_pass(call: &mut Call<'_>, plan: &[u32], members: u64) -> Result<Lost> {
    let (mut losses, batch) = (Losses::new(call.problem.campaign, plan), batch_sets(call));
    let sets = (members / call.engine.context.source.typical_size).min(MOST_SETS);
    let span = |first| Span { sets: first..first + batch, ..Stream::Worth.first(0, false) };
    call.unstoppably(|call| losses.add(&mut call.engine, &span(0)))?;
    let rest = (batch..sets).step_by(batch as usize).try_for_each(|first| {
        call.engine.context.watch.progress(first, sets)?;
        losses.add(&mut call.engine, &span(first))
    });
    rest.or_else(|halt| stop_of(halt).map(drop))?;
    let (chance, mut by_action) = losses.means();
    if call.problem.campaign.has_leaves() {
        even_out_refunds(call, plan, &losses, &mut by_action);
    }
    Ok(Lost { chance, funded: losses.funded, by_action })
}

/// A refund is most of what an action adds to the sets of its leaf. So how much more often than its due a leaf was the root
/// is a control variate for that action's loss.
fn even_out_refunds(call: &Call<'_>, plan: &[u32], losses: &Losses, by_action: &mut [f64]) {
    let (problem, source) = (call.problem, call.engine.context.source);
    let mut visits = vec![0u32; problem.campaign.node_count()];
    (0..losses.sets).for_each(|set| visits[source.roots.draw(source.key(Stream::Worth.number(), set)) as usize] += 1);
    let due = |leaf: usize| problem.campaign.values().of(leaf) * problem.shares.of(leaf) / problem.value;
    for (&action, lost) in losses.funded.iter().zip(by_action).filter(|_| problem.value > 0.0) {
        let reach = problem.campaign.reach(action);
        for (&leaf, &rate) in reach.nodes.iter().zip(reach.rates).skip(reach.customers().nodes.len()) {
            let surplus = f64::from(visits[leaf as usize]) / losses.sets as f64 - due(leaf as usize);
            *lost -= (-rate * f64::from(plan[action])).min(1.0) * surplus;
        }
    }
}

/// For a caller's own seed chances, in which an action has no hazard of its own.
fn plan_by_plan(call: &mut Call<'_>, plan: &[u32]) -> Result<Lost> {
    let funded: Vec<_> = (0..plan.len()).filter(|&action| plan[action] > 0).collect();
    let without = |&action: &usize| [&plan[..action], &[0], &plan[action + 1..]].concat();
    let plans: Vec<_> = [plan.to_vec()].into_iter().chain(funded.iter().map(without)).collect();
    let (problem, span) = (call.problem, Stream::Worth.first(batch_sets(call), false));
    let moments = call.unstoppably(|call| columns::differences(&mut call.engine, problem, &span, None, &plans))?;
    let chance = moments[0].mean;
    Ok(Lost { chance, funded, by_action: moments[1..].iter().map(|left| chance - left.mean).collect() })
}
