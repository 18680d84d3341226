//! Branch and bound over boxes of plans, for the search and for the certificate.
//!
//! Both maximise a plan's *score*: its sample profit less a reference plan's. For the certificate
//! the score includes the paired sampling slack. A box is bounded by the tangent bound, which also
//! prunes the levels that cannot beat the best score, and is enumerated once it is small.

use super::TEMPER;
use super::study::{PlanList, Study};
use crate::backend::Run;
use crate::lattice::Bounds;
use crate::solve::confidence::Moments;
use crate::solve::paired::Pairing;
use crate::solve::relaxation::Relaxation;
use crate::solve::separable::Separable;

/// A box of up to this many plans is enumerated at once, since bounding it would cost as much.
pub(super) const SMALL_BOX: f64 = 400.0;

/// The sweeps that a box gets before it is enumerated or split, and the most plans to enumerate then.
const ROOT: (u32, f64) = (3, super::EXACT_LATTICE);
const CHILD: (u32, f64) = (2, 1500.0);

/// The boxes in one batch.
const BATCH: usize = 8;

/// The work of a pass over the sample and of one anchor, as numbers of enumerated plans.
const PASS_WORK: f64 = 600.0;
const ANCHOR_WORK: f64 = 150.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Goal {
    /// The risk of the paired bound, or `None` for no slack.
    pub risk: Option<f64>,
    /// Scores up to this need not be told apart.
    pub tolerance: f64,
    /// The most work, in enumerated plans,
    pub effort: f64,
    /// and the most once some plan is known to score above the tolerance.
    pub hopeless_effort: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Outcome {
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

struct Node {
    bounds: Bounds,
    relaxation: Relaxation,
    /// Bounds on its scores, with and without slack.
    bound: f64,
    floor: f64,
    sweeps_left: u32,
    most_plans: f64,
}

struct Search<'a, 's, 'e> {
    study: &'a mut Study<'s, 'e>,
    reference: &'a [u32],
    pairing: Pairing,
    goal: Goal,
    /// In money: each column's share of the slack, and the part that is the same for all plans.
    slack: Option<(Vec<f64>, f64)>,
    /// The largest score of an enumerated plan.
    top_score: f64,
    work: f64,
    outcome: Outcome,
}

/// Maximises the score over `bounds`. The reference is a plan on the knots, with its moments.
pub(super) fn branch_and_bound(
    study: &mut Study<'_, '_>,
    bounds: &Bounds,
    (reference, moments): (&[u32], Moments),
    relaxation: &Relaxation,
    goal: Goal,
) -> Run<Outcome> {
    let pairing = Pairing::new(study.problem, reference, moments);
    let outcome = Outcome { best: reference.to_vec(), gain: 0.0, bound: 0.0, floor: 0.0, open: None };
    let mut search = Search { study, reference, pairing, goal, slack: None, top_score: 0.0, work: 0.0, outcome };
    let (sweeps_left, most_plans) = ROOT;
    let root = Node {
        bounds: bounds.clone(),
        relaxation: relaxation.clone(),
        bound: f64::MAX,
        floor: f64::MAX,
        sweeps_left,
        most_plans,
    };
    if !search.is_leaf(&root) {
        search.prepare(&root)?;
    }
    let (mut open, mut stuck) = (vec![root], vec![]);
    loop {
        open.retain(|node| !search.settles(node.bound));
        let hopeless = search.top_score > goal.tolerance;
        if open.is_empty() || search.work > if hopeless { goal.hopeless_effort.min(goal.effort) } else { goal.effort } {
            break;
        }
        open.sort_by(|a, b| a.bound.total_cmp(&b.bound));
        let (leaves, inner): (Vec<_>, Vec<_>) =
            open.drain(open.len().saturating_sub(BATCH)..).partition(|node| search.is_leaf(node));
        let mut list = PlanList::default();
        leaves.iter().for_each(|leaf| search.study.list_box(&mut list, &leaf.bounds));
        search.score(list)?;
        for node in search.sweep(inner)? {
            if node.sweeps_left > 0 || search.is_leaf(&node) {
                open.push(node);
            } else {
                match search.split(&node) {
                    Some(halves) => open.extend(halves),
                    None => stuck.push(node),
                }
            }
        }
    }
    open.append(&mut stuck);
    open.retain(|node| !search.settles(node.bound));
    Ok(search.finish(&open))
}

impl Search<'_, '_, '_> {
    fn is_leaf(&self, node: &Node) -> bool {
        node.bounds.size() <= if node.sweeps_left == 0 { node.most_plans } else { SMALL_BOX }
            && self.study.ladder.covers(&node.bounds)
    }

    fn threshold(&self) -> f64 {
        self.top_score.max(self.goal.tolerance)
    }

    /// Whether plans that score at most `bound` need no closer look. If so, the outcome allows for them.
    fn settles(&mut self, bound: f64) -> bool {
        let settled = bound <= self.threshold();
        if settled {
            self.outcome.bound = self.outcome.bound.max(bound);
        }
        settled
    }

    /// For a certificate: measures the slack of each column, and scores the likeliest rivals.
    fn prepare(&mut self, root: &Node) -> Run<()> {
        let Some(risk) = self.goal.risk else { return Ok(()) };
        let slack = self.pairing.slack_by_magnitude(self.study.span.len(), risk);
        let shares = self.study.distances(self.reference)?.into_iter().map(|distance| slack.per_spread * distance);
        self.slack = Some((shares.collect(), slack.constant));
        let (mut list, ladder) = (PlanList::default(), self.study.ladder);
        self.study.list_neighbours(&mut list, self.reference, &root.bounds);
        let nearest = self.study.problem.round(&root.relaxation.position).into_iter().enumerate();
        self.study
            .list_plan(&mut list, nearest.map(|(action, units)| ladder.knot(ladder.column(action, units))).collect());
        self.score(list)
    }

    fn score(&mut self, list: PlanList) -> Run<()> {
        let differences = self.study.differences(self.reference, &list)?;
        self.work += if list.plans.is_empty() { 0.0 } else { PASS_WORK + list.plans.len() as f64 };
        for (plan, difference) in list.plans.into_iter().zip(differences).filter(|(plan, _)| plan != self.reference) {
            let (gain, rounding) = self.pairing.gain(self.study.problem.cost(&plan), difference);
            let score = self.goal.risk.map_or(gain, |risk| gain + rounding + self.pairing.slack(difference, risk));
            self.top_score = self.top_score.max(score);
            self.outcome.floor = self.outcome.floor.max(gain + rounding);
            if gain > self.outcome.gain {
                (self.outcome.gain, self.outcome.best) = (gain, plan);
            }
        }
        Ok(())
    }

    /// Bounds each box at its anchor, prunes it and moves the anchor on. Returns those that stay open.
    fn sweep(&mut self, nodes: Vec<Node>) -> Run<Vec<Node>> {
        if nodes.is_empty() {
            return Ok(nodes);
        }
        let (problem, ladder) = (self.study.problem, self.study.ladder);
        let sums = self.study.tangents(nodes.iter().map(|node| (&node.bounds, &node.relaxation)))?;
        self.work += PASS_WORK + ANCHOR_WORK * nodes.len() as f64;
        let mut open = vec![];
        for (mut node, sums) in nodes.into_iter().zip(sums.chunks(1 + ladder.len())) {
            let plain = Separable::new(problem, ladder, &node.bounds, sums[0], &sums[1..], |_| 0.0);
            node.floor = node.floor.min(plain.peak(1.0).value - self.pairing.least_profit());
            let (separable, offset) = match &self.slack {
                Some((shares, constant)) => (
                    Separable::new(problem, ladder, &node.bounds, sums[0], &sums[1..], |column| shares[column]),
                    constant - self.pairing.least_profit(),
                ),
                None => (plain, -self.pairing.least_profit()),
            };
            let peak = separable.peak(1.0);
            node.bound = node.bound.min(peak.value + offset);
            if self.settles(node.bound) {
                continue;
            }
            let (inside, outside) = separable.above(peak, self.threshold() - offset);
            self.outcome.bound = self.outcome.bound.max(outside + offset);
            if let Some(bounds) = inside.filter(|bounds| problem.affords(bounds.low())) {
                node.relaxation.advance(problem, ladder, &bounds, &sums[1..], TEMPER);
                open.push(Node { bounds, sweeps_left: node.sweeps_left.saturating_sub(1), ..node });
            }
        }
        Ok(open)
    }

    /// Cuts a box in two at a knot, where the anchor is most fractional or else the box is widest.
    fn split(&self, node: &Node) -> Option<Vec<Node>> {
        let (problem, ladder, (low, high)) =
            (self.study.problem, self.study.ladder, (node.bounds.low(), node.bounds.high()));
        let cut = |action: usize| {
            let units = node.relaxation.position[action];
            // The last level of the lower half.
            let cuts =
                ladder.columns(action).flat_map(|column| [ladder.knot(column), ladder.knot(column).wrapping_sub(1)]);
            let off = |cut: &u32| (f64::from(*cut) + 0.5 - units).abs();
            let cut = cuts
                .filter(|cut| (low[action]..high[action]).contains(cut))
                .min_by(|a, b| off(a).total_cmp(&off(b)))?;
            let size = problem.costs[action] + problem.value * problem.rounding;
            Some((
                size * (units.fract() * (1.0 - units.fract()) + 0.05 * f64::from(high[action] - low[action]).min(4.0)),
                action,
                cut,
            ))
        };
        let (_, action, cut) = (0..low.len()).filter_map(cut).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let (mut lower, mut upper) = (high.to_vec(), low.to_vec());
        (lower[action], upper[action]) = (cut, cut + 1);
        let halves = [Bounds::new(low.to_vec(), lower)?, Bounds::new(upper, high.to_vec())?];
        let child = |bounds: Bounds| {
            let (mut relaxation, (sweeps_left, most_plans)) = (node.relaxation.clone(), CHILD);
            relaxation.clamp(&bounds);
            Node { bounds, relaxation, sweeps_left, most_plans, ..*node }
        };
        Some(halves.into_iter().filter(|half| problem.affords(half.low())).map(child).collect())
    }

    fn finish(mut self, open: &[Node]) -> Outcome {
        let (mut low, mut high) = (self.outcome.best.clone(), self.outcome.best.clone());
        self.outcome.bound = self.outcome.bound.max(self.top_score);
        for node in open {
            self.outcome.bound = self.outcome.bound.max(node.bound);
            self.outcome.floor = self.outcome.floor.max(node.floor);
            for action in 0..low.len() {
                low[action] = low[action].min(node.bounds.low()[action]);
                high[action] = high[action].max(node.bounds.high()[action]);
            }
        }
        Outcome { open: Bounds::new(low, high).filter(|_| !open.is_empty()), ..self.outcome }
    }
}
