//! Campaigns that fund few actions, or have few in doubt. Each round boils a fresh sample down to a
//! [digest](crate::backend::digest), on which the host runs greedy, swaps, and branch and bound.

mod anchor;
mod branch;
mod menu;
mod moves;

use super::MethodKind;
use super::contract::{Claim, Handover, Look, Method, Proof, Round};
use super::layout::Layout;
use crate::backend::digest::Digest;
use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::solve::Stop;
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::{Moments, SIZE_MARGIN};
use crate::solve::proof::paired::{Pairing, RIVAL_DIFFERENCE, bet_in_advance};
use crate::solve::search::sizing::shortfall;
use crate::solve::stream::Stream;
use anchor::Anchor;
use branch::{Goal, branch_and_bound};
use menu::Menu;
use moves::Climber;

/// Laps take over from a digest of more terms. Where another method has failed, it may have this many times more.
pub(super) const MOST_TERMS: usize = 1 << 23;
const LAST_RESORT_SURPLUS: usize = 4;

/// With more actions in doubt than this, laps take over after one round. They get more out of a set, since their roots
/// are spread evenly and their walks stop early.
pub(crate) const MANY_OPEN: usize = 1 << 12;

/// A digest counts the times that a set was drawn in 32 bits.
pub(super) const MOST_SETS: u64 = 1 << 31;

/// The first attempt at a plan has about this many members.
const PILOT_MEMBERS: u64 = 1 << 17;

/// Swaps gain a part in a hundred at the most, so a wider gap than this has no use for them.
const WIDE_GAP: f64 = 0.1;

/// The first certificate has this part of the sets that its plan was chosen on.
const FIRST_PART: u64 = 4;

/// How much a sample grows from one round to the next.
const GROWTH: std::ops::RangeInclusive<f64> = 2.0..=8.0;

/// The share of the allowed regret that the sample is sized to leave to the stake. The bet's D² takes as much again.
const STAKE_SHARE: f64 = 1.0 / 3.0;

/// The terms that branching may visit for each member drawn, and at the least. So it costs about what sampling does,
const EFFORT_PER_MEMBER: f64 = 16.0;
const LEAST_EFFORT: f64 = 4e6;
/// until the sample is large enough, and only branching can close the gap.
const FULL_EFFORT: f64 = 2e9;

pub(crate) struct Sparse<'a> {
    problem: &'a Problem<'a>,
    /// The box that holds the optimum, the last plan, and the sets that this plan was chosen on.
    state: Handover,
    /// Whether another method has had its turn.
    is_last_resort: bool,
    /// The last sample, and the best plan that its certificate came across.
    sample: Option<Sample>,
    rival: Option<Vec<u32>>,
    /// The sets of the next certificate.
    next_sets: u64,
    /// Set once a digest of the next sample would be too large: what to say if that ends the solve.
    outgrown: Option<Stop>,
}

/// A box, and a sample as it sees it.
struct Sample {
    layout: Layout,
    menu: Menu,
    digest: Digest,
}

