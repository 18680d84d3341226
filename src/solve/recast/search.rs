//! A plan within limits that count discounts.
//!
//! The search goes in *turns* of ever narrower gaps, each of which takes up the steps where the last one left them. A turn
//! charges each discount at the chance that the last plan gave its holder, and marks it up by the last multipliers.

use super::fit::{Fitted, TOLERANCE};
use super::{FIT_TIME, Guide, Recast, SEARCH_TIME};
use crate::campaign::constraints::Constraints;
use crate::campaign::leaves::Terms;
use crate::solve::policy::Neighbour;
use crate::solve::{Options, Stop, Versus};
use crate::{Campaign, Result};
use std::borrow::Cow;

/// The first turn knows only the baselines, so its plan need not be within less than this gap. Each next one's is so many times
/// narrower.
const FIRST_GAP: f64 = 0.1;
const NARROWING: f64 = 2.5;

/// The last gap as a multiple of the caller's. Where whole units matter, the bound takes most of the gap. And a narrower one is
/// cheap until an epoch has so many sets.
const LAST_GAP: f64 = 0.8;
const BRANCHED_GAP: f64 = 0.2;
const CHEAP_GAP: f64 = 0.35;
const CHEAP_SETS: u64 = 1 << 20;

/// The most turns whose plan may be the answer.
const MOST_TURNS: usize = 6;

/// No bound comes from a turn, so it needs little confidence.
pub(super) const CONFIDENCE: f64 = 0.8;

/// A feasible plan, with the multipliers of the shared limits that count discounts.
pub(super) struct Found {
    pub fitted: Fitted,
    pub neighbour: Neighbour,
    pub multipliers: Vec<f64>,
    /// The limit that cut the last turn short, if one did.
    pub cut: Option<Stop>,
}

impl<'a> Recast<'a> {
    /// By class of actions: the sum of the multipliers of its limits.
    pub(super) fn markups(&self, multipliers: &[f64]) -> Vec<f64> {
        let constraints = &self.problem.constraints;
        let markup = |class| Constraints::price(constraints.shared_rows(class), multipliers).per_cost;
        (0..constraints.class_count() as u32).map(markup).collect()
    }

    /// For a solve that no bound comes from.
    pub(super) fn search_options(&mut self, time: f64) -> Options {
        Options { confidence: CONFIDENCE, ..self.next_options(1.0, time) }
    }

