//! Tables as spreadsheets, R and pandas save them.
//!
//! A [`Table`] is what the first rows show: the separator, the titles and the header. With that it reads all rows of its
//! [`Source`]. Errors name the line, and the caller adds the file.

mod blocks;
mod dialect;
mod row;

pub(crate) use dialect::TITLE_ROWS;
pub(crate) use row::{Row, RowRef, Rows, Separator, counts, fields};

use super::number::{Notation, is_number};
use super::source::{Input, Kind, Source};
use super::text::check_lines;
use super::words::{count, is_total, offer, quote, same_name};
use crate::{Error, Result};

/// What to do about a workbook of several sheets, where there is no setting to name one.
pub(crate) const SAVE_ALONE: &str = "save the right one in a file of its own";

/// The most columns under a header.
const MAX_COLUMNS: usize = 100_000;

/// A message lists this many names of a header.
const LISTED_NAMES: usize = 20;

#[derive(Default)]
pub(crate) struct Table {
    pub kind: Kind,
    pub separator: Separator,
    /// The rows above the table, comments aside.
    pub titles: Vec<Row>,
    /// The comment just above the rows, without its mark.
    pub comment: Option<Row>,
    /// An index column, as R and pandas write it, has the name `""`.
    pub header: Option<Row>,
    /// The first rows below that. Looking at them does not use them up.
    pub rows: Vec<Row>,
    /// Whether the file has no other rows.
    pub is_whole: bool,
    /// How many known names the first row or else the comment has, and whether that is the comment.
    pub known_names: usize,
    is_named_in_comment: bool,
    /// The last rows that start with a tag, such as the order `#1001`. They stand in for the first rows if all do.
    tagged: Vec<Row>,
    /// What ended the first rows early.
    damage: Option<Error>,
    pub notation: Notation,
}

