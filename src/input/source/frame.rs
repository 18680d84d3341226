//! Tables of typed columns: the data frames of Python, and the row groups of Parquet.

use crate::Result;
use crate::input::words::trim;
use std::borrow::Cow;

/// A spreadsheet keeps 15 digits, so from here on a whole number may have lost some.
const ROUNDED_FROM: f64 = 1e15;

/// A table whose columns are converted only when they are asked for.
#[doc(hidden)]
pub trait Frame: Send + Sync {
    /// The numbers of rows and of columns.
    fn shape(&self) -> (usize, usize);
    /// The cells of a column in so many first rows.
    fn cells(&self, column: usize, rows: usize) -> Result<Column>;
}

/// Values that their owner lends, and the step from one row's to the next.
type Lent<T> = (Box<dyn AsRef<[T]> + Send + Sync>, usize);

/// Some cells of a [`Frame`]'s column.
#[doc(hidden)]
pub enum Column {
    Integers(Lent<i64>),
    /// NaN is an empty cell.
    Floats(Lent<f64>),
    /// Each cell's place among some texts, or −1 if it is empty.
    Texts(Lent<i64>, Vec<String>),
    /// All cells in one text, with 0 and then the end of each.
    Joined(String, Vec<usize>),
}

/// A [`Column`] whose slices are at hand, for loops over many rows.
#[derive(Clone, Copy)]
pub(crate) enum ColumnView<'a> {
    Integers(&'a [i64], usize),
    Floats(&'a [f64], usize),
    Texts(&'a [i64], usize, &'a [String]),
    Joined(&'a str, &'a [usize]),
}

impl Column {
    pub(crate) fn view(&self) -> ColumnView<'_> {
        match self {
            Self::Integers((values, step)) => ColumnView::Integers((**values).as_ref(), *step),
            Self::Floats((values, step)) => ColumnView::Floats((**values).as_ref(), *step),
            Self::Texts((places, step), texts) => ColumnView::Texts((**places).as_ref(), *step, texts),
            Self::Joined(text, ends) => ColumnView::Joined(text, ends),
        }
    }
}

impl<'a> ColumnView<'a> {
    /// A cell as a file would have it, without quotes.
    pub(crate) fn text(self, row: usize) -> Cow<'a, str> {
        match self {
            Self::Integers(values, step) => itoa::Buffer::new().format(values[row * step]).to_owned().into(),
            Self::Floats(values, step) => number_text(values[row * step]).into(),
            Self::Texts(places, step, texts) => trim(texts.get(places[row * step] as usize).map_or("", |it| it)).into(),
            Self::Joined(text, ends) => trim(&text[ends[row]..ends[row + 1]]).into(),
        }
    }

    /// The id in a cell, if it is an integer. A large float goes by its text, which tells whether it has lost digits.
    #[inline(always)]
    pub(crate) fn id(self, row: usize) -> Option<i64> {
        let Self::Integers(ids, step) = self else {
            return self.number(row).filter(|&id| id < ROUNDED_FROM && id as u64 as f64 == id).map(|id| id as i64);
        };
        Some(ids[row * step])
    }

    /// The number that its text would be read as, if it is a finite one already.
    #[inline(always)]
    pub(crate) fn number(self, row: usize) -> Option<f64> {
        match self {
            Self::Integers(values, step) => Some(values[row * step] as f64),
            // Adding 0 turns −0 into 0.
            Self::Floats(values, step) => Some(values[row * step] + 0.0).filter(|number| number.is_finite()),
            Self::Texts(..) | Self::Joined(..) => None,
        }
    }
}

/// A number in a form that has one reading. NaN is an empty cell.
pub(super) fn number_text(number: f64) -> String {
    match number {
        _ if number.is_nan() => String::new(),
        // The form in which a spreadsheet shows it, and by which a rounded id is recognised.
        _ if number.abs() >= ROUNDED_FROM => format!("{number:E}").replace('E', "E+"),
        _ => padded(number.to_string()),
    }
}

/// The point in 1.125 could part thousands, and that in 1.1250 cannot.
pub(super) fn padded(number: String) -> String {
    let is_doubtful = |(whole, decimals): (&str, &str)| decimals.len() == 3 && !matches!(whole, "0" | "-0");
    if number.split_once('.').is_some_and(is_doubtful) { number + "0" } else { number }
}
