//! What the cells of a column say about its role, whatever its name.
//!
//! The two ends of an edge draw on one set of ids. A date, a weight or a row number does not.

use crate::graph::whole_number;
use crate::input::dates::is_time;
use crate::input::graph::roles::SEARCHED_COLUMNS;
use crate::input::number::is_number;
use crate::input::table::Row;
use crate::input::words::{count, is_blank, truth};
use std::borrow::Cow;
use std::collections::HashSet;
use std::ops::Range;

/// Seconds since 1970, from 1995 to 2039.
const EPOCH_SECONDS: Range<f64> = 8e8..2.2e9;
/// Days as `20260310`.
const PACKED_DATES: Range<f64> = 19_900_101.0..20_400_101.0;
/// From this many rows on, it is hardly chance that numbers rise, or that two columns of them are alike.
const TELLING_ROWS: usize = 5;
/// Every two of this many first columns are tried as the ends.
const PAIRED_COLUMNS: usize = 24;

const SHARES_NO_ID: &str = "shares no id with the other end, while two other columns share ids";

/// The first rows, column by column.
pub(super) struct Evidence<'a> {
    rows: &'a [Row],
    columns: Vec<Sample<'a>>,
}

/// The cells of a column that are not missing.
#[derive(Default)]
struct Sample<'a> {
    cells: Vec<&'a str>,
    /// As the ids that they would be, so `7.0` and `7` are one.
    distinct: HashSet<Cow<'a, str>>,
    /// The cells as plain numbers, if all are.
    numbers: Option<Vec<f64>>,
}

impl<'a> Sample<'a> {
    fn new(rows: &'a [Row], column: usize) -> Self {
        let cells = Vec::from_iter(rows.iter().map(|row| row.get(column)).filter(|cell| !is_blank(cell)));
        let numbers = cells.iter().map(|cell| cell.parse().ok()).collect();
        Self { distinct: cells.iter().map(|&cell| whole_number(cell).unwrap_or(cell.into())).collect(), cells, numbers }
    }

    fn all(&self, holds: impl Fn(&str) -> bool) -> bool {
        !self.cells.is_empty() && self.cells.iter().all(|cell| holds(cell))
    }

    fn has_fractions(&self) -> bool {
        self.numbers.iter().flatten().any(|number| number.fract() != 0.0)
    }

    fn has_stamps(&self) -> bool {
        self.numbers.as_ref().is_some_and(|numbers| !numbers.is_empty() && numbers.iter().all(|&it| is_stamp(it)))
    }

    fn rises(&self, is_step: impl Fn(f64, f64) -> bool) -> bool {
        self.numbers.as_ref().is_some_and(|numbers| numbers.is_sorted_by(|&first, &next| is_step(first, next)))
    }

    /// Whether both hold addresses, or other words, or whole numbers of about one size.
    fn is_like(&self, other: &Self) -> bool {
        let is_address = |cell: &str| cell.contains('@');
        match (&self.numbers, &other.numbers) {
            (None, None) => self.all(is_address) == other.all(is_address),
            (Some(_), Some(_)) => {
                !self.has_fractions() && 4.0 * self.most().min(other.most()) >= self.most().max(other.most())
            }
            _ => false,
        }
    }

    fn most(&self) -> f64 {
        self.numbers.iter().flatten().copied().fold(0.0, f64::max)
    }
}

impl<'a> Evidence<'a> {
    pub(super) fn new(rows: &'a [Row], width: usize) -> Self {
        Self { rows, columns: (0..width.min(SEARCHED_COLUMNS)).map(|column| Sample::new(rows, column)).collect() }
    }

    /// The columns that there is evidence on.
    pub(super) fn columns(&self) -> Range<usize> {
        0..self.columns.len()
    }

    /// Whether a column has dates or times of day.
    pub(super) fn has_times(&self, column: usize) -> bool {
        self.columns.get(column).is_some_and(|sample| sample.all(is_time))
    }

