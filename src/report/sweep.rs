//! The result of a sweep as text, JSON and CSV.

use super::limits::{Limits, write_limits};
use super::number::{amount, counted, duration, lower_bound, percent, proven_percent, upper_bound};
use super::{ActionNames, GraphSize, Setting, TextTable, names_json, verdict, write_json};
use crate::label::label;
use crate::output::{Kind, save_table, write_whole};
use crate::{Campaign, Diffusion, Options, Result, Solution, Sweep, SweepRun};
use serde::{Serialize, Serializer};
use std::borrow::Cow;
use std::fmt;
use std::path::Path;

/// A [`Sweep`] with all that is needed to explain it.
///
/// It displays as the command's text, serializes as its JSON, and saves the table and the page.
#[derive(Debug)]
pub struct SweepReport<'a> {
    pub(super) setting: Setting,
    pub(super) campaign: &'a Campaign,
    pub(super) options: &'a Options,
    pub(super) sweep: &'a Sweep,
}

impl<'a> SweepReport<'a> {
    /// The report of a `sweep` that was made for this model and campaign, with these options.
    pub fn new(diffusion: &Diffusion, campaign: &'a Campaign, sweep: &'a Sweep, options: &'a Options) -> Self {
        Self { setting: Setting::of(diffusion), campaign, options, sweep }
    }

    /// Names the files of the input, and adds the notices about them.
    #[doc(hidden)]
    pub fn about(self, setting: &Setting) -> Self {
        Self { setting: setting.clone(), ..self }
    }

    /// Saves the JSON report if the name ends in `.json`, else a row for each run: as Parquet for `.parquet`, or as CSV.
    pub fn save_runs(&self, path: &Path) -> Result<()> {
        if names_json(path) {
            return write_whole(path, |file| write_json(file, self));
        }
        let columns = [
            "budget",
            "influence",
            "cost",
            "profit",
            "profit_low",
            "profit_high",
            "base_profit",
            "revenue_direct",
            "revenue_word_of_mouth",
            "ratio",
            "stopped_by",
        ];
        let rows = self.sweep.runs.iter().map(|SweepRun { budget, influence, solution, base_profit }| {
            [
                (*budget).into(),
                (*influence).into(),
                solution.cost.into(),
                solution.profit.into(),
                solution.profit_low.into(),
                solution.profit_high.into(),
                (*base_profit).into(),
                solution.revenue_direct.into(),
                solution.revenue_word_of_mouth.into(),
                ratio(solution).into(),
                solution.certificate.map(|certificate| Cow::from(label(certificate.stopped_by))).into(),
            ]
        });
        save_table(path, columns.map(|name| (name, if name == "stopped_by" { Kind::Word } else { Kind::Number })), rows)
    }

    /// Whether the runs are at another influence than the base run's alone.
    pub(super) fn varies_influence(&self) -> bool {
        self.sweep.runs.iter().any(|run| run.influence != self.sweep.base.influence)
    }

    /// What the base plan is, and what it earns.
    pub(super) fn base_in_words(&self) -> String {
        let SweepRun { budget, influence, solution, .. } = &self.sweep.base;
        format!(
            "The base plan is the best with {} at an influence of {influence}. There it costs {} and earns {}.",
            budget.map_or("no budget".into(), |budget| format!("a budget of {}", amount(budget))),
            amount(solution.cost),
            amount(solution.profit)
        )
    }

    /// The limits over all runs. A budget alone is plain from the runs themselves.
    pub(super) fn limits(&self) -> Limits<'_> {
        let runs = if self.campaign.limits().list.is_empty() { &[][..] } else { &self.sweep.runs };
        Limits::of(runs.iter().map(|run| &run.solution))
    }

    pub(super) fn skipped(&self) -> Option<String> {
        let skipped = Some(self.sweep.skipped as u64).filter(|&runs| runs > 0)?;
        Some(format!("The sweep was interrupted, which left out {}.", counted(skipped, "run")))
    }

    pub(super) fn add_run_facts(&self, facts: &mut TextTable) {
        // Runs that one solve answers share its seed.
        let mut solves: Vec<_> = self.sweep.runs.iter().chain([&self.sweep.base]).map(|run| &run.solution).collect();
        solves.sort_by_key(|solution| solution.seed);
        solves.dedup_by_key(|solution| solution.seed);
        let sets = counted(solves.iter().map(|solution| solution.samples.sets).sum(), "RR set");
        let (count, last) = (counted(solves.len() as u64, "solve"), solves[solves.len() - 1]);
        facts.fact("Samples", format!("{sets} in {count}, from seed {}", self.options.seed));
        facts.fact("Backend", format!("{}: {}", label(last.backend), last.device));
        facts.fact("Solving", duration(solves.iter().map(|solution| solution.seconds.total).sum()));
    }
}

pub(super) fn budget_in_words(run: &SweepRun) -> String {
    run.budget.map_or("none".into(), amount)
}

pub(super) fn ratio(solution: &Solution) -> f64 {
    solution.certificate.map_or(0.0, |certificate| certificate.ratio)
}

pub(super) fn falls_short(run: &SweepRun) -> bool {
    run.solution.certificate.is_some_and(|certificate| !certificate.met)
}

/// Marks a run that fell short of what was asked.
pub(super) fn star(run: &SweepRun) -> &'static str {
    if falls_short(run) { "*" } else { "" }
}

impl fmt::Display for SweepReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = if self.varies_influence() { 8 } else { 7 };
        let header = ["budget", "influence", "cost", "profit", "at least", "at most", "proven", "base plan"];
        let mut table = TextTable::new(&header[..columns], 0);
        for run in &self.sweep.runs {
            let Solution { cost, profit, profit_low, profit_high, .. } = run.solution;
            let row = [
                budget_in_words(run),
                run.influence.to_string(),
                amount(cost),
                amount(profit),
                lower_bound(profit_low),
                upper_bound(profit_high),
                proven_percent(ratio(&run.solution)) + star(run),
                amount(run.base_profit),
            ];
            table.push(&row[..columns]);
        }
        let confidence = percent(self.options.confidence);
        writeln!(f, "{table}")?;
        write_limits(f, &self.limits())?;
        writeln!(f, "Each plan earns at least its proven share of the best possible, at {confidence} confidence.")?;
        let mut shortfalls: Vec<_> = (self.sweep.runs.iter().filter_map(|run| run.solution.certificate))
            .filter(|certificate| !certificate.met)
            .map(|certificate| format!("* {}", verdict::shortfall(&certificate, self.options).join(" ")))
            .collect();
        shortfalls.sort();
        shortfalls.dedup();
        for line in [self.base_in_words()].into_iter().chain(shortfalls).chain(self.skipped()) {
            writeln!(f, "{line}")?;
        }
        let mut facts = TextTable::facts();
        facts.fact("Graph", self.setting.graph.to_string());
        self.add_run_facts(&mut facts);
        write!(f, "\n{facts}")
    }
}

impl Serialize for SweepReport<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Json<'a> {
            actions: ActionNames<'a>,
            runs: &'a [SweepRun],
            base: &'a SweepRun,
            skipped: usize,
            graph: GraphSize,
        }
        let Sweep { base, runs, skipped } = self.sweep;
        let (actions, graph) = (ActionNames(self.campaign), self.setting.graph);
        Json { actions, runs, base, skipped: *skipped, graph }.serialize(serializer)
    }
}
