//! Adjacency matrices in full, with or without names for their rows and columns.

use super::for_each_row;
use crate::graph::{IdList, canonical, whole_number};
use crate::input::graph::arcs::collect::Collector;
use crate::input::graph::arcs::weights::Weigher;
use crate::input::graph::options::ReadOptions;
use crate::input::number::{Notation, is_number};
use crate::input::source::Source;
use crate::input::table::{Row, Separator, Table};
use crate::input::words::{count, quote};
use crate::{Error, Result, memory};
use std::collections::{HashMap, HashSet};

/// Rows with this many entries are no edges with weights, if the entries look like a matrix's.
const MANY_ENTRIES: usize = 4;

const AS_EDGES: &str = "if each row is one edge, pass `columns = SOURCE,TARGET`";

/// The names around the entries.
struct Frame<'a> {
    /// Those of the columns, if the first row has them.
    names: Option<&'a [String]>,
    /// Whether each row starts with its own name.
    is_labelled: bool,
    /// The first rows that have entries.
    rows: &'a [Row],
}

impl<'a> Frame<'a> {
    fn of(table: &'a Table, header: Option<bool>) -> Self {
        let (first, rest) = table.rows.split_first().expect("an empty file has no layout");
        let is_word = |cell: &str| !is_number(cell) && !is_blank(cell);
        // R gives the column of names no name of its own.
        let lacks_corner = !rest.is_empty() && rest.iter().all(|row| row.width() == first.width() + 1);
        let counts_up = |from| first.cells.iter().zip(from..).all(|(cell, number)| count(cell) == Some(number));
        let is_numbered = first.width() > 2 && (counts_up(0) || counts_up(1)) && table.rows.len() != first.width();
        let is_one_too_many = table.is_whole
            && rest.len() == first.width()
            && rest.len() >= MANY_ENTRIES
            && first.cells.iter().collect::<HashSet<_>>().len() == first.width();
        let has_blank_corner = first.get(0).is_empty() && rest.iter().all(|row| !row.get(0).is_empty());
        let names_rows = !rest.is_empty() && rest.iter().zip(&first.cells[1..]).all(|(row, name)| row.get(0) == name);
        let has_corner = has_blank_corner || is_word(first.get(0)) && first.width() > 1 && names_rows;
        let has_words = first.cells[1..].iter().any(|cell| is_word(cell));
        if !header.unwrap_or(has_words || has_corner || lacks_corner || is_numbered || is_one_too_many) {
            return Self { names: None, is_labelled: is_word(first.get(0)), rows: &table.rows };
        }
        let is_bit = |cell: &str| matches!(cell, "" | "0" | "1");
        let only_first_varies = rest.iter().all(|row| row.cells[1..].iter().all(|cell| is_bit(cell)))
            && rest.iter().filter(|row| !is_bit(row.get(0))).count() * 2 >= rest.len();
        let is_labelled = has_corner || lacks_corner || only_first_varies || rest.iter().any(|row| is_word(row.get(0)));
        Self { names: Some(&first.cells[usize::from(is_labelled && !lacks_corner)..]), is_labelled, rows: rest }
    }

