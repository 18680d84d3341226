//! Lists of nodes as people keep them: an id a line, one row of ids, a column of a table, or a saved result.

use super::json::Json;
use super::source::{Input, Source};
use super::table::{SAVE_ALONE, Separator, Table};
use super::words::{count_names, is_comment, is_index_name, quote, same_name};
use crate::{Error, Graph, Result};
use fixedbitset::FixedBitSet;
use serde_json::value::RawValue;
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
    const LISTS: &str = "give a list, or an object with the list \"seeds\"";
    let (mut source, mut nodes, mut listed) =
        (input.open(&ID_NAMES, SAVE_ALONE)?, vec![], FixedBitSet::with_capacity(graph.node_count()));
    let mut add = |id: &str| -> Result<()> {
        let cure = || {
            format!(
                "spell ids as the graph does{}",
                if nodes.is_empty() { format!(" or, if this is a header, {NAME_IT}") } else { "".into() }
            )
        };
        let node =
            graph.find(id).ok_or_else(|| Error::input(format!("the graph has no node {}", quote(id)), cure()))?;
        nodes.extend((!listed.put(node as usize)).then_some(node));
        Ok(())
    };
    let check = |names: &[String], of_plan: [&str; 2]| match refuses_plan && count_names(&of_plan, names) == 2 {
        true => Err(Error::input(
            "this is a saved plan, whose actions win a customer only by chance",
            "use `evaluate` with its campaign, or list just the nodes",
        )),
        false => Ok(()),
    };
    if source
        .text
        .head_lines()
        .next()
        .is_some_and(|(_, first)| first.starts_with(['{', '[']) && graph.find(first).is_none())
    {
        let json = Json::read(&mut source.text, LISTS)?;
        let top: &RawValue = json.whole()?;
        let (keys, values): (Vec<_>, Vec<_>) = json.entries(top)?.into_iter().unzip();
        check(&keys, ["actions", "plan"])?;
        let list = keys.iter().position(|key| key == "seeds").map_or(top, |seeds| values[seeds]);
        if !list.get().starts_with('[') {
            return Err(Error::input("the JSON is no list of ids", LISTS).at_line(json.line(list)));
        }
        for entry in json.elements(list)? {
            let id: String = serde_json::from_str(entry.get()).unwrap_or_else(|_| entry.get().into());
            add(&id).map_err(|error| error.at_line(json.line(entry)))?;
        }
    } else {
        let table = Table::of(&source, &ID_NAMES)?;
        table.rows.iter().take(2).try_for_each(|row| check(&row.cells, ["action", "units"]))?;
        read_table(&mut source, table, graph, add)?;
    }
    if nodes.is_empty() { Err(Error::input("the file lists no node", "give one id a line")) } else { Ok(nodes) }
}

fn read_table(
    source: &mut Source,
    mut table: Table,
    graph: &Graph,
    mut add: impl FnMut(&str) -> Result<()>,
) -> Result<()> {
    let is_id = |id: &str| graph.find(id).is_some();
    let lines = source.text.head_lines().map(|(_, line)| line).filter(|line| !is_comment(line) || is_id(line));
    let lines = Vec::from_iter(lines.take(SAMPLE_LINES));
    // An id may hold what would part the cells of a table. `1,300` is rather two ids than one.
    let is_whole_id = |line: &&&str| graph.find(line).is_some_and(|node| graph.name(node) == **line);
    let loose = match &lines[..] {
        _ if table.has_header().is_some() => None,
        _ if 2 * lines.iter().filter(is_whole_id).count() >= lines.len() => Some(Separator::Byte(b'\t')),
        [only] if !ID_NAMES.iter().any(|name| only.starts_with(name)) => Some(
            b"\t;,|"
                .iter()
                .find(|mark| only.as_bytes().contains(mark))
                .map_or(Separator::Blanks, |&it| Separator::Byte(it)),
        ),
        _ => table.rows.iter().all(|row| row.width() == 1).then_some(table.separator),
    };
    if let Some(separator) = loose {
        // Every cell is an id, but for a header. Any other word could be an id that is misspelled.
        let (mut is_first, mut table) = (true, Table::default());
        table.separator = separator;
        return table.for_each(
            source,
            |row| is_id(row.get(0)),
            |row| {
                let is_name = std::mem::take(&mut is_first) && ID_NAMES.iter().any(|name| same_name(name, row.get(0)));
                let is_header = is_name && row.width() == 1 && !is_id(row.get(0));
                row.cells.iter().filter(|id| !id.is_empty() && !is_header).try_for_each(|id| add(id))
            },
        );
    }
    let is_nameless =
        |table: &Table| table.rows.first().is_some_and(|first| first.cells.iter().any(|cell| is_id(cell)));
    if table.has_header() == Some(true) || table.looks_headed() || !is_nameless(&table) {
        table.take_header(source)?;
    }
    // A first id such as `#rust` passes for a comment above the rows.
    let (column, first_line) = (id_column(&table, graph)?, table.rows.first().map_or(0, |row| row.line));
    table.for_each(
        source,
        |row| is_id(row.get(0)),
        |row| match row.get(column) {
            id if id.is_empty() || row.line < first_line && !is_id(id) => Ok(()),
            id => add(id),
        },
    )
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
