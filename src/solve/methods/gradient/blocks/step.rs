//! One projected, RMSProp-style step of every block along the sums of a mini-batch.
//!
//! A choice's share moves by its slope over the root of its past slopes' squares, as in the kernel. The slope is the gain
//! less the priced cost of going there from the choice before. Pooling adjacent violators then keeps the shares in order,
//! and skips the choices that lie under the concave envelope.

use super::{ANCHOR, Block, BlockIterate, Member, PROPOSAL, Share};
use crate::backend::ascent::{BOLDNESS, MOMENT_WEIGHT, OVERRUN, STRENGTH_WEIGHT, Step};
use crate::campaign::constraints::{Constraints, Limit, Projection};
use crate::solve::problem::Problem;
use crate::solve::relaxation::table::BoxTable;
use rayon::prelude::*;
use std::ops::Range;

/// The multipliers are found on a sample of the shares that can move: this part of the blocks, and at least so many of
/// each class.
const SAMPLED_PART: usize = 64;
const LEAST_SAMPLED: u32 = 96;

/// A share within this of 0 to 1 is near its ends.
const NEAR: f32 = 0.15;

/// The search is made again, up to so many times, while it moves a priced cost by more than this factor.
const MOST_SEARCHES: usize = 6;
const FAR_FACTOR: f64 = 1.3;

/// Where two choices are nearly the same, a slope is relative to at least this part of their priced cost.
const LEAST_DIFFERENCE: f32 = 0.05;

/// By class: what the multipliers charge for cost, units and being funded. Money is in a node's mean value.
pub(super) struct Prices(Vec<[f32; 3]>);

impl Prices {
    pub(super) fn of(problem: &Problem<'_>, multipliers: &[f64]) -> Self {
        let money = BoxTable::mean_value(problem);
        let of_class = |class| {
            let price = Constraints::price(problem.constraints.shared_rows(class), multipliers);
            [price.per_cost, price.per_unit / money, price.per_funded / money].map(|own| own as f32)
        };
        Self((0..problem.constraints.class_count() as u32).map(of_class).collect())
    }

    #[inline(always)]
    fn of_level(&self, level: &Level) -> f32 {
        let price = self.0[level.class as usize];
        level.cost + price[0] * level.usage[0] + price[1] * level.usage[1] + price[2] * level.usage[2]
    }

    pub(super) fn of_choice(&self, block: Block<'_>, choice: &[u16]) -> f32 {
        block.levels(choice).map(|level| self.of_level(&level)).sum()
    }
}

/// A member at a breakpoint above its floor.
struct Level {
    slot: usize,
    class: u32,
    cost: f32,
    /// What limits count of it: money, units, and whether it is funded anew.
    usage: [f32; 3],
}

impl Block<'_> {
    #[inline(always)]
    fn levels(self, choice: &[u16]) -> impl Iterator<Item = Level> {
        self.members.iter().zip(choice).filter(|pair| *pair.1 > 0).map(move |(&member, &point)| {
            let (row, [floor, units]) = (self.boxed.table.actions[member.place as usize], self.rise(member, point));
            let (slot, units) = (row.first_slot as usize + usize::from(point), (units - floor) as f32);
            let [cost, spend] = self.levels.amounts.get(slot).copied().unwrap_or([row.unit_cost * units; 2]);
            Level { slot, class: member.class, cost, usage: [spend, units, if floor == 0 { 1.0 } else { 0.0 }] }
        })
    }

    /// The sets that the proposal would gain from a certain seed here, were the block at its floor.
    ///
    /// The kernel has summed the gain of the increment that each member stands on, with the others where they stand.
    #[inline(always)]
    fn sets_at_stake(self, shares: &[[Share; 2]], gains: &[f32]) -> f32 {
        let gain: f32 = self.members.iter().map(|&member| gains[self.slots(member).start]).sum();
        if gain == 0.0 {
            return 0.0;
        }
        let (mut miss, mut share, mut most) = (1.0, 0.0, 0.0f32);
        for (number, &member) in self.members.iter().enumerate() {
            let (chances, position) = (&self.levels.chances[self.slots(member)], self.proposed(shares, number));
            let below = (position as usize).min(chances.len() - 2);
            let rise = chances[below + 1] - chances[below];
            let own_miss = 1.0 - chances[below] - (position - below as f32) * rise;
            (miss, share, most) = (miss * own_miss, share * own_miss + miss * rise, most.max(chances[1]));
        }
        if share > 1e-4 * most { gain / share } else { 0.0 }
    }
}

