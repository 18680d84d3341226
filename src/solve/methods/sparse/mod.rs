//! The sparse method, for campaigns that fund few actions or have few open. Each round
//! [compresses](crate::backend::compressed) a fresh sample, on which the host runs greedy, swaps, and branch and bound.

mod sample;

use crate::backend::compressed::CompressedSample;
use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::solve::Stop;
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::{Moments, SIZE_MARGIN};
use crate::solve::proof::paired::{Pairing, RIVAL_DIFFERENCE, bet_in_advance};
use crate::solve::relaxation::anchor::Anchor;
use crate::solve::relaxation::grid::FINEST;
use crate::solve::relaxation::grid::Grid;
use crate::solve::relaxation::table::BoxTable;
use crate::solve::roles::{Certify, Chosen, Claim, Handover, Look, Proof, Round, Search, SearchAndCertify, Status};
use crate::solve::search::branch::{Findings, Goal, branch_and_bound};
use crate::solve::search::sizing::shortfall;
use crate::solve::search::swaps::LocalSearch;
use crate::solve::stream::Stream;
use sample::{STEP_SIZES, SparseSample};

/// A compressed sample counts the times that a set was drawn in 32 bits.
pub(crate) const MOST_SETS: u64 = 1 << 31;

/// The first attempt at a plan has about this many members.
const PILOT_MEMBERS: u64 = 1 << 17;

/// Swaps gain a part in a hundred at the most, so a wider gap than this has no use for them.
const WIDE_GAP: f64 = 0.1;

/// The first certificate has this part of the sets that its plan was chosen on.
const FIRST_PART: u64 = 4;

/// How much a sample grows from one round to the next.
const GROWTH: std::ops::RangeInclusive<f64> = 2.0..=8.0;

/// The share of the allowed regret that the sample is sized to leave to the penalty. The bet's D² takes as much again.
const PENALTY_SHARE: f64 = 1.0 / 3.0;

/// The terms that branching may visit for each member drawn, and at the least. So it costs about what sampling does,
const EFFORT_PER_MEMBER: f64 = 16.0;
const LEAST_EFFORT: f64 = 4e6;
/// until the sample is large enough, and only branching can close the gap.
const FULL_EFFORT: f64 = 1e9;

/// Factors on the assumed mean of D², and on the leeway. Under a tariff, rivals differ in a few offers that are far from
/// certain. And the best of them lies well above the plan, so a wide leeway would take what is left of the gap.
const UNDER_A_TARIFF: [f64; 2] = [0.125, 0.25];

pub(crate) struct Sparse<'a> {
    problem: &'a Problem<'a>,
    state: Handover,
    /// The most terms of a sample.
    most_terms: usize,
    /// The last sample, and the best plan that its certificate came across.
    drawn: Option<Drawn>,
    rival: Option<Vec<u32>>,
    /// Set once the next sample would be too large: what to say if that ends the solve.
    outgrown: Option<Stop>,
}

/// A box, and a sample as it sees it.
struct Drawn {
    table: BoxTable,
    grid: Grid,
    sets: CompressedSample,
}

