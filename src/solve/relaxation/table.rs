//! A box of plans as an [`ActionTable`]: what the gradient and the sparse method show a backend.

use super::grid::{ALL_LEVELS, Grid, place_breakpoints};
use super::separable::Separable;
use crate::backend::ascent::rows::{Column, NodeRows, SHARED};
use crate::backend::ascent::{ActionRow, ActionTable, Ascent, FULL_STOP, REFERENCE_STOP, SUM_SCALE};
use crate::backend::transpose::Transposed;
use crate::backend::worker::Context;
use crate::backend::{Halt, Stoppable, Watch};
use crate::campaign::constraints::{CHUNK, Limit};
use crate::lattice::Bounds;
use crate::pages::{self, pieces};
use crate::solve::problem::Problem;
use rayon::prelude::*;

/// A table this small counts as a part of the input, and not against the memory limit.
const SMALL_TABLE: u64 = 16 << 20;

/// What a solve holds for each action beside the table: its cost, the box, a few plans, and what sorts the touches.
const ACTION_BYTES: u64 = 48;

pub(crate) struct BoxTable {
    pub bounds: Bounds,
    /// The actions that have more than one level in the box, in the table's order.
    pub open: Vec<u32>,
    pub table: ActionTable,
    /// The cost of the box's floor, and what that leaves of each shared limit.
    pub floor_cost: f64,
    pub slack: Vec<f64>,
    /// The memory that a solve on it takes.
    pub bytes: u64,
    /// The nodes whose seeds the walks draw, each with its hazard at the floor.
    sentinels: Vec<(u32, f32)>,
}

impl BoxTable {
    /// An action of many levels has its densest breakpoints around `centre(action)`, where they cut its range in about
    /// `parts`.
    pub(crate) fn new(
        context: &Context<'_>,
        problem: &Problem<'_>,
        bounds: Bounds,
        (centre, parts): (impl Fn(usize) -> u32 + Sync, u32),
    ) -> Stoppable<Self> {
        let (campaign, (low, high)) = (problem.campaign, (bounds.low(), bounds.high()));
        let open = actions_where(low.len(), |action| low[action] < high[action]);
        let mean_value = Self::mean_value(problem);

        let parts = open.par_chunks(CHUNK).map(|actions| {
            let (mut rows, mut breakpoints, mut own, mut words) = (vec![], vec![], vec![], 0);
            for action in actions.iter().map(|&action| action as usize) {
                let reach = campaign.reach(action);
                place_breakpoints(reach, low[action]..=high[action], [centre(action)].into_iter(), parts, &mut own);
                rows.push(ActionRow {
                    first_slot: breakpoints.len() as u32,
                    unit_cost: (problem.constraints.unit_cost(action) / mean_value) as f32,
                    strength: reach.rates.iter().copied().fold(0.0, f64::max) as f32,
                    concave: reach.has_concave_hazard().into(),
                });
                breakpoints.extend(own.iter().map(|breakpoint| breakpoint - low[action]));
                words += reach.nodes.len() * (1 + own.len());
            }
            (rows, breakpoints, words)
        });
        let parts: Vec<_> = parts.collect();
        let slots: usize = parts.iter().map(|part| part.1.len()).sum();
        let words: usize = parts.iter().map(|part| part.2).sum();
        let bytes = Self::bytes(problem, open.len(), slots, words);
        if !Self::fits(bytes, context.memory) || (words + 8 * campaign.node_count()).max(slots) >= u32::MAX as usize {
            context.watch.notice(&format!("the tables of these actions need {} MiB", bytes.div_ceil(1 << 20)));
            return Err(Halt::Memory);
        }
        let mut actions =
            pages::filled(open.len() + 1, |_| ActionRow { first_slot: slots as u32, ..ActionRow::default() });
        let mut breakpoints = pages::filled(slots, |_| 0);
        let own_breakpoints = pieces(&mut breakpoints, parts.iter().map(|part| part.1.len()));
        (actions.par_chunks_mut(CHUNK).zip(own_breakpoints).zip(parts)).for_each(
            |((rows, (first, breakpoints)), part)| {
                breakpoints.copy_from_slice(&part.1);
                for (row, made) in rows.iter_mut().zip(part.0) {
                    *row = ActionRow { first_slot: first as u32 + made.first_slot, ..made };
                }
            },
        );

        let (mut rows, has_shared) = node_rows(&context.watch, problem, (&open, low), &actions, &breakpoints)?;
        set_hazards(problem, low, &mut rows, Column::Floor);
        let mut table = ActionTable::new(rows, actions, breakpoints);
        table.has_shared = has_shared;
        let (floor_cost, slack) = (
            problem.constraints.cost(low),
            problem.constraints.slack(low)[..problem.constraints.limits().len()].to_vec(),
        );
        if let Some(limit) = problem.constraints.single().filter(Limit::exists) {
            table.limit = limit.rescaled(slack[0], mean_value);
        }
        Ok(Self { bounds, open, table, floor_cost, slack, bytes, sentinels: vec![] })
    }

