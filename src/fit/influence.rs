//! Word of mouth: the hazard λ of each arc, and the delays.
//!
//! λ is the source's factor times the target's times a Gamma effect of the arc. A plain arc's effect is never stored:
//! each pass that needs it draws it anew from its conditional law.

use super::causes::Credits;
use super::counts::{Counts, Histogram};
use super::covariate::Covariates;
use super::delays::{Delays, bin_sums};
use super::factor::Factor;
use super::layout::{Layout, Side};
use super::random::{Gammas, Random, drawn};
use super::rows::{CHUNK, by_chunk, listed, update};
use super::series::{chance, ln_1p};
use super::window::{Trials, Window};
use crate::{Graph, simd};
use rand::Rng;
use rayon::prelude::*;

/// The prior's median for how many others an adopter wins.
const PRIOR_OFFSPRING: f64 = 0.1;

#[derive(Clone)]
pub(super) struct Influence<'a> {
    sources: Factor<'a>,
    targets: Factor<'a>,
    /// The shape of the arcs' effects.
    shape: f64,
    pub delays: Delays,
    /// λ of each shared arc.
    pub hazards: Vec<f32>,
    /// The same without the arc's own effect.
    means: Vec<f32>,
    trials: Trials,
}

impl<'a> Influence<'a> {
    pub fn new(layout: &Layout, covariates: &'a Covariates, mean_degree: f64) -> Self {
        let Covariates { out_degrees, in_degrees, features } = covariates;
        let typical = PRIOR_OFFSPRING / mean_degree.max(1.0);
        Self {
            sources: Factor::with_effects(out_degrees, features, typical),
            targets: Factor::with_effects(in_degrees, features, 1.0),
            shape: 4.0,
            delays: Delays::new(),
            hazards: vec![typical as f32; layout.shared.len()],
            means: vec![typical as f32; layout.shared.len()],
            trials: Trials::default(),
        }
    }

    /// Prepares for draws with this window.
    pub fn enter(&mut self, window: &Window) {
        self.trials = window.trials(&self.delays.shares);
    }

    /// Draws the shape of the arcs' effects given the causes, with the effects integrated out.
    pub fn draw_shape(&mut self, layout: &Layout, credits: &Credits, random: &mut Random) {
        let (pressures, targets, means) = (self.pressures(), &self.targets.values, &self.means);
        let plain = layout.inward.plain.fold(
            || Histogram::new(1),
            |histogram, target, source| histogram.add_zero(targets[target] * pressures[source as usize]),
        );
        let shared = by_chunk(means.len(), 8 * CHUNK, |arcs| {
            let mut histogram = Histogram::new(1);
            arcs.for_each(|arc| histogram.add(0, credits.arcs[arc], means[arc] * self.trials.shared[arc]));
            histogram
        });
        self.shape = Counts::of(plain.into_iter().chain(shared)).draw_shape(self.shape, |_| 0.0, random);
    }

    /// Draws every other parameter given the causes.
    pub fn draw(&mut self, layout: &Layout, window: &Window, credits: &Credits, random: &mut Random) {
        let (shape, gammas, means) = (self.shape as f32, Gammas::new(self.shape, random), &self.means);
        let effects = drawn(means.len(), random, |arc, random| {
            gammas.draw(credits.arcs[arc], random) / (shape + means[arc] * self.trials.shared[arc])
        });
        // The sum over each node's plain arcs of the other end's factor times a fresh effect.
        let plain_sums = |side: &Side, own: &[f32], others: &[f32], key: u64| {
            side.plain.sums(|node, other| {
                let factor = others[other as usize];
                factor * gammas.keyed(key, node, other as usize) / (shape + own[node] * factor)
            })
        };
        let with_shared = |sums: Vec<f32>, side: &Side, others: &[f32], trials: &Trials| {
            let exposures = listed(effects.len(), |arc| effects[arc] * trials.shared[arc]);
            side.shared.add_to(sums, |_, link| others[link.neighbour as usize] * exposures[link.shared as usize])
        };

        let outflows = plain_sums(&layout.outward, &self.pressures(), &self.targets.values, random.next_u64());
        let exposures = listed(outflows.len(), |node| self.trials.plain[node] * outflows[node]);
        let exposures = with_shared(exposures, &layout.outward, &self.targets.values, &self.trials);
        self.sources.draw(&credits.sources, &exposures, random);

        let means = self.mean_hazards(layout);
        let plain = bin_sums(&window.plain_exposures, |node| self.sources.values[node] * outflows[node]);
        let shared = bin_sums(&window.shared_exposures, |arc| means[arc] * effects[arc]);
        self.delays.draw(&credits.delays, std::array::from_fn(|bin| plain[bin] + shared[bin]), random);
        self.enter(window);

        let exposures = plain_sums(&layout.inward, &self.targets.values, &self.pressures(), random.next_u64());
        let exposures = with_shared(exposures, &layout.inward, &self.sources.values, &self.trials);
        self.targets.draw(&credits.targets, &exposures, random);
        self.means = self.mean_hazards(layout);
        update(&mut self.hazards, |arc, hazard| *hazard = self.means[arc] * effects[arc]);
    }

