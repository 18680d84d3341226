//! A plan that was found or evaluated, and the parts of its report that are made only when asked for.

use crate::network::{About, Shared};
use crate::watch::{Watch, json, to_python};
use profitmax::{Campaign, Error, Options, Outcomes, Report, Result, Solution, Versus};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};

/// A funded action: its name, units, unit cost and worth, and its node or its segment.
type Row = (String, u32, f64, f64, Option<u32>, Option<String>);

#[pyclass(frozen, module = "profitmax._native")]
pub struct Outcome {
    pub shared: Arc<Shared>,
    pub campaign: Arc<Campaign>,
    pub solution: Solution,
    pub options: Options,
    pub versus: Option<Versus>,
    pub outcomes: Option<Outcomes>,
    pub worth: OnceLock<Vec<f64>>,
}

impl Outcome {
    fn report(&self) -> Report<'_> {
        Report::new(&self.shared.diffusion, &self.campaign, &self.solution, &self.options)
            .with_versus(self.versus.as_ref())
            .with_outcomes(self.outcomes.as_ref())
    }

    fn worth(&self, watch: &Watch) -> Result<&[f64]> {
        if let Some(worth) = self.worth.get() {
            return Ok(worth);
        }
        let worth = self.shared.solver().worth(&self.campaign, &self.solution, &watch.resume(self.options.clone()))?;
        // An estimate that was cut short must not stand in for the whole one later.
        if watch.interrupt.load(Ordering::Relaxed) {
            Err(Error::Interrupted)
        } else {
            Ok(self.worth.get_or_init(|| worth))
        }
    }
}

#[pymethods]
impl Outcome {
    fn json(&self, py: Python<'_>, watch: &Watch) -> PyResult<String> {
        watch.tell(Vec::from_iter(self.report().budget_notice()));
        watch.run(py, || Ok(json(&self.report())))
    }

    /// The funded actions by falling worth.
    fn rows(&self, py: Python<'_>, watch: &Watch) -> PyResult<Vec<Row>> {
        watch.run(py, || {
            let (campaign, plan, worth) = (&self.campaign, &self.solution.plan, self.worth(watch)?);
            let row = |action: usize| {
                let unit_cost = campaign.unit_costs()[action] * self.options.cost_factor;
                let (node, segment) = (campaign.node_of(action), campaign.segment_of(action).map(String::from));
                (campaign.name(action).into(), plan[action], unit_cost, worth[action], node, segment)
            };
            let mut rows: Vec<Row> = (0..plan.len()).filter(|&action| plan[action] > 0).map(row).collect();
            rows.sort_by(|a, b| b.3.total_cmp(&a.3));
            Ok(rows)
        })
    }

    /// Each node's chance to be won with the plan, and with no marketing.
    fn chances(&self, py: Python<'_>, watch: &Watch) -> PyResult<(Vec<f64>, Vec<f64>)> {
        watch.run(py, || {
            let options = watch.resume(self.options.clone());
            let chances = self.shared.solver().plan_chances(&self.campaign, &self.solution.plan, &options)?;
            Ok((chances.chance, chances.chance_baseline))
        })
    }

    /// `described` is the same campaign with its whole node table.
    fn page(
        &self,
        py: Python<'_>,
        watch: &Watch,
        about: About,
        described: &crate::campaign::Campaign,
    ) -> PyResult<String> {
        let described = &described.0;
        watch.run(py, || {
            let options = watch.resume(self.options.clone());
            let curves = self.shared.solver().curves(&self.campaign, &self.solution, &options)?;
            Ok(self
                .report()
                .with_attributes_of(described)
                .about(&self.shared.setting(about))
                .with_worth(self.worth(watch)?)
                .page(&curves))
        })
    }
}

/// Writes a file whole or not at all.
#[pyfunction]
pub fn save_text(path: PathBuf, text: &str) -> PyResult<()> {
    profitmax::report::save_page(&path, text).map_err(to_python)
}
