//! Matches the rows of a node table to the nodes of the graph.

use crate::graph::{IdList, IdRegistry, Ids, looks_rounded, respell, without_guards};
use crate::input::table::TableRow;
use crate::input::words::{is_total, quote, some_of, stands_for_nobody};
use crate::{Error, Graph, Result, memory};

/// Checks that the rows name every node of the graph once.
pub(super) struct Roll<'a> {
    graph: &'a Graph,
    /// The name of the column of ids, and whether the table has others.
    column: String,
    is_wide: bool,
    /// Finds ids that are text several times faster than the graph's own search does.
    registry: Option<IdRegistry>,
    /// The line of each node's row, or 0, and then that of each unlinked customer.
    lines: Vec<u32>,
    /// The ids that are not in the graph, in the order of their rows, if they are kept.
    unlinked: Option<IdList>,
    /// Whether the campaign leaves it to the default to keep them.
    is_default: bool,
    /// The rows that are not in the graph: those that are kept, and those that are left out.
    kept: Strangers,
    left_out: Strangers,
}

/// Some rows that are not in the graph.
#[derive(Default)]
struct Strangers {
    count: u64,
    /// The id and the line of the first.
    first: Option<(String, u64)>,
}

impl Strangers {
    fn add(&mut self, id: &str, line: u64) {
        self.count += 1;
        self.first.get_or_insert_with(|| (id.into(), line));
    }

    fn in_words(&self) -> Option<String> {
        self.first.as_ref().map(|(id, line)| match self.count {
            1 => format!("1 row is not in the graph ({} on line {line})", quote(id)),
            count => format!("{count} rows are not in the graph (the first is {} on line {line})", quote(id)),
        })
    }
}

/// The nodes, once all rows are read.
pub(super) struct Roster {
    /// The graph with the unlinked customers, if any are kept.
    pub extended: Option<Graph>,
    /// The number of nodes in the graph as it was.
    linked: u32,
    /// The place of each unlinked customer among them all, in the order of their rows.
    places: Vec<u32>,
}

impl Roster {
    pub(super) fn len(&self) -> usize {
        self.linked as usize + self.places.len()
    }

    /// The node for a number that [`Roll::call`] gave.
    pub(super) fn node(&self, number: u32) -> u32 {
        number.checked_sub(self.linked).map_or(number, |arrival| self.linked + self.places[arrival as usize])
    }
}

impl<'a> Roll<'a> {
    pub(super) fn new(
        graph: &'a Graph,
        names: &[String],
        id_column: usize,
        keeps_unlinked: Option<bool>,
    ) -> Result<Self> {
        Ok(Self {
            graph,
            column: names[id_column].clone(),
            is_wide: names.len() > 1,
            registry: graph.ids().texts().map(IdRegistry::of).transpose()?,
            lines: vec![0; graph.node_count()],
            unlinked: (keeps_unlinked != Some(false)).then(IdList::default),
            is_default: keeps_unlinked.is_none(),
            kept: Strangers::default(),
            left_out: Strangers::default(),
        })
    }

    /// The node of each id that the graph has.
    pub(super) fn find_all(&self, ids: &IdList) -> Vec<Option<u32>> {
        let mut exact = self.registry.iter().flat_map(|registry| registry.find_texts(ids));
        ids.iter().map(|id| exact.next().flatten().or_else(|| self.graph.find(id))).collect()
    }

    /// The number of a row's node, unless the row is left out. `known` is that node, if the graph has it.
    pub(super) fn call(&mut self, row: &TableRow, id_column: usize, known: Option<u32>) -> Result<Option<u32>> {
        let (id, line) = (row.get(id_column), row.line.try_into().unwrap_or(u32::MAX));
        let is_remark = || self.is_wide && row.width() == 1 && row.get(0).contains(' ');
        let is_nobody = || {
            stands_for_nobody(id) == Some(true)
                || is_total(id)
                || is_total(row.get(0))
                || is_remark()
                || id == self.column
        };
        let is_nobody = known.is_none() && is_nobody();
        match (known, &mut self.unlinked) {
            (Some(node), _) => match std::mem::replace(&mut self.lines[node as usize], line) {
                0 => Ok(Some(node)),
                first => Err(self.duplicate(id, [first, line])),
            },
            (None, Some(unlinked)) if !is_nobody => {
                self.kept.add(id, row.line);
                let before = unlinked.bytes();
                unlinked.push(id);
                memory::require_growth(before, unlinked.bytes(), || "holding the unlinked customers".into())?;
                self.lines.push(line);
                Ok(Some(self.lines.len() as u32 - 1))
            }
            (None, _) => {
                self.left_out.add(id, row.line);
                Ok(None)
            }
        }
    }

    fn duplicate(&self, id: &str, [first, line]: [u32; 2]) -> Error {
        let cure = format!("keep one row for each node, {}", self.where_ids_are(id));
        Error::input(format!("duplicate id {}, first on line {first}", quote(id)), cure).at_line(line.into())
    }

    /// The end of a cure, for a table that has the id `example`.
    fn where_ids_are(&self, example: &str) -> String {
        let rounded =
            if looks_rounded(example) { " and saved as text, since a spreadsheet rounds long ids" } else { "" };
        format!("with its id in the column {} (id = \"…\" in the campaign names another){rounded}", quote(&self.column))
    }

    /// Fails if a node has no row, and remarks on the rows that are not in the graph.
    pub(super) fn finish(self, remarks: &mut Vec<String>) -> Result<Roster> {
        self.refuse_missing()?;
        remarks.extend(self.left_out.in_words().map(|rows| format!("{rows} and left out")));
        remarks.extend(self.kept.in_words().filter(|_| self.is_default).map(|rows| {
            format!("{rows} and taken as customers without contacts; keep_unlinked = false leaves them out")
        }));

        let linked = self.graph.node_count();
        let Some(unlinked) = self.unlinked.as_ref().filter(|unlinked| unlinked.len() > 0) else {
            return Ok(Roster { extended: None, linked: linked as u32, places: vec![] });
        };
        let bare = without_guards(unlinked);
        let bare = bare.as_ref().unwrap_or(unlinked);
        let (ids, places) = Ids::sorted(respell(bare).as_ref().unwrap_or(bare));
        let mut lines = vec![0; ids.len()];
        for ((id, &place), &line) in unlinked.iter().zip(&places).zip(&self.lines[linked..]) {
            if let first @ 1.. = std::mem::replace(&mut lines[place as usize], line) {
                return Err(self.duplicate(id, [first, line]));
            }
        }
        Ok(Roster { extended: Some(self.graph.extended(ids)?), linked: linked as u32, places })
    }

    fn refuse_missing(&self) -> Result<()> {
        let missing = || (0..).zip(&self.lines).filter(|entry| *entry.1 == 0).map(|entry| entry.0);
        let names = || some_of(missing().map(|node| self.graph.name(node)));
        let cause = match missing().count() {
            0 => return Ok(()),
            1 => format!("node {} of the graph is missing from the table", names()),
            count => format!("{count} nodes of the graph are missing from the table: {}", names()),
        };
        let strangers = if self.kept.count > 0 { &self.kept } else { &self.left_out };
        let place = self.where_ids_are(strangers.first.as_ref().map_or("", |stranger| &stranger.0));
        let hint = strangers
            .in_words()
            .map_or_else(String::new, |strangers| format!(", spelled as in the graph: {strangers}"));
        Err(Error::input(cause, format!("give every node a row, {place}{hint}")))
    }
}
