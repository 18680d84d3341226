//! Refuses amounts of money that read two ways.

use crate::input::number::{is_point_doubtful, two_readings};
use crate::input::words::quote;
use crate::{Error, Result};

/// A percentage may be meant of a price, which no campaign has.
pub(super) fn refuse_percentage(text: &str, number: f64, what: impl FnOnce() -> String) -> Result<()> {
    match text.ends_with('%') {
        false => Ok(()),
        true => Err(Error::input(
            format!("{} is {}, which may be {number} in money or that percentage of a price", what(), quote(text)),
            format!("give the amount of money, such as {} for {text} of 100", (100.0 * number) as f32),
        )),
    }
}

/// What the cells of one column of money show of their points, which may be decimal or part thousands.
#[derive(Clone, Default)]
pub(super) struct Points {
    /// The first cell such as `1.250`, whose last zero would be idle in a decimal, with its line.
    suspect: Option<(String, u64)>,
    /// Whether there are cells such as `80`, `1.234` and `0.5`.
    has_whole: bool,
    has_uneven: bool,
    has_decimal: bool,
}

impl Points {
    /// Notes a cell that was read as `number`.
    #[inline]
    pub(super) fn note(&mut self, cell: &str, number: f64, line: u64) {
        if self.has_decimal {
            return;
        }
        match is_point_doubtful(cell) {
            None => self.has_whole = true,
            // The table's other numbers have shown that it parts thousands.
            Some(true) if number >= 1000.0 => {}
            Some(true) if cell.ends_with('0') => drop(self.suspect.get_or_insert_with(|| (cell.into(), line))),
            Some(true) => self.has_uneven = true,
            Some(false) => self.has_decimal = true,
        }
    }

    pub(super) fn absorb(&mut self, later: Self) {
        self.suspect = self.suspect.take().or(later.suspect);
        self.has_whole |= later.has_whole;
        self.has_uneven |= later.has_uneven;
        self.has_decimal |= later.has_decimal;
    }

    /// A program that prints three decimals prints them for whole amounts too, and not only for round ones.
    /// `shows_decimals` says that the table's other columns have decimal points.
    pub(super) fn check(&self, column: &str, shows_decimals: bool) -> Result<()> {
        let is_doubtful = !self.has_decimal && (self.has_whole || !self.has_uneven && !shows_decimals);
        match self.suspect.as_ref().filter(|_| is_doubtful) {
            Some((cell, line)) => Err(two_readings(&format!("column {}", quote(column)), cell).at_line(*line)),
            None => Ok(()),
        }
    }
}
