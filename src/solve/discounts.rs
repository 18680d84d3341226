//! The profit of a given plan that has discounts: its revenue from one sample, and its discounts from another.

use super::call::Call;
use super::estimate::ledger::{Ledger, LedgerSample};
use super::estimate::sequential::{Want, fixed_size};
use super::estimate::spending::Spending;
use super::evaluate::{notice_of_stop, one_plan};
use super::problem::Problem;
use super::solver::in_the_pool;
use super::stream::Stream;
use super::{Options, Solution, Solver};
use crate::backend::Workspace;
use crate::{Measure, Result};
use std::time::Instant;

/// The discounts get this share of the precision, of the chance of failure and of a time limit. Most of them need no
/// sample, and the rest a small one.
const SHARE: f64 = 0.25;

/// The interval that is sought for what a plan uses of a limit on cost, as a share of that.
const LIMIT_PRECISION: f64 = 0.01;

impl Solver {
    /// As [`Self::evaluate`], for a plan that is known to fit its campaign. A solve has the estimate by which
    /// that has `kept` its limits.
    pub(super) fn price(
        &mut self,
        problem: &Problem<'_>,
        plan: &[u32],
        kept: Option<&Spending>,
        options: &Options,
    ) -> Result<Solution> {
        options.check()?;
        let (start, campaign) = (Instant::now(), problem.campaign);
        let with_share = |share: f64, time_limit| Options {
            precision: share * options.precision,
            confidence: options.confidence + (1.0 - share) * (1.0 - options.confidence),
            time_limit,
            ..options.clone()
        };
        in_the_pool(|| {
            if !campaign.gives_discounts(plan) {
                return one_plan(&mut self.workspace, problem, plan, options, false);
            }
            let first = with_share(1.0 - SHARE, options.time_limit.map(|limit| limit - limit.mul_f64(SHARE)));
            let solution = one_plan(&mut self.workspace, problem, plan, &first, false)?;
            let second = with_share(SHARE, options.time_limit.map(|limit| limit.saturating_sub(start.elapsed())));
            with_discounts(&mut self.workspace, problem, solution, kept, &second)
        })
    }
}

/// Charges a solution with its plan's expected discounts.
///
/// Its interval widens by that of the discounts, which has the confidence and the precision of `options`.
fn with_discounts(
    workspace: &mut Workspace,
    problem: &Problem<'_>,
    solution: Solution,
    kept: Option<&Spending>,
    options: &Options,
) -> Result<Solution> {
    let (campaign, plan) = (problem.campaign, &solution.plan);
    let mut call = Call::on_the_host(workspace, problem, options)?;
    call.engine.context.watch.task = "estimating the discounts".into();
    let ledgers = [Ledger::new(campaign, plan, campaign.node_discounts(plan, problem.cost_factor))?];
    let is_fixed = fixed_size(options).is_some();
    let ((discounts, chances, count), stop) = LedgerSample::draw(&mut call, &ledgers, Stream::Discounts, |sample| {
        let discounts = sample.difference(0);
        let want = match Want::of(discounts.slack, options.precision * solution.revenue.max(discounts.mean)) {
            Want::Nothing if discounts.slack > LIMIT_PRECISION * (solution.cost + discounts.mean) && kept.is_none() => {
                Want::Detail
            }
            want => want,
        };
        ((discounts, is_fixed.then(|| sample.chances()), sample.count()), want)
    })?;
    if solution.cut_short.is_none() {
        notice_of_stop(options, stop, count);
    }
    let chances = match (kept, chances) {
        (Some(kept), _) => kept.chances.clone(),
        (_, Some(chances)) => chances,
        _ => Spending::of(&mut call, plan, LIMIT_PRECISION.min(options.precision / SHARE))?.chances,
    };
    let uses = |chance: &dyn Fn(usize) -> f64| {
        let of_action =
            |action| campaign.discounts_of(action, plan[action]).map(|(node, own)| own * chance(node)).sum::<f64>();
        let cost = |action| problem.constraints.cost_of(action, plan[action]) + problem.cost_factor * of_action(action);
        campaign.limit_uses(plan, problem.constraints.budget, cost)
    };
    // A sum needs fair estimates, and a single node one that can be true.
    let mut limits = uses(&|node| chances[node]);
    if limits.iter().any(|row| row.each_node && row.measure == Measure::Cost) {
        let each_node = uses(&|node| chances[node].clamp(ledgers[0].seeded[node], 1.0));
        limits.iter_mut().zip(each_node).filter(|rows| rows.0.each_node).for_each(|(row, own)| *row = own);
    }
    // A plan that is kept has each maximum within its interval, or above it.
    limits.iter_mut().filter(|_| kept.is_some()).for_each(|row| row.used = row.used.min(row.max));
    let budget = limits.first().filter(|_| problem.constraints.budget.is_some());
    let (mean, [least, most]) = (
        budget.map_or(discounts.mean, |budget| budget.used - solution.cost),
        [-1.0, 1.0].map(|side| discounts.mean + side * discounts.slack),
    );
    Ok(Solution {
        profit: solution.profit - mean,
        profit_low: solution.profit_low - most.max(mean),
        profit_high: solution.profit_high - least.max(0.0).min(mean),
        cost: budget.map_or(solution.cost + mean, |budget| budget.used),
        discounts: mean,
        limits,
        cut_short: solution.cut_short.or(stop),
        samples: solution.samples.and(call.samples()),
        seconds: solution.seconds.and(call.seconds()),
        ..solution
    })
}
