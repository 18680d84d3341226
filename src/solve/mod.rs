//! Sample sizes, the search for a plan, and its certificate. `docs/method.md` has the mathematics.

mod columns;
mod confidence;
mod evaluate;
mod general;
mod ladder;
mod local;
mod method;
mod narrow;
mod options;
mod paired;
mod paper;
mod problem;
mod relaxation;
mod rounds;
mod separable;
mod session;
mod simulate;
mod solution;
#[cfg(test)]
mod tests;
mod wide;

pub(crate) use columns::{Units, units_table};
pub use evaluate::evaluate;
pub(crate) use evaluate::revenues;
pub use options::{Algorithm, Estimator, Options, PaperSchedule, Schedule};
pub use simulate::simulations_needed;
pub use solution::{Certificate, PaperSizes, Pruning, Samples, Seconds, Solution, Stop};

use crate::backend::Run;
use crate::{Campaign, Diffusion, Error, Result};
use evaluate::RESERVE;
use problem::Problem;
use rounds::{Chosen, Judged, Solver};
use session::{Session, Stream, stop_of};

/// Finds the most profitable plan, and proves how close to the optimum it is.
///
/// It always ends with a plan and bounds that hold. [`Certificate::stopped_by`] says why it ended.
pub fn solve(diffusion: &Diffusion, campaign: &Campaign, options: &Options) -> Result<Solution> {
    let problem = Problem::new(campaign, options.cost_factor);
    let mut solver = solver(diffusion, &problem, options)?;
    let Judged { chosen, estimate, certificate, .. } = run(&mut solver)?;
    Ok(Solution {
        certificate: Some(certificate),
        pruning: chosen.pruning,
        schedule: chosen.sizes,
        algorithm: Some(options.algorithm),
        ..solver.session.finish(chosen.plan, estimate, None)?
    })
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

/// Runs the algorithm of `options` alone. On the adaptive schedule that includes the certificate,
/// which decides the sample size.
pub(crate) fn choose(diffusion: &Diffusion, campaign: &Campaign, options: &Options) -> Result<Choice> {
    let problem = Problem::new(campaign, options.cost_factor);
    let mut solver = solver(diffusion, &problem, options)?;
    let alone = match (options.algorithm, options.estimator, options.schedule) {
        (Algorithm::Certified, ..) => None,
        (_, Estimator::ReverseReachable, Schedule::Fixed(sets)) => Some(solver.choose_on(Stream::Fixed, sets)),
        _ => choose_once(&mut solver),
    };
    let (chosen, stop) = match alone {
        Some(Ok(chosen)) => (chosen, None),
        Some(Err(halt)) => {
            let stop = stop_of(halt)?;
            (solver.adaptive(None, 1.0 - options.confidence)?.chosen, Some(stop))
        }
        None => run(&mut solver).map(|judged| (judged.chosen, Some(judged.certificate.stopped_by)))?,
    };
    let cut_short = stop.filter(|stop| matches!(stop, Stop::TimeLimit | Stop::MemoryLimit | Stop::Interrupt));
    Ok(Choice { plan: chosen.plan, pruning: chosen.pruning, seconds: solver.session.own_seconds(), cut_short })
}

fn solver<'a>(diffusion: &'a Diffusion, problem: &'a Problem<'a>, options: &'a Options) -> Result<Solver<'a>> {
    if options.algorithm != Algorithm::Certified && problem.budget.is_finite() {
        return Err(Error::input(
            "the paper's algorithms know no budget, and this campaign has one",
            "use --algorithm certified, or remove the budget",
        ));
    }
    if options.algorithm == Algorithm::Certified && options.estimator == Estimator::MonteCarlo {
        return Err(Error::input(
            "the certified algorithm runs on reverse-reachable sets only",
            "with --estimator monte-carlo, give --algorithm dg-ip, dg, greedy or random",
        ));
    }
    let session = Session::new(diffusion, problem, options)?;
    Ok(Solver { method: method::for_problem(problem, session.engine.memory), session })
}

/// The plan of a run that chooses once, before any round.
fn choose_once(solver: &mut Solver<'_>) -> Option<Run<Chosen>> {
    match (solver.session.options.estimator, solver.session.options.schedule) {
        (Estimator::MonteCarlo, _) => Some(solver.choose_by_simulation()),
        (_, Schedule::Paper(schedule)) => Some(solver.choose_as_the_paper(schedule)),
        _ => None,
    }
}

/// Follows the schedule. If a limit cuts a step of a fixed size short, adaptive rounds stand in for it.
fn run(solver: &mut Solver<'_>) -> Result<Judged> {
    let options = solver.session.options;
    let failure = 1.0 - options.confidence;
    let (given, halt) = match (choose_once(solver).transpose(), options.schedule) {
        (Err(halt), _) => (None, halt),
        (Ok(given), Schedule::Fixed(sets)) => match solver.fixed(given.as_ref(), sets, failure * (1.0 - RESERVE)) {
            Ok(judged) => return Ok(judged),
            Err(halt) => (given, halt),
        },
        (Ok(None), _) => return solver.adaptive(None, failure),
        (Ok(given), _) => return solver.adaptive(given.as_ref(), failure * (1.0 - RESERVE)),
    };
    let stop = stop_of(halt)?;
    solver.session.engine.forget();
    if options.algorithm != Algorithm::Certified && given.is_none() {
        options.notice("the run was cut short, so the algorithm ran on a smaller sample of reverse-reachable sets");
    }
    let mut judged = solver.adaptive(given.as_ref(), failure * RESERVE)?;
    judged.certificate.stopped_by = stop;
    Ok(judged)
}
