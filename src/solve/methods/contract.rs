//! What a method of solving is asked in a round, and what it answers.

use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::solve::estimate::Oracle;
use crate::solve::proof::confidence::Moments;

/// The samples and the targets of one round.
pub(crate) struct Round {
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
pub(crate) enum Claim {
    /// The optimum less the plan's profit is at most this.
    Regret(f64),
    /// The optimum is at most this.
    Optimum(f64),
}

/// A claim, and estimates that steer the next round. Only the claim is printed as a bound.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Proof {
    pub claim: Claim,
    /// The part of the regret that no larger sample would remove.
    pub floor: f64,
    /// The part of `floor` that a known better plan accounts for.
    pub behind: f64,
    /// The moments of p(plan), on whichever sample was at hand.
    pub moments: Moments,
}

pub(crate) trait Method {
    /// Revenue as estimated on `span`.
    fn oracle<'s>(&'s mut self, engine: &'s mut Engine<'_>, span: &Span) -> Stoppable<Box<dyn Oracle + 's>>;

    /// The best plan that can be found on `round.choose`.
    fn search(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Vec<u32>>;

    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32]) -> Stoppable<Proof>;

    /// The sample size below which a round is of little use.
    fn least_useful_sets(&self) -> u64 {
        0
    }
}
