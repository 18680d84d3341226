//! The results of `compare` as text, JSON, CSV and a page.

use super::assumptions::Assumptions;
use super::chart::{Chart, ChartPoint, Mark, Scale, Series};
use super::number::{amount, counted, duration, fixed};
use super::{ActionNames, GraphSize, Setting, TextTable, page, printable, verdict};
use crate::label::label;
use crate::output::write_whole;
use crate::study::compare::{Comparison, Contestant, JUDGING_SETS, Run};
use crate::{Algorithm, Campaign, Estimator, Options, Result, Schedule};
use minijinja::context;
use minijinja::value::Serde;
use serde::{Serialize, Serializer};
use std::fmt;
use std::path::Path;

const CHART_SIZE: (f64, f64) = (520.0, 340.0);

/// Pixels between the markers of contestants with the same value.
const SHIFT: f64 = 5.0;

/// A comparison with all that is needed to explain it. It displays as text and serializes as the JSON report.
pub struct Standings<'a> {
    /// What the runs worked on.
    pub setting: &'a Setting,
    /// The actions.
    pub campaign: &'a Campaign,
    /// The options that the runs share.
    pub options: &'a Options,
    /// What they found.
    pub comparison: &'a Comparison,
}

impl Standings<'_> {
    /// Tells of runs that were cut short or skipped.
    pub fn notices(&self) -> impl Iterator<Item = String> {
        let cut = self.comparison.runs.iter().filter_map(|run| {
            let (cause, _) = verdict::explain(run.cut_short?);
            Some(format!("{} at cost factor {} was cut short: {cause}", run.contestant, run.cost_factor))
        });
        let skipped = Some(self.comparison.skipped as u64).filter(|&runs| runs > 0);
        cut.chain(skipped.map(|runs| format!("the interrupt left out {}", counted(runs, "later run"))))
    }

    /// Saves one row for each run. No field is a name from a user's file, so none needs quotes.
    pub fn save_csv(&self, path: &Path) -> Result<()> {
        write_whole(path, |file| {
            writeln!(
                file,
                "model,cost_factor,algorithm,estimator,plan,profit,seconds,corner_sum_before,corner_sum_after"
            )?;
            for run in &self.comparison.runs {
                let Run { cost_factor, profit, seconds, .. } = run;
                let (algorithm, estimator) = (label(run.contestant.algorithm), label(run.contestant.estimator));
                let plan = run.plan.iter().map(u32::to_string).collect::<Vec<_>>().join("|");
                let [before, after] = [run.corner_sum_before, run.corner_sum_after]
                    .map(|sum| sum.map(|sum| sum.to_string()).unwrap_or_default());
                let model = self.model();
                writeln!(
                    file,
                    "{model},{cost_factor:?},{algorithm},{estimator},{plan},{profit},{seconds},{before},{after}"
                )?;
            }
            Ok(())
        })
    }

    /// Saves the charts and tables as a page.
    pub fn save_page(&self, path: &Path) -> Result<()> {
        let profit_chart = self.chart("Profit", ("profit", Scale::Linear), |run| Some(run.profit));
        // A log axis has no place for a time of 0.
        let time_chart = self.chart("Time", ("seconds (log scale)", Scale::Log), |run| Some(run.seconds.max(1e-6)));
        let share = |run: &Run| self.share(run).filter(|_| run.contestant.algorithm != Algorithm::Random);
        let share_chart = self.chart(&format!("Share of {}", self.yardstick()), ("percent", Scale::Linear), share);
        let content = context! {
            graph => printable(&self.setting.graph_name),
            judging_sets => counted(JUDGING_SETS, "RR set"),
            yardstick => self.yardstick(),
            profit_chart => Serde(profit_chart),
            time_chart => Serde(time_chart),
            share_chart => Serde(share_chart),
            is_adaptive => self.time_note().is_some(),
            profits => Serde(self.profits()),
            shares => Serde(self.shares()),
            times => Serde(self.times()),
            corner_sums => Serde(self.corner_sums()),
            warnings => Serde(self.notices().collect::<Vec<_>>()),
            facts => Serde(self.facts()),
            assumptions => Serde(Assumptions::new(self.setting, self.campaign, 1.0)),
        };
        page::save(path, &page::render("comparison.html", content))
    }

    fn model(&self) -> &'static str {
        self.setting.model.map_or("custom", |(model, _)| model.abbreviation())
    }

    fn time_note(&self) -> Option<&'static str> {
        (self.options.schedule == Schedule::Adaptive)
            .then_some("A run on rr includes the certificate that sizes its sample; --schedule paper leaves that out.")
    }

    /// The runs of each cost factor.
    fn rounds(&self) -> impl Iterator<Item = &[Run]> {
        self.comparison.runs.chunk_by(|a, b| a.cost_factor == b.cost_factor)
    }

    fn runs_of(&self, contestant: Contestant) -> impl Iterator<Item = &Run> {
        self.comparison.runs.iter().filter(move |run| run.contestant == contestant)
    }

    fn has_certified(&self) -> bool {
        self.comparison.contestants.iter().any(|contestant| contestant.algorithm == Algorithm::Certified)
    }

    fn yardstick(&self) -> &'static str {
        if self.has_certified() { "the certified profit" } else { "the best profit found" }
    }

    /// A run's profit in percent of the yardstick at its cost factor, if that is positive.
    fn share(&self, run: &Run) -> Option<f64> {
        let rivals = self.comparison.runs.iter().filter(|other| other.cost_factor == run.cost_factor);
        let rivals = rivals.filter(|other| other.contestant.algorithm == Algorithm::Certified || !self.has_certified());
        let best = rivals.map(|other| other.profit).fold(0.0, f64::max);
        (best > 0.0).then(|| 100.0 * (run.profit / best))
    }

    fn profits(&self) -> TextTable {
        self.by_contestant(|run| amount(run.profit))
    }

    fn shares(&self) -> TextTable {
        self.by_contestant(|run| self.share(run).map_or("–".into(), |share| fixed(share, 1) + "%"))
    }

    fn times(&self) -> TextTable {
        self.by_contestant(|run| duration(run.seconds))
    }

    fn by_contestant(&self, cell: impl Fn(&Run) -> String) -> TextTable {
        let mut table = self.table();
        for &contestant in &self.comparison.contestants {
            table.push(self.row(contestant.to_string(), contestant, &cell));
        }
        table
    }

    /// A and B on each estimator. `None` if nothing was pruned.
    fn corner_sums(&self) -> Option<TextTable> {
        let mut table = None;
        let shown = |sum: Option<f64>| sum.map_or("–".into(), amount);
        for &contestant in self
            .comparison
            .contestants
            .iter()
            .filter(|contestant| contestant.algorithm == Algorithm::PrunedDoubleGreedy)
        {
            let (table, estimator) = (table.get_or_insert_with(|| self.table()), label(contestant.estimator));
            table.push(self.row(format!("A ({estimator})"), contestant, |run| shown(run.corner_sum_before)));
            table.push(self.row(format!("B ({estimator})"), contestant, |run| shown(run.corner_sum_after)));
        }
        table
    }

    /// An empty table with a column for each cost factor.
    fn table(&self) -> TextTable {
        let factors = self.rounds().map(|round| format!("{:?}", round[0].cost_factor));
        TextTable::new(["cost factor λ".into()].into_iter().chain(factors), 1)
    }

    /// A star marks a run that was cut short.
    fn row(&self, name: String, contestant: Contestant, cell: impl Fn(&Run) -> String) -> Vec<String> {
        let marked = |run: &Run| format!("{}{}", if run.cut_short.is_some() { "*" } else { "" }, cell(run));
        [name].into_iter().chain(self.runs_of(contestant).map(marked)).collect()
    }

    fn chart(&self, title: &str, up: (&str, Scale), value: impl Fn(&Run) -> Option<f64>) -> Chart {
        let point = |run: &Run| {
            let (y, mark) = (value(run)?, if run.cut_short.is_some() { Mark::CutShort } else { Mark::Plain });
            let hint = format!("{} at λ = {}: {}", run.contestant, run.cost_factor, amount(y));
            Some(ChartPoint { x: run.cost_factor, y, mark, hint })
        };
        let others = self.comparison.contestants.len() - usize::from(self.has_certified());
        let series = self.comparison.contestants.iter().enumerate().map(|(place, &contestant)| Series {
            name: contestant.to_string(),
            style: label(contestant.algorithm)
                + if contestant.estimator == Estimator::MonteCarlo { " dashed" } else { "" },
            marker: marker(contestant.algorithm),
            shift: if place < others { SHIFT * (place as f64 - (others - 1) as f64 / 2.0) } else { 0.0 },
            points: self.runs_of(contestant).filter_map(point).collect(),
        });
        let mut series: Vec<_> = series.collect();
        // The certified band is last among the contestants, and is drawn first to lie under the others.
        series.rotate_right(usize::from(self.has_certified()));
        Chart::new(title, CHART_SIZE, ("cost factor λ", Scale::Linear), up, series)
    }

    fn facts(&self) -> TextTable {
        let Options { schedule, simulations, seed, backend, gap, confidence, .. } = self.options;
        let mut facts = self.setting.facts();
        let sets = match schedule {
            Schedule::Adaptive => format!("adaptive, for a gap of {gap} at confidence {confidence}"),
            Schedule::Fixed(sets) => format!("{} a run", counted(*sets, "set")),
            Schedule::Paper(_) => "the paper's θ".into(),
        };
        facts.fact("RR sets", sets);
        if self.comparison.contestants.iter().any(|contestant| contestant.estimator == Estimator::MonteCarlo) {
            facts.fact("Monte Carlo", format!("{} an estimate", counted(*simulations, "simulation")));
        }
        facts.fact("Seed", seed.to_string());
        let threads = counted(rayon::current_num_threads() as u64, "thread");
        facts.fact("Backend", format!("{}, with {threads}", label(backend)));
        facts
    }
}

