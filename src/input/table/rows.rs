//! Splits text into rows of cells.
//!
//! The `csv` crate will not do here: it misreads `a, "b, c"`, lets an unclosed quote swallow the
//! rest of a file, and has no limit on a row's length.

use crate::error::read_error;
use crate::input::source::Value;
use crate::input::text::MAX_ROW_BYTES;
use crate::input::words::{is_space, trim, tuple_length};
use crate::{Error, Result};
use std::io::{BufRead, Read};
use std::ops::Range;

/// The cells of one row, unquoted and trimmed.
#[derive(Debug, Clone, Default)]
pub(crate) struct TableRow {
    /// The line on which the row starts, counted from 1.
    pub line: u64,
    /// The row as the file has it, and then the content of its quoted cells.
    text: String,
    cells: Vec<Range<usize>>,
    /// For the row of a frame: the cells that were kept as numbers, and have no text.
    numbers: Vec<Option<f64>>,
    pub(super) quoted_cells: usize,
    /// Whether the line starts with `#` or `%`. The mark is not part of the first cell.
    pub is_comment: bool,
}

impl TableRow {
    /// The cell in a column, or `""` past the row's end.
    pub(crate) fn get(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| trim(&self.text[cell.clone()]))
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.cells.len()).map(|column| self.get(column))
    }

    /// The number of cells up to the last one that is not empty.
    pub(crate) fn width(&self) -> usize {
        (0..self.cells.len()).rfind(|&column| !self.get(column).is_empty()).map_or(0, |last| last + 1)
    }

    /// The length of its text.
    pub(crate) fn bytes(&self) -> usize {
        self.text.len()
    }

    /// The number of cells, empty ones included.
    pub(super) fn len(&self) -> usize {
        self.cells.len()
    }

    pub(super) fn number(&self, column: usize) -> Option<f64> {
        *self.numbers.get(column)?
    }

    /// Empties it for the cells of a frame.
    pub(super) fn restart(&mut self, line: u64) {
        self.text.clear();
        self.cells.clear();
        self.numbers.clear();
        (self.line, self.quoted_cells, self.is_comment) = (line, 0, false);
    }

    #[inline(always)]
    pub(super) fn push(&mut self, cell: Value) {
        let start = self.text.len();
        cell.spell(&mut self.text);
        self.cells.push(start..self.text.len());
        self.numbers.push(None);
    }

    pub(super) fn push_number(&mut self, number: f64) {
        self.cells.push(0..0);
        self.numbers.push(Some(number));
    }
}

pub(crate) struct RowReader<B> {
    source: B,
    delimiter: u8,
    lines_read: u64,
    unquoted: String,
}

impl<B: BufRead> RowReader<B> {
    pub(super) fn new(source: B, delimiter: u8) -> Self {
        Self::starting_at(source, delimiter, 1)
    }

    /// For a source that holds a file from the start of this line on.
    pub(crate) fn starting_at(source: B, delimiter: u8, line: u64) -> Self {
        Self { source, delimiter, lines_read: line - 1, unquoted: String::new() }
    }

    /// Reads the next row that is not empty, or returns false at the end. A line that starts with `#` or `%`
    /// is a comment unless `is_data` accepts its first cell.
    pub(crate) fn read(&mut self, row: &mut TableRow, is_data: impl Fn(&str) -> bool) -> Result<bool> {
        loop {
            row.restart(self.next_line());
            if !self.append_line(row)? {
                return Ok(false);
            }
            let start = self.skip_spaces(&row.text, 0);
            row.is_comment = row.text[start..].starts_with(['#', '%'])
                && !is_data(trim(&row.text[start..self.cell_end(&row.text, start)]));
            self.split(row, start + usize::from(row.is_comment))?;
            if row.width() > 0 {
                return Ok(true);
            }
        }
    }

    pub(super) fn next_line(&self) -> u64 {
        self.lines_read + 1
    }

    pub(super) fn source(&self) -> &B {
        &self.source
    }

    fn append_line(&mut self, row: &mut TableRow) -> Result<bool> {
        let room = (MAX_ROW_BYTES + 2).saturating_sub(row.text.len()) as u64;
        let mut source = self.source.by_ref().take(room);
        let count = source.read_line(&mut row.text);
        if source.limit() == 0 || row.text.strip_suffix('\n').unwrap_or(&row.text).len() > MAX_ROW_BYTES {
            let cause = format!("the row is longer than the limit of {} MiB", MAX_ROW_BYTES >> 20);
            return Err(Error::input(cause, "check its line ends and closing quotes").at_line(row.line));
        }
        self.lines_read += 1;
        Ok(count.map_err(read_error)? > 0)
    }

    fn split(&mut self, row: &mut TableRow, mut at: usize) -> Result<()> {
        self.unquoted.clear();
        let mut quoted = vec![];
        loop {
            at = self.skip_spaces(&row.text, at);
            let start = self.unquoted.len();
            if row.text[at..].starts_with('"')
                && let Some(end) = self.unquote(row, at + 1)?
            {
                quoted.push(row.cells.len());
                row.cells.push(start..self.unquoted.len());
                at = end;
            } else {
                let end = self.cell_end(&row.text, at + tuple_length(&row.text[at..]));
                row.cells.push(at..end);
                at = end;
            }
            if row.text.as_bytes().get(at) != Some(&self.delimiter) {
                break;
            }
            at += 1;
        }
        for &column in &quoted {
            let cell = &mut row.cells[column];
            *cell = cell.start + row.text.len()..cell.end + row.text.len();
        }
        row.quoted_cells = quoted.len();
        row.text.push_str(&self.unquoted);
        Ok(())
    }

    /// Appends the content of the quoted cell at `at` to `unquoted` and returns the cell's end.
    /// Returns `None` when the quotes are part of the text, as in `"Big" Joe`.
    fn unquote(&mut self, row: &mut TableRow, mut at: usize) -> Result<Option<usize>> {
        let unclosed = |line| Error::input("a quote is opened and not closed", "close it, or remove it").at_line(line);
        let mut holds_cells = false;
        loop {
            let rest = &row.text[at..];
            let length = rest.find('"').unwrap_or(rest.len());
            self.unquoted.push_str(&rest[..length]);
            holds_cells |= self.cell_end(&rest[..length], 0) < length;
            at += length;
            if row.text[at..].starts_with("\"\"") {
                self.unquoted.push('"');
                at += 2;
            } else if at < row.text.len() {
                break;
            } else if row.is_comment {
                return Ok(None);
            } else if !self.append_line(row)? {
                return Err(unclosed(row.line));
            }
        }
        let end = self.cell_end(&row.text, at + 1);
        if trim(&row.text[at + 1..end]).is_empty() {
            Ok(Some(end))
        } else if holds_cells && !row.is_comment {
            Err(unclosed(row.line))
        } else {
            Ok(None)
        }
    }

    fn cell_end(&self, text: &str, from: usize) -> usize {
        let rest = &text.as_bytes()[from..];
        from + rest.iter().position(|&byte| byte == self.delimiter || byte == b'\n').unwrap_or(rest.len())
    }

    /// Where a cell's content starts. A run of spaces is thereby one delimiter.
    fn skip_spaces(&self, text: &str, from: usize) -> usize {
        if text.as_bytes().get(from).is_some_and(u8::is_ascii_graphic) {
            return from;
        }
        let is_padding = |letter| is_space(letter) && letter != '\n' && (letter, self.delimiter) != ('\t', b'\t');
        text.len() - text[from..].trim_start_matches(is_padding).len()
    }
}
