//! The result of a fit, and how far to trust it.

use super::chain::Posterior;
use super::window::EDGES;
use super::{FitOptions, Observed};
use crate::Graph;
use crate::adoptions::Clock;
use serde::Serialize;

/// How often the interval of the mean weight is to hold the truth.
const CONFIDENCE: f64 = 0.95;

/// The posterior takes μ's steps as known, and its own interval held the truth in only 89% of synthetic logs. So it is
/// widened by this factor, on a logarithmic scale.
const WIDENING: f64 = 1.2;

/// The model is not quite the independent cascade, so even a huge log leaves the mean weight off by a percent or two.
/// This is added to each half of the interval in quadrature.
const MODEL_ERROR: f64 = 0.02;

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

/// Arc weights that were learned from a log, and how far to trust them. Times are in the log's units.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// The graph with an IC probability on every arc, for [`Weights::File`](crate::Weights::File).
    #[serde(skip)]
    pub graph: Graph,
    /// Each node's chance of adopting without word of mouth, in an average campaign of the log.
    #[serde(skip)]
    pub baselines: Vec<f64>,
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
    /// Reasons to doubt the fit, each with its cure.
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(crate) clock: Clock,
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
        let Posterior { weights, mean_weights, share, delays, baselines, .. } = posterior;
        let (weights, baselines, window) = (rounded(&weights), rounded(&baselines), options.window);
        let mean_weight = weights.iter().sum::<f64>() / weights.len() as f64;
        let [low, high] = interval(mean_weights);
        let bin = |(edges, share): (&[f64], f64)| DelayBin { low: window * edges[0], high: window * edges[1], share };
        let delays = Vec::from_iter(EDGES.windows(2).zip(delays).map(bin));
        let mean_delay = delays.iter().map(|bin| bin.share * (bin.low + bin.high) / 2.0).sum();
        let lengths = log.campaigns.iter().filter(|rows| rows.len() > 1);
        let lengths = lengths.map(|rows| (rows[rows.len() - 1].time - rows[0].time).max(log.grain));
        let horizon = options.horizon.unwrap_or_else(|| quantile(&mut Vec::from_iter(lengths), 0.5));
        let mut fit = Self {
            graph: graph.with_weights(weights),
            mean_baseline: baselines.iter().sum::<f64>() / baselines.len() as f64,
            baselines,
            campaigns: log.campaigns.len(),
            adoptions: log.campaigns.iter().map(|rows| rows.len()).sum(),
            mean_weight,
            mean_weight_low: low,
            mean_weight_high: high,
            confidence: CONFIDENCE,
            influence_low: low / mean_weight,
            influence_high: high / mean_weight,
            influence_share: share,
            influence_share_half_window: checks.half_window,
            influence_share_double_window: checks.double_window,
            held_out_gain: checks.gain,
            window,
            grain: log.grain,
            delays,
            mean_delay,
            horizon,
            hops: (horizon / mean_delay) as u64,
            warnings: vec![],
            clock: log.clock,
        };
        fit.warnings = fit.doubts(log.left_out);
        fit
    }

    /// Whether the log tells the mean weight from 0.
    pub(crate) fn shows_influence(&self) -> bool {
        self.mean_weight_low >= NO_SIGN * self.mean_weight_high && self.influence_share >= LEAST_SHARE
    }

    fn doubts(&self, left_out: usize) -> Vec<String> {
        let late = format!("{left_out} of the log's adoptions came after `end`, and are left out");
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
            (left_out > 0, &late),
        ];
        doubts.into_iter().filter(|doubt| doubt.0).map(|doubt| doubt.1.into()).collect()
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

/// The interval of the mean weight, from a chain's draws of it.
pub(super) fn interval(mut draws: Vec<f64>) -> [f64; 2] {
    let median = quantile(&mut draws, 0.5);
    let end = |share: f64| {
        let distance = (WIDENING * (quantile(&mut draws, share) / median).ln()).hypot(MODEL_ERROR);
        (median * distance.copysign(share - 0.5).exp()).min(1.0)
    };
    [(1.0 - CONFIDENCE) / 2.0, (1.0 + CONFIDENCE) / 2.0].map(end)
}

/// The value with this `share` of the others below it.
fn quantile(values: &mut [f64], share: f64) -> f64 {
    let rank = ((share * values.len() as f64) as usize).min(values.len() - 1);
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}
