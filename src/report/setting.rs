//! What a run worked on.

use super::TextTable;
use super::number::{count, counted};
use crate::{Diffusion, Graph, Model, Weights};
use serde::Serialize;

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
    /// The factor on every arc's weight.
    pub influence: f64,
    /// The most arcs that word of mouth travels from a seed.
    pub hops: Option<u32>,
    /// The arcs that pass influence on for certain.
    pub certain_arcs: u64,
    /// Whether the weights are 1 ÷ in-degree for want of any others.
    pub has_default_weights: bool,
    /// What the user was told about the input.
    pub notices: Vec<String>,
}

impl Setting {
    /// For a model that came from no file.
    pub fn of(diffusion: &Diffusion) -> Self {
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
            influence: origin.influence,
            hops: origin.hops,
            certain_arcs: origin.certain_arcs as u64,
            has_default_weights: false,
            notices: vec![],
        }
    }

    /// Says that the weights are an assumption, if the user chose none and they count.
    pub fn weights_notice(&self) -> Option<String> {
        let (certain, arcs) = (count(self.certain_arcs), counted(self.graph.edges, "arc"));
        (self.has_default_weights && self.influence > 0.0).then(|| {
            format!(
                "the default weights, 1 ÷ in-degree, are an assumption, and make {certain} of {arcs} certain; \
                 learn better ones from a log with `fit`, pass `weights` if you know them, \
                 or see what rests on them with a sweep of `influences = 0,0.5,1`"
            )
        })
    }

    pub(super) fn model_in_words(&self) -> String {
        let Some((model, weights)) = self.model else { return "the caller's own triggering distribution".into() };
        let model = match model {
            Model::IndependentCascade => "independent cascade",
            Model::LinearThreshold => "linear threshold",
        };
        let weights = match weights {
            Weights::Auto | Weights::WeightedCascade => "weights of 1 ÷ in-degree".into(),
            Weights::File => "the file's weights".into(),
            Weights::Proportional => "weights in proportion to the file's counts".into(),
            Weights::Trivalency => "trivalency weights".into(),
            Weights::Constant(weight) => format!("a weight of {weight} on every arc"),
        };
        let triggers = self.triggers_name.as_ref().map(|name| format!(", and the triggering sets of {name}"));
        let times = if self.influence == 1.0 { "".into() } else { format!(" times {}", self.influence) };
        let hops = self.hops.map(|hops| format!(", for at most {}", counted(hops.into(), "hop")));
        format!("{model}, with {weights}{times}{}{}", triggers.unwrap_or_default(), hops.unwrap_or_default())
    }

    pub(super) fn campaign_in_words(&self) -> &str {
        self.campaign_name.as_deref().unwrap_or("the paper's, with random (synthetic) rates")
    }

    pub(super) fn facts(&self) -> TextTable {
        let mut facts = TextTable::facts();
        facts.fact("Graph", format!("{}: {}", self.graph_name, self.graph));
        facts.fact("Model", self.model_in_words());
        facts
    }
}