impl<'a> Sparse<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>, start: Handover, most_terms: usize) -> Self {
        // Its own samples are far dearer than another method's, so they start small.
        let (rival, state) = (Some(start.plan.clone()), Handover { next_sets: 0, ..start });
        Self { problem, state, most_terms, drawn: None, rival, outgrown: None }
    }

    /// Replaces the sample by that of `span`, with the last plan as its reference.
    fn draw(&mut self, engine: &mut Engine<'_>, span: &Span) -> Stoppable<&CompressedSample> {
        let (problem, Handover { bounds, plan, .. }) = (self.problem, &self.state);
        let known = self.drawn.take().map(|drawn| drawn.table);
        let known = known.filter(|table| table.bounds() == bounds && !table.has_sparse_breakpoints());
        let mut table = known.map_or_else(
            || BoxTable::new(&engine.context, problem, bounds.clone(), (|action| plan[action], FINEST)),
            Ok,
        )?;
        table.set_reference(problem, plan);
        let sets = CompressedSample::of(engine, &table.table, &Span { keep: false, ..span.clone() })?;
        Ok(&self.drawn.insert(Drawn { grid: table.grid(problem), table, sets }).sets)
    }

    /// Takes the best plan that greedy finds on the sample. With `swaps` the known plans compete, and swaps finish the
    /// winner. Returns the increments that the plan takes.
    fn improve(&mut self, engine: &Engine<'_>, swaps: bool) -> Stoppable<usize> {
        let (problem, constraints, watch) = (self.problem, &self.problem.constraints, &engine.context.watch);
        let Some(Drawn { grid, sets, .. }) = &self.drawn else { return Ok(0) };
        let mut search = LocalSearch::new(problem, grid, sets, &self.state.multipliers);
        let break_even = search.greedy(watch)?;
        let profit_and_revenue = |points: &[usize]| {
            let revenue = sample::means(problem, sets, grid, points)[0];
            (revenue - grid.cost(constraints, points), revenue)
        };
        let mut best = (profit_and_revenue(&search.points), search.points.clone());
        if swaps {
            for points in self.rival.take().iter().chain([&self.state.plan]).map(|plan| grid.points_of(plan)) {
                let worth = profit_and_revenue(&points);
                if worth.0 >= best.0.0 && constraints.allows(&grid.plan(&points)) {
                    best = (worth, points);
                }
            }
            if best.1 != search.points {
                search.go_to(&best.1);
                search.greedy(watch)?;
            }
            search.swap(watch)?;
        }
        // A running sum of costs may round the other way than the whole one.
        if let Some(plan) = Some(grid.plan(&search.points)).filter(|plan| constraints.allows(plan)) {
            self.state.plan = plan;
        }
        if constraints.single().is_some() && !grid.axes.is_empty() {
            self.state.multipliers.fill(break_even);
        }
        self.state.chosen_on = sets.count;
        self.state.chance = best.0.1 / problem.value.max(f64::MIN_POSITIVE);
        Ok(search.points.iter().sum())
    }

    /// Chooses on ever larger samples until one is large enough.
    fn choose_first(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<()> {
        let mut sets = engine.context.source.sets_with(PILOT_MEMBERS, 32..=round.first_sets);
        for attempt in 0.. {
            let length = self.draw(engine, &Stream::FirstChoice(attempt).first(sets, false))?.len();
            let increments = self.improve(engine, attempt > 0 && round.gap <= WIDE_GAP)?;
            let room =
                ((self.most_terms / 2) as f64 / length as f64).min(round.most_sets as f64 / GROWTH.end() / sets as f64);
            let Some(growth) = shortfall(self.state.chance * sets as f64, increments, room) else { break };
            sets = (sets as f64 * growth) as u64;
        }
        Ok(())
    }

    /// Maximises a score on the sample, starting from the last plan, which earns `profit` there.
    fn branch(&mut self, engine: &mut Engine<'_>, profit: f64, bet: f32, goal: Goal) -> Stoppable<Findings> {
        let (problem, Drawn { grid, sets, .. }) = (self.problem, self.drawn.as_mut().expect("a sample has been drawn"));
        let (penalty, lone_gains) = (goal.known_score, Default::default());
        let mut sample = SparseSample { problem, sets: std::mem::take(sets), bet, profit, penalty, lone_gains };
        let anchor = Anchor::at(grid, &self.state.plan, &self.state.multipliers, STEP_SIZES);
        let found = branch_and_bound(problem, engine, (grid, &mut sample), anchor, goal);
        *sets = sample.sets;
        found.inspect(|found| self.rival.clone_from(&found.best))
    }

    /// Sizes the next sample, for a penalty that is `excess` times what it should be.
    fn plan_ahead(&mut self, engine: &Engine<'_>, round: &Round, excess: f64) {
        let Some(Drawn { sets, grid, .. }) = &self.drawn else { return };
        let (allowed, most_terms) = (CompressedSample::most_within(engine.context.memory), self.most_terms as u64);
        // The actions that stay open are the ones with the most terms.
        let length =
            sets.len() as f64 * (self.state.bounds.open_actions() as f64 / grid.axes.len().max(1) as f64).powf(0.25);
        let room = allowed.min(most_terms) as f64 / length.max(1.0);
        let growth = (SIZE_MARGIN * excess).powi(2).min(room).clamp(*GROWTH.start(), *GROWTH.end());
        let cause = if allowed < most_terms { Stop::MemoryLimit } else { Stop::LooseBound };
        self.outgrown = (room < *GROWTH.start()).then_some(cause);
        self.state.next_sets = ((sets.count as f64 * growth) as u64).min(round.most_sets).min(MOST_SETS);
    }
}

