//! Tiny random instances and their exact answers, for the tests.
//!
//! Everything here enumerates from the definitions in the paper, and shares no code with the samplers.

use crate::{Backend, Campaign, Diffusion, Graph, Model, Options, Response, Triggers, Weights};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub(crate) const NODES: usize = 6;

pub(crate) fn generator(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub(crate) fn on_cpu() -> Options {
    Options { backend: Backend::Cpu, memory_limit: Some(1 << 30), ..Options::default() }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Cascade,
    Threshold,
    /// A cascade in which two nodes have listed sets.
    Listed,
}

pub(crate) const KINDS: [Kind; 3] = [Kind::Cascade, Kind::Threshold, Kind::Listed];

/// A graph of [`NODES`] nodes with unequal weights, some of them 0 or 1.
pub(crate) struct Network {
    pub graph: Graph,
    pub diffusion: Diffusion,
    /// For each root, the chance of each reverse-reachable set, as a bit mask.
    pub set_chances: [[f64; 1 << NODES]; NODES],
}

impl Network {
    pub(crate) fn random(seed: u64, kind: Kind) -> Self {
        let mut generator = generator(seed);
        let (mut arcs, mut listed, mut outcomes) = (vec![], vec![], vec![]);
        for node in 0..NODES as u32 {
            let degree = [1, 2, 4, 1, 3, 0][node as usize];
            let sources: Vec<u32> = (1..=degree).map(|step| (node + step) % NODES as u32).collect();
            let mut weights: Vec<f64> =
                sources.iter().map(|_| (generator.random::<f64>().powi(2) * 1.3 - 0.02).clamp(0.0, 1.0)).collect();
            let mask = |pick: usize| {
                (0..sources.len()).filter(|slot| pick >> slot & 1 == 1).map(|slot| 1 << sources[slot]).sum::<usize>()
            };
            let mut sets: Vec<(f64, usize)> = if kind == Kind::Threshold {
                let total = weights.iter().sum::<f64>().max(1.0);
                weights.iter_mut().for_each(|weight| *weight /= total);
                weights.iter().enumerate().map(|(slot, &weight)| (weight, mask(1 << slot))).collect()
            } else if kind == Kind::Listed && degree >= 3 {
                listed.extend([(node, 0.45, sources.clone()), (node, 0.3, sources[1..2].to_vec())]);
                vec![(0.45, mask(usize::MAX)), (0.3, mask(2))]
            } else {
                let chance = |pick: usize| {
                    weights
                        .iter()
                        .enumerate()
                        .map(|(slot, p)| if pick >> slot & 1 == 1 { *p } else { 1.0 - p })
                        .product()
                };
                (1..1 << sources.len()).map(|pick| (chance(pick), mask(pick))).collect()
            };
            sets.push((1.0 - sets.iter().map(|set| set.0).sum::<f64>(), 0));
            outcomes.push(sets);
            arcs.extend(sources.iter().zip(weights).map(|(&source, weight)| (source, node, weight)));
        }
        let graph = Graph::from_weighted_arcs(NODES, arcs).unwrap();
        let mut triggers = Triggers::default();
        listed.iter().for_each(|(node, chance, sources)| triggers.add(&graph, *node, *chance, sources).unwrap());
        let model = if kind == Kind::Threshold { Model::LinearThreshold } else { Model::IndependentCascade };
        let diffusion = Diffusion::with_triggers(&graph, model, Weights::File, &triggers).unwrap();
        let mut set_chances = [[0.0; 1 << NODES]; NODES];
        add_worlds(&outcomes, &mut vec![], 1.0, &mut set_chances);
        Self { graph, diffusion, set_chances }
    }

    /// The chance of each set, when roots are drawn in proportion to `values`.
    pub(crate) fn mixed_chances(&self, values: &[f64]) -> Vec<f64> {
        let total: f64 = values.iter().sum();
        (0..1 << NODES)
            .map(|set| (0..NODES).map(|root| values[root] / total * self.set_chances[root][set]).sum())
            .collect()
    }

    /// The expected total of `values` over the influenced nodes.
    pub(crate) fn revenue(&self, values: &[f64], seed_chances: &[f64]) -> f64 {
        values.iter().sum::<f64>() * mean_chance(&self.mixed_chances(values), seed_chances)
    }
}

/// The mean of 1 − ∏(1 − h) over sets with these weights.
pub(crate) fn mean_chance(set_weights: &[f64], seed_chances: &[f64]) -> f64 {
    let missed = |set: usize| {
        (0..NODES).filter(|node| set >> node & 1 == 1).map(|node| 1.0 - seed_chances[node]).product::<f64>()
    };
    set_weights.iter().enumerate().filter(|set| *set.1 > 0.0).map(|(set, weight)| weight * (1.0 - missed(set))).sum()
}

/// Goes through every choice of one triggering set for each node.
fn add_worlds(
    outcomes: &[Vec<(f64, usize)>],
    world: &mut Vec<usize>,
    chance: f64,
    sets: &mut [[f64; 1 << NODES]; NODES],
) {
    let Some(options) = outcomes.get(world.len()) else {
        for (root, sets) in sets.iter_mut().enumerate() {
            let grow =
                |set: usize| (0..NODES).filter(|node| set >> node & 1 == 1).fold(set, |set, node| set | world[node]);
            sets[(0..NODES).fold(1 << root, |set, _| grow(set))] += chance;
        }
        return;
    };
    for &(share, sources) in options.iter().filter(|option| option.0 > 1e-12) {
        world.push(sources);
        add_worlds(outcomes, world, chance * share, sets);
        world.pop();
    }
}

/// A campaign, with its own account of the seed chances.
pub(crate) struct Offer {
    pub campaign: Campaign,
    pub values: Vec<f64>,
    /// For each action, level and node: the chance that the action does not seed the node.
    misses: Vec<Vec<[f64; NODES]>>,
}

impl Offer {
    pub(crate) fn new(graph: &Graph) -> Self {
        Self { campaign: Campaign::new(graph), values: vec![1.0; NODES], misses: vec![] }
    }

    /// Actions of these many units: decays and curves, with some rates of 0 and of 1, and unequal values.
    pub(crate) fn random(graph: &Graph, seed: u64, units: &[u32]) -> Self {
        let (mut generator, mut offer) = (generator(!seed), Self::new(graph));
        for &units in units {
            let scale = 1.0 / f64::from(units.max(3) / 3);
            let rates =
                std::array::from_fn(|_| scale * (generator.random::<f64>().powi(3) * 1.2 - 0.05).clamp(0.0, 1.0));
            let cost = rates.iter().sum::<f64>() * generator.random_range(0.1..0.9);
            match generator.random_range(0..4) {
                0 => offer.add_curve(
                    cost / f64::from(units),
                    rates,
                    (1..=units).map(|k| (f64::from(k) / f64::from(units)).sqrt()).collect(),
                ),
                shape => offer.add_decay(cost, rates, units, [0.0, 1.0, 0.7f64.powf(scale), 0.95][shape]),
            }
        }
        if seed % 2 == 1 {
            offer.values =
                (0..NODES).map(|node| if node == 1 { 0.0 } else { generator.random_range(0.2..2.2) }).collect();
            offer.campaign.set_values(offer.values.clone()).unwrap();
        }
        offer
    }

    pub(crate) fn add_decay(&mut self, cost: f64, rates: [f64; NODES], units: u32, decay: f64) {
        let miss = |level: u32, rate: f64| (0..level).map(|unit| 1.0 - rate * decay.powi(unit as i32)).product();
        self.add(
            cost,
            rates,
            Response::decay(units, decay).unwrap(),
            (0..=units).map(|level| rates.map(|rate| miss(level, rate))).collect(),
        );
    }

    fn add_curve(&mut self, cost: f64, rates: [f64; NODES], curve: Vec<f64>) {
        let misses = [0.0].iter().chain(&curve).map(|point| rates.map(|rate| 1.0 - rate * point)).collect();
        self.add(cost, rates, Response::curve(curve).unwrap(), misses);
    }

    fn add(&mut self, cost: f64, rates: [f64; NODES], response: Response, misses: Vec<[f64; NODES]>) {
        self.campaign.add_action(self.misses.len().to_string(), cost, &response, (0..).zip(rates)).unwrap();
        self.misses.push(misses);
    }

    pub(crate) fn seed_chances(&self, plan: &[u32]) -> Vec<f64> {
        (0..NODES)
            .map(|node| {
                1.0 - self.misses.iter().zip(plan).map(|(misses, &level)| misses[level as usize][node]).product::<f64>()
            })
            .collect()
    }

    pub(crate) fn cost(&self, plan: &[u32]) -> f64 {
        self.campaign.unit_costs().iter().zip(plan).map(|(cost, &units)| cost * f64::from(units)).sum()
    }

    /// The profit of `plan` on sets with these weights.
    pub(crate) fn profit(&self, set_weights: &[f64], plan: &[u32]) -> f64 {
        self.values.iter().sum::<f64>() * mean_chance(set_weights, &self.seed_chances(plan)) - self.cost(plan)
    }

    /// The best profit within the budget, by enumeration.
    pub(crate) fn optimum(&self, set_weights: &[f64]) -> f64 {
        let budget = self.campaign.budget().unwrap_or(f64::MAX);
        let whole = crate::lattice::Bounds::up_to(self.campaign.max_units());
        whole
            .plans()
            .filter(|plan| self.cost(plan) <= budget)
            .map(|plan| self.profit(set_weights, &plan))
            .fold(f64::MIN, f64::max)
    }
}

/// The share of each set, as a bit mask, in a sample.
pub(crate) fn frequencies(blocks: &[crate::backend::source::Block]) -> Vec<f64> {
    let mut counts = vec![0.0; 1 << NODES];
    blocks
        .iter()
        .flat_map(|block| block.sets())
        .for_each(|set| counts[set.iter().map(|node| 1 << node).sum::<usize>()] += 1.0);
    let total: f64 = counts.iter().sum();
    counts.into_iter().map(|count| count / total).collect()
}
