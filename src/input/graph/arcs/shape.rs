//! Turns one line of an edge list, a table or a matrix into a row.
//!
//! [`RowShape::take`] defines what a row means. [`RowShape::take_plain_rows`] is a shortcut for the common row,
//! whose ends are two integers. It declines any row that it is not sure of.

use super::asides::Aside;
use super::collect::Collector;
use super::weights::{Weigher, weight_rank};
use crate::input::number::is_number;
use crate::input::table::{Row, Rows, Separator};
use crate::input::words::{count, is_missing, is_tag, is_total, may_be_missing, quote, trim};
use crate::{Error, Result};
use std::ops::Range;

/// How a row may lack an end. It then names a node without an arc, as for a customer whom nobody referred.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Gaps {
    /// Whether the source may be blank, and whether the target may.
    pub(crate) blanks: [bool; 2],
    /// Whether `NULL` and its like stand for no value.
    pub(crate) sure_marks: bool,
    /// Whether `NA` and its like do, which could also be names.
    pub(crate) doubtful_marks: bool,
}

impl Gaps {
    fn is_gap(self, cell: &str) -> bool {
        cell.is_empty() || self.sure_marks && is_missing(cell) || self.doubtful_marks && may_be_missing(cell)
    }
}

/// What the lines of a file hold. Columns count from 0.
#[derive(Debug, Default)]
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
    pub(crate) widths: Range<usize>,
    /// Ids are the numbers from 1 to this, and not free.
    pub(crate) numbered: Option<u32>,
    /// Whether a full row such as `#tag,#other` is an edge and not a comment.
    pub(crate) has_tags: bool,
    /// Whether the first rows have only numbers for ids.
    pub(crate) has_number_ids: bool,
    /// Whether their ids are all numbers or all words, so that a row such as `Total,16` is no edge.
    pub(crate) has_alike_ids: bool,
    pub(crate) gaps: Gaps,
    /// The header's names for the source and the target, if they are words.
    pub(crate) header: Option<[String; 2]>,
    pub(crate) weigher: Weigher,
}

impl RowShape {
    /// Whether a comment has the form of an edge.
    pub(crate) fn fits(&self, row: &Row<impl AsRef<str>>) -> bool {
        let last_end = row.get(self.source.max(self.target));
        self.widths.contains(&row.width())
            && is_tag(row.get(0))
            && row.get(0).contains(char::is_alphanumeric)
            && (!self.has_number_ids && !last_end.is_empty() || is_number(last_end))
    }

