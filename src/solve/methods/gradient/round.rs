//! From positions to a feasible plan near them.

use crate::backend::ascent::{ANCHOR, Iterate, PROPOSAL};
use crate::campaign::constraints::{CHUNK, Fraction, Room};
use crate::solve::problem::Problem;
use crate::solve::relaxation::table::BoxTable;
use rayon::prelude::*;

/// Which shares become whole units.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rounding {
    /// The largest. That is right where shares differ because the actions do.
    Nearest,
    /// Each about as often as its size says. Where many actions stand in for each other, their shares are about equal, and the
    /// largest would all lie in the few clusters that are a hair ahead.
    Systematic,
}

impl Rounding {
    pub(super) fn other(self) -> Self {
        if self == Self::Nearest { Self::Systematic } else { Self::Nearest }
    }

    /// The share by which a ladder's increment is ranked. The systematic one is that of Pareto sampling (Rosén, 1997), with the
    /// golden-ratio sequence for random numbers: it passes ½ just if the share passes the ladder's number.
    fn rank(self, share: f32, place: usize) -> f32 {
        if self == Self::Nearest || !(0.0..1.0).contains(&share) {
            return share;
        }
        let number = (((place as u32).wrapping_mul(0x9E37_79B9) >> 12) as f32 + 0.5) / (1 << 20) as f32;
        share * (1.0 - number) / (share * (1.0 - number) + number * (1.0 - share))
    }
}

impl BoxTable {
    /// The feasible plan nearest to the proposal.
    pub(super) fn round(&self, problem: &Problem<'_>, state: &Iterate, rounding: Rounding) -> Vec<u32> {
        if self.table.actions.has_extras() {
            // The proposal tells a choice's gain from its seed chance, which says nothing of a refund. The anchor's are summed.
            let plan = if problem.campaign.has_leaves() { ANCHOR } else { PROPOSAL };
            return self.round_shares(problem, (state, plan), rounding);
        }
        let (mut plan, high, open) = (self.bounds().low().to_vec(), self.bounds().high(), &self.ladders.open);
        let fraction = |place: usize| {
            let action = open[place] as usize;
            let (item, levels) = (problem.constraints.item(action), [plan[action], high[action]]);
            let units = self.proposed(state, place);
            let is_inside = (0.0..(levels[1] - levels[0]) as f32).contains(&units);
            let units = if is_inside { units.trunc() + rounding.rank(units.fract(), place) } else { units };
            Fraction { item, units: units.into(), levels }
        };
        let multipliers = Vec::from_iter(state.multipliers.iter().map(|own| own.now[PROPOSAL].into()));
        let rounded = problem.constraints.round(&self.slack, &multipliers, open.len(), fraction);
        open.iter().zip(rounded).for_each(|(&action, units)| plan[action as usize] = units);
        plan
    }

    /// Ladders move to their breakpoints in the order of a plan's shares, as far as they fit. Those under ½ are taken only if a
    /// limit binds, since slack that is left over earns nothing.
    fn round_shares(&self, problem: &Problem<'_>, (state, plan): (&Iterate, usize), rounding: Rounding) -> Vec<u32> {
        let (constraints, all) = (&problem.constraints, &self.table.actions);
        let shares = &state.positions[if plan == PROPOSAL { self.table.slot_count() } else { 0 }..];
        let moves_of = |place: usize| {
            let (shares, charge) = (&shares[all.slots(place)], |limit: usize| state.multipliers[limit].now[plan]);
            let binds = move |point| all.unit_price(place, charge)[1] + all.extra_price(place, point, charge)[1] > 0.0;
            let rank = move |point: usize| rounding.rank(shares[point], place);
            let is_taken = move |&point: &usize| {
                let next = shares.get(point + 1).map_or(0.0, |next| next.max(0.0));
                shares[point].min(1.0) > next && (rank(point) > 0.5 || binds(point))
            };
            (1..shares.len()).filter(is_taken).map(move |point| (rank(point), place as u32, point as u32))
        };
        let mut moves: Vec<_> = (0..all.count()).into_par_iter().with_min_len(CHUNK).flat_map_iter(moves_of).collect();
        moves.par_sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut plan, mut room) = (self.bounds().low().to_vec(), Room::new(&constraints.slack(self.bounds().low())));
        for (_, place, point) in moves {
            let changes = self
                .levels(place as usize, point as usize)
                .map(|(action, [_, units])| (constraints.item(action), units));
            changes.clone().for_each(|(item, units)| room.take(constraints, item, [plan[item.action()], units]));
            match changes.clone().all(|(item, units)| units <= plan[item.action()] || room.holds(constraints, item)) {
                true => changes.for_each(|(item, units)| plan[item.action()] = units),
                false => changes.for_each(|(item, units)| room.take(constraints, item, [units, plan[item.action()]])),
            }
        }
        plan
    }
}
