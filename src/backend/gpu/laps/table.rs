//! A [`LapTable`] on the device, with the state and the sums of laps on it, and the kernels that work on them.

use crate::Result;
use crate::backend::gpu::batch::{DeviceBatch, Spans};
use crate::backend::gpu::device::{Device, Launch, counts};
use crate::backend::gpu::kernels::{FIRST_PART, GROUP, Kernel, LAP_TOTALS, TILE, WIDE_GROUP};
use crate::backend::gpu::memory::{Buffer, Purpose, mib};
use crate::backend::gpu::model::DeviceModel;
use crate::backend::gpu::reduce::Totals;
use crate::backend::laps::{Lap, LapState, LapTable, MERGED_MEMBERS, PRICE_FACTORS, PRICES, SHARED};
use rayon::prelude::*;

/// The words of a touch before its hazards.
const TOUCH_HEAD: usize = 2;

/// The words of touches that a workgroup of `add_small` should meet, unless that takes more than [`GROUP`] sets.
const GROUP_WORDS: f64 = 4096.0;

/// When prices are tried, a lane takes more than one action only once there are this many workgroups.
const PRICE_GROUPS: usize = 512;

/// A bound on the error of a margin's own arithmetic, as a share of its terms; and on that of a sum of [`TILE`] peaks
/// and its tree. Each operation is taken to cost 2⁻²³.
const MARGIN_ERROR: f64 = 32.0 / (1 << 23) as f64;
const PEAK_ERROR: f64 = 2.0 * TILE as f64 / (1 << 23) as f64;

/// A higher price could take a cost past f32's range. A lower one only raises a peak.
const HIGHEST_PRICE: f32 = 1e18;

/// The part of a table that stays the same from one stretch of laps to the next.
pub(in crate::backend::gpu) struct FixedPart {
    pub id: u64,
    touches: Buffer,
    actions: Buffer,
    knots: Buffer,
    /// The most words that the merged touches of a set take, or 0 if no action is shared.
    merged_words: usize,
}

impl FixedPart {
    /// Refuses a table that the device cannot bind before any of it is sent.
    pub(super) fn upload(device: &mut Device, table: &LapTable) -> Result<Self> {
        let lists = [size_of_val(&table.nodes[..]), size_of_val(&table.actions[..]), size_of_val(&table.touches[..])];
        let needed = lists
            .into_iter()
            .fold(Totals::words(LAP_TOTALS) + 2 * table.knots.len(), |most, bytes| most.max(bytes / 4));
        if needed > device.memory.binding_words {
            return Err(device.health.refusal(format_args!(
                "is too small for this campaign: it binds {:.1} MiB at a time, and {:.1} MiB are needed",
                mib(device.memory.binding_words),
                mib(needed)
            )));
        }
        Ok(Self {
            id: table.id,
            touches: device.upload(&table.touches)?,
            actions: device.upload(&table.actions)?,
            knots: device.upload(&table.knots)?,
            merged_words: if table.has_shared { 1 + most_merged(table) } else { 0 },
        })
    }
    pub(in crate::backend::gpu) fn bytes(&self) -> u64 {
        self.touches.size() + self.actions.size() + self.knots.size()
    }
}

/// The words of all shared touches of the members of a set that merges, with each action counted once.
fn most_merged(table: &LapTable) -> usize {
    const NODES_AT_A_TIME: usize = 1 << 14;
    let of_node = |node| {
        let (mut touches, mut words) = (table.touches_of(node), 0);
        while let [_, shape, ..] = touches {
            let length = TOUCH_HEAD + (shape & !SHARED) as usize;
            words += if shape & SHARED != 0 { length } else { 0 };
            touches = &touches[length..];
        }
        words
    };
    let most =
        (0..table.node_count() as u32).into_par_iter().with_min_len(NODES_AT_A_TIME).map(of_node).max().unwrap_or(0);
    (MERGED_MEMBERS as usize * most).min(table.knots.len() + table.action_count())
}

pub(super) struct DeviceLaps<'a> {
    table: &'a LapTable,
    pub fixed: FixedPart,
    nodes: Buffer,
    positions: Buffer,
    noise: Buffer,
    /// With the sums of the lap under way after them.
    pub totals: Totals,
    sums: Buffer,
    prices: Buffer,
    /// The actions that a lane takes at one price, and the workgroups that this makes.
    share: usize,
    price_groups: usize,
}

