//! Moves every action along the sums of a lap. `shaders/steps.wgsl` is the twin.
//!
//! A position moves by its slope, which is gain less cost, over the root of its past slopes' squares. An action whose
//! sums run above its cost is thus funded more, which lowers its later sums.

use super::{CHUNK, LapSums, sum_over_chunks};
use crate::backend::cpu::math::{larger, smaller};
use crate::backend::laps::{
    BOLDNESS, Lap, LapState, LapTable, NOISE_WEIGHT, OVERRUN, PRICE_FACTORS, PRICES, STRENGTH_WEIGHT, SUM_SCALE, pool,
};
use crate::simd;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

const PROPOSAL: usize = 0;
const ANCHOR: usize = 1;

/// The units between two neighbouring knots, as one lap saw them. All amounts are in sets.
#[derive(Clone, Copy)]
struct Rung {
    gain: f32,
    cost: f32,
    /// About the most that one set adds to the gain.
    strength: f32,
    /// The part of the past noise that still counts.
    noise: f32,
}

impl Rung {
    /// The slope at a price of 1 ÷ `per_price`, and the noise with it.
    #[inline(always)]
    fn slope(self, per_price: f32) -> (f32, f32) {
        let slope = self.gain * per_price - self.cost;
        (slope, self.noise + slope * slope)
    }

    /// What a slope is divided by.
    #[inline(always)]
    fn inertia(self, per_price: f32, noise: f32) -> f32 {
        let strength = self.strength * per_price;
        (NOISE_WEIGHT * noise + self.cost * self.cost + STRENGTH_WEIGHT * strength * strength + f32::MIN_POSITIVE)
            .sqrt()
    }

    /// The move for a step size of 1.
    #[inline(always)]
    fn shift(self, per_price: f32) -> f32 {
        let (slope, noise) = self.slope(per_price);
        slope / self.inertia(per_price, noise)
    }

    /// The size of the proposal's step.
    #[inline(always)]
    fn stride(self, lap: &Lap) -> f32 {
        lap.step_sizes[PROPOSAL] * (1.0 + BOLDNESS * self.strength * self.strength)
    }
}

/// One action in one lap. The lists are its slots'.
struct Action<'a> {
    knots: &'a [u32],
    gains: &'a [f32],
    /// The cost of a unit, in sets of this lap.
    unit_cost: f32,
    strength: f32,
    retention: [f32; 2],
}

impl<'a> Action<'a> {
    #[inline(always)]
    fn new(table: &'a LapTable, action: usize, lap: &Lap, gains: &'a [f32]) -> Self {
        let row = table.actions[action];
        let unit_cost = row.unit_cost * (lap.sets as f32 / table.node_count() as f32);
        Self {
            knots: &table.knots[table.slots(action)],
            gains,
            unit_cost,
            strength: row.strength,
            retention: lap.retention,
        }
    }

    /// The units up to `knot` from the one before.
    #[inline(always)]
    fn width(&self, knot: usize) -> f32 {
        (self.knots[knot] - self.knots[knot - 1]) as f32
    }

    #[inline(always)]
    fn rung(&self, knot: usize, gain: f32, noise: f32) -> Rung {
        let width = self.width(knot);
        Rung { gain, cost: self.unit_cost * width, strength: smaller(self.strength * width, 1.0), noise }
    }

    #[inline(always)]
    fn anchor_rung(&self, knot: usize, noise: &[f32]) -> Rung {
        let gain = self.gains[knot] - if knot > 1 { self.gains[knot - 1] } else { 0.0 };
        self.rung(knot, gain, noise[knot] * self.retention[ANCHOR])
    }

    /// The rung that the proposal stands on, which is the one whose gain was summed.
    #[inline(always)]
    fn proposal_rung(&self, position: f32, noise: &[f32]) -> Rung {
        let knot = (position as usize + 1).min(self.knots.len() - 1);
        self.rung(knot, self.gains[0], noise[0] * self.retention[PROPOSAL])
    }

    /// Adds what the proposal and the anchor would spend after a step at each price.
    #[inline(always)]
    fn add_spending(
        &self,
        positions: &[f32],
        noise: &[f32],
        lap: &Lap,
        per_prices: &[[f32; PRICES]; 2],
        spent: &mut [[f32; PRICES]; 2],
    ) {
        let rung = self.proposal_rung(positions[0], noise);
        let stays_out = |rung: Rung, position, plan: usize| position <= 0.0 && rung.slope(per_prices[plan][0]).0 <= 0.0;
        let proposes = !stays_out(rung, positions[0], PROPOSAL);
        let mut proposed = [0.0; PRICES];
        if proposes {
            for (proposed, per_price) in proposed.iter_mut().zip(per_prices[PROPOSAL]) {
                *proposed = positions[0] + rung.stride(lap) * rung.shift(per_price);
            }
        }
        for (knot, &position) in positions.iter().enumerate().skip(1) {
            let rung = self.anchor_rung(knot, noise);
            let share = |position| smaller(larger(position, 0.0), 1.0);
            if proposes {
                for (spent, proposed) in spent[PROPOSAL].iter_mut().zip(proposed) {
                    *spent += rung.cost * share(proposed - (knot - 1) as f32);
                }
            }
            if !stays_out(rung, position, ANCHOR) {
                for (spent, per_price) in spent[ANCHOR].iter_mut().zip(per_prices[ANCHOR]) {
                    *spent += rung.cost * share(position + lap.step_sizes[ANCHOR] * rung.shift(per_price));
                }
            }
        }
    }

