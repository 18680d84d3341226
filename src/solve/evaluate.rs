//! The profit of plans that are given.

use super::call::Call;
use super::estimate::columns;
use super::estimate::revenue::Revenue;
use super::estimate::sequential::{LONG_WORK, fixed_size};
use super::problem::Problem;
use super::proof::running::Allowance;
use super::stream::Stream;
use super::{Estimator, Options, Schedule, Solution, Stop, lift};
use crate::backend::{Backend, Stoppable, Workspace};
use crate::{Error, Result};

/// Estimates one plan as `options` say, without its discounts. With `may_simulate`, an adaptive run takes the cheaper estimator.
pub(super) fn one_plan(
    workspace: &mut Workspace,
    problem: &Problem<'_>,
    plan: &[u32],
    options: &Options,
    may_simulate: bool,
) -> Result<Solution> {
    let start = std::time::Instant::now();
    check_schedule(options)?;
    if options.estimator == Estimator::MonteCarlo && options.backend == Backend::Gpu {
        options.notice("forward simulation runs on the CPU, so the GPU is not used");
    }
    let mut call = match options.estimator {
        Estimator::MonteCarlo => Call::on_the_host(workspace, problem, options)?,
        _ => Call::new(workspace, problem, options)?,
    };
    if !may_simulate && lift::suits(&call, plan) {
        drop(call);
        let (estimate, stop, (samples, seconds)) = lift::estimate(workspace, problem, plan, options)?;
        notice_of_stop(options, stop, estimate.moments.count);
        let own = Call::new(workspace, problem, &options.since(start))?.finish(plan.to_vec(), estimate, None)?;
        return Ok(Solution {
            cut_short: stop,
            samples: samples.and(own.samples),
            seconds: seconds.and(own.seconds),
            ..own
        });
    }
    let allowance = Allowance { failure: 1.0 - options.confidence, fixed: fixed_size(options) };
    let (estimator, guess) = match may_simulate && allowance.fixed.is_none() && options.backend != Backend::Gpu {
        true => cheaper_estimator(&mut call, plan)?,
        false => (options.estimator, 0.0),
    };
    let ((estimate, spread), stop) = Revenue::new(plan, estimator, guess).draw(&mut call, allowance)?;
    notice_of_stop(options, stop, estimate.moments.count);
    Ok(Solution { cut_short: stop, estimator, ..call.finish(plan.to_vec(), estimate, spread)? })
}

pub(super) fn check_schedule(options: &Options) -> Result<()> {
    match options.schedule {
        Schedule::Paper(_) => Err(Error::input(
            "the paper's schedule sizes the sample of an algorithm",
            "evaluate with a fixed or an adaptive sample",
        )),
        _ => Ok(()),
    }
}

/// Tells the caller if a limit has left an estimate with only `count` samples.
pub(super) fn notice_of_stop(options: &Options, stop: Option<Stop>, count: u64) {
    let cause = match stop {
        None => return,
        Some(Stop::Interrupt) => "was interrupted",
        Some(Stop::TimeLimit) => "reached the time limit",
        _ => "reached its largest sample before the precision was met",
    };
    options.notice(&format!("the run {cause}; the estimate and its interval rest on {count} samples"));
}

/// The estimator that reaches the precision sooner, with about the mean of its samples. A plan that reaches few nodes seeds
/// hardly any set, and is cheap to simulate. No bound comes from these trials.
fn cheaper_estimator(call: &mut Call<'_>, plan: &[u32]) -> Result<(Estimator, f64)> {
    /// Sets that cost less than this many for each arc are not worth turning the arcs around for.
    const COST_PER_ARC: f64 = 16.0;
    let (options, arcs) = (call.options, call.engine.context.source.diffusion.origin.arcs);
    let mut cost_of = |estimator| {
        let (trial, cost) = Revenue::trial(call, plan, estimator)?;
        let needed = trial.count_for(options.precision * trial.mean, 1.0 - options.confidence);
        Ok::<_, Error>((if trial.mean > 0.0 { cost * needed } else { f64::INFINITY }, trial.mean))
    };
    let (by_sets, share) = cost_of(Estimator::ReverseReachable)?;
    let by_worlds =
        (by_sets > COST_PER_ARC * arcs as f64 + LONG_WORK).then(|| cost_of(Estimator::MonteCarlo)).transpose()?;
    let cheaper = by_worlds.filter(|(cost, _)| *cost < by_sets);
    Ok(cheaper.map_or((Estimator::ReverseReachable, share), |(_, share)| (Estimator::MonteCarlo, share)))
}

/// The revenue of each plan on one sample.
pub(super) fn many_plans(call: &mut Call<'_>, plans: &[Vec<u32>], sets: u64) -> Stoppable<Vec<f64>> {
    call.engine.context.watch.task = format!("comparing {} plans", plans.len());
    let (problem, span) = (call.problem, Stream::Comparison.first(sets.max(1), true));
    let moments = columns::differences(&mut call.engine, problem, &span, None, plans)?;
    Ok(moments.into_iter().map(|moments| problem.value * moments.mean).collect())
}
