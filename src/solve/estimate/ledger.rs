//! Amounts that fall due at each node that is won, in whatever way, and their expected total: a plan's discounts, or its
//! revenue less those. "Amounts at won nodes" in `docs/lift.md` has the mathematics.
//!
//! Up to three such *ledgers* share one sample, which grows until it is large enough. Its sets have roots of their own,
//! so they are drawn on the host.

use super::runs::Launch;
use super::sequential::{self, Growing, Want};
use crate::backend::Stoppable;
use crate::backend::ascent::FULL_STOP;
use crate::backend::source::{Block, Source};
use crate::diffusion::Roots;
use crate::solve::call::Call;
use crate::solve::proof::confidence::Moments;
use crate::solve::proof::running::{Allowance, Running};
use crate::solve::stream::Stream;
use crate::solve::{Estimator, Stop};
use crate::{Campaign, Result};
use rayon::prelude::*;
use std::ops::Range;

const MOST_LEDGERS: usize = 3;

/// A walk ends once every plan gives its members this hazard, and its root then counts as won.
const STOP_HAZARD: f64 = 24.0;

/// As a share of all amounts: more than what that gets wrong, and than the rounding in f64.
const ALLOWANCE: f64 = 1e-10;

/// The members between two looks at the clock.
const BATCH_MEMBERS: u64 = 1 << 21;

/// The most sets whose results wait to be added in order.
const BATCH_SETS: u64 = 1 << 17;

/// A plan with an amount for each node. All lists are by node.
pub(crate) struct Ledger {
    pub amounts: Vec<f64>,
    /// The chance to be a seed, of the plan or of the baseline.
    pub seeded: Vec<f64>,
    /// The plan's.
    hazards: Vec<f64>,
}

impl Ledger {
    pub(crate) fn new(campaign: &Campaign, plan: &[u32], amounts: Vec<f64>) -> Result<Self> {
        let hazards = campaign.hazards(plan)?;
        Ok(Self { amounts, seeded: campaign.with_baselines(campaign.chances_of(&hazards)), hazards })
    }

    /// The ledger of no marketing, if that wins anybody.
    pub(crate) fn of_baseline(campaign: &Campaign, amounts: Vec<f64>) -> Option<Self> {
        Some(Self { seeded: campaign.baseline_chances()?, hazards: vec![0.0; amounts.len()], amounts })
    }

    /// The expected total at seeds, which needs no sample.
    pub(crate) fn at_seeds(&self) -> f64 {
        self.amounts.iter().zip(&self.seeded).map(|(amount, seeded)| amount * seeded).sum()
    }

    /// What a node adds to that if word of mouth reaches it.
    pub(crate) fn at_stake(&self, node: usize) -> f64 {
        self.amounts[node] * (1.0 - self.seeded[node])
    }
}

/// An expected amount. The true one is within `slack` of it.
#[derive(Clone, Copy)]
pub(crate) struct Expected {
    pub mean: f64,
    pub slack: f64,
    pub standard_error: f64,
}

enum Way {
    /// No amount is at stake.
    Exact,
    Sets(Rooted),
    Worlds(Launch),
}

/// Sets whose roots are drawn in proportion to the largest amount at stake.
struct Rooted {
    source: Source,
    /// By node, and in all.
    weights: Vec<f64>,
    weight: f64,
    /// By node and ledger: what a set with this root counts for if it is won, and the plan's hazard.
    payoffs: Vec<[f64; MOST_LEDGERS]>,
    hazards: Vec<[f64; MOST_LEDGERS]>,
    stop_weights: Vec<u16>,
    /// About the members of a walk.
    walked: u64,
}

/// The sample so far.
pub(crate) struct LedgerSample<'a> {
    ledgers: &'a [Ledger],
    way: Way,
    /// For each ledger less the next: the part that needs no sample, the range of one sample, and what rounding may do.
    exact: [f64; MOST_LEDGERS],
    ranges: [f64; MOST_LEDGERS],
    rounding: f64,
    stream: Stream,
    sums: Sums,
    members: u64,
    allowance: Allowance,
}

