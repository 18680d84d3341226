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
    /// For each node, its triggering sets with their chances.
    outcomes: Vec<Vec<(f64, usize)>>,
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
        add_worlds(&outcomes, NODES, &mut vec![], 1.0, &mut set_chances);
        Self { graph, diffusion, set_chances, outcomes }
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
    hops: usize,
    world: &mut Vec<usize>,
    chance: f64,
    sets: &mut [[f64; 1 << NODES]; NODES],
) {
    let Some(options) = outcomes.get(world.len()) else {
        for (root, sets) in sets.iter_mut().enumerate() {
            let grow =
                |set: usize| (0..NODES).filter(|node| set >> node & 1 == 1).fold(set, |set, node| set | world[node]);
            sets[(0..hops).fold(1 << root, |set, _| grow(set))] += chance;
        }
        return;
    };
    for &(share, sources) in options.iter().filter(|option| option.0 > 1e-12) {
        world.push(sources);
        add_worlds(outcomes, hops, world, chance * share, sets);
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

/// What a [`Market`] has.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Keys {
    pub baselines: bool,
    pub hops: bool,
    pub already_won: bool,
    pub discounts: bool,
}

impl Keys {
    pub(crate) const NONE: Self = Self { baselines: false, hops: false, already_won: false, discounts: false };
    pub(crate) const ALL: Self = Self { baselines: true, hops: true, already_won: true, discounts: true };
    pub(crate) const EACH: [Self; 4] = [
        Self { baselines: true, ..Self::NONE },
        Self { hops: true, ..Self::NONE },
        Self { already_won: true, ..Self::NONE },
        Self { discounts: true, ..Self::NONE },
    ];
}

/// An offer on a network, with its own account of what a plan adds.
pub(crate) struct Market {
    pub keys: Keys,
    pub diffusion: Diffusion,
    pub offer: Offer,
    /// As a network's. A root that is already won has no set.
    set_chances: [[f64; 1 << NODES]; NODES],
    baselines: [f64; NODES],
    /// For each action and node: what a unit costs if the node is won.
    unit_discounts: Vec<[f64; NODES]>,
}

impl Market {
    /// Some baselines are 0 or 1, and some discounts are above the value. No node gets the discounts of two actions.
    pub(crate) fn random(network: Network, mut offer: Offer, seed: u64, keys: Keys) -> Self {
        let mut generator = generator(seed ^ 0xBA5E);
        let hops = [1, 2, 1, 2, 2, 1, 0][seed as usize % 7];
        let won = if keys.already_won { [0b100, 0b100000, 0b1001, 0b10000][seed as usize % 4] } else { 0 };
        let baselines = std::array::from_fn(|node| match (keys.baselines, seed % 3, node) {
            (false, ..) | (_, 1, 0) => 0.0,
            (_, 0, _) => 0.3,
            (_, 1, 1) => 1.0,
            _ => generator.random_range(0.0..0.5),
        });
        offer.campaign.set_baselines(baselines.to_vec()).unwrap();
        offer.campaign.set_already_won((0..NODES).map(|node| won >> node & 1 == 1).collect()).unwrap();
        let (actions, mut unit_discounts) = (offer.misses.len(), vec![]);
        for (action, misses) in offer.misses.iter().enumerate() {
            let is_given = |node: usize| keys.discounts && node % actions == action;
            let given: [f64; NODES] =
                std::array::from_fn(|node| f64::from(is_given(node)) * generator.random_range(0.05..0.8));
            offer.campaign.set_unit_discounts(action..action + 1, given.to_vec()).unwrap();
            unit_discounts.push(std::array::from_fn(|node| f64::from(misses[1][node] < 1.0) * given[node]));
        }
        // Where every set of a node holds somebody who is already won, they are just left out.
        let given_none = |sets: &Vec<(f64, usize)>| {
            let free = sets.iter().filter(|set| set.1 & won == 0);
            match free.clone().map(|set| set.0).sum::<f64>() {
                ..1e-9 => sets.iter().map(|&(chance, set)| (chance, set & !won)).collect(),
                total => free.map(|&(chance, set)| (chance / total, set)).collect(),
            }
        };
        let (outcomes, mut set_chances) =
            (Vec::from_iter(network.outcomes.iter().map(given_none)), [[0.0; 1 << NODES]; NODES]);
        add_worlds(&outcomes, if keys.hops { hops } else { NODES }, &mut vec![], 1.0, &mut set_chances);
        (0..NODES).filter(|root| won >> root & 1 == 1).for_each(|root| set_chances[root].fill(0.0));
        let diffusion = if keys.hops { network.diffusion.with_hops(hops as u32) } else { network.diffusion };
        Self { keys, diffusion, offer, set_chances, baselines, unit_discounts }
    }

    /// Each node's chance to be won, in whatever way.
    pub(crate) fn chances(&self, plan: &[u32]) -> [f64; NODES] {
        let seeded = self.offer.seed_chances(plan).into_iter().zip(self.baselines);
        let seeded = Vec::from_iter(seeded.map(|(chance, baseline)| 1.0 - (1.0 - chance) * (1.0 - baseline)));
        self.set_chances.map(|sets| mean_chance(&sets, &seeded))
    }

    /// What `plan` adds to those.
    pub(crate) fn added(&self, plan: &[u32]) -> [f64; NODES] {
        let (with, without) = (self.chances(plan), self.chances(&vec![0; plan.len()]));
        std::array::from_fn(|node| with[node] - without[node])
    }

    pub(crate) fn value_of(&self, chances: [f64; NODES]) -> f64 {
        chances.iter().zip(&self.offer.values).map(|(chance, value)| chance * value).sum()
    }

    pub(crate) fn revenue(&self, plan: &[u32]) -> f64 {
        self.value_of(self.added(plan))
    }

    /// The value of the plan's seeds that can be won, and that no marketing would not win.
    pub(crate) fn direct_revenue(&self, plan: &[u32]) -> f64 {
        let (seeded, anyway) = (self.offer.seed_chances(plan), self.chances(&vec![0; plan.len()]));
        self.value_of(std::array::from_fn(|node| {
            seeded[node] * (self.set_chances[node].iter().sum::<f64>() - anyway[node])
        }))
    }

    /// The expected discounts of each action.
    pub(crate) fn discounts(&self, plan: &[u32]) -> Vec<f64> {
        let chances = self.chances(plan);
        let of_unit = |discounts: &[f64; NODES]| {
            discounts.iter().zip(chances).map(|(discount, chance)| discount * chance).sum::<f64>()
        };
        self.unit_discounts.iter().zip(plan).map(|(discounts, &units)| f64::from(units) * of_unit(discounts)).collect()
    }

    pub(crate) fn profit(&self, plan: &[u32], cost_factor: f64) -> f64 {
        self.revenue(plan) - cost_factor * (self.offer.cost(plan) + self.discounts(plan).iter().sum::<f64>())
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
