//! Monte Carlo estimates from forward simulation. Plans that are simulated together share the same worlds.
//!
//! Baselines are one more plan in those worlds, whose seeds all others have too. A plan counts for what it wins beyond them.

use super::Oracle;
use super::bill::Bill;
use super::doubtful::Doubtful;
use super::runs::{Launch, Runner, Won};
use crate::backend::Stoppable;
use crate::backend::worker::Context;
use crate::campaign::Values;
use crate::diffusion::forward::{MOST_PLANS, Seeding};
use crate::lattice::Query;
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::Moments;
use crate::{Campaign, Error, Result};
use rayon::prelude::*;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

/// The nodes that one thread simulates, over several runs, between two looks at the clock.
const NODES_PER_TASK: f64 = (1 << 18) as f64;

/// The tasks of a thread in one wave, if a run is no larger than a task.
const TASKS_PER_THREAD: f64 = 16.0;

pub(crate) struct Simulator<'s> {
    pub(super) context: &'s Context<'s>,
    problem: &'s Problem<'s>,
    stream: u64,
    runs: u64,
    pub bill: Option<Arc<Bill>>,
    /// The runs made, times the plans in each.
    pub simulations: u64,
    pub seconds: f64,
}

/// What a plan did over all runs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Simulated {
    /// Of the value that it added, as a share of the problem's. That is at most [`Problem::world_range`].
    pub moments: Moments,
    pub spread: f64,
    /// About the work of a run, in nodes of a whole world.
    pub cost: f64,
}

impl<'s> Simulator<'s> {
    pub(crate) fn new(context: &'s Context<'s>, problem: &'s Problem<'s>, stream: u64, runs: u64) -> Self {
        Self { context, problem, stream, runs, bill: None, simulations: 0, seconds: 0.0 }
    }

    /// One plan, in the cheaper way for `runs_ahead` runs in all.
    pub(crate) fn simulate_alone(&mut self, plan: &[u32], runs_ahead: u64) -> Stoppable<Simulated> {
        let launch = self.launch(plan, runs_ahead)?;
        Ok(self.run(&launch, 1)?[0])
    }

    /// A plan, and after it the baselines if there are any.
    pub(crate) fn launch(&self, plan: &[u32], runs_ahead: u64) -> Result<Launch> {
        Ok(Launch::new(self.context, &self.seed_chances(plan)?, runs_ahead))
    }

    /// The same with the campaign's ranges of weights and rates, for [`Self::tally_in_batches`].
    pub(crate) fn launch_in_doubt(&self, plan: &[u32]) -> Result<Launch> {
        let seedings = self.seed_chances(plan)?.into_iter().map(|chances| Seeding::new(chances.into_iter())).collect();
        let (source, campaign) = (self.context.source, self.problem.campaign);
        Ok(Launch::Doubtful(
            Doubtful::new(&source.diffusion, campaign, plan, seedings, source.key(self.stream, u64::MAX))?.into(),
        ))
    }

    fn seed_chances(&self, plan: &[u32]) -> Result<Vec<Vec<f64>>> {
        let campaign = self.problem.campaign;
        Ok([campaign.with_baselines(campaign.seed_chances(plan)?)]
            .into_iter()
            .chain(campaign.baseline_chances())
            .collect())
    }

    /// As [`Self::tally`], with a new factor on the weights for each batch of a launch that is in doubt of them.
    pub(crate) fn tally_in_batches(
        &mut self,
        launch: &mut Launch,
        amounts: &[Option<&[f64]>],
        runs: Range<u64>,
        counts: &mut [u32],
        mut keep: impl FnMut(&[Won]),
    ) -> Stoppable<()> {
        let batches = if let Launch::Doubtful(doubtful) = launch { doubtful.batches(runs) } else { vec![runs] };
        batches.into_iter().try_for_each(|batch| {
            if let Launch::Doubtful(doubtful) = launch {
                doubtful.advance();
            }
            self.tally(launch, amounts, batch, counts, &mut keep)
        })
    }

    /// Up to [`Self::plans_at_a_time`] plans.
    fn simulate(&mut self, plans: &[Vec<u32>]) -> Stoppable<Vec<Simulated>> {
        let campaign = self.problem.campaign;
        let seeding =
            |plan: &Vec<u32>| Ok(Seeding::new(campaign.with_baselines(campaign.seed_chances(plan)?).into_iter()));
        let mut seedings = plans.par_iter().map(seeding).collect::<Result<Vec<_>>>()?;
        seedings.extend(campaign.baseline_chances().map(|chances| Seeding::new(chances.into_iter())));
        self.run(&Launch::worlds(&self.context.source.diffusion, seedings), plans.len())
    }

    /// The first `plans` of a launch.
    pub(super) fn run(&mut self, launch: &Launch, plans: usize) -> Stoppable<Vec<Simulated>> {
        let (problem, runs) = (self.problem, self.runs);
        let (values, whole) = match problem.campaign.values() {
            Values::Each(values) => (Some(&values[..]), problem.value),
            Values::Equal(_) => (None, problem.root_count()),
        };
        // For each plan: the sums of the share, of its square, and of the count.
        let mut totals = vec![[0.0; 3]; plans];
        let amounts = vec![values; plans + usize::from(problem.campaign.baselines().is_some())];
        self.tally(launch, &amounts, 0..runs, &mut [], |won| {
            let anyway = won.get(plans).copied().unwrap_or_default();
            for (sums, won) in totals.iter_mut().zip(won) {
                let share = (won.amount - anyway.amount) / whole.max(f64::MIN_POSITIVE);
                *sums = [sums[0] + share, sums[1] + share * share, sums[2] + f64::from(won.count - anyway.count)];
            }
        })?;
        let cost = launch.cost(&self.context.source.diffusion);
        let means = totals.into_iter().map(|sums| sums.map(|sum| sum / runs as f64));
        Ok(means.map(|means| Simulated { moments: Moments::new(&means, runs), spread: means[2], cost }).collect())
    }