struct Sums {
    count: u64,
    /// Each ledger less the next.
    differences: [Running; MOST_LEDGERS],
    /// By node, for a single ledger: its sets or the runs that won it, and the sum of its sets' chances.
    counts: Vec<u32>,
    chances: Vec<f64>,
}

impl Sums {
    fn add(&mut self, totals: [f64; MOST_LEDGERS]) {
        self.count += 1;
        for (running, difference) in self.differences.iter_mut().zip(less_the_next(totals)) {
            running.push(difference);
        }
    }
}

/// A number for each ledger, and 0 past the last.
fn each(ledgers: &[Ledger], number: impl Fn(&Ledger) -> f64) -> [f64; MOST_LEDGERS] {
    std::array::from_fn(|place| ledgers.get(place).map_or(0.0, &number))
}

fn less_the_next([first, second, third]: [f64; MOST_LEDGERS]) -> [f64; MOST_LEDGERS] {
    [first - second, second - third, third]
}

/// The least and the most of each ledger less the next, if each pays a share of its amount.
fn extremes(amounts: [f64; MOST_LEDGERS]) -> [[f64; 2]; MOST_LEDGERS] {
    std::array::from_fn(|place| {
        let (own, next) = (amounts[place], amounts.get(place + 1).copied().unwrap_or(0.0));
        [own.min(0.0) - next.max(0.0), own.max(0.0) - next.min(0.0)]
    })
}

impl<'a> LedgerSample<'a> {
    /// Samples as the call's options say, and returns what `judge` last made of it, with the limit that ended it.
    ///
    /// Every [`Self::difference`] for one place that `judge` sees holds, at the call's confidence.
    pub(crate) fn draw<T>(
        call: &mut Call<'_>,
        ledgers: &'a [Ledger],
        stream: Stream,
        mut judge: impl FnMut(&Self) -> (T, Want),
    ) -> Result<(T, Option<Stop>)> {
        let allowance =
            Allowance { failure: 1.0 - call.options.confidence, fixed: sequential::fixed_size(call.options) };
        let mut sample = Self::new(call, ledgers, (call.options.estimator, stream), allowance);
        if matches!(sample.way, Way::Exact) {
            return Ok((judge(&sample).0, None));
        }
        let first = sequential::first_size(call, call.options.estimator);
        sequential::grow(call, (&mut sample, first), allowance, judge)
    }

    /// Sets for a side figure: until the first ledger's standard error is at most `error` of its total, or until they have
    /// about `members` members.
    pub(crate) fn of_sets(
        call: &mut Call<'_>,
        ledgers: &'a [Ledger],
        stream: Stream,
        (error, members): (f64, u64),
    ) -> Stoppable<Self> {
        /// A kind of set that is so rare that the sample should have only this many may well be missing.
        const MISSED_SETS: f64 = 2.0;
        let (allowance, first) = (Allowance { failure: 1.0, fixed: None }, call.first_sets());
        let mut sample = Self::new(call, ledgers, (Estimator::ReverseReachable, stream), allowance);
        if !matches!(sample.way, Way::Exact) {
            sequential::grow(call, (&mut sample, first), allowance, |sample| {
                let (total, missed) = (sample.difference(0), MISSED_SETS * sample.ranges[0] / sample.count() as f64);
                let want = Want::of(total.standard_error.hypot(missed), error * total.mean);
                ((), if 3 * sample.members >= 2 * members { Want::Nothing } else { want })
            })?;
        }
        Ok(sample)
    }

