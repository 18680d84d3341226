//! The profit of plans that are given.

use super::confidence::round_risk;
use super::problem::Problem;
use super::session::{Estimate, Session, Stream, stop_of, unstoppable};
use super::{Estimator, Options, Schedule, Solution, Stop, columns};
use crate::backend::{Backend, Run};
use crate::{Campaign, Diffusion, Error, Result};

/// The share of the failure probability that a run of a fixed size keeps back, for the smaller
/// sample that stands in when a limit cuts it short.
pub(super) const RESERVE: f64 = 1.0 / 16.0;

/// The most that a sample grows in one round, so that an interrupt never loses much.
pub(super) const MOST_GROWTH: u64 = 64;

/// Estimates the profit of a given plan.
///
/// It samples until `precision` is met, unless the schedule is fixed or the estimator is Monte Carlo.
/// If a limit stops it sooner, the observer is told and the interval is that of the samples in hand.
pub fn evaluate(diffusion: &Diffusion, campaign: &Campaign, plan: &[u32], options: &Options) -> Result<Solution> {
    campaign.check_plan(plan)?;
    if matches!(options.schedule, Schedule::Paper(_)) {
        return Err(Error::input(
            "the paper's schedule sizes the sample of an algorithm",
            "evaluate with a fixed or an adaptive sample",
        ));
    }
    let mut options = options.clone();
    if options.estimator == Estimator::MonteCarlo {
        if options.backend == Backend::Gpu {
            options.notice("forward simulation runs on the CPU, so the GPU is not used");
        }
        options.backend = Backend::Cpu;
    }
    let problem = Problem::new(campaign, options.cost_factor);
    let mut session = Session::new(diffusion, &problem, &options)?;
    let failure = 1.0 - options.confidence;
    let (main, reserve) = (failure * (1.0 - RESERVE) / 2.0, failure * RESERVE);
    let mut spread = None;
    let (estimate, stop) = match (options.estimator, options.schedule) {
        (Estimator::MonteCarlo, _) => {
            let mut simulate = |session: &mut Session<'_>, stream, runs, risk| {
                let outcome = session.simulating(stream, runs, |simulator| simulator.simulate(&[plan.to_vec()]))?[0];
                spread = Some(outcome.spread);
                Ok(Estimate::new(&problem, plan, outcome.moments, risk))
            };
            match simulate(&mut session, Stream::GivenWorlds(0), options.simulations, main) {
                Ok(estimate) => (estimate, None),
                Err(halt) => {
                    let (stop, runs) = (stop_of(halt)?, ((1 << 24) / campaign.node_count() as u64).clamp(2, 2000));
                    let stand_in =
                        session.shielded(|session| simulate(session, Stream::GivenWorlds(1), runs, reserve / 2.0));
                    (unstoppable(stand_in)?, Some(stop))
                }
            }
        }
        (_, Schedule::Fixed(sets)) => match estimate(&mut session, plan, Stream::Given(0), sets, main) {
            Ok(estimate) => (estimate, None),
            Err(halt) => {
                let stop = stop_of(halt)?;
                (adaptive(&mut session, plan, reserve)?.0, Some(stop))
            }
        },
        _ => adaptive(&mut session, plan, failure)?,
    };
    if let Some(stop) = stop {
        let cause = match stop {
            Stop::Interrupt => "was interrupted",
            Stop::TimeLimit => "reached the time limit",
            _ => "reached its largest sample before the precision was met",
        };
        options.notice(&format!(
            "the run {cause}; the estimate and its interval rest on {} samples",
            estimate.moments.count
        ));
    }
    session.finish(plan.to_vec(), estimate, spread)
}

/// Estimates `plan` on the first `sets` sets of a stream, without storing them.
pub(super) fn estimate(session: &mut Session<'_>, plan: &[u32], stream: Stream, sets: u64, risk: f64) -> Run<Estimate> {
    session.engine.watch.task = format!("estimating profit on {sets} sets");
    let moments = columns::moments(&mut session.engine, session.problem, &stream.first(sets, false), plan)?;
    Ok(Estimate::new(session.problem, plan, moments, risk))
}

/// Each round draws a fresh sample, as large as the round before suggests.
fn adaptive(session: &mut Session<'_>, plan: &[u32], failure: f64) -> Result<(Estimate, Option<Stop>)> {
    let (precision, mut sets) = (session.options.precision, session.first_sets());
    let mut best = unstoppable(
        session.shielded(|session| estimate(session, plan, Stream::Given(1), sets, round_risk(failure, 0))),
    )?;
    let most = session.most_interval_sets();
    for round in 1.. {
        if best.is_within(precision) || sets >= most {
            break;
        }
        let risk = round_risk(failure, round);
        let needed = 1.1 * best.moments.count_for(precision * best.moments.mean, risk);
        sets = (needed.min((MOST_GROWTH * sets) as f64) as u64).max(2 * sets).min(most);
        match estimate(session, plan, Stream::Given(1 + round), sets, risk) {
            Ok(estimate) => best = estimate,
            Err(halt) => return Ok((best, Some(stop_of(halt)?))),
        }
    }
    Ok((best, (!best.is_within(precision)).then_some(Stop::SampleLimit)))
}

/// The revenue of each plan on one sample of `sets` sets that no algorithm sees. It ignores the time
/// limit and interrupts.
pub(crate) fn revenues(
    diffusion: &Diffusion,
    campaign: &Campaign,
    plans: &[Vec<u32>],
    sets: u64,
    options: &Options,
) -> Result<Vec<f64>> {
    plans.iter().try_for_each(|plan| campaign.check_plan(plan))?;
    let problem = Problem::new(campaign, options.cost_factor);
    let mut session = Session::new(diffusion, &problem, options)?;
    session.engine.watch.task = format!("comparing {} plans", plans.len());
    let span = Stream::Comparison.first(sets.max(1), true);
    let moments = session.shielded(|session| columns::differences(&mut session.engine, &problem, &span, None, plans));
    Ok(unstoppable(moments)?.into_iter().map(|moments| problem.value * moments.mean).collect())
}
