//! Triggers files: one possible triggering set in each row.

use super::source::Input;
use super::table::{RowRef, SAVE_ALONE, Table};
use super::words::{quote, trim};
use crate::{Error, Graph, Result, Triggers};
use std::path::Path;

const COLUMNS: [&str; 3] = ["node", "probability", "sources"];

/// Reads a table with the columns `node`, `probability` and `sources`.
///
/// Each row is one possible triggering set of its node: in-neighbours joined by `|`.
pub fn read_triggers(path: &Path, graph: &Graph) -> Result<Triggers> {
    Input::file(path).read_triggers(graph)
}

impl Input<'_> {
    /// Reads triggering sets, as [`read_triggers`] does.
    pub fn read_triggers(self, graph: &Graph) -> Result<Triggers> {
        self.named(|input| read_rows(input, graph))
    }
}

fn read_rows(input: Input, graph: &Graph) -> Result<Triggers> {
    let (table, mut source) = Table::open(input, &COLUMNS, SAVE_ALONE)?;
    let [node, probability, sources] = COLUMNS.map(|name| table.column(name));
    let (node, probability, sources) = (node?, probability?, sources?);
    let mut triggers = Triggers::default();
    let is_data = |row: &RowRef| row.get(0).split('|').chain([row.get(0)]).any(|id| graph.find(trim(id)).is_some());
    table.for_each(&mut source, is_data, |row| {
        let probability = table.number(row, probability)?;
        triggers.add(graph, node_named(graph, row.get(node))?, probability, &nodes_named(graph, row.get(sources))?)
    })?;
    Ok(triggers)
}

fn node_named(graph: &Graph, id: &str) -> Result<u32> {
    let cure = "spell ids as the graph does, and join sources with |";
    graph.find(id).ok_or_else(|| Error::input(format!("the graph has no node {}", quote(id)), cure))
}

fn nodes_named(graph: &Graph, ids: &str) -> Result<Vec<u32>> {
    let parts = ids.split('|').map(trim).filter(|id| !id.is_empty());
    let nodes: Result<_> = parts.map(|id| node_named(graph, id)).collect();
    // A lone source may have a | in its name.
    nodes.or_else(|error| graph.find(ids).map(|node| vec![node]).ok_or(error))
}
