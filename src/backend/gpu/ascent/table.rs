//! The sums of steps on a table that is on the device, and the kernels that work on them.

use super::resident::{ResidentState, ResidentTable};
use crate::Result;
use crate::backend::ascent::limits::{Multiplier, TRIAL_FACTORS};
use crate::backend::ascent::{ActionTable, BOUND_FACTORS, MERGED_MEMBERS, Step, TRIALS};
use crate::backend::gpu::batch::{DeviceBatch, Spans};
use crate::backend::gpu::device::{Device, Launch, counts};
use crate::backend::gpu::kernels::{GROUP, KEPT_MEMBERS, Kernel, SET_TOTALS, TILE, WIDE_GROUP};
use crate::backend::gpu::memory::{Buffer, Purpose};
use crate::backend::gpu::model::DeviceModel;
use crate::backend::gpu::reduce::Totals;

/// The words of touches that a workgroup should meet, unless that takes more than [`GROUP`] sets.
const GROUP_WORDS: f64 = 4096.0;

/// When a bound is summed, a lane takes more than one action only once there are this many workgroups.
const BOUND_GROUPS: usize = 512;

/// A bound on the error of a reduced profit's own arithmetic, as a share of its terms; and on that of a sum of [`TILE`] of them
/// and its tree. Each operation is taken to cost 2⁻²³.
const PROFIT_ERROR: f64 = 32.0 / (1 << 23) as f64;
const SUM_ERROR: f64 = 2.0 * TILE as f64 / (1 << 23) as f64;

pub(super) struct DeviceAscent<'a> {
    table: &'a ActionTable,
    pub fixed: ResidentTable,
    pub state: ResidentState,
    /// With the sums of the step under way after them.
    pub totals: Totals,
    sums: Buffer,
    /// The multipliers, and after them the sums of each workgroup that tries some.
    duals: Buffer,
    /// The actions that a lane takes for a bound, and the workgroups that this makes.
    share: usize,
    bound_groups: usize,
}

