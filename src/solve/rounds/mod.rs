//! The rounds of a solve: choose a plan, judge it, and grow the sample until there is reason to stop.

mod judged;
pub(super) mod schedule;
mod stopping;

pub(crate) use judged::{Chosen, Judged};

use super::call::{Call, stop_of};
use super::estimate::oracles::Oracles;
use super::estimate::{Oracle, Profit};
use super::methods::MethodKind;
use super::methods::contract::{Claim, Handover, Method, Neighbour, Proof, Round};
use super::problem::Problem;
use super::proof::confidence::{BOUNDS_PER_ROUND, MOST_GROWTH, SIZE_MARGIN, last_resort_risk, round_risk};
use super::proof::interval::Estimate;
use super::search::paper;
use super::stream::Stream;
use super::{Algorithm, Estimator, Options, Schedule, Stop};
use crate::backend::source::Span;
use crate::backend::{Stoppable, Workspace};
use crate::{Error, Result};
use std::sync::Arc;
use std::time::Duration;
use stopping::Standing;

/// How long the first round may run whatever the limits.
pub(super) const GRACE: Duration = Duration::from_secs(3);

/// The paper's algorithms start on this many times the first sample, so that luck does not decide their plan.
const PAPER_HEAD_START: u64 = 8;

/// A solve under way.
pub(crate) struct Rounds<'a> {
    pub call: Call<'a>,
    pub method: Box<dyn Method + 'a>,
    /// For the paper's algorithms.
    pub oracles: Oracles,
    /// The answer, if the solve were to end now.
    best: Option<Judged>,
    /// The rounds that were played elsewhere, and have had their share of the risk.
    played: u32,
}

impl<'a> Rounds<'a> {
    pub(crate) fn new(
        workspace: &'a mut Workspace,
        problem: &'a Problem<'a>,
        options: &'a Options,
        neighbour: Option<&Neighbour>,
    ) -> Result<Self> {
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
        Ok(Self::on(Call::new(workspace, problem, options)?, neighbour))
    }

    /// With the method that suits the call.
    pub(crate) fn on(call: Call<'a>, neighbour: Option<&Neighbour>) -> Self {
        let (problem, options) = (call.problem, call.options);
        let fixed_sets = match options.schedule {
            Schedule::Adaptive => None,
            Schedule::Fixed(sets) => Some(sets),
            Schedule::Paper(_) => Some(call.most_sets()).filter(|_| options.algorithm == Algorithm::Certified),
        };
        let kind = MethodKind::for_problem(problem, &call.engine.context, fixed_sets);
        let neighbour = neighbour.filter(|_| options.algorithm == Algorithm::Certified);
        Self::with_method(call, kind, neighbour.and_then(|neighbour| neighbour.start_for(problem)))
    }

    pub(crate) fn with_method(call: Call<'a>, kind: MethodKind, start: Option<Handover>) -> Self {
        let oracles = Oracles::for_problem(call.problem, call.engine.context.memory);
        Self { method: kind.start(call.problem, start), oracles, call, best: None, played: 0 }
    }

    /// After a first round that ended with `judged`.
    pub(crate) fn after_first(self, judged: Judged) -> Self {
        Self { best: Some(judged), played: 1, ..self }
    }

    /// One round of `sets` sets a side. Without `given`, the algorithm runs on the first side.
    pub(crate) fn fixed(&mut self, given: Option<&Chosen>, sets: u64, failure: f64) -> Stoppable<Judged> {
        let round = self.fixed_round(Stream::Fixed, sets, failure / BOUNDS_PER_ROUND);
        let mut judged = self.play(given, &round)?;
        judged.certificate.stopped_by = Stop::Samples;
        Ok(judged)
    }