    fn entries(&self, row: &'a Row) -> &'a [String] {
        &row.cells[usize::from(self.is_labelled)..]
    }

    /// The number of columns. A row may lack the empty cells at its end.
    fn size(&self) -> usize {
        let widest = || self.rows.iter().map(|row| self.entries(row).len()).max().unwrap_or(0);
        self.names.map_or_else(widest, <[String]>::len)
    }
}

/// Whether a cell stands for no edge without being a number.
fn is_blank(cell: &str) -> bool {
    matches!(cell, "" | "-" | "." | "NA" | "NaN" | "nan")
}

/// Whether a column's name is a row's, as R changes it: `V1` and `X1` for `1`, `Ann.Lee` for `Ann Lee`.
fn is_renamed(name: &str, label: &str) -> bool {
    let dotted = |name: &str| name.replace(|letter: char| !letter.is_alphanumeric(), ".");
    [Some(name), name.strip_prefix(['V', 'X'])].into_iter().flatten().any(|name| dotted(name) == dotted(label))
}

pub(super) fn recognise(table: &Table, notices: &mut Vec<String>) -> Result<bool> {
    let frame = Frame::of(table, None);
    let (size, rows) = (frame.size(), frame.rows);
    if size < 2 || rows.len() < 2 {
        return Ok(false);
    }
    let could_be_square = rows.len() == size || !table.is_whole && rows.len() < size;
    let is_wide = size >= MANY_ENTRIES;
    let are_alike = frame.names.filter(|_| frame.is_labelled).is_some_and(|names| {
        let in_order = rows.iter().zip(names).all(|(row, name)| is_renamed(name, row.get(0)));
        in_order && (could_be_square || is_wide && rows.len() < size)
            || could_be_square && rows.iter().all(|row| names.iter().any(|name| name == row.get(0)))
    });
    let entries = Entries::of(&frame);
    // A cell that is no number is a slip, which the reader will name, unless there are many.
    let slips = if are_alike { entries.numbers / 3 } else { usize::from(rows.len() > 2 && could_be_square) };
    if entries.numbers == 0 || entries.words > slips {
        return Ok(false);
    }
    let (are_chances, is_sparse) = (entries.are_chances(), entries.is_sparse());
    let is_hollow = could_be_square && entries.is_hollow();
    // R and pandas number the rows and the columns of a few edges in the same way.
    if are_alike && !is_wide && is_number(rows[0].get(0)) && !are_chances && !is_hollow {
        let cure = format!("pass `format = adjacency-matrix` if it is one; {AS_EDGES}");
        return Err(Error::input("the file may be an adjacency matrix", cure));
    }
    let is_even = frame.names.is_some() || are_chances || entries.rows.iter().all(|row| row.len() == size);
    Ok(if frame.names.is_some() && frame.is_labelled {
        are_alike || size > 2 && are_chances || is_wide && (is_hollow || is_sparse)
    } else if is_wide {
        let is_large = rows.len() > 2 || size > MANY_ENTRIES;
        is_even && (is_hollow || could_be_square && entries.is_symmetric() || is_large && (are_chances || is_sparse))
    } else {
        // The first two columns of edges have no fractions.
        let has_fractions = entries.rows.iter().flat_map(|row| row.iter().take(2)).any(|entry| entry.fract() != 0.0);
        let is_matrix = is_even && is_hollow && (has_fractions || size > 2 && are_chances);
        notices.extend(
            (!is_matrix && is_even && is_hollow && size > 2).then(|| {
                "each row is read as one edge; pass `format = adjacency-matrix` if the rows are a matrix".into()
            }),
        );
        is_matrix
    })
}

/// The first rows of what may be a matrix, as numbers.
struct Entries {
    rows: Vec<Vec<f64>>,
    numbers: usize,
    /// The cells that are neither numbers nor blank. They count as 1.
    words: usize,
}

impl Entries {
    fn of(frame: &Frame) -> Self {
        let (notation, mut numbers, mut words) = (Notation::default(), 0, 0);
        let mut value = |cell: &String| {
            if is_blank(cell) {
                return 0.0;
            }
            let number = notation.read(cell);
            *(if number.is_some() || is_number(cell) { &mut numbers } else { &mut words }) += 1;
            number.unwrap_or(1.0)
        };
        let rows = frame.rows.iter().map(|row| frame.entries(row).iter().map(&mut value).collect()).collect();
        Self { rows, numbers, words }
    }

    fn get(&self, row: usize, column: usize) -> f64 {
        self.rows[row].get(column).copied().unwrap_or(0.0)
    }

    fn are_chances(&self) -> bool {
        self.rows.iter().flatten().all(|entry| (0.0..=1.0).contains(entry))
    }

    /// Whether the diagonal is 0.
    fn is_hollow(&self) -> bool {
        (0..self.rows.len()).all(|node| self.get(node, node) == 0.0)
    }

    /// Whether it is symmetric, with one value on its diagonal.
    fn is_symmetric(&self) -> bool {
        let is_mirrored = |row| (0..row).all(|column| self.get(row, column) == self.get(column, row));
        (0..self.rows.len()).all(|row| self.get(row, row) == self.get(0, 0) && is_mirrored(row))
    }

