//! PyTorch Geometric's `edge_index`: a row of sources, a row of targets, and optionally a row of weights.

use super::for_each_row;
use crate::graph::{IdList, whole_number};
use crate::input::graph::arcs::collect::Collector;
use crate::input::graph::arcs::weights::Weigher;
use crate::input::graph::options::ReadOptions;
use crate::input::number::is_number;
use crate::input::source::Source;
use crate::input::table::{Row, Table};
use crate::input::words::is_missing;
use crate::{Error, Result};

/// An edge with its weight and its time has this many fields.
const USUAL_FIELDS: usize = 4;
/// An edge without a header hardly has this many.
const MANY_FIELDS: usize = 10;

/// pandas adds a header and an index column, which leaves the corner empty.
fn is_labelled(rows: &[Row]) -> bool {
    rows.len() > 2 && rows[0].get(0).is_empty()
}

pub(super) fn recognise(table: &Table) -> Result<bool> {
    let skipped = usize::from(is_labelled(&table.rows));
    let rows = &table.rows[skipped..];
    let ([sources, targets] | [sources, targets, _]) = rows else { return Ok(false) };
    let edges = sources.width() - skipped;
    if !table.is_whole || edges < USUAL_FIELDS {
        return Ok(false);
    }
    let is_even = rows.iter().all(|row| row.width() == sources.width());
    let ids = || sources.cells[skipped..].iter().chain(&targets.cells[skipped..]);
    let numbers: Vec<u64> = ids().filter_map(|id| whole_number(id)?.parse().ok()).collect();
    let are_numbers = is_even && numbers.len() == 2 * edges;
    // Nodes that are numbered without gaps are at most twice as many as the edges.
    let is_compact = numbers.iter().all(|&number| number <= 2 * edges as u64);
    let is_wide = edges > USUAL_FIELDS;
    let recurs = |id: &String| targets.cells.contains(id);
    let are_names =
        is_even && !ids().any(|id| is_number(id)) && sources.cells.iter().take(MANY_FIELDS).skip(2).any(recurs);

    let is_doubtful = if are_numbers && numbers.iter().all(|&number| number <= 1) {
        // That is rather a matrix.
        false
    } else if rows.len() > 2 {
        are_numbers && is_wide && is_compact
    } else if edges >= MANY_FIELDS && (are_numbers || are_names) || are_numbers && is_wide && is_compact {
        return Ok(true);
    } else if are_numbers {
        // A weight or a time seldom has as many digits as the ids.
        is_wide || is_compact || ids().all(|id| id.len() == sources.get(0).len())
    } else {
        let has_one_slip = is_wide && numbers.len() + 1 == 2 * edges;
        are_names || has_one_slip
    };
    if !is_doubtful {
        return Ok(false);
    }
    Err(Error::input(
        format!("the file has only {} rows, of {edges} fields", rows.len()),
        "pass `format = edge-index` if one row has the sources and the next the targets, or `columns = SOURCE,TARGET` \
         if each row is an edge",
    ))
}

/// Says whether the file has weights.
pub(super) fn read(source: &mut Source, table: &Table, options: &ReadOptions, arcs: &mut Collector) -> Result<bool> {
    const CURE: &str = "give a row of sources, a row of targets and optionally a row of weights, all of one length";
    let is_labelled = is_labelled(&table.rows);
    let first_line = table.rows[0].line + u64::from(options.header.unwrap_or(is_labelled));
    let mut rows: Vec<(u64, IdList)> = vec![];
    for_each_row(source, table, first_line, arcs, |line, cells, _| {
        let cells = &cells[usize::from(is_labelled)..];
        let edges = rows.first().map_or(cells.len(), |(_, sources)| sources.len());
        let cause = match cells.len() {
            _ if rows.len() == 3 => "an edge index has no fourth row".into(),
            fields if fields != edges => format!("the row has {fields} fields, and the first has {edges}"),
            _ if cells.iter().any(|cell| cell.is_empty() || is_missing(cell)) => "the row lacks a value".into(),
            _ => {
                rows.push((line, cells.iter().collect()));
                return Ok(());
            }
        };
        Err(Error::input(cause, CURE))
    })?;
    let [(_, sources), (_, targets), weights @ ..] = &rows[..] else {
        return Err(Error::input("the edge index has no row of targets", CURE));
    };
    let (mut weigher, weights) = (Weigher::new(options), weights.first());
    weigher.require(weights.is_some())?;
    weigher.preview(weights.iter().flat_map(|(_, row)| row.iter()), table.has_semicolons());
    for edge in 0..sources.len() {
        let weigh = |(line, row): &(u64, IdList)| weigher.weigh(row.get(edge)).map_err(|error| error.at_line(*line));
        arcs.add_arc([sources.get(edge), targets.get(edge)], weights.map_or(Ok(None), weigh)?)?;
    }
    Ok(weights.is_some())
}
