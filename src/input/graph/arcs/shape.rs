//! Turns one line of an edge list, a table or a matrix into a row.
//!
//! [`RowShape::take`] defines what a line means. [`RowShape::take_plain`] is a shortcut for the common line,
//! which starts with two integers. It declines any line that it is not sure of.

use super::collect::Collector;
use super::weights::{Weigher, weight_rank};
use crate::input::graph::lines::{count, fields, is_comment};
use crate::input::words::{quote, trim};
use crate::{Error, Result};
use std::ops::RangeInclusive;

/// What parts the cells of a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Separator {
    /// Any run of spaces and tabs.
    Blanks,
    Byte(u8),
}

impl Separator {
    /// Fills `cells` with those of a line. Quotes in a table are not for this function.
    pub(crate) fn split<'a>(self, line: &'a str, cells: &mut Vec<&'a str>) {
        cells.clear();
        match self {
            Self::Blanks => cells.extend(fields(line)),
            Self::Byte(byte) => cells.extend(line.split([char::from(byte)]).map(trim)),
        }
    }
}

/// What the lines of a file hold. Columns count from 0.
#[derive(Debug, Clone)]
pub(crate) struct RowShape {
    pub(crate) separator: Separator,
    pub(crate) source: usize,
    pub(crate) target: usize,
    pub(crate) weight: Option<usize>,
    /// The key of the weight, when its column holds NetworkX attribute dicts.
    pub(crate) weight_key: Option<String>,
    /// The column that says `Directed` or `Undirected`.
    pub(crate) kind: Option<usize>,
    /// How many cells a row may have, empty ones at its end aside.
    pub(crate) widths: RangeInclusive<usize>,
    /// Ids are the numbers from 1 to this, and not free.
    pub(crate) numbered: Option<u32>,
    /// Whether a full row such as `#tag,#other` is an edge and not a comment.
    pub(crate) has_tags: bool,
    pub(crate) weigher: Weigher,
}

impl RowShape {
    /// Rows that start with their source and target.
    pub(crate) fn new(separator: Separator, widths: RangeInclusive<usize>, weigher: Weigher) -> Self {
        let (weight, weight_key, kind, numbered) = (None, None, None, None);
        Self { separator, source: 0, target: 1, weight, weight_key, kind, widths, numbered, has_tags: false, weigher }
    }

    /// Whether a first cell that starts like a comment is an id.
    pub(crate) fn is_tag(&self, cell: &str) -> bool {
        self.has_tags && is_tag(cell)
    }

    /// Adds the row in `cells`, unless they are empty or a comment.
    pub(crate) fn take_line(&self, cells: &[&str], rows: &mut Collector) -> Result<()> {
        match cells.first() {
            Some(first) if is_comment(first) && !(self.is_tag(first) && cells.len() > 1) => Ok(()),
            _ => self.take(cells, rows),
        }
    }

    /// Adds the row in `cells`, unless they are empty.
    pub(crate) fn take(&self, cells: &[&str], rows: &mut Collector) -> Result<()> {
        let Some(last) = cells.iter().rposition(|cell| !cell.is_empty()) else { return Ok(()) };
        let cell = |column: usize| cells.get(column).copied().unwrap_or("");
        let (source, target) = (cell(self.source), cell(self.target));
        if source.is_empty() || target.is_empty() {
            let (end, start) = (if source.is_empty() { "source" } else { "target" }, cells[..=last].join(" "));
            let cause = format!("the row {} has no {end}", quote(&start));
            return Err(Error::input(cause, "complete or remove it, or pass `format` if the file has another format"));
        }
        if !self.widths.contains(&(last + 1)) {
            return Err(self.wrong_width(last + 1));
        }
        let weight = match (self.weight.filter(|_| self.weigher.is_needed()), &self.weight_key) {
            (Some(column), Some(key)) => {
                self.weigher.weigh_or_one(dict_value(cell(column), Some(key)).map(|at| at.1))?
            }
            (Some(column), None) => self.weigher.weigh(cell(column))?,
            (None, _) => None,
        };
        let kind = self.kind.map_or("", cell);
        let undirected = is_undirected(kind).ok_or_else(|| {
            Error::input(format!("{} is not a direction", quote(kind)), "write Directed or Undirected")
        })?;
        let [source, target] = match self.numbered {
            Some(nodes) => [node_number(source, nodes)?, node_number(target, nodes)?],
            None => [rows.slot(source), rows.slot(target)],
        };
        rows.batch.push(source, target, undirected, weight);
        Ok(())
    }

    fn wrong_width(&self, width: usize) -> Error {
        let usual = width.clamp(*self.widths.start(), *self.widths.end());
        let cause = format!("the row has {width} fields where {usual} are expected");
        match self.numbered {
            Some(_) => Error::input(cause, "correct the row"),
            None => Error::input(cause, "put quotes around an id that holds a separator, or pass `columns` to read on"),
        }
    }

    /// Whether [`Self::take_plain`] may be used.
    pub(crate) fn has_shortcut(&self) -> bool {
        let has_dict = self.weight_key.is_some();
        self.source + self.target == 1 && self.kind.is_none() && !has_dict && self.weight.is_none_or(|at| at > 1)
    }

