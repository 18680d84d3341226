//! Campaigns from their text, which `_campaign.py` writes or a file has.

use crate::frame::Table;
use crate::graph::{Array, Graph};
use crate::watch::{Watch, to_python};
use numpy::IntoPyArray;
use profitmax::Input;
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(module = "profitmax._native")]
pub struct Campaign(pub Arc<profitmax::Campaign>);

#[pymethods]
impl Campaign {
    #[staticmethod]
    fn paper(py: Python<'_>, watch: &Watch, graph: &Graph) -> PyResult<Self> {
        Ok(Self(watch.run(py, || profitmax::Campaign::try_paper(&graph.0))?.into()))
    }

    /// From the file at `path`, or from `text` under that name, with an encoding. `nodes` is a frame, with the node of each row or −1.
    ///
    /// Also returns the graph with the unlinked customers, if the campaign keeps any.
    #[staticmethod]
    fn read(
        py: Python<'_>,
        watch: &Watch,
        graph: &Graph,
        source: (PathBuf, Option<String>, Option<String>),
        nodes: Option<(Table, Vec<i64>)>,
        keeps_attributes: bool,
    ) -> PyResult<(Self, Option<Graph>)> {
        watch.run(py, || {
            let (path, text, encoding) = source;
            let input = text.as_ref().map_or_else(|| Input::file(&path), |text| Input::stream(&path, text.as_bytes()));
            let input = input.with_encoding(encoding.as_deref().map(str::parse).transpose()?);
            let mut file = input.with_interrupt(watch.interrupt.clone()).open_campaign()?;
            if let Some((table, rows)) = nodes {
                let rows = rows.into_iter().map(|node| node.try_into().ok()).collect();
                file = file.with_node_table(table.into_input(watch)).with_row_nodes(rows);
            }
            if keeps_attributes {
                file = file.with_attributes();
            }
            // A clone shares the arcs.
            let mut own = (*graph.0).clone();
            let (campaign, notices) = file.read(&mut own)?;
            watch.tell(notices);
            Ok((Self(campaign.into()), (own.node_count() > graph.0.node_count()).then(|| Graph(own.into()))))
        })
    }

    fn set_budget(&mut self, budget: Option<f64>) -> PyResult<()> {
        Arc::make_mut(&mut self.0).set_budget(budget).map_err(to_python)
    }

    /// The plan in the file at `path`, or in `content` under that name.
    fn read_plan<'py>(
        &self,
        py: Python<'py>,
        watch: &Watch,
        path: PathBuf,
        content: Option<&[u8]>,
        encoding: Option<&str>,
    ) -> PyResult<Array<'py, u32>> {
        let input = content.map_or_else(|| Input::file(&path), |content| Input::stream(&path, content));
        Ok(watch
            .run(py, || input.with_encoding(encoding.map(str::parse).transpose()?).read_plan(&self.0))?
            .into_pyarray(py))
    }
}

/// Checks the keys of a campaign, which needs no graph.
#[pyfunction]
pub fn check_campaign(name: PathBuf, text: &str) -> PyResult<()> {
    Input::stream(name, text.as_bytes()).open_campaign().map(drop).map_err(to_python)
}
