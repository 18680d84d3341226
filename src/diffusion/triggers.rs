//! The general triggering model: listed sets, or a caller's own distribution.

use super::compile::ROUNDED_ONE;
use super::keyed::Key;
use crate::{Error, Graph, Result};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Explicit triggering sets for some nodes. What is left of probability 1 is the empty set.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Triggers {
    nodes: BTreeMap<u32, Listed>,
}

#[derive(Debug, Clone, Default, PartialEq)]
struct Listed {
    total: f64,
    /// Kept sorted, so that the order of the calls changes no sample.
    rows: Vec<(f64, Vec<u32>)>,
}

impl Triggers {
    /// Lets `sources`, which are in-neighbours of `node`, be its triggering set with this probability.
    pub fn add(&mut self, graph: &Graph, node: u32, probability: f64, sources: &[u32]) -> Result<()> {
        check_sources(graph, node, sources)?;
        if !(0.0..=1.0).contains(&probability) {
            return Err(Error::input(
                format!("the probability {probability} is outside [0, 1]"),
                "give a number from 0 to 1",
            ));
        }
        let listed = self.nodes.entry(node).or_default();
        if listed.total + probability > ROUNDED_ONE {
            return Err(Error::input(
                format!("the probabilities of node {} sum to {:.4}", graph.name(node), listed.total + probability),
                "a node has one triggering set at a time, so let them sum to at most 1",
            ));
        }
        let mut row = (probability, sources.to_vec());
        row.1.sort_unstable();
        row.1.dedup();
        listed.total += probability;
        listed.rows.insert(listed.rows.partition_point(|other| (&other.1, other.0) < (&row.1, row.0)), row);
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    pub(super) fn rows_of(&self, node: u32) -> Option<&[(f64, Vec<u32>)]> {
        self.nodes.get(&node).map(|listed| &listed.rows[..])
    }

    /// Makes sure that the sets belong to this graph.
    pub(super) fn check(&self, graph: &Graph) -> Result<()> {
        self.nodes
            .iter()
            .try_for_each(|(&node, listed)| listed.rows.iter().try_for_each(|row| check_sources(graph, node, &row.1)))
    }
}

fn check_sources(graph: &Graph, node: u32, sources: &[u32]) -> Result<()> {
    if let Some(stray) = sources.iter().chain([&node]).find(|&&node| node as usize >= graph.node_count()) {
        return Err(Error::input(
            format!("the graph has no node number {stray}"),
            "number the nodes as the graph does",
        ));
    }
    match sources.iter().find(|source| graph.sources_of(node).binary_search(source).is_err()) {
        Some(&source) => Err(Error::input(
            format!("{} is not an in-neighbour of node {}", graph.name(source), graph.name(node)),
            "list only nodes that have an arc to it, or add that arc to the graph",
        )),
        None => Ok(()),
    }
}

/// Any distribution of triggering sets. It runs on the CPU.
///
/// A node is influenced once a member of its triggering set is. A set that holds a node that is
/// [already won](crate::Campaign::set_already_won) is drawn again, and after 256 draws goes on without such nodes.
///
/// ```
/// use profitmax::{Campaign, Dice, Diffusion, Graph, Options, Response, Triggering};
///
/// /// A third of the people listen to all their contacts, and the rest to none.
/// struct AllOrNone;
///
/// impl Triggering for AllOrNone {
///     fn draw(&self, _node: u32, _sources: &[u32], dice: &mut Dice, live: &mut [bool]) {
///         live.fill(dice.uniform() < 1.0 / 3.0);
///     }
/// }
///
/// let graph = Graph::from_arcs(3, [(0, 2), (1, 2)])?;
/// let mut campaign = Campaign::new(&graph);
/// campaign.add_action("sample", 0.5, &Response::decay(1, 1.0)?, [(0, 1.0), (1, 1.0)])?;
/// let estimate = profitmax::evaluate(&Diffusion::custom(&graph, AllOrNone), &campaign, &[1], &Options::default())?;
/// assert!((estimate.spread - 7.0 / 3.0).abs() < 0.03);
/// # Ok::<(), profitmax::Error>(())
/// ```
pub trait Triggering: Send + Sync {
    /// Draws the triggering set of `node`: sets `live[i]` when `sources[i]` is in it. `live` starts false.
    ///
    /// All randomness must come from `dice`, because a sample may be drawn again from its key.
    fn draw(&self, node: u32, sources: &[u32], dice: &mut Dice, live: &mut [bool]);
}

/// The random numbers of one node in one sample.
#[derive(Debug)]
pub struct Dice {
    key: Key,
    node: u32,
    rolls: u32,
}

impl Dice {
    /// The next number, uniform in [0, 1).
    pub fn uniform(&mut self) -> f64 {
        let [high, low] = self.key.draw(self.node, self.rolls);
        self.rolls = self.rolls.wrapping_add(1);
        (u64::from(high) << 21 | u64::from(low) >> 11) as f64 / (1u64 << 53) as f64
    }
}

/// A caller's distribution with the arcs that it chooses among.
#[derive(Clone)]
pub(crate) struct Custom {
    offsets: Vec<u32>,
    sources: Arc<Vec<u32>>,
    triggering: Arc<dyn Triggering>,
    /// Empty if no node is already won.
    is_won: Vec<bool>,
}

impl Custom {
    /// A set that still holds a won node after this many draws loses it.
    const MOST_DRAWS: usize = 256;

    pub(super) fn new(graph: &Graph, triggering: impl Triggering + 'static) -> Self {
        let (offsets, sources) = (graph.offsets().to_vec(), graph.sources().clone());
        Self { offsets, sources, triggering: Arc::new(triggering), is_won: vec![] }
    }

    /// The same distribution, given that no triggering set holds a node that is already won.
    pub(super) fn without(&self, is_won: &[bool]) -> Self {
        Self { is_won: is_won.to_vec(), ..self.clone() }
    }

    /// Appends the triggering set of `node` in the sample `key`.
    pub(super) fn draw(&self, key: Key, node: u32, picked: &mut Vec<u32>) {
        let is_won = |node: u32| self.is_won.get(node as usize) == Some(&true);
        if is_won(node) {
            return;
        }
        if let Some(own) = node.checked_sub(self.offsets.len() as u32 - 1) {
            // It is a leaf.
            return picked.push(own);
        }
        let sources = &self.sources[self.offsets[node as usize] as usize..self.offsets[node as usize + 1] as usize];
        let (mut live, mut dice) = (vec![false; sources.len()], Dice { key, node, rolls: 0 });
        for _ in 0..Self::MOST_DRAWS {
            live.fill(false);
            self.triggering.draw(node, sources, &mut dice, &mut live);
            if self.is_won.is_empty() || !sources.iter().zip(&live).any(|(&source, &live)| live && is_won(source)) {
                break;
            }
        }
        picked
            .extend(sources.iter().zip(live).filter_map(|(&source, live)| (live && !is_won(source)).then_some(source)));
    }
}