impl<'a> DeviceLaps<'a> {
    pub(super) fn new(device: &mut Device, table: &'a LapTable, fixed: FixedPart, state: &LapState) -> Result<Self> {
        let (slots, team) = (table.knots.len(), WIDE_GROUP / PRICES);
        let share = table.action_count().div_ceil(team * PRICE_GROUPS).clamp(1, TILE);
        let price_groups = table.action_count().div_ceil(team * share);
        let prices = device.memory.buffer(FIRST_PART + 2 * PRICES * price_groups)?;
        let [proposal, anchor] = state.prices;
        device.queue.write(&prices, 0, &[proposal, anchor, anchor].map(f32::to_bits))?;
        Ok(Self {
            table,
            fixed,
            nodes: device.upload(&table.nodes)?,
            positions: device.upload(&state.positions)?,
            noise: device.upload(&state.noise)?,
            totals: Totals::before(2 * slots, device, LAP_TOTALS)?,
            sums: device.zeros(2 * slots)?,
            prices,
            share,
            price_groups,
        })
    }

    /// About the words that a member's visit reads.
    fn words_per_node(&self) -> f64 {
        const ROW_WORDS: f64 = 4.0;
        ROW_WORDS + self.table.touches.len() as f64 / self.table.node_count() as f64
    }

    fn slots_per_action(&self) -> f64 {
        self.table.knots.len() as f64 / self.table.action_count().max(1) as f64
    }

    pub(super) fn set_brakes(&self, device: &mut Device, model: &DeviceModel, lap: &Lap) -> Result<()> {
        let per_piece = device.memory.binding_words / 4;
        for (first, piece) in (0..model.nodes).step_by(per_piece).zip(&model.pieces) {
            let rows = per_piece.min(model.nodes - first);
            let params = &[first as u32, rows as u32, lap.bet.is_some().into(), lap.ceiling().recip().to_bits()];
            let buffers = &[piece, &self.nodes, &self.fixed.touches, &self.positions];
            let work = GROUP as f64 * self.words_per_node();
            device.run(Launch { kernel: Kernel::SetBrakes, params, buffers }, rows.div_ceil(GROUP), work)?;
        }
        Ok(())
    }

    /// The room for merged touches, which [`Self::add`] takes.
    pub(super) fn merge_room(&self, device: &mut Device, sets: usize) -> Result<Buffer> {
        let stride = self.fixed.merged_words;
        device
            .memory
            .buffer((stride * sets).next_power_of_two().min(device.memory.words_for(Purpose::Cells)).max(stride))
    }

    /// Adds the terms of a batch's whole sets to the sums of the lap.
    pub(super) fn add(&self, device: &mut Device, lap: &Lap, batch: &DeviceBatch, merged: &Buffer) -> Result<()> {
        let at_a_time = (merged.size() as usize / 4).checked_div(self.fixed.merged_words).unwrap_or(usize::MAX);
        for spans in batch.spans.iter().flat_map(|spans| spans.chunks(at_a_time.min(spans.sets).max(1))) {
            if self.table.has_shared {
                let params = &spans.params(&counts([self.fixed.merged_words]));
                let buffers = &[&batch.block, &self.nodes, &self.fixed.touches, merged];
                let work = f64::from(MERGED_MEMBERS) * self.words_per_node();
                device.run(Launch { kernel: Kernel::Merge, params, buffers }, spans.sets, work)?;
            }
            self.add_contacts(device, lap, &batch.block, spans, merged)?;
        }
        Ok(())
    }

    fn add_contacts(
        &self,
        device: &mut Device,
        lap: &Lap,
        block: &Buffer,
        spans: Spans,
        merged: &Buffer,
    ) -> Result<()> {
        const PASSES: f64 = 3.0;
        let set_words = spans.size * self.words_per_node();
        let (kernel, share) = match spans.are_large {
            true => (Kernel::AddLarge, 1),
            false => (Kernel::AddSmall, ((GROUP_WORDS / set_words) as usize).clamp(1, GROUP)),
        };
        let sizes = counts([self.fixed.merged_words, spans.sets, share, self.table.touches.len()]);
        let params = &spans.params(&[&sizes[..], &[lap.bet.unwrap_or(0.0).to_bits(), lap.sharpness]].concat());
        let buffers = &[&self.totals.buffer, &self.nodes, &self.fixed.touches, &self.positions, block, merged];
        let work = PASSES * (share as f64 * set_words + kernel.lanes() as f64);
        device.run(Launch { kernel, params, buffers }, spans.sets.div_ceil(share), work)
    }

