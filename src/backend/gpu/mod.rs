//! The GPU backend: WGSL kernels through wgpu, in u32 and f32 only. `docs/gpu.md` describes it.
//!
//! No result is trusted unchecked. The first sets, and the first answers of each kernel, are compared
//! with the CPU's, and every readback proves that the work before it ran to its end.

mod device;
mod discovery;
mod kernels;
mod model;
mod pace;
mod probe;
mod reduce;
mod sample;
#[cfg(test)]
pub(crate) mod tests;

pub(super) use discovery::adapters;

use super::cpu::{self, Cpu};
use super::index::{Formula, Index, Probes};
use super::job::{self, HazardTable, Job};
use super::source::{Block, PILOT, Source, Span, sorted_sets};
use super::store::{Draws, SetStore, walk};
use super::worker::{Context, DeviceUsage, Worker};
use super::{Adapter, Request, Stoppable};
use crate::{Error, Result};
use device::Device;
use kernels::Kernel;
use model::DeviceModel;
use reduce::{DeviceTable, Reduction};
use sample::{DeviceBatch, DeviceSampler};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

pub(super) const NO_ADAPTER: &str = "no GPU adapter was found; install a Vulkan, Metal or DX12 driver";

/// The adapter that a request would get. Fails if it names one that is not there.
pub(super) fn find(request: &Request) -> Result<Option<Adapter>> {
    Ok(request.find()?.map(|(adapter, _)| adapter))
}

/// Opens the requested adapter, uploads the model and runs the self-test.
pub(super) fn open(source: &Source, request: &Request) -> Result<Box<dyn Worker>> {
    let start = Instant::now();
    let (adapter, handle) = request.find()?.ok_or_else(|| Error::Device(NO_ADAPTER.into()))?;
    surviving(&adapter.label(), || {
        let mut device = Device::open(adapter, &handle, request)?;
        let loaded = Loaded::upload(&mut device, source)?;
        Ok(Box::new(Gpu {
            open_seconds: start.elapsed().as_secs_f64() - loaded.upload_seconds,
            device,
            loaded,
            store: SetStore::default(),
            host: Cpu::default(),
            pages: Default::default(),
            tables: vec![],
            checked_kernels: vec![],
            checked_formulas: vec![],
        }) as _)
    })
}

struct Gpu {
    device: Device,
    open_seconds: f64,
    loaded: Loaded,
    store: SetStore<DeviceBatch>,
    /// For checks, and for the sets that no buffer can hold.
    host: Cpu,
    pages: probe::Pages,
    /// The last two tables, the latest first.
    tables: Vec<Arc<DeviceTable>>,
    checked_kernels: Vec<Kernel>,
    checked_formulas: Vec<Formula>,
}

/// A source that is on the device and has passed the self-test.
struct Loaded {
    source_id: u64,
    nodes: usize,
    sampler: DeviceSampler,
    /// A few sets as the device drew them and as the CPU did, to check each kernel on.
    witness: (DeviceBatch, Vec<Block>),
    upload_seconds: f64,
}

impl Loaded {
    fn upload(device: &mut Device, source: &Source) -> Result<Self> {
        let tables = source.diffusion.tables().ok_or_else(|| {
            Error::input(
                "a custom triggering distribution cannot run on a GPU",
                "use `backend = cpu`, or list its sets as `Triggers`",
            )
        })?;
        let start = Instant::now();
        let mut sampler = DeviceSampler::new(DeviceModel::upload(device, source, tables)?, source);
        device.wait()?;
        device.traffic.model_uploads += 1;
        let upload_seconds = start.elapsed().as_secs_f64();
        let witness = self_test(device, &mut sampler, source)?;
        Ok(Self { source_id: source.id, nodes: source.diffusion.node_count(), sampler, witness, upload_seconds })
    }
}

impl Draws for Gpu {
    type Batch = DeviceBatch;

    fn batch_sets(&self, _: &Source) -> u64 {
        self.loaded.sampler.batch_sets(&self.device)
    }

    fn draw_batch(&mut self, source: &Source, stream: u64, sets: Range<u64>) -> Result<DeviceBatch> {
        let (first, count) = (source.key(stream, sets.start), (sets.end - sets.start) as usize);
        self.loaded.sampler.draw(&mut self.device, source, first, count, true)
    }

    fn store(&mut self) -> &mut SetStore<DeviceBatch> {
        &mut self.store
    }
}

impl Worker for Gpu {
    fn label(&self) -> String {
        self.device.adapter.label()
    }

    fn sample(&mut self, context: &mut Context<'_>, span: &Span) -> Stoppable<()> {
        self.guarded(context.source, |gpu| {
            walk(gpu, context, span, gpu.room(context.memory), |_, _| Ok(()))?;
            Ok(gpu.device.status().map(drop)?)
        })
    }

    fn blocks(&mut self, context: &mut Context<'_>, span: &Span) -> Stoppable<Vec<Block>> {
        self.guarded(context.source, |gpu| {
            let mut all = vec![];
            walk(gpu, context, span, gpu.room(context.memory), |gpu, batch| {
                batch.download(&mut gpu.device, gpu.loaded.nodes).map(|blocks| all.extend(blocks))
            })?;
            Ok(all)
        })
    }

    fn sums(&mut self, context: &mut Context<'_>, span: &Span, table: &HazardTable, job: &Job) -> Stoppable<Vec<f64>> {
        self.guarded(context.source, |gpu| {
            let (mut reduction, mut sums) = (gpu.begin(table, job)?, vec![0.0; job.results(table)]);
            walk(gpu, context, span, gpu.room(context.memory.saturating_sub(table.size())), |gpu, batch| {
                gpu.host.reduce(std::slice::from_ref(&batch.on_host), table, job, &mut sums);
                reduction.add(&mut gpu.device, batch, &mut sums)
            })?;
            reduction.collect(&mut gpu.device, &mut sums)?;
            Ok(sums)
        })
    }

