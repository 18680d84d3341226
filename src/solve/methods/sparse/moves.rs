//! Greedy and swaps on a digest, within the budget.

use super::menu::Menu;
use crate::backend::digest::{Digest, Gains};
use crate::backend::{Stoppable, Watch};
use std::collections::BinaryHeap;

/// The best rungs that are not taken. A swap chooses among them, and those whose gains it has raised.
const SHORTLIST: usize = 32;

/// Swaps end after this many passes over the plan, or this many times the work of a pass over the digest.
const MOST_PASSES: usize = 4;
const MOST_WORK: usize = 6;

/// On a small digest they get this much work all the same.
const LEAST_WORK: usize = 1 << 20;

/// A plan that moves one rung at a time.
pub(super) struct Climber<'a> {
    menu: &'a Menu,
    gains: Gains<'a>,
    /// The money that one set stands for.
    set_value: f64,
    /// By slot: the place of its choice.
    owners: Vec<u32>,
    /// By choice.
    pub knots: Vec<usize>,
    room: f64,
    /// The terms of the digest.
    size: usize,
}

impl<'a> Climber<'a> {
    /// At the box's lower corner. `value` is the revenue of a plan that seeds every set.
    pub(super) fn new(menu: &'a Menu, digest: &'a Digest, value: f64) -> Self {
        let owners = (0..).zip(&menu.choices).flat_map(|(place, choice)| choice.slots().map(move |_| place)).collect();
        let (knots, set_value) = (vec![0; menu.choices.len()], value / digest.count as f64);
        Self { menu, gains: Gains::new(digest), set_value, owners, knots, room: menu.room, size: digest.len() }
    }

    /// The revenue and the cost of a choice's next rung.
    fn next_rung(&self, place: usize) -> Option<(f64, f64)> {
        let choice = &self.menu.choices[place];
        let slot = choice.rungs().nth(self.knots[place])?;
        Some((self.set_value * self.gains.of(slot), self.menu.rung_cost(choice, slot)))
    }

    /// The same, if it pays and fits.
    fn offer(&self, place: usize) -> Option<(f64, f64)> {
        // What is left of a gain that has been added and taken away is not worth a free unit.
        self.next_rung(place).filter(|&(gain, cost)| gain > cost + 1e-6 * self.set_value && cost <= self.room)
    }

    /// Takes a choice's next rung, and returns the profit that this adds.
    fn climb(&mut self, place: usize) -> f64 {
        let Some((gain, cost)) = self.next_rung(place) else { return 0.0 };
        self.gains.shift(self.menu.choices[place].rungs().start + self.knots[place], 1.0, |_| {});
        self.knots[place] += 1;
        self.room -= cost;
        gain - cost
    }

    /// Gives a choice's last rung back, and returns the profit that this adds. `raised` is told whose gains rise.
    fn descend(&mut self, place: usize, mut raised: impl FnMut(usize)) -> f64 {
        self.knots[place] -= 1;
        let (slot, owners) = (self.menu.choices[place].rungs().start + self.knots[place], &self.owners);
        self.gains.shift(slot, -1.0, |slot| raised(owners[slot] as usize));
        let (gain, cost) = self.next_rung(place).unwrap_or_default();
        self.room += cost;
        cost - gain
    }

    /// Moves to these knots as far as the budget allows.
    pub(super) fn go_to(&mut self, knots: &[usize]) {
        for (place, &knot) in knots.iter().enumerate() {
            while self.knots[place] > knot {
                self.descend(place, |_| {});
            }
        }
        for (place, &knot) in knots.iter().enumerate() {
            while self.knots[place] < knot && self.next_rung(place).is_some_and(|(_, cost)| cost <= self.room) {
                self.climb(place);
            }
        }
    }

