//! The profit of a given plan that has discounts: its revenue from one sample, and its discounts from another.

use super::call::Call;
use super::estimate::ledger::{Ledger, LedgerSample};
use super::estimate::sequential::Want;
use super::evaluate::{notice_of_stop, one_plan};
use super::problem::Problem;
use super::solver::in_the_pool;
use super::stream::Stream;
use super::{Options, Samples, Solution, Solver};
use crate::backend::Workspace;
use crate::{LimitUse, Measure, Result};
use std::time::Instant;

/// The discounts get this share of the precision, of the chance of failure and of a time limit. Most of them need no
/// sample, and the rest a small one.
const SHARE: f64 = 0.25;

/// The standard error that is sought for what a plan uses of a limit on cost, as a share of that.
const LIMIT_ERROR: f64 = 0.002;

impl Solver {
    /// As [`Self::evaluate`], for a plan that is known to fit its campaign.
    pub(super) fn price(&mut self, problem: &Problem<'_>, plan: &[u32], options: &Options) -> Result<Solution> {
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
            with_discounts(&mut self.workspace, problem, solution, &second)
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
    options: &Options,
) -> Result<Solution> {
    let (campaign, plan) = (problem.campaign, &solution.plan);
    let mut call = Call::on_the_host(workspace, problem, options)?;
    call.engine.context.watch.task = "estimating the discounts".into();
    let ledgers = [Ledger::new(campaign, plan, campaign.node_discounts(plan, problem.cost_factor))?];
    let ledger = &ledgers[0];
    let of_action = |action: usize, chance: &dyn Fn(usize) -> f64| {
        let discounts = campaign.discounts_of(action, plan[action]);
        problem.cost_factor
            * discounts.map(|(node, discount)| discount * chance(node)).fold(0.0, |sum, term| sum + term)
    };
    let uses = |chance: &(dyn Fn(usize) -> f64 + Sync)| {
        let cost = |action| problem.constraints.unit_cost(action) * f64::from(plan[action]) + of_action(action, chance);
        campaign.limit_uses(plan, problem.constraints.budget, cost)
    };
    // A limit's use has the variance of all discounts, times its share of what is at stake.
    let all_at_stake: f64 = (0..campaign.node_count()).map(|node| ledger.at_stake(node)).sum();
    let at_stake = |action| of_action(action, &|node| 1.0 - ledger.seeded[node]);
    let stakes = campaign.limit_uses(plan, problem.constraints.budget, at_stake);
    let least_uses = uses(&|node| ledger.seeded[node]);
    let is_rough = |error: f64, (stake, least): (&LimitUse, &LimitUse)| {
        stake.measure == Measure::Cost && error * (stake.used / all_at_stake).sqrt() > LIMIT_ERROR * least.used
    };
    let ((discounts, chances, count), stop) = LedgerSample::draw(&mut call, &ledgers, Stream::Discounts, |sample| {
        let discounts = sample.difference(0);
        let allowed = options.precision * solution.revenue.max(discounts.mean);
        let want = if discounts.slack > allowed {
            Want::of(discounts.slack, allowed)
        } else if discounts.standard_error > LIMIT_ERROR * (solution.cost + discounts.mean)
            || stakes.iter().zip(&least_uses).any(|rows| is_rough(discounts.standard_error, rows))
        {
            Want::Detail
        } else {
            Want::Nothing
        };
        ((discounts, sample.chances(), sample.count()), want)
    })?;
    if solution.cut_short.is_none() {
        notice_of_stop(options, stop, count);
    }

    // A sum needs fair estimates, and a single node one that can be true.
    let mut limits = uses(&|node| chances[node]);
    if limits.iter().any(|row| row.each_node && row.measure == Measure::Cost) {
        let each_node = uses(&|node| chances[node].clamp(ledger.seeded[node], 1.0));
        limits.iter_mut().zip(each_node).filter(|rows| rows.0.each_node).for_each(|(row, own)| *row = own);
    }
    let (samples, tally) = (solution.samples, &call.engine.context.tally);
    Ok(Solution {
        profit: solution.profit - discounts.mean,
        profit_low: solution.profit_low - (discounts.mean + discounts.slack),
        profit_high: solution.profit_high - (discounts.mean - discounts.slack).max(0.0),
        cost: solution.cost + discounts.mean,
        discounts: discounts.mean,
        limits,
        cut_short: solution.cut_short.or(stop),
        samples: Samples {
            sets: samples.sets + tally.sets,
            members: samples.members + tally.members,
            simulations: samples.simulations + call.simulations,
            ..samples
        },
        seconds: solution.seconds.and(call.seconds()),
        ..solution
    })
}
