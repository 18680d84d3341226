//! Triggers files: one possible triggering set in each row.

use super::source::Input;
use super::table::{RowRef, SAVE_ALONE, Table};
use super::words::{find_node, trim};
use crate::{Graph, Result, Triggers};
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
        triggers.add(graph, find_node(graph, row.get(node), "")?, probability, &nodes_named(graph, row.get(sources))?)
    })?;
    Ok(triggers)
}

fn nodes_named(graph: &Graph, ids: &str) -> Result<Vec<u32>> {
    let parts = ids.split('|').map(trim).filter(|id| !id.is_empty());
    let nodes: Result<_> = parts.map(|id| find_node(graph, id, ", and join sources with |")).collect();
    // A lone source may have a | in its name.
    nodes.or_else(|error| graph.find(ids).map(|node| vec![node]).ok_or(error))
}
