//! Branch and bound on one sample, depth first, for a search and for a certificate.
//!
//! It maximises a plan's *score*: its sample profit less a reference plan's, plus for a certificate the slack that
//! makes this a confidence bound. A box gets the Lagrangian bound, loses the levels that this rules out, and is cut in two.

use crate::backend::compressed::SlotChange;
use crate::backend::{Engine, Stoppable};
use crate::campaign::constraints::Constraints;
use crate::solve::problem::Problem;
use crate::solve::relaxation::anchor::Anchor;
use crate::solve::relaxation::grid::Grid;
use crate::solve::relaxation::knapsack::Knapsack;
use crate::solve::relaxation::separable::{DualBound, Separable};
use std::ops::RangeInclusive;

/// The f32 error bound assumes at most this many levels of boxes.
const MAX_DEPTH: u32 = 100;

/// Each stage takes several times the work of the one before. So if an early one takes this share, the last is out of reach.
const EARLY_SHARE: f64 = 0.2;

/// The sums over a sample, as one box needs them.
pub(crate) trait Sample: Sized {
    /// How the whole box is worked on, and how the others.
    const ROOT: Patience;
    const CHILD: Patience;

    /// The sample for a smaller grid.
    fn within(&self, grid: &Grid, changes: &[SlotChange]) -> Self;

    /// The work of one pass, in the units of [`Goal::effort`].
    fn pass_work(&self, grid: &Grid) -> f64;

    /// By slot: the revenue of each breakpoint by itself, if the anchor's steps should be relative to that.
    fn lone_gains(&self) -> Option<&[f64]>;

