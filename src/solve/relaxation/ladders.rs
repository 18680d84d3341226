//! The open actions of a box as *ladders*, each of which the kernels take for one action.
//!
//! The actions that a node's own limits tie together are a *block*. Its *choices* keep those limits, and in the order of their
//! hazards they are the breakpoints of one ladder. So only the shared limits need multipliers. Any other action is a ladder
//! by itself.

use super::grid::CURVE_LEVELS;
use super::table::BoxTable;
use crate::backend::worker::Context;
use crate::backend::{Halt, Stoppable};
use crate::campaign::constraints::{CHUNK, Item};
use crate::lattice::Bounds;
use crate::solve::problem::Problem;
use rayon::prelude::*;

/// About the memory that steps take for a choice, beside its points.
const CHOICE_BYTES: u64 = 64;

/// A *place* is the number of a ladder.
pub(crate) struct Ladders {
    pub bounds: Bounds,
    /// Ladder by ladder, the actions that have more than one level in the box.
    pub open: Vec<u32>,
    /// Choice by choice, the number of each action's breakpoint.
    points: Vec<u16>,
    /// Where each ladder ends in those two lists, after a first pair of zeros. Empty if each is one action.
    ends: Vec<[usize; 2]>,
}

/// The hazard that an action adds to a customer of its mean rate, by going from some units to others.
pub(crate) fn hazard(problem: &Problem<'_>, action: usize, [from, to]: [u32; 2]) -> f64 {
    let reach = problem.campaign.reach(action).customers();
    let rate = || reach.rates.iter().sum::<f64>() / reach.rates.len().max(1) as f64;
    if from == to { 0.0 } else { reach.response.hazard_at(rate(), from, to) }
}

impl Ladders {
    /// Each action by itself, in their order.
    pub(crate) fn apart(bounds: Bounds) -> Self {
        let is_open = |&action: &u32| bounds.low()[action as usize] < bounds.high()[action as usize];
        let open = (0..bounds.low().len() as u32).into_par_iter().with_min_len(CHUNK).filter(is_open).collect();
        Self { bounds, open, points: vec![], ends: vec![] }
    }

    /// With blocks, for plans that may use `slack` of each row above the floor. Ladders that have the same limits lie together.
    pub(crate) fn in_blocks(
        context: &Context<'_>,
        problem: &Problem<'_>,
        bounds: Bounds,
        slack: &[f64],
    ) -> Stoppable<Self> {
        let (constraints, mut all) = (&problem.constraints, Self::apart(bounds));
        if constraints.single().is_some() {
            return Ok(all);
        }
        let item = |&action: &u32| constraints.item(action as usize);
        let node = |action: &u32| Some(item(action)).filter(|&own| constraints.has_node_rows(own)).map(|own| own.node);
        let mut order: Vec<_> =
            std::mem::take(&mut all.open).par_iter().map(|action| (node(action), *action)).collect();
        order.par_sort_unstable();
        let mut blocks = Vec::from_iter(order.chunk_by(|a, b| a.0 == b.0 && a.0.is_some()));
        blocks.par_sort_by_key(|block| item(&block[0].1).class);
        all.ends.push([0; 2]);
        // A few parts at a time, so that too many choices are noticed before they fill the memory.
        for blocks in blocks.chunks(CHUNK / 8 * rayon::current_num_threads()) {
            let parts = blocks.par_chunks(CHUNK / 16).map(|blocks| all.choices_of(problem, blocks, slack));
            for (points, ends) in parts.collect::<Vec<_>>() {
                let first = all.ends[all.ends.len() - 1];
                all.ends.extend(ends.into_iter().map(|end| [first[0] + end[0], first[1] + end[1]]));
                all.points.extend(points);
            }
            all.open.extend(blocks.iter().copied().flatten().map(|own| own.1));
            let width = all.open.len().div_ceil(all.len()) as u64;
            if !BoxTable::fits((2 + CHOICE_BYTES / width) * all.points.len() as u64, context.memory) {
                context.watch.notice("the ways to keep the limits on each node are too many for the memory");
                return Err(Halt::Memory);
            }
        }
        Ok(all)
    }

