//! One face for both backends: it walks a span of sets batch by batch, stores what fits, draws the
//! rest again from its keys, and moves between the CPU and a GPU.
//!
//! Every call is a pure function of its arguments. So after a fault of the device, the call is
//! simply made again on the CPU, on the same sets.

use super::cpu::{self, Cpu};
use super::gpu::{self, Gpu, Request};
use super::index::{Index, Probes};
use super::job::{Job, Table};
use super::source::{Block, Source, Span};
use super::{Backend, Halt, Run, Watch};
use crate::{Error, Result};
use rayon::prelude::*;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::time::Instant;

/// `auto` looks for a GPU once the CPU's work, done and in sight, passes this many seconds. A device
/// takes a good part of that to open, so no shorter job could repay the look.
const LOOK_AFTER: f64 = 0.5;

/// What has been drawn. A set counts once, however often it is drawn.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tally {
    pub sets: u64,
    pub members: u64,
    pub finished_on_host: u64,
    pub sample_seconds: f64,
    /// Opening a device, uploading the graph, and the trial.
    pub start_seconds: f64,
}

enum Batch {
    Host(Vec<Block>),
    Device(gpu::Batch),
}

impl Batch {
    fn bytes(&self) -> u64 {
        match self {
            Self::Host(blocks) => blocks.iter().map(Block::bytes).sum(),
            Self::Device(batch) => batch.bytes(),
        }
    }
}

pub(crate) struct Engine<'a> {
    pub source: Source<'a>,
    pub watch: Watch,
    pub tally: Tally,
    /// The bytes that stored sets, an index and large tables may take together.
    pub memory: u64,
    cpu: Cpu,
    gpu: Option<Gpu>,
    /// Whether a fault of the device ends the run.
    insists: bool,
    /// The GPU that `auto` has yet to try, and the seconds of work before it does.
    trial: Option<(Request, f64)>,
    /// By stream and first set: the end of the batch, and its sets.
    kept: BTreeMap<(u64, u64), (u64, Batch)>,
    kept_bytes: u64,
    /// For each stream, the end of what has been counted.
    counted: HashMap<u64, u64>,
}

impl<'a> Engine<'a> {
    pub(crate) fn new(
        source: Source<'a>,
        backend: Backend,
        request: Request,
        memory: u64,
        watch: Watch,
    ) -> Result<Self> {
        let mut engine = Self {
            source,
            watch,
            tally: Tally::default(),
            memory,
            cpu: Cpu::new(),
            gpu: None,
            insists: backend == Backend::Gpu,
            trial: None,
            kept: BTreeMap::new(),
            kept_bytes: 0,
            counted: HashMap::new(),
        };
        match backend {
            Backend::Gpu => {
                let start = Instant::now();
                let gpu = Gpu::open(&engine.source, &request)?;
                if gpu.is_software() {
                    engine
                        .watch
                        .notice(&format!("{} runs on the CPU, so its times say nothing of a GPU's", gpu.label()));
                }
                engine.gpu = Some(gpu);
                engine.tally.start_seconds = start.elapsed().as_secs_f64();
            }
            Backend::Auto if engine.source.diffusion.tables().is_some() => {
                request.check_name()?;
                let wait = LOOK_AFTER;
                #[cfg(test)]
                let wait = if request.rig.head_start > 0.0 { 0.0 } else { wait };
                engine.trial = Some((request, wait));
            }
            _ => {}
        }
        Ok(engine)
    }

    /// The backend in use, and its device.
    pub(crate) fn place(&self) -> (Backend, String) {
        self.gpu.as_ref().map_or_else(|| (Backend::Cpu, cpu::describe()), |gpu| (Backend::Gpu, gpu.label()))
    }

    pub(crate) fn traffic(&self) -> gpu::Traffic {
        self.gpu.as_ref().map(Gpu::traffic).unwrap_or_default()
    }

    pub(crate) fn start_up(&self) -> Option<gpu::StartUp> {
        self.gpu.as_ref().map(|gpu| gpu.start_up)
    }

    pub(crate) fn stored_bytes(&self) -> u64 {
        self.kept_bytes
    }

    #[cfg(test)]
    pub(super) fn gpu_under_test(&mut self) -> Option<&mut Gpu> {
        self.gpu.as_mut()
    }

