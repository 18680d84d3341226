//! Good plans from marginal gains alone: pruning, lazy greedy and local moves, all within the limits.

use crate::backend::Stoppable;
use crate::campaign::constraints::Limit;
use crate::lattice::{self, Bounds, Objective, Point, Query};
use crate::solve::estimate::Profit;

/// The most batches of local moves. Later ones find next to nothing.
const PASSES: usize = 8;

/// Shrinks the box by `rounds` rounds of pruning. Under a limit a unit that pays may still have to
/// be left out, so only the upper corner moves, and only once.
pub(crate) fn prune(profit: &mut Profit<'_>, bounds: &Bounds, rounds: usize) -> Stoppable<Bounds> {
    if !profit.problem.constraints.is_limited() {
        return lattice::prune_rounds(profit, bounds, rounds);
    }
    Ok(lattice::prune_rounds(profit, bounds, 1)?.with(bounds.low()))
}

/// From `start`, adds the unit with the best return on its cost while one pays and fits.
pub(crate) fn greedy(profit: &mut Profit<'_>, start: &[u32], bounds: &Bounds) -> Stoppable<Vec<u32>> {
    let (constraints, bounds) = (
        &profit.problem.constraints,
        &Bounds::new(start.to_vec(), bounds.high().to_vec()).unwrap_or_else(|| bounds.clone()),
    );
    let (mut plan, mut slack) = (bounds.low().to_vec(), constraints.slack(bounds.low()));
    let weights = constraints.surrogate(&[], slack.len());
    let fits = |action: usize| {
        let (item, units) = (constraints.item(action), [plan[action], plan[action] + 1]);
        let fits = constraints.fits(&slack, item, units);
        if fits {
            constraints.take(&mut slack, item, units);
            plan[action] += 1;
        }
        fits
    };
    let usage = |action| constraints.surrogate_usage(&weights, constraints.item(action), [0, 1]);
    let rank = |action, profit| Limit::break_even(profit, usage(action));
    lattice::lazy_greedy(profit, bounds, rank, fits)
}

/// Adds and removes single units while that pays. One batch finds the moves that look good, and each
/// is checked again, best first, before it is made.
pub(crate) fn polish(profit: &mut Profit<'_>, plan: &[u32], bounds: &Bounds) -> Stoppable<Vec<u32>> {
    let constraints = &profit.problem.constraints;
    let (mut slack, mut plan) = (constraints.slack(plan), Point::new(plan));
    // The unit at stake in a move up or down, if the move is open.
    let unit = |plan: &Point, slack: &[f64], action: usize, up: bool| match up {
        true => Some(plan[action]).filter(|&units| {
            units < bounds.high()[action] && constraints.fits(slack, constraints.item(action), [units, units + 1])
        }),
        false => (plan[action] > bounds.low()[action]).then(|| plan[action] - 1),
    };
    for _ in 0..PASSES {
        let moves = (0..plan.len()).flat_map(|action| [(action, true), (action, false)]);
        let (moves, queries): (Vec<_>, Vec<_>) = moves
            .filter_map(|(action, up)| {
                Some(((action, up), Query { base: &plan, action, units: unit(&plan, &slack, action, up)? }))
            })
            .unzip();
        let gains = if queries.is_empty() { vec![] } else { profit.gains(&queries)? };
        let signed = |up: bool, gain: f64| if up { gain } else { -gain };
        let promise = moves.into_iter().zip(gains).map(|((action, up), gain)| (signed(up, gain), action, up));
        let mut promising: Vec<_> = promise.filter(|entry| entry.0 > 0.0).collect();
        promising.sort_by(|a, b| b.0.total_cmp(&a.0));
        let changes = plan.changed().len();
        for (_, action, up) in promising {
            while let Some(units) = unit(&plan, &slack, action, up) {
                if signed(up, profit.gains(&[Query { base: &plan, action, units }])?[0]) <= 0.0 {
                    break;
                }
                constraints.take(&mut slack, constraints.item(action), [plan[action], units + u32::from(up)]);
                plan.set(action, units + u32::from(up));
            }
        }
        if plan.changed().len() == changes {
            break;
        }
    }
    Ok(plan.to_vec())
}

/// Polishes each start that is feasible, and returns the most profitable with its profit.
pub(crate) fn best_of(
    profit: &mut Profit<'_>,
    starts: impl IntoIterator<Item = Vec<u32>>,
    bounds: &Bounds,
) -> Stoppable<(Vec<u32>, f64)> {
    let least = profit.problem.campaign.min_units();
    let mut best = (least.clone(), profit.at(&least)?);
    for start in starts {
        let plan = polish(profit, &start, bounds)?;
        let value = profit.at(&plan)?;
        if value > best.1 && profit.problem.constraints.allows(&plan) {
            best = (plan, value);
        }
    }
    Ok(best)
}

/// The best plan from greedy and local moves in a pruned box, with its profit. Under a limit, greedy
/// also starts from the one unit that gains most, which a ranking by return can crowd out.
pub(crate) fn search(profit: &mut Profit<'_>, pruned: &Bounds) -> Stoppable<(Vec<u32>, f64)> {
    let mut starts = vec![greedy(profit, pruned.low(), pruned)?];
    if profit.problem.constraints.is_limited() {
        let mut first = true;
        let best_unit = lattice::lazy_greedy(profit, pruned, |_, gain| gain, |_| std::mem::take(&mut first))?;
        starts.push(greedy(profit, &best_unit, pruned)?);
    }
    best_of(profit, starts, pruned)
}
