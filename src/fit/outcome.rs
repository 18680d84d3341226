//! The result of a fit, and how far to trust it.

use super::FitOptions;
use super::delays::{BINS, EDGES};
use super::observed::{Observed, OfferCounts};
use super::posterior::{CONFIDENCE, Figure, Posterior};
use crate::adoptions::Clock;
use crate::{Graph, NodeAttributes};
use serde::Serialize;
use std::sync::Arc;

/// Chains that end with an R̂ above this get a warning.
const DISAGREEMENT: f64 = 1.2;

/// A rate counts as tested if at least this share of the offer's sends had a holdout beside them.
const TESTED_SHARE: f64 = 0.9;

/// Stamps are coarse if they last longer than this share of the window.
const COARSE: f64 = 0.2;

/// The log shows no sign of influence if the interval of the mean weight reaches below this share of its upper end.
/// The prior keeps it from ever reaching 0.
const NO_SIGN: f64 = 0.1;

/// Nor does it if the share of influence is below this, which bursts that fall between μ's steps can bring about.
const LEAST_SHARE: f64 = 0.02;

/// The window is short if the share of influence grows by more than this factor when it is doubled.
const STILL_RISING: f64 = 1.25;

/// Weights are rounded to this many significant digits, which is far below their error.
const DIGITS: i32 = 5;

/// Arc weights, baselines and offers' rates that were learned from a log, and how far to trust them. Times are in the log's units.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// The graph with an IC probability on every arc, for [`Weights::File`](crate::Weights::File).
    #[serde(skip)]
    pub graph: Graph,
    /// Each node's chance of adopting without word of mouth or an offer, in an average campaign of the log.
    #[serde(skip)]
    pub baselines: Vec<f64>,
    /// The offers that the log has sends of, in the order of their names.
    pub offers: Vec<OfferFit>,
    /// The columns of the node table that were used.
    pub features: Vec<String>,
    /// The campaigns that were used.
    pub campaigns: usize,
    /// The adoptions that were used.
    pub adoptions: usize,
    /// The mean of the weights over all arcs.
    pub mean_weight: f64,
    /// The lower end of its interval.
    pub mean_weight_low: f64,
    /// The upper end.
    pub mean_weight_high: f64,
    /// About how often such an interval holds the truth, if the model does.
    pub confidence: f64,
    /// The lower end as a factor on every weight: an influence to sweep.
    pub influence_low: f64,
    /// The upper end as such a factor.
    pub influence_high: f64,
    /// The share of all adoptions that is credited to word of mouth.
    pub influence_share: f64,
    /// The lower end of its interval.
    pub influence_share_low: f64,
    /// The upper end.
    pub influence_share_high: f64,
    /// That share in a fit with half the window.
    pub influence_share_half_window: f64,
    /// That share in a fit with twice the window.
    pub influence_share_double_window: f64,
    /// The log-likelihood for each adoption of campaigns that were left out, over that of a model without the network.
    /// Shared taste adds to it too. `None` with fewer than five campaigns, or if those left out have one adopter each.
    pub held_out_gain: Option<f64>,
    /// The mean of the baselines.
    pub mean_baseline: f64,
    /// The longest delay of word of mouth.
    pub window: f64,
    /// How long one stamp of the log lasts.
    pub grain: f64,
    /// The histogram of the delays.
    pub delays: Vec<DelayBin>,
    /// The mean delay from an adoption to one that it causes.
    pub mean_delay: f64,
    /// The time for which `hops` is counted.
    pub horizon: f64,
    /// How many mean delays fit in the horizon.
    pub hops: u64,
    /// The sampler's independent chains.
    pub chains: usize,
    /// The draws that were averaged, from all of them.
    pub draws: usize,
    /// The largest split R̂ among the mean weight, the share of influence and the mean rates. Chains agree if it is near 1.
    pub r_hat: f64,
    /// Reasons to doubt the fit, each with its cure.
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(crate) clock: Clock,
    #[serde(skip)]
    pub(crate) nodes: Option<Arc<NodeAttributes>>,
}

