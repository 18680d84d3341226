//! Monte Carlo estimates from forward simulation. Plans that are simulated together share the same worlds.

use super::Oracle;
use super::runs::{Launch, Runner};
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
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

/// The nodes that one thread simulates, over several runs, between two looks at the clock.
const NODES_PER_TASK: f64 = (1 << 18) as f64;

/// The tasks of a thread in one wave, if a run is no larger than a task.
const TASKS_PER_THREAD: f64 = 16.0;

pub(crate) struct Simulator<'s> {
    context: &'s Context<'s>,
    problem: &'s Problem<'s>,
    stream: u64,
    runs: u64,
    /// The runs made, times the plans in each.
    pub simulations: u64,
    pub seconds: f64,
}

/// What a plan did over all runs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Simulated {
    /// Of the share of the total value that was influenced.
    pub moments: Moments,
    pub spread: f64,
    /// About the work of a run, in nodes of a whole world.
    pub cost: f64,
}

impl<'s> Simulator<'s> {
    pub(crate) fn new(context: &'s Context<'s>, problem: &'s Problem<'s>, stream: u64, runs: u64) -> Self {
        Self { context, problem, stream, runs, simulations: 0, seconds: 0.0 }
    }

    /// One plan, in the cheaper way for `runs_ahead` runs in all.
    pub(crate) fn simulate_alone(&mut self, plan: &[u32], runs_ahead: u64) -> Stoppable<Simulated> {
        let launch = self.launch(plan, runs_ahead)?;
        Ok(self.run(&launch, 1, &mut [])?[0])
    }

    /// For each node, the runs in which `plan` influenced it. If a limit halts them, they are those made so far.
    pub(crate) fn count_influenced(&mut self, plan: &[u32], counts: &mut [u32]) -> Stoppable<()> {
        let launch = self.launch(plan, self.runs)?;
        self.run(&launch, 1, counts).map(drop)
    }

    fn launch(&self, plan: &[u32], runs: u64) -> Result<Launch> {
        Ok(Launch::cheaper(self.context.source, &self.problem.campaign.seed_chances(plan)?, runs, self.context.memory))
    }

    /// Up to [`Self::plans_at_a_time`] plans.
    fn simulate(&mut self, plans: &[Vec<u32>]) -> Stoppable<Vec<Simulated>> {
        let seeding = |plan: &Vec<u32>| Ok(Seeding::new(self.problem.campaign.seed_chances(plan)?.into_iter()));
        let seedings = plans.par_iter().map(seeding).collect::<Result<Vec<_>>>()?;
        self.run(&Launch::worlds(&self.context.source.diffusion, seedings), plans.len(), &mut [])
    }

    fn run(&mut self, launch: &Launch, plans: usize, counts: &mut [u32]) -> Stoppable<Vec<Simulated>> {
        let (start, source, problem, stream, runs) =
            (Instant::now(), self.context.source, self.problem, self.stream, self.runs);
        let values = if let Values::Each(values) = problem.campaign.values() { Some(&values[..]) } else { None };
        let (cost, roots) = (launch.cost(&source.diffusion), problem.root_count().max(1) as f64);
        // A power of two, so that no task crosses a multiple of 2³².
        let per_task = ((NODES_PER_TASK / cost.max(64.0) / 2.0) as u64).next_power_of_two();
        // Each thread takes a runner, and counts of its own, from here.
        let (idle, counted) = (Mutex::new(Vec::<(Runner<'_>, Vec<u32>)>::new()), counts.len());
        let idle_runners = || idle.lock().unwrap_or_else(PoisonError::into_inner);
        // For each plan: the sums of the share, of its square, and of the count.
        let run_task = |&task: &u64| {
            let known = idle_runners().pop();
            let (mut runner, mut counts) =
                known.unwrap_or_else(|| (launch.runner(&source.diffusion), vec![0; counted]));
            let mut sums = vec![[0.0; 3]; plans];
            let own = task * per_task..runs.min((task + 1) * per_task);
            runner.run((source, stream), own, values, &mut counts, |plan, count, revenue| {
                let share =
                    revenue.map_or(f64::from(count) / roots, |revenue| revenue / problem.value.max(f64::MIN_POSITIVE));
                sums[plan] = [sums[plan][0] + share, sums[plan][1] + share * share, sums[plan][2] + f64::from(count)];
            });
            idle_runners().push((runner, counts));
            sums
        };
        let per_thread = (TASKS_PER_THREAD * NODES_PER_TASK / cost).clamp(2.0, TASKS_PER_THREAD) as usize;
        let (tasks, per_wave) = (runs.div_ceil(per_task), rayon::current_num_threads() * per_thread);
        let (mut totals, mut done) = (vec![[0.0; 3]; plans], 0);
        let outcome = (0..tasks).step_by(per_wave).try_for_each(|first| {
            self.context.watch.progress(done, runs)?;
            let wave: Vec<_> = (first..tasks.min(first + per_wave as u64)).collect();
            for part in wave.par_iter().map(run_task).collect::<Vec<_>>() {
                totals.iter_mut().flatten().zip(part.iter().flatten()).for_each(|(total, sum)| *total += sum);
            }
            done = runs.min((first + per_wave as u64) * per_task);
            Ok(())
        });
        for (_, own) in idle_runners().iter() {
            counts.iter_mut().zip(own).for_each(|(count, own)| *count += own);
        }
        self.simulations += done * plans as u64;
        self.seconds += start.elapsed().as_secs_f64();
        let means = totals.into_iter().map(|sums| sums.map(|sum| sum / runs as f64));
        outcome.map(|()| {
            means.map(|means| Simulated { moments: Moments::new(&means, runs), spread: means[2], cost }).collect()
        })
    }

    /// As many as fit 256 MiB of seed chances, and at least the two of one gain.
    fn plans_at_a_time(&self) -> usize {
        ((1 << 26) / self.problem.campaign.node_count()).clamp(2, MOST_PLANS)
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
