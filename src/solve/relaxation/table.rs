//! A box of plans as an [`ActionTable`]: what the gradient and the sparse method show a backend.

use super::grid::{ALL_LEVELS, Grid, place_breakpoints};
use super::ladders::{Ladders, hazard};
use super::separable::Separable;
use crate::backend::ascent::rows::{Column, NodeRows, SHARED};
use crate::backend::ascent::{ActionRow, ActionTable, Actions, Ascent, FULL_STOP, REFERENCE_STOP, SUM_SCALE};
use crate::backend::transpose::Transposed;
use crate::backend::worker::Context;
use crate::backend::{Halt, Stoppable, Watch};
use crate::campaign::constraints::{CHUNK, Limit};
use crate::lattice::Bounds;
use crate::pages::{self, pieces};
use crate::solve::problem::Problem;
use rayon::prelude::*;
use std::ops::Range;

/// A table this small counts as a part of the input, and not against the memory limit.
const SMALL_TABLE: u64 = 16 << 20;

/// What a solve holds for each action beside the table: its cost, the box, a few plans, and what sorts the touches.
const ACTION_BYTES: u64 = 48;

pub(crate) struct BoxTable {
    /// Each is an action of the table.
    pub ladders: Ladders,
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
    /// Each open action by itself, and no limits. One of many levels has its densest breakpoints around `centre(action)`,
    /// where they cut its range in about `parts`.
    pub(crate) fn new(
        context: &Context<'_>,
        problem: &Problem<'_>,
        bounds: Bounds,
        centres: (impl Fn(usize) -> u32 + Sync, u32),
    ) -> Stoppable<Self> {
        let slack = problem.constraints.slack(bounds.low());
        Self::of(context, problem, (Ladders::apart(bounds), slack), centres, None)
    }

    /// The same with blocks and limits, for steps. The optimum may use what is `granted` of each row beside the slack.
    pub(crate) fn for_steps(
        context: &Context<'_>,
        problem: &Problem<'_>,
        (bounds, granted): (Bounds, &[f64]),
        centres: (impl Fn(usize) -> u32 + Sync, u32),
    ) -> Stoppable<Self> {
        let mut slack = problem.constraints.slack(bounds.low());
        let own = slack[..problem.constraints.limits().len()].to_vec();
        slack.iter_mut().zip(granted).for_each(|(slack, granted)| *slack += granted);
        Self::of(context, problem, (Ladders::in_blocks(context, problem, bounds, &slack)?, own), centres, Some(&slack))
    }

    fn of(
        context: &Context<'_>,
        problem: &Problem<'_>,
        (ladders, mut slack): (Ladders, Vec<f64>),
        (centre, parts): (impl Fn(usize) -> u32 + Sync, u32),
        anchor_slack: Option<&[f64]>,
    ) -> Stoppable<Self> {
        let (constraints, low) = (&problem.constraints, ladders.bounds.low());
        let chunk = |first: usize| first..ladders.len().min(first + CHUNK);
        let part = |first| listed(problem, (&ladders, chunk(first)), (&centre, parts), anchor_slack.is_some());
        let (parts, words): (Vec<_>, Vec<usize>) = (0..ladders.len()).into_par_iter().step_by(CHUNK).map(part).unzip();
        let (words, uses) = (words.iter().sum::<usize>(), parts.iter().map(|part| part.uses.len()).sum::<usize>());
        let of_parts: u64 = parts.iter().map(|part| ActionTable::bytes(0, part, 0)).sum();
        let bytes = Self::bytes(problem, words) + of_parts;
        if !Self::fits(bytes, context.memory)
            || (words + 8 * problem.campaign.node_count()).max(uses) >= u32::MAX as usize
        {
            context.watch.notice(&format!("the tables of these actions need {} MiB", bytes.div_ceil(1 << 20)));
            return Err(Halt::Memory);
        }
        let actions = joined(parts);
        let (mut rows, has_shared) = node_rows(&context.watch, problem, &ladders, &actions)?;
        set_hazards(problem, low, &mut rows, Column::Floor);
        slack.truncate(constraints.limits().len());
        let scaled = |((limit, &own), &anchors): ((&Limit, &f64), &f64)| {
            [own, anchors].map(|slack| ((slack * limit.offset / Self::mean_value(problem)) as f32).min(f32::MAX))
        };
        let limits = constraints.limits().iter().zip(&slack).zip(anchor_slack.unwrap_or_default());
        let mut table = ActionTable::new(rows, actions, &Vec::from_iter(limits.map(scaled)));
        table.has_shared = has_shared;
        Ok(Self { floor_cost: constraints.cost(low), ladders, table, slack, bytes, sentinels: vec![] })
    }

