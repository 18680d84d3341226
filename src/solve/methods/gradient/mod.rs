//! The gradient method, for many actions. The same steps find the plan and bound the optimum, and store no set.

mod epoch;
mod positions;
mod run;
mod schedule;
#[cfg(test)]
mod tests;

use crate::backend::{Engine, Stoppable};
use crate::solve::Stop;
use crate::solve::problem::Problem;
use crate::solve::roles::{Certify, Chosen, Claim, Handover, Look, Proof, Round, Search, SearchAndCertify, Status};
use crate::solve::stream::Stream;
use epoch::{Epoch, Finding};
use run::Run;

/// The first epoch walks about this many members for each action. A smaller one would be all upkeep.
const FIRST_MEMBERS_PER_ACTION: u64 = 16;

/// Steps store nothing, so they may draw this many times a stored sample, and at least this many sets for each action.
const SURPLUS: u64 = 8;
const SETS_PER_ACTION: u64 = 256;

/// After this many steps the plan changes little. An epoch then takes three times the sets so far, and not just as
/// many, so that more of all sets count towards the last bound.
const MATURE_STEPS: u64 = 256;

/// Before this many steps, a bound that falls slowly says nothing about where it will end.
const TELLING_STEPS: u64 = 100;

pub(crate) struct Gradient<'a> {
    problem: &'a Problem<'a>,
    /// Where to start, until the run has begun.
    start: Option<Handover>,
    stream: Stream,
    run: Option<Run>,
    /// The sets of each epoch so far, and what it found.
    epochs: Vec<(u64, Finding)>,
    /// The sets of all steps that adaptive rounds have asked for. A fixed round that a limit cut does not count, since
    /// an epoch on its scale would be cut too.
    scale: u64,
    has_restarted: bool,
}

impl<'a> Gradient<'a> {
    /// `turn` tells its sets from those of an earlier turn in the same solve.
    pub(crate) fn new(problem: &'a Problem<'a>, start: Handover, turn: u32) -> Self {
        let (scale, stream) = (start.next_sets, Stream::Ascent(turn));
        Self { problem, start: Some(start), stream, run: None, epochs: vec![], scale, has_restarted: false }
    }

    /// The run, after the steps that come before any epoch.
    fn run(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<&mut Run> {
        let problem = self.problem;
        let begin = || {
            let start = self.start.take().unwrap_or_else(|| Handover::of_plan(problem, vec![0; problem.actions()]));
            Run::new(&engine.context, problem, start, self.stream)
        };
        let run = self.run.take().map_or_else(begin, Ok)?;
        let (run, source) = (self.run.insert(run), engine.context.source);
        let wanted = if round.is_fixed {
            round.choose.len()
        } else {
            // A power of two times the nodes, so that doubling comes to whole cycles of roots.
            let nodes = problem.campaign.node_count() as f64;
            let useful = FIRST_MEMBERS_PER_ACTION * run.boxed.open.len() as u64 / source.typical_size;
            let first = nodes * (useful.max(round.first_sets) as f64 / nodes).log2().round().exp2();
            self.scale = self.scale.max((first / 2.0).ceil() as u64);
            self.scale
        };
        while run.schedule.sets < wanted {
            let sets = run.schedule.sets.max(2 * schedule::least_batch(&run.boxed.table, source));
            run.explore(engine, problem, sets.min(wanted - run.schedule.sets))?;
        }
        Ok(run)
    }

    /// About the regret that steps would end at. Apart from the slack it falls with the root of the sets, or faster.
    fn irreducible_gap(&self) -> f64 {
        let excess = |finding: &Finding| finding.regret - finding.slack;
        let Some([.., (last_sets, last)]) = self.epochs.last_chunk::<3>() else { return 0.0 };
        let limit = |(sets, earlier): &(u64, Finding)| {
            let shrinking = (*last_sets as f64 / *sets as f64).sqrt();
            excess(last) - (excess(earlier) - excess(last)).max(0.0) / (shrinking - 1.0).max(f64::EPSILON)
        };
        self.epochs.iter().rev().skip(1).take(2).map(limit).fold(f64::MAX, f64::min).max(0.0)
    }
}

impl Search for Gradient<'_> {
    fn propose(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Chosen> {
        let problem = self.problem;
        let run = self.run(engine, round)?;
        Ok(run.boxed.round(problem, &run.state).into())
    }

    /// The proposal climbs, and may have stopped on a lower peak than the anchor's. So it gets one more start from there.
    fn retry(&mut self) -> bool {
        let Some(run) = self.run.as_mut().filter(|_| !self.has_restarted) else { return false };
        run.state = run.boxed.follow_anchor(&run.state);
        self.has_restarted = true;
        true
    }
}

impl Certify for Gradient<'_> {
    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32], look: Look<'_>) -> Stoppable<Proof> {
        let problem = self.problem;
        let is_mature = self.run(engine, round)?.schedule.steps >= MATURE_STEPS;
        let sets = if round.is_fixed { round.judge.len() } else { self.scale * if is_mature { 3 } else { 1 } };
        let run = self.run(engine, round)?;
        engine.context.watch.task = format!("certifying on {sets} sets");
        let epoch = Epoch { reference: plan, sets, exact: round.is_fixed, risk: round.risk, gap: round.gap };
        let proof = |finding: &Finding, irreducible_gap| Proof {
            irreducible_gap,
            looks: epoch.looks(),
            ..Proof::new(Claim::Regret(finding.regret), finding.moments)
        };
        let finding = run.try_against(engine, problem, &epoch, |finding| look(proof(finding, 0.0)) && !epoch.exact)?;
        let is_telling = run.schedule.steps >= TELLING_STEPS;
        self.scale += finding.moments.count;
        self.epochs.push((sets.max(finding.moments.count), finding));
        Ok(proof(&finding, if is_telling { self.irreducible_gap() } else { 0.0 }))
    }
}

impl SearchAndCertify for Gradient<'_> {
    fn status(&self, round: &Round) -> Status {
        let most = (SURPLUS * round.most_sets).max(SETS_PER_ACTION * self.problem.actions() as u64);
        let (open, sets) = self.run.as_ref().map_or((0, 0), |run| (run.boxed.open.len(), run.schedule.sets));
        Status { open, exhaustion: (sets >= most).then_some(Stop::SampleLimit) }
    }

    fn handover(&self, plan: &[u32]) -> Handover {
        self.run.as_ref().map_or_else(|| Handover::of_plan(self.problem, plan.to_vec()), |run| run.handover(plan))
    }
}
