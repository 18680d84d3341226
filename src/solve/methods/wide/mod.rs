//! Campaigns of many actions. The sets go into an index from action to sets, on which a strong
//! search finds a plan and the tangent bound caps the optimum.

mod dual;
mod gains;

use crate::backend::index::Index;
use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::lattice::{Point, Query};
use crate::solve::estimate::{Oracle, Profit};
use crate::solve::methods::contract::{Claim, Method, Proof, Round};
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::{Moments, highest_mean, slack_under};
use crate::solve::proof::separable::Separable;
use crate::solve::search::local;
use dual::Dual;
use gains::IndexGains;

/// Beside the index: two ledgers and a tangent point.
const BYTES_PER_SET: u64 = 24;

/// The most sweeps on one sample.
const MOST_SWEEPS: usize = 200;

pub(crate) struct Wide<'a> {
    problem: &'a Problem<'a>,
    index: Index,
    /// The stream that is indexed.
    stream: u64,
    dual: Option<Dual<'a>>,
    /// The result of the last search.
    found: Option<Found>,
}

/// A plan, with its profit and its moments on the sets that it was found on.
#[derive(Clone)]
struct Found {
    plan: Vec<u32>,
    profit: f64,
    moments: Moments,
}

impl<'a> Wide<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>) -> Self {
        Self { problem, index: Index::new(problem.campaign), stream: 0, dual: None, found: None }
    }

    /// Makes the index hold just `span`, which starts at its stream's first set.
    fn cover(&mut self, engine: &mut Engine<'_>, span: &Span) -> Stoppable<()> {
        if span.stream != self.stream || self.index.sets() as u64 > span.len() {
            self.index.clear();
            (self.stream, self.dual, self.found) = (span.stream, None, None);
        }
        engine.extend(&mut self.index, span.stream, span.len(), BYTES_PER_SET)
    }

    /// A guess at how much better `plan` looks on the sets that it was chosen on than it is: about one
    /// set for each funded action. It only decides where more effort would be wasted.
    fn optimism(&self, plan: &[u32]) -> f64 {
        let strength = |action| self.problem.campaign.reach(action).rates.iter().copied().fold(0.0, f64::max);
        let sets: f64 = (0..plan.len()).filter(|&action| plan[action] > 0).map(strength).sum();
        self.problem.value * sets / self.index.sets() as f64
    }

    /// Sweeps until the bound is near enough to `profit`, the sample profit of `plan`, or stalls.
    fn tighten(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32], profit: f64) -> Stoppable<f64> {
        let optimism = self.optimism(plan);
        let dual = self.dual.get_or_insert_with(|| Dual::new(self.problem, &self.index, plan));
        let mut bounds = vec![];
        loop {
            let bound = dual.sweep(engine, &self.index)?;
            bounds.push(bound);
            let slack = dual.lowest.as_ref().map_or(0.0, |(_, sums)| sampling_slack(self.problem, sums, round));
            // Past this point the sample, and not the bound, is what stands in the way.
            let (excess, enough) =
                (bound - profit, (round.gap * bound - 2.0 * slack - optimism).max((slack + optimism) / 2.0));
            let stalled = bounds.len() > 6 && bounds[bounds.len() - 7] - bound < excess / 20.0;
            if excess <= enough || stalled || bounds.len() == MOST_SWEEPS {
                return Ok(bound);
            }
        }
    }

    /// The best plan that can be found on `round.choose`. It leaves a bound on all plans in `dual`.
    fn optimise(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Found> {
        self.cover(engine, &round.choose)?;
        if let Some(found) = self.found.as_ref().filter(|found| found.moments.count == round.choose.len()) {
            return Ok(found.clone());
        }
        let (problem, whole) = (self.problem, self.problem.candidates(None));
        let mut best = self.find(engine, |profit| match &self.found {
            // A larger sample moves the best plan only a little, so local moves carry it on.
            Some(found) => local::best_of(profit, [found.plan.clone()], &whole),
            None => local::prune(profit, &whole, 1).and_then(|pruned| local::search(profit, &pruned)),
        })?;
        let bound = self.tighten(engine, round, &best.plan, best.profit)?;
        let worth_a_try = bound - best.profit > (round.gap * bound / 8.0).max(self.optimism(&best.plan) / 2.0);
        if let Some(dual) = self.dual.as_ref().filter(|_| worth_a_try) {
            let rival = self.find(engine, |profit| {
                let filled = local::greedy(profit, &problem.round(&dual.relaxation.position), &whole)?;
                local::best_of(profit, [filled], &whole)
            })?;
            best = if rival.profit > best.profit { rival } else { best };
        }
        Ok(self.found.insert(best).clone())
    }

    fn find(
        &self,
        engine: &mut Engine<'_>,
        search: impl FnOnce(&mut Profit<'_>) -> Stoppable<(Vec<u32>, f64)>,
    ) -> Stoppable<Found> {
        let mut gains = IndexGains::new(engine, self.problem, &self.index);
        let (plan, profit) = search(&mut Profit { oracle: &mut gains, problem: self.problem })?;
        Ok(Found { moments: gains.moments(&plan), plan, profit })
    }

    /// Whether no first unit pays, even at the top of its confidence bound. Then no plan does.
    fn nothing_pays(&self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<bool> {
        let (problem, bounds) = (self.problem, self.problem.candidates(None));
        let empty = Point::new(bounds.low());
        let open = (0..problem.actions()).filter(|&action| bounds.high()[action] > 0);
        let queries: Vec<_> = open.map(|action| Query { base: &empty, action, units: 0 }).collect();
        let gains =
            if queries.is_empty() { vec![] } else { IndexGains::new(engine, problem, &self.index).gains(&queries)? };
        Ok(queries.iter().zip(gains).all(|(query, gain)| {
            let mean = gain / problem.value * (1.0 + problem.rounding);
            problem.value * highest_mean(mean, round.choose.len(), round.risk) <= problem.costs[query.action]
        }))
    }
}

/// How far the optimum's true profit may lie above its profit on the indexed sets.
///
/// That depends on the optimum's mean, which is unknown. But the optimum costs no more than it earns,
/// so a bound on revenue − (1 − η) × cost, divided by η, caps its revenue.
fn sampling_slack(problem: &Problem<'_>, bound: &Separable<'_>, round: &Round) -> f64 {
    let slack = |ceiling| slack_under(ceiling, round.choose.len(), round.risk);
    let mut ceiling = 1f64;
    for tilt in [1.0, 0.5, 0.125] {
        let peak = bound.peak(1.0 - tilt).value / problem.value;
        for _ in 0..4 {
            ceiling = ceiling.min((peak + slack(ceiling)) / tilt);
        }
    }
    problem.value * slack(ceiling)
}

impl Method for Wide<'_> {
    fn oracle<'s>(&'s mut self, engine: &'s mut Engine<'_>, span: &Span) -> Stoppable<Box<dyn Oracle + 's>> {
        self.cover(engine, span)?;
        Ok(Box::new(IndexGains::new(engine, self.problem, &self.index)))
    }

    fn search(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Vec<u32>> {
        Ok(self.optimise(engine, round)?.plan)
    }

    /// The optimum is one fixed plan, so the very sets that the search ran on can bound it.
    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32]) -> Stoppable<Proof> {
        let (problem, best) = (self.problem, self.optimise(engine, round)?);
        let moments =
            if plan == best.plan { best.moments } else { IndexGains::new(engine, problem, &self.index).moments(plan) };
        let profit = problem.value * moments.mean - problem.cost(plan);
        if best.profit <= 0.0 && self.nothing_pays(engine, round)? {
            return Ok(Proof { claim: Claim::Optimum(0.0), floor: -profit, behind: -profit, moments });
        }
        let (bound, sums) =
            self.dual.as_ref().and_then(|dual| dual.lowest.as_ref()).expect("a search ends with a sweep");
        let claim = Claim::Optimum(bound + sampling_slack(problem, sums, round));
        Ok(Proof { claim, floor: bound - profit, behind: best.profit - profit, moments })
    }

    fn least_useful_sets(&self) -> u64 {
        16 * self.problem.actions() as u64
    }
}
