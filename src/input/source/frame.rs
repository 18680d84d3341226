//! Tables that another program holds in memory, such as the data frames of Python.
//!
//! A frame comes out as the text of its rows, so every reader of tables reads it as it reads a file. The readers of
//! many rows take only the first so, and the rest from the columns that they need.

use super::DELIMITER;
use super::cells::{on_one_line, push_field, push_number};
use crate::Result;
use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// The rows that are turned into text first. Each later stretch has as many as all before it, up to the most.
const FIRST_ROWS: usize = 1 << 10;
const MOST_ROWS: usize = 1 << 16;

/// A table whose columns are converted only when they are asked for.
#[doc(hidden)]
pub trait Frame: Send + Sync {
    /// The name of each column, or `None` if they are only numbered.
    fn header(&self) -> Option<&[String]>;
    /// The numbers of rows and of columns.
    fn shape(&self) -> (usize, usize);
    /// The cells of a column in these rows.
    fn cells(&self, column: usize, rows: Range<usize>) -> Result<Column>;
}

/// Values that their owner lends, and the step from one row's to the next.
type Lent<T> = (Box<dyn AsRef<[T]> + Send + Sync>, usize);

/// Some cells of a [`Frame`]'s column.
#[doc(hidden)]
pub enum Column {
    Integers(Lent<i64>),
    /// NaN is an empty cell.
    Floats(Lent<f64>),
    /// Each cell's place among the distinct texts, or −1 if it is empty.
    Texts(Lent<i64>, Vec<String>),
}

/// One cell, with its type.
#[derive(Clone, Copy)]
pub(crate) enum Value<'a> {
    Integer(i64),
    Float(f64),
    Text(&'a str),
}

/// A [`Column`] whose slices are at hand, for loops over many rows.
#[derive(Clone, Copy)]
pub(crate) enum ColumnView<'a> {
    Integers(&'a [i64], usize),
    Floats(&'a [f64], usize),
    Texts(&'a [i64], usize, &'a [String]),
}

impl Column {
    pub(crate) fn view(&self) -> ColumnView<'_> {
        match self {
            Self::Integers((values, step)) => ColumnView::Integers((**values).as_ref(), *step),
            Self::Floats((values, step)) => ColumnView::Floats((**values).as_ref(), *step),
            Self::Texts((places, step), texts) => ColumnView::Texts((**places).as_ref(), *step, texts),
        }
    }
}

impl<'a> ColumnView<'a> {
    #[inline(always)]
    pub(crate) fn get(self, row: usize) -> Value<'a> {
        match self {
            Self::Integers(values, step) => Value::Integer(values[row * step]),
            Self::Floats(values, step) => Value::Float(values[row * step]),
            Self::Texts(places, step, texts) => {
                Value::Text(texts.get(places[row * step] as usize).map_or("", String::as_str))
            }
        }
    }
}

impl<'a> Value<'a> {
    /// The cell as a file would have it, without quotes. A number is spelled in `spare`.
    pub(crate) fn text(self, spare: &'a mut String) -> &'a str {
        let Self::Text(text) = self else {
            spare.clear();
            self.spell(spare);
            return spare;
        };
        text
    }

    /// Appends that text.
    #[inline(always)]
    pub(crate) fn spell(self, line: &mut String) {
        match self {
            Self::Integer(value) => line.push_str(itoa::Buffer::new().format(value)),
            Self::Float(value) => push_number(line, value),
            Self::Text(text) => line.push_str(&on_one_line(text)),
        }
    }

    /// The number that its text would be read as, if it is a finite one already.
    #[inline(always)]
    pub(crate) fn number(self) -> Option<f64> {
        match self {
            Self::Integer(value) => Some(value as f64),
            // Adding 0 turns −0 into 0.
            Self::Float(value) => value.is_finite().then_some(value + 0.0),
            Self::Text(_) => None,
        }
    }
}

/// A frame that is being read.
#[derive(Clone)]
pub(crate) struct FrameSource {
    pub(crate) frame: Arc<dyn Frame>,
    pub(crate) interrupt: Option<Arc<AtomicBool>>,
}

impl FrameSource {
    /// The line of the text that has the first row.
    pub(crate) fn first_line(&self) -> u64 {
        1 + u64::from(self.frame.header().is_some())
    }
}

/// The names of the columns on one line, if they have any, and then a line for each row.
pub(super) struct FrameText {
    frame: Arc<dyn Frame>,
    next_row: usize,
    ready: Cursor<String>,
}

impl FrameText {
    pub(super) fn new(frame: Arc<dyn Frame>) -> Self {
        let mut header = String::new();
        if let Some(names) = frame.header() {
            push_row(&mut header, names.iter().map(|name| Value::Text(name)));
        }
        Self { frame, next_row: 0, ready: Cursor::new(header) }
    }

    /// The text of the next rows, which is empty at the end.
    fn next_rows(&mut self) -> Result<String> {
        let (height, width) = self.frame.shape();
        let rows = self.next_row..height.min(self.next_row + self.next_row.clamp(FIRST_ROWS, MOST_ROWS));
        let fetch = |column| self.frame.cells(column, rows.clone());
        let columns: Vec<_> = (0..width).filter(|_| !rows.is_empty()).map(fetch).collect::<Result<_>>()?;
        let views: Vec<_> = columns.iter().map(Column::view).collect();
        let mut text = String::new();
        for row in 0..rows.len() {
            push_row(&mut text, views.iter().map(|view| view.get(row)));
        }
        self.next_row = rows.end;
        Ok(text)
    }
}

fn push_row<'a>(text: &mut String, cells: impl Iterator<Item = Value<'a>>) {
    for (column, cell) in cells.enumerate() {
        text.extend((column > 0).then_some(char::from(DELIMITER)));
        match cell {
            Value::Text(cell) => push_field(text, cell),
            number => number.spell(text),
        }
    }
    text.push('\n');
}

impl Read for FrameText {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ready.position() == self.ready.get_ref().len() as u64 {
            self.ready = Cursor::new(self.next_rows().map_err(io::Error::other)?);
        }
        self.ready.read(buffer)
    }
}
