//! Audiences: those who were chosen for an offer may buy more or less by themselves than their features tell.
//!
//! So an audience with a holdout has a factor a of its own on the outside rate μ(t) · s of its members, from the time at
//! which each was chosen. The holdout sets a, and the offer is credited only with what the others buy beyond that.
//!
//! Being chosen may also mark a passing urge, as an abandoned cart does. So all members count as sent a *placebo*: one
//! more [offer](super::offers), whose wins count towards the baselines.

use super::causes::Credits;
use super::counts::{Counts, Histogram};
use super::history::{History, Member};
use super::random::{Random, gamma, slice_step};

/// The standard deviation of the normal prior on the logarithm of the factors' mean.
const LEVEL_DEVIATION: f64 = 1.0;

/// The sampler's state. The factors are a common level times Gamma effects, so that small holdouts lend each other strength.
#[derive(Clone)]
pub(super) struct Audiences {
    /// The logarithm of that level.
    pub level: f64,
    pub shape: f64,
    pub factors: Vec<f32>,
}

impl Audiences {
    pub fn new(history: &History) -> Self {
        Self { level: 0.0, shape: 4.0, factors: vec![1.0; history.audience_count] }
    }

    /// Each member, with its a − 1.
    pub fn excesses<'a>(&'a self, history: &'a History) -> impl Iterator<Item = (&'a Member, f32)> {
        history.members.iter().map(|member| (member, self.factors[member.audience as usize] - 1.0))
    }

    /// Draws the factors given the causes. `exposure` gives ∫ μ · s for a member, until it adopts.
    pub fn draw(
        &mut self,
        history: &History,
        credits: &Credits,
        exposure: impl Fn(&Member) -> f32,
        random: &mut Random,
    ) {
        if self.factors.is_empty() {
            return;
        }
        let mut sums = vec![(0, 0.0); self.factors.len()];
        for member in &history.members {
            let (count, mean) = &mut sums[member.audience as usize];
            *count += u32::from(member.adoption.is_some_and(|adoption| credits.is_own[adoption as usize]));
            *mean += f64::from(exposure(member));
        }
        // A class each, since the histogram would pool large means that differ.
        let mut histogram = Histogram::new(sums.len());
        sums.iter().enumerate().for_each(|(class, &(count, mean))| histogram.add(class, count, mean as f32));
        let counts = Counts::of([histogram]);
        let log_density =
            |level: f64| counts.log_likelihood(Some(self.shape), |_| level) - (level / LEVEL_DEVIATION).powi(2) / 2.0;
        self.level = slice_step(self.level, 1.0, random, log_density);
        self.shape = counts.draw_shape(self.shape, |_| self.level, random);
        for (factor, (count, exposure)) in self.factors.iter_mut().zip(sums) {
            let rate = self.shape * (-self.level).exp() + exposure;
            *factor = (gamma(self.shape + f64::from(count), random) / rate).max(1e-4) as f32;
        }
    }
}
