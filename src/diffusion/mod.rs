//! Models of influence: their integer tables, the keyed generator, and forward simulation.

pub(crate) mod cascade;
mod compile;
mod downstream;
pub(crate) mod forward;
pub(crate) mod keyed;
pub(crate) mod live;
mod outflow;
mod roots;
pub(crate) mod tables;
mod triggers;

pub(crate) use roots::Roots;
pub use triggers::{Dice, Triggering, Triggers};

use crate::{Graph, Result};
use keyed::Key;
use outflow::Outflow;
use std::collections::HashSet;
use std::sync::{Arc, OnceLock};
use tables::ModelTables;
use triggers::Custom;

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

/// A graph with a model of influence on it. A clone shares the tables.
#[derive(Clone)]
pub struct Diffusion {
    nodes: usize,
    rules: Arc<Rules>,
    /// Made when a simulation first needs it.
    outflow: Arc<OnceLock<Option<Outflow>>>,
    pub(crate) origin: Origin,
}

enum Rules {
    ModelTables(ModelTables),
    Custom(Custom),
}

/// What a [`Diffusion`] was made from, for reports.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Origin {
    pub arcs: usize,
    pub directed: bool,
    /// `None` for a caller's own distribution.
    pub model: Option<(Model, Weights)>,
    pub has_triggers: bool,
}

impl Diffusion {
    /// Puts a model on a graph.
    pub fn new(graph: &Graph, model: Model, weights: Weights) -> Result<Self> {
        Self::with_triggers(graph, model, weights, &Triggers::default())
    }

    /// As [`Self::new`], but the nodes in `triggers` follow their listed sets.
    pub fn with_triggers(graph: &Graph, model: Model, weights: Weights, triggers: &Triggers) -> Result<Self> {
        triggers.check(graph)?;
        let rules = Rules::ModelTables(compile::compile(graph, model, weights, triggers)?);
        Ok(Self::on(graph, rules, Some((model, weights)), !triggers.is_empty()))
    }

    /// Puts the caller's own triggering distribution on a graph.
    pub fn custom(graph: &Graph, triggering: impl Triggering + 'static) -> Self {
        Self::on(graph, Rules::Custom(Custom::new(graph, triggering)), None, false)
    }

    fn on(graph: &Graph, rules: Rules, model: Option<(Model, Weights)>, has_triggers: bool) -> Self {
        let origin = Origin { arcs: graph.arc_count(), directed: graph.is_directed(), model, has_triggers };
        Self { nodes: graph.node_count(), rules: Arc::new(rules), outflow: Arc::default(), origin }
    }

    pub(crate) fn node_count(&self) -> usize {
        self.nodes
    }

    /// The real nodes and the virtual ones.
    pub(crate) fn record_count(&self) -> usize {
        self.tables().map_or(self.nodes, |tables| tables.records.len())
    }

    /// `None` for a custom distribution.
    pub(crate) fn tables(&self) -> Option<&ModelTables> {
        match &*self.rules {
            Rules::ModelTables(tables) => Some(tables),
            Rules::Custom(_) => None,
        }
    }

    /// A simulator that follows cascades, if the model has tables. The first call turns all arcs around.
    pub(crate) fn cascade(&self) -> Option<cascade::Cascade<'_>> {
        let tables = self.tables()?;
        Some(cascade::Cascade::new(tables, self.outflow.get_or_init(|| Outflow::of(tables)).as_ref()?))
    }

    /// The nodes that reach `root` in the sample `key`, or at least `limit` of them.
    ///
    /// This plain serial walk defines the sets that the tuned samplers must draw.
    pub(crate) fn reverse_reachable(&self, key: Key, root: u32, limit: usize) -> Vec<u32> {
        let (mut seen, mut open, mut members) = (HashSet::new(), vec![root], vec![]);
        while let Some(node) = open.pop().filter(|_| members.len() < limit) {
            if seen.insert(node) {
                members.extend(((node as usize) < self.nodes).then_some(node));
                match &*self.rules {
                    Rules::ModelTables(tables) => tables.draw(key, node, &mut open),
                    Rules::Custom(custom) => custom.draw(key, node, &mut open),
                }
            }
        }
        members
    }
}

impl std::fmt::Debug for Diffusion {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Diffusion").field("nodes", &self.nodes).finish_non_exhaustive()
    }
}
