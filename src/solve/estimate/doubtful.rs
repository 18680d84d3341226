//! Simulations in which the weights and the rates are in doubt: their factors are drawn from a campaign's ranges.
//!
//! Each run draws its factors on the rates. A factor on the weights takes new tables, so on a large graph a few runs share
//! one. Those factors follow the golden-ratio sequence from a random start, so that even a few cover their range evenly.

use crate::campaign::{FactorRange, Response};
use crate::diffusion::forward::{Seeding, listeners};
use crate::diffusion::keyed::{Key, RESERVED};
use crate::diffusion::scalable::Scalable;
use crate::{Campaign, Diffusion, Result};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use std::f64::consts::SQRT_2;
use std::ops::{Range, RangeInclusive};

/// Some runs get as many factors on the weights as make tables of this size together, within these bounds.
const TABLES_SIZE: u64 = 10_000_000;
const FACTORS: RangeInclusive<u64> = 55..=2000;

const GOLDEN: f64 = 0.618_033_988_749_895;

pub(crate) struct Doubtful {
    /// With the latest factor on its weights.
    pub model: Diffusion,
    pub listeners: Vec<u32>,
    /// The plan's seeds at the factors 1, and after them the baselines' if there are any.
    pub seedings: Vec<Seeding>,
    pub rates: DoubtfulRates,
    weights: Option<(FactorRange, Scalable)>,
    /// The share of the distribution that lies below the latest factor.
    quantile: f64,
}

impl Doubtful {
    pub(super) fn new(
        model: &Diffusion,
        campaign: &Campaign,
        plan: &[u32],
        seedings: Vec<Seeding>,
        key: Key,
    ) -> Result<Self> {
        let weights = campaign.doubt().influence.map(|range| Scalable::new(model).map(|model| (range, model)));
        Ok(Self {
            model: model.clone(),
            listeners: listeners(model),
            seedings,
            rates: DoubtfulRates::new(campaign, plan)?,
            weights: weights.transpose()?,
            quantile: generator(key).random(),
        })
    }

    /// Cuts some runs into those that share a factor on the weights.
    pub(super) fn batches(&self, runs: Range<u64>) -> Vec<Range<u64>> {
        let (size, count) = ((self.model.node_count() + self.model.origin.arcs) as u64, runs.end - runs.start);
        let factors = self
            .weights
            .as_ref()
            .map_or(1, |_| (TABLES_SIZE / size).clamp(*FACTORS.start(), *FACTORS.end()).min(count));
        (0..factors)
            .map(|batch| runs.start + batch * count / factors..runs.start + (batch + 1) * count / factors)
            .collect()
    }

    /// Takes the next factor on the weights.
    pub(super) fn advance(&mut self) {
        let Some((range, weights)) = &self.weights else { return };
        self.quantile = (self.quantile + GOLDEN).fract();
        self.model = weights.times(range.at(normal_score(self.quantile)));
        self.listeners = listeners(&self.model);
    }
}

/// The score that this share of a standard normal distribution lies below, by bisection.
fn normal_score(share: f64) -> f64 {
    let nearer = |score: f64, halving| score + 0.5f64.powi(halving).copysign(share - libm::erfc(-score / SQRT_2) / 2.0);
    (-2..30).fold(0.0, nearer)
}

/// Random numbers that are independent of the world of this key.
fn generator(key: Key) -> Xoshiro256PlusPlus {
    let [high, low] = key.draw(RESERVED, RESERVED - 1);
    Xoshiro256PlusPlus::seed_from_u64(u64::from(high) << 32 | u64::from(low))
}

/// The part of a plan whose rates are in doubt.
pub(crate) struct DoubtfulRates {
    /// The nodes that it reaches.
    targets: Vec<Target>,
    /// The actions that share a factor, for each range.
    families: Vec<(FactorRange, Vec<Dose>)>,
}

struct Target {
    node: u32,
    /// From the rest of the plan.
    hazard: f64,
    baseline: f64,
}

/// Actions that have the same response and units.
struct Dose {
    response: Response,
    units: u32,
    /// The place among the targets that each rate is for.
    places: Vec<u32>,
    rates: Vec<f64>,
}

impl DoubtfulRates {
    fn new(campaign: &Campaign, plan: &[u32]) -> Result<Self> {
        let (ranges, mut rest) = (&campaign.doubt().rates, plan.to_vec());
        ranges.iter().for_each(|(actions, _)| rest[actions.clone()].fill(0));
        let (hazards, mut places, mut targets) = (campaign.hazards(&rest)?, vec![None; campaign.node_count()], vec![]);
        let mut place = |node: u32| {
            *places[node as usize].get_or_insert_with(|| {
                let baseline = campaign.baselines().map_or(0.0, |baselines| baselines.of(node as usize));
                targets.push(Target { node, hazard: hazards[node as usize], baseline });
                targets.len() as u32 - 1
            })
        };
        let family = |(actions, range): &(Range<usize>, FactorRange)| {
            let mut doses: Vec<Dose> = vec![];
            for action in actions.clone().filter(|&action| plan[action] > 0) {
                let (reach, units) = (campaign.reach(action), plan[action]);
                let known = doses.iter().position(|dose| dose.units == units && dose.response == *reach.response);
                let dose = known.unwrap_or_else(|| {
                    doses.push(Dose { response: reach.response.clone(), units, places: vec![], rates: vec![] });
                    doses.len() - 1
                });
                for (&node, &rate) in
                    reach.nodes.iter().zip(reach.rates).filter(|pair| !campaign.is_won(*pair.0 as usize))
                {
                    doses[dose].places.push(place(node));
                    doses[dose].rates.push(rate);
                }
            }
            (*range, doses)
        };
        let families = ranges.iter().map(family).collect();
        Ok(Self { targets, families })
    }

    /// Sets the seed chances of its nodes for the run of this key.
    pub(super) fn draw(&self, key: Key, seeding: &mut Seeding) {
        let (mut random, mut hazards) =
            (generator(key), Vec::from_iter(self.targets.iter().map(|target| target.hazard)));
        for (range, doses) in &self.families {
            let factor = range.at(random.sample(StandardNormal));
            for dose in doses {
                let rates = Vec::from_iter(dose.rates.iter().map(|rate| (factor * rate).min(1.0)));
                let mut added = vec![0.0; rates.len()];
                dose.response.hazard(0, dose.units).fill(&rates, &mut added);
                dose.places.iter().zip(added).for_each(|(&place, hazard)| hazards[place as usize] += hazard);
            }
        }
        for (Target { node, baseline, .. }, hazard) in self.targets.iter().zip(hazards) {
            seeding.set(*node, baseline - (-hazard).exp_m1() * (1.0 - baseline));
        }
    }
}
