//! All that some steps leave behind, so that two workers can be compared.

use crate::backend::ascent::{ActionTable, Ascent, Iterate, SUM_SCALE, SetTotals, Step, TRIALS};
use crate::backend::worker::{Context, Worker};
use crate::backend::{Stoppable, job};
use rayon::prelude::*;

/// What can be read from steps while they are open.
pub(in crate::backend::gpu) struct Readings {
    pub totals: SetTotals,
    pub means: Vec<f32>,
    pub profits: [f64; TRIALS],
    pub sums: Vec<u64>,
}

impl Readings {
    /// Runs the steps, and finishes them.
    pub(super) fn after(
        script: &[Step],
        mut ascent: Box<dyn Ascent + '_>,
        context: &mut Context<'_>,
    ) -> Stoppable<Self> {
        script.iter().try_for_each(|step| ascent.run(context, step))?;
        let sets = script.iter().map(|step| u64::from(step.sets)).sum();
        let rounding = job::rounding(context.source.diffusion.node_count());
        let (means, profits) = ascent.lagrangian(sets, rounding)?;
        let readings = Self { totals: ascent.totals()?, means, profits, sums: ascent.sums()?.to_vec() };
        ascent.finish(&mut context.tally).map(|()| readings)
    }
}

pub(in crate::backend::gpu) struct Outcome {
    pub readings: Readings,
    pub state: Iterate,
}

impl Outcome {
    pub(in crate::backend::gpu) fn of(
        worker: &mut dyn Worker,
        context: &mut Context<'_>,
        (table, state): (&ActionTable, &Iterate),
        script: &[Step],
    ) -> Stoppable<Self> {
        let mut state = state.clone();
        let readings = Readings::after(script, worker.ascent(context, table, &mut state)?, context)?;
        worker.fetch(&mut state).map(|()| Self { readings, state })
    }

    /// The first part in which the two differ by more than `tolerance` of its size, taken over the whole part.
    ///
    /// A rounding may tip a set's stop weights or its tangent point, so single slots can differ by more.
    pub(in crate::backend::gpu) fn differs_from(&self, other: &Self, tolerance: f64) -> Option<&'static str> {
        let (ours, theirs) = (&self.state, &other.state);
        let [multipliers, wanted] =
            [ours, theirs].map(|side| Vec::from_iter(side.multipliers.iter().flat_map(|own| own.now)));
        let distances = [
            ("multipliers", distance(&multipliers, &wanted, f64::from)),
            ("mean multipliers", distance(&self.readings.means, &other.readings.means, f64::from)),
            ("reduced profits", distance(&self.readings.profits, &other.readings.profits, |own| own)),
            ("positions", distance(&ours.positions, &theirs.positions, f64::from)),
            ("second moments", distance(&ours.second_moments, &theirs.second_moments, f64::from)),
        ];
        self.bound_differs_from(other, tolerance).or_else(|| first_past(tolerance, distances))
    }

    /// The same, among the parts of a bound that depend on no multiplier.
    pub(super) fn bound_differs_from(&self, other: &Self, tolerance: f64) -> Option<&'static str> {
        let totals = |SetTotals { intercept, chance, square, square_lead }| [intercept, chance, square, square_lead];
        let (ours, theirs) = (&self.readings, &other.readings);
        let distances = [
            ("totals", distance(&totals(ours.totals), &totals(theirs.totals), |total| total)),
            ("sums", distance(&ours.sums, &theirs.sums, |sum| sum as f64 / f64::from(SUM_SCALE))),
            ("reduced profits", distance(&ours.profits[..1], &theirs.profits[..1], |own| own)),
        ];
        first_past(tolerance, distances)
    }
}

fn first_past<const N: usize>(tolerance: f64, distances: [(&'static str, f64); N]) -> Option<&'static str> {
    distances.into_iter().find(|(_, distance)| distance.is_nan() || *distance > tolerance).map(|(part, _)| part)
}

/// The sum of the differences over the sum of the sizes. That counts as at least 1: one set, one breakpoint, or all value.
fn distance<T: Copy + Sync>(ours: &[T], theirs: &[T], value: impl Fn(T) -> f64 + Sync) -> f64 {
    const CHUNK: usize = 1 << 16;

    let part = |(ours, theirs): (&[T], &[T])| {
        let pairs = ours.iter().zip(theirs).map(|(&ours, &theirs)| (value(ours), value(theirs)));
        pairs.fold((0.0, 0.0), |(apart, size), (ours, theirs)| (apart + (ours - theirs).abs(), size + theirs.abs()))
    };
    let parts = ours.par_chunks(CHUNK).zip(theirs.par_chunks(CHUNK)).map(part);
    let (apart, size) = parts.reduce(|| (0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
    apart / size.max(1.0)
}
