//! What the first rows of an edge list or a table show of its columns. There is at least one such row.

use crate::Error;
use crate::input::graph::arcs::shape::is_undirected;
use crate::input::number::is_number;
use crate::input::table::{Row, Table};
use crate::input::words::{count, is_index_name, same_name};

/// More names of a column that numbers the rows, when those are edges.
const EDGE_INDEXES: [&str; 3] = ["id", "edge", "edge id"];

impl Table {
    /// The column as `columns` takes it: by its name if that needs no quotes in a shell, and else by its number.
    pub(crate) fn spelling(&self, column: usize) -> String {
        let is_plain =
            |name: &&str| count(name).is_none() && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
        self.name(column).filter(is_plain).map_or_else(|| (column + 1).to_string(), String::from)
    }

    /// Whether the header calls a column the number of its row.
    pub(super) fn is_index(&self, column: usize) -> bool {
        let name = self.name(column).unwrap_or("");
        is_index_name(name) || EDGE_INDEXES.iter().any(|index| same_name(name, index))
    }

    /// The header's width, or else the most frequent one. The first row's wins a tie.
    pub(super) fn width(&self) -> usize {
        let mut widths: Vec<_> = self.rows.iter().map(Row::width).collect();
        widths.sort_unstable();
        let usual = widths.chunk_by(usize::eq).max_by_key(|run| (run.len(), run[0] == self.rows[0].width()));
        self.header.as_ref().map_or(usual.map_or(0, |run| run[0]), Row::width).max(2)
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
        self.error(format!("the cells of {} are lists", self.label(column)), cure)
    }

    /// Gephi's `Type` column.
    pub(super) fn find_kind(&self) -> Option<usize> {
        let is_named = |name| ["type", "direction", "edge type"].iter().any(|known| same_name(name, known));
        let is_kind = |column| self.below(column).any(|cell| is_undirected(cell).is_some());
        (0..self.names().len()).find(|&column| is_named(&self.names()[column]) && is_kind(column))
    }
}
