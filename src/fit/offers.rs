//! Offers as causes: a send adds the rate ρ · g(t − its time), where ρ is the node's hazard for that offer and g the
//! offer's histogram of delays.

use super::causes::Credits;
use super::covariate::Covariates;
use super::delays::{self, BINS, Delays};
use super::factor::Factor;
use super::history::History;
use super::random::Random;
use super::rows::{summed, update};
use super::series::chance;

/// The prior's median for ρ, and for that of the [placebo](super::audiences).
const PRIOR_HAZARD: f64 = 0.03;
const PRIOR_PLACEBO: f64 = 0.002;

/// A send that came at most the offers' window before its node adopted.
#[derive(Clone, Copy, Default)]
pub(super) struct Prompt {
    pub offer: u8,
    pub bin: u8,
}

/// The sends of one offer.
#[derive(Default)]
pub(super) struct Exposures {
    /// The node of each.
    nodes: Vec<u32>,
    /// How much of each bin of delays passed while that node could adopt.
    parts: Vec<[f32; BINS]>,
}

/// What a history says of offers.
pub(super) struct Sends {
    window: f64,
    pub by_offer: Vec<Exposures>,
    /// Each with its adoption, in the order of those.
    pub prompts: Vec<(u32, Prompt)>,
}

impl Sends {
    pub fn new(history: &History) -> Self {
        let (window, mut prompts) = (history.offer_window, vec![]);
        let mut by_offer = Vec::from_iter((0..history.stimuli()).map(|_| Exposures::default()));
        for campaign in &history.campaigns {
            // The likelihood takes all up to the first adoption as given.
            let first = campaign.adoptions.start;
            for send in history.sends[campaign.sends.clone()].iter().filter(|send| send.adoption != Some(first as u32))
            {
                let until = send.adoption.map_or(campaign.end, |adoption| history.times[adoption as usize]);
                let [before, whole] =
                    [history.times[first], until].map(|time| delays::passed((time - send.time) / window));
                let exposures = &mut by_offer[usize::from(send.offer)];
                exposures.nodes.push(send.node);
                exposures.parts.push(std::array::from_fn(|bin| (whole[bin] - before[bin]) as f32));
                let bin = delays::bin((until - send.time) / window).filter(|_| until >= send.time);
                prompts.extend(send.adoption.zip(bin.map(|bin| Prompt { offer: send.offer, bin })));
            }
        }
        prompts.sort_by_key(|prompt| prompt.0);
        Self { window, by_offer, prompts }
    }

    /// g in each bin, given the bins' shares.
    pub fn densities(&self, shares: &[f64; BINS]) -> [f64; BINS] {
        delays::densities(self.window, shares)
    }
}

impl Exposures {
    /// The sum over the sends of their nodes' `hazard`, times their part of each bin.
    pub fn bin_sums(&self, hazard: impl Fn(usize) -> f32 + Sync + Send) -> [f64; BINS] {
        delays::bin_sums(&self.parts, |send| hazard(self.nodes[send] as usize))
    }

    /// Each node's number of sends, where one that was cut short counts in part.
    fn trials(&self, shares: &[f64; BINS], trials: &mut [f32]) {
        trials.fill(0.0);
        for (&node, weighed) in self.nodes.iter().zip(delays::weighed(&self.parts, shares)) {
            trials[node as usize] += weighed;
        }
    }
}

/// The sampler's state for one offer.
#[derive(Clone)]
pub(super) struct Offer<'a> {
    number: usize,
    /// ρ.
    pub hazards: Factor<'a>,
    /// g.
    pub delays: Delays,
    trials: Vec<f32>,
}

impl<'a> Offer<'a> {
    /// Those of a history's offers, and then of its placebo.
    pub fn all(history: &History, Covariates { in_degrees, features, .. }: &'a Covariates) -> Vec<Self> {
        let hazards = |number| match number < history.offer_count {
            true => Factor::with_effects(in_degrees, features, PRIOR_HAZARD),
            false => Factor::with_effects(in_degrees, &[], PRIOR_PLACEBO),
        };
        (0..history.stimuli()).map(|number| Self::new(number, hazards(number))).collect()
    }

    fn new(number: usize, hazards: Factor<'a>) -> Self {
        Self { number, trials: vec![0.0; hazards.values.len()], hazards, delays: Delays::new() }
    }

    /// Draws g and ρ given the causes.
    pub fn draw(&mut self, sends: &Sends, credits: &Credits, random: &mut Random) {
        let (sends, credits) = (&sends.by_offer[self.number], &credits.offers[self.number]);
        let exposures = sends.bin_sums(|node| self.hazards.values[node]);
        self.delays.draw(&credits.delays, exposures, random);
        sends.trials(&self.delays.shares, &mut self.trials);
        self.hazards.draw(&credits.nodes, &self.trials, random);
    }

    /// Adds each node's chance of being won by its sends, in the average of so many campaigns.
    pub fn add_wins(&self, campaigns: usize, sums: &mut [f32]) {
        update(sums, |node, sum| *sum += chance(self.hazards.values[node] * self.trials[node] / campaigns as f32));
    }

    /// Adds each node's rate to `sums`, with its effect integrated out. Returns a draw of the mean rate.
    pub fn add_rates(&self, credits: &Credits, sums: &mut [f32]) -> f64 {
        self.hazards.add_chances(&credits.offers[self.number].nodes, &self.trials, sums);
        summed(sums.len(), |node| chance(self.hazards.values[node]).into()) / sums.len() as f64
    }
}