    /// Grows the sample until there is reason to stop. There is always an answer: the first round may
    /// pass the limits for a moment, and if that is not enough, the answer is the empty plan.
    pub(crate) fn adaptive(&mut self, given: Option<&Chosen>, failure: f64) -> Result<Judged> {
        let runs_the_paper = given.is_none() && self.call.options.algorithm != Algorithm::Certified;
        let mut sets = self.call.first_sets() * if runs_the_paper { PAPER_HEAD_START } else { 1 };
        for number in self.played.. {
            let risk = round_risk(failure, number);
            let round = Round { number, is_fixed: false, ..self.fixed_round(Stream::Doubling, sets, risk) };
            let before = self.call.engine.context.watch.extend_grace(if number == 0 { GRACE } else { Duration::ZERO });
            let outcome = self.play(given, &round);
            self.call.engine.context.watch.grace = before;
            let stop = match outcome {
                Ok(judged) => self.after(&judged, &round, runs_the_paper),
                Err(halt) => Some(stop_of(halt)?),
            };
            if let Some(stop) = stop {
                let mut best = self.best.take().map_or_else(|| self.spend_nothing(self.call.problem.value), Ok)?;
                best.certificate.stopped_by = stop;
                return Ok(best);
            }
            // A round judges on sets that no earlier one has seen.
            sets = sets.saturating_mul(2).min(u64::MAX / 4);
        }
        unreachable!("every method is exhausted in the end")
    }

    /// Why the solve ends after this round. If it goes on, that may be with another method.
    fn after(&mut self, judged: &Judged, round: &Round, runs_the_paper: bool) -> Option<Stop> {
        let exhaustion =
            self.method.exhaustion(round).or((runs_the_paper && round.is_last()).then_some(Stop::SampleLimit));
        let stop = Standing::of(&self.call, judged, exhaustion).reason_to_stop();
        let is_stuck = stop == Some(Stop::LooseBound) && exhaustion.is_none();
        if stop.is_some() && !is_stuck {
            return stop;
        }
        if is_stuck && self.call.options.algorithm == Algorithm::Certified && self.method.retry() {
            return None;
        }
        let Some(kind) = self.method.successor(is_stuck) else { return stop };
        let plan = &self.best.as_ref().unwrap_or(judged).chosen.plan;
        self.method = kind.start(self.call.problem, Some(self.method.handover(plan)));
        self.call.engine.worker().forget();
        None
    }

    fn fixed_round(&self, stream: Stream, sets: u64, risk: f64) -> Round {
        let (choose, call) = (stream.first(sets, true), &self.call);
        Round {
            number: 0,
            judge: Span { sets: sets..2 * sets, ..choose },
            choose,
            is_fixed: true,
            first_sets: call.first_sets(),
            most_sets: call.most_sets(),
            risk,
            gap: call.options.gap,
        }
    }

    /// Chooses a plan unless one is given, bounds its regret, and estimates its profit.
    fn play(&mut self, given: Option<&Chosen>, round: &Round) -> Stoppable<Judged> {
        let chosen = Arc::new(given.cloned().map_or_else(|| self.choose(round), Ok)?);
        let (Call { engine, problem, options, .. }, best) = (&mut self.call, &mut self.best);
        let (problem, options, plan) = (*problem, *options, &chosen.plan);
        let cost = problem.cost(plan);
        let mut offer = |proof, estimate| {
            let judged = Judged::new(problem, options, Arc::clone(&chosen), cost, proof, estimate);
            judged.offer(options, best, round.number);
            judged
        };
        // A fixed round draws no fresh sets, so its own interval has their share of the risk.
        let risk = if round.is_fixed { round.risk } else { round.risk / 2.0 };
        let estimate = |proof: &Proof| Estimate::new(problem, plan, proof.moments, risk / proof.looks as f64);
        engine.context.watch.task = format!("certifying on {} sets", round.judge.len());
        let proof =
            self.method.certify(engine, round, plan, &mut |proof| offer(proof, estimate(&proof)).certificate.met)?;
        let judged = offer(proof, estimate(&proof));
        let profit = judged.estimate.revenue - cost;
        let is_stuck = stopping::is_stuck(options, &proof, proof.regret(profit), profit + proof.regret(profit));
        let is_last = self.method.exhaustion(round).is_some() || (is_stuck && self.method.successor(true).is_none());
        Ok(match interval_sets(&self.call, round, &judged, is_last) {
            Some(sets) => offer(proof, self.call.estimate(plan, Stream::Fresh(round.number), sets, round.risk)?),
            None => judged,
        })
    }

