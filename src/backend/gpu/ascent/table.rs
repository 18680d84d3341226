//! The sums of steps on a table that is on the device, and the kernels that work on them.

use super::resident::{ResidentState, ResidentTable};
use crate::Result;
use crate::backend::ascent::{ActionTable, MERGED_MEMBERS, Step, TRIALS};
use crate::backend::gpu::batch::{DeviceBatch, Spans};
use crate::backend::gpu::device::{Device, Launch, counts};
use crate::backend::gpu::kernels::{GROUP, KEPT_MEMBERS, Kernel, SET_TOTALS, TILE, WIDE_GROUP};
use crate::backend::gpu::memory::{Buffer, Purpose};
use crate::backend::gpu::model::DeviceModel;
use crate::backend::gpu::reduce::Totals;

/// The words of touches that a workgroup should meet, unless that takes more than [`GROUP`] sets.
const GROUP_WORDS: f64 = 4096.0;

/// When multipliers are tried, a lane takes more than one action only once there are this many workgroups.
const TRIAL_GROUPS: usize = 512;

/// A bound on the error of a reduced profit's own arithmetic, as a share of its terms; and on that of a sum of [`TILE`] peaks
/// and its tree. Each operation is taken to cost 2⁻²³.
const PROFIT_ERROR: f64 = 32.0 / (1 << 23) as f64;
const PEAK_ERROR: f64 = 2.0 * TILE as f64 / (1 << 23) as f64;

pub(super) struct DeviceAscent<'a> {
    table: &'a ActionTable,
    pub fixed: ResidentTable,
    pub state: ResidentState,
    /// With the sums of the step under way after them.
    pub totals: Totals,
    sums: Buffer,
    partial_sums: Buffer,
    /// The actions that a lane takes at one multiplier, and the workgroups that this makes.
    share: usize,
    trial_groups: usize,
}

impl<'a> DeviceAscent<'a> {
    pub(super) fn new(
        device: &mut Device,
        table: &'a ActionTable,
        fixed: ResidentTable,
        state: ResidentState,
    ) -> Result<Self> {
        let (slots, team) = (table.breakpoints.len(), WIDE_GROUP / TRIALS);
        let share = table.action_count().div_ceil(team * TRIAL_GROUPS).clamp(1, TILE);
        let trial_groups = table.action_count().div_ceil(team * share);
        Ok(Self {
            table,
            fixed,
            state,
            totals: Totals::before(2 * slots, device, SET_TOTALS)?,
            sums: device.zeros(2 * slots)?,
            partial_sums: device.memory.buffer(2 * TRIALS * trial_groups.max(1))?,
            share,
            trial_groups,
        })
    }

    /// About the words that a member's visit reads.
    fn words_per_node(&self) -> f64 {
        const ROW_WORDS: f64 = 4.0;
        ROW_WORDS + self.table.rows.touch_words as f64 / self.table.rows.row_count() as f64
    }

    /// The parameters of `shaders/rows.wgsl`.
    fn row_params(&self) -> [u32; 2] {
        [self.table.rows.stride as u32, self.table.rows.mask]
    }

    /// The sets of these spans that a workgroup takes, when they may have so many `members`.
    fn share_of(&self, spans: Spans, members: f64) -> usize {
        ((members.min(GROUP_WORDS / self.words_per_node()) / spans.size) as usize).clamp(1, GROUP)
    }

    fn slots_per_action(&self) -> f64 {
        self.table.breakpoints.len() as f64 / self.table.action_count().max(1) as f64
    }

    pub(super) fn set_stop_weights(&self, device: &mut Device, model: &DeviceModel, step: &Step) -> Result<()> {
        if model.has_baselines {
            return Ok(());
        }
        let per_piece = device.memory.binding_words / 4;
        for (first, piece) in (0..model.nodes).step_by(per_piece).zip(&model.pieces) {
            let rows = per_piece.min(model.nodes - first);
            let own = [step.bet.is_some().into(), step.ceiling().recip().to_bits()];
            let params = &[counts([first, rows]), self.row_params(), own].concat();
            let buffers = &[piece, &self.fixed.rows, &self.state.positions];
            let work = GROUP as f64 * self.words_per_node();
            device.run(Launch { kernel: Kernel::SetStopWeights, params, buffers }, rows.div_ceil(GROUP), work)?;
        }
        self.table.sentinel_weights().try_for_each(|(node, weight)| model.set_stop_weight(device, node, weight))
    }

    /// The room for merged touches, which [`Self::add`] takes.
    pub(super) fn merge_room(&self, device: &mut Device, sets: usize) -> Result<Buffer> {
        let stride = self.fixed.merged_words;
        device
            .memory
            .buffer((stride * sets).next_power_of_two().min(device.memory.words_for(Purpose::Cells)).max(stride))
    }

    /// Adds the terms of a batch's whole sets to the sums of the step.
    pub(super) fn add(&self, device: &mut Device, step: &Step, batch: &DeviceBatch, merged: &Buffer) -> Result<()> {
        let at_a_time = (merged.size() as usize / 4).checked_div(self.fixed.merged_words).unwrap_or(usize::MAX);
        for spans in batch.spans.iter().flat_map(|spans| spans.chunks(at_a_time.min(spans.sets).max(1))) {
            if self.table.has_shared {
                let size = spans.size.min(MERGED_MEMBERS.into());
                let share = self.share_of(Spans { size, ..spans }, f64::INFINITY);
                let sizes = counts([self.fixed.merged_words, spans.sets, share]);
                let params = &spans.params(&[&sizes[..], &self.row_params()].concat());
                let buffers = &[&batch.block, &self.fixed.rows, merged];
                let work = (share as f64 * size + GROUP as f64) * self.words_per_node();
                device.run(Launch { kernel: Kernel::Merge, params, buffers }, spans.sets.div_ceil(share), work)?;
            }
            self.add_contacts(device, step, &batch.block, spans, merged)?;
        }
        Ok(())
    }

