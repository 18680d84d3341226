//! The cells of one sheet as text with tabs, a line for each row. A sheet has titles and comments as any text has.

use super::frame::number_text;
use super::{quoted, unreadable};
use crate::input::words::trim;
use crate::{Result, memory};
use calamine::{Data, Dimensions};
use std::collections::{BTreeMap, HashMap};

pub(super) const KIND: &str = "workbook";

/// The rows and columns that any spreadsheet has at most.
const MAX_ROWS: u32 = 1 << 24;
const MAX_COLUMNS: u32 = 1 << 14;

/// A row and a column, counted from 0.
type Place = (u32, u32);

#[derive(Default)]
pub(super) struct SheetText {
    pub(super) text: String,
    last: Option<Place>,
    /// The last row of each cell that is merged with those below it. Its value holds for all of them.
    merges: HashMap<Place, u32>,
    /// By column: the last row and the value of the merged cell that reaches into the current row.
    merged: BTreeMap<u32, (u32, Data)>,
    /// How many formulas it has, and how many of them are saved as 0 and with no value, as by a program that cannot calculate.
    formulas: u64,
    zeros: u64,
    blanks: u64,
}

impl SheetText {
    pub(super) fn new(merges: &[Dimensions]) -> Self {
        let tall = merges.iter().filter(|range| range.end.0 > range.start.0);
        Self { merges: tall.map(|range| (range.start, range.end.0)).collect(), ..Self::default() }
    }

    /// Adds the next cell.
    pub(super) fn add(&mut self, (row, column): Place, value: &Data, is_formula: bool) -> Result<()> {
        self.formulas += u64::from(is_formula);
        self.zeros += u64::from(is_formula && matches!(value, Data::Float(0.0) | Data::Int(0)));
        self.blanks += u64::from(is_formula && matches!(value, Data::Empty));
        if matches!(value, Data::Empty) || matches!(value, Data::String(text) if trim(text).is_empty()) {
            return Ok(());
        }
        if self.last.is_some_and(|last| last >= (row, column)) || row >= MAX_ROWS || column >= MAX_COLUMNS {
            return Err(unreadable(KIND, "a cell is out of place"));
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
        self.text.extend((last_row..row).map(|_| '\n').chain((0..tabs).map(|_| '\t')));
        push_value(&mut self.text, value);
        memory::require_growth(before, self.text.len(), || "the sheet".into())
    }

    /// A line for the user if the formulas seem never to have been calculated.
    pub(super) fn notice(&self) -> Option<String> {
        let fact = match (self.formulas, self.blanks) {
            (_, blanks @ 1..) => format!("a formula without a saved value is read as empty ({blanks} of them);"),
            (all @ 2.., _) if self.zeros == all => {
                format!("all {all} formulas have the saved value 0; if that is wrong,")
            }
            _ => return None,
        };
        Some(format!("{fact} open the workbook in a spreadsheet, let it calculate, and save it"))
    }
}

fn push_value(line: &mut String, value: &Data) {
    match value {
        Data::String(text) if !text.contains(['"', '\t', '\n', '\r', '\0']) => line.push_str(text),
        Data::Float(number) => line.push_str(&number_text(*number)),
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            let (date, clock) =
                (format!("{year:04}-{month:02}-{day:02}"), format!("{hour:02}:{minute:02}:{second:02}"));
            match (time.as_f64() < 1.0, (hour, minute, second) == (0, 0, 0)) {
                (true, _) => line.push_str(&clock),
                (_, true) => line.push_str(&date),
                _ => line.extend([&date, " ", &clock]),
            }
        }
        // OpenDocument writes a time of day as PT14H05M00S.
        Data::DurationIso(time) => line.push_str(&quoted(&time.trim_matches(['P', 'T', 'S']).replace(['H', 'M'], ":"))),
        // An error such as #REF! starts like a comment.
        _ => line.push_str(&quoted(&value.to_string())),
    }
}
