//! Pruning and double greedy on a Python function. They keep the GIL, which that function needs.

use crate::watch::Refusal;
use profitmax::lattice::{self, Bounds, Objective, Query};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

struct Function<'a, 'py>(&'a Bound<'py, PyAny>);

impl Objective for Function<'_, '_> {
    type Error = PyErr;

    fn gains(&mut self, queries: &[Query<'_>]) -> PyResult<Vec<f64>> {
        let value = |plan: &[u32]| self.0.call1((PyTuple::new(self.0.py(), plan)?,))?.extract::<f64>();
        let gain = |query: &Query<'_>| {
            self.0.py().check_signals()?;
            let mut plan = query.plan();
            let before = value(&plan)?;
            plan[query.action()] += 1;
            Ok(value(&plan)? - before)
        };
        queries.iter().map(gain).collect()
    }

    fn lookahead(&self) -> usize {
        1
    }
}

fn bounds(low: Vec<u32>, high: Vec<u32>) -> PyResult<Bounds> {
    let refusal = "the corners make no box; give as many entries in both, and none larger in the lower";
    Bounds::new(low, high).ok_or_else(|| Refusal::new_err(refusal))
}

#[pyfunction]
pub fn prune(function: &Bound<'_, PyAny>, low: Vec<u32>, high: Vec<u32>) -> PyResult<(Vec<u32>, Vec<u32>)> {
    let pruned = lattice::prune(&mut Function(function), &bounds(low, high)?)?;
    Ok((pruned.low().to_vec(), pruned.high().to_vec()))
}

#[pyfunction]
pub fn double_greedy(function: &Bound<'_, PyAny>, low: Vec<u32>, high: Vec<u32>, seed: u64) -> PyResult<Vec<u32>> {
    lattice::double_greedy(&mut Function(function), &bounds(low, high)?, seed)
}
