//! The one way in which an estimate's sample grows: batch by batch, until its judge is content or a limit ends it.

use crate::Result;
use crate::backend::Stoppable;
use crate::solve::call::{Call, stop_of};
use crate::solve::proof::running::Allowance;
use crate::solve::{Estimator, Options, Schedule, Stop};

/// A batch adds at least the first part of the sample so far. Past [`LONG_WORK`] it adds at most the second, which is what a
/// limit may cost.
const LEAST_PART: u64 = 16;
const LONG_PART: u64 = 4;

/// In nodes of a simulated world.
pub(crate) const LONG_WORK: f64 = (1 << 24) as f64;

/// A sample grows for [`Want::Detail`] until it has cost this much.
const DETAIL_WORK: f64 = (1 << 25) as f64;

/// The first batch of simulations has this many runs, but no more nodes than this were they whole worlds.
const FIRST_RUNS: u64 = 256;
const FIRST_NODES: u64 = 1 << 22;

/// What a larger sample is wanted for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Want {
    Nothing,
    /// A side figure, which gets only a short sample.
    Detail,
    /// An interval, which is this many times too wide.
    Precision(f64),
}

impl Want {
    pub(crate) fn of(slack: f64, allowed: f64) -> Self {
        if slack <= allowed { Self::Nothing } else { Self::Precision(slack / allowed) }
    }
}

/// Sets or simulations.
pub(crate) trait Growing {
    /// Draws `count` more. If a limit halts that, the sample is not looked at again.
    fn extend(&mut self, call: &mut Call<'_>, count: u64) -> Stoppable<()>;

    /// About what one more costs, in nodes of a simulated world, and the most that it may have.
    fn outlook(&self, call: &Call<'_>) -> (f64, u64);
}

/// The size that the options settle beforehand, if they do.
pub(crate) fn fixed_size(options: &Options) -> Option<u64> {
    match (options.estimator, options.schedule) {
        (Estimator::MonteCarlo, _) => Some(options.simulations),
        (_, Schedule::Fixed(sets)) => Some(sets),
        _ => None,
    }
}

/// The size of a first batch, which no limit cuts.
pub(crate) fn first_size(call: &Call<'_>, estimator: Estimator) -> u64 {
    match estimator {
        Estimator::MonteCarlo => (FIRST_NODES / call.problem.campaign.node_count() as u64).clamp(2, FIRST_RUNS),
        _ => call.first_sets(),
    }
}

/// What `judge` last made of the sample, and the limit that ended it too soon, if one did.
pub(crate) fn grow<S: Growing, T>(
    call: &mut Call<'_>,
    (sample, first): (&mut S, u64),
    Allowance { fixed, .. }: Allowance,
    mut judge: impl FnMut(&S) -> (T, Want),
) -> Result<(T, Option<Stop>)> {
    let mut count = first.min(fixed.unwrap_or(u64::MAX));
    call.unstoppably(|call| sample.extend(call, count))?;
    loop {
        let ((judged, want), (cost, most)) = (judge(sample), sample.outlook(call));
        // A width falls no faster than with the size, so this asks for no more than is needed.
        let wanted = match (fixed, want) {
            (Some(last), _) if count < last => last,
            (None, Want::Precision(_)) if count >= most => return Ok((judged, Some(Stop::SampleLimit))),
            (None, Want::Precision(excess)) => {
                ((count as f64 * excess) as u64).max(count + count.div_ceil(LEAST_PART)).min(most)
            }
            (None, Want::Detail) if count as f64 * cost < DETAIL_WORK => 2 * count,
            _ => return Ok((judged, None)),
        };
        let more = (wanted - count).min(((LONG_WORK / cost) as u64).max(count.div_ceil(LONG_PART)));
        if let Err(halt) = sample.extend(call, more) {
            return Ok((judged, Some(stop_of(halt)?).filter(|_| fixed.is_some() || want != Want::Detail)));
        }
        count += more;
    }
}
