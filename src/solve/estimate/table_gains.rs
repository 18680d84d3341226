//! Marginal gains for few actions: a whole batch is one pass over the sets.

use crate::backend::job::Job;
use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::lattice::Query;
use crate::solve::estimate::Oracle;
use crate::solve::estimate::columns::{self, Units, UnitsTable};
use crate::solve::problem::Problem;

/// A campaign of up to this many units gets one table for all its queries.
const FEW_UNITS: u32 = 64;

pub(crate) struct TableGains<'s, 'e> {
    pub engine: &'s mut Engine<'e>,
    pub span: Span,
    pub problem: &'s Problem<'s>,
    pub table: &'s mut Option<UnitsTable>,
}

impl Oracle for TableGains<'_, '_> {
    fn gains(&mut self, queries: &[Query<'_>]) -> Stoppable<Vec<f64>> {
        let (campaign, actions) = (self.problem.campaign, self.problem.actions());
        let unit = |action, from| Units { action, from, to: from + 1 };
        let needed: Vec<_> = (queries.iter())
            .flat_map(|query| {
                let levels = query.plan().into_iter().enumerate().map(|(action, units)| Units::first(action, units));
                levels.chain([unit(query.action, query.units)])
            })
            .collect();
        let mut all = needed.clone();
        if campaign.max_units().iter().sum::<u32>() <= FEW_UNITS {
            for (action, &most) in campaign.max_units().iter().enumerate() {
                all.extend((0..=most).map(|units| Units::first(action, units)));
                all.extend((0..most).map(|from| unit(action, from)));
            }
        }
        let table = UnitsTable::reuse(self.table, campaign, all);
        let queries = needed.into_iter().map(|units| table.column(units)).collect();
        let means = self.engine.means(&self.span, &table.hazards, &Job::Gains { width: actions + 1, queries })?;
        Ok(means.into_iter().map(|mean| mean * self.problem.value).collect())
    }

    fn revenue(&mut self, plan: &[u32]) -> Stoppable<f64> {
        Ok(self.problem.value * columns::moments(self.engine, self.problem, &self.span, plan)?.mean)
    }
}
