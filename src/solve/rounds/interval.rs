//! A profit interval from fresh samples, for a round whose own sets are too few for the precision.

use super::Judged;
use crate::backend::Stoppable;
use crate::solve::call::Call;
use crate::solve::estimate::revenue::Revenue;
use crate::solve::estimate::sequential::LONG_WORK;
use crate::solve::proof::confidence::{BOUNDS_PER_ROUND, MOST_GROWTH, Moments, SIZE_MARGIN, round_risk};
use crate::solve::proof::interval::Estimate;
use crate::solve::proof::running::Allowance;
use crate::solve::roles::{Claim, Round};
use crate::solve::search::sentinels::LARGE_SETS;
use crate::solve::stream::Stream;
use crate::{Estimator, Result, Stop};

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
/// It may be the plan of an early round, whose interval is rough. Its fresh sample takes the share of `failure` of the
/// round `next`, which is never played.
pub(super) fn sharpened(call: &mut Call<'_>, mut best: Judged, (failure, next): (f64, u32)) -> Result<Judged> {
    let (problem, options, mut stop) = (call.problem, call.options, best.certificate.stopped_by);
    if !best.estimate.is_within(options.precision) {
        let (plan, risk, rough) = (&best.chosen.plan, round_risk(failure, next), best.estimate.moments);
        let needed = rough.count_for(options.precision * rough.mean, risk).min(call.most_interval_sets() as f64);
        let runs = runs_in_place_of(call, plan, risk, Moments { count: needed as u64, ..rough });
        let estimator = if matches!(runs, Ok(Some(_))) { Estimator::MonteCarlo } else { Estimator::ReverseReachable };
        let allowance = Allowance { failure: BOUNDS_PER_ROUND * risk, fixed: None };
        let ((estimate, _), cut) = Revenue::new(plan, estimator, rough.mean).draw(call, allowance)?;
        if estimate.half_width() < best.estimate.half_width() {
            best = Judged::new(problem, options, best.chosen, best.cost, best.proof, estimate);
        }
        stop = cut.unwrap_or(stop);
    }
    best.certificate.stopped_by = if best.certificate.met { Stop::Gap } else { stop };
    Ok(best)
}

/// An interval as narrow as that of sets with these `moments`.
pub(super) fn fresh_interval(
    call: &mut Call<'_>,
    plan: &[u32],
    (round, risk): (u32, f64),
    moments: Moments,
) -> Stoppable<Estimate> {
    let Some(runs) = runs_in_place_of(call, plan, risk, moments)? else {
        return call.estimate(plan, Stream::Fresh(round), moments.count, risk);
    };
    let outcome = call.simulating(Stream::Fresh(round), runs, |simulator| simulator.simulate_alone(plan, runs))?;
    Ok(Estimate::ranging(call.problem, plan, outcome.moments, call.problem.world_range(), risk))
}

/// The simulations that tell as much as sets with these `moments`, if they cost less.
///
/// A cascade that spans the graph has about the same size in every run. So where sets are large, a few thousand runs may
/// tell as much as a million of them.
fn runs_in_place_of(call: &mut Call<'_>, plan: &[u32], risk: f64, moments: Moments) -> Stoppable<Option<u64>> {
    const TRIAL_RUNS: u64 = 64;
    let typical = call.engine.context.source.typical_size;
    if typical < LARGE_SETS || moments.count as f64 * typical as f64 <= LONG_WORK {
        return Ok(None);
    }
    let by_sets = Call::MEMBER_COST * moments.count as f64 * call.walked(plan)? as f64;
    let trial = call.simulating(Stream::Trial, TRIAL_RUNS, |simulator| simulator.simulate_alone(plan, 1 << 12))?;
    // So few runs may well miss the rare one in which the cascade dies early.
    let cautious =
        Moments { square: trial.moments.square + trial.moments.mean.powi(2) / TRIAL_RUNS as f64, ..trial.moments };
    let runs = SIZE_MARGIN * cautious.count_for(moments.slack(1.0, risk, 0.0), risk);
    Ok((runs * trial.cost < by_sets).then_some(runs as u64))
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
