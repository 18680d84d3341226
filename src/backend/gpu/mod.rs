//! The GPU backend: WGSL kernels through wgpu, in u32 and f32 only. `docs/gpu.md` describes it.
//!
//! No result is trusted unchecked. The first sets, some later ones, and the first answers of each kernel are compared
//! with the CPU's, and every readback proves that the work before it ran to its end.

mod ascent;
mod batch;
mod checks;
mod count;
mod device;
mod discovery;
mod exam;
mod health;
mod kernels;
mod memory;
mod model;
mod pace;
mod probe;
mod queue;
mod reduce;
#[cfg(test)]
pub(crate) mod tests;
mod walk;

pub(super) use discovery::{adapters, no_adapter, unreached_card};
pub(super) use exam::examine;

use super::ascent::{ActionTable, Ascent, Iterate};
use super::cpu::count::count_blocks;
use super::cpu::{self, Cpu};
use super::index::{Index, Probes};
use super::job::{self, Count, HazardTable, Job};
use super::source::{Block, Source, Span};
use super::store::{self, Draws, SetStore};
use super::worker::{Context, DeviceTimes, DeviceUsage, Worker};
use super::{Adapter, Request, Stoppable};
use crate::{Error, Result};
use ascent::{GpuAscent, ResidentState, ResidentTable, TableKind};
use batch::{DeviceBatch, Shelf};
use checks::Witness;
use count::Counting;
use device::Device;
use health::Health;
use kernels::{Kernel, Pieces};
use memory::Purpose;
use model::DeviceModel;
use reduce::{DeviceTable, Reduction};
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;
use walk::{DeviceSampler, Drawing, Manner, Order};

/// The adapter that a request would get. Fails if it names one that is not there.
pub(super) fn find(request: &Request) -> Result<Option<Adapter>> {
    Ok(request.find()?.map(|(adapter, _)| adapter))
}

/// Opens the requested adapter, uploads the model and runs the self-test.
pub(super) fn open(source: &Source, request: &Request) -> Result<Box<dyn Worker>> {
    let start = Instant::now();
    let (adapter, handle) = request.find()?.ok_or_else(|| Error::Device(no_adapter().into()))?;
    let health = Health::new(&adapter.label());
    health.surviving(|| {
        let mut device = Device::open(adapter, &handle, health.clone(), request)?;
        let loaded = Loaded::upload(&mut device, source)?;
        Ok(Box::new(Gpu {
            open_seconds: start.elapsed().as_secs_f64() - loaded.upload_seconds,
            device,
            loaded,
            ahead: None,
            store: SetStore::default(),
            shelf: Shelf::default(),
            host: Cpu::default(),
            pages: Default::default(),
            tables: vec![],
            action_table: None,
            state: None,
            checked_kernels: vec![],
            checked_tables: vec![],
        }) as _)
    })
}

struct Gpu {
    device: Device,
    open_seconds: f64,
    loaded: Loaded,
    /// The batch that a walk will ask for next.
    ahead: Option<Drawing>,
    store: SetStore<DeviceBatch>,
    shelf: Shelf,
    /// For checks, and for the sets that no buffer can hold.
    host: Cpu,
    pages: probe::Pages,
    /// The last two tables of hazards, the latest first.
    tables: Vec<Arc<DeviceTable>>,
    action_table: Option<ResidentTable>,
    state: Option<ResidentState>,
    checked_kernels: Vec<Kernel>,
    checked_tables: Vec<TableKind>,
}

/// A source that is on the device and has passed the self-test.
struct Loaded {
    model_id: u64,
    roots_id: u64,
    sampler: DeviceSampler,
    /// To check each kernel on.
    witness: Witness,
    upload_seconds: f64,
}

impl Loaded {
    fn upload(device: &mut Device, source: &Source) -> Result<Self> {
        let start = Instant::now();
        let model = DeviceModel::upload(device, source)?;
        device.queue.drain()?;
        device.queue.traffic.model_uploads += 1;
        let upload_seconds = start.elapsed().as_secs_f64();
        device.queue.traffic.table_bytes += model.pieces.iter().map(|piece| piece.size()).sum::<u64>();
        device.memory.note_model(model.bytes());
        device.set_pieces(Pieces { count: model.pieces.len(), quads_each: device.memory.binding_words / 4 });
        checks::stress(device, model.pieces.len(), &source.diffusion)?;
        let mut sampler = DeviceSampler::new(model, source, Manner::of(device));
        let witness = checks::witness(device, &mut sampler, source)?;
        Ok(Self { model_id: source.model_id, roots_id: source.roots_id, sampler, witness, upload_seconds })
    }

    /// Goes on with this source. Other roots alone leave the model where it is.
    fn follow(&mut self, device: &mut Device, source: &Source) -> Result<()> {
        if (self.model_id, self.roots_id) == (source.model_id, source.roots_id) {
            return Ok(());
        }
        let start_up = device.queue.begin_start_up();
        if self.model_id == source.model_id {
            self.sampler.model.set_roots(device, source)?;
            device.memory.note_model(self.sampler.model.bytes());
            (self.witness, self.roots_id) = (checks::witness(device, &mut self.sampler, source)?, source.roots_id);
        } else {
            *self = Self::upload(device, source)?;
        }
        device.queue.end_start_up(start_up);
        Ok(())
    }
}

