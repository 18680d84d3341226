//! Campaigns from arrays and files.

use crate::graph::{Array, Graph};
use crate::watch::{Watch, to_python};
use numpy::{IntoPyArray, PyReadonlyArray1};
use profitmax::{Input, Response};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(module = "profitmax._native")]
pub struct Campaign(pub Arc<profitmax::Campaign>);

#[derive(FromPyObject)]
enum Growth {
    /// The most units, and the decay.
    Decay {
        max_units: u32,
        decay: f64,
    },
    Curve(Vec<f64>),
}

impl Growth {
    fn response(self) -> profitmax::Result<Response> {
        match self {
            Self::Decay { max_units, decay } => Response::decay(max_units, decay),
            Self::Curve(points) => Response::curve(points),
        }
    }
}

#[pymethods]
impl Campaign {
    #[new]
    fn new(graph: &Graph) -> Self {
        Self(profitmax::Campaign::new(&graph.0).into())
    }

    #[staticmethod]
    fn paper(py: Python<'_>, watch: &Watch, graph: &Graph) -> PyResult<Self> {
        Ok(Self(watch.run(py, || profitmax::Campaign::try_paper(&graph.0))?.into()))
    }

    /// Also returns the graph with the unlinked customers, if the file keeps any.
    #[staticmethod]
    fn read(py: Python<'_>, watch: &Watch, graph: &Graph, path: PathBuf) -> PyResult<(Self, Option<Graph>)> {
        watch.run(py, || {
            // A clone shares the arcs.
            let mut own = (*graph.0).clone();
            let file = Input::file(path).with_interrupt(watch.interrupt.clone()).open_campaign()?;
            let (campaign, notices) = file.read(&mut own)?;
            watch.tell(notices);
            Ok((Self(campaign.into()), (own.node_count() > graph.0.node_count()).then(|| Graph(own.into()))))
        })
    }

    /// `rates` has one for each node, here and in the next two.
    fn add(&mut self, name: String, growth: Growth, unit_cost: f64, rates: PyReadonlyArray1<'_, f64>) -> PyResult<()> {
        let (rates, response) = (rates.as_slice()?, growth.response().map_err(to_python)?);
        self.inner().add_action(name, unit_cost, &response, (0..).zip(rates.iter().copied())).map_err(to_python)
    }

    fn add_per_node(
        &mut self,
        name: String,
        growth: Growth,
        unit_costs: PyReadonlyArray1<'_, f64>,
        rates: PyReadonlyArray1<'_, f64>,
    ) -> PyResult<()> {
        let (costs, rates, response) =
            (unit_costs.as_slice()?, rates.as_slice()?, growth.response().map_err(to_python)?);
        let added =
            self.inner().add_action_per_node(name, |node| costs[node as usize], &response, |node| rates[node as usize]);
        added.map_err(to_python)
    }

    /// `segments` has each one's label and unit cost, and `places` each node's segment, or −1.
    fn add_per_segment(
        &mut self,
        name: &str,
        growth: Growth,
        segments: Vec<(String, f64)>,
        places: PyReadonlyArray1<'_, i64>,
        rates: PyReadonlyArray1<'_, f64>,
    ) -> PyResult<()> {
        let (mut lists, response) = (vec![vec![]; segments.len()], growth.response().map_err(to_python)?);
        for (node, (&place, &rate)) in (0..).zip(places.as_slice()?.iter().zip(rates.as_slice()?)) {
            usize::try_from(place).into_iter().for_each(|place| lists[place].push((node, rate)));
        }
        let actions = segments.iter().zip(&lists).map(|((label, cost), rates)| (label.as_str(), *cost, &rates[..]));
        self.inner().add_action_per_segment(name, &response, actions).map_err(to_python)
    }

    fn set_values(&mut self, values: PyReadonlyArray1<'_, f64>) -> PyResult<()> {
        self.inner().set_values(values.as_slice()?.to_vec()).map_err(to_python)
    }

    fn set_budget(&mut self, budget: Option<f64>) -> PyResult<()> {
        self.inner().set_budget(budget).map_err(to_python)
    }

    /// The plan in the file at `path`, or in `content` under that name.
    fn read_plan<'py>(
        &self,
        py: Python<'py>,
        watch: &Watch,
        path: PathBuf,
        content: Option<&[u8]>,
    ) -> PyResult<Array<'py, u32>> {
        let input = content.map_or_else(|| Input::file(&path), |content| Input::stream(&path, content));
        Ok(watch.run(py, || input.read_plan(&self.0))?.into_pyarray(py))
    }

    /// The simulations that the paper's Theorem 3 asks for.
    fn simulations_needed(&self, plan: PyReadonlyArray1<'_, u32>, gamma: f64, failure: f64) -> PyResult<u64> {
        profitmax::simulations_needed(&self.0, plan.as_slice()?, gamma, failure).map_err(to_python)
    }
}

impl Campaign {
    fn inner(&mut self) -> &mut profitmax::Campaign {
        Arc::make_mut(&mut self.0)
    }
}

/// The random rates that the `entry`-th action of a campaign file would get.
#[pyfunction]
pub fn uniform_rates(py: Python<'_>, seed: u64, entry: usize, low: f64, high: f64, nodes: usize) -> Array<'_, f64> {
    profitmax::uniform_rates(seed, entry, low, high).take(nodes).collect::<Vec<_>>().into_pyarray(py)
}
