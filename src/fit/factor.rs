//! A factor on a rate for each node: a log-linear regression on its degree and its features, times a Gamma effect of its own.

use super::counts::{Counts, Histogram};
use super::covariate::Covariate;
use super::random::{Gammas, Random, drawn, slice_step};
use super::rows::{CHUNK, by_chunk, listed, update};
use super::series::{chance, ln_1p};
use std::ops::RangeInclusive;

/// The standard deviations of the normal priors on a factor's intercept, and on its slope in the degree.
const INTERCEPT_DEVIATION: f64 = 1.5;
const SLOPE_DEVIATION: f64 = 0.5;

/// That of a feature's coefficients is log-uniform in this range, so a feature that tells nothing is shrunk to nothing.
const FEATURE_DEVIATIONS: RangeInclusive<f64> = 0.01..=1.5;

/// One covariate's part of a regression.
#[derive(Clone)]
struct Term<'a> {
    covariate: &'a Covariate,
    /// One for each of its curves, and then for each of its levels.
    coefficients: Vec<f64>,
    /// Of their prior.
    deviation: f64,
}

/// The height of a regression.
#[derive(Clone, Copy)]
struct Intercept {
    value: f64,
    prior: f64,
}

impl Intercept {
    fn log_prior(self, rise: f64) -> f64 {
        log_normal(self.value + rise - self.prior, INTERCEPT_DEVIATION)
    }
}

fn log_normal(value: f64, deviation: f64) -> f64 {
    -(value / deviation).powi(2) / 2.0
}

impl<'a> Term<'a> {
    fn new(covariate: &'a Covariate) -> Self {
        let coefficients = vec![0.0; covariate.curves.len() + covariate.levels.len()];
        Self { covariate, coefficients, deviation: SLOPE_DEVIATION }
    }

    /// e^(`intercept` + the term) in each class.
    fn factors(&self, intercept: f64) -> Vec<f32> {
        let Covariate { curves, levels, class_count, .. } = self.covariate;
        let (slopes, effects) = self.coefficients.split_at(curves.len());
        let log = |class: usize| {
            let own = if levels.contains(&class) { effects[class - levels.start] } else { 0.0 };
            own + curves.iter().zip(slopes).map(|(curve, slope)| slope * curve[class]).sum::<f64>()
        };
        (0..*class_count).map(|class| (intercept + log(class)).exp() as f32).collect()
    }

    /// The counts by this term's classes. `mean` gives that of each node's count.
    fn pool(&self, counts: &[u32], mean: impl Fn(usize) -> f32 + Sync + Send) -> Counts {
        Counts::of(by_chunk(counts.len(), 8 * CHUNK, |nodes| {
            let mut histogram = Histogram::new(self.covariate.class_count);
            // Apart from the updates below, the means are computed several at a time.
            let means = Vec::from_iter(nodes.clone().map(&mean));
            let (classes, counts) = (&self.covariate.classes[nodes.clone()], &counts[nodes]);
            for ((&class, &count), mean) in classes.iter().zip(counts).zip(means) {
                histogram.add(class.into(), count, mean);
            }
            histogram
        }))
    }

    /// Draws the coefficients. `shifts` is how far each class's log mean has moved since `counts` were pooled.
    fn draw(
        &mut self,
        counts: &Counts,
        shape: Option<f64>,
        intercept: &mut Intercept,
        shifts: &mut [f64],
        random: &mut Random,
    ) {
        let (Covariate { curves, levels, .. }, deviation) = (self.covariate, self.deviation);
        let (slopes, effects) = self.coefficients.split_at_mut(curves.len());
        for (slope, curve) in slopes.iter_mut().zip(curves) {
            // The line turns about the mean covariate of the counts, where its height and its slope are nearly independent.
            let pivot = counts.totals().zip(curve).map(|(count, x)| count * x).sum::<f64>()
                / (1.0 + counts.totals().sum::<f64>());
            let turn = slice_step(0.0, 2.0 * deviation.min(0.5), random, |turn| {
                let likelihood = counts.log_likelihood(shape, |class| shifts[class] + turn * (curve[class] - pivot));
                likelihood + intercept.log_prior(-turn * pivot) + log_normal(*slope + turn, deviation)
            });
            shifts.iter_mut().zip(curve).for_each(|(shift, x)| *shift += turn * (x - pivot));
            intercept.value -= turn * pivot;
            *slope += turn;
        }
        for (effect, class) in effects.iter_mut().zip(levels.clone()) {
            let rise = slice_step(0.0, 2.0 * deviation, random, |rise| {
                counts.class_log_likelihood(class, shape, shifts[class] + rise) + log_normal(*effect + rise, deviation)
            });
            shifts[class] += rise;
            *effect += rise;
        }
    }

