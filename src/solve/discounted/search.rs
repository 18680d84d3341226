//! A plan within limits that count discounts. Each turn solves with the chances that the last plan gave the customers.

use super::{BOUND_TIME, Discounted, Guide, SEARCH_TIME};
use crate::campaign::constraints::Constraints;
use crate::solve::policy::Neighbour;
use crate::solve::problem::Problem;
use crate::solve::worth::lost_without;
use crate::solve::{Fewest, Options, Solution, Versus};
use crate::{Campaign, LimitUse, Measure, Result};

const MOST_TURNS: usize = 6;

/// The first turn knows only the baselines, so its plan need not be within less than this gap.
const FIRST_GAP: f64 = 0.05;

/// Where whole units matter, the bound takes most of the gap. The plan then gets this share.
const GAP_SHARE: f64 = 0.2;

/// No bound comes from a turn, so it needs little confidence.
pub(super) const CONFIDENCE: f64 = 0.8;

/// The simulations that give the chances cost about this many nodes, and are at least and at most so many.
const SIMULATED_NODES: u64 = 1 << 24;
const SIMULATIONS: [u64; 2] = [64, 1 << 17];

/// An estimate of what a plan uses may pass a limit by this factor. With its error, the truth is within 1%.
const OVERSPEND: f64 = 1.004;

/// A feasible plan, with its estimate, and the multipliers of the shared limits that count discounts.
pub(super) struct Found {
    pub solution: Solution,
    pub neighbour: Neighbour,
    pub multipliers: Vec<f64>,
}

/// Whether any limit counts a discount.
pub(super) fn has_spends(problem: &Problem<'_>) -> bool {
    let classes = (0..).zip(problem.campaign.discounted_classes());
    classes.filter(|class| class.1).any(|(class, _)| problem.constraints.limits_cost(class))
}

