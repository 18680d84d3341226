//! The dense method, for few actions. A plan is a list of columns of one table, and the sets stay where the backend drew
//! them. The relaxation rules out most levels, and enumeration or branch and bound settles the rest.

mod sample;

pub(crate) use sample::ENUMERATED;

use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::lattice::Bounds;
use crate::solve::estimate::columns::{self, UnitsTable};
use crate::solve::estimate::oracles::LARGE_TABLE;
use crate::solve::problem::Problem;
use crate::solve::proof::paired::Pairing;
use crate::solve::relaxation::anchor::{Anchor, StepSizes};
use crate::solve::relaxation::grid::Grid;
use crate::solve::relaxation::separable::DualBound;
use crate::solve::roles::{Certify, Chosen, Claim, Handover, Look, Proof, Round, Search, SearchAndCertify, Status};
use crate::solve::search::branch::{Goal, Sample, branch_and_bound, feasible_plans};
use sample::DenseSample;

const STEP_SIZES: StepSizes = StepSizes { first: 0.8, renewed: 0.05, grow: 1.3, shrink: 0.5, range: [0.05, 16.0] };

/// A box of up to this many plans is enumerated at once, since bounding it would cost as much.
const SMALL_BOX: f64 = 400.0;

/// The most times that the breakpoints move after the anchor, and that a search narrows its box.
const MOST_GRIDS: usize = 8;
const MOST_PASSES: usize = 4;

/// While the sample may still double, this share of the gap is not worth a long search.
const SPARE_SHARE: f64 = 1.0 / 16.0;

/// The work of a search that a larger sample will repeat, and of one that counts: plans × sets, and the least plans.
const QUICK: [f64; 2] = [1e8, 2e4];
const THOROUGH: [f64; 2] = [1e9, 2e4];

/// The work of a certificate, and the plans that it gets once it is clear that it will miss the gap.
const CERTIFYING: [f64; 2] = [1e9, 1e5];
const HOPELESS_PLANS: f64 = 1e4;

/// A penalty of this many times the regret allowed outlasts the next round too.
const FAR: f64 = 16.0;

pub(crate) struct Dense<'a> {
    problem: &'a Problem<'a>,
    /// Its plan is the best that the last certificate came across. Once the box is small, its contenders are listed.
    state: Handover,
    /// Carried from round to round, since a larger sample moves the optimum only a little.
    anchor: Option<Anchor>,
    table: Option<UnitsTable>,
    /// The anchor after its last step, rounded.
    draft: Option<Vec<u32>>,
    /// Whether the next sample will be too small for any plan to meet the gap, so that a rough one will do.
    is_far: bool,
}

