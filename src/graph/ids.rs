//! Node ids: their order, their storage and their look-up.

use super::IdList;
use super::spelling::{canonical, is_integer, whole_number};
use crate::{Error, Result};
use rayon::prelude::*;
use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The ids of all nodes. They are in [`IdOrder`] unless a variant says otherwise.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Ids {
    /// Consecutive integers.
    Range { first: u32, count: u32 },
    /// Small integers with gaps.
    Numbers(Vec<u32>),
    /// Anything else. `respelled` has the nodes whose ids are not [`canonical`], under the form that is.
    Text { ids: IdList, order: IdOrder, respelled: BTreeMap<String, u32> },
    /// Ids in an order of the caller's: each node's place in `sorted`, and the node at each place.
    Shuffled { sorted: Box<Ids>, places: Vec<u32>, nodes: Vec<u32> },
    /// The ids of a graph, and then those of the nodes that were added to it.
    Extended { first: Arc<Ids>, added: Box<Ids> },
}

impl Ids {
    /// The distinct ids in order, and the place of each of `ids` among them.
    pub(crate) fn sorted(ids: &IdList) -> (Self, Vec<u32>) {
        let order = IdOrder::of(ids.iter());
        let id = |entry: &(u64, u32)| ids.get(entry.1 as usize);
        let mut sorted: Vec<_> = (0..ids.len()).into_par_iter().map(|at| (order.key(ids.get(at)), at as u32)).collect();
        sorted.par_sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| order.compare(id(a), id(b))));
        let mut nodes = vec![0; ids.len()];
        let distinct = sorted.chunk_by(|a, b| a.0 == b.0 && id(a) == id(b)).zip(0..).map(|(equal, node)| {
            equal.iter().for_each(|entry| nodes[entry.1 as usize] = node);
            id(&equal[0])
        });
        (Self::text(distinct, order), nodes)
    }

    /// Keeps the order of `ids`, which must differ.
    pub(super) fn in_given_order(ids: &IdList) -> Result<Self> {
        let (sorted, places) = Self::sorted(ids);
        let mut nodes = vec![None; sorted.len()];
        for (node, &place) in (0..).zip(&places) {
            if let Some(first) = nodes[place as usize].replace(node) {
                let cause = format!("the nodes {first} and {node} are both named {:?}", sorted.name(place));
                return Err(Error::input(cause, "give each node a name of its own"));
            }
        }
        if places.is_sorted() {
            return Ok(sorted);
        }
        Ok(Self::Shuffled { sorted: sorted.into(), places, nodes: nodes.into_iter().flatten().collect() })
    }

    /// Stores distinct ids that are sorted in `order`. Equal ids give equal values, whatever file they come from.
    fn text<'a>(ids: impl Iterator<Item = &'a str>, order: IdOrder) -> Self {
        let ids: IdList = ids.collect();
        let plain = |id: &str| id.parse().ok().filter(|_| matches!(id.as_bytes(), [b'0'] | [b'1'..=b'9', ..]));
        if let Some(numbers) = ids.iter().map(plain).collect() {
            return Self::numbers(numbers);
        }
        let unusual = ids.iter().zip(0..).filter(|(id, _)| canonical(id) != *id);
        let respelled = unusual.map(|(id, node)| (canonical(id).into_owned(), node)).collect();
        Self::Text { ids, order, respelled }
    }

    /// Stores rising integers.
    pub(crate) fn numbers(numbers: Vec<u32>) -> Self {
        match numbers[..] {
            [first, ..] if (numbers[numbers.len() - 1] - first) as usize == numbers.len() - 1 => {
                Self::Range { first, count: numbers.len() as u32 }
            }
            _ => Self::Numbers(numbers),
        }
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Range { count, .. } => *count as usize,
            Self::Numbers(numbers) => numbers.len(),
            Self::Text { ids, .. } => ids.len(),
            Self::Extended { first, added } => first.len() + added.len(),
            Self::Shuffled { places, .. } => places.len(),
        }
    }

    pub(crate) fn name(&self, node: u32) -> Cow<'_, str> {
        let index = node as usize;
        assert!(index < self.len(), "node {node} is outside the graph");
        match self {
            Self::Range { first, .. } => (first + node).to_string().into(),
            Self::Numbers(numbers) => numbers[index].to_string().into(),
            Self::Text { ids, .. } => ids.get(index).into(),
            Self::Extended { first, added } => {
                node.checked_sub(first.len() as u32).map_or_else(|| first.name(node), |later| added.name(later))
            }
            Self::Shuffled { sorted, places, .. } => sorted.name(places[index]),
        }
    }

    pub(crate) fn find(&self, name: &str) -> Option<u32> {
        let number = || whole_number(name)?.parse::<u32>().ok();
        match self {
            Self::Range { first, count } => number()?.checked_sub(*first).filter(|node| node < count),
            Self::Numbers(numbers) => numbers.binary_search(&number()?).ok().map(|node| node as u32),
            Self::Shuffled { sorted, nodes, .. } => sorted.find(name).map(|place| nodes[place as usize]),
            Self::Extended { first, added } => {
                let later = added.find(name).map(|later| first.len() as u32 + later);
                later.filter(|&node| self.name(node) == name).or_else(|| first.find(name)).or(later)
            }
            Self::Text { order: IdOrder::Bytes, respelled, .. } => {
                let exactly = |name: &str| self.run(|id| id.cmp(name)).next();
                exactly(name).or_else(|| {
                    let usual = canonical(name);
                    respelled.get(&*usual).copied().or_else(|| exactly(&usual))
                })
            }
            Self::Text { order: IdOrder::Numeric, .. } => {
                let value = whole_number(name)?;
                let mut equal = self.run(|id| compare_values(id, &value));
                if equal.len() == 1 { equal.next() } else { equal.find(|&node| self.name(node) == name) }
            }
        }
    }

    /// The nodes whose ids `compare` calls equal.
    fn run(&self, compare: impl Fn(&str) -> Ordering) -> std::ops::Range<u32> {
        let count = self.len() as u32;
        let (mut low, mut high) = (0, count);
        while low < high {
            let middle = low.midpoint(high);
            if compare(&self.name(middle)).is_lt() { low = middle + 1 } else { high = middle }
        }
        low..(low..count).find(|&node| compare(&self.name(node)).is_ne()).unwrap_or(count)
    }

    /// The ids of all nodes, if they are held as text.
    pub(crate) fn texts(&self) -> Option<&IdList> {
        if let Self::Text { ids, .. } = self { Some(ids) } else { None }
    }

    /// Two ids that spell the same integer, such as `007` and `7`.
    pub(crate) fn look_alikes(&self) -> Option<[Cow<'_, str>; 2]> {
        let Self::Text { order: IdOrder::Numeric, .. } = self else { return None };
        let mut pairs = (1..self.len() as u32).map(|node| [self.name(node - 1), self.name(node)]);
        pairs.find(|[first, second]| compare_values(first, second).is_eq())
    }
}

