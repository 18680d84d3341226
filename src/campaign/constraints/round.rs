//! From a fractional plan to a feasible one near it.

use super::{CHUNK, Constraints, compensated_sum};
use rayon::prelude::*;

/// One action's part of a fractional plan. Both amounts are units above the floor of a box.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fraction {
    pub action: usize,
    /// It may lie a little outside the box, and then says how firmly the action stands at that end.
    pub units: f64,
    pub most: u32,
}

impl Constraints<'_> {
    /// Whole units for each of `count` fractions, which together use at most `slack`.
    ///
    /// Each goes to the nearest. But if the limit's `multiplier` says that it binds, it goes to the largest fractions
    /// first, down to the smallest, since slack that is left over earns nothing.
    pub(crate) fn round(
        &self,
        slack: f64,
        multiplier: f64,
        count: usize,
        fraction: impl Fn(usize) -> Fraction + Sync,
    ) -> Vec<u32> {
        let least = if multiplier > 0.0 { 1e-6 } else { 0.5 };
        let places = || (0..count).into_par_iter().with_min_len(CHUNK);
        // Rounded up from `least`, then lowered by `cut` units each if that helps; and the slack that this leaves.
        let lowered = |cut: u32| {
            let units = |Fraction { action, units, most }| {
                let cut = if self.unit_usage(action) > 0.0 { cut } else { 0 };
                ((units + 1.0 - least) as u32).saturating_sub(cut).min(most)
            };
            let plan: Vec<_> = places().map(|place| units(fraction(place))).collect();
            let funded = plan.iter().enumerate().filter(|entry| *entry.1 > 0 && self.limit.exists());
            let usage = funded.map(|(place, &units)| f64::from(units) * self.unit_usage(fraction(place).action));
            (cut, slack - compensated_sum(usage), plan)
        };
        let mut over = lowered(0);
        if over.1 >= 0.0 {
            return over.2;
        }
        // The cut doubles until a plan fits, and is then halved to within one of a plan that does not.
        let mut under = lowered(u32::MAX);
        while under.0 - over.0 > 1 {
            let plan = lowered(over.0 + (over.0 + 1).min((under.0 - over.0) / 2));
            if plan.1 >= 0.0 { under = plan } else { over = plan }
        }
        let (_, mut slack, mut plan) = under;
        let next_unit = |place: usize| (fraction(place).units - f64::from(plan[place]), place);
        let mut units: Vec<_> = places().filter(|&place| plan[place] < over.2[place]).map(next_unit).collect();
        units.par_sort_by(|a, b| b.0.total_cmp(&a.0));
        // What the running difference loses to rounding must not take a cost past the limit. Counts are exact.
        let (tolerance, mut lost) = (self.limit.per_cost * self.limit.max * 1e-14, 0.0);
        for (_, place) in units {
            let usage = self.unit_usage(fraction(place).action);
            if usage <= slack - tolerance {
                plan[place] += 1;
                let (before, usage) = (slack, usage + lost);
                slack -= usage;
                lost = usage - (before - slack);
            }
        }
        plan
    }
}
