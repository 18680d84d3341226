//! Randomized double greedy on a lattice: the paper's Algorithm 1.

use super::{Bounds, Objective, Point, Query, ask};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Moves the two corners of a box towards each other, one unit at a time, until they meet (Algorithm 1).
///
/// In expectation over `seed`, the plan is worth at least half the box's optimum plus a quarter of
/// the sum of its corners (Lemma 7).
pub fn double_greedy<O: Objective>(objective: &mut O, bounds: &Bounds, seed: u64) -> Result<Vec<u32>, O::Error> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
    with_coin(objective, bounds, |chance| generator.random::<f64>() < chance)
}

/// `coin(p)` is true with chance p.
pub(super) fn with_coin<O: Objective>(
    objective: &mut O,
    bounds: &Bounds,
    mut coin: impl FnMut(f64) -> bool,
) -> Result<Vec<u32>, O::Error> {
    let (mut low, mut high) = (Point::new(&bounds.low), Point::new(&bounds.high));
    let lookahead = objective.lookahead().clamp(1, 1 << 16) as u32;
    for action in 0..low.len() {
        let (mut from, mut to) = (low[action], high[action]);
        // The other actions stand still meanwhile, so gains asked ahead stay exact.
        let (mut rising, mut falling) = (vec![], vec![]);
        while from < to {
            let ahead = |known: &Vec<f64>| if known.is_empty() { lookahead.min(to - from) } else { 0 };
            let (rises, falls) = (ahead(&rising), ahead(&falling));
            let queries: Vec<_> = ((from..from + rises).rev().map(|units| Query { base: &low, action, units }))
                .chain((to - falls..to).map(|units| Query { base: &high, action, units }))
                .collect();
            let gains = ask(objective, &queries)?;
            rising.extend(&gains[..rises as usize]);
            falling.extend(&gains[rises as usize..]);
            let (add, remove) = (rising[rising.len() - 1].max(0.0), (-falling[falling.len() - 1]).max(0.0));
            if coin(if remove == 0.0 { 1.0 } else { add / (add + remove) }) {
                from += 1;
                rising.pop();
            } else {
                to -= 1;
                falling.pop();
            }
        }
        low.set(action, from);
        high.set(action, to);
    }
    Ok(low.to_vec())
}
