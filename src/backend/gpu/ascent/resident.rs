//! What stays on the device from one stretch of steps to the next: the table, and the state.
//!
//! Of each node only the reference's hazard goes there again, and of each action only the proposal comes back.

use crate::Result;
use crate::backend::ascent::rows::{Column, TOUCH_HEAD};
use crate::backend::ascent::{ActionRow, ActionTable, Iterate, MERGED_MEMBERS};
use crate::backend::gpu::device::{Device, Launch, counts};
use crate::backend::gpu::kernels::{Kernel, SET_TOTALS, WIDE_GROUP};
use crate::backend::gpu::memory::{Buffer, mib};
use crate::backend::gpu::reduce::Totals;
use crate::backend::job::fresh_id;
use crate::pages::pieces;
use rayon::prelude::*;

/// The nodes, or the actions, that a thread takes at a time.
const CHUNK: usize = 1 << 14;

pub(in crate::backend::gpu) struct ResidentTable {
    pub id: u64,
    reference_id: Option<u64>,
    /// Whether steps on this reference have been compared with the host's.
    pub(super) is_checked: bool,
    pub(super) rows: Buffer,
    pub(super) actions: Buffer,
    pub(super) breakpoints: Buffer,
    /// The most words that the merged touches of a set take, or 0 if no action is shared.
    pub(super) merged_words: usize,
}

impl ResidentTable {
    /// Refuses a table that the device cannot bind before any of it is sent.
    pub(super) fn upload(device: &mut Device, table: &ActionTable) -> Result<Self> {
        let lists = [table.rows.words.len(), size_of_val(&table.actions[..]) / 4];
        let needed = lists.into_iter().fold(Totals::words(SET_TOTALS) + 2 * table.breakpoints.len(), usize::max);
        if needed > device.memory.binding_words {
            return Err(device.health.refusal(format_args!(
                "is too small for this campaign: it binds {:.1} MiB at a time, and {:.1} MiB are needed",
                mib(device.memory.binding_words),
                mib(needed)
            )));
        }
        let uploaded = Self {
            id: table.id,
            reference_id: table.rows.reference_id,
            is_checked: false,
            rows: device.upload(&table.rows.words)?,
            actions: device.upload(&table.actions)?,
            breakpoints: device.upload(&table.breakpoints)?,
            merged_words: if table.has_shared { 1 + most_merged(table) } else { 0 },
        };
        device.queue.traffic.table_bytes += 4 * (lists[0] + lists[1] + table.breakpoints.len()) as u64;
        Ok(uploaded)
    }

    /// Sends the table's reference if it is new, with the floors of its sentinels, which follow it.
    pub(super) fn update(&mut self, device: &mut Device, table: &ActionTable) -> Result<()> {
        let rows = &table.rows;
        if self.reference_id == rows.reference_id {
            return Ok(());
        }
        let nodes = (0..rows.row_count() as u32).into_par_iter().with_min_len(CHUNK);
        let hazards = device.upload(&nodes.map(|node| rows.hazard(node, Column::Reference)).collect::<Vec<_>>())?;
        let params = &counts([rows.row_count(), rows.stride, Column::Reference as usize]);
        let launch = Launch { kernel: Kernel::Scatter, params, buffers: &[&self.rows, &hazards, &self.breakpoints] };
        device.run(launch, rows.row_count().div_ceil(WIDE_GROUP), WIDE_GROUP as f64)?;
        for &(node, _) in &table.sentinels {
            let word = rows.start(node) + Column::Floor as usize;
            device.queue.write(&self.rows, word, &rows.words[word..=word])?;
        }
        (self.reference_id, self.is_checked) = (rows.reference_id, false);
        Ok(())
    }

    pub(in crate::backend::gpu) fn bytes(&self) -> u64 {
        self.rows.size() + self.actions.size() + self.breakpoints.size()
    }
}

/// The words of all shared touches of the members of a set that merges, with each action counted once.
fn most_merged(table: &ActionTable) -> usize {
    let (mut is_counted, mut all, mut most) = (vec![false; table.breakpoints.len()], 0, 0);
    for node in 0..table.rows.row_count() as u32 {
        let mut own = 0;
        for touch in table.rows.touches_of(node).filter(|touch| touch.is_shared) {
            let words = TOUCH_HEAD + touch.hazards.len();
            own += words;
            all += if std::mem::replace(&mut is_counted[touch.first_slot as usize], true) { 0 } else { words };
        }
        most = most.max(own);
    }
    (MERGED_MEMBERS as usize * most).min(all)
}

/// The lists of an [`Iterate`].
#[derive(Clone)]
pub(in crate::backend::gpu) struct ResidentState {
    /// What [`Iterate::on_device`] calls them.
    id: u64,
    pub(super) positions: Buffer,
    pub(super) second_moments: Buffer,
}

impl ResidentState {
    pub(super) fn upload(device: &mut Device, state: &Iterate) -> Result<Self> {
        let (positions, second_moments) = (device.upload(&state.positions)?, device.upload(&state.second_moments)?);
        Ok(Self { id: fresh_id(), positions, second_moments })
    }

    pub(in crate::backend::gpu) fn belongs_to(&self, state: &Iterate) -> bool {
        state.on_device == Some(self.id)
    }

    /// Gives `state` the proposal, and a name for the rest.
    pub(super) fn report(
        &mut self,
        device: &mut Device,
        (table, actions): (&ActionTable, &Buffer),
        state: &mut Iterate,
    ) -> Result<()> {
        let count = table.action_count();
        let (params, words) = (&counts([count, size_of::<ActionRow>() / 4, 0]), device.memory.buffer(count)?);
        let launch = Launch { kernel: Kernel::Gather, params, buffers: &[actions, &words, &self.positions] };
        device.run(launch, count.div_ceil(WIDE_GROUP), WIDE_GROUP as f64)?;
        let proposals: Vec<f32> = bytemuck::cast_vec(device.queue.read(&words, 0..count)?);

        let start = |action: usize| table.actions[action.min(count)].first_slot as usize;
        let lengths = (0..count).step_by(CHUNK).map(|first| start(first + CHUNK) - start(first));
        let chunks = pieces(&mut state.positions, lengths).into_par_iter().zip(proposals.par_chunks(CHUNK));
        chunks.enumerate().for_each(|(chunk, ((first_slot, positions), proposals))| {
            for (action, &proposal) in (chunk * CHUNK..).zip(proposals) {
                let own = &mut positions[start(action) - first_slot..start(action + 1) - first_slot];
                own[0] = proposal;
                (0..).zip(&mut own[1..]).for_each(|(below, share)| *share = (proposal - below as f32).clamp(0.0, 1.0));
            }
        });
        self.id = fresh_id();
        state.on_device = Some(self.id);
        Ok(())
    }

    /// Gives `state` all of it, or nothing.
    pub(in crate::backend::gpu) fn fetch(&self, device: &mut Device, state: &mut Iterate) -> Result<()> {
        let mut list = |buffer| device.queue.read(buffer, 0..state.positions.len()).map(bytemuck::cast_vec);
        (state.positions, state.second_moments) = (list(&self.positions)?, list(&self.second_moments)?);
        Ok(())
    }
}