impl<'a> DeviceAscent<'a> {
    pub(super) fn new(
        device: &mut Device,
        (table, fixed): (&'a ActionTable, ResidentTable),
        (multipliers, state): (&[Multiplier], ResidentState),
    ) -> Result<Self> {
        let (slots, actions, team) = (table.slot_count(), table.actions.count(), WIDE_GROUP / TRIALS);
        let share = actions.div_ceil(team * BOUND_GROUPS).clamp(1, TILE);
        let (bound_groups, multipliers) = (actions.div_ceil(team * share), bytemuck::cast_slice(multipliers));
        let duals =
            device.memory.buffer(multipliers.len() + TRIALS * bound_groups.max(2 * table.limits.parts.len()))?;
        device.queue.write(&duals, 0, multipliers)?;
        let (totals, sums) = (Totals::before(2 * slots, device, SET_TOTALS)?, device.zeros(2 * slots)?);
        Ok(Self { table, fixed, state, totals, sums, duals, share, bound_groups })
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
        self.table.actions.positions() as f64 / self.table.actions.count().max(1) as f64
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
            let buffers = &[piece, &self.fixed.rows, &self.state.lists];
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
        let buffers = &[&self.totals.buffer, &self.fixed.rows, &self.state.lists, block, merged];
        let work = PASSES * (share as f64 * set_words + kernel.lanes() as f64);
        device.run(Launch { kernel, params, buffers }, spans.sets.div_ceil(share), work)
    }

    /// The parameters of `shaders/actions.wgsl`.
    fn params(&self, factors: [f32; TRIALS], [first_part, share]: [usize; 2], amounts: &[f32]) -> Vec<u32> {
        let (actions, limits) = (&self.table.actions, self.table.limits.count());
        let sizes = counts([actions.count(), self.table.slot_count()]);
        let shape = counts([actions.has_extras().into(), limits, first_part, share]);
        [&sizes, bytemuck::cast_slice(&factors), &shape, bytemuck::cast_slice(amounts)].concat()
    }

    /// Moves every action and every multiplier, and adds the step's sums to those of all steps. The host waits for nothing.
    pub(super) fn step(&self, device: &mut Device, step: &Step) -> Result<()> {
        /// The lists by slot that a step reads or writes, and about the work of a part of a limit.
        const LISTS: f64 = 8.0;
        const PART_WORK: f64 = 16_384.0;
        let (ResidentTable { heads, breakpoints, uses, members, .. }, limits) = (&self.fixed, &self.table.limits);
        let coverage = step.sets as f32 / self.table.node_count() as f32;
        let amounts = [&step.step_sizes[..], &step.retention, &[coverage, step.ceiling(), step.mean_share]].concat();
        let mut run = |kernel, last: &Buffer, first_part, groups, work| {
            let params = &self.params(TRIAL_FACTORS, [first_part, size_of_val(&limits.parts[..]) / 4], &amounts);
            let buffers = &[heads, breakpoints, uses, &self.duals, &self.totals.buffer, &self.state.lists, last];
            device.run(Launch { kernel, params, buffers }, groups, work)
        };
        let (actions, work) = (self.table.actions.count(), GROUP as f64 * LISTS * self.slots_per_action());
        run(Kernel::TakeSteps, &self.sums, 0, actions.div_ceil(GROUP), work)?;
        for family in (0..step.sweeps).flat_map(|_| &limits.families) {
            run(Kernel::TryMultipliers, members, family.start, family.len(), PART_WORK)?;
            run(Kernel::MoveMultipliers, members, family.start, family.len(), WIDE_GROUP as f64)?;
            run(Kernel::FollowMultipliers, members, family.start, family.len(), PART_WORK)?;
        }
        let ended = if limits.count() > 0 { actions.max(limits.count()) } else { 0 };
        run(Kernel::EndSteps, &self.sums, 0, ended.div_ceil(GROUP), work)
    }

    /// The multipliers, and so many words after them.
    pub(super) fn read_duals(&self, device: &mut Device, more: usize) -> Result<(Vec<Multiplier>, Vec<u32>)> {
        let own = self.table.limits.count() * size_of::<Multiplier>() / 4;
        let words = device.queue.read(&self.duals, 0..own + more)?;
        Ok((bytemuck::pod_collect_to_vec(&words[..own]), words[own..].to_vec()))
    }

    /// As [`crate::backend::ascent::Ascent::lagrangian`], and no lower than it would be in exact arithmetic.
    pub(super) fn lagrangian(
        &self,
        device: &mut Device,
        sets: u64,
        rounding: f64,
    ) -> Result<(Vec<f32>, [f64; TRIALS])> {
        let (nodes, error, fixed) = (self.table.node_count() as f64, rounding + PROFIT_ERROR, &self.fixed);
        let amounts =
            [0.0, 0.0, 0.0, 0.0, sets as f64 / nodes, 0.0, 0.0, 1.0 + error, 1.0 - error].map(|own| own as f32);
        let params = &self.params(BOUND_FACTORS, [0, self.share], &amounts);
        let buffers = &[&fixed.heads, &fixed.breakpoints, &fixed.uses, &self.duals, &self.sums];
        let work = (WIDE_GROUP * self.share) as f64 * self.slots_per_action();
        device.run(Launch { kernel: Kernel::SumProfits, params, buffers }, self.bound_groups, work)?;
        let (multipliers, parts) = self.read_duals(device, TRIALS * self.bound_groups)?;
        let total = |trial| parts.chunks(TRIALS).map(|part| f64::from(f32::from_bits(part[trial]))).sum::<f64>();
        let totals = std::array::from_fn(|trial| total(trial) * (1.0 + SUM_ERROR) / nodes);
        Ok((multipliers.iter().map(|own| own.mean).collect(), totals))
    }

    pub(super) fn sums(&self, device: &mut Device) -> Result<Vec<u64>> {
        let mut sums = vec![0; self.table.slot_count()];
        device.queue.read_into(&self.sums, 0, bytemuck::cast_slice_mut(&mut sums))?;
        Ok(sums)
    }

    /// Forgets the sums of the step under way.
    pub(super) fn clear_step(&self, device: &mut Device) -> Result<()> {
        device.clear(&self.totals.buffer, 0..Totals::words(SET_TOTALS) + 2 * self.table.slot_count())
    }
}
