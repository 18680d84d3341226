//! The flags that say what to read, and how.

use super::one_of;
use crate::cli::console::Console;
use crate::cli::values;
use crate::{Diffusion, Encoding, Format, Graph, Input, Model, ReadOptions, Reading, Triggers, Weights};
use anyhow::Result;
use clap::Args;
use std::path::{Path, PathBuf};

const MODELS: &[(&str, Model)] = &[named(Model::IndependentCascade), named(Model::LinearThreshold)];

const fn named(model: Model) -> (&'static str, Model) {
    (model.abbreviation(), model)
}

/// All that a run reads.
#[derive(Args)]
pub struct InputFlags {
    #[command(flatten)]
    pub campaign: CampaignFlags,
    #[command(flatten)]
    pub graph: GraphFlags,
    #[command(flatten)]
    pub model: ModelFlags,
}

/// The graph's file.
#[derive(Args)]
#[command(next_help_heading = "Graph")]
pub struct GraphFlags {
    /// An edge list, a table (CSV, Excel, Parquet) or a graph format below, also packed; - for standard input
    #[arg(value_name = "GRAPH", help_heading = None)]
    pub file: PathBuf,
    /// The row `u v` means only that u influences v [default: what the file declares, else this]
    #[arg(long, conflicts_with = "undirected")]
    directed: bool,
    /// Every row also gives its mirror arc
    #[arg(long)]
    undirected: bool,
    /// The row `u v` means that v influences u
    #[arg(long)]
    reverse: bool,
    /// edge-list, csv, tsv, adjacency-list, multiline-adjacency-list, adjacency-matrix, edge-index, matrix-market,
    /// graphml, gexf, gml, node-link, pajek, metis or lgl [default: told by content]
    #[arg(long)]
    format: Option<Format>,
    /// The source, the target and optionally the weight, by name or by number from 1
    #[arg(long, value_name = "SOURCE,TARGET[,WEIGHT]", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// The sheet of a workbook [default: the one with edges]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The first row holds names or counts
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is an edge
    #[arg(long)]
    no_header: bool,
    /// The encoding of every file that is not UTF-8 and has no byte-order mark, such as windows-1251 [default: guessed]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<Encoding>,
}

impl GraphFlags {
    /// Any file of the run.
    pub fn input(&self, path: &Path) -> Input<'static> {
        Input::file(path).with_encoding(self.encoding)
    }

    /// How to read the graph for this scheme of weights.
    pub fn options(&self, weights: Weights) -> ReadOptions {
        let either = |yes: bool, no: bool| (yes || no).then_some(yes);
        ReadOptions {
            format: self.format,
            directed: either(self.directed, self.undirected),
            reverse: self.reverse,
            columns: self.columns.clone(),
            header: either(self.header, self.no_header),
            sheet: self.sheet.clone(),
            weights,
            ..ReadOptions::default()
        }
    }

    /// Reads the graph, and passes the notices on.
    pub fn read(&self, weights: Weights, console: &Console) -> Result<(Graph, Reading)> {
        console.begin("reading the graph");
        let (graph, mut reading) = self.input(&self.file).read_graph(&self.options(weights))?;
        console.pass_on(&mut reading.notices);
        Ok((graph, reading))
    }
}

/// How influence spreads.
#[derive(Args)]
#[command(next_help_heading = "Model")]
pub struct ModelFlags {
    /// Independent cascade or linear threshold
    #[arg(long, default_value = "ic", value_parser = one_of(MODELS))]
    pub model: Model,
    /// wc (1 ÷ in-degree), file or given (the file's probabilities), proportional (the file's counts over the node's
    /// incoming total), trivalency (one of 0.1, 0.01, 0.001), or one probability for all arcs [default: file if the
    /// file has probabilities that are not all 1, else wc]
    #[arg(long, value_parser = values::weights)]
    pub weights: Option<Weights>,
    /// Multiply every arc's weight: 0 is no word of mouth, and 0.5 is half as strong
    #[arg(long, value_name = "F", default_value = "1", value_parser = values::number)]
    pub influence: f64,
    /// Word of mouth travels at most N arcs from a seed [default: no limit]
    #[arg(long, value_name = "N", value_parser = values::hops)]
    pub hops: Option<u32>,
    /// Explicit triggering sets for some nodes: a table of node,probability,sources
    #[arg(long, value_name = "FILE")]
    pub triggers: Option<PathBuf>,
}

impl ModelFlags {
    /// The weights that were asked for, or else the default.
    pub fn scheme(&self) -> Weights {
        self.weights.unwrap_or_default()
    }

    /// Puts the model on `graph`.
    pub fn diffusion(&self, graph: &Graph, files: &GraphFlags) -> Result<Diffusion> {
        let triggers = self.triggers.as_ref().map(|path| files.input(path).read_triggers(graph)).transpose()?;
        Ok(self.with_triggers(graph, &triggers.unwrap_or_default())?)
    }

    /// The same with triggering sets that are read already.
    pub fn with_triggers(&self, graph: &Graph, triggers: &Triggers) -> crate::Result<Diffusion> {
        let diffusion = Diffusion::with_influence(graph, self.model, self.scheme(), triggers, self.influence)?;
        Ok(self.hops.map(|hops| diffusion.with_hops(hops)).unwrap_or(diffusion))
    }
}

/// What can be bought.
#[derive(Args)]
#[command(next_help_heading = "Campaign")]
pub struct CampaignFlags {
    /// The marketing actions, in TOML [default: the paper's five, with random rates]
    #[arg(long, value_name = "FILE")]
    pub campaign: Option<PathBuf>,
    /// The most that a plan may cost; overrides the campaign's
    #[arg(long, value_name = "B", value_parser = values::amount)]
    pub budget: Option<f64>,
}