/// Neighbouring choices that move as one, up to `end`.
#[derive(Clone, Copy)]
struct Pool {
    end: usize,
    position: f32,
    inertia: f32,
}

/// What a block does in a step.
#[derive(Default)]
struct Motion {
    /// For each plan.
    pools: [Vec<Pool>; 2],
    /// By choice.
    second_moments: Vec<[f32; 2]>,
}

/// What all blocks have in common in a step.
struct Batch<'a> {
    step: &'a Step,
    gains: &'a [f32],
    /// The sets that earn one mean value.
    coverage: f32,
    /// For each plan. They set the size of its moves, so that these are linear in the next prices.
    last_prices: [Prices; 2],
}

impl Motion {
    #[inline(always)]
    fn find(&mut self, block: Block<'_>, shares: &[[Share; 2]], batch: &Batch<'_>, prices: &[Prices; 2]) {
        let (step, at_stake) = (batch.step, block.sets_at_stake(shares, batch.gains));
        self.pools.iter_mut().for_each(Vec::clear);
        self.second_moments.clear();
        let (mut chance_below, mut below) = (0.0, [[0.0; 2]; 2]);
        for (number, (choice, shares)) in block.choices().zip(shares).enumerate() {
            // For each plan: the choice's gain, and its cost at the last prices and at these.
            let (mut chance, mut gain, mut costs) = (0.0, 0.0, [[0.0; 2]; 2]);
            for level in block.levels(choice) {
                chance += (1.0 - chance) * block.levels.chances[level.slot];
                gain += batch.gains[level.slot];
                for plan in [PROPOSAL, ANCHOR] {
                    costs[plan][0] += batch.coverage * batch.last_prices[plan].of_level(&level);
                    costs[plan][1] += batch.coverage * prices[plan].of_level(&level);
                }
            }
            let strength = chance - std::mem::replace(&mut chance_below, chance);
            let step_sizes =
                [step.step_sizes[PROPOSAL] * (1.0 + BOLDNESS * strength * strength), step.step_sizes[ANCHOR]];
            let mut second_moments = [0.0; 2];
            for (plan, gain) in [at_stake * chance, gain].into_iter().enumerate() {
                let profits = costs[plan].map(|cost| gain - cost);
                let [last_slope, slope] = [0, 1].map(|at| profits[at] - below[plan][at]);
                let (past, least) =
                    (shares[plan].second_moment * step.retention[plan], LEAST_DIFFERENCE * costs[plan][0]);
                let scale = (costs[plan][0] * strength / chance).max(least);
                let square = MOMENT_WEIGHT * (past + last_slope * last_slope)
                    + scale * scale
                    + STRENGTH_WEIGHT * strength * strength;
                let inertia = square.max(1e-30).sqrt() / step_sizes[plan];
                (second_moments[plan], below[plan]) = (past + slope * slope, profits);
                let mut pool = Pool { end: number + 1, position: shares[plan].position + slope / inertia, inertia };
                while let Some(before) = self.pools[plan].pop_if(|before| before.position < pool.position) {
                    pool.inertia += before.inertia;
                    pool.position += (before.position - pool.position) * before.inertia / pool.inertia;
                }
                self.pools[plan].push(pool);
            }
            self.second_moments.push(second_moments);
        }
    }
}

