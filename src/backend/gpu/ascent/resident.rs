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
use bytemuck::cast_slice;
use rayon::prelude::*;

/// The nodes that a thread takes at a time.
const CHUNK: usize = 1 << 14;

pub(in crate::backend::gpu) struct ResidentTable {
    pub id: u64,
    reference_id: Option<u64>,
    /// Whether steps on this reference have been compared with the host's.
    pub(super) is_checked: bool,
    pub(super) rows: Buffer,
    pub(super) heads: Buffer,
    /// With the extras after them.
    pub(super) breakpoints: Buffer,
    pub(super) uses: Buffer,
    /// The limits' parts, and then their members.
    pub(super) members: Buffer,
    /// The most words that the merged touches of a set take, or 0 if no action is shared.
    pub(super) merged_words: usize,
}

impl ResidentTable {
    /// Refuses a table that the device cannot bind before any of it is sent.
    pub(super) fn upload(device: &mut Device, table: &ActionTable) -> Result<Self> {
        let (actions, limits) = (&table.actions, &table.limits);
        let lists: [&[&[u32]]; 5] = [
            &[&table.rows.words],
            &[cast_slice(&actions.heads)],
            &[&actions.breakpoints, cast_slice(&actions.extras)],
            &[&actions.uses],
            &[cast_slice(&limits.parts), limits.members.entries().as_flattened()],
        ];
        let sizes = lists.map(|parts| parts.iter().map(|part| part.len()).sum::<usize>());
        let needed = sizes.into_iter().fold(Totals::words(SET_TOTALS) + 2 * actions.positions(), usize::max);
        if needed > device.memory.binding_words {
            return Err(device.health.refusal(format_args!(
                "is too small for this campaign: it binds {:.1} MiB at a time, and {:.1} MiB are needed",
                mib(device.memory.binding_words),
                mib(needed)
            )));
        }
        device.queue.traffic.table_bytes += 4 * sizes.iter().sum::<usize>() as u64;
        let [rows, heads, breakpoints, uses, members] = lists.map(|parts| device.upload_together(parts));
        Ok(Self {
            id: table.id,
            reference_id: table.rows.reference_id,
            is_checked: false,
            rows: rows?,
            heads: heads?,
            breakpoints: breakpoints?,
            uses: uses?,
            members: members?,
            merged_words: if table.has_shared { 1 + most_merged(table) } else { 0 },
        })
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
        [&self.rows, &self.heads, &self.breakpoints, &self.uses, &self.members].iter().map(|own| own.size()).sum()
    }
}

/// The words of all shared touches of the members of a set that merges, with each action counted once.
fn most_merged(table: &ActionTable) -> usize {
    let (mut is_counted, mut all, mut most) = (vec![false; table.slot_count()], 0, 0);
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
    /// The positions, and then their second moments.
    pub(super) lists: Buffer,
}

impl ResidentState {
    pub(super) fn upload(device: &mut Device, state: &Iterate) -> Result<Self> {
        let lists = device.upload_together(&[cast_slice(&state.positions), cast_slice(&state.second_moments)])?;
        Ok(Self { id: fresh_id(), lists })
    }

    pub(in crate::backend::gpu) fn belongs_to(&self, state: &Iterate) -> bool {
        state.on_device == Some(self.id)
    }

    /// Gives `state` the proposal, and a name for the rest.
    pub(super) fn report(
        &mut self,
        device: &mut Device,
        (table, heads): (&ActionTable, &Buffer),
        state: &mut Iterate,
    ) -> Result<()> {
        let (all, count) = (&table.actions, table.actions.count());
        if all.has_extras() {
            state.positions = bytemuck::cast_vec(device.queue.read(&self.lists, 0..all.positions())?);
        } else {
            let (params, words) = (&counts([count, size_of::<ActionRow>() / 4, 0]), device.memory.buffer(count)?);
            let launch = Launch { kernel: Kernel::Gather, params, buffers: &[heads, &words, &self.lists] };
            device.run(launch, count.div_ceil(WIDE_GROUP), WIDE_GROUP as f64)?;
            let proposals: Vec<f32> = bytemuck::cast_vec(device.queue.read(&words, 0..count)?);
            all.for_each(&mut state.positions, |action, own| {
                own[0] = proposals[action];
                (0..)
                    .zip(&mut own[1..])
                    .for_each(|(below, share)| *share = (proposals[action] - below as f32).clamp(0.0, 1.0));
            });
        }
        self.id = fresh_id();
        state.on_device = Some(self.id);
        Ok(())
    }

    /// Gives `state` all of it, or nothing.
    pub(in crate::backend::gpu) fn fetch(&self, device: &mut Device, state: &mut Iterate) -> Result<()> {
        let count = state.positions.len();
        let mut list = |first| device.queue.read(&self.lists, first..first + count).map(bytemuck::cast_vec);
        (state.positions, state.second_moments) = (list(0)?, list(count)?);
        Ok(())
    }
}
