//! The cells of a binary table as text with tabs, so that every reader of tables reads it too.
//!
//! Each row takes one line, so the line in a message is the row of the sheet.

use super::DELIMITER;
use crate::{Error, Result};
use std::fmt::{Display, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A spreadsheet keeps 15 digits, so from here on a whole number may have lost some.
const ROUNDED_FROM: f64 = 1e15;

/// A message shows this many letters of what another crate has to say.
const DETAIL_LETTERS: usize = 200;

/// Appends a cell of text. `quoted` keeps one that starts like a comment from being taken for one.
pub(super) fn push_text(line: &mut String, cell: &str, quoted: bool) {
    let breaks_row = |letter| matches!(letter, '\n' | '\r' | '\0');
    if quoted || cell.contains(|letter| letter == '"' || letter == char::from(DELIMITER) || breaks_row(letter)) {
        line.extend(["\"", &cell.replace('"', "\"\"").replace(breaks_row, " "), "\""]);
    } else {
        line.push_str(cell);
    }
}

/// Appends a number in a form that has one reading. NaN is an empty cell.
pub(super) fn push_number(line: &mut String, number: f64) {
    if number.abs() >= ROUNDED_FROM {
        // The form in which a spreadsheet shows it, and by which a rounded id is recognised.
        line.push_str(&format!("{number:E}").replace('E', "E+"));
    } else if !number.is_nan() {
        let start = line.len();
        push_shown(line, number);
        // The point in 1.125 could part thousands, and that in 1.1250 cannot.
        if number.abs() >= 1.0 && line[start..].split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3) {
            line.push('0');
        }
    }
}

pub(super) fn push_shown(line: &mut String, value: impl Display) {
    write!(line, "{value}").expect("a string takes any text");
}

pub(super) fn damaged(kind: &str, detail: impl Display) -> Error {
    let detail: String =
        detail.to_string().chars().filter(|letter| !letter.is_control()).take(DETAIL_LETTERS).collect();
    Error::input(format!("the {kind} cannot be read ({detail})"), "check that it is whole, or save its table as CSV")
}

/// Runs another crate's decoder, which may panic on a damaged file.
pub(super) fn guarded<T>(kind: &str, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(damaged(kind, "it is damaged")))
}
