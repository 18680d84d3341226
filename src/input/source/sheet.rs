//! The cells of one sheet as text.

use super::DELIMITER;
use super::cells::{push_number, push_shown, push_text};
use super::decoder::damaged;
use crate::input::words::trim;
use crate::{Result, memory};
use calamine::{Data, Dimensions};
use std::collections::{BTreeMap, HashMap};

pub(super) const KIND: &str = "workbook";

/// A sheet's header is among this many first rows that are not empty.
const HEADER_ROWS: usize = 30;

/// The rows and columns that any spreadsheet has at most.
const MAX_ROWS: u32 = 1 << 24;
const MAX_COLUMNS: u32 = 1 << 14;

/// A row and a column, counted from 0.
type Place = (u32, u32);

#[derive(Default)]
pub(super) struct SheetText {
    pub(super) text: String,
    /// The cells that are not empty, of the rows that may be the header.
    pub(super) first_rows: Vec<Vec<String>>,
    last: Option<Place>,
    filled_rows: usize,
    /// The last row of each cell that is merged with those below it. Its value holds for all of them.
    merges: HashMap<Place, u32>,
    /// By column: the last row and the value of the merged cell that reaches into the current row.
    merged: BTreeMap<u32, (u32, Data)>,
    formulas: Formulas,
}

/// A program that writes formulas but cannot calculate them saves each with no value, or with 0.
#[derive(Default)]
struct Formulas {
    all: u64,
    zeros: u64,
    blanks: u64,
}

impl SheetText {
    pub(super) fn new(merges: &[Dimensions]) -> Self {
        let tall = merges.iter().filter(|range| range.end.0 > range.start.0);
        Self { merges: tall.map(|range| (range.start, range.end.0)).collect(), ..Self::default() }
    }

    /// Adds the next cell.
    pub(super) fn add(&mut self, (row, column): Place, value: &Data) -> Result<()> {
        if matches!(value, Data::Empty) || matches!(value, Data::String(text) if trim(text).is_empty()) {
            return Ok(());
        }
        if self.last.is_some_and(|last| last >= (row, column)) || row >= MAX_ROWS || column >= MAX_COLUMNS {
            return Err(damaged(KIND, "a cell is out of place"));
        }
        if self.merges.is_empty() {
            return self.put((row, column), value);
        }
        if self.last.is_some_and(|last| last.0 < row) {
            self.end_row()?;
            self.merged.retain(|_, (last_row, _)| *last_row >= row);
        }
        self.fill_merged((row, column))?;
        self.merged.extend(self.merges.get(&(row, column)).map(|&last_row| (column, (last_row, value.clone()))));
        self.put((row, column), value)
    }

    /// Call it after the last cell.
    pub(super) fn end_row(&mut self) -> Result<()> {
        self.last.map_or(Ok(()), |(row, _)| self.fill_merged((row, MAX_COLUMNS)))
    }

    /// Puts in the merged cells of a row that lie between its last cell and this place.
    fn fill_merged(&mut self, (row, end): Place) -> Result<()> {
        let start = self.last.filter(|last| last.0 == row).map_or(0, |last| last.1 + 1);
        let cells: Vec<_> =
            self.merged.range(start..end).map(|(&column, (_, value))| (column, value.clone())).collect();
        cells.iter().try_for_each(|(column, value)| self.put((row, *column), value))
    }

    fn put(&mut self, (row, column): Place, value: &Data) -> Result<()> {
        let (before, last) = (self.text.len(), self.last.replace((row, column)));
        let (last_row, last_column) = last.unwrap_or_default();
        let tabs = column - if row == last_row { last_column } else { 0 };
        self.text.extend((last_row..row).map(|_| '\n').chain((0..tabs).map(|_| char::from(DELIMITER))));
        self.filled_rows += usize::from(last.is_none() || row > last_row);
        if self.filled_rows <= HEADER_ROWS {
            self.first_rows.resize(self.filled_rows, vec![]);
            self.first_rows[self.filled_rows - 1].push(value.to_string());
        }
        push_value(&mut self.text, value);
        memory::require_growth(before, self.text.len(), || "the sheet".into())
    }

    /// Counts a formula that was saved with this value.
    pub(super) fn note_formula(&mut self, value: &Data) {
        self.formulas.all += 1;
        self.formulas.zeros += u64::from(matches!(value, Data::Float(0.0) | Data::Int(0)));
        self.formulas.blanks += u64::from(matches!(value, Data::Empty));
    }

    /// A line for the user if the formulas seem never to have been calculated.
    pub(super) fn notice(&self) -> Option<String> {
        const CURE: &str = "open the workbook in a spreadsheet, let it calculate, and save it";
        match self.formulas {
            Formulas { blanks: blanks @ 1.., .. } => {
                Some(format!("a formula without a saved value is read as empty ({blanks} of them); {CURE}"))
            }
            Formulas { all: all @ 2.., zeros, .. } if zeros == all => {
                Some(format!("all {all} formulas have the saved value 0; if that is wrong, {CURE}"))
            }
            _ => None,
        }
    }
}

fn push_value(line: &mut String, value: &Data) {
    match value {
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => push_text(line, text, false),
        Data::Float(number) => push_number(line, *number),
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            push_shown(line, format_args!("{year:04}-{month:02}-{day:02}"));
            if (hour, minute, second) != (0, 0, 0) {
                push_shown(line, format_args!(" {hour:02}:{minute:02}:{second:02}"));
            }
        }
        // An error such as #REF! starts like a comment.
        Data::Error(error) => push_text(line, &error.to_string(), true),
        _ => push_shown(line, value),
    }
}