    fn draw_deviation(&mut self, random: &mut Random) {
        let log_density = |ln: f64| match FEATURE_DEVIATIONS.contains(&ln.exp()) {
            true => self.coefficients.iter().map(|&coefficient| log_normal(coefficient, ln.exp()) - ln).sum(),
            false => f64::NEG_INFINITY,
        };
        self.deviation = slice_step(self.deviation.ln(), 3.0, random, log_density).exp();
    }
}

#[derive(Clone)]
pub(super) struct Factor<'a> {
    intercept: Intercept,
    degree: Term<'a>,
    features: Vec<Term<'a>>,
    /// The product of the features' terms for each node. Empty if there are none.
    by_features: Vec<f32>,
    /// Each feature takes passes over the nodes, so they are drawn only every other time.
    skips_features: bool,
    /// The shape of the effects. `None` if nodes have none.
    shape: Option<f64>,
    pub values: Vec<f32>,
}

impl<'a> Factor<'a> {
    /// A factor that depends on the degree alone. It starts at its prior's median, `typical`.
    pub fn new(degrees: &'a Covariate, typical: f64) -> Self {
        Self {
            intercept: Intercept { value: typical.ln(), prior: typical.ln() },
            degree: Term::new(degrees),
            features: vec![],
            by_features: vec![],
            skips_features: false,
            shape: None,
            values: vec![typical as f32; degrees.classes.len()],
        }
    }

    /// As [`Self::new`], with features and an effect for each node.
    pub fn with_effects(degrees: &'a Covariate, features: &'a [Covariate], typical: f64) -> Self {
        let by_features = vec![1.0; if features.is_empty() { 0 } else { degrees.classes.len() }];
        let features = features.iter().map(Term::new).collect();
        Self { features, by_features, shape: Some(4.0), ..Self::new(degrees, typical) }
    }

    /// The factor at a typical degree and typical features, without an effect.
    pub fn scale(&self) -> f64 {
        self.intercept.value.exp()
    }

    /// The factor of each node without its effect.
    fn means(&self) -> impl Fn(usize) -> f32 + Sync + Send {
        let (factors, classes) = (self.degree.factors(self.intercept.value), &self.degree.covariate.classes[..]);
        move |node| factors[usize::from(classes[node])] * self.by_features.get(node).unwrap_or(&1.0)
    }

    /// Draws the factor given that each node's count is Poisson, with its factor times its exposure as the mean.
    ///
    /// The regression and the shape are drawn with the effects integrated out, which mixes far better.
    pub fn draw(&mut self, counts: &[u32], exposures: &[f32], random: &mut Random) {
        let pooled = {
            let means = self.means();
            self.degree.pool(counts, |node| means(node) * exposures[node])
        };
        let log_density = |rise| pooled.log_likelihood(self.shape, |_| rise) + self.intercept.log_prior(rise);
        let rise = slice_step(0.0, 2.0, random, log_density);
        self.intercept.value += rise;
        let mut shifts = vec![rise; self.degree.covariate.class_count];
        self.degree.draw(&pooled, self.shape, &mut self.intercept, &mut shifts, random);
        self.shape = self.shape.map(|shape| pooled.draw_shape(shape, |class| shifts[class], random));
        if !self.features.is_empty() && !self.skips_features {
            self.draw_features(counts, exposures, random);
        }
        self.skips_features ^= true;
        self.values = {
            let (means, effects) = (self.means(), self.shape.map(|shape| (shape as f32, Gammas::new(shape, random))));
            drawn(counts.len(), random, |node, random| {
                let mean = means(node);
                let Some((shape, gammas)) = &effects else { return mean };
                mean * gammas.draw(counts[node], random) / (shape + mean * exposures[node])
            })
        };
    }

    fn draw_features(&mut self, counts: &[u32], exposures: &[f32], random: &mut Random) {
        let (by_degree, classes) = (self.degree.factors(0.0), &self.degree.covariate.classes);
        let exposures = listed(counts.len(), |node| by_degree[usize::from(classes[node])] * exposures[node]);
        for term in &mut self.features {
            let (scale, before, by_features) =
                (self.intercept.value.exp() as f32, term.factors(0.0), &self.by_features);
            let pooled = term.pool(counts, |node| scale * by_features[node] * exposures[node]);
            term.draw(&pooled, self.shape, &mut self.intercept, &mut vec![0.0; before.len()], random);
            term.draw_deviation(random);
            let ratios = Vec::from_iter(term.factors(0.0).iter().zip(before).map(|(after, before)| after / before));
            let classes = &term.covariate.classes;
            update(&mut self.by_features, |node, product| *product *= ratios[usize::from(classes[node])]);
        }
    }

    /// Adds each node's 1 − e^(−factor) to `sums`, with its effect integrated out given what it was last drawn from.
    pub fn add_chances(&self, counts: &[u32], exposures: &[f32], sums: &mut [f32]) {
        let (means, shape) = (self.means(), self.shape.expect("the nodes have effects") as f32);
        update(sums, |node, sum| {
            let mean = means(node);
            *sum += chance((shape + counts[node] as f32) * ln_1p(mean / (shape + mean * exposures[node])));
        });
    }
}