    /// The tangent bound on the part of the score that depends on the plan's revenue.
    fn tangent(&mut self, engine: &mut Engine<'_>, grid: &Grid, anchor: &Anchor) -> Stoppable<Separable>;

    /// For each plan, given by its breakpoints: its sample profit less the reference's, and its score.
    fn score(&self, engine: &mut Engine<'_>, grid: &Grid, plans: &[Vec<usize>]) -> Stoppable<Vec<[f64; 2]>>;
}

#[derive(Clone, Copy)]
pub(crate) struct Patience {
    /// A box of up to this many plans is enumerated.
    pub enumerated: f64,
    /// The anchor's steps between two looks at a box's bound.
    pub steps_per_look: usize,
    /// A box gets more steps while this many more looks like its last would settle it, up to a most.
    pub looks_ahead: f64,
    pub most_looks: usize,
    /// A mean of bounds is a bound too. Step number s has the weight this ÷ (this + s), so that poor first steps fade.
    pub recency: f64,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Goal {
    /// What turns a tangent bound on profit into one on the score.
    pub offset: f64,
    /// A score that some plan is known to have.
    pub known_score: f64,
    /// Scores up to this need not be told apart,
    pub tolerance: f64,
    /// and once one has passed that, nor do those within this of the highest.
    pub leeway: f64,
    /// The most work after the root's, and the most once a score has passed the tolerance.
    pub effort: [f64; 2],
}

pub(crate) struct Findings {
    /// No plan scores more.
    pub bound: f64,
    /// Whether a box was left that may hold a higher score.
    pub is_unfinished: bool,
    /// The best plan seen, if it passes the reference on the sample, and by how much.
    pub best: Option<Vec<u32>>,
    pub gain: f64,
    /// The bound on the whole box.
    pub root: DualBound,
}

struct Search<'a, 'e> {
    problem: &'a Problem<'a>,
    engine: &'a mut Engine<'e>,
    goal: Goal,
    /// The largest score of a plan that was seen.
    top_score: f64,
    best: Option<Vec<u32>>,
    gain: f64,
    work: f64,
}

/// A box, with its sample and its anchor.
struct Node<'n, S> {
    grid: &'n Grid,
    sample: &'n mut S,
    anchor: Anchor,
    depth: u32,
}

/// Maximises the score over a grid's box.
pub(crate) fn branch_and_bound<S: Sample>(
    problem: &Problem<'_>,
    engine: &mut Engine<'_>,
    (grid, sample): (&Grid, &mut S),
    anchor: Anchor,
    goal: Goal,
) -> Stoppable<Findings> {
    let mut search = Search { problem, engine, goal, top_score: goal.known_score, best: None, gain: 0.0, work: 0.0 };
    let mut node = Node { grid, sample, anchor, depth: 0 };
    let root = search.bound(&mut node)?;
    let (mut bound, mut is_unfinished) = (root.profit + goal.offset, false);
    if let Some(knapsack) = Knapsack::of(problem, grid, 0).filter(|_| bound > goal.tolerance) {
        bound = bound.min(knapsack.bound(&root.separable) + goal.offset);
        search.score(grid, &*node.sample, vec![knapsack.plan(&root.separable)])?;
    }
    search.work = 0.0;
    // A depth-first search that is broken off proves nothing, so a distant goal is approached in stages, as in iterative
    // deepening.
    while bound > search.threshold(goal.tolerance) && !is_unfinished {
        let halfway = (bound + search.threshold(goal.tolerance)) / 2.0 - goal.leeway;
        let stage = if goal.leeway > 0.0 { halfway.max(goal.tolerance) } else { goal.tolerance };
        let reached = search.divide(&node, &root, stage)?;
        is_unfinished = reached > search.threshold(stage);
        bound = bound.min(reached);
    }
    Ok(Findings { bound: bound.max(search.top_score), is_unfinished, best: search.best, gain: search.gain, root })
}

impl Search<'_, '_> {
    fn threshold(&self, stage: f64) -> f64 {
        if self.top_score <= self.goal.tolerance { stage } else { stage.max(self.top_score + self.goal.leeway) }
    }

    /// Steps the anchor of a box while its bound falls fast enough, and scores the plan nearest to it.
    fn bound<S: Sample>(&mut self, Node { grid, sample, anchor, depth }: &mut Node<'_, S>) -> Stoppable<DualBound> {
        let (problem, patience) = (self.problem, if *depth == 0 { S::ROOT } else { S::CHILD });
        let mut steps = 0.0;
        let mut mean = Separable { constant: 0.0, terms: vec![0.0; grid.levels.len()] };
        let (mut lowest, mut earlier) = (None::<DualBound>, [f64::MAX; 2]);
        for look in 0..patience.most_looks {
            // A bound that is met at once needs no more steps.
            for _ in 0..if look == 0 { 1 } else { patience.steps_per_look } {
                self.engine.context.watch.check()?;
                let Separable { constant, terms } = sample.tangent(self.engine, grid, anchor)?;
                let weight = 1.0 / (1.0 + steps / patience.recency);
                mean.constant += weight * (constant - mean.constant);
                mean.terms.iter_mut().zip(&terms).for_each(|(mean, term)| *mean += weight * (term - *mean));
                anchor.step(&problem.constraints, grid, &terms, sample.lone_gains().unwrap_or(&terms), weight);
                steps += 1.0;
            }
            let bound = mean.minimize(problem, grid, &anchor.mean_multipliers);
            lowest.take_if(|lowest| bound.profit < lowest.profit);
            let bound = lowest.get_or_insert(bound);
            let excess = bound.profit + self.goal.offset - self.threshold(self.goal.tolerance);
            if excess <= 0.0
                || excess > patience.looks_ahead * (earlier[0] - bound.profit) / 2.0
                || grid.axes.is_empty()
            {
                break;
            }
            earlier = [earlier[1], bound.profit];
        }
        self.work += (steps + 1.0) * sample.pass_work(grid);
        let nearest = anchor.rounded(&problem.constraints, grid);
        let points = grid.axes.iter().zip(nearest).map(|(axis, units)| grid.point_at(axis, units)).collect();
        self.score(grid, &**sample, vec![points])?;
        Ok(lowest.expect("a box gets a look"))
    }

    /// A tie goes to fewer units.
    fn score(&mut self, grid: &Grid, sample: &impl Sample, plans: Vec<Vec<usize>>) -> Stoppable<()> {
        let units = |plan: &[u32]| plan.iter().map(|&units| u64::from(units)).sum::<u64>();
        self.work += sample.pass_work(grid) + plans.len() as f64;
        for (points, [gain, score]) in plans.iter().zip(sample.score(self.engine, grid, &plans)?) {
            self.top_score = self.top_score.max(score);
            let plan = (gain >= self.gain && gain > 0.0).then(|| grid.plan(points));
            let is_better =
                |plan: &Vec<u32>| gain > self.gain || self.best.as_ref().is_none_or(|best| units(plan) < units(best));
            if let Some(plan) = plan.filter(|plan| is_better(plan) && self.problem.constraints.allows(plan)) {
                (self.best, self.gain) = (Some(plan), gain);
            }
        }
        Ok(())
    }

    /// Drops the levels that `bound` rules out, cuts the rest in two, and returns a bound on the score of them all.
    fn divide<S: Sample>(&mut self, node: &Node<'_, S>, bound: &DualBound, stage: f64) -> Stoppable<f64> {
        let (problem, grid, whole) = (self.problem, node.grid, bound.profit + self.goal.offset);
        if whole <= self.threshold(stage) || node.depth == MAX_DEPTH {
            return Ok(whole);
        }
        let (kept, outside) = bound.fix(problem, grid, self.threshold(stage) - self.goal.offset);
        let mut reached = (outside + self.goal.offset).min(self.threshold(stage));
        let mut kept: Vec<_> =
            grid.axes.iter().zip(kept).map(|(axis, kept)| grid.floor_of(axis, *kept.start())..=*kept.end()).collect();
        let enumerated = if node.depth == 0 { S::ROOT } else { S::CHILD }.enumerated;
        let is_small =
            grid.axes.iter().zip(&kept).map(|(axis, kept)| grid.level_count(axis, kept)).product::<f64>() <= enumerated;
        let parts = match cut(problem, node, &kept).filter(|_| !is_small) {
            Some((place, halves)) => halves.map(|half| Some((place, half))).to_vec(),
            None if is_small
                || grid.axes.iter().zip(&kept).any(|(axis, kept)| *kept != (0..=axis.increments().len())) =>
            {
                vec![None]
            }
            None => return Ok(whole),
        };
        for part in parts {
            let effort = self.goal.effort[usize::from(self.top_score > self.goal.tolerance)];
            if self.work > if stage > self.goal.tolerance { EARLY_SHARE * effort } else { effort } {
                return Ok(whole);
            }
            part.into_iter().for_each(|(place, half)| kept[place] = half);
            let Some((grid, changes)) = grid.within(&problem.constraints, &kept) else { continue };
            let (sample, anchor) = (&mut node.sample.within(&grid, &changes), node.anchor.on(&grid));
            self.work += node.sample.pass_work(node.grid);
            if grid.plan_count() <= enumerated {
                self.score(&grid, sample, feasible_plans(problem, &grid))?;
            } else {
                let mut child = Node { grid: &grid, sample, anchor, depth: node.depth + 1 };
                let bound = self.bound(&mut child)?;
                reached = reached.max(self.divide(&child, &bound, stage)?);
            }
        }
        Ok(reached.min(whole))
    }
}

/// The breakpoints of each feasible plan of a grid, with the widest axis changing fastest.
pub(crate) fn feasible_plans(problem: &Problem<'_>, grid: &Grid) -> Vec<Vec<usize>> {
    let mut order: Vec<_> = (0..grid.axes.len()).collect();
    order.sort_by_key(|&place| grid.axes[place].slots().len());
    let (constraints, mut plans) = (&problem.constraints, vec![]);
    let (mut points, mut slack) = (vec![0; order.len()], vec![grid.slack.clone(); order.len() + 1]);
    // An odometer, with the slack that the digits before each leave.
    'plans: loop {
        plans.push(points.clone());
        for (digit, &place) in order.iter().enumerate().rev() {
            let (axis, point) = (&grid.axes[place], points[place] + 1);
            if point < axis.slots().len() && constraints.fits(&slack[digit], axis.item, grid.rise(axis, point)) {
                let (before, after) = slack.split_at_mut(digit + 1);
                for slack in after {
                    slack.copy_from_slice(&before[digit]);
                    constraints.take(slack, axis.item, grid.rise(axis, point));
                }
                points[place] = point;
                continue 'plans;
            }
            points[place] = 0;
        }
        return plans;
    }
}

/// The place of the axis to cut, where the most money is in doubt, and its two parts, the likelier first.
fn cut<S: Sample>(
    problem: &Problem<'_>,
    Node { grid, sample, anchor, .. }: &Node<'_, S>,
    kept: &[RangeInclusive<usize>],
) -> Option<(usize, [RangeInclusive<usize>; 2])> {
    /// An increment counts for its priced cost and this many times its lone gain,
    const GAIN_WEIGHT: f64 = 2.0;
    /// times how fractional it is. Taken ones count more, since either part of such a cut changes much.
    const TAKEN_WEIGHT: f64 = 0.5;
    const LEAST_WEIGHT: f64 = 1e-3;
    let lone_gains = sample.lone_gains();
    let cut_of = |(place, kept): (usize, &RangeInclusive<usize>)| {
        let (axis, mean) = (&grid.axes[place], anchor.coordinates[place].mean);
        let above_start = |&point: &usize| f64::from(grid.levels[axis.slots().start + point - 1]);
        let distance = |point: &usize| (above_start(point) + 0.5 - mean).abs();
        let points = (kept.start() + 1..=*kept.end()).filter(|&point| grid.floor_of(axis, point) > *kept.start());
        let point = points.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let slot = axis.slots().start + point;
        let share = (mean - above_start(&point)).clamp(0.0, 1.0);
        let gain = lone_gains.map_or(0.0, |gains| gains[slot] - gains[slot - 1]);
        let price = Constraints::price(problem.constraints.rows(axis.item), &anchor.mean_multipliers);
        let cost = problem.constraints.priced_cost(axis.action(), price, [grid.levels[slot - 1], grid.levels[slot]]);
        let money = cost + GAIN_WEIGHT * gain;
        let (lower, upper) = (*kept.start()..=point - 1, grid.floor_of(axis, point)..=*kept.end());
        let doubt = money * (share.min(1.0 - share) + TAKEN_WEIGHT * share + LEAST_WEIGHT);
        Some((doubt, (place, if share > 0.5 { [upper, lower] } else { [lower, upper] })))
    };
    kept.iter().enumerate().filter_map(cut_of).reduce(|a, b| if b.0 > a.0 { b } else { a }).map(|best| best.1)
}
