//! The node table: one row for each node, of which only the columns that are asked for are kept. It is read on all threads.

use super::amounts::{Points, refuse_percentage};
use super::attributes::attribute;
use super::columns::{NodeColumns, Numbers};
use super::id_column::IdGuess;
use super::roll::{Roll, in_words};
use super::segments::Segments;
use crate::campaign::{RATE_BYTES, check_amount};
use crate::graph::{IdList, IdRegistry};
use crate::input::number::{is_number, is_point_doubtful};
use crate::input::source::{Input, Kind, Source};
use crate::input::table::{RowRef, Rows, SAVE_ALONE, Table};
use crate::input::words::{is_index_name, is_missing, quote, truth};
use crate::{Error, Graph, NodeAttributes, Result, memory};
use indexmap::IndexSet;
use rayon::prelude::*;

/// The ids of up to this many rows are looked up together, so that their cache misses overlap.
const GROUP_ROWS: usize = 128;

/// Every whole number up to this is exact as a float.
const MAX_COUNT: f64 = 1e15;

const YES_OR_NO: &str = "give yes or no, true or false, or 1 or 0";

/// What a number stands for, which sets its range.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Quantity {
    Rate,
    Baseline,
    Money,
    /// Whole units or actions.
    Count,
    /// 1 for yes, and 0 for no.
    Truth,
}

impl Quantity {
    /// Whether yes and no stand for 1 and 0.
    fn has_words(self) -> bool {
        matches!(self, Self::Truth | Self::Count)
    }

    #[inline]
    pub(super) fn check(self, number: f64, what: impl FnOnce() -> String) -> Result<f64> {
        let cure = match self {
            Self::Money => return check_amount(number, what).map(|()| number),
            Self::Rate | Self::Baseline if (0.0..=1.0).contains(&number) => return Ok(number),
            Self::Count if (0.0..=MAX_COUNT).contains(&number) && number.fract() == 0.0 => return Ok(number),
            Self::Truth if number == 0.0 || number == 1.0 => return Ok(number),
            Self::Rate => "a rate is a probability: give a number from 0 to 1, or a percentage with its % sign",
            Self::Baseline => "a baseline is a probability: give a number from 0 to 1, or a percentage with its % sign",
            Self::Count => "give a whole number from 0 to 1e15",
            Self::Truth => YES_OR_NO,
        };
        Err(Error::input(format!("{} is {number}", what()), cure))
    }
}

/// A node table whose header is read, and the columns asked of it so far.
#[derive(Default)]
pub(super) struct NodeTable<'a> {
    label: String,
    table: Table,
    source: Option<Source<'a>>,
    numbers: IndexSet<(usize, Quantity)>,
    segments: IndexSet<usize>,
    /// Whether it is read for a campaign, whose keys messages may then speak of.
    has_campaign: bool,
    /// The column of node ids, and whether to keep customers without contacts, if the campaign says.
    pub id_column: Option<usize>,
    pub keeps_unlinked: Option<bool>,
    /// Whether every column is asked for, as [`NodeColumns::attributes`].
    pub keeps_attributes: bool,
}

impl<'a> NodeTable<'a> {
    /// `names` are the columns that seem to be used.
    pub(super) fn open(input: Input<'a>, names: &[&str], has_campaign: bool) -> Result<Self> {
        let cure = if has_campaign { "name one in the campaign, as in sheet = \"Customers\"" } else { SAVE_ALONE };
        let (label, (table, source)) = (input.label(), input.named(|input| Table::open(input, names, cure))?);
        Ok(Self { label, table, source: Some(source), has_campaign, ..Self::default() })
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.table.names().iter().any(|column| column == name)
    }

    /// Asks for a column of numbers, and returns its index in [`NodeColumns::numbers`].
    pub(super) fn want_numbers(&mut self, name: &str, quantity: Quantity) -> Result<usize> {
        self.column(name).map(|column| self.numbers.insert_full((column, quantity)).0)
    }

    /// Asks for a column of labels, and returns its index in [`NodeColumns::segments`].
    pub(super) fn want_segments(&mut self, name: &str) -> Result<usize> {
        self.column(name).map(|column| self.segments.insert_full(column).0)
    }

    pub(super) fn column(&self, name: &str) -> Result<usize> {
        let path = &self.label;
        let column = self.table.find(name).map_err(|error| error.in_file(path))?;
        column.ok_or_else(|| Error::input(format!("{path} has no column {}", quote(name)), self.table.offer(name)))
    }

