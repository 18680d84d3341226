//! Finds the blocks of a box, and lists their choices.

use super::{Block, Blocks, Levels, Member, Start};
use crate::backend::worker::Context;
use crate::backend::{Halt, Stoppable};
use crate::campaign::constraints::CHUNK;
use crate::solve::problem::Problem;
use crate::solve::relaxation::table::BoxTable;
use rayon::prelude::*;
use std::collections::HashMap;

/// In place of a node, for an action that has no row of a node's own.
const ALONE: u32 = u32::MAX;

/// The memory of a choice beside its points: the shares of both plans.
const CHOICE_BYTES: u64 = 16;

/// Choices and points are numbered in 32 bits.
const MOST_POINTS: u64 = 1 << 31;

/// Some blocks, each with its ends in the lists.
#[derive(Default)]
struct Part {
    members: Vec<Member>,
    points: Vec<u16>,
    ends: Vec<Start>,
}

impl Blocks {
    /// For plans that may use `slack` of each row above the floor.
    pub(in super::super) fn of(
        context: &Context<'_>,
        problem: &Problem<'_>,
        boxed: &BoxTable,
        slack: &[f64],
    ) -> Stoppable<Self> {
        let (constraints, levels) = (&problem.constraints, Levels::of(problem, boxed));
        let node =
            |&action: &u32| Some(constraints.item(action as usize)).filter(|&own| constraints.has_node_rows(own));
        let node = |action| node(action).map_or(ALONE, |item| item.node);
        let mut order: Vec<(u32, u32)> = boxed.open.par_iter().map(node).zip(0..boxed.open.len() as u32).collect();
        order.par_sort_unstable();
        let (mut rest, mut lists) = (&order[..], vec![]);
        while let Some(last) = rest.get(CHUNK.min(rest.len()).wrapping_sub(1)) {
            let tail = rest.iter().skip(CHUNK).take_while(|next| next.0 == last.0 && last.0 != ALONE).count();
            lists.extend(rest.split_off(..CHUNK.min(rest.len()) + tail));
        }
        let (members, starts) = (Vec::with_capacity(boxed.open.len()), vec![Start::default()]);
        let (block_of, shared) = (vec![0; boxed.open.len()], slack[..constraints.limits().len()].to_vec());
        let mut blocks = Self { starts, members, points: vec![], block_of, levels, slack: shared };
        let mut known = HashMap::new();
        // A few parts at a time, so that their memory is used again.
        for lists in lists.chunks(2 * rayon::current_num_threads()) {
            let part = |order: &&[_]| Part::of(problem, (boxed, &blocks.levels), slack, order);
            lists.par_iter().map(part).collect::<Vec<_>>().into_iter().for_each(|part| blocks.append(part, &mut known));
            let (choices, points) = (blocks.choices(0..blocks.len()).len() as u64, blocks.points.len() as u64);
            if !BoxTable::fits(boxed.bytes + CHOICE_BYTES * choices + 2 * points, context.memory)
                || choices.max(points) > MOST_POINTS
            {
                context.watch.notice("the ways to keep the limits on each node are too many for the memory");
                return Err(Halt::Memory);
            }
        }
        Ok(blocks)
    }

    /// `known` says where each list of points starts.
    fn append(&mut self, part: Part, known: &mut HashMap<Vec<u16>, u32>) {
        let (first, mut first_point) = (self.starts[self.len()], 0);
        self.members.extend(part.members);
        for Start { member, choice, point } in part.ends {
            let points = &part.points[std::mem::replace(&mut first_point, point as usize)..point as usize];
            let point = known.get(points).copied().unwrap_or(self.points.len() as u32);
            if point as usize == self.points.len() {
                known.insert(points.to_vec(), point);
                self.points.extend(points);
            }
            let end = Start { member: first.member + member, choice: first.choice + choice, point };
            for member in &self.members[self.starts[self.len()].member as usize..end.member as usize] {
                self.block_of[member.place as usize] = self.starts.len() as u32 - 1;
            }
            self.starts.push(end);
        }
    }
}

impl Part {
    /// `order` has the node and the place of each action, sorted.
    fn of(problem: &Problem<'_>, (boxed, levels): (&BoxTable, &Levels), slack: &[f64], order: &[(u32, u32)]) -> Self {
        let (constraints, mut part) = (&problem.constraints, Self::default());
        let (mut items, mut members, mut points, mut ranks) = (vec![], vec![], vec![], vec![]);
        for own in order.chunk_by(|a, b| a.0 == b.0 && a.0 != ALONE) {
            items.clear();
            items.extend(own.iter().map(|&(_, place)| constraints.item(boxed.open[place as usize] as usize)));
            members.clear();
            members.extend(own.iter().zip(&items).map(|(&(_, place), item)| Member { place, class: item.class }));
            let block = Block { members: &members, points: &[], boxed, levels };
            let level = |member: usize, point: usize| {
                (point < block.slots(members[member]).len()).then(|| block.rise(members[member], point as u16)[1])
            };
            points.clear();
            if own.len() > 1
                && constraints.choices(&items, level, &slack[constraints.rows_of_node(items[0])], &mut points)
            {
                ranks.clear();
                ranks.extend(points.chunks(own.len()).map(|choice| block.chance(choice)).zip(0..));
                ranks.sort_by(|a, b| a.0.total_cmp(&b.0));
                let choices =
                    ranks.iter().flat_map(|&(_, choice): &(f32, usize)| &points[choice * own.len()..][..own.len()]);
                part.push(&members, choices.copied());
            } else {
                members.iter().for_each(|&member| part.push(&[member], 1..block.slots(member).len() as u16));
            }
        }
        part
    }

    fn push(&mut self, members: &[Member], points: impl Iterator<Item = u16>) {
        let start = self.ends.last().copied().unwrap_or_default();
        self.members.extend(members);
        self.points.extend(points);
        let (member, point) = (self.members.len() as u32, self.points.len() as u32);
        self.ends.push(Start { member, choice: start.choice + (point - start.point) / members.len() as u32, point });
    }
}