impl Table {
    /// Opens a table that must have a header. `known` holds distinct names that it is likely to have.
    pub fn open<'a>(input: Input<'a>, known: &[&str], sheet_cure: &str) -> Result<(Self, Source<'a>)> {
        let mut source = input.open(known, sheet_cure)?;
        let mut table = Self::of(&source, known)?;
        table.take_header(&mut source).map(|()| (table, source))
    }

    /// A table that is no graph. The caller says whether its first row is a header, by calling [`Self::take_header`] or not.
    pub fn of(source: &Source, known: &[&str]) -> Result<Self> {
        check_lines(source.text.head(), 1)?;
        let mut table = Self::sniff(source, known, 16_000)?;
        table.require_rows(1)?;
        table.rows.splice(..0, table.comment.take().filter(|_| table.is_named_in_comment));
        let cells = table.rows.iter().flat_map(|row| &row.cells).take(MAX_COLUMNS).map(String::as_str);
        table.notation = Notation::of(cells, table.has_semicolons());
        Ok(table)
    }

    /// Whether the first row names the columns, if the kind of table settles that.
    pub fn has_header(&self) -> Option<bool> {
        match self.kind {
            Kind::Text | Kind::Workbook => None,
            Kind::Parquet => Some(true),
            Kind::Frame { has_header } => Some(has_header),
        }
    }

    /// Where semicolons part the cells, commas may be decimal.
    pub fn has_semicolons(&self) -> bool {
        self.separator == Separator::Byte(b';')
    }

    /// Whether the first row has two known names, an unnamed index column, or words above a column of numbers.
    /// False leaves it open: names above names look like any other row.
    pub fn looks_headed(&self) -> bool {
        let Some((first, rest)) = self.rows.split_first() else { return false };
        let heads_numbers = |column| {
            let mut below = rest.iter().map(|row| row.get(column)).filter(|cell| !cell.is_empty()).peekable();
            let name = first.get(column);
            (column == 0 || !name.is_empty()) && below.peek().is_some() && !is_number(name) && below.all(is_number)
        };
        self.known_names > 1 || self.is_named_in_comment || (0..first.width()).any(heads_numbers)
    }

    /// Takes the first row as the header, and moves the source below it.
    pub fn take_header(&mut self, source: &mut Source) -> Result<()> {
        let Some((first, rest)) = self.rows.split_first_mut() else {
            return Err(Error::input("the table is empty", "start it with a header row that names its columns"));
        };
        first.cells.resize(first.length.min(MAX_COLUMNS).max(first.width()), String::new());
        // R's write.table quotes every name and gives none to the column of row names.
        let is_longer = |row: &Row| row.length == first.length + 1 && row.quoted > 0;
        if first.quoted == first.length
            && rest.iter().all(is_longer)
            && rest.iter().any(|row| row.width() > first.length)
        {
            first.cells.insert(0, String::new());
        }
        source.skip_to(first.line + 1);
        let header = self.rows.remove(0);
        self.set_header(header)
    }

    pub fn set_header(&mut self, header: Row) -> Result<()> {
        check_columns(self.header.insert(header))
    }

    pub fn names(&self) -> &[String] {
        self.header.as_ref().map_or(&[], |header| &header.cells)
    }

    /// A column's name, if it has one.
    pub fn name(&self, column: usize) -> Option<&str> {
        self.names().get(column).map(String::as_str).filter(|name| !name.is_empty())
    }

    /// The column's name, or else its number.
    pub fn key(&self, column: usize) -> String {
        self.name(column).map_or_else(|| (column + 1).to_string(), String::from)
    }

    /// The column as a message calls it.
    pub fn label(&self, column: usize) -> String {
        format!("column {}", self.name(column).map_or_else(|| self.key(column), quote))
    }

    /// The first cells of a column that are not empty.
    pub fn below(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().map(move |row| row.get(column)).filter(|cell| !cell.is_empty())
    }

    /// The number of columns in the header or in any first row.
    pub fn widest(&self) -> usize {
        self.header.iter().chain(&self.rows).map(Row::width).max().unwrap_or(0)
    }

    pub fn error(&self, cause: impl Into<String>, cure: impl Into<String>) -> Error {
        self.place(Error::input(cause, cure))
    }

    /// Puts an error in the header, or else in the first row.
    pub fn place(&self, error: Error) -> Error {
        error.at_line(self.header.iter().chain(&self.rows).next().map_or(1, |row| row.line))
    }

    /// The column with this name. The exact spelling wins; else letter case, spaces, `_` and `-` do not count.
    pub fn find(&self, name: &str) -> Result<Option<usize>> {
        for is_match in [|a: &str, b: &str| a == b, same_name] {
            let mut columns = (0..self.names().len()).filter(|&column| is_match(&self.names()[column], name));
            match (columns.next(), columns.next()) {
                (None, _) => {}
                (column, None) => return Ok(column),
                _ => return Err(self.error(format!("two columns are named {}", quote(name)), "rename one of them")),
            }
        }
        Ok(None)
    }

    /// As [`Self::find`], but a missing column is an error that offers the nearest name.
    pub fn column(&self, name: &str) -> Result<usize> {
        self.find(name)?.ok_or_else(|| self.error(format!("there is no column {}", quote(name)), self.offer(name)))
    }

    /// The column that the user gave by its number from 1, or by name.
    pub fn chosen(&self, name: &str) -> Result<usize> {
        let widest = self.widest();
        match count(name.trim()) {
            Some(number) if (1..=widest as u64).contains(&number) => Ok(number as usize - 1),
            _ if self.header.is_some() && (count(name.trim()).is_none() || self.find(name)?.is_some()) => {
                self.column(name)
            }
            _ => Err(self.error(format!("there is no column {name}"), format!("give numbers from 1 to {widest}"))),
        }
    }

    /// The cure for a missing column: the nearest name, or else all names.
    pub fn offer(&self, missing: &str) -> String {
        offer(missing, self.names().iter().filter(|name| !name.is_empty()), format!("the header has {}", self.listed()))
    }

    /// The names, for a message.
    pub fn listed(&self) -> String {
        let names = self.names().iter().filter(|name| !name.is_empty()).take(LISTED_NAMES);
        names.map(|name| quote(name)).collect::<Vec<_>>().join(", ")
    }

    /// The number in a cell. Errors name the line and the column.
    #[inline]
    pub fn number(&self, row: &RowRef, column: usize) -> Result<f64> {
        row.numbers.get(column).copied().flatten().map_or_else(|| self.parse(row.get(column), column, row.line), Ok)
    }

    pub fn parse(&self, cell: &str, column: usize, line: u64) -> Result<f64> {
        self.notation.parse(cell).map_err(|mut error| {
            if cell.is_empty() {
                error = Error::input(format!("{} is empty", self.label(column)), "fill in a number, even if it is 0");
            } else if let Error::Input(error) = &mut error {
                error.cause = format!("in {}, {}", self.label(column), error.cause);
            }
            error.at_line(line)
        })
    }

    /// Whether a row whose `key` column matches nothing is a remark, a row of totals, or the header once more.
    pub fn is_aside(&self, row: &RowRef, key: usize) -> bool {
        let first = row.cells.iter().find(|cell| !cell.is_empty()).map_or("", |cell| cell);
        let is_remark = self.names().len() > 1 && row.width() == 1 && first.contains(' ');
        is_remark || is_total(first) || is_total(row.get(key)) || self.name(key) == Some(row.get(key))
    }

    /// A cell too many shifts the others, as when a decimal comma stands in a comma-separated file.
    #[inline]
    pub fn check_width(&self, row: &RowRef) -> Result<()> {
        let named = || self.names().iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        if self.header.is_none() || row.length <= self.names().len() || row.width() <= named() {
            return Ok(());
        }
        let cause = format!("the row has {} cells but the header has {}", row.width(), named());
        Err(Error::input(cause, "put quotes around a cell that holds the delimiter").at_line(row.line))
    }
}

/// Refuses a header past the limit.
pub(crate) fn check_columns(header: &Row) -> Result<()> {
    let cause = format!("the header has {} columns, which is past the limit of {MAX_COLUMNS}", header.width());
    let error = Error::input(cause, "check its line ends").at_line(header.line);
    if header.width() > MAX_COLUMNS { Err(error) } else { Ok(()) }
}
