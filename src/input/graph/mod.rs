//! Graph files to graphs.
//!
//! [`detect`] tells the format from the first lines. A file that is rows of cells gets a [`preview`], which tells one
//! edge a row ([`edge_list`]) from the other [`layouts`]. The rest have their readers in [`formats`]. Each reader turns
//! cells into rows by way of [`arcs`], and hands them back as [`Parsed`]. They are then assembled into the graph.

mod arcs;
mod detect;
mod edge_list;
mod formats;
mod layouts;
mod lines;
mod options;
mod parsed;
mod preview;
mod roles;

pub use options::{Format, ReadOptions, Reading};
pub(super) use roles::names_people;

use super::source::{BinaryTable, Input, SheetSearch};
use super::text::Text;
use crate::error::read_error;
use crate::graph::{Mirror, Orientation};
use crate::{Error, Graph, Result, Weights};
use arcs::weights::Weigher;
use formats::{gml, lgl, matrix_market, metis, node_link, pajek, xml};
use lines::{GraphText, is_tag_row};
use parsed::{Parsed, empty, mirror_if};
use preview::Preview;
use std::path::Path;
use std::sync::atomic::AtomicBool;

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
    Input::file(path).read_graph(options)
}

impl Input<'_> {
    /// Reads a graph, as [`read_graph`] does.
    pub fn read_graph(self, options: &ReadOptions) -> Result<(Graph, Reading)> {
        if let Some(columns) = options.columns.as_ref().filter(|columns| !(2..=3).contains(&columns.len())) {
            let cause = format!("`columns` takes two or three columns, not {}", columns.len());
            return Err(Error::input(
                cause,
                "give the source, the target and optionally the weight, as in from,to,count",
            ));
        }
        self.named(|input| read(input, options))
    }
}

fn read(mut input: Input, options: &ReadOptions) -> Result<(Graph, Reading)> {
    let interrupt = input.interrupt.clone();
    input.sheet = options.sheet.clone();
    let merit = |row: &[String]| roles::header_merit(row, options);
    let mut source = input.unpack(&SheetSearch { merit: &merit, cure: "name one with `sheet`" })?;
    let (compression, name, table) = (source.compression, source.name.clone(), source.table.clone());
    let picked = std::mem::take(&mut source.notices);
    let mut text = Text::new(source)?;
    let is_frame = table.as_ref().and_then(BinaryTable::frame).is_some();
    let parsed = parse(GraphText::new(&mut text, table)?, &name, options);
    // A damaged archive shows at its end, and explains whatever else went wrong.
    if compression.is_some() {
        std::io::copy(&mut text, &mut std::io::sink()).map_err(read_error)?;
    }
    let mut parsed = parsed.map_err(|error| error.noting(&picked))?;
    // Like every graph in memory, a frame is directed unless it says otherwise.
    parsed.declared = parsed.declared.or(is_frame.then_some(Mirror::None));
    let (graph, mut reading) = assemble(parsed, options, interrupt.as_deref())?;
    reading.compression = compression.map(String::from);
    reading.encoding = text.encoding().name().into();
    reading.notices.splice(..0, picked.into_iter().chain(text.encoding().notice()));
    Ok((graph, reading))
}

fn parse(input: GraphText, name: &str, options: &ReadOptions) -> Result<Parsed> {
    let format = match options.format {
        Some(format) => Some(format),
        None => detect::format(&input, name, options)?,
    };
    if !matches!(format, Some(Format::GraphMl | Format::Gexf | Format::NodeLink)) {
        input.check_lines()?;
    }
    match format {
        Some(Format::MatrixMarket) => matrix_market::read(input, options),
        Some(Format::GraphMl | Format::Gexf) => xml::read(input, options),
        Some(Format::NodeLink) => node_link::read(input, options),
        Some(Format::Gml) => gml::read(input, options),
        Some(Format::Pajek) => pajek::read(input, options),
        Some(Format::Lgl) => lgl::read(input, options),
        Some(Format::Metis) => metis::read(input, options),
        _ => parse_cells(input, name, options),
    }
}

fn parse_cells(input: GraphText, name: &str, options: &ReadOptions) -> Result<Parsed> {
    use Format::{AdjacencyList, AdjacencyMatrix, EdgeIndex, MultilineAdjacencyList};
    let (preview, mut notices) = (Preview::of(&input, options)?, vec![]);
    if let Some((line, _)) = input.head_lines().find(|(_, text)| preview.rows.is_empty() && is_tag_row(text)) {
        let cause = "the graph is empty, since each line that starts with # or % is a comment";
        return Err(Error::input(cause, "put quotes around an id that starts so").at_line(line));
    }
    let layout = match options.format {
        Some(AdjacencyList | MultilineAdjacencyList | AdjacencyMatrix | EdgeIndex) => options.format,
        Some(Format::EdgeList) => None,
        _ => layouts::recognise(&preview, name, options, &mut notices)?,
    };
    let mut parsed = match layout {
        Some(layout) => layouts::read(layout, input, preview, options),
        None => edge_list::read(input, preview, options),
    }?;
    parsed.notices.splice(..0, notices);
    Ok(parsed)
}

fn assemble(parsed: Parsed, options: &ReadOptions, interrupt: Option<&AtomicBool>) -> Result<(Graph, Reading)> {
    let Parsed { format, mut batches, numbering, declared, columns, weight_column, mut notices } = parsed;
    if numbering.ids.len() == 0 {
        return Err(empty());
    }
    let rows = batches.iter().map(|batch| batch.len() as u64).sum();
    let weighted = Weigher::new(options).settle(&mut batches)?;
    let weights = batches.iter().flat_map(|batch| batch.weights()).map(|&weight| (weight, weight));
    let weight_range = weights.reduce(|range, weight| (range.0.min(weight.0), range.1.max(weight.1)));
    let (mirror, direction) = decide_direction(declared, options, &mut notices);
    if let Some(column) = weight_column.as_ref().filter(|_| !weighted && !options.ignores_weights) {
        notices.push(match options.weights {
            Weights::Auto => format!(
                "the weights in {column} are not used, since they are no probabilities or all 1; \
                 pass `weights = proportional` for counts, or `weights = file` for certain arcs"
            ),
            _ => format!("the weights in {column} are not used; pass `weights = file` or `weights = proportional`"),
        });
    }
    notices.extend(numbering.notices());
    let (graph, dropped) =
        numbering.build(batches, weighted, Orientation { mirror, reverse: options.reverse }, interrupt)?;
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

/// Which rows are mirrored, and the words for that.
fn decide_direction(declared: Option<Mirror>, options: &ReadOptions, notices: &mut Vec<String>) -> (Mirror, String) {
    let (mirror, reason) = match (options.directed, declared) {
        (Some(directed), _) => (mirror_if(!directed), "as asked"),
        (None, Some(mirror)) => (mirror, "declared by the file"),
        (None, None) => {
            let arc = if options.reverse { "v influences u" } else { "u influences v" };
            notices.push(format!(
                "direction assumed: the row \"u v\" means that {arc}; pass `directed = true` or `directed = false` to settle it"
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
