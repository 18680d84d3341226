//! From positions to a feasible plan near them.

use crate::backend::ascent::{ANCHOR, Iterate, PROPOSAL};
use crate::campaign::constraints::{CHUNK, Fraction, Room};
use crate::solve::problem::Problem;
use crate::solve::relaxation::table::BoxTable;
use rayon::prelude::*;

impl BoxTable {
    /// The feasible plan nearest to the proposal.
    pub(super) fn round(&self, problem: &Problem<'_>, state: &Iterate) -> Vec<u32> {
        if self.table.actions.has_extras() {
            // The proposal tells a choice's gain from its seed chance, which says nothing of a refund. The anchor's are summed.
            return self.round_shares(problem, state, if problem.campaign.has_leaves() { ANCHOR } else { PROPOSAL });
        }
        let (mut plan, high, open) = (self.bounds().low().to_vec(), self.bounds().high(), &self.ladders.open);
        let fraction = |place: usize| {
            let action = open[place] as usize;
            let (item, levels) = (problem.constraints.item(action), [plan[action], high[action]]);
            Fraction { item, units: self.proposed(state, place).into(), levels }
        };
        let multipliers = Vec::from_iter(state.multipliers.iter().map(|own| own.now[PROPOSAL].into()));
        let rounded = problem.constraints.round(&self.slack, &multipliers, open.len(), fraction);
        open.iter().zip(rounded).for_each(|(&action, units)| plan[action as usize] = units);
        plan
    }

    /// Ladders move to their breakpoints in the order of a plan's shares, as far as they fit. Those under ½ are taken only if a
    /// limit binds, since slack that is left over earns nothing.
    fn round_shares(&self, problem: &Problem<'_>, state: &Iterate, plan: usize) -> Vec<u32> {
        let (constraints, all) = (&problem.constraints, &self.table.actions);
        let shares = &state.positions[if plan == PROPOSAL { self.table.slot_count() } else { 0 }..];
        let moves_of = |place: usize| {
            let (shares, charge) = (&shares[all.slots(place)], |limit: usize| state.multipliers[limit].now[plan]);
            let binds = move |point| all.unit_price(place, charge)[1] + all.extra_price(place, point, charge)[1] > 0.0;
            let is_taken = move |&point: &usize| {
                let next = shares.get(point + 1).map_or(0.0, |next| next.max(0.0));
                shares[point].min(1.0) > next && (shares[point] > 0.5 || binds(point))
            };
            (1..shares.len()).filter(is_taken).map(move |point| (shares[point], place as u32, point as u32))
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
