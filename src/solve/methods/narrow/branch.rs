//! Branch and bound over boxes of plans, for the search and for the certificate.
//!
//! Both maximise a plan's *score*: its sample profit less a reference plan's. For the certificate
//! the score includes the paired sampling slack. A box is bounded by the tangent bound, which also
//! prunes the levels that cannot beat the best score, and is enumerated once it is small.

use super::STEP_SIZES;
use super::study::{PlanList, Study};
use crate::backend::Stoppable;
use crate::lattice::Bounds;
use crate::solve::proof::paired::{Pairing, Wager};
use crate::solve::proof::separable::Separable;
use crate::solve::search::relaxation::Relaxation;

/// A box of up to this many plans is enumerated at once, since bounding it would cost as much.
pub(crate) const SMALL_BOX: f64 = 400.0;

/// The steps that a box gets before it is enumerated or split.
const ROOT_STEPS: u32 = 3;
const CHILD_STEPS: u32 = 2;

/// The most plans to enumerate then, in a box other than the root.
const BOUNDED_BOX: f64 = 1500.0;

/// When a box is cut, each level of an action's width counts this much, up to less than the ¼ of half a unit.
const WIDTH_WEIGHT: f64 = 0.05;
const MOST_WIDTH_WEIGHT: f64 = 0.2;

/// The boxes in one batch.
const BATCH: usize = 8;

/// The work of a pass over the sample and of one anchor, for each column, as numbers of enumerated plans.
const PASS_WORK: f64 = 20.0;
const ANCHOR_WORK: f64 = 8.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Goal<'a> {
    /// A plan on the knots.
    pub reference: &'a [u32],
    pub pairing: Pairing,
    /// The risk of the paired bound, or `None` for no slack.
    pub risk: Option<f64>,
    /// The form of that bound for whole boxes.
    pub wager: Wager,
    /// Scores up to this need not be told apart.
    pub tolerance: f64,
    /// The most work, in enumerated plans,
    pub effort: f64,
    /// and the most once it is clear that the bound will pass the tolerance.
    pub hopeless_effort: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Findings {
    /// The best plan seen, and how much its sample profit passes the reference's.
    pub best: Vec<u32>,
    pub gain: f64,
    /// No plan scores more.
    pub bound: f64,
    /// About what `bound` would be without sampling slack.
    pub floor: f64,
    /// A box around `best` and all that was left unsettled, if anything was.
    pub open: Option<Bounds>,
}

struct Subproblem {
    bounds: Bounds,
    relaxation: Relaxation,
    /// None of its plans scores more.
    bound: f64,
    steps_left: u32,
    is_root: bool,
}

struct Search<'a, 's, 'e> {
    study: &'a mut Study<'s, 'e>,
    goal: Goal<'a>,
    /// The largest score of an enumerated plan.
    top_score: f64,
    work: f64,
    findings: Findings,
}

