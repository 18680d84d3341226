//! An *epoch* is a stretch of steps against one reference. It is a sequential test: at a few interim *looks* it bounds what
//! the optimum earns above the reference, and it ends once that is small enough.

use super::grant::Grant;
use crate::backend::Stoppable;
use crate::backend::ascent::{Ascent, BOUND_FACTORS};
use crate::campaign::constraints::Limit;
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::Moments;
use crate::solve::proof::paired::Pairing;
use crate::solve::relaxation::knapsack::Knapsack;
use crate::solve::relaxation::separable::Separable;
use crate::solve::relaxation::table::BoxTable;

/// The most times that an epoch stops to see what it has proven, within the sets planned for it.
pub(super) const LOOKS: u64 = 8;

/// An epoch that is about to prove enough may go on to this many times its planned sets. A new one would start from 0.
const EXTENSION: u64 = 2;

/// What an epoch is to do.
pub(super) struct Epoch<'a> {
    pub reference: &'a [u32],
    pub sets: u64,
    /// Whether to draw just `sets` sets. If not, it draws whole steps, and may be extended.
    pub exact: bool,
    /// The chance that its bound on the optimum may fail.
    pub risk: f64,
    /// The share of the optimum that the reference may miss.
    pub gap: f64,
    /// Whether to estimate the [`Finding::relaxation_gap`], which takes all sums to the host.
    pub measures_gap: bool,
}

impl Epoch<'_> {
    /// The number of sample sizes at which it may end.
    pub(super) fn looks(&self) -> u64 {
        LOOKS * self.stretch()
    }

    /// The most that it draws, as a multiple of the sets planned.
    pub(super) fn stretch(&self) -> u64 {
        if self.exact { 1 } else { EXTENSION }
    }

    /// Whether a look after `sets` sets could find the gap closed, or is needed to tell how fast the regret falls.
    pub(super) fn is_worth_a_look(&self, findings: &[Finding], sets: u64, planned: u64) -> bool {
        let may_close = |last: &Finding| {
            last.regret * last.moments.count as f64 <= self.gap * (last.profit + last.regret) * sets as f64
        };
        sets >= planned || findings.last().map_or(2 * (sets + planned / LOOKS) > planned, may_close)
    }

    /// Whether the regret, which falls about with 1 ÷ the sets, will come within the gap by the end of an extension.
    /// `findings` are those of all looks so far.
    pub(super) fn will_suffice(&self, findings: &[Finding], planned: u64) -> bool {
        /// Below this share of the allowed regret, the certificate lacks something else.
        const CLOSE: f64 = 0.9;
        let (Some(last), end) = (findings.last(), (planned * self.stretch()) as f64) else { return false };
        let Some(earlier) = findings.iter().rfind(|earlier| 2 * earlier.moments.count <= last.moments.count) else {
            return false;
        };
        let (then, now) = (earlier.moments.count as f64, last.moments.count as f64);
        let fall = (earlier.regret - last.regret) * (1.0 / now - 1.0 / end) / (1.0 / then - 1.0 / now);
        let allowed = self.gap * (last.profit + last.regret);
        now < end && last.regret > CLOSE * allowed && last.regret - fall <= allowed
    }
}

/// What an epoch has proven at one look. All amounts are money.
#[derive(Debug, Clone)]
pub(super) struct Finding {
    pub regret: f64,
    /// The reference's, on these sets.
    pub profit: f64,
    /// About the mean of D² at the anchor.
    pub square_lead: f64,
    /// Of p(reference).
    pub moments: Moments,
    /// The regret by the Lagrangian bound alone, and the multipliers at which that was lowest.
    pub dual_regret: f64,
    pub multipliers: Vec<f64>,
    /// The part of the regret that sentinels account for.
    pub granted: f64,
    /// About the regret that would remain with endless sets, if that was estimated. Else 0.
    pub relaxation_gap: f64,
}

