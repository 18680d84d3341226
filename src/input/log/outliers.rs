//! Times that stand for "never", or are mistyped. They show by their distance from the others, or by how many share them.

use super::times::{Times, is_code};
use crate::input::tally::Tally;
use crate::{AdoptionLog, Result};
use rayon::prelude::*;

const YEAR: f64 = 365.25;

impl Times {
    /// Blanks the times that programs write for none, unless others are within five years. `day` is the length of one.
    pub fn blank_placeholders(&self, times: &mut [f64], day: f64) -> Tally {
        // Up to the first days of 1900, the first of 1904 and of 1970 in any zone, and from the last of 2099 on.
        let is_usual = |time: f64| matches!(time / day, ..-25_565.0 | -24_108.0..-24_106.0 | -1.0..1.0 | 47_481.0..);
        let others = times.iter().filter(|&&time| !time.is_nan() && !is_usual(time));
        let (low, high) = others.fold((f64::MAX, f64::MIN), |(low, high), &time| (low.min(time), high.max(time)));
        let (near, mut left_out) = (low - 5.0 * YEAR * day..high + 5.0 * YEAR * day, Tally::default());
        for (row, time) in times.iter_mut().enumerate() {
            if time.is_infinite() || is_usual(*time) && low <= high && !near.contains(time) {
                left_out.add(self.lines[row], self.cells.get(row));
                *time = f64::NAN;
            }
        }
        left_out
    }

    /// Refuses times that lie far from all others: dates across a gap of over ten years, or a first or last number that
    /// looks like a code. `column` is how a condition names theirs.
    pub fn check_gaps(&self, times: &[f64], day: Option<f64>, column: &str) -> Result<()> {
        let mut sorted = Vec::from_iter(times.iter().copied().filter(|time| !time.is_nan()));
        if day.is_some_and(|day| sorted.iter().all(|time| (time - sorted[0]).abs() < 5.0 * YEAR * day)) {
            return Ok(());
        }
        sorted.par_sort_unstable_by(f64::total_cmp);
        let span = |times: &[f64]| times[times.len() - 1] - times[0];
        for (place, pair) in (1..).zip(sorted.windows(2)).filter(|(_, pair)| pair[0] < pair[1]) {
            let ((before, after), gap) = (sorted.split_at(place), pair[1] - pair[0]);
            for (far, rest, time, sign) in [(before, after, pair[0], '>'), (after, before, pair[1], '<')] {
                let is_far = match day {
                    Some(day) => far.len() <= rest.len() && gap > span(rest).max(10.0 * YEAR * day),
                    None if span(far) > 0.0 || rest.chunk_by(f64::eq).nth(2).is_none() => false,
                    None => gap > 3.0 * span(rest) || time < 0.0 && rest[0] >= 0.0,
                };
                let Some(row) = is_far.then(|| row_of(times, time)).flatten() else { continue };
                if day.is_some() || far.len() > 1 || is_code(time, self.cells.get(row)) {
                    let condition = format!("`where = '{column}{sign}{}'`", self.cells.get(row));
                    let cure =
                        format!("pass {condition} if it means none or is mistyped, or `time_format` if it is real");
                    return self.refuse(row, "is a time far from the others", &cure);
                }
            }
        }
        Ok(())
    }

    /// Refuses a log in which nearly everybody adopts, and a crowd at the very last time. Surveys write the period after
    /// their last for those who never did.
    pub fn check_last_crowd(&self, times: &[f64], log: &AdoptionLog) -> Result<()> {
        for rows in log.campaigns.iter().map(|it| &it.adoptions).filter(|rows| 10 * rows.len() >= 9 * log.node_count) {
            let mut stamps = rows.chunk_by(|a, b| a.time == b.time).rev();
            if let (Some(last), Some(before)) = (stamps.next(), stamps.next())
                && last.len() > (2 * before.len()).max(rows.len() / 20)
                && let (Some(late), Some(early)) = (row_of(times, last[0].time), row_of(times, before[0].time))
            {
                let what = format!("is the last time, by which all have adopted, and that of {} nodes", last.len());
                let [never, real] = [early, late].map(|row| format!("`end = '{}'`", self.cells.get(row)));
                return self.refuse(late, &what, &format!("pass {never} if it means never, or {real} if it is real"));
            }
        }
        Ok(())
    }
}

fn row_of(times: &[f64], time: f64) -> Option<usize> {
    times.iter().position(|&own| own == time)
}
