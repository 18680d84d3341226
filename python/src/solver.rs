//! A graph with its model and its solver, and the questions that it answers.

use crate::campaign::Campaign;
use crate::graph::{Array, Graph};
use crate::network::{About, Shared};
use crate::outcome::Outcome;
use crate::watch::{Watch, json};
use numpy::{IntoPyArray, PyReadonlyArray1};
use profitmax::cli::{Keyword, Network};
use profitmax::report::Setting;
use profitmax::{Diffusion, Input, SeedReport, SweepReport};
use pyo3::prelude::*;
use std::sync::Arc;

/// What a network is, apart from its graph.
#[derive(FromPyObject)]
struct Description {
    name: String,
    keywords: Vec<Keyword>,
    /// The name and the content of a file.
    triggers: Option<(String, Vec<u8>)>,
}

#[pyclass(frozen, module = "profitmax._native")]
pub struct Solver(Arc<Shared>);

#[pymethods]
impl Solver {
    #[new]
    fn new(py: Python<'_>, watch: &Watch, graph: &Graph, description: Description) -> PyResult<Self> {
        let (Description { name, keywords, triggers }, graph) = (description, graph.0.clone());
        watch.run(py, || {
            let Network { model, weights, influence, .. } = Network::new(&keywords)?;
            let read = |(name, content): &(String, Vec<u8>)| Input::stream(name, &content[..]).read_triggers(&graph);
            let listed = triggers.as_ref().map(read).transpose()?.unwrap_or_default();
            let diffusion = Diffusion::with_influence(&graph, model, weights.unwrap_or_default(), &listed, influence)?;
            let setting = Setting {
                graph_name: name,
                triggers_name: triggers.map(|file| file.0),
                has_default_weights: weights.is_none(),
                ..Setting::of(&diffusion)
            };
            let solver = profitmax::Solver::new(&diffusion).into();
            Ok(Self(Shared { graph, diffusion, setting, solver }.into()))
        })
    }

    fn weights_notice(&self) -> Option<String> {
        self.0.setting.weights_notice()
    }

    /// Solves, or else evaluates `plan`.
    fn solve(
        &self,
        py: Python<'_>,
        watch: &Watch,
        campaign: &Campaign,
        plan: Option<PyReadonlyArray1<'_, u32>>,
        keywords: Vec<Keyword>,
    ) -> PyResult<Outcome> {
        let (campaign, plan) = (campaign.0.clone(), plan.as_ref().map(|plan| plan.as_slice()).transpose()?);
        watch.run(py, || {
            let (solution, options) = if let Some(plan) = plan {
                let options = watch.call("evaluate", &keywords)?.for_plan(&campaign, plan)?;
                (self.0.solver().evaluate(&campaign, plan, &options)?, options)
            } else {
                let options = watch.call("solve", &keywords)?.options;
                (self.0.solver().solve(&campaign, &options)?, options)
            };
            Ok(Outcome::new(self.0.clone(), campaign, solution, options))
        })
    }

    /// The JSON and the page. `lists` are the budgets and the influences.
    fn sweep(
        &self,
        py: Python<'_>,
        watch: &Watch,
        campaign: &Campaign,
        lists: [Vec<f64>; 2],
        keywords: Vec<Keyword>,
        about: About,
    ) -> PyResult<(String, String)> {
        watch.run(py, || {
            let (options, shared) = (watch.call("solve", &keywords)?.options, &self.0);
            let sweep = shared.solver().sweep(&shared.graph, &campaign.0, &lists[0], &lists[1], &options)?;
            let report =
                SweepReport::new(&shared.diffusion, &campaign.0, &sweep, &options).about(&shared.setting(about));
            Ok((json(&report), report.page()))
        })
    }

    /// The JSON, the page and the seeds, here and in the next.
    fn seeds(
        &self,
        py: Python<'_>,
        watch: &Watch,
        count: usize,
        candidates: Option<Vec<u32>>,
        keywords: Vec<Keyword>,
    ) -> PyResult<(String, String, Vec<u32>)> {
        watch.run(py, || {
            let (options, shared) = (watch.call("seeds", &keywords)?.options, &self.0);
            let seeds = shared.solver().seeds(count, candidates.as_deref(), &options)?;
            let report = SeedReport::of_seeds(&shared.graph, &seeds, &options);
            Ok((json(&report), report.page(&shared.setting), seeds.spread.seeds.clone()))
        })
    }

    fn spread(
        &self,
        py: Python<'_>,
        watch: &Watch,
        seeds: Vec<u32>,
        keywords: Vec<Keyword>,
    ) -> PyResult<(String, String, Vec<u32>)> {
        watch.run(py, || {
            let (options, shared) = (watch.call("spread", &keywords)?.options, &self.0);
            let spread = shared.solver().spread(&seeds, &options)?;
            let report = SeedReport::of_spread(&shared.graph, &spread, &options);
            Ok((json(&report), report.page(&shared.setting), spread.seeds.clone()))
        })
    }

    /// Each node's chance of being influenced by seeds of this spread.
    fn chances<'py>(
        &self,
        py: Python<'py>,
        watch: &Watch,
        seeds: Vec<u32>,
        spread: f64,
        keywords: Vec<Keyword>,
    ) -> PyResult<Array<'py, f64>> {
        let chances = || self.0.solver().chances(&seeds, &watch.call("spread", &keywords)?.for_chances(spread));
        Ok(watch.run(py, chances)?.into_pyarray(py))
    }
}