impl Finding {
    /// After `sets` sets, for a reference of this `cost`.
    pub(super) fn of(
        problem: &Problem<'_>,
        (boxed, ascent): (&BoxTable, &mut dyn Ascent),
        (sets, cost, grant): (u64, f64, Option<&Grant>),
        (bet, risk): (f32, f64),
    ) -> Stoppable<Self> {
        let totals = ascent.totals()?;
        let count = sets as f64;
        let moments = Moments { mean: totals.chance / count, square: totals.square / count, count: sets };
        let (free_cost, free_usage) = grant.map_or((0.0, &[][..]), |grant| (grant.cost, &grant.usage));
        let (floor_cost, limits) = (boxed.floor_cost - free_cost, problem.constraints.limits());
        let slack: Vec<_> =
            (0..limits.len()).map(|row| boxed.slack[row] + free_usage.get(row).unwrap_or(&0.0)).collect();
        let (means, profits) = ascent.lagrangian(sets, problem.rounding + boxed.table.limits.rounding())?;
        let bound_at = |(profit, factor): (f64, f32)| {
            let multipliers =
                BoxTable::unscaled(problem, means.iter().map(|&mean| f64::from(mean) * f64::from(factor)));
            let revenue = problem.value * (totals.intercept / count + profit) * (1.0 + problem.rounding);
            (revenue + Limit::worth(&multipliers, &slack) - floor_cost, multipliers)
        };
        let bounds = profits.into_iter().zip(BOUND_FACTORS).map(bound_at);
        let (bound, multipliers) = bounds.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are multipliers");
        let mut whole_units = bound;
        if Knapsack::may_suit(problem, boxed.table.slot_count()) {
            let mut grid = boxed.grid(problem);
            (grid.floor_cost, grid.slack) = (floor_cost, slack);
            if let Some(knapsack) = Knapsack::of(problem, &grid, sets) {
                whole_units = bound.min(knapsack.bound(&boxed.separable(problem, ascent, sets)?));
            }
        }
        let pairing = Pairing::at_cost(problem, cost, moments);
        let (penalty, profit) = (pairing.bet_in_advance(bet.into(), sets, risk).penalty, pairing.least_profit());
        let [regret, dual_regret] = [whole_units, bound].map(|bound| bound + penalty - profit);
        let granted = free_cost + Limit::worth(&multipliers, free_usage);
        Ok(Self {
            regret,
            dual_regret,
            profit,
            square_lead: totals.square_lead / count,
            moments,
            multipliers,
            granted,
            relaxation_gap: 0.0,
        })
    }

    /// About the regret that endless sets would leave, if it falls as slowly as with their root. `before` had the same reference.
    pub(super) fn extrapolated(&self, before: &Self) -> f64 {
        let growth = (self.moments.count as f64 / before.moments.count as f64).sqrt() - 1.0;
        if growth > 0.0 { (self.regret - (before.regret - self.regret).abs() / growth).max(0.0) } else { 0.0 }
    }

    /// The regret that this look would have found, were the optimum the fractional plan `anchor` and there no sampling error.
    ///
    /// The bound takes each action's best level on these sets, and so adds up their luck. An anchor from before them has none,
    /// and the relaxation's optimum is at least its value.
    pub(super) fn regret_at(
        &self,
        problem: &Problem<'_>,
        (boxed, ascent): (&BoxTable, &mut dyn Ascent),
        anchor: &[f32],
        bet: f32,
    ) -> Stoppable<f64> {
        let (all, multipliers) = (&boxed.table.actions, BoxTable::scaled(problem, &self.multipliers));
        let Separable { constant, terms } = boxed.separable(problem, ascent, self.moments.count)?;
        let of_action = |place: usize| {
            let (first, money) = (all.slots(place).start, BoxTable::mean_value(problem));
            let profit = |slot: usize| terms[slot] - money * all.priced_cost(place, slot - first, &multipliers);
            let taken = all.slots(place).skip(1).filter(|&slot| anchor[slot] > 0.0);
            taken.map(|slot| f64::from(anchor[slot].min(1.0)) * (profit(slot) - profit(slot - 1))).sum::<f64>()
        };
        let floor = constant + Limit::worth(&self.multipliers, &boxed.slack) - boxed.floor_cost + self.granted;
        let relaxation = floor + (0..all.count()).map(of_action).sum::<f64>();
        let (for_the_bet, by_whole_units) =
            (problem.value * f64::from(bet) / 2.0 * self.square_lead, self.dual_regret - self.regret);
        Ok((relaxation - for_the_bet - by_whole_units - self.profit).clamp(0.0, self.regret.max(0.0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The looks at which an epoch of 800 sets would go on, if its regret is `floor` + 8,000 ÷ the sets and 20 is allowed.
    fn extension(floor: f64, exact: bool) -> Vec<u64> {
        let epoch = Epoch { reference: &[], sets: 800, exact, risk: 0.01, gap: 0.01, measures_gap: false };
        let finding = |count: u64| {
            let (regret, moments) = (floor + 8000.0 / count as f64, Moments { mean: 0.5, square: 0.5, count });
            Finding {
                regret,
                dual_regret: regret,
                profit: 2000.0 - regret,
                square_lead: 0.0,
                moments,
                multipliers: vec![],
                granted: 0.0,
                relaxation_gap: 0.0,
            }
        };
        let findings: Vec<_> = (1..=epoch.looks()).map(|look| finding(100 * look)).collect();
        (LOOKS..=epoch.looks()).filter(|&look| epoch.will_suffice(&findings[..look as usize], 800)).collect()
    }

    #[test]
    fn only_a_epoch_that_will_close_the_gap_is_extended() {
        assert_eq!(extension(14.9, false), [8, 9, 10, 11, 12, 13, 14, 15]);
        assert_eq!(extension(15.1, false), [0; 0]);
        assert_eq!(extension(9.5, false), [8, 9]);
        assert_eq!(extension(9.5, true), [0; 0]);
    }
}
