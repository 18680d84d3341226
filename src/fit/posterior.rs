//! The averages of the sampler's draws, whether its chains agree, and the intervals that follow.

use super::chain::{Chain, Network};
use super::delays::BINS;
use super::observed::Observed;
use super::outcome::quantile;
use super::random::Random;
use super::rows::update;
use super::schedule::{Progress, Schedule};
use crate::{Graph, Result};
use rand::SeedableRng;
use rayon::prelude::*;

/// How often an interval is to hold the truth, and the normal quantile for that.
pub(super) const CONFIDENCE: f64 = 0.95;
const QUANTILE: f64 = 1.96;

/// The posterior takes μ's steps as known, and its own interval held the truth in only 89% of synthetic logs. So it is
/// widened by this factor, on a logarithmic scale.
const WIDENING: f64 = 1.2;

/// The model is not quite the independent cascade, and a few bars only roughly follow the delays. So even a huge log leaves
/// a figure off by some percent. This is added to each half of an interval in quadrature.
const MODEL_ERROR: f64 = 0.04;

/// The same below and above a figure of word of mouth. Shared taste that the model misses only ever adds to it: large
/// synthetic logs gave weights from 2% too low to 5% too high.
const INFLUENCE_ERRORS: [f64; 2] = [0.06, 0.03];

/// A figure whose every draw is kept.
#[derive(Clone, Copy)]
pub(super) enum Figure {
    MeanWeight,
    /// The share of all adoptions that word of mouth caused.
    Share,
    /// The mean rate of an offer.
    Rate(usize),
}

/// Posterior means.
pub(super) struct Posterior {
    /// The IC weight of each arc.
    pub weights: Vec<f32>,
    pub baselines: Vec<f32>,
    /// For each offer, that of each node.
    pub rates: Vec<Vec<f32>>,
    /// Those of word of mouth, and then of each offer.
    pub delays: Vec<[f64; BINS]>,
    /// The fields of [`Traits`](super::outside::Traits), in their order.
    pub traits: [Vec<f32>; 3],
    /// For each chain and each of its draws, the [`Figure`]s in their order.
    traces: Vec<Vec<Vec<f64>>>,
}

