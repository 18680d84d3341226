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
mod options;
mod parsed;
mod preview;
mod roles;

pub use options::{Format, ReadOptions, Reading};
pub(super) use preview::counts_up;
pub(super) use roles::names_people;

use super::source::{Input, Kind, Source};
use super::table::fields;
use super::text::check_lines;
use super::words::{is_comment, is_tag};
use crate::graph::{Mirror, Orientation};
use crate::{Error, Graph, Result, Weights};
use arcs::weights::Weigher;
use formats::{gml, lgl, matrix_market, metis, node_link, pajek, xml};
use parsed::{Parsed, empty, mirror_if};
use std::path::Path;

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
    input.sheet = options.sheet.clone();
    let merit = |row: &[String]| roles::header_merit(row, options);
    let mut source = input.unpack((&merit, "name one with `sheet`"))?;
    let parsed = parse(&mut source, options);
    // A damaged archive shows at its end, and explains whatever else went wrong.
    source.origin.packings.first().map_or(Ok(()), |_| source.text.drain())?;
    let mut parsed = parsed.map_err(|error| error.noting(&source.origin.notices))?;
    // Like every graph in memory, a frame is directed unless it says otherwise.
    parsed.declared = parsed.declared.or(matches!(source.origin.kind, Kind::Frame { .. }).then_some(Mirror::None));
    parsed.notices.splice(..0, source.notices());
    assemble(parsed, options, source)
}

fn parse(source: &mut Source, options: &ReadOptions) -> Result<Parsed> {
    let format = options.format.map_or_else(|| detect::format(source, options), |format| Ok(Some(format)))?;
    let text = &mut source.text;
    // Only formats that have no use for lines allow one past the limit.
    if !matches!(format, Some(Format::GraphMl | Format::Gexf | Format::NodeLink)) {
        check_lines(text.head(), 1)?;
    }
    match format {
        Some(Format::MatrixMarket) => matrix_market::read(source, options),
        Some(Format::GraphMl | Format::Gexf) => xml::read(text, options),
        Some(Format::NodeLink) => node_link::read(text, options),
        Some(Format::Gml) => gml::read(text, options),
        Some(Format::Pajek) => pajek::read(text, options),
        Some(Format::Lgl) => lgl::read(text, options),
        Some(Format::Metis) => metis::read(text, options),
        _ => parse_cells(source, options),
    }
}

fn parse_cells(source: &mut Source, options: &ReadOptions) -> Result<Parsed> {
    use Format::{AdjacencyList, AdjacencyMatrix, EdgeIndex, MultilineAdjacencyList};
    let (table, mut notices) = (preview::preview(source, options)?, vec![]);
    if table.rows.is_empty() {
        let is_row = |text: &str| {
            is_comment(text) && fields(text).next().is_some_and(is_tag) && text.contains([' ', '\t', ',', ';', '|'])
        };
        let cause = "the file has no edges, since each line that starts with # or % is a comment";
        let tagged = |(line, _)| Error::input(cause, "put quotes around an id that starts so").at_line(line);
        return Err(source.text.head_lines().find(|(_, text)| is_row(text)).map_or_else(empty, tagged));
    }
    let layout = match options.format {
        Some(AdjacencyList | MultilineAdjacencyList | AdjacencyMatrix | EdgeIndex) => options.format,
        Some(Format::EdgeList) => None,
        _ => layouts::recognise(&table, source, options, &mut notices)?,
    };
    let mut parsed = match layout {
        Some(layout) => layouts::read(layout, source, table, options),
        None => edge_list::read(source, table, options),
    }?;
    parsed.notices.splice(..0, notices);
    Ok(parsed)
}

fn assemble(parsed: Parsed, options: &ReadOptions, source: Source) -> Result<(Graph, Reading)> {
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
    let (graph, dropped) = numbering.build(
        batches,
        weighted,
        Orientation { mirror, reverse: options.reverse },
        source.interrupt.as_deref(),
    )?;
    if graph.arc_count() == 0 {
        notices.push("the graph has nodes but no edges, so no influence spreads".into());
    }
    let reading = Reading {
        format,
        compression: source.origin.packings.first().map(|&kind| kind.into()),
        encoding: source.text.encoding(),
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
