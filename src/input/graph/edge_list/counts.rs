//! A first line of counts: `n m` as IMM and OPIM write it, `n n m` as in a matrix, `n` alone, or `n` above `m`.
//!
//! Such a line can look just like an edge. So it is set aside, and judged once the other rows are counted.

use crate::graph::{MAX_NODES, check_size};
use crate::input::graph::arcs::scan::Scan;
use crate::input::graph::parsed::miscount;
use crate::input::table::Row;
use crate::input::words::count;
use crate::{Error, Result};

/// A first row that may be counts.
pub(super) struct Counts {
    pub(super) row: Row,
    pub(super) nodes: u64,
    edges: Option<u64>,
    /// Whether it could not be an edge: the rows below have another form.
    is_sure: bool,
}

/// What the rows below a line of counts came to.
pub(super) struct Census {
    pub(super) rows: u64,
    pub(super) nodes: u64,
    /// The least and the greatest id, if all are small integers.
    pub(super) span: Option<(u64, u64)>,
}

impl Census {
    pub(super) fn of(scan: &Scan) -> Self {
        let (small, others) = (&scan.seen, scan.names.len());
        let span = small.minimum().zip(small.maximum()).map(|(low, high)| (low as u64, high as u64));
        Self { rows: scan.rows(), nodes: (small.count_ones(..) + others) as u64, span: span.filter(|_| others == 0) }
    }
}

impl Counts {
    /// Removes the first of `rows`, if it has the form of counts.
    pub(super) fn take(rows: &mut Vec<Row>) -> Result<Option<Self>> {
        let is_count = |row: &Row| row.width() == 1 && count(row.get(0)).is_some();
        let has_two_lines =
            matches!(&rows[..], [nodes, edges, edge, ..] if is_count(nodes) && is_count(edges) && edge.width() > 1);
        if has_two_lines {
            let nodes = rows.remove(0).cells;
            rows[0].cells.splice(..0, nodes);
        }
        let [first, rest @ ..] = &rows[..] else { return Ok(None) };
        let numbers: Option<Vec<_>> = first.cells.iter().map(|cell| count(cell)).collect();
        let (nodes, edges) = match numbers.as_deref() {
            _ if rest.is_empty() => return Ok(None),
            Some(&[nodes]) if rest[0].width() > 1 => (nodes, None),
            Some(&[nodes, edges]) => (nodes, Some(edges)),
            Some(&[nodes, columns, edges]) if nodes == columns => (nodes, Some(edges)),
            _ => return Ok(None),
        };
        let is_sure = has_two_lines || rest.iter().all(|row| row.width() != first.width());
        if is_sure {
            check_size(nodes, edges.unwrap_or(0)).map_err(|error| error.at_line(first.line))?;
        }
        Ok(Some(Self { row: rows.remove(0), nodes, edges, is_sure }))
    }

    /// Whether the line is counts and not an edge. `is_header` is the caller's word on that.
    pub(super) fn judge(&self, census: &Census, is_header: bool) -> Result<bool> {
        let (nodes, edges) = (self.nodes, self.edges.unwrap_or(census.rows));
        // An undirected edge may be counted once and listed both ways.
        let rows_fit = census.rows == edges || census.rows == edges.saturating_mul(2);
        let ids_fit = census.span.is_some_and(|(_, most)| most <= nodes) && census.nodes <= nodes;
        if is_header {
            return check_size(nodes, 0).map(|()| true);
        }
        if self.is_sure {
            let cure = "restore the file, or pass `header = true` to read on regardless, or `header = false` if the line is an edge";
            return match (rows_fit, census.nodes <= nodes) {
                (true, true) => Ok(true),
                (false, _) => Err(Error::input(miscount(edges, census.rows, "edges"), cure)),
                (true, false) => Err(Error::input(miscount(nodes, census.nodes, "nodes"), cure)),
            };
        }
        if census.rows == edges && (ids_fit || census.nodes == nodes) || rows_fit && ids_fit && edges > nodes {
            return check_size(nodes, 0).map(|()| true);
        }
        // As an edge, the line would join the greatest id to one that lies far past all others.
        let is_odd_edge =
            edges > nodes.saturating_add(1) && edges <= nodes.saturating_mul(nodes) || nodes > MAX_NODES as u64;
        if ids_fit && is_odd_edge {
            let excess = check_size(nodes, edges).err().map(|_| ", which is past the limit").unwrap_or_default();
            let cause = format!(
                "the line may be an edge, or may declare {nodes} nodes and {edges} edges{excess}, but {} rows follow it",
                census.rows
            );
            let cure = "pass `header = false` if it is an edge, or `header = true` if it is counts";
            return Err(Error::input(cause, cure));
        }
        Ok(false)
    }

    /// Whether a line that was judged an edge could also be the counts of a file that is cut off.
    pub(super) fn is_doubtful(&self, census: &Census) -> bool {
        let is_beyond = census.span.is_some_and(|(_, most)| most <= self.nodes);
        is_beyond && self.edges.is_some_and(|edges| edges > census.rows)
    }
}
