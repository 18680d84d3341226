//! The spreads of many seed sets as text, JSON and a table.

use super::number::{amount, count, counted, lower_bound, percent, upper_bound};
use super::seeding::add_run_facts;
use super::{GraphSize, TextTable, names_json, write_json};
use crate::output::{Kind, save_table, write_whole};
use crate::{Backend, Estimator, Graph, Options, Result, Samples, Seconds, Spread, Stop};
use serde::Serialize;
use std::fmt;
use std::path::Path;

/// The text lists up to this many sets.
const MOST_SETS: usize = 50;

#[derive(Debug, Serialize)]
struct Row<'a> {
    set: &'a str,
    seeds: u64,
    spread: f64,
    spread_low: f64,
    spread_high: f64,
}

/// Named lists of seeds with the spreads of [`Solver::spreads`](crate::Solver::spreads).
///
/// It displays as the command's text, and serializes as its JSON.
#[derive(Debug, Serialize)]
pub struct SpreadsReport<'a> {
    sets: Vec<Row<'a>>,
    confidence: f64,
    cut_short: Option<Stop>,
    samples: Samples,
    estimator: Estimator,
    backend: Backend,
    device: &'a str,
    seed: u64,
    seconds: Seconds,
    graph: GraphSize,
    #[serde(skip)]
    last: &'a Spread,
}

impl<'a> SpreadsReport<'a> {
    /// For a name and a spread of each list. The facts of the run are those of the last. `None` if there is no list.
    pub fn new(
        graph: &Graph,
        names: impl IntoIterator<Item = &'a str>,
        spreads: &'a [Spread],
        options: &Options,
    ) -> Option<Self> {
        let row = |(set, own): (&'a str, &Spread)| Row {
            set,
            seeds: own.seeds.len() as u64,
            spread: own.mean,
            spread_low: own.low,
            spread_high: own.high,
        };
        let last @ &Spread { samples, estimator, backend, seed, seconds, .. } = spreads.last()?;
        let (sets, cut_short) =
            (names.into_iter().zip(spreads).map(row).collect(), spreads.iter().find_map(|own| own.cut_short));
        let (confidence, device, graph) = (options.confidence, &*last.device, GraphSize::of(graph));
        Some(Self { sets, confidence, cut_short, samples, estimator, backend, device, seed, seconds, graph, last })
    }

    /// Saves the JSON report if the name ends in `.json`, else a row for each set: as Parquet for `.parquet`, or as CSV.
    pub fn save(&self, path: &Path) -> Result<()> {
        if names_json(path) {
            return write_whole(path, |file| write_json(file, self));
        }
        let numbers = ["spread", "spread_low", "spread_high"].map(|name| (name, Kind::Number));
        let cells = |row: &Row<'a>| {
            [
                std::borrow::Cow::from(row.set).into(),
                row.seeds.into(),
                row.spread.into(),
                row.spread_low.into(),
                row.spread_high.into(),
            ]
        };
        save_table(
            path,
            [&[("set", Kind::Name), ("seeds", Kind::Count)], &numbers[..]].concat(),
            self.sets.iter().map(cells),
        )
    }
}

impl fmt::Display for SpreadsReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.sets.len() > MOST_SETS {
            writeln!(
                f,
                "The first {MOST_SETS} of {} (--out spreads.csv saves all):",
                counted(self.sets.len() as u64, "set")
            )?;
        }
        let (mut table, mut facts) =
            (TextTable::new(["set", "seeds", "spread", "at least", "at most"], 1), TextTable::facts());
        for row in self.sets.iter().take(MOST_SETS) {
            table.push([
                row.set.into(),
                count(row.seeds),
                amount(row.spread),
                lower_bound(row.spread_low),
                upper_bound(row.spread_high),
            ]);
        }
        facts.fact("Graph", self.graph.to_string());
        add_run_facts(&mut facts, self.last);
        write!(f, "{table}\nAll intervals hold together, at {} confidence.\n\n{facts}", percent(self.confidence))
    }
}
