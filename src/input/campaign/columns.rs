//! The columns of a node table in memory.

use super::segments::Segments;
use crate::NodeAttributes;

/// A column with a number for fewer than one in this many nodes is sorted. A fuller one is faster spread out.
const SPARSE_SHARE: usize = 16;

#[derive(Default)]
pub(super) struct NodeColumns {
    pub numbers: Vec<Numbers>,
    pub segments: Vec<Segments>,
    pub attributes: Option<NodeAttributes>,
}

/// The numbers of a column that are not 0, so that many sparse columns take little memory.
#[derive(Clone, Default)]
pub(super) struct Numbers {
    /// Until they are sorted, these are rows.
    nodes: Vec<u32>,
    numbers: Vec<f64>,
}

impl Numbers {
    #[inline]
    pub(super) fn push(&mut self, node: u32, number: f64) {
        if number != 0.0 {
            self.nodes.push(node);
            self.numbers.push(number);
        }
    }

    /// Appends those of later rows, which are counted from `first`.
    pub(super) fn absorb(&mut self, later: Self, first: u32) {
        self.nodes.extend(later.nodes.iter().map(|row| first + row));
        self.numbers.extend(later.numbers);
    }

    /// Puts the numbers in node order, which [`Self::get`] needs, and which keeps row order out of every sum. `nodes` has
    /// that of each row.
    pub(super) fn sort(&mut self, nodes: &[u32]) {
        self.nodes.iter_mut().for_each(|row| *row = nodes[*row as usize]);
        if self.nodes.is_sorted() {
            return;
        }
        if self.len() < nodes.len() / SPARSE_SHARE {
            let mut pairs: Vec<_> = self.iter().collect();
            pairs.sort_unstable_by_key(|pair| pair.0);
            (self.nodes, self.numbers) = pairs.into_iter().unzip();
        } else {
            let mut all = vec![0.0; nodes.len()];
            self.iter().for_each(|(node, number)| all[node as usize] = number);
            (self.nodes, self.numbers) = (0..).zip(all).filter(|pair| pair.1 != 0.0).unzip();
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
