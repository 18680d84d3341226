//! Tables and lists of facts, for the terminal and for pages alike.

use serde::Serialize;
use std::fmt;
use unicode_width::UnicodeWidthStr;

/// Text that a terminal shows as it is: control characters and changes of direction are escaped.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// Rows of cells under an optional header. The first columns hold words, the others numbers.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct TextTable {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
    word_columns: usize,
}

impl TextTable {
    /// A table whose first `word_columns` columns are set flush left.
    pub fn new(header: impl IntoIterator<Item = impl AsRef<str>>, word_columns: usize) -> Self {
        Self { header: cells(header), rows: vec![], word_columns }
    }

    /// A list of labels, each with its text.
    pub fn facts() -> Self {
        Self { header: vec![], rows: vec![], word_columns: 2 }
    }

    /// Adds a row.
    pub fn push(&mut self, row: impl IntoIterator<Item = impl AsRef<str>>) {
        self.rows.push(cells(row));
    }

    /// Adds the rows of another table.
    pub(super) fn append(&mut self, other: &Self) {
        self.rows.extend_from_slice(&other.rows);
    }

    /// Adds a label and its text.
    pub fn fact(&mut self, label: &str, text: impl AsRef<str>) {
        self.push([label, text.as_ref()]);
    }
}

fn cells(row: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    row.into_iter().map(|cell| printable(cell.as_ref())).collect()
}

impl fmt::Display for TextTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = || [&self.header].into_iter().chain(&self.rows).filter(|row| !row.is_empty());
        let width = |cell: &String| cell.width();
        let columns = rows().map(Vec::len).max().unwrap_or(0);
        let widths: Vec<_> =
            (0..columns).map(|column| rows().filter_map(|row| row.get(column)).map(width).max().unwrap_or(0)).collect();
        for row in rows() {
            let padded = row.iter().enumerate().map(|(column, cell)| {
                let padding = " ".repeat(widths[column] - width(cell));
                if column < self.word_columns { format!("{cell}{padding}") } else { format!("{padding}{cell}") }
            });
            writeln!(f, "{}", padded.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_and_control_characters_are_escaped() {
        let mut table = TextTable::new(["action", "units"], 1);
        table.push(["東京", "12"]);
        table.push(["\u{1b}[2J", "3"]);
        assert_eq!(table.to_string(), "action     units\n東京          12\n\\u{1b}[2J      3\n");
    }
}
