//! The gradient method, for many actions. The same steps find the plan and bound the optimum, and store no set.

mod epoch;
mod grant;
mod positions;
mod rivals;
mod round;
mod run;
mod schedule;
#[cfg(test)]
mod tests;

use crate::backend::{Engine, Stoppable};
use crate::campaign::constraints::Limit;
use crate::solve::Stop;
use crate::solve::problem::Problem;
use crate::solve::roles::{
    Certify, Checkpoint, Chosen, Claim, Handover, Look, Proof, Round, Search, SearchAndCertify, Status,
};
use crate::solve::search::sentinels::GAP_SHARE;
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

/// Before this many steps, and members for each slot, a bound that falls slowly says nothing about where it will end.
const TELLING_STEPS: u64 = 24;
const TELLING_MEMBERS: u64 = 32;

/// A regret that is more than this share of the last one has fallen slowly.
const SLOW_FALL: f64 = 0.5;

/// A run that has walked this many members gives up sooner on a loose bound.
const LONG_RUN: u64 = 1 << 25;

/// A plan has settled once an epoch adds less than this share to its profit, or than half the regret allowed.
const SMALL_GAIN: f64 = 0.004;

/// Another start is worth its sets if the bound ends within this many times the regret allowed.
const WITHIN_REACH: f64 = 3.0;

/// On fewer members for each open action, swaps would only follow the noise.
const SWAP_MEMBERS: u64 = 256;

/// A rival is compared with the proposal on this part of the sets so far.
const RIVALRY_PART: u64 = 8;

pub(crate) struct Gradient<'a> {
    problem: &'a Problem<'a>,
    /// Where to start, until the run has begun.
    start: Option<Handover>,
    stream: Stream,
    run: Option<Run>,
    /// What each epoch so far has found.
    epochs: Vec<Finding>,
    /// The sets of all steps that adaptive rounds have asked for. A fixed round that a limit cut does not count, since
    /// an epoch on its scale would be cut too.
    scale: u64,
    /// The last plan, and another that the next proposal has to beat.
    plan: Vec<u32>,
    rival: Option<Vec<u32>>,
    /// That of the last epoch.
    reference: Vec<u32>,
    /// The plan of the start stays the proposal until the schedule has come to these sets, and has seen as many as it did.
    kept_until: u64,
    /// Whether the last plan was a rounding of the proposal, and no rival.
    is_rounded: bool,
    has_restarted: bool,
    has_polished: bool,
}

impl<'a> Gradient<'a> {
    /// `turn` tells its sets from those of an earlier turn in the same solve.
    pub(crate) fn new(problem: &'a Problem<'a>, start: Handover, turn: u32) -> Self {
        let (scale, stream) = (start.next_sets, Stream::Ascent(turn));
        let kept_until = if start.checkpoint.is_some() { 0 } else { 2 * start.chosen_on };
        let plan = if start.chosen_on > 0 { start.plan.clone() } else { vec![] };
        Self {
            problem,
            start: Some(start),
            stream,
            run: None,
            epochs: vec![],
            scale,
            plan,
            kept_until,
            rival: None,
            reference: vec![],
            is_rounded: false,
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
            let useful = FIRST_MEMBERS_PER_ACTION * run.boxed.ladders.open.len() as u64 / run.walked;
            let first = nodes
                * (useful.max(round.first_sets) as f64 / run.boxed.table.density() as f64 / nodes)
                    .log2()
                    .round()
                    .exp2();
            self.scale = self.scale.max((first / 2.0).ceil() as u64);
            self.scale
        };
        while run.schedule.sets < wanted {
            let sets = run.schedule.sets.max(2 * schedule::least_batch(&run.boxed.table, run.walked));
            run.explore(engine, problem, sets.min(wanted - run.schedule.sets))?;
        }
        Ok(run)
    }

    /// Whether the bound has fallen so slowly that it may be near its end, after so many `members` in all.
    fn is_slowing(&self, members: u64) -> bool {
        let is_telling = self.run.as_ref().is_some_and(|run| {
            run.schedule.steps >= TELLING_STEPS && members >= TELLING_MEMBERS * run.boxed.table.slot_count() as u64
        });
        let is_slow =
            |[before, last]: &[Finding; 2]| last.regret > SLOW_FALL * before.regret || last.relaxation_gap > 0.0;
        is_telling && self.epochs.last_chunk().is_some_and(is_slow)
    }

