//! The profit of plans that are given.

use super::call::{Call, stop_of};
use super::estimate::columns;
use super::problem::Problem;
use super::proof::confidence::{MOST_GROWTH, RESERVE, SIZE_MARGIN, round_risk};
use super::proof::interval::Estimate;
use super::stream::Stream;
use super::{Estimator, Options, Schedule, Solution, Stop};
use crate::backend::{Backend, Workspace};
use crate::{Error, Result};

/// The nodes, over all its runs, of the simulation that stands in for one that a limit cut short.
const STAND_IN_NODES: u64 = 1 << 24;

pub(super) fn one_plan(
    workspace: &mut Workspace,
    problem: &Problem<'_>,
    plan: &[u32],
    options: &Options,
) -> Result<Solution> {
    if matches!(options.schedule, Schedule::Paper(_)) {
        return Err(Error::input(
            "the paper's schedule sizes the sample of an algorithm",
            "evaluate with a fixed or an adaptive sample",
        ));
    }
    if options.estimator == Estimator::MonteCarlo && options.backend == Backend::Gpu {
        options.notice("forward simulation runs on the CPU, so the GPU is not used");
    }
    let mut call = match options.estimator {
        Estimator::MonteCarlo => Call::on_the_host(workspace, problem, options)?,
        _ => Call::new(workspace, problem, options)?,
    };
    let failure = 1.0 - options.confidence;
    let (main, reserve) = (failure * (1.0 - RESERVE) / 2.0, failure * RESERVE);
    let mut spread = None;
    let (estimate, stop) = match (options.estimator, options.schedule) {
        (Estimator::MonteCarlo, _) => {
            let mut simulate = |call: &mut Call<'_>, stream, runs, risk| {
                let outcome = call.simulating(stream, runs, |simulator| simulator.simulate(&[plan.to_vec()]))?[0];
                spread = Some(outcome.spread);
                Ok(Estimate::new(problem, plan, outcome.moments, risk))
            };
            match simulate(&mut call, Stream::GivenWorlds(0), options.simulations, main) {
                Ok(estimate) => (estimate, None),
                Err(halt) => {
                    let stop = stop_of(halt)?;
                    let runs = (STAND_IN_NODES / problem.campaign.node_count() as u64).clamp(2, 2000);
                    (call.unstoppably(|call| simulate(call, Stream::GivenWorlds(1), runs, reserve / 2.0))?, Some(stop))
                }
            }
        }
        (_, Schedule::Fixed(sets)) => match call.estimate(plan, Stream::Given(0), sets, main) {
            Ok(estimate) => (estimate, None),
            Err(halt) => {
                let stop = stop_of(halt)?;
                (adaptive(&mut call, plan, reserve)?.0, Some(stop))
            }
        },
        _ => adaptive(&mut call, plan, failure)?,
    };
    if let Some(stop) = stop {
        let cause = match stop {
            Stop::Interrupt => "was interrupted",
            Stop::TimeLimit => "reached the time limit",
            _ => "reached its largest sample before the precision was met",
        };
        let count = estimate.moments.count;
        options.notice(&format!("the run {cause}; the estimate and its interval rest on {count} samples"));
    }
    Ok(Solution { cut_short: stop, ..call.finish(plan.to_vec(), estimate, spread)? })
}

/// Each round draws a fresh sample, as large as the round before suggests.
fn adaptive(call: &mut Call<'_>, plan: &[u32], failure: f64) -> Result<(Estimate, Option<Stop>)> {
    let (precision, mut sets) = (call.options.precision, call.first_sets());
    let mut best = call.unstoppably(|call| call.estimate(plan, Stream::Given(1), sets, round_risk(failure, 0)))?;
    let most = call.most_interval_sets();
    for round in 1.. {
        if best.is_within(precision) || sets >= most {
            break;
        }
        let risk = round_risk(failure, round);
        let needed = SIZE_MARGIN * best.moments.count_for(precision * best.moments.mean, risk);
        sets = (needed.min((MOST_GROWTH * sets) as f64) as u64).max(2 * sets).min(most);
        match call.estimate(plan, Stream::Given(1 + round), sets, risk) {
            Ok(estimate) => best = estimate,
            Err(halt) => return Ok((best, Some(stop_of(halt)?))),
        }
    }
    Ok((best, (!best.is_within(precision)).then_some(Stop::SampleLimit)))
}

/// The revenue of each plan on one sample.
pub(super) fn many_plans(call: &mut Call<'_>, plans: &[Vec<u32>], sets: u64) -> Result<Vec<f64>> {
    call.engine.context.watch.task = format!("comparing {} plans", plans.len());
    let (problem, span) = (call.problem, Stream::Comparison.first(sets.max(1), true));
    let moments = call.unstoppably(|call| columns::differences(&mut call.engine, problem, &span, None, plans))?;
    Ok(moments.into_iter().map(|moments| problem.value * moments.mean).collect())
}
