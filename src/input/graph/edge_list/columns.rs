//! The columns of an edge list or a table, as its first rows and its header show them.

use crate::input::graph::arcs::shape::is_undirected;
use crate::input::graph::lines::{Separator, count};
use crate::input::graph::preview::Cells;
use crate::input::number::is_number;
use crate::input::table::Header;
use crate::input::words::{is_index_name, quote, same_name};
use crate::{Error, Result};

/// More names of a column that numbers the rows, when those are edges.
const EDGE_INDEXES: [&str; 3] = ["id", "edge", "edge id"];

pub(super) struct Columns<'a> {
    pub(super) header: Option<&'a Header>,
    /// The first rows below the header. There is at least one.
    pub(super) rows: &'a [Cells],
    /// Whether the file has no other rows.
    pub(super) is_whole: bool,
    pub(super) separator: Separator,
}

impl Columns<'_> {
    /// The column's name, or else its number.
    pub(super) fn name(&self, column: usize) -> String {
        self.header_name(column).map_or_else(|| (column + 1).to_string(), String::from)
    }

    /// The column as a message calls it.
    pub(super) fn label(&self, column: usize) -> String {
        format!("column {}", self.header_name(column).map_or_else(|| self.name(column), quote))
    }

    /// The column as `columns` takes it: by its name if that needs no quotes in a shell, and else by its number.
    pub(super) fn spelling(&self, column: usize) -> String {
        let is_plain =
            |name: &&str| count(name).is_none() && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
        self.header_name(column).filter(is_plain).map_or_else(|| (column + 1).to_string(), String::from)
    }

    /// Whether the header calls a column the number of its row.
    pub(super) fn is_index(&self, column: usize) -> bool {
        let name = self.header_name(column).unwrap_or("");
        is_index_name(name) || EDGE_INDEXES.iter().any(|index| same_name(name, index))
    }

    pub(super) fn header_name(&self, column: usize) -> Option<&str> {
        self.names().get(column).map(String::as_str).filter(|name| !name.is_empty())
    }

    pub(super) fn names(&self) -> &[String] {
        self.header.map_or(&[], |header| &header.names)
    }

    pub(super) fn first_line(&self) -> u64 {
        self.header.map_or(self.rows[0].line, |header| header.line)
    }

    /// The header's width, or else the most frequent one. The first row's wins a tie.
    pub(super) fn width(&self) -> usize {
        let mut widths: Vec<_> = self.rows.iter().map(Cells::width).collect();
        widths.sort_unstable();
        let usual = widths.chunk_by(usize::eq).max_by_key(|run| (run.len(), run[0] == self.rows[0].width()));
        self.header.map_or(usual.map_or(0, |run| run[0]), |header| header.names.len()).max(2)
    }

    /// The cells of a column that are not empty.
    pub(super) fn below(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |row| row.get(column)).filter(|cell| !cell.is_empty())
    }

    /// Whether most cells of a column are numbers. A few may be `NA`, or mistakes that get their own error.
    pub(super) fn is_numeric(&self, column: usize) -> bool {
        let (numbers, words): (Vec<_>, Vec<_>) = self.below(column).take(100).partition(|cell| is_number(cell));
        numbers.len() >= words.len().max(1)
    }

    pub(super) fn has_dicts(&self, column: usize) -> bool {
        self.below(column).next().is_some_and(|cell| cell.starts_with('{'))
    }

    /// Whether all cells of a column are in square brackets, and not all as one word such as `[deleted]` is.
    pub(super) fn has_lists(&self, column: usize) -> bool {
        self.below(column).all(|cell| cell.starts_with('[') && cell.ends_with(']'))
            && self.below(column).any(|cell| !cell[1..cell.len() - 1].chars().all(char::is_alphabetic) || cell == "[]")
    }

    pub(super) fn refuse_lists(&self, column: usize) -> Error {
        let cure = "give each id in them a row of its own, as explode does, or pass `columns` if they are no ends";
        Error::input(format!("the cells of {} are lists", self.label(column)), cure).at_line(self.first_line())
    }

    /// The column that the caller gave by name or by number.
    pub(super) fn chosen(&self, name: &str) -> Result<usize> {
        let widest = self.rows.iter().map(Cells::width).max().unwrap_or(0).max(self.names().len());
        match (count(name.trim()), self.header) {
            (Some(number), _) if (1..=widest as u64).contains(&number) => Ok(number as usize - 1),
            (Some(_), _) => {
                let cause = format!("there is no column {name}");
                Err(Error::input(cause, format!("give `columns` numbers from 1 to {widest}"))
                    .at_line(self.first_line()))
            }
            (None, Some(header)) => header.column(name),
            (None, None) => {
                let cause = format!("no header has a column {}", quote(name));
                Err(Error::input(cause, "give `columns` numbers, counted from 1").at_line(self.first_line()))
            }
        }
    }

    /// Gephi's `Type` column.
    pub(super) fn find_kind(&self) -> Option<usize> {
        let is_named = |name| ["type", "direction", "edge type"].iter().any(|known| same_name(name, known));
        let is_kind = |column| self.below(column).any(|cell| is_undirected(cell).is_some());
        (0..self.names().len()).find(|&column| is_named(&self.names()[column]) && is_kind(column))
    }
}
