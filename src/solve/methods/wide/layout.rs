//! A box of plans as a [`LapTable`], and the way between positions on its knots and units.

use crate::backend::laps::{ActionRow, LapState, LapTable, NodeRow, SHARED};
use crate::backend::worker::Context;
use crate::backend::{Halt, Stoppable};
use crate::lattice::Bounds;
use crate::pages;
use crate::solve::problem::{CHUNK, Problem};
use crate::solve::proof::ladder::place_knots;
use rayon::prelude::*;

/// A table this small counts as a part of the input, and not against the memory limit.
const SMALL_TABLE: u64 = 16 << 20;

pub(super) struct Layout {
    pub bounds: Bounds,
    /// The actions that have more than one level in the box, in the table's order.
    pub open: Vec<u32>,
    pub table: LapTable,
    /// The cost of the box's lower corner.
    pub floor_cost: f64,
}

/// An action's rate for one node. Sorted, they are in the order of the table's touches.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Touch {
    node: u32,
    /// The action's place in some list, and the node's among those that it reaches.
    action: u32,
    place: u32,
}

impl Layout {
    /// An action of many levels has its densest knots around `centre(action)`.
    pub(super) fn new(
        context: &Context<'_>,
        problem: &Problem<'_>,
        bounds: Bounds,
        centre: impl Fn(usize) -> u32 + Sync,
    ) -> Stoppable<Self> {
        let (campaign, (low, high)) = (problem.campaign, (bounds.low(), bounds.high()));
        let open = actions_where(low.len(), |action| low[action] < high[action]);
        let mean_value = problem.value / campaign.node_count() as f64;
        let mut table = LapTable::empty();

        let parts = open.par_chunks(CHUNK).map(|actions| {
            let (mut rows, mut knots, mut own, mut words) = (vec![], vec![], vec![], 0);
            for action in actions.iter().map(|&action| action as usize) {
                let reach = campaign.reach(action);
                place_knots(reach.response, low[action], high[action], [centre(action)].into_iter(), &mut own);
                rows.push(ActionRow {
                    first_slot: knots.len() as u32,
                    unit_cost: (problem.costs[action] / mean_value) as f32,
                    strength: reach.rates.iter().copied().fold(0.0, f64::max) as f32,
                    concave: reach.response.has_concave_hazard().into(),
                });
                knots.extend(own.iter().map(|knot| knot - low[action]));
                words += reach.nodes.len() * (1 + own.len());
            }
            (rows, knots, words)
        });
        let parts: Vec<_> = parts.collect();
        let slots: usize = parts.iter().map(|part| part.1.len()).sum();
        let words: usize = parts.iter().map(|part| part.2).sum();
        let bytes = LapTable::bytes(campaign.node_count(), open.len(), slots, words);
        if bytes > context.memory.max(SMALL_TABLE) || words.max(slots) >= u32::MAX as usize {
            context.watch.notice(&format!("the tables of these actions need {} MiB", bytes.div_ceil(1 << 20)));
            return Err(Halt::Memory);
        }
        table.actions =
            pages::filled(open.len() + 1, |_| ActionRow { first_slot: slots as u32, ..ActionRow::default() });
        table.knots = pages::filled(slots, |_| 0);
        let own_knots = pieces(&mut table.knots, parts.iter().map(|part| part.1.len()));
        (table.actions.par_chunks_mut(CHUNK).zip(own_knots).zip(parts)).for_each(|((rows, (first, knots)), part)| {
            knots.copy_from_slice(&part.1);
            for (row, made) in rows.iter_mut().zip(part.0) {
                *row = ActionRow { first_slot: first as u32 + made.first_slot, ..made };
            }
        });

        let floor_cost = problem.cost(low);
        table.budget = problem.budget.is_finite().then(|| ((problem.budget - floor_cost) / mean_value) as f32);
        let mut layout = Self { bounds, open, table, floor_cost };
        layout.fill_touches(problem, words);
        set_hazards(problem, layout.bounds.low(), &mut layout.table.nodes, |row| &mut row.floor);
        Ok(layout)
    }

