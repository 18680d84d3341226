//! What `generate` wrote.

use super::{GraphSize, printable};
use serde::Serialize;
use std::fmt;
use std::path::Path;

/// A synthetic graph in a file.
#[derive(Debug, Serialize)]
pub struct Generated {
    file: String,
    graph: GraphSize,
    seed: u64,
}

impl Generated {
    /// Describes the graph that was written to `file`.
    pub fn new(file: &Path, nodes: u64, edges: u64, seed: u64) -> Self {
        Self { file: file.display().to_string(), graph: GraphSize { nodes, edges, directed: true }, seed }
    }
}

impl fmt::Display for Generated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Wrote a synthetic graph to {}: {}, seed {}.", printable(&self.file), self.graph, self.seed)
    }
}
