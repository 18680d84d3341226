//! Weights from a log of adoptions.

use crate::frame::Table;
use crate::graph::{Array, Graph};
use crate::watch::{Watch, json};
use numpy::IntoPyArray;
use profitmax::cli::{FitCall, Keyword};
use profitmax::{FitReport, Input};
use pyo3::prelude::*;
use std::path::PathBuf;

/// A log, with what `_fit.py` has been told about it and about its graph.
#[derive(FromPyObject)]
pub struct Request {
    log: Log,
    log_name: String,
    columns: Option<Vec<String>>,
    keywords: Vec<Keyword>,
    graph_name: String,
    graph_notices: Vec<String>,
}

#[derive(FromPyObject)]
enum Log {
    Path(PathBuf),
    Frame(Table),
}

/// Returns the weighted graph, the baselines, the JSON and the page.
#[pyfunction]
pub fn fit<'py>(
    py: Python<'py>,
    watch: &Watch,
    graph: &Graph,
    request: Request,
) -> PyResult<(Graph, Array<'py, f64>, String, String)> {
    let Request { log, log_name, columns, keywords, graph_name, graph_notices } = request;
    let input = match log {
        Log::Path(path) => Input::file(path).with_interrupt(watch.interrupt.clone()),
        Log::Frame(table) => table.into_input(watch),
    };
    let (fit, text, page) = watch.run(py, || {
        let call = FitCall::new(&keywords)?;
        let mut reading = call.log_options();
        reading.columns = columns;
        let (log, notices) = input.read_log(&graph.0, &reading)?;
        watch.tell(notices.clone());
        let mut options = call.options(&log, watch.observer())?;
        options.interrupt = Some(watch.interrupt.clone());
        let fit = profitmax::fit(&graph.0, &log, &options)?;
        let report = FitReport::new(&fit).about(graph_name, log_name, [graph_notices, notices].concat());
        let (text, page) = (json(&report), report.page());
        Ok((fit, text, page))
    })?;
    Ok((Graph(fit.graph.into()), fit.baselines.into_pyarray(py), text, page))
}
