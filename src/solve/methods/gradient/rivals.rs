//! Plans that gradient steps do not find, and the choice between such a rival and the rounded proposal.

use crate::backend::compressed::CompressedSample;
use crate::backend::{Engine, Stoppable};
use crate::solve::estimate::columns;
use crate::solve::problem::Problem;
use crate::solve::relaxation::grid::FINEST;
use crate::solve::relaxation::table::BoxTable;
use crate::solve::search::swaps::LocalSearch;
use crate::solve::stream::Stream;

/// The most members of a sample that a plan is polished on, or that two are compared on.
pub(super) const MOST_MEMBERS: u64 = 1 << 23;

/// A plan after greedy and swaps on up to `sets` fresh sets.
pub(super) fn polished(
    engine: &mut Engine<'_>,
    problem: &Problem<'_>,
    (outer, plan, multipliers): (&BoxTable, &[u32], &[f64]),
    (stream, sets): (Stream, u64),
) -> Stoppable<Option<Vec<u32>>> {
    if !outer.has_room_for_another(&engine.context) {
        return Ok(None);
    }
    let mut boxed = BoxTable::new(&engine.context, problem, outer.bounds().clone(), (|action| plan[action], FINEST))?;
    boxed.set_reference(problem, plan);
    let terms_per_member = (boxed.table.rows.touch_words / boxed.table.node_count()).div_ceil(3).max(1) as u64;
    let most = (MOST_MEMBERS.min(CompressedSample::most_within(engine.context.memory) / 2) / terms_per_member).max(1);
    let span = stream.first(sets.min(engine.context.source.sets_with(most, 1..=MOST_MEMBERS)), false);
    let (sample, grid) = (CompressedSample::of(engine, &boxed.table, &span)?, boxed.grid(problem));
    let mut search = LocalSearch::new(problem, &grid, &sample, multipliers);
    search.go_to(&grid.points_of(plan));
    search.greedy(&engine.context.watch)?;
    search.swap(&engine.context.watch)?;
    Ok(Some(grid.plan(&search.points)).filter(|plan| problem.constraints.allows(plan)))
}

/// What `rival` earns above `plan` on up to `sets` fresh sets, and the standard error of that.
pub(super) fn lead(
    engine: &mut Engine<'_>,
    problem: &Problem<'_>,
    [plan, rival]: [&[u32]; 2],
    (stream, sets): (Stream, u64),
) -> Stoppable<(f64, f64)> {
    let span = stream.first(sets.clamp(1, engine.context.source.sets_with(MOST_MEMBERS, 32..=MOST_MEMBERS)), false);
    let difference = columns::differences(engine, problem, &span, Some(plan), &[rival.to_vec()])?[0];
    let lead = problem.value * difference.mean - problem.constraints.cost(rival) + problem.constraints.cost(plan);
    Ok((lead, problem.value * (difference.square / span.len() as f64).sqrt()))
}
