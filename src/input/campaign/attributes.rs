//! Keeps every cell of a node table, and tells its columns of numbers from those of labels.

use super::nodes::NodeTable;
use super::roll::Roster;
use crate::attributes::Attribute;
use crate::graph::IdList;
use crate::input::source::Input;
use crate::input::table::{FileTable, Header, TableRow};
use crate::input::words::{is_missing, may_be_missing, truth};
use crate::output::unguarded;
use crate::{Error, Graph, InputError, NodeAttributes, Result};

/// A float holds this many digits.
const MOST_DIGITS: usize = 15;

impl Input<'_> {
    /// Reads a node table with all its columns, by the rules of a campaign's. `features` are names that its header has.
    ///
    /// The customers that only the table has are added to `graph`, after its own nodes. So read the log afterwards.
    pub fn read_attributes(self, graph: &mut Graph, features: &[String]) -> Result<(NodeAttributes, Vec<String>)> {
        let mut known = Vec::from_iter(features.iter().map(String::as_str));
        known.sort_unstable();
        known.dedup();
        let (table, mut notices) = (NodeTable::open(self, &known, None)?, vec![]);
        features.iter().try_for_each(|name| table.column(name).map(drop))?;
        let (columns, extended) = table.with_attributes().read(graph, &[], &mut notices)?;
        let attributes = columns.attributes.expect("they were asked for");
        features.iter().try_for_each(|name| attributes.feature(name).map(drop))?;
        if let Some(extended) = extended {
            *graph = extended;
        }
        // Only a campaign can leave such customers out.
        notices
            .iter_mut()
            .for_each(|notice: &mut String| notice.truncate(notice.find("; keep_unlinked").unwrap_or(notice.len())));
        Ok((attributes, notices))
    }
}

/// The rows so far.
pub(super) struct AttributesBuilder {
    columns: Vec<Cells>,
    /// As [`Roll::call`](super::roll::Roll::call) gave them.
    nodes: Vec<u32>,
}

#[derive(Clone, Default)]
struct Cells {
    texts: IdList,
    /// NaN for a cell that is no number.
    numbers: Vec<f64>,
    /// How many are neither a number nor blank, and what is wrong with the first.
    words: Option<(usize, InputError)>,
    /// Whether a number would lose something as such, as a postcode would its first 0.
    has_codes: bool,
}

impl AttributesBuilder {
    pub(super) fn new(header: &Header) -> Self {
        Self { columns: vec![Cells::default(); header.names.len()], nodes: vec![] }
    }

    /// Returns about how much memory that took.
    pub(super) fn push(&mut self, table: &FileTable, row: &TableRow, node: u32) -> usize {
        self.nodes.push(node);
        for (column, cells) in self.columns.iter_mut().enumerate() {
            let text = row.get(column);
            cells.texts.push(unguarded(text).unwrap_or(text));
            let may_be_number = cells.words.is_none() || text.contains(|letter: char| letter.is_ascii_digit());
            let number = match text {
                _ if text.is_empty() || is_missing(text) || may_be_missing(text) => Ok(f64::NAN),
                _ if !may_be_number => Err(None),
                _ => table.number(row, column).map_err(Some),
            };
            cells.has_codes |= is_code(text);
            cells.numbers.push(*number.as_ref().unwrap_or(&f64::NAN));
            match (number, &mut cells.words) {
                (Err(_), Some((count, _))) => *count += 1,
                (Err(Some(Error::Input(flaw))), words) => *words = Some((1, flaw)),
                _ => {}
            }
        }
        row.bytes() + 2 * size_of::<f64>() * self.columns.len()
    }

    pub(super) fn finish(self, roster: &Roster, source: &str, header: &Header, id_column: usize) -> NodeAttributes {
        let rows = Vec::from_iter(self.nodes.iter().map(|&number| roster.node(number)));
        let mut row_of = vec![0; rows.len()];
        rows.iter().enumerate().for_each(|(row, &node)| row_of[node as usize] = row);
        let attribute = |(cells, name): (Cells, &String)| {
            let count = cells.numbers.iter().filter(|number| !number.is_nan()).count();
            let has_numbers = count > 0 && cells.words.is_none() && !cells.has_codes;
            Attribute {
                name: name.clone(),
                texts: row_of.iter().map(|&row| cells.texts.get(row)).collect(),
                numbers: has_numbers.then(|| row_of.iter().map(|&row| cells.numbers[row]).collect()),
                flaw: cells.words.filter(|words| words.0 < count && !cells.has_codes).map(|words| words.1),
            }
        };
        let columns = self.columns.into_iter().zip(&header.names).map(attribute).collect();
        NodeAttributes { source: source.into(), columns, id_column, rows }
    }
}

/// Whether a cell reads as a number but is a postcode, a telephone number, a long id, or true or false.
fn is_code(cell: &str) -> bool {
    let digits = cell.strip_prefix('+').unwrap_or(cell);
    let is_whole = digits.len() > 1 && digits.bytes().all(|byte| byte.is_ascii_digit());
    let is_telephone = digits.len() < cell.len() && digits.len() > MOST_DIGITS / 2;
    is_whole && (digits.starts_with('0') || digits.len() > MOST_DIGITS || is_telephone)
        || cell.len() > 3 && truth(cell).is_some()
}
