//! A box of plans that may hold the optimum, and the trials that bound it.
//!
//! A *trial* is a stretch of laps against one reference. It proves a bound on what the optimum earns above the
//! reference, provided that the optimum lies in the box.

use super::layout::Layout;
use super::pace::{Pace, tune};
use crate::backend::laps::{LapState, LapTotals, Laps, PRICES, SUM_SCALE};
use crate::backend::worker::Context;
use crate::backend::{Engine, Stoppable};
use crate::lattice::Bounds;
use crate::solve::problem::{CHUNK, Problem};
use crate::solve::proof::confidence::Moments;
use crate::solve::proof::ladder::ALL_LEVELS;
use crate::solve::proof::paired::Pairing;
use rayon::prelude::*;

/// The most times that a trial stops to see what it has proven.
pub(super) const LOOKS: u64 = 8;

/// The factors on a trial's mean price among which it takes the lowest bound.
const PRICE_FACTORS: [f32; PRICES] =
    [0.0, 0.7, 0.87, 0.95, 0.98, 0.99, 0.995, 0.998, 1.0, 1.002, 1.005, 1.01, 1.02, 1.05, 1.15, 1.4];

pub(super) struct Part {
    pub layout: Layout,
    pub state: LapState,
    pub pace: Pace,
    /// The trials of this box and of those that it was cut from. Each has its own share of the risk.
    pub trials: u32,
    /// The last look, with its regret kept up to date as the reference changes.
    pub finding: Option<Finding>,
}

/// What a trial is to do.
pub(super) struct Trial<'a> {
    pub reference: &'a [u32],
    pub sets: u64,
    /// Whether to draw just `sets` sets, and not whole laps.
    pub exact: bool,
    /// The chance that its bound on the optimum may fail.
    pub risk: f64,
    /// A guess at the mean of p(reference).
    pub chance: f64,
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

impl Part {
    /// The box of all plans that could be best.
    pub(super) fn whole(context: &Context<'_>, problem: &Problem<'_>) -> Stoppable<Self> {
        let layout = Layout::new(context, problem, problem.candidates(None), |_| 0)?;
        Ok(Self { state: layout.first_state(), layout, pace: Pace::default(), trials: 0, finding: None })
    }

    /// A box within this one, with its experience and its bound.
    pub(super) fn within(&self, context: &Context<'_>, problem: &Problem<'_>, bounds: Bounds) -> Stoppable<Self> {
        let centre = |action: usize| {
            let place = self.layout.open.partition_point(|&open| (open as usize) < action);
            self.layout.bounds.low()[action] + self.layout.proposed(&self.state, place).round() as u32
        };
        let layout = Layout::new(context, problem, bounds, centre)?;
        Ok(Self { state: layout.state_from(&self.layout, &self.state), layout, ..*self })
    }

    pub(super) fn regret(&self) -> f64 {
        self.finding.map_or(f64::INFINITY, |finding| finding.regret)
    }

    /// Runs laps of `sets` sets in all that judge nothing. `cursor` is the number of the next lap in their stream.
    pub(super) fn explore(
        &mut self,
        engine: &mut Engine<'_>,
        cursor: &mut u32,
        sets: u64,
        exact: bool,
    ) -> Stoppable<()> {
        self.run(engine, cursor, sets, exact, None, |_, _, _| Ok(false))
    }

    /// Runs a trial, which ends early once a finding is `enough`. The box then drops the levels that it has ruled out.
    pub(super) fn try_against(
        &mut self,
        engine: &mut Engine<'_>,
        problem: &Problem<'_>,
        cursor: &mut u32,
        trial: &Trial<'_>,
        mut enough: impl FnMut(&Finding) -> bool,
    ) -> Stoppable<Finding> {
        self.layout.set_reference(problem, trial.reference);
        self.trials += 1;
        // The bet that would be best if D² had this mean.
        let square = (trial.chance * tune("SQUARE", 0.25)).max(problem.cheapest / problem.value);
        let bet = ((-2.0 * trial.risk.ln() / (square * trial.sets as f64)).sqrt() as f32).min(0.5);
        let (cost, floor_cost, reach) =
            (problem.cost(trial.reference), self.layout.floor_cost, self.dearest_range(problem));
        let (mut last, mut sums) = (None, None);
        self.run(engine, cursor, trial.sets, trial.exact, Some(bet), |laps, sets, is_last| {
            let totals = laps.totals()?;
            let finding =
                *last.insert(Finding::of(problem, laps, totals, sets, (cost, floor_cost), (bet, trial.risk))?);
            let done = enough(&finding);
            if is_last && !done && finding.regret < reach {
                sums = Some(laps.sums()?);
            }
            Ok(done)
        })?;
        let mut finding = last.expect("a trial ends with a look");
        let bounds = sums.and_then(|sums| self.contenders(problem, &finding, &sums));
        if bounds.is_some() || self.has_sparse_knots() {
            let bounds = bounds.unwrap_or_else(|| self.layout.bounds.clone());
            *self = self.within(&engine.context, problem, bounds)?;
        }
        if self.layout.open.is_empty() && self.layout.bounds.low() == trial.reference {
            finding.regret = 0.0;
        }
        self.finding = Some(finding);
        Ok(finding)
    }

