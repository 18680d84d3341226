//! Certain seeds, and the nodes that they influence: two questions that are campaigns in disguise.

mod best;
mod choice;
mod lists;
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
    /// The seeds, best first, and the nodes that they influence together, beyond those that the given ones do.
    pub spread: Spread,
    /// The seeds that were given, each once.
    pub given: Vec<u32>,
    /// An estimate of their own spread.
    pub spread_given: f64,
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
    /// The other seeds of [`Solver::spread_versus`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub versus: Option<SpreadVersus>,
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

/// Some seeds beside others.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct SpreadVersus {
    /// The others' spread.
    pub spread: f64,
    /// The seeds' spread less the others'.
    pub difference: f64,
    /// The true difference is at least this, at the run's confidence.
    pub difference_low: f64,
    /// The true difference is at most this, at the run's confidence.
    pub difference_high: f64,
}

impl Spread {
    fn of(seeds: Vec<u32>, solution: Solution) -> Self {
        let Solution { revenue, profit_low, profit_high, cost, cut_short, samples, estimator, .. } = solution;
        let Solution { backend, device, seed, seconds, .. } = solution;
        // Seeds influence themselves, unless given ones do.
        let least = if solution.revenue_baseline > 0.0 { 0.0 } else { seeds.len() as f64 };
        let [mean, low, high] = [revenue, profit_low + cost, profit_high + cost].map(|spread| spread.max(least));
        Self { seeds, mean, low, high, versus: None, cut_short, samples, estimator, backend, device, seed, seconds }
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
        self.seeds_beside(&[], count, candidates, options)
    }

    /// Finds the `count` nodes that add the most to the `given` seeds. The spread and the certificate are of what they add.
    pub fn seeds_beside(
        &mut self,
        given: &[u32],
        count: usize,
        candidates: Option<&[u32]>,
        options: &Options,
    ) -> Result<Seeds> {
        let nodes = self.workspace.diffusion().node_count();
        let mut is_candidate =
            candidates.map_or_else(|| Ok(vec![true; nodes]), |candidates| marked(nodes, candidates))?;
        let given = without_repeats(nodes, given)?;
        given.iter().for_each(|&node| is_candidate[node as usize] = false);
        let available = is_candidate.iter().filter(|&&is_candidate| is_candidate).count();
        if !(1..=available).contains(&count) {
            let among = if candidates.is_some() { "candidates" } else { "nodes" };
            let among = if given.is_empty() { among.into() } else { format!("{among} that are not given") };
            return Err(Error::input(
                format!("{count} seeds cannot be chosen among {available} {among}"),
                format!("give a `count` from 1 to {available}"),
            ));
        }
        let (algorithm, estimator) = (Algorithm::Certified, Estimator::ReverseReachable);
        let options = &Options { algorithm, estimator, cost_factor: 1.0, ..options.clone() };
        in_the_pool(|| best::find(&mut self.workspace, (&is_candidate, given), count, options))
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
        let seeds = without_repeats(nodes, seeds)?;
        let mut campaign = Campaign::numbered(nodes);
        campaign.add_action("seeds", 0.0, &certain(), seeds.iter().map(|&node| (node, 1.0)))?;
        Ok((campaign, seeds))
    }
}

fn certain() -> Response {
    Response::decay(1, 1.0).expect("one unit is a valid response")
}

pub(super) fn check_nodes(nodes: usize, listed: &[u32]) -> Result<()> {
    let unknown = |node| Error::input(format!("the graph has no node {node}"), format!("give numbers below {nodes}"));
    listed.iter().find(|&&node| node as usize >= nodes).map(unknown).map_or(Ok(()), Err)
}

/// For each of `nodes` nodes, whether it is listed.
fn marked(nodes: usize, listed: &[u32]) -> Result<Vec<bool>> {
    let mut marks = vec![false; nodes];
    check_nodes(nodes, listed)?;
    listed.iter().for_each(|&node| marks[node as usize] = true);
    Ok(marks)
}

fn without_repeats(nodes: usize, listed: &[u32]) -> Result<Vec<u32>> {
    let mut known = std::collections::HashSet::new();
    check_nodes(nodes, listed).map(|()| listed.iter().copied().filter(|&node| known.insert(node)).collect())
}
