//! The node table: one row for each node, of which only the columns that the campaign names are kept.

use super::columns::{NodeColumns, Numbers, SegmentsBuilder};
use crate::campaign::check_amount;
use crate::input::source::Input;
use crate::input::table::{FileTable, Header, TableRow};
use crate::input::words::{quote, same_name, some_of};
use crate::{Error, Graph, Result};
use std::collections::HashSet;

/// Usual names of the column of node ids.
const ID_NAMES: [&str; 3] = ["node", "node_id", "id"];

/// What a number stands for, which sets its range.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    Rate,
    Money,
}

impl Quantity {
    pub(super) fn check(self, number: f64, what: impl FnOnce() -> String) -> Result<f64> {
        match self {
            Self::Rate if (0.0..=1.0).contains(&number) => Ok(number),
            Self::Rate => Err(Error::input(
                format!("{} is {number}", what()),
                "a rate is a probability: give a number from 0 to 1, or a percentage with its % sign",
            )),
            Self::Money => check_amount(number, what).map(|()| number),
        }
    }
}

/// A node table whose header is read, and the columns asked of it so far.
pub(super) struct NodeTable<'a> {
    label: String,
    table: FileTable<'a>,
    header: Header,
    numbers: Vec<(usize, Quantity)>,
    segments: Vec<usize>,
}

impl<'a> NodeTable<'a> {
    /// `names` are the columns that the campaign seems to use.
    pub(super) fn open(input: Input<'a>, names: &[&str]) -> Result<Self> {
        let label = input.label();
        let (table, header) = input.named(|input| FileTable::open(input, names))?;
        Ok(Self { label, table, header, numbers: vec![], segments: vec![] })
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.header.names.iter().any(|column| column == name)
    }

    /// Asks for a column of numbers, and returns its index in [`NodeColumns::numbers`].
    pub(super) fn want_numbers(&mut self, name: &str, quantity: Quantity) -> Result<usize> {
        let column = self.column(name)?;
        Ok(index_in(&mut self.numbers, (column, quantity)))
    }

    /// Asks for a column of labels, and returns its index in [`NodeColumns::segments`].
    pub(super) fn want_segments(&mut self, name: &str) -> Result<usize> {
        let column = self.column(name)?;
        Ok(index_in(&mut self.segments, column))
    }

    fn column(&self, name: &str) -> Result<usize> {
        let path = &self.label;
        let column = self.header.find(name).map_err(|error| error.in_file(path))?;
        column.ok_or_else(|| Error::input(format!("{path} has no column {}", quote(name)), self.header.offer(name)))
    }

    /// Reads the rows.
    pub(super) fn read(mut self, graph: &Graph, notices: &mut Vec<String>) -> Result<NodeColumns> {
        let mut remarks = vec![];
        let columns = self.read_rows(graph, &mut remarks).map_err(|error| error.in_file(&self.label))?;
        notices.extend(remarks.into_iter().map(|remark| format!("{}: {remark}", self.label)));
        Ok(columns)
    }

    fn read_rows(&mut self, graph: &Graph, remarks: &mut Vec<String>) -> Result<NodeColumns> {
        let id_column = self.id_column(graph);
        if id_column > 0 {
            remarks.push(format!("node ids are taken from the column {}", quote(&self.header.names[id_column])));
        }
        let mut numbers = vec![Numbers::default(); self.numbers.len()];
        let mut segments = vec![SegmentsBuilder::new(graph.node_count()); self.segments.len()];
        let (mut roll, mut row) = (Roll::new(graph), TableRow::default());
        while self.table.read_row_keeping(&mut row, |cell| graph.find(cell).is_some())? {
            let Some(node) = roll.call(row.get(id_column), row.line)? else { continue };
            for (numbers, &(column, quantity)) in numbers.iter_mut().zip(&self.numbers) {
                let name = &self.header.names[column];
                let number = self.table.number(&row, column)?;
                let what = || format!("column {} of node {}", quote(name), quote(row.get(id_column)));
                numbers.push(node, quantity.check(number, what).map_err(|error| error.at_line(row.line))?);
            }
            for (segments, &column) in segments.iter_mut().zip(&self.segments) {
                segments.set(node, row.get(column));
            }
        }
        remarks.extend(roll.finish()?);
        remarks.extend(self.table.encoding().notice());
        numbers.iter_mut().for_each(Numbers::sort);
        let names = self.segments.iter().map(|&column| &self.header.names[column]);
        let segments = segments.into_iter().zip(names).map(|(builder, name)| builder.finish(name, remarks));
        Ok(NodeColumns { numbers, segments: segments.collect::<Result<_>>()? })
    }

