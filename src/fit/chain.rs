//! The Gibbs sampler, and the averages of its draws.

use super::causes::Credits;
use super::factor::Degrees;
use super::influence::Influence;
use super::layout::Layout;
use super::outside::Outside;
use super::random::Random;
use super::rows::summed;
use super::schedule::Sweeps;
use super::window::{BINS, Window};
use crate::{Graph, Result};
use rand::SeedableRng;

/// The shape of the arcs' effects takes a pass over all arcs, so it is drawn once in this many sweeps.
const SWEEPS_A_SHAPE: usize = 2;

/// Called after each sweep. It reports progress, and fails if the caller has interrupted.
pub(super) type Tick<'a> = &'a (dyn Fn() -> Result<()> + Sync);

/// A graph with the covariates of its nodes.
pub(super) struct Network<'a> {
    pub graph: &'a Graph,
    /// Out-degrees and in-degrees.
    degrees: [Degrees; 2],
}

impl<'a> Network<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let mut out_degrees = vec![0; graph.node_count()];
        graph.sources().iter().for_each(|&source| out_degrees[source as usize] += 1);
        let in_degrees = Vec::from_iter(graph.offsets().windows(2).map(|pair| pair[1] - pair[0]));
        Self { graph, degrees: [Degrees::new(&out_degrees), Degrees::new(&in_degrees)] }
    }
}

#[derive(Clone)]
pub(super) struct Chain<'a> {
    graph: &'a Graph,
    layout: &'a Layout,
    outside: Outside<'a>,
    influence: Influence<'a>,
    random: Random,
}

/// The posterior means of a chain.
pub(super) struct Posterior {
    /// The IC weight of each arc.
    pub weights: Vec<f32>,
    /// Each draw of their mean.
    pub mean_weights: Vec<f64>,
    /// The share of all adoptions that word of mouth caused.
    pub share: f64,
    pub delays: [f64; BINS],
    pub baselines: Vec<f32>,
    /// The fields of [`Traits`](super::outside::Traits), in their order.
    pub traits: [Vec<f32>; 3],
}

impl<'a> Chain<'a> {
    pub fn new(network: &'a Network, layout: &'a Layout, random: Random) -> Self {
        let Network { graph, degrees } = network;
        let influence = Influence::new(layout, degrees, graph.arc_count() as f64 / graph.node_count() as f64);
        Self { graph, layout, outside: Outside::new(layout, degrees), influence, random }
    }

    fn sweep(&mut self, window: &Window, draws_shape: bool) -> Credits {
        let Self { layout, outside, influence, random, .. } = self;
        let credits = Credits::draw(layout, window, outside, influence, random);
        // Given the causes, the two parts are independent.
        let mut other = Random::from_rng(random);
        let draw_influence = || {
            if draws_shape {
                influence.draw_shape(layout, &credits, random);
            }
            influence.draw(layout, window, &credits, random);
        };
        rayon::join(draw_influence, || outside.draw(layout, &credits, &mut other));
        credits
    }

    /// Shows `keep` each draw that is kept, and returns the share of adoptions that word of mouth caused.
    fn run(
        &mut self,
        window: &Window,
        sweeps: Sweeps,
        tick: Tick,
        mut keep: impl FnMut(&mut Self, &Credits),
    ) -> Result<f64> {
        let mut caused = 0.0;
        self.influence.enter(window);
        for sweep in 0..sweeps.total() {
            let credits = self.sweep(window, sweep % SWEEPS_A_SHAPE == 0);
            if sweeps.keeps(sweep) {
                caused += summed(credits.shares.len(), |adoption| credits.shares[adoption].into());
                keep(self, &credits);
            }
            tick()?;
        }
        Ok(caused / (sweeps.kept * self.layout.history.len()) as f64)
    }

    /// The share of all adoptions that word of mouth caused, if its delays are at most `window`.
    pub fn share(mut self, window: f64, sweeps: Sweeps, tick: Tick) -> Result<f64> {
        self.run(&Window::new(self.layout, window), sweeps, tick, |_, _| {})
    }

    /// The means of the [`Traits`](super::outside::Traits) alone.
    pub fn traits(mut self, window: f64, sweeps: Sweeps, tick: Tick) -> Result<[Vec<f32>; 3]> {
        let mut traits = std::array::from_fn(|_| vec![0.0; self.layout.node_count()]);
        self.run(&Window::new(self.layout, window), sweeps, tick, |chain, _| chain.outside.add_traits(&mut traits))?;
        traits.iter_mut().flatten().for_each(|sum| *sum /= sweeps.kept as f32);
        Ok(traits)
    }

    pub fn posterior(&mut self, window: f64, sweeps: Sweeps, tick: Tick) -> Result<Posterior> {
        let (graph, layout, window) = (self.graph, self.layout, Window::new(self.layout, window));
        let by_node = || vec![0.0; layout.node_count()];
        let (mut weights, mut mean_weights) = (vec![0.0; graph.arc_count()], vec![]);
        let (mut delays, mut baselines, mut traits) = ([0.0; BINS], by_node(), std::array::from_fn(|_| by_node()));
        let share = self.run(&window, sweeps, tick, |Self { outside, influence, random, .. }, credits| {
            mean_weights.push(influence.add_weights(graph, layout, credits, &mut weights, random));
            delays.iter_mut().zip(influence.delays).for_each(|(mean, share)| *mean += share / sweeps.kept as f64);
            outside.add_baselines(&mut baselines);
            outside.add_traits(&mut traits);
        })?;
        let sums = traits.iter_mut().chain([&mut weights, &mut baselines]);
        sums.flatten().for_each(|sum| *sum /= sweeps.kept as f32);
        Ok(Posterior { weights, mean_weights, share, delays, baselines, traits })
    }
}
