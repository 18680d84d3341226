//! A fractional plan that steers the tangent points of a digest to where the bound is lowest.
//!
//! The two move in turns, as in the primal-dual method of Chambolle and Pock (2011): each set's point follows the plan,
//! looking one step ahead, and the plan follows the bound's slopes. Any points give a true bound, and so does a mean of
//! such bounds. So nothing here can make a bound wrong, only loose.

use super::menu::{Choice, Menu};
use crate::backend::digest::{Digest, Fate};
use crate::backend::laps::pool;
use crate::solve::problem::Problem;

/// The weight of step number s in the means is this ÷ (this + s), so that the poor first steps fade.
const RECENCY: f64 = 5.0;

/// How far a tangent point moves in a step.
const STRIDE: f32 = 2.5;

/// A rung moves by its *pace* times its slope, as a share of what it could gain. This is the pace at first, the least
/// with which it enters a smaller box, and its range.
const FIRST_PACE: f32 = 3.0;
const FRESH_PACE: f32 = 2.0;
const PACES: [f32; 2] = [0.02, 16.0];

/// How a rung's pace changes when it moves on, and when it turns back.
const QUICKEN: f32 = 1.2;
const SLOW_DOWN: f32 = 0.6;

/// The lowest bound is looked for within this factor of the plan's price.
const PRICE_RANGE: f64 = 1.5;

/// The halvings, or the golden cuts, of a search for a price.
const PRICE_STEPS: usize = 16;

#[derive(Clone)]
pub(super) struct Anchor {
    /// By slot.
    rungs: Vec<Rung>,
    /// The factor on costs at which the last step kept to the budget.
    pub price: f64,
    /// The steps that the means are over, and those of the bound, in money.
    steps: u32,
    constant: f64,
    terms: Vec<f64>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Rung {
    /// The share with which the plan takes this knot or a higher one, its last move, and its mean.
    share: f32,
    moved: f32,
    mean: f32,
    pace: f32,
    /// What the rung would add all by itself, in money.
    lone_gain: f32,
}

/// A bound on revenue less cost over a box, with its terms by slot.
#[derive(Clone)]
pub(super) struct Ceiling {
    pub profit: f64,
    pub price: f64,
    pub terms: Vec<f64>,
}

impl Anchor {
    /// At the plan that has these knots, by choice.
    pub(super) fn at(menu: &Menu, knots: &[usize], price: f64) -> Self {
        let mut rungs = vec![Rung { pace: FIRST_PACE, ..Rung::default() }; menu.knots.len()];
        for (choice, &knot) in menu.choices.iter().zip(knots) {
            rungs[choice.rungs()][..knot].iter_mut().for_each(|rung| (rung.share, rung.mean) = (1.0, 1.0));
        }
        Self { rungs, price, steps: 0, constant: 0.0, terms: vec![] }
    }

    /// The same plan in a smaller box, which has `slots` slots.
    pub(super) fn within(&self, fates: &[Fate], slots: usize) -> Self {
        let mut rungs = vec![Rung::default(); slots];
        for (rung, fate) in self.rungs.iter().zip(fates) {
            if let Fate::Kept(slot) | Fate::Lifted(slot) = *fate {
                rungs[slot as usize] = Rung { moved: 0.0, pace: rung.pace.max(FRESH_PACE), ..*rung };
            }
        }
        Self { rungs, price: self.price, steps: 0, constant: 0.0, terms: vec![] }
    }

    /// The mean share of the rung of `slot`, and what that rung would add by itself.
    pub(super) fn standing(&self, slot: usize) -> (f64, f64) {
        (self.rungs[slot].mean.into(), self.rungs[slot].lone_gain.into())
    }

    /// Moves the tangent points, and then the plan.
    pub(super) fn step(&mut self, problem: &Problem<'_>, menu: &Menu, digest: &mut Digest, bet: f32) {
        if self.steps == 0 {
            let gains = digest.lone_gains();
            for slot in menu.choices.iter().flat_map(Choice::rungs) {
                self.rungs[slot].lone_gain = (problem.value * (gains[slot] - gains[slot - 1])) as f32;
            }
            self.terms = vec![0.0; menu.knots.len()];
        }
        // A floor's slot has no share, so it ends the action before it.
        let ahead = |slot: usize| self.rungs.get(slot).map_or(0.0, |rung| rung.share + rung.moved);
        let taken: Vec<_> = (0..self.rungs.len()).map(|slot| ahead(slot) - ahead(slot + 1)).collect();
        let (constant, mut terms) = digest.tangents(&taken, STRIDE, bet);
        let weight = RECENCY / (RECENCY + f64::from(self.steps));
        self.steps += 1;
        self.constant += weight * (problem.value * constant - self.constant);
        for (mean, term) in self.terms.iter_mut().zip(&mut terms) {
            *term *= problem.value;
            *mean += weight * (*term - *mean);
        }
        self.follow(menu, &terms, weight as f32);
    }

    /// Where the rung of `slot` goes at a price, and how hard it is to move.
    fn moved(&self, menu: &Menu, choice: &Choice, slot: usize, terms: &[f64], price: f64) -> (f32, f32) {
        let (rung, gain, cost) = (self.rungs[slot], terms[slot] - terms[slot - 1], menu.rung_cost(choice, slot));
        let inertia = f64::from(rung.lone_gain).max(gain).max(self.price * cost).max(1e-30) / f64::from(rung.pace);
        (rung.share + ((gain - price * cost) / inertia).clamp(-1e6, 1e6) as f32, inertia.min(1e30) as f32)
    }

