//! The cells of a binary table as text with tabs, so that every reader of tables reads it too.
//!
//! Each row takes one line, so the line in a message is the row of the sheet.

use super::DELIMITER;
use std::borrow::Cow;
use std::fmt::{Display, Write};

/// A spreadsheet keeps 15 digits, so from here on a whole number may have lost some.
const ROUNDED_FROM: f64 = 1e15;

/// Appends a cell of text. `quoted` keeps one that starts like a comment from being taken for one.
pub(super) fn push_text(line: &mut String, cell: &str, quoted: bool) {
    let cell = on_one_line(cell);
    if quoted || cell.contains(['"', char::from(DELIMITER)]) {
        line.extend(["\"", &cell.replace('"', "\"\""), "\""]);
    } else {
        line.push_str(&cell);
    }
}

/// With spaces for what would break a row.
pub(super) fn on_one_line(cell: &str) -> Cow<'_, str> {
    let breaks_row = |byte| matches!(byte, b'\n' | b'\r' | 0);
    if cell.bytes().any(breaks_row) { cell.replace(['\n', '\r', '\0'], " ").into() } else { cell.into() }
}

/// Appends a cell of a table that has no comments.
pub(super) fn push_field(line: &mut String, cell: &str) {
    push_text(line, cell, cell.trim_start().starts_with(['#', '%']));
}

/// Appends a number in a form that has one reading. NaN is an empty cell.
pub(super) fn push_number(line: &mut String, number: f64) {
    if number.abs() >= ROUNDED_FROM {
        // The form in which a spreadsheet shows it, and by which a rounded id is recognised.
        line.push_str(&format!("{number:E}").replace('E', "E+"));
    } else if !number.is_nan() {
        let start = line.len();
        push_shown(line, number);
        pad_decimals(line, start);
    }
}

/// For the number from `start` on: the point in 1.125 could part thousands, and that in 1.1250 cannot.
pub(super) fn pad_decimals(line: &mut String, start: usize) {
    let is_doubtful = |(whole, decimals): (&str, &str)| decimals.len() == 3 && !matches!(whole, "0" | "-0");
    if line[start..].split_once('.').is_some_and(is_doubtful) {
        line.push('0');
    }
}

pub(super) fn push_shown(line: &mut String, value: impl Display) {
    write!(line, "{value}").expect("a string takes any text");
}
