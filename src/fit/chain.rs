//! The Gibbs sampler.

use super::causes::Credits;
use super::covariate::{Covariate, Covariates};
use super::history::History;
use super::influence::Influence;
use super::layout::Layout;
use super::offers::Offer;
use super::outside::Outside;
use super::posterior::Posterior;
use super::random::Random;
use super::rows::summed;
use super::schedule::{Progress, Sweeps};
use super::window::Window;
use crate::{Graph, Result};
use rand::SeedableRng;
use rayon::prelude::*;
use std::sync::Arc;

/// The shape of the arcs' effects takes a pass over all arcs, so it is drawn once in this many sweeps.
const SWEEPS_A_SHAPE: usize = 2;

/// A graph with the covariates of its nodes.
pub(super) struct Network<'a> {
    pub graph: &'a Graph,
    covariates: Covariates,
}

impl<'a> Network<'a> {
    pub fn new(graph: &'a Graph, features: Vec<Covariate>) -> Self {
        let mut out_degrees = vec![0; graph.node_count()];
        graph.sources().iter().for_each(|&source| out_degrees[source as usize] += 1);
        let in_degrees = Vec::from_iter(graph.offsets().windows(2).map(|pair| pair[1] - pair[0]));
        let [out_degrees, in_degrees] = [out_degrees, in_degrees].map(|degrees| Covariate::of_degrees(&degrees));
        Self { graph, covariates: Covariates { out_degrees, in_degrees, features } }
    }
}

#[derive(Clone)]
pub(super) struct Chain<'a> {
    /// The arcs that the model has.
    graph: &'a Graph,
    layout: Arc<Layout>,
    outside: Outside<'a>,
    influence: Influence<'a>,
    offers: Vec<Offer<'a>>,
    /// The share of all adoptions that outside causes and taste had at the end of the last run.
    outside_share: f64,
    random: Random,
}

impl<'a> Chain<'a> {
    /// `graph` is the network's own, or one without arcs.
    pub fn new(network: &'a Network, graph: &'a Graph, history: History, random: Random) -> Result<Self> {
        let (layout, covariates) = (Arc::new(Layout::new(graph, history)?), &network.covariates);
        Ok(Self {
            graph,
            outside: Outside::new(&layout, covariates),
            influence: Influence::new(&layout, covariates, graph.arc_count() as f64 / graph.node_count() as f64),
            offers: Offer::all(&layout.history, covariates),
            layout,
            outside_share: 1.0,
            random,
        })
    }

    /// Goes on with the same campaigns, whose times are spread anew over their stamps.
    pub fn respread(&mut self, history: impl FnOnce(&mut Random) -> History) -> Result<()> {
        self.layout = Arc::new(Layout::new(self.graph, history(&mut self.random))?);
        self.outside.enter(&self.layout, self.outside_share);
        Ok(())
    }

    fn sweep(&mut self, window: &Window, draws_shape: bool) -> Credits {
        let Self { layout, outside, influence, offers, random, .. } = self;
        let credits = Credits::draw(layout, window, outside, influence, offers, random);
        // Given the causes, the parts are independent.
        let mut other = Random::from_rng(random);
        let offers = Vec::from_iter(offers.iter_mut().map(|offer| (offer, Random::from_rng(random))));
        let draw_influence = || {
            if draws_shape {
                influence.draw_shape(layout, &credits, random);
            }
            influence.draw(layout, window, &credits, random);
        };
        let draw_others = || {
            outside.draw(layout, &credits, &mut other);
            offers.into_par_iter().for_each(|(offer, mut random)| offer.draw(&layout.sends, &credits, &mut random));
        };
        rayon::join(draw_influence, draw_others);
        credits
    }

    /// Shows `keep` each draw that is kept.
    fn run(
        &mut self,
        window: f64,
        sweeps: Sweeps,
        progress: &Progress,
        mut keep: impl FnMut(&mut Self, &Credits),
    ) -> Result<()> {
        let window = Window::new(&self.layout, window);
        self.influence.enter(&window);
        for sweep in 0..sweeps.total() {
            let credits = self.sweep(&window, sweep % SWEEPS_A_SHAPE == 0);
            if sweeps.keeps(sweep) {
                keep(self, &credits);
            }
            if sweep + 1 == sweeps.total() {
                let others = summed(credits.shares.len(), |adoption| credits.shares[adoption].into());
                self.outside_share = 1.0 - others / credits.shares.len() as f64;
            }
            progress.tick()?;
        }
        Ok(())
    }

    /// The share of all adoptions that word of mouth caused, if its delays are at most `window`.
    pub fn share(mut self, window: f64, sweeps: Sweeps, progress: &Progress) -> Result<f64> {
        let mut sum = 0.0;
        self.run(window, sweeps, progress, |_, credits| sum += credits.influence_share)?;
        Ok(sum / sweeps.kept as f64)
    }

    /// The draws of a run.
    pub fn sample(&mut self, window: f64, sweeps: Sweeps, progress: &Progress) -> Result<Posterior> {
        let (mut sums, mut trace) = (Posterior::zero(self.graph, self.layout.history.offer_count), vec![]);
        self.run(
            window,
            sweeps,
            progress,
            |Self { graph, layout, outside, influence, offers, random, .. }, credits| {
                let mut figures = vec![
                    influence.add_weights(graph, layout, credits, &mut sums.weights, random),
                    credits.influence_share,
                ];
                figures
                    .extend(offers.iter().zip(&mut sums.rates).map(|(offer, rates)| offer.add_rates(credits, rates)));
                trace.push(figures);
                let delays =
                    [&influence.delays.shares].into_iter().chain(offers.iter().map(|offer| &offer.delays.shares));
                sums.delays.iter_mut().flatten().zip(delays.flatten()).for_each(|(sum, share)| *sum += share);
                outside.add_baselines(&mut sums.baselines);
                // Whom the placebo wins would have adopted anyway.
                if let Some(placebo) = offers.get(layout.history.offer_count) {
                    placebo.add_wins(layout.history.campaigns.len(), &mut sums.baselines);
                }
                outside.add_traits(&mut sums.traits);
            },
        )?;
        Ok(sums.averaged(trace))
    }
}
