//! The choice of `auto`: a short race between the CPU and a GPU, on the job itself.

use super::source::{PILOT, Source, Span};
use super::worker::{Context, Tally, Worker};
use super::{Halt, Stoppable, Watch};
use crate::Result;
use std::time::{Duration, Instant};

/// Each side runs ever longer spans for this long, and its best counts: the first ones pay for warming up.
const HEAT: Duration = Duration::from_millis(120);

/// The job, on any worker and for any span.
pub(super) type Heat<'a> = &'a dyn Fn(&mut dyn Worker, &mut Context<'_>, &Span) -> Stoppable<()>;

/// The most sets a second at which `worker` does the job.
pub(super) fn best_rate(worker: &mut dyn Worker, source: &Source, memory: u64, job: Heat<'_>) -> Result<f64> {
    let mut context = Context { source, watch: Watch::default(), memory, tally: Tally::default() };
    let (start, mut sets, mut best) = (Instant::now(), source.block_sets(), 0f64);
    while start.elapsed() < HEAT || best == 0.0 {
        let clock = Instant::now();
        job(worker, &mut context, &Span { stream: PILOT, sets: 0..sets, keep: false }).map_err(Halt::into_error)?;
        best = best.max(sets as f64 / clock.elapsed().as_secs_f64());
        sets *= if clock.elapsed() < HEAT / 8 { 4 } else { 1 };
    }
    Ok(best)
}
