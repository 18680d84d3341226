//! Tables of seed sets: one seed in each row, beside the name of its set.

use super::source::Input;
use super::table::{RowRef, SAVE_ALONE, Table};
use super::words::find_node;
use crate::graph::caseless;
use crate::output::unguarded;
use crate::{Error, Graph, Result, memory};
use std::collections::HashMap;
use std::path::Path;

const COLUMNS: [&str; 2] = ["set", "node"];

/// Reads a table with the columns `set` and `node`. It gives each set's name and seeds, in the order of their first rows.
///
/// Names that differ only in letter case are one, as those of segments are.
pub fn read_seed_sets(path: &Path, graph: &Graph) -> Result<Vec<(String, Vec<u32>)>> {
    Input::file(path).read_seed_sets(graph)
}

impl Input<'_> {
    /// Reads seed sets, as [`read_seed_sets`] does.
    pub fn read_seed_sets(self, graph: &Graph) -> Result<Vec<(String, Vec<u32>)>> {
        self.named(|input| read_rows(input, graph))
    }
}

fn read_rows(input: Input, graph: &Graph) -> Result<Vec<(String, Vec<u32>)>> {
    /// About what a set takes beside its seeds, with its result.
    const SET_BYTES: usize = 512;
    let (table, mut source) = Table::open(input, &COLUMNS, SAVE_ALONE)?;
    let (set, node) = (table.column("set")?, table.column("node")?);
    let (mut sets, mut places, mut bytes) = (Vec::<(String, Vec<u32>)>::new(), HashMap::new(), 0);
    let find = |id: &str| {
        unguarded(id).and_then(|id| graph.find(id)).map_or_else(|| find_node(graph, id, ", one in a row"), Ok)
    };
    // A set may be named `#1`.
    let is_data = |row: &RowRef| find(row.get(node)).is_ok() && row.get(0).len() > 1 && !row.get(0).starts_with("# ");
    table.for_each(&mut source, is_data, |row| {
        let (name, seed, before) = (unguarded(row.get(set)).unwrap_or(row.get(set)), find(row.get(node))?, bytes);
        if name.is_empty() {
            return Err(Error::input("the row names no set", "repeat the set's name beside each of its seeds"));
        }
        let place = *places.entry(caseless(name).into_owned()).or_insert_with(|| {
            bytes += SET_BYTES + 2 * name.len();
            sets.push((name.into(), vec![]));
            sets.len() - 1
        });
        sets[place].1.push(seed);
        bytes += 16;
        memory::require_growth(before, bytes, || "the list of seed sets".into())
    })?;
    if sets.is_empty() {
        Err(Error::input("the table lists no seed", "give a row for each seed of each set"))
    } else {
        Ok(sets)
    }
}