impl Discounted<'_> {
    /// By class of actions: the sum of the multipliers of its limits.
    pub(super) fn markups(&self, multipliers: &[f64]) -> Vec<f64> {
        let constraints = &self.problem.constraints;
        let markup = |class| Constraints::price(constraints.shared_rows(class), multipliers).per_cost;
        (0..constraints.class_count() as u32).map(markup).collect()
    }

    pub(super) fn search(&mut self, neighbour: Option<&Neighbour>) -> Result<Found> {
        let (constraints, mut neighbour) = (&self.problem.constraints, neighbour.cloned());
        let (mut multipliers, mut reached) = (vec![0.0; constraints.limits().len()], self.baselines());
        let mut counted = vec![];
        for (class, _) in (0..).zip(self.problem.campaign.discounted_classes()).filter(|class| class.1) {
            counted.extend(constraints.shared_rows(class).filter(|own| own.1.per_cost > 0.0).map(|own| own.0));
        }
        let (mut campaign, mut best) = (self.with_leaves(&self.markups(&multipliers), &reached, None), None::<Found>);
        for turn in 0..MOST_TURNS {
            let gap = match turn {
                0 => FIRST_GAP.max(self.options.gap),
                _ if self.has_branched() => GAP_SHARE * self.options.gap,
                _ => self.options.gap,
            };
            let options = Options { gap, confidence: CONFIDENCE, ..self.next_options(1.0, SEARCH_TIME) };
            let (judged, mut next) = self.rounds(&campaign, Guide::Near(neighbour.as_ref()), options)?;
            counted.iter().for_each(|&row| multipliers[row] = next.multipliers[row]);
            self.update(&mut reached, &judged.chosen.plan)?;
            campaign = self.with_leaves(&self.markups(&multipliers), &reached, None);
            let priced = self.roughly_price(&judged.chosen.plan)?;
            // About what the turn's estimates have cost, by breaking limits or by leaving them unused.
            let rows = constraints.by_shared_row(&priced.limits).zip(&multipliers);
            let loss: f64 = rows.map(|(own, multiplier)| multiplier * (own.max - own.used).abs()).sum();
            let is_settled = turn > 0 && loss <= self.options.gap * priced.profit / 4.0;
            let solution = self.trimmed(&campaign, priced)?;
            let is_settled = is_settled && solution.plan == judged.chosen.plan;
            let is_known = turn > 1 && neighbour.as_ref().is_some_and(|last| last.plan == solution.plan);
            next.plan.clone_from(&solution.plan);
            neighbour = Some(next.clone());
            let found = Found { solution, neighbour: next, multipliers: multipliers.clone() };
            best = Some(match best {
                Some(best)
                    if best.solution.plan != found.solution.plan
                        && self.lead(&best.solution.plan, &found.solution.plan, None)?.difference > 0.0 =>
                {
                    Found { solution: best.solution, ..found }
                }
                _ => found,
            });
            if is_settled || is_known || judged.certificate.stopped_by.is_limit() {
                break;
            }
        }
        Ok(best.expect("there was a turn"))
    }

    /// Sets each node's chance to be won under `plan` by anything but its own discount.
    fn update(&mut self, reached: &mut [f64], plan: &[u32]) -> Result<()> {
        /// A node that is seeded with this hazard tells nothing of the other ways to win it.
        const NEAR_CERTAIN: f64 = 4.0;
        let (campaign, constraints, [fewest, most]) = (self.problem.campaign, &self.problem.constraints, SIMULATIONS);
        let simulations = (SIMULATED_NODES / campaign.node_count() as u64).clamp(fewest, most);
        let options = Options { simulations, ..self.side_options(1.0, SEARCH_TIME) };
        let hazards_of = |counts: &dyn Fn(usize) -> bool| {
            campaign
                .hazards(&Vec::from_iter((0..plan.len()).map(|action| if counts(action) { plan[action] } else { 0 })))
        };
        // Where a node has limits of its own, a discount would take the place of its other offers.
        let discounts = hazards_of(&|action| campaign.unit_discounts(action).is_some())?;
        let rivals = hazards_of(&|action| constraints.has_node_rows(constraints.item(action)))?;
        let chances = self.plain.chances_within(campaign, plan, Fewest { runs: 1, are_owed: true }, &options)?;
        for (node, chance) in chances.into_iter().flat_map(|chances| chances.chance).enumerate() {
            let own = if discounts[node] > 0.0 { discounts[node] } else { rivals[node] };
            if own < NEAR_CERTAIN {
                reached[node] = (1.0 - (1.0 - chance) * own.exp()).clamp(0.0, 1.0);
            }
        }
        Ok(())
    }

    /// What `plan` earns above `other`. The interval has this share of the chance of failure, or else little confidence.
    pub(super) fn lead(&mut self, plan: &[u32], other: &[u32], risk: impl Into<Option<f64>>) -> Result<Versus> {
        /// The least precision that is asked for, whatever the gap.
        const FINEST: f64 = 0.002;
        let risk = risk.into();
        let options = self.side_options(risk.unwrap_or(1.0), SEARCH_TIME);
        let confidence = if risk.is_some() { options.confidence } else { CONFIDENCE };
        let options = Options { confidence, precision: self.options.gap.max(FINEST), ..options };
        self.plain.versus(self.problem.campaign, plan, other, &options)
    }

    /// About the multipliers of the shared limits, if customers are reached as they are under `plan`.
    pub(super) fn multipliers_near(&mut self, plan: &[u32]) -> Result<Vec<f64>> {
        let (mut reached, markups) = (self.baselines(), vec![0.0; self.problem.constraints.class_count()]);
        self.update(&mut reached, plan)?;
        let campaign = self.with_leaves(&markups, &reached, None);
        let options = Options { gap: 0.5, confidence: CONFIDENCE, ..self.next_options(1.0, BOUND_TIME) };
        let methods = std::mem::take(&mut self.methods);
        let rounds = self.rounds(&campaign, Guide::Near(None), options);
        self.methods = methods;
        // By these estimates the smallest plan may break a limit by a hair.
        Ok(rounds.map_or_else(|_| vec![0.0; self.problem.constraints.limits().len()], |(_, next)| next.multipliers))
    }

    /// Sharp only in what the plan uses of the limits.
    pub(super) fn roughly_price(&mut self, plan: &[u32]) -> Result<Solution> {
        let options = Options { confidence: CONFIDENCE, precision: 0.05, ..self.side_options(1.0, SEARCH_TIME) };
        self.price(plan, &options)
    }

    /// Takes from a plan the units that earn least for what they use of the limits that it breaks.
    pub(super) fn trimmed(&mut self, campaign: &Campaign, mut solution: Solution) -> Result<Solution> {
        let problem = Problem::within(self.leaves.diffusion(), campaign, 1.0, self.problem.constraints.budget);
        let (constraints, least) = (&problem.constraints, campaign.min_units());
        loop {
            let mut plan = solution.plan.clone();
            let mut slack = constraints.slack(&plan);
            let is_broken = |own: &LimitUse| own.measure == Measure::Cost && own.used > OVERSPEND * own.max;
            let spare = |own: &LimitUse| if is_broken(own) { own.max - own.used } else { 0.0 };
            constraints.by_shared_row(&solution.limits).zip(&mut slack).for_each(|(own, slack)| *slack = spare(own));
            if slack.iter().all(|&slack| slack >= 0.0) {
                return Ok(solution);
            }
            let options = Options { cost_factor: 1.0, ..self.side_options(1.0, SEARCH_TIME) };
            let lost = lost_without(&mut self.leaves, &problem, &plan, solution.samples.members, &options)?;
            let merit = |(action, lost): (usize, f64)| {
                (
                    (lost - constraints.cost_of(action, plan[action])) / constraints.spend_of(action, plan[action]),
                    action,
                )
            };
            let mut order: Vec<_> = lost.into_iter().map(merit).filter(|(merit, _)| merit.is_finite()).collect();
            order.sort_by(|a, b| a.0.total_cmp(&b.0));
            for item in order.into_iter().map(|(_, action)| constraints.item(action)) {
                let units = &mut plan[item.action()];
                while *units > least[item.action()] && constraints.rows(item).any(|(row, _)| slack[row] < 0.0) {
                    constraints.take(&mut slack, item, [*units, *units - 1]);
                    *units -= 1;
                }
            }
            if plan == solution.plan {
                return constraints.check_feasible().map(|()| solution);
            }
            solution = self.roughly_price(&plan)?;
        }
    }
}
