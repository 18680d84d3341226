//! Sets each node's stop weight. `shaders/stop_weights.wgsl` is the twin.
//!
//! A node's stop weight is the least of what it does for the three plans. So when the stop weights of a set are full, the set is
//! as good as seeded under each of them, whatever the order of its walk.

use super::CHUNK;
use crate::backend::ascent::rows::{Column, Touch};
use crate::backend::ascent::{ANCHOR_STOP, ActionTable, FULL_STOP, PROPOSAL_STOP, REFERENCE_STOP, Step};
use crate::backend::cpu::math::{larger, smaller};
use rayon::prelude::*;

pub(super) fn set(table: &ActionTable, positions: &[f32], step: &Step, stop_weights: &mut [u16]) {
    let (rows, per_ceiling) = (&table.rows, 1.0 / step.ceiling());
    let stop_weight = |node: u32| {
        let reference = if step.bet.is_some() { rows.hazard(node, Column::Reference) / REFERENCE_STOP } else { 1.0 };
        if reference == 0.0 {
            return 0;
        }
        let floor = rows.hazard(node, Column::Floor);
        let (mut anchor, mut proposal) = (floor / ANCHOR_STOP, floor / PROPOSAL_STOP);
        for Touch { first_slot, hazards, .. } in rows.touches_of(node) {
            let positions = &positions[first_slot as usize..][..=hazards.len()];
            let (mut below, mut proposed) = (0.0, 0.0);
            for ((breakpoint, &hazard), &position) in (1..).zip(hazards).zip(&positions[1..]) {
                let hazard = f32::from_bits(hazard);
                let [from, to] = [below, hazard].map(|hazard| smaller(hazard, ANCHOR_STOP) / ANCHOR_STOP);
                // Only a seed that is as good as certain needs the ceiling.
                anchor += (to - from) * if to < 1.0 { smaller(position, 1.0) } else { position * per_ceiling };
                proposed = if positions[0] >= breakpoint as f32 { hazard } else { proposed };
                below = hazard;
            }
            // One action never ends a walk by itself, since its own gain comes from the sets that it alone seeds.
            proposal += smaller(proposed / PROPOSAL_STOP, 0.5);
        }
        (larger(smaller(smaller(anchor, proposal), smaller(reference, 1.0)), 0.0) * FULL_STOP as f32) as u16
    };
    let (own, repeats) = stop_weights[..table.node_count()].split_at_mut(rows.row_count());
    own.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, stop_weights)| {
        stop_weights.iter_mut().zip(chunk * CHUNK..).for_each(|(slot, node)| *slot = stop_weight(node as u32));
    });
    repeats.chunks_mut(own.len()).for_each(|repeat| repeat.copy_from_slice(&own[..repeat.len()]));
    table.sentinel_weights().for_each(|(node, weight)| stop_weights[node as usize] = weight as u16);
}
