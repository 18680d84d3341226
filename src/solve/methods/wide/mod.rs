//! Campaigns of many actions. Laps find the plan and bound the optimum, and store no set.

mod course;
mod pace;
mod positions;
#[cfg(test)]
mod tests;
mod trial;

use super::contract::{Claim, Handover, Look, Method, Proof, Round};
use super::{MANY_OPEN, MethodKind};
use crate::backend::{Engine, Stoppable};
use crate::solve::Stop;
use crate::solve::problem::Problem;
use course::Course;
use trial::{Finding, Trial};

/// The first trial walks about this many members for each action. A smaller one would be all upkeep.
const FIRST_MEMBERS_PER_ACTION: u64 = 16;

/// Laps store nothing, so they may draw this many times a stored sample, and at least this many sets for each action.
const SURPLUS: u64 = 8;
const SETS_PER_ACTION: u64 = 256;

/// After this many laps the plan changes little. A trial then takes three times the sets so far, and not just as
/// many, so that more of all sets count towards the last bound.
const MATURE_LAPS: u64 = 256;

/// Before this many laps, a bound that falls slowly says nothing about where it will end.
const TELLING_LAPS: u64 = 100;

/// With this few actions in doubt, branching ends a solve sooner than laps. With up to that many it is worth a try
/// when laps can do no more.
const FEW_OPEN: usize = 64;
const MOST_OPEN: usize = 1 << 15;

/// A start from a neighbour needs no small trials. As shares of the neighbour's last trial: the sets that its plan
/// counts for, and those that adapt it. Together they are the first trial's too.
const NEIGHBOUR_WORTH: f64 = 0.35;
const ADAPTING: f64 = 0.5;

pub(crate) struct Wide<'a> {
    problem: &'a Problem<'a>,
    /// Where to start, if not from nothing.
    start: Option<Handover>,
    course: Option<Course>,
    /// The sets of each trial so far, and what it found.
    trials: Vec<(u64, Finding)>,
    /// The sets of all laps that adaptive rounds have asked for. A fixed round that a limit cut does not count, since
    /// a trial on its scale would be cut too.
    scale: u64,
    has_restarted: bool,
}

impl<'a> Wide<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>, mut start: Option<Handover>) -> Self {
        let mut scale = start.as_ref().map_or(0, |start| start.sets);
        if let Some(guess) = start.as_mut().filter(|start| start.is_guess) {
            guess.sets = (scale as f64 * NEIGHBOUR_WORTH) as u64;
            scale = guess.sets + (scale as f64 * ADAPTING) as u64;
        }
        Self { problem, start, course: None, trials: vec![], scale, has_restarted: false }
    }

    /// The course, after the laps that come before any trial.
    fn course(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<&mut Course> {
        let problem = self.problem;
        let course = match (self.course.take(), &self.start) {
            (Some(course), _) => course,
            (None, Some(start)) => Course::resumed(&engine.context, problem, start)?,
            (None, None) => Course::new(&engine.context, problem)?,
        };
        let (course, source) = (self.course.insert(course), engine.context.source);
        let wanted = if round.is_fixed {
            round.choose.len()
        } else {
            // A power of two times the nodes, so that doubling comes to whole cycles of roots.
            let nodes = problem.campaign.node_count() as f64;
            let useful = FIRST_MEMBERS_PER_ACTION * course.layout.open.len() as u64 / source.typical_size;
            let first = nodes * (useful.max(round.first_sets) as f64 / nodes).log2().round().exp2();
            self.scale = self.scale.max((first / 2.0).ceil() as u64);
            self.scale
        };
        while course.pace.sets < wanted {
            let sets = course.pace.sets.max(2 * pace::least_lap(&course.layout.table, source));
            course.explore(engine, problem, sets.min(wanted - course.pace.sets))?;
        }
        Ok(course)
    }

    /// About the regret that laps would end at. Apart from the slack it falls with the root of the sets, or faster.
    fn floor(&self) -> f64 {
        let excess = |finding: &Finding| finding.regret - finding.slack;
        let Some([.., (last_sets, last)]) = self.trials.last_chunk::<3>() else { return 0.0 };
        let limit = |(sets, earlier): &(u64, Finding)| {
            let shrinking = (*last_sets as f64 / *sets as f64).sqrt();
            excess(last) - (excess(earlier) - excess(last)).max(0.0) / (shrinking - 1.0).max(f64::EPSILON)
        };
        self.trials.iter().rev().skip(1).take(2).map(limit).fold(f64::MAX, f64::min).max(0.0)
    }
}

impl Method for Wide<'_> {
    fn search(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Vec<u32>> {
        let problem = self.problem;
        let course = self.course(engine, round)?;
        Ok(course.layout.round(problem, &course.state))
    }

    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32], look: Look<'_>) -> Stoppable<Proof> {
        let problem = self.problem;
        let is_mature = self.course(engine, round)?.pace.laps >= MATURE_LAPS;
        let sets = if round.is_fixed { round.judge.len() } else { self.scale * if is_mature { 3 } else { 1 } };
        let course = self.course(engine, round)?;
        engine.context.watch.task = format!("certifying on {sets} sets");
        let trial = Trial { reference: plan, sets, exact: round.is_fixed, risk: round.risk, gap: round.gap };
        let proof = |finding: &Finding, floor| Proof {
            claim: Claim::Regret(finding.regret),
            floor,
            behind: 0.0,
            moments: finding.moments,
            looks: trial.looks(),
        };
        let finding =
            course.try_against(engine, problem, &trial, |finding| look(proof(finding, 0.0)) && !trial.exact)?;
        let is_telling = course.pace.laps >= TELLING_LAPS;
        self.scale += finding.moments.count;
        self.trials.push((sets.max(finding.moments.count), finding));
        Ok(proof(&finding, if is_telling { self.floor() } else { 0.0 }))
    }

    fn exhaustion(&self, round: &Round) -> Option<Stop> {
        let most = (SURPLUS * round.most_sets).max(SETS_PER_ACTION * self.problem.actions() as u64);
        self.course.as_ref().filter(|course| course.pace.sets >= most).map(|_| Stop::SampleLimit)
    }

    /// The proposal climbs, and may have stopped on a lower peak than the anchor's. So it gets one more start from there.
    fn retry(&mut self) -> bool {
        let Some(course) = self.course.as_mut().filter(|_| !self.has_restarted) else { return false };
        course.state = course.layout.follow_anchor(&course.state);
        self.has_restarted = true;
        true
    }

    fn successor(&self, is_stuck: bool) -> Option<MethodKind> {
        let open = self.course.as_ref()?.layout.open.len();
        // Laps that took over from a digest go on while they can, since that may have been for want of memory.
        let few =
            if self.start.as_ref().is_some_and(|start| !start.is_guess && start.bounds.open_actions() <= MANY_OPEN) {
                0
            } else {
                FEW_OPEN
            };
        (1..=if is_stuck { MOST_OPEN } else { few }).contains(&open).then_some(MethodKind::Sparse)
    }

    fn handover(&self, plan: &[u32]) -> Handover {
        self.course.as_ref().map_or_else(|| Handover::of_plan(self.problem, plan), |course| course.handover(plan))
    }
}
