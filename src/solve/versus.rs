//! The difference in profit between two plans, on the same sets.

use super::call::Call;
use super::estimate::ledger::{Ledger, LedgerSample};
use super::estimate::sequential::Want;
use super::evaluate::{check_schedule, notice_of_stop};
use super::problem::Problem;
use super::solver::in_the_pool;
use super::stream::Stream;
use super::{Options, Solver};
use crate::{Campaign, Result};
use serde::Serialize;

/// A difference is of use only if it is sharper than the profits. So it gets this share of the precision.
pub(super) const SHARPNESS: f64 = 0.4;

/// A plan beside another.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Versus {
    /// The other plan's profit.
    pub profit: f64,
    /// The plan's profit less the other's.
    pub difference: f64,
    /// The true difference is at least this, at the run's confidence.
    pub difference_low: f64,
    /// The true difference is at most this, at the run's confidence.
    pub difference_high: f64,
}

impl Solver {
    /// What `plan` earns above `other`, from the same sets, or under Monte Carlo from the same worlds.
    ///
    /// An adaptive sample grows until the interval's half-width is 0.4 × `precision` of the larger revenue. If a limit
    /// stops it sooner, there is a notice, and the interval is that of the samples in hand. It runs on the CPU.
    ///
    /// ```
    /// use profitmax::{Campaign, Diffusion, Graph, Model, Options, Response, Solver, Weights};
    ///
    /// // A gift to node 0 may win node 1 too.
    /// let graph = Graph::from_arcs(2, [(0, 1)])?;
    /// let mut campaign = Campaign::new(&graph);
    /// campaign.add_action_per_node("gift", |_| 0.1, &Response::decay(1, 1.0)?, |_| 0.8)?;
    ///
    /// let mut solver = Solver::new(&Diffusion::new(&graph, Model::IndependentCascade, Weights::Constant(0.5))?);
    /// let versus = solver.versus(&campaign, &[1, 0], &[0, 1], &Options::default())?;
    /// assert!(0.39 < versus.difference_low && versus.difference_high < 0.41);
    /// # Ok::<(), profitmax::Error>(())
    /// ```
    pub fn versus(&mut self, campaign: &Campaign, plan: &[u32], other: &[u32], options: &Options) -> Result<Versus> {
        campaign.check_plan(plan)?;
        campaign.check_plan(other)?;
        check_schedule(options)?;
        in_the_pool(|| {
            let problem = Problem::new(self.workspace.diffusion(), campaign, options.cost_factor);
            let mut call = Call::on_the_host(&mut self.workspace, &problem, options)?;
            call.engine.context.watch.task = "comparing two plans".into();
            let [own, others] = [plan, other].map(|plan| Ledger::new(campaign, plan, problem.net_values(plan)));
            let ledgers =
                Vec::from_iter([own?, others?].into_iter().chain(Ledger::of_baseline(campaign, problem.values())));
            let costs = [plan, other].map(|plan| problem.constraints.cost(plan));
            // The discounts of a plan's seeds stand for all of its discounts, to tell about what its revenue is.
            // The precision is a share of that, or of those discounts if they are larger.
            let discounts = [(plan, &ledgers[0]), (other, &ledgers[1])].map(|(plan, ledger)| {
                let discounts = campaign.node_discounts(plan, problem.cost_factor);
                discounts.iter().zip(&ledger.seeded).map(|(discount, seeded)| discount * seeded).sum::<f64>()
            });
            let is_idle = problem.seeds_nobody(other);
            let is_level = plan == other || (is_idle && problem.seeds_nobody(plan));
            let ((versus, count), stop) = LedgerSample::draw(&mut call, &ledgers, Stream::Versus, |sample| {
                let (lead, rest) = (sample.difference(0), sample.difference(1));
                let revenue = ((lead.mean + rest.mean).max(0.0) + discounts[0]).max(rest.mean.max(0.0) + discounts[1]);
                let (slack, allowed) = (if is_level { 0.0 } else { lead.slack }, options.precision * revenue);
                let want = Want::of((slack / SHARPNESS).max(if is_idle { 0.0 } else { rest.slack }), allowed);
                let difference = lead.mean - costs[0] + costs[1];
                let (difference_low, difference_high) = (difference - slack, difference + slack);
                let versus = Versus { profit: rest.mean - costs[1], difference, difference_low, difference_high };
                ((versus, sample.count()), want)
            })?;
            notice_of_stop(options, stop, count);
            Ok(versus)
        })
    }
}
