//! Lists of nodes as people keep them: an id a line, one row of ids, a column of a table, or a saved result.

use super::plan::is_plan;
use super::source::Input;
use super::table::{Header, RowReader, SAVE_ALONE, TableReader, TableRow};
use super::text::{FileText, count_lines, read_whole};
use super::words::{is_index_name, quote, same_name, trim};
use crate::{Error, Graph, Result, memory};
use serde::Deserialize;
use serde_json::value::RawValue;
use std::path::Path;

const MAX_FILE_BYTES: u64 = 1 << 30;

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
        self.read_list(graph, false)
    }

    /// The same for nodes that are won for certain, which those of a saved plan are not.
    #[doc(hidden)]
    pub fn read_seeds(self, graph: &Graph) -> Result<Vec<u32>> {
        self.read_list(graph, true)
    }

    fn read_list(self, graph: &Graph, refuses_plan: bool) -> Result<Vec<u32>> {
        self.named(|input| {
            let file = FileText::open(input, &ID_NAMES, SAVE_ALONE)?;
            let delimiter = file.delimiter();
            let text = read_whole(file, MAX_FILE_BYTES)?;
            if refuses_plan && is_plan(&text, delimiter) {
                let cause = "this is a saved plan, whose actions win a customer only by chance";
                return Err(Error::input(cause, "use `evaluate` with its campaign, or list just the nodes"));
            }
            memory::require(graph.node_count() as u64, || "the list of nodes".into())?;
            let mut list = NodeList { graph, nodes: vec![], is_listed: vec![false; graph.node_count()] };
            list.read(&text, delimiter)?;
            if list.nodes.is_empty() {
                return Err(Error::input("the file lists no node", "give one id a line"));
            }
            Ok(list.nodes)
        })
    }
}

struct NodeList<'a> {
    graph: &'a Graph,
    nodes: Vec<u32>,
    is_listed: Vec<bool>,
}