    /// The mean of each of the job's results over the span.
    pub(crate) fn means(&mut self, span: &Span, table: &Table, job: &Job) -> Run<Vec<f64>> {
        let work = Some((table, job));
        let sums = self.until_done(|engine| {
            let mut sums = vec![0.0; job.results(table)];
            let mut totals = engine.gpu.as_mut().map(|gpu| gpu.begin(table, job)).transpose()?;
            let finished = engine.walk(span, work, |engine, batch| match (batch, &mut engine.gpu, &mut totals) {
                (Batch::Device(batch), Some(gpu), Some(totals)) => {
                    engine.cpu.reduce(std::slice::from_ref(&batch.on_host), table, job, &mut sums);
                    gpu.reduce(batch, totals, &mut sums)
                }
                (Batch::Host(blocks), ..) => {
                    engine.cpu.reduce(blocks, table, job, &mut sums);
                    Ok(())
                }
                _ => unreachable!("a device's batches go with the device"),
            })?;
            if let (Some(gpu), Some(totals)) = (&mut engine.gpu, &mut totals) {
                gpu.collect(totals, &mut sums)?;
            }
            Ok(finished.then_some(sums))
        })?;
        Ok(sums.into_iter().map(|sum| sum / span.len() as f64).collect())
    }

    /// Draws the span, and does nothing with it but store it.
    pub(crate) fn sample(&mut self, span: &Span) -> Run<()> {
        self.until_done(|engine| {
            let finished = engine.walk(span, None, |_, _| Ok(()))?;
            engine.gpu.as_mut().map(Gpu::settle).transpose()?;
            Ok(finished.then_some(()))
        })
    }

    /// The sets of the span, on the host, in any order.
    pub(crate) fn blocks(&mut self, span: &Span) -> Run<Vec<Block>> {
        self.until_done(|engine| {
            let mut all = vec![];
            let finished = engine.walk(span, None, |engine, batch| {
                match (batch, &mut engine.gpu) {
                    (Batch::Device(batch), Some(gpu)) => all.extend(gpu.download(batch)?),
                    (Batch::Host(blocks), _) if span.keep => all.extend_from_slice(blocks),
                    (Batch::Host(blocks), _) => all.append(blocks),
                    _ => unreachable!("a device's batches go with the device"),
                }
                Ok(())
            })?;
            Ok(finished.then_some(all))
        })
    }

    /// Extends `index` to the first `sets` sets of `stream`, unless that would pass the memory limit
    /// with `bytes_per_set` more for each set.
    pub(crate) fn extend(&mut self, index: &mut Index, stream: u64, sets: u64, bytes_per_set: u64) -> Run<()> {
        let per_shard = self.source.sets_with(index.members_per_shard(), 16..=1 << 22);
        while (index.sets() as u64) < sets {
            let indexed = index.sets() as u64;
            let projected = (index.bytes() as f64 / indexed.max(1) as f64 + bytes_per_set as f64) * sets as f64;
            if projected > self.memory as f64 && self.watch.grace.is_none() {
                return Err(Halt::Memory);
            }
            let firsts = (indexed..sets).step_by(per_shard as usize).take(rayon::current_num_threads());
            let drawn = firsts
                .map(|first| {
                    Ok((first, self.blocks(&Span { stream, sets: first..sets.min(first + per_shard), keep: false })?))
                })
                .collect::<Run<Vec<_>>>()?;
            let shards: Vec<_> =
                drawn.into_par_iter().map(|(first, blocks)| index.shard(first as usize, &blocks)).collect();
            index.shards.extend(shards);
            self.watch.progress(index.sets() as u64, sets)?;
        }
        Ok(())
    }

    /// The mean of each probe over the indexed sets. `states` hold one number for each set.
    pub(crate) fn probe(&mut self, index: &Index, probes: &Probes, states: [&[f64]; 2]) -> Run<Vec<f64>> {
        // The few gains of a sequential step are not worth a round trip.
        const FEW_PROBES: usize = 16;
        self.watch.check()?;
        let sums = self.until_done(|engine| match &mut engine.gpu {
            Some(gpu) if probes.probes.len() > FEW_PROBES => {
                Ok(Some(gpu.probe(index, probes, states, engine.memory)?))
            }
            _ => Ok(Some(cpu::probe_all(index, probes, states, &engine.watch)?)),
        })?;
        Ok(sums.into_iter().map(|sum| sum / index.sets() as f64).collect())
    }

    /// Frees the stored sets.
    pub(crate) fn forget(&mut self) {
        self.kept.clear();
        self.kept_bytes = 0;
    }

