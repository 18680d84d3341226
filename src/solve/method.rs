//! What the three ways to solve have in common.
//!
//! | campaign | gains | search | certificate |
//! |---|---|---|---|
//! | *narrow*: few actions | table of levels | branch and bound | paired |
//! | *wide*: many actions | index of sets | pruning, greedy, local moves | tangent bound |
//! | *general*: a [`Strategy`](crate::Strategy) | table of plans | pruning, enumeration | paired, or from gains |

use super::columns::FEW_ACTIONS;
use super::confidence::Moments;
use super::general::General;
use super::ladder::Ladder;
use super::narrow::Narrow;
use super::problem::Problem;
use super::wide::Wide;
use crate::backend::job::Table;
use crate::backend::source::Span;
use crate::backend::{Engine, Halt, Run};
use crate::lattice::{Objective, Query};

/// An estimate of revenue.
pub(super) trait Oracle {
    /// The revenue that each query's unit adds.
    fn gains(&mut self, queries: &[Query<'_>]) -> Run<Vec<f64>>;

    fn revenue(&mut self, plan: &[u32]) -> Run<f64>;

    /// See [`Objective::lookahead`].
    fn lookahead(&self) -> usize {
        16
    }
}

/// An oracle's revenue less the cost.
pub(super) struct Profit<'a> {
    pub oracle: &'a mut dyn Oracle,
    pub problem: &'a Problem<'a>,
}

impl Profit<'_> {
    pub(super) fn at(&mut self, plan: &[u32]) -> Run<f64> {
        Ok(self.oracle.revenue(plan)? - self.problem.cost(plan))
    }
}

impl Objective for Profit<'_> {
    type Error = Halt;

    fn gains(&mut self, queries: &[Query<'_>]) -> Run<Vec<f64>> {
        let mut gains = self.oracle.gains(queries)?;
        gains.iter_mut().zip(queries).for_each(|(gain, query)| *gain -= self.problem.costs[query.action]);
        Ok(gains)
    }

    fn lookahead(&self) -> usize {
        self.oracle.lookahead()
    }
}

/// The samples and the targets of one round.
pub(super) struct Round {
    /// The sets that the plan may have been chosen on.
    pub choose: Span,
    /// As many sets again, which played no part in the choice.
    pub judge: Span,
    /// The chance that any one bound of the round may fail.
    pub risk: f64,
    pub gap: f64,
    /// Whether no larger sample will follow, so that the bound deserves full effort.
    pub last: bool,
}

/// What a certificate proves.
#[derive(Debug, Clone, Copy)]
pub(super) enum Claim {
    /// The optimum less the plan's profit is at most this.
    Regret(f64),
    /// The optimum is at most this.
    Optimum(f64),
}

/// A claim, and estimates that steer the next round. Only the claim is printed as a bound.
#[derive(Debug, Clone, Copy)]
pub(super) struct Proof {
    pub claim: Claim,
    /// The part of the regret that no larger sample would remove.
    pub floor: f64,
    /// The part of `floor` that a known better plan accounts for.
    pub behind: f64,
    /// The moments of p(plan), on whichever sample was at hand.
    pub moments: Moments,
}

pub(super) trait Method {
    /// Revenue as estimated on `span`.
    fn oracle<'s>(&'s mut self, engine: &'s mut Engine<'_>, span: &Span) -> Run<Box<dyn Oracle + 's>>;

    /// The best plan that can be found on `round.choose`.
    fn search(&mut self, engine: &mut Engine<'_>, round: &Round) -> Run<Vec<u32>>;

    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32]) -> Run<Proof>;

    /// Another method that may do better where this one's bound stays loose.
    fn successor<'p>(&self, _problem: &'p Problem<'p>) -> Option<Box<dyn Method + 'p>> {
        None
    }

    /// The sample size below which a round is of little use.
    fn least_useful_sets(&self) -> u64 {
        0
    }
}

/// The method that suits the campaign, within `memory` bytes.
pub(super) fn for_problem<'a>(problem: &'a Problem<'a>, memory: u64) -> Box<dyn Method + 'a> {
    /// A table this small counts as a part of the input.
    const SMALL_TABLE: u64 = 64 << 20;
    /// A larger one must not have more cells than this for each non-zero rate and level.
    const MOST_SPARSITY: usize = 16;
    let fits = || {
        let (bounds, nodes) = (problem.candidates(None), problem.campaign.node_count());
        let middle: Vec<_> = bounds.high().iter().map(|units| units / 2).collect();
        let columns = Ladder::new(problem.campaign, &bounds, &[&middle]).len();
        let rates: usize = (0..problem.actions()).map(|action| problem.campaign.reach(action).nodes.len()).sum();
        // The paper's algorithms take a column for each unit too.
        let bytes = Table::bytes(nodes, 2 * columns);
        columns <= 2048
            && (bytes <= SMALL_TABLE || (bytes <= memory && nodes * problem.actions() <= MOST_SPARSITY * rates))
    };
    if !problem.campaign.is_product() {
        Box::new(General::new(problem))
    } else if problem.actions() <= FEW_ACTIONS && fits() {
        Box::new(Narrow::new(problem))
    } else {
        Box::new(Wide::new(problem))
    }
}
