//! A profit interval from fresh samples, for a round whose own sets are too few for the precision.

use super::Judged;
use crate::backend::Stoppable;
use crate::solve::call::{Call, stop_of};
use crate::solve::proof::confidence::{MOST_GROWTH, Moments, SIZE_MARGIN, round_risk};
use crate::solve::proof::interval::Estimate;
use crate::solve::roles::{Claim, Round};
use crate::solve::search::sentinels::LARGE_SETS;
use crate::solve::stream::Stream;
use crate::{Result, Stop};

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

/// The answer of a run that has given up on its gap, with the precision that was asked for.
///
/// It may be the plan of an early round, whose interval is rough. Its fresh samples take the shares of `failure` of the
/// rounds from `first` on, which are never played.
pub(super) fn sharpened(call: &mut Call<'_>, mut best: Judged, (failure, first): (f64, u32)) -> Result<Judged> {
    let (problem, options, mut stop) = (call.problem, call.options, best.certificate.stopped_by);
    let mut rounds = first..;
    while !best.estimate.is_within(options.precision) {
        let (round, Estimate { moments, .. }) = (rounds.next().expect("they have no end"), best.estimate);
        let (risk, most) = (round_risk(failure, round), call.most_interval_sets());
        let needed = SIZE_MARGIN * moments.count_for(options.precision * moments.mean, risk);
        let count = (needed as u64).clamp(moments.count, MOST_GROWTH * moments.count).min(most);
        if count <= moments.count {
            stop = Stop::SampleLimit;
            break;
        }
        match fresh_interval(call, &best.chosen.plan, (round, risk), Moments { count, ..moments }) {
            Ok(estimate) => best = Judged::new(problem, options, best.chosen, best.cost, best.proof, estimate),
            Err(halt) => {
                stop = stop_of(halt)?;
                break;
            }
        }
    }
    best.certificate.stopped_by = if best.certificate.met { Stop::Gap } else { stop };
    Ok(best)
}

/// An interval as narrow as that of sets with these `moments`.
///
/// A cascade that spans the graph has about the same size in every run. So where sets are large, a few thousand runs of
/// forward simulation may tell as much as a million of them.
pub(super) fn fresh_interval(
    call: &mut Call<'_>,
    plan: &[u32],
    (round, risk): (u32, f64),
    moments: Moments,
) -> Stoppable<Estimate> {
    /// A sample of fewer members is not worth a trial of simulation, which has this many runs.
    const LONG_WORK: u64 = 1 << 24;
    const TRIAL_RUNS: u64 = 64;
    let (stream, typical) = (Stream::Fresh(round), call.engine.context.source.typical_size);
    if typical >= LARGE_SETS && moments.count.saturating_mul(typical) > LONG_WORK {
        let by_sets = Call::MEMBER_COST * moments.count as f64 * call.walked(plan)? as f64;
        let trial = call.simulating(Stream::Trial, TRIAL_RUNS, |simulator| simulator.simulate_alone(plan, 1 << 12))?;
        // So few runs may well miss the rare one in which the cascade dies early.
        let cautious =
            Moments { square: trial.moments.square + trial.moments.mean.powi(2) / TRIAL_RUNS as f64, ..trial.moments };
        let runs = SIZE_MARGIN * cautious.count_for(moments.slack(1.0, risk, 0.0), risk);
        if runs * trial.cost < by_sets {
            let outcome =
                call.simulating(stream, runs as u64, |simulator| simulator.simulate_alone(plan, runs as u64))?;
            return Ok(Estimate::ranging(call.problem, plan, outcome.moments, call.problem.world_range(), risk));
        }
    }
    call.estimate(plan, stream, moments.count, risk)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;
    use crate::backend::Workspace;
    use crate::exact::{KINDS, Network, Offer, on_cpu};
    use crate::solve::problem::Problem;
    use crate::solve::rounds::schedule;

    #[test]
    fn the_rough_answer_of_a_run_that_gives_up_gets_its_precision() {
        let network = Network::random(1, KINDS[0]);
        let offer = Offer::random(&network.graph, 1, &[2, 3]);
        let problem = Problem::new(&network.diffusion, &offer.campaign, 0.1);
        let (mut workspace, options) = (Workspace::new(&network.diffusion), Options { gap: 1e-9, ..on_cpu() });
        let mut rounds = schedule::set_up(&mut workspace, &problem, &options, None).unwrap();
        let mut rough = rounds.fixed(100, 1e-4).unwrap();
        rough.certificate.stopped_by = Stop::LooseBound;
        let sharp = sharpened(&mut rounds.call, rough.clone(), (1e-4, 1)).unwrap();
        assert!(!rough.estimate.is_within(0.1) && sharp.estimate.is_within(options.precision));
        assert!(rough.estimate.low < sharp.estimate.low && sharp.estimate.high < rough.estimate.high);
        assert_eq!(sharp.certificate.stopped_by, Stop::LooseBound);
    }
}
