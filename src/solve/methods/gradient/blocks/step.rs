//! One projected, RMSProp-style step of every block along the sums of a mini-batch.
//!
//! A choice's share moves by its slope over the root of its past slopes' squares, as in the kernel. The slope is the gain
//! less the priced cost of going there from the choice before. Pooling adjacent violators then keeps the shares in order,
//! and skips the choices that lie under the concave envelope.

use super::{ANCHOR, Block, BlockIterate, Member, PROPOSAL, Share};
use crate::backend::ascent::{BOLDNESS, MOMENT_WEIGHT, OVERRUN, STRENGTH_WEIGHT, Step};
use crate::backend::cpu::math::{larger, smaller};
use crate::campaign::constraints::Constraints;
use crate::solve::problem::Problem;
use crate::solve::relaxation::table::BoxTable;

/// Where two choices are nearly the same, a slope is relative to at least this part of their priced cost.
const LEAST_DIFFERENCE: f32 = 0.05;

/// By class, for the proposal and the anchor at their last multipliers and then at their next: what those charge for
/// cost, for units and for being funded. Money is in a node's mean value.
pub(super) struct Prices(Vec<[[f32; 4]; 3]>);

impl Prices {
    pub(super) fn of(problem: &Problem<'_>, last: &[Vec<f64>; 2], next: &[Vec<f64>; 2]) -> Self {
        let money = BoxTable::mean_value(problem);
        let of_class = |class| {
            let prices = [&last[0], &last[1], &next[0], &next[1]]
                .map(|multipliers| Constraints::price(problem.constraints.shared_rows(class), multipliers));
            let kinds = prices.map(|price| [price.per_cost, price.per_unit / money, price.per_funded / money]);
            [0, 1, 2].map(|kind| kinds.map(|own| own[kind] as f32))
        };
        Self((0..problem.constraints.class_count() as u32).map(of_class).collect())
    }

    /// The four priced costs of a level.
    #[inline(always)]
    pub(super) fn of_level(&self, level: &Level) -> [f32; 4] {
        let ([per_cost, per_unit, per_funded], [spend, units, funded]) = (self.0[level.class as usize], level.usage);
        std::array::from_fn(|at| level.cost + per_cost[at] * spend + per_unit[at] * units + per_funded[at] * funded)
    }
}

/// A member at a breakpoint above its floor.
pub(super) struct Level {
    pub class: u32,
    pub cost: f32,
    /// What limits count of it: money, units, and whether it is funded anew.
    pub usage: [f32; 3],
}

impl Block<'_> {
    #[inline(always)]
    pub(super) fn level(self, member: Member, slot: usize) -> Level {
        let (table, floor) = (&self.boxed.table, self.boxed.bounds.low()[self.action(member)]);
        let units = table.breakpoints[slot] as f32;
        let linear = [table.actions[member.place as usize].unit_cost * units; 2];
        let [cost, spend] = self.levels.amounts.get(slot).copied().unwrap_or(linear);
        Level { class: member.class, cost, usage: [spend, units, if floor == 0 { 1.0 } else { 0.0 }] }
    }

    #[inline(always)]
    pub(super) fn levels(self, choice: &[u16]) -> impl Iterator<Item = Level> {
        let raised = self.members.iter().zip(choice).filter(|pair| *pair.1 > 0);
        raised.map(move |(&member, &point)| self.level(member, self.slots(member).start + usize::from(point)))
    }

    /// The sets that the proposal would gain from a certain seed here, were the block at its floor.
    ///
    /// The kernel has summed the gain of the increment that each member stands on, with the others at their `positions`.
    #[inline(always)]
    fn sets_at_stake(self, Batch { gains, positions, .. }: &Batch<'_>) -> f32 {
        let (mut gain, mut miss, mut share, mut most) = (0.0, 1.0, 0.0, 0.0);
        for &member in self.members {
            let slots = self.slots(member);
            let (position, chances) = (positions[slots.start], &self.levels.chances[slots.clone()]);
            let below = (position as usize).min(chances.len() - 2);
            let rise = chances[below + 1] - chances[below];
            let own_miss = 1.0 - chances[below] - (position - below as f32) * rise;
            (miss, share) = (miss * own_miss, share * own_miss + miss * rise);
            (gain, most) = (gain + gains[slots.start], larger(most, chances[1]));
        }
        if share > 1e-4 * most { gain / share } else { 0.0 }
    }
}

/// Neighbouring choices that move as one, up to `end`.
#[derive(Clone, Copy)]
pub(super) struct Pool {
    pub end: usize,
    pub position: f32,
    pub inertia: f32,
}

/// What a breakpoint adds to a choice: its seed chance, the anchor's gain, and four priced costs in sets.
#[derive(Clone, Copy)]
struct Part {
    chance: f32,
    gain: f32,
    costs: [f32; 4],
}

/// What a block does in a step.
#[derive(Default)]
pub(super) struct Motion {
    /// For each plan.
    pub pools: [Vec<Pool>; 2],
    /// By choice.
    second_moments: Vec<[f32; 2]>,
    /// Member by member, each breakpoint's part, and where each member's start.
    parts: Vec<Part>,
    firsts: Vec<usize>,
}

