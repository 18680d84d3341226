//! What is won with no marketing. These are side figures, and carry no bound.

use super::runs::Launch;
use super::simulate::Simulator;
use crate::backend::Stoppable;
use crate::campaign::Values;

/// The simulations end once the revenue's standard error is at most this share of it.
const ERROR: f64 = 0.004;

/// That error is first judged after this many runs.
const FIRST_RUNS: u64 = 32;

/// There are never fewer runs than this. On a graph so large that this applies, they hardly differ.
const FEWEST_RUNS: u64 = 4;

/// About the seeds that all runs must have together for that error.
const SEEDS: f64 = (1 << 18) as f64;

/// Even a run without a seed costs as much as this many nodes of a whole world.
const LEAST_COST: f64 = 16.0;

impl Simulator<'_> {
    /// Each node's chance to be won from these chances to be a seed, for at most about `work` nodes of whole worlds.
    pub(crate) fn baseline_chances(&mut self, seed_chances: Vec<f64>, work: u64) -> Stoppable<Vec<f64>> {
        let values = if let Values::Each(values) = self.problem.campaign.values() { Some(&values[..]) } else { None };
        let (ahead, mut counts) = ((SEEDS / seed_chances.iter().sum::<f64>()) as u64, vec![0; seed_chances.len()]);
        let launch = Launch::new(self.context, &[seed_chances], ahead);
        let cost = launch.cost(&self.context.source.diffusion).max(LEAST_COST);
        let most = ((work as f64 / cost) as u64).max(FEWEST_RUNS);
        let (mut runs, mut sum, mut squares) = (0..FIRST_RUNS.min(most), 0.0, 0.0);
        loop {
            self.tally(&launch, &[values], runs.clone(), &mut counts, |won| {
                (sum, squares) = (sum + won[0].amount, squares + won[0].amount.powi(2));
            })?;
            let done = runs.end as f64;
            if runs.end == most || squares - sum * sum / done < (ERROR * sum).powi(2) {
                return Ok(counts.into_iter().map(|count| f64::from(count) / done).collect());
            }
            runs = runs.end..most.min(2 * runs.end);
        }
    }
}