/// What an offer does, apart from word of mouth and from what its audience would buy anyway.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OfferFit {
    /// As the sends have it.
    pub name: String,
    /// The sends that were used.
    pub sent: usize,
    /// The rows of the holdouts beside them.
    pub held_out: usize,
    /// Whether nine in ten of the sends had a holdout beside them. Only a random one proves the rate causal.
    pub has_holdout: bool,
    /// Each node's chance that one send wins it: an action's `rate`.
    #[serde(skip)]
    pub rates: Vec<f64>,
    /// Their mean over all nodes.
    pub rate: f64,
    /// The lower end of its interval.
    pub rate_low: f64,
    /// The upper end.
    pub rate_high: f64,
    /// The mean delay from a send to the adoption that it causes.
    pub mean_delay: f64,
}

impl OfferFit {
    /// The name of its column in a saved node table.
    pub fn column(&self) -> String {
        format!("rate_{}", self.name)
    }

    fn doubts(&self, counts: OfferCounts) -> impl Iterator<Item = String> {
        let doubts = [
            (
                !self.has_holdout,
                "is not proven causal, since it was sent without a random holdout; those who got it may have bought more \
                 anyway, so hold out a random part of its next audience",
            ),
            (
                !counts.has_others && !self.has_holdout,
                "may lie well outside its interval, since nearly everybody got an offer; so its effect can hardly be told \
                 from that of the campaign itself",
            ),
            (self.rate_low < NO_SIGN * self.rate_high, "may as well be 0; send it to more, with a holdout"),
        ];
        doubts.into_iter().filter(|doubt| doubt.0).map(|doubt| format!("the rate of {:?} {}", self.name, doubt.1))
    }
}

/// A bar in the histogram of the delays of word of mouth.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DelayBin {
    /// Its shortest delay.
    pub low: f64,
    /// Its longest delay.
    pub high: f64,
    /// The share of word of mouth that takes so long.
    pub share: f64,
}

/// What the further fits found.
pub(super) struct Checks {
    pub half_window: f64,
    pub double_window: f64,
    pub gain: Option<f64>,
}

impl Fit {
    pub(super) fn new(
        graph: &Graph,
        log: &Observed,
        options: &FitOptions,
        posterior: Posterior,
        checks: Checks,
    ) -> Self {
        let (weights, baselines, window) = (rounded(&posterior.weights), rounded(&posterior.baselines), options.window);
        let (mean_weight, [low, high]) = (mean(&weights), posterior.interval(Figure::MeanWeight));
        let [influence_share_low, influence_share_high] = posterior.interval(Figure::Share);
        let bin = |(edges, share): (&[f64], f64)| DelayBin { low: window * edges[0], high: window * edges[1], share };
        let delays = Vec::from_iter(EDGES.windows(2).zip(posterior.delays[0]).map(bin));
        let offer = |(number, OfferCounts { sent, tested, held_out, .. }): (usize, _)| {
            let (rates, [rate_low, rate_high]) =
                (rounded(&posterior.rates[number]), posterior.interval(Figure::Rate(number)));
            OfferFit {
                name: log.log.offers[number].clone(),
                sent,
                held_out,
                has_holdout: tested as f64 >= TESTED_SHARE * sent as f64,
                rate: mean(&rates),
                rates,
                rate_low,
                rate_high,
                mean_delay: log.offer_window * mean_delay(&posterior.delays[1 + number]),
            }
        };
        let (horizon, mean_delay) = (log.horizon, window * mean_delay(&posterior.delays[0]));
        let mut fit = Self {
            graph: graph.with_weights(weights),
            mean_baseline: mean(&baselines),
            baselines,
            offers: log.offer_counts.iter().copied().enumerate().map(offer).collect(),
            features: options.features.clone(),
            campaigns: log.campaigns.len(),
            adoptions: log.adoption_count(),
            mean_weight,
            mean_weight_low: low,
            mean_weight_high: high,
            confidence: CONFIDENCE,
            influence_low: low / mean_weight,
            influence_high: high / mean_weight,
            influence_share: posterior.mean(Figure::Share),
            influence_share_low,
            influence_share_high,
            influence_share_half_window: checks.half_window,
            influence_share_double_window: checks.double_window,
            held_out_gain: checks.gain,
            window,
            grain: log.grain,
            delays,
            mean_delay,
            horizon,
            hops: (horizon / mean_delay) as u64,
            chains: posterior.chains(),
            draws: posterior.draws(),
            r_hat: posterior.r_hat(),
            warnings: vec![],
            clock: log.log.clock,
            nodes: options.nodes.clone(),
        };
        fit.warnings = fit.doubts(log, options);
        fit
    }

