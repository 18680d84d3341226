//! Gradient steps under many limits. The backend sums each mini-batch, and the host moves the plans.
//!
//! The actions that a node's own limits tie together are a *block*, and each other action is one by itself. A block's
//! *choices* are its feasible breakpoints, in the order of their seed chances. A fractional plan has, for each choice, the
//! share with which it takes that one or a later one. So a block is like one action whose levels have costs of their own,
//! and only the shared limits need multipliers.

mod build;
mod levels;
mod multipliers;
mod peaks;
mod round;
mod step;

use crate::campaign::constraints::CHUNK;
use crate::pages::pieces;
use crate::solve::problem::Problem;
use crate::solve::relaxation::table::BoxTable;
use levels::Levels;
use rayon::prelude::*;
use std::ops::Range;

pub(super) const PROPOSAL: usize = 0;
pub(super) const ANCHOR: usize = 1;

/// The open actions of a [`BoxTable`] in blocks.
pub(super) struct Blocks {
    /// One for each block, and one more for the ends.
    starts: Vec<Start>,
    members: Vec<Member>,
    /// Choice by choice, the breakpoint of each member. Blocks that have the same choices share them.
    points: Vec<u16>,
    /// By place.
    block_of: Vec<u32>,
    levels: Levels,
    /// What a fractional plan may use of the shared limits, above the floor.
    slack: Vec<f64>,
}

/// Where a block starts in the lists of members and choices, and where the points of the block before it do.
#[derive(Clone, Copy, Default)]
struct Start {
    member: u32,
    choice: u32,
    point: u32,
}

#[derive(Clone, Copy)]
struct Member {
    place: u32,
    class: u32,
}

/// One block.
#[derive(Clone, Copy)]
struct Block<'a> {
    members: &'a [Member],
    points: &'a [u16],
    boxed: &'a BoxTable,
    levels: &'a Levels,
}

/// Where the proposal and the anchor stand on blocks.
pub(super) struct BlockIterate {
    pub blocks: Blocks,
    /// By choice.
    shares: Vec<[Share; 2]>,
    pub multipliers: [Vec<f64>; 2],
    /// By row: the shares that the last step could have moved.
    movable: Vec<multipliers::ByKind>,
}

#[derive(Clone, Copy, Default)]
struct Share {
    /// It may lie outside 0 to 1, and then says how firmly it stands at that end.
    position: f32,
    /// The fading sum of the squares of past slopes, in sets.
    second_moment: f32,
}

impl Blocks {
    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    fn choices(&self, blocks: Range<usize>) -> Range<usize> {
        self.starts[blocks.start].choice as usize..self.starts[blocks.end].choice as usize
    }

    #[inline(always)]
    fn get<'a>(&'a self, boxed: &'a BoxTable, block: usize) -> Block<'a> {
        let [start, end] = [self.starts[block], self.starts[block + 1]];
        let members = &self.members[start.member as usize..end.member as usize];
        let points = &self.points[end.point as usize..][..(end.choice - start.choice) as usize * members.len()];
        Block { members, points, boxed, levels: &self.levels }
    }

    /// The blocks in parts for the threads. The cuts depend on no thread count.
    fn parts(&self) -> Vec<Range<usize>> {
        let size = self.len().div_ceil(64).max(1024);
        (0..self.len()).step_by(size).map(|first| first..self.len().min(first + size)).collect()
    }

    /// Calls `work(scratch, block, its shares)` for every block, on all threads.
    fn for_each<S: Default>(&self, shares: &mut [[Share; 2]], work: impl Fn(&mut S, usize, &mut [[Share; 2]]) + Sync) {
        let parts = self.parts();
        let lists = pieces(shares, parts.iter().map(|part| self.choices(part.clone()).len()));
        lists.into_par_iter().zip(parts).for_each(|((first, shares), part)| {
            let mut scratch = S::default();
            for block in part {
                let own = self.choices(block..block + 1);
                work(&mut scratch, block, &mut shares[own.start - first..own.end - first]);
            }
        });
    }
}

