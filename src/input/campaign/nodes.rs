//! The node table: one row for each node, of which only the columns that are asked for are kept.

use super::amounts::{Points, refuse_percentage};
use super::attributes::AttributesBuilder;
use super::columns::{NodeColumns, Numbers};
use super::id_column::IdGuess;
use super::roll::Roll;
use super::segments::SegmentsBuilder;
use crate::campaign::{RATE_BYTES, check_amount};
use crate::graph::IdList;
use crate::input::number::{Point, is_number};
use crate::input::source::Input;
use crate::input::table::{FileTable, Header, TableRow};
use crate::input::words::{is_index_name, quote, truth};
use crate::{Error, Graph, Result, memory};

/// The ids of up to this many rows, or bytes of rows, are looked up together, so that their cache misses overlap.
const BLOCK_ROWS: usize = 256;
const BLOCK_BYTES: usize = 1 << 20;

/// The memory for each node beside its numbers: the line of its row, and room to sort one column.
const ROLL_BYTES: u64 = 16;

/// Every whole number up to this is exact as a float.
const MAX_COUNT: f64 = 1e15;

const YES_OR_NO: &str = "give yes or no, true or false, or 1 or 0";

/// What a number stands for, which sets its range.
#[derive(Clone, Copy, PartialEq)]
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
pub(super) struct NodeTable<'a> {
    label: String,
    table: FileTable<'a>,
    header: Header,
    numbers: Vec<(usize, Quantity)>,
    segments: Vec<usize>,
    /// The column of node ids, if the campaign names it.
    id_column: Option<usize>,
    /// `None` if the campaign does not say.
    keeps_unlinked: Option<bool>,
    keeps_attributes: bool,
}

impl<'a> NodeTable<'a> {
    /// `names` are the columns that the campaign seems to use.
    pub(super) fn open(input: Input<'a>, names: &[&str], keeps_unlinked: Option<bool>) -> Result<Self> {
        let label = input.label();
        let (table, header) = input
            .named(|input| FileTable::open(input, names, "name one in the campaign, as in sheet = \"Customers\""))?;
        Ok(Self {
            label,
            table,
            header,
            numbers: vec![],
            segments: vec![],
            id_column: None,
            keeps_unlinked,
            keeps_attributes: false,
        })
    }

    /// Asks for every column, as [`NodeColumns::attributes`].
    pub(super) fn with_attributes(self) -> Self {
        Self { keeps_attributes: true, ..self }
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.header.names.iter().any(|column| column == name)
    }

