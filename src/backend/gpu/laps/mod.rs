//! Laps on the device. The host orders batches and reads totals; sets, sums and positions stay where they are.
//!
//! A walk depends on the brakes but not on the positions. So the next batch is drawn ahead, even across the end of a
//! lap, and a batch's terms and its lap's step are recorded only once it has settled.

mod check;
pub(super) mod outcome;
mod table;

pub(super) use check::{TableKind, check_first};
pub(super) use table::FixedPart;

use super::Gpu;
use super::batch::DeviceBatch;
use super::reduce::MOST_SETS;
use super::sample::{Drawing, Order, Strata};
use crate::Result;
use crate::backend::Stoppable;
use crate::backend::laps::{Lap, LapState, LapTable, LapTotals, Laps, PRICES};
use crate::backend::source::Source;
use crate::backend::store::Batch;
use crate::backend::worker::{Context, Tally};
use std::ops::Range;
use std::time::Instant;
use table::DeviceLaps;

pub(super) struct GpuLaps<'a> {
    gpu: &'a mut Gpu,
    source: &'a Source,
    table: &'a LapTable,
    state: &'a mut LapState,
    on_device: DeviceLaps<'a>,
    /// The batch that is being drawn, with its lap and its sets there.
    ahead: Option<(Drawing, Lap, Range<u32>)>,
    /// Those that have been read, with the stopped sets'.
    totals: LapTotals,
    /// The sets whose totals are on the device, and those of all laps that have stepped.
    unread_sets: u64,
    sets: u64,
    /// What the call's tally has yet to be told.
    members: u64,
    seconds: f64,
    /// Whether to let some small sets pass for large ones.
    is_check: bool,
}

