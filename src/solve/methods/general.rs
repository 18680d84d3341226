//! Campaigns with their own strategy function. Each plan takes a column of its own.

use crate::backend::job::Job;
use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::lattice::{Bounds, Point, Query};
use crate::solve::estimate::columns::{self, columns_at_a_time};
use crate::solve::estimate::{Oracle, Profit};
use crate::solve::methods::contract::{Claim, Method, Proof, Round};
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::slack_under;
use crate::solve::proof::paired::Pairing;
use crate::solve::proof::separable::Separable;
use crate::solve::search::local;

/// The most plans to enumerate.
const FEW_PLANS: f64 = 10_000.0;

pub(crate) struct General<'a> {
    problem: &'a Problem<'a>,
}

struct StrategyGains<'s, 'e> {
    engine: &'s mut Engine<'e>,
    span: Span,
    problem: &'s Problem<'s>,
}

impl Oracle for StrategyGains<'_, '_> {
    fn gains(&mut self, queries: &[Query<'_>]) -> Stoppable<Vec<f64>> {
        let (campaign, nodes) = (self.problem.campaign, self.problem.campaign.node_count());
        let mut gains = vec![];
        for queries in queries.chunks(columns_at_a_time(nodes) / 2) {
            // Even columns hold a query's plan, and odd ones what its unit adds.
            let table = columns::node_table(nodes, 2 * queries.len(), |column| {
                let (query, mut plan) = (queries[column / 2], queries[column / 2].plan());
                let before = campaign.hazards(&plan)?;
                if column % 2 == 0 {
                    return Ok(before);
                }
                plan[query.action] += 1;
                Ok(campaign
                    .hazards(&plan)?
                    .into_iter()
                    .zip(before)
                    .map(|(after, before)| (after - before).max(0.0))
                    .collect())
            })?;
            let job = Job::Gains { width: 2, queries: (0..2 * queries.len() as u32).collect() };
            gains
                .extend(self.engine.means(&self.span, &table, &job)?.into_iter().map(|mean| mean * self.problem.value));
        }
        Ok(gains)
    }

    fn revenue(&mut self, plan: &[u32]) -> Stoppable<f64> {
        Ok(self.problem.value * columns::moments(self.engine, self.problem, &self.span, plan)?.mean)
    }
}

impl<'a> General<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>) -> Self {
        Self { problem }
    }

    fn affordable(&self, bounds: &Bounds) -> Vec<Vec<u32>> {
        bounds.plans().filter(|plan| self.problem.affords(plan)).collect()
    }

    /// The best plan found on `span` with its sample profit, and the pruned box that it was found in.
    fn find(&self, engine: &mut Engine<'_>, span: &Span) -> Stoppable<(Vec<u32>, f64, Bounds)> {
        let problem = self.problem;
        let mut profit = Profit { oracle: &mut StrategyGains { engine, span: span.clone(), problem }, problem };
        let bounds = local::prune(&mut profit, &problem.candidates(None), usize::MAX)?;
        if bounds.size() > FEW_PLANS {
            let (plan, value) = local::search(&mut profit, &bounds)?;
            return Ok((plan, value, bounds));
        }
        let plans = self.affordable(&bounds);
        let moments = columns::differences(engine, problem, span, None, &plans)?;
        let valued = plans
            .into_iter()
            .zip(moments)
            .map(|(plan, moments)| (problem.value * moments.mean - problem.cost(&plan), plan));
        let (value, plan) = valued
            .reduce(|best, next| if next.0 > best.0 { next } else { best })
            .expect("the lower corner is affordable");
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
        let whole = problem.candidates(None);
        let pruning_error: f64 =
            whole.high().iter().zip(&problem.costs).map(|(&units, &cost)| 2.0 * f64::from(units) * error(cost)).sum();
        if bounds.size() <= FEW_PLANS {
            return Ok((found + problem.rounding * problem.value + pruning_error, found));
        }
        let plan: Vec<_> = (0..plan.len()).map(|action| plan[action].max(bounds.low()[action])).collect();
        let mut oracle = StrategyGains { engine, span: span.clone(), problem };
        let (centre, top) = (Point::new(&plan), Point::new(bounds.high()));
        let mut worth = vec![];
        for action in 0..plan.len() {
            let levels = bounds.low()[action]..bounds.high()[action];
            let ask = |units| Query { base: if units < plan[action] { &top } else { &centre }, action, units };
            let gains = oracle.gains(&levels.clone().map(ask).collect::<Vec<_>>())?;
            let mut sums = vec![0.0];
            for (units, gain) in levels.clone().zip(gains) {
                sums.push(sums[sums.len() - 1] + gain + if units < plan[action] { -error(gain) } else { error(gain) });
            }
            let own = sums[(plan[action] - levels.start) as usize];
            worth.push(sums.into_iter().map(|sum| sum - own).collect());
        }
        let bound =
            Separable::by_level(problem, bounds.low(), oracle.revenue(&plan)? * (1.0 + problem.rounding), &worth);
        Ok((bound.peak(1.0).value + pruning_error, found))
    }
}

impl Method for General<'_> {
    fn oracle<'s>(&'s mut self, engine: &'s mut Engine<'_>, span: &Span) -> Stoppable<Box<dyn Oracle + 's>> {
        Ok(Box::new(StrategyGains { engine, span: span.clone(), problem: self.problem }))
    }

    fn search(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Vec<u32>> {
        Ok(self.find(engine, &round.choose)?.0)
    }

    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32]) -> Stoppable<Proof> {
        let (problem, span) = (self.problem, &round.judge);
        let (bounds, moments) = (problem.candidates(Some(plan)), columns::moments(engine, problem, span, plan)?);
        let pairing = Pairing::new(problem, plan, moments);
        if bounds.size() > FEW_PLANS {
            let (bound, found) = self.bound_sample(engine, span)?;
            let claim = Claim::Optimum(bound + problem.value * slack_under(1.0, span.len(), round.risk));
            return Ok(Proof {
                claim,
                floor: bound - pairing.least_profit(),
                behind: found - pairing.least_profit(),
                moments,
            });
        }
        let mut rivals = self.affordable(&bounds);
        rivals.retain(|rival| rival != plan);
        let (mut regret, mut floor, mut behind) = (0f64, 0f64, 0f64);
        for (rival, difference) in rivals.iter().zip(columns::differences(engine, problem, span, Some(plan), &rivals)?)
        {
            let (gain, rounding) = pairing.gain(problem.cost(rival), difference);
            regret = regret.max(gain + rounding + pairing.slack(difference, round.risk));
            (floor, behind) = (floor.max(gain + rounding), behind.max(gain));
        }
        Ok(Proof { claim: Claim::Regret(regret), floor, behind, moments })
    }
}