    pub(super) fn take_ids_from(&mut self, name: &str) -> Result<()> {
        self.id_column = Some(self.column(name)?);
        Ok(())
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

    pub(super) fn column(&self, name: &str) -> Result<usize> {
        let path = &self.label;
        let column = self.header.find(name).map_err(|error| error.in_file(path))?;
        column.ok_or_else(|| Error::input(format!("{path} has no column {}", quote(name)), self.header.offer(name)))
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
        let mut remarks = vec![];
        let read = self.read_rows(graph, row_nodes, &mut remarks);
        let read = read.map_err(|error| error.noting(self.table.notices()).in_file(&self.label))?;
        notices.extend(remarks.into_iter().map(|remark| format!("{}: {remark}", self.label)));
        Ok(read)
    }

    fn read_rows(
        &mut self,
        graph: &Graph,
        row_nodes: &[Option<u32>],
        remarks: &mut Vec<String>,
    ) -> Result<(NodeColumns, Option<Graph>)> {
        let (nodes, rows) = (graph.node_count(), &self.table.first_rows()[1..]);
        let number_columns: Vec<_> = self.numbers.iter().map(|used| used.0).collect();
        let names = &self.header.names;
        let is_indexed = self.table.is_frame() && is_index_name(&names[0]);
        let guess = IdGuess { graph, names, rows, numbers: &number_columns, segments: &self.segments, is_indexed };
        let id_column = self.id_column.unwrap_or_else(|| guess.column(remarks));
        // Words may stand for these numbers, and a first cell may mark a row of totals.
        let worded = self.numbers.iter().filter(|used| used.1.has_words()).map(|used| used.0);
        let all = (0..names.len()).filter(|_| self.keeps_attributes);
        let texts = Vec::from_iter(worded.chain([id_column]).chain(self.segments.iter().copied()).chain(all));
        self.table.need_only(&texts, &[&[0], &number_columns[..]].concat())?;

        let node_bytes = ROLL_BYTES + (size_of::<u32>() * self.segments.len()) as u64;
        memory::require(node_bytes * nodes as u64, || format!("a table of {nodes} nodes"))?;
        let mut kept = Kept {
            numbers: vec![Numbers::default(); self.numbers.len()],
            segments: vec![SegmentsBuilder::new(nodes); self.segments.len()],
            points: vec![Points::default(); self.numbers.len()],
            attributes: self.keeps_attributes.then(|| AttributesBuilder::new(&self.header)),
            bytes: 0,
        };
        let mut roll = Roll::new(graph, &self.header.names, id_column, self.keeps_unlinked)?;
        let (mut block, mut ids) = (vec![TableRow::default(); BLOCK_ROWS], IdList::default());
        loop {
            // The rows before a damaged one may have an earlier mistake.
            let (count, outcome) = self.read_block(graph, &mut block);
            ids.clear();
            block[..count].iter().for_each(|row| ids.push(row.get(id_column)));
            for (row, known) in block.iter().zip(roll.find_all(&ids)) {
                let told = row_nodes.get((row.line - self.header.line - 1) as usize).copied().flatten();
                if let Some(node) = roll.call(row, id_column, told.or(known))? {
                    self.keep(row, id_column, node, &mut kept).map_err(|error| error.at_line(row.line))?;
                }
            }
            if !outcome? {
                break;
            }
        }
        let roster = roll.finish(remarks)?;
        self.check_points(&kept.points)?;
        remarks.extend(self.table.notices());
        kept.numbers.iter_mut().for_each(|numbers| numbers.sort(&roster));
        let names = self.segments.iter().map(|&column| &self.header.names[column]);
        let segments =
            kept.segments.into_iter().zip(names).map(|(builder, name)| builder.finish(&roster, name, remarks));
        let attributes = kept.attributes.map(|all| all.finish(&roster, &self.label, &self.header, id_column));
        Ok((
            NodeColumns { numbers: kept.numbers, segments: segments.collect::<Result<_>>()?, attributes },
            roster.extended,
        ))
    }

    /// Fills the start of `block`. Returns the number of rows, and whether more may follow.
    fn read_block(&mut self, graph: &Graph, block: &mut [TableRow]) -> (usize, Result<bool>) {
        let mut bytes = 0;
        for (count, row) in block.iter_mut().enumerate() {
            if bytes > BLOCK_BYTES {
                return (count, Ok(true));
            }
            match self.table.read_row_keeping(row, |cell| graph.find(cell).is_some()) {
                Ok(true) => bytes += row.bytes(),
                end => return (count, end),
            }
        }
        (block.len(), Ok(true))
    }

    fn keep(&self, row: &TableRow, id_column: usize, node: u32, kept: &mut Kept) -> Result<()> {
        let before = kept.bytes;
        for ((numbers, points), &(column, quantity)) in kept.numbers.iter_mut().zip(&mut kept.points).zip(&self.numbers)
        {
            let what = || format!("column {} of node {}", quote(&self.header.names[column]), quote(row.get(id_column)));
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
            kept.bytes += usize::from(numbers.push(node, number)) * RATE_BYTES as usize;
        }
        for (segments, &column) in kept.segments.iter_mut().zip(&self.segments) {
            kept.bytes += segments.set(node, row.get(column));
        }
        kept.bytes += kept.attributes.as_mut().map_or(0, |all| all.push(&self.table, row, node));
        memory::require_growth(before, kept.bytes, || "holding the node table".into())
    }

    /// Refuses a column of money whose points may part thousands.
    fn check_points(&self, points: &[Points]) -> Result<()> {
        let mut cells = self.table.first_rows()[1..].iter().flat_map(TableRow::cells);
        // The numbers of a workbook or a Parquet table were never typed.
        let shows_decimals =
            self.table.is_binary() || cells.any(|cell| Point::of(cell) == Point::Decimal && is_number(cell));
        points
            .iter()
            .zip(&self.numbers)
            .try_for_each(|(points, used)| points.check(&self.header.names[used.0], shows_decimals))
    }
}

/// The columns so far, and about how much memory they take.
struct Kept {
    numbers: Vec<Numbers>,
    segments: Vec<SegmentsBuilder>,
    /// For each column of numbers.
    points: Vec<Points>,
    attributes: Option<AttributesBuilder>,
    bytes: usize,
}

fn index_in<T: PartialEq>(list: &mut Vec<T>, wanted: T) -> usize {
    list.iter().position(|item| *item == wanted).unwrap_or_else(|| {
        list.push(wanted);
        list.len() - 1
    })
}