impl Search for Sparse<'_> {
    fn so_far(&self) -> Option<Vec<u32>> {
        Some(self.state.plan.clone())
    }

    fn propose(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Chosen> {
        let problem = self.problem;
        match &self.drawn {
            _ if round.is_fixed => {
                self.draw(engine, &round.choose)?;
                self.improve(engine, true)?;
                // No later round will mend what swaps cannot.
                let profit = problem.value * self.state.chance - problem.constraints.cost(&self.state.plan);
                let tolerance = round.allowed_regret(profit) * PENALTY_SHARE + problem.rounding * problem.value;
                let effort = [effort(engine, round.choose.len()); 2];
                self.branch(
                    engine,
                    profit,
                    0.0,
                    Goal { offset: -profit, known_score: 0.0, tolerance, leeway: tolerance, effort },
                )?;
                self.improve(engine, true)?;
            }
            // The plan of a much larger sample stands.
            Some(drawn) if 2 * drawn.sets.count >= self.state.chosen_on => {
                self.improve(engine, true)?;
            }
            None if self.state.chosen_on == 0 => self.choose_first(engine, round)?,
            _ => {}
        }
        Ok(self.state.plan.clone().into())
    }
}

impl Certify for Sparse<'_> {
    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32], _: Look<'_>) -> Stoppable<Proof> {
        let wanted =
            self.state.next_sets.max(2 * round.first_sets).max(self.state.chosen_on / FIRST_PART).min(MOST_SETS);
        let span =
            if round.is_fixed { round.judge.clone() } else { Stream::Compressed(round.number).first(wanted, false) };
        let (problem, sets) = (self.problem, span.len());
        engine.context.watch.task = format!("certifying on {sets} sets");
        let [difference, sharpness] = if problem.constraints.has_tariff() { UNDER_A_TARIFF } else { [1.0; 2] };
        let size = bet_in_advance(problem, difference * RIVAL_DIFFERENCE * self.state.chance, sets, round.risk);
        self.state.plan = plan.to_vec();
        let moments = Moments::new(&self.draw(engine, &span)?.reference.map(|sum| sum / sets as f64), sets);
        let pairing = Pairing::new(problem, plan, moments);
        let (profit, bet) = (pairing.least_profit(), pairing.bet_in_advance(size.into(), sets, round.risk));
        let tolerance = round.allowed_regret(profit);
        let is_ripe = bet.penalty <= PENALTY_SHARE * tolerance || sets >= round.most_sets;
        let (effort, leeway) = (
            [effort(engine, sets).max(if is_ripe { FULL_EFFORT } else { 0.0 }); 2],
            sharpness * pairing.leeway(bet, tolerance),
        );
        let goal = Goal { offset: bet.penalty - profit, known_score: bet.penalty, tolerance, leeway, effort };
        let found = self.branch(engine, profit, size, goal)?;

        let grid = &self.drawn.as_ref().expect("it was just drawn").grid;
        if !grid.axes.is_empty() {
            self.state.multipliers.clone_from(&found.root.multipliers);
        }
        if let Some(bounds) = found.root.box_above(problem, grid, -goal.offset) {
            self.state.bounds = bounds;
        }
        let regret = if self.state.bounds.is_only(plan) { 0.0 } else { found.bound };
        self.state.chance = moments.mean;
        self.plan_ahead(engine, round, bet.penalty / (PENALTY_SHARE * tolerance));
        let irreducible_gap = if is_ripe && found.is_unfinished { regret - 2.0 * bet.penalty } else { found.gain };
        Ok(Proof { irreducible_gap, known_improvement: found.gain, ..Proof::new(Claim::Regret(regret), moments) })
    }
}

impl SearchAndCertify for Sparse<'_> {
    fn status(&self, round: &Round) -> Status {
        let sets = self.drawn.as_ref().map_or(0, |drawn| drawn.sets.count);
        let exhaustion = self.outgrown.or((sets >= round.most_sets.min(MOST_SETS)).then_some(Stop::SampleLimit));
        Status { open: self.state.bounds.open_actions(), hazards: 0, exhaustion }
    }

    fn handover(&self, plan: &[u32]) -> Handover {
        Handover { plan: plan.to_vec(), next_sets: self.state.chosen_on, ..self.state.clone() }
    }
}

fn effort(engine: &Engine<'_>, sets: u64) -> f64 {
    LEAST_EFFORT.max(EFFORT_PER_MEMBER * (sets * engine.context.source.typical_size) as f64)
}