/// How a set of ids is ordered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum IdOrder {
    /// By value, then by bytes: all ids are integers.
    Numeric,
    /// By bytes.
    Bytes,
}

impl IdOrder {
    /// The order of these ids.
    pub(crate) fn of<'a>(mut ids: impl Iterator<Item = &'a str>) -> Self {
        if ids.all(is_integer) { Self::Numeric } else { Self::Bytes }
    }

    pub(crate) fn compare(self, first: &str, second: &str) -> Ordering {
        match self {
            Self::Numeric => compare_values(first, second).then_with(|| first.cmp(second)),
            Self::Bytes => first.cmp(second),
        }
    }

    /// A key that never contradicts [`Self::compare`], and settles most pairs without a visit to their text.
    pub(crate) fn key(self, id: &str) -> u64 {
        match self {
            Self::Numeric => {
                let overflow = if id.starts_with('-') { i128::MIN } else { i128::MAX };
                let halved = id.parse().unwrap_or(overflow) >> 2;
                (halved + (1 << 63)).clamp(0, u64::MAX.into()) as u64
            }
            Self::Bytes => {
                let mut start = [0; 8];
                let length = id.len().min(8);
                start[..length].copy_from_slice(&id.as_bytes()[..length]);
                u64::from_be_bytes(start)
            }
        }
    }
}

/// Sorts ids as nodes are sorted: numerically when all are integers, else by bytes.
pub(crate) fn sort_ids(ids: &mut [String]) {
    let order = IdOrder::of(ids.iter().map(String::as_str));
    ids.par_sort_unstable_by(|first, second| order.compare(first, second));
}

/// Compares integers of any length.
fn compare_values(first: &str, second: &str) -> Ordering {
    fn parts(id: &str) -> (bool, (usize, &str)) {
        let digits = id.trim_start_matches(['-', '+', '0']);
        (id.starts_with('-') && !digits.is_empty(), (digits.len(), digits))
    }
    match (parts(first), parts(second)) {
        ((false, first), (false, second)) => first.cmp(&second),
        ((true, first), (true, second)) => second.cmp(&first),
        ((negative, _), _) => {
            if negative {
                Ordering::Less
            } else {
                Ordering::Greater
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sorted(ids: &str) -> String {
        let mut ids: Vec<_> = ids.split(' ').map(String::from).collect();
        sort_ids(&mut ids);
        let order = IdOrder::of(ids.iter().map(String::as_str));
        assert!(ids.is_sorted_by_key(|id| order.key(id)));
        ids.join(" ")
    }

    #[test]
    fn integers_sort_by_value_and_anything_else_by_bytes() {
        let huge = "9".repeat(50);
        assert_eq!(sorted(&format!("10 {huge} -3 7 007 -20 0 -{huge}")), format!("-{huge} -20 -3 0 007 7 10 {huge}"));
        assert_eq!(sorted("10 9 b B é"), "10 9 B b é");
    }

    #[test]
    fn an_exact_spelling_wins_and_a_value_must_be_unique() {
        let ids = Ids::text(["005", "007", "7"].into_iter(), IdOrder::Numeric);
        let found = ["5", "5.0", "007", "7", "07", "6", "x"].map(|name| ids.find(name));
        assert_eq!(found, [Some(0), Some(0), Some(1), Some(2), None, None, None]);
        assert_eq!(ids.look_alikes().unwrap(), ["007", "7"]);

        let range = Ids::Range { first: 5, count: 3 };
        assert_eq!(["007", "4", "8", "-5"].map(|name| range.find(name)), [Some(2), None, None, None]);
        assert_eq!(Ids::text(["7", "a"].into_iter(), IdOrder::Bytes).find("007"), None);
    }
}
