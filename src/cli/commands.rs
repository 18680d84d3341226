//! What each command does with its flags.

use crate::bench::{Benchmark, Place};
use crate::cli::console::Console;
use crate::cli::flags::{Bench, Cli, Command, Compare, Generate, Inspect};
use crate::cli::{destination, fit, plan, seeding, sweep, usage};
use crate::compare::Experiment;
use crate::report::{Devices, Generated, Standings};
use crate::{Algorithm, Backend, Estimator, Solver};
use anyhow::{Result, anyhow};
use std::sync::atomic::Ordering;
use std::time::Instant;

/// Runs the command. `started` is the start of the program.
pub fn run(cli: Cli, console: &Console, started: Instant) -> Result<()> {
    if let Some(threads) = cli.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
        pool.map_err(|error| anyhow!("cannot start {threads} threads: {error}; give fewer with --threads"))?;
    }
    match cli.command {
        Command::Solve(flags) => plan::solve(&flags, console, started),
        Command::Evaluate(flags) => plan::evaluate(&flags, console, started),
        Command::Sweep(flags) => sweep::sweep(&flags, console),
        Command::Seeds(flags) => seeding::seeds(&flags, console, started),
        Command::Spread(flags) => seeding::spread(&flags, console, started),
        Command::Fit(flags) => fit::fit(&flags, console),
        Command::Compare(flags) => compare(flags, console),
        Command::Inspect(flags) => inspect(&flags, console),
        Command::Generate(flags) => generate(&flags, console),
        Command::Bench(flags) => bench(flags, console),
        Command::Devices(flags) => devices(&flags, console),
    }
}

fn compare(flags: Compare, console: &Console) -> Result<()> {
    let experiment = Experiment::new(flags.cost_factors.0.clone(), &flags.algorithms, &flags.estimators);
    let options = flags.sample.options(&flags.device, experiment.uses(Estimator::MonteCarlo), console.observer())?;
    let mut options = flags.search.apply(options)?;
    if !experiment.uses(Estimator::MonteCarlo) && !flags.estimators.contains(&Estimator::ReverseReachable) {
        console.notice("--estimators has no effect on certified, which always runs on rr");
    }
    let (results, page) = (flags.out.join("results.csv"), flags.out.join("report.html"));
    let input = flags.input.open()?;
    destination::check_folder("--out", &flags.out, &[&results, &page], &input.files())?;
    let problem = input.load(console)?;
    if problem.campaign.has_discounts() {
        return Err(usage("the paper's experiment knows no discounts; remove unit_discount, or use `solve`"));
    }
    let is_limited = problem.campaign.budget().is_some() || !problem.campaign.limits().list.is_empty();
    if is_limited && flags.algorithms.iter().any(|&name| name != Algorithm::Certified) {
        return Err(usage(
            "the paper's algorithms know no budget and no limit; drop those, or give --algorithms certified",
        ));
    }
    console.begin("comparing");
    options.interrupt = Some(console.catch_interrupt());
    let comparison = experiment.run(&mut Solver::new(&problem.diffusion), &problem.campaign, &options)?;
    let report = Standings {
        setting: &problem.setting,
        campaign: &problem.campaign,
        options: &options,
        comparison: &comparison,
    };
    report.notices().for_each(|notice| console.notice(&notice));
    let saved = std::fs::create_dir_all(&flags.out)
        .map_err(|error| anyhow!("cannot make {}: {error}", flags.out.display()))
        .and_then(|()| Ok(report.save_csv(&results).and(report.save_page(&page))?));
    let printed = console.print(&report);
    saved.and(printed)
}

fn inspect(flags: &Inspect, console: &Console) -> Result<()> {
    let (inspection, model_check) = flags.input.open()?.inspect(console)?;
    console.print(&inspection)?;
    model_check
}

fn generate(flags: &Generate, console: &Console) -> Result<()> {
    destination::check(&[("--out", &flags.out)], &[])?;
    // There is no result so far to stop with, so one Ctrl-C ends it.
    console.catch_interrupt().store(true, Ordering::Relaxed);
    console.begin("generating");
    crate::write_synthetic_graph(&flags.out, flags.nodes, flags.edges, flags.seed)?;
    // A stream may be standard output itself, where a summary would end up among the arcs.
    if crate::output::is_stream(&flags.out) {
        return Ok(());
    }
    console.print(&Generated::new(&flags.out, flags.nodes, flags.edges, flags.seed))
}

fn bench(flags: Bench, console: &Console) -> Result<()> {
    let adapters = match (flags.backend, flags.adapter.as_deref()) {
        (Backend::Cpu, Some(_)) => return Err(usage("--adapter names a GPU, but --backend is cpu; leave out one")),
        (Backend::Cpu, None) => vec![],
        (_, name) => crate::bench::adapters_named(name)?,
    };
    anyhow::ensure!(
        !adapters.is_empty() || flags.backend != Backend::Gpu,
        "{}, or use --backend cpu",
        crate::backend::no_adapter()
    );
    let mut graph = match (&flags.graph, flags.generate) {
        (_, Some((nodes, arcs))) => crate::Graph::synthetic(nodes, arcs, 0)?,
        (Some(graph), None) => graph.read(crate::Weights::WeightedCascade, console)?.0,
        (None, None) => return Err(usage("give a GRAPH or --generate N,M")),
    };
    let input = |path| crate::Input::file(path).with_encoding(flags.graph.as_ref().and_then(|graph| graph.encoding));
    let campaign = flags.campaign.map(|path| input(path).open_campaign()?.read(&mut graph)).transpose()?;
    let campaign = campaign.map(|(campaign, notices)| {
        notices.iter().for_each(|notice| console.notice(notice));
        campaign
    });
    let mut places = vec![Place::Threads(1), Place::Threads(rayon::current_num_threads())];
    places.dedup();
    places.extend(adapters.into_iter().map(Place::Adapter));
    let (samples, repeats, seed, observer) = (flags.samples, flags.repeats.into(), flags.seed, console.observer());
    console.begin("measuring");
    let results = Benchmark { work: flags.work, campaign, places, samples, repeats, seed, observer }.run(&graph)?;
    console.print(&results)?;
    anyhow::ensure!(results.agree, "a device failed, or the devices disagree");
    Ok(())
}

fn devices(flags: &crate::cli::flags::Devices, console: &Console) -> Result<()> {
    let mut devices = Devices::new(crate::adapters());
    let tested = if flags.test { crate::bench::adapters_named(flags.adapter.as_deref())? } else { vec![] };
    let passed = !flags.test || devices.test(&tested, |adapter| console.begin(&format!("testing {}", adapter.name)));
    console.print(&devices)?;
    anyhow::ensure!(!flags.test || !tested.is_empty(), "there is no adapter to test");
    anyhow::ensure!(passed, "an adapter failed a check; use --backend cpu, and please report the output above");
    Ok(())
}