    /// Runs laps, and at up to [`LOOKS`] points `look(laps, sets so far, is last)`, which may end them.
    fn run(
        &mut self,
        engine: &mut Engine<'_>,
        cursor: &mut u32,
        sets: u64,
        exact: bool,
        bet: Option<f32>,
        mut look: impl FnMut(&mut dyn Laps, u64, bool) -> Stoppable<bool>,
    ) -> Stoppable<()> {
        let size = self.pace.lap_sets(&self.layout.table, engine.context.source, sets);
        let count = if exact { sets.div_ceil(size) } else { ((sets + size / 2) / size).max(1) };
        let total = if exact { sets } else { count * size };
        let (first, before) = (*cursor, self.pace);
        *cursor += count as u32;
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

    /// Whether some action has levels that are no knots, so that its knots should follow the proposal.
    fn has_sparse_knots(&self) -> bool {
        let (low, high) = (self.layout.bounds.low(), self.layout.bounds.high());
        low.par_iter().zip(high).with_min_len(CHUNK).any(|(low, high)| high - low >= ALL_LEVELS)
    }

    /// The box without the levels at which no plan earns as much as the reference, if that is a smaller one.
    fn contenders(&self, problem: &Problem<'_>, finding: &Finding, sums: &[u64]) -> Option<Bounds> {
        let Layout { bounds, open, table, .. } = &self.layout;
        let scale = problem.value / finding.moments.count as f64 / f64::from(SUM_SCALE);
        let levels = |place: usize| {
            let (action, knots) = (open[place] as usize, &table.knots[table.slots(place)]);
            let unit_cost = f64::from(finding.price) * problem.costs[action];
            let margins = |rounding| table.margins(place, |slot| sums[slot] as f64 * scale, unit_cost, rounding);
            // The regret holds at least this for the action, however the worker rounded.
            let others = finding.regret - margins(0.0).fold(0.0, f64::max);
            let spans = knots.windows(2).map(|pair| (pair[0] + 1, pair[1]));
            let mut kept = [((0, 0), 0.0)]
                .into_iter()
                .chain(spans.zip(margins(problem.rounding)))
                .filter(|(_, margin)| others + margin >= 0.0);
            let first = kept.next().map_or((0, 0), |(span, _)| span);
            (first.0, kept.last().map_or(first.1, |(span, _)| span.1))
        };
        let levels: Vec<_> = (0..open.len()).into_par_iter().with_min_len(CHUNK).map(levels).collect();
        let (mut low, mut high) = (bounds.low().to_vec(), bounds.high().to_vec());
        for (&action, (first, last)) in open.iter().zip(levels) {
            high[action as usize] = low[action as usize] + last;
            low[action as usize] += first;
        }
        Bounds::new(low, high).filter(|smaller| smaller != bounds && problem.affords(smaller.low()))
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
        let prices = PRICE_FACTORS.map(|factor| if has_budget { (factor * mean_price).max(1.0) } else { 1.0 });
        let bound_at = |(peak, price): (f64, f32)| {
            let revenue = problem.value * (totals.intercept / count + peak) * (1.0 + problem.rounding);
            let unspent = if price > 1.0 { (f64::from(price) - 1.0) * (problem.budget - costs.1) } else { 0.0 };
            (revenue + unspent - costs.1, price)
        };
        let bounds = laps.peaks(sets, prices, problem.rounding)?.into_iter().zip(prices).map(bound_at);
        let (bound, price) = bounds.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are prices");
        let pairing = Pairing::at_cost(problem, costs.0, moments);
        let stake = pairing.wager_in_advance(bet.into(), sets, risk).stake;
        if tune("TRACE", 0.0) > 1.0 {
            eprintln!(
                "   sets {sets} bound {bound:.2} profit {:.2} stake {stake:.2} bet {bet} price {price}",
                pairing.least_profit()
            );
        }
        Ok(Self { regret: bound + stake - pairing.least_profit(), slack: 2.0 * stake, moments, price })
    }
}