    /// Makes these runs, and tells `keep` in their order what each plan won in each. `amounts` and `counts` are as in
    /// [`Runner::run`]. If a limit halts the runs, `keep` and `counts` have those made so far.
    pub(crate) fn tally(
        &mut self,
        launch: &Launch,
        amounts: &[Option<&[f64]>],
        runs: Range<u64>,
        counts: &mut [u32],
        mut keep: impl FnMut(&[Won]),
    ) -> Stoppable<()> {
        let (start, source, stream) = (Instant::now(), self.context.source, self.stream);
        let cost = launch.cost(&source.diffusion);
        // A power of two, so that no task crosses a multiple of 2³².
        let per_task = ((NODES_PER_TASK / cost.max(64.0) / 2.0) as u64).next_power_of_two();
        // Each thread takes a runner, and counts of its own, from here.
        let (idle, counted) = (Mutex::new(Vec::<(Runner<'_>, Vec<u32>)>::new()), counts.len());
        let idle_runners = || idle.lock().unwrap_or_else(PoisonError::into_inner);
        let run_task = |&task: &u64| {
            let known = idle_runners().pop();
            let (mut runner, mut counts) =
                known.unwrap_or_else(|| (launch.runner(&source.diffusion), vec![0; counted]));
            let own = runs.start.max(task * per_task)..runs.end.min((task + 1) * per_task);
            let won = runner.run((source, stream), own, (amounts, self.bill.as_deref()), &mut counts);
            idle_runners().push((runner, counts));
            won
        };
        let per_thread = (TASKS_PER_THREAD * NODES_PER_TASK / cost).clamp(2.0, TASKS_PER_THREAD) as usize;
        let (tasks, per_wave) = (runs.end.div_ceil(per_task), rayon::current_num_threads() * per_thread);
        let mut done = runs.start;
        let outcome = (runs.start / per_task..tasks).step_by(per_wave).try_for_each(|first| {
            self.context.watch.progress(done, runs.end.max(self.runs))?;
            let wave: Vec<_> = (first..tasks.min(first + per_wave as u64)).collect();
            for part in wave.par_iter().map(run_task).collect::<Vec<_>>() {
                part.chunks(amounts.len()).for_each(&mut keep);
            }
            done = runs.end.min((first + per_wave as u64) * per_task);
            Ok(())
        });
        for (_, own) in idle_runners().iter() {
            counts.iter_mut().zip(own).for_each(|(count, own)| *count += own);
        }
        self.simulations += (done - runs.start) * amounts.len() as u64;
        self.seconds += start.elapsed().as_secs_f64();
        outcome
    }

    /// As many as fit 256 MiB of seed chances, and at least the two of one gain.
    fn plans_at_a_time(&self) -> usize {
        let most = MOST_PLANS - usize::from(self.problem.campaign.baselines().is_some());
        ((1 << 26) / self.problem.campaign.node_count()).clamp(2, most)
    }
}

impl Oracle for Simulator<'_> {
    fn gains(&mut self, mut queries: &[Query<'_>]) -> Stoppable<Vec<f64>> {
        let mut gains = vec![];
        while !queries.is_empty() {
            let (mut places, mut plans, mut pairs) = (HashMap::new(), vec![], vec![]);
            while let Some((query, rest)) = queries.split_first().filter(|_| plans.len() + 2 <= self.plans_at_a_time())
            {
                let mut after = query.plan();
                after[query.action] += 1;
                pairs.push([query.plan(), after].map(|plan| {
                    *places.entry(plan).or_insert_with_key(|plan| {
                        plans.push(plan.clone());
                        plans.len() - 1
                    })
                }));
                queries = rest;
            }
            let outcomes = self.simulate(&plans)?;
            let revenue = |place: usize| self.problem.value * outcomes[place].moments.mean;
            gains.extend(pairs.into_iter().map(|[before, after]| revenue(after) - revenue(before)));
        }
        Ok(gains)
    }

    fn revenue(&mut self, plan: &[u32]) -> Stoppable<f64> {
        Ok(self.problem.value * self.simulate(&[plan.to_vec()])?[0].moments.mean)
    }

    fn lookahead(&self) -> usize {
        8
    }
}

/// The runs that Theorem 3 asks for, so that a Monte Carlo estimate of `plan`'s spread is within a
/// factor 1 ± `gamma` of the truth, except with probability `failure` (the theorem's δ).
///
/// That is n² ln(2/δ) ÷ (2 (γ Σ h_u)²), or 1 for a plan that seeds nobody.
pub fn simulations_needed(campaign: &Campaign, plan: &[u32], gamma: f64, failure: f64) -> Result<u64> {
    if !(gamma > 0.0 && gamma.is_finite() && failure > 0.0 && failure < 1.0) {
        return Err(Error::input(
            format!("Theorem 3 has no run count for γ = {gamma} and a failure probability of {failure}"),
            "give a γ above 0 and a probability between 0 and 1",
        ));
    }
    let seeds: f64 = campaign.seed_chances(plan)?.iter().sum();
    let runs = (campaign.node_count() as f64 / (gamma * seeds)).powi(2) * (2.0 / failure).ln() / 2.0;
    Ok(if seeds > 0.0 { runs.ceil().max(1.0) as u64 } else { 1 })
}
