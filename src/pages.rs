//! Large lists that are read at random.
//!
//! With small pages, every such read also misses the table of addresses. Linux gives huge pages to those who ask.

use rayon::prelude::*;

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

/// For a list that is already written. The first call copies it, so it is for long work only.
pub(crate) fn move_to_huge_pages<T>(list: &[T]) {
    /// `MADV_COLLAPSE`, which Linux knows from 6.1 on.
    const MOVE_NOW: i32 = 25;
    advise(list, MOVE_NOW);
}

/// A refusal costs nothing but speed.
fn advise<T>(list: &[T], advice: i32) {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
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
