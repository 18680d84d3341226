//! A run of the gradient method: a box that holds the optimum, the steps on it, and the epochs that bound it.

use super::epoch::{Epoch, Finding, LOOKS};
use super::grant::Grant;
use super::round::Rounding;
use super::schedule::{SETTLED_STEPS, StepSchedule, batch_sets, crowding};
use crate::backend::ascent::{ANCHOR, Ascent, Iterate, PROPOSAL, Step};
use crate::backend::worker::Context;
use crate::backend::{Engine, Stoppable};
use crate::campaign::constraints::CHUNK;
use crate::lattice::Bounds;
use crate::solve::problem::Problem;
use crate::solve::proof::paired::bet_in_advance;
use crate::solve::relaxation::grid::Grid;
use crate::solve::relaxation::knapsack::Knapsack;
use crate::solve::relaxation::table::BoxTable;
use crate::solve::roles::{Checkpoint, Handover};
use crate::solve::stream::Stream;
use rayon::prelude::*;

/// The mean of D² between the anchor and the reference, as a share of the mean of p, until an epoch has measured it.
const ANCHOR_DIFFERENCE: f64 = 0.06;

/// Long curves are solved from coarse to fine. Their breakpoints first cut the range in this many parts, and each new table
/// has this many times more. A step moves by less than a breakpoint, so a faster pace would leave the proposal behind.
const FIRST_PARTS: f64 = 4.0;
const SETTLED_PARTS: f64 = 16.0;
const REFINEMENT: f64 = 1.25;

/// A look is dear if the members since the last are fewer than this many for each slot.
const DEAR_LOOK: u64 = 32;

/// Past this many cycles, a finer stratification of the roots gains nothing.
const LONGEST_PERIOD: u32 = 1 << 10;

pub(super) struct Run {
    pub boxed: BoxTable,
    parts: f64,
    state: Iterate,
    /// Those of the shared limits, by the last epoch's bound.
    pub multipliers: Vec<f64>,
    pub schedule: StepSchedule,
    /// The sentinels in the floor of the box, if there are any, and about the members of a walk.
    pub grant: Option<Grant>,
    pub walked: u64,
    /// The best plan in whole units by the last epoch's bound, where a limit allows few.
    pub packed: Option<Vec<u32>>,
    /// The way that has given the better plan of late.
    pub rounding: Rounding,
    /// The means of p and of that D² in the last epoch.
    chance: f64,
    square_lead: f64,
    /// See [`Self::dearest_range`]. Without a shared limit it changes only with the box.
    reach: Option<f64>,
    /// The number of the next step in their stream.
    next_step: u32,
}

impl Run {
    pub(super) fn new(
        context: &Context<'_>,
        problem: &Problem<'_>,
        start: Handover,
        stream: Stream,
        (grant, walked): (Option<Grant>, u64),
    ) -> Stoppable<Self> {
        let Handover { bounds, plan, chosen_on, chance, multipliers, checkpoint, .. } = start;
        // A plan that earlier steps have chosen needs no coarse start.
        let parts = if chosen_on > 0 { SETTLED_PARTS } else { FIRST_PARTS };
        let parts = checkpoint.as_ref().map_or(parts, |before| before.parts);
        let boxed = table_of(context, problem, (bounds, grant.as_ref()), (|action| plan[action], parts as u32))?;
        let crowding = crowding(problem, &boxed.table, walked);
        let settled = chosen_on.min(batch_sets(&boxed.table, (walked, crowding), chosen_on) * SETTLED_STEPS);
        let cycles = settled as f32 / boxed.table.node_count() as f32;
        let mut state = boxed.state_at(&plan, &BoxTable::scaled(problem, &multipliers), cycles);
        // Sentinels take the giant sets out of the anchor's sight.
        let mut schedule = StepSchedule::after(chosen_on, stream, if grant.is_some() { 1.0 } else { crowding });
        let (packed, mut square_lead, next_step) = (None, ANCHOR_DIFFERENCE * chance, 0);
        if let Some(before) = checkpoint {
            state = boxed.state_from(problem, (&before.boxed, &before.state), Some(state));
            (schedule.sets, schedule.steps, square_lead) = (before.sets, before.steps, before.square_lead);
        }
        Ok(Self {
            state,
            multipliers,
            boxed,
            parts,
            schedule,
            grant,
            walked,
            packed,
            rounding: Rounding::Nearest,
            chance,
            square_lead,
            reach: None,
            next_step,
        })
    }

