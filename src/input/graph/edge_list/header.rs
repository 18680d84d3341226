//! Tells whether the first row is a header.

use crate::input::dates::is_time;
use crate::input::graph::options::ReadOptions;
use crate::input::graph::preview::has_row_numbers;
use crate::input::graph::roles::{
    SEARCHED_COLUMNS, find_ends, find_pair, has_split_ends, is_sure_header, names_people,
};
use crate::input::number::is_number;
use crate::input::table::{Row, Table};
use crate::input::words::{count, quote};

/// Removes the header from the table's rows and returns it, if there is one.
pub(super) fn take_header(table: &mut Table, options: &ReadOptions, notices: &mut Vec<String>) -> Option<Row> {
    let (first, rest) = table.rows.split_first()?;
    let is_named = is_sure_header(&first.cells, options);
    let is_header = match (options.header, table.has_header()) {
        (Some(said), _) => said,
        (None, Some(true)) => {
            notices.extend((!is_named && looks_like_edge(first, rest)).then(|| {
                let names = quote(&first.joined());
                format!("the header {names} looks like an edge; pass `header = false` if it is one")
            }));
            true
        }
        // A frame whose columns are only numbered may have its header for its first row.
        (None, Some(false)) => is_named,
        (None, None) => is_named || guess_header(first, rest, notices),
    };
    if !is_header {
        return None;
    }
    let index = has_row_numbers(first, rest).then(String::new);
    let mut header = table.rows.remove(0);
    header.cells.splice(..0, index);
    Some(header)
}

/// The comment above the rows, if it names their columns as NumPy and SNAP do.
pub(super) fn commented_header(table: &Table, options: &ReadOptions) -> Option<Row> {
    let is_named = |row: &Row| options.header != Some(false) && is_sure_header(&row.cells, options);
    table
        .comment
        .clone()
        .filter(|row| table.rows.first().is_some_and(|first| first.width() == row.width()) && is_named(row))
}

/// Whether the names of a table's columns are rather its first edge, as when a file without a header was read with one.
fn looks_like_edge(names: &Row, rest: &[Row]) -> bool {
    let is_numbering =
        names.cells.iter().filter(|name| !name.is_empty()).zip(0u64..).all(|(name, n)| count(name) == Some(n));
    let is_id = |name: &str| !name.is_empty() && rest.iter().any(|row| row.get(0) == name || row.get(1) == name);
    !is_numbering && [names.get(0), names.get(1)].into_iter().any(|name| is_number(name) || is_id(name))
}

/// The verdict on a first row that has no name we know.
fn guess_header(first: &Row, rest: &[Row], notices: &mut Vec<String>) -> bool {
    let below = |column| rest.iter().map(move |row| row.get(column)).filter(|cell| !cell.is_empty());
    let heads = |is_value: fn(&str) -> bool| {
        let has_values = |column| below(column).next().is_some() && below(column).all(is_value);
        (0..first.width().min(SEARCHED_COLUMNS)).any(|column| !is_value(first.get(column)) && has_values(column))
    };
    if first.get(0).is_empty() {
        return true;
    }
    let is_id = |cell: &str| below(0).chain(below(1)).any(|id| id == cell);
    if rest.is_empty() || [first.get(0), first.get(1)].into_iter().any(|cell| is_number(cell) || is_id(cell)) {
        return false;
    }
    // `user1,user2` is an edge if other ids start the same way.
    let is_own_stem = |[column, _]: [usize; 2]| {
        let stem = first.get(column).trim_end_matches(['1', 'A', 'a']);
        first.get(column).len() > 1 && !below(0).chain(below(1)).any(|id| id.starts_with(stem))
    };
    let heads_values = heads(is_number) || heads(is_time) || heads(|cell| cell.contains('@'));
    let names_one_end = find_ends(&first.cells).iter().any(|found| !found.is_empty())
        || has_split_ends(&first.cells)
        || first.cells.iter().take(2).any(|cell| names_people(cell));
    let is_header = heads_values || names_one_end || find_pair(&first.cells).is_some_and(is_own_stem);
    let (line, start) = (first.line, quote(&first.joined()));
    notices.push(match is_header {
        true => format!("line {line}, {start}, is taken as a header; pass `header = false` if it is an edge"),
        false => format!("line {line}, {start}, is taken as an edge; pass `header = true` if it names the columns"),
    });
    is_header
}