    /// Takes the step of a lap that has the share `weight` of all sets so far, and moves its sums to those of all laps.
    pub(super) fn step(&self, device: &mut Device, lap: &Lap, weight: f32) -> Result<()> {
        /// The lists by slot that a step reads or writes.
        const LISTS: f64 = 8.0;
        let (actions, coverage) = (self.table.action_count(), lap.sets as f32 / self.table.node_count() as f32);
        let amounts = [coverage, lap.ceiling(), self.table.budget.unwrap_or(0.0) * coverage, weight];
        let floats =
            PRICE_FACTORS.into_iter().chain(lap.step_sizes).chain(lap.retention).chain(amounts).map(f32::to_bits);
        let params = &counts([actions, self.share]).into_iter().chain(floats).collect::<Vec<_>>();
        let (FixedPart { actions: rows, knots, .. }, lap_sums) = (&self.fixed, &self.totals.buffer);
        let buffers = &[rows, knots, &self.sums, &self.prices, lap_sums, &self.positions, &self.noise];
        let (launch, work) = (|kernel| Launch { kernel, params, buffers }, LISTS * self.slots_per_action());
        if self.table.budget.is_some() {
            device.run(launch(Kernel::TryPrices), self.price_groups, (WIDE_GROUP * self.share) as f64 * work)?;
            device.run(launch(Kernel::SetPrices), 1, (PRICES * self.price_groups + WIDE_GROUP) as f64)?;
        }
        device.run(launch(Kernel::TakeSteps), actions.div_ceil(GROUP), GROUP as f64 * work)
    }

    /// As [`crate::backend::laps::Laps::peaks`], and no lower than it would be in exact arithmetic.
    pub(super) fn peaks(
        &self,
        device: &mut Device,
        sets: u64,
        prices: [f32; PRICES],
        rounding: f64,
    ) -> Result<[f64; PRICES]> {
        let (nodes, error) = (self.table.node_count() as f64, rounding + MARGIN_ERROR);
        let amounts = [nodes / sets as f64, 1.0 + error, 1.0 - error].map(|amount| amount as f32);
        let floats = prices.map(|price| price.min(HIGHEST_PRICE)).into_iter().chain(amounts).map(f32::to_bits);
        let params = &counts([self.table.action_count(), self.share]).into_iter().chain(floats).collect::<Vec<_>>();
        let buffers = &[&self.fixed.actions, &self.fixed.knots, &self.sums, &self.prices];
        let work = (WIDE_GROUP * self.share) as f64 * self.slots_per_action();
        device.run(Launch { kernel: Kernel::SumPeaks, params, buffers }, self.price_groups, work)?;
        let parts = device.queue.read(&self.prices, FIRST_PART..FIRST_PART + PRICES * self.price_groups)?;
        let sum = |price: usize| parts.chunks(PRICES).map(|part| f64::from(f32::from_bits(part[price]))).sum::<f64>();
        Ok(std::array::from_fn(|price| sum(price) * (1.0 + PEAK_ERROR) / nodes))
    }

    /// The proposal's price, the anchor's, and the mean of that over all sets.
    pub(super) fn prices(&self, device: &mut Device) -> Result<[f32; 3]> {
        let words = device.queue.read(&self.prices, 0..3)?;
        Ok(std::array::from_fn(|place| f32::from_bits(words[place])))
    }

    pub(super) fn sums(&self, device: &mut Device) -> Result<Vec<u64>> {
        let mut sums = vec![0; self.table.knots.len()];
        device.queue.read_into(&self.sums, 0, bytemuck::cast_slice_mut(&mut sums))?;
        Ok(sums)
    }

    pub(super) fn state(&self, device: &mut Device) -> Result<LapState> {
        let [proposal, anchor, _] = self.prices(device)?;
        let mut list = |buffer| device.queue.read(buffer, 0..self.table.knots.len()).map(bytemuck::cast_vec);
        Ok(LapState { positions: list(&self.positions)?, noise: list(&self.noise)?, prices: [proposal, anchor] })
    }
}