    /// Those at which the proposal now keeps to the shared limits.
    pub(super) fn proposal_multipliers(&self, problem: &Problem<'_>) -> Vec<f64> {
        BoxTable::unscaled(problem, self.state.multipliers.iter().map(|own| own.now[PROPOSAL].into()))
    }

    /// The feasible plan nearest to the proposal.
    pub(super) fn proposal(&self, problem: &Problem<'_>, rounding: Rounding) -> Vec<u32> {
        self.boxed.round(problem, &self.state, rounding)
    }

    /// The same for the anchor.
    pub(super) fn rounded_anchor(&mut self, engine: &mut Engine<'_>, problem: &Problem<'_>) -> Stoppable<Vec<u32>> {
        engine
            .fetch(&mut self.state)
            .map(|()| self.boxed.round(problem, &self.boxed.follow_anchor(&self.state), self.rounding))
    }

    /// Sends the proposal to where the anchor stands.
    pub(super) fn follow_anchor(&mut self, engine: &mut Engine<'_>) -> Stoppable<()> {
        engine.fetch(&mut self.state).map(|()| self.state = self.boxed.follow_anchor(&self.state))
    }

    pub(super) fn handover(&self, problem: &Problem<'_>, plan: &[u32]) -> Handover {
        // The optimum need not have the sentinels.
        let bounds = if self.grant.is_some() { problem.candidates() } else { self.boxed.bounds().clone() };
        let (multipliers, sets) = (self.multipliers.clone(), self.schedule.sets);
        Handover {
            bounds,
            contenders: None,
            plan: plan.to_vec(),
            chosen_on: sets,
            next_sets: sets,
            chance: self.chance,
            multipliers,
            checkpoint: None,
        }
    }

    /// `None` if the next solve would have no room for its own table beside this one.
    pub(super) fn into_checkpoint(mut self, engine: &mut Engine<'_>, scale: u64) -> Stoppable<Option<Checkpoint>> {
        engine.fetch(&mut self.state)?;
        let Self { boxed, state, parts, square_lead, schedule: StepSchedule { sets, steps, .. }, .. } = self;
        let has_room = boxed.has_room_for_another(&engine.context);
        Ok(has_room.then_some(Checkpoint { boxed, state, sets, steps, scale, parts, square_lead }))
    }

    /// Goes on from `plan` in the whole box.
    pub(super) fn drop_sentinels(
        &mut self,
        context: &Context<'_>,
        problem: &Problem<'_>,
        plan: &[u32],
        stream: Stream,
    ) -> Stoppable<()> {
        let run =
            Self::new(context, problem, self.handover(problem, plan), stream, (None, context.source.typical_size))?;
        *self = Self { next_step: self.next_step, ..run };
        Ok(())
    }

    /// Goes on in a box within the present one, memory allowing.
    fn narrow_to(&mut self, engine: &mut Engine<'_>, problem: &Problem<'_>, bounds: Bounds) -> Stoppable<()> {
        if !self.boxed.has_room_for_another(&engine.context) {
            return Ok(());
        }
        engine.fetch(&mut self.state)?;
        let (places, low) = (self.boxed.ladders.places(), self.boxed.bounds().low());
        let centre =
            |action: usize| low[action] + self.boxed.proposed(&self.state, places[action] as usize).round() as u32;
        self.parts *= REFINEMENT;
        let boxed = table_of(&engine.context, problem, (bounds, self.grant.as_ref()), (centre, self.parts as u32))?;
        self.state = boxed.state_from(problem, (&self.boxed, &self.state), None);
        (self.boxed, self.reach) = (boxed, None);
        Ok(())
    }

    /// Runs steps of `sets` sets in all that judge nothing.
    pub(super) fn explore(&mut self, engine: &mut Engine<'_>, problem: &Problem<'_>, sets: u64) -> Stoppable<()> {
        self.take_steps(engine, problem, sets, None, |_, _, _| Ok(false))?;
        if self.boxed.has_sparse_breakpoints() {
            self.narrow_to(engine, problem, self.boxed.bounds().clone())?;
        }
        Ok(())
    }

