//! The profit of plans that are given.

use super::call::{Call, stop_of};
use super::estimate::columns;
use super::problem::Problem;
use super::proof::confidence::{MOST_GROWTH, Moments, RESERVE, SIZE_MARGIN, round_risk};
use super::proof::interval::Estimate;
use super::stream::Stream;
use super::{Estimator, Options, Schedule, Solution, Stop};
use crate::backend::{Backend, Stoppable, Workspace};
use crate::{Error, Result};

/// Past this much work, in members or in simulated nodes, a sample is drawn in parts, and a limit keeps those in hand.
const LONG_WORK: f64 = (1 << 24) as f64;
const PARTS: u32 = 32;

/// The first round of simulations has this many runs, but no more nodes than this were they whole worlds.
const FIRST_RUNS: u64 = 256;
const FIRST_NODES: u64 = 1 << 24;

/// Without a time limit, the most nodes of a whole world that one round's simulations may cost.
const MOST_NODES: f64 = (1u64 << 30) as f64;

/// An estimate, with the spread if it came from simulation, and about what one of its samples cost.
#[derive(Clone, Copy)]
struct Sampled {
    estimate: Estimate,
    spread: Option<f64>,
    cost: f64,
}

impl Sampled {
    /// Both samples together.
    fn with(self, other: Self, problem: &Problem<'_>, plan: &[u32], risk: f64) -> Self {
        let [ours, theirs] = [self, other].map(|sampled| sampled.estimate.moments);
        let count = ours.count + theirs.count;
        let mean = |own: f64, other: f64| own + (other - own) * theirs.count as f64 / count as f64;
        let moments = Moments { mean: mean(ours.mean, theirs.mean), square: mean(ours.square, theirs.square), count };
        let spread = self.spread.zip(other.spread).map(|(own, other)| mean(own, other));
        let range = if spread.is_some() { problem.world_range() } else { 1.0 };
        Self { estimate: Estimate::ranging(problem, plan, moments, range, risk), spread, ..other }
    }
}

