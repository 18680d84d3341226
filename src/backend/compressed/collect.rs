//! Draws a sample into a compressed sample.
//!
//! Sets are merged while they are still lists of nodes, each as a term whose slot is the node. Only the distinct ones are
//! then given the terms of the actions that reach those nodes.

use super::merge::Merger;
use super::{CompressedSample, DistinctSet, SURE, Term, chance};
use crate::backend::ascent::ActionTable;
use crate::backend::ascent::rows::{Column, Touch};
use crate::backend::source::{Block, Span};
use crate::backend::{Engine, Halt, Stoppable};
use crate::simd::prefetch;
use rayon::prelude::*;

/// The members that are drawn at a time.
const BATCH_MEMBERS: u64 = 1 << 21;

/// A set of more nodes is hardly ever drawn twice.
const SMALL_SET: usize = 16;

/// A set of more members than this, in which the reference has the hazard of four certain seeds, counts as seeded by
/// every plan. That is true of a bound, costs it next to nothing, and spares the compressed sample most of the heavy tail.
const LARGE_SET: usize = 64;
const SATURATED: f64 = 127.0;

/// How many members ahead a node's row is asked for.
const AHEAD: usize = 16;

/// A compressed sample this small counts as a part of the input, and not against the memory limit.
const SMALL_SAMPLE: u64 = 16 << 20;

impl CompressedSample {
    /// The memory for each of [`Self::len`]: the compressed sample itself, and a copy or an index of it.
    const BYTES_PER_TERM: u64 = 32;

    /// The longest compressed sample that a memory limit allows.
    pub(crate) fn most_within(memory: u64) -> u64 {
        memory.max(SMALL_SAMPLE) / Self::BYTES_PER_TERM
    }

    /// The compressed sample of a span of fewer than 2³² sets, for the box and the reference of `table`.
    pub(crate) fn of(engine: &mut Engine<'_>, table: &ActionTable, span: &Span) -> Stoppable<Self> {
        let (batch, mut all) = (engine.context.source.sets_with(BATCH_MEMBERS, 1..=1 << 20), Merger::new(0, 0));
        let mut length = 0;
        for first in span.sets.clone().step_by(batch as usize) {
            engine.context.watch.progress(first - span.sets.start, span.len())?;
            let blocks = engine.blocks(&Span { sets: first..span.sets.end.min(first + batch), ..*span })?;
            let known = all.sample.terms.len();
            for part in blocks.par_iter().map(|block| of_nodes(table, block)).collect::<Vec<_>>() {
                all.add_totals(&part);
                part.sets.iter().for_each(|set| all.add_nodes(*set, part.terms_of(set)));
            }
            let per_touch = (table.rows.touch_words / table.node_count()).clamp(1, table.slot_count().max(1));
            length += (all.sample.terms.len() - known) as u64 * per_touch.div_ceil(3) as u64;
            let limit = engine.context.memory.max(SMALL_SAMPLE);
            engine.context.watch.check_memory(length * Self::BYTES_PER_TERM, limit)?;
        }
        with_terms(table, &all.sample).ok_or(Halt::Memory)
    }
}

impl Merger {
    fn add_nodes(&mut self, set: DistinctSet, nodes: &[Term]) {
        if nodes.len() <= SMALL_SET { self.add(set, nodes) } else { self.add_unmerged(set, nodes) }
    }
}

/// The sets of a block as lists of the nodes that open actions reach.
fn of_nodes(table: &ActionTable, block: &Block) -> CompressedSample {
    let (mut merger, mut nodes, mut place) = (Merger::new(0, block.sizes.len()), vec![], 0);
    for members in block.sets() {
        let (mut floor, mut reference) = (0.0, 0.0);
        nodes.clear();
        for &node in members {
            table.rows.prefetch(block.members.get(place + AHEAD).map_or(0, |&coming| coming));
            place += 1;
            floor += f64::from(table.rows.hazard(node, Column::Floor));
            reference += f64::from(table.rows.hazard(node, Column::Reference));
            if !table.rows.touch_words_of(node).is_empty() {
                nodes.push(Term { slot: node, hazard: 0.0 });
            }
        }
        if members.len() > LARGE_SET && reference > SATURATED {
            floor = f64::from(2.0 * SURE);
        }
        if nodes.len() <= SMALL_SET {
            nodes.sort_unstable_by_key(|node| node.slot);
        }
        let reference = if reference > 0.0 { chance(reference as f32) } else { 0.0 };
        let CompressedSample { count, reference: sums, .. } = &mut merger.sample;
        *count += 1;
        *sums = [sums[0] + f64::from(reference), sums[1] + f64::from(reference).powi(2)];
        merger.add_nodes(DistinctSet { floor, first_term: 0, terms: 0, weight: 1, reference, tangent: -1.0 }, &nodes);
    }
    merger.sample
}

/// Puts the terms of its actions in the place of each node. `None` if they are too many to be numbered.
fn with_terms(table: &ActionTable, nodes: &CompressedSample) -> Option<CompressedSample> {
    /// The sets that a thread takes at a time, unless it needs a list as long as the slots for them.
    const CHUNK: usize = 1 << 12;
    let chunk = if table.has_shared { CHUNK.max(table.slot_count()) } else { CHUNK };
    let expand = |sets: &[DistinctSet]| {
        let (mut sets, mut terms) = (sets.to_vec(), Vec::<Term>::new());
        // By slot, for an action that reaches several nodes: its hazard in the set so far.
        let (mut shared, mut listed) =
            (vec![None::<f64>; if table.has_shared { table.slot_count() } else { 0 }], vec![]);
        for set in &mut sets {
            let (first_node, first_term) = (set.first_term as usize, terms.len());
            for (place, node) in (first_node..).zip(nodes.terms_of(set)) {
                let coming = |ahead: usize| nodes.terms.get(place + ahead).map_or(0, |node| node.slot);
                table.rows.prefetch(coming(2 * AHEAD));
                prefetch(table.rows.touch_words_of(coming(AHEAD)), 0);
                for Touch { first_slot, is_shared, hazards } in table.rows.touches_of(node.slot) {
                    for (slot, hazard) in (first_slot + 1..).zip(hazards.iter().map(|&bits| f32::from_bits(bits))) {
                        if !is_shared {
                            terms.push(Term { slot, hazard });
                            continue;
                        }
                        listed.extend(shared[slot as usize].is_none().then_some(slot));
                        *shared[slot as usize].get_or_insert(0.0) += f64::from(hazard);
                    }
                }
            }
            let total = |slot: u32| Term { slot, hazard: shared[slot as usize].take().unwrap_or(0.0) as f32 };
            terms.extend(listed.drain(..).map(total));
            set.terms = (terms.len() - first_term) as u32;
        }
        (sets, terms)
    };
    let (sets, terms): (Vec<_>, Vec<_>) = nodes.sets.par_chunks(chunk).map(expand).unzip();
    let (mut sets, mut end) = (sets.concat(), 0u32);
    for set in &mut sets {
        set.first_term = end;
        end = end.checked_add(set.terms)?;
    }
    Some(CompressedSample { slots: table.slot_count(), sets, terms: terms.concat(), ..*nodes })
}
