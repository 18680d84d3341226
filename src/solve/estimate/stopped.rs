//! The revenue of one plan on large sets, whose walks end once the plan has as good as seeded them.

use crate::backend::ascent::{Iterate, Step};
use crate::backend::{Engine, Stoppable};
use crate::lattice::Bounds;
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::Moments;
use crate::solve::relaxation::table::BoxTable;
use crate::solve::stream::Stream;

/// The most sets of one mini-batch.
const BATCH: u64 = 1 << 20;

/// Whether its tables fit a call's memory.
pub(crate) fn fits(problem: &Problem<'_>, memory: u64) -> bool {
    BoxTable::fits(BoxTable::bytes(problem, 0, 0, 0), memory)
}

/// The moments of p(plan) on `sets` sets. They are the mini-batches of a gradient ascent that has no action to move.
pub(crate) fn moments(
    engine: &mut Engine<'_>,
    problem: &Problem<'_>,
    plan: &[u32],
    (stream, sets): (Stream, u64),
) -> Stoppable<Moments> {
    let only = Bounds::new(plan.to_vec(), plan.to_vec()).expect("both corners are the plan");
    let mut boxed = BoxTable::new(&engine.context, problem, only, |_| 0)?;
    boxed.set_reference(problem, plan);
    let (step_sizes, retention, stream) = ([0.0; 2], [0.0; 2], stream.number());
    let first = Step {
        stream,
        number: 0,
        sets: sets.min(BATCH) as u32,
        bet: Some(0.0),
        sharpness: 0,
        step_sizes,
        retention,
        sets_stop_weights: true,
    };
    let mut state = Iterate { positions: vec![], second_moments: vec![], multipliers: [0.0; 2] };
    let totals = engine.ascent(&boxed.table, &mut state, (sets, &first), |ascent, context| {
        for (number, done) in (0..).zip((0..sets).step_by(BATCH as usize)) {
            context.watch.progress(done, sets)?;
            ascent.run(
                context,
                &Step { number, sets: (sets - done).min(BATCH) as u32, sets_stop_weights: done == 0, ..first },
            )?;
        }
        ascent.totals()
    })?;
    Ok(Moments::new(&[totals.chance, totals.square].map(|sum| sum / sets as f64), sets))
}