    /// Whether the last two epochs have added little to the plan, or swaps have had the last word. Until then more steps
    /// help, however loose the bound.
    fn has_settled(&self, round: &Round) -> bool {
        let gains_little = |[first, _, last]: &[Finding; 3]| {
            (last.profit - first.profit) / 2.0
                <= (SMALL_GAIN * last.profit.abs()).max(round.allowed_regret(last.profit) / 2.0)
        };
        self.has_polished || self.epochs.last_chunk().is_some_and(gains_little)
    }

    /// About the regret that steps would end at: the lower of the last two estimates, less what the plan may still gain.
    fn irreducible_gap(&self) -> f64 {
        let Some([before, last]) = self.epochs.last_chunk() else { return 0.0 };
        (before.relaxation_gap.min(last.relaxation_gap) - (last.profit - before.profit).max(0.0)).max(0.0)
    }

    /// Whether the steps have matured, and a long epoch may well close the gap.
    fn is_near_the_gap(&self, round: &Round) -> bool {
        let is_mature = self.run.as_ref().is_some_and(|run| run.schedule.steps >= MATURE_STEPS);
        let may_close = |last: &Finding| {
            let allowed = round.allowed_regret(last.profit);
            self.irreducible_gap() < allowed && last.regret < WITHIN_REACH * allowed
        };
        is_mature && self.epochs.last().is_some_and(may_close)
    }
}

impl Search for Gradient<'_> {
    fn propose(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Chosen> {
        let (problem, scale, last_profit) = (self.problem, self.scale, self.epochs.last().map(|epoch| epoch.profit));
        let is_near = self.is_near_the_gap(round);
        self.run(engine, round)?;
        let run = self.run.as_mut().expect("it has begun");
        if run.schedule.sets < self.kept_until && run.boxed.bounds().holds(&self.plan) {
            return Ok(self.plan.clone().into());
        }
        let (mut plan, mut packed) = (run.proposal(problem, run.rounding), run.packed.take());
        let sample = (Stream::Rivalry(2 * round.number), scale / RIVALRY_PART);
        // What more sets would not mend may be the rounding's doing.
        if self.epochs.last().is_some_and(|last| last.relaxation_gap > round.allowed_regret(last.profit) / 2.0) {
            let other = run.proposal(problem, run.rounding.other());
            if other != plan && rivals::lead(engine, problem, [&plan, &other], sample)?.0 > 0.0 {
                (plan, run.rounding) = (other, run.rounding.other());
            }
        }
        // Rounding leaves much of a limit unused where a dear unit does not fit. Greedy and swaps then make use of it.
        let unused = || Limit::worth(&run.proposal_multipliers(problem), &problem.constraints.slack(&plan));
        // A long run that is near the gap lacks just what rounding loses, which swaps on a large sample win back.
        let is_near = is_near && run.boxed.ladders.open.len() as u64 * SWAP_MEMBERS <= rivals::MOST_MEMBERS;
        if packed.is_none()
            && run.grant.is_none()
            && (is_near || last_profit.is_some_and(|profit| unused() > round.allowed_regret(profit)))
        {
            let sample = (Stream::Polish(2 * round.number), scale / if is_near { 2 } else { RIVALRY_PART });
            packed = rivals::polished(engine, problem, (&run.boxed, &plan, &run.multipliers), sample)?;
        }
        let rival = packed.or_else(|| self.rival.clone());
        self.is_rounded = true;
        if let Some(rival) = rival.filter(|rival| *rival != plan && problem.constraints.allows(rival))
            && rivals::lead(engine, problem, [&plan, &rival], sample)?.0 > 0.0
        {
            (plan, self.is_rounded) = (rival, false);
        }
        self.plan.clone_from(&plan);
        Ok(plan.into())
    }

    fn so_far(&self) -> Option<Vec<u32>> {
        self.run.as_ref().map(|run| run.proposal(self.problem, run.rounding))
    }

    /// The proposal climbs, and may have stopped on a lower peak. It gets one more start, from the anchor, if the gap is
    /// near or that is clearly the better plan. Then swaps polish it, which is worth another epoch on the same terms.
    fn retry(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<bool> {
        let (problem, irreducible_gap) = (self.problem, self.irreducible_gap());
        let (Some(run), Some(last)) = (&mut self.run, self.epochs.last()) else { return Ok(false) };
        let allowed = round.allowed_regret(last.profit);
        let is_better = |engine: &mut Engine<'_>, rival: &[u32]| {
            let sample = (Stream::Rivalry(2 * round.number + 1), self.scale / RIVALRY_PART);
            let lead = rivals::lead(engine, problem, [&self.plan, rival], sample);
            lead.map(|(lead, error)| lead > error.max(allowed / 2.0))
        };
        if !std::mem::replace(&mut self.has_restarted, true)
            && (irreducible_gap <= WITHIN_REACH * allowed
                || run.rounded_anchor(engine, problem).and_then(|anchor| is_better(engine, &anchor))?)
        {
            run.follow_anchor(engine)?;
            return Ok(true);
        }
        if std::mem::replace(&mut self.has_polished, true) || run.grant.is_some() {
            return Ok(false);
        }
        engine.context.watch.task = "polishing the plan".into();
        let sample = (Stream::Polish(2 * round.number + 1), self.scale);
        let Some(rival) = rivals::polished(engine, problem, (&run.boxed, &self.plan, &run.multipliers), sample)? else {
            return Ok(false);
        };
        self.rival = is_better(engine, &rival)?.then_some(rival);
        // Its epoch is to show the better plan, and not a lower bound.
        self.scale = last.moments.count;
        Ok(self.rival.is_some())
    }
}

