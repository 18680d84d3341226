//! Every rule for ending an adaptive solve, each with its reason. Limits and interrupts need none: they halt the work.
//!
//! The bounds of all rounds hold together, so a rule may look at anything without spoiling them.

use super::Judged;
use crate::solve::call::Call;
use crate::solve::roles::Proof;
use crate::solve::{Options, Stop};

/// Where a solve stands after a round. All amounts are money.
pub(super) struct Standing<'a> {
    options: &'a Options,
    judged: &'a Judged,
    cost: f64,
    /// The most that the best plan can earn, going by the plan's estimated profit.
    optimum: f64,
    /// The cost of the cheapest unit that is not free.
    cheapest: f64,
    /// The sample, as a multiple of a first round's.
    growth: u64,
    /// Whether the next search will start from a better plan, if one is known.
    improves: bool,
}

impl<'a> Standing<'a> {
    pub(super) fn of(call: &Call<'a>, judged: &'a Judged, improves: bool) -> Self {
        let (problem, cost) = (call.problem, judged.cost);
        Self {
            options: call.options,
            judged,
            cost,
            optimum: judged.estimate.revenue - cost + judged.certificate.regret,
            cheapest: problem.cheapest.min(problem.value),
            growth: judged.proof.moments.count / call.first_sets(),
            improves,
        }
    }

    /// The first rule that applies.
    pub(super) fn reason_to_stop(&self) -> Option<Stop> {
        let rules = [
            (self.judged.certificate.met, Stop::Gap),
            (self.is_near_zero(), Stop::NearZero),
            (self.is_hopeless() && self.algorithm_falls_short(), Stop::Algorithm),
            (self.is_hopeless(), Stop::LooseBound),
        ];
        rules.into_iter().find_map(|(applies, stop)| applies.then_some(stop))
    }

    /// A share of next to nothing cannot be proven, and is of no interest.
    fn is_near_zero(&self) -> bool {
        /// A smaller sample says too little to give up on.
        const LEAST_GROWTH: u64 = 256;
        /// Next to nothing is this share of the revenue, or the precision if that is less.
        const NOTHING: f64 = 0.01;
        let estimate = &self.judged.estimate;
        self.optimum <= self.options.precision.min(NOTHING) * estimate.revenue.max(self.cheapest)
            && self.growth >= LEAST_GROWTH
            && estimate.low <= self.cost
    }

    /// A wide interval is always mended by more sets, so it is no reason to give up.
    fn is_hopeless(&self) -> bool {
        !self.lacks_only_precision()
            && is_stuck(
                self.options.gap,
                self.improves,
                &self.judged.proof,
                self.judged.certificate.regret,
                self.optimum,
            )
    }

    /// A better plan that is already known accounts for most of the regret.
    fn algorithm_falls_short(&self) -> bool {
        !self.improves && self.judged.proof.known_improvement >= self.judged.proof.irreducible_gap / 2.0
    }

    fn lacks_only_precision(&self) -> bool {
        self.judged.certificate.ratio >= 1.0 - self.options.gap
            || !self.judged.estimate.is_within(self.options.precision)
    }
}

/// Whether sampling error has become so small a part of the regret that more samples would not close the gap.
pub(super) fn is_stuck(gap: f64, improves: bool, proof: &Proof, regret: f64, optimum: f64) -> bool {
    /// The irreducible gap is an estimate too. It is believed once the slack is at most this share of it,
    const OF_IRREDUCIBLE: f64 = 1.0 / 3.0;
    /// or this share in a long run,
    const IN_A_LONG_RUN: f64 = 1.0;
    /// or this share of the regret allowed.
    const OF_ALLOWED: f64 = 1.0 / 2.0;
    /// One just inside the gap leaves no room for any slack. Each halving costs four times the sets.
    const NEGLIGIBLE: f64 = 1.0 / 8.0;
    let irreducible = proof.irreducible_gap - if improves { proof.known_improvement } else { 0.0 };
    let (slack, allowed) = (regret - irreducible, gap * optimum);
    let share = if proof.has_run_long { IN_A_LONG_RUN } else { OF_IRREDUCIBLE };
    (irreducible > allowed && slack <= (share * irreducible).max(OF_ALLOWED * allowed)) || slack <= NEGLIGIBLE * allowed
}