/// What a step at the last multipliers would do to the limits, for one plan.
struct Survey {
    /// By class: the money, units and funded actions that it would use, and its shares that can move.
    usage: Vec<[f64; 3]>,
    movable: Vec<[u32; 2]>,
    projection: Projection,
}

impl BlockIterate {
    /// Moves both plans along `gains`, which are by slot and in sets, at the multipliers that keep them within the limits.
    pub(in super::super) fn step(&mut self, problem: &Problem<'_>, boxed: &BoxTable, step: &Step, gains: &[f32]) {
        let (limits, coverage) = (problem.constraints.limits(), step.sets as f32 / boxed.table.node_count() as f32);
        let prices = |own: &Self| own.multipliers.each_ref().map(|multipliers| Prices::of(problem, multipliers));
        let mut batch = Batch { step, gains, coverage, last_prices: prices(self) };
        for search in 0..if limits.is_empty() { 0 } else { MOST_SEARCHES } {
            if search > 0 {
                batch.last_prices = prices(self);
            }
            let last = self.multipliers.clone();
            self.find_multipliers(problem, boxed, &batch);
            let pairs = last.iter().zip(&self.multipliers).flat_map(|(last, next)| limits.iter().zip(last).zip(next));
            let is_near = |((limit, &last), next): ((&Limit, &f64), &f64)| {
                (limit.scaled_multiplier(last, 1.0 / FAR_FACTOR)..=limit.scaled_multiplier(last, FAR_FACTOR))
                    .contains(next)
            };
            // Among many limits some small one always moves far.
            if 8 * pairs.filter(|&pair| !is_near(pair)).count() <= limits.len().min(8 * limits.len().isqrt()) {
                break;
            }
        }
        let (prices, blocks, ends) = (prices(self), &self.blocks, [[-OVERRUN, 1.0 + OVERRUN], [0.0, step.ceiling()]]);
        blocks.for_each(&mut self.shares, |motion: &mut Motion, block, shares| {
            motion.find(blocks.get(boxed, block), shares, &batch, &prices);
            for (plan, [least, most]) in ends.into_iter().enumerate() {
                let mut pools = &motion.pools[plan][..];
                for (choice, (shares, second_moments)) in shares.iter_mut().zip(&motion.second_moments).enumerate() {
                    pools = &pools[usize::from(choice == pools[0].end)..];
                    let position = pools[0].position.max(least).min(most);
                    shares[plan] = Share { position, second_moment: second_moments[plan] };
                }
            }
        });
    }

    fn find_multipliers(&mut self, problem: &Problem<'_>, boxed: &BoxTable, batch: &Batch<'_>) {
        let (constraints, money) = (&problem.constraints, BoxTable::mean_value(problem));
        let classes = self.movable.iter().filter(|counts| counts.as_flattened().iter().any(|&count| count > 0)).count();
        let quota = LEAST_SAMPLED.max((self.blocks.len() / SAMPLED_PART / classes.max(1)) as u32);
        let strides: Vec<_> =
            self.movable.iter().map(|own| own.map(|own| own.map(|count| (count / quota).max(1)))).collect();
        let survey = |blocks| self.survey(problem, boxed, batch, (blocks, &strides));
        let parts: Vec<_> = self.blocks.parts().into_par_iter().map(survey).collect();
        let (mut used, mut projections) =
            ([0, 1].map(|_| vec![0.0; self.blocks.slack.len()]), <[Projection; 2]>::default());
        self.movable.fill([[0; 2]; 2]);
        for (plan, survey) in parts.into_iter().flat_map(|part| part.into_iter().enumerate()) {
            projections[plan].append(survey.projection);
            for (class, ([cost, units, funded], counts)) in survey.usage.into_iter().zip(survey.movable).enumerate() {
                self.movable[class][plan] = [0, 1].map(|kind| self.movable[class][plan][kind] + counts[kind]);
                for (row, limit) in constraints.shared_rows(class as u32).filter(|_| units != 0.0) {
                    used[plan][row] += limit.usage(cost * money, units, funded);
                }
            }
        }
        for ((projection, used), multipliers) in projections.into_iter().zip(used).zip(&mut self.multipliers) {
            projection.solve(constraints.limits(), &self.blocks.slack, used, multipliers);
        }
    }

