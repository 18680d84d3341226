//! A solve of a campaign with discounts, by solves of campaigns [with leaves](crate::campaign::leaves) and none.
//! `docs/discounts.md` has the mathematics.
//!
//! One such solve finds the plan and bounds the optimum, unless a limit counts discounts. That count is not a sum over
//! actions. It is then estimated for each of a few plans. Among many, a search estimates it near its last plan, and the
//! bound takes the limit into the objective.

mod bound;
mod search;
mod shortlist;

use super::call::Call;
use super::estimate::ledger::{Expected, Ledger, LedgerSample};
use super::estimate::sequential::Want;
use super::policy::Neighbour;
use super::problem::Problem;
use super::roles::{Chosen, Handover};
use super::rounds::{Judged, Rounds, schedule};
use super::stream::Stream;
use super::{Certificate, Method, Options, Samples, Schedule, Seconds, Solution, Solver, Stop};
use crate::backend::{Backend, Event, Observer, Workspace};
use crate::campaign::leaves::Terms;
use crate::{Campaign, Result};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

/// The shares of the chance of failure: of the profit interval, and of all that bounds the regret.
const INTERVAL_RISK: f64 = 0.25;
const REGRET_RISK: f64 = 0.75;

/// The shares of a time limit by which the search and the bound must have ended. The rest is the interval's.
const SEARCH_TIME: f64 = 0.5;
const BOUND_TIME: f64 = 0.875;

/// The interval may leave the profit this share short, so the regret is held to that much less than the gap allows.
const SHORTFALL: f64 = 0.03;

struct Discounted<'a> {
    problem: &'a Problem<'a>,
    options: &'a Options,
    /// The network as it is, on the host, and with leaves, on the backend that the caller chose.
    plain: &'a mut Solver,
    leaves: Workspace,
    start: Instant,
    /// Each call has a seed of its own, since a plan may have seen the sets of all before it.
    calls: u64,
    observer: Option<Observer>,
    samples: Samples,
    seconds: Seconds,
    place: (Backend, String),
    methods: Vec<Method>,
}

/// A feasible plan, and what is proven of it.
struct Bounded {
    plan: Vec<u32>,
    regret: f64,
    stop: Stop,
    neighbour: Neighbour,
}

