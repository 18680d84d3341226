//! Estimates of revenue, from reverse-reachable sets or from simulation, as the searches ask for them.

pub(super) mod baseline;
pub(super) mod bill;
pub(super) mod columns;
mod doubtful;
mod index_gains;
pub(super) mod ledger;
pub(super) mod oracles;
pub(super) mod revenue;
pub(super) mod rooted;
pub(super) mod runs;
pub(super) mod sequential;
pub(super) mod simulate;
pub(super) mod spending;
pub(super) mod stopped;
pub(super) mod strategy_gains;
mod table_gains;

use super::problem::Problem;
use crate::backend::{Halt, Stoppable};
use crate::lattice::{Objective, Query};

/// An estimate of revenue.
pub(crate) trait Oracle {
    /// The revenue that each query's unit adds.
    fn gains(&mut self, queries: &[Query<'_>]) -> Stoppable<Vec<f64>>;

    fn revenue(&mut self, plan: &[u32]) -> Stoppable<f64>;

    /// See [`Objective::lookahead`].
    fn lookahead(&self) -> usize {
        16
    }
}

/// An oracle's revenue less the cost.
pub(crate) struct Profit<'a> {
    pub oracle: &'a mut dyn Oracle,
    pub problem: &'a Problem<'a>,
}

impl Profit<'_> {
    pub(crate) fn at(&mut self, plan: &[u32]) -> Stoppable<f64> {
        Ok(self.oracle.revenue(plan)? - self.problem.constraints.cost(plan))
    }
}

impl Objective for Profit<'_> {
    type Error = Halt;

    fn gains(&mut self, queries: &[Query<'_>]) -> Stoppable<Vec<f64>> {
        let mut gains = self.oracle.gains(queries)?;
        gains
            .iter_mut()
            .zip(queries)
            .for_each(|(gain, query)| *gain -= self.problem.constraints.unit_cost(query.action));
        Ok(gains)
    }

    fn lookahead(&self) -> usize {
        self.oracle.lookahead()
    }
}
