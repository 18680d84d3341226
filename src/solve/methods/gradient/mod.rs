//! The gradient method, for many actions. The same steps find the plan and bound the optimum, and store no set.

mod blocks;
mod epoch;
mod grant;
mod positions;
mod rivals;
mod run;
mod schedule;
#[cfg(test)]
mod tests;

use crate::backend::{Engine, Stoppable};
use crate::campaign::constraints::Limit;
use crate::solve::Stop;
use crate::solve::problem::Problem;
use crate::solve::roles::{Certify, Chosen, Claim, Handover, Look, Proof, Round, Search, SearchAndCertify, Status};
use crate::solve::search::sentinels::GAP_SHARE;
use crate::solve::stream::Stream;
use blocks::PROPOSAL;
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

/// Another start is worth its sets if the bound ends within this many times the regret allowed.
const WITHIN_REACH: f64 = 3.0;

/// A rival is compared with the proposal on this part of the sets so far.
const RIVALRY_PART: u64 = 8;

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
    /// The last plan, and another that the next proposal has to beat.
    plan: Vec<u32>,
    rival: Option<Vec<u32>>,
    has_restarted: bool,
    has_polished: bool,
}

impl<'a> Gradient<'a> {
    /// `turn` tells its sets from those of an earlier turn in the same solve.
    pub(crate) fn new(problem: &'a Problem<'a>, start: Handover, turn: u32) -> Self {
        let (scale, stream) = (start.next_sets, Stream::Ascent(turn));
        Self {
            problem,
            start: Some(start),
            stream,
            run: None,
            epochs: vec![],
            scale,
            plan: vec![],
            rival: None,
            has_restarted: false,
            has_polished: false,
        }
    }

