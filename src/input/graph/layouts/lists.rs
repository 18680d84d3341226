//! Adjacency lists: a node and its targets on one line, as NetworkX and Gephi save them, or on a line each.

use super::for_each_row;
use crate::input::graph::arcs::collect::Collector;
use crate::input::graph::arcs::shape::dict_value;
use crate::input::graph::arcs::weights::{Weigher, chosen_weight};
use crate::input::graph::options::{Format, ReadOptions};
use crate::input::graph::parsed::miscount;
use crate::input::graph::roles::{find_pair, names_both_ends};
use crate::input::number::is_number;
use crate::input::source::Source;
use crate::input::table::{Row, Separator, Table};
use crate::input::words::{count, quote};
use crate::{Error, Result, Weights};
use std::collections::HashSet;

/// From this many rows on, it is hardly chance that weights look like ids.
const TELLING_ROWS: usize = 8;
/// Rows of whole numbers with this many different lengths are lists, whatever the numbers.
const TELLING_WIDTHS: usize = 4;

/// The kind of lists that a file plainly has: by their form, or by its name or NetworkX's comment.
pub(super) fn declared(table: &Table, source: &Source) -> Option<Format> {
    if is_multiline(table) {
        return Some(Format::MultilineAdjacencyList);
    }
    let is_stamped = source.text.head_lines().take(3).any(|(_, line)| line.starts_with("# GMT "));
    let is_named = source.origin.name.ends_with(".adjlist") || is_stamped;
    let is_weight = |cell: &str| cell.starts_with('{') || is_number(cell) && count(cell).is_none();
    let are_pairs = table.rows.iter().all(|row| row.width() == 2);
    let has_weights = further(&table.rows).any(is_weight) && !table.rows.iter().any(|row| is_weight(row.get(0)));
    (is_named && !are_pairs && !has_weights).then_some(Format::AdjacencyList)
}

/// Whether each line `node n` is followed by n lines `target {attributes}`.
fn is_multiline(table: &Table) -> bool {
    let is_target = |row: &Row| row.width() == 1 || row.get(1).starts_with('{');
    let mut awaited = 0;
    let fits = table.rows.iter().all(|row| {
        let next = match awaited {
            0 => count(row.get(1)).filter(|_| row.width() == 2),
            _ => is_target(row).then_some(awaited - 1),
        };
        next.inspect(|&next| awaited = next).is_some()
    });
    // Without a dict, a lone field may also be an edge that was cut off.
    let targets = || table.rows.iter().filter(|row| is_target(row));
    fits && (targets().any(|row| row.width() > 1) || targets().count() > 1 && (awaited == 0 || !table.is_whole))
}

/// The cells after each row's second.
fn further(rows: &[Row]) -> impl Iterator<Item = &str> {
    rows.iter().flat_map(|row| row.cells.iter().skip(2)).map(String::as_str)
}

/// The node that a list is for. People may put a colon after it.
fn owner(first_cell: &str) -> &str {
    first_cell.strip_suffix(':').filter(|id| !id.is_empty()).unwrap_or(first_cell)
}

/// What the first rows show, if the cells after the second look like ids and not like an edge's attributes.
struct Signs {
    are_numbers: bool,
    /// Whether no node has two rows.
    are_distinct: bool,
    /// Whether every target has a row.
    are_closed: bool,
    /// Whether the lengths differ by more than a missing field or a line of counts would explain.
    are_uneven: bool,
    /// Whether some row has more than an edge and its weight.
    are_wide: bool,
}

impl Signs {
    fn of(rows: &[Row]) -> Option<Self> {
        let owners: HashSet<_> = rows.iter().map(|row| owner(row.get(0))).collect();
        let seconds: HashSet<_> = rows.iter().filter(|row| row.width() > 1).map(|row| row.get(1)).collect();
        let others: HashSet<_> = further(rows).collect();
        let may_be_counts = rows[0].width() <= 3 && count(rows[0].get(0)).is_some();
        let mut widths: Vec<_> = rows[may_be_counts.into()..].iter().map(Row::width).collect();
        let leaves = widths.iter().filter(|&&width| width == 1).count();
        widths.sort_unstable();
        widths.dedup();

        let most = |ids: &HashSet<&str>| ids.iter().try_fold(0, |most, id| Some(count(id)?.max(most)));
        let numbers = most(&owners).zip(most(&seconds)).zip(most(&others));
        let is_varied = 2 * others.len() >= seconds.len();
        let are_ids = match numbers {
            _ if others.is_empty() || others.contains("") || rows.len() < 2 => false,
            Some(_) if widths.len() >= TELLING_WIDTHS => true,
            Some(((owners, seconds), others)) => is_varied && others / 2 <= owners.max(seconds),
            // Words above numbers are a header, and numbers beside words are weights.
            None if others.iter().any(|cell| is_number(cell)) => false,
            // The first column may be a key to the edge in the next two.
            None if owners.is_disjoint(&seconds) && owners.is_disjoint(&others) => false,
            None => {
                2 * others.iter().filter(|id| owners.contains(*id) || seconds.contains(*id)).count() >= others.len()
            }
        };
        are_ids.then(|| Self {
            are_numbers: numbers.is_some(),
            are_distinct: owners.len() == rows.len(),
            are_closed: seconds.union(&others).all(|id| owners.contains(id)),
            are_uneven: widths.len() > 2 || leaves > 1,
            are_wide: widths.last().is_some_and(|&widest| widest > 3),
        })
    }
}

