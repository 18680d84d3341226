//! METIS files: the line `nodes edges [flags [node weights]]`, then each node's neighbours on a line of its own.
//!
//! A blank line is a node without edges, so one too many or too few would shift all later nodes.
//! That is caught because every edge must be listed from both ends. GAP also writes directed graphs so, and counts their arcs.

use crate::graph::{ArcBatch, check_size};
use crate::input::graph::arcs::numbering::Numbering;
use crate::input::graph::arcs::shape::node_number;
use crate::input::graph::arcs::weights::Weigher;
use crate::input::graph::options::{Format, ReadOptions};
use crate::input::graph::parsed::{Parsed, empty, mirror_if, miscount};
use crate::input::table::{counts, fields};
use crate::input::text::Text;
use crate::input::words::{is_comment, trim};
use crate::{Error, Result};
use std::collections::BTreeSet;

pub(crate) fn read(input: &mut Text, options: &ReadOptions) -> Result<Parsed> {
    let (line, header) = input.head_lines().find(|(_, line)| !is_comment(line)).ok_or_else(empty)?;
    let mut lists = Lists::new(header, Weigher::new(options)).map_err(|error| error.at_line(line))?;
    input.for_each_line(|number, text| if number > line { lists.add(text) } else { Ok(()) })?;
    lists.check().map_err(|error| error.at_line(line))?;
    Ok(Parsed {
        declared: Some(mirror_if(!lists.is_directed())),
        weight_column: lists.is_weighted.then(|| "the adjacency lists".into()),
        ..Parsed::new(Format::Metis, lists.batches, Numbering::range(1, lists.nodes.into()))
    })
}

/// Whether the file is METIS and not an edge list below a line of counts.
pub(crate) fn recognise(input: &Text, extension: &str) -> Result<bool> {
    let Some((line, header)) = input.head_lines().find(|(_, line)| !is_comment(line)) else { return Ok(false) };
    let is_named = ["graph", "metis", "chaco"].contains(&extension);
    let rest = || input.head().lines().skip(line as usize).map(trim);
    let Ok(mut lists) = Lists::new(header, Weigher::new(&ReadOptions::default())) else {
        // Lists of small numbers below a count that is past the limit: the reader will say so.
        let is_small = |numbers: Vec<u64>| numbers.iter().all(|&number| check_size(number, 0).is_ok());
        let has_single = rest().any(|text| fields(text).count() == 1);
        let is_past = counts(header).is_some_and(|numbers| !is_small(numbers));
        return Ok(is_past && has_single && rest().all(|text| counts(text).is_some_and(is_small)));
    };
    let starts_well = rest().try_for_each(|text| lists.add(text)).is_ok();
    if !starts_well && !is_named {
        return Ok(false);
    }
    let listed = || rest().filter(|text| !text.is_empty() && !is_comment(text));
    let widths: BTreeSet<_> = listed().map(|text| fields(text).count()).collect();
    let fits = starts_well
        && match input.is_whole() {
            true => lists.check().is_ok() && (lists.edges > 0 || is_named),
            // All that the head can show is whether lines like its own would add up.
            false => widths.len() == 1 && lists.entries * u64::from(lists.nodes) == 2 * lists.edges * lists.lines,
        };
    if !fits {
        return Ok(widths.len() > if is_named { 1 } else { 2 });
    }
    let could_be_edges =
        widths.iter().eq([&2]) && fields(header).count() == 2 && listed().count() as u64 == lists.lines;
    if !could_be_edges || is_named {
        Ok(true)
    } else if input.is_whole() && !["txt", "edges", "edgelist", "el", "tsv", "csv"].contains(&extension) {
        let cause = "the file reads both as METIS adjacency lists and as an edge list";
        Err(Error::input(cause, "pass `format = metis` or `format = edge-list`").at_line(line))
    } else {
        Ok(false)
    }
}

