//! The first rows of an edge list or a table, split into cells and without the titles above them.

use super::roles::{end_names, is_sure_header};
use crate::Result;
use crate::input::graph::arcs::shape::{Separator, is_tag};
use crate::input::graph::lines::{GraphText, count, fields, is_comment};
use crate::input::graph::options::{Format, ReadOptions};
use crate::input::number::is_number;
use crate::input::table::{TableReader, TableRow};

/// A header is among this many first rows.
const TITLE_ROWS: usize = 30;
/// Guesses rest on this many rows. More would slow the reading of small files.
const SAMPLE_ROWS: usize = 1000;

/// One row, without the empty cells at its end.
#[derive(Debug, Clone)]
pub(super) struct Cells {
    pub(super) line: u64,
    pub(super) cells: Vec<String>,
}

impl Cells {
    fn new<'a>(line: u64, cells: impl Iterator<Item = &'a str>) -> Self {
        let mut cells: Vec<_> = cells.map(String::from).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        Self { line, cells }
    }

    fn split(line: u64, text: &str, separator: Separator) -> Self {
        let mut cells = Vec::new();
        separator.split(text, &mut cells);
        Self::new(line, cells.into_iter())
    }

    pub(super) fn get(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub(super) fn width(&self) -> usize {
        self.cells.len()
    }
}

pub(super) struct Preview {
    pub(super) separator: Separator,
    /// The lines that are neither comments nor part of the table.
    pub(super) titles: Vec<u64>,
    /// The comment just above the rows, which may name their columns.
    pub(super) comment: Option<Cells>,
    pub(super) rows: Vec<Cells>,
}

impl Preview {
    pub(super) fn of(input: &GraphText, options: &ReadOptions) -> Result<Self> {
        let lines: Vec<_> = input.head_lines().filter(|(_, line)| !is_comment(line)).take(SAMPLE_ROWS).collect();
        // People also call `1,2` an edge list.
        let has_blanks = || lines.iter().any(|(_, line)| fields(line).nth(1).is_some());
        let format = options.format.filter(|&format| format != Format::EdgeList || has_blanks());
        let table = match format {
            Some(Format::EdgeList) => None,
            None if lines.iter().all(|(_, line)| is_plain(line)) => None,
            _ => Some(table_of(input, &lines, options)?),
        };
        let is_table = |table: &TableReader<_>| match format {
            Some(_) => table.delimiter() != b' ',
            None => !prefers_blanks(table, &lines),
        };
        let mut preview = match table.filter(is_table) {
            Some(table) => Self::of_table(table, input, &lines)?,
            None => Self::of_blanks(&lines, options),
        };
        let first = preview.rows.first().map_or(0, |row| row.line);
        let above = input.head_lines().take_while(|(line, _)| *line < first).last();
        preview.comment = above
            .filter(|(_, text)| is_comment(text))
            .map(|(line, text)| Cells::split(line, text.trim_start_matches(['#', '%']), preview.separator));
        Ok(preview)
    }

    fn of_table(mut table: TableReader<&[u8]>, input: &GraphText, lines: &[(u64, &str)]) -> Result<Self> {
        let separator = Separator::Byte(table.delimiter());
        // The table may have taken a comment for its header.
        let rows = table.first_rows().iter().filter(|row| !row.is_comment);
        let mut rows: Vec<_> = rows.map(|row| Cells::new(row.line, row.cells())).collect();
        if rows.len() < 2 {
            // Either a damaged row ended the preview, or all rows start with a tag and were taken for comments.
            while table.read_row(&mut TableRow::default())? {}
            let below = input.head_lines().skip_while(|(line, _)| lines.last().is_some_and(|last| *line <= last.0));
            let below = below.map(|(line, text)| Cells::split(line, text, separator));
            rows.extend(below.filter(|row| row.width() > 1 && is_tag(row.get(0))).take(SAMPLE_ROWS));
        }
        Ok(Self { separator, titles: table.titles().iter().map(|row| row.line).collect(), comment: None, rows })
    }

    fn of_blanks(lines: &[(u64, &str)], options: &ReadOptions) -> Self {
        let mut rows: Vec<_> = lines.iter().map(|&(line, text)| Cells::new(line, fields(text))).collect();
        rows.retain(|row| row.width() > 0);
        let start = if options.header == Some(false) { 0 } else { first_row(&rows, options) };
        let titles = rows.drain(..start).map(|row| row.line).collect();
        Self { separator: Separator::Blanks, titles, comment: None, rows }
    }