impl Draws for Gpu {
    type Batch = DeviceBatch;

    fn batch_sets(&self, _: &Source) -> u64 {
        self.loaded.sampler.batch_sets(&self.device, false) as u64
    }

    fn draw_batch(
        &mut self,
        source: &Source,
        stream: u64,
        sets: Range<u64>,
        next: Range<u64>,
    ) -> Result<Option<DeviceBatch>> {
        let (device, sampler) = (&mut self.device, &mut self.loaded.sampler);
        let [order, next] = [sets, next].map(|sets| Order {
            first: source.key(stream, sets.start),
            sets: (sets.end - sets.start) as usize,
            of_step: None,
        });
        let started = self.ahead.take().filter(|drawing| drawing.order == order);
        let drawing = started.map_or_else(|| sampler.start(device, order), Ok)?;
        self.ahead = (next.sets > 0).then(|| sampler.start(device, next)).transpose()?;
        sampler.settle(device, source, drawing)
    }

    fn keep(&mut self, batch: DeviceBatch) -> Result<Option<DeviceBatch>> {
        self.shelf.put(&mut self.device, batch)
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
        self.guarded(context.source, context.memory, 0, |gpu| {
            gpu.walk(context, span, |_, _| Ok(()))?;
            Ok(gpu.device.queue.drain()?)
        })
    }

    fn blocks(&mut self, context: &mut Context<'_>, span: &Span) -> Stoppable<Vec<Block>> {
        self.guarded(context.source, context.memory, 0, |gpu| {
            let mut all = vec![];
            gpu.walk(context, span, |gpu, batch| {
                batch.download(&mut gpu.device, gpu.loaded.sampler.model.nodes).map(|blocks| all.extend(blocks))
            })?;
            Ok(all)
        })
    }

    fn sums(&mut self, context: &mut Context<'_>, span: &Span, table: &HazardTable, job: &Job) -> Stoppable<Vec<f64>> {
        self.guarded(context.source, context.memory, table.size(), |gpu| {
            let (mut reduction, mut sums) = (gpu.begin(table, job)?, vec![0.0; job.results(table)]);
            gpu.walk(context, span, |gpu, batch| {
                gpu.host.reduce(std::slice::from_ref(&batch.on_host), table, job, &mut sums);
                reduction.add(&mut gpu.device, batch, &mut sums)
            })?;
            reduction.collect(&mut gpu.device, &mut sums)?;
            Ok(sums)
        })
    }

    fn count(&mut self, context: &mut Context<'_>, span: &Span, count: Count<'_>) -> Stoppable<Vec<u64>> {
        let nodes = context.source.diffusion.node_count();
        self.guarded(context.source, context.memory, 0, |gpu| {
            let mut counting = Counting::new(&mut gpu.device, count, nodes)?;
            if !gpu.checked_kernels.contains(&counting.kernel) && count.results() > 0 {
                let Witness { on_device, on_cpu } = &gpu.loaded.witness;
                counting.add(&mut gpu.device, on_device)?;
                let in_sets = |sums: Vec<u64>| Vec::from_iter(sums.into_iter().map(|sum| sum as f64 / count.scale()));
                let ours = counting.take(&mut gpu.device)?;
                gpu.compare(&in_sets(ours), &in_sets(count_blocks(on_cpu, count, nodes)), on_device.sets)?;
                gpu.checked_kernels.push(counting.kernel);
            }
            gpu.walk(context, span, |gpu, batch| counting.add(&mut gpu.device, batch))?;
            Ok(counting.take(&mut gpu.device)?)
        })
    }

