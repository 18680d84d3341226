//! Results as text, JSON, CSV and HTML.
//!
//! This module serves the `profitmax` binary. It is no part of the library's API, and may change in any release.

mod chart;
mod curves;
mod devices;
mod generated;
mod inspection;
pub mod number;
mod outcome;
mod page;
mod plan;
mod standings;
mod table;
mod verdict;

pub use crate::output::discard_draft;
pub use devices::Devices;
pub use generated::Generated;
pub use inspection::Inspection;
pub use outcome::Outcome;
pub use standings::Standings;
pub use table::{Table, printable};

use crate::{Graph, Model, Weights};
use number::counted;
use serde::Serialize;
use std::io::{self, Write};

/// Writes one JSON object on one line.
pub fn write_json(out: &mut dyn Write, report: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, report)?;
    writeln!(out)
}

/// The size of a graph.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct GraphSize {
    /// The number of nodes.
    pub nodes: u64,
    /// The number of distinct arcs.
    pub edges: u64,
    /// False when every row also gave its mirror arc.
    pub directed: bool,
}

impl GraphSize {
    /// Measures `graph`.
    pub fn of(graph: &Graph) -> Self {
        Self { nodes: graph.node_count() as u64, edges: graph.arc_count() as u64, directed: graph.is_directed() }
    }
}

impl std::fmt::Display for GraphSize {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let direction = if self.directed { "directed" } else { "undirected" };
        write!(f, "{}, {}, {direction}", counted(self.nodes, "node"), counted(self.edges, "arc"))
    }
}

/// What a run worked on, so that a report can be understood without its command line.
#[derive(Debug, Clone)]
pub struct Setting {
    /// The name of the graph's file.
    pub graph_name: String,
    /// The size of the graph.
    pub graph: GraphSize,
    /// The name of the campaign's file. `None` for the paper's campaign.
    pub campaign_name: Option<String>,
    /// The name of the file of triggering sets.
    pub triggers_name: Option<String>,
    /// The diffusion model.
    pub model: Model,
    /// The source of the arcs' weights.
    pub weights: Weights,
    /// What the user was told about the input.
    pub notices: Vec<String>,
}

impl Setting {
    fn model_in_words(&self) -> String {
        let model = if self.model == Model::LinearThreshold { "linear threshold" } else { "independent cascade" };
        let weights = match self.weights {
            Weights::WeightedCascade => "weights of 1 ÷ in-degree".into(),
            Weights::File => "the file's weights".into(),
            Weights::Proportional => "weights in proportion to the file's counts".into(),
            Weights::Trivalency => "trivalency weights".into(),
            Weights::Constant(weight) => format!("a weight of {weight} on every arc"),
        };
        let triggers = self.triggers_name.as_ref().map(|name| format!(", and the triggering sets of {name}"));
        format!("{model}, with {weights}{}", triggers.unwrap_or_default())
    }

    fn campaign_in_words(&self) -> &str {
        self.campaign_name.as_deref().unwrap_or("the paper's, with random (synthetic) rates")
    }

    fn facts(&self) -> Table {
        let mut facts = Table::facts();
        facts.fact("Graph", format!("{}: {}", self.graph_name, self.graph));
        facts.fact("Model", self.model_in_words());
        facts.fact("Campaign", self.campaign_in_words());
        facts
    }
}

/// The name that an enum's variant has in JSON and on the command line.
pub(crate) fn label(variant: impl Serialize) -> String {
    serde_json::to_value(variant).ok().and_then(|name| name.as_str().map(String::from)).unwrap_or_default()
}
