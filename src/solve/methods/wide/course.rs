//! The course of a wide solve: a box that holds the optimum, the laps on it, and the trials that bound it.

use super::pace::{Pace, lap_sets};
use super::trial::{Finding, LOOKS, Trial};
use crate::backend::laps::{LapState, Laps, SUM_SCALE};
use crate::backend::worker::Context;
use crate::backend::{Engine, Stoppable};
use crate::lattice::Bounds;
use crate::solve::methods::contract::Handover;
use crate::solve::methods::layout::Layout;
use crate::solve::problem::{CHUNK, Problem};
use crate::solve::proof::paired::bet_in_advance;
use rayon::prelude::*;

/// The mean of D² between the anchor and the reference, as a share of the mean of p. The anchor follows the same slopes as
/// the plan did, so it differs far less than a rival plan would.
const ANCHOR_DIFFERENCE: f64 = 0.06;

pub(super) struct Course {
    pub layout: Layout,
    pub state: LapState,
    pub pace: Pace,
    /// The mean of p in the last trial.
    chance: f64,
    /// The number of the next lap in their stream.
    next_lap: u32,
}

impl Course {
    /// From no plan, in the box of all that could be best.
    pub(super) fn new(context: &Context<'_>, problem: &Problem<'_>) -> Stoppable<Self> {
        let layout = Layout::new(context, problem, problem.candidates(None), |_| 0)?;
        Ok(Self { state: layout.first_state(), layout, pace: Pace::default(), chance: 0.5, next_lap: 0 })
    }

    /// From where other work left off.
    pub(super) fn resumed(context: &Context<'_>, problem: &Problem<'_>, start: &Handover) -> Stoppable<Self> {
        let layout = Layout::new(context, problem, start.bounds.clone(), |action| start.plan[action])?;
        let each = lap_sets(&layout.table, context.source, start.sets);
        let state = layout.state_at(&start.plan, start.price as f32, start.sets, each);
        Ok(Self { state, layout, pace: Pace::after(start.sets), chance: start.chance, next_lap: start.next_lap })
    }

    pub(super) fn handover(&self, plan: &[u32]) -> Handover {
        let (bounds, price) = (self.layout.bounds.clone(), self.state.prices[0].into());
        Handover {
            bounds,
            plan: plan.to_vec(),
            price,
            sets: self.pace.sets,
            chance: self.chance,
            next_lap: self.next_lap,
            is_guess: false,
        }
    }

    /// Goes on in a box within the present one, memory allowing.
    fn narrow_to(&mut self, context: &Context<'_>, problem: &Problem<'_>, bounds: Bounds) -> Stoppable<()> {
        if !self.layout.has_room_for_another(context) {
            return Ok(());
        }
        let centre = |action: usize| {
            let place = self.layout.open.partition_point(|&open| (open as usize) < action);
            self.layout.bounds.low()[action] + self.layout.proposed(&self.state, place).round() as u32
        };
        let layout = Layout::new(context, problem, bounds, centre)?;
        self.state = layout.state_from(&self.layout, &self.state);
        self.layout = layout;
        Ok(())
    }

    /// Runs laps of `sets` sets in all that judge nothing.
    pub(super) fn explore(&mut self, engine: &mut Engine<'_>, problem: &Problem<'_>, sets: u64) -> Stoppable<()> {
        self.run(engine, sets, None, |_, _, _| Ok(false))?;
        if self.layout.has_sparse_knots() {
            self.narrow_to(&engine.context, problem, self.layout.bounds.clone())?;
        }
        Ok(())
    }

