//! Rows of cells that are not one edge each: adjacency lists, a matrix, or two long rows of ends.
//!
//! Such a file also reads as an edge list, but as the wrong one. So each layout looks at the preview first. It claims
//! the file if the rows leave no doubt, and refuses it if they could as well be edges.

mod edge_index;
mod lists;
mod matrix;

use super::arcs::asides::Aside;
use super::arcs::collect::Collector;
use super::arcs::scan::Scan;
use super::options::{Format, ReadOptions};
use super::parsed::Parsed;
use super::preview::title_notice;
use super::roles::is_sure_header;
use crate::Result;
use crate::input::source::Source;
use crate::input::table::{RowRef, Separator, Table};
use crate::input::words::is_tag;

/// The layout of a file, or `None` if it has one edge a row.
pub(super) fn recognise(
    table: &Table,
    source: &Source,
    options: &ReadOptions,
    notices: &mut Vec<String>,
) -> Result<Option<Format>> {
    let Some(first) = table.rows.first().filter(|first| !is_sure_header(&first.cells, options)) else {
        return Ok(None);
    };
    if options.columns.is_some() {
        notices.extend(lists::unread_neighbours(table));
        return Ok(None);
    }
    let mut in_turn = || {
        if let Some(format) = lists::declared(table, source) {
            Ok(Some(format))
        } else if edge_index::recognise(table)? {
            Ok(Some(Format::EdgeIndex))
        } else if matrix::recognise(table, notices)? {
            Ok(Some(Format::AdjacencyMatrix))
        } else {
            lists::recognise(table, options, notices)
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
pub(super) fn read(format: Format, source: &mut Source, mut table: Table, options: &ReadOptions) -> Result<Parsed> {
    if format == Format::AdjacencyList {
        lists::adopt_titles(&mut table);
    }
    let table = &table;
    let (mut scan, mut notices) = (Scan::default(), Vec::from_iter(title_notice(table)));
    let has_weights = scan.add(|arcs: &mut Collector| match format {
        Format::EdgeIndex => edge_index::read(source, table, options, arcs),
        Format::AdjacencyMatrix => matrix::read(source, table, options, arcs, &mut notices),
        Format::MultilineAdjacencyList => lists::read_multiline(source, table, options, arcs),
        _ => lists::read(source, table, options, arcs),
    })?;
    notices.extend(scan.asides.notices());
    Ok(Parsed { weight_column: has_weights.then(|| "the file".into()), notices, ..scan.finish(format, false)? })
}

/// Hands `visit` the line and the cells of each row from `first_line` on.
fn for_each_row(
    source: &mut Source,
    table: &Table,
    first_line: u64,
    arcs: &mut Collector,
    mut visit: impl FnMut(u64, &[&str], &mut Collector) -> Result<()>,
) -> Result<()> {
    source.skip_to(first_line);
    let is_data = |row: &RowRef| is_tag(row.get(0));
    table.for_each(source, is_data, |row| {
        if row.is_marked && table.separator == Separator::Blanks {
            arcs.asides.note(Aside::Comment, row);
            return Ok(());
        }
        visit(row.line, &Vec::from_iter(row.cells.iter().map(AsRef::as_ref)), arcs)
    })
}
