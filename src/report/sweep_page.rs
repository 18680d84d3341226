//! The page of a sweep.

use super::assumptions::Assumptions;
use super::chart::{Chart, ChartPoint, Mark, Scale, Series};
use super::number::{amount, percent, proven_percent};
use super::sweep::{budget_in_words, falls_short, ratio, star};
use super::{SweepReport, TextTable, page, printable};
use crate::{Result, SweepRun};
use minijinja::context;
use minijinja::value::Serde;
use std::path::Path;

const SIZE: (f64, f64) = (380.0, 270.0);

/// The style and the marker of each line in a chart. Of more lines than these, some are left to the table.
const LINES: [(&str, &str); 4] = [("blue", "dot"), ("green", "square"), ("purple", "triangle"), ("orange", "diamond")];

/// Runs that differ only in their budget, or only in their influence, which rises.
type Line<'a> = Vec<&'a SweepRun>;

impl SweepReport<'_> {
    /// The sweep as an HTML page. It needs no script and no other file.
    pub fn page(&self) -> String {
        let runs = &self.sweep.runs;
        let by_budget: Vec<Line> = runs.chunk_by(|a, b| a.influence == b.influence).map(Vec::from_iter).collect();
        let budgets = by_budget.iter().max_by_key(|line| line.len()).into_iter().flatten();
        let base = &self.sweep.base;
        let budget = budgets.map(|run| run.budget).reduce(|kept, next| if kept == base.budget { kept } else { next });
        let by_influence =
            Some(Line::from_iter(runs.iter().filter(|run| Some(run.budget) == budget))).filter(|line| line.len() > 1);
        let by_budget = few_of(by_budget, base.influence);
        let findings = [
            by_budget.first().map(|line| budget_finding(line, base.influence)),
            by_influence.as_ref().map(|line| influence_finding(line, base.influence)),
        ];
        let mut facts = self.setting.facts();
        self.add_run_facts(&mut facts);
        let content = context! {
            graph => printable(&self.setting.graph_name),
            findings => Serde(findings.into_iter().flatten().collect::<Vec<_>>()),
            charts => Serde([budget_chart(&by_budget), by_influence.and_then(|line| influence_chart(line, base.influence))].into_iter().flatten().collect::<Vec<_>>()),
            varies_influence => self.varies_influence(),
            assumed => base.influence.to_string(),
            base => self.base_in_words(),
            tables => Serde(self.tables()),
            limits => Serde(self.limits().sections()),
            confidence => percent(self.options.confidence),
            proven => proven_percent(runs.iter().map(|run| ratio(&run.solution)).fold(1.0, f64::min)),
            precision => percent(self.options.precision),
            falls_short => runs.iter().any(falls_short),
            skipped => self.skipped(),
            assumptions => Serde(Assumptions::new(&self.setting, self.campaign, self.options.cost_factor)),
            facts => Serde(facts),
        };
        page::render("sweep.html", content)
    }

    /// Saves [`Self::page`], whole or not at all.
    pub fn save_page(&self, path: &Path) -> Result<()> {
        page::save(path, &self.page())
    }

    /// One table by influence if there is one budget, else one by budget for each influence. So each fits a phone.
    fn tables(&self) -> Vec<(String, TextTable)> {
        let runs = &self.sweep.runs;
        let money = |run: &SweepRun| [amount(run.solution.cost), amount(run.solution.profit) + star(run)];
        if self.varies_influence() && runs.iter().all(|run| run.budget == runs[0].budget) {
            let mut table = TextTable::new(["influence", "cost", "profit", "base plan"], 0);
            for run in runs {
                table.push([run.influence.to_string()].into_iter().chain(money(run)).chain([amount(run.base_profit)]));
            }
            return vec![(format!("Budget: {}", budget_in_words(&runs[0])), table)];
        }
        let table_of = |runs: &[SweepRun]| {
            let mut table = TextTable::new(["budget", "cost", "profit"], 0);
            runs.iter().for_each(|run| table.push([budget_in_words(run)].into_iter().chain(money(run))));
            let SweepRun { influence, base_profit, .. } = runs[0];
            let caption = format!("Influence {influence}, where the base plan earns {}", amount(base_profit));
            (if self.varies_influence() { caption } else { String::new() }, table)
        };
        runs.chunk_by(|a, b| a.influence == b.influence).map(table_of).collect()
    }
}

