//! The GPU backend: WGSL kernels through wgpu, in u32 and f32 only. `docs/gpu.md` describes it.
//!
//! No result is trusted unchecked. The first sets, and the first answers of each kernel, are compared
//! with the CPU's, and every readback proves that the work before it ran to its end.

mod adapter;
mod device;
mod kernels;
mod model;
mod pace;
mod probe;
mod reduce;
mod sample;
#[cfg(test)]
pub(crate) mod tests;
mod trial;

pub(crate) use adapter::Request;
pub use adapter::{Adapter, adapters};
pub(crate) use device::Traffic;
pub(crate) use reduce::Reduction;
pub(crate) use sample::Batch;
pub(crate) use trial::trial;

use super::cpu::{self, Cpu};
use super::index::{Formula, Index, Probes};
use super::job::{self, Job, Table};
use super::source::{Block, PILOT, Source};
use crate::{Error, Result};
use device::Device;
use kernels::Kernel;
use model::Model;
use reduce::DeviceTable;
use sample::Sampler;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

/// The seconds before a device was ready.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StartUp {
    /// Opening it, compiling the sampler, and the self-test.
    pub open_seconds: f64,
    pub upload_seconds: f64,
}

pub(crate) struct Gpu {
    pub start_up: StartUp,
    device: Device,
    sampler: Sampler,
    pages: probe::Pages,
    /// The last two tables, the latest first.
    tables: Vec<Arc<DeviceTable>>,
    /// A few sets as the device drew them and as the CPU did, to check each kernel on.
    witness: Arc<(Batch, Vec<Block>)>,
    checked_kernels: Vec<Kernel>,
    checked_formulas: Vec<Formula>,
    nodes: usize,
}

impl Gpu {
    /// Opens the requested adapter, uploads the model and runs the self-test.
    pub(crate) fn open(source: &Source<'_>, request: &Request) -> Result<Self> {
        let (adapter, handle) = request.find()?.ok_or_else(|| {
            Error::Device(
                "no GPU adapter was found; install a Vulkan, Metal or DX12 driver, or use --backend cpu".into(),
            )
        })?;
        Self::start(adapter, &handle, source, request)
    }

    fn start(adapter: Adapter, handle: &wgpu::Adapter, source: &Source<'_>, request: &Request) -> Result<Self> {
        let tables = source.diffusion.tables().ok_or_else(|| {
            Error::input(
                "a custom triggering distribution cannot run on a GPU",
                "use the CPU backend, or list its sets as `Triggers`",
            )
        })?;
        let label = adapter.label();
        surviving(&label, || {
            let start = Instant::now();
            let mut device = Device::open(adapter, handle, request)?;
            let opened = Instant::now();
            let mut sampler = Sampler::new(Model::upload(&mut device, source, tables)?, source);
            device.wait()?;
            let upload_seconds = opened.elapsed().as_secs_f64();
            let witness = self_test(&mut device, &mut sampler, source)?;
            Ok(Self {
                start_up: StartUp { open_seconds: start.elapsed().as_secs_f64() - upload_seconds, upload_seconds },
                device,
                sampler,
                pages: Default::default(),
                tables: vec![],
                witness: Arc::new(witness),
                checked_kernels: vec![],
                checked_formulas: vec![],
                nodes: source.diffusion.node_count(),
            })
        })
    }

    pub(crate) fn is_software(&self) -> bool {
        self.device.adapter.software
    }

    pub(crate) fn label(&self) -> String {
        self.device.adapter.label()
    }

    pub(crate) fn traffic(&self) -> Traffic {
        self.device.traffic
    }

    /// The bytes of sets that may stay on the device. No API tells its free memory, so this is modest,
    /// and sets beyond it are drawn again when needed.
    pub(crate) fn room(&self) -> u64 {
        self.device.adapter.max_buffer_bytes.clamp(1 << 30, 2 << 30)
    }