    fn probe(
        &mut self,
        context: &Context<'_>,
        index: &Index,
        probes: &Probes,
        states: [&[f64]; 2],
    ) -> Stoppable<Vec<f64>> {
        /// The probes of a formula's first batch that the CPU repeats.
        const CHECKED_PROBES: usize = 8;
        self.guarded(context.source, |gpu| {
            let room = gpu.room(context.memory);
            let sums = gpu.pages.probe(&mut gpu.device, room, index, probes, states)?;
            if !gpu.checked_formulas.contains(&probes.formula) {
                gpu.checked_formulas.push(probes.formula);
                for (probe, &ours) in probes.probes.iter().zip(&sums).step_by(sums.len().div_ceil(CHECKED_PROBES)) {
                    let theirs = index
                        .shards()
                        .iter()
                        .map(|shard| cpu::probe_pairs(shard, shard.pairs(probe.audience), probes, probe, states));
                    gpu.compare(&[ours], &[theirs.sum()], 1)?;
                }
            }
            Ok(sums)
        })
    }

    fn stored_bytes(&self) -> u64 {
        self.store.bytes()
    }

    fn forget(&mut self) {
        self.store = SetStore::default();
    }

    fn usage(&self) -> Option<DeviceUsage> {
        let (open_seconds, upload_seconds) = (self.open_seconds, self.loaded.upload_seconds);
        Some(DeviceUsage { open_seconds, upload_seconds, traffic: self.device.traffic })
    }

    #[cfg(test)]
    fn rig(&mut self) -> Option<&mut tests::Rig> {
        Some(&mut self.device.rig)
    }
}

impl Gpu {
    /// The bytes of `memory` that may stay on the device. No API tells its free memory, so this is modest,
    /// and sets beyond it are drawn again when needed.
    fn room(&self, memory: u64) -> u64 {
        memory.min(self.device.adapter.max_buffer_bytes.clamp(1 << 30, 2 << 30))
    }

    /// Does `work` with `source` on the device.
    fn guarded<T>(&mut self, source: &Source, work: impl FnOnce(&mut Self) -> Stoppable<T>) -> Stoppable<T> {
        surviving(&self.label(), || {
            if self.loaded.source_id != source.id {
                self.loaded = Loaded::upload(&mut self.device, source)?;
            }
            Ok(work(self))
        })?
    }

    /// Prepares a job. The first one of each kernel is checked against the CPU.
    fn begin(&mut self, table: &HazardTable, job: &Job) -> Result<Reduction> {
        let known = self.tables.iter().position(|known| known.id == table.id).map(|place| self.tables.remove(place));
        self.tables.truncate(1);
        let uploaded = known.map_or_else(|| DeviceTable::upload(&mut self.device, table).map(Arc::new), Ok)?;
        self.tables.insert(0, Arc::clone(&uploaded));
        let mut reduction = Reduction::new(&mut self.device, uploaded, job, job.results(table))?;
        if !self.checked_kernels.contains(&reduction.kernel) {
            self.checked_kernels.push(reduction.kernel);
            let (on_device, on_cpu) = &self.loaded.witness;
            let [mut ours, mut theirs] = [(); 2].map(|()| vec![0.0; job.results(table)]);
            reduction.add(&mut self.device, on_device, &mut ours)?;
            reduction.collect(&mut self.device, &mut ours)?;
            self.host.reduce(std::slice::from_ref(&on_device.on_host), table, job, &mut ours);
            self.host.reduce(on_cpu, table, job, &mut theirs);
            self.compare(&ours, &theirs, on_cpu.iter().map(|block| block.sizes.len()).sum())?;
        }
        Ok(reduction)
    }

    /// A sum of differences may cancel, so its error is measured against the number of `sets` too.
    fn compare(&self, ours: &[f64], theirs: &[f64], sets: usize) -> Result<()> {
        let agree = |(ours, theirs): (&f64, &f64)| {
            (ours - theirs).abs() <= 4.0 * job::rounding(self.loaded.nodes) * (theirs.abs() + sets as f64 / 16.0)
        };
        if ours.iter().zip(theirs).all(agree) {
            Ok(())
        } else {
            Err(self.device.failed("failed its self-test: its sums differ from the CPU's"))
        }
    }
}

/// Draws a few sets by lanes and a few by crews, and compares them with the CPU's. Returns both sides.
fn self_test(device: &mut Device, sampler: &mut DeviceSampler, source: &Source) -> Result<(DeviceBatch, Vec<Block>)> {
    let small = source.sets_with(1 << 13, 1..=1024).min(sampler.batch_sets(device));
    let large = small.min(16);
    let by_lanes = sampler.draw(device, source, source.key(PILOT, 0), small as usize, true)?;
    let ours = by_lanes.join(sampler.draw(device, source, source.key(PILOT, small), large as usize, false)?);
    let theirs = Cpu::default().draw(source, PILOT, 0..small + large);
    if sorted_sets(&ours.download(device, source.diffusion.node_count())?) != sorted_sets(&theirs) {
        return Err(device.failed("failed its self-test: it draws other sets than the CPU"));
    }
    Ok((ours, theirs))
}

/// wgpu panics on some paths when a device is lost. That is a fault of the device like any other.
fn surviving<T>(label: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        let cause = message.unwrap_or("no cause given").split_whitespace().collect::<Vec<_>>().join(" ");
        Err(Error::Device(format!("{label} was lost ({cause})")))
    })
}
