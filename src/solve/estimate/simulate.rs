//! Monte Carlo estimates from forward simulation. All plans of a run share the same worlds.

use super::Oracle;
use crate::backend::source::Source;
use crate::backend::{Stoppable, Watch};
use crate::campaign::Values;
use crate::diffusion::forward::{MOST_PLANS, Seeding, World, listeners};
use crate::lattice::Query;
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::Moments;
use crate::{Campaign, Error, Result};
use rayon::prelude::*;
use std::collections::HashMap;
use std::time::Instant;

/// The nodes that one thread simulates, over several runs, between two looks at the clock.
const NODES_PER_TASK: usize = 1 << 18;

pub(crate) struct Simulator<'s> {
    source: &'s Source,
    watch: &'s Watch,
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
}

impl<'s> Simulator<'s> {
    pub(crate) fn new(source: &'s Source, watch: &'s Watch, problem: &'s Problem<'s>, stream: u64, runs: u64) -> Self {
        Self { source, watch, problem, stream, runs, simulations: 0, seconds: 0.0 }
    }

    /// Up to [`Self::plans_at_a_time`] plans.
    pub(crate) fn simulate(&mut self, plans: &[Vec<u32>]) -> Stoppable<Vec<Simulated>> {
        let (start, campaign) = (Instant::now(), self.problem.campaign);
        let seeding = |plan: &Vec<u32>| Ok(Seeding::new(campaign.seed_chances(plan)?.into_iter()));
        let seedings = plans.par_iter().map(seeding).collect::<Result<Vec<_>>>()?;
        let (source, stream, runs, value) = (self.source, self.stream, self.runs, self.problem.value);
        let values = if let Values::Each(values) = campaign.values() { Some(&values[..]) } else { None };
        let per_task = (NODES_PER_TASK / campaign.node_count().max(256)).max(1) as u64;
        // For each plan: the sums of the share, of its square, and of the count.
        let run_task = |world: &mut World<'_>, task: u64| {
            let mut sums = vec![[0.0; 3]; plans.len()];
            for run in task * per_task..runs.min((task + 1) * per_task) {
                world.run(source.key(stream, run), &seedings);
                for (plan, sums) in sums.iter_mut().enumerate() {
                    let (count, revenue) = world.tally(plan, values);
                    let share =
                        revenue.map_or(f64::from(count) / campaign.node_count() as f64, |revenue| revenue / value);
                    *sums = [sums[0] + share, sums[1] + share * share, sums[2] + f64::from(count)];
                }
            }
            sums
        };
        let (tasks, threads) = (runs.div_ceil(per_task), rayon::current_num_threads());
        let per_wave = threads * (16 * NODES_PER_TASK / campaign.node_count()).clamp(2, 16);
        let listeners = listeners(&source.diffusion);
        let mut totals = vec![[0.0; 3]; plans.len()];
        for first in (0..tasks).step_by(per_wave) {
            self.watch.progress(first * per_task, runs)?;
            let wave: Vec<_> = (first..tasks.min(first + per_wave as u64)).collect();
            let parts = wave
                .par_iter()
                .map_init(|| World::new(&source.diffusion, &listeners), |world, &task| run_task(world, task));
            for part in parts.collect::<Vec<_>>() {
                totals.iter_mut().flatten().zip(part.iter().flatten()).for_each(|(total, sum)| *total += sum);
            }
        }
        self.simulations += runs * plans.len() as u64;
        self.seconds += start.elapsed().as_secs_f64();
        let means = totals.into_iter().map(|sums| sums.map(|sum| sum / runs as f64));
        Ok(means.map(|means| Simulated { moments: Moments::new(&means, runs), spread: means[2] }).collect())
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
