//! Greedy and swaps on a compressed sample, within the limits.

use crate::backend::compressed::{CompressedSample, Gains};
use crate::backend::{Stoppable, Watch};
use crate::campaign::constraints::{Constraints, Limit};
use crate::solve::problem::Problem;
use crate::solve::relaxation::grid::Grid;
use std::collections::BinaryHeap;

/// The best increments that are not taken. A swap chooses among them, and those whose gains it has raised.
const SHORTLIST: usize = 32;

/// Swaps end after this many passes over the plan, or this many times the work of a pass over the compressed sample.
const MOST_PASSES: usize = 4;
const MOST_WORK: usize = 6;

/// On a small compressed sample they get this much work all the same.
const LEAST_WORK: usize = 1 << 20;

/// A plan that moves one increment at a time.
pub(crate) struct LocalSearch<'a> {
    constraints: &'a Constraints<'a>,
    grid: &'a Grid,
    gains: Gains<'a>,
    /// The money that one set stands for.
    set_value: f64,
    /// By slot: the place of its axis.
    owners: Vec<u32>,
    /// By axis.
    pub points: Vec<usize>,
    /// By row: the slack, and its weight in the surrogate limit. `room` is the slack of that.
    slack: Vec<f64>,
    weights: Vec<f64>,
    room: f64,
    /// The terms of the compressed sample.
    size: usize,
}

#[derive(Clone, Copy, Default)]
struct Increment {
    profit: f64,
    units: [u32; 2],
    /// Of the surrogate limit, and the multiplier of that at which it just pays.
    usage: f64,
    break_even: f64,
}

impl<'a> LocalSearch<'a> {
    /// At the box's floor. `multipliers` say how scarce each shared limit is.
    pub(crate) fn new(
        problem: &'a Problem<'a>,
        grid: &'a Grid,
        sample: &'a CompressedSample,
        multipliers: &[f64],
    ) -> Self {
        let weights = problem.constraints.surrogate(multipliers, grid.slack.len());
        let owners = (0..).zip(&grid.axes).flat_map(|(place, axis)| axis.slots().map(move |_| place)).collect();
        let (points, set_value) = (vec![0; grid.axes.len()], problem.value / sample.count as f64);
        Self {
            constraints: &problem.constraints,
            grid,
            gains: Gains::new(sample),
            set_value,
            owners,
            points,
            slack: grid.slack.clone(),
            room: if weights.is_empty() { f64::INFINITY } else { Limit::worth(&weights, &grid.slack) },
            weights,
            size: sample.len(),
        }
    }

    fn next_increment(&self, place: usize) -> Option<Increment> {
        let axis = &self.grid.axes[place];
        let (slot, action) = (axis.increments().nth(self.points[place])?, axis.action());
        let units = [self.grid.levels[slot - 1], self.grid.levels[slot]];
        let [before, after] = units.map(|units| self.constraints.cost_of(action, units));
        let profit = self.set_value * self.gains.of(slot) - (after - before);
        let usage = self.constraints.surrogate_usage(&self.weights, axis.item, units);
        Some(Increment { profit, units, usage, break_even: Limit::break_even(profit, usage) })
    }

    fn fits(&self, place: usize, increment: &Increment) -> bool {
        self.constraints.fits(&self.slack, self.grid.axes[place].item, increment.units)
    }

    /// The same, if it pays and fits.
    fn offer(&self, place: usize) -> Option<Increment> {
        // What is left of a gain that has been added and taken away is not worth a free unit.
        self.next_increment(place).filter(|next| next.profit > 1e-6 * self.set_value && self.fits(place, next))
    }

    /// Takes an axis's next increment, and returns the profit that this adds.
    fn climb(&mut self, place: usize) -> f64 {
        let Some(next) = self.next_increment(place) else { return 0.0 };
        self.gains.shift(self.grid.axes[place].increments().start + self.points[place], 1.0, |_| {});
        self.points[place] += 1;
        self.constraints.take(&mut self.slack, self.grid.axes[place].item, next.units);
        self.room -= next.usage;
        next.profit
    }