    /// `None` if the profit is too small a part of the baselines' revenue.
    pub(super) fn search(&mut self, neighbour: Option<&Neighbour>) -> Result<Option<Found>> {
        let (constraints, mut neighbour) = (&self.problem.constraints, neighbour.cloned());
        let (mut multipliers, mut least, mut reached) =
            (self.no_multipliers(), self.no_multipliers(), self.baselines.clone());
        let mut counted = vec![];
        for (class, _) in (0..).zip(self.problem.campaign.discounted_classes()).filter(|class| class.1) {
            counted.extend(constraints.shared_rows(class).filter(|own| own.1.per_cost > 0.0).map(|own| own.0));
        }
        let first_gap = FIRST_GAP.max(self.options.gap);
        let (mut gap, mut was_far, mut best, mut candidates) = (first_gap, false, None::<Found>, vec![]);
        let mut plan = self.problem.campaign.min_units();
        for turn in 0.. {
            let campaign = self.estimated(&multipliers, &mut reached, &plan);
            let options =
                Options { gap: if turn > 0 { self.recast_gap(gap) } else { gap }, ..self.search_options(SEARCH_TIME) };
            let (judged, mut next) = self.rounds(&campaign, Guide::Near(neighbour.as_ref()), options)?;
            drop(campaign);
            let Some(proven) = self.take_profit(&judged) else { return Ok(None) };
            let cut = Some(judged.certificate.stopped_by).filter(|stop| stop.is_limit());
            let (is_cut, has_branched) = (cut.is_some(), self.has_branched());
            let is_cheap = judged.sets() < CHEAP_SETS && self.has_small_sets;
            let share = if has_branched {
                BRANCHED_GAP
            } else if is_cheap {
                CHEAP_GAP
            } else {
                LAST_GAP
            };
            let last_gap = share * self.options.gap;
            let is_sharp = gap.min(proven) <= last_gap || !judged.certificate.met;
            let may_be_last = is_cut || turn > 0 && (is_sharp || has_branched || was_far);
            counted.iter().for_each(|&row| multipliers[row] = next.multipliers[row]);
            let fitted = self.fitted(&next.plan, &reached, if may_be_last { TOLERANCE } else { gap.max(TOLERANCE) })?;
            // The steps see no price in a limit that other actions than its own have had to keep.
            fitted.prices.iter().for_each(|&(row, price)| least[row] = price);
            counted.iter().for_each(|&row| multipliers[row] = multipliers[row].max(least[row]));
            counted.iter().for_each(|&row| next.multipliers[row] = multipliers[row]);
            // About what the turn's estimates have cost, by breaking limits or by leaving them unused.
            let loss = fitted.unused(&multipliers) + fitted.lost;
            let is_settled = is_sharp && loss <= self.allowed(self.profit) / 4.0;
            let is_known = (is_sharp || was_far) && candidates.contains(&fitted.plan);
            plan.clone_from(&fitted.plan);
            next.plan.clone_from(&plan);
            if may_be_last {
                let found = Found { fitted, neighbour: next.clone(), multipliers: multipliers.clone(), cut };
                let is_surely_best = is_settled && !has_branched;
                let is_behind = match &best {
                    Some(best) if !is_surely_best => {
                        is_known || self.lead(&best.fitted.plan, &plan, None)?.difference > 0.0
                    }
                    _ => false,
                };
                best = Some(match best.filter(|_| is_behind) {
                    Some(best) => Found { fitted: best.fitted, ..found },
                    None => found,
                });
                candidates.push(plan.clone());
                let is_late =
                    self.options.time_limit.is_some_and(|limit| self.start.elapsed() > limit.mul_f64(SEARCH_TIME));
                if is_settled || is_known || is_behind && was_far || is_cut || is_late || candidates.len() == MOST_TURNS
                {
                    break;
                }
            }
            self.update(&mut reached, &plan)?;
            // A gap far below that loss would be wasted.
            let useful = (loss / self.profit.max(f64::MIN_POSITIVE) / 4.0).min(first_gap);
            gap = (if has_branched { 0.0 } else { gap.min(proven) / NARROWING }).max(last_gap).max(useful);
            was_far = gap == useful;
            neighbour = Some(next);
        }
        Ok(best)
    }

    /// The campaign at these estimates. Where the smallest plan breaks a limit by them, they are first taken back.
    fn estimated(&self, multipliers: &[f64], reached: &mut [f64], plan: &[u32]) -> Cow<'a, Campaign> {
        /// The shares that are left of what word of mouth adds to each chance.
        const RETREATS: [f64; 4] = [0.9, 0.7, 0.5, 0.0];
        let (original, constraints) = (self.problem.campaign, &self.problem.constraints);
        let at = |reached: &[f64]| match self.may_linearise && !self.has_branched() {
            true => {
                let (cost_factor, markups) = (self.problem.cost_factor, &self.markups(multipliers));
                let terms = Terms { cost_factor, markups, reached, allowance: None };
                Cow::Owned(
                    original.linearised(&terms, plan, |action| constraints.has_node_rows(constraints.item(action))),
                )
            }
            false => self.recast(multipliers, reached, None),
        };
        let mut campaign = at(reached);
        for share in RETREATS {
            if !original.has_min_units() || self.problem_of(&campaign).constraints.check_feasible().is_ok() {
                break;
            }
            reached
                .iter_mut()
                .zip(&self.baselines)
                .for_each(|(own, baseline)| *own = baseline + share * (*own - baseline));
            campaign = at(reached);
        }
        campaign
    }

    /// What `plan` earns above `other`. The interval has this share of the chance of failure, or else little confidence.
    pub(super) fn lead(&mut self, plan: &[u32], other: &[u32], risk: impl Into<Option<f64>>) -> Result<Versus> {
        /// The least precision that is asked for, whatever the gap.
        const FINEST: f64 = 0.002;
        let risk = risk.into();
        let options = self.side_options(risk.unwrap_or(1.0), FIT_TIME);
        let confidence = if risk.is_some() { options.confidence } else { CONFIDENCE };
        let options = Options { confidence, precision: self.recast_gap(self.options.gap).max(FINEST), ..options };
        self.plain.versus(self.problem.campaign, plan, other, &options)
    }
}
