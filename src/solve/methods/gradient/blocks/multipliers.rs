//! The multipliers at which a step of the blocks keeps to the shared limits.
//!
//! A trial step at the last multipliers says how much of each limit it would use. A sample of its shares says how that
//! changes with them.

use super::step::{Batch, Motion, Prices};
use super::{Block, BlockIterate, Member, Share};
use crate::backend::cpu::math::smaller;
use crate::campaign::constraints::{Constraints, Projection};
use crate::solve::problem::Problem;
use crate::solve::relaxation::table::BoxTable;
use rayon::prelude::*;
use std::ops::Range;

/// The sample has about this many of each row's shares that can move, of those near their ends and of the others.
const SAMPLED: u32 = 256;

/// A share within this of 0 to 1 is near its ends.
const NEAR: f32 = 0.15;

/// The trial is made again, up to so many times, while the worth of all limits changes by more than this part.
const MOST_TRIALS: usize = 6;
const FAR: f64 = 0.25;

/// For each plan: something of the shares near their ends, and of the others.
pub(super) type ByKind = [[u32; 2]; 2];

/// What a trial step does in one plan. The lists are by row.
struct Trial {
    used: Vec<f64>,
    movable: Vec<[u32; 2]>,
    projection: Projection,
}

impl BlockIterate {
    /// Moves the multipliers, and returns those of the last trial.
    pub(super) fn find_multipliers(
        &mut self,
        problem: &Problem<'_>,
        boxed: &BoxTable,
        batch: &mut Batch<'_>,
    ) -> [Vec<f64>; 2] {
        let (limits, mut last) = (problem.constraints.limits(), self.multipliers.clone());
        for _ in 0..if limits.is_empty() { 0 } else { MOST_TRIALS } {
            last.clone_from(&self.multipliers);
            batch.prices = Prices::of(problem, &last, &last);
            self.project(problem, boxed, batch);
            let worth = |multipliers: &Vec<f64>| -> f64 {
                let rows = limits.iter().zip(multipliers).zip(&self.blocks.slack);
                rows.map(|((limit, &multiplier), slack)| limit.weight(multiplier) * slack).sum()
            };
            let is_near = |(last, next): (f64, f64)| (next - last).abs() <= FAR * last.max(next);
            if last.iter().map(worth).zip(self.multipliers.iter().map(worth)).all(is_near) {
                break;
            }
        }
        last
    }

    fn project(&mut self, problem: &Problem<'_>, boxed: &BoxTable, batch: &Batch<'_>) {
        let (constraints, rows) = (&problem.constraints, self.blocks.slack.len());
        // One in so many shares of a class stands for them all, which its smallest row decides.
        let stride = |class| {
            let counts = constraints.shared_rows(class).map(|(row, _)| self.movable[row]);
            let fewer = |a: ByKind, b: ByKind| [0, 1].map(|plan| [0, 1].map(|kind| a[plan][kind].min(b[plan][kind])));
            counts.fold([[u32::MAX; 2]; 2], fewer).map(|counts| counts.map(|count| (count / SAMPLED).max(1)))
        };
        let strides: Vec<_> = (0..constraints.class_count() as u32).map(stride).collect();
        let trial = |blocks| self.try_step(problem, boxed, batch, (blocks, &strides));
        let (proposals, anchors): (Vec<_>, Vec<_>) =
            self.blocks.parts().into_par_iter().map(trial).map(Into::into).unzip();
        let solve = |(trials, multipliers): (Vec<Trial>, &mut Vec<f64>)| {
            let mut all = Trial::new(rows);
            for trial in trials {
                all.projection.append(trial.projection);
                all.used.iter_mut().zip(trial.used).for_each(|(all, used)| *all += used);
                all.movable
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(trial.movable.as_flattened())
                    .for_each(|(all, own)| *all += own);
            }
            all.projection.solve(constraints.limits(), &self.blocks.slack, all.used, multipliers);
            all.movable
        };
        let movable: Vec<_> = [proposals, anchors].into_par_iter().zip(&mut self.multipliers).map(solve).collect();
        self.movable = (0..rows).map(|row| [movable[0][row], movable[1][row]]).collect();
    }

