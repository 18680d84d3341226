//! The paper's baselines, which only ever add units.

use super::{Bounds, Objective, Point, Query, ask};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// From the lower corner, adds the unit with the largest gain while one is positive.
///
/// Gains only fall, so an action is asked again only when its last gain tops the rest.
pub fn greedy<O: Objective>(objective: &mut O, bounds: &Bounds) -> Result<Vec<u32>, O::Error> {
    lazy_greedy(objective, bounds, |_, gain| gain, |_| true)
}

/// Greedy by `rank(action, gain)`, which must rise with the gain. An action is dropped for good once
/// `accept` refuses its next unit.
pub(crate) fn lazy_greedy<O: Objective>(
    objective: &mut O,
    bounds: &Bounds,
    rank: impl Fn(usize, f64) -> f64,
    mut accept: impl FnMut(usize) -> bool,
) -> Result<Vec<u32>, O::Error> {
    let mut plan = Point::new(&bounds.low);
    let mut heap = BinaryHeap::new();
    let mut stale: Vec<_> = (0..plan.len()).filter(|&action| plan[action] < bounds.high[action]).collect();
    loop {
        let queries: Vec<_> = stale.iter().map(|&action| Query { base: &plan, action, units: plan[action] }).collect();
        let gains = ask(objective, &queries)?;
        let step = plan.changed().len();
        let paying = stale.drain(..).zip(gains).filter(|&(_, gain)| gain > 0.0);
        heap.extend(paying.map(|(action, gain)| Offer { rank: rank(action, gain), action, step }));
        while stale.len() < objective.lookahead().max(1) {
            let Some(&Offer { action, step, .. }) = heap.peek() else { break };
            if step < plan.changed().len() {
                stale.push(action);
            } else if !stale.is_empty() {
                break;
            } else if accept(action) {
                plan.set(action, plan[action] + 1);
                stale.extend((plan[action] < bounds.high[action]).then_some(action));
            }
            heap.pop();
        }
        if stale.is_empty() {
            return Ok(plan.to_vec());
        }
    }
}

/// From the lower corner, adds a unit of a random action until the one picked would lose.
pub(crate) fn random<O: Objective>(objective: &mut O, bounds: &Bounds, seed: u64) -> Result<Vec<u32>, O::Error> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut plan = Point::new(&bounds.low);
    let mut open: Vec<_> = (0..plan.len()).filter(|&action| plan[action] < bounds.high[action]).collect();
    while !open.is_empty() {
        let pick = generator.random_range(0..open.len() as u64) as usize;
        let action = open[pick];
        if ask(objective, &[Query { base: &plan, action, units: plan[action] }])?[0] < 0.0 {
            break;
        }
        plan.set(action, plan[action] + 1);
        if plan[action] == bounds.high[action] {
            open.swap_remove(pick);
        }
    }
    Ok(plan.to_vec())
}

/// An action's next unit, as ranked when the plan had made `step` steps.
struct Offer {
    rank: f64,
    action: usize,
    step: usize,
}

impl Ord for Offer {
    fn cmp(&self, other: &Self) -> Ordering {
        self.rank.total_cmp(&other.rank).then(other.action.cmp(&self.action))
    }
}

impl PartialOrd for Offer {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Offer {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Offer {}
