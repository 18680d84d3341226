//! All that some laps leave behind, so that two workers can be compared.

use crate::backend::laps::{Lap, LapState, LapTable, LapTotals, Laps, PRICES, SUM_SCALE};
use crate::backend::worker::{Context, Worker};
use crate::backend::{Stoppable, job};
use rayon::prelude::*;

impl Lap {
    /// A first lap that calls on every part of a worker.
    pub(in crate::backend::gpu) fn plain(stream: u64, sets: u32) -> Self {
        let (step_sizes, retention) = ([1.0, 0.5], [1.0, 0.9]);
        Self { stream, number: 0, sets, bet: Some(0.25), sharpness: 3, step_sizes, retention, sets_brakes: true }
    }
}

/// What can be read from laps while they are open.
pub(in crate::backend::gpu) struct Readings {
    pub totals: LapTotals,
    /// At [`Readings::PRICES`].
    pub peaks: [f64; PRICES],
    pub sums: Vec<u64>,
}

impl Readings {
    pub(in crate::backend::gpu) const PRICES: [f32; PRICES] =
        [0.0, 0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.2, 1.5, 2.0, 3.0, 10.0, 100.0, 1e30];

    /// Runs the laps, and finishes them.
    pub(super) fn after(script: &[Lap], mut laps: Box<dyn Laps + '_>, context: &mut Context<'_>) -> Stoppable<Self> {
        script.iter().try_for_each(|lap| laps.run(context, lap))?;
        let sets = script.iter().map(|lap| u64::from(lap.sets)).sum();
        let rounding = job::rounding(context.source.diffusion.node_count());
        let readings =
            Self { totals: laps.totals()?, peaks: laps.peaks(sets, Self::PRICES, rounding)?, sums: laps.sums()? };
        laps.finish(&mut context.tally).map(|()| readings)
    }
}

pub(in crate::backend::gpu) struct Outcome {
    pub readings: Readings,
    pub state: LapState,
}

impl Outcome {
    pub(in crate::backend::gpu) fn of(
        worker: &mut dyn Worker,
        context: &mut Context<'_>,
        (table, state): (&LapTable, &LapState),
        script: &[Lap],
    ) -> Stoppable<Self> {
        let mut state = state.clone();
        let readings = Readings::after(script, worker.laps(context, table, &mut state)?, context)?;
        Ok(Self { readings, state })
    }

    /// The first part in which the two differ by more than `tolerance` of its size, taken over the whole part.
    ///
    /// A rounding may tip a set's brakes or its tangent point, so single slots can differ by more.
    pub(in crate::backend::gpu) fn differs_from(&self, other: &Self, tolerance: f64) -> Option<&'static str> {
        let steps = || {
            let (ours, theirs) = (&self.state, &other.state);
            let mean_prices = [self, other].map(|side| [side.readings.totals.price]);
            let distances = [
                ("prices", distance(&ours.prices, &theirs.prices, f64::from)),
                ("mean prices", distance(&mean_prices[0], &mean_prices[1], |price| price)),
                ("positions", distance(&ours.positions, &theirs.positions, f64::from)),
                ("noise", distance(&ours.noise, &theirs.noise, f64::from)),
            ];
            first_past(tolerance, distances)
        };
        self.bound_differs_from(other, tolerance).or_else(steps)
    }

    /// The same, among the parts on which a bound rests.
    pub(super) fn bound_differs_from(&self, other: &Self, tolerance: f64) -> Option<&'static str> {
        let totals = |LapTotals { intercept, chance, square, .. }| [intercept, chance, square];
        let (ours, theirs) = (&self.readings, &other.readings);
        let distances = [
            ("totals", distance(&totals(ours.totals), &totals(theirs.totals), |total| total)),
            ("sums", distance(&ours.sums, &theirs.sums, |sum| sum as f64 / f64::from(SUM_SCALE))),
            ("peaks", distance(&ours.peaks, &theirs.peaks, |peak| peak)),
        ];
        first_past(tolerance, distances)
    }
}

fn first_past<const N: usize>(tolerance: f64, distances: [(&'static str, f64); N]) -> Option<&'static str> {
    distances.into_iter().find(|(_, distance)| distance.is_nan() || *distance > tolerance).map(|(part, _)| part)
}

/// The sum of the differences over the sum of the sizes. That counts as at least 1: one set, one knot, or all value.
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
