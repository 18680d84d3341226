//! A box of plans, with the *breakpoints* of each action: the levels at which sums are taken, so that work does not
//! grow with the units. An *increment* is the units from one breakpoint to the next.

use super::blocks::Blocks;
use crate::backend::compressed::SlotChange;
use crate::campaign::Reach;
use crate::campaign::constraints::{Constraints, Item, Room};
use crate::campaign::limits::Sum;
use crate::lattice::Bounds;
use crate::solve::problem::Problem;
use std::collections::HashMap;
use std::ops::{Range, RangeInclusive};
use std::sync::{Arc, OnceLock};

/// An action of up to this many levels has a breakpoint at each.
pub(crate) const ALL_LEVELS: u32 = 24;

/// So many parts that a range is cut at single units.
pub(crate) const FINEST: u32 = u32::MAX;

/// The most evenly spaced breakpoints that are added where hazards are not concave, and so give no secants.
pub(super) const CURVE_LEVELS: u32 = 256;

/// Such an action has one at every level if all together have up to this many, in a table of up to so many cells.
const MOST_CURVE_LEVELS: u64 = 8192;
const SMALL_TABLE: u64 = 1 << 24;

#[derive(Clone)]
pub(crate) struct Grid {
    /// The *open* actions, which have more than one level in the box. A *place* is an index in this list.
    pub axes: Vec<Axis>,
    /// Axis by axis, the units at each breakpoint. A *slot* is an index in this list.
    pub levels: Vec<u32>,
    /// The cost of the box's *floor*, which is its lower corner, and what that leaves of each row. Of the nodes' own rows
    /// only those of open actions are listed.
    pub floor_cost: f64,
    pub slack: Vec<f64>,
    blocks: OnceLock<Arc<Blocks>>,
    /// The floor of a box around this one, and the (action, units) at which this one's lies higher.
    outer_floor: Arc<[u32]>,
    raised: Vec<(usize, u32)>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Axis {
    pub item: Item,
    first_slot: u32,
    end_slot: u32,
    /// Whether its hazards are concave in the units.
    pub concave: bool,
}

impl Axis {
    pub(crate) fn action(&self) -> usize {
        self.item.action()
    }

    pub(crate) fn slots(&self) -> Range<usize> {
        self.first_slot as usize..self.end_slot as usize
    }

    /// The slot at the top of each increment.
    pub(crate) fn increments(&self) -> Range<usize> {
        self.first_slot as usize + 1..self.end_slot as usize
    }
}

impl Grid {
    /// `place(action, levels)` adds the breakpoints of an open action to `levels`.
    pub(crate) fn new(problem: &Problem<'_>, bounds: &Bounds, mut place: impl FnMut(usize, &mut Vec<u32>)) -> Self {
        let (constraints, mut axes, mut levels) = (&problem.constraints, vec![], vec![]);
        let (all, mut nodes) = (constraints.slack(bounds.low()), HashMap::new());
        let mut slack = all[..constraints.limits().len()].to_vec();
        for action in (0..problem.actions()).filter(|&action| bounds.low()[action] < bounds.high()[action]) {
            let (first_slot, concave) = (levels.len() as u32, problem.campaign.reach(action).has_concave_hazard());
            let (mut item, next) = (constraints.item(action), nodes.len() as u32);
            if constraints.has_node_rows(item) {
                item.node = *nodes.entry(item.node).or_insert_with(|| {
                    slack.extend(&all[constraints.rows_of_node(item)]);
                    next
                });
            }
            place(action, &mut levels);
            axes.push(Axis { item, first_slot, end_slot: levels.len() as u32, concave });
        }
        let (floor_cost, blocks) = (constraints.cost(bounds.low()), OnceLock::new());
        Self { axes, levels, floor_cost, slack, blocks, outer_floor: bounds.low().into(), raised: vec![] }
    }

    pub(crate) fn of_all_levels(problem: &Problem<'_>, bounds: &Bounds) -> Self {
        Self::new(problem, bounds, |action, levels| levels.extend(bounds.low()[action]..=bounds.high()[action]))
    }