fn marker(algorithm: Algorithm) -> &'static str {
    match algorithm {
        Algorithm::Certified => "band",
        Algorithm::PrunedDoubleGreedy => "dot",
        Algorithm::DoubleGreedy => "square",
        Algorithm::Greedy => "triangle",
        Algorithm::Random => "diamond",
    }
}

impl fmt::Display for Standings<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Profit, on one fresh sample of {}\n{}", counted(JUDGING_SETS, "RR set"), self.profits())?;
        writeln!(f, "Share of {}\n{}", self.yardstick(), self.shares())?;
        if let Some(table) = self.corner_sums() {
            writeln!(f, "Corner sums of dg-ip, before (A) and after (B) pruning\n{table}")?;
        }
        write!(f, "Time of each algorithm's own run\n{}", self.times())?;
        self.time_note().map_or(Ok(()), |note| writeln!(f, "{note}"))?;
        if self.comparison.runs.iter().any(|run| run.cut_short.is_some()) {
            writeln!(f, "\n* cut short by a limit or an interrupt")?;
        }
        Ok(())
    }
}

impl Serialize for Standings<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Json<'a> {
            actions: ActionNames<'a>,
            model: &'a str,
            runs: &'a [Run],
            graph: GraphSize,
            seed: u64,
        }
        let (actions, runs) = (ActionNames(self.campaign), &self.comparison.runs);
        Json { actions, model: self.model(), runs, graph: self.setting.graph, seed: self.options.seed }
            .serialize(serializer)
    }
}
