//! The sums that a narrow search asks of one sample, in terms of plans and money.

use crate::backend::job::{Blend, HazardTable, Job};
use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::lattice::Bounds;
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::Moments;
use crate::solve::proof::ladder::Ladder;
use crate::solve::search::relaxation::Relaxation;

/// The most actions for which trading one unit for another counts as a neighbour. There are actions² of those.
const SWAP_ACTIONS: usize = 16;

/// The most moves of a climb. It only gives branch and bound a good start.
const MOST_MOVES: usize = 32;

pub(crate) struct Study<'s, 'e> {
    pub engine: &'s mut Engine<'e>,
    pub span: &'s Span,
    pub problem: &'s Problem<'s>,
    pub ladder: &'s Ladder,
    /// A column for each knot of the ladder.
    pub table: &'s HazardTable,
}

/// Plans on knots, each with its columns in an order that lets neighbours share work.
#[derive(Default)]
pub(crate) struct PlanList {
    pub plans: Vec<Vec<u32>>,
    columns: Vec<u32>,
}

impl Study<'_, '_> {
    fn columns_of<'p>(&'p self, plan: &'p [u32]) -> impl Iterator<Item = u32> + 'p {
        plan.iter().enumerate().map(|(action, &units)| self.ladder.column(action, units) as u32)
    }

    /// Lists `plan`, if it is within the budget.
    pub(crate) fn list_plan(&self, list: &mut PlanList, plan: Vec<u32>) {
        if self.problem.affords(&plan) {
            list.columns.extend(self.columns_of(&plan));
            list.plans.push(plan);
        }
    }

    /// Lists the plans of a box that are within the budget, with the widest action changing fastest.
    pub(crate) fn list_box(&self, list: &mut PlanList, bounds: &Bounds) {
        let mut order: Vec<_> = (0..self.problem.actions()).collect();
        order.sort_by_key(|&action| bounds.high()[action] - bounds.low()[action]);
        let widths: Vec<_> = order.iter().map(|&action| bounds.high()[action] - bounds.low()[action]).collect();
        let firsts: Vec<_> =
            order.iter().map(|&action| self.ladder.column(action, bounds.low()[action]) as u32).collect();
        for steps in Bounds::up_to(&widths).plans() {
            let mut plan = bounds.low().to_vec();
            order.iter().zip(&steps).for_each(|(&action, step)| plan[action] += step);
            if self.problem.affords(&plan) {
                list.columns.extend(firsts.iter().zip(&steps).map(|(first, step)| first + step));
                list.plans.push(plan);
            }
        }
    }

    /// Lists the plans that differ from `plan` by one knot up, one knot down, or one of each.
    pub(crate) fn list_neighbours(&self, list: &mut PlanList, plan: &[u32], bounds: &Bounds) {
        let steps = |direction: isize| {
            let moved = (0..plan.len()).filter_map(move |action| {
                let column = self.ladder.column(action, plan[action]).checked_add_signed(direction)?;
                let units = self.ladder.columns(action).contains(&column).then(|| self.ladder.knot(column))?;
                (bounds.low()[action]..=bounds.high()[action]).contains(&units).then_some(Some((action, units)))
            });
            [None].into_iter().chain(moved)
        };
        for (up, down) in steps(1).flat_map(|up| steps(-1).map(move |down| (up, down))) {
            let swaps = up.is_some() && down.is_some();
            if up.map(|step| step.0) != down.map(|step| step.0) && !(swaps && plan.len() > SWAP_ACTIONS) {
                let mut neighbour = plan.to_vec();
                up.into_iter().chain(down).for_each(|(action, units)| neighbour[action] = units);
                self.list_plan(list, neighbour);
            }
        }
    }

    /// The moments of p(plan) − p(reference) for each listed plan.
    pub(crate) fn differences(&mut self, reference: &[u32], list: &PlanList) -> Stoppable<Vec<Moments>> {
        if list.plans.is_empty() {
            return Ok(vec![]);
        }
        let job = Job::Plans {
            width: self.problem.actions(),
            reference: self.columns_of(reference).collect(),
            plans: list.columns.clone(),
        };
        let means = self.engine.means(self.span, self.table, &job)?;
        Ok(means.chunks(2).map(|means| Moments::new(means, self.span.len())).collect())
    }

    /// The moments of p(plan).
    pub(crate) fn moments(&mut self, plan: &[u32]) -> Stoppable<Moments> {
        let list = PlanList { plans: vec![plan.to_vec()], columns: self.columns_of(plan).collect() };
        Ok(self.differences(&[], &list)?[0])
    }

    /// Moves to the best neighbour while one is better. `rival` counts as a neighbour.
    pub(crate) fn climb(&mut self, mut plan: Vec<u32>, rival: Vec<u32>, bounds: &Bounds) -> Stoppable<Vec<u32>> {
        for _ in 0..if bounds.size() <= super::SMALL_BOX { 0 } else { MOST_MOVES } {
            let mut list = PlanList::default();
            self.list_neighbours(&mut list, &plan, bounds);
            if rival != plan {
                self.list_plan(&mut list, rival.clone());
            }
            let (value, cost) = (self.problem.value, self.problem.cost(&plan));
            let differences = self.differences(&plan, &list)?;
            let gains = differences
                .iter()
                .zip(list.plans)
                .map(|(difference, plan)| (value * difference.mean - self.problem.cost(&plan) + cost, plan));
            match gains.max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((gain, better)) if gain > 0.0 => plan = better,
                _ => break,
            }
        }
        Ok(plan)
    }

    /// For each anchor, in money: the tangent bound's constant, then its sum for each column.
    pub(crate) fn tangents<'r>(
        &mut self,
        anchors: impl IntoIterator<Item = (&'r Bounds, &'r Relaxation)>,
        reference: &[u32],
        bet: f64,
    ) -> Stoppable<Vec<f64>> {
        let (width, ladder) = (self.problem.actions(), self.ladder);
        let blends = anchors.into_iter().flat_map(|(bounds, relaxation)| {
            (0..width).map(move |action| {
                let (low, high, share) = ladder.blend(action, relaxation.position[action]);
                let floor = ladder.column(action, bounds.low()[action]) as u32;
                Blend { floor, low: low as u32, high: high as u32, share: share as f32 }
            })
        });
        let job = Job::Tangents {
            width,
            anchors: blends.collect(),
            reference: self.columns_of(reference).collect(),
            bet: bet as f32,
        };
        let means = self.engine.means(self.span, self.table, &job)?;
        Ok(means.into_iter().map(|mean| mean * self.problem.value).collect())
    }
}
