//! Marginal gains for a caller's own strategy function. Each plan takes a column of its own.

use super::Oracle;
use super::columns::{self, columns_at_a_time};
use crate::backend::job::Job;
use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::lattice::Query;
use crate::solve::problem::Problem;

pub(crate) struct StrategyGains<'s, 'e> {
    pub engine: &'s mut Engine<'e>,
    pub span: Span,
    pub problem: &'s Problem<'s>,
}

impl Oracle for StrategyGains<'_, '_> {
    fn gains(&mut self, queries: &[Query<'_>]) -> Stoppable<Vec<f64>> {
        let (campaign, nodes) = (self.problem.campaign, self.problem.campaign.node_count());
        let mut gains = vec![];
        for queries in queries.chunks(columns_at_a_time(nodes) / 2) {
            // Even columns hold a query's plan, and odd ones what its unit adds.
            let table = columns::node_table(nodes, 2 * queries.len(), |column| {
                let (query, mut plan) = (queries[column / 2], queries[column / 2].plan());
                let before = campaign.hazards(&plan)?;
                if column % 2 == 0 {
                    return Ok(before);
                }
                plan[query.action] += 1;
                Ok(campaign
                    .hazards(&plan)?
                    .into_iter()
                    .zip(before)
                    .map(|(after, before)| (after - before).max(0.0))
                    .collect())
            })?;
            let job = Job::Gains { width: 2, queries: (0..2 * queries.len() as u32).collect() };
            gains
                .extend(self.engine.means(&self.span, &table, &job)?.into_iter().map(|mean| mean * self.problem.value));
        }
        Ok(gains)
    }

    fn revenue(&mut self, plan: &[u32]) -> Stoppable<f64> {
        Ok(self.problem.value * columns::moments(self.engine, self.problem, &self.span, plan)?.mean)
    }
}