    /// Reads the rows. Also returns the graph with the customers that only the table has, if it keeps any.
    ///
    /// `row_nodes` has the node of each row of a frame, as far as the caller knows them.
    pub(super) fn read(
        mut self,
        graph: &Graph,
        row_nodes: &[Option<u32>],
        notices: &mut Vec<String>,
    ) -> Result<(NodeColumns, Option<Graph>)> {
        let (mut source, mut remarks) = (self.source.take().expect("it is open"), vec![]);
        let read = self.read_rows(&mut source, graph, row_nodes, &mut remarks);
        let read = read.map_err(|error| error.noting(source.notices()).in_file(&self.label))?;
        notices.extend(remarks.iter().chain(&source.notices()).map(|remark| format!("{}: {remark}", self.label)));
        Ok(read)
    }

    fn read_rows(
        &self,
        source: &mut Source,
        graph: &Graph,
        row_nodes: &[Option<u32>],
        remarks: &mut Vec<String>,
    ) -> Result<(NodeColumns, Option<Graph>)> {
        let (names, rows, has_campaign) = (self.table.names(), &self.table.rows, self.has_campaign);
        let numbers = &Vec::from_iter(self.numbers.iter().map(|used| used.0));
        let segments = &Vec::from_iter(self.segments.iter().copied());
        let is_indexed = matches!(self.table.kind, Kind::Frame { .. }) && is_index_name(&names[0]);
        let guess = IdGuess { graph, names, rows, numbers, segments, is_indexed, has_campaign };
        let id_column = self.id_column.unwrap_or_else(|| guess.column(remarks));
        // Words may stand for some numbers, and a first cell may mark a row of totals.
        let texts =
            (0..names.len()).filter(|_| self.keeps_attributes).chain([id_column]).chain(segments.iter().copied());
        let numbers = self.numbers.iter().map(|used| (used.0, !used.1.has_words())).chain([(0, true)]);
        source.needed = texts.map(|column| (column, false)).chain(numbers).collect();

        // A registry finds ids that are text several times faster than the graph's own search does.
        let registry = graph.ids().texts().map(IdRegistry::of).transpose()?;
        let segments = Vec::from_iter(self.segments.iter().map(|&column| (column, IdRegistry::new())));
        let (table, numbers, keeps_unlinked) = (&self.table, &self.numbers, self.keeps_unlinked != Some(false));
        let reader = Reader { table, numbers, segments, graph, registry, id_column, row_nodes, keeps_unlinked };
        let texts = vec![IdList::default(); if self.keeps_attributes { table.names().len() } else { 0 }];
        let (numbers, labels) = (vec![Default::default(); numbers.len()], vec![vec![]; self.segments.len()]);
        let empty = Part { roll: Roll::default(), numbers, labels, texts };
        let mut all = empty.clone();
        table.map_blocks(source, || (), |(), rows, part| reader.read(rows, part, &empty), |part| all.absorb(part)).1?;

        let (Part { mut roll, mut numbers, labels, texts }, names) = (all, self.table.names());
        let another = if has_campaign { " (id = \"…\" in the campaign names another)" } else { "" };
        let place = format!("with its id in the column {}{another}", quote(&names[id_column]));
        let (rows, extended) = roll.finish(graph, &place)?;
        remarks.extend(in_words(&roll.left_out).map(|rows| format!("{rows} and left out")));
        let advice = if has_campaign { "; keep_unlinked = false leaves them out" } else { "" };
        let kept = in_words(&roll.kept).filter(|_| self.keeps_unlinked.is_none());
        remarks.extend(kept.map(|rows| format!("{rows} and taken as customers without contacts{advice}")));

        // The numbers of a workbook or a Parquet table were never typed.
        let mut cells = self.table.rows.iter().flat_map(|row| &row.cells);
        let shows_decimals =
            self.table.kind != Kind::Text || cells.any(|it| is_point_doubtful(it) == Some(false) && is_number(it));
        for ((_, points), used) in numbers.iter().zip(&self.numbers) {
            points.check(&names[used.0], shows_decimals)?;
        }
        numbers.par_iter_mut().for_each(|(numbers, _)| numbers.sort(&roll.nodes));
        let segments = reader.segments.into_iter().zip(labels).map(|((column, spellings), labels)| {
            let of_node = rows.par_iter().map(|&row| labels[row as usize]).collect();
            Segments::new(&spellings.into_list(), of_node, &names[column], remarks)
        });
        let segments = segments.collect::<Result<_>>()?;
        let columns =
            texts.par_iter().enumerate().map(|(column, cells)| attribute(table, column, cells, &roll.lines, &rows));
        let attributes =
            NodeAttributes { source: self.label.clone(), columns: columns.collect(), id_column, rows: roll.nodes };
        let (numbers, attributes) =
            (numbers.into_iter().map(|it| it.0).collect(), self.keeps_attributes.then_some(attributes));
        Ok((NodeColumns { numbers, segments, attributes }, extended))
    }
}