    /// Runs an epoch, which ends early once a finding is `enough`. The box then drops the levels that it has ruled out.
    pub(super) fn try_against(
        &mut self,
        engine: &mut Engine<'_>,
        problem: &Problem<'_>,
        epoch: &Epoch<'_>,
        mut enough: impl FnMut(&Finding) -> bool,
    ) -> Stoppable<Finding> {
        self.boxed.set_reference(problem, epoch.reference);
        let bet = bet_in_advance(problem, self.square_lead, epoch.sets, epoch.risk);
        let reach = self.reach.filter(|_| self.multipliers.is_empty()).unwrap_or_else(|| self.dearest_range(problem));
        let cost = problem.constraints.cost(epoch.reference);
        self.reach = Some(reach);
        let (mut findings, mut separable, grant) = (vec![], None, self.grant.clone());
        let may_pack = Knapsack::may_suit(problem, self.boxed.table.slot_count());
        let anchor = epoch.measures_gap.then(|| engine.fetch(&mut self.state).map(|()| self.state.positions.clone()));
        let anchor = anchor.transpose()?;
        let are_looks_dear = self.boxed.table.slot_count() as u64 * LOOKS > epoch.sets * self.walked / DEAR_LOOK;
        self.take_steps(engine, problem, epoch.sets, Some((epoch, bet)), |(boxed, ascent), sets, planned| {
            if are_looks_dear && !epoch.is_worth_a_look(&findings, sets, planned) {
                return Ok(false);
            }
            let finding = Finding::of(problem, (boxed, ascent), (sets, cost, grant.as_ref()), (bet, epoch.risk))?;
            let (is_enough, dual_regret) = (enough(&finding), finding.dual_regret);
            findings.push(finding);
            // After a fault of the device the steps start anew, and earlier sums are void.
            separable = None;
            if is_enough {
                return Ok(true);
            }
            let gives_up = sets >= planned && !epoch.will_suffice(&findings, planned);
            if let Some((anchor, finding)) = anchor.as_ref().zip(findings.last_mut()).filter(|_| gives_up) {
                finding.relaxation_gap = finding.regret_at(problem, (boxed, ascent), anchor, bet)?;
            }
            let has_use = gives_up && (may_pack || dual_regret < reach);
            separable = has_use.then(|| boxed.separable(problem, ascent, sets)).transpose()?;
            Ok(gives_up)
        })?;
        let mut finding = findings.pop().expect("an epoch ends with a look");
        (self.chance, self.square_lead) = (finding.moments.mean, finding.square_lead);
        if !self.boxed.ladders.open.is_empty() {
            self.multipliers.clone_from(&finding.multipliers);
        }
        let bounds = separable.and_then(|separable| {
            let grid = may_pack.then(|| self.boxed.grid(problem));
            let pack =
                |grid: &Grid| Knapsack::of(problem, grid, epoch.sets).map(|own| grid.plan(&own.plan(&separable)));
            self.packed = grid.as_ref().and_then(pack);
            let bounds = self.boxed.box_within(problem, (&separable.terms, &finding.multipliers), finding.dual_regret);
            bounds.filter(|bounds| grant.is_none() && bounds != self.boxed.bounds())
        });
        if grant.is_none() && bounds.as_ref().unwrap_or(self.boxed.bounds()).is_only(epoch.reference) {
            finding.regret = 0.0;
        }
        if let Some(bounds) = self.worth_a_new_table(bounds) {
            self.narrow_to(engine, problem, bounds)?;
        }
        Ok(finding)
    }

