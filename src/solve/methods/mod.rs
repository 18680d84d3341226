//! The three methods that search for a plan and bound the optimum, and the choice among them.
//!
//! | campaign | gains | search | certificate |
//! |---|---|---|---|
//! | *narrow*: few actions | table of levels | branch and bound | paired |
//! | *wide*: many actions | index of sets | pruning, greedy, local moves | tangent bound |
//! | *general*: a [`Strategy`](crate::Strategy) | table of plans | pruning, enumeration | paired, or from gains |

pub(super) mod contract;
mod general;
mod narrow;
mod wide;

use super::estimate::columns::FEW_ACTIONS;
use super::problem::Problem;
use super::proof::ladder::Ladder;
use crate::backend::job::HazardTable;
use contract::Method;

/// A table this small counts as a part of the input.
const SMALL_TABLE: u64 = 64 << 20;

/// A larger one must not have more cells than this for each non-zero rate and level.
const MOST_SPARSITY: usize = 16;

/// With more columns, a tile of sets no longer fits the cache.
const MOST_COLUMNS: usize = 2048;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum MethodKind {
    Narrow,
    Wide,
    General,
}

impl MethodKind {
    /// The method that suits the campaign, within `memory` bytes.
    pub(super) fn for_problem(problem: &Problem<'_>, memory: u64) -> Self {
        if !problem.campaign.is_product() {
            Self::General
        } else if problem.actions() <= FEW_ACTIONS && table_fits(problem, memory) {
            Self::Narrow
        } else {
            Self::Wide
        }
    }

    /// Another method that may do better where this one's bound stays loose. With certain seeds, tangent points
    /// that are tuned set by set are tighter than an anchor's.
    pub(super) fn successor(self, problem: &Problem<'_>) -> Option<Self> {
        (self == Self::Narrow && problem.candidates(None).size() > narrow::EXACT_LATTICE).then_some(Self::Wide)
    }

    pub(super) fn start<'a>(self, problem: &'a Problem<'a>) -> Box<dyn Method + 'a> {
        match self {
            Self::Narrow => Box::new(narrow::Narrow::new(problem)),
            Self::Wide => Box::new(wide::Wide::new(problem)),
            Self::General => Box::new(general::General::new(problem)),
        }
    }
}

/// Whether the narrow method's table of nodes × levels is small, or dense and within `memory`.
fn table_fits(problem: &Problem<'_>, memory: u64) -> bool {
    let (bounds, nodes) = (problem.candidates(None), problem.campaign.node_count());
    let middle: Vec<_> = bounds.high().iter().map(|units| units / 2).collect();
    let columns = Ladder::new(problem.campaign, &bounds, &[&middle]).len();
    let rates: usize = (0..problem.actions()).map(|action| problem.campaign.reach(action).nodes.len()).sum();
    // The paper's algorithms take a column for each unit too.
    let bytes = HazardTable::bytes(nodes, 2 * columns);
    columns <= MOST_COLUMNS
        && (bytes <= SMALL_TABLE || (bytes <= memory && nodes * problem.actions() <= MOST_SPARSITY * rates))
}