impl NodeList<'_> {
    /// A saved table has an apostrophe before an id that a spreadsheet would take for a formula.
    fn find(&self, id: &str) -> Option<u32> {
        crate::output::unguarded(id).and_then(|id| self.graph.find(id)).or_else(|| self.graph.find(id))
    }

    fn add(&mut self, node: Option<u32>, id: &str) -> Result<()> {
        let unknown = || Error::input(format!("the graph has no node {}", quote(id)), "spell ids as the graph does");
        let node = node.ok_or_else(unknown)?;
        if !std::mem::replace(&mut self.is_listed[node as usize], true) {
            self.nodes.push(node);
        }
        Ok(())
    }

    fn add_cell(&mut self, id: &str, row: &TableRow) -> Result<()> {
        if id.is_empty() { Ok(()) } else { self.add(self.find(id), id).map_err(|error| error.at_line(row.line)) }
    }

    /// `delimiter` is that of a binary table.
    fn read(&mut self, text: &str, delimiter: Option<u8>) -> Result<()> {
        let is_id = |line: &str| self.find(line).is_some();
        let lines =
            text.lines().map(trim).filter(|line| !line.is_empty() && (!line.starts_with(['#', '%']) || is_id(line)));
        let lines: Vec<_> = lines.take(SAMPLE_LINES).collect();
        let marks = delimiter.as_ref().map_or(&b"\t;,| "[..], std::slice::from_ref);
        let mark = marks.iter().copied().find(|mark| lines.iter().any(|line| line.as_bytes().contains(mark)));
        // An id may hold what would part the cells of a table. `1,300` is rather two ids than one.
        let is_whole_id = |line: &&&str| self.find(line).is_some_and(|node| self.graph.name(node) == **line);
        match (mark, &lines[..]) {
            (_, []) => Ok(()),
            (_, [first, ..]) if first.starts_with(['{', '[']) && !is_id(first) => self.read_json(text),
            _ if 2 * lines.iter().filter(is_whole_id).count() >= lines.len() => self.read_cells(text, b'\t'),
            (Some(mark), [only]) if !ID_NAMES.iter().any(|name| only.starts_with(name)) => self.read_cells(text, mark),
            _ => {
                let table = TableReader::new(text.as_bytes(), &ID_NAMES, delimiter)?;
                let is_narrow = table.first_rows().iter().all(|row| row.width() == 1);
                if is_narrow { self.read_cells(text, table.delimiter()) } else { self.read_column(text, table) }
            }
        }
    }

    /// Every cell is an id, but for a header.
    fn read_cells(&mut self, text: &str, delimiter: u8) -> Result<()> {
        let (mut rows, mut row) = (RowReader::starting_at(text.as_bytes(), delimiter, 1), TableRow::default());
        let mut is_first = true;
        while rows.read(&mut row, |cell| self.find(cell).is_some())? {
            if row.is_comment {
                continue;
            }
            let first = row.get(0);
            if std::mem::take(&mut is_first) && row.width() == 1 && self.find(first).is_none() {
                // Any other word could be an id that is misspelled.
                if ID_NAMES.iter().any(|name| same_name(name, first)) {
                    continue;
                }
                let cure = format!("spell ids as the graph does or, if this is a header, {NAME_IT}");
                return Err(Error::input(format!("the graph has no node {}", quote(first)), cure).at_line(row.line));
            }
            row.cells().try_for_each(|id| self.add_cell(id, &row))?;
        }
        Ok(())
    }

    fn read_column(&mut self, text: &str, mut table: TableReader<&[u8]>) -> Result<()> {
        let first = &table.first_rows()[0];
        let is_headed = table.looks_headed() || first.cells().all(|cell| self.find(cell).is_none());
        let header = if is_headed { Some(table.take_header()?) } else { None };
        let column = self.id_column(header.as_ref(), &table.first_rows()[usize::from(is_headed)..])?;
        // The table would take a first id such as `#rust` for a comment above its rows.
        let (mut rows, mut row) = (RowReader::starting_at(text.as_bytes(), table.delimiter(), 1), TableRow::default());
        let first_line = table.first_rows()[0].line + u64::from(is_headed);
        while rows.read(&mut row, |cell| self.find(cell).is_some())? {
            if !row.is_comment && (row.line >= first_line || !is_headed && self.find(row.get(column)).is_some()) {
                self.add_cell(row.get(column), &row)?;
            }
        }
        Ok(())
    }

    fn id_column(&self, header: Option<&Header>, rows: &[TableRow]) -> Result<usize> {
        let names = header.map_or(&[][..], |header| &header.names);
        let has_nodes =
            |column: &usize| 2 * rows.iter().filter(|row| self.find(row.get(*column)).is_some()).count() >= rows.len();
        let named = ID_NAMES.iter().find_map(|wanted| names.iter().position(|name| same_name(name, wanted)));
        if let Some(column) = named.filter(|column| has_nodes(column) || !same_name(&names[*column], "id")) {
            return Ok(column);
        }
        let is_count =
            |column: &usize| names.get(*column).is_some_and(|name| is_index_name(name) || same_name(name, "rank"));
        let width = rows.first().map_or(0, TableRow::width);
        let matching: Vec<_> = (0..width).filter(|column| !is_count(column) && has_nodes(column)).take(2).collect();
        let cause = match (&matching[..], named) {
            (&[column], _) | (&[], Some(column)) => return Ok(column),
            (&[], None) => "no column of the table has ids of the graph",
            _ => "several columns of the table could hold the ids",
        };
        let line = header.map(|header| header.line).or(rows.first().map(|row| row.line));
        Err(Error::input(cause, NAME_IT).at_line(line.unwrap_or(1)))
    }

    fn read_json(&mut self, text: &str) -> Result<()> {
        #[derive(Deserialize)]
        struct Seeds<'a> {
            #[serde(borrow)]
            seeds: Vec<&'a RawValue>,
        }
        // An entry takes two bytes or more, and a list may have twice the room that it needs.
        memory::require((text.len() * size_of::<&RawValue>()) as u64, || "the list of nodes".into())?;
        let json = text.trim_end();
        let list = if trim(json).starts_with('[') {
            serde_json::from_str(json)
        } else {
            serde_json::from_str(json).map(|Seeds { seeds }| seeds)
        };
        let entries: Vec<&RawValue> = list.map_err(|error| {
            Error::input("the JSON is no list of ids", "give a list, or an object with the list \"seeds\"")
                .at_line(error.line() as u64)
        })?;
        for entry in entries.into_iter().map(RawValue::get) {
            let id: String = serde_json::from_str(entry).unwrap_or_else(|_| entry.into());
            let before = &text.as_bytes()[..entry.as_ptr().addr() - text.as_ptr().addr()];
            self.add(self.graph.find(&id), &id).map_err(|error| error.at_line(count_lines(before) + 1))?;
        }
        Ok(())
    }
}
