//! The revenue of one plan on large sets, whose walks end once the plan has as good as seeded them.

use crate::Result;
use crate::backend::ascent::{Iterate, Step};
use crate::backend::{Engine, Stoppable};
use crate::lattice::Bounds;
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::Moments;
use crate::solve::relaxation::table::BoxTable;
use crate::solve::search::sentinels::{Candidate, Pilot};
use crate::solve::stream::Stream;

/// The most sets of one mini-batch.
const BATCH: u64 = 1 << 20;

/// A node's row costs about as much to make as this many members do to walk.
const ROW_MEMBERS: u64 = 8;

/// For one plan: the nodes at which walks draw its seeds, about the members of a walk, and its table once that is made.
pub(crate) struct Stops {
    sentinels: Vec<u32>,
    pub walked: u64,
    boxed: Option<BoxTable>,
}

impl Stops {
    /// `None` if its walks cannot end early, or are short anyway.
    pub(crate) fn of(engine: &Engine<'_>, problem: &Problem<'_>, plan: &[u32]) -> Result<Option<Self>> {
        let Some(pilot) = problem.campaign.is_product().then(|| Pilot::draw(engine)).flatten() else { return Ok(None) };
        let hazards = Vec::from_iter(problem.campaign.hazards(plan)?.into_iter().map(|hazard| hazard as f32));
        let own = |node: u32| Candidate { hazard: hazards[node as usize], cost: 0.0, usage: 0.0 };
        let (sentinels, walked) =
            pilot.sentinels(hazards.len(), |node| Some(own(node)).filter(|own| own.hazard > 0.0), (0.0, 0.0));
        // The pilot is small, so only the share that is spared is taken from it.
        let share = walked.min(pilot.walked(&hazards)) / pilot.walked(&vec![0.0; hazards.len()]);
        let walked = (share * engine.context.source.typical_size as f64).ceil() as u64;
        Ok(Some(Self { sentinels, walked, boxed: None }))
    }

    pub(crate) fn release(&mut self) {
        self.boxed = None;
    }

    /// The moments of p(plan) on `sets` sets. They are the mini-batches of a gradient ascent that has no action to move.
    pub(crate) fn moments(
        &mut self,
        engine: &mut Engine<'_>,
        problem: &Problem<'_>,
        plan: &[u32],
        (stream, sets): (Stream, u64),
    ) -> Stoppable<Moments> {
        let make = || {
            let only = Bounds::new(plan.to_vec(), plan.to_vec()).expect("both corners are the plan");
            let mut boxed = BoxTable::new(&engine.context, problem, only, (|_| 0, 1))?;
            boxed.set_sentinels(&self.sentinels);
            boxed.set_reference(problem, plan);
            Stoppable::Ok(boxed)
        };
        let boxed = self.boxed.take().map_or_else(make, Ok)?;
        let first = Step { bet: Some(0.0), ..Step::plain(stream.number(), sets.min(BATCH) as u32) };
        let totals = engine.ascent(
            &self.boxed.insert(boxed).table,
            &mut Iterate::default(),
            (sets, &first),
            |ascent, context| {
                for (number, done) in (0..).zip((0..sets).step_by(BATCH as usize)) {
                    context.watch.progress(done, sets)?;
                    let sets = (sets - done).min(BATCH) as u32;
                    ascent.run(context, &Step { number, sets, sets_stop_weights: done == 0, ..first })?;
                }
                ascent.totals()
            },
        )?;
        Ok(Moments::new(&[totals.chance, totals.square].map(|sum| sum / sets as f64), sets))
    }
}

/// Whether whole walks of so many `members` would cost more than its table, and that fits a call's memory.
pub(crate) fn is_worth_a_table(problem: &Problem<'_>, members: u64, memory: u64) -> bool {
    members >= ROW_MEMBERS * problem.campaign.node_count() as u64 && BoxTable::fits(BoxTable::bytes(problem, 0), memory)
}
