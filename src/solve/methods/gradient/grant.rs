//! The sentinels of a campaign, as a floor that every proposal has and that the bound grants to the optimum for free.

use crate::backend::Engine;
use crate::campaign::constraints::Constraints;
use crate::lattice::Bounds;
use crate::solve::problem::Problem;
use crate::solve::roles::Handover;
use crate::solve::search::sentinels::{Candidate, GAP_SHARE, Pilot};

/// A sentinel takes the fewest units that have this share of its action's whole hazard, since later ones add less.
const HAZARD_SHARE: f64 = 0.6;

/// The sentinels, and what they cost and use of each row.
#[derive(Debug, Clone)]
pub(super) struct Grant {
    pub nodes: Vec<u32>,
    pub cost: f64,
    pub usage: Vec<f64>,
}

/// The part of the box that has sentinels, what they take, and the mean members of a walk then. `None` if none pay.
pub(super) fn with_sentinels(
    engine: &Engine<'_>,
    problem: &Problem<'_>,
    Handover { bounds, multipliers, .. }: &Handover,
    gap: f64,
) -> Option<(Bounds, Grant, u64)> {
    let (pilot, campaign, constraints) = (Pilot::draw(engine)?, problem.campaign, &problem.constraints);
    let slack = constraints.slack(bounds.low());
    // What a unit's usage counts for, as a share of the slack. Sentinels spread over limits that have only some actions.
    let mut weights = vec![0.0; constraints.limits().len()];
    for action in 0..problem.actions() {
        let rows = constraints.shared_rows(constraints.item(action).class);
        rows.for_each(|(row, _)| weights[row] += 1.0 / problem.actions() as f64 / slack[row]);
    }
    // For each node, the action for it alone that has the most hazard for its cost, with its units. The first place is for none.
    let is_member = pilot.members(campaign.node_count());
    let (mut offers, mut places) = (vec![None::<(usize, u32, Candidate)>], vec![0u32; is_member.len()]);
    for action in (0..problem.actions()).filter(|&action| bounds.low()[action] == 0) {
        let (reach, most) = (campaign.reach(action).customers(), bounds.high()[action]);
        let (&[node], &[rate], 1..) = (reach.nodes, reach.rates, most) else { continue };
        if !is_member[node as usize] {
            continue;
        }
        let hazard = |units| reach.response.hazard_at(rate, 0, units);
        let doubling = std::iter::successors(Some(1), |&units| (units < most).then(|| most.min(2 * units)));
        let units = { doubling }.find(|&units| hazard(units) >= HAZARD_SHARE * hazard(most)).unwrap_or(most);
        let item = constraints.item(action);
        let price = Constraints::price(constraints.shared_rows(item.class), multipliers);
        let shares = constraints
            .shared_rows(item.class)
            .map(|(row, limit)| constraints.usage(limit, item, [0, units]) * weights[row]);
        let (cost, usage) = (constraints.priced_cost(action, price, [0, units]), shares.fold(0.0, f64::max));
        let own = Candidate { hazard: hazard(units) as f32, cost, usage };
        let is_better =
            |(_, _, other): (_, _, Candidate)| own.cost * f64::from(other.hazard) < other.cost * f64::from(own.hazard);
        if offers[places[node as usize] as usize].is_none_or(is_better) {
            places[node as usize] = offers.len() as u32;
            offers.push(Some((action, units, own)));
        }
    }
    let offer = |node: u32| offers[places[node as usize] as usize];
    let candidate = |node: u32| offer(node).map(|offer| offer.2);
    let (nodes, walked) = pilot.sentinels(is_member.len(), candidate, (GAP_SHARE * gap * problem.value, 1.0));
    let (mut low, mut grant) =
        (bounds.low().to_vec(), Grant { nodes: vec![], cost: 0.0, usage: vec![0.0; slack.len()] });
    let mut left = slack;
    for (node, (action, units, _)) in nodes.iter().filter_map(|&node| Some((node, offer(node)?))) {
        if !constraints.fits(&left, constraints.item(action), [0, units]) {
            continue;
        }
        constraints.take(&mut left, constraints.item(action), [0, units]);
        low[action] = units;
        grant.nodes.push(node);
        grant.cost += constraints.cost_of(action, units);
        constraints.take(&mut grant.usage, constraints.item(action), [units, 0]);
    }
    let bounds = Bounds::new(low, bounds.high().to_vec())
        .filter(|bounds| !nodes.is_empty() && constraints.allows(bounds.low()))?;
    Some((bounds, grant, walked.ceil() as u64))
}
