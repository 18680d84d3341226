//! Branch and bound on a digest, depth first.
//!
//! It maximises a plan's *score*: its sample profit, with the bet's share of D², plus a fixed offset. Each box has a
//! digest of its own, which shrinks as actions are settled.

use super::anchor::{Anchor, Ceiling};
use super::menu::{Choice, Menu};
use crate::backend::digest::Digest;
use crate::backend::{Stoppable, Watch};
use crate::solve::methods::layout::Layout;
use crate::solve::problem::Problem;
use std::ops::RangeInclusive;

/// The steps between two looks at a box's bound.
const STEPS_PER_LOOK: usize = 3;

/// A box gets more steps while this many more looks like its last would settle it, up to a most. The root's bound also
/// decides what later rounds are spared, so it gets more.
const PATIENCE: Patience = Patience { looks_ahead: 1.5, most_looks: 16 };
const ROOT_PATIENCE: Patience = Patience { looks_ahead: 8.0, most_looks: 64 };

/// The allowance for rounding counts on no longer chain of boxes.
const DEEPEST: u32 = 100;

/// What a pass costs beside its terms, and a slot in it, in terms.
const PASS_WORK: usize = 500;
const SLOT_WORK: usize = 8;

#[derive(Clone, Copy)]
struct Patience {
    looks_ahead: f64,
    most_looks: usize,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Goal {
    pub bet: f32,
    pub offset: f64,
    /// A score that some plan is known to have.
    pub known_score: f64,
    /// Scores up to this need not be told apart,
    pub tolerance: f64,
    /// and once one has passed that, nor do those within this of the highest.
    pub leeway: f64,
    /// The most work after the root's, in terms visited.
    pub effort: f64,
}

pub(super) struct Findings {
    /// No plan scores more.
    pub bound: f64,
    /// Whether the effort ran out.
    pub is_unfinished: bool,
    /// The plan of the largest sample profit that was seen, and that profit.
    pub best: (Vec<u32>, f64),
    /// The bound of the whole box.
    pub root: Ceiling,
}

/// A box of plans.
#[derive(Clone)]
struct Branch {
    menu: Menu,
    digest: Digest,
    anchor: Anchor,
}

struct Search<'a> {
    problem: &'a Problem<'a>,
    layout: &'a Layout,
    watch: &'a Watch,
    goal: Goal,
    /// The largest score of a plan that was seen.
    top_score: f64,
    best: (Vec<u32>, f64),
    work: f64,
}

