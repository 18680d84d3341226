//! From a fractional plan to a feasible one near it.

use super::{CHUNK, Constraints, Item};
use crate::campaign::limits::Sum;
use rayon::prelude::*;

/// One action's part of a fractional plan in a box.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fraction {
    pub item: Item,
    /// Above the floor. It may lie a little outside the box, and then says how firmly the action stands at that end.
    pub units: f64,
    /// Its units at the box's corners.
    pub levels: [u32; 2],
}

/// Slack that is taken bit by bit. What the running differences lose to rounding never takes a cost past its limit.
#[derive(Clone)]
pub(crate) struct Room(Vec<Sum>);

impl Room {
    pub(crate) fn new(slack: &[f64]) -> Self {
        Self(slack.iter().map(|&slack| Sum::from(slack.min(1e300))).collect())
    }

    pub(crate) fn take(&mut self, constraints: &Constraints<'_>, item: Item, units: [u32; 2]) {
        constraints.rows(item).for_each(|(row, limit)| self.0[row].add(-constraints.usage(limit, item, units)));
    }

    pub(crate) fn slack(&self) -> Vec<f64> {
        self.0.iter().map(|sum| sum.value).collect()
    }

    /// Whether an action's rows are kept. Counts are exact.
    pub(crate) fn holds(&self, constraints: &Constraints<'_>, item: Item) -> bool {
        constraints.rows(item).all(|(row, limit)| self.0[row].value >= limit.per_cost * limit.max * 1e-14)
    }
}

impl Constraints<'_> {
    /// Whole units for each of `count` fractions, which together use at most `slack` above their floors.
    ///
    /// Each goes to the nearest. But if `multipliers` say that a limit binds, it goes to the largest fractions first,
    /// down to the smallest, since slack that is left over earns nothing.
    pub(crate) fn round(
        &self,
        slack: &[f64],
        multipliers: &[f64],
        count: usize,
        fraction: impl Fn(usize) -> Fraction + Sync,
    ) -> Vec<u32> {
        let rounded_up = |place: usize| {
            let Fraction { item, units, levels: [low, high] } = fraction(place);
            let least = if self.shared_rows(item.class).any(|(row, _)| multipliers[row] > 0.0) { 1e-6 } else { 0.5 };
            low + ((units + 1.0 - least) as u32).min(high - low)
        };
        let mut plan: Vec<_> = (0..count).into_par_iter().with_min_len(CHUNK).map(rounded_up).collect();
        if !self.is_limited() {
            return plan;
        }
        let raised = |(place, &units): (usize, &u32)| {
            Some((place, fraction(place), units))
                .filter(|(_, own, _)| units > own.levels[0] && self.uses_limits(own.item))
        };
        let raised: Vec<_> = plan.par_iter().enumerate().with_min_len(CHUNK).filter_map(raised).collect();
        let lowered = |own: &Fraction, units: u32, cut: u32| units.saturating_sub(cut).max(own.levels[0]);
        let room_after = |cut: u32| {
            let mut room = Room::new(slack);
            raised
                .iter()
                .for_each(|(_, own, units)| room.take(self, own.item, [own.levels[0], lowered(own, *units, cut)]));
            Some(room).filter(|room| raised.iter().all(|(_, own, _)| room.holds(self, own.item)))
        };
        if room_after(0).is_some() {
            return plan;
        }
        // All are lowered by a cut, which doubles until they fit, and is then halved to within one of a cut that does not.
        let (mut over, mut under) = (0, (u32::MAX, Room::new(slack)));
        while under.0 - over > 1 {
            let cut = over + (over + 1).min((under.0 - over) / 2);
            match room_after(cut) {
                Some(room) => under = (cut, room),
                None => over = cut,
            }
        }
        let ((cut, mut room), mut units) = (under, vec![]);
        for (place, own, rounded) in &raised {
            plan[*place] = lowered(own, *rounded, cut);
            let next = (own.units - f64::from(plan[*place] - own.levels[0]), *place, own.item, *rounded);
            units.extend((plan[*place] < *rounded).then_some(next));
        }
        units.par_sort_by(|a, b| b.0.total_cmp(&a.0));
        // Each gets units back in turns, since the cut may be for a limit that is not its own.
        while !units.is_empty() {
            units.retain(|&(_, place, item, rounded)| {
                room.take(self, item, [plan[place], plan[place] + 1]);
                let fits = room.holds(self, item);
                match fits {
                    true => plan[place] += 1,
                    false => room.take(self, item, [plan[place] + 1, plan[place]]),
                }
                fits && plan[place] < rounded
            });
        }
        plan
    }
}
