//! A graph with its model and its solver, and the questions that it answers.

use crate::campaign::Campaign;
use crate::graph::{Array, Graph};
use crate::network::{About, Shared, Solvers};
use crate::outcome::Outcome;
use crate::sample::{Sample, rows};
use crate::watch::{Watch, json};
use numpy::{IntoPyArray, PyReadonlyArray1};
use profitmax::cli::{Keyword, Network};
use profitmax::report::Setting;
use profitmax::{Input, SeedReport, SweepReport};
use pyo3::prelude::*;
use std::sync::{Arc, OnceLock};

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
            let network = Network::new(&keywords)?;
            let read = |(name, content): &(String, Vec<u8>)| {
                Input::stream(name, &content[..]).with_encoding(network.encoding).read_triggers(&graph)
            };
            let listed = triggers.as_ref().map(read).transpose()?.unwrap_or_default();
            let diffusion = network.diffusion(&graph, &listed)?;
            let setting = Setting {
                graph_name: name,
                triggers_name: triggers.map(|file| file.0),
                has_default_weights: network.weights.is_none(),
                ..Setting::of(&diffusion)
            };
            let solvers = Solvers::new(&diffusion);
            Ok(Self(Shared { graph, diffusion, setting, solvers }.into()))
        })
    }

    fn weights_notice(&self) -> Option<String> {
        self.0.setting.weights_notice()
    }

    /// Solves, or else evaluates `plan`, and holds the result against `other`.
    fn solve(
        &self,
        py: Python<'_>,
        watch: &Watch,
        campaign: &Campaign,
        plan: Option<PyReadonlyArray1<'_, u32>>,
        other: Option<PyReadonlyArray1<'_, u32>>,
        keywords: Vec<Keyword>,
    ) -> PyResult<Outcome> {
        let (campaign, plan) = (campaign.0.clone(), plan.as_ref().map(|plan| plan.as_slice()).transpose()?);
        let other = other.as_ref().map(|other| other.as_slice()).transpose()?;
        watch.run(py, || {
            let call = watch.call(if plan.is_some() { "evaluate" } else { "solve" }, &keywords)?;
            // A mistake in the other plan shows before the work.
            other.map(|other| campaign.seed_chances(other)).transpose()?;
            let (runs, mut solver) = (call.outcomes(), self.0.solver());
            let (solution, options) = if let Some(plan) = plan {
                let options = call.for_plan(&campaign, plan)?;
                (solver.evaluate(&campaign, plan, &options)?, options)
            } else {
                (solver.solve(&campaign, &call.options)?, call.options)
            };
            let versus = other.map(|other| solver.versus(&campaign, &solution.plan, other, &options)).transpose()?;
            let outcomes = match runs {
                Some(runs) => Some(solver.outcomes(&campaign, &solution.plan, runs, &options)?),
                None => solver.outcomes_if_at_risk(&campaign, &solution.plan, &options)?,
            };
            Ok(Outcome {
                shared: self.0.clone(),
                campaign,
                solution,
                options,
                versus,
                outcomes,
                worth: OnceLock::new(),
            })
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
        given: Vec<u32>,
        candidates: Option<Vec<u32>>,
        keywords: Vec<Keyword>,
    ) -> PyResult<(String, String, Vec<u32>)> {
        watch.run(py, || {
            let (options, shared) = (watch.call("seeds", &keywords)?.options, &self.0);
            let seeds = shared.solver().seeds_beside(&given, count, candidates.as_deref(), &options)?;
            let report = SeedReport::of_seeds(&shared.graph, &seeds, &options);
            Ok((json(&report), report.page(&shared.setting), seeds.spread.seeds.clone()))
        })
    }

    fn spread(
        &self,
        py: Python<'_>,
        watch: &Watch,
        seeds: Vec<u32>,
        other: Option<Vec<u32>>,
        keywords: Vec<Keyword>,
    ) -> PyResult<(String, String, Vec<u32>)> {
        watch.run(py, || {
            let (options, shared) = (watch.call("spread", &keywords)?.options, &self.0);
            let spread = match other {
                Some(other) => shared.solver().spread_versus(&seeds, &other, &options)?,
                None => shared.solver().spread(&seeds, &options)?,
            };
            let report = SeedReport::of_spread(&shared.graph, &spread, &options);
            Ok((json(&report), report.page(&shared.setting), spread.seeds.clone()))
        })
    }

    /// The spread of each list, with the ends of its interval.
    fn spreads(
        &self,
        py: Python<'_>,
        watch: &Watch,
        starts: PyReadonlyArray1<'_, i64>,
        seeds: PyReadonlyArray1<'_, u32>,
        keywords: Vec<Keyword>,
    ) -> PyResult<Vec<[f64; 3]>> {
        let lists = rows(starts.as_slice()?, seeds.as_slice()?);
        let spreads = watch.run(py, || self.0.solver().spreads(&lists, &watch.call("spread", &keywords)?.options))?;
        Ok(spreads.into_iter().map(|own| [own.mean, own.low, own.high]).collect())
    }

    fn sample(&self, py: Python<'_>, watch: &Watch, sets: u64, keywords: Vec<Keyword>) -> PyResult<Sample> {
        watch.run(py, || self.0.solver().sample(sets, &watch.call("spread", &keywords)?.options)).map(Sample::new)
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
