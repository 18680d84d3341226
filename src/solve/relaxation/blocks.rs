//! The axes of a grid in *blocks*, over which the Lagrangian is maximised one by one.
//!
//! The actions that a node's own limits tie together are a block, and each other action is one by itself. So those limits
//! need no multiplier in a bound.

use super::grid::Grid;
use crate::campaign::constraints::Constraints;
use std::ops::Range;

pub(super) struct Blocks {
    /// Block by block: the places of its axes, and the breakpoints of each choice but the floor, if it has several axes.
    places: Vec<u32>,
    choices: Vec<u16>,
    /// Where each block ends in those two lists, after a first pair of zeros.
    ends: Vec<[usize; 2]>,
    /// By row: the places of its axes. By shared row: its blocks.
    pub axes_by_row: Vec<Vec<u32>>,
    pub blocks_by_row: Vec<Vec<u32>>,
}

impl Blocks {
    pub(super) fn of(constraints: &Constraints<'_>, grid: &Grid) -> Self {
        let (axes, mut places) = (&grid.axes, Vec::from_iter(0..grid.axes.len() as u32));
        let node = |place: &u32| Some(axes[*place as usize].item).filter(|&item| constraints.has_node_rows(item));
        let node = |place: &u32| node(place).map(|item| item.node);
        places.sort_by_key(node);
        let (mut choices, mut ends) = (vec![], vec![[0; 2]]);
        for own in places.chunk_by(|a, b| node(a).is_some() && node(a) == node(b)) {
            let axis = |member: usize| &axes[own[member] as usize];
            let is_block = own.len() > 1 && {
                let items: Vec<_> = (0..own.len()).map(|member| axis(member).item).collect();
                let level = |member, point: usize| grid.levels[axis(member).slots()].get(point).copied();
                constraints.choices(&items, level, &grid.slack[constraints.rows_of_node(items[0])], &mut choices)
            };
            let (first, first_end) = (ends[ends.len() - 1][0], if is_block { own.len() } else { 1 });
            ends.extend((first_end..=own.len()).map(|end| [first + end, choices.len()]));
        }
        let (axes_by_row, blocks_by_row) = (vec![vec![]; grid.slack.len()], vec![vec![]; constraints.limits().len()]);
        let mut blocks = Self { places, choices, ends, axes_by_row, blocks_by_row };
        for (place, axis) in (0..).zip(axes) {
            constraints.rows(axis.item).for_each(|(row, _)| blocks.axes_by_row[row].push(place));
        }
        for block in 0..blocks.len() {
            let items = blocks.places[blocks.span(block, 0)].iter().map(|&place| axes[place as usize].item);
            for (row, _) in items.flat_map(|item| constraints.shared_rows(item.class)) {
                if blocks.blocks_by_row[row].last() != Some(&(block as u32)) {
                    blocks.blocks_by_row[row].push(block as u32);
                }
            }
        }
        blocks
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len() - 1
    }

    fn span(&self, block: usize, list: usize) -> Range<usize> {
        self.ends[block][list]..self.ends[block + 1][list]
    }

    pub(super) fn places(&self, block: usize) -> &[u32] {
        &self.places[self.span(block, 0)]
    }

    /// The choices of a block of several axes, each with a breakpoint for every axis.
    pub(super) fn choices(&self, block: usize) -> impl Iterator<Item = &[u16]> {
        self.choices[self.span(block, 1)].chunks(self.places(block).len())
    }
}
