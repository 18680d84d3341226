//! What `seeds` and `spread` do with their flags.

use crate::cli::console::Console;
use crate::cli::flags::{NetworkFlags, Seeds, Spread};
use crate::cli::{destination, usage};
use crate::report::{SeedReport, SpreadsReport};
use crate::{Graph, Options, Solver};
use anyhow::Result;
use serde::Serialize;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Instant;

pub fn seeds(flags: &Seeds, console: &Console, started: Instant) -> Result<()> {
    let mut options = flags.options(console.observer())?;
    let graph = read_graph(&flags.network, &[&flags.candidates, &flags.given], flags.out.as_deref(), console)?;
    let given = seeds_from("--given", &flags.given, &flags.network, &graph, console)?.unwrap_or_default();
    let candidates =
        flags.candidates.as_ref().map(|path| flags.network.graph.input(path).read_nodes(&graph)).transpose()?;
    let (mut solver, read) = start(&flags.network, &graph, &mut options, console, started)?;
    console.begin("choosing seeds");
    let mut seeds = solver.seeds_beside(
        &given,
        flags.count.try_into().unwrap_or(usize::MAX),
        candidates.as_deref(),
        &options.since(started),
    )?;
    (seeds.spread.seconds.read, seeds.spread.seconds.total) = (read, started.elapsed().as_secs_f64());
    let report = SeedReport::of_seeds(&graph, &seeds, &options);
    save_and_print(flags.out.as_ref().map_or(Ok(()), |path| report.save_seeds(path)), &report, console)
}

pub fn spread(flags: &Spread, console: &Console, started: Instant) -> Result<()> {
    let mut options = flags.options(console.observer())?;
    let graph = read_graph(&flags.network, &[&flags.from, &flags.versus, &flags.each], flags.out.as_deref(), console)?;
    let seeds = seeds_from("--from", &flags.from, &flags.network, &graph, console)?.unwrap_or_default();
    let other = seeds_from("--versus", &flags.versus, &flags.network, &graph, console)?;
    let each = flags.each.as_ref().map(|path| flags.network.graph.input(path).read_seed_sets(&graph)).transpose()?;
    let (mut solver, read) = start(&flags.network, &graph, &mut options, console, started)?;
    console.begin("estimating");
    if let Some(each) = each {
        let (names, lists): (Vec<_>, Vec<_>) = each.into_iter().unzip();
        let mut spreads = solver.spreads(&lists, &options.since(started))?;
        spreads
            .last_mut()
            .into_iter()
            .for_each(|last| (last.seconds.read, last.seconds.total) = (read, started.elapsed().as_secs_f64()));
        let report = SpreadsReport::new(&graph, names.iter().map(String::as_str), &spreads, &options)
            .expect("a table has a set");
        return save_and_print(flags.out.as_ref().map_or(Ok(()), |path| report.save(path)), &report, console);
    }
    let mut spread = match other {
        Some(other) => solver.spread_versus(&seeds, &other, &options.since(started))?,
        None => solver.spread(&seeds, &options.since(started))?,
    };
    let simulate =
        |_| solver.chances(&seeds, &Options { simulations: flags.chance_runs(spread.mean), ..options.since(started) });
    let chances = console.unless_interrupted("--out", flags.out.as_ref().map(simulate));
    (spread.seconds.read, spread.seconds.total) = (read, started.elapsed().as_secs_f64());
    let report = SeedReport::of_spread(&graph, &spread, &options);
    let saved = flags.out.as_ref().zip(chances).map_or(Ok(()), |(path, chances)| report.save_chances(path, &chances?));
    save_and_print(saved, &report, console)
}

/// A failure of one output must not cost the other.
fn save_and_print(saved: crate::Result<()>, report: &(impl Display + Serialize), console: &Console) -> Result<()> {
    let printed = console.print(report);
    saved?;
    printed
}

/// Reads the graph, once it is clear that `out` would replace no input.
fn read_graph(
    flags: &NetworkFlags,
    lists: &[&Option<PathBuf>],
    out: Option<&Path>,
    console: &Console,
) -> Result<Graph> {
    let inputs = [Some(&*flags.graph.file), flags.model.triggers.as_deref()];
    let inputs: Vec<_> =
        inputs.into_iter().chain(lists.iter().map(|list| list.as_deref())).flatten().map(PathBuf::from).collect();
    destination::check(out.map(|out| ("--out", out)).as_slice(), &inputs)?;
    Ok(flags.graph.read(flags.model.scheme(), console)?.0)
}

/// A solver for the graph, and the seconds so far. From here on Ctrl-C gives the result so far.
fn start(
    flags: &NetworkFlags,
    graph: &Graph,
    options: &mut Options,
    console: &Console,
    started: Instant,
) -> Result<(Solver, f64)> {
    console.begin("preparing the model");
    let solver = Solver::new(&flags.model.diffusion(graph, &flags.graph)?);
    options.interrupt = Some(console.catch_interrupt());
    Ok((solver, started.elapsed().as_secs_f64()))
}

/// The nodes in the file that a flag names, or else those that it lists.
fn seeds_from(
    flag: &str,
    from: &Option<PathBuf>,
    flags: &NetworkFlags,
    graph: &Graph,
    console: &Console,
) -> Result<Option<Vec<u32>>> {
    let Some(from) = from else { return Ok(None) };
    let text = from.to_string_lossy();
    let is_one_id = |text: &str| graph.find(text).filter(|&node| graph.name(node) == text);
    if text == "-" || (from.exists() && !from.is_dir()) {
        if is_one_id(&text).is_some() {
            console.notice(&format!("{flag} {text} is read as the file of that name; for the node, give \"{text},\""));
        }
        return Ok(Some(flags.graph.input(from).read_seeds(graph)?));
    }
    if let Some(node) = is_one_id(&text) {
        return Ok(Some(vec![node]));
    }
    let ids: Vec<_> = text.split(',').map(str::trim).filter(|id| !id.is_empty()).collect();
    let find = |id: &&str| {
        let cause = match ids.len() {
            1 => format!("there is no file {id:?}, and the graph has no such node"),
            _ => format!("the graph has no node {id:?}"),
        };
        graph
            .find(id)
            .ok_or_else(|| usage(format!("{flag}: {cause}; spell ids as the graph does, and join them by commas")))
    };
    if ids.is_empty() {
        return Err(usage(format!("{flag} names no seed; give ids such as 4,17,23, or a file")));
    }
    ids.iter().map(|id| find(id).map(Some)).collect()
}
