//! `auto`'s choice: a short race between the CPU and a hardware GPU, on the job itself.

use super::{Gpu, Request};
use crate::Result;
use crate::backend::cpu::Cpu;
use crate::backend::job::{Job, Table};
use crate::backend::source::{PILOT, Source};
use std::time::{Duration, Instant};

/// Each side runs batches for this long, and its best counts: the first ones pay for warming up.
const HEAT: Duration = Duration::from_millis(120);

/// The GPU, if there is a hardware one and it draws and answers faster than the CPU. Without `work`,
/// the job is to bring sets to the host.
pub(crate) fn trial(
    source: &Source<'_>,
    cpu: &Cpu,
    request: &Request,
    work: Option<(&Table, &Job)>,
) -> Result<Option<Gpu>> {
    let eligible = |(adapter, _): &(super::Adapter, _)| !adapter.software;
    #[cfg(test)]
    let eligible = |found: &_| eligible(found) || request.rig.head_start > 0.0;
    let Some((adapter, handle)) = request.find()?.filter(eligible) else { return Ok(None) };
    let mut gpu = Gpu::start(adapter, &handle, source, request)?;
    let mut sums = vec![0.0; work.map_or(0, |(table, job)| job.results(table))];
    let on_cpu = best_rate(|| {
        let sets = cpu.batch_sets(source);
        let blocks = cpu.draw(source, PILOT, 0..sets);
        work.inspect(|(table, job)| cpu.reduce(&blocks, table, job, &mut sums));
        Ok(sets)
    })?;
    let mut reduction = work.map(|(table, job)| gpu.begin(table, job)).transpose()?;
    let on_gpu = best_rate(|| {
        let sets = gpu.batch_sets();
        let batch = gpu.draw(source, PILOT, 0..sets)?;
        match &mut reduction {
            Some(reduction) => {
                gpu.reduce(&batch, reduction, &mut sums).and_then(|()| gpu.collect(reduction, &mut sums))?
            }
            None => drop(gpu.download(&batch)?),
        }
        Ok(sets)
    })?;
    #[cfg(test)]
    let on_gpu = on_gpu * request.rig.head_start;
    Ok((on_gpu > on_cpu).then_some(gpu))
}

/// The most sets a second of any one batch.
fn best_rate(mut batch: impl FnMut() -> Result<u64>) -> Result<f64> {
    let (start, mut best) = (Instant::now(), 0f64);
    while start.elapsed() < HEAT || best == 0.0 {
        let lap = Instant::now();
        best = best.max(batch()? as f64 / lap.elapsed().as_secs_f64());
    }
    Ok(best)
}
