//! The rounds of a solve: choose a plan, judge it, and double the sample until there is reason to stop.

mod judged;
pub(super) mod schedule;
mod stopping;

pub(crate) use judged::{Chosen, Judged};

use super::call::{Call, stop_of};
use super::estimate::Profit;
use super::methods::MethodKind;
use super::methods::contract::{Claim, Method, Proof, Round};
use super::problem::Problem;
use super::proof::confidence::{BOUNDS_PER_ROUND, MOST_GROWTH, SIZE_MARGIN, round_risk};
use super::proof::interval::Estimate;
use super::search::paper;
use super::stream::Stream;
use super::{Algorithm, Estimator, Options, Stop};
use crate::backend::source::Span;
use crate::backend::{Stoppable, Workspace};
use crate::{Error, Result};
use std::sync::Arc;
use std::time::{Duration, Instant};
use stopping::Standing;

/// How long the first round may run whatever the limits.
const GRACE: Duration = Duration::from_secs(3);

/// The paper's algorithms start on this many times the first sample, so that luck does not decide their plan.
const PAPER_HEAD_START: u64 = 8;

/// A solve under way.
pub(crate) struct Rounds<'a> {
    pub call: Call<'a>,
    kind: MethodKind,
    pub method: Box<dyn Method + 'a>,
    /// The answer, if the solve were to end now.
    best: Option<Judged>,
}

impl<'a> Rounds<'a> {
    pub(crate) fn new(workspace: &'a mut Workspace, problem: &'a Problem<'a>, options: &'a Options) -> Result<Self> {
        if options.algorithm != Algorithm::Certified && problem.budget.is_finite() {
            return Err(Error::input(
                "the paper's algorithms know no budget, and this campaign has one",
                "use `algorithm = certified`, or remove the budget",
            ));
        }
        if options.algorithm == Algorithm::Certified && options.estimator == Estimator::MonteCarlo {
            return Err(Error::input(
                "the certified algorithm runs on reverse-reachable sets only",
                "with `estimator = monte-carlo`, give `algorithm = dg-ip`, dg, greedy or random",
            ));
        }
        let call = Call::new(workspace, problem, options)?;
        let kind = MethodKind::for_problem(problem, call.engine.context.memory);
        Ok(Self::with_method(call, kind))
    }

    pub(crate) fn with_method(call: Call<'a>, kind: MethodKind) -> Self {
        Self { method: kind.start(call.problem), kind, call, best: None }
    }

    /// One round of `sets` sets a side. Without `given`, the algorithm runs on the first side.
    pub(crate) fn fixed(&mut self, given: Option<&Chosen>, sets: u64, failure: f64) -> Stoppable<Judged> {
        let round = self.round(Stream::Fixed, sets, failure / BOUNDS_PER_ROUND, None, true);
        let mut judged = self.play(given, &round, 0)?;
        judged.certificate.stopped_by = Stop::Samples;
        Ok(judged)
    }

    /// Doubles the sample until there is reason to stop. There is always an answer: the first round may
    /// pass the limits for a moment, and if that is not enough, the answer is the empty plan.
    pub(crate) fn adaptive(&mut self, given: Option<&Chosen>, failure: f64) -> Result<Judged> {
        let runs_the_paper = given.is_none() && self.call.options.algorithm != Algorithm::Certified;
        let first = self.call.first_sets() * if runs_the_paper { PAPER_HEAD_START } else { 1 };
        let sizes =
            |rounds: &Self| rounds.method.sizes(rounds.call.engine.context.source, first, rounds.call.most_sets());
        let (mut sets, mut most) = sizes(self);
        for number in 0.. {
            let round = self.round(Stream::Doubling, sets, round_risk(failure, number), Some(failure), sets >= most);
            self.call.engine.context.watch.grace = (number == 0).then(|| Instant::now() + GRACE);
            let outcome = self.play(given, &round, number);
            self.call.engine.context.watch.grace = None;
            let stop = match outcome {
                Ok(judged) => Standing::of(&self.call, &judged, &round).reason_to_stop(),
                Err(halt) => Some(stop_of(halt)?),
            };
            let successor = self.kind.successor(self.call.problem);
            if let Some(kind) = successor.filter(|_| stop == Some(Stop::LooseBound) && !round.last) {
                self.kind = kind;
                self.method = kind.start(self.call.problem);
                self.call.engine.worker().forget();
                most = sizes(self).1;
            } else if let Some(stop) = stop {
                let mut best = self.best.take().map_or_else(|| self.nothing_known(round_risk(failure, 1)), Ok)?;
                best.certificate.stopped_by = stop;
                return Ok(best);
            }
            // The sizes are fixed in advance, as the union bound over rounds needs.
            sets *= 2;
        }
        unreachable!("the sample limit ends the rounds")
    }

