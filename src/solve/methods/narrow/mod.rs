//! Campaigns of few actions. A plan is a list of columns of one table, and the sets stay where the
//! backend drew them.

mod branch;
mod study;

use crate::backend::job::HazardTable;
use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::lattice::Bounds;
use crate::solve::estimate::columns;
use crate::solve::estimate::oracles::LARGE_TABLE;
use crate::solve::methods::MethodKind;
use crate::solve::methods::contract::{Claim, Handover, Look, Method, Proof, Round};
use crate::solve::problem::Problem;
use crate::solve::proof::ladder::Ladder;
use crate::solve::proof::paired::{Pairing, Verdict, Wager};
use crate::solve::proof::separable::Separable;
use crate::solve::search::relaxation::{Relaxation, StepSizes};
use branch::{Goal, SMALL_BOX, branch_and_bound};
use study::{PlanList, Study};

const STEP_SIZES: StepSizes = StepSizes { first: 0.7, grow: 1.3, shrink: 0.5, least: 0.05, most: 16.0 };

/// A box of up to this many plans is enumerated.
pub(super) const EXACT_LATTICE: f64 = 8192.0;

/// The most times that the knots move after the relaxation, and that a search narrows its box.
const MOST_LADDERS: usize = 8;
const MOST_PASSES: usize = 4;

/// While the sample may still double, this share of the gap is not worth a long search.
const SPARE_SHARE: f64 = 1.0 / 16.0;

/// The work of a search that a larger sample will repeat, and of one that counts.
const QUICK: Effort = Effort { plans_times_sets: 1e8, least_plans: 2e4 };
const THOROUGH: Effort = Effort { plans_times_sets: 1e9, least_plans: 2e4 };

/// The work of a certificate, and the plans that it gets once it is clear that it will miss the gap.
const CERTIFYING: Effort = Effort { plans_times_sets: 1e9, least_plans: 1e5 };
const HOPELESS_PLANS: f64 = 1e4;

pub(crate) struct Narrow<'a> {
    problem: &'a Problem<'a>,
    /// A box that holds the optimum, and once it is small the plans of it that are still in contention.
    bounds: Bounds,
    contenders: Option<Vec<Vec<u32>>>,
    /// Carried from round to round, since a larger sample moves the optimum only a little.
    relaxation: Option<Relaxation>,
    /// The best plan that the last certificate came across. Its sample is part of the next search's.
    rival: Option<Vec<u32>>,
    levels: Option<(Ladder, HazardTable)>,
    /// The sets that the last plan was chosen on.
    sets: u64,
}