    /// Adds the row of the line that starts at `at`, and returns the start of the next line.
    #[inline(always)]
    pub(crate) fn take_plain(&self, text: &str, at: usize, rows: &mut Collector) -> Option<usize> {
        let bytes = text.as_bytes();
        let (first, first_end) = integer(bytes, at)?;
        let second_start = self.after_separator(bytes, first_end)?;
        let (second, second_end) = integer(bytes, second_start)?;
        let (width, weight, end) = match *bytes.get(second_end)? {
            b'\n' => (2, "", second_end),
            _ => self.plain_tail(text, second_end)?,
        };
        let is_outside = |nodes: u64| first.wrapping_sub(1) >= nodes || second.wrapping_sub(1) >= nodes;
        if !self.widths.contains(&width) || self.numbered.is_some_and(|nodes| is_outside(nodes.into())) {
            return None;
        }
        let weight = if self.weigher.is_needed() { self.weigher.weigh(weight).ok()? } else { None };
        let (first, second) = match self.numbered {
            Some(_) => (first as u32, second as u32),
            None => (rows.integer_slot(first), rows.integer_slot(second)),
        };
        let (source, target) = if self.source == 0 { (first, second) } else { (second, first) };
        rows.batch.push(source, target, false, weight);
        Some(end + 1)
    }

    /// The start of the cell after the separator at `at`.
    #[inline(always)]
    fn after_separator(&self, bytes: &[u8], mut at: usize) -> Option<usize> {
        let is_separator = match (self.separator, *bytes.get(at)?) {
            (Separator::Blanks, byte) => byte == b' ' || byte == b'\t',
            (Separator::Byte(separator), byte) => byte == separator,
        };
        at += 1;
        while *bytes.get(at)? == b' ' {
            at += 1;
        }
        is_separator.then_some(at)
    }

    /// For the numbers that follow a line's ids from `at`: the line's width, its weight and its end.
    #[inline]
    fn plain_tail<'a>(&self, text: &'a str, mut at: usize) -> Option<(usize, &'a str, usize)> {
        let (bytes, mut width, mut weight) = (text.as_bytes(), 2, "");
        while *bytes.get(at)? != b'\n' {
            let start = self.after_separator(bytes, at)?;
            let is_numeric = |byte: &u8| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'e');
            at = start + bytes[start..].iter().position(|byte| !is_numeric(byte))?;
            if at == start {
                return (bytes[at] == b'\n').then_some((width, weight, at));
            }
            if self.weight == Some(width) {
                weight = &text[start..at];
            }
            width += 1;
        }
        Some((width, weight, at))
    }
}

/// Whether a cell that starts like a comment has the form of an id, as `#rust` has.
pub(crate) fn is_tag(cell: &str) -> bool {
    cell.len() > 1 && !cell.contains(' ')
}

/// The `u64` that is spelled at `at` without a leading zero, and its end.
#[inline(always)]
fn integer(bytes: &[u8], at: usize) -> Option<(u64, usize)> {
    const POWERS: [u64; 9] = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
    let (mut value, mut length) = eight_digits(bytes, at)?;
    if length == 0 || bytes[at] == b'0' && length > 1 {
        return None;
    }
    let mut end = at + length;
    while length == 8 {
        let more;
        (more, length) = eight_digits(bytes, end)?;
        (value, end) = (value.checked_mul(POWERS[length])?.checked_add(more)?, end + length);
    }
    Some((value, end))
}

/// The value and the number of the digits that the eight bytes at `at` start with.
#[inline(always)]
fn eight_digits(bytes: &[u8], at: usize) -> Option<(u64, usize)> {
    const ONES: u64 = u64::MAX / 255;
    // A digit's byte becomes its value, and the first other byte gets a high bit.
    let word = u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?) ^ (0x30 * ONES);
    let length = ((word.wrapping_add(6 * ONES) | word) & (0xf0 * ONES)).trailing_zeros() / 8;
    // Each product joins neighbours: digits to pairs, pairs to fours, fours to the whole.
    let digits = word.unbounded_shl(64 - 8 * length);
    let pairs = digits.wrapping_mul(10 << 8 | 1) >> 8 & 0x00ff_00ff_00ff_00ff;
    let fours = pairs.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_ffff_0000_ffff;
    Some((fours.wrapping_mul(10_000 << 32 | 1) >> 32, length as usize))
}

/// A node's number in a format that counts them from 1.
pub(crate) fn node_number(field: &str, nodes: u32) -> Result<u32> {
    count(field).filter(|number| (1..=nodes.into()).contains(number)).map(|number| number as u32).ok_or_else(|| {
        let cause = format!("{} is not a node from 1 to {nodes}", quote(field));
        Error::input(cause, "correct it, or the declared number of nodes")
    })
}

/// What a cell of Gephi's `Type` column says. An empty one is directed, as it is in Gephi.
pub(crate) fn is_undirected(cell: &str) -> Option<bool> {
    let is = |word: &str| cell.eq_ignore_ascii_case(word);
    if is("") || is("directed") { Some(false) } else { (is("undirected") || is("mutual")).then_some(true) }
}

/// The key and the value of the weight in a dict such as `{'weight': 4, 'colour': 'red'}`.
pub(crate) fn dict_value<'a>(dict: &'a str, chosen: Option<&str>) -> Option<(&'a str, &'a str)> {
    let bare = |text| trim(text).trim_matches(['\'', '"']);
    let entries = dict.strip_prefix('{')?.trim_end_matches('}').split(',').filter_map(|entry| entry.split_once(':'));
    let ranked = entries.filter_map(|(key, value)| Some((weight_rank(bare(key), chosen)?, bare(key), value)));
    let (_, key, value) = ranked.min()?;
    // NumPy 2 writes its numbers as `np.float64(0.5)`.
    Some((key, bare(value.split_once('(').map_or(value, |(_, inner)| trim(inner).trim_end_matches(')')))))
}
