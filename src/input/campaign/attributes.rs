//! Keeps every cell of a node table, and tells its columns of numbers from those of labels.

use super::nodes::NodeTable;
use crate::attributes::Attribute;
use crate::graph::IdList;
use crate::input::source::Input;
use crate::input::table::Table;
use crate::input::words::{is_blank, truth};
use crate::output::unguarded;
use crate::{Error, Graph, NodeAttributes, Result};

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
        let (mut table, mut notices) = (NodeTable::open(self, &known, false)?, vec![]);
        table.keeps_attributes = true;
        features.iter().try_for_each(|name| table.column(name).map(drop))?;
        let (columns, extended) = table.read(graph, &[], &mut notices)?;
        let attributes = columns.attributes.expect("they were asked for");
        features.iter().try_for_each(|name| attributes.feature(name).map(drop))?;
        if let Some(extended) = extended {
            *graph = extended;
        }
        Ok((attributes, notices))
    }
}

/// A column from its `cells`, which are on these `lines`. `rows` has the row of each node.
pub(super) fn attribute(table: &Table, column: usize, cells: &IdList, lines: &[u32], rows: &[u32]) -> Attribute {
    // How many cells are neither a number nor blank, and the row of the first.
    let (mut words, mut first_word) = (0, None);
    let number = |(row, cell): (usize, &str)| {
        let may_be_number = words == 0 || cell.contains(|letter: char| letter.is_ascii_digit());
        let number =
            if is_blank(cell) { Some(f64::NAN) } else { may_be_number.then(|| table.notation.read(cell)).flatten() };
        if number.is_none() {
            (words, first_word) = (words + 1, first_word.or(Some(row)));
        }
        number.unwrap_or(f64::NAN)
    };
    let numbers = Vec::from_iter(cells.iter().enumerate().map(number));
    // A code would lose something as a number, as a postcode would its first 0.
    let count = if cells.iter().any(is_code) { 0 } else { numbers.iter().filter(|number| !number.is_nan()).count() };
    let flaw = first_word.filter(|_| words < count).map(|row| table.parse(cells.get(row), column, lines[row].into()));
    Attribute {
        name: table.names()[column].clone(),
        texts: rows.iter().map(|&row| cells.get(row as usize)).map(|cell| unguarded(cell).unwrap_or(cell)).collect(),
        numbers: (count > 0 && words == 0).then(|| rows.iter().map(|&row| numbers[row as usize]).collect()),
        flaw: if let Some(Err(Error::Input(flaw))) = flaw { Some(flaw) } else { None },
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