    /// Whether the log tells the mean weight from 0.
    pub(crate) fn shows_influence(&self) -> bool {
        self.mean_weight_low >= NO_SIGN * self.mean_weight_high && self.influence_share >= LEAST_SHARE
    }

    fn doubts(&self, log: &Observed, options: &FitOptions) -> Vec<String> {
        let (left_out, late_sends, closed) = (log.left_out, log.late_sends(), log.closed_early(self.window));
        let has_periods = log.log.campaigns.iter().any(|campaign| campaign.period != Default::default());
        let when = match (options.end, has_periods) {
            (_, false) => "after `end`",
            (None, true) => "outside their campaign's period",
            (Some(_), true) => "outside their campaign's period or after `end`",
        };
        let late = format!("{left_out} of the log's adoptions came {when}, and are left out");
        let late_sent = format!("{late_sends} of the sends came after their campaign's end, and are left out");
        let stopped = format!(
            "every campaign is taken to run until `end`, but {closed} of them stop short long before, which understates \
             word of mouth if they had closed; in that case, fit them up to their own ends"
        );
        let doubts = [
            (
                self.campaigns == 1,
                "the log has one campaign, which is too little to tell word of mouth from shared taste; the weights may \
                 be off by a factor of 2 or more, so add other products or campaigns",
            ),
            (
                self.grain > COARSE * self.window,
                "the log's stamps are coarse for the window, which hides who came first and understates word of mouth; \
                 export finer times, or give a `window` of five stamps or more",
            ),
            (
                !self.shows_influence(),
                "the log shows no sign of influence: outside causes and shared taste explain it about as well, so the \
                 weights may as well be 0; check the arcs' direction, and plan with `influence = 0` too",
            ),
            (
                self.shows_influence() && self.influence_share_double_window > STILL_RISING * self.influence_share,
                "the share of influence still rises with the window, so word of mouth is slower than that, or slow \
                 trends are taken for it; compare a fit with a longer `window`",
            ),
            (
                self.shows_influence() && self.held_out_gain.is_some_and(|gain| gain <= 0.0),
                "the fit predicts campaigns that it has not seen no better than a model without the network; plan with \
                 `influence = 0` too",
            ),
            (
                self.r_hat > DISAGREEMENT && self.shows_influence(),
                "the sampler's chains still disagree, so the intervals are widened, and another `seed` may give other \
                 figures; trust the intervals and not their middles",
            ),
            (closed > 0, &stopped),
            (left_out > 0, &late),
            (late_sends > 0, &late_sent),
        ];
        let doubts = doubts.into_iter().filter(|doubt| doubt.0).map(|doubt| doubt.1.into());
        doubts
            .chain(self.offers.iter().zip(&log.offer_counts).flat_map(|(offer, &counts)| offer.doubts(counts)))
            .collect()
    }
}

/// Chances as short decimals, so that a saved table holds the very same numbers.
fn rounded(chances: &[f32]) -> Vec<f64> {
    super::rows::listed(chances.len(), |index| {
        let chance = f64::from(chances[index]).min(1.0);
        let scale = 10f64.powi((DIGITS - 1 - chance.max(1e-18).log10().floor() as i32).min(22));
        (chance * scale).round() / scale
    })
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// As a share of the window.
fn mean_delay(shares: &[f64; BINS]) -> f64 {
    EDGES.windows(2).zip(shares).map(|(edges, share)| share * (edges[0] + edges[1]) / 2.0).sum()
}

/// The value with this `share` of the others below it.
pub(super) fn quantile(values: &mut [f64], share: f64) -> f64 {
    let rank = ((share * values.len() as f64) as usize).min(values.len() - 1);
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}
