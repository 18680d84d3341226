//! Answers a [`Job`] on sets that stay on the device. Only the totals come back.

use super::device::Device;
use super::kernels::{CREW, GROUP, Kernel, TILE};
use super::sample::{DeviceBatch, DeviceBlock};
use crate::Result;
use crate::backend::job::{HazardTable, Job, TANGENT_STEPS};
use std::ops::Range;
use std::sync::Arc;
use wgpu::Buffer;

/// The most cells (sets × columns) in hand at a time: 64 MiB.
const MOST_CELLS: usize = 1 << 24;

/// Totals have 32 bits before the point, and a set adds less than 2.
const MOST_SETS: u64 = 1 << 31;

/// A table on the device, in pieces of whole rows.
pub(super) struct DeviceTable {
    pub id: u64,
    columns: usize,
    stride: usize,
    pieces: Vec<(Range<usize>, Buffer)>,
}

impl DeviceTable {
    pub(super) fn upload(device: &mut Device, table: &HazardTable) -> Result<Self> {
        let rows = (device.binding_words / table.stride).max(1);
        let piece = |(number, cells): (usize, &[f32])| {
            Ok((number * rows..number * rows + cells.len() / table.stride, device.upload(cells)?))
        };
        let pieces = table.cells.chunks(rows * table.stride).enumerate().map(piece).collect::<Result<_>>()?;
        Ok(Self { id: table.id, columns: table.columns, stride: table.stride, pieces })
    }
}

/// Sums in the fixed point of `shaders/totals.wgsl`.
pub(super) struct Totals {
    pub buffer: Buffer,
    slots: usize,
}

impl Totals {
    /// The words of one sum.
    pub(super) const WORDS: usize = 6;

    pub(super) fn new(device: &Device, slots: usize) -> Result<Self> {
        Ok(Self { buffer: device.buffer(Self::WORDS * slots)?, slots })
    }

    /// Reads the sums, and clears them.
    pub(super) fn take(&self, device: &mut Device) -> Result<Vec<f64>> {
        let words = device.read(&self.buffer, 0..Self::WORDS * self.slots)?;
        device.clear(&self.buffer, 0..Self::WORDS * self.slots);
        let value = |words: &[u32]| words.iter().fold(0.0, |lower, &word| lower / 4_294_967_296.0 + f64::from(word));
        Ok(words.chunks(Self::WORDS).map(|words| value(&words[..3]) - value(&words[3..])).collect())
    }
}

/// A job under way.
pub(crate) struct Reduction {
    table: Arc<DeviceTable>,
    /// The kernel that answers the queries, and one that first writes so many notes for each set.
    pub(super) kernel: Kernel,
    notes: Option<(Kernel, usize)>,
    /// As in `shaders/queries.wgsl`.
    queries: usize,
    width: usize,
    reference: usize,
    anchors: usize,
    bet: f32,
    words: Buffer,
    totals: Totals,
    /// The sets in `totals`.
    sets: u64,
    /// The cells and the notes, with the sets that they have room for.
    scratch: Option<(usize, Buffer, Buffer)>,
}

impl Reduction {
    pub(super) fn new(device: &mut Device, table: Arc<DeviceTable>, job: &Job, results: usize) -> Result<Self> {
        let (kernel, width, reference, words, bet): (_, _, &[u32], &[u32], _) = match job {
            Job::Plans { width, reference, plans } => (Kernel::Plans, *width, reference, plans, 0.0),
            Job::Gains { width, queries } => (Kernel::Gains, *width, &[], queries, 0.0),
            Job::Tangents { width, anchors, reference, bet } => {
                (Kernel::Tangents, *width, reference, bytemuck::cast_slice(anchors), *bet)
            }
        };
        let (queries, anchors, notes) = match kernel {
            Kernel::Plans => (results / 2, 0, Some((Kernel::NoteReference, 1))),
            Kernel::Gains => (results, 0, None),
            _ => {
                (results, results / (1 + table.columns), Some((Kernel::NotePoints, 2 * results / (1 + table.columns))))
            }
        };
        let (words, totals) = (device.upload(&[reference, words].concat())?, Totals::new(device, results)?);
        Ok(Self {
            table,
            kernel,
            notes,
            queries,
            width,
            reference: reference.len(),
            anchors,
            bet,
            words,
            totals,
            sets: 0,
            scratch: None,
        })
    }

