//! Arc weights, baselines and offers' rates from a log of adoptions. `docs/fit.md` has the model.
//!
//! A Gibbs sampler (`chain`) draws the cause of each adoption (`causes`), and then the parameters of word of mouth
//! (`influence`), of `offers`, and of outside causes and shared taste (`outside`). All are made of regressions on degrees
//! and features (`factor`). A sweep costs O(nodes × features × offers + arcs + adoptions + sends + pairs of neighbours that
//! adopted in one campaign).

mod audiences;
mod causes;
mod chain;
mod counts;
mod covariate;
mod delays;
mod factor;
mod held_out;
mod history;
mod influence;
mod layout;
mod observed;
mod offers;
mod options;
mod outcome;
mod outside;
mod posterior;
mod random;
mod rows;
mod schedule;
mod series;
mod sparse;
#[cfg(test)]
mod tests;
mod window;

pub use options::FitOptions;
pub use outcome::{DelayBin, Fit, OfferFit};

use crate::{AdoptionLog, Event, Graph, Result, memory};
use chain::{Chain, Network};
use observed::Observed;
use outcome::Checks;
use posterior::Posterior;
use rand::SeedableRng;
use random::Random;
use rayon::prelude::*;
use schedule::{Progress, Schedule};

/// The memory that a chain takes for each node, arc, adoption and send, with its checks beside it.
const BYTES: [usize; 4] = [400, 32, 160, 160];

/// The same for each node's rate of one offer.
const RATE_BYTES: usize = 64;

/// Learns the IC weight of every arc of `graph` from past campaigns, with each node's baseline and its rate for each offer
/// that the log has sends of. It runs on the threads of the current rayon pool.
///
/// It tells word of mouth from outside causes and from taste that neighbours share, but a log cannot prove a cause:
/// advertising that was aimed at groups of friends looks like word of mouth. Any weights that `graph` has are ignored.
///
/// ```
/// use profitmax::{Diffusion, FitOptions, Model, ReadOptions, Weights};
///
/// let (graph, _) = profitmax::read_graph("assets/network.txt".as_ref(), &ReadOptions::default())?;
/// let (log, _) = profitmax::read_log("assets/orders.csv".as_ref(), &graph, &Default::default())?;
/// let fit = profitmax::fit(&graph, &log, &FitOptions::new(log.parse_duration("14d")?))?;
/// assert!(fit.mean_weight_low < fit.mean_weight && fit.warnings.is_empty());
///
/// let diffusion = Diffusion::new(&fit.graph, Model::IndependentCascade, Weights::File)?;
/// # Ok::<(), profitmax::Error>(())
/// ```
pub fn fit(graph: &Graph, log: &AdoptionLog, options: &FitOptions) -> Result<Fit> {
    options.check()?;
    let observed = Observed::new(graph, log, options)?;
    let network = Network::new(graph, options.covariates(graph.node_count())?);
    let sends = observed.campaigns.iter().map(|course| course.sends.len()).sum();
    let sizes = [graph.node_count(), graph.arc_count(), log.adoption_count(), sends];
    let (schedule, holds_out) = (Schedule::new(sizes.iter().sum()), observed.campaigns.len() >= held_out::ONE_IN);
    let bytes = sizes.iter().zip(BYTES).map(|(size, bytes)| size * bytes).sum::<usize>();
    let bytes = schedule.chains * (bytes + RATE_BYTES * log.offers.len() * graph.node_count());
    memory::require(bytes as u64, || "the fit".into())?;

    let (progress, window) = (Progress::new(options, schedule.total(holds_out)), options.window);
    let mut random = Random::seed_from_u64(options.seed);
    let [spreading, sampling, checking] = std::array::from_fn(|_| Random::from_rng(&mut random));
    let fit_all = || -> Result<_> {
        let (posterior, chains) = Posterior::of(&network, &observed, window, &schedule, sampling, &progress)?;
        let share = |factor: f64| -> Result<f64> {
            let share = |chain: &Chain| chain.clone().share(factor * window, schedule.other_window, &progress);
            Ok(chains.par_iter().map(share).collect::<Result<Vec<_>>>()?.iter().sum::<f64>() / chains.len() as f64)
        };
        let (half, double) = rayon::join(|| share(0.5), || share(2.0));
        Ok((posterior, half?, double?))
    };
    let fit_most = || {
        let is_left_out = |campaign| campaign % held_out::ONE_IN == held_out::ONE_IN / 2;
        let part = |left_out| observed.history(|campaign| is_left_out(campaign) == left_out, &mut spreading.clone());
        held_out::gain(&network, || [false, true].map(part), window, &schedule, checking, &progress)
    };
    let (all, gain) = rayon::join(fit_all, || if holds_out { fit_most() } else { Ok(None) });
    let (posterior, half_window, double_window) = all?;
    let fit = Fit::new(graph, &observed, options, posterior, Checks { half_window, double_window, gain: gain? });
    fit.warnings.iter().for_each(|warning| options.tell(Event::Notice(warning)));
    Ok(fit)
}
