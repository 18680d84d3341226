//! The choices that are left in a box of plans, by the slots of its digest.

use crate::backend::digest::Fate;
use crate::backend::laps::margins;
use crate::solve::methods::layout::Layout;
use crate::solve::problem::{Problem, compensated_sum};
use std::ops::{Range, RangeInclusive};

#[derive(Clone)]
pub(super) struct Menu {
    pub choices: Vec<Choice>,
    /// By slot: the units above the floor.
    pub knots: Vec<u32>,
    /// The cost of the box's lower corner, and what the budget leaves beside it.
    pub spent: f64,
    pub room: f64,
    /// The (action, units) by which that corner lies above the layout's.
    raised: Vec<(u32, u32)>,
}

/// An action with more than one level.
#[derive(Debug, Clone, Copy)]
pub(super) struct Choice {
    pub action: u32,
    first_slot: u32,
    end_slot: u32,
    concave: bool,
    pub unit_cost: f64,
}

impl Choice {
    pub(super) fn slots(&self) -> Range<usize> {
        self.first_slot as usize..self.end_slot as usize
    }

    /// The slots after the floor's.
    pub(super) fn rungs(&self) -> Range<usize> {
        self.first_slot as usize + 1..self.end_slot as usize
    }
}

impl Menu {
    /// It has the slots of the layout's table.
    pub(super) fn of(problem: &Problem<'_>, layout: &Layout) -> Self {
        let choice = |(rows, &action): (&[crate::backend::laps::ActionRow], &u32)| Choice {
            action,
            first_slot: rows[0].first_slot,
            end_slot: rows[1].first_slot,
            concave: rows[0].concave != 0,
            unit_cost: problem.costs[action as usize],
        };
        Self {
            choices: layout.table.actions.windows(2).zip(&layout.open).map(choice).collect(),
            knots: layout.table.knots.clone(),
            spent: layout.floor_cost,
            room: problem.budget - layout.floor_cost,
            raised: vec![],
        }
    }

    /// The cost of the units up to the knot of `slot` from the one before.
    pub(super) fn rung_cost(&self, choice: &Choice, slot: usize) -> f64 {
        choice.unit_cost * f64::from(self.knots[slot] - self.knots[slot - 1])
    }

    /// The [`margins`] of a choice at a price, for `terms` by slot.
    pub(super) fn margins(
        &self,
        choice: &Choice,
        terms: &[f64],
        price: f64,
        rounding: f64,
    ) -> impl Iterator<Item = f64> {
        let terms = &terms[choice.slots()];
        margins(
            &self.knots[choice.slots()],
            choice.concave,
            move |knot| terms[knot],
            price * choice.unit_cost,
            rounding,
        )
    }

    /// The lowest knot that the levels above the knot `below` can have as their floor.
    pub(super) fn floor_above(&self, choice: &Choice, below: usize) -> usize {
        let knots = &self.knots[choice.slots()];
        below + usize::from(knots[below + 1] - knots[below] == 1)
    }

    /// The smaller box in which each choice has the knots `kept(its place)`, with the fate of each slot. Knots past the
    /// budget go too. `None` if the lower corner is past it.
    pub(super) fn within(&self, kept: impl Fn(usize) -> RangeInclusive<usize>) -> Option<(Self, Vec<Fate>)> {
        let mut menu = Self { choices: vec![], knots: vec![], raised: self.raised.clone(), ..*self };
        let (mut fates, mut costs) = (vec![Fate::Dropped; self.knots.len()], vec![]);
        for (place, choice) in self.choices.iter().enumerate().filter(|(place, _)| *kept(*place).start() > 0) {
            let floor = choice.slots().start + kept(place).start();
            fates[floor] = Fate::Floor;
            menu.raised.push((choice.action, self.knots[floor]));
            costs.push(choice.unit_cost * f64::from(self.knots[floor]));
        }
        let cost = compensated_sum(costs);
        menu.spent += cost;
        menu.room -= cost;
        for (place, choice) in self.choices.iter().enumerate() {
            let (first, last) = kept(place).into_inner();
            let (floor, first_slot) = (choice.slots().start + first, menu.knots.len() as u32);
            let fits =
                |&slot: &usize| choice.unit_cost * f64::from(self.knots[slot - 1] + 1 - self.knots[floor]) <= menu.room;
            let last = (floor + 1..=choice.slots().start + last).take_while(fits).last();
            let Some(last) = last else { continue };
            menu.knots.extend(self.knots[floor..=last].iter().map(|knot| knot - self.knots[floor]));
            for (fate, slot) in fates[floor + 1..=last].iter_mut().zip(first_slot + 1..) {
                *fate = if first > 0 { Fate::Lifted(slot) } else { Fate::Kept(slot) };
            }
            menu.choices.push(Choice { first_slot, end_slot: menu.knots.len() as u32, ..*choice });
        }
        (menu.room >= 0.0).then_some((menu, fates))
    }

    /// By choice: the last knot at or below `plan`, for the menu of the whole layout.
    pub(super) fn knots_of(&self, layout: &Layout, plan: &[u32]) -> Vec<usize> {
        let knot = |choice: &Choice| {
            let units = plan[choice.action as usize].saturating_sub(layout.bounds.low()[choice.action as usize]);
            self.knots[choice.slots()].partition_point(|&knot| knot <= units) - 1
        };
        self.choices.iter().map(knot).collect()
    }

    /// The plan that has these knots, by choice.
    pub(super) fn plan(&self, layout: &Layout, knots: &[usize]) -> Vec<u32> {
        let chosen = self
            .choices
            .iter()
            .zip(knots)
            .map(|(choice, knot)| (choice.action, self.knots[choice.slots().start + knot]));
        let mut plan = layout.bounds.low().to_vec();
        self.raised.iter().copied().chain(chosen).for_each(|(action, units)| plan[action as usize] += units);
        plan
    }

    /// The cost of that plan, and by slot a 1 for each of its knots.
    pub(super) fn taken(&self, knots: &[usize]) -> (f64, Vec<f32>) {
        let (mut cost, mut taken) = (self.spent, vec![0.0; self.knots.len()]);
        for (choice, knot) in self.choices.iter().zip(knots) {
            taken[choice.slots().start + knot] = 1.0;
            cost += choice.unit_cost * f64::from(self.knots[choice.slots().start + knot]);
        }
        (cost, taken)
    }
}
