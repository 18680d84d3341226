//! What a plan spends of each limit that counts its discounts, with an interval for every one. "Limits that count them" in
//! `docs/discounts.md` has the mathematics.
//!
//! Each holder of a discount is the root of sets in proportion to what they may yet redeem. A *stage* draws fresh sets for the
//! holders of the limits whose intervals are still too wide.

use super::rooted::{RootedSets, reached};
use crate::Result;
use crate::backend::Stoppable;
use crate::campaign::constraints::Item;
use crate::campaign::hazard_of;
use crate::solve::call::{Call, stop_of};
use crate::solve::proof::confidence::{BOUNDS_PER_ROUND, Bets, SIZE_MARGIN, round_risk};
use crate::solve::stream::Stream;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

/// A walk ends once its members have this hazard, and its root then counts as won. That overstates a chance by under 0.0004.
const STOP_HAZARD: f64 = 8.0;

/// The members of the first stage.
const FIRST_MEMBERS: u64 = 1 << 18;

/// Past the first of these members, a limit gets no more sets just for the sake of its figure. Past the second it gets none.
const DETAIL_MEMBERS: f64 = (1 << 23) as f64;
const MOST_MEMBERS: f64 = (1 << 28) as f64;

/// How much denser a limit's sets are than in the stage before.
const GROWTH: [f64; 2] = [2.0, 64.0];

/// A holder's own sets move its centre away from the mean of all, which counts for this many.
const POOLED_SETS: f64 = 8.0;

/// What a plan uses of one row of the constraints. The truth is within `slack` of `used`.
#[derive(Clone, Copy)]
pub(crate) struct Spend {
    pub used: f64,
    pub slack: f64,
    /// About the standard error.
    pub error: f64,
    pub max: f64,
    /// Whether it counts a discount of the plan. If not, the rest says nothing.
    pub is_estimate: bool,
}

impl Spend {
    /// Whether it passes its limit by more than chance would explain. No bound rests on that.
    pub(crate) fn seems_broken(&self) -> bool {
        const ERRORS: f64 = 3.5;
        self.is_estimate && self.used - self.slack.min(ERRORS * self.error) > self.max * (1.0 + 1e-9)
    }
}

pub(crate) struct Spending {
    pub rows: Vec<Spend>,
    /// By node: the chance to be a seed, and for a holder about that to be won. A single one of those may lie outside [0, 1],
    /// since their sums are to be fair.
    pub seeded: Vec<f64>,
    pub chances: Vec<f64>,
}

struct Holder {
    item: Item,
    node: u32,
    /// Its discount, times its chance to be no seed.
    stake: f64,
    /// About its chance to be reached, by the stages before.
    centre: f64,
    /// The sets that it is due in this stage, and over those that it got: their number, and the sums of the chance less the
    /// centre and of the square of that.
    due: f64,
    sums: [f64; 3],
}