/// Maximises the score over the layout's box. The tangent points of `digest` are left where the root's bound took them.
pub(super) fn branch_and_bound(
    (problem, layout, watch): (&Problem<'_>, &Layout, &Watch),
    (menu, digest): (&Menu, &mut Digest),
    mut anchor: Anchor,
    goal: Goal,
) -> Stoppable<Findings> {
    let best = (vec![], f64::MIN);
    let mut search = Search { problem, layout, watch, goal, top_score: goal.known_score, best, work: 0.0 };
    let root = search.tighten(menu, digest, &mut anchor, ROOT_PATIENCE)?;
    let (mut bound, mut is_unfinished) = (root.profit + goal.offset, false);
    search.work = 0.0;
    // A search that is broken off proves nothing, so a distant goal is approached in stages. Each has about twice the
    // work of all before it.
    while bound > search.threshold(goal.tolerance) && !is_unfinished {
        let stage = goal.tolerance.max((bound + search.threshold(goal.tolerance)) / 2.0 - goal.leeway);
        let reached = search.divide(menu, digest, &anchor, &root, stage, 0)?;
        is_unfinished = reached > search.threshold(stage);
        bound = bound.min(reached);
    }
    Ok(Findings { bound: bound.max(search.top_score), is_unfinished, best: search.best, root })
}

impl Search<'_> {
    fn threshold(&self, stage: f64) -> f64 {
        if self.top_score <= self.goal.tolerance { stage } else { stage.max(self.top_score + self.goal.leeway) }
    }

    /// Steps the anchor of a box while its bound falls fast enough, and scores the plan nearest to it.
    fn tighten(
        &mut self,
        menu: &Menu,
        digest: &mut Digest,
        anchor: &mut Anchor,
        patience: Patience,
    ) -> Stoppable<Ceiling> {
        let mut lowest = Ceiling { profit: f64::MAX, price: 1.0, terms: vec![0.0; menu.knots.len()] };
        let (pass, mut earlier) = ((digest.len() + SLOT_WORK * menu.knots.len() + PASS_WORK) as f64, [f64::MAX; 2]);
        for look in 0..patience.most_looks {
            // A bound that is met at once needs no more steps.
            for _ in 0..if look == 0 { 1 } else { STEPS_PER_LOOK } {
                self.watch.check()?;
                anchor.step(self.problem, menu, digest, self.goal.bet);
                self.work += pass;
            }
            lowest = anchor.ceiling(self.problem, menu, lowest.profit).unwrap_or(lowest);
            let (excess, fall) = (
                lowest.profit + self.goal.offset - self.threshold(self.goal.tolerance),
                (earlier[0] - lowest.profit) / 2.0,
            );
            if excess <= 0.0 || excess > patience.looks_ahead * fall || menu.choices.is_empty() {
                break;
            }
            earlier = [earlier[1], lowest.profit];
        }
        self.score(menu, digest, &anchor.rounded(menu));
        self.work += 2.0 * pass;
        Ok(lowest)
    }

    fn score(&mut self, menu: &Menu, digest: &Digest, knots: &[usize]) {
        let (cost, taken) = menu.taken(knots);
        let [revenue, square] = digest.means(&taken).map(|mean| self.problem.value * mean);
        let profit = revenue - cost;
        self.top_score = self.top_score.max(profit + 0.5 * f64::from(self.goal.bet) * square + self.goal.offset);
        if profit > self.best.1 {
            self.best = (menu.plan(self.layout, knots), profit);
        }
    }

    /// Drops the knots that `ceiling` rules out, cuts the rest in two, and returns a bound on the score of them all.
    fn divide(
        &mut self,
        menu: &Menu,
        digest: &Digest,
        anchor: &Anchor,
        ceiling: &Ceiling,
        stage: f64,
        depth: u32,
    ) -> Stoppable<f64> {
        let whole = ceiling.profit + self.goal.offset;
        if whole <= self.threshold(stage) || depth == DEEPEST {
            return Ok(whole);
        }
        let mut bound = f64::MIN;
        let mut kept: Vec<_> =
            menu.choices.iter().map(|choice| self.kept(menu, choice, ceiling, stage, &mut bound)).collect();
        let halves = match cut(menu, anchor, &kept) {
            Some((place, halves)) => halves.map(|half| (place, half)).to_vec(),
            None if menu.choices.iter().zip(&kept).all(|(choice, kept)| *kept == (0..=choice.rungs().len())) => {
                return Ok(whole);
            }
            None => vec![(0, kept[0].clone())],
        };
        for (place, half) in halves {
            if self.work > self.goal.effort {
                return Ok(whole);
            }
            kept[place] = half;
            let Some((menu, fates)) = menu.within(|place| kept[place].clone()) else { continue };
            self.work += 3.0 * digest.len() as f64;
            let slots = menu.knots.len();
            let mut branch =
                Branch { digest: digest.within(&fates, slots), anchor: anchor.within(&fates, slots), menu };
            let Branch { menu, digest, anchor } = &mut branch;
            let ceiling = self.tighten(menu, digest, anchor, PATIENCE)?;
            bound = bound.max(self.divide(menu, digest, anchor, &ceiling, stage, depth + 1)?);
        }
        Ok(bound.min(whole))
    }

    /// The knots of a choice at which a plan may pass the threshold. `outside` is raised to the bound of the others.
    fn kept(
        &self,
        menu: &Menu,
        choice: &Choice,
        ceiling: &Ceiling,
        stage: f64,
        outside: &mut f64,
    ) -> RangeInclusive<usize> {
        let margins =
            || [0.0].into_iter().chain(menu.margins(choice, &ceiling.terms, ceiling.price, self.problem.rounding));
        let best = margins().fold(0.0, f64::max);
        let (others, threshold) = (ceiling.profit + self.goal.offset - best, self.threshold(stage));
        let mut inside = margins().enumerate().filter(|&(_, margin)| others + margin > threshold || margin == best);
        let first = inside.next().map_or(0, |(knot, _)| knot);
        let last = inside.last().map_or(first, |(knot, _)| knot);
        let dropped = margins().enumerate().filter(|(knot, _)| !(first..=last).contains(knot));
        *outside = dropped.fold(*outside, |outside, (_, margin)| outside.max(others + margin));
        first.checked_sub(1).map_or(0, |below| menu.floor_above(choice, below))..=last
    }
}

/// The choice to cut at, and its two parts, the likelier first. It is where the most money is in doubt.
fn cut(menu: &Menu, anchor: &Anchor, kept: &[RangeInclusive<usize>]) -> Option<(usize, [RangeInclusive<usize>; 2])> {
    /// A rung counts for its cost and this many times its lone gain,
    const GAIN_WEIGHT: f64 = 2.0;
    /// times how fractional it is. Taken ones count more, since either part of such a cut changes much.
    const TAKEN_WEIGHT: f64 = 0.5;
    const LEAST_WEIGHT: f64 = 1e-3;
    let mut best = None;
    for (place, (choice, kept)) in menu.choices.iter().zip(kept).enumerate() {
        for below in (*kept.start()..*kept.end()).filter(|&below| menu.floor_above(choice, below) > *kept.start()) {
            let slot = choice.rungs().start + below;
            let (share, lone_gain) = anchor.standing(slot);
            let stake = anchor.price * menu.rung_cost(choice, slot) + GAIN_WEIGHT * lone_gain;
            let doubt = stake * (share.min(1.0 - share) + TAKEN_WEIGHT * share + LEAST_WEIGHT);
            if best.as_ref().is_none_or(|(most, _)| doubt > *most) {
                let (lower, upper) = (*kept.start()..=below, menu.floor_above(choice, below)..=*kept.end());
                best = Some((doubt, (place, if share > 0.5 { [upper, lower] } else { [lower, upper] })));
            }
        }
    }
    best.map(|(_, cut)| cut)
}