impl<'a> Dense<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>, state: Handover) -> Self {
        Self { problem, state, anchor: None, table: None, draft: None, is_far: false }
    }

    /// The sample of `span` with a column for each level of `plans`. The table in hand serves if it has them all.
    fn sample<'s>(&'s mut self, span: &'s Span, plans: &[Vec<u32>], reference: &'s [u32]) -> DenseSample<'s> {
        let needed = columns::units_of(plans.iter().map(Vec::as_slice).chain([reference]));
        let table = UnitsTable::reuse(&mut self.table, self.problem.campaign, needed);
        DenseSample { problem: self.problem, span, table, reference, judging: None, bet: 0.0 }
    }

    /// The same with a column for each breakpoint.
    fn sample_on<'s>(&'s mut self, span: &'s Span, grid: &Grid, reference: &'s [u32]) -> DenseSample<'s> {
        let most = grid.axes.iter().map(|axis| axis.slots().len()).max().unwrap_or(1);
        let diagonal =
            |point: usize| grid.axes.iter().map(|axis| point.min(axis.increments().len())).collect::<Vec<_>>();
        self.sample(span, &(0..most).map(|point| grid.plan(&diagonal(point))).collect::<Vec<_>>(), reference)
    }

    /// Climbs the relaxation on `span`, and moves the breakpoints along. Returns the lowest bound, its grid and its anchor.
    fn relax(
        &mut self,
        engine: &mut Engine<'_>,
        span: &Span,
        bounds: &Bounds,
        (reference, bet): (&[u32], f64),
    ) -> Stoppable<(DualBound, Grid, Anchor)> {
        /// The steps between two moves of the breakpoints.
        const STEPS: usize = 8;
        let problem = self.problem;
        let mut anchor = self.anchor.take().unwrap_or_else(|| {
            let is_known = self.state.plan != bounds.low();
            let middle: Vec<_> = bounds.high().iter().map(|&units| (units / 2).min(4)).collect();
            let start = if is_known { &self.state.plan } else { &middle };
            Anchor::at(&Grid::around(problem, bounds, &[start]), start, &self.state.multipliers, STEP_SIZES)
        });
        // Actions that stand in for each other make the climb zigzag, so the tightest anchor is remembered.
        let mut tightest = None::<(DualBound, Grid, Anchor)>;
        for _ in 0..if bounds.size() <= ENUMERATED { 1 } else { MOST_GRIDS } {
            let centre = anchor.nearest(bounds.low().to_vec());
            let grid =
                Grid::around(problem, bounds, &[&centre, if reference.is_empty() { &centre } else { reference }]);
            anchor = anchor.on(&grid);
            for _ in 0..STEPS {
                let tangent =
                    DenseSample { bet, ..self.sample_on(span, &grid, reference) }.tangent(engine, &grid, &anchor)?;
                let bound = tangent.minimize(problem, &grid, &anchor.mean_multipliers);
                if tightest.as_ref().is_none_or(|known| bound.profit <= known.0.profit + 1e-6 * bound.profit.abs()) {
                    tightest = Some((bound, grid.clone(), anchor.clone()));
                }
                anchor.step(&problem.constraints, &grid, &tangent.terms, &tangent.terms, 1.0);
                self.draft = Some(anchor.plan(&problem.constraints, &grid));
                if anchor.is_settled() {
                    break;
                }
            }
            // Far from the centre the breakpoints are sparse, and the climb may have settled on one.
            let is_near = |(units, centre): (u32, &u32)| units.abs_diff(*centre) <= 2 + centre / 64;
            let is_near = anchor.nearest(centre.clone()).into_iter().zip(&centre).all(is_near);
            if anchor.is_settled() && (is_near || grid.plan_count().is_finite()) {
                break;
            }
        }
        let tightest = tightest.expect("there was a step");
        self.anchor = Some(tightest.2.clone());
        self.state.multipliers.clone_from(&tightest.0.multipliers);
        Ok(tightest)
    }

    /// Moves to the best neighbour while one is better. `rival` counts as a neighbour.
    fn climb(
        &mut self,
        engine: &mut Engine<'_>,
        span: &Span,
        grid: &Grid,
        [mut plan, rival]: [Vec<u32>; 2],
    ) -> Stoppable<Vec<u32>> {
        /// It only gives branch and bound a good start.
        const MOST_MOVES: usize = 32;
        for _ in 0..MOST_MOVES {
            let mut plans = neighbours(grid, &plan);
            plans.push(rival.clone());
            plans.retain(|plan| self.problem.constraints.allows(plan));
            let (gain, better) = self.sample_on(span, grid, &plan).best_of(engine, plans)?;
            if gain <= 0.0 {
                break;
            }
            plan = better;
        }
        Ok(plan)
    }

    /// Lists the plans of the box, if it has at most so many.
    fn list_contenders(&mut self, most: f64) {
        if self.state.contenders.is_none() && self.state.bounds.size() <= most {
            let grid = Grid::of_all_levels(self.problem, &self.state.bounds);
            self.state.contenders =
                Some(feasible_plans(self.problem, &grid).iter().map(|points| grid.plan(points)).collect());
        }
    }

    /// The proof by enumeration. Contenders that are proven worse than `plan` drop out.
    fn compare(
        &mut self,
        engine: &mut Engine<'_>,
        round: &Round,
        mut plans: Vec<Vec<u32>>,
        plan: &[u32],
    ) -> Stoppable<Proof> {
        let (problem, sample) = (self.problem, self.sample(&round.judge, &plans, plan));
        let moments = DenseSample { reference: &[], ..sample }.differences(engine, &[plan.to_vec()])?[0];
        let differences = sample.differences(engine, &plans)?;
        let (proof, scores) =
            Proof::by_enumeration(problem, (plan, moments), plans.iter().zip(differences), round.risk);
        let mut scores = scores.into_iter();
        plans.retain(|_| scores.next().is_some_and(|score| score >= 0.0));
        // The list is empty only if a bound has failed.
        if !plans.is_empty() {
            self.state.contenders = Some(plans);
        }
        Ok(proof)
    }
}

