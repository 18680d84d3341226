//! The course of a wide solve: a box that holds the optimum, the laps on it, and the trials that bound it.
//!
//! A *trial* is a stretch of laps against one reference. It proves a bound on what the optimum earns above the
//! reference, and rules out the levels that the optimum cannot have.

use super::pace::{Pace, lap_sets};
use crate::backend::laps::{LapState, LapTotals, Laps, PRICES, SUM_SCALE};
use crate::backend::worker::Context;
use crate::backend::{Engine, Stoppable};
use crate::lattice::Bounds;
use crate::solve::methods::contract::Handover;
use crate::solve::methods::layout::Layout;
use crate::solve::problem::{CHUNK, Problem};
use crate::solve::proof::confidence::Moments;
use crate::solve::proof::paired::{Pairing, bet_in_advance};
use rayon::prelude::*;

/// The most times that a trial stops to see what it has proven.
pub(super) const LOOKS: u64 = 8;

/// The factors on a trial's mean price among which it takes the lowest bound.
const BOUND_FACTORS: [f32; PRICES] =
    [0.0, 0.7, 0.87, 0.95, 0.98, 0.99, 0.995, 0.998, 1.0, 1.002, 1.005, 1.01, 1.02, 1.05, 1.15, 1.4];

pub(super) struct Course {
    pub layout: Layout,
    pub state: LapState,
    pub pace: Pace,
    /// The mean of p in the last trial.
    chance: f64,
    /// The number of the next lap in their stream.
    next_lap: u32,
}

/// What a trial is to do.
pub(super) struct Trial<'a> {
    pub reference: &'a [u32],
    pub sets: u64,
    /// Whether to draw just `sets` sets, and not whole laps.
    pub exact: bool,
    /// The chance that its bound on the optimum may fail.
    pub risk: f64,
}

/// What a trial has proven at one look. All amounts are money.
#[derive(Debug, Clone, Copy)]
pub(super) struct Finding {
    pub regret: f64,
    /// About the part of the regret that allows for sampling error.
    pub slack: f64,
    /// Of p(reference).
    pub moments: Moments,
    /// The factor on costs at which the bound was lowest.
    price: f32,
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
        self.run(engine, sets, true, None, |_, _, _| Ok(false))?;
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
        let bet = bet_in_advance(problem, self.chance, trial.sets, trial.risk);
        let (costs, reach) = ((problem.cost(trial.reference), self.layout.floor_cost), self.dearest_range(problem));
        let (mut last, mut sums) = (None, None);
        self.run(engine, trial.sets, trial.exact, Some(bet), |laps, sets, is_last| {
            let totals = laps.totals()?;
            let finding = *last.insert(Finding::of(problem, laps, totals, sets, costs, (bet, trial.risk))?);
            let done = enough(&finding);
            if is_last && !done && finding.regret < reach {
                sums = Some(laps.sums()?);
            }
            Ok(done)
        })?;
        let mut finding = last.expect("a trial ends with a look");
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

    /// Runs laps, and at up to [`LOOKS`] points `look(laps, sets so far, is last)`, which may end them.
    fn run(
        &mut self,
        engine: &mut Engine<'_>,
        sets: u64,
        exact: bool,
        bet: Option<f32>,
        mut look: impl FnMut(&mut dyn Laps, u64, bool) -> Stoppable<bool>,
    ) -> Stoppable<()> {
        let size = lap_sets(&self.layout.table, engine.context.source, sets);
        let count = if exact { sets.div_ceil(size) } else { ((sets + size / 2) / size).max(1) };
        let total = if exact { sets } else { count * size };
        let (first, before) = (self.next_lap, self.pace);
        self.next_lap += count as u32;
        let typical = before.clone().next(first, size as u32, bet, true);
        self.pace = engine.laps(&self.layout.table, &mut self.state, (total, &typical), |laps, context| {
            let mut pace = before;
            for lap in 0..count {
                context.watch.progress(lap * size, total)?;
                let done = total.min((lap + 1) * size);
                laps.run(context, &pace.next(first + lap as u32, (done - lap * size) as u32, bet, lap == 0))?;
                let is_due = (lap + 1) * LOOKS / count > lap * LOOKS / count;
                if is_due && look(laps, done, done == total)? {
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

impl Finding {
    /// `costs` are those of the reference and of the box's lower corner.
    fn of(
        problem: &Problem<'_>,
        laps: &mut dyn Laps,
        totals: LapTotals,
        sets: u64,
        costs: (f64, f64),
        (bet, risk): (f32, f64),
    ) -> Stoppable<Self> {
        let count = sets as f64;
        let moments = Moments { mean: totals.chance / count, square: totals.square / count, count: sets };
        let (has_budget, mean_price) = (problem.budget.is_finite(), (totals.price / count) as f32);
        let prices = BOUND_FACTORS.map(|factor| if has_budget { (factor * mean_price).max(1.0) } else { 1.0 });
        let bound_at = |(peak, price): (f64, f32)| {
            let revenue = problem.value * (totals.intercept / count + peak) * (1.0 + problem.rounding);
            let unspent = if price > 1.0 { (f64::from(price) - 1.0) * (problem.budget - costs.1) } else { 0.0 };
            (revenue + unspent - costs.1, price)
        };
        let bounds = laps.peaks(sets, prices, problem.rounding)?.into_iter().zip(prices).map(bound_at);
        let (bound, price) = bounds.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are prices");
        let pairing = Pairing::at_cost(problem, costs.0, moments);
        let stake = pairing.wager_in_advance(bet.into(), sets, risk).stake;
        Ok(Self { regret: bound + stake - pairing.least_profit(), slack: 2.0 * stake, moments, price })
    }
}
