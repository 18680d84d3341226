//! Finds the blocks of a box, and lists their choices.

use super::{Block, Blocks, Levels, Member, Start};
use crate::backend::worker::Context;
use crate::backend::{Halt, Stoppable};
use crate::campaign::constraints::CHUNK;
use crate::solve::problem::Problem;
use crate::solve::relaxation::table::BoxTable;
use rayon::prelude::*;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// In place of a node, for an action that has no row of a node's own.
const ALONE: u32 = u32::MAX;

/// The memory of a choice beside its points: the shares of both plans.
const CHOICE_BYTES: u64 = 16;

/// Some blocks, each with its end in both lists.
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
        let (bytes, room) = (AtomicU64::new(boxed.bytes), context.memory);
        let part = |order| {
            let part =
                BoxTable::fits(bytes.load(Relaxed), room).then(|| Part::of(problem, (boxed, &levels), slack, order))?;
            let end = part.ends[part.ends.len() - 1];
            bytes.fetch_add(CHOICE_BYTES * u64::from(end.choice) + 2 * u64::from(end.point), Relaxed);
            Some(part)
        };
        let parts = lists.into_par_iter().map(part).collect::<Option<Vec<_>>>();
        let points = |parts: &Vec<Part>| parts.iter().map(|part| part.points.len()).sum::<usize>();
        let Some(parts) = parts.filter(|parts| points(parts) < u32::MAX as usize) else {
            context.watch.notice("the ways to keep the limits on each node are too many for the memory");
            return Err(Halt::Memory);
        };
        drop(order);
        let (members, points) = (Vec::with_capacity(boxed.open.len()), Vec::with_capacity(points(&parts)));
        let (starts, block_of) = (vec![Start::default()], vec![0; boxed.open.len()]);
        let slack = slack[..constraints.limits().len()].to_vec();
        let mut blocks = Self { starts, members, points, block_of, levels, slack };
        parts.into_iter().for_each(|part| blocks.append(part));
        Ok(blocks)
    }

    fn append(&mut self, part: Part) {
        let first = self.starts[self.len()];
        self.members.extend(part.members);
        self.points.extend(part.points);
        for Start { member, choice, point } in part.ends {
            let end =
                Start { member: first.member + member, choice: first.choice + choice, point: first.point + point };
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