#[derive(Default)]
struct Lists {
    nodes: u32,
    edges: u64,
    /// The fields at the start of a line that describe its node.
    node_fields: usize,
    is_weighted: bool,
    weigher: Weigher,
    batches: Vec<ArcBatch>,
    /// The nodes whose lines are read.
    lines: u64,
    /// The neighbours listed, loops aside.
    entries: u64,
    loops: u64,
    /// A sum in which an edge's two listings cancel.
    imbalance: u64,
}

impl Lists {
    fn new(header: &str, weigher: Weigher) -> Result<Self> {
        let numbers = counts(header).unwrap_or_default();
        let (nodes, edges, flags, node_weights) = match numbers[..] {
            [nodes, edges] => (nodes, edges, 0, 1),
            [nodes, edges, flags] => (nodes, edges, flags, 1),
            [nodes, edges, flags, node_weights] => (nodes, edges, flags, node_weights.clamp(1, 1 << 24)),
            _ => (0, 0, 0, 0),
        };
        if nodes == 0 || ![0, 1, 10, 11, 100, 101, 110, 111].contains(&flags) {
            return Err(Error::input("the line is not a METIS header", "start the file with \"nodes edges [flags]\""));
        }
        check_size(nodes, edges)?;
        let (node_fields, is_weighted) = ((flags / 100 + flags / 10 % 10 * node_weights) as usize, flags % 10 == 1);
        weigher.require(is_weighted)?;
        Ok(Self { nodes: nodes as u32, edges, node_fields, is_weighted, weigher, ..Self::default() })
    }

    fn add(&mut self, line: &str) -> Result<()> {
        let is_full = self.lines == u64::from(self.nodes);
        if is_comment(line) || is_full && line.is_empty() {
            return Ok(());
        }
        if is_full {
            let cause = format!("the file has more lines than its {} nodes", self.nodes);
            return Err(Error::input(cause, "remove stray blank lines, or pass `format` if it is not METIS"));
        }
        self.lines += 1;
        let (node, mut fields) = (self.lines as u32, fields(line).skip(self.node_fields));
        while let Some(field) = fields.next() {
            let neighbour = node_number(field, self.nodes)?;
            let no_weight =
                || Error::input("the last neighbour has no weight", "add it, or correct the header's flags");
            let weight =
                if self.is_weighted { self.weigher.weigh(fields.next().ok_or_else(no_weight)?)? } else { None };
            ArcBatch::with_room(&mut self.batches)?.push(node, neighbour, false, weight);
            *(if node == neighbour { &mut self.loops } else { &mut self.entries }) += 1;
            self.imbalance = self.imbalance.wrapping_add(mix(node, neighbour)).wrapping_sub(mix(neighbour, node));
        }
        Ok(())
    }

    /// Whether the header counts each listing. Nothing else would show a lost line, so all must be there.
    fn is_directed(&self) -> bool {
        self.entries > 0 && self.entries + self.loops == self.edges && self.lines == u64::from(self.nodes)
    }

    /// Blank lines at the end may have been trimmed, so the edges decide whether the file is whole.
    fn check(&self) -> Result<()> {
        let cure =
            "restore the file and its blank lines, or pass `format` (edge-list or adjacency-list) if it is not METIS";
        // Writers differ on whether a loop counts as an edge.
        if !self.is_directed() && !(self.entries..=self.entries + 2 * self.loops).contains(&(2 * self.edges)) {
            return Err(Error::input(miscount(self.edges, self.entries / 2, "edges"), cure));
        }
        if !self.is_directed() && self.imbalance != 0 {
            return Err(Error::input("some edge is not listed from both of its ends", cure));
        }
        Ok(())
    }
}

/// Scrambles an arc, so that different sets of arcs almost never have the same sum.
fn mix(source: u32, target: u32) -> u64 {
    let step = |word: u64| (word ^ word >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    step(step(step(u64::from(source) << 32 | u64::from(target))))
}