    #[inline(always)]
    fn step(&self, positions: &mut [f32], noise: &mut [f32], lap: &Lap, per_prices: [f32; 2], ceiling: f32) {
        let (knots, rung) = (self.knots.len() - 1, self.proposal_rung(positions[0], noise));
        let moved = positions[0] + rung.stride(lap) * rung.shift(per_prices[PROPOSAL]);
        positions[0] = smaller(larger(moved, -OVERRUN), knots as f32 + OVERRUN);
        noise[0] = rung.slope(per_prices[PROPOSAL]).1;
        let per_price = per_prices[ANCHOR];
        let mut in_order = true;
        for knot in 1..=knots {
            let rung = self.anchor_rung(knot, noise);
            positions[knot] += lap.step_sizes[ANCHOR] * rung.shift(per_price);
            noise[knot] = rung.slope(per_price).1;
            in_order &= knot == 1 || smaller(positions[knot], ceiling) <= larger(positions[knot - 1], 0.0);
        }
        if !in_order {
            pool(positions, |knot| self.anchor_rung(knot, noise).inertia(per_price, noise[knot]));
        }
        positions[1..].iter_mut().for_each(|position| *position = smaller(larger(*position, 0.0), ceiling));
    }
}

/// Takes the step, and moves the lap's sums to `sums`.
pub(super) fn take(table: &LapTable, state: &mut LapState, lap: &Lap, lap_sums: &LapSums, sums: &mut [u64]) {
    if let Some(budget) = table.budget {
        state.prices = prices_within(budget, table, state, lap, lap_sums);
    }
    let (per_prices, ceiling) = (state.prices.map(f32::recip), lap.ceiling());
    let (mut positions, mut noise, mut sums) = (&mut state.positions[..], &mut state.noise[..], sums);
    let chunks = (0..table.action_count()).step_by(CHUNK).map(|first| {
        let actions = first..table.action_count().min(first + CHUNK);
        let own = ..slots_of(table, &actions).len();
        Some((actions, positions.split_off_mut(own)?, noise.split_off_mut(own)?, sums.split_off_mut(own)?))
    });
    let chunks: Vec<_> = chunks.map(|chunk| chunk.expect("the lists are by slot")).collect();
    chunks.into_par_iter().for_each(|(actions, positions, noise, sums)| {
        let slots = slots_of(table, &actions);
        let mut added = vec![0; slots.len()];
        for copy in &lap_sums.copies {
            for (added, sum) in added.iter_mut().zip(&copy[slots.clone()]) {
                *added += sum.load(Relaxed);
                sum.store(0, Relaxed);
            }
        }
        simd::widest(
            #[inline(always)]
            || {
                sums.iter_mut().zip(&added).for_each(|(sum, added)| *sum += added);
                let gains: Vec<_> = added.iter().map(|&sum| in_sets(sum)).collect();
                for action in actions {
                    let own = table.slots(action).start - slots.start..table.slots(action).end - slots.start;
                    let action = Action::new(table, action, lap, &gains[own.clone()]);
                    action.step(&mut positions[own.clone()], &mut noise[own], lap, per_prices, ceiling);
                }
            },
        );
    });
}

/// The prices, of at least 1, at which the step spends just the budget.
fn prices_within(budget: f32, table: &LapTable, state: &LapState, lap: &Lap, lap_sums: &LapSums) -> [f32; 2] {
    let prices = state.prices.map(|price| PRICE_FACTORS.map(|factor| (price * factor).clamp(1.0, 1e30)));
    let per_prices = prices.map(|prices| prices.map(f32::recip));
    let spent: [f64; 2 * PRICES] = sum_over_chunks(table.action_count(), |actions| {
        let (slots, mut spent) = (slots_of(table, &actions), [[0.0; PRICES]; 2]);
        let gains: Vec<_> = slots.clone().map(|slot| in_sets(lap_sums.get(slot))).collect();
        simd::widest(
            #[inline(always)]
            || {
                for action in actions {
                    let own = table.slots(action);
                    let action =
                        Action::new(table, action, lap, &gains[own.start - slots.start..own.end - slots.start]);
                    action.add_spending(&state.positions[own.clone()], &state.noise[own], lap, &per_prices, &mut spent);
                }
            },
        );
        std::array::from_fn(|index| f64::from(spent.as_flattened()[index]))
    });
    let budget = f64::from(budget * (lap.sets as f32 / table.node_count() as f32));
    [PROPOSAL, ANCHOR].map(|plan| {
        let (prices, spent) = (prices[plan], &spent[plan * PRICES..][..PRICES]);
        match spent.iter().position(|&spent| spent <= budget) {
            Some(0) => prices[0],
            Some(fits) => {
                let share = (budget - spent[fits]) / (spent[fits - 1] - spent[fits]);
                prices[fits] + share as f32 * (prices[fits - 1] - prices[fits])
            }
            None => prices[PRICES - 1],
        }
    })
}

fn slots_of(table: &LapTable, actions: &Range<usize>) -> Range<usize> {
    table.actions[actions.start].first_slot as usize..table.actions[actions.end].first_slot as usize
}

#[inline(always)]
fn in_sets(sum: u64) -> f32 {
    sum as f32 / SUM_SCALE
}
