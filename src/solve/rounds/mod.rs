//! The rounds of a solve: choose a plan, judge it, and grow the sample until there is reason to stop.

mod judged;
pub(super) mod schedule;
mod stopping;

pub(crate) use judged::Judged;

use super::call::{Call, stop_of};
use super::policy::{self, Neighbour};
use super::proof::confidence::{BOUNDS_PER_ROUND, MOST_GROWTH, SIZE_MARGIN, last_resort_risk, round_risk};
use super::proof::interval::Estimate;
use super::roles::{Chosen, Claim, Handover, Proof, Round, Search, SearchAndCertify};
use super::stream::Stream;
use super::{Method, Stop};
use crate::Result;
use crate::backend::Stoppable;
use crate::backend::source::Span;
use std::sync::Arc;
use std::time::Duration;
use stopping::Standing;

/// Even a very short limit returns a plan: the first round may run this long whatever the limits.
pub(super) const GRACE: Duration = Duration::from_secs(3);

/// A solve under way.
pub(crate) struct Rounds<'a> {
    pub call: Call<'a>,
    /// The method that certifies, and all that have had a turn.
    pub method: Box<dyn SearchAndCertify + 'a>,
    pub methods: Vec<Method>,
    /// What proposes the plans, unless the method does.
    pub search: Option<Box<dyn Search + 'a>>,
    /// The answer, if the solve were to end now.
    best: Option<Judged>,
    /// The rounds that were played elsewhere, and have had their share of the risk.
    played: u32,
}

impl<'a> Rounds<'a> {
    /// With the method that suits the call, and a sample of `fixed_sets` if the caller has set its size.
    pub(crate) fn new(call: Call<'a>, fixed_sets: Option<u64>, neighbour: Option<&Neighbour>) -> Self {
        let method = policy::first_method(call.problem, &call.engine.context, fixed_sets);
        let start = neighbour.and_then(|neighbour| neighbour.start_for(call.problem, method));
        Self::with_methods(call, vec![method], start)
    }

    /// With the last of `methods`.
    pub(crate) fn with_methods(call: Call<'a>, methods: Vec<Method>, start: Option<Handover>) -> Self {
        let start = start.unwrap_or_else(|| Handover::of_plan(call.problem, vec![0; call.problem.actions()]));
        Self {
            method: policy::start(call.problem, &methods, start),
            methods,
            search: None,
            call,
            best: None,
            played: 0,
        }
    }

    /// After a first round that ended with `judged`.
    pub(crate) fn after_first(self, judged: Judged) -> Self {
        Self { best: Some(judged), played: 1, ..self }
    }

    fn search(&mut self) -> &mut (dyn Search + 'a) {
        self.search.as_deref_mut().unwrap_or(&mut *self.method)
    }

    /// One round of `sets` sets a side.
    pub(crate) fn fixed(&mut self, sets: u64, failure: f64) -> Stoppable<Judged> {
        let mut judged = self.play(&self.fixed_round(Stream::Fixed, sets, failure / BOUNDS_PER_ROUND))?;
        judged.certificate.stopped_by = Stop::Samples;
        Ok(judged)
    }

