//! The choice among the three ways to get marginal gains from stored sets, which the paper's algorithms run on.

use super::Oracle;
use super::columns::{FEW_ACTIONS, UnitsTable};
use super::index_gains::IndexGains;
use super::strategy_gains::StrategyGains;
use super::table_gains::TableGains;
use crate::backend::index::Index;
use crate::backend::job::HazardTable;
use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::solve::problem::Problem;
use crate::solve::relaxation::grid::Grid;

/// Beside the index: the hazards of two plans.
const BYTES_PER_SET: u64 = 16;

/// A table larger than this is not kept beside a certificate's, since both would double the memory.
pub(crate) const LARGE_TABLE: u64 = 64 << 20;

/// Whether a table of nodes × levels is small, or dense and within `memory`.
pub(crate) fn table_fits(problem: &Problem<'_>, memory: u64) -> bool {
    /// A table this small counts as a part of the input.
    const SMALL_TABLE: u64 = 64 << 20;
    /// A larger one must not have more cells than this for each non-zero rate and level.
    const MOST_SPARSITY: usize = 16;
    /// With more columns, a tile of sets no longer fits the cache.
    const MOST_COLUMNS: usize = 2048;
    let (bounds, nodes) = (problem.candidates(), problem.campaign.node_count());
    let grid = Grid::around(problem, &bounds, &[&bounds.high().iter().map(|units| units / 2).collect::<Vec<_>>()]);
    let columns = grid.levels.len() + problem.actions() - grid.axes.len();
    let rates: usize = (0..problem.actions()).map(|action| problem.campaign.reach(action).nodes.len()).sum();
    // The paper's algorithms take a column for each unit too.
    let bytes = HazardTable::bytes(nodes, 2 * columns);
    columns <= MOST_COLUMNS
        && (bytes <= SMALL_TABLE || (bytes <= memory && nodes * problem.actions() <= MOST_SPARSITY * rates))
}

/// A way to get gains, with what it keeps from one sample to the next.
pub(crate) enum Oracles {
    Table(Option<UnitsTable>),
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
            table.take_if(|table| table.hazards.size() > LARGE_TABLE);
        }
    }
}