impl<'a> Sparse<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>, start: Option<Handover>) -> Self {
        let is_last_resort = start.as_ref().is_some_and(|start| !start.is_guess);
        let mut state = start.unwrap_or_else(|| Handover::of_plan(problem, &vec![0; problem.actions()]));
        // A neighbour's plan is only a rival to the first choice.
        let rival = state.is_guess.then(|| state.plan.clone());
        if state.is_guess {
            state.sets = 0;
        }
        Self { problem, state, is_last_resort, sample: None, rival, next_sets: 0, outgrown: None }
    }

    /// Replaces the sample by that of `span`, with the last plan as its reference.
    fn draw(&mut self, engine: &mut Engine<'_>, span: &Span) -> Stoppable<&mut Sample> {
        let (problem, Handover { bounds, plan, .. }) = (self.problem, &self.state);
        let known = self.sample.take().map(|sample| (sample.layout, sample.menu));
        let (mut layout, menu) =
            match known.filter(|(layout, _)| layout.bounds == *bounds && !layout.has_sparse_knots()) {
                Some(known) => known,
                None => {
                    let layout = Layout::new(&engine.context, problem, bounds.clone(), |action| plan[action])?;
                    let menu = Menu::of(problem, &layout);
                    (layout, menu)
                }
            };
        layout.set_reference(problem, plan);
        let digest = Digest::of(engine, &layout.table, &Span { keep: false, ..span.clone() })?;
        Ok(self.sample.insert(Sample { layout, menu, digest }))
    }

    /// Takes the best plan that greedy finds on the sample. With `swaps` the known plans compete, and swaps finish the
    /// winner. Returns the rungs that the plan takes.
    fn improve(&mut self, engine: &Engine<'_>, swaps: bool) -> Stoppable<usize> {
        let (problem, watch) = (self.problem, &engine.context.watch);
        let Some(Sample { layout, menu, digest }) = &self.sample else { return Ok(0) };
        let mut climber = Climber::new(menu, digest, problem.value);
        let last_yield = climber.greedy(watch)?;
        let worth = |knots: &[usize]| {
            let (cost, taken) = menu.taken(knots);
            let chance = digest.means(&taken)[0];
            (if cost <= problem.budget { problem.value * chance - cost } else { f64::MIN }, chance)
        };
        let mut best = (worth(&climber.knots), climber.knots.clone());
        if swaps {
            for knots in self.rival.take().iter().chain([&self.state.plan]).map(|plan| menu.knots_of(layout, plan)) {
                let worth = worth(&knots);
                if worth.0 >= best.0.0 {
                    best = (worth, knots);
                }
            }
            if best.1 != climber.knots {
                climber.go_to(&best.1);
                climber.greedy(watch)?;
            }
            climber.swap(watch)?;
        }
        let plan = menu.plan(layout, &climber.knots);
        // A running sum of costs may round the other way than the whole one.
        if problem.affords(&plan) {
            self.state.plan = plan;
        }
        self.state.price = if problem.budget.is_finite() { last_yield } else { 1.0 };
        self.state.sets = digest.count;
        self.state.chance = best.0.1;
        Ok(climber.knots.iter().sum())
    }

    /// Chooses on ever larger samples until one is large enough.
    fn choose_first(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<()> {
        let mut sets = engine.context.source.sets_with(PILOT_MEMBERS, 32..=round.first_sets);
        for attempt in 0.. {
            let length = self.draw(engine, &Stream::FirstChoice(attempt).first(sets, false))?.digest.len();
            let rungs = self.improve(engine, attempt > 0 && round.gap <= WIDE_GAP)?;
            let room =
                ((MOST_TERMS / 2) as f64 / length as f64).min(round.most_sets as f64 / GROWTH.end() / sets as f64);
            let Some(growth) = shortfall(self.state.chance * sets as f64, rungs, room) else { break };
            sets = (sets as f64 * growth) as u64;
        }
        Ok(())
    }

    /// Maximises a score on the sample, starting from the last plan.
    fn branch(&mut self, engine: &Engine<'_>, goal: Goal) -> Stoppable<branch::Findings> {
        let Sample { layout, menu, digest } = self.sample.as_mut().expect("a sample has been drawn");
        let anchor = Anchor::at(menu, &menu.knots_of(layout, &self.state.plan), self.state.price);
        let findings = branch_and_bound((self.problem, layout, &engine.context.watch), (menu, digest), anchor, goal)?;
        self.rival = Some(findings.best.0.clone());
        Ok(findings)
    }

    /// Sizes the next sample, for a stake that is `excess` times what it should be.
    fn plan_ahead(&mut self, engine: &Engine<'_>, round: &Round, excess: f64) {
        let Some(Sample { digest, layout, .. }) = &self.sample else { return };
        let open = self.state.bounds.open_actions();
        let most_terms = match open {
            _ if self.is_last_resort => LAST_RESORT_SURPLUS * MOST_TERMS,
            ..=MANY_OPEN => MOST_TERMS,
            _ => 0,
        };
        let allowed = Digest::most_within(engine.context.memory);
        // The actions that stay open are the ones with the most terms.
        let length = digest.len() as f64 * (open as f64 / layout.open.len().max(1) as f64).powf(0.25);
        let room = allowed.min(most_terms as u64) as f64 / length.max(1.0);
        let growth = (SIZE_MARGIN * excess).powi(2).min(room).clamp(*GROWTH.start(), *GROWTH.end());
        let cause = if allowed < most_terms as u64 { Stop::MemoryLimit } else { Stop::LooseBound };
        self.outgrown = (room < *GROWTH.start()).then_some(cause);
        self.next_sets = ((digest.count as f64 * growth) as u64).min(round.most_sets).min(MOST_SETS);
    }
}

