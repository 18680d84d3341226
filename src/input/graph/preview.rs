//! The first rows of a graph file of cells. Unlike in other tables, blanks are its usual separator.

use super::options::{Format, ReadOptions};
use super::roles::{end_names, header_merit, is_sure_header, names_both_ends};
use crate::Result;
use crate::input::number::is_number;
use crate::input::source::{Kind, Source};
use crate::input::table::{Row, Separator, TITLE_ROWS, Table, fields};
use crate::input::words::{count, is_comment, tuple_length};

/// Guesses rest on this many rows. More would slow the reading of small files.
const SAMPLE_ROWS: usize = 1000;

pub(super) fn preview(source: &Source, options: &ReadOptions) -> Result<Table> {
    let lines = source.text.head_lines().map(|(_, line)| line).filter(|line| !is_comment(line));
    let lines = Vec::from_iter(lines.take(SAMPLE_ROWS));
    let chosen = options.columns.iter().flatten().map(String::as_str).filter(|name| count(name).is_none());
    let known = Some(Vec::from_iter(chosen)).filter(|chosen| !chosen.is_empty()).unwrap_or(end_names());
    let sniff = || Table::sniff(source, &known, SAMPLE_ROWS);
    let table = match options.format {
        _ if source.origin.kind != Kind::Text => Some(sniff()?),
        // People also call `1,2` an edge list.
        Some(Format::EdgeList) if lines.iter().any(|line| fields(line).nth(1).is_some()) => None,
        Some(Format::Csv | Format::Tsv) => Some(sniff()?),
        _ if lines.iter().all(|line| is_plain(line)) => None,
        _ => match Some(sniff()?).filter(|table| table.rows.iter().any(|row| row.width() > 1)) {
            // Most adjacency lists may be a node alone, and then no delimiter stands out.
            None => (b";,".iter().find(|mark| lines.iter().any(|line| line.as_bytes().contains(mark))))
                .map(|&mark| Table::titled(source, Separator::Byte(mark), &known, SAMPLE_ROWS))
                .transpose()?,
            table => table,
        }
        .filter(|table| !prefers_blanks(table, &lines)),
    };
    let mut table = match table.filter(|table| table.separator != Separator::Blanks) {
        Some(table) => table,
        None => {
            let mut table = Table::split(source, Separator::Blanks, SAMPLE_ROWS)?;
            table.skip_titles(source, if options.header == Some(false) { 0 } else { first_row(&table.rows, options) });
            table
        }
    };
    table.require_rows(2)?;
    if table.has_header().is_none() && options.header != Some(false) && starts_with_headings(&table.rows, options) {
        table.skip_titles(source, 1);
    }
    Ok(table)
}

/// Whether the first row only has a few headings for groups of columns, and the next one names the columns.
fn starts_with_headings(rows: &[Row], options: &ReadOptions) -> bool {
    let [first, second, _, ..] = rows else { return false };
    let filled = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count();
    2 * filled(first) <= filled(second)
        && !first.cells.iter().chain(&second.cells).any(|cell| is_number(cell))
        && (first.get(0).is_empty() || first.get(1).is_empty())
        && header_merit(&second.cells, options) > header_merit(&first.cells, options)
}

pub(super) fn title_notice(table: &Table) -> Option<String> {
    match &table.titles[..] {
        [] => None,
        [title] => Some(format!("line {} is skipped as a title", title.line)),
        [first, .., last] => Some(format!("lines {} to {} are skipped as a title", first.line, last.line)),
    }
}

/// Whether a line is plain numbers with blanks between them, and has no empty cell if tabs part it.
fn is_plain(line: &str) -> bool {
    line.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+' | b'e' | b'E' | b' ' | b'\t'))
        && fields(line).all(|field| field.parse::<f64>().is_ok())
        && !(line.contains("\t\t") && fields(line).count() > 2)
}

/// Whether blanks part the lines, although a table's delimiter may occur in them.
fn prefers_blanks(table: &Table, lines: &[&str]) -> bool {
    let Separator::Byte(delimiter) = table.separator else { return true };
    let (delimiter, is_headed) = (char::from(delimiter), delimiter == b'\t' && table.looks_headed());
    let is_blank_row = |line: &str| {
        let fields: Vec<_> = fields(line).take(3).collect();
        let [first, second, ref rest @ ..] = fields[..] else { return false };
        let has_ids = count(first).and(count(second)).is_some();
        if delimiter == '\t' {
            let is_numeric = is_plain(line) || has_ids && line.as_bytes()[first.len()] == b' ';
            return !line.contains('\t') || is_numeric && !is_headed;
        }
        let has_weight = rest.first().is_some_and(|third| third.starts_with('{') || is_number(third));
        let is_tuple = |field: &str| !field.is_empty() && tuple_length(field) == field.len();
        let is_cut = [first, second].iter().any(|field| field.contains(delimiter) && !is_tuple(field));
        let is_target = second.starts_with("{'") || second == "{}";
        !line.contains(delimiter)
            || is_target && !first.contains(delimiter)
            || !is_cut && (has_weight || has_ids || is_tuple(first) || is_tuple(second))
    };
    // Whatever the ids hold, a header that names both ends shows the delimiter.
    let is_named = delimiter != '\t'
        && table.rows.iter().take(2).all(|row| row.width() > 1)
        && table.comment.iter().chain(table.rows.first()).any(|row| names_both_ends(&row.cells));
    !is_named && 2 * lines.iter().filter(|line| is_blank_row(line)).count() > lines.len()
}

/// The first row below any titles: a header, or the first edge.
fn first_row(rows: &[Row], options: &ReadOptions) -> usize {
    if let Some(header) = rows.iter().take(TITLE_ROWS).position(|row| is_sure_header(&row.cells, options)) {
        return header;
    }
    // Words above nothing but numbers are titles, and the last may be a header if it fits the rows.
    let is_numeric = |row: &Row| row.cells.iter().take(2).all(|cell| is_number(cell));
    let start = rows.iter().take(TITLE_ROWS).position(is_numeric).unwrap_or(0);
    let words = || rows[..start].iter().flat_map(|row| row.cells.iter().take(2));
    let is_odd = |row: &Row| row.width() != rows[start].width();
    let is_prose = start > 0 && (words().all(|word| !is_number(word)) || rows[..start].iter().all(is_odd));
    if !is_prose || !rows[start..].iter().all(is_numeric) {
        return 0;
    }
    let (above, below) = (&rows[start - 1], &rows[start..]);
    start - usize::from(!is_odd(above) || has_row_numbers(above, below))
}

/// R's write.table gives no name to its column of row numbers.
pub(super) fn has_row_numbers(header: &Row, rows: &[Row]) -> bool {
    !rows.is_empty() && rows.iter().all(|row| row.width() == header.width() + 1) && counts_up(rows, 0)
}

/// Whether a column numbers the rows from 0 or 1.
pub(crate) fn counts_up(rows: &[Row], column: usize) -> bool {
    [0, 1].into_iter().any(|first| rows.iter().zip(first..).all(|(row, number)| count(row.get(column)) == Some(number)))
}
