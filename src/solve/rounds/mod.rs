//! The rounds of a solve: choose a plan, judge it, and double the sample until there is reason to stop.

pub(super) mod schedule;
mod stopping;

use super::call::{Call, stop_of};
use super::estimate::{Profit, columns};
use super::methods::MethodKind;
use super::methods::contract::{Claim, Method, Proof, Round};
use super::problem::Problem;
use super::proof::confidence::{BOUNDS_PER_ROUND, MOST_GROWTH, SIZE_MARGIN, round_risk};
use super::proof::interval::Estimate;
use super::search::paper;
use super::stream::Stream;
use super::{Algorithm, Certificate, Estimator, Options, PaperSizes, Pruning, Stop};
use crate::backend::source::Span;
use crate::backend::{Event, Stoppable, Workspace};
use crate::{Error, Result};
use std::time::{Duration, Instant};
use stopping::Standing;

/// How long the first round may run whatever the limits.
const GRACE: Duration = Duration::from_secs(3);

/// The paper's algorithms start on this many times the first sample, so that luck does not decide their plan.
const PAPER_HEAD_START: u64 = 8;

/// How fast the sample grows while it is too small to be of use to the method.
const LEAP: u64 = 8;

/// A plan as an algorithm left it.
#[derive(Debug, Clone)]
pub(crate) struct Chosen {
    pub plan: Vec<u32>,
    pub pruning: Option<Pruning>,
    pub sizes: Option<PaperSizes>,
}

/// A plan with its bounds.
#[derive(Debug, Clone)]
pub(crate) struct Judged {
    pub chosen: Chosen,
    pub estimate: Estimate,
    pub certificate: Certificate,
    proof: Proof,
}