    /// `strides` are as [`Self::movable`]: one in so many shares stands for them all.
    fn survey(
        &self,
        problem: &Problem<'_>,
        boxed: &BoxTable,
        batch: &Batch<'_>,
        (blocks, strides): (Range<usize>, &[[[u32; 2]; 2]]),
    ) -> [Survey; 2] {
        let (constraints, money) = (&problem.constraints, BoxTable::mean_value(problem));
        let (mut motion, mut rows, classes) = (Motion::default(), Vec::<(u32, f32)>::new(), strides.len());
        let mut surveys = [0, 1].map(|_| Survey {
            usage: vec![[0.0; 3]; classes],
            movable: vec![[0; 2]; classes],
            projection: Projection::default(),
        });
        for number in blocks {
            let (block, shares) =
                (self.blocks.get(boxed, number), &self.shares[self.blocks.choices(number..number + 1)]);
            let is_unseen = |&member: &Member| batch.gains[block.slots(member).end - 1] == 0.0;
            let is_out = |own: &[Share; 2]| own.iter().all(|share| share.position <= 0.0);
            if shares.first().is_none_or(is_out) && block.members.iter().all(is_unseen) {
                continue;
            }
            motion.find(block, shares, batch, &batch.last_prices);
            let (class, width) = (block.members[0].class as usize, block.members.len());
            let choice = |end: usize| &block.points[end.saturating_sub(1) * width..end * width];
            for (plan, survey) in surveys.iter_mut().enumerate() {
                let (pools, mut start) = (&motion.pools[plan], 0);
                for (place, pool) in pools.iter().enumerate() {
                    let (top, bottom) = (choice(pool.end), choice(std::mem::replace(&mut start, pool.end)));
                    let next = pools.get(place + 1).map_or(0.0, |next| next.position.clamp(0.0, 1.0));
                    let share = pool.position.clamp(0.0, 1.0) - next;
                    let mut markup = 0.0;
                    for level in block.levels(top) {
                        let sums = &mut survey.usage[level.class as usize];
                        *sums = [0, 1, 2].map(|kind| sums[kind] + f64::from(share * level.usage[kind]));
                        markup += batch.last_prices[plan].of_level(&level) - level.cost;
                    }
                    // Not even at multipliers of 0 would it be taken, and no later one would.
                    if pool.position + markup * batch.coverage / pool.inertia <= 0.0 {
                        break;
                    }
                    let kind = usize::from(!(-NEAR..=1.0 + NEAR).contains(&pool.position));
                    survey.movable[class][kind] += 1;
                    let is_broad = width == 1
                        && problem.campaign.reach(block.action(block.members[0])).customers().nodes.len() > 1;
                    let stride = if is_broad { 1 } else { strides[class][plan][kind] };
                    let hash = (number as u32).wrapping_add(batch.step.number << 20).wrapping_mul(0x9E37_79B9);
                    if (u64::from(hash) * u64::from(stride)) >> 32 != 0 {
                        continue;
                    }
                    rows.clear();
                    for (level, sign) in
                        block.levels(top).map(|own| (own, 1.0)).chain(block.levels(bottom).map(|own| (own, -1.0)))
                    {
                        let [cost, units, funded] = level.usage.map(f64::from);
                        for (row, limit) in constraints.shared_rows(level.class) {
                            let usage = (sign * limit.usage(cost * money, units, funded)) as f32;
                            match rows.iter_mut().find(|known| known.0 == row as u32) {
                                Some(known) => known.1 += usage,
                                None => rows.push((row as u32, usage)),
                            }
                        }
                    }
                    survey.projection.push(
                        pool.position,
                        batch.coverage / pool.inertia / money as f32,
                        stride as f32,
                        &rows,
                    );
                }
            }
        }
        surveys
    }
}