impl Posterior {
    /// Runs the chains of a schedule until they agree, or for its most rounds. Also returns them as they end.
    ///
    /// Each round of a chain has its own spread of the times over their stamps.
    pub fn of<'a>(
        network: &'a Network,
        observed: &Observed,
        window: f64,
        schedule: &Schedule,
        mut random: Random,
        progress: &Progress,
    ) -> Result<(Self, Vec<Chain<'a>>)> {
        let history = |random: &mut Random| observed.history(|_| true, random);
        let start = |mut random| {
            let mut chain = Chain::new(network, network.graph, history(&mut random), random)?;
            Ok((chain.sample(window, schedule.first_round, progress)?, chain))
        };
        let randoms = Vec::from_iter((0..schedule.chains).map(|_| Random::from_rng(&mut random)));
        let (parts, mut chains): (Vec<_>, Vec<_>) =
            randoms.into_par_iter().map(start).collect::<Result<Vec<_>>>()?.into_iter().unzip();
        let mut all = parts.into_iter().reduce(|all, part| all.joined(part, None)).expect("there is a chain");
        for _ in 1..schedule.most_rounds {
            if all.r_hat() <= schedule.agreement {
                break;
            }
            progress.extend(schedule.chains * schedule.later_round.total());
            let go_on = |chain: &mut Chain| {
                chain.respread(history)?;
                chain.sample(window, schedule.later_round, progress)
            };
            let parts = chains.par_iter_mut().map(go_on).collect::<Result<Vec<_>>>()?;
            all = parts.into_iter().enumerate().fold(all, |all, (chain, part)| all.joined(part, Some(chain)));
        }
        Ok((all, chains))
    }

    /// Sums of no draws.
    pub fn zero(graph: &Graph, offers: usize) -> Self {
        let by_node = || vec![0.0; graph.node_count()];
        Self {
            weights: vec![0.0; graph.arc_count()],
            baselines: by_node(),
            rates: (0..offers).map(|_| by_node()).collect(),
            delays: vec![[0.0; BINS]; 1 + offers],
            traits: std::array::from_fn(|_| by_node()),
            traces: vec![],
        }
    }

    /// Turns sums over the draws of `trace` into means.
    pub fn averaged(mut self, trace: Vec<Vec<f64>>) -> Self {
        self.lists().flatten().for_each(|sum| *sum /= trace.len() as f32);
        self.delays.iter_mut().flatten().for_each(|sum| *sum /= trace.len() as f64);
        Self { traces: vec![trace], ..self }
    }

    fn lists(&mut self) -> impl Iterator<Item = &mut Vec<f32>> {
        [&mut self.weights, &mut self.baselines].into_iter().chain(&mut self.rates).chain(&mut self.traits)
    }

    /// With the draws of one more run, which continues a `chain` or is a new one.
    fn joined(mut self, mut run: Self, chain: Option<usize>) -> Self {
        let part = run.draws() as f64 / (self.draws() + run.draws()) as f64;
        for (means, others) in self.lists().zip(run.lists()) {
            update(means, |index, mean| *mean += part as f32 * (others[index] - *mean));
        }
        let delays = self.delays.iter_mut().flatten().zip(run.delays.iter().flatten());
        delays.for_each(|(mean, other)| *mean += part * (other - *mean));
        match chain {
            Some(chain) => self.traces[chain].extend(run.traces.concat()),
            None => self.traces.extend(run.traces),
        }
        self
    }

    pub fn draws(&self) -> usize {
        self.traces.iter().map(Vec::len).sum()
    }

    pub fn chains(&self) -> usize {
        self.traces.len()
    }

    fn values<'a>(draws: impl IntoIterator<Item = &'a Vec<f64>>, figure: Figure) -> Vec<f64> {
        let place = match figure {
            Figure::MeanWeight => 0,
            Figure::Share => 1,
            Figure::Rate(offer) => 2 + offer,
        };
        draws.into_iter().map(|figures| figures[place]).collect()
    }

    pub fn mean(&self, figure: Figure) -> f64 {
        moments(&Self::values(self.traces.iter().flatten(), figure))[0]
    }

    /// The variance between the means of the chains' halves, and that within a half, as shares of the squared mean.
    fn variances(&self, figure: Figure) -> [f64; 2] {
        let halves = self.traces.iter().flat_map(|trace| trace.chunks(trace.len().div_ceil(2)));
        let (means, variances): (Vec<_>, Vec<_>) =
            halves.map(|half| moments(&Self::values(half, figure)).into()).unzip();
        let [mean, between] = moments(&means);
        [between, moments(&variances)[0]].map(|variance| variance / (mean * mean).max(f64::MIN_POSITIVE))
    }

    /// The largest split R̂ of Gelman and Rubin among the figures. A difference within the model's own error counts for little.
    pub fn r_hat(&self) -> f64 {
        let figures = [Figure::MeanWeight, Figure::Share].into_iter().chain((0..self.rates.len()).map(Figure::Rate));
        let r_hat = |[between, within]: [f64; 2]| (1.0 + between / (within + (MODEL_ERROR / QUANTILE).powi(2))).sqrt();
        figures.map(|figure| r_hat(self.variances(figure))).fold(1.0, f64::max)
    }

    /// The central draws of all chains, widened by the allowances and by the error of so few chains.
    pub fn interval(&self, figure: Figure) -> [f64; 2] {
        let mut draws = Self::values(self.traces.iter().flatten(), figure);
        let median = quantile(&mut draws, 0.5).max(f64::MIN_POSITIVE);
        let sampling_error = QUANTILE * (self.variances(figure)[0] / self.chains() as f64).sqrt();
        let [below, above] = if let Figure::Rate(_) = figure { [MODEL_ERROR; 2] } else { INFLUENCE_ERRORS };
        let end = |(share, model_error): (f64, f64)| {
            let distance =
                (WIDENING * (quantile(&mut draws, share) / median).ln()).hypot(model_error).hypot(sampling_error);
            (median * distance.copysign(share - 0.5).exp()).min(1.0)
        };
        [((1.0 - CONFIDENCE) / 2.0, below), ((1.0 + CONFIDENCE) / 2.0, above)].map(end)
    }
}

/// The mean and the sample variance.
fn moments(values: &[f64]) -> [f64; 2] {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    [mean, values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (values.len() - 1).max(1) as f64]
}
