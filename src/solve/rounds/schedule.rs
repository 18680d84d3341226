//! Which rounds a solve has: adaptive ones, one of a fixed size, or the paper's (Algorithms 3 and 4).

use super::{Judged, Rounds};
use crate::backend::{Stoppable, Workspace};
use crate::solve::call::{Call, stop_of};
use crate::solve::estimate::Profit;
use crate::solve::estimate::oracles::Oracles;
use crate::solve::policy::Neighbour;
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::RESERVE;
use crate::solve::roles::Chosen;
use crate::solve::search::paper::{self, Formulas, PaperSearch};
use crate::solve::stream::Stream;
use crate::solve::{Algorithm, Estimator, Options, PaperSchedule, Pruning, Schedule, Stop};
use crate::{Error, Result};
use std::sync::Arc;

/// The rounds that `options` ask for. One of the paper's algorithms takes the role of the search.
pub(crate) fn set_up<'a>(
    workspace: &'a mut Workspace,
    problem: &'a Problem<'a>,
    options: &'a Options,
    neighbour: Option<&Neighbour>,
) -> Result<Rounds<'a>> {
    let (algorithm, is_certified) = (options.algorithm, options.algorithm == Algorithm::Certified);
    if !is_certified && problem.constraints.is_limited() {
        let kind = if problem.campaign.limits().list.is_empty() { "budget" } else { "limit" };
        return Err(Error::input(
            format!("the paper's algorithms know no {kind}, and this campaign has one"),
            format!("use `algorithm = certified`, or remove the {kind}"),
        ));
    }
    if problem.campaign.has_discounts() {
        return Err(Error::input(
            "the paper's algorithms need diminishing returns, which a discount breaks: it costs more as others are won",
            "solve with `algorithm = certified`, or remove `unit_discount`",
        ));
    }
    check_estimator(options)?;
    problem.constraints.check_feasible()?;
    let call = Call::solving(workspace, problem, options)?;
    let (sets, memory) = (fixed_sets(&call), call.engine.context.memory);
    let mut rounds = Rounds::new(call, sets, neighbour.filter(|_| is_certified));
    if !is_certified {
        let oracles = Oracles::for_problem(problem, memory);
        rounds.search = Some(Box::new(PaperSearch { problem, oracles, algorithm, seed: options.seed }));
    }
    Ok(rounds)
}

pub(crate) fn check_estimator(options: &Options) -> Result<()> {
    if options.algorithm == Algorithm::Certified && options.estimator == Estimator::MonteCarlo {
        return Err(Error::input(
            "the certified algorithm runs on reverse-reachable sets only",
            "with `estimator = monte-carlo`, give `algorithm = dg-ip`, dg, greedy or random",
        ));
    }
    Ok(())
}

/// The most sets that a method may be asked to choose or judge on, if it has no say in that.
pub(crate) fn fixed_sets(call: &Call<'_>) -> Option<u64> {
    match call.options.schedule {
        Schedule::Adaptive => None,
        Schedule::Fixed(sets) => Some(sets),
        Schedule::Paper(_) => Some(call.most_sets()).filter(|_| call.options.algorithm == Algorithm::Certified),
    }
}

/// Follows the schedule. The certified algorithm never answers with a plan that it expects to lose money, unless
/// `min_units` leave no choice.
pub(crate) fn follow(rounds: &mut Rounds<'_>) -> Result<Judged> {
    let judged = follow_or_stand_in(rounds)?;
    let may_lose =
        rounds.call.options.algorithm != Algorithm::Certified || rounds.call.problem.campaign.has_min_units();
    if may_lose || judged.estimate.revenue >= judged.cost {
        return Ok(judged);
    }
    let mut nothing = rounds.last_resort(None, judged.estimate.high - judged.cost + judged.certificate.regret)?;
    nothing.certificate.stopped_by = judged.certificate.stopped_by;
    Ok(nothing)
}

/// If a limit cuts a step of a fixed size short, adaptive rounds stand in for it, in time that was kept for them.
pub(crate) fn follow_or_stand_in(rounds: &mut Rounds<'_>) -> Result<Judged> {
    let options = rounds.call.options;
    let failure = 1.0 - options.confidence;
    rounds.call.keep_time_back();
    let chosen = choose_once(rounds).transpose();
    let is_chosen = matches!(chosen, Ok(Some(_)));
    let outcome = chosen.and_then(|chosen| {
        chosen.into_iter().for_each(|chosen| rounds.search = Some(Box::new(chosen)));
        let Schedule::Fixed(sets) = options.schedule else { return Ok(None) };
        rounds.fixed(sets, failure * (1.0 - RESERVE)).map(Some)
    });
    rounds.call.release_time(outcome.is_err());
    let stop = match outcome {
        Ok(Some(judged)) => return Ok(judged),
        Ok(None) => return rounds.adaptive(failure * if is_chosen { 1.0 - RESERVE } else { 1.0 }),
        Err(halt) => stop_of(halt)?,
    };
    rounds.call.engine.worker().forget();
    if options.algorithm != Algorithm::Certified && !is_chosen {
        options.notice("the run was cut short, so the algorithm ran on a smaller sample of reverse-reachable sets");
    }
    let mut judged = rounds.adaptive(failure * RESERVE)?;
    judged.certificate.stopped_by = stop;
    Ok(judged)
}

