//! A solve of a campaign by solves of another that suits the methods better. `docs/discounts.md` has the mathematics.
//!
//! Discounts become [leaves](crate::campaign::leaves), and faint baselines may become [an action](baselines). One solve of that
//! campaign finds the plan and bounds the optimum, unless a limit counts discounts. That count is not a sum over actions. It is
//! then estimated for each of a few plans. Among many, a search estimates it near its last plan, and the bound takes the limit
//! into the objective.

mod baselines;
mod bound;
mod chances;
mod fit;
mod majorant;
mod relief;
mod search;
mod shortlist;

use super::call::Call;
use super::estimate::columns::FEW_ACTIONS;
use super::estimate::spending::Spending;
use super::lift::has_faint_baselines;
use super::policy::{Neighbour, first_method};
use super::problem::Problem;
use super::relaxation::grid::ALL_LEVELS;
use super::roles::{Chosen, Handover};
use super::rounds::{Judged, Rounds, schedule};
use super::search::sentinels::LARGE_SETS;
use super::{Algorithm, Certificate, Method, Options, Samples, Schedule, Seconds, Solution, Solver, Stop};
use crate::backend::{Backend, Event, Observer, Workspace};
use crate::campaign::leaves::Terms;
use crate::{Campaign, Result};
use std::borrow::Cow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

/// The shares of the chance of failure: of the profit interval, and of all that bounds the regret. Of the second, a part is kept
/// for a plan that discounts above the value have misled.
const INTERVAL_RISK: f64 = 0.25;
const REGRET_RISK: f64 = 0.75;
const SECOND_TRY: f64 = 0.125;

/// The shares of a time limit by which the search, the fit to the limits and the bound must have ended. The rest is the interval's.
const SEARCH_TIME: f64 = 0.45;
const FIT_TIME: f64 = 0.75;
const BOUND_TIME: f64 = 0.875;

/// The interval may leave the profit this share short, so the regret is held to that much less than the gap allows.
const SHORTFALL: f64 = 0.03;

struct Recast<'a> {
    /// The caller's, or that with the baselines as an action. Their revenue is then a part of every profit, and about `anyway`.
    problem: &'a Problem<'a>,
    anyway: f64,
    /// By node: the chance to be a seed with no marketing.
    baselines: Vec<f64>,
    options: &'a Options,
    /// The network as it is, and with leaves if there are discounts.
    plain: &'a mut Solver,
    leaves: Option<Workspace>,
    /// Whether gradient steps are to search on a [linearised](Campaign::linearised) campaign.
    may_linearise: bool,
    /// Whether they are to judge its plan on a [majorant].
    may_majorise: bool,
    /// Whether sets are known to be small, also if no baseline ends a walk.
    has_small_sets: bool,
    /// About the best plan's profit, by the last solve.
    profit: f64,
    start: Instant,
    /// Each call has a seed of its own, since a plan may have seen the sets of all before it.
    calls: u64,
    /// The estimates of what a plan spends so far, which share a chance of failure.
    spendings: u32,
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
    /// The part of that which its discounts above their holders' values account for, unless the search knew of them.
    excess: f64,
    stop: Stop,
    neighbour: Neighbour,
    /// If a limit counts its discounts: the estimate by which it keeps that.
    spending: Option<Arc<Spending>>,
}