    /// The run, after the steps that come before any epoch.
    fn run(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<&mut Run> {
        let problem = self.problem;
        let begin = || {
            let mut start = self.start.take().unwrap_or_else(|| Handover::fresh(problem));
            let mut stops = (None, engine.context.source.typical_size);
            if let Some((bounds, grant, walked)) = grant::with_sentinels(engine, problem, &start, round.gap) {
                (start.bounds, stops) = (bounds, (Some(grant), walked));
            }
            Run::new(&engine.context, problem, start, self.stream, stops)
        };
        let run = self.run.take().map_or_else(begin, Ok)?;
        let run = self.run.insert(run);
        let wanted = if round.is_fixed {
            round.choose.len()
        } else {
            // A power of two times the nodes, so that doubling comes to whole cycles of roots.
            let nodes = problem.campaign.node_count() as f64;
            let useful = FIRST_MEMBERS_PER_ACTION * run.boxed.open.len() as u64 / run.walked;
            let first = nodes * (useful.max(round.first_sets) as f64 / nodes).log2().round().exp2();
            self.scale = self.scale.max((first / 2.0).ceil() as u64);
            self.scale
        };
        while run.schedule.sets < wanted {
            let sets = run.schedule.sets.max(2 * schedule::least_batch(&run.boxed.table, run.walked));
            run.explore(engine, problem, sets.min(wanted - run.schedule.sets))?;
        }
        Ok(run)
    }

    /// About the regret that steps would end at. Apart from the slack it falls with the root of the sets, or faster.
    fn irreducible_gap(&self) -> f64 {
        let excess = |finding: &Finding| finding.regret - finding.slack;
        let Some([.., (last_sets, last)]) = self.epochs.last_chunk::<3>() else { return 0.0 };
        if self.rival.is_some() {
            return excess(last);
        }
        let limit = |(sets, earlier): &(u64, Finding)| {
            let shrinking = (*last_sets as f64 / *sets as f64).sqrt();
            excess(last) - (excess(earlier) - excess(last)).max(0.0) / (shrinking - 1.0).max(f64::EPSILON)
        };
        self.epochs.iter().rev().skip(1).take(2).map(limit).fold(f64::MAX, f64::min).max(0.0)
    }
}

/// An epoch has this many times the sets so far.
fn growth(run: &Run) -> u64 {
    if run.schedule.steps >= MATURE_STEPS { 3 } else { 1 }
}

impl Search for Gradient<'_> {
    fn propose(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Chosen> {
        let (problem, scale, last_profit) = (self.problem, self.scale, self.epochs.last().map(|epoch| epoch.1.profit));
        let run = self.run(engine, round)?;
        let (mut plan, mut packed) = (run.proposal(problem), run.packed.take());
        // Rounding leaves much of a limit unused where a dear unit does not fit. Greedy and swaps then make use of it.
        let unused = || Limit::worth(&run.multipliers_of(PROPOSAL), &problem.constraints.slack(&plan));
        if packed.is_none()
            && run.grant.is_none()
            && last_profit.is_some_and(|profit| unused() > round.allowed_regret(profit))
        {
            let sample = (Stream::Polish(2 * round.number), scale / RIVALRY_PART);
            packed = rivals::polished(engine, problem, (&mut run.boxed, &plan, &run.multipliers), sample)?;
        }
        let rival = packed.or_else(|| self.rival.clone());
        if let Some(rival) = rival.filter(|rival| *rival != plan && problem.constraints.allows(rival)) {
            let sample = (Stream::Rivalry(2 * round.number), self.scale / RIVALRY_PART);
            if rivals::lead(engine, problem, [&plan, &rival], sample)?.0 > 0.0 {
                plan = rival;
            }
        }
        self.plan.clone_from(&plan);
        Ok(plan.into())
    }

    fn so_far(&self) -> Option<Vec<u32>> {
        self.run.as_ref().map(|run| run.proposal(self.problem))
    }

    /// The proposal climbs, and may have stopped on a lower peak. It gets one more start, from the anchor, if the gap is
    /// near or that is clearly the better plan. Then swaps polish it, which is worth another epoch on the same terms.
    fn retry(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<bool> {
        let (problem, irreducible_gap) = (self.problem, self.irreducible_gap());
        let (Some(run), Some((_, last))) = (&mut self.run, self.epochs.last()) else { return Ok(false) };
        let allowed = round.allowed_regret(last.profit);
        let is_better = |engine: &mut Engine<'_>, rival: &[u32]| {
            let sample = (Stream::Rivalry(2 * round.number + 1), self.scale / RIVALRY_PART);
            let lead = rivals::lead(engine, problem, [&self.plan, rival], sample);
            lead.map(|(lead, error)| lead > error.max(allowed / 2.0))
        };
        if !std::mem::replace(&mut self.has_restarted, true)
            && (irreducible_gap <= WITHIN_REACH * allowed || is_better(engine, &run.rounded_anchor(problem))?)
        {
            run.follow_anchor();
            return Ok(true);
        }
        if std::mem::replace(&mut self.has_polished, true) || run.grant.is_some() {
            return Ok(false);
        }
        engine.context.watch.task = "polishing the plan".into();
        let sample = (Stream::Polish(2 * round.number + 1), self.scale);
        let Some(rival) = rivals::polished(engine, problem, (&mut run.boxed, &self.plan, &run.multipliers), sample)?
        else {
            return Ok(false);
        };
        self.rival = is_better(engine, &rival)?.then_some(rival);
        // Its epoch is to show the better plan, and not a lower bound.
        self.scale = last.moments.count / growth(run);
        Ok(self.rival.is_some())
    }
}

impl Certify for Gradient<'_> {
    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32], look: Look<'_>) -> Stoppable<Proof> {
        let (problem, stream) = (self.problem, self.stream);
        self.run(engine, round)?;
        let run = self.run.as_mut().expect("it has begun");
        let sets = if round.is_fixed { round.judge.len() } else { self.scale * growth(run) };
        engine.context.watch.task = format!("certifying on {sets} sets");
        let epoch = Epoch { reference: plan, sets, exact: round.is_fixed, risk: round.risk, gap: round.gap };
        let proof = |finding: &Finding, irreducible_gap| Proof {
            irreducible_gap,
            looks: epoch.looks(),
            ..Proof::new(Claim::Regret(finding.regret), finding.moments)
        };
        let finding = run.try_against(engine, problem, &epoch, |finding| look(proof(finding, 0.0)) && !epoch.exact)?;
        let is_telling = run.schedule.steps >= TELLING_STEPS;
        // What sentinels take of a limit has a price only now that its multiplier is known.
        let are_dear = run.schedule.steps >= TELLING_STEPS / 4
            && finding.granted > 2.0 * GAP_SHARE * round.allowed_regret(finding.profit + finding.regret);
        if are_dear && run.grant.is_some() && !round.is_fixed {
            run.drop_sentinels(&engine.context, problem, plan, stream)?;
            self.epochs.clear();
        }
        self.scale += finding.moments.count;
        self.epochs.push((sets.max(finding.moments.count), finding.clone()));
        Ok(proof(&finding, if is_telling { self.irreducible_gap() } else { 0.0 }))
    }
}

impl SearchAndCertify for Gradient<'_> {
    fn status(&self, round: &Round) -> Status {
        let most = (SURPLUS * round.most_sets).max(SETS_PER_ACTION * self.problem.actions() as u64);
        let Some(Run { boxed, schedule, grant, .. }) = &self.run else { return Status::after(round) };
        // Another method would walk every set to its end.
        let open = if grant.is_some() { 0 } else { boxed.open.len() };
        Status {
            open,
            hazards: boxed.table.touches.len() as u64,
            exhaustion: (schedule.sets >= most).then_some(Stop::SampleLimit),
        }
    }

    fn handover(&self, plan: &[u32]) -> Handover {
        self.run
            .as_ref()
            .map_or_else(|| Handover::of_plan(self.problem, plan.to_vec()), |run| run.handover(self.problem, plan))
    }
}
