//! Tells which column of a node table holds the ids, when the campaign does not say.

use crate::Graph;
use crate::input::graph::{counts_up, names_people};
use crate::input::table::Row;
use crate::input::words::{is_index_name, quote, same_name};
use std::collections::HashSet;

/// Usual names of the column of node ids.
const ID_NAMES: [&str; 3] = ["node", "node_id", "id"];

/// Ids are looked for in this many first columns.
const SEARCHED_COLUMNS: usize = 100;

/// The first rows of a node table, and what the campaign uses its columns for.
pub(super) struct IdGuess<'a> {
    pub graph: &'a Graph,
    pub names: &'a [String],
    pub rows: &'a [Row],
    pub numbers: &'a [usize],
    pub segments: &'a [usize],
    /// Whether the first column is a frame's index, which is where its ids belong.
    pub is_indexed: bool,
    /// Whether there is a campaign, whose key `id` can name another column.
    pub has_campaign: bool,
}

impl IdGuess<'_> {
    /// The column in its usual place, unless another plainly matches the graph better.
    pub(super) fn column(&self, remarks: &mut Vec<String>) -> usize {
        let usual = self.usual_column();
        let others =
            (0..self.names.len().min(SEARCHED_COLUMNS)).filter(|&other| other != usual && self.could_hold_ids(other));
        let others: Vec<_> = others.map(|other| (self.matches(other), other)).collect();
        let (own, most) = (self.matches(usual), others.iter().map(|other| other.0).max().unwrap_or(0));
        // The first rows may have many that are not in the graph, so a small lead is no proof unless it is complete.
        let is_beaten = most > own && (most >= 2 * own || most == self.graph.node_count());
        let is_numbering = !self.is_indexed && is_index_name(&self.names[usual]) && counts_up(self.rows, usual);
        let is_mere_index = most == own && own > 0 && is_numbering;
        let best = others.iter().find(|other| other.0 == most).filter(|_| is_beaten || is_mere_index);
        let (matches, column) = best.copied().unwrap_or((own, usual));

        let differs = |other| self.nodes(other).ne(self.nodes(column));
        // Row numbers match any graph of small ids, even when the rows are sorted or filtered. So they prove less.
        let enough = if is_index_name(&self.names[column]) { matches.div_ceil(2) } else { matches };
        let rival = others.iter().rev().filter(|&&(count, other)| count >= enough && differs(other));
        let rival = rival.max_by_key(|other| other.0);
        let name = quote(&self.names[column]);
        let (more, advice) = match rival.map(|&(_, rival)| quote(&self.names[rival])) {
            Some(it) => (format!(", though {it} matches the graph too"), format!("; write id = {it} to use that")),
            None if column == 0 => return column,
            None if self.is_indexed => (" and not the index".into(), format!("; id = {name} says so")),
            None => Default::default(),
        };
        let advice = if self.has_campaign { &advice } else { "" };
        remarks.push(format!("node ids are taken from the column {name}{more}{advice}"));
        column
    }

    /// The first column, unless that is the index that R and pandas add, or plainly holds no ids.
    fn usual_column(&self) -> usize {
        let named = |id_name: &str| self.names.iter().position(|name| same_name(name, id_name));
        let is_used = |column| self.numbers.contains(&column) || self.segments.contains(&column);
        // In order of preference, which settles a tie.
        let candidates: Vec<_> = if self.is_indexed {
            let holds_ids = |&column: &usize| names_ids(&self.names[column]) && self.could_hold_ids(column);
            (1..self.names.len().min(SEARCHED_COLUMNS)).filter(holds_ids).chain([0]).collect()
        } else if self.names[0].is_empty() {
            let second = (self.names.len() > 1 && !self.numbers.contains(&1)).then_some(1);
            ID_NAMES.into_iter().filter_map(named).chain(second).chain([0]).collect()
        } else if is_used(0) {
            let unused = (1..self.names.len()).filter(|&column| !is_used(column));
            [0].into_iter().chain(ID_NAMES.into_iter().filter_map(named)).chain(unused).collect()
        } else {
            [0].into_iter().chain(named("node")).collect()
        };
        candidates.into_iter().rev().max_by_key(|&column| self.matches(column)).unwrap_or(0)
    }

    /// The node that each row has in a column.
    fn nodes(&self, column: usize) -> impl Iterator<Item = Option<u32>> {
        self.rows.iter().map(move |row| self.graph.find(row.get(column)))
    }

    /// The number of distinct nodes in a column.
    fn matches(&self, column: usize) -> usize {
        self.nodes(column).flatten().collect::<HashSet<_>>().len()
    }

    /// Whether a named column that is not used for numbers has nodes, none twice, and is mostly filled.
    fn could_hold_ids(&self, column: usize) -> bool {
        let blanks = self.rows.iter().filter(|row| row.get(column).is_empty()).count();
        let found = self.nodes(column).flatten().count();
        let is_free = !self.numbers.contains(&column) && !is_index_name(&self.names[column]);
        is_free && found > 0 && found == self.matches(column) && 2 * blanks < self.rows.len()
    }
}

fn names_ids(name: &str) -> bool {
    names_people(name) || ID_NAMES.iter().any(|id_name| same_name(name, id_name))
}
