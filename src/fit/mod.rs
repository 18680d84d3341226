//! Arc weights from a log of adoptions. `docs/fit.md` has the model.
//!
//! A Gibbs sampler (`chain`) draws the cause of each adoption (`causes`), and then the parameters of word of mouth
//! (`influence`) and those of outside causes and shared taste (`outside`). Both are made of regressions on degrees
//! (`factor`). A sweep costs O(nodes + arcs + adoptions + pairs of neighbours that adopted in one campaign).

mod causes;
mod chain;
mod counts;
mod factor;
mod held_out;
mod history;
mod influence;
mod layout;
mod options;
mod outcome;
mod outside;
mod random;
mod rows;
mod schedule;
mod series;
mod sparse;
#[cfg(test)]
mod tests;
mod window;

pub use options::FitOptions;
pub use outcome::{DelayBin, Fit};

use crate::adoptions::{Adoption, Clock};
use crate::{AdoptionLog, Error, Event, Graph, Result, memory};
use chain::{Chain, Network};
use history::History;
use layout::Layout;
use outcome::Checks;
use rand::SeedableRng;
use random::Random;
use schedule::Schedule;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// The memory that a fit takes for each node, arc and adoption, with its checks beside it.
const BYTES: [usize; 3] = [400, 32, 160];

/// Learns the IC weight of every arc of `graph` from past campaigns, on the threads of the current rayon pool.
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
    let sizes = [graph.node_count(), graph.arc_count(), log.adoption_count()];
    memory::require(sizes.iter().zip(BYTES).map(|(size, bytes)| (size * bytes) as u64).sum(), || "the fit".into())?;
    let (schedule, holds_out) = (Schedule::new(sizes.iter().sum()), observed.campaigns.len() >= held_out::ONE_IN);
    let total = schedule.total(holds_out) as u64;

    let done = Mutex::new(0);
    let tick = || {
        let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
        *done += 1;
        options.tell(Event::Progress { task: "fitting", done: *done, total });
        Error::if_interrupted(options.interrupt.as_deref())
    };
    let mut random = Random::seed_from_u64(options.seed);
    let [mut spreading, sampling, checking] = std::array::from_fn(|_| Random::from_rng(&mut random));
    let (network, window) = (Network::new(graph), options.window);
    let history = observed.history(|_| true, &mut spreading);
    let fit_all = || -> Result<_> {
        let layout = Layout::new(graph, history)?;
        let mut chain = Chain::new(&network, &layout, sampling);
        let posterior = chain.posterior(window, schedule.main, &tick)?;
        let share = |factor: f64| chain.clone().share(factor * window, schedule.other_window, &tick);
        let (half, double) = rayon::join(|| share(0.5), || share(2.0));
        Ok((posterior, half?, double?))
    };
    let fit_most = || {
        let is_left_out = |campaign| campaign % held_out::ONE_IN == held_out::ONE_IN / 2;
        let part = |left_out| observed.history(|campaign| is_left_out(campaign) == left_out, &mut spreading.clone());
        held_out::gain(&network, || [false, true].map(part), window, &schedule, checking, &tick)
    };
    let (all, gain) = rayon::join(fit_all, || if holds_out { fit_most() } else { Ok(None) });
    let (posterior, half_window, double_window) = all?;
    let fit = Fit::new(graph, &observed, options, posterior, Checks { half_window, double_window, gain: gain? });
    fit.warnings.iter().for_each(|warning| options.tell(Event::Notice(warning)));
    Ok(fit)
}

/// The part of a log up to the end of observation.
struct Observed<'a> {
    campaigns: Vec<&'a [Adoption]>,
    /// The number of later adoptions.
    left_out: usize,
    /// From the start of the first stamp to the end of the last.
    period: Range<f64>,
    grain: f64,
    clock: Clock,
}

impl<'a> Observed<'a> {
    fn new(graph: &Graph, log: &'a AdoptionLog, options: &FitOptions) -> Result<Self> {
        if log.node_count != graph.node_count() {
            return Err(Error::input("the log was made for another graph", "read it again with this one"));
        }
        if graph.arc_count() == 0 {
            return Err(Error::input("the graph has no arc to fit a weight to", "check that it is the right graph"));
        }
        let end = options.end.unwrap_or(f64::INFINITY);
        let until_end = log.campaigns.iter().map(|rows| &rows[..rows.partition_point(|row| row.time <= end)]);
        let campaigns = Vec::from_iter(until_end.filter(|rows| !rows.is_empty()));
        let left_out = log.adoption_count() - campaigns.iter().map(|rows| rows.len()).sum::<usize>();
        let refuse = |cause: &str, cure| match left_out {
            0 => Error::input(cause, cure),
            _ => Error::input(format!("up to `end`, {cause}"), "give a later end, or none"),
        };
        if campaigns.iter().all(|rows| rows.len() < 2) {
            let cure = "check that the campaign's column names a product or a campaign, and not an order";
            return Err(refuse("no campaign of the log has two adopters", cure));
        }
        let same_time = || refuse("all adoptions have the same time", "check which column has the times");
        let grain = history::grain(&campaigns).ok_or_else(same_time)?;
        let last = campaigns.iter().map(|rows| rows[rows.len() - 1].time).fold(f64::MIN, f64::max);
        // The stamp that holds the end was observed whole.
        let period = campaigns[0][0].time..options.end.unwrap_or(last).max(last + grain);
        if !options::SPANS.contains(&(period.end - period.start)) {
            let cause = format!("the log spans {:e} units of time", period.end - period.start);
            return Err(Error::input(cause, "check its times and `end`, or count them in another unit"));
        }
        Ok(Self { campaigns, left_out, period, grain, clock: log.clock })
    }

    /// The history of the campaigns whose numbers `is_chosen` accepts.
    fn history(&self, is_chosen: impl Fn(usize) -> bool, random: &mut Random) -> History {
        let chosen = self.campaigns.iter().enumerate().filter(|(number, _)| is_chosen(*number));
        History::new(chosen.map(|(_, rows)| *rows), self.period.clone(), self.grain, random)
    }
}
