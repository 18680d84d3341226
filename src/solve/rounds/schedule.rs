//! Which rounds a solve has: adaptive ones, one of a fixed size, or the paper's (Algorithms 3 and 4).

use super::{Chosen, Judged, Rounds};
use crate::Result;
use crate::backend::Stoppable;
use crate::solve::call::stop_of;
use crate::solve::estimate::Profit;
use crate::solve::proof::confidence::RESERVE;
use crate::solve::search::paper::{self, Formulas};
use crate::solve::stream::Stream;
use crate::solve::{Algorithm, Estimator, PaperSchedule, Pruning, Schedule, Stop};

/// Follows the schedule. If a limit cuts a step of a fixed size short, adaptive rounds stand in for it.
pub(crate) fn follow(rounds: &mut Rounds<'_>) -> Result<Judged> {
    let options = rounds.call.options;
    let failure = 1.0 - options.confidence;
    let (given, halt) = match (choose_once(rounds).transpose(), options.schedule) {
        (Err(halt), _) => (None, halt),
        (Ok(given), Schedule::Fixed(sets)) => match rounds.fixed(given.as_ref(), sets, failure * (1.0 - RESERVE)) {
            Ok(judged) => return Ok(judged),
            Err(halt) => (given, halt),
        },
        (Ok(None), _) => return rounds.adaptive(None, failure),
        (Ok(given), _) => return rounds.adaptive(given.as_ref(), failure * (1.0 - RESERVE)),
    };
    let stop = stop_of(halt)?;
    rounds.call.engine.worker().forget();
    if options.algorithm != Algorithm::Certified && given.is_none() {
        options.notice("the run was cut short, so the algorithm ran on a smaller sample of reverse-reachable sets");
    }
    let mut judged = rounds.adaptive(given.as_ref(), failure * RESERVE)?;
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
            (rounds.adaptive(None, 1.0 - options.confidence)?.chosen, Some(stop))
        }
        None => follow(rounds).map(|judged| (judged.chosen, Some(judged.certificate.stopped_by)))?,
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
    let (plan, pruning) = rounds.call.simulating(Stream::Worlds, options.simulations, |oracle| {
        paper::run(&mut Profit { oracle, problem }, options.algorithm, options.seed)
    })?;
    Ok(Chosen { plan, pruning, sizes: None })
}

/// Algorithms 3 and 4: greedy on θ₁ sets estimates the optimum, which sets θ for the algorithm.
fn choose_as_the_paper(rounds: &mut Rounds<'_>, schedule: PaperSchedule) -> Stoppable<Chosen> {
    let (problem, options, most) = (rounds.call.problem, rounds.call.options, rounds.call.most_sets());
    let formulas = Formulas::new(problem, schedule);
    let span = Stream::OptEstimate.first(formulas.theta1().min(most), true);
    rounds.call.engine.context.watch.task = format!("estimating the optimum on {} sets", span.len());
    let mut oracle = rounds.method.oracle(&mut rounds.call.engine, &span)?;
    let mut profit = Profit { oracle: &mut *oracle, problem };
    let greedy = paper::run(&mut profit, Algorithm::Greedy, 0)?.0;
    let mut sizes = formulas.sizes(profit.at(&greedy)?);
    drop(oracle);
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
