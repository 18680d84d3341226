//! A graph with its model and its solver, and the questions that it answers.

use crate::campaign::Campaign;
use crate::graph::{Array, Graph};
use crate::options;
use crate::outcome::{Outcome, json};
use crate::watch::Watch;
use numpy::{IntoPyArray, PyReadonlyArray1};
use profitmax::report::Setting;
use profitmax::{Diffusion, Input, SeedReport, SweepReport};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::sync::{Arc, Mutex, MutexGuard};

/// What a network is, apart from its graph.
#[derive(FromPyObject)]
struct Description<'py> {
    name: String,
    model: String,
    /// `None` for the default.
    weights: Option<Bound<'py, PyAny>>,
    influence: f64,
    /// The name and the content of a file.
    triggers: Option<(String, Vec<u8>)>,
}

/// The name of a campaign, unless it is the paper's, and the notices about the input.
pub type About = (Option<String>, Vec<String>);

pub struct Shared {
    graph: Arc<profitmax::Graph>,
    pub diffusion: Diffusion,
    setting: Setting,
    solver: Mutex<profitmax::Solver>,
}

impl Shared {
    /// Waits for other threads' calls. A solver that a panic has left is replaced.
    pub fn solver(&self) -> MutexGuard<'_, profitmax::Solver> {
        self.solver.lock().unwrap_or_else(|poisoned| {
            let mut solver = poisoned.into_inner();
            *solver = profitmax::Solver::new(&self.diffusion);
            self.solver.clear_poison();
            solver
        })
    }

    pub fn setting(&self, (campaign_name, notices): About) -> Setting {
        Setting { campaign_name, notices, ..self.setting.clone() }
    }
}

#[pyclass(frozen, module = "profitmax._native")]
pub struct Solver(Arc<Shared>);

#[pymethods]
impl Solver {
    #[new]
    fn new(py: Python<'_>, watch: &Watch, graph: &Graph, description: Description<'_>) -> PyResult<Self> {
        let Description { name, model, weights, influence, triggers } = description;
        let (graph, model) = (graph.0.clone(), options::model(&model)?);
        let weights = weights.as_ref().map(options::weights).transpose()?;
        watch.run(py, || {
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
        options: &Bound<'_, PyDict>,
    ) -> PyResult<Outcome> {
        let (options, campaign) = (options::of_a_call(options, watch)?, campaign.0.clone());
        let plan = plan.as_ref().map(|plan| plan.as_slice()).transpose()?;
        let solution = watch.run(py, || match plan {
            Some(plan) => self.0.solver().evaluate(&campaign, plan, &options),
            None => self.0.solver().solve(&campaign, &options),
        })?;
        Ok(Outcome::new(self.0.clone(), campaign, solution, options))
    }

    /// The JSON and the page. `lists` are the budgets and the influences.
    fn sweep(
        &self,
        py: Python<'_>,
        watch: &Watch,
        campaign: &Campaign,
        lists: [Vec<f64>; 2],
        options: &Bound<'_, PyDict>,
        about: About,
    ) -> PyResult<(String, String)> {
        let (options, shared) = (options::of_a_call(options, watch)?, &self.0);
        watch.run(py, || {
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
        options: &Bound<'_, PyDict>,
    ) -> PyResult<(String, String, Vec<u32>)> {
        let (options, shared) = (options::of_a_call(options, watch)?, &self.0);
        watch.run(py, || {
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
        options: &Bound<'_, PyDict>,
    ) -> PyResult<(String, String, Vec<u32>)> {
        let (options, shared) = (options::of_a_call(options, watch)?, &self.0);
        watch.run(py, || {
            let spread = shared.solver().spread(&seeds, &options)?;
            let report = SeedReport::of_spread(&shared.graph, &spread, &options);
            Ok((json(&report), report.page(&shared.setting), spread.seeds.clone()))
        })
    }

    /// Each node's chance of being influenced.
    fn chances<'py>(
        &self,
        py: Python<'py>,
        watch: &Watch,
        seeds: Vec<u32>,
        options: &Bound<'_, PyDict>,
    ) -> PyResult<Array<'py, f64>> {
        let options = options::of_a_call(options, watch)?;
        Ok(watch.run(py, || self.0.solver().chances(&seeds, &options))?.into_pyarray(py))
    }
}
