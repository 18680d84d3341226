//! The black-box method, for campaigns with their own strategy function. Each plan takes a column of its own.

use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::lattice::{Bounds, Point, Query};
use crate::solve::estimate::columns;
use crate::solve::estimate::strategy_gains::StrategyGains;
use crate::solve::estimate::{Oracle, Profit};
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::slack_under;
use crate::solve::proof::paired::Pairing;
use crate::solve::relaxation::grid::Grid;
use crate::solve::relaxation::separable::Separable;
use crate::solve::roles::{Certify, Chosen, Claim, Handover, Look, Proof, Round, Search, SearchAndCertify};
use crate::solve::search::local;

/// The most plans to enumerate.
const FEW_PLANS: f64 = 10_000.0;

pub(crate) struct BlackBox<'a> {
    problem: &'a Problem<'a>,
}

impl<'a> BlackBox<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>) -> Self {
        Self { problem }
    }

    fn feasible(&self, bounds: &Bounds) -> Vec<Vec<u32>> {
        bounds.plans().filter(|plan| self.problem.constraints.allows(plan)).collect()
    }

    /// The best plan found on `span` with its sample profit, and the pruned box that it was found in.
    fn find(&self, engine: &mut Engine<'_>, span: &Span) -> Stoppable<(Vec<u32>, f64, Bounds)> {
        let problem = self.problem;
        let mut profit = Profit { oracle: &mut StrategyGains { engine, span: span.clone(), problem }, problem };
        let bounds = local::prune(&mut profit, &problem.candidates(), usize::MAX)?;
        if bounds.size() > FEW_PLANS {
            let (plan, value) = local::search(&mut profit, &bounds)?;
            return Ok((plan, value, bounds));
        }
        let plans = self.feasible(&bounds);
        let moments = columns::differences(engine, problem, span, None, &plans)?;
        let valued = plans
            .into_iter()
            .zip(moments)
            .map(|(plan, moments)| (problem.value * moments.mean - problem.constraints.cost(&plan), plan));
        let (value, plan) = valued
            .reduce(|best, next| if next.0 > best.0 { next } else { best })
            .expect("the lower corner is feasible");
        Ok((plan, value, bounds))
    }

    /// At least the largest profit on `span`, and the largest found.
    ///
    /// By diminishing returns, a unit above a plan adds at most its gain there, and one below it takes
    /// away at least its gain at the upper corner.
    fn bound_sample(&self, engine: &mut Engine<'_>, span: &Span) -> Stoppable<(f64, f64)> {
        let problem = self.problem;
        let (plan, found, bounds) = self.find(engine, span)?;
        // A gain's error also carries that of the hazard before it; `docs/method.md` bounds it.
        let error = |gain: f64| problem.rounding * (5.0 * gain + problem.value / 25.0);
        // A unit that was pruned in error is that near to paying for itself.
        let whole = problem.candidates();
        let pruning_error: f64 = (0..problem.actions())
            .map(|action| 2.0 * f64::from(whole.high()[action]) * error(problem.constraints.unit_cost(action)))
            .sum();
        if bounds.size() <= FEW_PLANS {
            return Ok((found + problem.rounding * problem.value + pruning_error, found));
        }
        let plan: Vec<_> = (0..plan.len()).map(|action| plan[action].max(bounds.low()[action])).collect();
        let mut oracle = StrategyGains { engine, span: span.clone(), problem };
        let (centre, top) = (Point::new(&plan), Point::new(bounds.high()));
        let grid = Grid::of_all_levels(problem, &bounds);
        let mut bound = Separable { constant: oracle.revenue(&plan)? * (1.0 + problem.rounding), terms: vec![] };
        for action in grid.axes.iter().map(|axis| axis.action()) {
            let levels = bounds.low()[action]..bounds.high()[action];
            let ask = |units| Query { base: if units < plan[action] { &top } else { &centre }, action, units };
            let gains = oracle.gains(&levels.clone().map(ask).collect::<Vec<_>>())?;
            let mut sums = vec![0.0];
            for (units, gain) in levels.clone().zip(gains) {
                sums.push(sums[sums.len() - 1] + gain + if units < plan[action] { -error(gain) } else { error(gain) });
            }
            bound.constant -= sums[(plan[action] - levels.start) as usize];
            bound.terms.extend(sums.into_iter().map(|sum| sum.max(0.0)));
        }
        Ok((bound.minimize(problem, &grid, &vec![0.0; grid.slack.len()]).profit + pruning_error, found))
    }
}

impl SearchAndCertify for BlackBox<'_> {
    fn handover(&self, plan: &[u32]) -> Handover {
        Handover::of_plan(self.problem, plan.to_vec())
    }
}

impl Search for BlackBox<'_> {
    fn propose(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Chosen> {
        Ok(self.find(engine, &round.choose)?.0.into())
    }
}

impl Certify for BlackBox<'_> {
    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32], _: Look<'_>) -> Stoppable<Proof> {
        let (problem, span) = (self.problem, &round.judge);
        let (bounds, moments) = (problem.candidates().with(plan), columns::moments(engine, problem, span, plan)?);
        if bounds.size() > FEW_PLANS {
            let (bound, found) = self.bound_sample(engine, span)?;
            let claim = Claim::Optimum(bound + problem.value * slack_under(1.0, span.len(), round.risk));
            let profit = Pairing::new(problem, plan, moments).least_profit();
            return Ok(Proof {
                irreducible_gap: bound - profit,
                known_improvement: found - profit,
                ..Proof::new(claim, moments)
            });
        }
        let rivals = self.feasible(&bounds);
        let differences = columns::differences(engine, problem, span, Some(plan), &rivals)?;
        Ok(Proof::by_enumeration(problem, (plan, moments), rivals.iter().zip(differences), round.risk).0)
    }
}
