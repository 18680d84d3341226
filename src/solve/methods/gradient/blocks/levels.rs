//! What each breakpoint of a table seeds and costs, as far as the table itself does not say.

use crate::campaign::constraints::CHUNK;
use crate::pages::pieces;
use crate::solve::problem::Problem;
use crate::solve::relaxation::table::BoxTable;
use rayon::prelude::*;

/// All lists are by slot, and count from the floor. Money is in a node's mean value.
pub(super) struct Levels {
    /// The chance to seed a customer of the action's mean rate.
    pub chances: Vec<f32>,
    /// With a tariff: the cost, and what limits count of it.
    pub amounts: Vec<[f32; 2]>,
}

/// The hazard that an action adds to a customer of its mean rate by going from some units to others.
pub(super) fn hazard(problem: &Problem<'_>, action: usize, [from, to]: [u32; 2]) -> f64 {
    let reach = problem.campaign.reach(action).customers();
    reach.response.hazard_at(reach.rates.iter().sum::<f64>() / reach.rates.len().max(1) as f64, from, to)
}

impl Levels {
    pub(super) fn of(problem: &Problem<'_>, boxed: &BoxTable) -> Self {
        let (constraints, money) = (&problem.constraints, BoxTable::mean_value(problem));
        let chance = |action, units| -(-hazard(problem, action, units)).exp_m1() as f32;
        let amounts = |action, units: [u32; 2]| {
            let [floor, own] =
                units.map(|units| [constraints.cost_of(action, units), constraints.spend_of(action, units)]);
            [0, 1].map(|kind| ((own[kind] - floor[kind]) / money) as f32)
        };
        Self {
            chances: by_slot(boxed, |action, units| if units[0] == units[1] { 0.0 } else { chance(action, units) }),
            amounts: if constraints.has_tariff() { by_slot(boxed, amounts) } else { vec![] },
        }
    }
}

/// `of(action, its units at the floor and at the breakpoint)` for every slot.
fn by_slot<T: Copy + Default + Send>(boxed: &BoxTable, of: impl Fn(usize, [u32; 2]) -> T + Sync) -> Vec<T> {
    let (table, mut list) = (&boxed.table, vec![T::default(); boxed.table.breakpoints.len()]);
    let first_slot = |place: usize| table.actions[place.min(boxed.open.len())].first_slot as usize;
    let lengths = (0..boxed.open.len()).step_by(CHUNK).map(|first| first_slot(first + CHUNK) - first_slot(first));
    let parts = pieces(&mut list, lengths).into_par_iter().zip(boxed.open.par_chunks(CHUNK)).enumerate();
    parts.for_each(|(part, ((first, list), actions))| {
        for (place, &action) in (part * CHUNK..).zip(actions) {
            let floor = boxed.bounds.low()[action as usize];
            table
                .slots(place)
                .for_each(|slot| list[slot - first] = of(action as usize, [floor, floor + table.breakpoints[slot]]));
        }
    });
    list
}
