//! A stored sample, as a table of hazards with a column for each breakpoint sees it.

use crate::backend::compressed::SlotChange;
use crate::backend::job::{Blend, Job};
use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::solve::estimate::columns::{Units, UnitsTable};
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::Moments;
use crate::solve::proof::paired::Pairing;
use crate::solve::relaxation::anchor::Anchor;
use crate::solve::relaxation::grid::Grid;
use crate::solve::relaxation::separable::Separable;
use crate::solve::search::branch::{Patience, Sample};

/// A box of up to this many plans is enumerated.
pub(crate) const ENUMERATED: f64 = 8192.0;

/// The work of a pass over the sample, for each column, as a number of enumerated plans.
const PASS_WORK: f64 = 16.0;

#[derive(Clone, Copy)]
pub(super) struct DenseSample<'s> {
    pub problem: &'s Problem<'s>,
    pub span: &'s Span,
    pub table: &'s UnitsTable,
    /// The plan that others are compared with. Empty for one that earns nothing.
    pub reference: &'s [u32],
    /// For a certificate: the reference's sums, the risk of its bounds, and the bet of the one on whole boxes.
    pub judging: Option<(Pairing, f64)>,
    pub bet: f64,
}

impl DenseSample<'_> {
    /// The moments of p(plan) − p(reference) for each plan. Neighbours in the list share work.
    pub(super) fn differences(&self, engine: &mut Engine<'_>, plans: &[Vec<u32>]) -> Stoppable<Vec<Moments>> {
        self.table.differences(engine, self.span, self.reference, plans)
    }

    /// The most profitable of the reference and `plans`, and what it earns above the reference. A tie goes to fewer units.
    pub(super) fn best_of(&self, engine: &mut Engine<'_>, plans: Vec<Vec<u32>>) -> Stoppable<(f64, Vec<u32>)> {
        let (constraints, differences) = (&self.problem.constraints, self.differences(engine, &plans)?);
        let cost = constraints.cost(self.reference);
        let gain = |(difference, plan): (Moments, Vec<u32>)| {
            (self.problem.value * difference.mean - constraints.cost(&plan) + cost, plan)
        };
        let merit = |(gain, plan): &(f64, Vec<u32>)| (*gain, std::cmp::Reverse(plan.iter().sum::<u32>()));
        let gains = differences.into_iter().zip(plans).map(gain);
        Ok(gains
            .fold((0.0, self.reference.to_vec()), |best, next| if merit(&next) > merit(&best) { next } else { best }))
    }
}

impl Sample for DenseSample<'_> {
    const ROOT: Patience = Patience { enumerated: ENUMERATED, most_looks: 3, ..Self::CHILD };
    const CHILD: Patience =
        Patience { enumerated: 3000.0, steps_per_look: 1, looks_ahead: 1.0, most_looks: 2, recency: f64::INFINITY };

    fn within(&self, _: &Grid, _: &[SlotChange]) -> Self {
        *self
    }

    fn pass_work(&self, _: &Grid) -> f64 {
        PASS_WORK * self.table.len() as f64
    }

    fn lone_gains(&self) -> Option<&[f64]> {
        None
    }

    fn tangent(&mut self, engine: &mut Engine<'_>, grid: &Grid, anchor: &Anchor) -> Stoppable<Separable> {
        let column = |action, units| self.table.column(Units::first(action, units));
        let columns = |plan: &[u32]| plan.iter().enumerate().map(|(action, &units)| column(action, units)).collect();
        let mut floors: Vec<u32> = columns(&grid.plan(&[]));
        let mut anchors: Vec<_> =
            floors.iter().map(|&floor| Blend { floor, low: floor, high: floor, share: 0.0 }).collect();
        for (axis, own) in grid.axes.iter().zip(&anchor.coordinates) {
            let [low, high] = [own.mix.low, own.mix.high].map(|slot| column(axis.action(), grid.levels[slot]));
            anchors[axis.action()] = Blend { low, high, share: own.mix.share, ..anchors[axis.action()] };
        }
        let job =
            Job::Tangents { width: anchors.len(), anchors, reference: columns(self.reference), bet: self.bet as f32 };
        let means = engine.means(self.span, &self.table.hazards, &job)?;
        let term = |column: u32| self.problem.value * means[1 + column as usize];
        let slots = grid
            .axes
            .iter()
            .flat_map(|axis| grid.levels[axis.slots()].iter().map(|&units| column(axis.action(), units)));
        // What is left are the actions that the box has settled.
        grid.axes.iter().rev().for_each(|axis| _ = floors.remove(axis.action()));
        let constant = self.problem.value * means[0] + floors.into_iter().map(term).sum::<f64>();
        Ok(Separable { constant, terms: slots.map(term).collect() })
    }

    fn score(&self, engine: &mut Engine<'_>, grid: &Grid, plans: &[Vec<usize>]) -> Stoppable<Vec<[f64; 2]>> {
        let (constraints, plans) =
            (&self.problem.constraints, plans.iter().map(|points| grid.plan(points)).collect::<Vec<_>>());
        let cost = constraints.cost(self.reference);
        let score = |(plan, difference): (&Vec<u32>, Moments)| {
            let gain = self.problem.value * difference.mean - constraints.cost(plan) + cost;
            match self.judging {
                _ if plan == self.reference => [0.0; 2],
                Some((pairing, risk)) => [gain, gain + pairing.rounding(difference) + pairing.slack(difference, risk)],
                None => [gain; 2],
            }
        };
        Ok(plans.iter().zip(self.differences(engine, &plans)?).map(score).collect())
    }
}
