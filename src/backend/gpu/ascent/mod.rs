//! Gradient ascent on the device. The host orders batches and reads totals; sets, sums and positions stay where they are.
//!
//! A walk depends on the stop weights but not on the positions. So the next batch is drawn ahead, even across the end of a
//! step, and a batch's terms and the move that ends its step are recorded only once it has settled.

mod check;
pub(super) mod outcome;
mod resident;
mod table;

pub(super) use check::{TableKind, check_first};
pub(super) use resident::{ResidentState, ResidentTable};

use super::Gpu;
use super::batch::DeviceBatch;
use super::reduce::MOST_SETS;
use super::walk::{Drawing, Order};
use crate::Result;
use crate::backend::Stoppable;
use crate::backend::ascent::{ActionTable, Ascent, Iterate, SetTotals, Step, TRIALS};
use crate::backend::source::Source;
use crate::backend::store::Batch;
use crate::backend::worker::{Context, Tally};
use std::ops::Range;
use std::time::Instant;
use table::DeviceAscent;

pub(super) struct GpuAscent<'a> {
    gpu: &'a mut Gpu,
    source: &'a Source,
    table: &'a ActionTable,
    state: &'a mut Iterate,
    on_device: DeviceAscent<'a>,
    /// The batch that is being drawn, with its step and its sets there.
    ahead: Option<(Drawing, Step, Range<u32>)>,
    /// The totals read so far, stopped sets included.
    totals: SetTotals,
    /// The sets whose totals are on the device.
    unread_sets: u64,
    /// The sums of all steps as they were last read.
    sums: Vec<u64>,
    /// What the call's tally has yet to be told.
    members: u64,
    seconds: f64,
    /// Whether to let some small sets pass for large ones.
    is_check: bool,
}