    /// The sets to draw at a time.
    pub(crate) fn batch_sets(&self) -> u64 {
        self.sampler.batch_sets(&self.device)
    }

    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        surviving(&self.label(), || work(self))
    }

    /// Draws sets that lie between two multiples of 2³².
    pub(crate) fn draw(&mut self, source: &Source<'_>, stream: u64, sets: Range<u64>) -> Result<Batch> {
        self.guarded(|gpu| {
            gpu.sampler.draw(
                &mut gpu.device,
                source,
                source.key(stream, sets.start),
                (sets.end - sets.start) as usize,
                true,
            )
        })
    }

    /// Waits for all work so far, and checks that it ran to its end.
    pub(crate) fn settle(&mut self) -> Result<()> {
        self.guarded(|gpu| gpu.device.status().map(drop))
    }

    pub(crate) fn download(&mut self, batch: &Batch) -> Result<Vec<Block>> {
        self.guarded(|gpu| batch.download(&mut gpu.device, gpu.nodes))
    }

    /// Prepares a job, whose batches go to [`Self::reduce`] and whose sums come from [`Self::collect`].
    pub(crate) fn begin(&mut self, table: &Table, job: &Job) -> Result<Reduction> {
        self.guarded(|gpu| {
            let known = gpu.tables.iter().position(|known| known.id == table.id).map(|place| gpu.tables.remove(place));
            gpu.tables.truncate(1);
            let uploaded = known.map_or_else(|| DeviceTable::upload(&mut gpu.device, table).map(Arc::new), Ok)?;
            gpu.tables.insert(0, Arc::clone(&uploaded));
            let mut reduction = Reduction::new(&mut gpu.device, uploaded, job, job.results(table))?;
            if !gpu.checked_kernels.contains(&reduction.kernel) {
                gpu.checked_kernels.push(reduction.kernel);
                let (witness, cpu) = (Arc::clone(&gpu.witness), Cpu::new());
                let [mut ours, mut theirs] = [(); 2].map(|()| vec![0.0; job.results(table)]);
                reduction.add(&mut gpu.device, &witness.0, &mut ours)?;
                reduction.collect(&mut gpu.device, &mut ours)?;
                cpu.reduce(std::slice::from_ref(&witness.0.on_host), table, job, &mut ours);
                cpu.reduce(&witness.1, table, job, &mut theirs);
                gpu.compare(&ours, &theirs, witness.1.iter().map(|block| block.sizes.len()).sum())?;
            }
            Ok(reduction)
        })
    }

    /// Starts the job on the sets of `batch` that are on the device.
    pub(crate) fn reduce(&mut self, batch: &Batch, reduction: &mut Reduction, sums: &mut [f64]) -> Result<()> {
        self.guarded(|gpu| reduction.add(&mut gpu.device, batch, sums))
    }

    pub(crate) fn collect(&mut self, reduction: &mut Reduction, sums: &mut [f64]) -> Result<()> {
        self.guarded(|gpu| reduction.collect(&mut gpu.device, sums))
    }

    /// The sum of each probe over all sets of the index, of which at most `memory` bytes stay on the device.
    pub(crate) fn probe(
        &mut self,
        index: &Index,
        probes: &Probes,
        states: [&[f64]; 2],
        memory: u64,
    ) -> Result<Vec<f64>> {
        self.guarded(|gpu| {
            let room = gpu.room().min(memory);
            let sums = gpu.pages.probe(&mut gpu.device, room, index, probes, states)?;
            if !gpu.checked_formulas.contains(&probes.formula) {
                gpu.checked_formulas.push(probes.formula);
                for (probe, &ours) in probes.probes.iter().zip(&sums).step_by(sums.len().div_ceil(8)) {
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

    /// A sum of differences may cancel, so its error is measured against the number of `sets` too.
    fn compare(&self, ours: &[f64], theirs: &[f64], sets: usize) -> Result<()> {
        let agree = |(ours, theirs): (&f64, &f64)| {
            (ours - theirs).abs() <= 4.0 * job::rounding(self.nodes) * (theirs.abs() + sets as f64 / 16.0)
        };
        if ours.iter().zip(theirs).all(agree) {
            Ok(())
        } else {
            Err(self.device.failed("failed its self-test: its sums differ from the CPU's"))
        }
    }
}

/// Draws a few sets by lanes and a few by crews, and compares them with the CPU's. Returns both sides.
fn self_test(device: &mut Device, sampler: &mut Sampler, source: &Source<'_>) -> Result<(Batch, Vec<Block>)> {
    let small = source.sets_with(1 << 13, 1..=1024).min(sampler.batch_sets(device));
    let large = small.min(16);
    let by_lanes = sampler.draw(device, source, source.key(PILOT, 0), small as usize, true)?;
    let ours = by_lanes.join(sampler.draw(device, source, source.key(PILOT, small), large as usize, false)?);
    let theirs = Cpu::new().draw(source, PILOT, 0..small + large);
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

/// The sets in an order that depends on their members alone.
pub(crate) fn sorted_sets(blocks: &[Block]) -> Vec<Vec<u32>> {
    let mut sets: Vec<_> = blocks.iter().flat_map(Block::sets).map(<[u32]>::to_vec).collect();
    sets.iter_mut().for_each(|set| set.sort_unstable());
    sets.sort_unstable();
    sets
}
