//! How well a fit predicts campaigns that it has not seen.

use super::audiences::Audiences;
use super::chain::{Chain, Network};
use super::delays::BINS;
use super::history::History;
use super::layout::Layout;
use super::outside::Traits;
use super::posterior::Posterior;
use super::random::Random;
use super::rows::summed;
use super::schedule::{Progress, Schedule};
use super::window::{Candidate, Trials, Window};
use crate::{Graph, Result};
use rand::SeedableRng;

/// One in this many campaigns is left out.
pub(super) const ONE_IN: usize = 5;

/// The EM steps that fit μ to a campaign that was left out.
const EM_STEPS: usize = 30;

/// A weight or a rate counts as at most this, so that its hazard is finite.
const HIGHEST_WEIGHT: f32 = 0.9999;

/// The log-likelihood of `unseen` under a fit to `seen`, over that under a fit without arcs, for each adoption that it
/// explains. `None` if there is none. `histories` makes the two.
pub(super) fn gain(
    network: &Network,
    histories: impl Fn() -> [History; 2],
    window: f64,
    schedule: &Schedule,
    mut random: Random,
    progress: &Progress,
) -> Result<Option<f64>> {
    let mut predict = |graph: &Graph, sweeps| -> Result<_> {
        let [seen, unseen] = histories();
        let posterior =
            Chain::new(network, graph, seen, Random::from_rng(&mut random))?.sample(window, sweeps, progress)?;
        let Posterior { traits: [propensities, taste_sources, taste_targets], weights, rates, delays, .. } = &posterior;
        let (audiences, layout) = (&Audiences::new(&unseen), Layout::new(graph, unseen)?);
        let known =
            Known::word_of_mouth(graph, &layout, window, weights, &delays[0]).with_offers(&layout, rates, &delays[1..]);
        let traits = Traits { propensities, taste_sources, taste_targets, audiences };
        Ok((log_likelihood(&layout, traits, &known).0, layout.history.explained().count()))
    };
    let (with_network, explained) = predict(network.graph, schedule.held_out)?;
    let (without, _) = predict(&Graph::from_arcs(network.graph.node_count(), [])?, schedule.without_network)?;
    Ok((explained > 0).then(|| (with_network - without) / explained as f64))
}

fn hazard(chance: f32) -> f32 {
    -(-chance.min(HIGHEST_WEIGHT)).ln_1p()
}

/// The part of the rate that does not depend on μ.
pub(super) struct Known {
    /// At each adoption.
    rates: Vec<f64>,
    /// Over all nodes and times.
    integral: f64,
}

impl Known {
    pub fn word_of_mouth(graph: &Graph, layout: &Layout, window: f64, weights: &[f32], delays: &[f64; BINS]) -> Self {
        let window = Window::new(layout, window);
        let hazard = |arc: usize| f64::from(hazard(weights[arc]));
        let densities = window.densities(delays);
        let rate = |by: &Candidate| hazard(layout.shared[by.shared as usize].arc as usize) * densities[by.bin as usize];
        let mut rates = vec![0.0; layout.history.len()];
        for (contest, &adoption) in layout.contested.iter().enumerate() {
            rates[adoption as usize] = window.candidates.row(contest).iter().map(rate).sum();
        }
        let Trials { plain, shared } = window.trials(delays);
        let as_if_plain = summed(weights.len(), |arc| hazard(arc) * f64::from(plain[graph.sources()[arc] as usize]));
        let excess = summed(shared.len(), |index| {
            let arc = layout.shared[index];
            hazard(arc.arc as usize) * f64::from(plain[arc.source as usize] - shared[index])
        });
        Self { rates, integral: as_if_plain - excess }
    }

    /// `rates` and `delays` are those of each offer. Nothing is known of how a campaign chose its audience.
    pub fn with_offers(mut self, layout: &Layout, rates: &[Vec<f32>], delays: &[[f64; BINS]]) -> Self {
        for &(adoption, prompt) in layout.sends.prompts.iter().filter(|entry| usize::from(entry.1.offer) < rates.len())
        {
            let (offer, node) = (usize::from(prompt.offer), layout.history.nodes[adoption as usize] as usize);
            let density = layout.sends.densities(&delays[offer])[usize::from(prompt.bin)];
            self.rates[adoption as usize] += f64::from(hazard(rates[offer][node])) * density;
        }
        for ((sends, rates), delays) in layout.sends.by_offer.iter().zip(rates).zip(delays) {
            let exposures = sends.bin_sums(|node| hazard(rates[node]));
            self.integral += exposures.iter().zip(delays).map(|(exposure, share)| exposure * share).sum::<f64>();
        }
        self
    }
}

/// Σ ln(rate at each adoption) − ∫ rate, given each campaign's first adoption, at the best μ. That is the second result.
pub(super) fn log_likelihood(layout: &Layout, traits: Traits, known: &Known) -> (f64, Vec<f64>) {
    let adopters = traits.at_adoptions(layout);
    let risk = traits.risk_sets(layout, &adopters);
    let outside = |rates: &[f64], adoption: usize| rates[adoption] * f64::from(adopters[adoption].iter().sum::<f32>());
    let total = |rates: &[f64], adoption| (outside(rates, adoption) + known.rates[adoption]).max(f64::MIN_POSITIVE);
    let (mut rates, mut integral) = risk.fit_rates(layout, |_| 1.0);
    for _ in 0..EM_STEPS {
        (rates, integral) = risk.fit_rates(layout, |adoption| outside(&rates, adoption) / total(&rates, adoption));
    }
    let logs: f64 = layout.history.explained().map(|adoption| total(&rates, adoption).ln()).sum();
    (logs - integral - known.integral, rates)
}