/// What the rounds on a campaign with leaves start from.
enum Guide<'a> {
    Near(Option<&'a Neighbour>),
    /// They only judge this plan.
    Judge(&'a Neighbour),
    /// They compare just these plans.
    Among(Vec<Vec<u32>>),
}

pub(super) fn solve(
    solver: &mut Solver,
    problem: &Problem<'_>,
    neighbour: Option<&Neighbour>,
    options: &Options,
) -> Result<(Solution, Neighbour)> {
    options.check()?;
    problem.campaign.check_discounts()?;
    super::evaluate::check_schedule(options)?;
    schedule::check_estimator(options)?;
    let (leaves, has_spends) =
        (Workspace::new(&solver.workspace.diffusion().with_leaves()), search::has_spends(problem));
    let mut solve = Discounted {
        problem,
        options,
        plain: solver,
        leaves,
        start: Instant::now(),
        calls: 0,
        observer: options.observer.clone().map(|observer| quieter(observer, has_spends)),
        samples: Samples::default(),
        seconds: Seconds::default(),
        place: (Backend::Cpu, String::new()),
        methods: vec![],
    };
    let bounded = match has_spends {
        true => {
            solve.by_enumeration()?.map_or_else(|| solve.search(neighbour).and_then(|found| solve.bound(found)), Ok)?
        }
        false => solve.search_and_bound(&solve.relaxed(), Guide::Near(neighbour), REGRET_RISK)?,
    };
    solve.finish(bounded)
}

/// Tells each notice once. With `is_rough` it keeps quiet about rounds, whose profits are not the campaign's.
fn quieter(observer: Observer, is_rough: bool) -> Observer {
    let told = Mutex::new(Vec::<String>::new());
    Arc::new(move |event| match event {
        Event::Proven { .. } if is_rough => {}
        Event::Notice(notice) => {
            let mut told = told.lock().unwrap_or_else(PoisonError::into_inner);
            if !told.iter().any(|known| known == notice) {
                told.push(notice.into());
                observer(event);
            }
        }
        _ => observer(event),
    })
}

impl Discounted<'_> {
    /// The options of the next call, which has this share of the chance of failure, and must end by that of the time.
    fn next_options(&mut self, risk: f64, time: f64) -> Options {
        self.calls += 1;
        Options {
            seed: self.options.seed ^ self.calls.wrapping_mul(0x9E37_79B9_7F4A_7C15),
            confidence: (self.options.confidence + (1.0 - risk) * (1.0 - self.options.confidence))
                .min(1f64.next_down()),
            time_limit: self.options.time_limit.map(|limit| limit.mul_f64(time).saturating_sub(self.start.elapsed())),
            observer: self.observer.clone(),
            ..self.options.clone()
        }
    }

    /// For a call that only guides the search or the bound, and whose notices are nobody's concern.
    fn side_options(&mut self, risk: f64, time: f64) -> Options {
        Options { backend: Backend::Cpu, schedule: Schedule::Adaptive, observer: None, ..self.next_options(risk, time) }
    }

    fn count(&mut self, samples: Samples, seconds: Seconds) {
        self.samples = Samples {
            sets: self.samples.sets + samples.sets,
            members: self.samples.members + samples.members,
            finished_on_host: self.samples.finished_on_host + samples.finished_on_host,
            simulations: self.samples.simulations + samples.simulations,
        };
        self.seconds = self.seconds.and(seconds);
    }

    /// Each node's chance to be won, as far as that needs no sample.
    fn baselines(&self) -> Vec<f64> {
        self.problem.campaign.with_baselines(vec![0.0; self.problem.campaign.node_count()])
    }

    fn with_leaves(&self, markups: &[f64], reached: &[f64], allowance: Option<f64>) -> Campaign {
        let terms = Terms { cost_factor: self.problem.cost_factor, markups, reached, allowance };
        self.problem.campaign.with_leaves(&terms, search::has_spends(self.problem))
    }

    /// The one with no multipliers, which overstates no cost.
    fn relaxed(&self) -> Campaign {
        self.with_leaves(&vec![0.0; self.problem.constraints.class_count()], &self.baselines(), Some(0.0))
    }

    /// Solves a campaign with leaves. Its interval is of no interest.
    fn rounds(&mut self, campaign: &Campaign, guide: Guide<'_>, options: Options) -> Result<(Judged, Neighbour)> {
        let options = Options { cost_factor: 1.0, precision: 1.0, ..options };
        let problem = Problem::within(self.leaves.diffusion(), campaign, 1.0, self.problem.constraints.budget);
        let mut rounds = match guide {
            Guide::Near(neighbour) => schedule::set_up(&mut self.leaves, &problem, &options, neighbour)?,
            Guide::Judge(neighbour) => {
                let mut rounds = schedule::set_up(&mut self.leaves, &problem, &options, Some(neighbour))?;
                rounds.search = Some(Box::new(Chosen::from(neighbour.plan.clone())));
                rounds
            }
            Guide::Among(plans) => {
                let start = Handover { contenders: Some(plans), ..Handover::fresh(&problem) };
                Rounds::with_methods(
                    Call::solving(&mut self.leaves, &problem, &options)?,
                    vec![Method::Dense],
                    Some(start),
                )
            }
        };
        let judged = schedule::follow(&mut rounds)?;
        let next = Neighbour::after(&rounds.methods, rounds.method.handover(&judged.chosen.plan), judged.sets());
        self.place = rounds.call.engine.place();
        let (samples, seconds) = (rounds.call.samples(), rounds.call.seconds());
        self.methods = std::mem::take(&mut rounds.methods);
        drop(rounds);
        self.count(samples, seconds);
        Ok((judged, next))
    }

    /// Whether the last solve had so few actions in doubt that whole units matter, and a sharper one is cheap.
    fn has_branched(&self) -> bool {
        self.methods.last().is_some_and(|&method| method != Method::Gradient)
    }

    fn price(&mut self, plan: &[u32], options: &Options) -> Result<Solution> {
        let solution = self.plain.price(self.problem, plan, options)?;
        self.count(solution.samples, solution.seconds);
        Ok(solution)
    }

    /// The expected total of `amounts` at the nodes that are won under `plan`. Its interval fails with the chance `risk`.
    fn expected(
        &mut self,
        plan: &[u32],
        amounts: Vec<f64>,
        risk: f64,
        want: impl Fn(Expected) -> Want,
    ) -> Result<Expected> {
        if amounts.iter().all(|&amount| amount == 0.0) {
            return Ok(Expected { mean: 0.0, slack: 0.0, standard_error: 0.0 });
        }
        let (options, ledgers) =
            (self.side_options(risk, BOUND_TIME), [Ledger::new(self.problem.campaign, plan, amounts)?]);
        let mut call = Call::on_the_host(&mut self.plain.workspace, self.problem, &options)?;
        let judge = |sample: &LedgerSample<'_>| (sample.difference(0), want(sample.difference(0)));
        let (expected, _) = LedgerSample::draw(&mut call, &ledgers, Stream::Discounts, judge)?;
        let (samples, seconds) = (call.samples(), call.seconds());
        drop(call);
        self.count(samples, seconds);
        Ok(expected)
    }

    /// Prices the plan on fresh sets, and makes the certificate.
    fn finish(mut self, Bounded { mut plan, mut regret, stop, neighbour }: Bounded) -> Result<(Solution, Neighbour)> {
        let (options, constraints, value) = (self.options, &self.problem.constraints, self.problem.value);
        let first = Options { backend: Backend::Cpu, ..self.next_options(INTERVAL_RISK / 2.0, 1.0) };
        let mut solution = self.price(&plan, &first)?;
        // A plan can pay with leaves, and lose money once its whole excess is counted.
        if solution.profit < 0.0 && !self.problem.campaign.has_min_units() {
            plan.fill(0);
            regret += solution.profit_high;
            solution = self.price(&plan, &first)?;
        }
        let certificate = |solution: &Solution| {
            let scale = solution.revenue.max(solution.discounts);
            let is_precise = solution.profit_high - solution.profit_low <= 2.0 * options.precision * scale;
            Certificate::new(options, solution.profit_low, regret.min(value - solution.profit_low), is_precise)
        };
        // On a thin margin the interval's slack is a large share of the profit.
        let spare = solution.profit - regret * (1.0 / options.gap - 1.0);
        if !certificate(&solution).met
            && spare > 0.0
            && solution.cut_short.is_none()
            && options.schedule == Schedule::Adaptive
        {
            let precision =
                (spare.max(SHORTFALL / 2.0 * solution.profit) / 2.0 / solution.revenue).min(options.precision);
            let second = Options { precision, backend: Backend::Cpu, ..self.next_options(INTERVAL_RISK / 2.0, 1.0) };
            let finer = self.price(&plan, &Options { observer: None, ..second })?;
            if finer.profit_high - finer.profit_low < solution.profit_high - solution.profit_low {
                solution = Solution { cut_short: None, ..finer };
            }
        }
        let mut certificate = certificate(&solution);
        certificate.stopped_by = match stop {
            Stop::Samples => stop,
            _ if certificate.met => Stop::Gap,
            Stop::Gap | Stop::Algorithm => solution.cut_short.unwrap_or(Stop::LooseBound),
            _ => stop,
        };
        constraints.set_shadow_prices(&mut solution.limits, &neighbour.multipliers);
        let (backend, device) = self.place;
        let solution = Solution {
            certificate: Some(certificate),
            cut_short: Some(certificate.stopped_by).filter(|stop| stop.is_limit()),
            algorithm: Some(options.algorithm),
            methods: self.methods,
            samples: self.samples,
            backend,
            device,
            seed: options.seed,
            seconds: self.seconds.within(self.start.elapsed().as_secs_f64()),
            ..solution
        };
        Ok((solution, neighbour))
    }
}
