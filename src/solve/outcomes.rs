//! What may happen in one campaign, by forward simulation.

use super::call::{Call, stop_of};
use super::estimate::bill::Bill;
use super::estimate::runs::Won;
use super::problem::Problem;
use super::solver::in_the_pool;
use super::stream::Stream;
use super::{Options, Solver};
use crate::{Campaign, Error, Result, memory};
use serde::Serialize;
use std::sync::Arc;
use std::time::Duration;

/// Fewer simulations give no percentile or chance that can be relied on. So a time limit never cuts them below this.
const TELLING_RUNS: u64 = 2_000;

/// Unasked, a campaign is simulated so often that this many nodes and arcs could be visited, but at least this often.
const SIMULATED_SIZE: u64 = 500_000_000;
const FEWEST_RUNS: u64 = 200;

/// They may take this long after an interrupt.
const AFTER_INTERRUPT: Duration = Duration::from_millis(500);

/// The fewest runs that make a result, and whether they are made past the time limit.
#[derive(Clone, Copy)]
pub(crate) struct Fewest {
    pub runs: u64,
    pub are_owed: bool,
}

impl Fewest {
    const ASKED_FOR: Self = Self { runs: TELLING_RUNS, are_owed: true };
    pub(crate) const UNASKED: Self = Self { runs: FEWEST_RUNS, are_owed: false };
}

/// How the profit and the cost of one campaign may turn out.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Outcomes {
    /// The simulations.
    pub runs: u64,
    /// The 5th percentile of their profits.
    pub p5: f64,
    /// The median.
    pub p50: f64,
    /// The 95th percentile.
    pub p95: f64,
    /// The share of them that lose money.
    pub loss_chance: f64,
    /// The 5th percentile of their costs, with the discounts that are redeemed.
    pub cost_p5: f64,
    /// The median cost.
    pub cost_p50: f64,
    /// The 95th percentile of the costs.
    pub cost_p95: f64,
    /// The share of them that pass the budget, or another shared limit on cost.
    pub overspend_chance: f64,
    /// The profit of each, in rising order.
    #[serde(skip)]
    pub profits: Vec<f64>,
}

/// Each node's chance to be won, in node order.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Chances {
    /// With the plan.
    pub chance: Vec<f64>,
    /// With no marketing.
    pub chance_baseline: Vec<f64>,
}

impl Solver {
    /// The profit that `plan` adds in each of `runs` simulations.
    ///
    /// That is the value of the nodes that it wins and no marketing would not, in the same world, less its fixed costs and
    /// the discounts that are redeemed there. The runs draw factors on the weights and the rates from the campaign's
    /// [ranges](Campaign::set_influence_range), if it has any.
    ///
    /// The time limit ends only the runs past the first 2,000, with a notice. An interrupt before those is
    /// [`Error::Interrupted`].
    ///
    /// ```
    /// use profitmax::{Campaign, Diffusion, Graph, Model, Options, Response, Solver, Weights};
    ///
    /// // A gift of 0.5 wins both nodes or neither.
    /// let graph = Graph::from_arcs(2, [(0, 1)])?;
    /// let mut campaign = Campaign::new(&graph);
    /// campaign.add_action("gift", 0.5, &Response::decay(1, 1.0)?, [(0, 0.7)])?;
    ///
    /// let mut solver = Solver::new(&Diffusion::new(&graph, Model::IndependentCascade, Weights::Constant(1.0))?);
    /// let outcomes = solver.outcomes(&campaign, &[1], 10_000, &Options::default())?;
    /// assert_eq!((outcomes.p5, outcomes.p50), (-0.5, 1.5));
    /// assert!((outcomes.loss_chance - 0.3).abs() < 0.02);
    /// # Ok::<(), profitmax::Error>(())
    /// ```
    pub fn outcomes(&mut self, campaign: &Campaign, plan: &[u32], runs: u64, options: &Options) -> Result<Outcomes> {
        self.outcomes_within(campaign, plan, (runs, Fewest::ASKED_FOR), options)?.ok_or(Error::Interrupted)
    }

    /// The [outcomes](Self::outcomes) that a report needs if a shared limit counts the discounts of `plan`, which then keeps that
    /// only on average. They rest on 200 to 2,000 runs, of which the time limit spares the first 100. `None` for any other plan,
    /// and after an interrupt.
    pub fn outcomes_if_at_risk(
        &mut self,
        campaign: &Campaign,
        plan: &[u32],
        options: &Options,
    ) -> Result<Option<Outcomes>> {
        const OWED: Fewest = Fewest { runs: FEWEST_RUNS / 2, are_owed: true };
        campaign.check_plan(plan)?;
        if !campaign.may_overspend(plan) {
            return Ok(None);
        }
        self.outcomes_within(campaign, plan, (self.usual_runs(), OWED), &Options { observer: None, ..options.clone() })
    }

    /// The simulations of a campaign, if nobody has asked for a number.
    pub(crate) fn usual_runs(&self) -> u64 {
        let diffusion = self.workspace.diffusion();
        (SIMULATED_SIZE / (diffusion.node_count() + diffusion.origin.arcs) as u64).clamp(FEWEST_RUNS, TELLING_RUNS)
    }