    /// Takes the rung with the best return on its cost while one pays and fits. Returns the last such return.
    pub(super) fn greedy(&mut self, watch: &Watch) -> Stoppable<f64> {
        // The bits of positive numbers are in their order. Among equals the first action wins.
        let entry = |climber: &Self, place: usize| {
            climber.offer(place).map(|offer| (yield_of(offer).to_bits(), std::cmp::Reverse(place)))
        };
        let mut queue: BinaryHeap<_> = (0..self.knots.len()).filter_map(|place| entry(self, place)).collect();
        let (mut last, cheapest) =
            (1.0, self.menu.choices.iter().map(|choice| choice.unit_cost).fold(f64::MAX, f64::min));
        while let Some(known @ (bits, std::cmp::Reverse(place))) = queue.pop().filter(|_| cheapest <= self.room) {
            // Gains only fall, so one that is unchanged is the best.
            if entry(self, place).is_some_and(|now| now >= known) {
                watch.check()?;
                self.climb(place);
                last = f64::from_bits(bits);
            }
            queue.extend(entry(self, place));
        }
        Ok(last)
    }

    /// Gives each rung back in turn, and keeps the change if that, or what fits in its place, earns more.
    pub(super) fn swap(&mut self, watch: &Watch) -> Stoppable<()> {
        let limit = self.gains.work + LEAST_WORK.max(MOST_WORK * self.size);
        let mut is_listed = vec![false; self.knots.len()];
        for _ in 0..MOST_PASSES {
            let (shortlist, mut improved) = (self.shortlist(), false);
            for place in 0..self.knots.len() {
                if self.knots[place] == 0 || self.gains.work > limit {
                    continue;
                }
                watch.check()?;
                let mut rivals = vec![];
                let mut list = |rival: usize| {
                    rivals.extend((rival != place && !std::mem::replace(&mut is_listed[rival], true)).then_some(rival));
                };
                shortlist.iter().copied().for_each(&mut list);
                let change = self.descend(place, list);
                rivals.iter().for_each(|&rival| is_listed[rival] = false);
                rivals.retain(|&rival| self.offer(rival).is_some());
                if self.refill(&rivals, change) {
                    improved = true;
                } else {
                    self.climb(place);
                }
            }
            if !improved {
                break;
            }
            self.greedy(watch)?;
        }
        Ok(())
    }

    fn shortlist(&self) -> Vec<usize> {
        let paying =
            |place| self.next_rung(place).filter(|(gain, cost)| gain > cost).map(|rung| (yield_of(rung), place));
        let mut best: Vec<_> = (0..self.knots.len()).filter_map(paying).collect();
        if best.len() > SHORTLIST {
            best.select_nth_unstable_by(SHORTLIST, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        }
        best.into_iter().take(SHORTLIST).map(|(_, place)| place).collect()
    }

    /// Takes rungs of `rivals`, if that turns a `change` in profit into a gain. Else it leaves the plan as it is.
    fn refill(&mut self, rivals: &[usize], mut change: f64) -> bool {
        let least = 1e-3 * self.set_value;
        let best_by = |climber: &Self, merit: fn((f64, f64)) -> f64| {
            let offers = rivals.iter().filter_map(|&rival| Some((merit(climber.offer(rival)?), rival)));
            offers.max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let mut taken = vec![];
        if let Some((_, rival)) = best_by(self, |(gain, cost)| gain - cost).filter(|best| change + best.0 > least) {
            change += self.climb(rival);
        }
        while let Some((best_yield, rival)) = best_by(self, yield_of) {
            // No later rung has a better return.
            if change + (best_yield - 1.0) * self.room <= least {
                break;
            }
            self.gains.work += rivals.len();
            change += self.climb(rival);
            taken.push(rival);
        }
        if change <= least {
            for rival in taken {
                self.descend(rival, |_| {});
            }
        }
        change > least
    }
}

/// Revenue over cost.
fn yield_of((gain, cost): (f64, f64)) -> f64 {
    (gain / cost).min(1e30)
}
