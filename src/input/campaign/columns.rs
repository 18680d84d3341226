//! The columns of a node table in memory.

use super::roll::Roster;
use crate::graph::sort_ids;
use crate::input::number::is_number;
use crate::input::words::quote;
use crate::{Error, Result};
use std::borrow::Cow;
use std::collections::HashMap;
use unicode_normalization::UnicodeNormalization;

/// The segment of a node whose cell is empty.
const NO_SEGMENT: u32 = u32::MAX;

/// A column with a number for fewer than one in this many nodes is sorted. A fuller one is faster spread out.
const SPARSE_SHARE: usize = 16;

/// The memory of a segment's label, beside its letters.
const LABEL_BYTES: usize = 96;

#[derive(Default)]
pub(super) struct NodeColumns {
    pub numbers: Vec<Numbers>,
    pub segments: Vec<Segments>,
}

/// The numbers of a column that are not 0, so that many sparse columns take little memory.
#[derive(Clone, Default)]
pub(super) struct Numbers {
    nodes: Vec<u32>,
    numbers: Vec<f64>,
}

impl Numbers {
    /// Says whether the number was kept.
    pub(super) fn push(&mut self, node: u32, number: f64) -> bool {
        if number != 0.0 {
            self.nodes.push(node);
            self.numbers.push(number);
        }
        number != 0.0
    }

    /// Puts the numbers in node order, which [`Self::get`] needs, and which keeps row order out of every sum.
    pub(super) fn sort(&mut self, roster: &Roster) {
        self.nodes.iter_mut().for_each(|node| *node = roster.node(*node));
        if self.nodes.is_sorted() {
            return;
        }
        if self.len() < roster.len() / SPARSE_SHARE {
            let mut pairs: Vec<_> = self.iter().collect();
            pairs.sort_unstable_by_key(|pair| pair.0);
            (self.nodes, self.numbers) = pairs.into_iter().unzip();
        } else {
            let mut all = vec![0.0; roster.len()];
            self.iter().for_each(|(node, number)| all[node as usize] = number);
            self.nodes.clear();
            self.numbers.clear();
            for (node, number) in (0..).zip(all) {
                self.push(node, number);
            }
        }
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (u32, f64)> {
        self.nodes.iter().copied().zip(self.numbers.iter().copied())
    }

    pub(super) fn get(&self, node: u32) -> f64 {
        // Each 0 before a node moves it one slot down, so a nearly full column needs a short search.
        let zeros = self.nodes.last().map_or(0, |&last| last as usize + 1 - self.len());
        let end = self.len().min(node as usize + 1);
        let start = (node as usize).saturating_sub(zeros).min(end);
        self.nodes[start..end].binary_search(&node).map_or(0.0, |slot| self.numbers[start + slot])
    }
}

/// A column that parts the nodes into segments.
pub(super) struct Segments {
    /// Ordered like node ids.
    pub labels: Vec<String>,
    of_node: Vec<u32>,
}

impl Segments {
    /// The index in `labels` of a node's segment.
    pub(super) fn of(&self, node: u32) -> Option<u32> {
        Some(self.of_node[node as usize]).filter(|&segment| segment != NO_SEGMENT)
    }

    /// Orders `(node, rate)` by segment with a stable counting sort, and drops the nodes that are in none.
    /// Also returns where each segment starts, and their number last.
    pub(super) fn arrange(&self, rates: &[(u32, f64)]) -> (Vec<(u32, f64)>, Vec<usize>) {
        let placed = || rates.iter().filter_map(|&pair| Some((self.of(pair.0)? as usize, pair)));
        let mut starts = vec![0; self.labels.len() + 1];
        placed().for_each(|(segment, _)| starts[segment + 1] += 1);
        for segment in 0..self.labels.len() {
            starts[segment + 1] += starts[segment];
        }
        let mut arranged = vec![(0, 0.0); starts[self.labels.len()]];
        let mut next = starts.clone();
        for (segment, pair) in placed() {
            arranged[next[segment]] = pair;
            next[segment] += 1;
        }
        (arranged, starts)
    }
}

/// Numbers the labels as they come.
#[derive(Clone)]
pub(super) struct SegmentsBuilder {
    arrivals: HashMap<String, u32>,
    of_node: Vec<u32>,
}

impl SegmentsBuilder {
    pub(super) fn new(nodes: usize) -> Self {
        Self { arrivals: HashMap::new(), of_node: vec![NO_SEGMENT; nodes] }
    }

    /// `node` is as [`Roll::call`](super::roll::Roll::call) gave it. Returns about how much memory that took.
    pub(super) fn set(&mut self, node: u32, label: &str) -> usize {
        if node as usize >= self.of_node.len() {
            self.of_node.resize(node as usize + 1, NO_SEGMENT);
        }
        if label.is_empty() {
            return 0;
        }
        let label = composed(label);
        let next = self.arrivals.len() as u32;
        let segment = self.arrivals.get(&*label).copied().unwrap_or(next);
        self.of_node[node as usize] = segment;
        if segment < next {
            return 0;
        }
        let bytes = LABEL_BYTES + label.len();
        self.arrivals.insert(label.into(), next);
        bytes
    }

    pub(super) fn finish(mut self, roster: &Roster, column: &str, remarks: &mut Vec<String>) -> Result<Segments> {
        if roster.extended.is_some() {
            for (number, segment) in (0..).zip(self.of_node.clone()) {
                self.of_node[roster.node(number) as usize] = segment;
            }
        }
        let column = quote(column);
        let mut labels: Vec<_> = self.arrivals.keys().cloned().collect();
        if labels.is_empty() {
            return Err(Error::input(format!("column {column} is empty"), "fill in each node's segment"));
        }
        sort_ids(&mut labels);
        let mut ranks = vec![0; labels.len()];
        for (rank, label) in (0..).zip(&labels) {
            ranks[self.arrivals[label] as usize] = rank;
        }
        let mut blanks = 0;
        for segment in &mut self.of_node {
            match ranks.get(*segment as usize) {
                Some(&rank) => *segment = rank,
                None => blanks += 1,
            }
        }
        if blanks > 0 {
            remarks.push(format!("column {column} is empty for {blanks} of the nodes, which are in no segment"));
        }
        if let Some([first, second]) = twins(&labels).map(|twins| twins.map(quote)) {
            remarks.push(format!("column {column} has both {first} and {second}, which are two segments"));
        }
        Ok(Segments { labels, of_node: self.of_node })
    }
}

/// macOS may save an accent apart from its letter, which looks the same and must not split a segment.
pub(super) fn composed(label: &str) -> Cow<'_, str> {
    if label.is_ascii() { label.into() } else { label.nfc().collect() }
}

/// Two labels that differ only in letter case, punctuation or the width of letters, and so were probably meant as one.
fn twins(labels: &[String]) -> Option<[&str; 2]> {
    let fold = |label: &str| {
        // Signs tell grades and ranges apart, as in A+ and A-, and every mark counts in a number.
        let is_numeric = is_number(label);
        let counts = |letter: &char| is_numeric || letter.is_alphanumeric() || "+<>".contains(*letter);
        label.nfkc().filter(counts).flat_map(char::to_lowercase).collect::<String>()
    };
    let mut seen = HashMap::new();
    let mut folded = labels.iter().map(|label| (fold(label), label.as_str())).filter(|(fold, _)| !fold.is_empty());
    folded.find_map(|(fold, label)| seen.insert(fold, label).map(|first| [first, label]))
}
