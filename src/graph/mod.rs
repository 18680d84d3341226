//! The network: arcs in compressed rows by target, and node names.

mod batch;
mod build;
mod construct;
mod id_list;
mod ids;
mod registry;
mod spelling;
mod synthetic;

pub(crate) use batch::ArcBatch;
pub(crate) use build::{Dropped, Mirror, Orientation, build};
pub(crate) use id_list::IdList;
pub(crate) use ids::{Ids, sort_ids};
pub(crate) use registry::IdRegistry;
pub(crate) use spelling::{
    canonical, caseless, composed, find_rounded, find_twins, looks_rounded, respell, same_name, unify_letters,
    whole_number, without_guards,
};
pub use synthetic::write_synthetic_graph;

use crate::{Error, Result};
use std::borrow::Cow;
use std::fmt::Display;
use std::sync::Arc;

/// The most nodes that a graph may have. It is below 2³⁰, which leaves two bits of a `u32` for flags.
pub(crate) const MAX_NODES: usize = 1_000_000_000;

/// The most arcs that a graph may have, and the most rows that may describe it. Offsets are `u32`.
pub(crate) const MAX_ARCS: u64 = 4_000_000_000;

/// A directed network without loops or repeated arcs. An arc `u → v` means that u influences v.
///
/// Nodes are numbered from 0. Those of a file are in the order of their ids.
#[derive(Debug, Clone, PartialEq)]
pub struct Graph {
    offsets: Vec<u32>,
    sources: Arc<Vec<u32>>,
    weights: Option<Arc<ArcWeights>>,
    ids: Arc<Ids>,
    directed: bool,
}

/// What the rows of each arc say together. The model picks the one that it needs.
#[derive(Debug, Clone, PartialEq)]
struct ArcWeights {
    totals: Vec<f64>,
    /// Absent when it would equal `totals`, as it does when no row repeats.
    chances: Option<Vec<f64>>,
}

impl Graph {
    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The number of distinct arcs. An undirected edge counts twice.
    pub fn arc_count(&self) -> usize {
        self.sources.len()
    }

    /// False when every edge also gave its mirror arc.
    pub fn is_directed(&self) -> bool {
        self.directed
    }

    /// The nodes with an arc to `node`, in rising order.
    ///
    /// # Panics
    /// If `node` is not below [`Self::node_count`].
    pub fn sources_of(&self, node: u32) -> &[u32] {
        &self.sources[self.arcs_into(node)]
    }

    /// The weight of each arc from [`Self::sources_of`], if the graph has weights. That of a repeated arc is their sum.
    ///
    /// # Panics
    /// If `node` is not below [`Self::node_count`].
    pub fn weights_into(&self, node: u32) -> Option<&[f64]> {
        Some(&self.weights.as_ref()?.totals[self.arcs_into(node)])
    }

    /// As [`Self::weights_into`], but a repeated arc has the chance that at least one of its repeats fires, as under IC.
    pub fn chances_into(&self, node: u32) -> Option<&[f64]> {
        let weights = self.weights.as_ref()?;
        Some(&weights.chances.as_ref().unwrap_or(&weights.totals)[self.arcs_into(node)])
    }

    fn arcs_into(&self, node: u32) -> std::ops::Range<usize> {
        self.offsets[node as usize] as usize..self.offsets[node as usize + 1] as usize
    }

    /// The id of a node, as its file has it.
    ///
    /// # Panics
    /// If `node` is not below [`Self::node_count`].
    pub fn name(&self, node: u32) -> Cow<'_, str> {
        self.ids.name(node)
    }

    /// The node with this id.
    ///
    /// When all ids are integers and none is spelled like `name`, the one node of the same value
    /// is found: `007` and `7.0` find `7`, and `7` finds `007`. An accent may be composed with its letter or not,
    /// an e-mail address may be in any letter case, and `'=1`, as a saved CSV file guards it, finds `=1`.
    pub fn find(&self, name: &str) -> Option<u32> {
        self.ids.find(name).or_else(|| self.ids.find(crate::output::unguarded(name)?))
    }

    /// This graph with more nodes, which have no arcs and come after its own. It has none of their ids.
    pub(crate) fn extended(&self, added: Ids) -> Result<Self> {
        let nodes = self.node_count() + added.len();
        check_size(nodes as u64, 0)?;
        let offsets = self.offsets.iter().copied().chain(std::iter::repeat_n(self.arc_count() as u32, added.len()));
        let ids = Ids::Extended { first: self.ids.clone(), added: added.into() }.into();
        Ok(Self {
            offsets: offsets.collect(),
            sources: self.sources.clone(),
            weights: self.weights.clone(),
            ids,
            ..*self
        })
    }

    /// This graph with another weight on each arc, in the order of [`Self::sources`]. An edge's two arcs may differ.
    pub(crate) fn with_weights(&self, totals: Vec<f64>) -> Self {
        Self { weights: Some(ArcWeights { totals, chances: None }.into()), directed: true, ..self.clone() }
    }

    /// Shared, so that a campaign can name its actions by them.
    pub(crate) fn ids(&self) -> &Arc<Ids> {
        &self.ids
    }

    /// Where each node's in-arcs start in [`Self::sources`], and the arc count last.
    pub(crate) fn offsets(&self) -> &[u32] {
        &self.offsets
    }

    /// The source of every arc. Shared, so that a model need not copy it.
    pub(crate) fn sources(&self) -> &Arc<Vec<u32>> {
        &self.sources
    }

    /// Whether the arcs carry weights.
    pub(crate) fn is_weighted(&self) -> bool {
        self.weights.is_some()
    }

    /// The sum of the weights of an arc's rows.
    pub(crate) fn arc_total(&self, arc: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights.totals[arc])
    }

    /// The chance that at least one of an arc's rows fires. Outside [0, 1] if a row's weight is.
    pub(crate) fn arc_chance(&self, arc: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights.chances.as_ref().unwrap_or(&weights.totals)[arc])
    }
}

/// Refuses counts past the limits, so that no memory is taken for them.
pub(crate) fn check_size(nodes: u64, arcs: u64) -> Result<()> {
    let past = |count: u64, what: &str, limit: &dyn Display| {
        Err(Error::input(
            format!("{count} {what} is past the limit of {limit}"),
            "check the count, or use a part of the network",
        ))
    };
    if nodes > MAX_NODES as u64 {
        past(nodes, "nodes", &MAX_NODES)
    } else if arcs > MAX_ARCS {
        past(arcs, "edges", &MAX_ARCS)
    } else {
        Ok(())
    }
}