    fn fill_touches(&mut self, problem: &Problem<'_>, words: usize) {
        let (campaign, touches) = (problem.campaign, touches_of(problem, &self.open));
        let mut nodes = pages::filled(campaign.node_count() + 1, |_| NodeRow::default());
        let mut cells = pages::filled(words, |_| 0);
        let chunks: Vec<_> = (0..nodes.len()).step_by(CHUNK).map(|first| of_nodes(&touches, first)).collect();
        let length = |touch: &Touch| 1 + self.table.slots(touch.action as usize).len();
        let lengths: Vec<usize> = chunks.par_iter().map(|touches| touches.iter().map(length).sum()).collect();
        let work = nodes.par_chunks_mut(CHUNK).zip(pieces(&mut cells, lengths.into_iter())).zip(chunks).enumerate();
        work.for_each(|(chunk, ((rows, (first_word, cells)), mut touches))| {
            let mut at = 0;
            for (node, row) in (chunk * CHUNK..).zip(rows) {
                row.first_touch = (first_word + at) as u32;
                while let Some((touch, rest)) = touches.split_first().filter(|(touch, _)| touch.node as usize == node) {
                    let (slots, action) =
                        (self.table.slots(touch.action as usize), self.open[touch.action as usize] as usize);
                    let (reach, low) = (campaign.reach(action), self.bounds.low()[action]);
                    cells[at] = slots.start as u32;
                    cells[at + 1] = (slots.len() - 1) as u32 | if reach.nodes.len() > 1 { SHARED } else { 0 };
                    for (cell, knot) in cells[at + 2..].iter_mut().zip(&self.table.knots[slots][1..]) {
                        *cell = (reach.response.hazard_at(reach.rates[touch.place as usize], low, low + knot) as f32)
                            .to_bits();
                    }
                    at += length(touch);
                    touches = rest;
                }
            }
        });
        self.table.has_shared = touches.len() > self.open.len();
        self.table.nodes = nodes;
        self.table.touches = cells;
    }

    pub(super) fn set_reference(&mut self, problem: &Problem<'_>, plan: &[u32]) {
        set_hazards(problem, plan, &mut self.table.nodes, |row| &mut row.reference);
    }

    /// The state in which no action has left its floor.
    pub(super) fn first_state(&self) -> LapState {
        let zeros = || pages::filled(self.table.knots.len(), |_| 0.0);
        LapState { positions: zeros(), noise: zeros(), prices: [1.0; 2] }
    }

    /// The state that is most like `state`, which is on the layout `other` of a box that holds this one.
    pub(super) fn state_from(&self, other: &Self, state: &LapState) -> LapState {
        let mut new = LapState { prices: state.prices, ..self.first_state() };
        let lengths = || (0..self.open.len()).map(|place| self.table.slots(place).len());
        let lists = pieces(&mut new.positions, lengths()).into_par_iter().zip(pieces(&mut new.noise, lengths()));
        lists.zip(&self.open).enumerate().with_min_len(CHUNK).for_each(
            |(place, (((_, positions), (_, noise)), action))| {
                let old_place = other.open.binary_search(action).expect("an open action is open in a larger box");
                let (old, knots) = (other.table.slots(old_place), &self.table.knots[self.table.slots(place)]);
                let (low, old_low) = (self.bounds.low()[*action as usize], other.bounds.low()[*action as usize]);
                let old_knots = &other.table.knots[old.clone()];
                for knot in 1..knots.len() {
                    let middle = low - old_low + (knots[knot - 1] + knots[knot]).div_ceil(2);
                    let twin = old_knots.partition_point(|&old| old < middle);
                    let widening =
                        (knots[knot] - knots[knot - 1]) as f32 / (old_knots[twin] - old_knots[twin - 1]) as f32;
                    positions[knot] = state.positions[old.start + twin];
                    noise[knot] = state.noise[old.start + twin] * widening * widening;
                }
                let units = units_at(old_knots, state.positions[old.start]) - (low - old_low) as f32;
                positions[0] = position_of(knots, units);
                noise[0] = state.noise[old.start];
            },
        );
        new
    }

    /// The proposal's units above the floor for the open action at `place`. They may lie a little outside the box.
    pub(super) fn proposed(&self, state: &LapState, place: usize) -> f32 {
        let slots = self.table.slots(place);
        units_at(&self.table.knots[slots.clone()], state.positions[slots.start])
    }