    /// Whether a column only says yes or no.
    pub(super) fn has_flags(&self, column: usize) -> bool {
        self.columns.get(column).is_some_and(|sample| sample.all(|cell| truth(cell).is_some()))
    }

    /// The number of ids that two columns share. None count if one column only repeats the other.
    pub(super) fn shared(&self, [first, second]: [usize; 2]) -> usize {
        let is_copy = self.rows.iter().all(|row| row.get(first) == row.get(second));
        match (self.columns.get(first), self.columns.get(second)) {
            (Some(first), Some(second)) if !is_copy => first.distinct.intersection(&second.distinct).count(),
            _ => 0,
        }
    }

    /// Whether one column has numbers and the other has words, as an account's number and an address are.
    pub(super) fn differ_in_kind(&self, ends: [usize; 2]) -> bool {
        let [first, second] = ends.map(|end| &self.columns[end]);
        let is_word = |cell: &str| !is_number(cell);
        first.all(is_number) && second.all(is_word) || first.all(is_word) && second.all(is_number)
    }

    /// Whether the cells of `column` are lists of the ids in `ids`, such as `bo|cy`.
    pub(super) fn has_lists(&self, column: usize, ids: usize) -> bool {
        let ids = &self.columns[ids].distinct;
        let is_list = |cell: &str| {
            let mut parts = cell.split(|letter| ",;| []'\"".contains(letter)).filter(|part| !part.is_empty());
            !ids.contains(cell) && !is_number(cell) && parts.clone().count() > 1 && parts.all(|part| ids.contains(part))
        };
        let cells = &self.columns[column].cells;
        4 * cells.iter().filter(|cell| is_list(cell)).count() >= cells.len().max(1)
    }

    /// Whether two columns have nothing but 0 and 1, with 0 in both at times, as those of a matrix have.
    pub(super) fn are_bits(&self, ends: [usize; 2]) -> bool {
        let has_zeros = |row: &Row| ends.iter().all(|&end| row.get(end) == "0");
        ends.iter().all(|&end| self.columns[end].all(|cell| matches!(cell, "0" | "1")))
            && self.rows.iter().any(has_zeros)
    }

    /// Two better ends, if `ends` look like the start and the end of a period.
    pub(super) fn rivals_of_period(&self, ends: [usize; 2]) -> Option<[usize; 2]> {
        let [starts, stops] = ends.map(|end| self.columns[end].numbers.as_ref());
        let is_period = starts?.iter().zip(stops?).all(|(start, stop)| start <= stop);
        self.best_pair(&ends).filter(|&rivals| is_period && self.shared(rivals) > self.shared(ends))
    }

    /// Two earlier columns that share far more ids than `ends`, as two people do beside `age1` and `age2`.
    pub(super) fn rivals_of_attributes(&self, ends: [usize; 2]) -> Option<[usize; 2]> {
        self.best_pair(&ends).filter(|&rivals| rivals[1] < ends[0] && self.shared(rivals) > 2 * self.shared(ends))
    }

    /// Why `end` is no end of an edge with `other`, if it is not, and two columns that could be the ends.
    pub(super) fn objection(&self, end: usize, other: usize) -> Option<(&'static str, Option<[usize; 2]>)> {
        let (own, partner) = (&self.columns[end], &self.columns[other]);
        let rivals = self.best_pair(&[end]);
        let could_be_ends = |column: &usize| {
            let sample = &self.columns[*column];
            *column != end && !sample.cells.is_empty() && !sample.has_stamps() && !sample.has_fractions()
        };
        let has_stand_in = self.columns().filter(could_be_ends).count() > 1 && self.shared([end, other]) == 0;
        let reason = if self.has_times(end) {
            "holds dates or times"
        } else if has_stand_in && own.has_stamps() && !partner.has_stamps() {
            "seems to hold times"
        } else if has_stand_in && own.has_fractions() && !partner.has_fractions() {
            "holds fractions"
        } else if let Some(reason) = rivals.and_then(|rivals| self.contrast(end, other, rivals)) {
            reason
        } else {
            let twin = self.twin(end, other)?;
            return Some(("looks like a key to two columns that are alike", Some([other, twin])));
        };
        Some((reason, rivals))
    }