    /// Adds a row, or says why it gives no arc. An empty row needs no reason, nor a comment that is unlike an edge.
    pub(crate) fn take(&self, row: &Row<impl AsRef<str>>, rows: &mut Collector) -> Result<Option<Aside>> {
        let cell = |column: usize| row.get(column);
        let is_id = || self.has_tags && is_tag(cell(0)) || self.gaps.sure_marks && is_missing(cell(0));
        if row.width() == 0 || row.is_marked && !(row.length > 1 && is_id()) {
            return Ok(self.fits(row).then_some(Aside::Comment));
        }
        let (source, target) = (cell(self.source), cell(self.target));
        let is_sum = |label| {
            source.is_empty() || target.is_empty() || self.has_alike_ids && [self.source, self.target].contains(&label)
        };
        let is_only_label = source.is_empty() && is_total(target) || target.is_empty() && is_total(source);
        if is_only_label || total_label(&row.cells).is_some_and(is_sum) {
            return Ok(Some(Aside::Total));
        }
        if source.is_empty() && target.is_empty() && self.gaps.blanks[0] {
            return Ok(Some(Aside::LoneNode));
        }
        if let Some(end) = (0..2).find(|&end| [source, target][end].is_empty() && !self.gaps.blanks[end]) {
            return Err(self.no_end(end, &row.joined()));
        }
        if !self.widths.contains(&row.width()) {
            return Err(self.wrong_width(row.width()));
        }
        if self.gaps.is_gap(source) || self.gaps.is_gap(target) {
            let node = [source, target].into_iter().find(|id| !self.gaps.is_gap(id) && !is_total(id));
            node.into_iter().for_each(|id| rows.declare(id));
            return Ok(Some(Aside::LoneNode));
        }
        if self.header.as_ref().is_some_and(|[first, second]| first == source && second == target) {
            return Ok(Some(Aside::Header));
        }
        let weight = match (self.weight.filter(|_| self.weigher.is_wanted()), &self.weight_key) {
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
        Ok(None)
    }

    fn no_end(&self, end: usize, row: &str) -> Error {
        let cause = format!("the row {} has no {}", quote(row), ["source", "target"][end]);
        let other_way = match self.header {
            Some(_) => "pass `columns` with the source first, which may be blank",
            None if self.numbered.is_some() => "pass `format` if the file has another format",
            None => "pass `format` if the file has another format, such as adjacency-list",
        };
        Error::input(cause, format!("complete or remove it, or {other_way}"))
    }

    fn wrong_width(&self, width: usize) -> Error {
        const QUOTE: &str = "put quotes around an id that holds a separator";
        const LISTS: &str = "pass `format = adjacency-list` if each row is a node and all its targets";
        let usual = width.clamp(self.widths.start, self.widths.end - 1);
        let cure = match (self.numbered, &self.header, self.separator) {
            (Some(_), ..) => "correct the row".into(),
            (_, Some(_), Separator::Byte(_)) => format!("{QUOTE}, or {LISTS}"),
            _ => format!("{QUOTE}, {LISTS}, or `columns` if each is one edge and its other fields do not matter"),
        };
        Error::input(format!("the row has {width} fields where {usual} are expected"), cure)
    }

    /// Takes the next rows for as long as they are plain.
    #[inline(always)]
    pub(crate) fn take_plain_rows(&self, rows: &mut Rows, arcs: &mut Collector) {
        if self.kind.is_some() || self.weight_key.is_some() {
            return;
        }
        if self.source + self.target == 1 && self.weight.is_none_or(|at| at > 1) {
            let (text, mut at, mut line) = (rows.text, rows.at, rows.line);
            while let Some(next) = self.take_plain(text, at, arcs) {
                (at, line) = (next, line + 1);
            }
            (rows.at, rows.line) = (at, line);
        }
        let view = |column: usize| Some(rows.columns.get(column).copied()??.0);
        let (Some(sources), Some(targets)) = (view(self.source), view(self.target)) else { return };
        let weights = self.weight.filter(|_| self.weigher.is_wanted()).map(view);
        for row in rows.span.clone() {
            let weight = weights.map(|weights| weights?.number(row).filter(|&weight| self.weigher.accepts(weight)));
            let (Some(source), Some(target), None | Some(Some(_))) = (sources.id(row), targets.id(row), weight) else {
                break;
            };
            // The registry of a frame takes its integers as signed.
            let (source, target) = (arcs.integer_slot(source as u64), arcs.integer_slot(target as u64));
            arcs.batch.push(source, target, false, weight.flatten());
            (rows.span.start, rows.line) = (row + 1, rows.line + 1);
        }
    }

    /// Adds the row of the line that starts at `at`, and returns the start of the next line.
    #[inline(always)]
    fn take_plain(&self, text: &str, at: usize, rows: &mut Collector) -> Option<usize> {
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
        let weight =
            if self.weight.is_some() && self.weigher.is_wanted() { self.weigher.weigh(weight).ok()? } else { None };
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

/// The column of the label, if a row has a word such as `Total` and then nothing but numbers.
#[inline]
pub(crate) fn total_label(cells: &[impl AsRef<str>]) -> Option<usize> {
    let label = cells.iter().position(|cell| !cell.as_ref().is_empty())?;
    let is_figure = |cell: &str| cell.is_empty() || is_number(cell);
    (is_total(cells[label].as_ref()) && cells[label + 1..].iter().all(|cell| is_figure(cell.as_ref()))).then_some(label)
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
