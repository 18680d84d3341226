//! Campaigns of many actions. The sets go into an index from action to sets, on which a strong
//! search finds a plan and the tangent bound caps the optimum.

mod dual;
mod ledger;

use super::confidence::{highest_mean, slack_under};
use super::local;
use super::method::{Claim, Method, Oracle, Profit, Proof, Round};
use super::problem::Problem;
use super::separable::Separable;
use crate::backend::index::Index;
use crate::backend::source::Span;
use crate::backend::{Engine, Run};
use crate::lattice::{Point, Query};
use dual::Dual;
use ledger::Gains;

/// Beside the index: two ledgers and a tangent point.
const BYTES_PER_SET: u64 = 24;

/// The most sweeps on one sample.
const MOST_SWEEPS: usize = 200;

pub(super) struct Wide<'a> {
    problem: &'a Problem<'a>,
    index: Index,
    /// The stream that is indexed.
    stream: u64,
    dual: Option<Dual<'a>>,
    /// The last search: the sets that it ran on, its plan, and the plan's profit on them.
    found: Option<(usize, Vec<u32>, f64)>,
}

impl<'a> Wide<'a> {
    pub(super) fn new(problem: &'a Problem<'a>) -> Self {
        Self { problem, index: Index::new(problem.campaign), stream: 0, dual: None, found: None }
    }

    /// Makes the index hold just `span`, which starts at its stream's first set.
    fn cover(&mut self, engine: &mut Engine<'_>, span: &Span) -> Run<()> {
        if span.stream != self.stream || self.index.sets() as u64 > span.len() {
            self.index.clear();
            (self.stream, self.dual, self.found) = (span.stream, None, None);
        }
        engine.extend(&mut self.index, span.stream, span.len(), BYTES_PER_SET)
    }

    /// Sweeps until the bound is near enough to `profit`, the sample profit of `plan`, or stalls.
    fn tighten(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32], profit: f64) -> Run<f64> {
        let dual = self.dual.get_or_insert_with(|| Dual::new(self.problem, &self.index, plan));
        let mut bounds = vec![];
        loop {
            let bound = dual.sweep(engine, &self.index)?;
            bounds.push(bound);
            let slack = dual.lowest.as_ref().map_or(0.0, |(_, sums)| sampling_slack(self.problem, sums, round));
            // Past this point the sampling slack, and not the bound, is what stands in the way.
            let (excess, enough) = (bound - profit, (round.gap * bound - 2.0 * slack).max(slack / 2.0));
            let stalled = bounds.len() > 6 && bounds[bounds.len() - 7] - bound < excess / 20.0;
            if excess <= enough || stalled || bounds.len() == MOST_SWEEPS {
                return Ok(bound);
            }
        }
    }

    /// The best plan on the indexed sets, its profit on them, and a bound on any plan's.
    fn optimise(&mut self, engine: &mut Engine<'_>, round: &Round) -> Run<(Vec<u32>, f64)> {
        self.cover(engine, &round.choose)?;
        if let Some((_, plan, profit)) = self.found.as_ref().filter(|found| found.0 == self.index.sets()) {
            return Ok((plan.clone(), *profit));
        }
        let (problem, whole) = (self.problem, self.problem.candidates(None));
        let mut gains = Gains::new(engine, problem, &self.index);
        let mut profit = Profit { oracle: &mut gains, problem };
        let pruned = local::prune(&mut profit, &whole, 2)?;
        let mut starts = vec![local::greedy(&mut profit, &pruned)?];
        if problem.budget.is_finite() {
            starts.push(local::best_unit(&mut profit, &pruned)?);
            starts[1] = local::greedy(&mut profit, &from(&starts[1], &pruned))?;
        }
        let mut best = local::best_of(&mut profit, starts, &pruned)?;
        drop(gains);
        let bound = self.tighten(engine, round, &best.0, best.1)?;
        if let Some(dual) = self.dual.as_ref().filter(|_| bound - best.1 > round.gap * bound / 8.0) {
            let mut profit = Profit { oracle: &mut Gains::new(engine, problem, &self.index), problem };
            let rounded = problem.round(&dual.relaxation.position);
            let filled = local::greedy(&mut profit, &from(&rounded, &whole))?;
            let rival = local::best_of(&mut profit, [filled], &whole)?;
            best = if rival.1 > best.1 { rival } else { best };
        }
        self.found = Some((self.index.sets(), best.0.clone(), best.1));
        Ok(best)
    }

    /// Whether no first unit pays, even at the top of its confidence bound. Then no plan does.
    fn nothing_pays(&self, engine: &mut Engine<'_>, round: &Round) -> Run<bool> {
        let (problem, bounds) = (self.problem, self.problem.candidates(None));
        let empty = Point::new(bounds.low());
        let open = (0..problem.actions()).filter(|&action| bounds.high()[action] > 0);
        let queries: Vec<_> = open.map(|action| Query { base: &empty, action, units: 0 }).collect();
        let gains =
            if queries.is_empty() { vec![] } else { Gains::new(engine, problem, &self.index).gains(&queries)? };
        Ok(queries.iter().zip(gains).all(|(query, gain)| {
            let mean = gain / problem.value * (1.0 + problem.rounding);
            problem.value * highest_mean(mean, round.choose.len(), round.risk) <= problem.costs[query.action]
        }))
    }
}

/// The box from `plan` to the upper corner of `bounds`.
fn from(plan: &[u32], bounds: &crate::lattice::Bounds) -> crate::lattice::Bounds {
    crate::lattice::Bounds::new(plan.to_vec(), bounds.high().to_vec()).unwrap_or_else(|| bounds.clone())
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
    fn oracle<'s>(&'s mut self, engine: &'s mut Engine<'_>, span: &Span) -> Run<Box<dyn Oracle + 's>> {
        self.cover(engine, span)?;
        Ok(Box::new(Gains::new(engine, self.problem, &self.index)))
    }

    fn search(&mut self, engine: &mut Engine<'_>, round: &Round) -> Run<Vec<u32>> {
        Ok(self.optimise(engine, round)?.0)
    }

    /// The optimum is one fixed plan, so the very sets that the search ran on can bound it.
    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32]) -> Run<Proof> {
        let (problem, (_, best)) = (self.problem, self.optimise(engine, round)?);
        let moments = Gains::new(engine, problem, &self.index).moments(plan);
        let profit = problem.value * moments.mean - problem.cost(plan);
        if best <= 0.0 && self.nothing_pays(engine, round)? {
            return Ok(Proof { claim: Claim::Optimum(0.0), floor: -profit, behind: -profit, moments });
        }
        let (bound, sums) =
            self.dual.as_ref().and_then(|dual| dual.lowest.as_ref()).expect("a search ends with a sweep");
        let claim = Claim::Optimum(bound + sampling_slack(problem, sums, round));
        Ok(Proof { claim, floor: bound - profit, behind: best - profit, moments })
    }

    fn least_useful_sets(&self) -> u64 {
        16 * self.problem.actions() as u64
    }
}