impl<'a> GpuLaps<'a> {
    pub(super) fn new(
        gpu: &'a mut Gpu,
        (source, memory): (&'a Source, u64),
        table: &'a LapTable,
        state: &'a mut LapState,
    ) -> Stoppable<Self> {
        let on_device = gpu.guarded(source, memory, table.size(), |gpu| {
            if !gpu.loaded.sampler.holds_any_set(&gpu.device) {
                return Err(gpu
                    .device
                    .health
                    .refusal("is too small for laps on this graph: no binding holds all its nodes")
                    .into());
            }
            gpu.tables.clear();
            let known = gpu.lap_table.take().filter(|fixed| fixed.id == table.id);
            let fixed = known.map_or_else(|| FixedPart::upload(&mut gpu.device, table), Ok)?;
            Ok(DeviceLaps::new(&mut gpu.device, table, fixed, state)?)
        })?;
        let totals = LapTotals::default();
        Ok(Self {
            gpu,
            source,
            table,
            state,
            on_device,
            ahead: None,
            totals,
            unread_sets: 0,
            sets: 0,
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

    /// Does `work` after all laps so far.
    fn afterwards<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Stoppable<T> {
        self.timed(|laps| Ok(laps.settle(None).and_then(|()| work(laps))?))
    }

    fn report(&mut self, tally: &mut Tally) {
        tally.members += std::mem::take(&mut self.members);
        tally.sample_seconds += std::mem::take(&mut self.seconds);
    }

    fn order(&self, lap: &Lap, sets: Range<u32>) -> Order {
        let nodes = self.table.node_count();
        let stratified = lap.stratified(nodes).saturating_sub(sets.start) as usize;
        Order {
            first: self.source.key(lap.stream, lap.first_set() + u64::from(sets.start)),
            sets: sets.len(),
            strata: Some(Strata { first: sets.start as usize % nodes, sets: stratified }),
        }
    }

    /// Starts a batch from the lap's set number `first` on, and returns its end.
    fn start(&mut self, lap: &Lap, first: u32) -> Result<u32> {
        let rest = self.order(lap, first..lap.sets);
        let drawing = self.gpu.persist(|gpu| {
            let batches = rest.sets.div_ceil(gpu.loaded.sampler.batch_sets(&gpu.device, true));
            gpu.loaded.sampler.start(&mut gpu.device, Order { sets: rest.sets.div_ceil(batches), ..rest })
        })?;
        let end = first + drawing.order.sets as u32;
        self.settle(Some((drawing, *lap, first..end))).map(|()| end)
    }

    /// Puts `next` in the place of the batch ahead, and records the work on that one.
    fn settle(&mut self, next: Option<(Drawing, Lap, Range<u32>)>) -> Result<()> {
        let Some((drawing, lap, mut sets)) = std::mem::replace(&mut self.ahead, next) else { return Ok(()) };
        let (source, mut drawing) = (self.source, Some(drawing));
        while !sets.is_empty() {
            let order = self.order(&lap, sets.clone());
            let batch = self.gpu.persist(|Gpu { device, loaded, .. }| {
                let settled =
                    drawing.take().map(|drawing| loaded.sampler.settle(device, source, drawing)).transpose()?;
                settled.flatten().map_or_else(|| loaded.sampler.draw_some(device, source, order), Ok)
            })?;
            sets.start += batch.sets as u32;
            self.add(&lap, batch)?;
        }
        if sets.end == lap.sets {
            self.sets += u64::from(lap.sets);
            self.on_device.step(&mut self.gpu.device, &lap, lap.sets as f32 / self.sets as f32)?;
        }
        Ok(())
    }

    fn add(&mut self, lap: &Lap, batch: DeviceBatch) -> Result<()> {
        if self.unread_sets + batch.sets as u64 > MOST_SETS {
            self.read_totals()?;
        }
        self.unread_sets += batch.sets as u64;
        self.members += batch.members();
        self.add_totals([batch.stopped as f64; 3]);
        let merged = self.gpu.persist(|gpu| self.on_device.merge_room(&mut gpu.device, batch.sets))?;
        let batch = if self.is_check { batch.with_both_kinds() } else { batch };
        self.on_device.add(&mut self.gpu.device, lap, &batch, &merged)
    }

    fn add_totals(&mut self, [intercept, chance, square]: [f64; 3]) {
        self.totals.intercept += intercept;
        self.totals.chance += chance;
        self.totals.square += square;
    }

    fn read_totals(&mut self) -> Result<()> {
        let totals = self.on_device.totals.take(&mut self.gpu.device)?;
        self.add_totals(std::array::from_fn(|place| totals[place]));
        self.unread_sets = 0;
        Ok(())
    }
}

impl Laps for GpuLaps<'_> {
    fn run(&mut self, context: &mut Context<'_>, lap: &Lap) -> Stoppable<()> {
        self.timed(|laps| {
            if lap.sets_brakes {
                laps.settle(None)?;
                laps.on_device.set_brakes(&mut laps.gpu.device, &laps.gpu.loaded.sampler.model, lap)?;
            }
            let mut first = 0;
            while first < lap.sets {
                context.watch.check()?;
                first = laps.start(lap, first)?;
            }
            Ok(())
        })?;
        context.tally.sets += u64::from(lap.sets);
        self.report(&mut context.tally);
        Ok(())
    }

    fn totals(&mut self) -> Stoppable<LapTotals> {
        self.afterwards(|laps| {
            laps.read_totals()?;
            let price = match laps.table.budget {
                Some(_) => laps.on_device.prices(&mut laps.gpu.device)?[2],
                None => laps.state.prices[1],
            };
            Ok(LapTotals { price: f64::from(price) * laps.sets as f64, ..laps.totals })
        })
    }

    fn peaks(&mut self, sets: u64, prices: [f32; PRICES], rounding: f64) -> Stoppable<[f64; PRICES]> {
        self.afterwards(|laps| laps.on_device.peaks(&mut laps.gpu.device, sets, prices, rounding))
    }

    fn sums(&mut self) -> Stoppable<Vec<u64>> {
        self.afterwards(|laps| laps.on_device.sums(&mut laps.gpu.device))
    }

    fn finish(mut self: Box<Self>, tally: &mut Tally) -> Stoppable<()> {
        *self.state = self.afterwards(|laps| laps.on_device.state(&mut laps.gpu.device))?;
        self.report(tally);
        self.gpu.lap_table = Some(self.on_device.fixed);
        Ok(())
    }
}
