//! A profit interval from fresh samples, for a round whose own sets are too few for the precision.

use super::Judged;
use crate::backend::Stoppable;
use crate::solve::call::Call;
use crate::solve::proof::confidence::{MOST_GROWTH, Moments, SIZE_MARGIN};
use crate::solve::proof::interval::Estimate;
use crate::solve::roles::{Claim, Round};
use crate::solve::search::sentinels::LARGE_SETS;
use crate::solve::stream::Stream;

/// The size of a fresh sample for the profit interval, if the round may well be the last and its own sets are too few.
pub(super) fn interval_sets(call: &Call<'_>, round: &Round, judged: &Judged, is_last: bool) -> Option<u64> {
    let (problem, options, proof) = (call.problem, call.options, &judged.proof);
    if round.is_fixed || judged.certificate.met || problem.seeds_nobody(&judged.chosen.plan) {
        return None;
    }
    let (revenue, sets) = (judged.estimate.revenue, proof.moments.count);
    let profit = revenue - judged.cost;
    // Under a bound on the optimum the interval's slack is a part of the regret, and fresh sets are the cheap side.
    let (regret, least) = (proof.regret(profit), matches!(proof.claim, Claim::Optimum(_)).then_some(2 * sets));
    let closes = regret <= options.gap * (profit + regret) || regret <= 0.0;
    if !closes && !is_last {
        return least;
    }
    let sets_for = |slack: f64| SIZE_MARGIN * proof.moments.count_for(slack / problem.value, round.risk);
    let (is_precise, own) = (judged.estimate.is_within(options.precision), sets as f64);
    let mut needed = sets_for(options.precision * revenue);
    // When the ratio is a hair short, a larger round is the surer way to it, unless more sets here cost no more than that.
    let affordable = if is_precise { 2.0 * own } else { needed + 3.0 * own };
    if closes && regret > 0.0 && least.is_none() {
        needed = needed.max(sets_for((profit - regret * (1.0 / options.gap - 1.0)) / 2.0));
    }
    let is_worth_it = (needed > own || !is_precise) && (needed <= affordable || is_last);
    let needed = (needed as u64).min(MOST_GROWTH * sets).min(call.most_interval_sets());
    least.map(|least| needed.max(2 * least)).or(is_worth_it.then_some(needed.max(sets)))
}

/// An interval as narrow as that of sets with these `moments`.
///
/// A cascade that spans the graph has about the same size in every run. So where sets are large, a few thousand runs of
/// forward simulation may tell as much as a million of them.
pub(super) fn fresh_interval(
    call: &mut Call<'_>,
    plan: &[u32],
    round: &Round,
    moments: Moments,
) -> Stoppable<Estimate> {
    /// A sample of fewer members is not worth a trial of simulation, which has this many runs.
    const LONG_WORK: u64 = 1 << 24;
    const TRIAL_RUNS: u64 = 64;
    let (stream, typical) = (Stream::Fresh(round.number), call.engine.context.source.typical_size);
    if typical >= LARGE_SETS && moments.count.saturating_mul(typical) > LONG_WORK {
        let by_sets = Call::MEMBER_COST * moments.count as f64 * call.walked(plan)? as f64;
        let trial = call.simulating(Stream::Trial, TRIAL_RUNS, |simulator| simulator.simulate_alone(plan, 1 << 12))?;
        // So few runs may well miss the rare one in which the cascade dies early.
        let cautious =
            Moments { square: trial.moments.square + trial.moments.mean.powi(2) / TRIAL_RUNS as f64, ..trial.moments };
        let runs = SIZE_MARGIN * cautious.count_for(moments.slack(1.0, round.risk, 0.0), round.risk);
        if runs * trial.cost < by_sets {
            let outcome =
                call.simulating(stream, runs as u64, |simulator| simulator.simulate_alone(plan, runs as u64))?;
            return Ok(Estimate::ranging(call.problem, plan, outcome.moments, call.problem.world_range(), round.risk));
        }
    }
    call.estimate(plan, stream, moments.count, round.risk)
}