    fn try_step(
        &self,
        problem: &Problem<'_>,
        boxed: &BoxTable,
        batch: &Batch<'_>,
        (blocks, strides): (Range<usize>, &[ByKind]),
    ) -> [Trial; 2] {
        let (constraints, money) = (&problem.constraints, BoxTable::mean_value(problem));
        let (mut motion, mut rows) = (Motion::default(), vec![]);
        let mut trials = [0, 1].map(|_| Trial::new(self.blocks.slack.len()));
        for number in blocks {
            let (block, shares) =
                (self.blocks.get(boxed, number), &self.shares[self.blocks.choices(number..number + 1)]);
            let is_hopeless = |&member: &Member| {
                block.slots(member).skip(1).all(|slot| {
                    let level = block.level(member, slot);
                    let [proposal, anchor, ..] = batch.prices.of_level(&level);
                    let markup = smaller(proposal, anchor) - level.cost;
                    batch.gains[slot] <= batch.coverage * (level.cost + (1.0 - Projection::MOST_FALL) * markup)
                })
            };
            let is_out = |own: &[Share; 2]| own.iter().all(|share| share.position <= 0.0);
            if shares.first().is_none_or(is_out) && block.members.iter().all(is_hopeless) {
                continue;
            }
            motion.find(block, shares, batch);
            let width = block.members.len();
            let choice = |end: usize| &block.points[end.saturating_sub(1) * width..end * width];
            let hash = (number as u32).wrapping_add(batch.step.number << 20).wrapping_mul(0x9E37_79B9);
            for (plan, trial) in trials.iter_mut().enumerate() {
                let mut start = 0;
                for pool in &motion.pools[plan] {
                    let (top, bottom) = (choice(pool.end), choice(std::mem::replace(&mut start, pool.end)));
                    let per_price = batch.coverage / pool.inertia;
                    let markup =
                        || block.levels(top).map(|own| batch.prices.of_level(&own)[plan] - own.cost).sum::<f32>();
                    // No multipliers within reach would let it be taken, nor any later one.
                    if pool.position <= 0.0 && pool.position + Projection::MOST_FALL * markup() * per_price <= 0.0 {
                        break;
                    }
                    usage_between(constraints, money, block, [bottom, top], &mut rows);
                    let kind = usize::from(!(-NEAR..=1.0 + NEAR).contains(&pool.position));
                    for &(row, usage) in &rows {
                        trial.used[row as usize] += f64::from(usage * pool.position.clamp(0.0, 1.0));
                        trial.movable[row as usize][kind] += 1;
                    }
                    let is_broad =
                        || problem.campaign.reach(block.action(block.members[0])).customers().nodes.len() > 1;
                    let strides = block.members.iter().map(|own| strides[own.class as usize][plan][kind]);
                    let stride = if width == 1 && is_broad() { 1 } else { strides.fold(u32::MAX, u32::min) };
                    if (u64::from(hash) * u64::from(stride)) >> 32 == 0 {
                        trial.projection.push(pool.position, per_price / money as f32, stride as f32, &rows);
                    }
                }
            }
        }
        trials
    }
}

impl Trial {
    fn new(rows: usize) -> Self {
        Self { used: vec![0.0; rows], movable: vec![[0; 2]; rows], projection: Projection::default() }
    }
}

/// Replaces `rows` by what a block uses of each by going from one choice to another. An empty one is the floor.
#[inline(always)]
fn usage_between(
    constraints: &Constraints<'_>,
    money: f64,
    block: Block<'_>,
    choices: [&[u16]; 2],
    rows: &mut Vec<(u32, f32)>,
) {
    rows.clear();
    for (choice, sign) in choices.into_iter().zip([-1.0, 1.0]) {
        for level in block.levels(choice) {
            let [cost, units, funded] = level.usage.map(f64::from);
            for (row, limit) in constraints.shared_rows(level.class) {
                let usage = (sign * limit.usage(cost * money, units, funded)) as f32;
                match rows.iter_mut().find(|known| known.0 == row as u32) {
                    Some(known) => known.1 += usage,
                    None => rows.push((row as u32, usage)),
                }
            }
        }
    }
}
