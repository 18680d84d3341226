//! How well a fit predicts campaigns that it has not seen.

use super::chain::{Chain, Network, Tick};
use super::history::History;
use super::layout::Layout;
use super::outside::Traits;
use super::random::Random;
use super::rows::summed;
use super::schedule::Schedule;
use super::window::{BINS, Candidate, Trials, Window};
use crate::{Graph, Result};
use rand::SeedableRng;

/// One in this many campaigns is left out.
pub(super) const ONE_IN: usize = 5;

/// The EM steps that fit μ to a campaign that was left out.
const EM_STEPS: usize = 30;

/// A weight counts as at most this, so that its hazard is finite.
const HIGHEST_WEIGHT: f32 = 0.9999;

/// The log-likelihood of `unseen` under a fit to `seen`, over that under a fit without arcs, for each adoption that it
/// explains. `None` if there is none. `histories` makes the two.
pub(super) fn gain(
    network: &Network,
    histories: impl Fn() -> [History; 2],
    window: f64,
    schedule: &Schedule,
    mut random: Random,
    tick: Tick,
) -> Result<Option<f64>> {
    let (graph, [seen, unseen]) = (network.graph, histories());
    let explained = unseen.explained().count();
    let posterior = {
        let layout = Layout::new(graph, seen)?;
        Chain::new(network, &layout, Random::from_rng(&mut random)).posterior(window, schedule.held_out, tick)?
    };
    let with_network = {
        let layout = Layout::new(graph, unseen)?;
        let word_of_mouth = WordOfMouth::new(graph, &layout, window, &posterior.weights, &posterior.delays);
        log_likelihood(&layout, traits(&posterior.traits), &word_of_mouth).0
    };
    drop(posterior);

    let (no_arcs, [seen, unseen]) = (Graph::from_arcs(graph.node_count(), [])?, histories());
    let (seen, unseen) = (Layout::new(&no_arcs, seen)?, Layout::new(&no_arcs, unseen)?);
    let alone = Chain::new(network, &seen, random).traits(window, schedule.without_network, tick)?;
    let silence = WordOfMouth { rates: vec![0.0; unseen.history.len()], integral: 0.0 };
    let without = log_likelihood(&unseen, traits(&alone), &silence).0;
    Ok((explained > 0).then(|| (with_network - without) / explained as f64))
}

fn traits([propensities, taste_sources, taste_targets]: &[Vec<f32>; 3]) -> Traits<'_> {
    Traits { propensities, taste_sources, taste_targets }
}

/// The part of the rate that is word of mouth.
pub(super) struct WordOfMouth {
    /// At each adoption.
    rates: Vec<f64>,
    /// Over all nodes and times.
    integral: f64,
}

impl WordOfMouth {
    pub fn new(graph: &Graph, layout: &Layout, window: f64, weights: &[f32], delays: &[f64; BINS]) -> Self {
        let window = Window::new(layout, window);
        let hazard = |arc: usize| -f64::from(-weights[arc].min(HIGHEST_WEIGHT)).ln_1p();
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
}

/// Σ ln(rate at each adoption) − ∫ rate, given each campaign's first adoption, at the best μ. That is the second result.
pub(super) fn log_likelihood(layout: &Layout, traits: Traits, word_of_mouth: &WordOfMouth) -> (f64, Vec<f64>) {
    let adopters = traits.at_adoptions(layout);
    let risk = traits.risk_sets(layout, &adopters);
    let outside = |rates: &[f64], adoption: usize| rates[adoption] * f64::from(adopters[adoption].iter().sum::<f32>());
    let total =
        |rates: &[f64], adoption| (outside(rates, adoption) + word_of_mouth.rates[adoption]).max(f64::MIN_POSITIVE);
    let (mut rates, mut integral) = risk.fit_rates(layout, |_| 1.0);
    for _ in 0..EM_STEPS {
        (rates, integral) = risk.fit_rates(layout, |adoption| outside(&rates, adoption) / total(&rates, adoption));
    }
    let logs: f64 = layout.history.explained().map(|adoption| total(&rates, adoption).ln()).sum();
    (logs - integral - word_of_mouth.integral, rates)
}