impl<'a> Narrow<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>, start: Option<Handover>) -> Self {
        let (bounds, rival) = (problem.candidates(None), start.map(|start| start.plan));
        let relaxation = rival.as_ref().map(|plan| Relaxation::at(plan, STEP_SIZES));
        Self { problem, bounds, contenders: None, relaxation, rival, levels: None, sets: 0 }
    }

    /// The table in hand serves if it has all the knots of `ladder`.
    fn study<'s, 'e>(&'s mut self, engine: &'s mut Engine<'e>, span: &'s Span, ladder: Ladder) -> Study<'s, 'e> {
        self.levels.take_if(|(known, _)| !known.has_all_of(&ladder));
        let (ladder, table) = self.levels.get_or_insert_with(|| {
            let table = columns::units_table(self.problem.campaign, &ladder.units().collect::<Vec<_>>());
            (ladder, table)
        });
        Study { engine, span, problem: self.problem, ladder, table }
    }

    /// A study of the plans still in contention, if they are listed, and of `plan`.
    fn study_contenders<'s, 'e>(
        &'s mut self,
        engine: &'s mut Engine<'e>,
        span: &'s Span,
        plan: &[u32],
    ) -> Option<(Study<'s, 'e>, PlanList)> {
        let plans = self.contenders.clone()?;
        let ladder = Ladder::of_plans(plans.iter().map(Vec::as_slice).chain([plan]));
        let (study, mut list) = (self.study(engine, span, ladder), PlanList::default());
        plans.into_iter().for_each(|plan| study.list_plan(&mut list, plan));
        Some((study, list))
    }

    /// The proof by enumeration, if the contenders are listed. Those that are proven worse than `plan` drop out.
    fn compare_contenders(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32]) -> Stoppable<Option<Proof>> {
        let problem = self.problem;
        let Some((mut study, list)) = self.study_contenders(engine, &round.judge, plan) else { return Ok(None) };
        let moments = study.moments(plan)?;
        let (pairing, differences) = (Pairing::new(problem, plan, moments), study.differences(plan, &list)?);
        let (mut verdict, mut kept) = (Verdict::default(), vec![]);
        for (rival, difference) in list.plans.into_iter().zip(differences) {
            if rival == plan || verdict.weigh(&pairing, problem.cost(&rival), difference, round.risk) >= 0.0 {
                kept.push(rival);
            }
        }
        // The list is empty only if a bound has failed.
        if !kept.is_empty() {
            self.contenders = Some(kept);
        }
        let Verdict { regret, floor, behind } = verdict;
        Ok(Some(Proof { claim: Claim::Regret(regret), floor, behind, moments, looks: 1 }))
    }

    /// Climbs the relaxation of the tangent bound on `span`, and moves the knots along with it.
    fn relax(
        &mut self,
        engine: &mut Engine<'_>,
        span: &Span,
        bounds: &Bounds,
        reference: &[u32],
        bet: f64,
    ) -> Stoppable<Relaxation> {
        /// The steps between two moves of the knots.
        const STEPS: usize = 8;
        let problem = self.problem;
        let start: Vec<_> = bounds.high().iter().map(|&units| (units / 2).min(4)).collect();
        let mut relaxation = self.relaxation.take().unwrap_or_else(|| Relaxation::at(&start, STEP_SIZES));
        let ladders = match bounds.size() {
            ..=SMALL_BOX => 0,
            ..=EXACT_LATTICE => 1,
            _ => MOST_LADDERS,
        };
        // Actions that stand in for each other make the climb zigzag, so the tightest anchor is remembered.
        let mut tightest = (f64::MAX, relaxation.clone());
        for _ in 0..ladders {
            let (centre, mut settled) = (relaxation.nearest(), false);
            let mut study = self.study(engine, span, ladder_around(problem, bounds, &relaxation, reference));
            for _ in 0..STEPS {
                let sums = study.tangents([(bounds, &relaxation)], reference, bet)?;
                let bound = Separable::new(problem, study.ladder, bounds, sums[0], &sums[1..]).peak(1.0).value;
                if bound <= tightest.0 + 1e-6 * bound.abs() {
                    tightest = (bound, relaxation.clone());
                }
                relaxation.advance(problem, study.ladder, bounds, &sums[1..], STEP_SIZES);
                settled = relaxation.is_settled();
                if settled {
                    break;
                }
            }
            // Far from the centre the knots are sparse, and the climb may have settled on one.
            if settled && (relaxation.is_near(&centre) || study.ladder.covers(bounds)) {
                break;
            }
        }
        Ok(self.relaxation.insert(tightest.1).clone())
    }
}

/// Dense around the relaxation, and with knots for `reference` unless it is empty.
fn ladder_around(problem: &Problem<'_>, bounds: &Bounds, relaxation: &Relaxation, reference: &[u32]) -> Ladder {
    let nearest = relaxation.nearest();
    Ladder::new(problem.campaign, bounds, &[&nearest, if reference.is_empty() { &nearest } else { reference }])
}