/// The plans that differ from `plan` by one breakpoint up, one down, or one of each.
fn neighbours(grid: &Grid, plan: &[u32]) -> Vec<Vec<u32>> {
    /// The most axes for which one of each counts. There are axes² of those.
    const SWAP_AXES: usize = 16;
    let moves = |direction: isize| {
        let moved = grid.axes.iter().filter_map(move |axis| {
            let point = grid.point_at(axis, plan[axis.action()]).checked_add_signed(direction)?;
            Some(Some((axis.action(), *grid.levels[axis.slots()].get(point)?)))
        });
        [None].into_iter().chain(moved)
    };
    let mut all = vec![];
    for (up, down) in moves(1).flat_map(|up| moves(-1).map(move |down| (up, down))) {
        let is_swap = up.is_some() && down.is_some();
        if up.map(|up| up.0) != down.map(|down| down.0) && !(is_swap && grid.axes.len() > SWAP_AXES) {
            let mut neighbour = plan.to_vec();
            up.into_iter().chain(down).for_each(|(action, units)| neighbour[action] = units);
            all.push(neighbour);
        }
    }
    all
}

/// The work that branch and bound may do, counted in enumerated plans.
fn effort([plans_times_sets, least_plans]: [f64; 2], span: &Span) -> f64 {
    /// On a tiny sample the upkeep of a plan outweighs its sets.
    const MOST_PLANS: f64 = 2e6;
    (plans_times_sets / span.len() as f64).clamp(least_plans, MOST_PLANS)
}

impl Search for Dense<'_> {
    fn so_far(&self) -> Option<Vec<u32>> {
        self.draft.clone()
    }

    fn propose(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Chosen> {
        let (problem, span, mut bounds) = (self.problem, &round.choose, self.state.bounds.clone());
        self.state.chosen_on = span.len();
        self.list_contenders(SMALL_BOX);
        if let Some(plans) = self.state.contenders.clone() {
            // Enumeration gives no multipliers, which the result is to have.
            if self.anchor.is_none() && !problem.constraints.limits().is_empty() {
                self.relax(engine, span, &bounds, (&[], 0.0))?;
            }
            return Ok(self.sample(span, &plans, &plans[0].clone()).best_of(engine, plans)?.1.into());
        }
        let (_, grid, anchor) = self.relax(engine, span, &bounds, (&[], 0.0))?;
        let mut plan = anchor.plan(&problem.constraints, &grid);
        if self.is_far && !round.is_last() {
            return Ok(plan.into());
        }
        // With many levels, each pass narrows the box, and so brings the breakpoints closer together.
        for _ in 0..MOST_PASSES {
            let rival = if bounds.holds(&self.state.plan) { &self.state.plan } else { &plan }.clone();
            let grid = Grid::around(problem, &bounds, &[&plan, &rival]);
            let reference = self.climb(engine, span, &grid, [plan.clone(), rival])?;
            let sample = self.sample_on(span, &grid, &[]);
            let pairing =
                Pairing::new(problem, &reference, sample.differences(engine, std::slice::from_ref(&reference))?[0]);
            let spare = if round.is_last() { 0.0 } else { round.gap * pairing.least_profit() * SPARE_SHARE };
            let tolerance = if bounds.size() <= ENUMERATED { 0.0 } else { pairing.resolution().max(spare) };
            let (offset, effort) =
                (-pairing.least_profit(), [effort(if round.is_last() { THOROUGH } else { QUICK }, span); 2]);
            let goal = Goal { offset, known_score: 0.0, tolerance, leeway: 0.0, effort };
            let sample = &mut DenseSample { reference: &reference, ..sample };
            let found = branch_and_bound(problem, engine, (&grid, sample), anchor.on(&grid), goal)?;
            let best = found.best.unwrap_or(reference);
            let has_moved = std::mem::replace(&mut plan, best) != plan;
            let open = found.root.box_above(problem, &grid, found.gain - offset).map(|open| open.with(&plan));
            match open.filter(|open| has_moved || open.size() < bounds.size() / 2.0) {
                Some(open) if found.is_unfinished && grid.plan_count().is_infinite() => bounds = open,
                _ => break,
            }
        }
        Ok(plan.into())
    }
}

