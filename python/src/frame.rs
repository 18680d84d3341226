//! A data frame as the library's readers take it. `_frames.py` converts its columns when they ask.

use crate::watch::Watch;
use numpy::{Element, PyArray1, PyReadonlyArray1};
use profitmax::{Column, Error, Frame, Input};
use pyo3::prelude::*;
use std::path::PathBuf;

#[derive(FromPyObject)]
pub struct Table {
    title: String,
    header: Option<Vec<String>>,
    shape: (usize, usize),
    cells: Py<PyAny>,
}

#[derive(FromPyObject)]
enum Cells<'py> {
    Integers(PyReadonlyArray1<'py, i64>),
    Floats(PyReadonlyArray1<'py, f64>),
    Texts(PyReadonlyArray1<'py, i64>, Vec<String>),
}

/// A table by its path, or in memory.
#[derive(FromPyObject)]
pub enum Source {
    Path(PathBuf),
    Frame(Table),
}

impl Source {
    pub fn into_input(self, watch: &Watch) -> Input<'static> {
        match self {
            Self::Path(path) => Input::file(path).with_interrupt(watch.interrupt.clone()),
            Self::Frame(table) => table.into_input(watch),
        }
    }
}

impl Table {
    pub fn into_input(self, watch: &Watch) -> Input<'static> {
        Input::frame(self.title.clone(), self.header.clone().as_deref(), Watched(self, watch.clone()))
            .with_interrupt(watch.interrupt.clone())
    }
}

struct Watched(Table, Watch);

impl Frame for Watched {
    fn shape(&self) -> (usize, usize) {
        self.0.shape
    }

    fn cells(&self, column: usize, rows: usize) -> Result<Column, Error> {
        let convert = |py: Python<'_>| {
            Ok(match self.0.cells.bind(py).call1((column, rows))?.extract()? {
                Cells::Integers(values) => Column::Integers(lend(&values)),
                Cells::Floats(values) => Column::Floats(lend(&values)),
                Cells::Texts(places, texts) => Column::Texts(lend(&places), texts),
            })
        };
        Python::attach(convert).map_err(|error| self.1.fail(error))
    }
}

/// An array that other threads read without the GIL, and without a copy.
struct Lent<T: 'static> {
    _owner: Py<PyArray1<T>>,
    values: &'static [T],
}

fn lend<T: Element + 'static>(array: &PyReadonlyArray1<'_, T>) -> (Box<dyn AsRef<[T]> + Send + Sync>, usize) {
    let view = array.as_array();
    let step = usize::try_from(view.strides()[0]).expect("the array runs forwards");
    let length = view.len().checked_sub(1).map_or(0, |last| last * step + 1);
    // SAFETY: the slice runs from the array's first value to its last, which lie in one allocation. `_owner` keeps
    // that alive, and `as_ref` lends it for no longer.
    let values = unsafe { std::slice::from_raw_parts(view.as_ptr(), length) };
    (Box::new(Lent { _owner: Bound::clone(array).unbind(), values }), step)
}

impl<T> AsRef<[T]> for Lent<T> {
    fn as_ref(&self) -> &[T] {
        self.values
    }
}