    pub(super) fn format(&self) -> Format {
        match self.separator {
            Separator::Blanks => Format::EdgeList,
            Separator::Byte(b'\t') => Format::Tsv,
            Separator::Byte(_) => Format::Csv,
        }
    }
}

fn table_of<'a>(input: &'a GraphText, lines: &[(u64, &str)], options: &ReadOptions) -> Result<TableReader<&'a [u8]>> {
    let chosen = options.columns.iter().flatten().map(String::as_str).filter(|name| count(name).is_none());
    let chosen: Vec<_> = chosen.collect();
    let last = lines.last().map_or(0, |(line, _)| *line as usize);
    let length = input.head().split_inclusive('\n').take(last).map(str::len).sum();
    let known = if chosen.is_empty() { end_names() } else { chosen };
    TableReader::new(&input.head().as_bytes()[..length], &known, input.table.map(|_| crate::input::source::DELIMITER))
}

/// Whether a line is plain numbers with blanks between them, and has no empty cell if tabs part it.
fn is_plain(line: &str) -> bool {
    line.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+' | b'e' | b'E' | b' ' | b'\t'))
        && fields(line).all(|field| field.parse::<f64>().is_ok())
        && !(line.contains("\t\t") && fields(line).count() > 2)
}

/// Whether blanks part the lines, although a table's delimiter may occur in them.
fn prefers_blanks(table: &TableReader<&[u8]>, lines: &[(u64, &str)]) -> bool {
    let delimiter = char::from(table.delimiter());
    let is_blank_row = |line: &str| {
        let fields: Vec<_> = fields(line).take(3).collect();
        let [first, second, ref rest @ ..] = fields[..] else { return false };
        let has_dict = rest.first().is_some_and(|third| third.starts_with('{'));
        let has_ids = count(first).and(count(second)).is_some();
        if delimiter == '\t' {
            let is_numeric = is_plain(line) || has_ids && line.as_bytes()[first.len()] == b' ';
            return !line.contains('\t') || is_numeric && !table.looks_headed();
        }
        let has_weight = has_dict || rest.first().is_some_and(|third| is_number(third));
        let is_cut = first.contains(delimiter) || second.contains(delimiter);
        !line.contains(delimiter) || !is_cut && (has_weight || has_ids)
    };
    delimiter == ' ' || 2 * lines.iter().filter(|(_, line)| is_blank_row(line)).count() > lines.len()
}

/// The first row below any titles: a header, or the first edge.
fn first_row(rows: &[Cells], options: &ReadOptions) -> usize {
    if let Some(header) = rows.iter().take(TITLE_ROWS).position(|row| is_sure_header(&row.cells, options)) {
        return header;
    }
    // Words above nothing but numbers are titles, and the last may be a header if it fits the rows.
    let is_numeric = |row: &Cells| row.cells.iter().take(2).all(|cell| is_number(cell));
    let start = rows.iter().take(TITLE_ROWS).position(is_numeric).unwrap_or(0);
    let words = || rows[..start].iter().flat_map(|row| row.cells.iter().take(2));
    let is_odd = |row: &Cells| row.width() != rows[start].width();
    let is_prose = start > 0 && (words().all(|word| !is_number(word)) || rows[..start].iter().all(is_odd));
    if !is_prose || !rows[start..].iter().all(is_numeric) {
        return 0;
    }
    let (above, below) = (&rows[start - 1], &rows[start..]);
    start - usize::from(!is_odd(above) || has_row_numbers(above, below))
}

/// R's write.table gives no name to its column of row numbers.
pub(super) fn has_row_numbers(header: &Cells, rows: &[Cells]) -> bool {
    !rows.is_empty() && rows.iter().all(|row| row.width() == header.width() + 1) && counts_up(rows)
}

/// Whether the first column numbers the rows from 0 or 1.
pub(super) fn counts_up(rows: &[Cells]) -> bool {
    [0, 1].into_iter().any(|first| rows.iter().zip(first..).all(|(row, number)| count(row.get(0)) == Some(number)))
}
