//! Tells a table's delimiter and first row from its first lines.

use super::rows::{RowReader, TableRow};
use crate::input::number::is_number;
use crate::input::words::{same_name, trim};

/// In order of preference: tabs and semicolons are rare inside cells, while commas may be decimal,
/// and `|` also joins the sources of a triggering set.
const DELIMITERS: [u8; 5] = *b"\t;,| ";

/// The header is among this many first rows, comments aside.
const HEADER_ROWS: usize = 30;

/// The first lines as one delimiter splits them.
pub(super) struct Dialect {
    pub delimiter: u8,
    /// The rows above the table, such as a title.
    pub titles: Vec<TableRow>,
    /// The table's rows, from its header if it has one.
    pub rows: Vec<TableRow>,
    /// How many of the known names the first of `rows` has.
    pub known_names: usize,
}

impl Dialect {
    /// `head` is whole lines, and `known` holds names that a header is likely to have.
    pub(super) fn detect(head: &str, known: &[&str], delimiter: Option<u8>) -> Self {
        if let Some(delimiter) = delimiter {
            return Self::split(head, delimiter, 1, known);
        }
        let first_line = trim(head.lines().next().unwrap_or("").trim_matches('"'));
        if let Some((key, rest)) = head.trim_start_matches('"').split_at_checked(4)
            && key.eq_ignore_ascii_case("sep=")
            && let Some(delimiter) = rest.bytes().next().filter(|byte| byte.is_ascii_punctuation() || *byte == b'\t')
            && first_line.bytes().skip(5).all(|byte| byte == delimiter)
        {
            return Self::split(head, delimiter, 2, known);
        }
        let dialects = DELIMITERS.into_iter().map(|delimiter| Self::split(head, delimiter, 1, known));
        dialects.rev().max_by_key(Self::merit).expect("there are delimiters")
    }

    fn split(head: &str, delimiter: u8, first_line: u64, known: &[&str]) -> Self {
        let (mut reader, mut row, mut rows) = (RowReader::new(head.as_bytes(), delimiter), TableRow::default(), vec![]);
        // An error ends the sample. It is reported when the rows are read for good.
        while let Ok(true) = reader.read(&mut row, |_| false) {
            if row.line >= first_line {
                rows.push(row.clone());
            }
        }
        let (start, known_names) = find_start(&rows, known);
        let mut titles: Vec<_> = rows.drain(..start).collect();
        titles.retain(|row| !row.is_comment);
        let first = rows.first().map(|row| row.line);
        rows.retain(|row| !row.is_comment || Some(row.line) == first);
        Self { delimiter, titles, rows, known_names }
    }

    /// Greater for the delimiter that finds more known names, and then for the one that gives more even rows.
    fn merit(&self) -> (bool, usize, usize) {
        let columns = usual_length(&self.rows);
        let even_rows = self.rows.iter().filter(|row| columns > 1 && row.len() == columns).count();
        // Spaces also part the words of names and titles, so they need a header that fits the rows.
        let fits = self.known_names > 0 && self.rows[0].len() == columns && even_rows == self.rows.len();
        (self.delimiter != b' ' || fits, self.known_names, even_rows)
    }
}

/// The index of the table's first row, and how many known names it has.
fn find_start(rows: &[TableRow], known: &[&str]) -> (usize, usize) {
    let columns = usual_length(rows);
    let is_title = |row: &TableRow| row.is_comment || (columns > 1 && row.width() == 1 && !is_number(row.get(0)));
    let first = rows.iter().position(|row| !is_title(row)).or_else(|| rows.iter().position(|row| !row.is_comment));
    let first = first.unwrap_or(rows.len());
    let names = |row: &TableRow| known.iter().filter(|name| row.cells().any(|cell| same_name(cell, name))).count();
    let mut best = (first, rows.get(first).map_or(0, names));
    for (index, row) in rows.iter().enumerate().take(first + HEADER_ROWS) {
        let count = names(row);
        let fits = if row.is_comment {
            // NumPy writes its header as a comment.
            index + 1 == first && row.len() == columns
        } else {
            // One name out of many could be a node's, so it does not turn full rows into titles.
            let is_narrow = |above: &TableRow| above.is_comment || above.width() < row.width();
            count >= known.len().min(2) || rows[..index].iter().all(is_narrow)
        };
        if fits && count > best.1 {
            best = (index, count);
        }
    }
    best
}

/// The most frequent number of cells in a row, and the larger on a tie.
fn usual_length(rows: &[TableRow]) -> usize {
    let mut lengths: Vec<_> = rows.iter().filter(|row| !row.is_comment).map(TableRow::len).collect();
    lengths.sort_unstable();
    lengths.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0, |run| run[0])
}
