//! What `solve` and `evaluate` do with their flags.

use crate::cli::console::Console;
use crate::cli::destination;
use crate::cli::flags::{Evaluate, InputFlags, PlanFlags, Solve};
use crate::cli::problem::Problem;
use crate::cli::values::PlanSource;
use crate::{Input, Options, Report, Solution, Solver};
use anyhow::Result;
use std::sync::atomic::Ordering;
use std::time::Instant;

pub fn solve(flags: &Solve, console: &Console, started: Instant) -> Result<()> {
    let options = flags.options(console.observer())?;
    let problem = load(&flags.input, &flags.plan, None, console)?;
    console.begin("solving");
    let run = |solver: &mut Solver, options: &Options| solver.solve(&problem.campaign, options);
    run_and_report(run, &problem, options, &flags.plan, console, started)
}

pub fn evaluate(flags: &Evaluate, console: &Console, started: Instant) -> Result<()> {
    let mut options = flags.options(console.observer())?;
    let problem = load(&flags.input, &flags.plan, Some(&flags.source), console)?;
    let plan = read(&flags.source, "--plan", &problem)?;
    flags.apply_gamma(&mut options, &problem.campaign, &plan)?.inspect(|notice| console.notice(notice));
    console.begin("evaluating");
    let run = |solver: &mut Solver, options: &Options| solver.evaluate(&problem.campaign, &plan, options);
    run_and_report(run, &problem, options, &flags.plan, console, started)
}

/// Reads the input, once it is clear that no output would replace any of it.
fn load(input: &InputFlags, flags: &PlanFlags, plan: Option<&PlanSource>, console: &Console) -> Result<Problem> {
    let (input, mut outputs) = (input.open()?, destination::outputs(&flags.out, &flags.report));
    outputs.extend(flags.chances.as_deref().map(|path| ("--chances", path)));
    let plans = plan.into_iter().chain(&flags.versus);
    let plans = plans.filter_map(|plan| if let PlanSource::File(path) = plan { Some(path.clone()) } else { None });
    destination::check(&outputs, &Vec::from_iter(input.files().into_iter().chain(plans)))?;
    if flags.report.is_some() { input.for_a_page() } else { input }.load(console)
}

fn read(source: &PlanSource, flag: &str, Problem { campaign, encoding, .. }: &Problem) -> crate::Result<Vec<u32>> {
    match source {
        PlanSource::Units(units) => {
            campaign.check_plan(units).map(|()| units.clone()).map_err(|error| error.in_file(flag))
        }
        PlanSource::File(path) => Input::file(path).with_encoding(*encoding).read_plan(campaign),
    }
}

/// Lets `run` work until the time limit or Ctrl-C, then prints and saves its solution.
fn run_and_report(
    run: impl FnOnce(&mut Solver, &Options) -> crate::Result<Solution>,
    problem: &Problem,
    options: Options,
    flags: &PlanFlags,
    console: &Console,
    started: Instant,
) -> Result<()> {
    let campaign = &problem.campaign;
    let other = flags.versus.as_ref().map(|source| read(source, "--versus", problem)).transpose()?;
    let interrupt = console.catch_interrupt();
    let options = Options { interrupt: Some(interrupt.clone()), ..options };
    let in_time = || options.since(started);
    let mut solver = Solver::new(&problem.diffusion);
    let mut solution = run(&mut solver, &in_time())?;
    // A failure of one estimate or output must not cost the others.
    let versus = other.map(|other| solver.versus(campaign, &solution.plan, &other, &in_time())).transpose();
    let outcomes = flags.outcomes.map(|runs| solver.outcomes(campaign, &solution.plan, runs, &in_time()));
    let outcomes = match flags.outcomes {
        Some(_) => console.unless_interrupted("--outcomes", outcomes).transpose(),
        None => solver.outcomes_if_at_risk(campaign, &solution.plan, &in_time()),
    };
    let chances = flags.chances.as_ref().map(|_| solver.plan_chances(campaign, &solution.plan, &in_time()));
    let chances = flags.chances.as_ref().zip(console.unless_interrupted("--chances", chances));
    // JSON has no use for the worth.
    let shows_worth = !console.prints_json() || flags.out.is_some() || flags.report.is_some();
    let worth = shows_worth.then(|| solver.worth(campaign, &solution, &in_time())).transpose()?;
    solution.seconds.read = problem.read_seconds;
    solution.seconds.total = started.elapsed().as_secs_f64();
    // Without a page, what follows has no result so far to stop with, so one Ctrl-C ends it.
    interrupt.fetch_or(flags.report.is_none(), Ordering::Relaxed);

    let report = Report::new(&problem.diffusion, campaign, &solution, &options)
        .about(&problem.setting)
        .with_versus(versus.iter().flatten().next())
        .with_outcomes(outcomes.iter().flatten().next());
    let report = if let Some(worth) = &worth { report.with_worth(worth) } else { report };
    report.budget_notice().inspect(|notice| console.notice(notice));
    let saved = flags.out.as_ref().map_or(Ok(()), |path| report.save_plan(path));
    let listed = chances.map_or(Ok(()), |(path, chances)| report.save_chances(path, &chances?));
    let printed = console.print(&report);
    let reported = flags.report.as_ref().map_or(Ok(()), |path| {
        console.begin("preparing the page");
        report.save_page(path, &solver.curves(campaign, &solution, &in_time())?)
    });
    saved.and(listed).and(reported).and(versus).and(outcomes)?;
    printed
}