    /// Each source's factor times the trials of its plain arcs.
    fn pressures(&self) -> Vec<f32> {
        listed(self.trials.plain.len(), |node| self.sources.values[node] * self.trials.plain[node])
    }

    fn mean_hazards(&self, layout: &Layout) -> Vec<f32> {
        let (sources, targets) = (&self.sources.values[..], &self.targets.values[..]);
        listed(layout.shared.len(), |arc| {
            sources[layout.shared[arc].source as usize] * targets[layout.shared[arc].target as usize]
        })
    }

    /// Adds each arc's IC weight to `sums`, with its effect integrated out. Returns a draw of the mean weight.
    pub fn add_weights(
        &self,
        graph: &Graph,
        layout: &Layout,
        credits: &Credits,
        sums: &mut [f32],
        random: &mut Random,
    ) -> f64 {
        let sources = listed(layout.node_count(), |node| [self.sources.values[node], self.trials.plain[node]]);
        let (shape, gammas, key) = (self.shape as f32, Gammas::new(self.shape, random), random.next_u64());
        let (offsets, arcs) = (graph.offsets(), sums.len());
        let add_chunk = |(chunk, sums): (usize, &mut [f32])| {
            let (first, length) = (chunk * CHUNK, sums.len());
            // An arc's λ is mean ÷ (shape + mean × trials) times a Gamma variate of the shape plus its count.
            let ([mut means, mut trials, mut variates], mut shapes) = ([[0.0; CHUNK]; 3], [shape; CHUNK]);
            let slot_of = |offset: u32| (offset as usize).saturating_sub(first).min(length);
            let targets = offsets.partition_point(|&offset| offset as usize <= first) - 1..;
            for target in targets.take_while(|&target| slot_of(offsets[target]) < length) {
                means[slot_of(offsets[target])..slot_of(offsets[target + 1])].fill(self.targets.values[target]);
            }
            for (slot, &source) in graph.sources()[first..first + length].iter().enumerate() {
                let [factor, plain_trials] = sources[source as usize];
                (means[slot], trials[slot]) = (means[slot] * factor, plain_trials);
            }
            (0..length).for_each(|slot| variates[slot] = gammas.keyed(key, chunk, slot));
            let shared_before = |arc: usize| layout.shared.partition_point(|shared| (shared.arc as usize) < arc);
            for shared in shared_before(first)..shared_before(first + length) {
                let slot = layout.shared[shared].arc as usize - first;
                trials[slot] = self.trials.shared[shared];
                shapes[slot] += credits.arcs[shared] as f32;
                variates[slot] = self.hazards[shared] * (shape / means[slot] + trials[slot]);
            }
            simd::widest(
                #[inline(always)]
                || {
                    for slot in 0..length.min(CHUNK) {
                        let scale = means[slot] / (shape + means[slot] * trials[slot]);
                        sums[slot] += chance(shapes[slot] * ln_1p(scale));
                        variates[slot] = chance(scale * variates[slot]);
                    }
                },
            );
            variates.iter().map(|&weight| f64::from(weight)).sum::<f64>()
        };
        let totals: Vec<f64> = sums.par_chunks_mut(CHUNK).enumerate().map(add_chunk).collect();
        totals.iter().sum::<f64>() / arcs as f64
    }
}
