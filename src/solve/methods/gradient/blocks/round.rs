//! From shares of choices to a feasible plan near them.

use super::{Block, BlockIterate};
use crate::campaign::constraints::{CHUNK, Constraints, Room};
use crate::solve::problem::Problem;
use crate::solve::relaxation::table::BoxTable;
use rayon::prelude::*;

/// A move of a block to one of its choices, with the share that the fractional plan gives to that or a later one.
#[derive(Clone, Copy)]
struct Move {
    share: f32,
    block: u32,
    choice: u32,
}

impl BlockIterate {
    /// The moves of a `plan` are made in the order of their shares, as far as they fit. Those under ½ are made only if a
    /// limit binds, since slack that is left over earns nothing.
    pub(in super::super) fn round(&self, problem: &Problem<'_>, boxed: &BoxTable, plan: usize) -> Vec<u32> {
        let (constraints, multipliers) = (&problem.constraints, &self.multipliers[plan]);
        let rows = |block: Block<'_>| {
            block.members.iter().flat_map(|own| constraints.shared_rows(own.class)).collect::<Vec<_>>()
        };
        let moves_of = |moves: &mut Vec<Move>, number: usize| {
            let (block, shares) =
                (self.blocks.get(boxed, number), &self.shares[self.blocks.choices(number..number + 1)]);
            if shares.first().is_none_or(|first| first[plan].position <= 0.0) {
                return;
            }
            let rows = rows(block);
            let least = if rows.iter().any(|&(row, _)| multipliers[row] > 0.0) { 0.0 } else { 0.5 };
            let mut push = |share, choice: usize| {
                moves.extend((share > least).then_some(Move { share, block: number as u32, choice: choice as u32 }));
            };
            let is_charged =
                constraints.has_tariff() || rows.iter().any(|&(row, limit)| multipliers[row] * limit.per_funded > 0.0);
            if let ([member], false) = (block.members, is_charged) {
                // Gains diminish, so a level between those of a mixture earns more than they do on average.
                let units = |point: usize| block.rise(*member, point as u16)[1] as f32;
                let mixed =
                    block.mixture(shares, plan).map(|(points, share)| share * (units(points[0].into()) - units(0)));
                let mean = units(0) + mixed.sum::<f32>();
                for (choice, own) in shares.iter().enumerate() {
                    let share = (mean - units(choice)) / (units(choice + 1) - units(choice));
                    push(if share >= 1.0 { own[plan].position.max(1.0) } else { share }, choice);
                }
            } else {
                let taken = block.mixture(shares, plan).enumerate().filter(|(_, (_, share))| *share > 0.0);
                taken.for_each(|(choice, _)| push(shares[choice][plan].position, choice));
            }
        };
        let add = |mut moves, number| {
            moves_of(&mut moves, number);
            moves
        };
        let mut moves: Vec<_> =
            (0..self.blocks.len()).into_par_iter().with_min_len(CHUNK).fold(Vec::new, add).flatten_iter().collect();
        moves.par_sort_by(|a, b| b.share.total_cmp(&a.share));
        let (mut plan, mut room) = (boxed.bounds.low().to_vec(), Room::new(&constraints.slack(boxed.bounds.low())));
        for Move { block, choice, .. } in moves {
            let block = self.blocks.get(boxed, block as usize);
            let choice = &block.points[choice as usize * block.members.len()..];
            try_choice(constraints, block, choice, &mut room, &mut plan);
        }
        plan
    }
}

/// Gives a block the units of a choice, if they fit.
fn try_choice(constraints: &Constraints<'_>, block: Block<'_>, choice: &[u16], room: &mut Room, plan: &mut [u32]) {
    let changes = || {
        let members = block.members.iter().zip(choice);
        members.map(|(&member, &point)| (constraints.item(block.action(member)), block.rise(member, point)[1]))
    };
    changes().for_each(|(item, units)| room.take(constraints, item, [plan[item.action()], units]));
    match changes().all(|(item, units)| units <= plan[item.action()] || room.holds(constraints, item)) {
        true => changes().for_each(|(item, units)| plan[item.action()] = units),
        false => changes().for_each(|(item, units)| room.take(constraints, item, [units, plan[item.action()]])),
    }
}
