//! Matches the rows of a node table to the nodes of the graph.

use crate::graph::{IdList, Ids, looks_rounded, respell, without_guards};
use crate::input::tally::Tally;
use crate::input::words::{quote, some_of};
use crate::{Error, Graph, Result};

/// Stands for the node of a customer without contacts until all are known, and for the row of a node that has none.
const NONE: u32 = u32::MAX;

/// The rows that are kept, in their order.
#[derive(Clone, Default)]
pub(super) struct Roll {
    pub nodes: Vec<u32>,
    pub lines: Vec<u32>,
    /// The ids among them that are not in the graph.
    unlinked: IdList,
    /// The rows that are not in the graph: those that are kept, and those that are left out.
    pub kept: Tally,
    pub left_out: Tally,
}

impl Roll {
    pub fn push(&mut self, node: Option<u32>, id: &str, line: u64) {
        if node.is_none() {
            self.kept.add(line, id);
            self.unlinked.push(id);
        }
        self.nodes.push(node.unwrap_or(NONE));
        self.lines.push(line.try_into().unwrap_or(u32::MAX));
    }

    pub fn absorb(&mut self, later: Self) {
        self.nodes.extend(later.nodes);
        self.lines.extend(later.lines);
        self.unlinked.append(&later.unlinked);
        self.kept.absorb(later.kept);
        self.left_out.absorb(later.left_out);
    }

    pub fn bytes(&self) -> usize {
        2 * size_of_val(&self.nodes[..]) + self.unlinked.bytes()
    }

    /// Numbers the customers without contacts, and checks that the rows name every node once. Returns the row of each node,
    /// and the graph with those customers if there are any. `place` says where the ids are.
    pub fn finish(&mut self, graph: &Graph, place: &str) -> Result<(Vec<u32>, Option<Graph>)> {
        let bare = without_guards(&self.unlinked);
        let bare = bare.as_ref().unwrap_or(&self.unlinked);
        let ((ids, places), linked) = (Ids::sorted(respell(bare).as_ref().unwrap_or(bare)), graph.node_count() as u32);
        let unknown = self.nodes.iter_mut().filter(|node| **node == NONE);
        unknown.zip(places).for_each(|(node, place)| *node = linked + place);
        let place = |example: &str| match looks_rounded(example) {
            true => format!("{place} and saved as text, since a spreadsheet rounds long ids"),
            false => place.into(),
        };
        let mut rows = vec![NONE; linked as usize + ids.len()];
        for (row, &node) in (0..).zip(&self.nodes) {
            if let Some(first) = self.lines.get(std::mem::replace(&mut rows[node as usize], row) as usize) {
                let id = node.checked_sub(linked).map_or_else(|| graph.name(node), |place| ids.name(place));
                let cause = format!("duplicate id {}, first on line {first}", quote(&id));
                let cure = format!("keep one row for each node, {}", place(&id));
                return Err(Error::input(cause, cure).at_line(self.lines[row as usize].into()));
            }
        }
        let names = some_of((0..linked).filter(|&node| rows[node as usize] == NONE).map(|node| graph.name(node)));
        let cause = match rows.len() - self.nodes.len() {
            0 => return Ok((rows, (ids.len() > 0).then(|| graph.extended(ids)).transpose()?)),
            1 => format!("node {names} of the graph is missing from the table"),
            count => format!("{count} nodes of the graph are missing from the table: {names}"),
        };
        let strangers = if self.kept.rows > 0 { &self.kept } else { &self.left_out };
        let hint = in_words(strangers).map_or_else(String::new, |rows| format!(", spelled as in the graph: {rows}"));
        let place = place(strangers.names().next().unwrap_or(""));
        Err(Error::input(cause, format!("give every node a row, {place}{hint}")))
    }
}

pub(super) fn in_words(strangers: &Tally) -> Option<String> {
    strangers.first().map(|(line, id)| match strangers.rows {
        1 => format!("1 row is not in the graph ({id} on line {line})"),
        count => format!("{count} rows are not in the graph (the first is {id} on line {line})"),
    })
}