impl Spending {
    /// Samples until each interval is within `tolerance` of its use, or is clear of its limit. All hold together at the
    /// call's confidence. A limit on the run leaves them wider.
    pub(crate) fn of(call: &mut Call<'_>, plan: &[u32], tolerance: f64) -> Result<Self> {
        let (problem, constraints) = (call.problem, &call.problem.constraints);
        let seeded = problem.campaign.with_baselines(problem.campaign.seed_chances(plan)?);
        let rows_of = |item| constraints.rows(item).filter(|own| own.1.per_cost > 0.0).map(|own| own.0);
        let unused = |max| Spend { used: 0.0, slack: 0.0, error: 0.0, max, is_estimate: false };
        let mut rows = Vec::from_iter(constraints.maxima().into_iter().map(unused));
        let mut holders = vec![];
        for action in (0..plan.len()).filter(|&action| plan[action] > 0) {
            let item = constraints.item(action);
            rows_of(item).for_each(|row| rows[row].used += constraints.cost_of(action, plan[action]));
            for (node, discount) in problem.campaign.discounts_of(action, plan[action]) {
                let (at_seed, stake) = (problem.cost_factor * discount * seeded[node], problem.cost_factor * discount);
                rows_of(item).for_each(|row| {
                    rows[row] = Spend { used: rows[row].used + at_seed, is_estimate: true, ..rows[row] }
                });
                let holder =
                    Holder { item, node: node as u32, stake: stake - at_seed, centre: 0.0, due: 0.0, sums: [0.0; 3] };
                holders.extend((holder.stake > 0.0 && rows_of(item).next().is_some()).then_some(holder));
            }
        }
        let certain = Vec::from_iter(rows.iter().map(|row| row.used));
        let hazards: Vec<_> = seeded.par_iter().map(|&chance| hazard_of(chance)).collect();
        let mut walks = RootedSets::new(call, |node| hazards[node] / STOP_HAZARD);
        // By row: the sets for each unit of money at stake, or 0 once it needs no more.
        let first = FIRST_MEMBERS as f64 / walks.walked / holders.iter().map(|holder| holder.stake).sum::<f64>();
        let mut densities = vec![0.0; rows.len()];
        holders.iter().flat_map(|holder| rows_of(holder.item)).for_each(|row| densities[row] = first);
        let (open, mut members) = (densities.iter().filter(|&&density| density > 0.0).count() as f64, 0.0);
        let mut spending = Self { rows, chances: seeded.clone(), seeded };
        for stage in 0.. {
            let density = |holder: &Holder| rows_of(holder.item).map(|row| densities[row]).fold(0.0, f64::max);
            holders.retain_mut(|holder| {
                (holder.due, holder.sums) = (holder.stake * density(holder), [0.0; 3]);
                holder.due > 0.0
            });
            let wanted = holders.iter().map(|holder| holder.due).sum::<f64>() * walks.walked;
            let part = ((MOST_MEMBERS - members) / wanted).min(1.0);
            if holders.is_empty() || part < 1.0 / GROWTH[1] {
                break;
            }
            holders.iter_mut().for_each(|holder| holder.due *= part);
            members += part * wanted;
            if stage == 0 {
                call.unstoppably(|call| add_sets(call, (&mut walks, &hazards), stage, &mut holders))?;
            } else if let Err(halt) = add_sets(call, (&mut walks, &hazards), stage, &mut holders) {
                stop_of(halt)?;
                break;
            }

            // By row: the mean of what is at stake, the sum of the squares of its samples, and the largest that one may be.
            let mut totals = vec![[0.0f64; 3]; densities.len()];
            let pooled = holders.iter().fold([0.0; 2], |[count, sum], Holder { sums, centre, .. }| {
                [count + sums[0], sum + sums[1] + sums[0] * centre]
            });
            for Holder { item, node, stake, centre, due, sums: [count, sum, square] } in &mut holders {
                let (reached, weight, node) = (*centre + *sum / *due, *stake / *due, *node as usize);
                for own in rows_of(*item) {
                    let [mean, squares, range] = totals[own];
                    totals[own] = [mean + *stake * reached, squares + weight * weight * *square, range.max(weight)];
                }
                spending.chances[node] = spending.seeded[node] + (1.0 - spending.seeded[node]) * reached;
                *centre =
                    (*sum + *count * *centre + POOLED_SETS * pooled[1] / pooled[0].max(1.0)) / (*count + POOLED_SETS);
            }
            let risk = BOUNDS_PER_ROUND * round_risk(1.0 - call.options.confidence, stage) / (2.0 * open);
            for (row, density) in densities.iter_mut().enumerate().filter(|own| *own.1 > 0.0) {
                let ([mean, squares, range], own) = (totals[row], &mut spending.rows[row]);
                let slack = range * Bets::slack_of_sum(squares / (range * range), risk);
                if stage == 0 || slack < own.slack {
                    (own.used, own.slack, own.error) = (certain[row] + mean, slack, squares.sqrt().hypot(range));
                }
                let is_shown = row < constraints.limits().len() && members < DETAIL_MEMBERS;
                let allowed = (tolerance * own.used).max(if is_shown { 0.0 } else { (own.max - own.used).abs() });
                // A slack falls with the sets while they are few, and with their root in the end.
                let growth = (SIZE_MARGIN * slack / allowed).powf(if stage == 0 { 1.0 } else { 1.5 });
                let is_done = own.slack <= allowed || row >= constraints.limits().len() && own.seems_broken();
                *density = if is_done {
                    0.0
                } else {
                    growth.clamp(GROWTH[0], if own.used > own.max { GROWTH[0].powi(2) } else { GROWTH[1] }) / range
                };
            }
        }
        Ok(spending)
    }
}

/// Draws each holder's due, rounded up or down at random.
fn add_sets(
    call: &mut Call<'_>,
    (walks, hazards): (&mut RootedSets, &[f64]),
    stage: u32,
    holders: &mut [Holder],
) -> Stoppable<()> {
    let stream = Stream::Spending(stage);
    let mut random = Xoshiro256PlusPlus::seed_from_u64(call.options.seed ^ stream.number());
    let roots =
        Vec::from_iter(holders.iter().map(|holder| (holder.node, (holder.due + random.random::<f64>()) as usize)));
    walks.draw(
        call,
        (stream, &roots),
        |set| reached(set, hazards),
        |place, _, chance| {
            let Holder { centre, sums, .. } = &mut holders[place];
            *sums = [sums[0] + 1.0, sums[1] + (chance - *centre), sums[2] + (chance - *centre).powi(2)];
        },
    )
}
