//! A model in which each node has a *leaf*: a further node that it influences for certain, and that influences nobody.

use super::tables::{Alias, COINS, ModelTables, NOBODY, Record};
use super::{Diffusion, Origin, Rules};
use std::sync::Arc;

impl Diffusion {
    /// The leaves are numbered after the nodes, in their order. The arc to one does not count against the hops.
    pub(crate) fn with_leaves(&self) -> Self {
        let rules = match &*self.rules {
            Rules::ModelTables(tables) => Rules::ModelTables(tables.with_leaves(self.nodes as u32)),
            Rules::Custom(custom) => Rules::Custom(custom.clone()),
        };
        let origin = Origin { hops: self.origin.hops.map(|hops| hops.saturating_add(1)), ..self.origin };
        Self { nodes: 2 * self.nodes, rules: Arc::new(rules), outflow: Arc::default(), origin, ..self.clone() }
    }
}

impl ModelTables {
    fn with_leaves(&self, nodes: u32) -> Self {
        let renumbered = |node: u32| if node < nodes || node == NOBODY { node } else { node + nodes };
        let leaf = |node: u32| Record { start: self.entries.len() as u32 + node, shape: 1 << 2 | COINS, threshold: 0 };
        let (real, virtual_nodes) = self.records.split_at(nodes as usize);
        let certain =
            if self.aliases.is_empty() { 0..0 } else { 0..nodes }.map(|_| Alias { cut: u32::MAX, other: NOBODY });
        let aliases = self.aliases.iter().map(|&alias| Alias { other: renumbered(alias.other), ..alias });
        Self {
            records: real.iter().copied().chain((0..nodes).map(leaf)).chain(virtual_nodes.iter().copied()).collect(),
            entries: Arc::new(self.entries.iter().copied().map(renumbered).chain(0..nodes).collect()),
            aliases: aliases.chain(certain).collect(),
        }
    }
}