impl<'a> Block<'a> {
    /// Each with a breakpoint for every member. The floor is not among them.
    #[inline(always)]
    fn choices(self) -> std::slice::ChunksExact<'a, u16> {
        self.points.chunks_exact(self.members.len())
    }

    #[inline(always)]
    fn slots(self, member: Member) -> Range<usize> {
        self.boxed.table.slots(member.place as usize)
    }

    #[inline(always)]
    fn action(self, member: Member) -> usize {
        self.boxed.open[member.place as usize] as usize
    }

    /// A member's units at its floor, and at a breakpoint.
    #[inline(always)]
    fn rise(self, member: Member, point: u16) -> [u32; 2] {
        let floor = self.boxed.bounds.low()[self.action(member)];
        [floor, floor + self.boxed.table.breakpoints[self.slots(member).start + usize::from(point)]]
    }

    #[inline(always)]
    fn chance(self, choice: &[u16]) -> f32 {
        let own =
            |(&member, &point): (&Member, &u16)| self.levels.chances[self.slots(member).start + usize::from(point)];
        self.members.iter().zip(choice).map(own).fold(0.0, |sum, chance| sum + (1.0 - sum) * chance)
    }

    /// Each choice with the share of a plan that takes just it.
    #[inline(always)]
    fn mixture(self, shares: &'a [[Share; 2]], plan: usize) -> impl Iterator<Item = (&'a [u16], f32)> {
        let held = move |choice: usize| shares.get(choice).map_or(0.0, |own| own[plan].position.clamp(0.0, 1.0));
        self.choices().enumerate().map(move |(choice, points)| (points, held(choice) - held(choice + 1)))
    }

    /// The breakpoint of a member, by its number in the block, that the proposal has on average.
    #[inline(always)]
    fn proposed(self, shares: &[[Share; 2]], member: usize) -> f32 {
        self.mixture(shares, PROPOSAL).map(|(points, share)| share * f32::from(points[member])).sum()
    }
}

impl BlockIterate {
    /// At `plan`, as after steps that had so many `cycles` of roots, and in which every choice just paid.
    pub(super) fn at(
        problem: &Problem<'_>,
        (boxed, blocks): (&BoxTable, Blocks),
        (plan, multipliers): (&[u32], &[f64]),
        cycles: f32,
    ) -> Self {
        /// How far inside its side of the rounding a proposal starts.
        const HEAD_START: f32 = 0.05;
        let multipliers = [multipliers.to_vec(), multipliers.to_vec()];
        let prices = step::Prices::of(problem, &multipliers, &multipliers);
        Self::new(problem, blocks, multipliers, |blocks, number, shares| {
            let block = blocks.get(boxed, number);
            let is_within = |choice: &[u16]| {
                block
                    .members
                    .iter()
                    .zip(choice)
                    .all(|(&own, &point)| block.rise(own, point)[1] <= plan[block.action(own)])
            };
            let taken = block.choices().rposition(is_within).map_or(0, |choice| choice + 1);
            let mut below = [0.0; 2];
            for ((number, choice), shares) in block.choices().enumerate().zip(shares) {
                let own =
                    [block.chance(choice), block.levels(choice).map(|level| prices.of_level(&level)[PROPOSAL]).sum()];
                // The variance of a sum of gains is about their mean times the largest.
                let second_moment = cycles * (own[0] - below[0]) * (own[1] - below[1]).abs();
                let positions = if number < taken { [1.0 + HEAD_START, 1.0] } else { [-HEAD_START, 0.0] };
                (*shares, below) = (positions.map(|position| Share { position, second_moment }), own);
            }
        })
    }

