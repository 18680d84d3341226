//! Lists of nodes as people keep them: an id a line, one row of ids, a column of a table, or a saved result.

use super::json::Json;
use super::source::{Input, Source};
use super::table::{RowRef, SAVE_ALONE, Separator, Table};
use super::words::{count_names, find_node, is_comment, is_index_name, same_name};
use crate::{Error, Graph, Result};
use indexmap::IndexSet;
use std::path::Path;

/// Usual names of the column of ids, the surest first.
const ID_NAMES: [&str; 7] = ["node", "nodes", "node id", "seed", "seeds", "candidate", "id"];

/// Whether each line is one id is judged by this many first lines.
const SAMPLE_LINES: usize = 100;

const NAME_IT: &str = "put the name \"node\" above the ids";

/// Reads a list of nodes of `graph`, in the file's order and each once.
///
/// The file has an id a line, one row of ids, a table, or JSON: a list, or an object with the list `seeds`. In a table,
/// the ids are in the column `node`, or else in the only one that matches the graph. An unknown id is an error.
///
/// ```
/// use profitmax::{Graph, Input};
///
/// let graph = Graph::from_arcs(3, [(0, 1)])?.with_names(["Ann", "Bo", "Cy"])?;
/// let table = "rank,node\n1,Cy\n2,Ann\n";
/// assert_eq!(Input::stream("seeds", table.as_bytes()).read_nodes(&graph)?, [2, 0]);
/// # Ok::<(), profitmax::Error>(())
/// ```
pub fn read_nodes(path: &Path, graph: &Graph) -> Result<Vec<u32>> {
    Input::file(path).read_nodes(graph)
}

impl Input<'_> {
    /// Reads a list of nodes, as [`read_nodes`] does.
    pub fn read_nodes(self, graph: &Graph) -> Result<Vec<u32>> {
        self.named(|input| read(input, graph, false))
    }

    /// The same for nodes that are won for certain, which those of a saved plan are not.
    #[doc(hidden)]
    pub fn read_seeds(self, graph: &Graph) -> Result<Vec<u32>> {
        self.named(|input| read(input, graph, true))
    }
}

fn read(input: Input, graph: &Graph, refuses_plan: bool) -> Result<Vec<u32>> {
    let (mut source, mut nodes) = (input.open(&ID_NAMES, SAVE_ALONE)?, IndexSet::new());
    let mut add = |id: &str| {
        let advice = if nodes.is_empty() { " or, if this is a header, put the name \"node\" there" } else { "" };
        find_node(graph, id, advice).map(|node| _ = nodes.insert(node))
    };
    let check = |names: &[String], of_plan: [&str; 2]| {
        let cause = "this is a saved plan, whose actions win a customer only by chance";
        let error = Error::input(cause, "use `evaluate` with its campaign, or list just the nodes");
        if refuses_plan && count_names(&of_plan, names) == 2 { Err(error) } else { Ok(()) }
    };
    let first = source.text.head_lines().next().map_or("", |(_, first)| first);
    if first.starts_with(['{', '[']) && graph.find(first).is_none() {
        let json = Json::read(&mut source.text, "give a list of ids, or an object with the list \"seeds\"")?;
        let top = json.whole()?;
        let entries = json.entries(top)?;
        check(&Vec::from_iter(entries.keys().cloned()), ["actions", "plan"])?;
        for entry in json.split::<Vec<&serde_json::value::RawValue>>(entries.get("seeds").unwrap_or(&top))? {
            let id: String = serde_json::from_str(entry.get()).unwrap_or_else(|_| entry.get().into());
            add(&id).map_err(|error| error.at_line(json.line(entry)))?;
        }
    } else {
        let mut table = Table::of(&source, &ID_NAMES)?;
        table.rows.iter().take(2).try_for_each(|row| check(&row.cells, ["action", "units"]))?;
        let (column, is_id) = (settle(&mut table, &mut source, graph)?, |id: &str| graph.find(id).is_some());
        let (mut is_first, first_line) = (true, table.rows.first().map_or(0, |row| row.line));
        let is_data = |row: &RowRef| is_id(row.get(0));
        table.for_each(&mut source, is_data, |row| match column.map(|column| row.get(column)) {
            // A first id such as `#rust` passes for a comment above the rows.
            Some(id) if id.is_empty() || row.line < first_line && !is_id(id) => Ok(()),
            Some(id) => add(id),
            None => {
                // Any other word above the ids could be one that is misspelled.
                let is_name = std::mem::take(&mut is_first) && ID_NAMES.iter().any(|name| same_name(name, row.get(0)));
                let is_header = is_name && row.width() == 1 && !is_id(row.get(0));
                row.cells.iter().filter(|id| !id.is_empty() && !is_header).try_for_each(|id| add(id))
            }
        })?;
    }
    let empty = || Error::input("the file lists no node", "give one id a line");
    if nodes.is_empty() { Err(empty()) } else { Ok(Vec::from_iter(nodes)) }
}

/// Settles the table's separator and header. Returns the column of the ids, or `None` if every cell is one.
fn settle(table: &mut Table, source: &mut Source, graph: &Graph) -> Result<Option<usize>> {
    let is_id = |id: &str| graph.find(id).is_some();
    let lines = source.text.head_lines().map(|(_, line)| line).filter(|line| !is_comment(line) || is_id(line));
    let lines = Vec::from_iter(lines.take(SAMPLE_LINES));
    // An id may hold what would part the cells of a table. `1,300` is rather two ids than one.
    let is_whole_id = |line: &&&str| graph.find(line).is_some_and(|node| graph.name(node) == **line);
    let is_text = table.has_header().is_none();
    table.separator = match &lines[..] {
        _ if is_text && 2 * lines.iter().filter(is_whole_id).count() >= lines.len() => Separator::Byte(b'\t'),
        [only] if is_text && !ID_NAMES.iter().any(|name| only.starts_with(name)) => {
            let mark = b"\t;,|".iter().find(|mark| only.as_bytes().contains(mark));
            mark.map_or(Separator::Blanks, |&mark| Separator::Byte(mark))
        }
        _ if is_text && table.rows.iter().all(|row| row.width() == 1) => table.separator,
        _ => {
            if !is_text || table.looks_headed() || !table.rows[0].cells.iter().any(|cell| is_id(cell)) {
                table.take_header(source)?;
            }
            return id_column(table, graph).map(Some);
        }
    };
    Ok(None)
}

fn id_column(table: &Table, graph: &Graph) -> Result<usize> {
    let names = table.names();
    let has_nodes =
        |&column: &usize| 2 * table.below(column).filter_map(|id| graph.find(id)).count() >= table.rows.len();
    let named = ID_NAMES.iter().find_map(|wanted| names.iter().position(|name| same_name(name, wanted)));
    if let Some(column) = named.filter(|column| has_nodes(column) || !same_name(&names[*column], "id")) {
        return Ok(column);
    }
    let is_count =
        |column: &usize| names.get(*column).is_some_and(|name| is_index_name(name) || same_name(name, "rank"));
    let matching = (0..table.widest()).filter(|column| !is_count(column) && has_nodes(column));
    match (&Vec::from_iter(matching.take(2))[..], named) {
        (&[column], _) | (&[], Some(column)) => Ok(column),
        (&[], None) => Err(table.error("no column of the table has ids of the graph", NAME_IT)),
        _ => Err(table.error("several columns of the table could hold the ids", NAME_IT)),
    }
}
