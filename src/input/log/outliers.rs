//! Times that stand for "never", or are mistyped. They show by their distance from the others, or by how many share them.

use super::times::{Times, is_code};
use crate::input::table::Table;
use crate::input::tally::Tally;
use crate::{AdoptionLog, Error, InputError, Result};
use rayon::prelude::*;

const YEAR: f64 = 365.25;

/// Blanks the times that programs write for none, unless others are within five years. `day` is the length of one.
pub(super) fn blank_placeholders(cells: &Times, times: &mut [f64], day: f64) -> Tally {
    // Up to the first days of 1900, the first of 1904 and of 1970 in any zone, and from the last of 2099 on.
    let is_usual = |time: f64| matches!(time / day, ..-25_565.0 | -24_108.0..-24_106.0 | -1.0..1.0 | 47_481.0..);
    let others = times.iter().filter(|&&time| !time.is_nan() && !is_usual(time));
    let (low, high) = others.fold((f64::MAX, f64::MIN), |(low, high), &time| (low.min(time), high.max(time)));
    let (near, mut left_out) = (low - 5.0 * YEAR * day..high + 5.0 * YEAR * day, Tally::default());
    for (row, time) in times.iter_mut().enumerate() {
        if time.is_infinite() || is_usual(*time) && low <= high && !near.contains(time) {
            left_out.add(cells.lines[row], cells.cells.get(row));
            *time = f64::NAN;
        }
    }
    left_out
}

/// Refuses times that lie far from all others. Numbers have no `day`, and only their first and last can be a code.
pub(super) fn check_gaps(cells: &Times, times: &[f64], day: Option<f64>, table: &Table) -> Result<()> {
    let mut sorted = Vec::from_iter(times.iter().copied().filter(|time| !time.is_nan()));
    sorted.par_sort_unstable_by(f64::total_cmp);
    let row_of = |time: f64| times.iter().position(|&own| own == time).expect("it is among them");
    for (place, pair) in (1..).zip(sorted.windows(2)).filter(|(_, pair)| pair[0] < pair[1]) {
        let (before, after) = sorted.split_at(place);
        let (few, many, time, sign) =
            if before.len() < after.len() { (before, after, pair[0], '>') } else { (after, before, pair[1], '<') };
        let span = |times: &[f64]| times[times.len() - 1] - times[0];
        let is_odd = |few: &[f64], many: &[f64]| {
            let is_far = pair[1] - pair[0] > 3.0 * span(many) || few[0] < 0.0 && many[0] >= 0.0;
            let is_shared = || few.len() > 1 || is_code(few[0], cells.cells.get(row_of(few[0])));
            span(few) == 0.0 && is_far && many.chunk_by(f64::eq).nth(2).is_some() && is_shared()
        };
        let (time, sign) = match day {
            Some(day) if pair[1] - pair[0] > (10.0 * YEAR * day).max(span(many)) && !few.is_empty() => (time, sign),
            None if is_odd(before, after) => (pair[0], '>'),
            None if is_odd(after, before) => (pair[1], '<'),
            _ => continue,
        };
        let (row, column) = (row_of(time), table.key(cells.column));
        let cure = format!(
            "pass `where = '{column}{sign}{}'` if it stands for no time or is mistyped, or `time_format` if it is real",
            cells.cells.get(row)
        );
        return Err(cells.error(row, "is a time far from the others", cure));
    }
    Ok(())
}

/// The error for a log in which nearly everybody adopts, and a crowd at the very last time. Surveys write the period after
/// their last for those who never did.
pub(super) fn last_crowd(log: &AdoptionLog, cells: &Times, times: &[f64]) -> Option<InputError> {
    let mut full = log.campaigns.iter().map(|it| &it.adoptions).filter(|rows| 10 * rows.len() >= 9 * log.node_count);
    let (count, [last, before]) = full.find_map(|rows| {
        let mut stamps = rows.chunk_by(|a, b| a.time == b.time).rev();
        let (last, before) = (stamps.next()?, stamps.next()?);
        let is_crowd = last.len() > 2 * before.len() && 20 * last.len() >= rows.len();
        is_crowd.then_some((last.len(), [last[0].time, before[0].time]))
    })?;
    let [last, before] = [last, before].map(|time| times.iter().position(|&own| own == time));
    let what =
        format!("is the time of {count} nodes, and the last before nearly all have adopted, so it may mean never");
    let [early, late] = [before?, last?].map(|row| cells.cells.get(row));
    match cells.error(
        last?,
        what,
        format!("pass `end = '{early}'` if it does, or `end = '{late}'` if they adopted then"),
    ) {
        Error::Input(error) => Some(error),
        _ => None,
    }
}