/// A plan as an algorithm left it, before any certificate that the algorithm does not need.
pub(crate) struct Choice {
    pub plan: Vec<u32>,
    pub pruning: Option<Pruning>,
    /// The algorithm's own run, without the start of the device.
    pub seconds: f64,
    /// Whether a limit or an interrupt cut the run short.
    pub cut_short: Option<Stop>,
}

/// Runs the algorithm alone. On the adaptive schedule that includes the certificate, which decides the sample size.
pub(crate) fn choose_only(rounds: &mut Rounds<'_>) -> Result<Choice> {
    let options = rounds.call.options;
    let alone = match (options.algorithm, options.estimator, options.schedule) {
        (Algorithm::Certified, ..) => None,
        (_, Estimator::ReverseReachable, Schedule::Fixed(sets)) => Some(rounds.choose_on(Stream::Fixed, sets)),
        _ => choose_once(rounds),
    };
    let (chosen, stop) = match alone {
        Some(Ok(chosen)) => (chosen, None),
        Some(Err(halt)) => {
            let stop = stop_of(halt)?;
            (Arc::unwrap_or_clone(rounds.adaptive(1.0 - options.confidence)?.chosen), Some(stop))
        }
        None => {
            follow(rounds).map(|judged| (Arc::unwrap_or_clone(judged.chosen), Some(judged.certificate.stopped_by)))?
        }
    };
    let cut_short = stop.filter(|stop| stop.is_limit());
    Ok(Choice { plan: chosen.plan, pruning: chosen.pruning, seconds: rounds.call.own_seconds(), cut_short })
}

/// The plan of a run that chooses once, before any round.
fn choose_once(rounds: &mut Rounds<'_>) -> Option<Stoppable<Chosen>> {
    match (rounds.call.options.estimator, rounds.call.options.schedule) {
        (Estimator::MonteCarlo, _) => Some(choose_by_simulation(rounds)),
        (_, Schedule::Paper(schedule)) => Some(choose_as_the_paper(rounds, schedule)),
        _ => None,
    }
}

/// Runs the algorithm on forward simulations.
fn choose_by_simulation(rounds: &mut Rounds<'_>) -> Stoppable<Chosen> {
    let (problem, options) = (rounds.call.problem, rounds.call.options);
    rounds.call.simulating(Stream::Worlds, options.simulations, |oracle| {
        paper::run(&mut Profit { oracle, problem }, options.algorithm, options.seed)
    })
}

/// Algorithms 3 and 4: greedy on θ₁ sets estimates the optimum, which sets θ for the algorithm.
fn choose_as_the_paper(rounds: &mut Rounds<'_>, schedule: PaperSchedule) -> Stoppable<Chosen> {
    let (problem, options, most) = (rounds.call.problem, rounds.call.options, rounds.call.most_sets());
    let formulas = Formulas::new(problem, schedule);
    let span = Stream::OptEstimate.first(formulas.theta1().min(most), true);
    rounds.call.engine.context.watch.task = format!("estimating the optimum on {} sets", span.len());
    let mut oracles = Oracles::for_problem(problem, rounds.call.engine.context.memory);
    let mut oracle = oracles.on(&mut rounds.call.engine, problem, &span)?;
    let mut profit = Profit { oracle: &mut *oracle, problem };
    let greedy = paper::run(&mut profit, Algorithm::Greedy, 0)?.plan;
    let mut sizes = formulas.sizes(profit.at(&greedy)?);
    drop(oracle);
    drop(oracles);
    rounds.call.engine.worker().forget();
    if sizes.opt_estimate <= 0.0 {
        options.notice(&format!(
            "the paper's estimate of the optimum is {:.4}, not positive, so θ₂ and θ₃ are undefined; choosing on θ₁ = {} sets",
            sizes.opt_estimate, sizes.theta1
        ));
    }
    if sizes.theta > most {
        options.notice(&format!(
            "the paper's θ is {} sets; choosing on {most}, the most without a time limit",
            sizes.theta
        ));
        sizes.theta = most;
    }
    let chosen = rounds.choose_on(Stream::Paper, sizes.theta)?;
    rounds.call.engine.worker().forget();
    Ok(Chosen { sizes: Some(sizes), ..chosen })
}