    /// The lists `points` and `ends` of some blocks. One that has too many choices falls apart.
    fn choices_of(
        &self,
        problem: &Problem<'_>,
        blocks: &[&[(Option<u32>, u32)]],
        slack: &[f64],
    ) -> (Vec<u16>, Vec<[usize; 2]>) {
        let (constraints, mut points, mut ends) = (&problem.constraints, vec![], vec![]);
        let (mut items, mut choices, mut ranks, mut first) = (vec![], vec![], vec![], 0);
        for block in blocks {
            items.clear();
            items.extend(block.iter().map(|own| constraints.item(own.1 as usize)));
            let level = |member: usize, point: usize| {
                let (action, [_, below]) =
                    (items[member].action(), self.spaced(items[member].action(), point.max(1) - 1));
                (point == 0 || below < self.bounds.high()[action]).then(|| self.spaced(action, point)[1])
            };
            choices.clear();
            let is_whole = items.len() > 1
                && constraints.choices(&items, level, &slack[constraints.rows_of_node(items[0])], &mut choices)
                && !choices.is_empty();
            let of_member = |(item, &point): (&Item, &u16)| {
                hazard(problem, item.action(), [0, point].map(|point| self.spaced(item.action(), point.into())[1]))
            };
            ranks.clear();
            ranks.extend(
                choices.chunks(items.len()).map(|choice| items.iter().zip(choice).map(of_member).sum::<f64>()).zip(0..),
            );
            ranks.sort_by(|a: &(f64, usize), b| a.0.total_cmp(&b.0));
            points.extend(ranks.iter().flat_map(|rank| &choices[rank.1 * items.len()..][..items.len()]));
            ends.extend((if is_whole { items.len() } else { 1 }..=items.len()).map(|end| [first + end, points.len()]));
            first += items.len();
        }
        (points, ends)
    }

    /// The lowest and the highest level for which a breakpoint of an action in a block stands. They are evenly spaced, since
    /// a block has no secants.
    fn spaced(&self, action: usize, point: usize) -> [u32; 2] {
        let (low, range) = (self.bounds.low()[action], self.bounds.high()[action] - self.bounds.low()[action]);
        let level = |point: usize| low + range.div_ceil(CURVE_LEVELS).saturating_mul(point as u32).min(range);
        [point.checked_sub(1).map_or(low, |below| level(below) + 1), level(point)]
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len().checked_sub(1).unwrap_or(self.open.len())
    }

    #[inline]
    pub(crate) fn actions(&self, place: usize) -> &[u32] {
        &self.open[if self.ends.is_empty() { place..place + 1 } else { self.ends[place][0]..self.ends[place + 1][0] }]
    }

    /// The choices of a block, beside the floor.
    pub(super) fn choice_count(&self, place: usize) -> usize {
        (self.ends[place + 1][1] - self.ends[place][1]) / self.actions(place).len()
    }

    /// Each action of a ladder, with the lowest and the highest level for which one of its `breakpoints` stands.
    #[inline]
    pub(crate) fn levels<'a>(
        &'a self,
        (place, breakpoints): (usize, &'a [u32]),
        point: usize,
    ) -> impl Iterator<Item = (usize, [u32; 2])> + Clone + 'a {
        let actions = self.actions(place);
        actions.iter().enumerate().map(move |(member, &action)| {
            let (action, low) = (action as usize, self.bounds.low()[action as usize]);
            let levels = match point.checked_sub(1) {
                None => [low; 2],
                Some(below) if actions.len() == 1 => [low + breakpoints[below] + 1, low + breakpoints[point]],
                Some(below) => {
                    self.spaced(action, self.points[self.ends[place][1] + below * actions.len() + member].into())
                }
            };
            (action, levels)
        })
    }

    /// By action: its place, if it is open.
    pub(crate) fn places(&self) -> Vec<u32> {
        let mut places = vec![0; self.bounds.low().len()];
        for place in 0..self.len() {
            self.actions(place).iter().for_each(|&action| places[action as usize] = place as u32);
        }
        places
    }
}
