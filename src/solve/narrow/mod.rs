//! Campaigns of few actions. A plan is a list of columns of one table, and the sets stay where the
//! backend drew them.

mod branch;
mod gains;
mod study;

use super::ladder::Ladder;
use super::method::{Claim, Method, Oracle, Proof, Round};
use super::paired::{Pairing, Wager};
use super::problem::Problem;
use super::relaxation::{Relaxation, Temper};
use super::separable::Separable;
use super::wide::Wide;
use crate::backend::job::Table;
use crate::backend::source::Span;
use crate::backend::{Engine, Run};
use crate::lattice::Bounds;
use branch::{Goal, SMALL_BOX, branch_and_bound};
use gains::{Gains, GainsTable};
use study::Study;

const TEMPER: Temper = Temper { first: 0.7, onward: 1.3, back: 0.5, least: 0.05, most: 16.0 };

/// A lattice of up to this many plans is certified with no tolerance.
const EXACT_LATTICE: f64 = 8192.0;

pub(super) struct Narrow<'a> {
    problem: &'a Problem<'a>,
    /// Carried from round to round, since a larger sample moves the optimum only a little.
    relaxation: Option<Relaxation>,
    /// The best plan that the last certificate came across. Its sample is part of the next search's.
    rival: Option<Vec<u32>>,
    levels: Option<(Ladder, Table)>,
    gains: Option<GainsTable>,
}

impl<'a> Narrow<'a> {
    pub(super) fn new(problem: &'a Problem<'a>) -> Self {
        Self { problem, relaxation: None, rival: None, levels: None, gains: None }
    }

    fn study<'s, 'e>(&'s mut self, engine: &'s mut Engine<'e>, span: &'s Span, ladder: Ladder) -> Study<'s, 'e> {
        self.gains = None;
        self.levels.take_if(|(known, _)| *known != ladder);
        let (ladder, table) = self.levels.get_or_insert_with(|| {
            let table = super::columns::units_table(self.problem.campaign, &ladder.units().collect::<Vec<_>>());
            (ladder, table)
        });
        Study { engine, span, problem: self.problem, ladder, table }
    }

