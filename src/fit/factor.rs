//! A factor on a rate for each node: a power of its degree, times a Gamma effect of its own.

use super::counts::{Counts, Histogram};
use super::random::{Gammas, Random, drawn, slice_step};
use super::rows::{CHUNK, by_chunk};

/// The standard deviations of the normal priors on a factor's intercept and slope.
const INTERCEPT_DEVIATION: f64 = 1.5;
const SLOPE_DEVIATION: f64 = 0.5;

/// The covariate of a regression on degrees. Degrees from 8 on are pooled, in four classes for each power of 2.
pub(super) struct Degrees {
    classes: Vec<u8>,
    /// The logarithm of each class's mean degree, less that of a typical arc's end.
    logs: Vec<f64>,
}

impl Degrees {
    pub fn new(degrees: &[u32]) -> Self {
        let size = |degree: u32| (degree as f32).max(0.5);
        let quarter_octave = |degree| size(degree).to_bits() >> (f32::MANTISSA_DIGITS - 3);
        let classes = Vec::from_iter(degrees.iter().map(|&degree| (quarter_octave(degree) - quarter_octave(0)) as u8));
        let mut sums = vec![(0.0, 0.0); classes.iter().max().map_or(0, |&last| usize::from(last) + 1)];
        for (&class, &degree) in classes.iter().zip(degrees) {
            let (nodes, arcs) = &mut sums[usize::from(class)];
            (*nodes, *arcs) = (*nodes + 1.0, *arcs + f64::from(size(degree)));
        }
        let log = |&(nodes, arcs): &(f64, f64)| if nodes > 0.0 { (arcs / nodes).ln() } else { 0.0 };
        let centre = sums.iter().map(|sum| sum.1 * log(sum)).sum::<f64>() / sums.iter().map(|sum| sum.1).sum::<f64>();
        Self { classes, logs: sums.iter().map(|sum| log(sum) - centre).collect() }
    }
}

#[derive(Clone)]
pub(super) struct Factor<'a> {
    degrees: &'a Degrees,
    prior_intercept: f64,
    intercept: f64,
    slope: f64,
    /// The shape of the effects. `None` if nodes have none.
    shape: Option<f64>,
    pub values: Vec<f32>,
}

impl<'a> Factor<'a> {
    /// A factor that depends on the degree alone. It starts at its prior's median, `typical`.
    pub fn new(degrees: &'a Degrees, typical: f64) -> Self {
        let (intercept, values) = (typical.ln(), vec![typical as f32; degrees.classes.len()]);
        Self { degrees, prior_intercept: intercept, intercept, slope: 0.0, shape: None, values }
    }

    /// As [`Self::new`], with an effect for each node.
    pub fn with_effects(degrees: &'a Degrees, typical: f64) -> Self {
        Self { shape: Some(4.0), ..Self::new(degrees, typical) }
    }

    /// The factor at a typical degree, without an effect.
    pub fn scale(&self) -> f64 {
        self.intercept.exp()
    }

    /// Draws the factor given that each node's count is Poisson, with its factor times its exposure as the mean.
    ///
    /// The regression and the shape are drawn with the effects integrated out, which mixes far better.
    pub fn draw(&mut self, counts: &[u32], exposures: &[f32], random: &mut Random) {
        let (classes, means) = (&self.degrees.classes, self.class_means());
        let pooled = Counts::of(by_chunk(counts.len(), 8 * CHUNK, |nodes| {
            let mut histogram = Histogram::new(means.len());
            for node in nodes {
                let class = usize::from(classes[node]);
                histogram.add(class, counts[node], means[class] * exposures[node]);
            }
            histogram
        }));
        self.draw_regression(&pooled, random);
        let means = self.class_means();
        let effects = self.shape.map(|shape| (shape as f32, Gammas::new(shape, random)));
        self.values = drawn(counts.len(), random, |node, random| {
            let mean = means[usize::from(classes[node])];
            let Some((shape, gammas)) = &effects else { return mean };
            mean * gammas.draw(counts[node], random) / (shape + mean * exposures[node])
        });
    }

    fn class_means(&self) -> Vec<f32> {
        self.degrees.logs.iter().map(|log| (self.intercept + self.slope * log).exp() as f32).collect()
    }

    fn draw_regression(&mut self, counts: &Counts, random: &mut Random) {
        let logs = &self.degrees.logs;
        // The line turns about the mean covariate of the counts, where its height and its slope are nearly independent.
        let pivot = counts.totals().zip(logs).map(|(count, log)| count * log).sum::<f64>()
            / (1.0 + counts.totals().sum::<f64>());
        let shift = |rise: f64, turn: f64| move |class: usize| rise + turn * (logs[class] - pivot);
        let log_density = |rise: f64, turn: f64| {
            let intercept = (self.intercept + rise - turn * pivot - self.prior_intercept) / INTERCEPT_DEVIATION;
            let slope = (self.slope + turn) / SLOPE_DEVIATION;
            counts.log_likelihood(self.shape, shift(rise, turn)) - (intercept * intercept + slope * slope) / 2.0
        };
        let rise = slice_step(0.0, 2.0, random, |rise| log_density(rise, 0.0));
        let turn = slice_step(0.0, 1.0, random, |turn| log_density(rise, turn));
        self.shape = self.shape.map(|shape| counts.draw_shape(shape, shift(rise, turn), random));
        self.intercept += rise - turn * pivot;
        self.slope += turn;
    }
}
