//! The choice of `auto`: a short race between the CPU and a GPU, on the job itself.

use super::source::{PILOT, Source, Span};
use super::worker::{Context, Worker};
use super::{Halt, Stoppable};
use crate::Result;
use std::time::{Duration, Instant};

/// Each side runs ever longer spans, by this factor.
const GROWTH: u64 = 4;

/// It stops after a span of the first length that was not this much faster than those before, or after one of the
/// second length. A GPU needs long spans to show its speed, and the CPU does not.
const TELLING: Duration = Duration::from_millis(25);
const PROGRESS: f64 = 1.25;
const LONG: Duration = Duration::from_millis(200);

/// The memory that a span may take for each member, when its sets come to the host.
const MEMBER_BYTES: u64 = 8;

/// The job, on any worker and for any span. It returns its time, without what a long job would do only once.
pub(super) type Heat<'a> = &'a dyn Fn(&mut dyn Worker, &mut Context<'_>, &Span) -> Stoppable<Duration>;

pub(super) fn timed<T>(work: impl FnOnce() -> Stoppable<T>) -> Stoppable<Duration> {
    let start = Instant::now();
    work().map(|_| start.elapsed())
}

/// The most sets a second at which `worker` does the job.
pub(super) fn best_rate(worker: &mut dyn Worker, source: &Source, memory: u64, job: Heat<'_>) -> Result<f64> {
    let mut context = Context::unwatched(source, memory);
    let run =
        |sets| job(worker, &mut context, &Span { stream: PILOT, sets: 0..sets, keep: false }).map_err(Halt::into_error);
    best_of(source.block_sets(), (memory / MEMBER_BYTES / source.typical_size).min(u32::MAX.into()), run)
}

fn best_of(mut sets: u64, most_sets: u64, mut run: impl FnMut(u64) -> Result<Duration>) -> Result<f64> {
    // The first run compiles the job's kernels and checks them.
    run(sets)?;
    let mut best = 0f64;
    loop {
        let took = run(sets)?;
        let rate = sets as f64 / took.as_secs_f64();
        let has_settled = took >= TELLING && rate < PROGRESS * best;
        best = best.max(rate);
        sets *= GROWTH;
        if has_settled || took >= LONG || sets > most_sets {
            return Ok(best);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neither_compiling_nor_latency_hides_a_devices_speed() {
        for (speed, latency) in [(1e7, 0.0), (1e9, 2e-3), (1e9, 3e-2)] {
            let mut compiling = 2.0;
            let run =
                |sets| Ok(Duration::from_secs_f64(std::mem::take(&mut compiling) + latency + sets as f64 / speed));
            let rate = best_of(4096, u64::MAX, run).unwrap();
            assert!((0.8 * speed..1.01 * speed).contains(&rate), "{rate} of {speed}");
        }
    }
}
