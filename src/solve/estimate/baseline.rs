//! What is won with no marketing. These are side figures, and carry no bound.

use super::ledger::{Ledger, LedgerSample};
use super::runs::Launch;
use super::simulate::Simulator;
use crate::backend::Stoppable;
use crate::solve::call::Call;
use crate::solve::stream::Stream;

/// A sample ends once the revenue's standard error is at most this share of it,
const ERROR: f64 = 0.004;
/// or after this much work, in nodes of a whole world. Past a limit it gets only a part, which nobody waits for.
const MOST_WORK: u64 = 1 << 26;
const HURRIED_PART: u64 = 16;

/// Baselines that hold less than this share of the value seed hardly any set, and their cascades are cheap to follow.
const RARE: f64 = 0.002;

/// The error of simulations is first judged after this many runs.
const FIRST_RUNS: u64 = 32;

/// There are never fewer runs than this. On a graph so large that this applies, they hardly differ.
const FEWEST_RUNS: u64 = 4;

/// About the seeds that all runs must have together for that error.
const SEEDS: f64 = (1 << 18) as f64;

/// Even a run without a seed costs as much as this many nodes of a whole world.
const LEAST_COST: f64 = 16.0;

/// Each node's chance to be won with no marketing, for sums over the nodes that have a value. Empty without baselines.
pub(crate) fn chances(call: &mut Call<'_>, is_hurried: bool) -> Stoppable<Vec<f64>> {
    let campaign = call.problem.campaign;
    let value = |node: usize| if campaign.is_won(node) { 0.0 } else { campaign.values().of(node) };
    let values = || (0..campaign.node_count()).map(value).collect();
    let Some(ledger) = campaign.baselines().and_then(|_| Ledger::of_baseline(campaign, values())) else {
        return Ok(vec![]);
    };
    let work = if is_hurried { MOST_WORK / HURRIED_PART } else { MOST_WORK };
    if ledger.at_seeds() < RARE * ledger.amounts.iter().sum::<f64>() {
        return call.simulating(Stream::Baseline, 0, |simulator| simulate(simulator, &ledger, work));
    }
    let (ledgers, members) = ([ledger], (work as f64 / Call::MEMBER_COST) as u64);
    Ok(LedgerSample::of_sets(call, &ledgers, Stream::Baseline, (ERROR, members))?.chances())
}

fn simulate(simulator: &mut Simulator<'_>, Ledger { amounts, seeded, .. }: &Ledger, work: u64) -> Stoppable<Vec<f64>> {
    let launch = Launch::new(simulator.context, &[seeded], (SEEDS / seeded.iter().sum::<f64>()) as u64);
    let cost = launch.cost(&simulator.context.source.diffusion).max(LEAST_COST);
    let (most, mut counts) = (((work as f64 / cost) as u64).max(FEWEST_RUNS), vec![0; seeded.len()]);
    let (mut runs, mut sum, mut squares) = (0..FIRST_RUNS.min(most), 0.0, 0.0);
    loop {
        simulator.tally(&launch, &[Some(amounts)], runs.clone(), &mut counts, |won| {
            (sum, squares) = (sum + won[0].amount, squares + won[0].amount.powi(2));
        })?;
        let done = runs.end as f64;
        if runs.end == most || squares - sum * sum / done < (ERROR * sum).powi(2) {
            return Ok(counts.into_iter().map(|count| f64::from(count) / done).collect());
        }
        runs = runs.end..most.min(2 * runs.end);
    }
}
