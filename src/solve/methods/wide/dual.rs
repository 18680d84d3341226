//! The tangent bound for many actions, with a tangent point of its own for every set.
//!
//! A sweep moves each set's point towards the set's load under a fractional plan, sums the bound on
//! the backend, and moves the plan along the bound's slopes. For small hazards that is gradient
//! ascent on the concave relaxation. For certain seeds it is a primal-dual method, in which the points
//! are the multipliers of "a set counts once".

use crate::backend::cpu::mean_intercept;
use crate::backend::index::{Formula, Index, Probes};
use crate::backend::job::{LAST_TANGENT, TANGENT_STEPS};
use crate::backend::{Engine, Stoppable};
use crate::lattice::Bounds;
use crate::solve::problem::Problem;
use crate::solve::proof::ladder::Ladder;
use crate::solve::proof::separable::Separable;
use crate::solve::search::relaxation::{Relaxation, StepSizes};
use rayon::prelude::*;

const STEP_SIZES: StepSizes = StepSizes { first: 0.5, grow: 1.2, shrink: 0.6, least: 0.1, most: 2.0 };

/// Where a new set's point starts. A certain seed leaves it there, and it then credits two thirds of the set.
const FIRST_POINT: f64 = 1.25;

/// A point that has fallen below this counts as this in a load, so that it can rise again soon.
const LEAST_POINT: f64 = 0.1;

pub(crate) struct Dual<'a> {
    problem: &'a Problem<'a>,
    bounds: Bounds,
    pub relaxation: Relaxation,
    ladder: Ladder,
    /// A probe for each column of the ladder but those of no units.
    probes: Probes,
    /// Each set's t, always an exact f32.
    points: Vec<f64>,
    /// The lowest bound on the profit of the current sample, with the sums that gave it.
    pub lowest: Option<(f64, Separable<'a>)>,
    sweeps: usize,
}

impl<'a> Dual<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>, index: &Index, plan: &[u32]) -> Self {
        let bounds = problem.candidates(None);
        let mut relaxation = Relaxation::at(plan, STEP_SIZES);
        relaxation.clamp(&bounds);
        let ladder = Ladder::new(problem.campaign, &bounds, &[&relaxation.nearest()]);
        let probes = probes_of(problem, index, &ladder);
        Self { problem, bounds, relaxation, ladder, probes, points: vec![], lowest: None, sweeps: 0 }
    }

    /// One more sweep on the indexed sets. Returns the lowest bound on their best profit so far.
    pub(crate) fn sweep(&mut self, engine: &mut Engine<'_>, index: &Index) -> Stoppable<f64> {
        let known = self.points.len();
        if known < index.sets() || self.sweeps % 8 == 7 {
            let ladder = Ladder::new(self.problem.campaign, &self.bounds, &[&self.relaxation.nearest()]);
            if ladder != self.ladder {
                (self.probes, self.ladder) = (probes_of(self.problem, index, &ladder), ladder);
            }
        }
        if known < index.sets() {
            self.lowest = None;
            self.points.resize(index.sets(), FIRST_POINT);
            (1..TANGENT_STEPS).for_each(|_| self.move_points(index, known));
        }
        self.move_points(index, 0);
        let (problem, means) = (self.problem, engine.probe(index, &self.probes, [&self.points, &[]])?);
        let mut means = means.into_iter();
        let sum = |to| {
            if to == 0 { 0.0 } else { problem.value * means.next().expect("one probe for each column with units") }
        };
        let worth: Vec<_> = self.ladder.units().map(|units| units.to).map(sum).collect();
        let bound =
            Separable::new(problem, &self.ladder, &self.bounds, problem.value * mean_intercept(&self.points), &worth);
        let peak = bound.peak(1.0).value;
        self.relaxation.advance(problem, &self.ladder, &self.bounds, &worth, STEP_SIZES);
        self.sweeps += 1;
        self.lowest.take_if(|(lowest, _)| peak < *lowest);
        Ok(self.lowest.get_or_insert((peak, bound)).0)
    }

    /// t ← Σ min(Z, t), blended as the fractional plan is, for the sets from `first` on.
    fn move_points(&mut self, index: &Index, first: usize) {
        let (ladder, probes, relaxation) = (&self.ladder, &self.probes, &self.relaxation);
        let mut parts = vec![];
        for action in 0..self.problem.actions() {
            // Looking one move ahead damps the cycling of a primal-dual method.
            let (low, high, share) =
                ladder.blend(action, (relaxation.position[action] + relaxation.moves[action]).max(0.0));
            for (column, weight) in [(low, 1.0 - share), (high, share)] {
                // Each action's first column is of no units, and has no probe.
                parts.extend(
                    (weight > 0.0 && ladder.knot(column) > 0).then(|| (&probes.probes[column - action - 1], weight)),
                );
            }
        }
        let shards: Vec<_> = index.split(&mut self.points).filter(|(shard, _)| shard.sets.start >= first).collect();
        shards.into_par_iter().for_each(|(shard, points)| {
            // Side by side, so that one cache miss serves both.
            let mut sets: Vec<_> = points.iter().map(|&t| [t.max(LEAST_POINT) as f32, 0.0]).collect();
            for &(probe, weight) in &parts {
                shard.for_each_run(probe.audience, &probes.terms[probe.terms.clone()], |set, hazard| {
                    let [t, load] = &mut sets[set];
                    *load += weight as f32 * if hazard < *t { hazard } else { *t };
                });
            }
            points.iter_mut().zip(sets).for_each(|(t, [_, load])| *t = f64::from(load.min(LAST_TANGENT)));
        });
    }
}

fn probes_of(problem: &Problem<'_>, index: &Index, ladder: &Ladder) -> Probes {
    let (mut probes, mut hazards) = (Probes::new(Formula::Tangent), vec![]);
    for units in ladder.units().filter(|units| units.to > 0) {
        problem.campaign.reach(units.action).hazards(0, units.to, &mut hazards);
        probes.push(index.audience_of(units.action), 0, hazards.iter().map(|&hazard| [0.0, hazard as f32]));
    }
    probes
}