    /// The state that is most like this one, which is on the table `outer` of a box that holds that of `boxed`.
    pub(super) fn within(&self, problem: &Problem<'_>, outer: &BoxTable, (boxed, blocks): (&BoxTable, Blocks)) -> Self {
        Self::new(problem, blocks, self.multipliers.clone(), |blocks, number, shares| {
            let block = blocks.get(boxed, number);
            let place = outer.open.partition_point(|&open| (open as usize) < block.action(block.members[0]));
            let old_number = self.blocks.block_of[place] as usize;
            let (old, old_shares) =
                (self.blocks.get(outer, old_number), &self.shares[self.blocks.choices(old_number..old_number + 1)]);
            let raised = |&member: &Member| {
                let action = old.action(member);
                levels::hazard(problem, action, [outer, boxed].map(|table| table.bounds.low()[action]))
            };
            let miss = (-old.members.iter().map(raised).sum::<f64>()).exp() as f32;
            let chances: Vec<_> = [0.0].into_iter().chain(old.choices().map(|choice| old.chance(choice))).collect();
            let mut below = 1.0 - miss;
            for (choice, shares) in block.choices().zip(shares).filter(|_| !old_shares.is_empty()) {
                let chance = 1.0 - miss * (1.0 - block.chance(choice));
                let twin = chances.partition_point(|&old| old < (below + chance) / 2.0).clamp(1, old_shares.len());
                let scale = ((chance - below) / (chances[twin] - chances[twin - 1])).min(4.0).powi(2);
                *shares = old_shares[twin - 1].map(|old| Share { second_moment: old.second_moment * scale, ..old });
                below = chance;
            }
        })
    }

    fn new(
        problem: &Problem<'_>,
        blocks: Blocks,
        multipliers: [Vec<f64>; 2],
        fill: impl Fn(&Blocks, usize, &mut [[Share; 2]]) + Sync,
    ) -> Self {
        let mut shares = vec![[Share::default(); 2]; blocks.choices(0..blocks.len()).len()];
        blocks.for_each(&mut shares, |(), block, shares| fill(&blocks, block, shares));
        let mut counts = vec![0; blocks.slack.len()];
        blocks
            .members
            .iter()
            .flat_map(|own| problem.constraints.shared_rows(own.class))
            .for_each(|(row, _)| counts[row] += 1);
        let movable = counts.into_iter().map(|count| [[count; 2]; 2]).collect();
        Self { blocks, shares, multipliers, movable }
    }

    /// About what a step costs, in members walked.
    pub(super) fn upkeep(&self) -> u64 {
        const PER_CHOICE: u64 = 4;
        PER_CHOICE * self.shares.len() as u64
    }

    /// Sends the proposal to where the anchor stands.
    pub(super) fn follow_anchor(&mut self) {
        self.shares.par_iter_mut().with_min_len(CHUNK).for_each(|shares| shares[PROPOSAL] = shares[ANCHOR]);
        self.multipliers[PROPOSAL] = self.multipliers[ANCHOR].clone();
    }

    /// Writes both plans as the positions by slot that the kernels read.
    pub(super) fn write(&self, boxed: &BoxTable, positions: &mut [f32]) {
        let (table, count) = (&boxed.table, boxed.open.len());
        let parts: Vec<_> = (0..count).step_by(CHUNK).map(|first| first..count.min(first + CHUNK)).collect();
        let lengths = parts.iter().map(|places| table.slots(places.end - 1).end - table.slots(places.start).start);
        pieces(positions, lengths).into_par_iter().zip(parts).for_each(|((first, positions), places)| {
            positions.fill(0.0);
            for place in places {
                let number = self.blocks.block_of[place] as usize;
                let shares = &self.shares[self.blocks.choices(number..number + 1)];
                let Some([proposal, anchor]) = shares.first().map(|own| own.map(|own| own.position)) else { continue };
                if proposal <= 0.0 && anchor <= 0.0 {
                    continue;
                }
                let (block, own) = (self.blocks.get(boxed, number), &mut positions[table.slots(place).start - first..]);
                let member = block.members.iter().take_while(|member| member.place as usize != place).count();
                own[0] = block.proposed(shares, member);
                for (points, share) in block.mixture(shares, ANCHOR) {
                    own[1..=usize::from(points[member])].iter_mut().for_each(|own| *own += share * anchor.max(1.0));
                }
            }
        });
    }
}
