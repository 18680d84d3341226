//! The choice among the three ways to get marginal gains from stored sets, which the paper's algorithms run on.

use super::Oracle;
use super::columns::{FEW_ACTIONS, table_fits};
use super::index_gains::IndexGains;
use super::strategy_gains::StrategyGains;
use super::table_gains::{GainsTable, TableGains};
use crate::backend::index::Index;
use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::solve::problem::Problem;

/// Beside the index: two ledgers.
const BYTES_PER_SET: u64 = 16;

/// A table larger than this is not kept beside a certificate's, since both would double the memory.
pub(crate) const LARGE_TABLE: u64 = 64 << 20;

/// A way to get gains, with what it keeps from one sample to the next.
pub(crate) enum Oracles {
    Table(Option<GainsTable>),
    /// The stream that is indexed, and its index.
    Index(Option<(u64, Index)>),
    Strategy,
}

impl Oracles {
    /// The way that suits the campaign, within `memory` bytes.
    pub(crate) fn for_problem(problem: &Problem<'_>, memory: u64) -> Self {
        if !problem.campaign.is_product() {
            Self::Strategy
        } else if problem.actions() <= FEW_ACTIONS && table_fits(problem, memory) {
            Self::Table(None)
        } else {
            Self::Index(None)
        }
    }

    /// Revenue as estimated on `span`.
    pub(crate) fn on<'s>(
        &'s mut self,
        engine: &'s mut Engine<'_>,
        problem: &'s Problem<'s>,
        span: &Span,
    ) -> Stoppable<Box<dyn Oracle + 's>> {
        Ok(match self {
            Self::Table(table) => Box::new(TableGains { engine, span: span.clone(), problem, table }),
            Self::Strategy => Box::new(StrategyGains { engine, span: span.clone(), problem }),
            Self::Index(indexed) => {
                indexed.take_if(|(stream, index)| *stream != span.stream || index.sets() as u64 > span.len());
                let (_, index) = indexed.get_or_insert_with(|| (span.stream, Index::new(problem.campaign)));
                engine.worker().forget();
                engine.extend(index, span.stream, span.len(), BYTES_PER_SET)?;
                Box::new(IndexGains::new(engine, problem, index))
            }
        })
    }

    /// Frees a large table.
    pub(crate) fn make_room(&mut self) {
        if let Self::Table(table) = self {
            table.take_if(|(_, table)| table.size() > LARGE_TABLE);
        }
    }
}