    /// With breakpoints at each of the plans `centres`, and densest around the first.
    pub(crate) fn around(problem: &Problem<'_>, bounds: &Bounds, centres: &[&[u32]]) -> Self {
        let levels: u64 = bounds.low().iter().zip(bounds.high()).map(|(low, high)| u64::from(high - low)).sum();
        let is_small = levels <= MOST_CURVE_LEVELS && levels * problem.campaign.node_count() as u64 <= SMALL_TABLE;
        let mut own = vec![];
        Self::new(problem, bounds, |action, levels| {
            let (reach, range) = (problem.campaign.reach(action), bounds.low()[action]..=bounds.high()[action]);
            if is_small && !reach.has_concave_hazard() {
                return levels.extend(range);
            }
            place_breakpoints(reach, range, centres.iter().map(|centre| centre[action]), FINEST, &mut own);
            levels.extend(&own);
        })
    }

    pub(super) fn blocks(&self, constraints: &Constraints<'_>) -> &Blocks {
        self.blocks.get_or_init(|| Arc::new(Blocks::of(constraints, self)))
    }

    /// The units at the floor of an axis, and at one of its breakpoints.
    pub(crate) fn rise(&self, axis: &Axis, point: usize) -> [u32; 2] {
        [0, point].map(|point| self.levels[axis.slots().start + point])
    }

    /// The units of the increment that ends at `slot`.
    pub(crate) fn width(&self, slot: usize) -> u32 {
        self.levels[slot] - self.levels[slot - 1]
    }

    /// The number of plans in the box if all of them lie on breakpoints, and else infinity.
    pub(crate) fn plan_count(&self) -> f64 {
        self.axes.iter().map(|axis| self.level_count(axis, &(0..=axis.increments().len()))).product()
    }

    /// The same for some breakpoints of one axis.
    pub(crate) fn level_count(&self, axis: &Axis, points: &RangeInclusive<usize>) -> f64 {
        let (levels, count) = (&self.levels[axis.slots()], points.end() - points.start());
        if (levels[*points.end()] - levels[*points.start()]) as usize == count {
            count as f64 + 1.0
        } else {
            f64::INFINITY
        }
    }

    /// The number on its axis of the last breakpoint at or below `units`, or else 0.
    pub(crate) fn point_at(&self, axis: &Axis, units: u32) -> usize {
        self.levels[axis.slots()].partition_point(|&level| level <= units).saturating_sub(1)
    }

    /// The same for each axis of a plan.
    pub(crate) fn points_of(&self, plan: &[u32]) -> Vec<usize> {
        self.axes.iter().map(|axis| self.point_at(axis, plan[axis.action()])).collect()
    }

    /// The plan that has these breakpoints, by place. An axis past their end stands at the floor.
    pub(crate) fn plan(&self, points: &[usize]) -> Vec<u32> {
        let level = |(axis, point): (&Axis, &usize)| (axis.action(), self.levels[axis.slots().start + point]);
        let mut plan = self.outer_floor.to_vec();
        for (action, units) in self.raised.iter().copied().chain(self.axes.iter().zip(points).map(level)) {
            plan[action] = units;
        }
        plan
    }

    /// The cost of that plan.
    pub(crate) fn cost(&self, constraints: &Constraints<'_>, points: &[usize]) -> f64 {
        let above_floor = |(axis, &point): (&Axis, &usize)| {
            let [floor, level] = self.rise(axis, point).map(|units| constraints.cost_of(axis.action(), units));
            level - floor
        };
        self.floor_cost + self.axes.iter().zip(points).map(above_floor).sum::<f64>()
    }

    /// The highest breakpoint that lies at or below all levels of the increment up to `point`.
    pub(crate) fn floor_of(&self, axis: &Axis, point: usize) -> usize {
        point - usize::from(point > 0 && self.width(axis.slots().start + point) > 1)
    }

