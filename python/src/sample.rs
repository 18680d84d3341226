//! Sets in the caller's hands.

use crate::graph::Array;
use crate::watch::Watch;
use numpy::{IntoPyArray, PyReadonlyArray1};
use profitmax::{Options, Result};
use pyo3::prelude::*;
use std::sync::{Mutex, PoisonError};

/// The Python class lets no other process than its own near it.
#[pyclass(frozen, module = "profitmax._native")]
pub struct Sample {
    process: u32,
    own: Option<Mutex<profitmax::Sample>>,
}

impl Sample {
    pub fn new(sample: profitmax::Sample) -> Self {
        Self { process: std::process::id(), own: Some(sample.into()) }
    }

    fn run<T: Send>(
        &self,
        py: Python<'_>,
        watch: &Watch,
        work: impl FnOnce(&mut profitmax::Sample) -> Result<T> + Send,
    ) -> PyResult<T> {
        watch.run(py, || {
            let mut sample =
                self.own.as_ref().expect("it is not dropped").lock().unwrap_or_else(PoisonError::into_inner);
            sample.watch_with(&watch.resume(Options::default()));
            work(&mut sample)
        })
    }
}

/// A forked child must not close its parent's device.
impl Drop for Sample {
    fn drop(&mut self) {
        std::mem::forget(self.own.take_if(|_| self.process != std::process::id()));
    }
}

/// The rows of a compressed sparse matrix.
pub fn rows<'a>(starts: &[i64], items: &'a [u32]) -> Vec<&'a [u32]> {
    starts.windows(2).map(|ends| &items[ends[0] as usize..ends[1] as usize]).collect()
}

#[pymethods]
impl Sample {
    fn to_rows<'py>(&self, py: Python<'py>, watch: &Watch) -> PyResult<(Array<'py, u64>, Array<'py, u32>)> {
        let (starts, members) = self.run(py, watch, profitmax::Sample::to_rows)?;
        Ok((starts.into_pyarray(py), members.into_pyarray(py)))
    }

    fn spreads<'py>(
        &self,
        py: Python<'py>,
        watch: &Watch,
        starts: PyReadonlyArray1<'_, i64>,
        seeds: PyReadonlyArray1<'_, u32>,
    ) -> PyResult<Array<'py, f64>> {
        let lists = rows(starts.as_slice()?, seeds.as_slice()?);
        Ok(self.run(py, watch, |sample| sample.spreads(&lists))?.into_pyarray(py))
    }

    /// `chances` has one row after the other.
    fn spreads_of_chances<'py>(
        &self,
        py: Python<'py>,
        watch: &Watch,
        chances: PyReadonlyArray1<'_, f64>,
        nodes: usize,
    ) -> PyResult<Array<'py, f64>> {
        let rows = Vec::from_iter(chances.as_slice()?.chunks(nodes));
        Ok(self.run(py, watch, |sample| sample.spreads_of_chances(&rows))?.into_pyarray(py))
    }

    fn gains<'py>(&self, py: Python<'py>, watch: &Watch, seeds: Vec<u32>) -> PyResult<Array<'py, f64>> {
        Ok(self.run(py, watch, |sample| sample.gains(&seeds))?.into_pyarray(py))
    }

    fn gains_beside_chances<'py>(
        &self,
        py: Python<'py>,
        watch: &Watch,
        chances: PyReadonlyArray1<'_, f64>,
    ) -> PyResult<Array<'py, f64>> {
        let chances = chances.as_slice()?;
        Ok(self.run(py, watch, |sample| sample.gains_beside_chances(chances))?.into_pyarray(py))
    }
}
