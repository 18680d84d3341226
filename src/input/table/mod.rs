//! Tables as spreadsheets, R and pandas save them, read row by row.
//!
//! [`TableReader::new`] finds the delimiter and skips a title. The caller then says whether the first row is a
//! header, by calling [`TableReader::take_header`] or not; [`TableReader::looks_headed`] is the guess.
//! Errors name the line, and the caller adds the file.

mod dialect;
mod frame_rows;
mod rows;

pub(crate) use rows::{RowReader, TableRow};

use super::number::{Notation, is_number};
use super::source::{BinaryTable, Input};
use super::text::{FileText, HEAD_BYTES, read_head};
use super::words::{nearest, quote, same_name};
use crate::{Error, Result};
use dialect::Dialect;
use frame_rows::FrameRows;
use std::io::{BufReader, Chain, Cursor, Read};

/// What to do about a workbook of several sheets, where there is no setting to name one.
pub(crate) const SAVE_ALONE: &str = "save the right one in a file of its own";

/// A message lists this many names of a header.
const LISTED_NAMES: usize = 20;

/// The first bytes once more, and then the rest of the text.
type Replay<R> = BufReader<Chain<Cursor<Vec<u8>>, BufReader<R>>>;

/// A table whose columns are parted by commas, semicolons, tabs or `|`, or by spaces under a known header.
pub(crate) struct TableReader<R> {
    rows: RowReader<Replay<R>>,
    /// Takes the place of `rows`, once it is known which columns of a frame are needed.
    frame_rows: Option<FrameRows>,
    dialect: Dialect,
    notation: Notation,
    /// Rows that start before this line are titles or the header.
    first_line: u64,
    header: Option<Header>,
}

/// The names of a table's columns.
#[derive(Debug, Clone)]
pub(crate) struct Header {
    /// An index column, as R and pandas write it, has the name `""`.
    pub names: Vec<String>,
    pub line: u64,
}

impl<R: Read> TableReader<R> {
    /// `text` is what a [`Text`](super::text::Text) yields. `known` holds distinct names that the header
    /// is likely to have; they tell it from a title, and settle the delimiter unless that is given.
    pub(crate) fn new(text: R, known: &[&str], delimiter: Option<u8>) -> Result<Self> {
        let mut text = BufReader::new(text);
        let head = read_head(&mut text, |_| true)?;
        let dialect = Dialect::detect(&String::from_utf8_lossy(&head), known, delimiter);
        let notation = Notation::of(dialect.rows.iter().flat_map(TableRow::cells), dialect.delimiter == b';');
        let first_line = dialect.rows.first().map_or(1, |row| row.line);
        let source = BufReader::with_capacity(HEAD_BYTES, Cursor::new(head).chain(text));
        let rows = RowReader::new(source, dialect.delimiter);
        Ok(Self { rows, frame_rows: None, dialect, notation, first_line, header: None })
    }

    pub(crate) fn delimiter(&self) -> u8 {
        self.dialect.delimiter
    }

    /// The rows that were skipped above the table, comments aside.
    pub(crate) fn titles(&self) -> &[TableRow] {
        &self.dialect.titles
    }

    /// The table's first rows, with the header if there is one. Looking at them does not use them up.
    pub(crate) fn first_rows(&self) -> &[TableRow] {
        &self.dialect.rows
    }

    /// Whether the first row has two known names, an unnamed index column, or words above a column of numbers.
    /// False leaves it open: names above names look like any other row.
    pub(crate) fn looks_headed(&self) -> bool {
        let Some((first, rest)) = self.first_rows().split_first() else { return false };
        let heads_numbers = |column| {
            let mut below = rest.iter().map(|row| row.get(column)).filter(|cell| !cell.is_empty()).peekable();
            let name = first.get(column);
            (column == 0 || !name.is_empty()) && !is_number(name) && below.peek().is_some() && below.all(is_number)
        };
        self.dialect.known_names > 1 || first.is_comment || (0..first.width()).any(heads_numbers)
    }

    /// Takes the first row as the header. Call it before reading any row.
    pub(crate) fn take_header(&mut self) -> Result<Header> {
        let Some((first, rest)) = self.dialect.rows.split_first() else {
            self.read_row(&mut TableRow::default())?;
            return Err(Error::input("the table is empty", "start it with a header row that names its columns"));
        };
        let mut names: Vec<_> = first.cells().map(String::from).collect();
        // R's write.table quotes every name and gives none to the column of row names.
        let is_longer = |row: &TableRow| row.len() == first.len() + 1 && row.quoted_cells > 0;
        if first.quoted_cells == first.len()
            && rest.iter().all(is_longer)
            && rest.iter().any(|row| row.width() > first.len())
        {
            names.insert(0, String::new());
        }
        self.first_line = first.line + 1;
        Ok(self.header.insert(Header { names, line: first.line }).clone())
    }

    /// Reads the next row into `row`, or returns false at the end. Skips empty rows and comments.
    pub(crate) fn read_row(&mut self, row: &mut TableRow) -> Result<bool> {
        self.read_row_keeping(row, |_| false)
    }