    /// Grows the sample until there is reason to stop. If not even the first round ends, the answer is the empty plan.
    pub(crate) fn adaptive(&mut self, failure: f64) -> Result<Judged> {
        let mut sets = self.call.first_sets() * self.search().head_start();
        for number in self.played.. {
            let risk = round_risk(failure, number);
            let round = Round { number, is_fixed: false, ..self.fixed_round(Stream::Doubling, sets, risk) };
            let before = self.call.engine.context.watch.extend_grace(if number == 0 { GRACE } else { Duration::ZERO });
            let outcome = self.play(&round);
            self.call.engine.context.watch.grace = before;
            let stop = match outcome {
                Ok(judged) => self.after(&judged, &round),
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
    fn after(&mut self, judged: &Judged, round: &Round) -> Option<Stop> {
        let (status, improves) = (self.method.status(round), self.search().improves());
        let stop = Standing::of(&self.call, judged, improves).reason_to_stop();
        let is_stuck = stop == Some(Stop::LooseBound);
        if stop.is_some() && !is_stuck {
            return stop;
        } else if self.search().is_exhausted(round) {
            return stop.or(Some(Stop::SampleLimit));
        } else if is_stuck && status.exhaustion.is_none() && self.search().retry() {
            return None;
        }
        let Some(next) = policy::next_method(&self.methods, status, is_stuck) else {
            return stop.or(status.exhaustion);
        };
        let handover = self.method.handover(&self.best.as_ref().unwrap_or(judged).chosen.plan);
        self.methods.push(next);
        self.method = policy::start(self.call.problem, &self.methods, handover);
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

    /// Has a plan proposed, bounds its regret, and estimates its profit.
    fn play(&mut self, round: &Round) -> Stoppable<Judged> {
        let (chosen, improves) = (Arc::new(self.propose(round)?), self.search().improves());
        let (Call { engine, problem, options, .. }, best) = (&mut self.call, &mut self.best);
        let (problem, options, plan) = (*problem, *options, &chosen.plan);
        let cost = problem.constraints.cost(plan);
        let mut offer = |proof, estimate| {
            let judged = Judged::new(problem, options, Arc::clone(&chosen), cost, proof, estimate);
            judged.offer(options, best, round.number, improves);
            judged
        };
        // A fixed round draws no fresh sets, so its own interval has their share of the risk.
        let risk = if round.is_fixed { round.risk } else { round.risk / 2.0 };
        let estimate = |proof: &Proof| Estimate::new(problem, plan, proof.moments, risk / proof.looks as f64);
        engine.context.watch.task = format!("certifying on {} sets", round.judge.len());
        let proof =
            self.method.certify(engine, round, plan, &mut |proof| offer(proof, estimate(&proof)).certificate.met)?;
        let (judged, status) = (offer(proof, estimate(&proof)), self.method.status(round));
        let profit = judged.estimate.revenue - cost;
        let is_stuck =
            stopping::is_stuck(options.gap, improves, &proof, proof.regret(profit), profit + proof.regret(profit));
        let is_last =
            (is_stuck || status.exhaustion.is_some()) && policy::next_method(&self.methods, status, is_stuck).is_none();
        Ok(match interval_sets(&self.call, round, &judged, is_last) {
            Some(sets) => offer(proof, self.call.estimate(plan, Stream::Fresh(round.number), sets, round.risk)?),
            None => judged,
        })
    }

    fn propose(&mut self, round: &Round) -> Stoppable<Chosen> {
        self.call.engine.context.watch.task = "choosing a plan".into();
        if self.search.is_some() {
            self.method.make_room();
        }
        self.search.as_deref_mut().unwrap_or(&mut *self.method).propose(&mut self.call.engine, round)
    }

    /// Has a plan proposed on a sample of a fixed size.
    pub(crate) fn choose_on(&mut self, stream: Stream, sets: u64) -> Stoppable<Chosen> {
        self.propose(&self.fixed_round(stream, sets, round_risk(1.0 - self.call.options.confidence, 0)))
    }

    /// The empty plan, when no plan earns more than `optimum`.
    fn spend_nothing(&mut self, optimum: f64) -> Result<Judged> {
        let (problem, options, sets) = (self.call.problem, self.call.options, self.call.first_sets());
        let (plan, risk) = (vec![0; problem.actions()], last_resort_risk(1.0 - options.confidence));
        let estimate = self.call.unstoppably(|call| call.estimate(&plan, Stream::Nothing, sets, risk))?;
        let proof = Proof::new(Claim::Optimum(optimum), estimate.moments);
        Ok(Judged::new(problem, options, Arc::new(plan.into()), 0.0, proof, estimate))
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