    /// Runs the algorithm on `round.choose`.
    fn choose(&mut self, round: &Round) -> Stoppable<Chosen> {
        let (problem, options) = (self.call.problem, self.call.options);
        self.call.engine.context.watch.task = "choosing a plan".into();
        let (plan, pruning) = match options.algorithm {
            Algorithm::Certified => (self.method.search(&mut self.call.engine, round)?, None),
            algorithm => {
                let mut oracle = self.oracle(&round.choose)?;
                paper::run(&mut Profit { oracle: &mut *oracle, problem }, algorithm, options.seed)?
            }
        };
        self.oracles.make_room();
        Ok(Chosen { plan, pruning, sizes: None })
    }

    /// Revenue as estimated on `span`.
    fn oracle(&mut self, span: &Span) -> Stoppable<Box<dyn Oracle + '_>> {
        self.method.make_room();
        self.oracles.on(&mut self.call.engine, self.call.problem, span)
    }

    /// Runs the algorithm on a sample of a fixed size.
    pub(crate) fn choose_on(&mut self, stream: Stream, sets: u64) -> Stoppable<Chosen> {
        self.choose(&self.fixed_round(stream, sets, round_risk(1.0 - self.call.options.confidence, 0)))
    }

    /// The empty plan, when no plan earns more than `optimum`.
    fn spend_nothing(&mut self, optimum: f64) -> Result<Judged> {
        let (problem, options, sets) = (self.call.problem, self.call.options, self.call.first_sets());
        let (plan, risk) = (vec![0; problem.actions()], last_resort_risk(1.0 - options.confidence));
        let estimate = self.call.unstoppably(|call| call.estimate(&plan, Stream::Nothing, sets, risk))?;
        let proof =
            Proof { claim: Claim::Optimum(optimum), floor: 0.0, behind: 0.0, moments: estimate.moments, looks: 1 };
        Ok(Judged::new(problem, options, Arc::new(Chosen { plan, pruning: None, sizes: None }), 0.0, proof, estimate))
    }
}

/// The size of a fresh sample for the profit interval, if the round may well be the last and its own sets are too few.
fn interval_sets(call: &Call<'_>, round: &Round, judged: &Judged, is_last: bool) -> Option<u64> {
    let (problem, options, proof) = (call.problem, call.options, &judged.proof);
    if round.is_fixed || judged.certificate.met || problem.seeds_nobody(&judged.chosen.plan) {
        return None;
    }
    let (revenue, sets) = (judged.estimate.revenue, proof.moments.count);
    let profit = revenue - judged.cost;
    // Under a bound on the optimum the interval's slack is a part of the regret, and fresh sets are the cheap side.
    let (regret, least) = (proof.regret(profit), matches!(proof.claim, Claim::Optimum(_)).then_some(2 * sets));
    let closes = regret <= options.gap * (profit + regret) || regret <= 0.0;
    if !closes && !is_last {
        return least;
    }
    let sets_for = |slack: f64| {
        let needed = SIZE_MARGIN * proof.moments.count_for(slack / problem.value, round.risk);
        (needed.min((MOST_GROWTH * sets) as f64) as u64).min(call.most_interval_sets())
    };
    let mut needed = sets_for(options.precision * revenue);
    let is_precise = judged.estimate.is_within(options.precision);
    // When the ratio is a hair short, a larger round is the surer way to it, unless a few more sets will do.
    let affordable = if is_precise { 2 * sets } else { 4 * needed.max(sets) };
    if closes && regret > 0.0 && least.is_none() {
        needed = needed.max(sets_for((profit - regret * (1.0 / options.gap - 1.0)) / 2.0));
    }
    let is_worth_it = (needed > sets || !is_precise) && (needed <= affordable || is_last);
    least.map(|least| needed.max(2 * least)).or(is_worth_it.then_some(needed.max(sets)))
}
