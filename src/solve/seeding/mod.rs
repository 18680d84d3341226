//! Certain seeds, and the nodes that they influence: two questions that are campaigns in disguise.

mod best;
mod choice;
mod opening;
mod sample;

use super::evaluate::one_plan;
use super::problem::Problem;
use super::solver::in_the_pool;
use super::{Algorithm, Certificate, Estimator, Method, Options, Samples, Seconds, Solution, Solver, Stop};
use crate::backend::Backend;
use crate::{Campaign, Error, Response, Result};

/// The nodes that influence the most, from [`Solver::seeds`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Seeds {
    /// The seeds, best first, and the nodes that they influence together.
    pub spread: Spread,
    /// What each seed adds to those before it. These are estimates, and add up to the spread.
    pub gains: Vec<f64>,
    /// How close that spread is to that of the best seeds of this number.
    pub certificate: Certificate,
    /// The methods that bounded the best spread, in the order in which they ran.
    pub methods: Vec<Method>,
}

/// The expected number of nodes that some seeds influence, themselves included.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// The seeds, each once.
    #[serde(skip)]
    pub seeds: Vec<u32>,
    /// The estimate.
    #[serde(rename = "spread")]
    pub mean: f64,
    /// The true spread is at least this, at the run's confidence.
    #[serde(rename = "spread_low")]
    pub low: f64,
    /// The true spread is at most this, at the run's confidence.
    #[serde(rename = "spread_high")]
    pub high: f64,
    /// The limit that ended the run before it had done what was asked, if one did. The bounds hold all the same.
    pub cut_short: Option<Stop>,
    /// What was drawn.
    pub samples: Samples,
    /// What the estimate comes from.
    pub estimator: Estimator,
    /// Where the run ended: never [`Backend::Auto`].
    pub backend: Backend,
    /// The adapter or the processor. A software adapter is labelled as one.
    pub device: String,
    /// The seed of the samples.
    pub seed: u64,
    /// Where the time went.
    pub seconds: Seconds,
}

impl Spread {
    fn of(seeds: Vec<u32>, solution: Solution) -> Self {
        let Solution { revenue, profit_low, profit_high, cost, cut_short, samples, estimator, .. } = solution;
        let Solution { backend, device, seed, seconds, .. } = solution;
        // Seeds influence themselves.
        let [mean, low, high] =
            [revenue, profit_low + cost, profit_high + cost].map(|spread| spread.max(seeds.len() as f64));
        Self { seeds, mean, low, high, cut_short, samples, estimator, backend, device, seed, seconds }
    }
}

impl Solver {
    /// Finds the `count` nodes that influence the most, among `candidates` or else among all.
    ///
    /// The algorithm, the estimator and the cost factor of `options` play no part.
    ///
    /// ```
    /// use profitmax::{Diffusion, Graph, Model, Options, Solver, Weights};
    ///
    /// // A chain of three and a pair.
    /// let graph = Graph::from_arcs(5, [(0, 1), (1, 2), (4, 3)])?;
    /// let mut solver = Solver::new(&Diffusion::new(&graph, Model::IndependentCascade, Weights::Constant(0.5))?);
    /// let best = solver.seeds(2, None, &Options::default())?;
    /// assert_eq!(best.spread.seeds, [0, 4]);
    ///
    /// let mine = solver.spread(&[1, 3], &Options::default())?;
    /// assert!(mine.low <= 2.5 && 2.5 <= mine.high && mine.high < best.spread.low);
    /// # Ok::<(), profitmax::Error>(())
    /// ```
    pub fn seeds(&mut self, count: usize, candidates: Option<&[u32]>, options: &Options) -> Result<Seeds> {
        let nodes = self.workspace.diffusion().node_count();
        let is_candidate = candidates.map_or_else(|| Ok(vec![true; nodes]), |candidates| marked(nodes, candidates))?;
        let available = is_candidate.iter().filter(|&&is_candidate| is_candidate).count();
        if !(1..=available).contains(&count) {
            let among = if candidates.is_some() { "candidates" } else { "nodes" };
            return Err(Error::input(
                format!("{count} seeds cannot be chosen among {available} {among}"),
                format!("give a `count` from 1 to {available}"),
            ));
        }
        let (algorithm, estimator) = (Algorithm::Certified, Estimator::ReverseReachable);
        let options = &Options { algorithm, estimator, cost_factor: 1.0, ..options.clone() };
        in_the_pool(|| best::find(&mut self.workspace, &is_candidate, count, options))
    }

    /// Estimates how many nodes `seeds` influence, as [`Solver::evaluate`] does a plan's revenue.
    ///
    /// An adaptive run simulates where that is cheaper, unless the backend is [`Backend::Gpu`].
    pub fn spread(&mut self, seeds: &[u32], options: &Options) -> Result<Spread> {
        let (campaign, seeds) = self.campaign_of(seeds)?;
        in_the_pool(|| {
            let problem = Problem::new(self.workspace.diffusion(), &campaign, 1.0);
            Ok(Spread::of(seeds, one_plan(&mut self.workspace, &problem, &[1], options, true)?))
        })
    }

    /// For each node, the share of [`simulations`](Options::simulations) in which `seeds` influence it.
    ///
    /// Limits apply as to [`Self::outcomes`].
    pub fn chances(&mut self, seeds: &[u32], options: &Options) -> Result<Vec<f64>> {
        let (campaign, _) = self.campaign_of(seeds)?;
        Ok(self.plan_chances(&campaign, &[1], options)?.chance)
    }

    /// One free action that seeds these nodes, and the nodes without repeats.
    fn campaign_of(&self, seeds: &[u32]) -> Result<(Campaign, Vec<u32>)> {
        let nodes = self.workspace.diffusion().node_count();
        let mut is_new = marked(nodes, seeds)?;
        let seeds: Vec<_> = seeds.iter().copied().filter(|&node| std::mem::take(&mut is_new[node as usize])).collect();
        let mut campaign = Campaign::numbered(nodes);
        campaign.add_action("seeds", 0.0, &certain(), seeds.iter().map(|&node| (node, 1.0)))?;
        Ok((campaign, seeds))
    }
}

fn certain() -> Response {
    Response::decay(1, 1.0).expect("one unit is a valid response")
}

/// For each of `nodes` nodes, whether it is listed.
fn marked(nodes: usize, listed: &[u32]) -> Result<Vec<bool>> {
    let mut marks = vec![false; nodes];
    for &node in listed {
        let unknown = || Error::input(format!("the graph has no node {node}"), format!("give numbers below {nodes}"));
        *marks.get_mut(node as usize).ok_or_else(unknown)? = true;
    }
    Ok(marks)
}
