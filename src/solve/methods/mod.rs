//! The four methods that search for a plan and bound the optimum, and the choice among them.
//!
//! | method | for | its sets | search and bound |
//! |---|---|---|---|
//! | *narrow* | few actions | stay on the worker | branch and bound, enumeration |
//! | *wide* | many actions | are forgotten at once | laps |
//! | *sparse* | few funded, or few in doubt | are digested on the host | greedy, swaps, branch and bound |
//! | *general* | a [`Strategy`](crate::Strategy) | stay on the worker | pruning, enumeration |

pub(super) mod contract;
mod general;
mod layout;
mod narrow;
mod sparse;
mod wide;

use super::estimate::columns::{FEW_ACTIONS, table_fits};
use super::problem::{CHUNK, Problem};
use super::proof::ladder::ALL_LEVELS;
use crate::backend::worker::Context;
use contract::{Handover, Method};
use rayon::prelude::*;
pub(super) use sparse::MANY_OPEN;

/// A campaign is tiny if all its levels together have at most this many hazards.
const TINY: u64 = 4096;

/// It funds few actions if its budget buys at most one unit for this many nodes.
const NODES_PER_UNIT: f64 = 8.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum MethodKind {
    Narrow,
    Wide,
    Sparse,
    General,
}

impl MethodKind {
    /// The method to start with. `fixed_sets` is the size of the sample, if the caller set it.
    pub(super) fn for_problem(problem: &Problem<'_>, context: &Context<'_>, fixed_sets: Option<u64>) -> Self {
        if !problem.campaign.is_product() {
            return Self::General;
        }
        // The levels that cannot pay have no say in the choice.
        let (bounds, nodes) = (problem.candidates(None), problem.campaign.node_count() as f64);
        let size = |(action, &levels): (usize, &u32)| {
            (u64::from(levels) * problem.campaign.reach(action).nodes.len() as u64, levels)
        };
        let sizes = bounds.high().par_iter().enumerate().with_min_len(CHUNK).map(size);
        let (hazards, most_levels) = sizes.reduce(|| (0, 0), |a, b| (a.0 + b.0, a.1.max(b.1)));
        let digest_fits = fixed_sets.is_none_or(|sets| {
            let terms = sets as f64 * context.source.typical_size as f64 * (hazards as f64 / nodes).max(1.0);
            sets <= sparse::MOST_SETS && terms <= sparse::MOST_TERMS as f64
        });
        let suits_sparse = most_levels < ALL_LEVELS && digest_fits;
        if problem.actions() <= FEW_ACTIONS && table_fits(problem, context.memory) {
            if suits_sparse && hazards <= TINY && bounds.size() > narrow::EXACT_LATTICE {
                Self::Sparse
            } else {
                Self::Narrow
            }
        } else {
            // Among more actions a digest would hand over to laps after one costly round.
            let funds_few =
                problem.budget / problem.cheapest <= nodes / NODES_PER_UNIT && bounds.open_actions() <= MANY_OPEN;
            if suits_sparse && (hazards <= TINY || funds_few) { Self::Sparse } else { Self::Wide }
        }
    }

    pub(super) fn start<'a>(self, problem: &'a Problem<'a>, start: Option<Handover>) -> Box<dyn Method + 'a> {
        match self {
            Self::Narrow => Box::new(narrow::Narrow::new(problem, start)),
            Self::Wide => Box::new(wide::Wide::new(problem, start)),
            Self::Sparse => Box::new(sparse::Sparse::new(problem, start)),
            Self::General => Box::new(general::General::new(problem)),
        }
    }
}
