//! The rounds of a solve: choose a plan, judge it, and double the sample until there is reason to stop.

use super::confidence::{BOUNDS_PER_ROUND, round_risk};
use super::evaluate::{MOST_GROWTH, estimate};
use super::method::{Claim, Method, Profit, Proof, Round};
use super::paper::{self, Formulas};
use super::session::{Estimate, Session, Stream, stop_of, unstoppable};
use super::{Algorithm, Certificate, PaperSchedule, PaperSizes, Pruning, Schedule, Stop, columns};
use crate::Result;
use crate::backend::Run;
use crate::backend::source::Span;
use std::time::{Duration, Instant};

/// How long the first round may run whatever the limits.
const GRACE: Duration = Duration::from_secs(3);

/// A plan as an algorithm left it.
#[derive(Debug, Clone)]
pub(super) struct Chosen {
    pub plan: Vec<u32>,
    pub pruning: Option<Pruning>,
    pub sizes: Option<PaperSizes>,
}

/// A plan with its bounds.
#[derive(Debug, Clone)]
pub(super) struct Judged {
    pub chosen: Chosen,
    pub estimate: Estimate,
    pub certificate: Certificate,
    proof: Proof,
}

pub(super) struct Solver<'a> {
    pub session: Session<'a>,
    pub method: Box<dyn Method + 'a>,
}

