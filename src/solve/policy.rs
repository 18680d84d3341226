//! Which method has the next round, with the constants that decide it. They affect speed, and never whether a bound holds.
//!
//! | method | starts if | gives way to | when |
//! |---|---|---|---|
//! | black box | seed chances are a caller's own | | |
//! | dense | there are few actions, unless they are segments with long curves | sparse | its bound stays loose |
//! | sparse | the campaign is tiny, and its sets are small | gradient | its sample would grow too large |
//! | gradient | no other does | sparse | few actions stay open, or its bound stays loose |

use super::estimate::columns::FEW_ACTIONS;
use super::estimate::oracles::table_fits;
use super::methods::{BlackBox, Dense, ENUMERATED, Gradient, MOST_SPARSE_SETS, Sparse};
use super::problem::Problem;
use super::relaxation::grid::ALL_LEVELS;
use super::roles::{Checkpoint, Handover, SearchAndCertify, Status};
use super::search::sentinels::LARGE_SETS;
use super::{Method, Stop};
use crate::backend::worker::Context;
use crate::campaign::constraints::CHUNK;
use rayon::prelude::*;
use std::sync::Arc;

/// A campaign is tiny if all its levels together have at most this many hazards, and it has at most so many
/// open actions. Its sets then compress to a few.
const TINY: u64 = 2048;
const TINY_OPEN: usize = 1 << 10;

/// A tiny campaign still has a large sample if its sets have more terms than this.
const MOST_TERMS_PER_SET: f64 = 64.0;

/// With this few actions open, branching ends a solve sooner than gradient steps, unless they reach so many nodes that the
/// sets do not compress. With up to that many it is worth a try when the steps can do no more. Among more, it has not been
/// seen to lower a bound, and the gradient method gets more out of a set, since its roots are stratified.
pub(super) const FEW_OPEN: usize = 64;
pub(super) const MOST_OPEN: usize = 1 << 8;

/// The longest curves of a few actions that go to the gradient method.
const MOST_CURVE_LEVELS: u32 = 256;

/// The most terms of a compressed sample, past which the gradient method is the faster.
const MOST_TERMS: usize = 1 << 23;

/// A start from a neighbour needs no small epochs. Shares of the neighbour's last epoch: the sets credited to its plan,
/// and those drawn to adapt it. The first epoch has as many as both.
const NEIGHBOUR_WORTH: f64 = 0.35;
const ADAPTING: f64 = 0.5;

/// The method to start with. `fixed_sets` is the size of the sample, if the caller set it.
pub(super) fn first_method(problem: &Problem<'_>, context: &Context<'_>, fixed_sets: Option<u64>) -> Method {
    if !problem.campaign.is_product() {
        return Method::BlackBox;
    }
    // The levels that cannot pay have no say in the choice.
    let (bounds, nodes) = (problem.candidates(), problem.campaign.node_count() as f64);
    let size = |(action, &levels): (usize, &u32)| {
        (u64::from(levels) * problem.campaign.reach(action).nodes.len() as u64, levels)
    };
    let sizes = bounds.high().par_iter().enumerate().with_min_len(CHUNK).map(size);
    let (hazards, most_levels) = sizes.reduce(|| (0, 0), |a, b| (a.0 + b.0, a.1.max(b.1)));
    let terms_per_set = context.source.typical_size as f64 * (hazards as f64 / nodes).max(1.0);
    let sample_fits =
        fixed_sets.is_none_or(|sets| sets <= MOST_SPARSE_SETS && sets as f64 * terms_per_set <= MOST_TERMS as f64);
    let is_tiny = hazards <= TINY && most_levels < ALL_LEVELS && bounds.open_actions() <= TINY_OPEN;
    let suits_sparse = is_tiny && sample_fits && terms_per_set <= MOST_TERMS_PER_SET;
    // For segments the dense method's table is mostly zeros, and is made anew whenever breakpoints move. Gradient steps visit
    // a set once. But they pay for every member, need secants between breakpoints, and are slow to balance actions that
    // stand in for each other, or to cross thousands of levels.
    let has_long_curves = || {
        let reaches = || (0..problem.actions()).map(|action| problem.campaign.reach(action));
        let are_segments = reaches().map(|reach| reach.nodes.len()).sum::<usize>() <= problem.campaign.node_count();
        let are_long = (ALL_LEVELS..=MOST_CURVE_LEVELS).contains(&most_levels) && bounds.size() > ENUMERATED;
        let suits_steps = fixed_sets.is_none() && context.source.typical_size < LARGE_SETS && hazards > TINY;
        are_segments && are_long && suits_steps && reaches().all(|reach| reach.has_concave_hazard())
    };
    match problem.actions() <= FEW_ACTIONS && table_fits(problem, context.memory) {
        true if suits_sparse && bounds.size() > ENUMERATED => Method::Sparse,
        true if has_long_curves() => Method::Gradient,
        true => Method::Dense,
        false if suits_sparse => Method::Sparse,
        false => Method::Gradient,
    }
}

