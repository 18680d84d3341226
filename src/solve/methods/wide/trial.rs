//! A *trial* is a stretch of laps against one reference. It proves a bound on what the optimum earns above the
//! reference, and rules out the levels that the optimum cannot have.

use crate::backend::Stoppable;
use crate::backend::laps::{LapTotals, Laps, PRICES};
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::Moments;
use crate::solve::proof::paired::Pairing;

/// The most times that a trial stops to see what it has proven, within the sets planned for it.
pub(super) const LOOKS: u64 = 8;

/// A trial that is on course to prove enough may go on to this many times its planned sets. A new one would start from 0.
const OVERTIME: u64 = 2;

/// The factors on a trial's mean price among which it takes the lowest bound.
const BOUND_FACTORS: [f32; PRICES] =
    [0.0, 0.7, 0.87, 0.95, 0.98, 0.99, 0.995, 0.998, 1.0, 1.002, 1.005, 1.01, 1.02, 1.05, 1.15, 1.4];

/// What a trial is to do.
pub(super) struct Trial<'a> {
    pub reference: &'a [u32],
    pub sets: u64,
    /// Whether to draw just `sets` sets. If not, it draws whole laps, and may go into overtime.
    pub exact: bool,
    /// The chance that its bound on the optimum may fail.
    pub risk: f64,
    /// The share of the optimum that the reference may miss.
    pub gap: f64,
}

impl Trial<'_> {
    /// The number of sample sizes at which it may end.
    pub(super) fn looks(&self) -> u64 {
        LOOKS * self.stretch()
    }

    /// The most that it draws, as a multiple of the sets planned.
    pub(super) fn stretch(&self) -> u64 {
        if self.exact { 1 } else { OVERTIME }
    }

    /// Whether the regret, which falls about with 1 ÷ the sets, will come within the gap by the end of overtime.
    /// `findings` are those of all looks so far.
    pub(super) fn is_on_course(&self, findings: &[Finding], planned: u64) -> bool {
        /// A regret further within the gap than this is not what the certificate lacks.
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

/// What a trial has proven at one look. All amounts are money.
#[derive(Debug, Clone, Copy)]
pub(super) struct Finding {
    pub regret: f64,
    /// The reference's, on these sets.
    profit: f64,
    /// About the part of the regret that allows for sampling error.
    pub slack: f64,
    /// Of p(reference).
    pub moments: Moments,
    /// The factor on costs at which the bound was lowest.
    pub price: f32,
}

impl Finding {
    /// `costs` are those of the reference and of the box's lower corner.
    pub(super) fn of(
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
        let profit = pairing.least_profit();
        Ok(Self { regret: bound + stake - profit, profit, slack: 2.0 * stake, moments, price })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The looks at which a trial of 800 sets would go on, if its regret is `floor` + 8,000 ÷ the sets and 20 is allowed.
    fn overtime(floor: f64, exact: bool) -> Vec<u64> {
        let trial = Trial { reference: &[], sets: 800, exact, risk: 0.01, gap: 0.01 };
        let finding = |count: u64| {
            let (regret, moments) = (floor + 8000.0 / count as f64, Moments { mean: 0.5, square: 0.5, count });
            Finding { regret, profit: 2000.0 - regret, slack: 0.0, moments, price: 1.0 }
        };
        let findings: Vec<_> = (1..=trial.looks()).map(|look| finding(100 * look)).collect();
        (LOOKS..=trial.looks()).filter(|&look| trial.is_on_course(&findings[..look as usize], 800)).collect()
    }

    #[test]
    fn only_a_trial_that_will_close_the_gap_goes_into_overtime() {
        assert_eq!(overtime(14.9, false), [8, 9, 10, 11, 12, 13, 14, 15]);
        assert_eq!(overtime(15.1, false), [0; 0]);
        assert_eq!(overtime(9.5, false), [8, 9]);
        assert_eq!(overtime(9.5, true), [0; 0]);
    }
}
