//! Results as text, JSON, CSV and HTML.
//!
//! Only [`Report`] is a part of the library's API. The rest serves the `profitmax` binary, and may change in any release.

mod chart;
mod curves;
mod devices;
mod generated;
mod inspection;
pub mod number;
mod outcome;
mod page;
mod plan;
mod seeding;
mod standings;
mod table;
mod verdict;

pub use crate::output::discard_draft;
pub use devices::Devices;
pub use generated::Generated;
pub use inspection::Inspection;
pub use outcome::Report;
pub use seeding::SeedReport;
pub use standings::Standings;
pub use table::{TextTable, printable};

use crate::{Campaign, Diffusion, Graph, Model, Weights};
use number::counted;
use serde::{Serialize, Serializer};
use std::io::{self, Write};

/// Writes one JSON object on one line.
pub fn write_json(out: &mut dyn Write, report: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, report)?;
    writeln!(out)
}

/// A quoted field that no spreadsheet takes for a formula. The readers remove the `'` again.
fn csv_text(name: &str) -> String {
    let guard = crate::output::formula_guard(name);
    format!("\"{guard}{}\"", name.replace('"', "\"\""))
}

/// Whether a result is to be saved there as JSON, and not as CSV.
fn names_json(path: &std::path::Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"))
}

/// Serializes as the list of a campaign's actions, without holding that list.
struct ActionNames<'a>(&'a Campaign);

impl Serialize for ActionNames<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq((0..self.0.action_count()).map(|action| self.0.name(action)))
    }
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
    /// The model with the source of its weights. `None` for a caller's own distribution.
    pub model: Option<(Model, Weights)>,
    /// What the user was told about the input.
    pub notices: Vec<String>,
}

impl Setting {
    /// For a model that came from no file.
    fn of(diffusion: &Diffusion) -> Self {
        let origin = diffusion.origin;
        Self {
            graph_name: "the network".into(),
            graph: GraphSize {
                nodes: diffusion.node_count() as u64,
                edges: origin.arcs as u64,
                directed: origin.directed,
            },
            campaign_name: Some("built by the caller".into()),
            triggers_name: origin.has_triggers.then(|| "the caller".into()),
            model: origin.model,
            notices: vec![],
        }
    }

    fn model_in_words(&self) -> String {
        let Some((model, weights)) = self.model else { return "the caller's own triggering distribution".into() };
        let model = if model == Model::LinearThreshold { "linear threshold" } else { "independent cascade" };
        let weights = match weights {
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

    fn facts(&self) -> TextTable {
        let mut facts = TextTable::facts();
        facts.fact("Graph", format!("{}: {}", self.graph_name, self.graph));
        facts.fact("Model", self.model_in_words());
        facts.fact("Campaign", self.campaign_in_words());
        facts
    }
}