    /// Repeats `attempt` while it ends with a change of backend, which it reports as `None` or by a fault.
    fn until_done<T>(&mut self, mut attempt: impl FnMut(&mut Self) -> Run<Option<T>>) -> Run<T> {
        loop {
            match attempt(self) {
                Ok(Some(result)) => return Ok(result),
                Ok(None) => {}
                Err(Halt::Failed(Error::Device(fault))) if self.insists => {
                    return Err(Error::Device(format!("{fault}; --backend cpu or auto runs without the GPU")).into());
                }
                Err(Halt::Failed(Error::Device(fault))) if self.gpu.is_some() => {
                    self.watch.notice(&format!("{fault}; going on with the CPU, from the same samples"));
                    self.forget();
                    self.gpu = None;
                }
                Err(halt) => return Err(halt),
            }
        }
    }

    /// Visits the span's batches in order. Returns false if it stopped in order to move to a GPU.
    fn walk(
        &mut self,
        span: &Span,
        work: Option<(&Table, &Job)>,
        mut visit: impl FnMut(&mut Self, &mut Batch) -> Result<()>,
    ) -> Run<bool> {
        let mut at = span.sets.start;
        while at < span.sets.end {
            self.watch.progress(at - span.sets.start, span.len())?;
            let start = Instant::now();
            let stored = self.kept.remove(&(span.stream, at)).inspect(|(_, batch)| self.kept_bytes -= batch.bytes());
            let (end, mut batch) = match stored {
                Some((end, batch)) if end <= span.sets.end => (end, batch),
                _ => self.draw(span.stream, at..span.sets.end)?,
            };
            visit(self, &mut batch)?;
            let spare = self.memory.saturating_sub(work.map_or(0, |(table, _)| 4 * table.cells.len() as u64));
            if span.keep
                && self.kept_bytes + batch.bytes() <= self.gpu.as_ref().map_or(spare, |gpu| spare.min(gpu.room()))
            {
                self.kept_bytes += batch.bytes();
                self.kept.insert((span.stream, at), (end, batch));
            }
            let seconds = start.elapsed().as_secs_f64();
            if self.tries_gpu(seconds, seconds * (span.sets.end - end) as f64 / (end - at) as f64, work) {
                return Ok(false);
            }
            at = end;
        }
        Ok(true)
    }

    /// Draws one batch from the start of `sets`, and returns its end with it.
    fn draw(&mut self, stream: u64, sets: Range<u64>) -> Result<(u64, Batch)> {
        let start = Instant::now();
        let counted = self.counted.entry(stream).or_default();
        let size = self.gpu.as_ref().map_or_else(|| self.cpu.batch_sets(&self.source), Gpu::batch_sets);
        let next_kept = self.kept.range((stream, sets.start)..(stream, sets.end)).next().map(|(key, _)| key.1);
        let block = Cpu::block_sets(&self.source).min(size);
        // Keys count up in 32 bits, so no batch crosses a multiple of 2³².
        let ends =
            [(sets.start + size) / block * block, ((sets.start >> 32) + 1) << 32, next_kept.unwrap_or(0), *counted];
        let end = ends.into_iter().filter(|&end| end > sets.start).fold(sets.end, u64::min);
        let (members, on_host, batch) = match &mut self.gpu {
            Some(gpu) => {
                let batch = gpu.draw(&self.source, stream, sets.start..end)?;
                (batch.members(), batch.on_host.sizes.len() as u64, Batch::Device(batch))
            }
            None => {
                let blocks = self.cpu.draw(&self.source, stream, sets.start..end);
                (blocks.iter().map(|block| block.members.len() as u64).sum(), 0, Batch::Host(blocks))
            }
        };
        if end > *counted {
            *counted = end;
            self.tally.sets += end - sets.start;
            self.tally.members += members;
            self.tally.finished_on_host += on_host;
        }
        self.tally.sample_seconds += start.elapsed().as_secs_f64();
        Ok((end, batch))
    }

    /// Notes `spent` seconds of work with `ahead` more in sight, and holds the trial once it is due.
    /// True if the GPU won it.
    fn tries_gpu(&mut self, spent: f64, ahead: f64, work: Option<(&Table, &Job)>) -> bool {
        let due = |(_, wait): &mut (Request, f64)| {
            *wait -= spent;
            *wait <= ahead
        };
        let Some((request, _)) = self.trial.take_if(due) else { return false };
        let start = Instant::now();
        match gpu::trial(&self.source, &self.cpu, &request, work) {
            Ok(winner) => self.gpu = winner,
            Err(fault) => self.watch.notice(&format!("{fault}; going on with the CPU")),
        }
        self.tally.start_seconds += start.elapsed().as_secs_f64();
        if self.gpu.is_some() {
            self.forget();
        }
        self.gpu.is_some()
    }
}
