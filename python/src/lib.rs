//! `profitmax._native`: the library's calls on arrays and plain values. `python/profitmax` gives them their Python face,
//! and `_native.pyi` there lists them.

mod campaign;
mod fit;
mod frame;
mod graph;
mod lattice;
mod network;
mod outcome;
mod sample;
mod solver;
mod watch;

use pyo3::prelude::*;

/// Runs the command, and returns its exit code.
#[pyfunction]
fn main(py: Python<'_>, words: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| profitmax::cli::main(words))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("Refusal", module.py().get_type::<watch::Refusal>())?;
    module.add_class::<campaign::Campaign>()?;
    module.add_class::<graph::Graph>()?;
    module.add_class::<outcome::Outcome>()?;
    module.add_class::<sample::Sample>()?;
    module.add_class::<solver::Solver>()?;
    module.add_class::<watch::Watch>()?;
    module.add_function(wrap_pyfunction!(campaign::check_campaign, module)?)?;
    module.add_function(wrap_pyfunction!(fit::fit, module)?)?;
    module.add_function(wrap_pyfunction!(graph::find_nobodies, module)?)?;
    module.add_function(wrap_pyfunction!(lattice::double_greedy, module)?)?;
    module.add_function(wrap_pyfunction!(lattice::prune, module)?)?;
    module.add_function(wrap_pyfunction!(outcome::save_text, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