    /// The plan nearest to the proposal. A budget goes to the units that the proposal is surest of.
    pub(super) fn round(&self, problem: &Problem<'_>, state: &LapState) -> Vec<u32> {
        let (low, high) = (self.bounds.low(), self.bounds.high());
        // What a budget that binds leaves over is better spent on any unit that is partly proposed.
        let least_share = if state.prices[0] > 1.0 { f32::EPSILON } else { 0.5 };
        let mut plan = low.to_vec();
        plan.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, units)| {
            let first = self.open.partition_point(|&action| (action as usize) < chunk * CHUNK);
            for (place, &action) in self.open.iter().enumerate().skip(first) {
                let Some(units) = units.get_mut(action as usize - chunk * CHUNK) else { break };
                *units = high[action as usize].min(*units + (self.proposed(state, place) + 1.0 - least_share) as u32);
            }
        });
        if problem.affords(&plan) {
            return plan;
        }
        let units = self.open.par_iter().enumerate().flat_map_iter(|(place, &action)| {
            let proposed = self.proposed(state, place);
            (0..plan[action as usize] - low[action as usize]).map(move |unit| (proposed - unit as f32, action))
        });
        let mut units: Vec<_> = units.collect();
        units.par_sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut plan, mut room) = (low.to_vec(), problem.budget - self.floor_cost);
        // What the running difference loses to rounding must not take the plan past the budget.
        let margin = problem.budget * 1e-14;
        let mut lost = 0.0;
        for (_, action) in units {
            let cost = problem.costs[action as usize];
            if cost <= room - margin || cost == 0.0 {
                plan[action as usize] += 1;
                let (before, cost) = (room, cost + lost);
                room -= cost;
                lost = cost - (before - room);
            }
        }
        plan
    }
}

/// Between knots units follow the position in a line, and outside them one for one.
fn units_at(knots: &[u32], position: f32) -> f32 {
    let below = (position as usize).min(knots.len() - 2);
    let (share, width) = (position - below as f32, (knots[below + 1] - knots[below]) as f32);
    knots[below] as f32 + share + share.clamp(0.0, 1.0) * (width - 1.0)
}

/// The inverse of [`units_at`], within half a knot of the ends.
fn position_of(knots: &[u32], units: f32) -> f32 {
    let below = knots.partition_point(|&knot| knot as f32 <= units).clamp(1, knots.len() - 1) - 1;
    below as f32 + ((units - knots[below] as f32) / (knots[below + 1] - knots[below]) as f32).clamp(-0.5, 1.5)
}

fn actions_where(count: usize, holds: impl Fn(usize) -> bool + Sync) -> Vec<u32> {
    (0..count as u32).into_par_iter().with_min_len(CHUNK).filter(|&action| holds(action as usize)).collect()
}

/// Every node that these actions reach, by node.
fn touches_of(problem: &Problem<'_>, actions: &[u32]) -> Vec<Touch> {
    let nodes = |action: u32| problem.campaign.reach(action as usize).nodes;
    let lengths: Vec<usize> =
        actions.par_chunks(CHUNK).map(|chunk| chunk.iter().map(|&action| nodes(action).len()).sum()).collect();
    let mut touches = pages::filled(lengths.iter().sum(), |_| Touch { node: 0, action: 0, place: 0 });
    pieces(&mut touches, lengths.into_iter()).into_par_iter().enumerate().for_each(|(chunk, (_, touches))| {
        let listed = (chunk * CHUNK..actions.len()).flat_map(|action| {
            (0..).zip(nodes(actions[action])).map(move |(place, &node)| Touch { node, action: action as u32, place })
        });
        touches.iter_mut().zip(listed).for_each(|(slot, touch)| *slot = touch);
    });
    touches.par_sort_unstable();
    touches
}

/// The touches of the [`CHUNK`] nodes from `first` on.
fn of_nodes(touches: &[Touch], first: usize) -> &[Touch] {
    let start = |node| touches.partition_point(|touch| (touch.node as usize) < node);
    &touches[start(first)..start(first + CHUNK)]
}

/// Sets a `field` of each node's row to its hazard under `plan`.
fn set_hazards(problem: &Problem<'_>, plan: &[u32], rows: &mut [NodeRow], field: fn(&mut NodeRow) -> &mut f32) {
    let funded = actions_where(plan.len(), |action| plan[action] > 0);
    let touches = touches_of(problem, &funded);
    let hazard = |touch: &Touch| {
        let action = funded[touch.action as usize] as usize;
        let reach = problem.campaign.reach(action);
        reach.response.hazard_at(reach.rates[touch.place as usize], 0, plan[action])
    };
    rows.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, rows)| {
        rows.iter_mut().for_each(|row| *field(row) = 0.0);
        for touches in of_nodes(&touches, chunk * CHUNK).chunk_by(|a, b| a.node == b.node) {
            *field(&mut rows[touches[0].node as usize - chunk * CHUNK]) =
                touches.iter().map(hazard).sum::<f64>() as f32;
        }
    });
}

/// `list` cut into pieces of these lengths, each with its start.
fn pieces<T>(mut list: &mut [T], lengths: impl Iterator<Item = usize>) -> Vec<(usize, &mut [T])> {
    let mut end = 0;
    let piece = |length| {
        end += length;
        (end - length, list.split_off_mut(..length).expect("the lengths add up to the list's"))
    };
    lengths.map(piece).collect()
}
