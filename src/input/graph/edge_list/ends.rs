//! Tells which columns hold the source and the target, when the caller does not say.
//!
//! The header proposes two columns, and the cells below it may object. An objection refuses the file, since no other
//! choice would be sure of its direction.

use super::evidence::Evidence;
use crate::input::graph::arcs::weights::weight_rank;
use crate::input::graph::preview::counts_up;
use crate::input::graph::roles::{NamedEnd, find_ends, find_pair, has_split_ends, names_people, taken_as_ends};
use crate::input::number::is_number;
use crate::input::table::{Separator, Table};
use crate::input::words::{count, is_index_name, same_name};
use crate::{Error, Result};
use std::cmp::Reverse;

const NAME_THEM: &str = "pass `columns = SOURCE,TARGET` with their names or numbers";

/// Names of a column of times.
const TIME_NAMES: [&str; 9] = ["time", "timestamp", "ts", "t", "date", "datetime", "day", "year", "created at"];
/// From this many rows on, ends that share no id are worth a notice.
const TELLING_ROWS: usize = 3;
/// An edge without a header hardly has this many fields.
const MANY_FIELDS: usize = 10;

/// What a choice of ends rests on.
#[derive(Clone, Copy, PartialEq)]
enum Ground {
    /// Names that mean nothing else.
    Names,
    /// The names of a referral export, some of which may also head a flag or a code.
    ReferralNames,
    /// Rows that start with two ids, as nearly all do.
    Custom,
    /// A pair of names such as `node1,node2`, whose order is only likely.
    Pair,
    Guess,
}

struct EndGuess<'a> {
    table: &'a Table,
    evidence: Evidence<'a>,
}

/// The source and the target. `has_weights` says that the caller counts on a column of weights.
pub(super) fn guess(table: &Table, has_weights: bool, notices: &mut Vec<String>) -> Result<[usize; 2]> {
    let guess = EndGuess { table, evidence: Evidence::new(&table.rows, table.width()) };
    let (ends, ground) = if table.header.is_some() { guess.under_header() } else { guess.without_header() }?;
    guess.check(ends, ground, has_weights)?;
    let [source, target] = ends.map(|column| table.label(column));
    if matches!(ground, Ground::Pair | Ground::Guess) {
        notices.push(taken_as_ends([source.clone(), target.clone()]));
    }
    let is_telling =
        table.is_whole && table.rows.len() >= TELLING_ROWS && (table.width() > 2 || table.header.is_some());
    if guess.evidence.shared(ends) == 0 && (is_telling || guess.evidence.differ_in_kind(ends)) {
        notices.push(format!("{source} and {target} share no id; if they are not the two ends, pass `columns`"));
    }
    Ok(ends)
}