    /// `None` if a limit leaves fewer than the fewest runs.
    pub(crate) fn outcomes_within(
        &mut self,
        campaign: &Campaign,
        plan: &[u32],
        (runs, fewest): (u64, Fewest),
        options: &Options,
    ) -> Result<Option<Outcomes>> {
        campaign.check_plan(plan)?;
        if !(1..=u32::MAX.into()).contains(&runs) {
            return Err(Error::input(format!("the number of outcomes is {runs}"), "give a number from 1 to 2³² − 1"));
        }
        memory::require(4 * size_of::<f64>() as u64 * runs, || format!("{runs} outcomes"))?;
        in_the_pool(|| {
            let problem = Problem::new(self.workspace.diffusion(), campaign, options.cost_factor);
            let mut call = Call::on_the_host(&mut self.workspace, &problem, options)?;
            let (net, values, cost) = (problem.net_values(plan), problem.values(), problem.constraints.cost(plan));
            let (mut profits, mut costs, mut overspent) = (vec![], vec![], 0);
            let keep = |won: &[Won]| {
                profits.push(won[0].amount - won.get(1).map_or(0.0, |anyway| anyway.amount) - cost);
                costs.push(won[0].cost.0);
                overspent += u32::from(won[0].cost.1);
            };
            let amounts = [Some(&*net), Some(&*values)];
            let Some(runs) = simulate(&mut call, plan, (Stream::Outcomes, runs, fewest), amounts, &mut [], keep)?
            else {
                return Ok(None);
            };
            // The least amount that this many in a hundred runs do not pass.
            let [[p5, p50, p95], [cost_p5, cost_p50, cost_p95]] = [&mut profits, &mut costs].map(|amounts| {
                amounts.sort_unstable_by(f64::total_cmp);
                [5, 50, 95].map(|percent| amounts[(percent * runs).div_ceil(100) as usize - 1])
            });
            let overspend_chance = f64::from(overspent) / runs as f64;
            let loss_chance = profits.partition_point(|&profit| profit < 0.0) as f64 / runs as f64;
            Ok(Some(Outcomes {
                runs,
                p5,
                p50,
                p95,
                loss_chance,
                cost_p5,
                cost_p50,
                cost_p95,
                overspend_chance,
                profits,
            }))
        })
    }

    /// Each node's chance to be won with `plan`, and with no marketing, as shares of the same
    /// [`simulations`](Options::simulations). Both are 0 for a node that is already won.
    ///
    /// Limits apply as to [`Self::outcomes`].
    pub fn plan_chances(&mut self, campaign: &Campaign, plan: &[u32], options: &Options) -> Result<Chances> {
        self.chances_within(campaign, plan, Fewest::ASKED_FOR, options)?.ok_or(Error::Interrupted)
    }

    /// `None` if a limit leaves fewer than the fewest runs.
    pub(crate) fn chances_within(
        &mut self,
        campaign: &Campaign,
        plan: &[u32],
        fewest: Fewest,
        options: &Options,
    ) -> Result<Option<Chances>> {
        campaign.check_plan(plan)?;
        in_the_pool(|| {
            let problem = Problem::new(self.workspace.diffusion(), campaign, options.cost_factor);
            let mut call = Call::on_the_host(&mut self.workspace, &problem, options)?;
            let (nodes, runs) = (campaign.node_count(), options.simulations.min(u32::MAX.into()));
            let mut counts = vec![0; if campaign.baselines().is_some() { 2 * nodes } else { nodes }];
            let runs = simulate(&mut call, plan, (Stream::Chances, runs, fewest), [None; 2], &mut counts, |_| {})?;
            Ok(runs.map(|runs| {
                let share = |slot: usize| counts.get(slot).map_or(0.0, |&count| f64::from(count) / runs as f64);
                Chances {
                    chance: (0..nodes).map(share).collect(),
                    chance_baseline: (nodes..2 * nodes).map(share).collect(),
                }
            }))
        })
    }
}

/// Simulates a plan, and the baselines if there are any, as far as the limits allow. Returns the runs, unless they are too few.
fn simulate(
    call: &mut Call<'_>,
    plan: &[u32],
    (stream, runs, fewest): (Stream, u64, Fewest),
    amounts: [Option<&[f64]>; 2],
    counts: &mut [u32],
    mut keep: impl FnMut(&[Won]),
) -> Result<Option<u64>> {
    let amounts = &amounts[..if call.problem.campaign.baselines().is_some() { 2 } else { 1 }];
    let (watch, least) = (&mut call.engine.context.watch, runs.min(fewest.runs));
    let deadline = watch.deadline;
    if fewest.are_owed {
        watch.deadline = None;
        watch.extend_grace(AFTER_INTERRUPT);
    }
    let bill = matches!(stream, Stream::Outcomes).then(|| Arc::new(Bill::new(call.problem, plan)));
    let is_in_doubt = bill.is_some() && call.problem.campaign.doubt().is_stated();
    let launch = call.simulating(stream, runs, |simulator| {
        Ok(if is_in_doubt { simulator.launch_in_doubt(plan) } else { simulator.launch(plan, runs) }?)
    });
    let made = launch.and_then(|mut launch| {
        [0..least, least..runs].into_iter().filter(|part| !part.is_empty()).try_for_each(|part| {
            call.simulating(stream, runs, |simulator| {
                simulator.bill.clone_from(&bill);
                simulator.tally_in_batches(&mut launch, amounts, part, counts, &mut keep)
            })?;
            call.engine.context.watch.deadline = deadline;
            Ok(())
        })
    });
    let Err(halt) = made else { return Ok(Some(runs)) };
    stop_of(halt)?;
    let runs = Some(call.simulations / amounts.len() as u64).filter(|&runs| runs >= least);
    let what = if counts.is_empty() { "outcomes" } else { "chances" };
    runs.inspect(|runs| {
        call.options.notice(&format!("the run was cut short, so the {what} rest on {runs} simulations"))
    });
    Ok(runs)
}
