//! A run of the gradient method: a box that holds the optimum, the steps on it, and the epochs that bound it.

use super::blocks::{ANCHOR, BlockIterate, Blocks, PROPOSAL};
use super::epoch::{Epoch, Finding, LOOKS};
use super::grant::Grant;
use super::schedule::{SETTLED_STEPS, StepSchedule, batch_sets, crowding};
use crate::backend::ascent::{Ascent, Iterate};
use crate::backend::worker::Context;
use crate::backend::{Engine, Stoppable};
use crate::campaign::constraints::{CHUNK, Constraints};
use crate::lattice::Bounds;
use crate::solve::problem::Problem;
use crate::solve::proof::paired::bet_in_advance;
use crate::solve::relaxation::knapsack::Knapsack;
use crate::solve::relaxation::separable::DualBound;
use crate::solve::relaxation::table::BoxTable;
use crate::solve::roles::Handover;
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

pub(super) struct Run {
    pub boxed: BoxTable,
    parts: f64,
    state: Iterate,
    /// Unless there is at most one limit, which the kernels keep to, the host moves these and `state` follows.
    blocks: Option<BlockIterate>,
    /// Those of the shared limits, by the last epoch's bound.
    pub multipliers: Vec<f64>,
    pub schedule: StepSchedule,
    /// The sentinels in the floor of the box, if there are any, and about the members of a walk.
    pub grant: Option<Grant>,
    pub walked: u64,
    /// The best plan in whole units by the last epoch's bound, where a limit allows few.
    pub packed: Option<Vec<u32>>,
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
        let Handover { bounds, plan, chosen_on, chance, multipliers, .. } = start;
        // A plan that earlier steps have chosen needs no coarse start.
        let parts = if chosen_on > 0 { SETTLED_PARTS } else { FIRST_PARTS };
        let mut boxed = BoxTable::new(context, problem, bounds, (|action| plan[action], parts as u32))?;
        grant.iter().for_each(|grant| boxed.set_sentinels(&grant.nodes));
        let crowding = crowding(problem, &boxed.table, walked);
        let settled = chosen_on.min(batch_sets(&boxed.table, (walked, crowding), (chosen_on, 0)) * SETTLED_STEPS);
        let cycles = settled as f32 / boxed.table.node_count() as f32;
        let blocks = Self::blocks_of(context, problem, &boxed, grant.as_ref())?;
        let blocks = blocks.map(|blocks| BlockIterate::at(problem, (&boxed, blocks), (&plan, &multipliers), cycles));
        let state = match blocks.is_none() && plan.iter().zip(boxed.bounds.low()).any(|(units, floor)| units > floor) {
            true => boxed.state_at(&plan, multipliers.first().map_or(0.0, |&own| own as f32), cycles),
            false => boxed.first_state(),
        };
        // Sentinels take the giant sets out of the anchor's sight.
        let schedule = StepSchedule::after(chosen_on, stream, if grant.is_some() { 1.0 } else { crowding });
        let (packed, square_lead, next_step) = (None, ANCHOR_DIFFERENCE * chance, 0);
        Ok(Self {
            state,
            blocks,
            multipliers,
            boxed,
            parts,
            schedule,
            grant,
            walked,
            packed,
            chance,
            square_lead,
            reach: None,
            next_step,
        })
    }

    fn blocks_of(
        context: &Context<'_>,
        problem: &Problem<'_>,
        boxed: &BoxTable,
        grant: Option<&Grant>,
    ) -> Stoppable<Option<Blocks>> {
        if problem.constraints.single().is_some() {
            return Ok(None);
        }
        let mut slack = problem.constraints.slack(boxed.bounds.low());
        slack.iter_mut().zip(grant.map_or(&[][..], |grant| &grant.usage)).for_each(|(slack, free)| *slack += free);
        Blocks::of(context, problem, boxed, &slack).map(Some)
    }

    /// Those at which the proposal or the anchor now keeps to the shared limits.
    pub(super) fn multipliers_of(&self, plan: usize) -> Vec<f64> {
        let of_kernel = || vec![self.state.multipliers[plan].into(); self.multipliers.len()];
        self.blocks.as_ref().map_or_else(of_kernel, |blocks| blocks.multipliers[plan].clone())
    }

    /// The feasible plan nearest to the proposal.
    pub(super) fn proposal(&self, problem: &Problem<'_>) -> Vec<u32> {
        match &self.blocks {
            // The host tells a choice's gain from its seed chance, which says nothing of a refund. The anchor's are summed.
            Some(blocks) if problem.campaign.has_leaves() => blocks.round(problem, &self.boxed, ANCHOR),
            Some(blocks) => blocks.round(problem, &self.boxed, PROPOSAL),
            None => self.boxed.round(problem, &self.state),
        }
    }

    /// The same for the anchor.
    pub(super) fn rounded_anchor(&mut self, engine: &mut Engine<'_>, problem: &Problem<'_>) -> Stoppable<Vec<u32>> {
        engine.fetch(&mut self.state)?;
        Ok(match &self.blocks {
            Some(blocks) => blocks.round(problem, &self.boxed, ANCHOR),
            None => self.boxed.round(problem, &self.boxed.follow_anchor(&self.state)),
        })
    }

    /// Sends the proposal to where the anchor stands.
    pub(super) fn follow_anchor(&mut self, engine: &mut Engine<'_>) -> Stoppable<()> {
        engine.fetch(&mut self.state)?;
        match &mut self.blocks {
            Some(blocks) => blocks.follow_anchor(),
            None => self.state = self.boxed.follow_anchor(&self.state),
        }
        Ok(())
    }

    pub(super) fn handover(&self, problem: &Problem<'_>, plan: &[u32]) -> Handover {
        // The optimum need not have the sentinels.
        let bounds = if self.grant.is_some() { problem.candidates() } else { self.boxed.bounds.clone() };
        let (multipliers, sets) = (self.multipliers.clone(), self.schedule.sets);
        Handover {
            bounds,
            contenders: None,
            plan: plan.to_vec(),
            chosen_on: sets,
            next_sets: sets,
            chance: self.chance,
            multipliers,
        }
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
        let context = &engine.context;
        let centre = |action: usize| {
            let place = self.boxed.open.partition_point(|&open| (open as usize) < action);
            self.boxed.bounds.low()[action] + self.boxed.proposed(&self.state, place).round() as u32
        };
        self.parts *= REFINEMENT;
        let mut boxed = BoxTable::new(context, problem, bounds, (centre, self.parts as u32))?;
        self.grant.iter().for_each(|grant| boxed.set_sentinels(&grant.nodes));
        let blocks = self.blocks.as_ref().zip(Self::blocks_of(context, problem, &boxed, self.grant.as_ref())?);
        self.blocks = blocks.map(|(old, blocks)| old.within(problem, &self.boxed, (&boxed, blocks)));
        self.state = boxed.state_from(&self.boxed, &self.state);
        (self.boxed, self.reach) = (boxed, None);
        Ok(())
    }

    /// Runs steps of `sets` sets in all that judge nothing.
    pub(super) fn explore(&mut self, engine: &mut Engine<'_>, problem: &Problem<'_>, sets: u64) -> Stoppable<()> {
        self.take_steps(engine, problem, sets, None, |_, _, _, _| Ok(false))?;
        if self.boxed.has_sparse_breakpoints() {
            self.narrow_to(engine, problem, self.boxed.bounds.clone())?;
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
        let may_pack = Knapsack::may_suit(problem, self.boxed.table.breakpoints.len());
        let anchor = epoch.measures_gap.then(|| engine.fetch(&mut self.state).map(|()| self.state.positions.clone()));
        let anchor = anchor.transpose()?;
        let are_looks_dear = self.boxed.table.breakpoints.len() as u64 * LOOKS > epoch.sets * self.walked / DEAR_LOOK;
        self.take_steps(engine, problem, epoch.sets, Some((epoch, bet)), |(boxed, ascent), blocks, sets, planned| {
            if are_looks_dear && !epoch.is_worth_a_look(&findings, sets, planned) {
                return Ok(false);
            }
            let finding =
                Finding::of(problem, (boxed, ascent), (sets, cost, grant.as_ref()), blocks, (bet, epoch.risk))?;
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
        if !self.boxed.open.is_empty() {
            self.multipliers.clone_from(&finding.multipliers);
        }
        let bounds = separable.and_then(|separable| {
            let grid = self.boxed.grid(problem);
            self.packed =
                Knapsack::of(problem, &grid, epoch.sets).map(|knapsack| grid.plan(&knapsack.plan(&separable)));
            let bound = DualBound { profit: finding.dual_regret, multipliers: finding.multipliers.clone(), separable };
            bound.box_above(problem, &grid, 0.0).filter(|bounds| grant.is_none() && *bounds != self.boxed.bounds)
        });
        if grant.is_none() && bounds.as_ref().unwrap_or(&self.boxed.bounds).is_only(epoch.reference) {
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
            return smaller.or_else(|| Some(self.boxed.bounds.clone()));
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
        let before = levels(&self.boxed.bounds);
        smaller.filter(|smaller| {
            self.boxed.table.breakpoints.len() <= FEW_SLOTS || before - levels(smaller) >= before / LEAST_SAVING
        })
    }

    /// Runs steps of about `sets` sets, for an epoch and its bet or for none. At fixed points it calls
    /// `look((table, ascent), blocks with their mean multipliers, sets so far, sets planned)`, which may end them.
    fn take_steps(
        &mut self,
        engine: &mut Engine<'_>,
        problem: &Problem<'_>,
        sets: u64,
        judging: Option<(&Epoch<'_>, f32)>,
        mut look: impl FnMut((&BoxTable, &mut dyn Ascent), Option<(&Blocks, Vec<f64>)>, u64, u64) -> Stoppable<bool>,
    ) -> Stoppable<()> {
        let (epoch, bet) = judging.unzip();
        let (exact, stretch) = epoch.map_or((true, 1), |epoch| (epoch.exact, epoch.stretch()));
        let (boxed, table) = (&self.boxed, &self.boxed.table);
        let upkeep = self.blocks.as_ref().map_or(0, BlockIterate::upkeep);
        let size = batch_sets(table, (self.walked, crowding(problem, table, self.walked)), (sets, upkeep));
        let count = if exact { sets.div_ceil(size) } else { ((sets + size / 2) / size).max(1) };
        let total = if exact { sets } else { count * size };
        let before = self.schedule;
        let typical = before.clone().next(self.next_step, size as u32, bet, true);
        self.blocks.iter().for_each(|blocks| blocks.write(boxed, &mut self.state.positions));
        self.schedule = engine.ascent(table, &mut self.state, (total, &typical), |ascent, context| {
            // Steps that start anew after a fault take other sets, since the first ones may have moved the positions.
            let first = self.next_step;
            self.next_step += (count * stretch) as u32;
            let (mut schedule, mut mean) = (before, vec![0.0; problem.constraints.limits().len()]);
            for step in 0..count * stretch {
                context.watch.progress(step * size, if step < count { total } else { total * stretch })?;
                let done = (total * stretch).min((step + 1) * size);
                let next = schedule.next(first + step as u32, (done - step * size) as u32, bet, step == 0);
                if let Some(blocks) = &mut self.blocks {
                    ascent.run_with(context, &next, &mut |gains, positions| {
                        blocks.step(problem, boxed, &next, [gains, positions]);
                        blocks.write(boxed, positions);
                    })?;
                    let weight = f64::from(next.sets) / done as f64;
                    mean.iter_mut()
                        .zip(&blocks.multipliers[ANCHOR])
                        .for_each(|(mean, own)| *mean += weight * (own - *mean));
                } else {
                    ascent.run(context, &next)?;
                }
                let is_due = (step + 1) * LOOKS / count > step * LOOKS / count;
                if is_due
                    && look((boxed, ascent), self.blocks.as_ref().map(|own| (&own.blocks, mean.clone())), done, total)?
                {
                    break;
                }
            }
            Ok(schedule)
        })?;
        Ok(())
    }

    /// The most that the open levels of one action cost. A regret above that rules out next to no level.
    fn dearest_range(&self, problem: &Problem<'_>) -> f64 {
        let (low, high) = (self.boxed.bounds.low(), self.boxed.bounds.high());
        let (constraints, multipliers) = (&problem.constraints, &self.multipliers_of(ANCHOR));
        let range = |&action: &u32| {
            let action = action as usize;
            let price = Constraints::price(constraints.shared_rows(constraints.item(action).class), multipliers);
            constraints.priced_cost(action, price, [low[action], high[action]])
        };
        self.boxed.open.par_iter().with_min_len(CHUNK).map(range).reduce(|| 0.0, f64::max)
    }
}
