//! Turns a sparse matrix from rows to columns by counting: lists of nodes into a list for each node, and the like.

use super::{Stoppable, Watch};
use crate::pages::{self, as_atomics};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

/// About the entries that a thread takes between two looks at the clock.
const AT_A_TIME: usize = 1 << 16;

/// Each thread counts the columns for itself, and all together have at most this many counts.
const MOST_COUNTS: usize = 1 << 22;

/// A sparse matrix by its columns. It has fewer than 2³² entries, of `N` words each.
pub(crate) struct Transposed<const N: usize> {
    ends: Vec<u32>,
    words: Vec<u32>,
}

impl<const N: usize> Transposed<N> {
    /// Of the matrix of so many rows and columns, in which `row(number)` gives each entry of a row with its column.
    pub(crate) fn of<I>(shape: (usize, usize), row: impl Fn(usize) -> I + Sync) -> Self
    where
        I: Iterator<Item = (u32, [u32; N])>,
    {
        Self::watched(&Watch::default(), shape, row).expect("no limit applies")
    }

    /// The same, unless a limit halts it.
    pub(crate) fn watched<I>(
        watch: &Watch,
        (rows, columns): (usize, usize),
        row: impl Fn(usize) -> I + Sync,
    ) -> Stoppable<Self>
    where
        I: Iterator<Item = (u32, [u32; N])>,
    {
        let parts = rayon::current_num_threads().min(MOST_COUNTS / columns.max(1)).max(1);
        let rows_of = |part: usize| part * rows / parts..(part + 1) * rows / parts;
        let mut cursors = Vec::from_iter((0..parts).map(|_| pages::filled(columns, |_| 0u32)));
        cursors.par_iter_mut().enumerate().try_for_each(|(part, counts)| {
            for_each_entry(watch, rows_of(part), &row, |column, _| counts[column as usize] += 1)
        })?;
        let entries: u64 = cursors.par_iter().map(|counts| counts.iter().copied().map(u64::from).sum::<u64>()).sum();
        assert!(entries <= u32::MAX.into(), "a matrix has too many entries to be transposed");
        let mut total = 0;
        for column in 0..columns {
            cursors.iter_mut().for_each(|own| total += std::mem::replace(&mut own[column], total));
        }
        let mut words = pages::filled(N * total as usize, |_| 0);
        let entries = as_atomics(&mut words).as_chunks::<N>().0;
        cursors.par_iter_mut().enumerate().try_for_each(|(part, cursors)| {
            for_each_entry(watch, rows_of(part), &row, |column, entry| {
                let cursor = &mut cursors[column as usize];
                entries[*cursor as usize].iter().zip(entry).for_each(|(cell, word)| cell.store(word, Relaxed));
                *cursor += 1;
            })
        })?;
        Ok(Self { ends: cursors.swap_remove(parts - 1), words })
    }

    pub(crate) fn bytes(&self) -> u64 {
        4 * (self.ends.len() + self.words.len()) as u64
    }

    /// Column by column.
    pub(crate) fn entries(&self) -> &[[u32; N]] {
        self.words.as_chunks().0
    }

    /// Where a column stands among them.
    #[inline]
    pub(crate) fn span(&self, column: usize) -> Range<usize> {
        column.checked_sub(1).map_or(0, |before| self.ends[before]) as usize..self.ends[column] as usize
    }

    /// In the order of their rows.
    #[inline]
    pub(crate) fn column(&self, column: usize) -> &[[u32; N]] {
        &self.entries()[self.span(column)]
    }
}

#[inline(always)]
fn for_each_entry<const N: usize, I: Iterator<Item = (u32, [u32; N])>>(
    watch: &Watch,
    rows: Range<usize>,
    row: &impl Fn(usize) -> I,
    mut visit: impl FnMut(u32, [u32; N]),
) -> Stoppable<()> {
    let mut visited = 0;
    for number in rows {
        visited += 1 + row(number).map(|(column, entry)| visit(column, entry)).count();
        if visited >= AT_A_TIME {
            visited = watch.check().map(|()| 0)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Halt;
    use std::time::Instant;

    #[test]
    fn each_column_has_its_entries_in_order_and_a_limit_halts_the_work() {
        let has = |row: u32, column: u32| (row * column + row) % 7 > 3;
        let row =
            |row: usize| (0..700).filter(move |&column| has(row as u32, column)).map(move |own| (own, [row as u32]));
        let transposed = Transposed::of((20_000, 701), row);
        for column in [0, 1, 350, 699] {
            let rows = (0..20_000).filter(|&row| has(row, column));
            assert!(transposed.column(column as usize).as_flattened().iter().copied().eq(rows));
        }
        let late = Watch { deadline: Some(Instant::now()), ..Watch::default() };
        assert!(transposed.column(700).is_empty());
        assert!(matches!(Transposed::watched(&late, (20_000, 701), row), Err(Halt::Time)));
    }
}