/// The method that should take over from the last of `history`, if one should. It `is_stuck` if its bound stays loose.
pub(super) fn next_method(history: &[Method], status: Status, is_stuck: bool) -> Option<Method> {
    let has_outgrown = matches!(status.exhaustion, Some(Stop::LooseBound | Stop::MemoryLimit));
    let (is_stuck, has_branched) = (is_stuck && status.exhaustion.is_none(), history.contains(&Method::Sparse));
    match (history.last()?, status.open) {
        (Method::Sparse, _) if has_outgrown && !is_last_resort(history) => Some(Method::Gradient),
        (Method::Dense, 1..) | (Method::Gradient, 1..=MOST_OPEN) if is_stuck => Some(Method::Sparse),
        // After a compressed sample the steps go on while they can, since that may have ended for want of memory.
        (Method::Gradient, 1..=FEW_OPEN) if !has_branched && status.exhaustion.is_none() && status.hazards <= TINY => {
            Some(Method::Sparse)
        }
        _ => None,
    }
}

fn is_last_resort(history: &[Method]) -> bool {
    history.iter().any(|method| matches!(method, Method::Dense | Method::Gradient))
}

/// Sets up the last method of `history`.
pub(super) fn start<'a>(
    problem: &'a Problem<'a>,
    history: &[Method],
    start: Handover,
) -> Box<dyn SearchAndCertify + 'a> {
    match history[history.len() - 1] {
        Method::Dense => Box::new(Dense::new(problem, start)),
        Method::Gradient => Box::new(Gradient::new(problem, start, history.len() as u32)),
        Method::Sparse => Box::new(Sparse::new(problem, start, MOST_TERMS)),
        Method::BlackBox => Box::new(BlackBox::new(problem)),
        Method::Greedy => unreachable!("greedy only opens a search for seeds"),
    }
}

/// What a solve leaves to one of the same campaign with another budget or influence. No bound carries over.
#[derive(Clone)]
pub(crate) struct Neighbour {
    pub(super) plan: Vec<u32>,
    chance: f64,
    pub(super) multipliers: Vec<f64>,
    /// The sets of its last epoch, if it ended with the gradient method.
    epoch_sets: u64,
    /// Only for a campaign that is nearly the same.
    pub(super) checkpoint: Option<Arc<Checkpoint>>,
}

impl Neighbour {
    /// `sets` are those that the plan was judged on.
    pub(super) fn after(history: &[Method], Handover { plan, chance, multipliers, .. }: Handover, sets: u64) -> Self {
        let epoch_sets = if history.contains(&Method::Gradient) { sets } else { 0 };
        Self { plan, chance, multipliers, epoch_sets, checkpoint: None }
    }

    /// `None` if the plan is of no use to `problem`.
    pub(super) fn start_for(&self, problem: &Problem<'_>, method: Method) -> Option<Handover> {
        let sets = if method == Method::Gradient { self.epoch_sets as f64 } else { 0.0 };
        // The budget is the last limit, and either may be without one.
        let mut multipliers = self.multipliers.clone();
        multipliers.resize(problem.constraints.limits().len(), 0.0);
        let start = Handover {
            chosen_on: (sets * NEIGHBOUR_WORTH) as u64,
            next_sets: (sets * (NEIGHBOUR_WORTH + ADAPTING)) as u64,
            chance: self.chance,
            multipliers,
            ..Handover::of_plan(problem, self.plan.clone())
        };
        if let Some(checkpoint) = self.checkpoint.clone().filter(|_| method == Method::Gradient) {
            return Some(Handover { next_sets: checkpoint.scale / 2, checkpoint: Some(checkpoint), ..start });
        }
        (problem.constraints.allows(&self.plan) && start.bounds.holds(&self.plan) && self.chance > 0.0).then_some(start)
    }
}
