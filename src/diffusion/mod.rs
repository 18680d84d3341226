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

use crate::{Error, Graph, Result};
use compile::Scheme;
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

impl Model {
    /// What flags and saved results call it.
    pub(crate) const fn abbreviation(self) -> &'static str {
        match self {
            Self::IndependentCascade => "ic",
            Self::LinearThreshold => "lt",
        }
    }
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
    /// Kept so that the model can be made again at another influence.
    triggers: Arc<Triggers>,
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
    /// The factor on every arc's weight.
    pub influence: f64,
    /// The most arcs that word of mouth travels from a seed.
    pub hops: Option<u32>,
    /// The arcs of weight 1, apart from those into nodes with triggering sets.
    pub certain_arcs: usize,
}

impl Diffusion {
    /// Puts a model on a graph.
    pub fn new(graph: &Graph, model: Model, weights: Weights) -> Result<Self> {
        Self::with_triggers(graph, model, weights, &Triggers::default())
    }

    /// As [`Self::new`], but the nodes in `triggers` follow their listed sets.
    pub fn with_triggers(graph: &Graph, model: Model, weights: Weights, triggers: &Triggers) -> Result<Self> {
        Self::with_influence(graph, model, weights, triggers, 1.0)
    }

    /// As [`Self::with_triggers`], with every arc's weight and every listed set's probability times `influence`.
    ///
    /// At 0 there is no word of mouth. Under IC a weight stops at 1. It is an error if the LT weights into a node, or the
    /// probabilities of its sets, then sum to more than 1.
    pub fn with_influence(
        graph: &Graph,
        model: Model,
        weights: Weights,
        triggers: &Triggers,
        influence: f64,
    ) -> Result<Self> {
        triggers.check(graph)?;
        let (tables, certain_arcs) = compile::compile(graph, Scheme { model, weights, influence }, triggers)?;
        let bare = Self::on(graph, Rules::ModelTables(tables));
        let (model, has_triggers) = (Some((model, weights)), !triggers.is_empty());
        let origin = Origin { model, has_triggers, influence, certain_arcs, ..bare.origin };
        Ok(Self { origin, triggers: Arc::new(triggers.clone()), ..bare })
    }

    /// Puts the caller's own triggering distribution on a graph.
    pub fn custom(graph: &Graph, triggering: impl Triggering + 'static) -> Self {
        Self::on(graph, Rules::Custom(Custom::new(graph, triggering)))
    }

    fn on(graph: &Graph, rules: Rules) -> Self {
        let (arcs, directed) = (graph.arc_count(), graph.is_directed());
        let origin =
            Origin { arcs, directed, model: None, has_triggers: false, influence: 1.0, hops: None, certain_arcs: 0 };
        let (nodes, rules) = (graph.node_count(), Arc::new(rules));
        Self { nodes, rules, outflow: Arc::default(), origin, triggers: Arc::default() }
    }

    /// The same model, in which word of mouth travels at most `hops` arcs from a seed.
    #[must_use]
    pub fn with_hops(&self, hops: u32) -> Self {
        Self { origin: Origin { hops: Some(hops), ..self.origin }, ..self.clone() }
    }

    /// The arcs that pass influence on for certain, as those into a node with one in-neighbour do under weighted
    /// cascade. Arcs into nodes that follow triggering sets are not counted.
    pub fn certain_arcs(&self) -> usize {
        self.origin.certain_arcs
    }

    /// This model of `graph` with another influence.
    pub(crate) fn at_influence(&self, graph: &Graph, influence: f64) -> Result<Self> {
        if (graph.node_count(), graph.arc_count()) != (self.nodes, self.origin.arcs) {
            return Err(Error::input("the model was made for another graph", "give the graph that it is on"));
        }
        match self.origin.model {
            _ if influence == self.origin.influence => Ok(self.clone()),
            Some((model, weights)) => Self::with_influence(graph, model, weights, &self.triggers, influence),
            None => Err(Error::input("a distribution of your own has no weights to multiply", "sweep only budgets")),
        }
    }

    /// Whether both are clones of one model.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.rules, &other.rules)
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