    /// The box for a new table, if the breakpoints must move or enough levels have gone to repay one.
    fn worth_a_new_table(&self, smaller: Option<Bounds>) -> Option<Bounds> {
        /// A table of up to this many slots is made in a moment.
        const FEW_SLOTS: usize = 1 << 16;
        /// Of a larger one, at least this part must go.
        const LEAST_SAVING: u64 = 8;
        if self.boxed.has_sparse_breakpoints() {
            return smaller.or_else(|| Some(self.boxed.bounds().clone()));
        }
        let levels = |bounds: &Bounds| -> u64 {
            bounds
                .low()
                .par_iter()
                .zip(bounds.high())
                .with_min_len(CHUNK)
                .map(|(low, high)| u64::from(high - low))
                .sum()
        };
        let before = levels(self.boxed.bounds());
        smaller.filter(|smaller| {
            self.boxed.table.slot_count() <= FEW_SLOTS || before - levels(smaller) >= before / LEAST_SAVING
        })
    }

    /// Runs steps of about `sets` sets, for an epoch and its bet or for none. At fixed points it calls
    /// `look((table, ascent), sets so far, sets planned)`, which may end them.
    fn take_steps(
        &mut self,
        engine: &mut Engine<'_>,
        problem: &Problem<'_>,
        sets: u64,
        judging: Option<(&Epoch<'_>, f32)>,
        mut look: impl FnMut((&BoxTable, &mut dyn Ascent), u64, u64) -> Stoppable<bool>,
    ) -> Stoppable<()> {
        let (epoch, bet) = judging.unzip();
        let (exact, stretch) = epoch.map_or((true, 1), |epoch| (epoch.exact, epoch.stretch()));
        let (boxed, table) = (&self.boxed, &self.boxed.table);
        let size = batch_sets(table, (self.walked, crowding(problem, table, self.walked)), sets);
        let wanted = if exact { sets.div_ceil(size) } else { ((sets + size / 2) / size).max(1) };
        // The steps from one look to the next.
        let pace = wanted.div_ceil(LOOKS).next_power_of_two();
        let count = if exact { wanted } else { (wanted + pace / 2) / pace * pace };
        let total = if exact { sets } else { count * size };
        // A bound needs whole periods of roots.
        let cycles = pace * (size / table.node_count() as u64).max(1);
        let is_even = epoch.is_none() || total.is_multiple_of(pace * size);
        let period = if is_even { 1 << cycles.trailing_zeros().min(LONGEST_PERIOD.ilog2()) } else { 1 };
        let before = self.schedule;
        let typical = before.clone().next(self.next_step, size as u32, bet, true);
        self.schedule = engine.ascent(table, &mut self.state, (total, &typical), |ascent, context| {
            // Steps that start anew after a fault take other sets, since the first ones may have moved the positions.
            let first = self.next_step;
            self.next_step += (count * stretch) as u32;
            let mut schedule = before;
            for step in 0..count * stretch {
                context.watch.progress(step * size, if step < count { total } else { total * stretch })?;
                let done = (total * stretch).min((step + 1) * size);
                let next = schedule.next(first + step as u32, (done - step * size) as u32, bet, step == 0);
                ascent.run(context, &Step { period, mean_share: next.sets as f32 / done as f32, ..next })?;
                let is_due = (step + 1).is_multiple_of(pace) || step + 1 == count;
                if is_due && look((boxed, ascent), done, total)? {
                    break;
                }
            }
            Ok(schedule)
        })?;
        Ok(())
    }

    /// The most that the open levels of one action cost. A regret above that rules out next to no level.
    fn dearest_range(&self, problem: &Problem<'_>) -> f64 {
        let (all, multipliers) =
            (&self.boxed.table.actions, Vec::from_iter(self.state.multipliers.iter().map(|own| own.now[ANCHOR])));
        let range = |place: usize| all.priced_cost(place, all.slots(place).len() - 1, &multipliers);
        BoxTable::mean_value(problem)
            * (0..all.count()).into_par_iter().with_min_len(CHUNK).map(range).reduce(|| 0.0, f64::max)
    }
}

/// The table of a box whose floor has the sentinels of `grant`.
fn table_of(
    context: &Context<'_>,
    problem: &Problem<'_>,
    (bounds, grant): (Bounds, Option<&Grant>),
    centres: (impl Fn(usize) -> u32 + Sync, u32),
) -> Stoppable<BoxTable> {
    let mut boxed = BoxTable::for_steps(context, problem, (bounds, grant.map_or(&[], |grant| &grant.usage)), centres)?;
    grant.iter().for_each(|grant| boxed.set_sentinels(&grant.nodes));
    Ok(boxed)
}