/// Maximises the score over `bounds`.
pub(crate) fn branch_and_bound(
    study: &mut Study<'_, '_>,
    bounds: &Bounds,
    relaxation: &Relaxation,
    goal: Goal<'_>,
) -> Stoppable<Findings> {
    let findings = Findings { best: goal.reference.to_vec(), gain: 0.0, bound: 0.0, floor: 0.0, open: None };
    let mut search = Search { study, goal, top_score: 0.0, work: 0.0, findings };
    let root = Subproblem {
        bounds: bounds.clone(),
        relaxation: relaxation.clone(),
        bound: f64::MAX,
        steps_left: ROOT_STEPS,
        is_root: true,
    };
    if goal.risk.is_some() && !search.is_leaf(&root) {
        search.score_likely_rivals(&root)?;
    }
    let (mut open, mut stuck) = (vec![root], vec![]);
    loop {
        open.retain(|part| !search.settles(part.bound));
        let hopeless = search.top_score.max(goal.wager.stake) > goal.tolerance;
        let effort = if hopeless { goal.hopeless_effort.min(goal.effort) } else { goal.effort };
        // The root always gets its steps, and its enumeration if they leave it small.
        if open.is_empty() || (search.work > effort && open.iter().all(|part| !part.is_root)) {
            break;
        }
        open.sort_by(|a, b| a.bound.total_cmp(&b.bound));
        let (leaves, inner): (Vec<_>, Vec<_>) =
            open.drain(open.len().saturating_sub(BATCH)..).partition(|part| search.is_leaf(part));
        let mut list = PlanList::default();
        leaves.iter().for_each(|leaf| search.study.list_box(&mut list, &leaf.bounds));
        // Good plans found early raise the threshold, and are there if the effort runs out.
        inner.iter().filter(|part| !part.is_root).for_each(|part| search.list_nearest(&mut list, part));
        search.score(list)?;
        for part in search.step(inner)? {
            if part.steps_left > 0 || search.is_leaf(&part) {
                open.push(part);
            } else {
                match search.split(&part) {
                    Some(halves) => open.extend(halves),
                    None => stuck.push(part),
                }
            }
        }
    }
    open.append(&mut stuck);
    open.retain(|part| !search.settles(part.bound));
    Ok(search.finish(&open))
}