    fn new(
        call: &Call<'_>,
        ledgers: &'a [Ledger],
        (estimator, stream): (Estimator, Stream),
        allowance: Allowance,
    ) -> Self {
        let (context, nodes) = (&call.engine.context, ledgers[0].amounts.len());
        let stakes = |node: usize| each(ledgers, |ledger| ledger.at_stake(node));
        let weights = Vec::from_iter((0..nodes).map(|node| stakes(node).into_iter().map(f64::abs).fold(0.0, f64::max)));
        let (weight, mut exact) = (weights.iter().sum::<f64>(), less_the_next(each(ledgers, Ledger::at_seeds)));
        let mut bounds = [[0.0f64; 2]; MOST_LEDGERS];
        let way = if weight == 0.0 {
            Way::Exact
        } else if estimator == Estimator::MonteCarlo {
            exact = [0.0; MOST_LEDGERS];
            for node in 0..nodes {
                let own = extremes(each(ledgers, |ledger| ledger.amounts[node]));
                bounds.iter_mut().flatten().zip(own.as_flattened()).for_each(|(bound, own)| *bound += own);
            }
            let seeded = Vec::from_iter(ledgers.iter().map(|ledger| &ledger.seeded));
            Way::Worlds(Launch::new(context, &seeded, call.options.simulations))
        } else {
            let payoff =
                |node: usize| stakes(node).map(|stake| weight * (stake / weights[node].max(f64::MIN_POSITIVE)));
            let payoffs = Vec::from_iter((0..nodes).map(payoff));
            let hazards = (0..nodes).map(|node| each(ledgers, |ledger| ledger.hazards[node])).collect();
            for own in payoffs.iter().copied().map(extremes) {
                bounds.iter_mut().zip(own).for_each(|(all, own)| *all = [all[0].min(own[0]), all[1].max(own[1])]);
            }
            let source = Source::new(context.source.diffusion.clone(), Roots::by_value(&weights), context.source.seed);
            let stop_weight = |node: usize| {
                let hazards = ledgers.iter().map(|ledger| ledger.hazards.get(node).copied().unwrap_or(0.0));
                (hazards.fold(STOP_HAZARD, f64::min) / STOP_HAZARD * f64::from(FULL_STOP)) as u16
            };
            let stop_weights = (0..source.diffusion.record_count()).map(stop_weight).collect();
            Way::Sets(Rooted { walked: source.typical_size, source, weights, weight, payoffs, hazards, stop_weights })
        };
        let amounts: f64 = ledgers.iter().flat_map(|ledger| &ledger.amounts).map(|amount| amount.abs()).sum();
        let counted = if ledgers.len() == 1 { nodes } else { 0 };
        let (counts, chances) = (vec![0; counted], vec![0.0; counted]);
        let sums = Sums { count: 0, differences: Default::default(), counts, chances };
        let (ranges, rounding) = (bounds.map(|[least, most]| most - least), ALLOWANCE * amounts);
        Self { ledgers, way, exact, ranges, rounding, stream, sums, members: 0, allowance }
    }

    /// The expected total of the ledger at `place`, less that of the next if there is one.
    pub(crate) fn difference(&self, place: usize) -> Expected {
        let (exact, count) = (self.exact[place], self.sums.count);
        if count == 0 {
            return Expected { mean: exact, slack: 0.0, standard_error: 0.0 };
        }
        let (running, Moments { mean, square, .. }) =
            (self.sums.differences[place], self.sums.differences[place].moments);
        Expected {
            mean: exact + mean,
            slack: running.slack(self.ranges[place], self.allowance, 0.0) + self.rounding,
            standard_error: ((square - mean * mean).max(0.0) / count as f64).sqrt(),
        }
    }

    pub(crate) fn count(&self) -> u64 {
        self.sums.count
    }

    /// For a single ledger, the chance that each node with an amount is won.
    ///
    /// Any sum of these is a fair estimate, and all together give the [`Self::difference`]. For that, the chance of a
    /// node with few sets may lie outside [0, 1].
    pub(crate) fn chances(&self) -> Vec<f64> {
        let (Sums { count, differences, counts, chances }, seeded) = (&self.sums, &self.ledgers[0].seeded);
        match &self.way {
            Way::Exact => seeded.clone(),
            Way::Worlds(_) => counts.iter().map(|&runs| f64::from(runs) / *count as f64).collect(),
            Way::Sets(Rooted { weights, weight, .. }) => {
                let pooled = differences[0].moments.mean / weight;
                let chance = |node: usize| {
                    let (surplus, due) =
                        (chances[node] - f64::from(counts[node]) * pooled, *count as f64 * (weights[node] / weight));
                    seeded[node] + (1.0 - seeded[node]) * if due > 0.0 { pooled + surplus / due } else { 0.0 }
                };
                (0..seeded.len()).map(chance).collect()
            }
        }
    }
}

