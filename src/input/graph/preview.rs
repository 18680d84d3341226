//! The first rows of a file of cells, split into cells and without the titles above them.

use super::lines::{GraphText, Separator, count, fields, is_comment, is_tag};
use super::options::{Format, ReadOptions};
use super::roles::{end_names, header_merit, is_sure_header, names_both_ends};
use crate::Result;
use crate::input::number::is_number;
use crate::input::source::{BinaryTable, DELIMITER};
use crate::input::table::{TableReader, TableRow};
use crate::input::words::tuple_length;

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

    pub(super) fn split(line: u64, text: &str, separator: Separator) -> Self {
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
    pub(super) titles: Vec<Cells>,
    /// The comment just above the rows, which may name their columns.
    pub(super) comment: Option<Cells>,
    pub(super) rows: Vec<Cells>,
    /// Whether the file has no other rows.
    pub(super) is_whole: bool,
    /// Whether the comments have the time stamp that NetworkX puts above adjacency lists.
    pub(super) is_stamped: bool,
    table: Option<BinaryTable>,
}

impl Preview {
    pub(super) fn of(input: &GraphText, options: &ReadOptions) -> Result<Self> {
        let lines: Vec<_> = input.head_lines().filter(|(_, line)| !is_comment(line)).take(SAMPLE_ROWS).collect();
        // People also call `1,2` an edge list.
        let has_blanks = || lines.iter().any(|(_, line)| fields(line).nth(1).is_some());
        let table = match options.format {
            _ if input.table.is_some() => Some(table_of(input, &lines, options, Some(DELIMITER))?),
            Some(Format::EdgeList) if has_blanks() => None,
            Some(Format::Csv | Format::Tsv) => {
                Some(table_of(input, &lines, options, None)?).filter(|table| table.delimiter() != b' ')
            }
            _ if lines.iter().all(|(_, line)| is_plain(line)) => None,
            _ => guess_table(input, &lines, options)?,
        };
        let (separator, titles, rows) = match table {
            Some(table) => split_table(table, input, &lines)?,
            None => split_blanks(&lines, options),
        };
        let is_whole = input.is_whole() && lines.len() < SAMPLE_ROWS;
        let is_stamped = input.head_lines().take(3).any(|(_, line)| line.starts_with("# GMT "));
        let table = input.table.clone();
        let mut preview = Self { separator, titles, comment: None, rows, is_whole, is_stamped, table };
        if preview.has_header().is_none() && options.header != Some(false) && preview.starts_with_headings(options) {
            preview.titles.push(preview.rows.remove(0));
        }
        let first = preview.rows.first().map_or(0, |row| row.line);
        let above = input.head_lines().take_while(|(line, _)| *line < first).last();
        preview.comment = above
            .filter(|(_, text)| is_comment(text))
            .map(|(line, text)| Cells::split(line, text.trim_start_matches(['#', '%']), preview.separator));
        Ok(preview)
    }

    /// Whether the first row only has a few headings for groups of columns, and the next one names the columns.
    fn starts_with_headings(&self, options: &ReadOptions) -> bool {
        let [first, second, _, ..] = &self.rows[..] else { return false };
        let filled = |row: &Cells| row.cells.iter().filter(|cell| !cell.is_empty()).count();
        2 * filled(first) <= filled(second)
            && !first.cells.iter().chain(&second.cells).any(|cell| is_number(cell))
            && (first.get(0).is_empty() || first.get(1).is_empty())
            && header_merit(&second.cells, options) > header_merit(&first.cells, options)
    }

    /// The format of the file, if each row is an edge.
    pub(super) fn format(&self) -> Format {
        match (&self.table, self.separator) {
            (Some(BinaryTable::Workbook), _) => Format::Workbook,
            (Some(BinaryTable::Parquet), _) => Format::Parquet,
            (None, Separator::Blanks) => Format::EdgeList,
            (Some(BinaryTable::Frame(_)), _) | (None, Separator::Byte(b'\t')) => Format::Tsv,
            (None, Separator::Byte(_)) => Format::Csv,
        }
    }

    /// Whether the first row names the columns, if the kind of table settles that.
    pub(super) fn has_header(&self) -> Option<bool> {
        self.table.as_ref()?.has_header()
    }

    /// Where semicolons part the cells, commas may be decimal.
    pub(super) fn has_semicolons(&self) -> bool {
        self.separator == Separator::Byte(b';')
    }

