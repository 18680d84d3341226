//! The rounds of a solve: choose a plan, judge it, and grow the sample until there is reason to stop.

mod interval;
mod judged;
pub(super) mod schedule;
mod stopping;

pub(crate) use judged::Judged;

use super::call::{Call, stop_of};
use super::policy::{self, Neighbour};
use super::proof::confidence::{BOUNDS_PER_ROUND, Moments, last_resort_risk, round_risk};
use super::proof::interval::Estimate;
use super::roles::{Chosen, Claim, Handover, Proof, Round, Search, SearchAndCertify};
use super::stream::Stream;
use super::{Method, Stop};
use crate::Result;
use crate::backend::Stoppable;
use crate::backend::source::Span;
use interval::{fresh_interval, interval_sets, sharpened};
use std::sync::Arc;
use std::time::Duration;
use stopping::Standing;

/// Even a very short limit returns a plan: the first round may run this long whatever the limits.
pub(super) const GRACE: Duration = Duration::from_millis(500);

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
        let start = start.unwrap_or_else(|| Handover::fresh(call.problem));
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

    /// Grows the sample until there is reason to stop. If not even the first round ends, the answer is the search's plan so far.
    pub(crate) fn adaptive(&mut self, failure: f64) -> Result<Judged> {
        let mut sets = self.call.first_sets() * self.search().head_start();
        for number in self.played.. {
            let risk = round_risk(failure, number);
            let round = Round { number, is_fixed: false, ..self.fixed_round(Stream::Doubling, sets, risk) };
            let before = self.call.engine.context.watch.extend_grace(if number == 0 { GRACE } else { Duration::ZERO });
            let outcome = self.play(&round);
            self.call.engine.context.watch.grace = before;
            let growth = outcome.as_ref().map_or(2, |judged| growth_after(judged, &round));
            let stop =
                outcome.and_then(|judged| self.after(&judged, &round)).or_else(|halt| stop_of(halt).map(Some))?;
            if let Some(stop) = stop {
                let mut best = self.best.take().map_or_else(|| self.unproven(), Ok)?;
                best.certificate.stopped_by = stop;
                let may_sharpen = matches!(stop, Stop::LooseBound | Stop::Algorithm | Stop::SampleLimit);
                return if may_sharpen { sharpened(&mut self.call, best, (failure, number + 1)) } else { Ok(best) };
            }
            // A round judges on sets that no earlier one has seen.
            sets = sets.saturating_mul(growth).min(round.most_sets).max(2 * sets).min(u64::MAX / 4);
        }
        unreachable!("every method is exhausted in the end")
    }

    /// Why the solve ends after this round. If it goes on, that may be with another method.
    fn after(&mut self, judged: &Judged, round: &Round) -> Stoppable<Option<Stop>> {
        let (status, improves) = (self.method.status(round), self.search().improves());
        let stop = Standing::of(&self.call, judged, improves).reason_to_stop();
        let is_stuck = stop == Some(Stop::LooseBound);
        if stop.is_some() && !is_stuck {
            return Ok(stop);
        } else if self.search().is_exhausted(round) {
            return Ok(stop.or(Some(Stop::SampleLimit)));
        } else if is_stuck
            && status.exhaustion.is_none()
            && self.search.as_deref_mut().unwrap_or(&mut *self.method).retry(&mut self.call.engine, round)?
        {
            return Ok(None);
        }
        let Some(next) = policy::next_method(&self.methods, status, is_stuck) else {
            return Ok(stop.or(status.exhaustion));
        };
        let handover = self.method.handover(&self.best.as_ref().unwrap_or(judged).chosen.plan);
        self.methods.push(next);
        self.method = policy::start(self.call.problem, &self.methods, handover);
        self.call.engine.worker().forget();
        Ok(None)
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
            Some(sets) => offer(
                proof,
                fresh_interval(
                    &mut self.call,
                    plan,
                    (round.number, round.risk),
                    Moments { count: sets, ..proof.moments },
                )?,
            ),
            None => judged,
        })
    }

    fn propose(&mut self, round: &Round) -> Stoppable<Chosen> {
        self.call.engine.context.watch.task = "choosing a plan".into();
        if self.search.is_some() {
            self.method.make_room();
        }
        let mut chosen =
            self.search.as_deref_mut().unwrap_or(&mut *self.method).propose(&mut self.call.engine, round)?;
        self.call.problem.constraints.add_free_units(&mut chosen.plan);
        Ok(chosen)
    }

    /// Has a plan proposed on a sample of a fixed size.
    pub(crate) fn choose_on(&mut self, stream: Stream, sets: u64) -> Stoppable<Chosen> {
        self.propose(&self.fixed_round(stream, sets, round_risk(1.0 - self.call.options.confidence, 0)))
    }

    /// The search's plan so far, with a rough interval and no bound but the value of all nodes.
    pub(super) fn unproven(&mut self) -> Result<Judged> {
        let plan = self.search().so_far().filter(|plan| self.call.problem.constraints.allows(plan));
        self.last_resort(plan, self.call.problem.most_profit())
    }

    /// A plan, or else the smallest one, when no plan earns more than `optimum`.
    fn last_resort(&mut self, plan: Option<Vec<u32>>, optimum: f64) -> Result<Judged> {
        let (problem, options, sets) = (self.call.problem, self.call.options, self.call.first_sets());
        let (plan, risk) =
            (plan.unwrap_or_else(|| problem.campaign.min_units()), last_resort_risk(1.0 - options.confidence));
        let estimate = self.call.unstoppably(|call| call.estimate(&plan, Stream::LastResort, sets, risk))?;
        let cost = problem.constraints.cost(&plan);
        let proof = Proof::new(Claim::Optimum(optimum), estimate.moments);
        Ok(Judged::new(problem, options, Arc::new(plan.into()), cost, proof, estimate))
    }
}

/// The factor on the next round's spans. Sampling error falls no faster than with 1 ÷ the sets, so sizes that cannot be
/// enough are skipped.
fn growth_after(judged: &Judged, round: &Round) -> u64 {
    let slack = judged.certificate.regret - judged.proof.irreducible_gap;
    let needed = slack / round.allowed_regret(judged.estimate.high - judged.cost);
    1 << (needed as u64).clamp(2, 8).ilog2()
}
