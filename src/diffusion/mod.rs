//! Models of influence: their integer tables, the keyed generator, and forward simulation.

mod baselines;
pub(crate) mod cascade;
mod compile;
mod conditioned;
mod downstream;
pub(crate) mod forward;
pub(crate) mod keyed;
mod leaves;
pub(crate) mod live;
mod outflow;
mod roots;
pub(crate) mod scalable;
pub(crate) mod tables;
mod triggers;
pub(crate) mod uncovered;

pub(crate) use baselines::Baselines;
pub(crate) use roots::{Roots, Strata, Turn};
pub use triggers::{Dice, Triggering, Triggers};

use crate::{Error, Graph, Result};
use compile::Scheme;
use keyed::Key;
use outflow::Outflow;
use rayon::prelude::*;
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
    /// [`Self::File`] if the graph has weights, and they are probabilities that are not all 1. Else [`Self::WeightedCascade`].
    #[default]
    Auto,
    /// 1 ÷ the target's in-degree.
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

impl Weights {
    /// What it comes to on this graph, which is never [`Self::Auto`].
    pub(crate) fn on(self, graph: &Graph) -> Self {
        let chances = || (0..graph.arc_count()).into_par_iter().map(|arc| graph.arc_chance(arc));
        match self {
            Self::Auto if graph.is_weighted() && Self::are_probabilities(chances()) => Self::File,
            Self::Auto => Self::WeightedCascade,
            chosen => chosen,
        }
    }

    /// Whether [`Self::Auto`] takes these. Weights that are all 1 only say that the arcs exist.
    pub(crate) fn are_probabilities(weights: impl ParallelIterator<Item = f64>) -> bool {
        let least = weights.map(|weight| Some(weight).filter(|weight| (0.0..=1.0).contains(weight)));
        least.try_reduce(|| 1.0, |a, b| Some(a.min(b))).is_some_and(|least| least < 1.0)
    }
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
    /// They empty the sets in which they seed a node. A forward simulation takes them as one more plan instead.
    baselines: Option<Arc<Baselines>>,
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
        let weights = weights.on(graph);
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
        Self { nodes, rules, outflow: Arc::default(), origin, triggers: Arc::default(), baselines: None }
    }

    /// The same model, in which word of mouth travels at most `hops` arcs from a seed.
    #[must_use]
    pub fn with_hops(&self, hops: u32) -> Self {
        Self { origin: Origin { hops: Some(hops), ..self.origin }, ..self.clone() }
    }

    /// The same model, given that no triggering set holds a node that is already won.
    pub(crate) fn without(&self, is_won: &[bool]) -> Self {
        let rules = match &*self.rules {
            Rules::ModelTables(tables) => Rules::ModelTables(tables.without(is_won)),
            Rules::Custom(custom) => Rules::Custom(custom.without(is_won)),
        };
        Self { rules: Arc::new(rules), outflow: Arc::default(), ..self.clone() }
    }

    /// The same model, in which a set is empty if the baselines seed any member but its root.
    pub(crate) fn with_baselines(&self, baselines: Option<Baselines>) -> Self {
        Self { baselines: baselines.map(Arc::new), ..self.clone() }
    }

    pub(crate) fn baselines(&self) -> Option<&Baselines> {
        self.baselines.as_deref()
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
            Some((model, weights)) => {
                let other = Self::with_influence(graph, model, weights, &self.triggers, influence)?;
                Ok(Self { origin: Origin { hops: self.origin.hops, ..other.origin }, ..other })
            }
            None => Err(Error::input("a distribution of your own has no weights to multiply", "sweep only budgets")),
        }
    }

    /// Whether both have the same tables, and draw the same sets from them.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.rules, &other.rules)
            && self.origin.hops == other.origin.hops
            && self.baselines == other.baselines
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
        Some(cascade::Cascade::new(
            self,
            tables,
            crate::once::get_or_make(&self.outflow, || Outflow::of(tables)).as_ref()?,
        ))
    }

    /// The nodes that reach `root` within the hops in the sample `key`, the root first, or at least `limit` of them.
    /// There are none if a baseline seed is among the others.
    ///
    /// This plain serial walk defines the sets that the tuned samplers must draw.
    pub(crate) fn reverse_reachable(&self, key: Key, root: u32, limit: usize) -> Vec<u32> {
        let (members, is_seeded) = self.walk(key, root, limit);
        if is_seeded { vec![] } else { members }
    }

    /// The members that a breadth-first walk finds, up to `limit`, and whether it ended at a baseline seed.
    pub(crate) fn walk(&self, key: Key, root: u32, limit: usize) -> (Vec<u32>, bool) {
        let (mut seen, mut members, mut first) = (HashSet::from([root]), vec![root], 0);
        let mut sources = vec![];
        for _ in 0..self.origin.hops.unwrap_or(u32::MAX) {
            let mut open = members[first..].to_vec();
            first = members.len();
            if open.is_empty() {
                break;
            }
            while let Some(node) = open.pop() {
                match &*self.rules {
                    Rules::ModelTables(tables) => tables.draw(key, node, &mut sources),
                    Rules::Custom(custom) => custom.draw(key, node, &mut sources),
                }
                for source in sources.drain(..).filter(|&source| seen.insert(source)) {
                    if source as usize >= self.nodes {
                        open.push(source);
                        continue;
                    }
                    members.push(source);
                    let is_seeded = self.baselines().is_some_and(|baselines| baselines.is_seed(key, source));
                    if is_seeded || members.len() >= limit {
                        return (members, is_seeded);
                    }
                }
            }
        }
        (members, false)
    }
}

impl std::fmt::Debug for Diffusion {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Diffusion").field("nodes", &self.nodes).finish_non_exhaustive()
    }
}