    fn round(&self, stream: Stream, sets: u64, risk: f64, failure: Option<f64>, last: bool) -> Round {
        let choose = stream.first(sets, true);
        Round {
            judge: Span { sets: sets..2 * sets, ..choose },
            choose,
            risk,
            failure,
            gap: self.call.options.gap,
            last,
        }
    }

    /// Chooses a plan unless one is given, bounds its regret, and estimates its profit.
    fn play(&mut self, given: Option<&Chosen>, round: &Round, number: u32) -> Stoppable<Judged> {
        let chosen = Arc::new(given.cloned().map_or_else(|| self.choose(round), Ok)?);
        let (Call { engine, problem, options, .. }, best) = (&mut self.call, &mut self.best);
        let (problem, options, plan) = (*problem, *options, &chosen.plan);
        let cost = problem.cost(plan);
        let mut offer = |proof, estimate| {
            let judged = Judged::new(problem, options, Arc::clone(&chosen), cost, proof, estimate);
            judged.offer(options, best, number);
            judged
        };
        engine.context.watch.task = format!("certifying on {} sets", round.judge.len());
        let own_interval =
            |proof: &Proof| proof.interval_risk.map(|risk| Estimate::new(problem, plan, proof.moments, risk));
        let mut look = |proof| own_interval(&proof).is_some_and(|estimate| offer(proof, estimate).certificate.met);
        let proof = self.method.certify(engine, round, plan, &mut look)?;
        let estimate = match own_interval(&proof) {
            Some(estimate) => estimate,
            None if problem.seeds_nobody(plan) || round.failure.is_none() => {
                Estimate::new(problem, plan, proof.moments, round.risk)
            }
            None => {
                let sets = interval_sets(&self.call, round, cost, &proof);
                self.call.estimate(plan, Stream::Fresh(number), sets, round.risk)?
            }
        };
        Ok(offer(proof, estimate))
    }

    /// Runs the algorithm on `round.choose`.
    fn choose(&mut self, round: &Round) -> Stoppable<Chosen> {
        let Call { engine, problem, options, .. } = &mut self.call;
        engine.context.watch.task = format!("choosing on {} sets", round.choose.len());
        let (plan, pruning) = match options.algorithm {
            Algorithm::Certified => (self.method.search(engine, round)?, None),
            algorithm => paper::run(
                &mut Profit { oracle: &mut *self.method.oracle(engine, &round.choose)?, problem },
                algorithm,
                options.seed,
            )?,
        };
        Ok(Chosen { plan, pruning, sizes: None })
    }

    /// Runs the algorithm on a sample of a fixed size.
    pub(crate) fn choose_on(&mut self, stream: Stream, sets: u64) -> Stoppable<Chosen> {
        self.choose(&self.round(stream, sets, round_risk(1.0 - self.call.options.confidence, 0), None, true))
    }

    /// The empty plan, and the bound that no plan earns more than all nodes are worth.
    fn nothing_known(&mut self, risk: f64) -> Result<Judged> {
        let (problem, sets) = (self.call.problem, self.call.first_sets());
        let plan = vec![0; problem.actions()];
        let estimate = self.call.unstoppably(|call| call.estimate(&plan, Stream::Fresh(1), sets, risk))?;
        let proof = Proof {
            claim: Claim::Optimum(problem.value),
            floor: 0.0,
            behind: 0.0,
            moments: estimate.moments,
            interval_risk: None,
        };
        Ok(Judged::new(
            problem,
            self.call.options,
            Arc::new(Chosen { plan, pruning: None, sizes: None }),
            0.0,
            proof,
            estimate,
        ))
    }
}

/// The size of the fresh sample for the profit interval: what the targets need if the round may
/// well be the last, and else a token one.
fn interval_sets(call: &Call<'_>, round: &Round, cost: f64, proof: &Proof) -> u64 {
    let (problem, options, sets) = (call.problem, call.options, round.choose.len());
    let revenue = problem.value * proof.moments.mean;
    let profit = revenue - cost;
    let (regret, least) = match proof.claim {
        Claim::Regret(regret) => (regret, sets / 8),
        // Here the interval's slack is a part of the regret, and fresh sets are the cheap side.
        Claim::Optimum(optimum) => (optimum - profit, 4 * sets),
    };
    let closes = regret <= options.gap * (profit + regret) || regret <= 0.0;
    if !closes && !round.last && !stopping::is_stuck(options, proof, regret, profit + regret) {
        return least.min(2 * sets);
    }
    let mut slack = options.precision * revenue;
    if closes && regret > 0.0 && matches!(proof.claim, Claim::Regret(_)) {
        slack = slack.min((profit - regret * (1.0 / options.gap - 1.0)) / 2.0);
    }
    let needed = SIZE_MARGIN * proof.moments.count_for(slack / problem.value, round.risk);
    (needed.min((MOST_GROWTH * sets) as f64) as u64).min(call.most_interval_sets()).max(least)
}
