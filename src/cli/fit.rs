//! What `fit` does with its flags.

use crate::cli::console::Console;
use crate::cli::flags::{Command, Fit};
use crate::cli::problem::short_name;
use crate::cli::{Keyword, destination, keywords};
use crate::{AdoptionLog, FitOptions, FitReport, LogOptions, Observer, ReadOptions, Weights};
use anyhow::Result;
use std::sync::atomic::Ordering;

pub fn fit(flags: &Fit, console: &Console) -> Result<()> {
    let mut outputs = destination::outputs(&flags.out, &flags.report);
    outputs.extend(flags.baselines.as_deref().map(|path| ("--baselines", path)));
    destination::check(&outputs, &[flags.graph.file.clone(), flags.log.clone()])?;
    // A chain that is cut short has no result to trust, so one Ctrl-C ends it.
    console.catch_interrupt().store(true, Ordering::Relaxed);
    console.begin("reading the graph");
    let options = ReadOptions { ignores_weights: true, ..flags.graph.options(Weights::default()) };
    let (graph, mut reading) = crate::read_graph(&flags.graph.file, &options)?;
    console.pass_on(&mut reading.notices);
    console.begin("reading the log");
    let (log, mut notices) = crate::read_log(&flags.log, &graph, &flags.log_options())?;
    console.pass_on(&mut notices);
    let options = flags.options(&log, console.observer())?;
    console.begin("fitting");
    let fit = crate::fit(&graph, &log, &options)?;

    console.begin("saving");
    let notices = [reading.notices, notices].concat();
    let report = FitReport::new(&fit).about(short_name(&flags.graph.file), short_name(&flags.log), notices);
    // A failure of one output must not cost the others.
    let weights = flags.out.as_ref().map_or(Ok(()), |path| report.save_weights(path));
    let baselines = flags.baselines.as_ref().map_or(Ok(()), |path| report.save_baselines(path));
    let page = flags.report.as_ref().map_or(Ok(()), |path| report.save_page(path));
    let printed = console.print(&report);
    weights.and(baselines).and(page)?;
    printed
}

/// The Python package's keywords for a fit, read as the flags that they are named after.
pub struct FitCall(Fit);

impl FitCall {
    /// Checks the keywords.
    pub fn new(keywords: &[Keyword]) -> crate::Result<Self> {
        let Command::Fit(flags) = keywords::parse("fit", keywords)? else { unreachable!("the command is fit") };
        Ok(Self(flags))
    }

    /// How to read the log.
    pub fn log_options(&self) -> LogOptions {
        self.0.log_options()
    }

    /// How to fit it.
    pub fn options(&self, log: &AdoptionLog, observer: Observer) -> crate::Result<FitOptions> {
        self.0.options(log, observer)
    }
}
