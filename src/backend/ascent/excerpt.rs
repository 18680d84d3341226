//! A table of a fixed size that is like a larger one, for a race or a check whose cost must not grow with the actions.

use super::rows::{Column, NodeRows, TOUCH_HEAD};
use super::{ActionRow, ActionTable, Iterate};

/// The most rows of an excerpt. A power of two.
const ROWS: usize = 1 << 14;

/// The share of all its units' usage that the limit of an excerpt allows.
const ALLOWED: f64 = 0.25;

impl ActionTable {
    /// Evenly spaced rows, which all nodes take in turn, with the actions that touch them and their part of `state`.
    pub(in crate::backend) fn excerpt(&self, state: &Iterate) -> (Self, Iterate) {
        let count = self.rows.row_count().min(ROWS);
        let node_of = |row: usize| (row as u64 * self.rows.row_count() as u64 / count as u64) as u32;
        let touches = (0..count).flat_map(|row| self.rows.touches_of(node_of(row)));
        let mut kept = Vec::from_iter(touches.map(|touch| (touch.first_slot, touch.is_shared)));
        kept.sort_unstable();
        kept.dedup();

        let (mut actions, mut breakpoints, mut usage) = (vec![], vec![], 0.0);
        let mut start = Iterate { multipliers: state.multipliers, ..Iterate::default() };
        for &(first_slot, is_shared) in &kept {
            let action = self.actions.partition_point(|row| row.first_slot < first_slot);
            let (row, slots) = (self.actions[action], self.slots(action));
            // An action for one node now reaches all that share its row.
            let unit_cost = row.unit_cost * if is_shared { 1.0 } else { self.rows.row_count() as f32 / count as f32 };
            actions.push(ActionRow { first_slot: breakpoints.len() as u32, unit_cost, ..row });
            usage += (self.limit.per_cost * f64::from(unit_cost) + self.limit.per_unit)
                * f64::from(self.breakpoints[slots.end - 1]);
            breakpoints.extend(&self.breakpoints[slots.clone()]);
            start.positions.extend(&state.positions[slots.clone()]);
            start.second_moments.extend(&state.second_moments[slots]);
        }
        actions.push(ActionRow { first_slot: breakpoints.len() as u32, ..ActionRow::default() });

        let copy = |row: usize, words: &mut [u32]| {
            words.copy_from_slice(self.rows.touch_words_of(node_of(row)));
            self.rows.touches_of(node_of(row)).fold(0, |word, touch| {
                words[word] = actions[kept.partition_point(|known| known.0 < touch.first_slot)].first_slot;
                word + TOUCH_HEAD + touch.hazards.len()
            });
        };
        let lengths = Vec::from_iter((0..count).map(|row| self.rows.touch_words_of(node_of(row)).len() as u32));
        let mut rows = NodeRows::new(&lengths, || copy);
        for column in [Some(Column::Floor), self.rows.reference_id.map(|_| Column::Reference)].into_iter().flatten() {
            rows.set_column(column, |row| self.rows.hazard(node_of(row), column));
        }
        rows.repeat_for(self.node_count());
        let mut limit = self.limit;
        if limit.exists() && count < self.rows.row_count() {
            limit.max = ALLOWED * usage;
        }
        let (has_shared, sentinels) = (self.has_shared, self.sentinels.clone());
        (Self { limit, has_shared, sentinels, ..Self::new(rows, actions, breakpoints) }, start)
    }
}