    /// A later column whose ids have the form of `other`'s, if `end` is a key of another form.
    ///
    /// When nobody who was referred has referred anybody yet, even the true ends share no id.
    fn twin(&self, end: usize, other: usize) -> Option<usize> {
        let (own, partner) = (&self.columns[end], &self.columns[other]);
        let is_key = own.distinct.len() == own.cells.len()
            || own.rises(|number, next| number <= next) && own.distinct.len() > partner.distinct.len();
        if !is_key || self.rows.len() < 3 || self.shared([end, other]) > 0 || own.is_like(partner) {
            return None;
        }
        let is_twin =
            |sample: &Sample| sample.is_like(partner) && 5 * sample.distinct.len() >= partner.distinct.len().max(15);
        self.columns()
            .find(|&column| column > other && column > end && !self.has_times(column) && is_twin(&self.columns[column]))
    }

    /// The two columns but for `without` that share the most ids, if any do.
    fn best_pair(&self, without: &[usize]) -> Option<[usize; 2]> {
        let could_be_end = |&column: &usize| {
            let sample = &self.columns[column];
            !without.contains(&column)
                && !self.has_times(column)
                && !sample.has_fractions()
                && sample.distinct.len() > 1
        };
        let columns: Vec<_> = self.columns().take(PAIRED_COLUMNS).filter(could_be_end).collect();
        let pairs = columns.iter().flat_map(|&second| columns.iter().map(move |&first| [first, second]));
        let shared = pairs.filter(|[first, second]| first < second).map(|pair| (self.shared(pair), pair));
        shared.filter(|&(shared, _)| shared > 0).rev().max_by_key(|&(shared, _)| shared).map(|(_, pair)| pair)
    }

    /// Why `rivals` make better ends than `end` and `other`, if they do.
    fn contrast(&self, end: usize, other: usize, rivals: [usize; 2]) -> Option<&'static str> {
        let (own, [first, second]) = (&self.columns[end], rivals.map(|rival| &self.columns[rival]));
        let ids: HashSet<_> = first.distinct.union(&second.distinct).collect();
        let is_key = own.distinct.len() == own.cells.len();
        // Two attributes, such as each end's country, also share values, but have fewer than an end has.
        if !rivals.contains(&other) && (ids.len() < own.distinct.len() || self.shared([end, other]) > 0) {
            return None;
        }
        if first.numbers.is_none() || own.numbers.is_none() && is_key {
            return (self.shared([end, other]) == 0).then_some(SHARES_NO_ID);
        }
        // Small numbers share values by chance, so the rivals must be alike in every way.
        let is_near = |a: f64, b: f64| 3.0 * a.min(b) >= 2.0 * a.max(b);
        let (fewer, more) =
            (first.distinct.len().min(second.distinct.len()), first.distinct.len().max(second.distinct.len()));
        let are_alike = 2 * fewer >= more && is_near(first.most(), second.most()) && 4 * self.shared(rivals) >= fewer;
        let is_serial = |sample: &Sample| sample.rises(|number, next| next == number + 1.0);
        let is_apart = 5 * own.distinct.iter().filter(|id| ids.contains(id)).count() <= own.distinct.len();
        if self.rows.len() < TELLING_ROWS || own.distinct.len() < 3 || !are_alike || is_serial(first) {
            None
        } else if is_serial(own) && own.cells.iter().all(|cell| count(cell).is_some()) {
            Some("seems to number the rows")
        } else if is_key && self.shared([end, other]) == 0 {
            Some(SHARES_NO_ID)
        } else {
            (is_apart && own.rises(|number, next| number <= next)).then_some("rises like a time or a row number")
        }
    }
}

/// Whether a number could count time. Long ids may look the same.
pub(super) fn is_stamp(number: f64) -> bool {
    PACKED_DATES.contains(&number) || [1.0, 1e3, 1e6, 1e9].iter().any(|ticks| EPOCH_SECONDS.contains(&(number / ticks)))
}