impl Method for Sparse<'_> {
    fn search(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Vec<u32>> {
        match &self.sample {
            _ if round.is_fixed => {
                self.draw(engine, &round.choose)?;
                self.improve(engine, true)?;
                // No later round will mend what swaps cannot.
                let profit = self.problem.value * self.state.chance - self.problem.cost(&self.state.plan);
                let tolerance = round.allowed_regret(profit) * STAKE_SHARE + self.problem.rounding * self.problem.value;
                let effort = effort(engine, round.choose.len());
                self.branch(
                    engine,
                    Goal { bet: 0.0, offset: -profit, known_score: 0.0, tolerance, leeway: tolerance, effort },
                )?;
                self.improve(engine, true)?;
            }
            // The plan of a much larger sample stands.
            Some(sample) if 2 * sample.digest.count >= self.state.sets => {
                self.improve(engine, true)?;
            }
            None if self.state.sets == 0 => self.choose_first(engine, round)?,
            _ => {}
        }
        Ok(self.state.plan.clone())
    }

    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32], _: Look<'_>) -> Stoppable<Proof> {
        let (problem, cost) = (self.problem, self.problem.cost(plan));
        let span = match round.is_fixed {
            true => round.judge.clone(),
            false => Stream::Digest(round.number).first(
                self.next_sets.max(2 * round.first_sets).max(self.state.sets / FIRST_PART).min(MOST_SETS),
                false,
            ),
        };
        let sets = span.len();
        engine.context.watch.task = format!("certifying on {sets} sets");
        let bet = bet_in_advance(problem, RIVAL_DIFFERENCE * self.state.chance, sets, round.risk);
        self.state.plan = plan.to_vec();
        let moments = Moments::new(&self.draw(engine, &span)?.digest.reference.map(|sum| sum / sets as f64), sets);
        let pairing = Pairing::at_cost(problem, cost, moments);
        let (profit, stake) = (pairing.least_profit(), pairing.wager_in_advance(bet.into(), sets, round.risk).stake);
        let tolerance = round.allowed_regret(profit);
        let is_ripe = stake <= STAKE_SHARE * tolerance || sets >= round.most_sets;
        let effort = effort(engine, sets).max(if is_ripe { FULL_EFFORT } else { 0.0 });
        let leeway = (stake + tolerance) / 4.0 + pairing.resolution();
        let findings =
            self.branch(engine, Goal { bet, offset: stake - profit, known_score: stake, tolerance, leeway, effort })?;

        let (Sample { layout, .. }, root) = (self.sample.as_ref().expect("it was just drawn"), &findings.root);
        if let Some(bounds) =
            layout.contenders(problem, root.profit + stake - profit, root.price, |slot| root.terms[slot])
        {
            self.state.bounds = bounds;
        }
        let regret = if self.state.bounds.is_only(plan) { 0.0 } else { findings.bound };
        let behind = (findings.best.1 - profit).max(0.0);
        self.state.price = root.price;
        self.state.chance = moments.mean;
        self.plan_ahead(engine, round, stake / (STAKE_SHARE * tolerance));
        let floor = if is_ripe && findings.is_unfinished { regret - 2.0 * stake } else { behind };
        Ok(Proof { claim: Claim::Regret(regret), floor, behind, moments, looks: 1 })
    }

    fn exhaustion(&self, round: &Round) -> Option<Stop> {
        let sets = self.sample.as_ref().map_or(0, |sample| sample.digest.count);
        let outgrown = self.outgrown.filter(|_| self.is_last_resort);
        outgrown.or((sets >= round.most_sets.min(MOST_SETS)).then_some(Stop::SampleLimit))
    }

    fn successor(&self, _is_stuck: bool) -> Option<MethodKind> {
        (self.outgrown.is_some() && !self.is_last_resort).then_some(MethodKind::Wide)
    }

    fn handover(&self, plan: &[u32]) -> Handover {
        Handover { plan: plan.to_vec(), is_guess: false, ..self.state.clone() }
    }
}

fn effort(engine: &Engine<'_>, sets: u64) -> f64 {
    LEAST_EFFORT.max(EFFORT_PER_MEMBER * (sets * engine.context.source.typical_size) as f64)
}