    pub(crate) fn bounds(&self) -> &Bounds {
        &self.ladders.bounds
    }

    /// As [`Ladders::levels`].
    pub(crate) fn levels(&self, place: usize, point: usize) -> impl Iterator<Item = (usize, [u32; 2])> + Clone {
        self.ladders.levels((place, &self.table.actions.breakpoints[self.table.actions.slots(place)]), point)
    }

    /// The multipliers of the shared limits as the table counts them.
    pub(crate) fn scaled(problem: &Problem<'_>, multipliers: &[f64]) -> Vec<f32> {
        problem.constraints.limits().iter().zip(multipliers).map(|(limit, own)| (own / limit.offset) as f32).collect()
    }

    /// The other way.
    pub(crate) fn unscaled(problem: &Problem<'_>, multipliers: impl Iterator<Item = f64>) -> Vec<f64> {
        problem.constraints.limits().iter().zip(multipliers).map(|(limit, own)| own * limit.offset).collect()
    }

    /// The table counts money in multiples of this.
    pub(crate) fn mean_value(problem: &Problem<'_>) -> f64 {
        problem.value.max(f64::MIN_POSITIVE) / problem.campaign.node_count() as f64
    }

    /// The memory of a solve on so many words of touches, beside what is by slot.
    pub(crate) fn bytes(problem: &Problem<'_>, words: usize) -> u64 {
        ActionTable::bytes(problem.campaign.node_count(), &Actions::default(), words)
            + ACTION_BYTES * problem.actions() as u64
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
        let (low, high) = (self.bounds().low(), self.bounds().high());
        low.par_iter().zip(high).with_min_len(CHUNK).any(|(low, high)| high - low >= ALL_LEVELS)
    }

    /// The tangent bound that an ascent on the table has summed over `sets` sets.
    pub(crate) fn separable(&self, problem: &Problem<'_>, ascent: &mut dyn Ascent, sets: u64) -> Stoppable<Separable> {
        let per_set = problem.value / sets as f64;
        let mut terms = Vec::from_iter(ascent.sums()?.iter().map(|&sum| sum as f64 * per_set / f64::from(SUM_SCALE)));
        // An action's first slot has the proposal's sum, and its floor adds nothing.
        (0..self.ladders.len()).for_each(|place| terms[self.table.actions.slots(place).start] = 0.0);
        Ok(Separable { constant: ascent.totals()?.intercept * per_set, terms })
    }

    /// The grid that has the table's slots, if its ladders are [apart](Ladders::apart).
    pub(crate) fn grid(&self, problem: &Problem<'_>) -> Grid {
        let (mut places, actions) = (0.., &self.table.actions);
        Grid::new(problem, self.bounds(), |action, levels| {
            let above_floor = places.next().into_iter().flat_map(|place| &actions.breakpoints[actions.slots(place)]);
            levels.extend(above_floor.map(|units| self.bounds().low()[action] + units));
        })
    }

    /// Reduced-cost fixing: the part of the box in which a plan may earn as much as one whose `regret` is bounded by the
    /// Lagrangian of these `terms` and multipliers. `None` only if that bound has failed.
    pub(crate) fn box_within(
        &self,
        problem: &Problem<'_>,
        (terms, multipliers): (&[f64], &[f64]),
        regret: f64,
    ) -> Option<Bounds> {
        let (actions, money, multipliers) =
            (&self.table.actions, Self::mean_value(problem), Self::scaled(problem, multipliers));
        let (mut low, mut high) = (self.bounds().high().to_vec(), self.bounds().low().to_vec());
        for place in 0..self.ladders.len() {
            let (term, priced) = (|slot: usize| terms[slot] / money, (&multipliers[..], [1.0]));
            let profit = |point, rounding| money * actions.reduced_profits((place, point, term), priced, rounding)[0];
            let profits = |rounding| (0..actions.slots(place).len()).map(move |point| profit(point, rounding));
            // The bound holds at least this for the ladder, however a device has rounded.
            let others = regret - profits(0.0).fold(0.0, f64::max);
            let kept = profits(problem.rounding + self.table.limits.rounding())
                .enumerate()
                .filter(|own| others + own.1 >= 0.0);
            for (action, [lowest, highest]) in kept.flat_map(|(point, _)| self.levels(place, point)) {
                (low[action], high[action]) = (low[action].min(lowest), high[action].max(highest));
            }
        }
        problem.constraints.box_between(low, high).filter(|_| regret >= 0.0)
    }
}