impl EndGuess<'_> {
    fn under_header(&self) -> Result<([usize; 2], Ground)> {
        let names = self.table.names();
        let mut found = find_ends(names);
        // A contract also runs from one date to another, and `referred` may head a yes or a no.
        let is_attribute = |end: &NamedEnd| {
            self.evidence.has_times(end.column) || end.is_referral() && self.evidence.has_flags(end.column)
        };
        found.iter_mut().for_each(|found| found.retain(|end| !is_attribute(end)));
        if let Some([source, target]) = self.best_named(&found) {
            for end in [source, target] {
                self.table.find(&names[end.column])?;
            }
            let is_plain = !source.is_referral() && !target.is_referral();
            return Ok(([source.column, target.column], if is_plain { Ground::Names } else { Ground::ReferralNames }));
        }
        let free = self.free_columns(&found);
        let pair = find_pair(names).filter(|pair| pair.iter().all(|&column| self.evidence.columns().contains(&column)));
        let pair = pair.filter(|pair| !pair.iter().any(|&column| self.evidence.has_times(column)));
        let with_partner = |side: usize| {
            let mut ends = found[side].iter().find_map(|end| Some([end.column, self.partner(end, &free)?]))?;
            ends.rotate_left(side);
            Some(ends)
        };
        let is_referral = found.iter().flatten().any(NamedEnd::is_referral);
        let is_unnamed = found.iter().all(Vec::is_empty);
        let named =
            with_partner(0).or_else(|| with_partner(1)).filter(|_| pair.is_none() || !is_referral && free.len() == 1);
        match (named, pair, &free[..]) {
            _ if has_split_ends(names) => {
                let cause = format!("each end seems to take several columns: {}", self.table.listed());
                Err(Error::input(cause, format!("join the parts of each id in one column, or {NAME_THEM}")))
            }
            (Some(ends), ..) => Ok((ends, Ground::Guess)),
            (_, Some(pair), _) => Ok((pair, Ground::Pair)),
            (_, _, &[source, target, ..]) if is_unnamed => Ok(([source, target], Ground::Guess)),
            _ if names.len() == 2 && is_unnamed => Ok(([0, 1], Ground::Guess)),
            _ => {
                let cause = format!("the header does not tell the source and the target: {}", self.table.listed());
                Err(Error::input(cause, NAME_THEM))
            }
        }
    }

    /// Of the columns that are named as ends, the two that go together best.
    fn best_named<'a>(&self, [sources, targets]: &'a [Vec<NamedEnd>; 2]) -> Option<[&'a NamedEnd; 2]> {
        let pairs = sources.iter().flat_map(|source| targets.iter().map(move |target| [source, target]));
        let merit = |&[source, target]: &[&NamedEnd; 2]| {
            let (likeness, shares) =
                (source.likeness(target), self.evidence.shared([source.column, target.column]) > 0);
            Reverse((likeness == (true, true), shares, likeness))
        };
        pairs.filter(|[source, target]| source.column != target.column).take(MANY_FIELDS.pow(2)).min_by_key(merit)
    }

    /// The columns that have no other role.
    fn free_columns(&self, found: &[Vec<NamedEnd>; 2]) -> Vec<usize> {
        let (names, kind) = (self.table.names(), self.table.find_kind());
        let has_role = |column: usize| {
            let name = &names[column];
            let is_time = self.evidence.has_times(column) || TIME_NAMES.iter().any(|time| same_name(name, time));
            let is_attribute = weight_rank(name, None).is_some() || is_time || column == 0 && self.table.is_index(0);
            is_attribute && names.len() > 2
                || found.iter().any(|found| found.first().is_some_and(|end| end.column == column))
                || kind == Some(column)
        };
        self.evidence.columns().filter(|&column| column < names.len() && !has_role(column)).collect()
    }

    /// The other end for the only one that is named, as the customer is for `referred_by`.
    fn partner(&self, end: &NamedEnd, free: &[usize]) -> Option<usize> {
        let only = |columns: &[usize]| columns.first().copied().filter(|_| columns.len() == 1);
        let names = self.table.names();
        let could_be = |&column: &usize| column != end.column && !is_index_name(&names[column]);
        let others = self.evidence.columns().take(names.len()).filter(could_be);
        let shared: Vec<_> = others.map(|column| (self.evidence.shared([end.column, column]), column)).collect();
        let most = shared.iter().map(|&(shared, _)| shared).max().unwrap_or(0);
        let is_close = |&(shared, column): &(usize, usize)| (shared > 0 && 2 * shared >= most).then_some(column);
        let sharing: Vec<_> = shared.iter().filter_map(is_close).collect();
        let candidates = if sharing.is_empty() { free } else { &sharing };
        let people: Vec<_> = candidates.iter().copied().filter(|&column| names_people(&names[column])).collect();
        match end.is_referral() {
            true => only(candidates).or(only(&people)),
            // In a table of two columns, the weights are free too.
            false => only(free).filter(|&it| most > 0 || weight_rank(&names[it], None).is_none()).or(only(&sharing)),
        }
    }

    fn without_header(&self) -> Result<([usize; 2], Ground)> {
        let (table, width) = (self.table, self.table.width());
        if width == 2 || table.has_dicts(2) {
            return Ok(([0, 1], Ground::Custom));
        }
        let is_indexed = table.rows.len() > 2 && counts_up(&table.rows, 0);
        let is_whole_number = |cell: &String| count(cell).is_some();
        match [0, 1, 2].map(|column| table.is_numeric(column)) {
            _ if width >= MANY_FIELDS && table.rows.iter().all(|row| row.cells.iter().all(is_whole_number)) => {
                Err(Error::input(
                    format!("the rows have {width} numbers each, and no header"),
                    "pass `columns = SOURCE,TARGET` if each row is one edge, or else `format` with adjacency-list, \
                     adjacency-matrix or edge-index",
                ))
            }
            [true, false, false] if is_indexed && !self.evidence.has_times(1) => Ok(([1, 2], Ground::Guess)),
            [true, true, true] if is_indexed => Ok(([0, 1], Ground::Guess)),
            [true, true, _] | [false, false, true] => Ok(([0, 1], Ground::Custom)),
            [false, false, false] if table.separator == Separator::Blanks && !self.evidence.has_times(0) => {
                Err(Error::input(
                    format!("the rows have {width} words, so ids may hold spaces"),
                    "put quotes or tabs around the ids, or pass `columns` with the numbers of the source and the \
                     target, or `format = adjacency-list` if each row is a node and its targets",
                ))
            }
            _ => Ok(([0, 1], Ground::Guess)),
        }
    }

    /// Refuses ends that the cells speak against.
    fn check(&self, [source, target]: [usize; 2], ground: Ground, has_weights: bool) -> Result<()> {
        let table = self.table;
        if self.evidence.has_lists(target, source) {
            let cause = format!("the cells of {} are lists of ids", table.label(target));
            return Err(Error::input(cause, "give each id a cell of its own and pass `format = adjacency-list`"));
        }
        let is_groundless = ground == Ground::Guess && self.evidence.shared([source, target]) == 0;
        if let Some(lists) = self.evidence.columns().find(|&column| is_groundless && table.has_lists(column)) {
            return Err(table.refuse_lists(lists));
        }
        if table.width() > 2 && table.rows.len() >= TELLING_ROWS && self.evidence.are_bits([source, target]) {
            let cure = format!("save the network with one edge a row or, if it has that form, {NAME_THEM}");
            return Err(Error::input("the ends would all be 0 or 1, so the file looks like a matrix", cure));
        }
        let could_be_period = ["start", "from"].iter().any(|name| same_name(&table.key(source), name));
        if let Some(rivals) = self.evidence.rivals_of_period([source, target]).filter(|_| could_be_period) {
            return Err(self.refusal([source, target], source, "seems to start a period", Some(rivals)));
        }
        if let Some(rivals) = self.evidence.rivals_of_attributes([source, target]).filter(|_| ground == Ground::Pair) {
            return Err(self.refusal([source, target], source, "seems to describe one", Some(rivals)));
        }
        // Weights must be somewhere, and two columns of dates can only be each other's ends.
        let is_forced = match table.width() {
            2 => self.evidence.has_times(source) && self.evidence.has_times(target),
            3 => has_weights && self.evidence.shared([source, target]) > 0,
            _ => false,
        };
        if matches!(ground, Ground::Names | Ground::Pair) || is_forced {
            return Ok(());
        }
        for (end, other) in [(source, target), (target, source)] {
            if let Some((reason, rivals)) = self.evidence.objection(end, other) {
                return Err(self.refusal([source, target], end, reason, rivals));
            }
        }
        Ok(())
    }

    fn refusal(&self, ends: [usize; 2], suspect: usize, reason: &str, rivals: Option<[usize; 2]>) -> Error {
        let spell = |ends: [usize; 2]| format!("`columns = {}`", ends.map(|end| self.table.spelling(end)).join(","));
        // Names above names pass for an edge.
        let (first, rest) = self.table.rows.split_first().expect("there is a row");
        let is_new = |column: &usize| {
            !is_number(first.get(*column))
                && rest.iter().all(|row| !row.cells.iter().any(|cell| cell == first.get(*column)))
        };
        let better = |mut rivals: [usize; 2]| {
            // Only a name is a reason to put the later column first.
            let [sources, targets] = find_ends(self.table.names());
            if sources.iter().any(|end| end.column == rivals[1]) || targets.iter().any(|end| end.column == rivals[0]) {
                rivals.reverse();
            }
            let may_be_header = self.table.header.is_none() && rivals.iter().all(is_new);
            let header = if may_be_header { " (and `header = true` if this line names the columns)" } else { "" };
            format!("name the source and then the target, as in {}{header}", spell(rivals))
        };
        Error::input(
            format!("{} would be an end of each edge, but it {reason}", self.table.label(suspect)),
            format!("{}, or pass {} if it is one after all", rivals.map_or(NAME_THEM.into(), better), spell(ends)),
        )
    }
}