    /// The smaller grid in which each axis has the breakpoints `kept`, with what becomes of each slot. Increments that
    /// break a limit go too. `None` if the floor breaks one.
    pub(crate) fn within(
        &self,
        constraints: &Constraints<'_>,
        kept: &[RangeInclusive<usize>],
    ) -> Option<(Self, Vec<SlotChange>)> {
        let (outer_floor, raised) = (self.outer_floor.clone(), self.raised.clone());
        let (axes, levels, slack, blocks) = Default::default();
        let mut grid = Self { axes, levels, slack, blocks, outer_floor, raised, floor_cost: 0.0 };
        let mut changes = vec![SlotChange::Dropped; self.levels.len()];
        let (mut cost, mut room) = (Sum::from(self.floor_cost), Room::new(&self.slack));
        for (axis, kept) in self.axes.iter().zip(kept).filter(|pair| *pair.1.start() > 0) {
            let rise @ [from, to] = self.rise(axis, *kept.start());
            changes[axis.slots().start + kept.start()] = SlotChange::Floor;
            grid.raised.push((axis.action(), to));
            cost.add(constraints.cost_of(axis.action(), to) - constraints.cost_of(axis.action(), from));
            room.take(constraints, axis.item, rise);
        }
        (grid.floor_cost, grid.slack) = (cost.value, room.slack());
        for (axis, kept) in self.axes.iter().zip(kept) {
            let (floor, first_slot) = (axis.slots().start + kept.start(), grid.levels.len() as u32);
            let most = constraints.most_units(&grid.slack, axis.item, self.levels[floor]);
            let fits = |&slot: &usize| self.levels[slot - 1] < most;
            let Some(last) = (floor + 1..=axis.slots().start + kept.end()).take_while(fits).last() else { continue };
            grid.levels.extend(&self.levels[floor..=last]);
            for (change, slot) in changes[floor + 1..=last].iter_mut().zip(first_slot + 1..) {
                *change = if *kept.start() > 0 { SlotChange::Lifted(slot) } else { SlotChange::Kept(slot) };
            }
            grid.axes.push(Axis { first_slot, end_slot: grid.levels.len() as u32, ..*axis });
        }
        grid.slack.iter().all(|&slack| slack >= 0.0).then_some((grid, changes))
    }
}

/// Replaces `breakpoints` by those of one action: both ends of its `levels`, `centres`, and doubling distances from them.
/// The least distance is the range cut in so many `parts`. Without secants to fill the gaps it is cut in their square, and
/// evenly throughout.
pub(super) fn place_breakpoints(
    reach: Reach<'_>,
    levels: RangeInclusive<u32>,
    centres: impl Iterator<Item = u32> + Clone,
    parts: u32,
    breakpoints: &mut Vec<u32>,
) {
    let (low, high) = (*levels.start(), *levels.end());
    breakpoints.clear();
    if high - low < ALL_LEVELS {
        return breakpoints.extend(levels);
    }
    if !reach.has_concave_hazard() {
        let count = parts.saturating_mul(parts).min(CURVE_LEVELS);
        breakpoints.extend((low..high).step_by((high - low).div_ceil(count) as usize));
    }
    let coarse = (high - low) / if reach.has_concave_hazard() { parts } else { parts.saturating_mul(parts) };
    // Two centres close together would give pairs of neighbouring breakpoints, whose secants are poor.
    let first = centres.clone().next().unwrap_or(low);
    for centre in centres.clone().filter(|centre| centre.abs_diff(first) > 8 + first / 8).chain([first]) {
        // f32 cannot tell the sums of breakpoints apart that are much closer than a part in a thousand.
        let step = (centre / 1024).max(coarse).max(1);
        let third = (parts == FINEST).then_some(3);
        let distances = (0..21).map(|power| 1 << power).chain(third).map(|steps| step.saturating_mul(steps));
        breakpoints.extend(distances.flat_map(|far| [centre.saturating_sub(far), centre.saturating_add(far)]));
    }
    breakpoints.extend(centres.chain([low, high]));
    breakpoints.retain(|level| levels.contains(level));
    breakpoints.sort_unstable();
    breakpoints.dedup();
}
