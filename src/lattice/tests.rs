//! The paper's lemmas on random DR-submodular functions, against enumeration.

use super::*;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Concave functions of weighted sums, less a linear cost. All values are integers, so ties are exact.
struct Random {
    terms: Vec<(Vec<u32>, f64)>,
    costs: Vec<f64>,
    bounds: Bounds,
}

impl Random {
    fn new(seed: u64, actions: usize, most_units: u32) -> Self {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut numbers = |count, top| -> Vec<u32> { (0..count).map(|_| generator.random_range(0..=top)).collect() };
        let terms = (0..5).map(|_| (numbers(actions, 3), f64::from(numbers(1, 6 * most_units)[0]))).collect();
        let costs = numbers(actions, 8).into_iter().map(f64::from).collect();
        Self { terms, costs, bounds: Bounds::up_to(&numbers(actions, most_units)) }
    }

    fn value(&self, plan: &[u32]) -> f64 {
        let capped = |(weights, cap): &(Vec<u32>, f64)| {
            f64::from(weights.iter().zip(plan).map(|(w, x)| w * x).sum::<u32>()).min(*cap)
        };
        self.terms.iter().map(capped).sum::<f64>()
            - self.costs.iter().zip(plan).map(|(c, &x)| c * f64::from(x)).sum::<f64>()
    }

    fn optimum(&self) -> f64 {
        self.bounds.plans().map(|plan| self.value(&plan)).fold(f64::MIN, f64::max)
    }

    fn batched(&self, lookahead: usize) -> Batched<'_> {
        Batched { function: self, lookahead, batches: 0 }
    }
}

struct Batched<'a> {
    function: &'a Random,
    lookahead: usize,
    batches: usize,
}

impl Objective for Batched<'_> {
    type Error = Infallible;

    fn gains(&mut self, queries: &[Query<'_>]) -> Result<Vec<f64>, Infallible> {
        self.batches += 1;
        from_fn(|plan| self.function.value(plan)).gains(queries)
    }

    fn lookahead(&self) -> usize {
        self.lookahead
    }
}

fn functions() -> impl Iterator<Item = Random> {
    (0..300).map(|seed| if seed % 6 == 0 { Random::new(seed, 2, 60) } else { Random::new(seed, 4, 4) })
}

#[test]
fn pruning_keeps_every_optimum() {
    let mut shrunk = 0;
    for f in functions() {
        let Ok(pruned) = prune(&mut f.batched(1), &f.bounds);
        let best = f.optimum();
        let optima = |bounds: &Bounds| bounds.plans().filter(|plan| f.value(plan) == best).count();
        assert_eq!(optima(&pruned), optima(&f.bounds));
        shrunk += usize::from(pruned.size() < f.bounds.size());
    }
    assert!(shrunk > 200, "only {shrunk} boxes shrank");
}

#[test]
fn neither_corner_loses_value_in_a_round() {
    for f in functions() {
        let mut bounds = f.bounds.clone();
        for _ in 0..8 {
            let Ok(next) = prune_rounds(&mut f.batched(1), &bounds, 1);
            assert!(f.value(next.low()) >= f.value(bounds.low()) && f.value(next.high()) >= f.value(bounds.high()));
            bounds = next;
        }
    }
}

#[test]
fn a_pruning_round_is_one_batch() {
    let f = Random::new(1, 30, 16);
    let mut objective = f.batched(1);
    let Ok(_) = prune_rounds(&mut objective, &f.bounds, 1);
    assert_eq!(objective.batches, 1);
}

/// The expected value of double greedy, over all runs whose first coins are `coins`.
fn expectation(f: &Random, bounds: &Bounds, coins: &[bool]) -> f64 {
    let (mut tossed, mut next_chance) = (0, None);
    let Ok(plan) = double_greedy::with_coin(&mut f.batched(2), bounds, |chance| {
        tossed += 1;
        coins.get(tossed - 1).copied().unwrap_or_else(|| *next_chance.get_or_insert(chance) > 0.0)
    });
    let Some(chance) = next_chance else { return f.value(&plan) };
    [(true, chance), (false, 1.0 - chance)]
        .into_iter()
        .filter(|&(_, weight)| weight > 0.0)
        .map(|(coin, weight)| weight * expectation(f, bounds, &[coins, &[coin]].concat()))
        .sum()
}

#[test]
fn lemma_7_holds_in_exact_expectation() {
    for f in (0..300).map(|seed| Random::new(seed, 4, 3)) {
        let Ok(pruned) = prune(&mut f.batched(1), &f.bounds);
        for bounds in [&f.bounds, &pruned] {
            let promised = f.optimum() / 2.0 + (f.value(bounds.low()) + f.value(bounds.high())) / 4.0;
            assert!(expectation(&f, bounds, &[]) >= promised - 1e-9);
        }
    }
}

#[test]
fn asking_ahead_changes_no_plan() {
    for f in functions() {
        assert_eq!(double_greedy(&mut f.batched(1), &f.bounds, 7), double_greedy(&mut f.batched(16), &f.bounds, 7));
    }
}

#[test]
fn lazy_greedy_equals_plain_greedy() {
    for f in functions() {
        let mut plan = f.bounds.low().to_vec();
        loop {
            let steps = (0..plan.len()).filter(|&action| plan[action] < f.bounds.high()[action]).map(|action| {
                let mut next = plan.clone();
                next[action] += 1;
                next
            });
            match steps.rev().max_by(|a, b| f.value(a).total_cmp(&f.value(b))) {
                Some(next) if f.value(&next) > f.value(&plan) => plan = next,
                _ => break,
            }
        }
        for lookahead in [1, 3, 16] {
            assert_eq!(greedy(&mut f.batched(lookahead), &f.bounds), Ok(plan.clone()));
        }
    }
}

#[test]
fn random_adds_no_unit_that_loses() {
    let Ok(plan) = random(&mut from_fn(|x| f64::from(x[0].min(3)) - 0.5 * f64::from(x[0])), &Bounds::up_to(&[9]), 0);
    assert_eq!(plan, [3]);
    let Ok(plan) = random(&mut from_fn(|x| f64::from(x[0] + x[1])), &Bounds::up_to(&[2, 4]), 0);
    assert_eq!(plan, [2, 4]);
}