/// What the rounds on a recast campaign start from.
enum Guide<'a> {
    Near(Option<&'a Neighbour>),
    /// They only judge this plan.
    Judge(&'a Neighbour),
    /// They compare just these plans.
    Among(Vec<Vec<u32>>),
}

/// `None` if the campaign is best solved as it is.
pub(super) fn solve(
    solver: &mut Solver,
    problem: &Problem<'_>,
    neighbour: Option<&Neighbour>,
    options: &Options,
) -> Result<Option<(Solution, Neighbour)>> {
    let (start, campaign) = (Instant::now(), problem.campaign);
    if options.algorithm != Algorithm::Certified {
        return Ok(None);
    }
    let may_gain = problem.actions() > FEW_ACTIONS && (campaign.baselines().is_some() || campaign.has_discounts());
    let (mut as_action, mut may_linearise, mut has_small_sets) = (None, false, false);
    if may_gain && options.schedule == Schedule::Adaptive {
        let mut call = Call::on_the_host(&mut solver.workspace, problem, options)?;
        if first_method(problem, &call.engine.context, None) == Method::Gradient {
            (as_action, may_linearise) = (baselines::as_action(&mut call)?, campaign.has_personal_discounts());
            has_small_sets = call.engine.context.source.typical_size < LARGE_SETS
                && (campaign.baselines().is_none() || has_faint_baselines(call.engine.context.source));
        }
    }
    if as_action.is_none() && !campaign.has_discounts() {
        return Ok(None);
    }
    options.check()?;
    campaign.check_discounts()?;
    super::evaluate::check_schedule(options)?;
    schedule::check_estimator(options)?;
    let (diffusion, budget) = (solver.workspace.diffusion().clone(), problem.constraints.budget);
    let with_action = as_action.as_ref().map(|own| Problem::within(&diffusion, &own.0, problem.cost_factor, budget));
    // With leaves, steps tell no choice of a block from its refund, and have no secants to cross a long curve by.
    let has_long_curves = campaign.max_units().iter().any(|&units| units >= ALL_LEVELS);
    let may_majorise = may_linearise && has_small_sets && !has_long_curves;
    let needs_search = has_spends(problem) || may_linearise && (has_long_curves || !problem.constraints.is_linear());
    let is_rough = needs_search || as_action.is_some();
    let mut recast = Recast {
        problem,
        anyway: 0.0,
        baselines: campaign.with_baselines(vec![0.0; campaign.node_count()]),
        options,
        plain: solver,
        leaves: campaign.has_discounts().then(|| Workspace::new(&diffusion.with_leaves())),
        may_linearise,
        may_majorise,
        has_small_sets,
        profit: 0.0,
        start,
        calls: 0,
        spendings: 0,
        observer: options.observer.clone().map(|observer| quieter(observer, is_rough)),
        samples: Samples::default(),
        seconds: Seconds::default(),
        place: (Backend::Cpu, String::new()),
        methods: vec![],
    };
    let mut bounded = None;
    if let Some((with_action, (_, anyway))) = with_action.as_ref().zip(as_action.as_ref()) {
        let mut neighbour = neighbour.cloned();
        neighbour.iter_mut().for_each(|own| own.plan.push(1));
        (recast.problem, recast.anyway) = (with_action, *anyway);
        bounded = recast.best_plan(neighbour.as_ref(), needs_search)?;
        (recast.problem, recast.anyway) = (problem, 0.0);
    }
    let mut bounded = match bounded {
        Some(bounded) => bounded,
        None => recast.best_plan(neighbour, needs_search)?.expect("only the baselines' revenue makes a search give up"),
    };
    [&mut bounded.plan, &mut bounded.neighbour.plan].into_iter().for_each(|plan| plan.truncate(problem.actions()));
    bounded.neighbour.checkpoint = None;
    recast.finish(bounded).map(Some)
}

/// Whether any limit counts a discount.
fn has_spends(problem: &Problem<'_>) -> bool {
    let classes = (0..).zip(problem.campaign.discounted_classes());
    classes.filter(|class| class.1).any(|(class, _)| problem.constraints.limits_cost(class))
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

impl<'a> Recast<'a> {
    /// `None` if the profit is too small a part of what the baselines earn as an action. No bound has been drawn then.
    fn best_plan(&mut self, neighbour: Option<&Neighbour>, needs_search: bool) -> Result<Option<Bounded>> {
        let (has_spends, has_excess) =
            (has_spends(self.problem), self.problem.campaign.has_excess(self.problem.cost_factor));
        let risk = REGRET_RISK * if has_excess { 1.0 - SECOND_TRY } else { 1.0 };
        let list = if has_spends { self.shortlist(risk)? } else { None };
        let first = match &list {
            Some(list) => self.best_of(list, risk, false)?,
            None if needs_search => {
                return self.search(neighbour)?.map(|found| self.bound(found, REGRET_RISK)).transpose();
            }
            None if self.anyway > 0.0 => {
                let Some(rough) = self.rough_start(neighbour)? else { return Ok(None) };
                self.search_and_bound(Guide::Near(Some(&rough)), risk)?
            }
            None => self.search_and_bound(Guide::Near(neighbour), risk)?,
        };
        if first.excess <= self.allowed(self.profit) / 2.0 || first.stop.is_limit() || !has_excess {
            return Ok(Some(first));
        }
        let risk = REGRET_RISK * SECOND_TRY;
        let second = match if has_spends { list } else { self.shortlist(risk)? } {
            Some(list) => Some(self.best_of(&list, risk, true)?),
            None => self.search(Some(&first.neighbour))?.map(|found| self.bound(found, risk)).transpose()?,
        };
        Ok(Some(second.filter(|second| second.regret < first.regret).unwrap_or(first)))
    }

    /// The regret at which a plan of about this profit is within the gap.
    fn allowed(&self, profit: f64) -> f64 {
        (1.0 - SHORTFALL) * profit.max(0.0) * self.options.gap / (1.0 - self.options.gap)
    }

    /// The gap of a recast campaign at which the caller's has this one.
    fn recast_gap(&self, gap: f64) -> f64 {
        if self.anyway > 0.0 { gap * self.profit / (self.profit + self.anyway) } else { gap }
    }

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
        (self.samples, self.seconds) = (self.samples.and(samples), self.seconds.and(seconds));
    }

    /// Does `work` on the host, for a campaign without leaves.
    fn aside<T>(
        &mut self,
        problem: &Problem<'_>,
        options: &Options,
        work: impl FnOnce(&mut Call<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut call = Call::on_the_host(&mut self.plain.workspace, problem, options)?;
        let (result, samples, seconds) = (work(&mut call), call.samples(), call.seconds());
        drop(call);
        self.count(samples, seconds);
        result
    }

    /// The campaign that the methods solve, at these multipliers of the shared limits. Its costs have the cost factor.
    fn recast(&self, multipliers: &[f64], reached: &[f64], allowance: Option<f64>) -> Cow<'a, Campaign> {
        let terms =
            Terms { cost_factor: self.problem.cost_factor, markups: &self.markups(multipliers), reached, allowance };
        match self.leaves {
            Some(_) => Cow::Owned(self.problem.campaign.with_leaves(&terms, has_spends(self.problem))),
            None => Cow::Borrowed(self.problem.campaign),
        }
    }

    /// The one with no multipliers, which overstates no cost.
    fn relaxed(&self) -> Cow<'a, Campaign> {
        self.recast(&self.no_multipliers(), &self.baselines, Some(0.0))
    }

    fn no_multipliers(&self) -> Vec<f64> {
        vec![0.0; self.problem.constraints.limits().len()]
    }

    fn problem_of<'c>(&self, campaign: &'c Campaign) -> Problem<'c> {
        let workspace = self.leaves.as_ref().filter(|_| campaign.has_leaves()).unwrap_or(&self.plain.workspace);
        let cost_factor = if self.leaves.is_some() { 1.0 } else { self.problem.cost_factor };
        Problem::within(workspace.diffusion(), campaign, cost_factor, self.problem.constraints.budget)
    }

    /// Solves a recast campaign. Its interval is of no interest. The neighbour has the plan that a next round would judge.
    fn rounds(&mut self, campaign: &Campaign, guide: Guide<'_>, options: Options) -> Result<(Judged, Neighbour)> {
        let problem = self.problem_of(campaign);
        let options = Options { cost_factor: problem.cost_factor, precision: 1.0, ..options };
        let workspace = self.leaves.as_mut().filter(|_| campaign.has_leaves()).unwrap_or(&mut self.plain.workspace);
        let mut rounds = match guide {
            Guide::Near(neighbour) => schedule::set_up(workspace, &problem, &options, neighbour)?,
            Guide::Judge(neighbour) => {
                let mut rounds = schedule::set_up(workspace, &problem, &options, Some(neighbour))?;
                rounds.search = Some(Box::new(Chosen::from(neighbour.plan.clone())));
                rounds
            }
            Guide::Among(plans) => {
                let start = Handover { contenders: Some(plans), ..Handover::fresh(&problem) };
                Rounds::with_methods(Call::solving(workspace, &problem, &options)?, vec![Method::Dense], Some(start))
            }
        };
        let judged = if rounds.search.is_some() {
            schedule::follow_or_stand_in(&mut rounds)
        } else {
            schedule::follow(&mut rounds)
        }?;
        let mut next = Neighbour::after(&rounds.methods, rounds.method.handover(&judged.chosen.plan), judged.sets());
        if let Ok(Some((checkpoint, plan))) = rounds.method.checkpoint(&mut rounds.call.engine) {
            next.checkpoint = Some(Arc::new(checkpoint));
            next.plan = if plan.is_empty() { next.plan } else { plan };
        }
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

    /// Prices the plan on fresh sets, and makes the certificate.
    fn finish(
        mut self,
        Bounded { mut plan, mut regret, stop, neighbour, spending, .. }: Bounded,
    ) -> Result<(Solution, Neighbour)> {
        let (options, problem) = (self.options, self.problem);
        let price = |recast: &mut Self, plan: &[u32], options: &Options| {
            let solution = recast.plain.price(problem, plan, spending.as_deref(), options);
            solution.inspect(|solution| recast.count(solution.samples, solution.seconds))
        };
        // A device holds the model with leaves.
        let backend = if self.leaves.is_some() { Backend::Cpu } else { options.backend };
        let first = Options { backend, ..self.next_options(INTERVAL_RISK / 2.0, 1.0) };
        let mut solution = price(&mut self, &plan, &first)?;
        // A plan can pay with leaves, and lose money once its whole excess is counted.
        if solution.profit < 0.0 && !problem.campaign.has_min_units() {
            plan.fill(0);
            regret += solution.profit_high;
            solution = price(&mut self, &plan, &first)?;
        }
        let certificate = |solution: &Solution| {
            let scale = solution.revenue.max(solution.discounts);
            let is_precise = solution.profit_high - solution.profit_low <= 2.0 * options.precision * scale;
            Certificate::new(options, solution.profit_low, regret.min(problem.value - solution.profit_low), is_precise)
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
            let second = Options { precision, backend, observer: None, ..self.next_options(INTERVAL_RISK / 2.0, 1.0) };
            let finer = price(&mut self, &plan, &second)?;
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
        problem.constraints.set_shadow_prices(&mut solution.limits, &neighbour.multipliers);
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