    fn follow(&mut self, menu: &Menu, terms: &[f64], weight: f32) {
        let price = if menu.room.is_finite() { self.price_within_budget(menu, terms) } else { 1.0 };
        let (mut shares, mut inertias) = (vec![], vec![]);
        for choice in &menu.choices {
            for list in [&mut shares, &mut inertias] {
                list.clear();
                list.push(0.0);
            }
            for (share, inertia) in choice.rungs().map(|slot| self.moved(menu, choice, slot, terms, price)) {
                shares.push(share);
                inertias.push(inertia);
            }
            pool(&mut shares, |knot| inertias[knot]);
            for (rung, share) in self.rungs[choice.rungs()].iter_mut().zip(&shares[1..]) {
                let moved = share.clamp(0.0, 1.0) - rung.share;
                let change = match moved * rung.moved {
                    turn if turn > 0.0 => QUICKEN,
                    turn if turn < 0.0 => SLOW_DOWN,
                    _ => 1.0,
                };
                rung.pace = (rung.pace * change).clamp(PACES[0], PACES[1]);
                rung.moved = moved;
                rung.share += moved;
                rung.mean += weight * (rung.share - rung.mean);
            }
        }
        self.price = price;
    }

    /// The lowest price, of at least 1, at which the step keeps to the budget.
    fn price_within_budget(&self, menu: &Menu, terms: &[f64]) -> f64 {
        /// How far the search first looks to each side of the last price, and the price at which it gives up.
        const REACH: f64 = 2.0;
        const HIGHEST: f64 = 1e30;
        let spending = |choices: &[&Choice], price: f64| -> f64 {
            let rungs = choices.iter().flat_map(|choice| choice.rungs().map(move |slot| (choice, slot)));
            let share = |choice, slot| f64::from(self.moved(menu, choice, slot, terms, price).0.clamp(0.0, 1.0));
            rungs.map(|(choice, slot)| share(choice, slot) * menu.rung_cost(choice, slot)).sum()
        };
        let (mut low, mut high) = (self.price, self.price * REACH);
        // Most actions stay out at any price in question, and are looked at only once.
        let bidders = loop {
            low = (low * low / high).max(1.0);
            let bidders: Vec<_> = menu.choices.iter().filter(|&choice| spending(&[choice], low) > 0.0).collect();
            match spending(&bidders, low) > menu.room {
                true => break bidders,
                false if low == 1.0 => return low,
                false => {}
            }
        };
        while spending(&bidders, high) > menu.room && high < HIGHEST {
            (low, high) = (high, high * high / low);
        }
        for _ in 0..PRICE_STEPS {
            let middle = (low * high).sqrt();
            if spending(&bidders, middle) > menu.room { low = middle } else { high = middle }
        }
        high.min(HIGHEST)
    }

    /// The bound that the steps so far give, if it is below `known`.
    pub(super) fn ceiling(&self, problem: &Problem<'_>, menu: &Menu, known: f64) -> Option<Ceiling> {
        /// The golden ratio, less 1.
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let best =
            |choice: &Choice, price| menu.margins(choice, &self.terms, price, problem.rounding).fold(0.0, f64::max);
        let (mut low, mut high) = ((self.price / PRICE_RANGE).max(1.0), self.price * PRICE_RANGE);
        let bidders: Vec<_> = menu.choices.iter().filter(|choice| best(choice, low) > 0.0).collect();
        let at = |price: f64| {
            let unspent = if price > 1.0 { (price - 1.0) * menu.room } else { 0.0 };
            (unspent + bidders.iter().map(|choice| best(choice, price)).sum::<f64>(), price)
        };
        let mut lowest = at(low);
        if menu.room.is_finite() {
            // The bound is convex in the price.
            let [mut left, mut right] = [high - GOLDEN * (high - low), low + GOLDEN * (high - low)].map(at);
            for _ in 0..PRICE_STEPS {
                if left.0 <= right.0 {
                    high = right.1;
                    (left, right) = (at(high - GOLDEN * (high - low)), left);
                } else {
                    low = left.1;
                    (left, right) = (right, at(low + GOLDEN * (high - low)));
                }
            }
            lowest = [left, right].into_iter().fold(lowest, |a, b| if b.0 < a.0 { b } else { a });
        }
        let profit = self.constant * (1.0 + problem.rounding) + lowest.0 - menu.spent;
        (profit < known).then(|| Ceiling { profit, price: lowest.1, terms: self.terms.clone() })
    }

    /// By choice: the knots of the plan nearest to the mean. A budget goes to the rungs that it is surest of.
    pub(super) fn rounded(&self, menu: &Menu) -> Vec<usize> {
        let least_share = if self.price > 1.0 { f32::EPSILON } else { 0.5 };
        let rungs =
            menu.choices.iter().enumerate().flat_map(|(place, choice)| choice.rungs().map(move |slot| (place, slot)));
        let mut rungs: Vec<_> = rungs.filter(|&(_, slot)| self.rungs[slot].mean >= least_share).collect();
        rungs.sort_by(|a, b| self.rungs[b.1].mean.total_cmp(&self.rungs[a.1].mean));
        let (mut knots, mut room) = (vec![0; menu.choices.len()], menu.room);
        for (place, slot) in rungs {
            let (choice, cost) = (&menu.choices[place], menu.rung_cost(&menu.choices[place], slot));
            if choice.rungs().start + knots[place] == slot && cost <= room {
                knots[place] += 1;
                room -= cost;
            }
        }
        knots
    }
}
