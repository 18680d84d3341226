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
use super::arcs::shape::total_label;
use super::options::ReadOptions;
use super::parsed::{Parsed, empty, mirror_of_marks};
use super::preview::title_notice;
use super::roles::is_sure_header;
use crate::graph::{Mirror, check_size};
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
    let commented = commented_header(&table, options);
    let header = if counts.is_some() { None } else { take_header(&mut table, options, &mut notices) }.or(commented);
    let header_line = header.as_ref().map(|header| header.line);
    header.map_or(Ok(()), |header| table.set_header(header))?;
    let first_line = table.rows.first().ok_or_else(empty)?.line;
    let mut shape = table.shape(options, &mut notices)?;
    let mut scan = Scan::default();
    if table.has_header().is_some() {
        // Such a table holds its names apart from its rows, so the row `a b` under the names `a` and `b` is an edge.
        shape.header = shape.header.filter(|_| is_sure_header(table.names(), &ReadOptions::default()));
        scan.names.expect_signed();
    }
    let of_fit = is_saved_by_fit(source, &table).then_some(Mirror::None);

    // The first rows lack those that look like comments, and the scan may know better.
    let start = counts.as_ref().map(|counts| counts.row.line).max(header_line).map_or(first_line, |line| line + 1);
    let above = source.text.head_lines().take_while(|(line, _)| *line < start);
    for (line, text) in above.filter(|(line, text)| is_comment(text) && Some(*line) > header_line) {
        let row = Rows::of(text, line, table.separator).map_while(Result::ok).find(|row| shape.fits(row));
        row.into_iter().for_each(|row| scan.asides.note(Aside::Comment, &row));
    }
    let weight = shape.weight.filter(|_| shape.weigher.is_wanted());
    source.need_texts([Some(shape.source), Some(shape.target), weight, shape.kind]);
    source.skip_to(start);
    scan.read(&table, source, &shape)?;
    notices.extend(scan.asides.notices());

    let mut declared = None;
    if let Some(counts) = counts {
        let (line, text, census) = (counts.row.line, quote(&counts.row.joined()), Census::of(&scan));
        if counts.judge(&census, options.header == Some(true)).map_err(|error| error.at_line(line))? {
            let guess = format!("line {line}, {text}, is taken as counts; pass `header = false` if it is an edge");
            notices.extend(options.header.is_none().then_some(guess));
            declared = Some(counts.nodes);
        } else {
            let guess = format!("line {line}, {text}, is taken as an edge; pass `header = true` if it is counts");
            notices.extend(counts.is_doubtful(&census).then_some(guess));
            scan.add(|arcs| shape.take(&counts.row, arcs)).map_err(|error| error.at_line(line))?;
            // Back to the front, where it keeps a sorted file sorted.
            scan.batches.rotate_right(1);
        }
    }
    let census = Census::of(&scan);
    let range = match (preamble.check(&census, &mut notices)?.or(declared), preamble.is_bipartite) {
        (_, true) => Some((1, join_sides(&mut scan, preamble.size, &mut notices)?)),
        (declared, false) => declared.and_then(|nodes| declared_range(nodes, &census, &mut notices)),
    };
    let format = match (table.kind, table.separator) {
        (Kind::Workbook, _) => Format::Workbook,
        (Kind::Parquet, _) => Format::Parquet,
        (_, Separator::Blanks) => Format::EdgeList,
        (_, Separator::Byte(b'\t')) => Format::Tsv,
        (_, Separator::Byte(_)) => Format::Csv,
    };
    let parsed = match range {
        Some((first, nodes)) => Parsed::new(format, scan.batches, Numbering::range(first, nodes)),
        None => scan.finish(format, table.has_header().is_none())?,
    };
    let declared = shape.kind.map(|_| mirror_of_marks(&parsed.batches)).or(preamble.direction).or(of_fit);
    let attribute = shape.weight_key.map(|key| format!("attribute {}", quote(&key)));
    let weight_column = attribute.or(shape.weight.map(|column| table.label(column)));
    let columns = [shape.source, shape.target].map(|column| table.key(column)).into();
    Ok(Parsed { declared, columns, weight_column, notices, ..parsed })
}

/// Whether the file is laid out just as `fit` saves its arcs. In CSV only the ids have quotes, which tells it from the
/// undirected edges that NetworkX saves under the same header.
fn is_saved_by_fit(source: &Source, table: &Table) -> bool {
    let mut lines = source.text.head_lines().map(|(_, text)| text);
    let is_quoted =
        lines.next() == Some("source,target,weight") && lines.next().is_some_and(|row| row.starts_with('"'));
    table.names() == ["source", "target", "weight"] && (is_quoted || table.kind == Kind::Parquet)
}

/// The first id and the number of the nodes, if more are declared than occur and their ids can be told.
fn declared_range(nodes: u64, census: &Census, notices: &mut Vec<String>) -> Option<(u32, u64)> {
    match census.span {
        _ if nodes <= census.nodes => None,
        Some((0, most)) if most < nodes => Some((0, nodes)),
        Some((1.., most)) if most <= nodes => {
            let guess = format!("neither 0 nor {nodes} has an edge; the nodes are taken as 1 to {nodes}");
            notices.extend((most < nodes).then_some(guess));
            Some((1, nodes))
        }
        _ => {
            notices.push(format!("{nodes} nodes are declared, but only the {} in edges have known ids", census.nodes));
            None
        }
    }
}

/// Numbers the second column's nodes of a bipartite graph after the first's, and returns the number of all.
fn join_sides(scan: &mut Scan, size: Option<DeclaredSize>, notices: &mut Vec<String>) -> Result<u64> {
    let mut most = size.map_or([0; 2], |size| [size.nodes, size.second_nodes].map(|nodes| nodes.unwrap_or(0)));
    for ends in scan.batches.iter().flat_map(|batch| batch.ends()) {
        if ends.iter().any(|&slot| slot == 0 || slot >= NAMED) {
            let cause = format!("the file is bipartite, but its ids are not numbers from 1 and below {SMALL_IDS}");
            return Err(Error::input(cause, "give every node an id of its own and remove the \"% bip\" line"));
        }
        most = [0, 1].map(|side| most[side].max(ends[side].into()));
    }
    let [first, second] = most;
    check_size(first + second, 0)?;
    scan.batches.iter_mut().for_each(|batch| batch.map_ends(|[source, target]| [source, target + first as u32]));
    notices.push(format!("the file is bipartite: id k of its second column is the node {first} + k"));
    Ok(first + second)
}