    fn add_contacts(
        &self,
        device: &mut Device,
        step: &Step,
        block: &Buffer,
        spans: Spans,
        merged: &Buffer,
    ) -> Result<()> {
        const PASSES: f64 = 3.0;
        let set_words = spans.size * self.words_per_node();
        let (kernel, share) = match spans.are_large {
            true => (Kernel::AddLarge, 1),
            false => (Kernel::AddSmall, self.share_of(spans, KEPT_MEMBERS as f64)),
        };
        let sizes = counts([self.fixed.merged_words, spans.sets, share]);
        let own = [self.table.rows.words.len() as u32, step.bet.unwrap_or(0.0).to_bits(), step.sharpness];
        let params = &spans.params(&[&sizes[..], &self.row_params(), &own].concat());
        let buffers = &[&self.totals.buffer, &self.fixed.rows, &self.state.positions, block, merged];
        let work = PASSES * (share as f64 * set_words + kernel.lanes() as f64);
        device.run(Launch { kernel, params, buffers }, spans.sets.div_ceil(share), work)
    }

    /// The parameters that the kernels of `shaders/actions.wgsl` start with, and then `amounts`.
    fn params(&self, trials: &[f32], amounts: &[f32]) -> Vec<u32> {
        let usage = [self.table.limit.per_cost as f32, self.table.limit.per_unit as f32];
        let floats = [trials, &usage, amounts].concat().into_iter().map(f32::to_bits);
        counts([self.table.action_count(), self.share]).into_iter().chain(floats).collect()
    }

    /// The totals of the `N` sums that each workgroup has left.
    fn partial_totals<const N: usize>(&self, device: &mut Device) -> Result<[f64; N]> {
        let parts = device.queue.read(&self.partial_sums, 0..N * self.trial_groups)?;
        Ok(std::array::from_fn(|sum| parts.chunks(N).map(|part| f64::from(f32::from_bits(part[sum]))).sum()))
    }

    /// Moves every action, and adds the step's sums to those of all steps. Returns the multipliers that follow `last`.
    pub(super) fn step(&self, device: &mut Device, step: &Step, last: [f32; 2]) -> Result<[f32; 2]> {
        /// The lists by slot that a step reads or writes.
        const LISTS: f64 = 8.0;
        let coverage = step.sets as f32 / self.table.node_count() as f32;
        let amounts = [step.step_sizes, step.retention, [coverage, step.ceiling()]];
        let (ResidentTable { actions, breakpoints, .. }, step_sums) = (&self.fixed, &self.totals.buffer);
        let ResidentState { positions, second_moments, .. } = &self.state;
        let buffers = &[actions, breakpoints, &self.sums, &self.partial_sums, step_sums, positions, second_moments];
        let run = |device: &mut Device, kernel, trials: &[[f32; TRIALS]; 2], groups, actions: usize| {
            let params = &self.params(trials.as_flattened(), amounts.as_flattened());
            device.run(Launch { kernel, params, buffers }, groups, actions as f64 * LISTS * self.slots_per_action())
        };
        let multipliers = self.table.next_multipliers(last, |trials| {
            run(device, Kernel::TryMultipliers, trials, self.trial_groups, WIDE_GROUP * self.share)?;
            self.partial_totals::<{ 2 * TRIALS }>(device).map(bytemuck::cast)
        })?;
        let (trials, groups) = (multipliers.map(|own| [own; TRIALS]), self.table.action_count().div_ceil(GROUP));
        run(device, Kernel::TakeSteps, &trials, groups, GROUP).map(|()| multipliers)
    }

    /// As [`crate::backend::ascent::Ascent::peaks`], and no lower than it would be in exact arithmetic.
    pub(super) fn peaks(
        &self,
        device: &mut Device,
        sets: u64,
        multipliers: [f32; TRIALS],
        rounding: f64,
    ) -> Result<[f64; TRIALS]> {
        let (nodes, error) = (self.table.node_count() as f64, rounding + PROFIT_ERROR);
        let params = &self.params(&multipliers, &[nodes / sets as f64, 1.0 + error, 1.0 - error].map(|own| own as f32));
        let buffers = &[&self.fixed.actions, &self.fixed.breakpoints, &self.sums, &self.partial_sums];
        let work = (WIDE_GROUP * self.share) as f64 * self.slots_per_action();
        device.run(Launch { kernel: Kernel::SumPeaks, params, buffers }, self.trial_groups, work)?;
        Ok(self.partial_totals(device)?.map(|sum| sum * (1.0 + PEAK_ERROR) / nodes))
    }

    pub(super) fn sums(&self, device: &mut Device) -> Result<Vec<u64>> {
        let mut sums = vec![0; self.table.breakpoints.len()];
        device.queue.read_into(&self.sums, 0, bytemuck::cast_slice_mut(&mut sums))?;
        Ok(sums)
    }

    pub(super) fn move_to(&self, device: &mut Device, positions: &[f32]) -> Result<()> {
        device.queue.write(&self.state.positions, 0, bytemuck::cast_slice(positions))
    }

    /// Forgets the sums of the step under way.
    pub(super) fn clear_step(&self, device: &mut Device) -> Result<()> {
        device.clear(&self.totals.buffer, 0..Totals::words(SET_TOTALS) + 2 * self.table.breakpoints.len())
    }
}
