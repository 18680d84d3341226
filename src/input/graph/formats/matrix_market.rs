//! Matrix Market coordinate files. The entry `i j` is the arc i → j.

use crate::graph::{Mirror, check_size};
use crate::input::graph::arcs::numbering::Numbering;
use crate::input::graph::arcs::scan::Scan;
use crate::input::graph::arcs::shape::RowShape;
use crate::input::graph::arcs::weights::Weigher;
use crate::input::graph::options::{Format, ReadOptions};
use crate::input::graph::parsed::{Parsed, empty, mirror_if, miscount};
use crate::input::source::Source;
use crate::input::table::{Table, counts, fields};
use crate::input::text::Text;
use crate::input::words::is_comment;
use crate::{Error, Result};

/// Whether a line is the banner, which is often found with too few `%` or with stray spaces.
pub(crate) fn is_banner(line: &str) -> bool {
    let letters = line.chars().filter(|&letter| letter != '%' && !letter.is_whitespace());
    let start: String = letters.take(30).flat_map(char::to_lowercase).collect();
    start.starts_with("matrixmarketmatrix") || start.starts_with("matrixcoordinate") || start == "matrixmarket"
}

pub(crate) fn read(source: &mut Source, options: &ReadOptions) -> Result<Parsed> {
    let input = &source.text;
    let banner = input.head_lines().find(|(_, line)| is_banner(line) || !is_comment(line));
    let banner = banner.filter(|(_, line)| is_banner(line));
    let declared = banner.map_or(Ok(None), |(line, text)| direction(text).map_err(|error| error.at_line(line)))?;
    let mut notices = Vec::new();
    let [size_line, nodes, rows] = find_size(input, &mut notices)?;
    let entries = || input.head_lines().filter(|(line, text)| *line > size_line && !is_comment(text));
    let width = entries().next().map_or(2, |(_, text)| fields(text).count()).clamp(2, 3);

    let (numbered, weight, weigher) = (Some(nodes as u32), Some(2).filter(|_| width > 2), Weigher::new(options));
    let mut shape = RowShape { target: 1, widths: width..width + 1, numbered, weight, weigher, ..RowShape::default() };
    shape.weigher.require(shape.weight.is_some())?;
    shape.weigher.preview(entries().filter_map(|(_, text)| fields(text).nth(2)), false);
    source.skip_to(size_line + 1);
    let mut scan = Scan::default();
    let outcome = scan.read(&Table::default(), source, &shape);
    // Text after the last declared entry is no reason to refuse a file, unless it starts like one more entry.
    match scan.stray_text.filter(|_| scan.rows() == rows) {
        Some(line) => notices.push(format!("the text from line {line} on follows all declared entries and is skipped")),
        None => outcome?,
    }
    if scan.rows() != rows {
        let cure = "restore the file, or correct its size line";
        return Err(Error::input(miscount(rows, scan.rows(), "entries"), cure).at_line(size_line));
    }
    let weight_column = shape.weight.map(|_| "column 3".into());
    let numbering = Numbering::range(1, nodes);
    Ok(Parsed { declared, weight_column, notices, ..Parsed::new(Format::MatrixMarket, scan.batches, numbering) })
}

fn direction(banner: &str) -> Result<Option<Mirror>> {
    let banner = banner.to_lowercase();
    if let Some(kind) = ["array", "complex", "skew"].into_iter().find(|kind| banner.contains(kind)) {
        let cause = format!("a matrix of the kind \"{kind}\" is not read as a network");
        return Err(Error::input(cause, "save it as a real, integer or pattern coordinate matrix"));
    }
    let is_symmetric = banner.contains("symmetric") && !banner.contains("unsymmetric") || banner.contains("hermitian");
    Ok((is_symmetric || banner.contains("general")).then(|| mirror_if(is_symmetric)))
}

/// The place of the line `rows columns entries`, and its numbers of nodes and entries.
fn find_size(input: &Text, notices: &mut Vec<String>) -> Result<[u64; 3]> {
    let triple = |text: &str| <[u64; 3]>::try_from(counts(text)?).ok();
    let first = input.head_lines().find(|(_, text)| !is_comment(text) && !is_banner(text));
    let first_line = first.map_or(u64::MAX, |(line, _)| line);
    let listed = first.and_then(|(line, text)| Some((line, triple(text)?)));
    let commented = input.head_lines().take_while(|(line, _)| *line < first_line);
    let commented = commented.filter_map(|(line, text)| Some((line, triple(text.trim_start_matches('%'))?))).last();
    // Some people comment the size line out, so that the file also reads as an edge list.
    let is_square = |(_, [rows, columns, _]): &(u64, [u64; 3])| rows == columns;
    let is_loop_within = |(_, [node, _, _]): &(u64, [u64; 3])| commented.is_some_and(|(_, [nodes, ..])| *node < nodes);
    let sure = listed.filter(|size| is_square(size) && !is_loop_within(size));
    let Some((line, [nodes, columns, entries])) = sure.or(commented.filter(is_square)).or(listed) else {
        let cure = "add the line \"nodes nodes entries\", or pass `format = edge-list`";
        return Err(first.map_or_else(empty, |_| Error::input("the matrix has no size line", cure).at_line(first_line)));
    };
    check_size(nodes.max(columns), entries).map_err(|error| error.at_line(line))?;
    if nodes != columns {
        let cause = format!("the matrix is {nodes} × {columns} and not square, so it is bipartite or has no size line");
        return Err(Error::input(cause, "give a square matrix, or pass `format = edge-list`").at_line(line));
    }
    if line < first_line {
        notices.push(format!("the comment in line {line} is taken as the size line"));
    }
    Ok([line, nodes, entries])
}