impl Growing for LedgerSample<'_> {
    fn extend(&mut self, call: &mut Call<'_>, count: u64) -> Stoppable<()> {
        let (end, Self { ledgers, way, sums, members, stream, .. }) = (self.sums.count + count, self);
        match way {
            Way::Exact => Ok(()),
            Way::Worlds(launch) => {
                let amounts = Vec::from_iter(ledgers.iter().map(|ledger| Some(&ledger.amounts[..])));
                let mut counts = std::mem::take(&mut sums.counts);
                let outcome = call.simulating(*stream, end, |simulator| {
                    simulator.tally(launch, &amounts, sums.count..end, &mut counts, |won| {
                        sums.add(std::array::from_fn(|place| won.get(place).map_or(0.0, |won| won.amount)));
                    })
                });
                sums.counts = counts;
                outcome
            }
            Way::Sets(rooted) => {
                while sums.count < end {
                    call.engine.context.watch.progress(sums.count, end)?;
                    let sets = sums.count..end.min(sums.count + BATCH_MEMBERS.div_ceil(rooted.walked).min(BATCH_SETS));
                    *members += rooted.add(call, stream.number(), sets, sums);
                }
                Ok(())
            }
        }
    }

    fn outlook(&self, call: &Call<'_>) -> (f64, u64) {
        let Way::Sets(Rooted { walked, .. }) = self.way else {
            return (self.ledgers[0].amounts.len() as f64, u64::MAX);
        };
        (Call::MEMBER_COST * walked as f64, call.options.time_limit.map_or(call.most_members / walked, |_| u64::MAX))
    }
}

impl Rooted {
    /// Adds these sets of a stream to `sums`, and returns the members that were walked.
    fn add(&mut self, call: &mut Call<'_>, stream: u64, sets: Range<u64>, sums: &mut Sums) -> u64 {
        let (source, stops) = (&self.source, (&self.stop_weights[..], self.walked));
        let (blocks, members) = call.engine.unstopped((source, stream), (sets.clone(), &[]), stops);
        let firsts = blocks
            .iter()
            .scan(sets.start, |next, block| Some(std::mem::replace(next, *next + block.sizes.len() as u64)));
        // Each set's root, its chance to be reached from the other members under the first plan, and its totals.
        let of_block = |(block, first): (&Block, u64)| {
            let of_set = |(set, index): (&[u32], u64)| {
                let root =
                    set.first().map_or_else(|| source.roots.draw(source.key(stream, index)), |&root| root) as usize;
                let add = |sums: [f64; MOST_LEDGERS], &node: &u32| {
                    std::array::from_fn(|place| sums[place] + self.hazards[node as usize][place])
                };
                let chances = match set {
                    [] => [1.0; MOST_LEDGERS],
                    [_, others @ ..] => others.iter().fold([0.0; MOST_LEDGERS], add).map(|hazard| -(-hazard).exp_m1()),
                };
                (root, chances[0], std::array::from_fn(|place| self.payoffs[root][place] * chances[place]))
            };
            block.sets().zip(first..).map(of_set).collect::<Vec<_>>()
        };
        let parts: Vec<_> = Vec::from_iter(blocks.iter().zip(firsts)).into_par_iter().map(of_block).collect();
        for (root, chance, totals) in parts.into_iter().flatten() {
            sums.add(totals);
            if let Some((count, sum)) = sums.counts.get_mut(root).zip(sums.chances.get_mut(root)) {
                (*count, *sum) = (count.saturating_add(1), *sum + chance);
            }
        }
        self.walked = members.div_ceil(sets.end - sets.start);
        members
    }
}