    pub(super) fn title_notice(&self) -> Option<String> {
        match &self.titles[..] {
            [] => None,
            [title] => Some(format!("line {} is skipped as a title", title.line)),
            [first, .., last] => Some(format!("lines {} to {} are skipped as a title", first.line, last.line)),
        }
    }
}

/// The separator, the titles and the rows.
type Split = (Separator, Vec<Cells>, Vec<Cells>);

fn split_table(mut table: TableReader<&[u8]>, input: &GraphText, lines: &[(u64, &str)]) -> Result<Split> {
    let separator = Separator::Byte(table.delimiter());
    let cells = |row: &TableRow| Cells::new(row.line, row.cells());
    // The table may have taken a comment for its header.
    let mut rows: Vec<_> = table.first_rows().iter().filter(|row| !row.is_comment).map(cells).collect();
    if input.table.as_ref().and_then(BinaryTable::has_header).is_some() {
        // Such a table has no titles. A first row with one cell is a row like any other.
        return Ok((separator, vec![], table.titles().iter().map(cells).chain(rows).collect()));
    }
    if rows.len() < 2 {
        // Either a damaged row ended the preview, or all rows start with a tag and were taken for comments.
        while table.read_row(&mut TableRow::default())? {}
        let below = input.head_lines().skip_while(|(line, _)| lines.last().is_some_and(|last| *line <= last.0));
        let below = below.map(|(line, text)| Cells::split(line, text, separator));
        rows.extend(below.filter(|row| row.width() > 1 && is_tag(row.get(0))).take(SAMPLE_ROWS));
    }
    Ok((separator, table.titles().iter().map(cells).collect(), rows))
}

fn split_blanks(lines: &[(u64, &str)], options: &ReadOptions) -> Split {
    let mut rows: Vec<_> = lines.iter().map(|&(line, text)| Cells::new(line, fields(text))).collect();
    rows.retain(|row| row.width() > 0);
    let start = if options.header == Some(false) { 0 } else { first_row(&rows, options) };
    (Separator::Blanks, rows.drain(..start).collect(), rows)
}

/// The lines as a table, unless blanks part them.
fn guess_table<'a>(
    input: &'a GraphText,
    lines: &[(u64, &str)],
    options: &ReadOptions,
) -> Result<Option<TableReader<&'a [u8]>>> {
    let mut table = table_of(input, lines, options, None)?;
    if table.first_rows().iter().all(|row| row.width() == 1) {
        // Most adjacency lists may be a node alone, and then no delimiter stands out.
        let occurs = |delimiter: &u8| lines.iter().any(|(_, line)| line.as_bytes().contains(delimiter));
        let Some(delimiter) = [b';', b','].into_iter().find(occurs) else { return Ok(None) };
        table = table_of(input, lines, options, Some(delimiter))?;
    }
    Ok(Some(table).filter(|table| !prefers_blanks(table, lines)))
}

fn table_of<'a>(
    input: &'a GraphText,
    lines: &[(u64, &str)],
    options: &ReadOptions,
    delimiter: Option<u8>,
) -> Result<TableReader<&'a [u8]>> {
    let chosen = options.columns.iter().flatten().map(String::as_str).filter(|name| count(name).is_none());
    let chosen: Vec<_> = chosen.collect();
    let last = lines.last().map_or(0, |(line, _)| *line as usize);
    let length = input.head().split_inclusive('\n').take(last).map(str::len).sum();
    let known = match input.table.as_ref().and_then(BinaryTable::has_header) {
        Some(true) => vec![],
        _ if chosen.is_empty() => end_names(),
        _ => chosen,
    };
    TableReader::new(&input.head().as_bytes()[..length], &known, delimiter)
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
        let is_tuple = |field: &str| !field.is_empty() && tuple_length(field) == field.len();
        let is_cut = [first, second].iter().any(|field| field.contains(delimiter) && !is_tuple(field));
        let is_target = second.starts_with("{'") || second == "{}";
        !line.contains(delimiter)
            || is_target && !first.contains(delimiter)
            || !is_cut && (has_weight || has_ids || is_tuple(first) || is_tuple(second))
    };
    // Whatever the ids hold, a header that names both ends shows the delimiter.
    let is_named = |row: &TableRow| names_both_ends(&Vec::from_iter(row.cells().map(String::from)));
    if !delimiter.is_whitespace()
        && table.first_rows().iter().take(2).all(|row| row.width() > 1)
        && table.first_rows().first().is_some_and(is_named)
    {
        return false;
    }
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