/// Lists that have no name or comment to show for it are told by their rows.
pub(super) fn recognise(table: &Table, options: &ReadOptions, notices: &mut Vec<String>) -> Result<Option<Format>> {
    let rows = &table.rows[..];
    let wants_weights = Weigher::new(options).is_needed();
    let Some(signs) = Signs::of(rows).filter(|_| options.header != Some(true) && !wants_weights) else {
        return Ok(None);
    };
    let is_target = |id| rows[1..].iter().any(|row| row.cells.contains(id));
    if find_pair(&rows[0].cells).is_some_and(|[first, _]| !is_target(&rows[0].cells[first])) {
        return Ok(None);
    }
    // Between blanks, a longer row may also be a name with a space in it.
    let are_cells_ids = signs.are_numbers || signs.are_closed || table.separator != Separator::Blanks;
    if signs.are_distinct && signs.are_uneven && are_cells_ids {
        return Ok(Some(Format::AdjacencyList));
    }
    let repeats_id = |row: &Row| row.cells.iter().collect::<HashSet<_>>().len() < row.width();
    let could_be_lists = signs.are_distinct && !rows.iter().any(repeats_id) || signs.are_uneven && !signs.are_numbers;
    let is_likely = !signs.are_numbers || signs.are_closed && signs.are_wide || rows.len() >= TELLING_ROWS;
    if could_be_lists && is_likely {
        let spaces = if are_cells_ids { "" } else { "put quotes or tabs around ids that hold spaces, " };
        return Err(Error::input(
            "the fields after the second look like ids, so the rows may be adjacency lists",
            format!(
                "{spaces}pass `format = adjacency-list` if each row is a node and its targets, or \
                 `columns = SOURCE,TARGET` if each is one edge"
            ),
        ));
    }
    notices.extend(could_be_lists.then(unread));
    Ok(None)
}

/// A notice if the caller chose two columns of what looks like adjacency lists.
pub(super) fn unread_neighbours(table: &Table) -> Option<String> {
    Signs::of(&table.rows).filter(|signs| signs.are_distinct && signs.are_uneven).map(|_| unread())
}

fn unread() -> String {
    "each row is read as one edge; pass `format = adjacency-list` if it is a node and all its targets".into()
}

/// Takes back the first nodes of a table if they have no targets, which made them pass for titles.
pub(super) fn adopt_titles(table: &mut Table) {
    let is_node = |title: &Row| title.width() == 1 && !title.get(0).contains(' ');
    if table.separator != Separator::Blanks && table.titles.iter().all(is_node) {
        table.rows.splice(..0, std::mem::take(&mut table.titles));
    }
}

/// The first line below any header.
fn start(table: &Table, options: &ReadOptions) -> u64 {
    let first = &table.rows[0];
    first.line + u64::from(options.header.unwrap_or_else(|| names_both_ends(&first.cells)))
}

/// Says whether the file has weights.
pub(super) fn read(source: &mut Source, table: &Table, options: &ReadOptions, arcs: &mut Collector) -> Result<bool> {
    let weigher = Weigher::new(options);
    // A target that is listed twice counts twice.
    weigher.require(options.weights == Weights::Proportional)?;
    let weight = weigher.weigh_or_one(None)?;
    for_each_row(source, table, start(table, options), arcs, |_, cells, arcs| {
        let source = owner(cells[0]);
        if source.is_empty() {
            return Err(Error::input("the list has no node", "start each row with the node that it is for"));
        }
        arcs.add_node(source)?;
        cells[1..].iter().filter(|id| !id.is_empty()).try_for_each(|target| arcs.add_arc([source, target], weight))
    })?;
    Ok(false)
}

/// As [`read`], for a line `node n` and then n lines `target {attributes}`.
pub(super) fn read_multiline(
    source: &mut Source,
    table: &Table,
    options: &ReadOptions,
    arcs: &mut Collector,
) -> Result<bool> {
    const CURE: &str = "follow each line \"node n\" by n lines with a target each";
    let (weigher, mut has_weights) = (Weigher::new(options), false);
    let (mut node, mut node_line, mut declared, mut listed) = (String::new(), 0, 0, 0);
    for_each_row(source, table, start(table, options), arcs, |line, cells, arcs| {
        let misfit = |wanted| Error::input(format!("{} is not {wanted}", quote(&cells.join(" "))), CURE);
        if listed == declared {
            let degree = cells.get(1).and_then(|degree| count(degree)).filter(|_| cells.len() == 2);
            declared = degree.filter(|_| !cells[0].is_empty()).ok_or_else(|| misfit("a node and its count"))?;
            (node, node_line, listed) = (cells[0].into(), line, 0);
            return arcs.add_node(&node);
        }
        // Commas that part the cells also part the entries of a dict.
        let attributes = cells[1..].join(",");
        if cells[0].is_empty() || !attributes.is_empty() && !attributes.starts_with('{') {
            return Err(misfit("a target"));
        }
        let weight = dict_value(&attributes, chosen_weight(options)).map(|(_, weight)| weight);
        has_weights |= weight.is_some();
        listed += 1;
        arcs.add_arc([&node, cells[0]], weigher.weigh_or_one(weight)?)
    })?;
    if listed < declared {
        return Err(Error::input(miscount(declared, listed, "targets"), CURE).at_line(node_line));
    }
    weigher.require(has_weights).map(|()| has_weights)
}