impl Method for Narrow<'_> {
    fn search(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Vec<u32>> {
        let (problem, span, mut bounds) = (self.problem, &round.choose, self.bounds.clone());
        self.sets = span.len();
        let first = self.contenders.as_ref().map(|plans| plans[0].clone());
        if let Some((mut study, list)) = first.as_ref().and_then(|first| self.study_contenders(engine, span, first)) {
            return study.best_of(&list.plans[0].clone(), list).map(|(_, plan)| plan);
        }
        let relaxation = self.relax(engine, span, &bounds, &[], 0.0)?;
        let mut plan = problem.round(&relaxation.position);
        let within = |plan: Vec<u32>, bounds: &Bounds| Some(plan).filter(|plan| bounds.holds(plan));
        plan = within(plan, &bounds).unwrap_or_else(|| bounds.low().to_vec());
        // With many levels, each pass narrows the box, and so brings the knots closer together.
        for _ in 0..MOST_PASSES {
            let rival = self.rival.take().and_then(|rival| within(rival, &bounds)).unwrap_or_else(|| plan.clone());
            let mut study = self.study(engine, span, Ladder::new(problem.campaign, &bounds, &[&plan, &rival]));
            let reference = &study.climb(plan.clone(), rival, &bounds)?;
            let pairing = Pairing::new(problem, reference, study.moments(reference)?);
            let spare = if round.is_last() { 0.0 } else { round.gap * pairing.least_profit() * SPARE_SHARE };
            let tolerance = if bounds.size() <= EXACT_LATTICE { 0.0 } else { pairing.resolution().max(spare) };
            let effort = if round.is_last() { THOROUGH } else { QUICK }.plans(span);
            let goal = Goal {
                reference,
                pairing,
                risk: None,
                wager: Wager::default(),
                tolerance,
                effort,
                hopeless_effort: effort,
            };
            let outcome = branch_and_bound(&mut study, &bounds, &relaxation, goal)?;
            let moved = outcome.best != plan;
            plan = outcome.best;
            match outcome.open.filter(|open| !study.ladder.covers(open) && (moved || open.size() < bounds.size() / 2.0))
            {
                Some(open) => bounds = open,
                None => break,
            }
        }
        Ok(plan)
    }

    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32], _: Look<'_>) -> Stoppable<Proof> {
        if let Some(proof) = self.compare_contenders(engine, round, plan)? {
            return Ok(proof);
        }
        let (problem, span, bounds) = (self.problem, &round.judge, self.bounds.with(plan));
        let moments = self.study(engine, span, Ladder::new(problem.campaign, &bounds, &[plan])).moments(plan)?;
        let pairing = Pairing::new(problem, plan, moments);
        let allowed = round.allowed_regret(pairing.least_profit());
        // The bet, the anchors and the knots may depend on this sample: all bets hold together, and any
        // anchor bounds the same sample mean.
        let wager = pairing.wager(span.len(), round.risk, (allowed / 4.0).max(pairing.resolution()));
        let relaxation = self.relax(engine, span, &bounds, plan, wager.bet)?;
        let mut study = self.study(engine, span, ladder_around(problem, &bounds, &relaxation, plan));
        let bounds = study.contenders(&bounds, &relaxation, plan, pairing, wager)?;
        if bounds.size() <= EXACT_LATTICE && study.ladder.covers(&bounds) {
            let mut list = PlanList::default();
            study.list_box(&mut list, &bounds);
            self.contenders = Some(list.plans);
            self.bounds = bounds;
            return self.certify(engine, round, plan, &mut |_| false);
        }
        let effort = CERTIFYING.plans(span);
        let hopeless_effort = if round.is_last() { effort } else { HOPELESS_PLANS };
        let (risk, tolerance) = (Some(round.risk), allowed);
        let goal = Goal { reference: plan, pairing, risk, wager, tolerance, effort, hopeless_effort };
        let outcome = branch_and_bound(&mut study, &bounds, &relaxation, goal)?;
        self.rival = Some(outcome.best);
        self.bounds = bounds;
        Ok(Proof { claim: Claim::Regret(outcome.bound), floor: outcome.floor, behind: outcome.gain, moments, looks: 1 })
    }

    /// With certain seeds, tangent points that are tuned set by set are tighter than an anchor's.
    fn successor(&self, is_stuck: bool) -> Option<MethodKind> {
        (is_stuck && self.contenders.is_none()).then_some(MethodKind::Sparse)
    }

    fn handover(&self, plan: &[u32]) -> Handover {
        Handover { bounds: self.bounds.clone(), sets: self.sets, ..Handover::of_plan(self.problem, plan) }
    }

    fn make_room(&mut self) {
        self.levels.take_if(|(_, table)| table.size() > LARGE_TABLE);
    }
}

/// The work that branch and bound may do, counted in enumerated plans.
struct Effort {
    plans_times_sets: f64,
    least_plans: f64,
}

impl Effort {
    fn plans(&self, span: &Span) -> f64 {
        /// On a tiny sample the upkeep of a plan outweighs its sets.
        const MOST_PLANS: f64 = 2e6;
        (self.plans_times_sets / span.len() as f64).clamp(self.least_plans, MOST_PLANS)
    }
}