/// The actions of some places, and the words of their touches. Their heads count from the first of them, and have no end.
fn listed(
    problem: &Problem<'_>,
    (ladders, places): (&Ladders, Range<usize>),
    (centre, parts): (impl Fn(usize) -> u32, u32),
    has_limits: bool,
) -> (Actions, usize) {
    let (campaign, constraints, money) = (problem.campaign, &problem.constraints, BoxTable::mean_value(problem));
    let (low, high, has_extras) = (ladders.bounds.low(), ladders.bounds.high(), has_limits && !constraints.is_linear());
    let (mut all, mut words, mut breakpoints, mut rows) = (Actions::default(), 0, vec![], vec![]);
    for place in places {
        let members = ladders.actions(place).iter().map(|&action| action as usize);
        // The breakpoints of a block only count its choices, so all of its amounts are extras.
        let alone = members.clone().next().filter(|_| members.len() == 1);
        if let Some(action) = alone {
            let range = low[action]..=high[action];
            place_breakpoints(campaign.reach(action), range, [centre(action)].into_iter(), parts, &mut breakpoints);
            breakpoints.iter_mut().for_each(|units| *units -= low[action]);
        } else {
            breakpoints.splice(.., 0..=ladders.choice_count(place) as u32);
        }
        // For a bound, a breakpoint is charged as the lowest level for which it stands, and for each further unit.
        let extra = |point: usize, per_unit: f64, of: &dyn Fn(usize, [u32; 2]) -> f64| {
            let own = |(action, levels): (usize, [u32; 2])| {
                let level = levels[usize::from(campaign.tariff().is_some_and(|tariff| tariff.is_estimate))];
                of(action, [low[action], level]) - per_unit * f64::from(level - low[action])
            };
            ladders.levels((place, &breakpoints), point).map(own).sum::<f64>()
        };
        let unit_cost = alone.map_or(0.0, |action| constraints.unit_cost(action));
        all.heads.push(ActionRow {
            unit_cost: (unit_cost / money) as f32,
            strength: members.clone().flat_map(|action| campaign.reach(action).rates).copied().fold(0.0, f64::max)
                as f32,
            concave: alone.is_some_and(|action| campaign.reach(action).has_concave_hazard()).into(),
            ..all.next_head()
        });
        all.breakpoints.extend(&breakpoints);
        let points = 0..if has_extras { breakpoints.len() } else { 0 };
        all.extras.extend(points.clone().map(|point| {
            let levels = ladders.levels((place, &breakpoints), point);
            let hazard: f64 = levels.map(|(action, [_, units])| hazard(problem, action, [low[action], units])).sum();
            let cost =
                |action, [from, to]: [u32; 2]| constraints.cost_of(action, to) - constraints.cost_of(action, from);
            [-(-hazard).exp_m1(), extra(point, unit_cost, &cost) / money].map(|own| own as f32)
        }));
        let rows_of = |action: usize| constraints.shared_rows(constraints.item(action).class).map(|own| own.0);
        rows.splice(.., members.clone().filter(|_| has_limits && !constraints.limits().is_empty()).flat_map(rows_of));
        rows.sort_unstable();
        rows.dedup();
        for (&row, limit) in rows.iter().map(|row| (row, constraints.limit(*row))) {
            let per_unit = alone.map_or(0.0, |action| constraints.unit_usage(limit, action));
            let usage = |action, units: [u32; 2]| match units[0] < units[1] && rows_of(action).any(|own| own == row) {
                true => constraints.usage(limit, constraints.item(action), units),
                false => 0.0,
            };
            let amounts =
                [per_unit].into_iter().chain(points.clone().skip(1).map(|point| extra(point, per_unit, &usage)));
            all.uses.push(row as u32);
            all.uses.extend(amounts.map(|usage| ((usage * limit.offset / money) as f32).to_bits()));
        }
        words += nodes_of(problem, ladders.actions(place)).len() * (1 + breakpoints.len());
    }
    (all, words)
}

