//! A box of plans as a [`LapTable`]: what the wide and the sparse method show a backend.

use crate::backend::laps::{ActionRow, LapTable, NodeRow, SHARED};
use crate::backend::worker::Context;
use crate::backend::{Halt, Stoppable};
use crate::lattice::Bounds;
use crate::pages;
use crate::solve::problem::{CHUNK, Problem};
use crate::solve::proof::ladder::{ALL_LEVELS, place_knots};
use rayon::prelude::*;

/// A table this small counts as a part of the input, and not against the memory limit.
const SMALL_TABLE: u64 = 16 << 20;

/// What a solve holds for each action beside the table: its cost, the box, a few plans, and what sorts the touches.
const ACTION_BYTES: u64 = 48;

pub(super) struct Layout {
    pub bounds: Bounds,
    /// The actions that have more than one level in the box, in the table's order.
    pub open: Vec<u32>,
    pub table: LapTable,
    /// The cost of the box's lower corner.
    pub floor_cost: f64,
    /// The memory that a solve on it takes.
    bytes: u64,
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
        let bytes = LapTable::bytes(campaign.node_count(), open.len(), slots, words) + ACTION_BYTES * low.len() as u64;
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
        let mut layout = Self { bounds, open, table, floor_cost, bytes };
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

    /// Whether the layout of a smaller box can be made beside this one.
    pub(super) fn has_room_for_another(&self, context: &Context<'_>) -> bool {
        self.bytes <= SMALL_TABLE.max(context.memory / 2)
    }

    /// Whether some action has levels that are no knots, so that its knots should follow the plan.
    pub(super) fn has_sparse_knots(&self) -> bool {
        let (low, high) = (self.bounds.low(), self.bounds.high());
        low.par_iter().zip(high).with_min_len(CHUNK).any(|(low, high)| high - low >= ALL_LEVELS)
    }

    /// The box without the levels at which no plan earns as much as the reference, if that is a smaller one.
    ///
    /// `regret` is a tangent bound at `price`, and `term(slot)` one of its terms, in money.
    pub(super) fn contenders(
        &self,
        problem: &Problem<'_>,
        regret: f64,
        price: f64,
        term: impl Fn(usize) -> f64 + Sync,
    ) -> Option<Bounds> {
        let Self { bounds, open, table, .. } = self;
        let levels = |place: usize| {
            let (action, knots) = (open[place] as usize, &table.knots[table.slots(place)]);
            let margins = |rounding| table.margins(place, &term, price * problem.costs[action], rounding);
            // The regret holds at least this for the action, however the worker rounded.
            let others = regret - margins(0.0).fold(0.0, f64::max);
            let spans = knots.windows(2).map(|pair| (pair[0] + 1, pair[1]));
            let mut kept = [((0, 0), 0.0)]
                .into_iter()
                .chain(spans.zip(margins(problem.rounding)))
                .filter(|(_, margin)| others + margin >= 0.0);
            let first = kept.next().map_or((0, 0), |(span, _)| span);
            (first.0, kept.last().map_or(first.1, |(span, _)| span.1))
        };
        let levels: Vec<_> = (0..open.len()).into_par_iter().with_min_len(CHUNK).map(levels).collect();
        let (mut low, mut high) = (bounds.low().to_vec(), bounds.high().to_vec());
        self.for_each_open(&mut high, |place, action, high| *high = low[action] + levels[place].1);
        self.for_each_open(&mut low, |place, _, low| *low += levels[place].0);
        let room = problem.budget - problem.cost(&low);
        self.for_each_open(&mut high, |_, action, high| {
            *high = (*high).min(low[action].saturating_add(problem.units_within(action, room)));
        });
        Bounds::new(low, high).filter(|smaller| smaller != bounds && room >= 0.0)
    }

    /// Runs `change(place, action, units)` on the entry of each open action in `plan`, on all threads.
    pub(super) fn for_each_open(&self, plan: &mut [u32], change: impl Fn(usize, usize, &mut u32) + Sync) {
        plan.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, units)| {
            let first = self.open.partition_point(|&action| (action as usize) < chunk * CHUNK);
            for (place, &action) in self.open.iter().enumerate().skip(first) {
                let Some(units) = units.get_mut(action as usize - chunk * CHUNK) else { break };
                change(place, action as usize, units);
            }
        });
    }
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
pub(super) fn pieces<T>(mut list: &mut [T], lengths: impl Iterator<Item = usize>) -> Vec<(usize, &mut [T])> {
    let mut end = 0;
    let piece = |length| {
        end += length;
        (end - length, list.split_off_mut(..length).expect("the lengths add up to the list's"))
    };
    lengths.map(piece).collect()
}
