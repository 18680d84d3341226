//! A column of a node table that parts the nodes into segments. Labels that differ only in letter case are one.

use crate::graph::{IdList, caseless, composed, sort_ids};
use crate::input::number::is_number;
use crate::input::words::{quote, trim, twins};
use crate::output::unguarded;
use crate::{Error, Result};
use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::HashMap;
use unicode_normalization::UnicodeNormalization;

/// The segment of a node whose cell is empty.
const NO_SEGMENT: u32 = u32::MAX;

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

    /// `of_node` has each node's place among the `spellings` of a column's cells.
    pub(super) fn new(
        spellings: &IdList,
        mut of_node: Vec<u32>,
        column: &str,
        remarks: &mut Vec<String>,
    ) -> Result<Self> {
        let (column, mut counts) = (quote(column), vec![0u32; spellings.len()]);
        of_node.iter().for_each(|&spelling| counts[spelling as usize] += 1);
        // A segment goes by its most frequent spelling, whatever the order of the rows.
        let mut usual = HashMap::new();
        for (label, &count) in spellings.iter().zip(&counts).filter(|(label, _)| !label.is_empty()) {
            let own = (Reverse(count), composed(unguarded(label).unwrap_or(label)));
            usual
                .entry(label_key(label))
                .and_modify(|best: &mut (_, Cow<str>)| *best = own.clone().min(best.clone()))
                .or_insert(own);
        }
        let mut labels = Vec::from_iter(usual.into_values().map(|(_, label)| label.into_owned()));
        if labels.is_empty() {
            return Err(Error::input(format!("column {column} is empty"), "fill in each node's segment"));
        }
        sort_ids(&mut labels);
        let places: HashMap<_, _> = labels.iter().map(|label| caseless(label)).zip(0..).collect();
        let ranks =
            Vec::from_iter(spellings.iter().map(|label| places.get(&label_key(label)).copied().unwrap_or(NO_SEGMENT)));
        of_node.iter_mut().for_each(|segment| *segment = ranks[*segment as usize]);
        if let Some((_, blanks)) = spellings.iter().zip(counts).find(|(label, _)| label.is_empty()) {
            remarks.push(format!("column {column} is empty for {blanks} of the nodes, which are in no segment"));
        }
        if let Some([first, second]) = twins(labels.iter().map(String::as_str), without_punctuation) {
            remarks.push(format!("column {column} has both {first} and {second}, which are two segments"));
        }
        Ok(Self { labels, of_node })
    }
}

/// Signs tell grades and ranges apart, as in A+ and A-, and every mark counts in a number.
fn without_punctuation(label: &str) -> String {
    let is_numeric = is_number(label);
    let counts = |letter: &char| is_numeric || letter.is_alphanumeric() || "+<>".contains(*letter);
    label.nfkc().filter(counts).flat_map(char::to_lowercase).collect()
}