/// What all blocks have in common in a step. The lists are by slot.
pub(super) struct Batch<'a> {
    pub step: &'a Step,
    pub gains: &'a [f32],
    positions: &'a [f32],
    /// The sets that earn one mean value.
    pub coverage: f32,
    /// The last ones set the size of a move, so that this is linear in the next.
    pub prices: Prices,
}

impl Motion {
    #[inline(always)]
    pub(super) fn find(&mut self, block: Block<'_>, shares: &[[Share; 2]], batch: &Batch<'_>) {
        const NOTHING: Part = Part { chance: 0.0, gain: 0.0, costs: [0.0; 4] };
        let (step, at_stake) = (batch.step, block.sets_at_stake(batch));
        self.pools.iter_mut().for_each(Vec::clear);
        self.second_moments.clear();
        self.parts.clear();
        self.firsts.clear();
        for &member in block.members {
            self.firsts.push(self.parts.len());
            self.parts.push(NOTHING);
            for slot in block.slots(member).skip(1) {
                let costs = batch.prices.of_level(&block.level(member, slot)).map(|cost| batch.coverage * cost);
                self.parts.push(Part { chance: block.levels.chances[slot], gain: batch.gains[slot], costs });
            }
        }
        let (mut chance_below, mut below) = (0.0, [0.0; 4]);
        for (number, (choice, shares)) in block.choices().zip(shares).enumerate() {
            let (mut chance, mut gain, mut costs) = (0.0, 0.0, [0.0; 4]);
            for part in self.firsts.iter().zip(choice).map(|(first, &point)| &self.parts[first + usize::from(point)]) {
                (chance, gain) = (chance + (1.0 - chance) * part.chance, gain + part.gain);
                costs = std::array::from_fn(|at| costs[at] + part.costs[at]);
            }
            let (strength, gains) = (chance - std::mem::replace(&mut chance_below, chance), [at_stake * chance, gain]);
            let profits: [f32; 4] = std::array::from_fn(|at| gains[at % 2] - costs[at]);
            let slopes: [f32; 4] = std::array::from_fn(|at| profits[at] - below[at]);
            let (relative, stride) =
                (larger(strength / chance, LEAST_DIFFERENCE), 1.0 + BOLDNESS * strength * strength);
            let step_sizes = [step.step_sizes[PROPOSAL] * stride, step.step_sizes[ANCHOR]];
            let past = [PROPOSAL, ANCHOR].map(|plan| shares[plan].second_moment * step.retention[plan]);
            for plan in [PROPOSAL, ANCHOR] {
                let (moment, scale) = (past[plan] + slopes[plan] * slopes[plan], costs[plan] * relative);
                let square = MOMENT_WEIGHT * moment + scale * scale + STRENGTH_WEIGHT * strength * strength;
                let inertia = larger(square, 1e-30).sqrt() / step_sizes[plan];
                let mut pool =
                    Pool { end: number + 1, position: shares[plan].position + slopes[2 + plan] / inertia, inertia };
                while let Some(before) = self.pools[plan].pop_if(|before| before.position < pool.position) {
                    pool.inertia += before.inertia;
                    pool.position += (before.position - pool.position) * before.inertia / pool.inertia;
                }
                self.pools[plan].push(pool);
            }
            self.second_moments.push([PROPOSAL, ANCHOR].map(|plan| past[plan] + slopes[2 + plan] * slopes[2 + plan]));
            below = profits;
        }
    }
}

impl BlockIterate {
    /// Moves both plans along `gains`, which are in sets, at the multipliers that keep them within the limits. `positions`
    /// are those that it last [wrote](Self::write).
    pub(in super::super) fn step(
        &mut self,
        problem: &Problem<'_>,
        boxed: &BoxTable,
        step: &Step,
        [gains, positions]: [&[f32]; 2],
    ) {
        let (coverage, prices) = (step.sets as f32 / boxed.table.node_count() as f32, Prices(vec![]));
        let mut batch = Batch { step, gains, positions, coverage, prices };
        let last = self.find_multipliers(problem, boxed, &mut batch);
        batch.prices = Prices::of(problem, &last, &self.multipliers);
        let (blocks, ends) = (&self.blocks, [[-OVERRUN, 1.0 + OVERRUN], [0.0, step.ceiling()]]);
        blocks.for_each(&mut self.shares, |motion: &mut Motion, block, shares| {
            motion.find(blocks.get(boxed, block), shares, &batch);
            for (plan, [least, most]) in ends.into_iter().enumerate() {
                let mut pools = &motion.pools[plan][..];
                for (choice, (shares, second_moments)) in shares.iter_mut().zip(&motion.second_moments).enumerate() {
                    pools = &pools[usize::from(choice == pools[0].end)..];
                    let position = smaller(larger(pools[0].position, least), most);
                    shares[plan] = Share { position, second_moment: second_moments[plan] };
                }
            }
        });
    }
}
