//! Weights, baselines and rates from a log of adoptions.

use crate::frame::Source;
use crate::graph::{Array, Graph};
use crate::watch::{Watch, json};
use numpy::IntoPyArray;
use profitmax::FitReport;
use profitmax::cli::{FitCall, FitTables, Keyword};
use profitmax::report::NodeCells;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use std::path::PathBuf;

/// The tables, with what `_fit.py` has been told about them and about their graph.
#[derive(FromPyObject)]
pub struct Request {
    log: Source,
    sends: Option<Source>,
    nodes: Option<Source>,
    campaigns: Option<Source>,
    log_name: String,
    columns: Option<Vec<String>>,
    features: Vec<String>,
    keywords: Vec<Keyword>,
    graph_name: String,
    graph_notices: Vec<String>,
    out_nodes: Option<PathBuf>,
}

#[derive(IntoPyObject)]
pub struct Fitted<'py> {
    /// With the weights, and with the customers that only the node table has.
    graph: Graph,
    baselines: Array<'py, f64>,
    /// For each offer.
    rates: Vec<Array<'py, f64>>,
    /// The node table: each column's name and cells, of which integers are nodes.
    table: Vec<(String, Bound<'py, PyAny>)>,
    json: String,
    page: String,
}

#[pyfunction]
pub fn fit<'py>(py: Python<'py>, watch: &Watch, graph: &Graph, request: Request) -> PyResult<Fitted<'py>> {
    let input = |source: Source| source.into_input(watch);
    let [sends, nodes, campaigns] = [request.sends, request.nodes, request.campaigns].map(|source| source.map(input));
    let tables = FitTables { log: input(request.log), sends, nodes, campaigns };
    let (fit, table, json, page) = watch.run(py, || {
        let call = FitCall::new(&request.keywords, request.columns, request.features)?;
        // A clone shares the arcs.
        let (mut graph, mut notices) = ((*graph.0).clone(), request.graph_notices);
        let (log, mut options) = call.read(tables, &mut graph, watch.observer(), |told| {
            notices.extend_from_slice(&told);
            watch.tell(told);
        })?;
        options.interrupt = Some(watch.interrupt.clone());
        let fit = profitmax::fit(&graph, &log, &options)?;
        let report = FitReport::new(&fit).about(request.graph_name, request.log_name, notices);
        request.out_nodes.map_or(Ok(()), |path| report.save_nodes(&path))?;
        let (table, json, page) = (report.node_cells(), json(&report), report.page());
        Ok((fit, table, json, page))
    })?;
    let column = |(name, cells)| {
        let cells = match cells {
            NodeCells::Nodes(nodes) => nodes.into_pyarray(py).into_any(),
            NodeCells::Numbers(numbers) => numbers.into_pyarray(py).into_any(),
            NodeCells::Texts(texts) => texts.into_bound_py_any(py)?,
        };
        Ok((name, cells))
    };
    Ok(Fitted {
        graph: Graph(fit.graph.into()),
        baselines: fit.baselines.into_pyarray(py),
        rates: fit.offers.into_iter().map(|offer| offer.rates.into_pyarray(py)).collect(),
        table: table.into_iter().map(column).collect::<PyResult<_>>()?,
        json,
        page,
    })
}