impl Search<'_, '_, '_> {
    fn is_leaf(&self, part: &Subproblem) -> bool {
        let most_plans = match (part.steps_left, part.is_root) {
            (0, true) => super::EXACT_LATTICE,
            (0, false) => BOUNDED_BOX,
            _ => SMALL_BOX,
        };
        part.bounds.size() <= most_plans && self.study.ladder.covers(&part.bounds)
    }

    fn threshold(&self) -> f64 {
        self.top_score.max(self.goal.tolerance)
    }

    /// Whether plans that score at most `bound` need no closer look. If so, the findings allows for them.
    fn settles(&mut self, bound: f64) -> bool {
        let settled = bound <= self.threshold();
        if settled {
            self.findings.bound = self.findings.bound.max(bound);
        }
        settled
    }

    /// Scores the plans that are likeliest to set the threshold.
    fn score_likely_rivals(&mut self, root: &Subproblem) -> Stoppable<()> {
        let mut list = PlanList::default();
        self.study.list_neighbours(&mut list, self.goal.reference, &root.bounds);
        self.list_nearest(&mut list, root);
        self.score(list)
    }

    /// Lists the plan on the knots that is nearest to a box's anchor.
    fn list_nearest(&self, list: &mut PlanList, part: &Subproblem) {
        let (ladder, nearest) =
            (self.study.ladder, self.study.problem.round(&part.relaxation.position).into_iter().enumerate());
        self.study.list_plan(list, nearest.map(|(action, units)| ladder.knot(ladder.column(action, units))).collect());
    }

    fn score(&mut self, list: PlanList) -> Stoppable<()> {
        let differences = self.study.differences(self.goal.reference, &list)?;
        self.work += if list.plans.is_empty() {
            0.0
        } else {
            PASS_WORK * self.study.ladder.len() as f64 + list.plans.len() as f64
        };
        for (plan, difference) in
            list.plans.into_iter().zip(differences).filter(|(plan, _)| plan != self.goal.reference)
        {
            let (gain, rounding) = self.goal.pairing.gain(self.study.problem.cost(&plan), difference);
            let score = self.goal.risk.map_or(gain, |risk| gain + rounding + self.goal.pairing.slack(difference, risk));
            self.top_score = self.top_score.max(score);
            self.findings.floor = self.findings.floor.max(gain + rounding);
            let units = |plan: &[u32]| plan.iter().sum::<u32>();
            if gain > self.findings.gain || (gain == self.findings.gain && units(&plan) < units(&self.findings.best)) {
                (self.findings.gain, self.findings.best) = (gain, plan);
            }
        }
        Ok(())
    }

    /// Bounds each box at its anchor, prunes it and moves the anchor on. Returns those that stay open.
    fn step(&mut self, parts: Vec<Subproblem>) -> Stoppable<Vec<Subproblem>> {
        if parts.is_empty() {
            return Ok(parts);
        }
        let (problem, ladder) = (self.study.problem, self.study.ladder);
        let (Goal { reference, pairing, wager, .. }, anchors) =
            (self.goal, parts.iter().map(|part| (&part.bounds, &part.relaxation)));
        let (sums, offset) =
            (self.study.tangents(anchors, reference, wager.bet)?, wager.stake - pairing.least_profit());
        self.work += ladder.len() as f64 * (PASS_WORK + ANCHOR_WORK * parts.len() as f64);
        let mut open = vec![];
        for (mut part, sums) in parts.into_iter().zip(sums.chunks(1 + ladder.len())) {
            let separable = Separable::new(problem, ladder, &part.bounds, sums[0], &sums[1..]);
            let peak = separable.peak(1.0);
            part.bound = part.bound.min(peak.value + offset);
            if self.settles(part.bound) {
                continue;
            }
            let (inside, outside) = separable.above(peak, self.threshold() - offset);
            self.findings.bound = self.findings.bound.max(outside + offset);
            if let Some(bounds) = inside.filter(|bounds| problem.affords(bounds.low())) {
                part.relaxation.advance(problem, ladder, &bounds, &sums[1..], STEP_SIZES);
                open.push(Subproblem { bounds, steps_left: part.steps_left.saturating_sub(1), ..part });
            }
        }
        Ok(open)
    }

    /// Cuts a box in two at a knot, where the anchor is most fractional or else the box is widest.
    fn split(&self, part: &Subproblem) -> Option<Vec<Subproblem>> {
        let (problem, ladder, (low, high)) =
            (self.study.problem, self.study.ladder, (part.bounds.low(), part.bounds.high()));
        let cut = |action: usize| {
            let units = part.relaxation.position[action];
            // The last level of the lower half.
            let cuts =
                ladder.columns(action).flat_map(|column| [ladder.knot(column), ladder.knot(column).wrapping_sub(1)]);
            let off = |cut: &u32| (f64::from(*cut) + 0.5 - units).abs();
            let cut = cuts
                .filter(|cut| (low[action]..high[action]).contains(cut))
                .min_by(|a, b| off(a).total_cmp(&off(b)))?;
            let size = problem.costs[action] + problem.value * problem.rounding;
            Some((
                size * (units.fract() * (1.0 - units.fract())
                    + (WIDTH_WEIGHT * f64::from(high[action] - low[action])).min(MOST_WIDTH_WEIGHT)),
                action,
                cut,
            ))
        };
        let (_, action, cut) = (0..low.len()).filter_map(cut).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let (mut lower, mut upper) = (high.to_vec(), low.to_vec());
        (lower[action], upper[action]) = (cut, cut + 1);
        let halves = [Bounds::new(low.to_vec(), lower)?, Bounds::new(upper, high.to_vec())?];
        let child = |bounds: Bounds| {
            let mut relaxation = part.relaxation.clone();
            relaxation.clamp(&bounds);
            Subproblem { bounds, relaxation, bound: part.bound, steps_left: CHILD_STEPS, is_root: false }
        };
        Some(halves.into_iter().filter(|half| problem.affords(half.low())).map(child).collect())
    }

    fn finish(mut self, open: &[Subproblem]) -> Findings {
        let (mut low, mut high) = (self.findings.best.clone(), self.findings.best.clone());
        self.findings.bound = self.findings.bound.max(self.top_score);
        for part in open {
            self.findings.bound = self.findings.bound.max(part.bound);
            self.findings.floor =
                self.findings.floor.max((part.bound - self.goal.wager.stake) * (1.0 - self.goal.wager.bet));
            for action in 0..low.len() {
                low[action] = low[action].min(part.bounds.low()[action]);
                high[action] = high[action].max(part.bounds.high()[action]);
            }
        }
        Findings { open: Bounds::new(low, high).filter(|_| !open.is_empty()), ..self.findings }
    }
}