/// The columns of some rows.
#[derive(Clone, Default)]
struct Part {
    roll: Roll,
    numbers: Vec<(Numbers, Points)>,
    /// For each column of segments, the number of each row's cell in its registry.
    labels: Vec<Vec<u32>>,
    texts: Vec<IdList>,
}

impl Part {
    fn absorb(&mut self, later: Self) -> Result<()> {
        let before = self.bytes();
        for ((numbers, points), later) in self.numbers.iter_mut().zip(later.numbers) {
            numbers.absorb(later.0, self.roll.nodes.len() as u32);
            points.absorb(later.1);
        }
        self.labels.iter_mut().zip(later.labels).for_each(|(labels, later)| labels.extend(later));
        self.texts.iter_mut().zip(later.texts).for_each(|(texts, later)| texts.append(&later));
        self.roll.absorb(later.roll);
        memory::require_growth(before, self.bytes(), || "holding the node table".into())
    }

    fn bytes(&self) -> usize {
        let numbers = self.numbers.iter().map(|(numbers, _)| numbers.len() * RATE_BYTES as usize);
        let labels = self.labels.iter().map(|labels| size_of_val(&labels[..]));
        self.roll.bytes() + numbers.chain(labels).chain(self.texts.iter().map(IdList::bytes)).sum::<usize>()
    }
}

/// What the threads share.
struct Reader<'a> {
    table: &'a Table,
    numbers: &'a IndexSet<(usize, Quantity)>,
    segments: Vec<(usize, IdRegistry)>,
    graph: &'a Graph,
    registry: Option<IdRegistry>,
    id_column: usize,
    row_nodes: &'a [Option<u32>],
    keeps_unlinked: bool,
}

impl Reader<'_> {
    fn read(&self, mut rows: Rows, part: &mut Part, empty: &Part) -> Result<()> {
        part.clone_from(empty);
        let mut group = vec![RowRef::default(); if self.registry.is_some() { GROUP_ROWS } else { 1 }];
        let (mut ids, mut labels) = (IdList::default(), vec![IdList::default(); self.segments.len()]);
        let (first_line, mut outcome) = (self.table.header.as_ref().map_or(0, |header| header.line) + 1, Ok(true));
        while outcome? {
            // The rows before a damaged one may have an earlier mistake.
            let mut count = 0;
            outcome = Ok(true);
            while count < group.len() && matches!(outcome, Ok(true)) {
                outcome = rows.read(&mut group[count]);
                count += usize::from(matches!(outcome, Ok(true)));
            }
            let mut exact = self.registry.as_ref().map(|registry| {
                ids.clear();
                group[..count].iter().for_each(|row| ids.push(row.get(self.id_column)));
                registry.find_texts(&ids)
            });
            for row in &group[..count] {
                let (id, exact) = (row.get(self.id_column), exact.as_mut().and_then(Iterator::next).flatten());
                if row.is_marked && self.graph.find(row.get(0)).is_none() {
                    continue;
                }
                self.table.check_width(row)?;
                let told = self.row_nodes.get((row.line - first_line) as usize).copied().flatten();
                let node = told.or(exact).or_else(|| self.graph.find(id));
                let is_nobody = || id.is_empty() || is_missing(id) || self.table.is_aside(row, self.id_column);
                if node.is_none() && (!self.keeps_unlinked || is_nobody()) {
                    part.roll.left_out.add(row.line, id);
                    continue;
                }
                self.keep_numbers(row, part).map_err(|error| error.at_line(row.line))?;
                labels.iter_mut().zip(&self.segments).for_each(|(labels, used)| labels.push(row.get(used.0)));
                part.texts.iter_mut().enumerate().for_each(|(column, texts)| texts.push(row.get(column)));
                part.roll.push(node, id, row.line);
            }
        }
        let numbered = labels.iter().zip(&self.segments).map(|(labels, used)| used.1.number_texts(labels));
        numbered.collect::<Result<_>>().map(|labels| part.labels = labels)
    }

    fn keep_numbers(&self, row: &RowRef, part: &mut Part) -> Result<()> {
        for ((numbers, points), &(column, quantity)) in part.numbers.iter_mut().zip(self.numbers) {
            let what = || format!("{} of node {}", self.table.label(column), quote(row.get(self.id_column)));
            let cell = row.get(column);
            let number = match quantity {
                _ if quantity.has_words() && truth(cell).is_some() => f64::from(truth(cell) == Some(true)),
                Quantity::Truth if !is_number(cell) => {
                    return Err(Error::input(format!("{} is {}", what(), quote(cell)), YES_OR_NO));
                }
                _ => quantity.check(self.table.number(row, column)?, what)?,
            };
            if quantity == Quantity::Money {
                refuse_percentage(cell, number, what)?;
                points.note(cell, number, row.line);
            }
            numbers.push(part.roll.nodes.len() as u32, number);
        }
        Ok(())
    }
}
