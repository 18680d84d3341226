//! The results of `seeds` and `spread` as text, JSON and CSV.

use super::number::{amount, count, counted, lower_bound, percent, proven_percent, upper_bound};
use super::outcome::{Run, add_drawing_facts};
use super::{GraphSize, TextTable, csv_text, names_json, verdict, write_json};
use crate::output::write_whole;
use crate::{Certificate, Graph, Options, Result, Seeds, Spread};
use serde::{Serialize, Serializer};
use std::borrow::Cow;
use std::fmt;
use std::path::Path;

/// The text lists up to this many seeds.
const MOST_SEEDS: usize = 50;

/// Seeds with their spread, and with their gains and certificate if they were chosen.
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

    /// Saves the JSON report if the name ends in `.json`, else the ranked seeds as CSV.
    pub fn save_seeds(&self, path: &Path) -> Result<()> {
        write_whole(path, |file| {
            if names_json(path) {
                return write_json(file, self);
            }
            writeln!(file, "rank,node,gain,spread")?;
            self.ranks()
                .try_for_each(|(rank, node, gain, sum)| writeln!(file, "{rank},{},{gain},{sum}", csv_text(&node)))
        })
    }

    /// Saves every node whose chance is above 0 as CSV, the likeliest first.
    pub fn save_chances(&self, path: &Path, chances: &[f64]) -> Result<()> {
        let mut reached: Vec<_> = (0..).zip(chances).filter(|(_, chance)| **chance > 0.0).collect();
        reached.sort_by(|a, b| b.1.total_cmp(a.1));
        write_whole(path, |file| {
            writeln!(file, "node,chance")?;
            reached
                .iter()
                .try_for_each(|&(node, chance)| writeln!(file, "{},{chance}", csv_text(&self.graph.name(node))))
        })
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
                format!("This is at least {share} of the spread of the best {best}, at {confidence} confidence."),
                format!("The best choice influences at most {more} more."),
            ],
        }
    }
}

impl fmt::Display for SeedReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Spread { seeds, mean, low, high, samples, backend, device, seed, seconds, .. } = self.spread;
        if self.chosen.is_some() {
            let mut table = TextTable::new(["rank", "node", "adds", "spread"], 2);
            for (rank, node, gain, sum) in self.ranks().take(MOST_SEEDS) {
                table.push([count(rank), node.into(), amount(gain), amount(sum)]);
            }
            if seeds.len() > MOST_SEEDS {
                writeln!(
                    f,
                    "The first {MOST_SEEDS} of {} seeds (--out seeds.csv saves all):",
                    count(seeds.len() as u64)
                )?;
            }
            writeln!(f, "{table}")?;
        }
        let (graph, mut facts) = (GraphSize::of(self.graph), TextTable::facts());
        let interval = format!(
            "{} to {}, at {} confidence",
            lower_bound(*low),
            upper_bound(*high),
            percent(self.options.confidence)
        );
        facts.fact("Seeds", count(seeds.len() as u64));
        facts.fact("Spread", format!("{} of {} ({interval})", amount(*mean), counted(graph.nodes, "node")));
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
        add_drawing_facts(&mut facts, Run { samples, seed: *seed, backend: *backend, device, seconds });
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
            #[serde(flatten)]
            spread: &'a Spread,
            #[serde(skip_serializing_if = "Option::is_none")]
            certificate: Option<Certificate>,
            graph: GraphSize,
        }
        let (gains, certificate) = self.chosen.map(|chosen| (&chosen.gains[..], chosen.certificate)).unzip();
        let seeds = self.spread.seeds.iter().map(|&node| self.graph.name(node)).collect();
        Json { seeds, gains, spread: self.spread, certificate, graph: GraphSize::of(self.graph) }.serialize(serializer)
    }
}
