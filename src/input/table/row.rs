//! The rows of some lines of text, or of a stretch of a frame.
//!
//! The `csv` crate will not do here: it misreads `a, "b, c"` and `(0, 1),2`, and lets a quote that is not closed swallow
//! the rows up to the next one.

use crate::input::source::ColumnView;
use crate::input::words::{count, is_comment, is_space, is_tag, trim, tuple_length};
use crate::{Error, Result};
use memchr::{memchr, memchr2};
use std::borrow::Cow;
use std::ops::Range;

/// What parts the cells of a line.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Separator {
    /// Any run of spaces and tabs.
    #[default]
    Blanks,
    Byte(u8),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Row<Cell = String> {
    /// The line on which the row starts, counted from 1.
    pub line: u64,
    /// Unquoted and trimmed, up to the last one that is not empty.
    pub cells: Vec<Cell>,
    /// The number of cells, empty ones included, and of those in quotes.
    pub length: usize,
    pub quoted: usize,
    /// Whether it starts with `#` or `%`, and so is a comment unless its reader knows better.
    pub is_marked: bool,
    /// In a frame, the cells that were kept as numbers. Their text is a mere `0`.
    pub numbers: Vec<Option<f64>>,
}

/// A row that borrows its cells where it can.
pub(crate) type RowRef<'a> = Row<Cow<'a, str>>;

impl<Cell: AsRef<str>> Row<Cell> {
    /// The cell in a column, or `""` past the row's end.
    #[inline]
    pub fn get(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", Cell::as_ref)
    }

    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// The cells with spaces between them, for a message.
    pub fn joined(&self) -> String {
        Vec::from_iter(self.cells.iter().map(Cell::as_ref).filter(|cell| !cell.is_empty())).join(" ")
    }
}

/// The rows of `text` from `at` on, and then those in `span` of the columns.
#[derive(Default)]
pub(crate) struct Rows<'a> {
    pub text: &'a str,
    pub at: usize,
    pub separator: Separator,
    /// The columns that are read, and whether the numbers of each stay numbers.
    pub columns: Vec<Option<(ColumnView<'a>, bool)>>,
    pub span: Range<usize>,
    /// That of the next row.
    pub line: u64,
}

impl<'a> Rows<'a> {
    pub fn of(text: &'a str, line: u64, separator: Separator) -> Self {
        Self { text, line, separator, ..Self::default() }
    }

    /// Reads the next row that is not empty, or returns false at the end.
    pub fn read(&mut self, row: &mut RowRef<'a>) -> Result<bool> {
        loop {
            row.cells.clear();
            row.numbers.clear();
            (row.line, row.quoted, row.is_marked) = (self.line, 0, false);
            if self.at < self.text.len() {
                self.split(row)?;
            } else if let Some(index) = self.span.next() {
                for column in &self.columns {
                    let number = column.filter(|column| column.1).and_then(|(cells, _)| cells.number(index));
                    let text = || column.map_or("".into(), |(cells, _)| cells.text(index));
                    row.cells.push(number.map_or_else(text, |_| "0".into()));
                    row.numbers.push(number);
                }
            } else {
                return Ok(false);
            }
            self.line += 1;
            row.length = row.cells.len();
            while row.cells.pop_if(|cell| cell.is_empty()).is_some() {}
            // A column that is not read may have a cell.
            if row.width() > 0 || row.is_marked || self.columns.iter().any(Option::is_none) {
                return Ok(true);
            }
        }
    }

    fn split(&mut self, row: &mut RowRef<'a>) -> Result<()> {
        let text = self.text;
        let Separator::Byte(delimiter) = self.separator else {
            let line = &text[self.at..self.cell_end(self.at, b'\n')];
            row.cells.extend(fields(line).map(Cow::from));
            (row.is_marked, row.quoted) =
                (is_comment(trim(line)), line.bytes().filter(|&byte| byte == b'"').count() / 2);
            self.at += line.len() + 1;
            return Ok(());
        };
        loop {
            let mut start = self.at;
            if !text.as_bytes().get(start).is_some_and(u8::is_ascii_graphic) {
                let is_padding = |letter| is_space(letter) && letter != '\n' && letter != char::from(delimiter);
                start = text.len() - text[start..].trim_start_matches(is_padding).len();
            }
            let first = text.as_bytes().get(start);
            row.is_marked |= row.cells.is_empty() && matches!(first, Some(b'#' | b'%'));
            let quoted = if first == Some(&b'"') { self.unquote(start + 1, delimiter, row)? } else { None };
            let end = quoted.unwrap_or_else(|| {
                let tuple = if first == Some(&b'(') { tuple_length(&text[start..]) } else { 0 };
                let end = self.cell_end(start + tuple, delimiter);
                row.cells.push(trim(&text[start..end]).into());
                end
            });
            self.at = end + 1;
            if text.as_bytes().get(end) != Some(&delimiter) {
                return Ok(());
            }
        }
    }