impl<'a> GpuAscent<'a> {
    pub(super) fn new(
        gpu: &'a mut Gpu,
        (source, memory): (&'a Source, u64),
        table: &'a ActionTable,
        state: &'a mut Iterate,
    ) -> Stoppable<Self> {
        let kept = gpu.state.take().filter(|kept| kept.belongs_to(state));
        let on_device = gpu.guarded(source, memory, table.size(), |gpu| {
            gpu.tables.clear();
            let known = gpu.action_table.take().filter(|fixed| fixed.id == table.id);
            let mut fixed = known.map_or_else(|| ResidentTable::upload(&mut gpu.device, table), Ok)?;
            fixed.update(&mut gpu.device, table)?;
            let lists = kept.clone().map_or_else(|| ResidentState::upload(&mut gpu.device, state), Ok)?;
            Ok(DeviceAscent::new(&mut gpu.device, (table, fixed), (&state.multipliers, lists))?)
        })?;
        Ok(Self {
            gpu,
            source,
            table,
            state,
            on_device,
            ahead: None,
            totals: SetTotals::default(),
            unread_sets: 0,
            sums: vec![],
            members: 0,
            seconds: 0.0,
            is_check: false,
        })
    }

    /// Does `work`, as a part of the time spent on sampling.
    fn timed<T>(&mut self, work: impl FnOnce(&mut Self) -> Stoppable<T>) -> Stoppable<T> {
        let (start, health) = (Instant::now(), self.gpu.device.health.clone());
        let result = health.surviving(|| work(self));
        self.seconds += start.elapsed().as_secs_f64();
        result
    }

    /// Does `work` after all steps so far.
    fn afterwards<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Stoppable<T> {
        self.timed(|ascent| Ok(ascent.settle(None).and_then(|()| work(ascent))?))
    }

    fn report(&mut self, tally: &mut Tally) {
        tally.members += std::mem::take(&mut self.members);
        tally.sample_seconds += std::mem::take(&mut self.seconds);
    }

    fn order(&self, step: &Step, sets: Range<u32>) -> Order {
        Order {
            first: self.source.key(step.stream, step.first_set() + u64::from(sets.start)),
            sets: sets.len(),
            of_step: Some((step.strata(self.table.node_count(), sets.start), step.roulette_cap())),
        }
    }

    /// Starts a batch from the step's set number `first` on, and returns its end.
    fn start(&mut self, step: &Step, first: u32) -> Result<u32> {
        let rest = self.order(step, first..step.sets);
        let drawing = self.gpu.persist(|gpu| {
            let batches = rest.sets.div_ceil(gpu.loaded.sampler.batch_sets(&gpu.device, true));
            gpu.loaded.sampler.start(&mut gpu.device, Order { sets: rest.sets.div_ceil(batches), ..rest })
        })?;
        let end = first + drawing.order.sets as u32;
        self.settle(Some((drawing, *step, first..end))).map(|()| end)
    }

    /// Puts `next` in the place of the batch ahead, and records the work on that one.
    fn settle(&mut self, next: Option<(Drawing, Step, Range<u32>)>) -> Result<()> {
        let Some((drawing, step, mut sets)) = std::mem::replace(&mut self.ahead, next) else { return Ok(()) };
        let (source, mut drawing) = (self.source, Some(drawing));
        while !sets.is_empty() {
            let order = self.order(&step, sets.clone());
            let batch = self.gpu.persist(|Gpu { device, loaded, .. }| {
                let settled =
                    drawing.take().map(|drawing| loaded.sampler.settle(device, source, drawing)).transpose()?;
                settled.flatten().map_or_else(|| loaded.sampler.draw_some(device, source, order), Ok)
            })?;
            sets.start += batch.sets as u32;
            self.add(&step, batch)?;
        }
        if sets.end == step.sets { self.on_device.step(&mut self.gpu.device, &step) } else { Ok(()) }
    }

    fn add(&mut self, step: &Step, batch: DeviceBatch) -> Result<()> {
        if self.unread_sets + batch.sets as u64 > MOST_SETS {
            self.read_totals()?;
        }
        self.unread_sets += batch.sets as u64;
        self.members += batch.members();
        self.totals.add([1.0, 1.0, 1.0, 0.0].map(|each| each * batch.stopped as f64));
        let merged = self.gpu.persist(|gpu| self.on_device.merge_room(&mut gpu.device, batch.sets))?;
        let batch = if self.is_check { batch.with_both_kinds() } else { batch };
        self.on_device.add(&mut self.gpu.device, step, &batch, &merged)
    }

    fn read_totals(&mut self) -> Result<()> {
        let totals = self.on_device.totals.take(&mut self.gpu.device)?;
        self.totals.add(std::array::from_fn(|place| totals[place]));
        self.unread_sets = 0;
        Ok(())
    }
}

impl Ascent for GpuAscent<'_> {
    fn run(&mut self, context: &mut Context<'_>, step: &Step) -> Stoppable<()> {
        self.timed(|ascent| {
            if step.sets_stop_weights {
                ascent.settle(None)?;
                ascent.on_device.set_stop_weights(&mut ascent.gpu.device, &ascent.gpu.loaded.sampler.model, step)?;
            }
            let mut first = 0;
            while first < step.sets {
                context.watch.check()?;
                first = ascent.start(step, first)?;
            }
            Ok(())
        })?;
        context.tally.sets += u64::from(step.sets);
        self.report(&mut context.tally);
        Ok(())
    }

    fn totals(&mut self) -> Stoppable<SetTotals> {
        self.afterwards(|ascent| ascent.read_totals().map(|()| ascent.totals))
    }

    fn lagrangian(&mut self, sets: u64, rounding: f64) -> Stoppable<(Vec<f32>, [f64; TRIALS])> {
        self.afterwards(|ascent| ascent.on_device.lagrangian(&mut ascent.gpu.device, sets, rounding))
    }

    fn sums(&mut self) -> Stoppable<&[u64]> {
        self.sums = self.afterwards(|ascent| ascent.on_device.sums(&mut ascent.gpu.device))?;
        Ok(&self.sums)
    }

    fn finish(mut self: Box<Self>, tally: &mut Tally) -> Stoppable<()> {
        self.afterwards(|Self { gpu, table, state, on_device, .. }| {
            let (multipliers, _) = on_device.read_duals(&mut gpu.device, 0)?;
            gpu.persist(|gpu| on_device.state.report(&mut gpu.device, (table, &on_device.fixed.heads), state))?;
            state.multipliers = multipliers;
            gpu.device.queue.drain()
        })?;
        self.report(tally);
        (self.gpu.action_table, self.gpu.state) = (Some(self.on_device.fixed), Some(self.on_device.state));
        Ok(())
    }
}
