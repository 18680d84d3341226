//! Edge lists and tables: one edge a row, after any comments, titles, header or counts.

mod columns;
mod comments;
mod counts;
mod ends;
mod evidence;
mod header;
mod meaning;

use super::arcs::asides::{Aside, Asides};
use super::arcs::collect::{NAMED, SMALL_IDS};
use super::arcs::frame::scan_frame;
use super::arcs::numbering::Numbering;
use super::arcs::scan::{Scan, scan};
use super::arcs::shape::{RowShape, total_label};
use super::lines::{GraphText, is_comment, is_tag};
use super::options::ReadOptions;
use super::parsed::{Parsed, empty, mirror_of_marks, miscount};
use super::preview::Preview;
use super::roles::is_sure_header;
use crate::graph::IdRegistry;
use crate::graph::{ArcBatch, Mirror, check_size, without_guards};
use crate::input::source::BinaryTable;
use crate::input::words::quote;
use crate::{Error, Format, Result};
use columns::Columns;
use comments::{DeclaredSize, Preamble};
use counts::{Census, Counts};
use header::{commented_header, take_header};

pub(super) fn read(input: GraphText, mut preview: Preview, options: &ReadOptions) -> Result<Parsed> {
    let mut preamble = Preamble::of(&input);
    preamble.size = preamble.size.filter(|_| options.header != Some(false));
    if let Some(DeclaredSize { line, edges, nodes, second_nodes }) = preamble.size {
        check_size(nodes.max(second_nodes).unwrap_or(0), edges).map_err(|error| error.at_line(line))?;
    }
    let mut notices = Vec::from_iter(preview.title_notice());
    // A row of sums would mislead the guesses. The scan meets it again, and settles what it is.
    if let [above @ .., _, last] = &preview.rows[..]
        && total_label(&last.cells).is_some_and(|label| !above.iter().any(|row| row.cells.contains(&last.cells[label])))
        && !above.is_empty()
    {
        preview.rows.pop();
    }
    let may_have_counts = options.header != Some(false) && !preamble.is_bipartite && preview.has_header().is_none();
    let counts = if may_have_counts { Counts::of(&preview.rows)? } else { None };
    let header = match counts {
        // The counts stand for the header that the caller speaks of.
        Some(_) => {
            preview.rows.remove(0);
            commented_header(&preview, options)
        }
        None => take_header(&mut preview, options, &mut notices),
    };
    let first_line = preview.rows.first().ok_or_else(empty)?.line;
    let columns = Columns {
        header: header.as_ref(),
        rows: &preview.rows,
        is_whole: preview.is_whole,
        separator: preview.separator,
    };
    let mut shape = columns.shape(options, &mut notices)?;
    if preview.has_header().is_some() && !is_sure_header(columns.names(), &ReadOptions::default()) {
        // Such a table holds its names apart from its rows, so the row `a b` under the names `a` and `b` is an edge.
        shape.header = None;
    }

    let may_have_guards = input.table.is_none() || preview.format() == Format::Workbook;
    let of_fit = is_saved_by_fit(&input, columns.names(), preview.format()).then_some(Mirror::None);

    // The preview skips lines that look like comments, and the scan may know better.
    let above = counts.as_ref().map(|counts| counts.row.line).max(header.as_ref().map(|header| header.line));
    let start = above.map_or(first_line, |line| line + 1).min(first_line);
    let mut edges = Edges { names: IdRegistry::new(), scan: Scan::default(), notices };
    let skipped = comments_like_edges(&input, start, header.as_ref().map(|header| header.line), &shape);
    edges.scan = match input.table.as_ref().and_then(BinaryTable::frame) {
        Some(source) if start >= source.first_line() => scan_frame(source, start, &shape, &mut edges.names)?,
        _ => scan(input.stream_from(start), start, &shape, &edges.names).complete()?,
    };
    edges.scan.asides.absorb(skipped);
    edges.notices.extend(edges.scan.asides.notices());
    let mut declared_nodes = edges.settle_counts(counts, &shape, options)?;
    if let Some(size) = preamble.size {
        declared_nodes = edges.check_comment(size, &preamble)?.or(declared_nodes);
    }
    let (batches, numbering, notices) = match preamble.is_bipartite {
        true => edges.number_bipartite(preamble.size)?,
        false => edges.number(declared_nodes, may_have_guards)?,
    };
    let weight_column = match &shape.weight_key {
        Some(key) => Some(format!("attribute {}", quote(key))),
        None => shape.weight.map(|column| columns.label(column)),
    };
    Ok(Parsed {
        declared: shape.kind.map(|_| mirror_of_marks(&batches)).or(preamble.direction).or(of_fit),
        columns: [shape.source, shape.target].map(|column| columns.name(column)).into(),
        weight_column,
        notices,
        ..Parsed::new(preview.format(), batches, numbering)
    })
}

/// Whether the file is laid out just as `fit` saves its arcs. In CSV only the ids have quotes, which tells it from the
/// undirected edges that NetworkX saves under the same header.
fn is_saved_by_fit(input: &GraphText, names: &[String], format: Format) -> bool {
    let mut lines = input.head_lines().map(|(_, text)| text);
    let is_quoted =
        lines.next() == Some("source,target,weight") && lines.next().is_some_and(|row| row.starts_with('"'));
    names == ["source", "target", "weight"] && (is_quoted || format == Format::Parquet)
}

