//! Rows of cells that are not one edge each: adjacency lists, a matrix, or two long rows of ends.
//!
//! Such a file also reads as an edge list, but as the wrong one. So each layout looks at the preview first. It claims
//! the file if the rows leave no doubt, and refuses it if they could as well be edges.

mod edge_index;
mod lists;
mod matrix;
mod rows;

use super::arcs::collect::Collector;
use super::arcs::numbering::Numbering;
use super::arcs::scan::Scan;
use super::lines::GraphText;
use super::options::{Format, ReadOptions};
use super::parsed::{Parsed, empty};
use super::preview::Preview;
use super::roles::is_sure_header;
use crate::Result;
use crate::graph::IdRegistry;

/// The layout of a file, or `None` if it has one edge a row. `name` is the file's.
pub(super) fn recognise(
    preview: &Preview,
    name: &str,
    options: &ReadOptions,
    notices: &mut Vec<String>,
) -> Result<Option<Format>> {
    let Some(first) = preview.rows.first().filter(|first| !is_sure_header(&first.cells, options)) else {
        return Ok(None);
    };
    if options.columns.is_some() {
        notices.extend(lists::unread_neighbours(preview));
        return Ok(None);
    }
    let mut in_turn = || {
        if let Some(format) = lists::declared(preview, name) {
            Ok(Some(format))
        } else if edge_index::recognise(preview)? {
            Ok(Some(Format::EdgeIndex))
        } else if matrix::recognise(preview, notices)? {
            Ok(Some(Format::AdjacencyMatrix))
        } else {
            lists::recognise(preview, options, notices)
        }
    };
    let format = in_turn().map_err(|error: crate::Error| error.at_line(first.line))?;
    let meaning = match format {
        None => return Ok(None),
        Some(Format::EdgeIndex) => "an edge index, with the sources in one row and the targets in the next",
        Some(Format::AdjacencyMatrix) => "an adjacency matrix, in which row u and column v hold the edge \"u v\"",
        Some(_) => "adjacency lists, in which each node is followed by its targets",
    };
    notices.push(format!("the file is read as {meaning}; pass `format` or `columns` to choose"));
    Ok(format)
}

/// Reads a file in the layout `format`.
pub(super) fn read(format: Format, input: GraphText, mut preview: Preview, options: &ReadOptions) -> Result<Parsed> {
    if format == Format::AdjacencyList {
        lists::adopt_titles(&mut preview);
    }
    let preview = &preview;
    if preview.rows.is_empty() {
        return Err(empty());
    }
    let (names, mut scan, mut notices) = (IdRegistry::new(), Scan::default(), Vec::from_iter(preview.title_notice()));
    let has_weights = scan.add(&names, |arcs: &mut Collector| match format {
        Format::EdgeIndex => edge_index::read(input, preview, options, arcs),
        Format::AdjacencyMatrix => matrix::read(input, preview, options, arcs, &mut notices),
        Format::MultilineAdjacencyList => lists::read_multiline(input, preview, options, arcs),
        _ => lists::read(input, preview, options, arcs),
    })?;
    notices.extend(scan.asides.notices());
    let numbering = Numbering::seen(&scan.seen, names.into_list())?;
    let weight_column = has_weights.then(|| "the file".into());
    Ok(Parsed { weight_column, notices, ..Parsed::new(format, scan.batches, numbering) })
}
