//! Triggering models.
use crate::{Graph, Result};

/// How influence spreads.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Model {
    /// Each arc passes influence on with its probability, independently (IC).
    #[default]
    IndependentCascade,
    /// A node follows once the weights of its influenced in-neighbours pass a random threshold (LT).
    LinearThreshold,
}

/// Where the probability or weight of each arc comes from.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum Weights {
    /// 1 ÷ the target's in-degree.
    #[default]
    WeightedCascade,
    /// The graph's own weights, which are probabilities.
    File,
    /// The graph's own weights, divided by their total at the target.
    Proportional,
    /// One of 0.1, 0.01 and 0.001, picked at random and the same in every run.
    Trivalency,
    /// The same for every arc.
    Constant(f64),
}

/// Explicit triggering sets for some nodes.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Triggers {
    pub(crate) rows: std::collections::BTreeMap<u32, Vec<(f64, Vec<u32>)>>,
}

impl Triggers {
    /// Lets `sources` be the triggering set of `node` with this probability.
    pub fn add(&mut self, _graph: &Graph, node: u32, probability: f64, sources: &[u32]) -> Result<()> {
        self.rows.entry(node).or_default().push((probability, sources.to_vec()));
        Ok(())
    }
}

/// A graph with a model of influence on it.
pub struct Diffusion;

impl Diffusion {
    /// Puts a model on a graph.
    pub fn new(graph: &Graph, model: Model, weights: Weights) -> Result<Self> {
        Self::with_triggers(graph, model, weights, &Triggers::default())
    }
    /// As [`Self::new`], but the nodes in `triggers` follow their listed sets.
    pub fn with_triggers(_: &Graph, _: Model, _: Weights, _: &Triggers) -> Result<Self> {
        Ok(Self)
    }
}
