//! Large lists that are read at random.
//!
//! With small pages, every such read also misses the table of addresses. Linux gives huge pages to those who ask.

use rayon::prelude::*;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::AtomicU32;

const HUGE_PAGE: usize = 2 << 20;

/// The list of `item(0)`, `item(1)`, …, filled on all threads.
pub(crate) fn filled<T: Send>(count: usize, item: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    /// A shorter piece is not worth a thread.
    const LEAST_PIECE: usize = 1 << 16;
    /// `MADV_HUGEPAGE`.
    const WHEN_FIRST_WRITTEN: i32 = 14;
    let mut list = Vec::with_capacity(count);
    advise(list.spare_capacity_mut(), WHEN_FIRST_WRITTEN);
    list.par_extend((0..count).into_par_iter().with_min_len(LEAST_PIECE).map(item));
    list
}

/// Such a list that starts at a cache line, so that no part of 16 or 32 bytes lies in two.
pub(crate) struct Aligned<T> {
    list: Vec<T>,
    start: usize,
}

impl<T: Send> Aligned<T> {
    pub(crate) fn filled(count: usize, item: impl Fn() -> T + Sync + Send) -> Self {
        const LINE: usize = 64;
        let mut list = filled(count + LINE / size_of::<T>(), |_| item());
        let start = (list.as_ptr() as usize).wrapping_neg() % LINE / size_of::<T>();
        list.truncate(start + count);
        Self { list, start }
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.list[self.start..]
    }
}

impl<T> DerefMut for Aligned<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.list[self.start..]
    }
}

/// `list` cut into pieces of these lengths, each with its start, for threads to fill.
pub(crate) fn pieces<T>(mut list: &mut [T], lengths: impl Iterator<Item = usize>) -> Vec<(usize, &mut [T])> {
    let mut end = 0;
    let piece = |length| {
        end += length;
        (end - length, list.split_off_mut(..length).expect("the lengths add up to the list's"))
    };
    lengths.map(piece).collect()
}

/// Lets threads write to words that lie all over a list.
pub(crate) fn as_atomics(words: &mut [u32]) -> &[AtomicU32] {
    const { assert!(align_of::<AtomicU32>() == align_of::<u32>()) };
    // SAFETY: both types have the same layout, and the words are borrowed exclusively for as long.
    unsafe { std::slice::from_raw_parts(words.as_mut_ptr().cast(), words.len()) }
}

/// For a list that is already written. The first call copies it, so it is for long work only.
pub(crate) fn move_to_huge_pages<T: Sync>(list: &[T]) {
    /// `MADV_COLLAPSE`, which Linux knows from 6.1 on.
    const MOVE_NOW: i32 = 25;
    let part = 4 * HUGE_PAGE / size_of::<T>();
    // Parts overlap, so that each huge page lies whole in one of them.
    let starts = Vec::from_iter((0..list.len()).step_by(part));
    starts.into_par_iter().for_each(|start| advise(&list[start..list.len().min(start + part + part / 4)], MOVE_NOW));
}

/// A refusal costs nothing but speed.
fn advise<T>(list: &[T], advice: i32) {
    #[cfg(target_os = "linux")]
    {
        let (start, end) = (list.as_ptr_range().start as usize, list.as_ptr_range().end as usize);
        let (start, end) = (start.next_multiple_of(HUGE_PAGE), end / HUGE_PAGE * HUGE_PAGE);
        if start < end {
            // SAFETY: the range lies within `list`, and neither advice changes a byte of it.
            unsafe { libc::madvise(start as *mut _, end - start, advice) };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = (list, advice);
}
