//! A compressed sample, as branch and bound sees it.
//!
//! Each set has a tangent point of its own. The points and the anchor move in turns, as in the primal-dual method of
//! Chambolle and Pock (2011): the points follow the anchor, looking one step ahead, and the anchor follows the bound.

use crate::backend::compressed::{CompressedSample, SlotChange};
use crate::backend::{Engine, Stoppable};
use crate::solve::problem::Problem;
use crate::solve::relaxation::anchor::{Anchor, StepSizes};
use crate::solve::relaxation::grid::Grid;
use crate::solve::relaxation::separable::Separable;
use crate::solve::search::branch::{Patience, Sample};
use std::cell::OnceCell;

pub(super) const STEP_SIZES: StepSizes =
    StepSizes { first: 3.0, renewed: 2.0, grow: 1.2, shrink: 0.6, range: [0.02, 16.0] };

/// How far a tangent point moves in a step.
const STRIDE: f32 = 2.5;

/// What a pass costs beside its terms, and a slot in it, in terms.
const PASS_WORK: usize = 500;
const SLOT_WORK: usize = 8;

/// What it costs for each limit of each action, when there are several limits.
const ENTRY_WORK: usize = 256;

pub(super) struct SparseSample<'s> {
    pub problem: &'s Problem<'s>,
    pub sets: CompressedSample,
    pub bet: f32,
    /// The reference's profit, and what the bet adds to every score.
    pub profit: f64,
    pub penalty: f64,
    pub lone_gains: OnceCell<Vec<f64>>,
}

/// The revenue of the plan that has these breakpoints, and its mean D² in money.
pub(super) fn means(problem: &Problem<'_>, sets: &CompressedSample, grid: &Grid, points: &[usize]) -> [f64; 2] {
    let mut taken = vec![0.0; grid.levels.len()];
    grid.axes.iter().zip(points).for_each(|(axis, point)| taken[axis.slots().start + point] = 1.0);
    sets.means(&taken).map(|mean| problem.value * mean)
}

impl Sample for SparseSample<'_> {
    /// The root's bound also decides what later rounds are spared, so it gets more steps.
    const ROOT: Patience = Patience { looks_ahead: 8.0, most_looks: 64, ..Self::CHILD };
    const CHILD: Patience =
        Patience { enumerated: 0.0, steps_per_look: 3, looks_ahead: 1.5, most_looks: 16, recency: 5.0 };

    fn within(&self, grid: &Grid, changes: &[SlotChange]) -> Self {
        Self { sets: self.sets.within(changes, grid.levels.len()), lone_gains: OnceCell::new(), ..*self }
    }

    fn pass_work(&self, grid: &Grid) -> f64 {
        let constraints = &self.problem.constraints;
        let entries = || grid.axes.iter().map(|axis| constraints.rows(axis.item).count()).sum::<usize>();
        let limits = if constraints.single().is_some() { 0 } else { ENTRY_WORK * entries() };
        (self.sets.len() + SLOT_WORK * grid.levels.len() + limits + PASS_WORK) as f64
    }

    fn lone_gains(&self) -> Option<&[f64]> {
        Some(
            self.lone_gains
                .get_or_init(|| self.sets.lone_gains().into_iter().map(|gain| self.problem.value * gain).collect()),
        )
    }

    fn tangent(&mut self, _: &mut Engine<'_>, grid: &Grid, anchor: &Anchor) -> Stoppable<Separable> {
        let mut ahead = vec![0.0; grid.levels.len()];
        for (mix, weight) in anchor.coordinates.iter().flat_map(|own| [(own.mix, 2.0), (own.earlier, -1.0)]) {
            ahead[mix.low] += weight * (1.0 - mix.share);
            ahead[mix.high] += weight * mix.share;
        }
        let (constant, mut terms) = self.sets.tangents(&ahead, STRIDE, self.bet);
        terms.iter_mut().for_each(|term| *term *= self.problem.value);
        Ok(Separable { constant: self.problem.value * constant, terms })
    }

    fn score(&self, _: &mut Engine<'_>, grid: &Grid, plans: &[Vec<usize>]) -> Stoppable<Vec<[f64; 2]>> {
        let score = |points: &Vec<usize>| {
            let [revenue, square] = means(self.problem, &self.sets, grid, points);
            let gain = revenue - grid.cost(&self.problem.constraints, points) - self.profit;
            [gain, gain + 0.5 * f64::from(self.bet) * square + self.penalty]
        };
        Ok(plans.iter().map(score).collect())
    }
}
