//! The results of `seeds` and `spread` as text, JSON and CSV.

use super::assumptions::Assumptions;
use super::number::{amount, count, counted, lower_bound, percent, proven_percent, upper_bound};
use super::outcome::{Run, add_drawing_facts};
use super::{GraphSize, Setting, TextTable, names_json, page, printable, verdict, write_json};
use crate::output::{Kind, save_table, write_whole};
use crate::{Certificate, Graph, Method, Options, Result, Seeds, Spread};
use minijinja::context;
use minijinja::value::Serde;
use serde::{Serialize, Serializer};
use std::borrow::Cow;
use std::fmt;
use std::path::Path;

/// The text lists up to this many seeds.
const MOST_SEEDS: usize = 50;

/// And a page this many.
const MOST_ON_A_PAGE: usize = 2000;

/// Seeds with their spread, and with their gains and certificate if they were chosen.
///
/// It displays as the command's text, and serializes as its JSON.
#[derive(Debug)]
pub struct SeedReport<'a> {
    graph: &'a Graph,
    options: &'a Options,
    spread: &'a Spread,
    chosen: Option<&'a Seeds>,
}

impl<'a> SeedReport<'a> {
    /// For seeds that were chosen on this graph, with these options.
    pub fn of_seeds(graph: &'a Graph, seeds: &'a Seeds, options: &'a Options) -> Self {
        Self { graph, options, spread: &seeds.spread, chosen: Some(seeds) }
    }

    /// For seeds that were given.
    pub fn of_spread(graph: &'a Graph, spread: &'a Spread, options: &'a Options) -> Self {
        Self { graph, options, spread, chosen: None }
    }

    /// Saves the JSON report if the name ends in `.json`, else the ranked seeds: as Parquet for `.parquet`, or as CSV.
    pub fn save_seeds(&self, path: &Path) -> Result<()> {
        if names_json(path) {
            return write_whole(path, |file| write_json(file, self));
        }
        let columns = [("rank", Kind::Count), ("node", Kind::Name), ("gain", Kind::Number), ("spread", Kind::Number)];
        let rows = self.ranks().map(|(rank, node, gain, sum)| [rank.into(), node.into(), gain.into(), sum.into()]);
        save_table(path, columns, rows)
    }

    /// Saves every node whose chance is above 0, the likeliest first: as Parquet for `.parquet`, or as CSV.
    pub fn save_chances(&self, path: &Path, chances: &[f64]) -> Result<()> {
        let mut reached: Vec<_> = (0..).zip(chances).filter(|(_, chance)| **chance > 0.0).collect();
        reached.sort_by(|a, b| b.1.total_cmp(a.1));
        let rows = reached.into_iter().map(|(node, &chance)| [self.graph.name(node).into(), chance.into()]);
        save_table(path, [("node", Kind::Name), ("chance", Kind::Number)], rows)
    }

    /// The seeds as an HTML page, for a network in this setting.
    #[doc(hidden)]
    pub fn page(&self, setting: &Setting) -> String {
        let (seeds, mut facts) = (self.spread.seeds.len(), setting.facts());
        add_run_facts(&mut facts, self.spread);
        let content = context! {
            graph => printable(&setting.graph_name),
            spread => amount(self.spread.mean),
            interval => self.interval(),
            count => count(seeds as u64),
            comparison => Serde(self.comparison()),
            is_added => self.with_given().is_some(),
            proof => self.chosen.map(|chosen| self.proof(&chosen.certificate)),
            caption => if seeds > MOST_ON_A_PAGE { "The first seeds" } else { "The seeds" },
            seeds => Serde(self.table(MOST_ON_A_PAGE)),
            assumptions => Serde(Assumptions::of_network(setting)),
            facts => Serde(facts),
        };
        page::render("seeds.html", content)
    }

    /// The first seeds, with their ranks and gains if they were chosen.
    fn table(&self, most: usize) -> TextTable {
        if self.chosen.is_none() {
            let mut table = TextTable::new(["node"], 1);
            self.spread.seeds.iter().take(most).for_each(|&node| table.push([self.graph.name(node)]));
            return table;
        }
        let mut table = TextTable::new(["rank", "node", "adds", "spread"], 2);
        for (rank, node, gain, sum) in self.ranks().take(most) {
            table.push([count(rank), node.into(), amount(gain), amount(sum)]);
        }
        table
    }

    fn interval(&self) -> String {
        let (low, high) = (lower_bound(self.spread.low), upper_bound(self.spread.high));
        format!("{low} to {high}, at {} confidence", percent(self.options.confidence))
    }

