//! Consecutive actions that share a response, held without a name or a list of nodes for each where that can be.

use super::Response;
use crate::{Error, Result};

/// A list of this many rates gets just the room that it needs, and not up to twice as much.
const LONG_LIST: usize = 1 << 18;

/// Consecutive actions with one response.
#[derive(Clone)]
pub(super) struct Group {
    /// The number of its first action in the campaign.
    pub first: usize,
    pub response: Response,
    pub members: Members,
}

/// What the actions of a group are called, and whom they reach.
#[derive(Clone)]
pub(super) enum Members {
    /// Actions with names of their own.
    Named { names: Vec<String>, rates: RateLists },
    /// An action `stem/label` for each segment.
    Segments { stem: String, labels: Vec<String>, rates: RateLists },
    /// An action `stem/id` for each node. `rates` has one entry if they are all equal, and else one for each node.
    Nodes { stem: String, rates: Vec<f64> },
    /// Actions that only the solver sees.
    Unnamed(RateLists),
}

/// For each of some actions, the nodes with a rate above 0, in rising order.
#[derive(Clone)]
pub(super) struct RateLists {
    offsets: Vec<usize>,
    nodes: Vec<u32>,
    rates: Vec<f64>,
}

impl RateLists {
    pub(super) fn new() -> Self {
        Self { offsets: vec![0], nodes: vec![], rates: vec![] }
    }

    pub(super) fn get(&self, index: usize) -> (&[u32], &[f64]) {
        let span = self.offsets[index]..self.offsets[index + 1];
        (&self.nodes[span.clone()], &self.rates[span])
    }

    /// Adds a list that needs no check.
    pub(super) fn push_sorted(&mut self, rates: impl Iterator<Item = (u32, f64)>) {
        for (node, rate) in rates {
            self.nodes.push(node);
            self.rates.push(rate);
        }
        self.offsets.push(self.nodes.len());
    }

    /// Adds the list of the action `name` in a graph of `node_count` nodes. A list that is refused leaves no trace.
    pub(super) fn push(
        &mut self,
        name: &str,
        node_count: usize,
        rates: impl IntoIterator<Item = (u32, f64)>,
    ) -> Result<()> {
        let (start, rates) = (self.nodes.len(), rates.into_iter());
        let expected = rates.size_hint().0.min(node_count);
        if expected >= LONG_LIST {
            self.nodes.reserve_exact(expected);
            self.rates.reserve_exact(expected);
        }
        for (node, rate) in rates.filter(|&(_, rate)| rate != 0.0) {
            self.nodes.push(node);
            self.rates.push(rate);
        }
        if let Err(error) = self.settle(start, name, node_count) {
            self.nodes.truncate(start);
            self.rates.truncate(start);
            return Err(error);
        }
        self.offsets.push(self.nodes.len());
        Ok(())
    }

    /// Sorts and checks the rates from `start` on.
    fn settle(&mut self, start: usize, name: &str, node_count: usize) -> Result<()> {
        let (nodes, rates) = (&mut self.nodes[start..], &mut self.rates[start..]);
        if !nodes.is_sorted() {
            let mut pairs: Vec<_> = nodes.iter().copied().zip(rates.iter().copied()).collect();
            pairs.sort_by_key(|pair| pair.0);
            for (slot, pair) in pairs.into_iter().enumerate() {
                (nodes[slot], rates[slot]) = pair;
            }
        }
        if let Some(pair) = nodes.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::input(format!("action {name:?} has two rates for node {}", pair[0]), "give one"));
        }
        if let Some(node) = nodes.last().filter(|&&node| node as usize >= node_count) {
            return Err(Error::input(
                format!("action {name:?} has a rate for node {node}"),
                format!("number the nodes from 0 to {}", node_count - 1),
            ));
        }
        rates.iter().try_for_each(|&rate| check_rate(rate, || name.into()))
    }
}

/// `name` gives the name of the action that has this rate.
pub(super) fn check_rate(rate: f64, name: impl FnOnce() -> String) -> Result<()> {
    match rate {
        0.0..=1.0 => Ok(()),
        _ => Err(Error::input(
            format!("action {:?} has the rate {rate}", name()),
            "a rate is a probability: give a number from 0 to 1",
        )),
    }
}