    /// As [`Self::read_row`], but a line that starts with `#` or `%` is a row if `is_data` accepts its first cell.
    pub(crate) fn read_row_keeping(&mut self, row: &mut TableRow, is_data: impl Fn(&str) -> bool) -> Result<bool> {
        if let Some(rows) = &mut self.frame_rows {
            return rows.read(row);
        }
        while self.rows.read(row, &is_data)? {
            let after_header = self.header.as_ref().is_some_and(|header| row.line > header.line);
            if row.is_comment || (row.line < self.first_line && !after_header) {
                continue;
            }
            if let Some(header) = &self.header {
                header.check_width(row)?;
            }
            return Ok(true);
        }
        Ok(false)
    }

    /// The number in a cell. Errors name the line and the column.
    pub(crate) fn number(&self, row: &TableRow, column: usize) -> Result<f64> {
        row.number(column).map_or_else(|| self.notation.parse(row.get(column)), Ok).map_err(|mut error| {
            let name = self.header.as_ref().and_then(|header| header.names.get(column));
            let name = name.map_or_else(|| (column + 1).to_string(), |name| quote(name));
            if row.get(column).is_empty() {
                error = Error::input(format!("column {name} is empty"), "fill in a number, even if it is 0");
            } else if let Error::Input(error) = &mut error {
                error.cause = format!("in column {name}, {}", error.cause);
            }
            error.at_line(row.line)
        })
    }
}

/// A table that is read from a file.
pub(crate) type FileTable<'a> = TableReader<FileText<'a>>;

impl<'a> FileTable<'a> {
    /// Opens a table that must have a header.
    pub(crate) fn open(input: Input<'a>, known: &[&str], sheet_cure: &str) -> Result<(Self, Header)> {
        let text = FileText::open(input, known, sheet_cure)?;
        let delimiter = text.delimiter();
        // A table that names its columns needs no search for them.
        let known = if text.table().and_then(BinaryTable::has_header).is_some() { &[] } else { known };
        let mut table = Self::new(text, known, delimiter)?;
        let header = table.take_header()?;
        Ok((table, header))
    }

    /// One line for each choice or guess that went into what was read so far.
    pub(crate) fn notices(&self) -> impl Iterator<Item = String> {
        self.text().notices()
    }

    pub(crate) fn is_binary(&self) -> bool {
        self.text().table().is_some()
    }

    pub(crate) fn is_frame(&self) -> bool {
        self.text().table().and_then(BinaryTable::frame).is_some()
    }

    /// Says that of the rows to come only `texts` will be read, and `numbers` by [`Self::number`]. That spares a frame the
    /// conversion of all else.
    pub(crate) fn need_only(&mut self, texts: &[usize], numbers: &[usize]) -> Result<()> {
        let (source, line) =
            (self.text().table().and_then(BinaryTable::frame), self.first_line.max(self.rows.next_line()));
        self.frame_rows = source.map(|source| FrameRows::new(source.clone(), line, texts, numbers)).transpose()?;
        Ok(())
    }

    fn text(&self) -> &FileText<'a> {
        self.rows.source().get_ref().get_ref().1.get_ref()
    }
}

impl Header {
    /// The column with this name. The exact spelling wins; else letter case, spaces, `_` and `-` do not count.
    pub(crate) fn find(&self, name: &str) -> Result<Option<usize>> {
        for is_match in [|a: &str, b: &str| a == b, same_name] {
            let mut columns = (0..self.names.len()).filter(|&column| is_match(&self.names[column], name));
            match (columns.next(), columns.next()) {
                (None, _) => {}
                (column, None) => return Ok(column),
                _ => {
                    let cause = format!("two columns are named {}", quote(name));
                    return Err(Error::input(cause, "rename one of them").at_line(self.line));
                }
            }
        }
        Ok(None)
    }

    /// As [`Self::find`], but a missing column is an error that offers the nearest name.
    pub(crate) fn column(&self, name: &str) -> Result<usize> {
        let missing = || Error::input(format!("there is no column {}", quote(name)), self.offer(name));
        self.find(name)?.ok_or_else(|| missing().at_line(self.line))
    }

    /// The cure for a missing column: the nearest name, or else all names.
    pub(crate) fn offer(&self, missing: &str) -> String {
        let names = || self.names.iter().map(String::as_str).filter(|name| !name.is_empty());
        match nearest(missing, names()) {
            Some(nearest) => format!("did you mean {}?", quote(nearest)),
            None => format!("the header has {}", self.listed()),
        }
    }

    /// The names, for a message.
    pub(crate) fn listed(&self) -> String {
        let names = self.names.iter().filter(|name| !name.is_empty()).take(LISTED_NAMES);
        names.map(|name| quote(name)).collect::<Vec<_>>().join(", ")
    }

    /// A cell too many shifts the others, as when a decimal comma stands in a comma-separated file.
    fn check_width(&self, row: &TableRow) -> Result<()> {
        if row.len() <= self.names.len() {
            return Ok(());
        }
        let named = self.names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        if row.width() <= named {
            return Ok(());
        }
        let cause = format!("the row has {} cells but the header has {named}", row.width());
        Err(Error::input(cause, "put quotes around a cell that holds the delimiter").at_line(row.line))
    }
}

#[cfg(test)]
mod tests;
