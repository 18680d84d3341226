//! A table of a fixed size that is like a larger one, for a race or a check whose cost must not grow with the actions.

use super::rows::{Column, NodeRows, TOUCH_HEAD};
use super::{ActionRow, ActionTable, Actions, Iterate};

/// The most rows of an excerpt. A power of two.
const ROWS: usize = 1 << 14;

/// The share of its actions' top usage that each limit of an excerpt allows.
const ALLOWED: f32 = 0.25;

impl ActionTable {
    /// Evenly spaced rows, which all nodes take in turn, with the actions that touch them and their part of `state`.
    pub(in crate::backend) fn excerpt(&self, state: &Iterate) -> (Self, Iterate) {
        let count = self.rows.row_count().min(ROWS);
        let node_of = |row: usize| (row as u64 * self.rows.row_count() as u64 / count as u64) as u32;
        let touches = (0..count).flat_map(|row| self.rows.touches_of(node_of(row)));
        let mut kept = Vec::from_iter(touches.map(|touch| (touch.first_slot, touch.is_shared)));
        kept.sort_unstable();
        kept.dedup();

        let (all, mut own, mut slack) = (&self.actions, Actions::default(), vec![[0.0; 2]; self.limits.count()]);
        let mut old_slots = vec![];
        for &(first_slot, is_shared) in &kept {
            let action = all.heads.partition_point(|head| head.first_slot < first_slot);
            let (head, slots) = (all.heads[action], all.slots(action));
            // An action for one node now reaches all that share its row.
            let factor = if is_shared { 1.0 } else { self.rows.row_count() as f32 / count as f32 };
            let ActionRow { first_slot, first_use, .. } = own.next_head();
            own.heads.push(ActionRow { first_slot, first_use, unit_cost: factor * head.unit_cost, ..head });
            own.breakpoints.extend(&all.breakpoints[slots.clone()]);
            own.extras.extend(all.extras.get(slots.clone()).into_iter().flatten().map(|own| [own[0], factor * own[1]]));
            own.uses.extend(&all.uses[head.first_use as usize..all.heads[action + 1].first_use as usize]);
            for word in all.uses_of(action) {
                let linear = f32::from_bits(all.uses[word + 1]) * all.breakpoints[slots.end - 1] as f32;
                let slack = &mut slack[all.uses[word] as usize];
                *slack = [slack[0] + ALLOWED * (linear + all.extra_usage(word, slots.len() - 1)); 2];
            }
            old_slots.extend(slots);
        }
        own.heads.push(own.next_head());
        let part = |list: &[f32]| {
            list.chunks(self.slot_count().max(1)).flat_map(|list| old_slots.iter().map(|&slot| list[slot])).collect()
        };
        let (positions, second_moments) = (part(&state.positions), part(&state.second_moments));
        let start = Iterate { positions, second_moments, multipliers: state.multipliers.clone(), on_device: None };

        let copy = |row: usize, words: &mut [u32]| {
            words.copy_from_slice(self.rows.touch_words_of(node_of(row)));
            self.rows.touches_of(node_of(row)).fold(0, |word, touch| {
                words[word] = own.heads[kept.partition_point(|known| known.0 < touch.first_slot)].first_slot;
                word + TOUCH_HEAD + touch.hazards.len()
            });
        };
        let lengths = Vec::from_iter((0..count).map(|row| self.rows.touch_words_of(node_of(row)).len() as u32));
        let mut rows = NodeRows::new(&lengths, || copy);
        for column in [Some(Column::Floor), self.rows.reference_id.map(|_| Column::Reference)].into_iter().flatten() {
            rows.set_column(column, |row| self.rows.hazard(node_of(row), column));
        }
        rows.repeat_for(self.node_count());
        let (has_shared, sentinels) = (self.has_shared, self.sentinels.clone());
        (Self { has_shared, sentinels, ..Self::new(rows, own, &slack) }, start)
    }
}
