//! Large lists that are read at random.
//!
//! With small pages, every such read also misses the table of addresses. Linux gives huge pages to those who ask.

use rayon::prelude::*;

/// The list of `item(0)`, `item(1)`, …, filled on all threads.
pub(crate) fn filled<T: Send>(count: usize, item: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    /// A shorter piece is not worth a thread.
    const LEAST_PIECE: usize = 1 << 16;
    let mut list = Vec::with_capacity(count);
    ask_for_huge_pages(list.spare_capacity_mut());
    list.par_extend((0..count).into_par_iter().with_min_len(LEAST_PIECE).map(item));
    list
}

/// It helps only before the memory is first written. A refusal costs nothing but speed.
pub(crate) fn ask_for_huge_pages<T>(list: &[T]) {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let (start, end) = (list.as_ptr_range().start as usize, list.as_ptr_range().end as usize);
        let (start, end) = (start.next_multiple_of(HUGE_PAGE), end / HUGE_PAGE * HUGE_PAGE);
        if start < end {
            // SAFETY: the range lies within `list`, and this advice changes no byte of it.
            unsafe { libc::madvise(start as *mut _, end - start, libc::MADV_HUGEPAGE) };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = list;
}
