//! A column of a node table that parts the nodes into segments. Labels that differ only in letter case are one.

use super::roll::Roster;
use crate::graph::{caseless, composed, sort_ids};
use crate::input::number::is_number;
use crate::input::words::{quote, trim};
use crate::output::unguarded;
use crate::{Error, Result};
use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::HashMap;
use unicode_normalization::UnicodeNormalization;

/// The segment of a node whose cell is empty.
const NO_SEGMENT: u32 = u32::MAX;

/// The memory of a segment's label, beside its letters.
const LABEL_BYTES: usize = 96;

/// What all spellings of one label have in common.
pub(super) fn label_key(label: &str) -> Cow<'_, str> {
    caseless(unguarded(trim(label)).unwrap_or(trim(label)))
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

/// Numbers the spellings of labels as they come.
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
        let label = composed(unguarded(label).unwrap_or(label));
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
        if self.arrivals.is_empty() {
            return Err(Error::input(format!("column {column} is empty"), "fill in each node's segment"));
        }
        // A segment goes by its most frequent spelling, whatever the order of the rows.
        let mut counts = vec![0u32; self.arrivals.len()];
        self.of_node
            .iter()
            .filter(|&&arrival| arrival != NO_SEGMENT)
            .for_each(|&arrival| counts[arrival as usize] += 1);
        let mut usual = HashMap::new();
        for (label, &arrival) in &self.arrivals {
            let own = (Reverse(counts[arrival as usize]), label);
            usual.entry(label_key(label)).and_modify(|best| *best = own.min(*best)).or_insert(own);
        }
        let mut labels = Vec::from_iter(usual.into_values().map(|(_, label)| label.clone()));
        sort_ids(&mut labels);
        let places: HashMap<_, _> = labels.iter().map(|label| label_key(label)).zip(0..).collect();
        let mut ranks = vec![0; counts.len()];
        self.arrivals.iter().for_each(|(label, &arrival)| ranks[arrival as usize] = places[&label_key(label)]);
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

/// Two labels that differ only in punctuation or the width of letters, and so were probably meant as one.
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