    /// Starts the work on a batch's device sets. Some of the totals may be added to `sums` meanwhile.
    pub(super) fn add(&mut self, device: &mut Device, batch: &DeviceBatch, sums: &mut [f64]) -> Result<()> {
        let per_set = self.table.columns.max(self.notes.map_or(0, |notes| notes.1));
        // The number of a task, tiles × queries, must fit 32 bits.
        let at_a_time = (MOST_CELLS.min(device.binding_words) / per_set).min((1 << 31) / self.queries * TILE).max(1);
        for block in &batch.blocks {
            for first in (0..block.sets).step_by(at_a_time) {
                let sets = first..block.sets.min(first + at_a_time);
                if self.sets + sets.len() as u64 > MOST_SETS {
                    self.collect(device, sums)?;
                }
                self.sets += sets.len() as u64;
                self.scratch.take_if(|scratch| scratch.0 < sets.len());
                let (_, cells, notes) = match &self.scratch {
                    Some(scratch) => scratch.clone(),
                    None => {
                        let (cells, notes) =
                            (sets.len() * self.table.columns, sets.len() * self.notes.map_or(0, |notes| notes.1));
                        self.scratch.insert((sets.len(), device.buffer(cells)?, device.buffer(notes)?)).clone()
                    }
                };
                self.sum_rows(device, block, sets.clone(), &cells)?;
                self.answer(device, sets.len(), &cells, &notes)?;
            }
        }
        device.submit();
        Ok(())
    }

    fn sum_rows(&self, device: &mut Device, block: &DeviceBlock, sets: Range<usize>, cells: &Buffer) -> Result<()> {
        let (table, size) = (&self.table, 4.0 + block.members as f64 / block.sets as f64);
        let (kernel, groups, work) = match block.large {
            true => (Kernel::SumLarge, sets.len() * table.columns, size + 4.0 * CREW as f64),
            false => (Kernel::SumSmall, (sets.len() * table.columns).div_ceil(GROUP), size * GROUP as f64),
        };
        for (number, (rows, piece)) in table.pieces.iter().enumerate() {
            let to_chances = number + 1 == table.pieces.len() && self.kernel == Kernel::Plans;
            let params =
                [sets.start, sets.len(), table.columns, table.stride, rows.start, rows.len(), usize::from(to_chances)];
            device.run(kernel, &params.map(|value| value as u32), &[&block.buffer, piece, cells], groups, work)?;
        }
        Ok(())
    }

    fn answer(&self, device: &mut Device, sets: usize, cells: &Buffer, notes: &Buffer) -> Result<()> {
        let params = [
            sets,
            self.table.columns,
            self.queries,
            self.width,
            self.reference,
            self.anchors,
            self.bet.to_bits() as usize,
        ]
        .map(|value| value as u32);
        let buffers = [&self.totals.buffer, cells, &self.words, notes];
        if let Some((kernel, _)) = self.notes {
            device.run(
                kernel,
                &params,
                &buffers,
                (sets * self.anchors.max(1)).div_ceil(GROUP),
                (GROUP * TANGENT_STEPS * self.width) as f64,
            )?;
        }
        let per_set = if self.kernel == Kernel::Tangents { 4 } else { 2 + self.width };
        let groups = (sets.div_ceil(TILE) * self.queries).div_ceil(GROUP);
        device.run(self.kernel, &params, &buffers, groups, (GROUP * TILE.min(sets) * per_set) as f64)
    }

    /// Moves the totals so far into `sums`.
    pub(super) fn collect(&mut self, device: &mut Device, sums: &mut [f64]) -> Result<()> {
        sums.iter_mut().zip(self.totals.take(device)?).for_each(|(sum, total)| *sum += total);
        self.sets = 0;
        Ok(())
    }
}