    /// The first column, unless that is the index that R and pandas add, or plainly holds no ids.
    fn id_column(&self, graph: &Graph) -> usize {
        let (names, rows) = (&self.header.names, &self.table.first_rows()[1..]);
        let distinct_nodes =
            |column: usize| rows.iter().filter_map(|row| graph.find(row.get(column))).collect::<HashSet<_>>().len();
        let named = |id_name: &str| names.iter().position(|name| same_name(name, id_name));
        let holds_numbers = |column| self.numbers.iter().any(|used| used.0 == column);
        let is_used = |column| holds_numbers(column) || self.segments.contains(&column);
        // In order of preference, which settles a tie.
        let candidates: Vec<_> = if names[0].is_empty() {
            let second = (names.len() > 1 && !holds_numbers(1)).then_some(1);
            ID_NAMES.into_iter().filter_map(named).chain(second).chain([0]).collect()
        } else if is_used(0) {
            let unused = (1..names.len()).filter(|&column| !is_used(column));
            [0].into_iter().chain(ID_NAMES.into_iter().filter_map(named)).chain(unused).collect()
        } else {
            [0].into_iter().chain(named("node")).collect()
        };
        candidates.into_iter().rev().max_by_key(|&column| distinct_nodes(column)).unwrap_or(0)
    }
}

/// Checks that the rows name every node of the graph once.
struct Roll<'a> {
    graph: &'a Graph,
    /// The line of each node's row, or 0.
    lines: Vec<u32>,
    strangers: u64,
    first_stranger: Option<(String, u64)>,
}

impl<'a> Roll<'a> {
    fn new(graph: &'a Graph) -> Self {
        Self { graph, lines: vec![0; graph.node_count()], strangers: 0, first_stranger: None }
    }

    /// The node that a row is about, if the graph has it.
    fn call(&mut self, id: &str, line: u64) -> Result<Option<u32>> {
        let Some(node) = self.graph.find(id) else {
            self.strangers += 1;
            self.first_stranger.get_or_insert_with(|| (quote(id), line));
            return Ok(None);
        };
        match std::mem::replace(&mut self.lines[node as usize], line.try_into().unwrap_or(u32::MAX)) {
            0 => Ok(Some(node)),
            first => Err(Error::input(
                format!("duplicate id {}, first on line {first}", quote(id)),
                "keep one row for each node, with its id in the first column",
            )
            .at_line(line)),
        }
    }

    /// Fails if a node has no row, and returns the notice about rows that are not in the graph.
    fn finish(self) -> Result<Option<String>> {
        let missing = || (0..).zip(&self.lines).filter(|entry| *entry.1 == 0).map(|entry| self.graph.name(entry.0));
        let strangers = self.first_stranger.map(|(id, line)| match self.strangers {
            1 => format!("1 row is not in the graph ({id} on line {line})"),
            count => format!("{count} rows are not in the graph (the first is {id} on line {line})"),
        });
        let cause = match missing().count() {
            0 => return Ok(strangers.map(|strangers| format!("{strangers} and left out"))),
            1 => format!("node {} of the graph is missing from the table", some_of(missing())),
            count => format!("{count} nodes of the graph are missing from the table: {}", some_of(missing())),
        };
        let hint = strangers.map_or_else(String::new, |strangers| format!(", spelled as in the graph: {strangers}"));
        Err(Error::input(cause, format!("give every node a row, with its id in the first column{hint}")))
    }
}

fn index_in<T: PartialEq>(list: &mut Vec<T>, wanted: T) -> usize {
    list.iter().position(|item| *item == wanted).unwrap_or_else(|| {
        list.push(wanted);
        list.len() - 1
    })
}
