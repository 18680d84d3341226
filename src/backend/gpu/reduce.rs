//! Answers a [`Job`] on sets that stay on the device. Only the totals come back.

use super::batch::{DeviceBatch, Spans};
use super::device::{Device, Launch, counts};
use super::kernels::{GROUP, Kernel, SECTOR, TILE, TOTAL_WORDS, WIDE_GROUP};
use super::memory::{Buffer, Purpose};
use crate::Result;
use crate::backend::job::{HazardTable, Job, TANGENT_STEPS};
use std::ops::Range;
use std::sync::Arc;

/// Totals have 32 bits before the point, and a set adds less than 2.
pub(super) const MOST_SETS: u64 = 1 << 31;

/// A table on the device, in pieces of whole rows.
pub(super) struct DeviceTable {
    pub id: u64,
    columns: usize,
    stride: usize,
    pieces: Vec<(Range<usize>, Buffer)>,
}

impl DeviceTable {
    pub(super) fn upload(device: &mut Device, table: &HazardTable) -> Result<Self> {
        let rows = (device.memory.binding_words / table.stride).max(1);
        let piece = |(number, cells): (usize, &[f32])| {
            Ok((number * rows..number * rows + cells.len() / table.stride, device.upload(cells)?))
        };
        let pieces = table.cells.chunks(rows * table.stride).enumerate().map(piece).collect::<Result<_>>()?;
        Ok(Self { id: table.id, columns: table.columns, stride: table.stride, pieces })
    }

    pub(super) fn bytes(&self) -> u64 {
        self.pieces.iter().map(|(_, piece)| piece.size()).sum()
    }
}

/// Sums in the fixed point of `shaders/totals.wgsl`.
pub(super) struct Totals {
    pub buffer: Buffer,
    count: usize,
}

impl Totals {
    pub(super) fn words(count: usize) -> usize {
        TOTAL_WORDS * count
    }

    pub(super) fn new(device: &mut Device, count: usize) -> Result<Self> {
        Self::before(0, device, count)
    }

    /// Totals in a buffer that has `words` more zeros after them.
    pub(super) fn before(words: usize, device: &mut Device, count: usize) -> Result<Self> {
        Ok(Self { buffer: device.zeros(Self::words(count) + words)?, count })
    }

    /// Reads the sums, and clears them.
    pub(super) fn take(&self, device: &mut Device) -> Result<Vec<f64>> {
        let words = device.queue.read(&self.buffer, 0..Self::words(self.count))?;
        device.clear(&self.buffer, 0..words.len())?;
        let value = |words: &[u32]| words.iter().fold(0.0, |lower, &word| lower / 4_294_967_296.0 + f64::from(word));
        Ok(words.chunks(TOTAL_WORDS).map(|words| value(&words[..3]) - value(&words[3..])).collect())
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
        })
    }

    /// Starts the work on a batch's device sets. Some of the totals may be added to `sums` meanwhile.
    pub(super) fn add(&mut self, device: &mut Device, batch: &DeviceBatch, sums: &mut [f64]) -> Result<()> {
        let (columns, notes_each) = (self.table.columns, self.notes.map_or(0, |notes| notes.1));
        let most_cells = device.memory.words_for(Purpose::Cells);
        // The number of a task, tiles × queries, must fit 32 bits.
        let at_a_time = (most_cells / columns.max(notes_each)).min((1 << 31) / self.queries * TILE).max(1);
        // Few sizes recur, so the pool has them.
        let most_sets =
            batch.spans.iter().fold(0, |most, spans| spans.sets.max(most)).next_power_of_two().min(at_a_time);
        let (cells, notes) =
            (device.memory.buffer(most_sets * columns)?, device.memory.buffer(most_sets * notes_each)?);
        for spans in batch.spans.iter().flat_map(|spans| spans.chunks(at_a_time)) {
            if self.sets + spans.sets as u64 > MOST_SETS {
                self.collect(device, sums)?;
            }
            self.sets += spans.sets as u64;
            self.sum_rows(device, &batch.block, spans, &cells)?;
            self.answer(device, spans.sets, &cells, &notes)?;
        }
        Ok(())
    }

    fn sum_rows(&self, device: &mut Device, block: &Buffer, spans: Spans, cells: &Buffer) -> Result<()> {
        let (table, sets) = (&self.table, spans.sets);
        let (kernel, groups, work) = match spans.are_large {
            true => {
                (Kernel::SumLarge, sets * table.columns.div_ceil(SECTOR), 2.0 * spans.size + 8.0 * WIDE_GROUP as f64)
            }
            false => (
                Kernel::SumSmall,
                (sets * table.columns.div_ceil(4)).div_ceil(GROUP),
                (spans.size + 8.0) * GROUP as f64,
            ),
        };
        for (number, (rows, piece)) in table.pieces.iter().enumerate() {
            let to_chances = number + 1 == table.pieces.len() && self.kernel == Kernel::Plans;
            let own = counts([sets, table.columns, table.stride, rows.start, rows.len(), usize::from(to_chances)]);
            device.run(
                Launch { kernel, params: &spans.params(&own), buffers: &[block, piece, cells] },
                groups,
                work,
            )?;
        }
        Ok(())
    }

    fn answer(&self, device: &mut Device, sets: usize, cells: &Buffer, notes: &Buffer) -> Result<()> {
        let params = &counts([
            sets,
            self.table.columns,
            self.queries,
            self.width,
            self.reference,
            self.anchors,
            self.bet.to_bits() as usize,
        ]);
        let buffers = &[&self.totals.buffer, cells, &self.words, notes];
        if let Some((kernel, _)) = self.notes {
            device.run(
                Launch { kernel, params, buffers },
                (sets * self.anchors.max(1)).div_ceil(GROUP),
                (GROUP * TANGENT_STEPS * self.width) as f64,
            )?;
        }
        let per_set = if self.kernel == Kernel::Tangents { 4 } else { 2 + self.width };
        let groups = (sets.div_ceil(TILE) * self.queries).div_ceil(GROUP);
        device.run(Launch { kernel: self.kernel, params, buffers }, groups, (GROUP * TILE.min(sets) * per_set) as f64)
    }

    /// Moves the totals so far into `sums`.
    pub(super) fn collect(&mut self, device: &mut Device, sums: &mut [f64]) -> Result<()> {
        sums.iter_mut().zip(self.totals.take(device)?).for_each(|(sum, total)| *sum += total);
        self.sets = 0;
        Ok(())
    }
}
