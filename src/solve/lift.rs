//! What a plan adds to faint baselines on a giant cascade. "Baselines as an action" in `docs/lift.md` has the mathematics.
//!
//! No walk can stop early while it may yet meet a baseline seed. But walks can for the revenue *with* the baselines', of which
//! a plan adds about a fixed share. Few whole walks then tell what that share leaves out.

use super::call::Call;
use super::estimate::ledger::{Ledger, LedgerSample};
use super::estimate::revenue::Revenue;
use super::estimate::sequential::{Want, fixed_size};
use super::problem::Problem;
use super::proof::confidence::Moments;
use super::proof::interval::Estimate;
use super::proof::running::Allowance;
use super::search::sentinels::LARGE_SETS;
use super::stream::Stream;
use super::{Estimator, Options, Samples, Seconds, Stop};
use crate::Result;
use crate::backend::Workspace;
use crate::backend::source::Source;

/// Walks that are this long are worth stopping early, at the price of baselines that end none.
pub(super) const LONG_WALKS: u64 = 4 * LARGE_SETS;

/// The revenue with the baselines' gets this share of the precision, and of a time limit.
const WHOLE_SHARE: f64 = 0.6;

/// The share of the baselines comes from a sample of about this many members.
const TRIAL_MEMBERS: u64 = 1 << 22;

/// Whether walks would be only a few times longer if no baseline seed ended them.
pub(super) fn has_faint_baselines(Source { diffusion, roots, seed, typical_size, .. }: &Source) -> bool {
    const LONGER: u64 = 4;
    let whole = || Source::new(diffusion.with_baselines(None), roots.clone(), *seed).typical_size;
    diffusion.baselines().is_some() && whole() <= LONGER * typical_size
}

/// Whether a call's plan is best estimated in this way.
pub(super) fn suits(call: &Call<'_>, plan: &[u32]) -> bool {
    let (problem, source) = (call.problem, call.engine.context.source);
    let is_free = fixed_size(call.options).is_none() && problem.campaign.is_product() && !problem.seeds_nobody(plan);
    is_free && problem.value > 0.0 && source.typical_size >= LONG_WALKS && has_faint_baselines(source)
}

/// The revenue that `plan` adds, the limit that ended its sample too soon, and what that took.
pub(super) fn estimate(
    workspace: &mut Workspace,
    problem: &Problem<'_>,
    plan: &[u32],
    options: &Options,
) -> Result<(Estimate, Option<Stop>, (Samples, Seconds))> {
    let campaign = problem.campaign.valued(problem.values()).with_baselines_as_action()?;
    let with_action = Problem::new(workspace.diffusion(), &campaign, 1.0);
    let plans = [plan, &vec![0; plan.len()]].map(|plan| [plan, &[1][..]].concat());
    let (start, failure) = (std::time::Instant::now(), (1.0 - options.confidence) / 2.0);
    let time_limit = options.time_limit.map(|limit| limit.mul_f64(WHOLE_SHARE));
    let first = Options { precision: WHOLE_SHARE * options.precision, time_limit, ..options.clone() };
    let mut call = Call::new(workspace, &with_action, &first)?;
    let revenue = Revenue::new(&plans[0], Estimator::ReverseReachable, 0.0);
    let ((whole, _), first_stop) = revenue.draw(&mut call, Allowance { failure, fixed: None })?;
    let (samples, seconds) = (call.samples(), call.seconds());
    drop(call);

    let second = Options { confidence: 1.0 - failure, ..options.since(start) };
    let mut call = Call::on_the_host(workspace, &with_action, &second)?;
    let ledger = |plan: &[u32], share: f64| {
        Ledger::new(&campaign, plan, with_action.values().into_iter().map(|value| share * value).collect())
    };
    let trial = [ledger(&plans[0], 1.0)?, ledger(&plans[1], 1.0)?];
    let trial = call.unstoppably(|call| LedgerSample::of_sets(call, &trial, Stream::Trial, (0.0, TRIAL_MEMBERS)))?;
    let [added, anyway] = [0, 1].map(|place| trial.difference(place).mean.max(0.0));
    let share = anyway / (added + anyway).max(f64::MIN_POSITIVE);
    let ledgers = [ledger(&plans[0], share)?, ledger(&plans[1], 1.0)?];
    let (estimate, stop) = LedgerSample::draw(&mut call, &ledgers, Stream::Baseline, |sample| {
        let rest = sample.difference(0);
        let ends = [(whole.revenue, 0.0), (whole.low, -rest.slack), (whole.high, rest.slack)];
        let [revenue, low, high] =
            ends.map(|(whole, slack)| ((1.0 - share) * whole + rest.mean + slack).clamp(0.0, problem.value));
        let mean = revenue / problem.value;
        let estimate = Estimate { moments: Moments { mean, square: mean, count: sample.count() }, revenue, low, high };
        let left = options.precision * revenue - (1.0 - share) * whole.half_width();
        (estimate, Want::of(rest.slack, left.max(options.precision * revenue * (1.0 - WHOLE_SHARE) / 2.0)))
    })?;
    Ok((estimate, first_stop.or(stop), (samples.and(call.samples()), seconds.and(call.seconds()))))
}