impl Certify for Gradient<'_> {
    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32], look: Look<'_>) -> Stoppable<Proof> {
        let (problem, stream) = (self.problem, self.stream);
        self.run(engine, round)?;
        // An epoch that is not expected to close the gap stays short, so that the run can soon give up.
        let growth = if self.is_near_the_gap(round) { 3 } else { 1 };
        let sets = if round.is_fixed { round.judge.len() } else { self.scale * growth };
        let measures_gap = self.is_slowing(engine.context.tally.members);
        let run = self.run.as_mut().expect("it has begun");
        engine.context.watch.task = format!("certifying on {sets} sets");
        let epoch =
            Epoch { reference: plan, sets, exact: round.is_fixed, risk: round.risk, gap: round.gap, measures_gap };
        let proof = |finding: &Finding, irreducible_gap| Proof {
            irreducible_gap,
            looks: epoch.looks(),
            ..Proof::new(Claim::Regret(finding.regret), finding.moments)
        };
        let finding = run.try_against(engine, problem, &epoch, |finding| look(proof(finding, 0.0)) && !epoch.exact)?;
        // What sentinels take of a limit has a price only now that its multiplier is known.
        let are_dear = run.schedule.steps >= TELLING_STEPS
            && finding.granted > 2.0 * GAP_SHARE * round.allowed_regret(finding.profit + finding.regret);
        if are_dear && run.grant.is_some() && !round.is_fixed {
            run.drop_sentinels(&engine.context, problem, plan, stream)?;
            self.epochs.clear();
        }
        let has_run_long = run.schedule.sets * run.walked >= LONG_RUN;
        self.scale += finding.moments.count;
        let same = self.epochs.last().filter(|_| has_run_long && self.reference == plan);
        let in_the_end = same.map_or(0.0, |before| finding.extrapolated(before));
        self.epochs.push(finding.clone());
        self.reference = plan.to_vec();
        let irreducible_gap = in_the_end.max(if self.has_settled(round) { self.irreducible_gap() } else { 0.0 });
        Ok(Proof { has_run_long, ..proof(&finding, irreducible_gap) })
    }
}

impl SearchAndCertify for Gradient<'_> {
    fn status(&self, round: &Round) -> Status {
        let most = (SURPLUS * round.most_sets).max(SETS_PER_ACTION * self.problem.actions() as u64);
        let Some(Run { boxed, schedule, grant, .. }) = &self.run else { return Status::after(round) };
        // Another method would walk every set to its end.
        let open = if grant.is_some() { 0 } else { boxed.ladders.open.len() };
        Status {
            open,
            hazards: boxed.table.rows.touch_words as u64,
            exhaustion: (schedule.sets >= most).then_some(Stop::SampleLimit),
        }
    }

    fn checkpoint(&mut self, engine: &mut Engine<'_>) -> Stoppable<Option<(Checkpoint, Vec<u32>)>> {
        let Some(run) = self.run.take() else { return Ok(None) };
        let plan = if self.is_rounded { run.proposal(self.problem, run.rounding) } else { vec![] };
        Ok(run.into_checkpoint(engine, self.scale)?.map(|checkpoint| (checkpoint, plan)))
    }

    fn handover(&self, plan: &[u32]) -> Handover {
        self.run
            .as_ref()
            .map_or_else(|| Handover::of_plan(self.problem, plan.to_vec()), |run| run.handover(self.problem, plan))
    }
}