    /// Runs a trial, which ends early once a finding is `enough`. The box then drops the levels that it has ruled out.
    pub(super) fn try_against(
        &mut self,
        engine: &mut Engine<'_>,
        problem: &Problem<'_>,
        trial: &Trial<'_>,
        mut enough: impl FnMut(&Finding) -> bool,
    ) -> Stoppable<Finding> {
        self.layout.set_reference(problem, trial.reference);
        let bet = bet_in_advance(problem, ANCHOR_DIFFERENCE * self.chance, trial.sets, trial.risk);
        let (costs, reach) = ((problem.cost(trial.reference), self.layout.floor_cost), self.dearest_range(problem));
        let (mut findings, mut sums) = (vec![], None);
        self.run(engine, trial.sets, Some((trial, bet)), |laps, sets, planned| {
            let totals = laps.totals()?;
            let finding = Finding::of(problem, laps, totals, sets, costs, (bet, trial.risk))?;
            findings.push(finding);
            if enough(&finding) {
                return Ok(true);
            }
            let gives_up = sets >= planned && !trial.is_on_course(&findings, planned);
            if gives_up && finding.regret < reach {
                sums = Some(laps.sums()?);
            }
            Ok(gives_up)
        })?;
        let mut finding = findings.pop().expect("a trial ends with a look");
        self.chance = finding.moments.mean;
        let scale = problem.value / finding.moments.count as f64 / f64::from(SUM_SCALE);
        let bounds = sums.and_then(|sums| {
            self.layout.contenders(problem, finding.regret, finding.price.into(), |slot| sums[slot] as f64 * scale)
        });
        if bounds.as_ref().unwrap_or(&self.layout.bounds).is_only(trial.reference) {
            finding.regret = 0.0;
        }
        if let Some(bounds) = self.worth_a_new_table(bounds) {
            self.narrow_to(&engine.context, problem, bounds)?;
        }
        Ok(finding)
    }

    /// The box for a new table, if the knots must move or enough levels have gone to repay one.
    fn worth_a_new_table(&self, smaller: Option<Bounds>) -> Option<Bounds> {
        /// A table of up to this many slots is made in a moment.
        const FEW_SLOTS: usize = 1 << 16;
        /// Of a larger one, at least this part must go.
        const LEAST_SAVING: u64 = 8;
        if self.layout.has_sparse_knots() {
            return smaller.or_else(|| Some(self.layout.bounds.clone()));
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
        let before = levels(&self.layout.bounds);
        smaller.filter(|smaller| {
            self.layout.table.knots.len() <= FEW_SLOTS || before - levels(smaller) >= before / LEAST_SAVING
        })
    }

    /// Runs laps of about `sets` sets, for a trial and its bet or for none. At fixed points it calls
    /// `look(laps, sets so far, sets planned)`, which may end them.
    fn run(
        &mut self,
        engine: &mut Engine<'_>,
        sets: u64,
        judging: Option<(&Trial<'_>, f32)>,
        mut look: impl FnMut(&mut dyn Laps, u64, u64) -> Stoppable<bool>,
    ) -> Stoppable<()> {
        let (trial, bet) = judging.unzip();
        let (exact, stretch) = trial.map_or((true, 1), |trial| (trial.exact, trial.stretch()));
        let size = lap_sets(&self.layout.table, engine.context.source, sets);
        let count = if exact { sets.div_ceil(size) } else { ((sets + size / 2) / size).max(1) };
        let total = if exact { sets } else { count * size };
        let (first, before) = (self.next_lap, self.pace);
        self.next_lap += (count * stretch) as u32;
        let typical = before.clone().next(first, size as u32, bet, true);
        self.pace = engine.laps(&self.layout.table, &mut self.state, (total, &typical), |laps, context| {
            let mut pace = before;
            for lap in 0..count * stretch {
                context.watch.progress(lap * size, if lap < count { total } else { total * stretch })?;
                let done = (total * stretch).min((lap + 1) * size);
                laps.run(context, &pace.next(first + lap as u32, (done - lap * size) as u32, bet, lap == 0))?;
                let is_due = (lap + 1) * LOOKS / count > lap * LOOKS / count;
                if is_due && look(laps, done, total)? {
                    break;
                }
            }
            Ok(pace)
        })?;
        Ok(())
    }

    /// The most that the open levels of one action cost. A regret above that rules out next to no level.
    fn dearest_range(&self, problem: &Problem<'_>) -> f64 {
        let (low, high) = (self.layout.bounds.low(), self.layout.bounds.high());
        let range =
            |&action: &u32| f64::from(high[action as usize] - low[action as usize]) * problem.costs[action as usize];
        let price = f64::from(self.state.prices[1]);
        price * self.layout.open.par_iter().with_min_len(CHUNK).map(range).reduce(|| 0.0, f64::max)
    }
}