    /// Adds the cell whose content starts at `start` and returns its end, unless the quotes are text, as in `"Big" Joe`.
    #[inline]
    fn unquote(&mut self, start: usize, delimiter: u8, row: &mut RowRef<'a>) -> Result<Option<usize>> {
        let unclosed = || Error::input("a quote is opened and not closed", "close it, or remove it").at_line(row.line);
        let (text, bytes) = (self.text, self.text.as_bytes());
        let (mut close, mut lines, mut has_quotes) = (start, 0, false);
        loop {
            close = self.cell_end(close, b'"');
            match bytes[close..] {
                [b'"', b'"', ..] => (close, has_quotes) = (close + 2, true),
                [b'"', ..] => break,
                _ if row.is_marked && !is_tag(row.get(0)) => return Ok(None),
                [] => return Err(unclosed()),
                _ => (close, lines) = (close + 1, lines + 1),
            }
        }
        let is_last = bytes.get(close + 1).is_none_or(|&next| next == delimiter || next == b'\n');
        let end = if is_last { close + 1 } else { self.cell_end(close + 1, delimiter) };
        if !is_last && !trim(&text[close + 1..end]).is_empty() {
            let holds_cells = lines > 0 || memchr(delimiter, &bytes[start..close]).is_some();
            return if holds_cells && !row.is_marked { Err(unclosed()) } else { Ok(None) };
        }
        let content = trim(&text[start..close]);
        row.cells.push(if has_quotes { content.replace("\"\"", "\"").into() } else { content.into() });
        (row.quoted, self.line) = (row.quoted + 1, self.line + lines);
        Ok(Some(end))
    }

    /// The place of the next `mark` or line end.
    #[inline]
    fn cell_end(&self, from: usize, mark: u8) -> usize {
        memchr2(mark, b'\n', &self.text.as_bytes()[from..]).map_or(self.text.len(), |length| from + length)
    }
}

/// Rows that own their cells, for a look at a few.
impl Iterator for Rows<'_> {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Result<Row>> {
        let mut row = RowRef::default();
        let found = self.read(&mut row);
        let RowRef { line, cells, length, quoted, is_marked, numbers } = row;
        let row =
            Row { line, cells: cells.into_iter().map(String::from).collect(), length, quoted, is_marked, numbers };
        found.map(|found| found.then_some(row)).transpose()
    }
}

/// The fields of a line that blanks part.
///
/// Double quotes and the brackets of a tuple keep blanks in a field, a `{` starts a field that runs to the line's end, and a lone
/// `#` or `%` starts a comment.
pub(crate) fn fields(mut line: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        line = line.trim_start_matches(is_space);
        if let Some((field, rest)) = line.strip_prefix('"').and_then(|line| line.split_once('"'))
            && rest.chars().next().is_none_or(is_space)
        {
            line = rest;
            return Some(trim(field));
        }
        let is_dict = line.starts_with("{'") || line.starts_with("{\"");
        let tuple = Some(tuple_length(line)).filter(|&end| end > 0 && line[end..].chars().next().is_none_or(is_space));
        let end = tuple.or_else(|| line.find(is_space)).filter(|_| !is_dict);
        let (field, rest) = line.split_at(end.unwrap_or(line.len()));
        line = rest;
        Some(field).filter(|field| !matches!(*field, "" | "#" | "%"))
    })
}

/// The counts that a line consists of.
pub(crate) fn counts(line: &str) -> Option<Vec<u64>> {
    fields(line).map(count).collect()
}
