//! Graph files to graphs.
//!
//! [`detect`] tells the format from the first lines. The format's reader then yields [`Parsed`] rows,
//! whose ends are slots, and a [`Numbering`] that turns slots into nodes. Formats with one edge a line
//! share the parallel [`scan`].

mod collect;
mod columns;
mod comments;
mod counts;
mod detect;
mod edge_list;
mod gml;
mod graphml;
mod lines;
mod matrix_market;
mod metis;
mod names;
mod numbering;
mod options;
mod pajek;
mod sample;
mod scan;
mod shape;
mod vertices;
mod weights;

pub use options::{Format, ReadOptions, Reading};

use super::source;
use super::text::{Text, quote, read_error};
use crate::graph::{Batch, Mirror, Orientation};
use crate::{Error, Graph, Result};
use lines::Input;
use numbering::Numbering;
use std::path::Path;
use weights::Weigher;

/// Reads a graph from a file, or from standard input if `path` is `-`.
///
/// The format, the packing and the encoding are told from the content. Large files are read on all
/// threads of the current rayon pool.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("follows.csv");
/// std::fs::write(&path, "To;From\nBo;Ann\nCy;Ann\n").unwrap();
/// let (graph, reading) = profitmax::read_graph(&path, &Default::default())?;
/// assert_eq!(reading.columns, ["From", "To"]);
/// assert_eq!(graph.sources_of(graph.find("Bo").unwrap()), [graph.find("Ann").unwrap()]);
/// # Ok::<(), profitmax::Error>(())
/// ```
pub fn read_graph(path: &Path, options: &ReadOptions) -> Result<(Graph, Reading)> {
    if let Some(columns) = options.columns.as_ref().filter(|columns| !(2..=3).contains(&columns.len())) {
        let cause = format!("--columns takes two or three columns, not {}", columns.len());
        return Err(Error::input(cause, "give the source, the target and optionally the weight, as in from,to,count"));
    }
    read(path, options).map_err(|error| error.in_file(source::label(path)))
}

/// What a format's reader found.
struct Parsed {
    format: Format,
    batches: Vec<Batch>,
    numbering: Numbering,
    /// What the file says about direction, if anything.
    declared: Option<Mirror>,
    columns: Vec<String>,
    weight_column: Option<String>,
    notices: Vec<String>,
}

impl Parsed {
    fn new(format: Format, batches: Vec<Batch>, numbering: Numbering) -> Self {
        Self { format, batches, numbering, declared: None, columns: vec![], weight_column: None, notices: vec![] }
    }
}

fn read(path: &Path, options: &ReadOptions) -> Result<(Graph, Reading)> {
    let mut source = source::open(path)?;
    let (compression, name, picked) = (source.compression, source.name.clone(), source.notice.take());
    let mut text = Text::new(source)?;
    let parsed = parse(Input::new(&mut text)?, &name, options);
    // A damaged archive shows at its end, and explains whatever else went wrong.
    if compression.is_some() {
        std::io::copy(&mut text, &mut std::io::sink()).map_err(read_error)?;
    }
    let (graph, mut reading) = assemble(parsed?, options)?;
    reading.compression = compression.map(String::from);
    reading.encoding = text.encoding().name().into();
    reading.notices.splice(..0, picked.into_iter().chain(text.encoding().notice()));
    Ok((graph, reading))
}

fn parse(input: Input, name: &str, options: &ReadOptions) -> Result<Parsed> {
    let format = match options.format {
        Some(format) => Some(format),
        None => detect::format(&input, name, options)?,
    };
    match format {
        None | Some(Format::EdgeList | Format::Csv | Format::Tsv) => edge_list::read(input, options),
        Some(Format::MatrixMarket) => matrix_market::read(input, options),
        Some(Format::GraphMl) => graphml::read(input, options),
        Some(Format::Gml) => gml::read(input, options),
        Some(Format::Pajek) => pajek::read(input, options),
        Some(Format::Metis) => metis::read(input, options),
    }
}

fn assemble(parsed: Parsed, options: &ReadOptions) -> Result<(Graph, Reading)> {
    let Parsed { format, batches, numbering, declared, columns, weight_column, mut notices } = parsed;
    if numbering.ids.len() == 0 {
        return Err(empty());
    }
    let rows = batches.iter().map(|batch| batch.len() as u64).sum();
    let weighted = Weigher::new(options).is_needed();
    let weights = batches.iter().flat_map(|batch| batch.weights()).map(|&weight| (weight, weight));
    let weight_range = weights.reduce(|range, weight| (range.0.min(weight.0), range.1.max(weight.1)));
    let (mirror, direction) = decide_direction(declared, options, &mut notices);
    if let Some(column) = weight_column.as_ref().filter(|_| !weighted) {
        notices.push(format!("the weights in {column} are not used; pass --weights file or --weights proportional"));
    }
    if let Some([first, second]) = numbering.ids.look_alikes() {
        notices.push(format!("{} and {} are taken as two nodes", quote(&first), quote(&second)));
    }
    let (graph, dropped) = numbering.build(batches, weighted, Orientation { mirror, reverse: options.reverse })?;
    if graph.arc_count() == 0 {
        notices.push("the graph has nodes but no edges, so no influence spreads".into());
    }
    let reading = Reading {
        format,
        compression: None,
        encoding: String::new(),
        direction,
        columns,
        weight_column,
        weight_range,
        rows,
        loops_dropped: dropped.loops,
        repeats_merged: dropped.repeats,
        notices,
    };
    Ok((graph, reading))
}

fn empty() -> Error {
    Error::input("the graph is empty: the file has no edges", "list one edge a line, as in \"1 2\"")
}

/// Which rows are mirrored, and the words for that.
fn decide_direction(declared: Option<Mirror>, options: &ReadOptions, notices: &mut Vec<String>) -> (Mirror, String) {
    let (mirror, reason) = match (options.directed, declared) {
        (Some(directed), _) => (mirror_if(!directed), "as asked"),
        (None, Some(mirror)) => (mirror, "declared by the file"),
        (None, None) => {
            let arc = if options.reverse { "v influences u" } else { "u influences v" };
            notices.push(format!(
                "direction assumed: the row \"u v\" means that {arc}; pass --directed or --undirected to settle it"
            ));
            (Mirror::None, "assumed")
        }
    };
    let kind = match mirror {
        Mirror::None => "directed",
        Mirror::Marked => "mixed",
        Mirror::All => "undirected",
    };
    (mirror, format!("{kind}{} ({reason})", if options.reverse { ", reversed" } else { "" }))
}

fn mirror_if(undirected: bool) -> Mirror {
    if undirected { Mirror::All } else { Mirror::None }
}

/// What a file declares by marking its rows one by one.
fn mirror_of_marks(batches: &[Batch]) -> Mirror {
    let undirected: usize = batches.iter().map(Batch::undirected_rows).sum();
    let rows: usize = batches.iter().map(Batch::len).sum();
    if undirected == 0 || undirected == rows { mirror_if(undirected > 0) } else { Mirror::Marked }
}

/// The cause of an error about a file that lists another number of things than it declares.
fn miscount(declared: u64, found: u64, things: &str) -> String {
    let verdict = if found < declared { "shorter" } else { "longer" };
    format!("the file is {verdict} than it declares: {declared} {things} are declared and {found} are listed")
}