    fn probe(
        &mut self,
        context: &Context<'_>,
        index: &Index,
        probes: &Probes,
        states: [&[f64]; 2],
    ) -> Stoppable<Vec<f64>> {
        /// The probes of the first batch that the CPU repeats.
        const CHECKED_PROBES: usize = 8;
        self.guarded(context.source, context.memory, 0, |gpu| {
            let sums = gpu.pages.probe(&mut gpu.device, index, probes, states)?;
            if !gpu.checked_kernels.contains(&Kernel::Probe) {
                gpu.checked_kernels.push(Kernel::Probe);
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

    fn ascent<'a>(
        &'a mut self,
        context: &Context<'a>,
        table: &'a ActionTable,
        state: &'a mut Iterate,
    ) -> Stoppable<Box<dyn Ascent + 'a>> {
        ascent::check_first(self, context, table, state)?;
        let mut ascent = GpuAscent::new(self, (context.source, context.memory), table, state)?;
        ascent.check_reference()?;
        Ok(Box::new(ascent))
    }

    fn fetch(&mut self, state: &mut Iterate) -> Stoppable<()> {
        let Some(kept) = self.state.as_ref().filter(|kept| kept.belongs_to(state)) else { return Ok(()) };
        Ok(self.device.health.clone().surviving(|| kept.fetch(&mut self.device, state))?)
    }

    fn stored_bytes(&self) -> u64 {
        self.store.bytes()
    }

    fn forget(&mut self) {
        (self.store, self.shelf, self.state) = Default::default();
    }

    fn usage(&self) -> Option<DeviceUsage> {
        Some(DeviceUsage {
            open_seconds: self.open_seconds,
            upload_seconds: self.loaded.upload_seconds,
            most_members: DeviceSampler::most_members(&self.device) as u64,
            peak_bytes: self.device.memory.peak,
            traffic: self.device.traffic(),
        })
    }

    fn take_times(&mut self) -> DeviceTimes {
        self.device.queue.take_times()
    }

    #[cfg(test)]
    fn rig(&mut self) -> Option<&mut tests::Rig> {
        Some(&mut self.device.rig)
    }
}

impl Gpu {
    /// Does `work` with `source` on the device, within `memory` bytes of which a table takes `table`.
    fn guarded<T>(
        &mut self,
        source: &Source,
        memory: u64,
        table: u64,
        mut work: impl FnMut(&mut Self) -> Stoppable<T>,
    ) -> Stoppable<T> {
        self.device.memory.allow(memory, table);
        if self.store.bytes() > self.device.memory.bytes_for(Purpose::Store) {
            self.forget();
        }
        self.device.health.clone().surviving(|| {
            self.persist(|gpu| {
                gpu.ahead = None;
                gpu.loaded.follow(&mut gpu.device, source)?;
                work(gpu)
            })
        })
    }

    /// Does `work`. Each time that the device refuses it a buffer, frees all that can be had again and tries with less.
    fn persist<T, E: From<Error>>(&mut self, mut work: impl FnMut(&mut Self) -> Result<T, E>) -> Result<T, E> {
        loop {
            match work(self) {
                Err(_) if self.device.memory.shrink() => {
                    self.forget();
                    (self.ahead, self.action_table, self.pages) = Default::default();
                    self.tables.clear();
                    self.loaded.sampler.release();
                    self.device.memory.release();
                    // A driver frees a buffer only after the work that uses it.
                    self.device.queue.drain()?;
                }
                result => return result,
            }
        }
    }

    fn walk(
        &mut self,
        context: &mut Context<'_>,
        span: &Span,
        visit: impl FnMut(&mut Self, &mut DeviceBatch) -> Result<()>,
    ) -> Stoppable<()> {
        store::walk(self, context, span, self.device.memory.bytes_for(Purpose::Store), visit)
    }

    /// Prepares a job. The first one of each kernel is checked against the CPU.
    fn begin(&mut self, table: &HazardTable, job: &Job) -> Result<Reduction> {
        let known = self.tables.iter().position(|known| known.id == table.id).map(|place| self.tables.remove(place));
        // Other tables stay only while they are a small part of the memory.
        let spare = self.device.memory.bytes_for(Purpose::Store);
        self.tables.truncate(1);
        self.tables.retain(|other| other.bytes() <= spare);
        self.action_table.take_if(|other| other.bytes() > spare);
        let uploaded = known.map_or_else(|| DeviceTable::upload(&mut self.device, table).map(Arc::new), Ok)?;
        self.tables.insert(0, Arc::clone(&uploaded));
        let mut reduction = Reduction::new(&mut self.device, uploaded, job, job.results(table))?;
        if !self.checked_kernels.contains(&reduction.kernel) {
            let (start_up, Witness { on_device, on_cpu }) = (self.device.queue.begin_start_up(), &self.loaded.witness);
            let [mut ours, mut theirs] = [(); 2].map(|()| vec![0.0; job.results(table)]);
            reduction.add(&mut self.device, on_device, &mut ours)?;
            reduction.collect(&mut self.device, &mut ours)?;
            self.host.reduce(std::slice::from_ref(&on_device.on_host), table, job, &mut ours);
            self.host.reduce(on_cpu, table, job, &mut theirs);
            self.compare(&ours, &theirs, on_device.sets)?;
            self.checked_kernels.push(reduction.kernel);
            self.device.queue.end_start_up(start_up);
        }
        Ok(reduction)
    }

    fn compare(&self, ours: &[f64], theirs: &[f64], sets: usize) -> Result<()> {
        match sums_agree(ours, theirs, sets, self.loaded.sampler.model.nodes) {
            true => Ok(()),
            false => Err(self.device.health.fail("failed its self-test: its sums differ from the CPU's")),
        }
    }
}

/// Whether two workers' sums are within their rounding. A sum of differences may cancel, so its error is measured
/// against the number of `sets` too.
fn sums_agree(ours: &[f64], theirs: &[f64], sets: usize, nodes: usize) -> bool {
    let allowed = |theirs: f64| 4.0 * job::rounding(nodes) * (theirs.abs() + sets as f64 / 16.0);
    ours.iter().zip(theirs).all(|(ours, &theirs)| (ours - theirs).abs() <= allowed(theirs))
}
