//! How a graph and a campaign were read.

use super::assumptions::add_customer_facts;
use super::number::{amount, count, counted};
use super::plan::shortened;
use super::{GraphSize, Setting, TextTable};
use crate::study::plan::{Family, PricedPlan, families};
use crate::{Campaign, Graph, Reading};
use rayon::prelude::*;
use serde::Serialize;
use std::fmt;

/// Out-degrees are counted in at most this many parts at once, since each takes 4 bytes a node.
const MOST_PARTS: usize = 4;

/// The result of `inspect`. It displays as text and serializes as the JSON report.
#[derive(Serialize)]
pub struct Inspection {
    #[serde(skip)]
    setting: Setting,
    graph: GraphSummary,
    #[serde(skip_serializing_if = "Option::is_none")]
    campaign: Option<CampaignSummary>,
}

#[derive(Serialize)]
struct GraphSummary {
    #[serde(flatten)]
    size: GraphSize,
    #[serde(flatten)]
    reading: Reading,
    in_degree: Degrees,
    out_degree: Degrees,
}

#[derive(Clone, Copy, Serialize)]
struct Degrees {
    min: u32,
    /// The lower one, when there are two.
    median: u32,
    mean: f64,
    max: u32,
    /// The nodes of degree 0.
    none: u64,
}

#[derive(Serialize)]
struct CampaignSummary {
    actions: u64,
    total_value: f64,
    budget: Option<f64>,
    /// Those beside the budget, with one for each segment.
    limits: u64,
    families: Vec<FamilySummary>,
    #[serde(skip)]
    customers: TextTable,
    #[serde(skip)]
    table: TextTable,
}

/// A family with every action funded in full.
#[derive(Serialize)]
struct FamilySummary {
    name: String,
    actions: u64,
    max_units: u64,
    max_cost: f64,
}

impl Inspection {
    /// Sums up what was read.
    pub fn new(setting: Setting, graph: &Graph, reading: Reading, campaign: Option<&Campaign>) -> Self {
        let in_degree = Degrees::of(graph.offsets().windows(2).map(|span| span[1] - span[0]).collect());
        let out_degree = if graph.is_directed() { Degrees::of(out_degrees(graph)) } else { in_degree };
        let graph = GraphSummary { size: setting.graph, reading, in_degree, out_degree };
        Self { setting, graph, campaign: campaign.map(CampaignSummary::of) }
    }
}

fn out_degrees(graph: &Graph) -> Vec<u32> {
    let part = graph.arc_count().div_ceil(rayon::current_num_threads().min(MOST_PARTS)).max(1);
    let tally = |sources: &[u32]| {
        let mut degrees = vec![0; graph.node_count()];
        sources.iter().for_each(|&source| degrees[source as usize] += 1);
        degrees
    };
    let add = |mut sum: Vec<u32>, other: Vec<u32>| {
        sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += other);
        sum
    };
    graph.sources().par_chunks(part).map(tally).reduce_with(add).unwrap_or_else(|| tally(&[]))
}

impl Degrees {
    /// `degrees` is not empty, as every graph has a node.
    fn of(mut degrees: Vec<u32>) -> Self {
        let middle = (degrees.len() - 1) / 2;
        Self {
            min: degrees.iter().copied().min().unwrap_or(0),
            max: degrees.iter().copied().max().unwrap_or(0),
            mean: degrees.iter().map(|&degree| u64::from(degree)).sum::<u64>() as f64 / degrees.len() as f64,
            none: degrees.iter().filter(|&&degree| degree == 0).count() as u64,
            median: *degrees.select_nth_unstable(middle).1,
        }
    }

    fn row(&self, name: &str) -> [String; 6] {
        let [min, median, max] = [self.min, self.median, self.max].map(|degree| count(degree.into()));
        [name.into(), min, median, amount(self.mean), max, count(self.none)]
    }
}

impl CampaignSummary {
    fn of(campaign: &Campaign) -> Self {
        let full = PricedPlan::new(campaign, campaign.max_units(), 1.0);
        let summary = |name: &str, actions: &[usize]| FamilySummary {
            name: name.into(),
            actions: actions.len() as u64,
            max_units: full.units_of(actions),
            max_cost: full.cost_of(actions),
        };
        let families = families(campaign);
        let mut table = TextTable::new(["family", "actions", "max units", &format!("max {}", full.cost_heading())], 1);
        for row in shortened(&families).iter().map(|(name, actions)| summary(name, actions)) {
            table.push([row.name, count(row.actions), count(row.max_units), amount(row.max_cost)]);
        }
        let mut customers = TextTable::facts();
        add_customer_facts(&mut customers, campaign);
        Self {
            actions: campaign.action_count() as u64,
            total_value: campaign.total_value(),
            budget: campaign.budget(),
            limits: campaign.limits().list.len() as u64,
            customers,
            families: families.iter().map(|Family { name, actions }| summary(name, actions)).collect(),
            table,
        }
    }
}

fn add_reading(facts: &mut TextTable, reading: &Reading) {
    let packed = reading.compression.as_ref().map(|packing| format!(", packed with {packing}"));
    facts.fact("Format", format!("{}, in {}{}", reading.format, reading.encoding, packed.unwrap_or_default()));
    if let [source, target, ..] = &reading.columns[..] {
        facts.fact("Columns", format!("source {source}, target {target}"));
    }
    facts.fact("Direction", &reading.direction);
    let weights = match (&reading.weight_column, reading.weight_range) {
        (Some(column), Some((least, most))) => format!("from {column}: {least} to {most}"),
        (Some(column), None) => format!("in {column}, not used"),
        (None, _) => "none in the file".into(),
    };
    facts.fact("Weights", weights);
    let (loops, repeats) = (counted(reading.loops_dropped, "loop"), counted(reading.repeats_merged, "repeat"));
    facts.fact("Rows", format!("{}, with {loops} dropped and {repeats} merged", count(reading.rows)));
}

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut facts = TextTable::facts();
        facts.fact("Graph", format!("{}: {}", self.setting.graph_name, self.graph.size));
        add_reading(&mut facts, &self.graph.reading);
        facts.fact("Model", self.setting.model_in_words());
        let mut degrees = TextTable::new(["degree", "min", "median", "mean", "max", "nodes with none"], 1);
        degrees.push(self.graph.in_degree.row("in"));
        degrees.push(self.graph.out_degree.row("out"));
        write!(f, "{facts}\n{degrees}")?;
        let Some(campaign) = &self.campaign else { return Ok(()) };
        let mut facts = TextTable::facts();
        facts
            .fact("Campaign", format!("{}: {}", self.setting.campaign_in_words(), counted(campaign.actions, "action")));
        facts.fact("Value", format!("{} if every node were influenced", amount(campaign.total_value)));
        facts.append(&campaign.customers);
        facts.fact("Budget", campaign.budget.map_or("none".into(), amount));
        if campaign.limits > 0 {
            facts.fact("Limits", count(campaign.limits));
        }
        write!(f, "\n{facts}\n{}", campaign.table)
    }
}
