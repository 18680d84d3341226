//! A limit on plans, and the search for its Lagrange multiplier.

/// A plan's *usage*, `per_cost` × its cost + `per_unit` × its units + `per_funded` × its actions that have any, may be at most `max`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Limit {
    pub per_cost: f64,
    pub per_unit: f64,
    pub per_funded: f64,
    /// Infinite if there is no limit.
    pub max: f64,
    /// Multipliers are searched on the logarithm of their sum with this, which keeps 0 in reach.
    pub offset: f64,
}

impl Limit {
    /// At this multiplier nothing that uses the limit pays.
    pub(crate) const HIGHEST_MULTIPLIER: f64 = 1e18;

    /// A budget.
    pub(crate) fn on_cost(max: f64) -> Self {
        Self { per_cost: 1.0, per_unit: 0.0, per_funded: 0.0, max, offset: 1.0 }
    }

    /// A count of units. Its multiplier is money for a unit, and is resolved to a small part of a node's `mean_value`.
    pub(crate) fn on_units(max: f64, mean_value: f64) -> Self {
        Self { per_cost: 0.0, per_unit: 1.0, per_funded: 0.0, max, offset: (0.01 * mean_value).max(f64::MIN_POSITIVE) }
    }

    /// A count of actions that have any unit.
    pub(crate) fn on_funded(max: f64, mean_value: f64) -> Self {
        Self { per_unit: 0.0, per_funded: 1.0, ..Self::on_units(max, mean_value) }
    }

    pub(crate) fn exists(&self) -> bool {
        self.max.is_finite()
    }

    #[inline]
    pub(crate) fn usage(&self, cost: f64, units: f64, funded: f64) -> f64 {
        self.per_cost * cost + self.per_unit * units + self.per_funded * funded
    }

    /// Its weight in a surrogate of many limits: the multiplier, and a little even where that is 0.
    pub(crate) fn weight(&self, multiplier: f64) -> f64 {
        multiplier + 0.01 * self.offset
    }

    /// The profit of some units for their usage, which greedy ranks by. That is the multiplier at which they just pay.
    pub(crate) fn break_even(profit: f64, usage: f64) -> f64 {
        (profit / usage.max(f64::MIN_POSITIVE)).min(Self::HIGHEST_MULTIPLIER)
    }

    /// What amounts of the rows are worth at their multipliers.
    pub(crate) fn worth(multipliers: &[f64], amounts: &[f64]) -> f64 {
        multipliers.iter().zip(amounts).map(|(multiplier, amount)| multiplier * amount).sum()
    }

    /// The multiplier at which a unit's priced cost is about `factor` times what it is at `multiplier`.
    fn scaled_multiplier(&self, multiplier: f64, factor: f64) -> f64 {
        ((multiplier + self.offset) * factor - self.offset).clamp(0.0, Self::HIGHEST_MULTIPLIER)
    }

    /// About the smallest multiplier at which `count` items use at most `slack` together, by bisection from `guess`.
    ///
    /// `usage(item, multiplier)` must not rise with the multiplier. So an item that uses as much at both ends of the
    /// bracket is not asked again.
    fn multiplier(&self, slack: f64, guess: f64, count: usize, mut usage: impl FnMut(usize, f64) -> f64) -> f64 {
        const FIRST_FACTOR: f64 = 1.5;
        const BISECTIONS: usize = 18;
        // Each item, with its usage at the bracket's low end and at its high end.
        let (mut items, mut low, mut factor) = (vec![], guess, FIRST_FACTOR);
        loop {
            low = self.scaled_multiplier(low, 1.0 / factor);
            items.clear();
            items.extend((0..count).map(|item| (item, [usage(item, low), 0.0])).filter(|item| item.1[0] > 0.0));
            match items.iter().map(|item| item.1[0]).sum::<f64>() > slack {
                true => break,
                false if low == 0.0 => return 0.0,
                false => factor *= factor,
            }
        }
        let (mut high, mut settled, mut trial, mut bisections) = (None, 0.0, vec![], 0);
        while bisections < BISECTIONS && low < Self::HIGHEST_MULTIPLIER {
            factor = high.map_or(factor * factor, |high: f64| ((high + self.offset) / (low + self.offset)).sqrt());
            let middle = self.scaled_multiplier(low, factor);
            trial.clear();
            trial.extend(items.iter().map(|item| usage(item.0, middle)));
            let fits = settled + trial.iter().sum::<f64>() <= slack;
            if fits {
                high = Some(middle)
            } else {
                low = middle
            }
            items.iter_mut().zip(&trial).for_each(|(item, &used)| item.1[usize::from(fits)] = used);
            settled += items.extract_if(.., |item| item.1[0] == item.1[1]).map(|item| item.1[0]).sum::<f64>();
            bisections += usize::from(high.is_some());
        }
        high.unwrap_or(low)
    }

    /// Moves the multiplier of each row in turn, as [`Self::multiplier`] does, with the others as they stand.
    ///
    /// `rows` has each row's limit and members, and `usage(member, row, multipliers)` is what one uses of it.
    pub(crate) fn sweep<'r>(
        rows: impl Iterator<Item = (&'r Self, &'r Vec<u32>)>,
        slack: &[f64],
        multipliers: &mut [f64],
        mut usage: impl FnMut(usize, usize, &[f64]) -> f64,
    ) {
        for (row, (limit, members)) in rows.enumerate() {
            multipliers[row] = limit.multiplier(slack[row], multipliers[row], members.len(), |member, trial| {
                multipliers[row] = trial;
                usage(members[member] as usize, row, multipliers)
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_multiplier_is_the_worth_of_the_best_item_left_out_from_any_guess() {
        let worths: Vec<_> = (0..40).map(|item| 1e6 * 0.6f64.powi(item)).collect();
        let usage = |item: usize, multiplier: f64| f64::from(worths[item] > multiplier);
        for (count, guess) in (0..=40).flat_map(|count| [0.0, 0.3, 1e12].map(|guess| (count, guess))) {
            let found = Limit::on_units(count as f64, 1.0).multiplier(count as f64, guess, 40, usage);
            let exact = worths.get(count).copied().unwrap_or(0.0);
            assert!(found >= exact && found - exact <= 1e-3 * (exact + 0.01), "{count} from {guess}: {found}");
        }
    }
}