    /// Climbs the relaxation of the tangent bound on `span`, and moves the knots along with it.
    fn relax(
        &mut self,
        engine: &mut Engine<'_>,
        span: &Span,
        bounds: &Bounds,
        reference: &[u32],
        bet: f64,
    ) -> Run<Relaxation> {
        /// The sweeps between two moves of the knots.
        const SWEEPS: usize = 8;
        let problem = self.problem;
        let start: Vec<_> = bounds.high().iter().map(|&units| (units / 2).min(4)).collect();
        let mut relaxation = self.relaxation.take().unwrap_or_else(|| Relaxation::at(&start, TEMPER));
        let ladders = match bounds.size() {
            ..=SMALL_BOX => 0,
            ..=EXACT_LATTICE => 1,
            _ => 8,
        };
        // Actions that stand in for each other make the climb zigzag, so the tightest anchor is remembered.
        let mut tightest = (f64::MAX, relaxation.clone());
        for _ in 0..ladders {
            let (centre, mut settled) = (relaxation.nearest(), false);
            let mut study = self.study(engine, span, ladder_around(problem, bounds, &relaxation, reference));
            for _ in 0..SWEEPS {
                let sums = study.tangents([(bounds, &relaxation)], reference, bet)?;
                let bound = Separable::new(problem, study.ladder, bounds, sums[0], &sums[1..]).peak(1.0).value;
                if bound <= tightest.0 + 1e-6 * bound.abs() {
                    tightest = (bound, relaxation.clone());
                }
                relaxation.advance(problem, study.ladder, bounds, &sums[1..], TEMPER);
                settled = relaxation
                    .moves
                    .iter()
                    .zip(&relaxation.position)
                    .all(|(step, units)| step.abs() < 0.02 + units / 2000.0);
                if settled {
                    break;
                }
            }
            // Far from the centre the knots are sparse, and the climb may have settled on one.
            let near = relaxation
                .nearest()
                .iter()
                .zip(centre)
                .all(|(units, centre)| units.abs_diff(centre) <= 2 + centre / 64);
            if settled && (near || study.ladder.covers(bounds)) {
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
    /// With certain seeds, tangent points that are tuned set by set are tighter than an anchor's.
    fn successor<'p>(&self, problem: &'p Problem<'p>) -> Option<Box<dyn Method + 'p>> {
        (problem.candidates(None).size() > EXACT_LATTICE).then(|| Box::new(Wide::new(problem)) as _)
    }

    fn oracle<'s>(&'s mut self, engine: &'s mut Engine<'_>, span: &Span) -> Run<Box<dyn Oracle + 's>> {
        // On a large graph both tables together would double the memory.
        self.levels.take_if(|(ladder, _)| Table::bytes(self.problem.campaign.node_count(), ladder.len()) > 1 << 26);
        Ok(Box::new(Gains { engine, span: span.clone(), problem: self.problem, table: &mut self.gains }))
    }

    fn search(&mut self, engine: &mut Engine<'_>, round: &Round) -> Run<Vec<u32>> {
        let (problem, span) = (self.problem, &round.choose);
        let mut bounds = problem.candidates(None);
        let relaxation = self.relax(engine, span, &bounds, &[], 0.0)?;
        let mut plan = problem.round(&relaxation.position);
        // With many levels, each pass narrows the box, and so brings the knots closer together.
        for _ in 0..4 {
            let rival = self.rival.take().unwrap_or_else(|| plan.clone());
            let mut study = self.study(engine, span, Ladder::new(problem.campaign, &bounds, &[&plan, &rival]));
            let reference = &study.climb(plan.clone(), rival, &bounds)?;
            let pairing = Pairing::new(problem, reference, study.moments(reference)?);
            // While the sample may still double, a small share of the gap is not worth a long search.
            let spare = if round.last { 0.0 } else { round.gap * pairing.least_profit() / 16.0 };
            let tolerance = if bounds.size() <= EXACT_LATTICE { 0.0 } else { pairing.resolution().max(spare) };
            let effort = effort(span, if round.last { 1e9 } else { 1e8 }, 2e4);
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

    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32]) -> Run<Proof> {
        let (problem, span) = (self.problem, &round.judge);
        let bounds = problem.candidates(Some(plan));
        let moments = self.study(engine, span, Ladder::new(problem.campaign, &bounds, &[plan])).moments(plan)?;
        let pairing = Pairing::new(problem, plan, moments);
        let allowed = 0.8 * round.gap * pairing.least_profit().max(0.0);
        // The bet, the anchors and the knots may depend on this sample: all bets hold together, and any
        // anchor bounds the same sample mean.
        let wager = pairing.wager(span.len(), round.risk, (allowed / 4.0).max(pairing.resolution()));
        let relaxation = self.relax(engine, span, &bounds, plan, wager.bet)?;
        let mut study = self.study(engine, span, ladder_around(problem, &bounds, &relaxation, plan));
        let tolerance = if bounds.size() <= EXACT_LATTICE { 0.0 } else { allowed };
        let effort = effort(span, 1e9, 1e5);
        let hopeless_effort = if round.last { effort } else { 1e4 };
        let goal = Goal { reference: plan, pairing, risk: Some(round.risk), wager, tolerance, effort, hopeless_effort };
        let outcome = branch_and_bound(&mut study, &bounds, &relaxation, goal)?;
        self.rival = Some(outcome.best);
        Ok(Proof { claim: Claim::Regret(outcome.bound), floor: outcome.floor, behind: outcome.gain, moments })
    }
}

/// The plans' worth of work that a search may do: about `total` ÷ the sets, and at least `least`.
fn effort(span: &Span, total: f64, least: f64) -> f64 {
    (total / span.len() as f64).clamp(least, 2e6)
}
