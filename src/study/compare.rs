//! The paper's experiment: every algorithm at every cost factor, with all plans judged on one fresh sample.
//!
//! This module serves the `profitmax` binary. It is no part of the library's API, and may change in any release.

use super::{is_interrupted, without_progress};
use crate::label::label;
use crate::solve::Choice;
use crate::{Algorithm, Campaign, Estimator, Event, Options, Result, Solver, Stop};
use serde::Serialize;

/// The sets that every plan is judged on.
pub(crate) const JUDGING_SETS: u64 = 1_000_000;

/// The paper's algorithms that run on either estimator, in its order.
const ON_EACH_ESTIMATOR: [Algorithm; 3] = [Algorithm::DoubleGreedy, Algorithm::PrunedDoubleGreedy, Algorithm::Greedy];

/// An algorithm on an estimator.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub(crate) struct Contestant {
    pub algorithm: Algorithm,
    pub estimator: Estimator,
}

impl std::fmt::Display for Contestant {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} ({})", label(self.algorithm), label(self.estimator))
    }
}

/// The runs to make.
#[derive(Debug)]
pub struct Experiment {
    cost_factors: Vec<f64>,
    contestants: Vec<Contestant>,
}

/// What one contestant did at one cost factor.
#[derive(Debug, Serialize)]
pub(crate) struct Run {
    pub cost_factor: f64,
    #[serde(flatten)]
    pub contestant: Contestant,
    pub plan: Vec<u32>,
    /// On the judging sample.
    pub profit: f64,
    pub seconds: f64,
    pub corner_sum_before: Option<f64>,
    pub corner_sum_after: Option<f64>,
    pub cut_short: Option<Stop>,
}

/// The results of an experiment.
#[derive(Debug)]
pub struct Comparison {
    /// In order of cost factor, and then as in `contestants`.
    pub(crate) runs: Vec<Run>,
    /// Those that ran at least once.
    pub(crate) contestants: Vec<Contestant>,
    /// The runs that an interrupt left unstarted.
    pub(crate) skipped: usize,
}

impl Experiment {
    /// Pairs the algorithms with the estimators. `random` runs once, on RR sets if they are among the
    /// estimators, and `certified` always runs on RR sets.
    pub fn new(cost_factors: Vec<f64>, algorithms: &[Algorithm], estimators: &[Estimator]) -> Self {
        let chosen = || {
            [Estimator::ReverseReachable, Estimator::MonteCarlo].into_iter().filter(|name| estimators.contains(name))
        };
        let contestants = ON_EACH_ESTIMATOR
            .into_iter()
            .flat_map(|algorithm| chosen().map(move |estimator| (algorithm, estimator)))
            .chain(chosen().next().map(|estimator| (Algorithm::Random, estimator)))
            .chain([(Algorithm::Certified, Estimator::ReverseReachable)])
            .filter(|(algorithm, _)| algorithms.contains(algorithm))
            .map(|(algorithm, estimator)| Contestant { algorithm, estimator })
            .collect();
        Self { cost_factors, contestants }
    }

    /// Whether any run is on this estimator.
    pub fn uses(&self, estimator: Estimator) -> bool {
        self.contestants.iter().any(|contestant| contestant.estimator == estimator)
    }

    /// Makes the runs one after another, each with the whole time limit. An interrupt ends the current run
    /// and skips the rest.
    pub fn run(self, solver: &mut Solver, campaign: &Campaign, options: &Options) -> Result<Comparison> {
        let planned = self.cost_factors.len() * self.contestants.len();
        let pairs = self
            .cost_factors
            .iter()
            .flat_map(|&factor| self.contestants.iter().map(move |&contestant| (factor, contestant)));
        let mut runs = vec![];
        for (cost_factor, contestant) in pairs {
            if let Some(observer) = &options.observer {
                let task = format!("{contestant} at cost factor {cost_factor}");
                observer(Event::Progress { task: &task, done: runs.len() as u64, total: planned as u64 });
            }
            let Contestant { algorithm, estimator } = contestant;
            let own = Options { algorithm, estimator, cost_factor, ..without_progress(options) };
            runs.push(Run::unjudged(cost_factor, contestant, solver.choose(campaign, &own)?));
            if is_interrupted(options) {
                break;
            }
        }
        judge(&mut runs, solver, campaign, options)?;
        let contestants = self.contestants.into_iter().take(runs.len()).collect();
        Ok(Comparison { skipped: planned - runs.len(), runs, contestants })
    }
}

impl Run {
    fn unjudged(cost_factor: f64, contestant: Contestant, choice: Choice) -> Self {
        Self {
            cost_factor,
            contestant,
            plan: choice.plan,
            profit: 0.0,
            seconds: choice.seconds,
            corner_sum_before: choice.pruning.as_ref().map(|pruning| pruning.corner_sum_before),
            corner_sum_after: choice.pruning.as_ref().map(|pruning| pruning.corner_sum_after),
            cut_short: choice.cut_short,
        }
    }
}

/// Fills in the profits. A plan that several runs chose is estimated once.
fn judge(runs: &mut [Run], solver: &mut Solver, campaign: &Campaign, options: &Options) -> Result<()> {
    let mut plans: Vec<_> = runs.iter().map(|run| run.plan.clone()).collect();
    plans.sort_unstable();
    plans.dedup();
    let unlimited = Options { time_limit: None, interrupt: None, ..options.clone() };
    let revenues = solver.revenues(campaign, &plans, JUDGING_SETS, &unlimited)?.expect("no limit applies");
    for run in runs {
        let cost: f64 = run.plan.iter().zip(campaign.unit_costs()).map(|(&units, cost)| f64::from(units) * cost).sum();
        run.profit = revenues[plans.partition_point(|plan| *plan < run.plan)] - run.cost_factor * cost;
    }
    Ok(())
}