/// A solve under way.
pub(crate) struct Rounds<'a> {
    pub call: Call<'a>,
    kind: MethodKind,
    pub method: Box<dyn Method + 'a>,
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
        Self { method: kind.start(call.problem), kind, call }
    }

    /// One round of `sets` sets a side. Without `given`, the algorithm runs on the first side.
    pub(crate) fn fixed(&mut self, given: Option<&Chosen>, sets: u64, failure: f64) -> Stoppable<Judged> {
        let round = self.round(Stream::Fixed, sets, failure / BOUNDS_PER_ROUND, true);
        let chosen = given.cloned().map_or_else(|| self.choose(&round), Ok)?;
        let proof = self.certify(&round, &chosen.plan)?;
        let (problem, span) = (self.call.problem, Span { keep: false, ..round.judge });
        let moments = columns::moments(&mut self.call.engine, problem, &span, &chosen.plan)?;
        let estimate = Estimate::new(problem, &chosen.plan, moments, round.risk);
        let mut judged = self.judged(chosen, proof, estimate);
        judged.certificate.stopped_by = Stop::Samples;
        self.announce(0, &judged);
        Ok(judged)
    }

    /// Doubles the sample until there is reason to stop. There is always an answer: the first round may
    /// pass the limits for a moment, and if that is not enough, the answer is the empty plan.
    pub(crate) fn adaptive(&mut self, given: Option<&Chosen>, failure: f64) -> Result<Judged> {
        let (useful, most) = (self.method.least_useful_sets(), self.call.most_sets());
        let runs_the_paper = given.is_none() && self.call.options.algorithm != Algorithm::Certified;
        let mut sets = self.call.first_sets() * if runs_the_paper { PAPER_HEAD_START } else { 1 };
        let (mut best, mut predecessor) = (None::<Judged>, None::<Judged>);
        for number in 0.. {
            let round = self.round(Stream::Doubling, sets, round_risk(failure, number), sets >= most);
            self.call.engine.context.watch.grace = (number == 0).then(|| Instant::now() + GRACE);
            let outcome = self.adaptive_round(given, &round, number);
            self.call.engine.context.watch.grace = None;
            let stop = match outcome {
                Ok(judged) => {
                    self.announce(number, &judged);
                    let stop = Standing::of(&self.call, &judged, &round).reason_to_stop();
                    best = Some(judged);
                    stop
                }
                Err(halt) => Some(stop_of(halt)?),
            };
            let successor = self.kind.successor(self.call.problem);
            if let Some(kind) = successor.filter(|_| stop == Some(Stop::LooseBound) && !round.last) {
                self.kind = kind;
                self.method = kind.start(self.call.problem);
                self.call.engine.worker().forget();
                predecessor = best.clone();
            } else if let Some(stop) = stop {
                let best = best.map_or_else(|| self.nothing_known(round_risk(failure, 1)), Ok)?;
                let beats =
                    |earlier: &Judged| !best.certificate.met && earlier.certificate.ratio > best.certificate.ratio;
                let mut best = predecessor.filter(beats).unwrap_or(best);
                best.certificate.stopped_by = stop;
                return Ok(best);
            }
            // The sizes are fixed in advance, as the union bound over rounds needs.
            sets *= if LEAP * sets <= useful { LEAP } else { 2 };
        }
        unreachable!("the sample limit ends the rounds")
    }

    fn round(&self, stream: Stream, sets: u64, risk: f64, last: bool) -> Round {
        let choose = stream.first(sets, true);
        Round { judge: Span { sets: sets..2 * sets, ..choose }, choose, risk, gap: self.call.options.gap, last }
    }

    fn adaptive_round(&mut self, given: Option<&Chosen>, round: &Round, number: u32) -> Stoppable<Judged> {
        let chosen = given.cloned().map_or_else(|| self.choose(round), Ok)?;
        let proof = self.certify(round, &chosen.plan)?;
        let estimate = match self.call.problem.seeds_nobody(&chosen.plan) {
            true => Estimate::new(self.call.problem, &chosen.plan, proof.moments, round.risk),
            false => {
                let sets = self.interval_sets(round, &chosen.plan, &proof);
                self.call.estimate(&chosen.plan, Stream::Fresh(number), sets, round.risk)?
            }
        };
        Ok(self.judged(chosen, proof, estimate))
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
        self.choose(&self.round(stream, sets, round_risk(1.0 - self.call.options.confidence, 0), true))
    }

    fn certify(&mut self, round: &Round, plan: &[u32]) -> Stoppable<Proof> {
        self.call.engine.context.watch.task = format!("certifying on {} sets", round.judge.len());
        self.method.certify(&mut self.call.engine, round, plan)
    }

    /// The empty plan, and the bound that no plan earns more than all nodes are worth.
    fn nothing_known(&mut self, risk: f64) -> Result<Judged> {
        let (problem, sets) = (self.call.problem, self.call.first_sets());
        let plan = vec![0; problem.actions()];
        let estimate = self.call.unstoppably(|call| call.estimate(&plan, Stream::Fresh(1), sets, risk))?;
        let proof = Proof { claim: Claim::Optimum(problem.value), floor: 0.0, behind: 0.0, moments: estimate.moments };
        Ok(self.judged(Chosen { plan, pruning: None, sizes: None }, proof, estimate))
    }

    /// The size of the fresh sample for the profit interval: what the targets need if the round may
    /// well be the last, and else a token one.
    fn interval_sets(&self, round: &Round, plan: &[u32], proof: &Proof) -> u64 {
        let (problem, options, sets) = (self.call.problem, self.call.options, round.choose.len());
        let revenue = problem.value * proof.moments.mean;
        let profit = revenue - problem.cost(plan);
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
        (needed.min((MOST_GROWTH * sets) as f64) as u64).min(self.call.most_interval_sets()).max(least)
    }

    fn judged(&self, chosen: Chosen, proof: Proof, estimate: Estimate) -> Judged {
        let (problem, options) = (self.call.problem, self.call.options);
        let low = estimate.low - problem.cost(&chosen.plan);
        let claimed = match proof.claim {
            Claim::Regret(regret) => regret,
            Claim::Optimum(optimum) => optimum - low,
        };
        let regret = claimed.min(problem.value - low).max(0.0);
        let ratio = if regret == 0.0 { 1.0 } else { low.max(0.0) / (low.max(0.0) + regret) };
        let met = ratio >= 1.0 - options.gap && estimate.is_within(options.precision);
        let certificate = Certificate { confidence: options.confidence, regret, ratio, met, stopped_by: Stop::Gap };
        Judged { chosen, estimate, certificate, proof }
    }

    fn announce(&self, number: u32, judged: &Judged) {
        let profit = judged.estimate.revenue - self.call.problem.cost(&judged.chosen.plan);
        self.call.engine.context.watch.tell(Event::Proven {
            round: number + 1,
            profit,
            ratio: judged.certificate.ratio,
        });
    }
}
