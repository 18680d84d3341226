//! The rows of a frame straight from its columns, which spares writing them as text and splitting that again.

use super::TableRow;
use crate::input::source::{Column, FrameSource, Value};
use crate::{Error, Result};

pub(super) struct FrameRows {
    source: FrameSource,
    /// By their place in the frame: the columns that are read, and whether their numbers stay numbers.
    columns: Vec<Option<(Column, bool)>>,
    next_row: usize,
}

impl FrameRows {
    /// From the row that the frame's text has on `line`. Other columns than `texts` and `numbers` may be left empty.
    pub(super) fn new(source: FrameSource, line: u64, texts: &[usize], numbers: &[usize]) -> Result<Self> {
        let ((height, width), next_row) = (source.frame.shape(), (line - source.first_line()) as usize);
        let fetch = |column| {
            let is_read = next_row < height && (texts.contains(&column) || numbers.contains(&column));
            is_read.then(|| Ok((source.frame.cells(column, 0..height)?, !texts.contains(&column)))).transpose()
        };
        Ok(Self { columns: (0..width).map(fetch).collect::<Result<_>>()?, source, next_row })
    }

    /// Reads the next row that is not empty, or returns false at the end.
    pub(super) fn read(&mut self, row: &mut TableRow) -> Result<bool> {
        while self.next_row < self.source.frame.shape().0 {
            Error::if_interrupted(self.source.interrupt.as_deref())?;
            row.restart(self.source.first_line() + self.next_row as u64);
            let mut has_number = false;
            for column in &self.columns {
                let Some((cells, keeps_numbers)) = column else {
                    row.push(Value::Text(""));
                    continue;
                };
                let cell = cells.view().get(self.next_row);
                let number = cell.number().filter(|_| *keeps_numbers);
                has_number |= number.is_some();
                match number {
                    Some(number) => row.push_number(number),
                    None => row.push(cell),
                }
            }
            let is_empty = !has_number && row.width() == 0;
            // Only the other columns can tell whether such a row is empty, as it would have to be in a file.
            if is_empty && self.columns.iter().any(Option::is_none) {
                self.fetch_the_others()?;
                continue;
            }
            self.next_row += 1;
            if !is_empty {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn fetch_the_others(&mut self) -> Result<()> {
        for (place, column) in self.columns.iter_mut().enumerate().filter(|(_, column)| column.is_none()) {
            *column = Some((self.source.frame.cells(place, 0..self.source.frame.shape().0)?, true));
        }
        Ok(())
    }
}