    /// Gives an axis's last increment back, and returns the profit that this adds. `raised` is told whose gains rise.
    fn descend(&mut self, place: usize, mut raised: impl FnMut(usize)) -> f64 {
        self.points[place] -= 1;
        let (slot, owners) = (self.grid.axes[place].increments().start + self.points[place], &self.owners);
        self.gains.shift(slot, -1.0, |slot| raised(owners[slot] as usize));
        let given = self.next_increment(place).unwrap_or_default();
        self.constraints.take(&mut self.slack, self.grid.axes[place].item, [given.units[1], given.units[0]]);
        self.room += given.usage;
        -given.profit
    }

    /// Moves to these breakpoints as far as the limits allow.
    pub(crate) fn go_to(&mut self, points: &[usize]) {
        for (place, &point) in points.iter().enumerate() {
            while self.points[place] > point {
                self.descend(place, |_| {});
            }
        }
        for (place, &point) in points.iter().enumerate() {
            while self.points[place] < point && self.next_increment(place).is_some_and(|next| self.fits(place, &next)) {
                self.climb(place);
            }
        }
    }

    /// Takes the increment that earns the most for its usage while one pays and fits. Returns the last one's break-even.
    pub(crate) fn greedy(&mut self, watch: &Watch) -> Stoppable<f64> {
        // The bits of positive numbers are in their order. Among equals the first action wins.
        let entry = |search: &Self, place: usize| {
            search.offer(place).map(|offer| (offer.break_even.to_bits(), std::cmp::Reverse(place)))
        };
        let mut queue: BinaryHeap<_> = (0..self.points.len()).filter_map(|place| entry(self, place)).collect();
        let usage =
            self.grid.axes.iter().map(|axis| self.constraints.surrogate_usage(&self.weights, axis.item, [1, 2]));
        let (mut last, least) = (0.0, usage.fold(f64::MAX, f64::min));
        while let Some(known @ (bits, std::cmp::Reverse(place))) = queue.pop().filter(|_| least <= self.room) {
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

    /// Gives each increment back in turn, and keeps the change if that, or what fits in its place, earns more.
    pub(crate) fn swap(&mut self, watch: &Watch) -> Stoppable<()> {
        let limit = self.gains.work + LEAST_WORK.max(MOST_WORK * self.size);
        let mut is_listed = vec![false; self.points.len()];
        for _ in 0..MOST_PASSES {
            let (shortlist, mut improved) = (self.shortlist(), false);
            for place in 0..self.points.len() {
                if self.points[place] == 0 || self.gains.work > limit {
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
            |place| self.next_increment(place).filter(|next| next.profit > 0.0).map(|next| (next.break_even, place));
        let mut best: Vec<_> = (0..self.points.len()).filter_map(paying).collect();
        if best.len() > SHORTLIST {
            best.select_nth_unstable_by(SHORTLIST, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        }
        best.into_iter().take(SHORTLIST).map(|(_, place)| place).collect()
    }

    /// Takes increments of `rivals`, if that turns a `change` in profit into a gain. Else it leaves the plan as it is.
    fn refill(&mut self, rivals: &[usize], mut change: f64) -> bool {
        let least = 1e-3 * self.set_value;
        let best_by = |search: &Self, merit: fn(Increment) -> f64| {
            let offers = rivals.iter().filter_map(|&rival| Some((merit(search.offer(rival)?), rival)));
            offers.max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let mut taken = vec![];
        if let Some((_, rival)) = best_by(self, |offer| offer.profit).filter(|best| change + best.0 > least) {
            change += self.climb(rival);
        }
        while let Some((break_even, rival)) = best_by(self, |offer| offer.break_even) {
            // No later increment has a better return.
            if change + break_even * self.room <= least {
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
