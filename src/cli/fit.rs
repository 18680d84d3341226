//! What `fit` does with its flags.

use crate::cli::console::Console;
use crate::cli::flags::{Command, Fit};
use crate::cli::problem::short_name;
use crate::cli::{Keyword, destination, keywords};
use crate::{AdoptionLog, FitOptions, FitReport, Graph, Input, Observer, ReadOptions, Weights};
use anyhow::Result;
use std::sync::atomic::Ordering;

pub fn fit(flags: &Fit, console: &Console) -> Result<()> {
    let mut outputs = destination::outputs(&flags.out, &flags.report);
    outputs.extend(flags.out_nodes.as_deref().map(|path| ("--out-nodes", path)));
    outputs.extend(flags.baselines.as_deref().map(|path| ("--baselines", path)));
    let inputs =
        [&flags.sends, &flags.nodes, &flags.campaigns].into_iter().flatten().chain([&flags.graph.file, &flags.log]);
    destination::check(&outputs, &Vec::from_iter(inputs.cloned()))?;
    // A chain that is cut short has no result to trust, so one Ctrl-C ends it.
    console.catch_interrupt().store(true, Ordering::Relaxed);
    console.begin("reading the graph");
    let options = ReadOptions { ignores_weights: true, ..flags.graph.options(Weights::default()) };
    let (mut graph, mut reading) = flags.graph.input(&flags.graph.file).read_graph(&options)?;
    console.pass_on(&mut reading.notices);
    console.begin("reading the log");
    let [sends, nodes, campaigns] =
        [&flags.sends, &flags.nodes, &flags.campaigns].map(|path| path.as_ref().map(Input::file));
    let tables = FitTables { log: Input::file(&flags.log), sends, nodes, campaigns };
    let mut notices = reading.notices;
    let (log, options) = tables.read(flags, &mut graph, console.observer(), |mut told| {
        console.pass_on(&mut told);
        notices.extend(told);
    })?;
    console.begin("fitting");
    let fit = crate::fit(&graph, &log, &options)?;

    console.begin("saving");
    let report = FitReport::new(&fit).about(short_name(&flags.graph.file), short_name(&flags.log), notices);
    // A failure of one output must not cost the others.
    let weights = flags.out.as_ref().map_or(Ok(()), |path| report.save_weights(path));
    let nodes = flags.out_nodes.as_ref().map_or(Ok(()), |path| report.save_nodes(path));
    let baselines = flags.baselines.as_ref().map_or(Ok(()), |path| report.save_baselines(path));
    let page = flags.report.as_ref().map_or(Ok(()), |path| report.save_page(path));
    let printed = console.print(&report);
    weights.and(nodes).and(baselines).and(page)?;
    printed
}

/// The tables of a fit, by the names of their flags.
#[expect(missing_docs)]
pub struct FitTables<'a> {
    pub log: Input<'a>,
    pub sends: Option<Input<'a>>,
    pub nodes: Option<Input<'a>>,
    pub campaigns: Option<Input<'a>>,
}

impl<'a> FitTables<'a> {
    /// Adds the node table's customers without contacts to `graph`, and passes each table's notices to `tell`.
    fn read(
        self,
        flags: &Fit,
        graph: &mut Graph,
        observer: Observer,
        mut tell: impl FnMut(Vec<String>),
    ) -> crate::Result<(AdoptionLog, FitOptions)> {
        let encoded = |table: Input<'a>| table.with_encoding(flags.graph.encoding);
        let [sends, nodes, campaigns] = [self.sends, self.nodes, self.campaigns].map(|table| table.map(encoded));
        let nodes = nodes.map(|table| table.read_attributes(graph, &flags.features())).transpose()?;
        let nodes = nodes.map(|(nodes, notices)| {
            tell(notices);
            nodes.into()
        });
        let reading = flags.log_options();
        let (mut log, notices) = encoded(self.log).read_log(graph, &reading)?;
        tell(notices);
        let options = FitOptions { nodes, ..flags.options(&log, observer)? };
        tell(campaigns.map_or(Ok(vec![]), |table| table.read_periods(&mut log, &reading))?);
        tell(sends.map_or(Ok(vec![]), |table| table.read_sends(graph, &mut log, &reading))?);
        Ok((log, options))
    }
}

/// The Python package's keywords for a fit, read as the flags that they are named after.
pub struct FitCall(Fit);

impl FitCall {
    /// Checks the keywords. The lists of columns come apart, since a name may hold a comma.
    pub fn new(keywords: &[Keyword], log_columns: Option<Vec<String>>, features: Vec<String>) -> crate::Result<Self> {
        let Command::Fit(mut flags) = keywords::parse("fit", keywords)? else { unreachable!("the command is fit") };
        (flags.log_columns, flags.features) = (log_columns, features);
        Ok(Self(flags))
    }

    /// Reads the tables as the command does.
    pub fn read(
        &self,
        tables: FitTables,
        graph: &mut Graph,
        observer: Observer,
        tell: impl FnMut(Vec<String>),
    ) -> crate::Result<(AdoptionLog, FitOptions)> {
        tables.read(&self.0, graph, observer, tell)
    }
}