    /// The table counts money in multiples of this.
    pub(crate) fn mean_value(problem: &Problem<'_>) -> f64 {
        problem.value.max(f64::MIN_POSITIVE) / problem.campaign.node_count() as f64
    }

    /// The memory of a solve on so many open actions, slots and words of touches.
    pub(crate) fn bytes(problem: &Problem<'_>, open: usize, slots: usize, words: usize) -> u64 {
        ActionTable::bytes(problem.campaign.node_count(), open, slots, words) + ACTION_BYTES * problem.actions() as u64
    }

    pub(crate) fn fits(bytes: u64, memory: u64) -> bool {
        bytes <= memory.max(SMALL_TABLE)
    }

    pub(crate) fn set_reference(&mut self, problem: &Problem<'_>, plan: &[u32]) {
        set_hazards(problem, plan, &mut self.table.rows, Column::Reference);
        self.split_off_seeds();
    }

    /// Has the walks draw whether the floor seeds these nodes, and end if it does.
    pub(crate) fn set_sentinels(&mut self, nodes: &[u32]) {
        // A certain seed ends a walk by its hazard.
        let floors = nodes.iter().map(|&node| (node, self.table.rows.hazard(node, Column::Floor)));
        self.sentinels = floors.filter(|&(_, floor)| floor < REFERENCE_STOP).collect();
        self.sentinels.iter().for_each(|&(node, floor)| self.table.rows.set_hazard(node, Column::Reference, floor));
        self.split_off_seeds();
    }

    /// Moves the hazard that each sentinel has both at the floor and under the reference to the chance that walks draw.
    fn split_off_seeds(&mut self) {
        let split = |&(node, floor): &(u32, f32)| {
            let rows = &mut self.table.rows;
            let (hazards, whole) = ([floor, rows.hazard(node, Column::Reference)].map(f64::from), f64::from(FULL_STOP));
            let chance = ((-(-hazards[0].min(hazards[1])).exp_m1() * whole) as u32).min(FULL_STOP - 1);
            for (column, hazard) in [Column::Floor, Column::Reference].into_iter().zip(hazards) {
                rows.set_hazard(node, column, (hazard + (-f64::from(chance) / whole).ln_1p()).max(0.0) as f32);
            }
            (node, chance)
        };
        self.table.sentinels = self.sentinels.iter().map(split).collect();
    }

    /// Whether the table of a smaller box can be made beside this one.
    pub(crate) fn has_room_for_another(&self, context: &Context<'_>) -> bool {
        self.bytes <= SMALL_TABLE.max(context.memory / 2)
    }

    /// Whether some action has levels that are no breakpoints, so that its breakpoints should follow the plan.
    pub(crate) fn has_sparse_breakpoints(&self) -> bool {
        let (low, high) = (self.bounds.low(), self.bounds.high());
        low.par_iter().zip(high).with_min_len(CHUNK).any(|(low, high)| high - low >= ALL_LEVELS)
    }

    /// The tangent bound that an ascent on the table has summed over `sets` sets.
    pub(crate) fn separable(&self, problem: &Problem<'_>, ascent: &mut dyn Ascent, sets: u64) -> Stoppable<Separable> {
        let per_set = problem.value / sets as f64;
        let mut terms = Vec::from_iter(ascent.sums()?.iter().map(|&sum| sum as f64 * per_set / f64::from(SUM_SCALE)));
        // An action's first slot has the proposal's sum, and its floor adds nothing.
        (0..self.open.len()).for_each(|place| terms[self.table.slots(place).start] = 0.0);
        Ok(Separable { constant: ascent.totals()?.intercept * per_set, terms })
    }