    /// Whether a third of each of the first columns is 0. Few edges have 0 for an end.
    fn is_sparse(&self) -> bool {
        let zeros = |column| (0..self.rows.len()).filter(|&row| self.get(row, column) == 0.0).count();
        (0..MANY_ENTRIES).all(|column| 3 * zeros(column) >= self.rows.len())
    }
}

/// Says whether the file has weights other than 1.
pub(super) fn read(
    source: &mut Source,
    table: &Table,
    options: &ReadOptions,
    arcs: &mut Collector,
    notices: &mut Vec<String>,
) -> Result<bool> {
    let frame = Frame::of(table, options.header);
    let (size, top) = (frame.size(), table.rows[0].line);
    let mut weigher = Weigher::new(options);
    let entries = frame.rows.iter().flat_map(|row| frame.entries(row)).map(String::as_str);
    weigher.preview(entries, table.has_semicolons());

    // A column may go by its row's name, which a later line gives. So the entries wait for the end.
    let (mut labels, mut lines, mut filled, mut has_weights) = (IdList::default(), vec![], vec![], false);
    for_each_row(source, table, top + u64::from(frame.names.is_some()), arcs, |line, cells, _| {
        let (label, entries) = cells.split_at(frame.is_labelled.into());
        if entries.len() > size || entries.len() < size && table.separator == Separator::Blanks {
            let cause = format!("the row has {} entries, and the matrix has {size} columns", entries.len());
            return Err(Error::input(cause, format!("give each row an entry for every node; {AS_EDGES}")));
        }
        for (column, &cell) in (0u32..).zip(entries).filter(|(_, cell)| **cell != "0" && !is_blank(cell)) {
            let entry = weigher.notation.parse(cell)?;
            if entry != 0.0 && lines.len() < size {
                has_weights |= entry != 1.0;
                let before = size_of_val(&filled[..]);
                filled.push((lines.len() as u32, column, weigher.weigh(cell)?));
                memory::require_growth(before, size_of_val(&filled[..]), || "the matrix".into())?;
            }
        }
        labels.push(label.first().unwrap_or(&""));
        lines.push(line);
        Ok(())
    })?;
    if lines.len() != size {
        let cause = format!("the file is a matrix of {} rows and {size} columns, which is not square", lines.len());
        return Err(Error::input(cause, format!("save the network with one edge a row; {AS_EDGES}")).at_line(top));
    }
    let ids: IdList = match frame.names {
        _ if frame.is_labelled => labels,
        Some(names) => names.iter().collect(),
        None => {
            notices.push(format!("the matrix names no nodes, so they are 0 to {}", size - 1));
            (0..size).map(|node| node.to_string()).collect()
        }
    };
    let rows = match_columns(&ids, frame.names, |row| if frame.is_labelled { lines[row] } else { top })
        .map_err(|error| error.at_line(top))?;
    ids.iter().try_for_each(|id| arcs.add_node(id))?;
    for (row, column, weight) in filled {
        arcs.add_arc([ids.get(row as usize), ids.get(rows[column as usize])], weight)?;
    }
    Ok(has_weights)
}

/// The row of each column's node. `line` gives the line that has a row's id.
fn match_columns(ids: &IdList, names: Option<&[String]>, line: impl Fn(usize) -> u64) -> Result<Vec<usize>> {
    let key = |id: &str| whole_number(id).unwrap_or_else(|| canonical(id)).into_owned();
    let mut rows = HashMap::new();
    for (row, id) in ids.iter().enumerate() {
        if id.is_empty() || rows.insert(key(id), row).is_some() {
            let cause = format!("the matrix has the name {} twice, or for no node", quote(id));
            return Err(Error::input(cause, "give each node a name of its own").at_line(line(row)));
        }
    }
    let is_own = |(name, id): (&String, &str)| name == id || is_renamed(name, id) && !rows.contains_key(name);
    match names.filter(|names| !names.iter().zip(ids.iter()).all(is_own)) {
        None => Ok((0..ids.len()).collect()),
        Some(names) => {
            let stranger = |name| {
                let cause =
                    format!("the matrix has a column {} and no row for it, so it may be bipartite", quote(name));
                Error::input(cause, format!("name the rows like the columns, or save one edge a row; {AS_EDGES}"))
            };
            names.iter().map(|name| rows.remove(&key(name)).ok_or_else(|| stranger(name))).collect()
        }
    }
}
