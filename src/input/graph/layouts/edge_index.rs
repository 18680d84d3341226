//! PyTorch Geometric's `edge_index`: a row of sources, a row of targets, and optionally a row of weights.

use super::rows::for_each_row;
use crate::graph::{IdList, whole_number};
use crate::input::graph::arcs::collect::Collector;
use crate::input::graph::arcs::weights::Weigher;
use crate::input::graph::lines::GraphText;
use crate::input::graph::options::ReadOptions;
use crate::input::graph::preview::{Cells, Preview};
use crate::input::number::{Notation, is_number};
use crate::{Error, Result};

/// An edge with its weight and its time has this many fields.
const USUAL_FIELDS: usize = 4;
/// An edge without a header hardly has this many.
const MANY_FIELDS: usize = 10;

/// pandas adds a header and an index column, which leaves the corner empty.
fn is_labelled(rows: &[Cells]) -> bool {
    rows[0].get(0).is_empty()
}

pub(super) fn recognise(preview: &Preview) -> Result<bool> {
    let skipped = usize::from(is_labelled(&preview.rows));
    let rows = &preview.rows[skipped..];
    let ([sources, targets] | [sources, targets, _]) = rows else { return Ok(false) };
    let edges = sources.width() - skipped;
    if !preview.is_whole || edges < USUAL_FIELDS || rows.iter().any(|row| row.width() != sources.width()) {
        return Ok(false);
    }
    let ids = || sources.cells[skipped..].iter().chain(&targets.cells[skipped..]);
    let numbers: Option<Vec<u64>> = ids().map(|id| whole_number(id)?.parse().ok()).collect();
    // Nodes that are numbered without gaps are at most twice as many as the edges.
    let is_compact = numbers.iter().flatten().all(|&number| number <= 2 * edges as u64);
    let is_doubtful = match (&numbers, rows.len()) {
        (Some(numbers), 2) if numbers.iter().all(|&number| number <= 1) => false,
        (Some(_), 2) if edges >= MANY_FIELDS || edges > USUAL_FIELDS && is_compact => return Ok(true),
        // A weight or a time seldom has as many digits as the ids.
        (Some(_), 2) => edges > USUAL_FIELDS || is_compact || ids().all(|id| id.len() == sources.get(0).len()),
        (Some(numbers), _) => edges > USUAL_FIELDS && is_compact && numbers.iter().any(|&number| number > 1),
        (None, count) => {
            let repeats = |id: &String| targets.cells.contains(id);
            let are_names = count == 2 && !ids().any(|id| is_number(id));
            let are_ids = are_names && sources.cells.iter().take(MANY_FIELDS).skip(2).any(repeats);
            if are_ids && edges >= MANY_FIELDS {
                return Ok(true);
            }
            are_ids
        }
    };
    if !is_doubtful {
        return Ok(false);
    }
    Err(Error::input(
        format!("the file has only {} rows, of {edges} fields each", rows.len()),
        "pass `format = edge-index` if one row has the sources and the next the targets, or `columns = SOURCE,TARGET` \
         if each row is an edge",
    ))
}

/// Says whether the file has weights.
pub(super) fn read(input: GraphText, preview: &Preview, options: &ReadOptions, arcs: &mut Collector) -> Result<bool> {
    const CURE: &str = "give a row of sources, a row of targets and optionally a row of weights, all of one length";
    let is_labelled = is_labelled(&preview.rows);
    let first_line = preview.rows[0].line + u64::from(options.header.unwrap_or(is_labelled));
    let mut rows: Vec<(u64, IdList)> = vec![];
    for_each_row(input, (preview.separator, first_line), arcs, |line, cells, _| {
        let cells = &cells[usize::from(is_labelled)..];
        match rows.first().map(|(_, sources)| sources.len()) {
            _ if rows.len() == 3 => Err(Error::input("an edge index has no fourth row", CURE)),
            Some(edges) if edges != cells.len() => {
                Err(Error::input(format!("the row has {} fields, and the first has {edges}", cells.len()), CURE))
            }
            _ if cells.contains(&"") => Err(Error::input("the row has an empty cell", CURE)),
            _ => {
                rows.push((line, cells.iter().collect()));
                Ok(())
            }
        }
    })?;
    let [(_, sources), (_, targets), weights @ ..] = &rows[..] else {
        return Err(Error::input("the edge index has no row of targets", CURE));
    };
    let (mut weigher, weights) = (Weigher::new(options), weights.first());
    weigher.require(weights.is_some())?;
    weigher.notation = Notation::of(weights.iter().flat_map(|(_, row)| row.iter()), preview.has_semicolons());
    for edge in 0..sources.len() {
        let weigh = |(line, row): &(u64, IdList)| weigher.weigh(row.get(edge)).map_err(|error| error.at_line(*line));
        arcs.add_arc([sources.get(edge), targets.get(edge)], weights.map_or(Ok(None), weigh)?)?;
    }
    Ok(weights.is_some())
}