    /// The grid that has the table's slots.
    pub(crate) fn grid(&self, problem: &Problem<'_>) -> Grid {
        let mut places = 0..;
        Grid::new(problem, &self.bounds, |action, levels| {
            let above_floor =
                places.next().into_iter().flat_map(|place| &self.table.breakpoints[self.table.slots(place)]);
            levels.extend(above_floor.map(|units| self.bounds.low()[action] + units));
        })
    }
}

fn actions_where(count: usize, holds: impl Fn(usize) -> bool + Sync) -> Vec<u32> {
    (0..count as u32).into_par_iter().with_min_len(CHUNK).filter(|&action| holds(action as usize)).collect()
}

/// The rows for the `open` actions above their floors `low`, and whether any reaches several nodes.
fn node_rows(
    watch: &Watch,
    problem: &Problem<'_>,
    (open, low): (&[u32], &[u32]),
    actions: &[ActionRow],
    breakpoints: &[u32],
) -> Stoppable<(NodeRows, bool)> {
    /// The words that a thread fills between two looks at the clock.
    const AT_A_TIME: usize = 1 << 16;
    let campaign = problem.campaign;
    let nodes_of = |place: usize| campaign.reach(open[place] as usize).nodes;
    let touches = Transposed::of(watch, (open.len(), campaign.node_count()), nodes_of)?;
    let slots = |place: usize| actions[place].first_slot as usize..actions[place + 1].first_slot as usize;
    let length = |node| touches.column(node).map(|(place, _)| 1 + slots(place).len() as u32).sum();
    let rows = NodeRows::new(&pages::filled(campaign.node_count(), length), || {
        let (touches, mut filled, mut is_halted) = (&touches, AT_A_TIME, false);
        move |node: usize, mut cells: &mut [u32]| {
            filled += cells.len();
            if filled >= AT_A_TIME {
                (filled, is_halted) = (0, is_halted || watch.check().is_err());
            }
            for (place, entry) in touches.column(node).take_while(|_| !is_halted) {
                let (slots, action) = (slots(place), open[place] as usize);
                let (reach, low) = (campaign.reach(action), low[action]);
                cells[0] = slots.start as u32;
                cells[1] = (slots.len() - 1) as u32 | if reach.nodes.len() > 1 { SHARED } else { 0 };
                for (cell, breakpoint) in cells[2..].iter_mut().zip(&breakpoints[slots.clone()][1..]) {
                    let hazard = reach.response.hazard_at(reach.rates[entry], low, low + breakpoint);
                    *cell = (hazard as f32).to_bits();
                }
                cells = &mut cells[1 + slots.len()..];
            }
        }
    });
    watch.check().map(|()| (rows, touches.len() > open.len()))
}

/// Sets a column to each node's hazard under `plan`.
fn set_hazards(problem: &Problem<'_>, plan: &[u32], rows: &mut NodeRows, column: Column) {
    /// The actions whose hazards are held at a time, and the parts in which threads take them.
    const AT_A_TIME: usize = 1 << 16;
    const PARTS: usize = 64;
    let (funded, mut sums) = (actions_where(plan.len(), |action| plan[action] > 0), vec![0.0; rows.node_count()]);
    let of_action = |&action: &u32| {
        let (reach, units) = (problem.campaign.reach(action as usize), plan[action as usize]);
        reach.nodes.iter().zip(reach.rates).map(move |(&node, &rate)| (node, reach.response.hazard_at(rate, 0, units)))
    };
    for actions in funded.chunks(AT_A_TIME) {
        let parts =
            actions.par_chunks(actions.len().div_ceil(PARTS)).map(|own| own.iter().flat_map(of_action).collect());
        parts.collect::<Vec<Vec<_>>>().into_iter().flatten().for_each(|(node, hazard)| sums[node as usize] += hazard);
    }
    rows.set_column(column, |node| sums[node] as f32);
}
