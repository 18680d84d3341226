//! Lists of lists in one allocation, and parallel passes whose results do not depend on the number of threads.

use rayon::prelude::*;
use std::ops::Range;

/// The items of one parallel task. It is fixed, and so are the order of every sum and the owner of every random word.
pub(super) const CHUNK: usize = 4096;

/// Compressed rows.
pub(super) struct Rows<T> {
    offsets: Vec<u32>,
    pub items: Vec<T>,
}

impl<T: Copy + Default> Rows<T> {
    /// Sorts `(row, item)` into `count` rows, each in the order given.
    pub fn group(count: usize, entries: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut offsets = vec![0u32; count + 2];
        entries.clone().for_each(|(row, _)| offsets[row as usize + 2] += 1);
        (2..offsets.len()).for_each(|row| offsets[row] += offsets[row - 1]);
        let mut items = vec![T::default(); offsets[count + 1] as usize];
        entries.for_each(|(row, item)| {
            let next = &mut offsets[row as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        });
        offsets.pop();
        Self { offsets, items }
    }

    /// A row for each of `keys`, from `(key, item)`. Both are in the order of the keys.
    pub fn of_keys(keys: &[u32], entries: &[(u32, T)]) -> Self {
        let ends = keys.iter().scan(0, |end, &key| {
            *end += entries[*end..].iter().take_while(|entry| entry.0 == key).count();
            Some(*end as u32)
        });
        Self { offsets: [0].into_iter().chain(ends).collect(), items: entries.iter().map(|entry| entry.1).collect() }
    }

    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn rows_mut(&mut self) -> Vec<&mut [T]> {
        let mut rest = &mut self.items[..];
        self.offsets.windows(2).filter_map(|ends| rest.split_off_mut(..(ends[1] - ends[0]) as usize)).collect()
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[T] {
        &self.items[self.offsets[row] as usize..self.offsets[row + 1] as usize]
    }
}

/// The list of `item(0)`, `item(1)`, …
pub(super) fn listed<T: Send>(count: usize, item: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    (0..count).into_par_iter().with_min_len(CHUNK).map(item).collect()
}

/// What `work` makes of each run of `length` numbers below `count`, in order.
pub(super) fn by_chunk<T: Send>(count: usize, length: usize, work: impl Fn(Range<usize>) -> T + Sync + Send) -> Vec<T> {
    let chunks = (0..count.div_ceil(length)).into_par_iter();
    chunks.map(|chunk| work(chunk * length..count.min((chunk + 1) * length))).collect()
}

/// The sum of `term(0)`, `term(1)`, …
pub(super) fn summed(count: usize, term: impl Fn(usize) -> f64 + Sync + Send) -> f64 {
    by_chunk(count, CHUNK, |chunk| chunk.map(&term).sum::<f64>()).iter().sum()
}

/// Calls `change` with each item's index.
pub(super) fn update<T: Send>(items: &mut [T], change: impl Fn(usize, &mut T) + Sync + Send) {
    items.par_iter_mut().enumerate().with_min_len(CHUNK).for_each(|(index, item)| change(index, item));
}
