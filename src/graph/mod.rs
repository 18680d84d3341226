//! The network: arcs in compressed rows by target, and node names.

use crate::{Error, Result};
use std::borrow::Cow;
use std::sync::Arc;

/// The most nodes that a graph may have.
pub(crate) const MAX_NODES: usize = 1_000_000_000;

/// A directed network without loops or repeated arcs. An arc `u → v` means that u influences v.
///
/// Nodes are numbered from 0 in the order of their ids.
#[derive(Debug, Clone, PartialEq)]
pub struct Graph {
    offsets: Vec<u32>,
    sources: Arc<Vec<u32>>,
    values: Option<Vec<(f64, f64)>>,
    directed: bool,
}

impl Graph {
    /// Builds a graph of the nodes `0..nodes` from arcs `(source, target)`.
    pub fn from_arcs(nodes: usize, arcs: impl IntoIterator<Item = (u32, u32)>) -> Result<Self> {
        let graph = Self::from_weighted_arcs(nodes, arcs.into_iter().map(|(u, v)| (u, v, 1.0)))?;
        Ok(Self { values: None, ..graph })
    }

    /// Builds a graph from arcs `(source, target, weight)`, where a weight is a probability or a count.
    pub fn from_weighted_arcs(nodes: usize, arcs: impl IntoIterator<Item = (u32, u32, f64)>) -> Result<Self> {
        let mut arcs: Vec<_> = arcs.into_iter().filter(|arc| arc.0 != arc.1).collect();
        if nodes == 0 || nodes > MAX_NODES || arcs.iter().any(|arc| arc.0.max(arc.1) as usize >= nodes) {
            return Err(Error::input("an arc names a node outside the graph", "check the node count"));
        }
        arcs.sort_by(|a, b| (a.1, a.0).cmp(&(b.1, b.0)).then(a.2.total_cmp(&b.2)));
        let (mut offsets, mut sources, mut values) = (vec![0; nodes + 1], vec![], vec![]);
        for rows in arcs.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            offsets[rows[0].1 as usize + 1] += 1;
            sources.push(rows[0].0);
            values.push(rows.iter().fold((0.0, 0.0), |(sum, p), row| (sum + row.2, p + (1.0 - p) * row.2)));
        }
        for node in 0..nodes {
            offsets[node + 1] += offsets[node];
        }
        Ok(Self { offsets, sources: Arc::new(sources), values: Some(values), directed: true })
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The number of distinct arcs. An undirected edge counts twice.
    pub fn arc_count(&self) -> usize {
        self.sources.len()
    }

    /// False when every row of the file also gave its mirror arc.
    pub fn is_directed(&self) -> bool {
        self.directed
    }

    /// The nodes with an arc to `node`, in rising order.
    pub fn sources_of(&self, node: u32) -> &[u32] {
        &self.sources[self.offsets[node as usize] as usize..self.offsets[node as usize + 1] as usize]
    }

    /// The id of a node, as its file has it.
    pub fn name(&self, node: u32) -> Cow<'_, str> {
        node.to_string().into()
    }

    /// The node with this id.
    pub fn find(&self, name: &str) -> Option<u32> {
        name.parse().ok().filter(|&node| (node as usize) < self.node_count())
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
        self.values.is_some()
    }

    /// The sum of the weights of an arc's rows.
    pub(crate) fn arc_total(&self, arc: usize) -> f64 {
        self.values.as_ref().map_or(1.0, |values| values[arc].0)
    }

    /// The chance that at least one of an arc's rows fires. Outside [0, 1] if a row's weight is.
    pub(crate) fn arc_chance(&self, arc: usize) -> f64 {
        self.values.as_ref().map_or(1.0, |values| values[arc].1)
    }
}