/// Those parts end to end.
fn joined(parts: Vec<Actions>) -> Actions {
    fn list<T: Copy + Default + Send + Sync>(parts: &[Actions], of: fn(&Actions) -> &Vec<T>, more: usize) -> Vec<T> {
        let mut all = pages::filled(more + parts.iter().map(|part| of(part).len()).sum::<usize>(), |_| T::default());
        let own = pieces(&mut all, parts.iter().map(|part| of(part).len()));
        own.into_par_iter().zip(parts).for_each(|((_, own), part)| own.copy_from_slice(of(part)));
        all
    }
    let (mut heads, mut end) = (list(&parts, |own| &own.heads, 1), ActionRow::default());
    for (heads, part) in heads.chunks_mut(CHUNK).zip(&parts) {
        for head in &mut heads[..part.heads.len()] {
            (head.first_slot, head.first_use) = (head.first_slot + end.first_slot, head.first_use + end.first_use);
        }
        (end.first_slot, end.first_use) =
            (end.first_slot + part.breakpoints.len() as u32, end.first_use + part.uses.len() as u32);
    }
    *heads.last_mut().expect("there is one for the ends") = end;
    let (breakpoints, extras) = (list(&parts, |own| &own.breakpoints, 0), list(&parts, |own| &own.extras, 0));
    Actions { heads, breakpoints, extras, uses: list(&parts, |own| &own.uses, 0) }
}

/// The nodes that the actions of a ladder reach. In a block each has the same node, and some its leaf too.
fn nodes_of<'a>(problem: &Problem<'a>, actions: &[u32]) -> &'a [u32] {
    let nodes = actions.iter().map(|&action| problem.campaign.reach(action as usize).nodes);
    nodes.max_by_key(|nodes| nodes.len()).unwrap_or_default()
}

/// The rows for the ladders, and whether any reaches several nodes.
fn node_rows(
    watch: &Watch,
    problem: &Problem<'_>,
    ladders: &Ladders,
    actions: &Actions,
) -> Stoppable<(NodeRows, bool)> {
    /// The words that a thread fills between two looks at the clock.
    const AT_A_TIME: usize = 1 << 16;
    let (campaign, low) = (problem.campaign, ladders.bounds.low());
    let row = |place| {
        (0..).zip(nodes_of(problem, ladders.actions(place))).map(move |(entry, &node)| (node, [place as u32, entry]))
    };
    let touches = Transposed::watched(watch, (ladders.len(), campaign.node_count()), row)?;
    let length = |node| touches.column(node).iter().map(|own| 1 + actions.slots(own[0] as usize).len() as u32).sum();
    let rows = NodeRows::new(&pages::filled(campaign.node_count(), length), || {
        let (touches, mut filled, mut is_halted) = (&touches, AT_A_TIME, false);
        move |node: usize, mut cells: &mut [u32]| {
            filled += cells.len();
            if filled >= AT_A_TIME {
                (filled, is_halted) = (0, is_halted || watch.check().is_err());
            }
            for [place, entry] in
                touches.column(node).iter().map(|own| own.map(|own| own as usize)).take_while(|_| !is_halted)
            {
                let (slots, members) = (actions.slots(place), ladders.actions(place));
                let (own, ladder) = (&mut cells[..1 + slots.len()], (place, &actions.breakpoints[slots.clone()]));
                (own[0], own[1]) = (slots.start as u32, slots.len() as u32 - 1);
                for (member, &action) in members.iter().enumerate() {
                    let (reach, low) = (campaign.reach(action as usize), low[action as usize]);
                    own[1] |= if reach.nodes.len() > 1 { SHARED } else { 0 };
                    for (point, cell) in (1..).zip(&mut own[2..]).filter(|_| entry < reach.rates.len()) {
                        let units = ladders.levels(ladder, point).nth(member).map_or(low, |own| own.1[1]);
                        let hazard =
                            if units > low { reach.response.hazard_at(reach.rates[entry], low, units) } else { 0.0 };
                        *cell = (f32::from_bits(*cell) + hazard as f32).to_bits();
                    }
                }
                cells = &mut cells[1 + slots.len()..];
            }
        }
    });
    watch.check().map(|()| (rows, touches.entries().len() > ladders.len()))
}

/// Sets a column to each node's hazard under `plan`.
fn set_hazards(problem: &Problem<'_>, plan: &[u32], rows: &mut NodeRows, column: Column) {
    /// The actions whose hazards are held at a time, and the parts in which threads take them.
    const AT_A_TIME: usize = 1 << 16;
    const PARTS: usize = 64;
    let funded = (0..plan.len() as u32).into_par_iter().with_min_len(CHUNK).filter(|&action| plan[action as usize] > 0);
    let (funded, mut sums) = (funded.collect::<Vec<_>>(), vec![0.0; rows.node_count()]);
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
