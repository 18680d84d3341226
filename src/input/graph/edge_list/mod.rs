//! Edge lists and tables: one edge a row, after any comments, titles, header or counts.

mod columns;
mod comments;
mod counts;
mod ends;
mod evidence;
mod header;
mod meaning;

use super::arcs::asides::Aside;
use super::arcs::collect::{NAMED, SMALL_IDS};
use super::arcs::numbering::Numbering;
use super::arcs::scan::Scan;
use super::arcs::shape::{RowShape, total_label};
use super::options::ReadOptions;
use super::parsed::{Parsed, empty, mirror_of_marks, miscount};
use super::preview::title_notice;
use super::roles::is_sure_header;
use crate::graph::{ArcBatch, IdRegistry, Mirror, check_size, without_guards};
use crate::input::source::{Kind, Source};
use crate::input::table::{Rows, Separator, Table};
use crate::input::words::{is_comment, quote};
use crate::{Error, Format, Result};
use comments::{DeclaredSize, Preamble};
use counts::{Census, Counts};
use header::{commented_header, take_header};

pub(super) fn read(source: &mut Source, mut table: Table, options: &ReadOptions) -> Result<Parsed> {
    let mut preamble = Preamble::of(&source.text);
    preamble.size = preamble.size.filter(|_| options.header != Some(false));
    if let Some(DeclaredSize { line, edges, nodes, second_nodes }) = preamble.size {
        check_size(nodes.max(second_nodes).unwrap_or(0), edges).map_err(|error| error.at_line(line))?;
    }
    let mut notices = Vec::from_iter(title_notice(&table));
    // A row of sums would mislead the guesses. The scan meets it again, and settles what it is.
    if let [above @ .., _, last] = &table.rows[..]
        && total_label(&last.cells).is_some_and(|label| !above.iter().any(|row| row.cells.contains(&last.cells[label])))
        && !above.is_empty()
    {
        table.rows.pop();
    }
    let may_have_counts = options.header != Some(false) && !preamble.is_bipartite && table.has_header().is_none();
    let counts = if may_have_counts { Counts::take(&mut table.rows)? } else { None };
    // The counts stand for the header that the caller speaks of.
    let header = if counts.is_some() {
        commented_header(&table, options)
    } else {
        take_header(&mut table, options, &mut notices)
    };
    let header_line = header.as_ref().map(|header| header.line);
    header.map_or(Ok(()), |header| table.set_header(header))?;
    let first_line = table.rows.first().ok_or_else(empty)?.line;
    let mut shape = table.shape(options, &mut notices)?;
    if table.has_header().is_some() && !is_sure_header(table.names(), &ReadOptions::default()) {
        // Such a table holds its names apart from its rows, so the row `a b` under the names `a` and `b` is an edge.
        shape.header = None;
    }

    let of_fit = is_saved_by_fit(source, &table).then_some(Mirror::None);
    let mut edges = Edges { names: IdRegistry::new(), scan: Scan::default(), notices };
    if table.has_header().is_some() {
        edges.names.expect_signed();
    }
    // The first rows lack those that look like comments, and the scan may know better.
    let start = counts.as_ref().map(|counts| counts.row.line).max(header_line).map_or(first_line, |line| line + 1);
    let above = source.text.head_lines().take_while(|(line, _)| *line < start);
    for (line, text) in above.filter(|(line, text)| is_comment(text) && Some(*line) > header_line) {
        let row = Rows::of(text, line, table.separator).map_while(Result::ok).find(|row| shape.fits(row));
        row.into_iter().for_each(|row| edges.scan.asides.note(Aside::Comment, &row));
    }
    let used = [Some(shape.source), Some(shape.target), shape.weight.filter(|_| shape.weigher.is_wanted()), shape.kind];
    table.needed = used.into_iter().flatten().map(|column| (column, false)).collect();
    source.skip_to(start);
    edges.scan.read(&table, source, &shape, &edges.names)?;
    edges.notices.extend(edges.scan.asides.notices());
    let mut declared_nodes = edges.settle_counts(counts, &shape, options)?;
    if let Some(size) = preamble.size {
        declared_nodes = edges.check_comment(size, &preamble)?.or(declared_nodes);
    }
    let (batches, numbering, notices) = match preamble.is_bipartite {
        true => edges.number_bipartite(preamble.size)?,
        false => edges.number(declared_nodes, table.has_header().is_none())?,
    };
    let weight_column = match &shape.weight_key {
        Some(key) => Some(format!("attribute {}", quote(key))),
        None => shape.weight.map(|column| table.label(column)),
    };
    let format = match (table.kind, table.separator) {
        (Kind::Workbook, _) => Format::Workbook,
        (Kind::Parquet, _) => Format::Parquet,
        (_, Separator::Blanks) => Format::EdgeList,
        (_, Separator::Byte(b'\t')) => Format::Tsv,
        (_, Separator::Byte(_)) => Format::Csv,
    };
    Ok(Parsed {
        declared: shape.kind.map(|_| mirror_of_marks(&batches)).or(preamble.direction).or(of_fit),
        columns: [shape.source, shape.target].map(|column| table.key(column)).into(),
        weight_column,
        notices,
        ..Parsed::new(format, batches, numbering)
    })
}

/// Whether the file is laid out just as `fit` saves its arcs. In CSV only the ids have quotes, which tells it from the
/// undirected edges that NetworkX saves under the same header.
fn is_saved_by_fit(source: &Source, table: &Table) -> bool {
    let mut lines = source.text.head_lines().map(|(_, text)| text);
    let is_quoted =
        lines.next() == Some("source,target,weight") && lines.next().is_some_and(|row| row.starts_with('"'));
    table.names() == ["source", "target", "weight"] && (is_quoted || table.kind == Kind::Parquet)
}

/// The rows of a file, before their ids are numbered.
struct Edges {
    scan: Scan,
    names: IdRegistry,
    notices: Vec<String>,
}

type Numbered = (Vec<ArcBatch>, Numbering, Vec<String>);

impl Edges {
    fn census(&self) -> Census {
        let (small, others) = (&self.scan.seen, self.names.len());
        let span =
            small.minimum().zip(small.maximum()).filter(|_| others == 0).map(|(low, high)| (low as u64, high as u64));
        Census { rows: self.scan.rows(), nodes: (small.count_ones(..) + others) as u64, span }
    }

    /// Returns the nodes that the first line declares, or adds the line as the edge that it is.
    fn settle_counts(
        &mut self,
        counts: Option<Counts>,
        shape: &RowShape,
        options: &ReadOptions,
    ) -> Result<Option<u64>> {
        let Some(counts) = counts else { return Ok(None) };
        let (line, text) = (counts.row.line, quote(&counts.row.joined()));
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
        self.scan.add(&self.names, |rows| shape.take(&counts.row, rows)).map_err(|error| error.at_line(line))?;
        // Back to the front, where it keeps a sorted file sorted.
        self.scan.batches.rotate_right(1);
        Ok(None)
    }

    /// Holds the rows against the counts in a comment, and returns the nodes that those declare.
    fn check_comment(&mut self, size: DeclaredSize, preamble: &Preamble) -> Result<Option<u64>> {
        let Census { rows, nodes, .. } = self.census();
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
        let Census { nodes: seen, span, .. } = self.census();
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
