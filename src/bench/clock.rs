//! The processor time of the program's own threads. A software adapter works on other threads, and a card on none.

/// The seconds for which the threads of `pool` have run, on a system that tells.
pub(super) fn processor_seconds(pool: &rayon::ThreadPool) -> Option<f64> {
    pool.broadcast(|_| of_this_thread()).into_iter().sum()
}

#[cfg(unix)]
fn of_this_thread() -> Option<f64> {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call only writes to `time`, which lives through it.
    let failed = unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) } != 0;
    (!failed).then(|| time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9)
}

#[cfg(not(unix))]
fn of_this_thread() -> Option<f64> {
    None
}
