//! Turns lists of nodes into a list for each node, by counting, on all threads.

use super::{Stoppable, Watch};
use crate::pages;
use rayon::prelude::*;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

/// About the entries that a thread takes between two looks at the clock.
const AT_A_TIME: usize = 1 << 16;

/// A sparse matrix by its columns. It has fewer than 2³² entries.
pub(crate) struct Transposed {
    ends: Vec<u32>,
    /// Each entry's row in the high half, and its place in that row in the low one.
    entries: Vec<u64>,
}

impl Transposed {
    /// Of the matrix of so many rows and columns in which `row(number)` lists the columns of a row's entries.
    pub(crate) fn of<'a>(
        watch: &Watch,
        (rows, columns): (usize, usize),
        row: impl Fn(usize) -> &'a [u32] + Sync,
    ) -> Stoppable<Self> {
        let mut cursors = pages::filled(columns, |_| AtomicU32::new(0));
        let next = |cursors: &[AtomicU32], column: u32| cursors[column as usize].fetch_add(1, Relaxed) as usize;
        for_each_entry(watch, rows, &row, |column, _| _ = next(&cursors, column))?;
        let mut total = 0;
        cursors.iter_mut().for_each(|cursor| total += std::mem::replace(cursor.get_mut(), total));
        let entries = pages::filled(total as usize, |_| AtomicU64::new(0));
        for_each_entry(watch, rows, &row, |column, entry| entries[next(&cursors, column)].store(entry, Relaxed))?;
        let ends = Vec::from_iter(cursors.into_iter().map(AtomicU32::into_inner));
        let mut entries = Vec::from_iter(entries.into_iter().map(AtomicU64::into_inner));
        // Threads came to a column in any order.
        let width = (AT_A_TIME * columns / entries.len().max(1)).clamp(1, AT_A_TIME);
        let mut start = 0;
        let lengths = ends
            .chunks(width)
            .map(|ends| (ends[ends.len() - 1] - std::mem::replace(&mut start, ends[ends.len() - 1])) as usize);
        let parts = pages::pieces(&mut entries, lengths).into_par_iter().zip(ends.par_chunks(width));
        parts.try_for_each(|((first, entries), ends)| {
            let mut start = 0;
            for end in ends.iter().map(|&end| end as usize - first) {
                entries[std::mem::replace(&mut start, end)..end].sort_unstable();
            }
            watch.check()
        })?;
        Ok(Self { ends, entries })
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    /// The row of each entry of a column, in rising order, with its place in that row.
    #[inline]
    pub(crate) fn column(&self, column: usize) -> impl Iterator<Item = (usize, usize)> {
        let start = column.checked_sub(1).map_or(0, |before| self.ends[before]);
        let entries = &self.entries[start as usize..self.ends[column] as usize];
        entries.iter().map(|&entry| ((entry >> 32) as usize, entry as u32 as usize))
    }
}

fn for_each_entry<'a>(
    watch: &Watch,
    rows: usize,
    row: &(impl Fn(usize) -> &'a [u32] + Sync),
    visit: impl Fn(u32, u64) + Sync,
) -> Stoppable<()> {
    let take = |visited: &mut usize, number: usize| {
        let columns = row(number);
        ((number as u64) << 32..).zip(columns).for_each(|(entry, &column)| visit(column, entry));
        *visited += 1 + columns.len();
        if *visited < AT_A_TIME {
            return Ok(());
        }
        *visited = 0;
        watch.check()
    };
    (0..rows).into_par_iter().try_for_each_init(|| 0, take)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Halt;
    use std::time::Instant;

    #[test]
    fn each_column_has_its_entries_in_order_and_a_limit_halts_the_work() {
        let rows = Vec::from_iter(
            (0..900u32).map(|row| Vec::from_iter((0..700).filter(|column| (row * column + row) % 7 > 3))),
        );
        let transposed = Transposed::of(&Watch::default(), (900, 701), |row| &rows[row]).unwrap();
        for column in 0..701 {
            let place = |(row, columns): (usize, &Vec<u32>)| Some((row, columns.binary_search(&column).ok()?));
            assert!(transposed.column(column as usize).eq(rows.iter().enumerate().filter_map(place)));
        }
        let late = Watch { deadline: Some(Instant::now()), ..Watch::default() };
        assert!(matches!(Transposed::of(&late, (900, 701), |row| &rows[row]), Err(Halt::Time)));
    }
}