impl Solver<'_> {
    fn round(&self, stream: Stream, sets: u64, risk: f64, last: bool) -> Round {
        let choose = stream.first(sets, true);
        Round { judge: Span { sets: sets..2 * sets, ..choose }, choose, risk, gap: self.session.options.gap, last }
    }

    /// Runs the algorithm on `round.choose`.
    fn choose(&mut self, round: &Round) -> Run<Chosen> {
        let Session { engine, problem, options, .. } = &mut self.session;
        engine.watch.task = format!("choosing on {} sets", round.choose.len());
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
    pub(super) fn choose_on(&mut self, stream: Stream, sets: u64) -> Run<Chosen> {
        self.choose(&self.round(stream, sets, round_risk(1.0 - self.session.options.confidence, 0), true))
    }

    /// Runs the algorithm on forward simulations.
    pub(super) fn choose_by_simulation(&mut self) -> Run<Chosen> {
        let (problem, options) = (self.session.problem, self.session.options);
        let (plan, pruning) = self.session.simulating(Stream::Worlds, options.simulations, |oracle| {
            paper::run(&mut Profit { oracle, problem }, options.algorithm, options.seed)
        })?;
        Ok(Chosen { plan, pruning, sizes: None })
    }

    /// Algorithms 3 and 4: greedy on θ₁ sets estimates the optimum, which sets θ for the algorithm.
    pub(super) fn choose_as_the_paper(&mut self, schedule: PaperSchedule) -> Run<Chosen> {
        let (problem, most) = (self.session.problem, self.session.most_sets());
        let formulas = Formulas::new(problem, schedule);
        let span = Stream::OptEstimate.first(formulas.theta1().min(most), true);
        self.session.engine.watch.task = format!("estimating the optimum on {} sets", span.len());
        let mut oracle = self.method.oracle(&mut self.session.engine, &span)?;
        let mut profit = Profit { oracle: &mut *oracle, problem };
        let greedy = paper::run(&mut profit, Algorithm::Greedy, 0)?.0;
        let mut sizes = formulas.sizes(profit.at(&greedy)?);
        drop(oracle);
        self.session.engine.forget();
        if sizes.opt_estimate <= 0.0 {
            self.session.options.notice(&format!(
                "the paper's estimate of the optimum is {:.4}, not positive, so θ₂ and θ₃ are undefined; choosing on θ₁ = {} sets",
                sizes.opt_estimate, sizes.theta1
            ));
        }
        if sizes.theta > most {
            self.session.options.notice(&format!(
                "the paper's θ is {} sets; choosing on {most}, the most without a time limit",
                sizes.theta
            ));
            sizes.theta = most;
        }
        let chosen = self.choose_on(Stream::Paper, sizes.theta)?;
        self.session.engine.forget();
        Ok(Chosen { sizes: Some(sizes), ..chosen })
    }

    fn certify(&mut self, round: &Round, plan: &[u32]) -> Run<Proof> {
        self.session.engine.watch.task = format!("certifying on {} sets", round.judge.len());
        self.method.certify(&mut self.session.engine, round, plan)
    }

    /// One round of `sets` sets a side. Without `given`, the algorithm runs on the first side.
    pub(super) fn fixed(&mut self, given: Option<&Chosen>, sets: u64, failure: f64) -> Run<Judged> {
        let round = self.round(Stream::Fixed, sets, failure / BOUNDS_PER_ROUND, true);
        let chosen = given.cloned().map_or_else(|| self.choose(&round), Ok)?;
        let proof = self.certify(&round, &chosen.plan)?;
        let (problem, span) = (self.session.problem, Span { keep: false, ..round.judge });
        let moments = columns::moments(&mut self.session.engine, problem, &span, &chosen.plan)?;
        let estimate = Estimate::new(problem, &chosen.plan, moments, round.risk);
        let mut judged = self.judged(chosen, proof, estimate);
        judged.certificate.stopped_by = Stop::Samples;
        Ok(judged)
    }

    /// Doubles the sample until there is reason to stop. There is always an answer: the first round may
    /// pass the limits for a moment, and if that is not enough, the answer is the empty plan.
    pub(super) fn adaptive(&mut self, given: Option<&Chosen>, failure: f64) -> Result<Judged> {
        let (useful, most) = (self.method.least_useful_sets(), self.session.most_sets());
        // The paper's algorithms must not stop on a sample so small that luck decides their plan.
        let least = if given.is_none() && self.session.options.algorithm != Algorithm::Certified { 8 } else { 1 }
            * self.session.first_sets();
        let (mut sets, mut best, mut predecessor) = (least, None::<Judged>, None::<Judged>);
        for number in 0.. {
            let round = self.round(Stream::Doubling, sets, round_risk(failure, number), sets >= most);
            self.session.engine.watch.grace = (number == 0).then(|| Instant::now() + GRACE);
            let outcome = self.adaptive_round(given, &round, number);
            self.session.engine.watch.grace = None;
            let stop = match outcome {
                Ok(judged) => {
                    let stop = self.reason_to_stop(&judged, sets).or((sets >= most).then_some(Stop::SampleLimit));
                    best = Some(judged);
                    stop
                }
                Err(halt) => Some(stop_of(halt)?),
            };
            let successor =
                (stop == Some(Stop::LooseBound) && sets < most).then(|| self.method.successor(self.session.problem));
            if let Some(successor) = successor.flatten() {
                (self.method, predecessor) = (successor, best.clone());
                self.session.engine.forget();
            } else if let Some(stop) = stop {
                let best = best.map_or_else(|| self.nothing_known(round_risk(failure, 1)), Ok)?;
                let beats =
                    |earlier: &Judged| !best.certificate.met && earlier.certificate.ratio > best.certificate.ratio;
                let mut best = predecessor.filter(beats).unwrap_or(best);
                best.certificate.stopped_by = stop;
                return Ok(best);
            }
            // The sizes are fixed in advance, as the union bound over rounds needs.
            sets *= if 8 * sets <= useful { 8 } else { 2 };
        }
        unreachable!("the sample limit ends the rounds")
    }

    /// The empty plan, and the bound that no plan earns more than all nodes are worth.
    fn nothing_known(&mut self, risk: f64) -> Result<Judged> {
        let (plan, sets) = (vec![0; self.session.problem.actions()], self.session.first_sets());
        let estimate =
            unstoppable(self.session.shielded(|session| estimate(session, &plan, Stream::Fresh(1), sets, risk)))?;
        let proof = Proof {
            claim: Claim::Optimum(self.session.problem.value),
            floor: 0.0,
            behind: 0.0,
            moments: estimate.moments,
        };
        Ok(self.judged(Chosen { plan, pruning: None, sizes: None }, proof, estimate))
    }

    fn adaptive_round(&mut self, given: Option<&Chosen>, round: &Round, number: u32) -> Run<Judged> {
        let chosen = given.cloned().map_or_else(|| self.choose(round), Ok)?;
        let proof = self.certify(round, &chosen.plan)?;
        let estimate = match self.session.problem.seeds_nobody(&chosen.plan) {
            true => Estimate::new(self.session.problem, &chosen.plan, proof.moments, round.risk),
            false => {
                let sets = self.interval_sets(round, &chosen.plan, &proof);
                estimate(&mut self.session, &chosen.plan, Stream::Fresh(number), sets, round.risk)?
            }
        };
        Ok(self.judged(chosen, proof, estimate))
    }

    /// The size of the fresh sample for the profit interval: what the targets need if the round may
    /// well be the last, and else a token one.
    fn interval_sets(&self, round: &Round, plan: &[u32], proof: &Proof) -> u64 {
        let (problem, options, sets) = (self.session.problem, self.session.options, round.choose.len());
        let revenue = problem.value * proof.moments.mean;
        let profit = revenue - problem.cost(plan);
        let (regret, least) = match proof.claim {
            Claim::Regret(regret) => (regret, sets / 8),
            // Here the interval's slack is a part of the regret, and fresh sets are the cheap side.
            Claim::Optimum(optimum) => (optimum - profit, 4 * sets),
        };
        let closes = regret <= options.gap * (profit + regret) || regret <= 0.0;
        if !closes && !round.last && !self.is_stuck(proof, regret, profit + regret) {
            return least.min(2 * sets);
        }
        let mut slack = options.precision * revenue;
        if closes && regret > 0.0 && matches!(proof.claim, Claim::Regret(_)) {
            slack = slack.min((profit - regret * (1.0 / options.gap - 1.0)) / 2.0);
        }
        let needed = 1.1 * proof.moments.count_for(slack / problem.value, round.risk);
        (needed.min((MOST_GROWTH * sets) as f64) as u64).min(self.session.most_interval_sets()).max(least)
    }

    /// Whether sampling error has become so small a part of the regret that more samples would not close the gap.
    fn is_stuck(&self, proof: &Proof, regret: f64, optimum: f64) -> bool {
        let options = self.session.options;
        // The next search starts from the better plan, if one is known.
        let searches_on = options.algorithm == Algorithm::Certified && options.schedule == Schedule::Adaptive;
        let floor = proof.floor - if searches_on { proof.behind } else { 0.0 };
        let (slack, allowed) = (regret - floor, options.gap * optimum);
        (floor > allowed && slack <= (floor / 3.0).max(allowed / 2.0)) || slack <= allowed / 8.0
    }

    fn judged(&self, chosen: Chosen, proof: Proof, estimate: Estimate) -> Judged {
        let (problem, options) = (self.session.problem, self.session.options);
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

    fn reason_to_stop(&self, Judged { chosen, estimate, certificate, proof }: &Judged, sets: u64) -> Option<Stop> {
        /// A smaller sample says too little to give up on.
        const NEAR_ZERO_SETS: u64 = 256;
        let (problem, options) = (self.session.problem, self.session.options);
        let optimum = estimate.revenue - problem.cost(&chosen.plan) + certificate.regret;
        let cheapest = problem.costs.iter().copied().filter(|&cost| cost > 0.0).fold(problem.value, f64::min);
        let cost = problem.cost(&chosen.plan);
        let negligible = optimum <= options.precision * estimate.revenue.max(cheapest)
            && sets >= NEAR_ZERO_SETS * self.session.first_sets();
        let only_imprecise = certificate.ratio >= 1.0 - options.gap || !estimate.is_within(options.precision);
        if certificate.met {
            Some(Stop::Gap)
        } else if negligible && (estimate.low <= cost || !only_imprecise) {
            Some(Stop::NearZero)
        } else if only_imprecise || !self.is_stuck(proof, certificate.regret, optimum) {
            None
        } else if options.algorithm != Algorithm::Certified && proof.behind >= proof.floor / 2.0 {
            Some(Stop::Algorithm)
        } else {
            Some(Stop::LooseBound)
        }
    }
}