/// The lines to chart: the base run's, or else the last, and then others that are evenly spread.
fn few_of(mut lines: Vec<Line<'_>>, base_influence: f64) -> Vec<Line<'_>> {
    lines.retain(|line| line.len() > 1);
    let Some(last) = lines.len().checked_sub(1) else { return lines };
    let main = lines.remove(lines.iter().position(|line| line[0].influence == base_influence).unwrap_or(last));
    let count = lines.len().min(LINES.len() - 1);
    let others = (0..count).map(|index| lines[index * (lines.len() - 1) / (count - 1).max(1)].clone());
    [main].into_iter().chain(others).collect()
}

/// A run's word of mouth in words. `assumed` is the base run's influence.
fn strength(run: &SweepRun, assumed: f64) -> String {
    match run.influence {
        0.0 => "with no word of mouth".into(),
        influence if influence == assumed => "with word of mouth as assumed".into(),
        influence => format!("at an influence of {influence}"),
    }
}

fn budget_finding(line: &Line<'_>, assumed: f64) -> String {
    let (first, last) = (line[0], line[line.len() - 1]);
    let earns = |run: &SweepRun| format!("{} earns {}", budget_in_words(run), amount(run.solution.profit));
    let mut finding = format!("A budget of {} {}, and one of {}.", earns(first), strength(first, assumed), earns(last));
    // Two budgets share a plan when the larger one's fits both.
    if line[line.len() - 2].solution.plan == last.solution.plan {
        finding += &format!(" The plan for that one spends only {}.", amount(last.solution.cost));
    }
    finding
}

fn influence_finding(line: &Line<'_>, assumed: f64) -> String {
    let (first, last) = (line[0], line[line.len() - 1]);
    let within = first.budget.map(|budget| format!(" within a budget of {}", amount(budget))).unwrap_or_default();
    let [weak, strong, base] = [first.solution.profit, last.solution.profit, first.base_profit.abs()].map(amount);
    let verb = if first.base_profit < 0.0 { "lose" } else { "earn" };
    format!(
        "The best plan{within} earns {strong} {}, and {weak} {}. There the base plan would {verb} {base}.",
        strength(last, assumed),
        strength(first, assumed)
    )
}

fn budget_chart(lines: &[Line<'_>]) -> Option<Chart> {
    let series = series(lines, |run| run.budget.unwrap_or_default(), |run| format!("influence {}", run.influence))?;
    Some(Chart::new("Profit against budget", SIZE, ("budget", Scale::Linear), ("profit", Scale::FromZero), series))
}

fn influence_chart(line: Line<'_>, assumed: f64) -> Option<Chart> {
    let name = |run: &SweepRun| match run.budget {
        Some(budget) => format!("best plan for {}", amount(budget)),
        None => "best plan".into(),
    };
    let mut series = series(std::slice::from_ref(&line), |run| run.influence, name)?;
    let point = |run: &&SweepRun| {
        let hint = format!("influence {}: the base plan earns {}", run.influence, amount(run.base_profit));
        ChartPoint { x: run.influence, y: run.base_profit, mark: Mark::Plain, hint }
    };
    let points = line.iter().map(point).collect();
    series.push(Series { name: "base plan".into(), style: "grey dashed".into(), marker: "dot", shift: 0.0, points });
    let across = (&*format!("influence ({assumed} is as assumed)"), Scale::Linear);
    Some(Chart::new("Profit against word of mouth", SIZE, across, ("profit", Scale::FromZero), series))
}

fn series(lines: &[Line<'_>], x: fn(&SweepRun) -> f64, name: impl Fn(&SweepRun) -> String) -> Option<Vec<Series>> {
    let point = |&run: &&SweepRun| {
        let (budget, profit) = (budget_in_words(run), run.solution.profit);
        let hint = format!("budget {budget}, influence {}: profit {}", run.influence, amount(profit));
        ChartPoint { x: x(run), y: profit, mark: if falls_short(run) { Mark::CutShort } else { Mark::Plain }, hint }
    };
    let series = lines.iter().zip(LINES).map(|(line, (style, marker))| Series {
        name: name(line[0]),
        style: style.into(),
        marker,
        shift: 0.0,
        points: line.iter().map(point).collect(),
    });
    Some(series.collect::<Vec<_>>()).filter(|series| !series.is_empty())
}
