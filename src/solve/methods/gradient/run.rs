//! A run of the gradient method: a box that holds the optimum, the steps on it, and the epochs that bound it.

use super::epoch::{Epoch, Finding, LOOKS};
use super::schedule::{StepSchedule, batch_sets};
use crate::backend::ascent::{Ascent, Iterate, SUM_SCALE};
use crate::backend::worker::Context;
use crate::backend::{Engine, Stoppable};
use crate::campaign::constraints::CHUNK;
use crate::lattice::Bounds;
use crate::solve::problem::Problem;
use crate::solve::proof::paired::bet_in_advance;
use crate::solve::relaxation::separable::DualBound;
use crate::solve::relaxation::table::BoxTable;
use crate::solve::roles::Handover;
use crate::solve::stream::Stream;
use rayon::prelude::*;

/// The mean of D² between the anchor and the reference, as a share of the mean of p. The anchor follows the same slopes as
/// the plan did, so it differs far less than a rival plan would.
const ANCHOR_DIFFERENCE: f64 = 0.06;

pub(super) struct Run {
    pub boxed: BoxTable,
    pub state: Iterate,
    pub schedule: StepSchedule,
    /// The mean of p in the last epoch.
    chance: f64,
    /// The number of the next step in their stream.
    next_step: u32,
}

impl Run {
    pub(super) fn new(
        context: &Context<'_>,
        problem: &Problem<'_>,
        start: Handover,
        stream: Stream,
    ) -> Stoppable<Self> {
        let Handover { bounds, plan, chosen_on, chance, multiplier, .. } = start;
        let boxed = BoxTable::new(context, problem, bounds, |action| plan[action])?;
        let state = match plan.iter().any(|&units| units > 0) {
            true => {
                boxed.state_at(&plan, multiplier as f32, chosen_on, batch_sets(&boxed.table, context.source, chosen_on))
            }
            false => boxed.first_state(),
        };
        Ok(Self { state, boxed, schedule: StepSchedule::after(chosen_on, stream), chance, next_step: 0 })
    }

    pub(super) fn handover(&self, plan: &[u32]) -> Handover {
        let (bounds, multiplier, sets) =
            (self.boxed.bounds.clone(), self.state.multipliers[0].into(), self.schedule.sets);
        Handover { bounds, plan: plan.to_vec(), chosen_on: sets, next_sets: sets, chance: self.chance, multiplier }
    }

    /// Goes on in a box within the present one, memory allowing.
    fn narrow_to(&mut self, context: &Context<'_>, problem: &Problem<'_>, bounds: Bounds) -> Stoppable<()> {
        if !self.boxed.has_room_for_another(context) {
            return Ok(());
        }
        let centre = |action: usize| {
            let place = self.boxed.open.partition_point(|&open| (open as usize) < action);
            self.boxed.bounds.low()[action] + self.boxed.proposed(&self.state, place).round() as u32
        };
        let boxed = BoxTable::new(context, problem, bounds, centre)?;
        self.state = boxed.state_from(&self.boxed, &self.state);
        self.boxed = boxed;
        Ok(())
    }

    /// Runs steps of `sets` sets in all that judge nothing.
    pub(super) fn explore(&mut self, engine: &mut Engine<'_>, problem: &Problem<'_>, sets: u64) -> Stoppable<()> {
        self.take_steps(engine, sets, None, |_, _, _, _| Ok(false))?;
        if self.boxed.has_sparse_breakpoints() {
            self.narrow_to(&engine.context, problem, self.boxed.bounds.clone())?;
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
        let bet = bet_in_advance(problem, ANCHOR_DIFFERENCE * self.chance, epoch.sets, epoch.risk);
        let (cost, reach) = (problem.constraints.cost(epoch.reference), self.dearest_range(problem));
        let (mut findings, mut sums) = (vec![], None);
        self.take_steps(engine, epoch.sets, Some((epoch, bet)), |boxed, ascent, sets, planned| {
            let finding = Finding::of(problem, (boxed, ascent), (sets, cost), (bet, epoch.risk))?;
            findings.push(finding);
            if enough(&finding) {
                return Ok(true);
            }
            let gives_up = sets >= planned && !epoch.will_suffice(&findings, planned);
            if gives_up && finding.regret < reach {
                sums = Some(ascent.sums()?);
            }
            Ok(gives_up)
        })?;
        let mut finding = findings.pop().expect("an epoch ends with a look");
        self.chance = finding.moments.mean;
        let scale = problem.value / finding.moments.count as f64 / f64::from(SUM_SCALE);
        let bounds = sums.and_then(|sums| {
            let (grid, mut terms) =
                (self.boxed.grid(problem), Vec::from_iter(sums.into_iter().map(|sum| sum as f64 * scale)));
            // An action's first slot has the proposal's sum, and its floor adds nothing.
            grid.axes.iter().for_each(|axis| terms[axis.slots().start] = 0.0);
            DualBound { profit: finding.regret, multiplier: finding.multiplier, terms }.box_above(problem, &grid, 0.0)
        });
        if bounds.as_ref().unwrap_or(&self.boxed.bounds).is_only(epoch.reference) {
            finding.regret = 0.0;
        }
        if let Some(bounds) = self.worth_a_new_table(bounds) {
            self.narrow_to(&engine.context, problem, bounds)?;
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
    /// `look(table, ascent, sets so far, sets planned)`, which may end them.
    fn take_steps(
        &mut self,
        engine: &mut Engine<'_>,
        sets: u64,
        judging: Option<(&Epoch<'_>, f32)>,
        mut look: impl FnMut(&BoxTable, &mut dyn Ascent, u64, u64) -> Stoppable<bool>,
    ) -> Stoppable<()> {
        let (epoch, bet) = judging.unzip();
        let (exact, stretch) = epoch.map_or((true, 1), |epoch| (epoch.exact, epoch.stretch()));
        let size = batch_sets(&self.boxed.table, engine.context.source, sets);
        let count = if exact { sets.div_ceil(size) } else { ((sets + size / 2) / size).max(1) };
        let total = if exact { sets } else { count * size };
        let (first, before) = (self.next_step, self.schedule);
        self.next_step += (count * stretch) as u32;
        let typical = before.clone().next(first, size as u32, bet, true);
        self.schedule = engine.ascent(&self.boxed.table, &mut self.state, (total, &typical), |ascent, context| {
            let mut schedule = before;
            for step in 0..count * stretch {
                context.watch.progress(step * size, if step < count { total } else { total * stretch })?;
                let done = (total * stretch).min((step + 1) * size);
                ascent
                    .run(context, &schedule.next(first + step as u32, (done - step * size) as u32, bet, step == 0))?;
                let is_due = (step + 1) * LOOKS / count > step * LOOKS / count;
                if is_due && look(&self.boxed, ascent, done, total)? {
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
        let priced_cost = |action: usize| problem.constraints.priced_cost(action, self.state.multipliers[1].into());
        let range =
            |&action: &u32| f64::from(high[action as usize] - low[action as usize]) * priced_cost(action as usize);
        self.boxed.open.par_iter().with_min_len(CHUNK).map(range).reduce(|| 0.0, f64::max)
    }
}
