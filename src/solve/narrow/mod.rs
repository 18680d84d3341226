//! Campaigns of few actions. A plan is a list of columns of one table, and the sets stay where the
//! backend drew them.

mod branch;
mod gains;
mod study;

use super::ladder::Ladder;
use super::method::{Claim, Method, Oracle, Proof, Round};
use super::problem::Problem;
use super::relaxation::{Relaxation, Temper};
use crate::backend::job::Table;
use crate::backend::source::Span;
use crate::backend::{Engine, Run};
use crate::lattice::Bounds;
use branch::{Goal, SMALL_BOX, branch_and_bound};
use gains::{Gains, GainsTable};
use study::Study;

const TEMPER: Temper = Temper { first: 0.7, onward: 1.4, back: 0.5, least: 0.02, most: 30.0 };

/// A lattice of up to this many plans is certified with no tolerance.
const EXACT_LATTICE: f64 = 8192.0;

pub(super) struct Narrow<'a> {
    problem: &'a Problem<'a>,
    /// Carried from round to round, since a larger sample moves the optimum only a little.
    relaxation: Option<Relaxation>,
    levels: Option<(Ladder, Table)>,
    gains: Option<GainsTable>,
}

impl<'a> Narrow<'a> {
    pub(super) fn new(problem: &'a Problem<'a>) -> Self {
        Self { problem, relaxation: None, levels: None, gains: None }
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

    /// Climbs the relaxation on `span`, and moves the knots along with it.
    fn relax(&mut self, engine: &mut Engine<'_>, span: &Span, bounds: &Bounds) -> Run<Relaxation> {
        let problem = self.problem;
        let start: Vec<_> = bounds.high().iter().map(|&units| (units / 2).min(4)).collect();
        let mut relaxation = self.relaxation.take().unwrap_or_else(|| Relaxation::at(&start, TEMPER));
        let mut sweeps = if bounds.size() <= SMALL_BOX {
            0
        } else if bounds.size() <= EXACT_LATTICE {
            8
        } else {
            96
        };
        while sweeps > 0 {
            let ladder = Ladder::new(problem.campaign, bounds, &[&relaxation.nearest()]);
            let mut study = self.study(engine, span, ladder);
            for _ in 0..8 {
                let sums = study.tangents([(bounds, &relaxation)])?;
                relaxation.advance(problem, study.ladder, bounds, &sums[1..], TEMPER);
                sweeps -= 1;
                if relaxation
                    .moves
                    .iter()
                    .zip(&relaxation.position)
                    .all(|(step, units)| step.abs() < 0.03 + units / 1000.0)
                {
                    sweeps = 0;
                    break;
                }
            }
        }
        Ok(self.relaxation.insert(relaxation).clone())
    }
}

impl Method for Narrow<'_> {
    fn oracle<'s>(&'s mut self, engine: &'s mut Engine<'_>, span: &Span) -> Run<Box<dyn Oracle + 's>> {
        // On a large graph both tables together would double the memory.
        self.levels.take_if(|(ladder, _)| Table::bytes(self.problem.campaign.node_count(), ladder.len()) > 1 << 26);
        Ok(Box::new(Gains { engine, span: span.clone(), problem: self.problem, table: &mut self.gains }))
    }

    fn search(&mut self, engine: &mut Engine<'_>, round: &Round) -> Run<Vec<u32>> {
        let (problem, span) = (self.problem, &round.choose);
        let mut bounds = problem.candidates(None);
        let relaxation = self.relax(engine, span, &bounds)?;
        let mut plan = problem.round(&relaxation.position);
        // With many levels, each pass narrows the box, and so brings the knots closer together.
        for _ in 0..4 {
            let ladder = Ladder::new(problem.campaign, &bounds, &[&plan]);
            let mut study = self.study(engine, span, ladder);
            let start = study.climb(plan.clone(), &bounds)?;
            let goal = Goal { risk: None, tolerance: 0.0, effort: effort(span, 1e9, 4e4), hopeless_effort: f64::MAX };
            let moments = study.moments(&start)?;
            let outcome = branch_and_bound(&mut study, &bounds, (&start, moments), &relaxation, goal)?;
            let stuck = outcome.best == plan && outcome.open.as_ref() == Some(&bounds);
            plan = outcome.best;
            match outcome.open.filter(|_| !stuck && !study.ladder.covers(&bounds)) {
                Some(open) => bounds = open,
                None => break,
            }
        }
        Ok(plan)
    }

    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32]) -> Run<Proof> {
        let (problem, span) = (self.problem, &round.judge);
        let bounds = problem.candidates(Some(plan));
        // Anchors and knots may depend on the judging sample: each yields a bound on the same sample mean.
        let relaxation = self.relax(engine, span, &bounds)?;
        let ladder = Ladder::new(problem.campaign, &bounds, &[&relaxation.nearest(), plan]);
        let mut study = self.study(engine, span, ladder);
        let moments = study.moments(plan)?;
        let allowed = 0.8 * round.gap * (problem.value * moments.mean - problem.cost(plan)).max(0.0);
        let full = effort(span, 4e9, 1.5e5);
        let goal = Goal {
            risk: Some(round.risk),
            tolerance: if bounds.size() <= EXACT_LATTICE { 0.0 } else { allowed },
            effort: full,
            hopeless_effort: if round.last { full } else { 1.5e4 },
        };
        let outcome = branch_and_bound(&mut study, &bounds, (plan, moments), &relaxation, goal)?;
        Ok(Proof { claim: Claim::Regret(outcome.bound), floor: outcome.floor, behind: outcome.gain, moments })
    }
}

/// The plans' worth of work that a search may do: about `total` ÷ the sets, and at least `least`.
fn effort(span: &Span, total: f64, least: f64) -> f64 {
    (total / span.len() as f64).clamp(least, 2e6)
}