/// Estimates one plan as `options` say, without its discounts. With `may_simulate`, an adaptive run takes the cheaper estimator.
pub(super) fn one_plan(
    workspace: &mut Workspace,
    problem: &Problem<'_>,
    plan: &[u32],
    options: &Options,
    may_simulate: bool,
) -> Result<Solution> {
    check_schedule(options)?;
    if options.estimator == Estimator::MonteCarlo && options.backend == Backend::Gpu {
        options.notice("forward simulation runs on the CPU, so the GPU is not used");
    }
    let (mut call, fixed) = match (options.estimator, options.schedule) {
        (Estimator::MonteCarlo, _) => (Call::on_the_host(workspace, problem, options)?, Some(options.simulations)),
        (_, Schedule::Fixed(sets)) => (Call::new(workspace, problem, options)?, Some(sets)),
        _ => (Call::new(workspace, problem, options)?, None),
    };
    let (failure, mut estimator) = (1.0 - options.confidence, options.estimator);
    let (sampled, stop) = match fixed {
        Some(count) => {
            call.keep_time_back();
            match sample(&mut call, plan, estimator, (0, count), failure * (1.0 - RESERVE) / 2.0) {
                Ok(sampled) => (sampled, None),
                Err(halt) => {
                    let stop = stop_of(halt)?;
                    call.release_time(true);
                    (adaptive(&mut call, plan, estimator, failure * RESERVE)?.0, Some(stop))
                }
            }
        }
        None => {
            if may_simulate && options.backend != Backend::Gpu {
                estimator = cheaper_estimator(&mut call, plan)?;
            }
            adaptive(&mut call, plan, estimator, failure)?
        }
    };
    notice_of_stop(options, stop, sampled.estimate.moments.count);
    Ok(Solution { cut_short: stop, estimator, ..call.finish(plan.to_vec(), sampled.estimate, sampled.spread)? })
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

/// An estimate from `count` sets or runs, of the stream of this round.
fn sample(
    call: &mut Call<'_>,
    plan: &[u32],
    estimator: Estimator,
    (round, count): (u32, u64),
    risk: f64,
) -> Stoppable<Sampled> {
    if estimator == Estimator::ReverseReachable {
        let estimate = call.estimate(plan, Stream::Given(round), count, risk)?;
        let cost = Call::MEMBER_COST * call.walked(plan)? as f64;
        return Ok(Sampled { estimate, spread: None, cost });
    }
    // Adaptive rounds are followed by larger ones.
    let ahead = if round == 0 { count } else { MOST_GROWTH * count };
    let outcome =
        call.simulating(Stream::GivenWorlds(round), count, |simulator| simulator.simulate_alone(plan, ahead))?;
    let estimate = Estimate::ranging(call.problem, plan, outcome.moments, call.problem.world_range(), risk);
    Ok(Sampled { estimate, spread: Some(outcome.spread), cost: outcome.cost })
}

/// The short first sample of an estimator, which no limit cuts.
fn first_sample(call: &mut Call<'_>, plan: &[u32], estimator: Estimator, round: u32, risk: f64) -> Result<Sampled> {
    let count = match estimator {
        Estimator::MonteCarlo => (FIRST_NODES / call.problem.campaign.node_count() as u64).clamp(2, FIRST_RUNS),
        _ => call.first_sets(),
    };
    call.unstoppably(|call| sample(call, plan, estimator, (round, count), risk))
}

/// About the samples that the precision needs.
fn needed(call: &Call<'_>, Sampled { estimate, .. }: &Sampled, risk: f64) -> f64 {
    SIZE_MARGIN * estimate.moments.count_for(call.options.precision * estimate.moments.mean, risk)
}

/// A plan that reaches few nodes seeds hardly any set, and is cheap to simulate. No bound comes from this trial.
fn cheaper_estimator(call: &mut Call<'_>, plan: &[u32]) -> Result<Estimator> {
    /// Sets that cost less than this many for each arc are not worth turning the arcs around for.
    const COST_PER_ARC: f64 = 16.0;
    let (risk, arcs) = (round_risk(1.0 - call.options.confidence, 1), call.engine.context.source.diffusion.origin.arcs);
    let mut cost_of = |estimator| {
        let trial = first_sample(call, plan, estimator, u32::MAX, risk)?;
        Ok::<_, Error>((trial.cost * needed(call, &trial, risk), trial.estimate.moments.mean))
    };
    let (by_sets, share) = cost_of(Estimator::ReverseReachable)?;
    let simulates = (share == 0.0 || by_sets > COST_PER_ARC * arcs as f64 + LONG_WORK)
        && cost_of(Estimator::MonteCarlo)?.0 < if share > 0.0 { by_sets } else { f64::INFINITY };
    Ok(if simulates { Estimator::MonteCarlo } else { Estimator::ReverseReachable })
}

/// Each round draws a fresh sample, as large as the round before suggests.
fn adaptive(call: &mut Call<'_>, plan: &[u32], estimator: Estimator, failure: f64) -> Result<(Sampled, Option<Stop>)> {
    let precision = call.options.precision;
    let mut best = first_sample(call, plan, estimator, 1, round_risk(failure, 0))?;
    for round in 1.. {
        let (count, risk) = (best.estimate.moments.count, round_risk(failure, round));
        let most = match (estimator, call.options.time_limit) {
            (Estimator::MonteCarlo, None) => (MOST_NODES / best.cost) as u64,
            _ => call.most_interval_sets(),
        };
        if best.estimate.is_within(precision) || count + count / 2 >= most {
            break;
        }
        let count = (needed(call, &best, risk).min((MOST_GROWTH * count) as f64) as u64).max(2 * count).min(most);
        let parts = if count as f64 * best.cost > LONG_WORK { PARTS } else { 1 };
        let mut whole = None::<Sampled>;
        for part in 1..=parts {
            // An interval takes two of a round's four shares of the risk. The other two cover all that stop short.
            let risk = if part == parts { risk } else { risk / f64::from(parts) };
            match sample(call, plan, estimator, (PARTS * round + part, count.div_ceil(parts.into())), risk) {
                Ok(next) => whole = Some(whole.map_or(next, |whole| whole.with(next, call.problem, plan, risk))),
                Err(halt) => {
                    let width = |sampled: &Sampled| sampled.estimate.high - sampled.estimate.low;
                    return Ok((
                        whole.filter(|whole| width(whole) < width(&best)).unwrap_or(best),
                        Some(stop_of(halt)?),
                    ));
                }
            }
        }
        best = whole.unwrap_or(best);
    }
    Ok((best, (!best.estimate.is_within(precision)).then_some(Stop::SampleLimit)))
}

/// The revenue of each plan on one sample.
pub(super) fn many_plans(call: &mut Call<'_>, plans: &[Vec<u32>], sets: u64) -> Stoppable<Vec<f64>> {
    call.engine.context.watch.task = format!("comparing {} plans", plans.len());
    let (problem, span) = (call.problem, Stream::Comparison.first(sets.max(1), true));
    let moments = columns::differences(&mut call.engine, problem, &span, None, plans)?;
    Ok(moments.into_iter().map(|moments| problem.value * moments.mean).collect())
}