impl Certify for Dense<'_> {
    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32], _: Look<'_>) -> Stoppable<Proof> {
        self.list_contenders(SMALL_BOX);
        if let Some(plans) = self.state.contenders.clone() {
            return self.compare(engine, round, plans, plan);
        }
        let (problem, span, bounds) = (self.problem, &round.judge, self.state.bounds.with(plan));
        let moments = self.sample(span, &[plan.to_vec()], &[]).differences(engine, &[plan.to_vec()])?[0];
        let pairing = Pairing::new(problem, plan, moments);
        let (profit, tolerance) = (pairing.least_profit(), round.allowed_regret(pairing.least_profit()));
        // The bet, the anchors and the breakpoints may depend on this sample: all bets hold together, and any anchor
        // bounds the same sample mean.
        let bet = pairing.bet_within(span.len(), round.risk, (tolerance / 4.0).max(pairing.resolution()));
        let (root, grid, anchor) = self.relax(engine, span, &bounds, (plan, bet.size))?;
        self.state.bounds = root.box_above(problem, &grid, profit - bet.penalty).map_or(bounds, |open| open.with(plan));
        self.list_contenders(ENUMERATED);
        if let Some(plans) = self.state.contenders.clone() {
            return self.compare(engine, round, plans, plan);
        }
        self.is_far = bet.penalty > FAR * tolerance && tolerance > 0.0;
        if bet.penalty > 2.0 * tolerance && tolerance > 0.0 && !round.is_last() {
            return Ok(Proof::new(Claim::Regret(root.profit + bet.penalty - profit), moments));
        }
        let grid = Grid::around(problem, &self.state.bounds, &[&anchor.nearest(plan.to_vec()), plan]);
        let sample = &mut DenseSample {
            judging: Some((pairing, round.risk)),
            bet: bet.size,
            ..self.sample_on(span, &grid, plan)
        };
        let most = effort(CERTIFYING, span);
        let hopeless = if round.is_last() { most } else { HOPELESS_PLANS };
        let (effort, leeway) =
            ([if bet.penalty > tolerance { hopeless } else { most }, hopeless], pairing.leeway(bet, tolerance));
        let goal = Goal { offset: bet.penalty - profit, known_score: 0.0, tolerance, leeway, effort };
        let found = branch_and_bound(problem, engine, (&grid, sample), anchor.on(&grid), goal)?;
        let unsettled = if found.is_unfinished { (found.bound - bet.penalty) * (1.0 - bet.size) } else { 0.0 };
        self.state.plan = found.best.unwrap_or_else(|| plan.to_vec());
        let irreducible_gap = unsettled.max(found.gain + pairing.resolution() / 2.0);
        Ok(Proof { irreducible_gap, known_improvement: found.gain, ..Proof::new(Claim::Regret(found.bound), moments) })
    }
}

impl SearchAndCertify for Dense<'_> {
    fn status(&self, round: &Round) -> Status {
        Status {
            open: if self.state.contenders.is_some() { 0 } else { self.state.bounds.open_actions() },
            ..Status::after(round)
        }
    }

    fn handover(&self, plan: &[u32]) -> Handover {
        Handover { plan: plan.to_vec(), next_sets: 0, ..self.state.clone() }
    }

    fn make_room(&mut self) {
        self.table.take_if(|table| table.hazards.size() > LARGE_TABLE);
    }
}