/// The comments above the line `start` that could be edges, but for the header.
fn comments_like_edges(input: &GraphText, start: u64, header: Option<u64>, shape: &RowShape) -> Asides {
    let (mut asides, mut cells) = (Asides::default(), vec![]);
    let above = input.head_lines().take_while(|(line, _)| *line < start);
    for (line, text) in above.filter(|(line, text)| is_comment(text) && Some(*line) > header) {
        shape.separator.split(text, &mut cells);
        if cells.first().is_some_and(|first| is_tag(first)) && shape.fits(&cells) {
            asides.note(Aside::Comment, &cells, || line);
        }
    }
    asides
}

/// The rows of a file, before their ids are numbered.
struct Edges {
    scan: Scan,
    names: IdRegistry,
    notices: Vec<String>,
}

type Numbered = (Vec<ArcBatch>, Numbering, Vec<String>);

impl Edges {
    fn census(&self) -> Census<'_> {
        Census { rows: self.scan.rows(), small_ids: &self.scan.seen, other_ids: self.names.len() }
    }

    /// Returns the nodes that the first line declares, or adds the line as the edge that it is.
    fn settle_counts(
        &mut self,
        counts: Option<Counts>,
        shape: &RowShape,
        options: &ReadOptions,
    ) -> Result<Option<u64>> {
        let Some(counts) = counts else { return Ok(None) };
        let (line, text) = (counts.row.line, quote(&counts.row.cells.join(" ")));
        if counts.judge(&self.census(), options.header)? {
            if options.header.is_none() {
                self.notices
                    .push(format!("line {line}, {text}, is taken as counts; pass `header = false` if it is an edge"));
            }
            return Ok(Some(counts.nodes));
        }
        if counts.is_doubtful(&self.census()) {
            self.notices
                .push(format!("line {line}, {text}, is taken as an edge; pass `header = true` if it is counts"));
        }
        let cells: Vec<_> = counts.row.cells.iter().map(String::as_str).collect();
        self.scan.add(&self.names, |rows| shape.take(&cells, rows)).map_err(|error| error.at_line(line))?;
        // Back to the front, where it keeps a sorted file sorted.
        self.scan.batches.rotate_right(1);
        Ok(None)
    }

    /// Holds the rows against the counts in a comment, and returns the nodes that those declare.
    fn check_comment(&mut self, size: DeclaredSize, preamble: &Preamble) -> Result<Option<u64>> {
        let (rows, nodes) = (self.scan.rows(), self.census().nodes());
        if rows < size.edges {
            let cure = "restore the rest, or pass `header = false` to read it as it is";
            return Err(Error::input(miscount(size.edges, rows, "edges"), cure).at_line(size.line));
        }
        // Only KONECT says what the ids of nodes without an edge are.
        if size.second_nodes.is_some() || preamble.is_bipartite {
            return Ok(size.nodes);
        }
        if let Some(declared) = size.nodes.filter(|&declared| declared > nodes) {
            self.notices
                .push(format!("line {} counts {declared} nodes, but only the {nodes} in edges exist", size.line));
        }
        Ok(None)
    }

    fn number(mut self, declared: Option<u64>, may_have_guards: bool) -> Result<Numbered> {
        let (seen, span) = (self.census().nodes(), self.census().span());
        let range = match (declared.filter(|&declared| declared > seen), span) {
            (None, _) => None,
            (Some(nodes), Some((0, most))) if most < nodes => Some((0, nodes)),
            (Some(nodes), Some((1.., most))) if most <= nodes => {
                if most < nodes {
                    self.notices
                        .push(format!("neither 0 nor {nodes} has an edge; the nodes are taken as 1 to {nodes}"));
                }
                Some((1, nodes))
            }
            (Some(nodes), _) => {
                self.notices.push(format!("{nodes} nodes are declared, but only the {seen} in edges have known ids"));
                None
            }
        };
        let numbering = match range {
            Some((first, nodes)) => Numbering::range(first, nodes),
            None => {
                let names = self.names.into_list();
                Numbering::seen(
                    &self.scan.seen,
                    may_have_guards.then(|| without_guards(&names)).flatten().unwrap_or(names),
                )?
            }
        };
        Ok((self.scan.batches, numbering, self.notices))
    }

    /// Numbers the second column's nodes after the first's.
    fn number_bipartite(mut self, size: Option<DeclaredSize>) -> Result<Numbered> {
        let mut most = size.map_or([0; 2], |size| [size.nodes, size.second_nodes].map(|nodes| nodes.unwrap_or(0)));
        for ends in self.scan.batches.iter().flat_map(|batch| batch.ends()) {
            if ends.iter().any(|&slot| slot == 0 || slot >= NAMED) {
                let cause = format!("the file is bipartite, but its ids are not numbers from 1 and below {SMALL_IDS}");
                return Err(Error::input(cause, "give every node an id of its own and remove the \"% bip\" line"));
            }
            most = [0, 1].map(|side| most[side].max(ends[side].into()));
        }
        let [first, second] = most;
        check_size(first + second, 0)?;
        for batch in &mut self.scan.batches {
            batch.map_ends(|[source, target]| [source, target + first as u32]);
        }
        self.notices.push(format!("the file is bipartite: id k of its second column is the node {first} + k"));
        Ok((self.scan.batches, Numbering::range(1, first + second), self.notices))
    }
}