    /// What the seeds are held against: other seeds, or given ones.
    fn comparison(&self) -> Option<(&'static str, String)> {
        let versus = self.spread.versus.map(|own| {
            let (low, high) = (lower_bound(own.difference_low), upper_bound(own.difference_high));
            (
                "Versus",
                format!(
                    "a difference of {} ({low} to {high}) to the other seeds, whose spread is {}",
                    amount(own.difference),
                    amount(own.spread)
                ),
            )
        });
        versus.or(self.with_given().map(|Seeds { given, spread_given, .. }| {
            (
                "Given",
                format!(
                    "{}, with a spread of about {} that this comes on top of",
                    counted(given.len() as u64, "seed"),
                    amount(*spread_given)
                ),
            )
        }))
    }

    fn with_given(&self) -> Option<&'a Seeds> {
        self.chosen.filter(|chosen| !chosen.given.is_empty())
    }

    /// For each chosen seed: its rank, its id, its gain, and the spread up to and with it.
    fn ranks(&self) -> impl Iterator<Item = (u64, Cow<'_, str>, f64, f64)> {
        let ranked = (1..).zip(&self.spread.seeds).zip(self.chosen.map_or(&[][..], |chosen| &chosen.gains));
        ranked.scan(0.0, |sum, ((rank, &node), &gain)| {
            *sum += gain;
            Some((rank, self.graph.name(node), gain, *sum))
        })
    }

    fn proof(&self, certificate: &Certificate) -> Vec<String> {
        let (best, confidence) = (counted(self.spread.seeds.len() as u64, "seed"), percent(certificate.confidence));
        let (share, more) = (proven_percent(certificate.ratio), upper_bound(certificate.regret));
        match certificate.regret {
            0.0 => vec![format!("No other choice of {best} influences more, at {confidence} confidence.")],
            _ => vec![
                match self.with_given() {
                    Some(_) => format!(
                        "This is at least {share} of what the best {best} would add, at {confidence} confidence."
                    ),
                    None => format!(
                        "This is at least {share} of the spread of the best {best}, at {confidence} confidence."
                    ),
                },
                format!("The best choice influences at most {more} more."),
            ],
        }
    }
}

pub(super) fn add_run_facts(facts: &mut TextTable, Spread { samples, backend, device, seed, seconds, .. }: &Spread) {
    add_drawing_facts(facts, Run { samples, seed: *seed, backend: *backend, device, seconds });
}

impl fmt::Display for SeedReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Spread { seeds, mean, .. } = self.spread;
        if self.chosen.is_some() {
            if seeds.len() > MOST_SEEDS {
                writeln!(
                    f,
                    "The first {MOST_SEEDS} of {} seeds (--out seeds.csv saves all):",
                    count(seeds.len() as u64)
                )?;
            }
            writeln!(f, "{}", self.table(MOST_SEEDS))?;
        }
        let (graph, mut facts) = (GraphSize::of(self.graph), TextTable::facts());
        let interval = self.interval();
        facts.fact("Seeds", count(seeds.len() as u64));
        let label = if self.with_given().is_some() { "They add" } else { "Spread" };
        facts.fact(label, format!("{} of {} ({interval})", amount(*mean), counted(graph.nodes, "node")));
        self.comparison().into_iter().for_each(|(label, text)| facts.fact(label, text));
        writeln!(f, "{facts}")?;
        if let Some(Seeds { certificate, .. }) = self.chosen {
            writeln!(
                f,
                "{}\n",
                [self.proof(certificate), verdict::shortfall(certificate, self.options)].concat().join("\n")
            )?;
        }
        let mut facts = TextTable::facts();
        facts.fact("Graph", graph.to_string());
        add_run_facts(&mut facts, self.spread);
        write!(f, "{facts}")
    }
}

impl Serialize for SeedReport<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Json<'a> {
            seeds: Vec<Cow<'a, str>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            gains: Option<&'a [f64]>,
            #[serde(skip_serializing_if = "Option::is_none")]
            given: Option<Vec<Cow<'a, str>>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            spread_given: Option<f64>,
            #[serde(flatten)]
            spread: &'a Spread,
            #[serde(skip_serializing_if = "Option::is_none")]
            certificate: Option<Certificate>,
            #[serde(skip_serializing_if = "Option::is_none")]
            methods: Option<&'a [Method]>,
            graph: GraphSize,
        }
        let (gains, certificate) = self.chosen.map(|chosen| (&chosen.gains[..], chosen.certificate)).unzip();
        let names = |nodes: &[u32]| Vec::from_iter(nodes.iter().map(|&node| self.graph.name(node)));
        let (given, spread_given) = self.with_given().map(|own| (names(&own.given), own.spread_given)).unzip();
        let (methods, graph) = (self.chosen.map(|chosen| &chosen.methods[..]), GraphSize::of(self.graph));
        Json {
            seeds: names(&self.spread.seeds),
            gains,
            given,
            spread_given,
            spread: self.spread,
            certificate,
            methods,
            graph,
        }
        .serialize(serializer)
    }
}
