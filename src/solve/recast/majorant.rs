//! A campaign without discounts in which no plan gains less over a reference than it does with them. "A majorant around a plan"
//! in `docs/discounts.md` has the mathematics.
//!
//! As in the [linearised](Campaign::linearised) campaign, a holder is worth their value less the reference's discount. What a
//! plan leaves them worth beside that is their *residual*. Its expected total is bounded by a term for each action, from sets
//! whose roots are the customers who can get a discount.

use super::{BOUND_TIME, Recast};
use crate::backend::Stoppable;
use crate::campaign::constraints::Constraints;
use crate::campaign::hazard_of;
use crate::solve::call::{Call, stop_of};
use crate::solve::estimate::rooted::{RootedSets, reached};
use crate::solve::problem::Problem;
use crate::solve::stream::Stream;
use crate::{Campaign, Result};

/// The trial and the sample have these parts of the members that the search drew.
const PARTS: [f64; 2] = [0.25, 0.5];

/// A customer's own bound may use up this share of the margin by which their action stands. The rest is for the trial's noise,
/// and for what their action is credited on behalf of others.
const MARGIN_SHARE: f64 = 0.75;

/// A customer whose action is at no margin at all gets this many times the sets of one whose action stands firm.
const MARGINAL_SETS: f64 = 8.0;

/// The bet is sized for a penalty of this share of the regret allowed, but lies in this range.
const PENALTY_SHARE: f64 = 0.015;
const BETS: [f64; 2] = [1.0 / 64.0, 2.0];

/// Pairs are by *side*: for a residual above 0, which needs an upper bound on a chance, and for one below.
type Sides = [f64; 2];

pub(super) struct Majorant {
    pub campaign: Campaign,
    /// What the reference's regret there may fall short of that in the Lagrangian.
    pub surplus: f64,
}

#[derive(Clone, Copy, Default)]
struct Customer {
    /// The action by which the reference gives them a discount, and their value less that.
    held: Option<usize>,
    net: f64,
    /// Whether that discount passes their value.
    is_excess: bool,
    /// The largest size of a residual, times the chance that its level does not seed them.
    stakes: Sides,
    /// Their chance to be seeded by nothing else: under the reference, or with no marketing where that is the bound.
    unseeded: Sides,
    /// The weight of their chance under the reference, against that under the largest plan or with no marketing.
    mix: Sides,
    sets: usize,
    /// Over their sets: the sums of that mixed chance, and of its square.
    sums: [[f64; 2]; 2],
}

/// The Lagrangian near a reference.
struct Around<'a> {
    problem: &'a Problem<'a>,
    plan: &'a [u32],
    markups: Vec<f64>,
    customers: Vec<Customer>,
    /// By node: under the largest plan, with no marketing, and under the reference.
    hazards: [Vec<f64>; 3],
}

/// A bound on the mean of a sum of independent terms of at most `range`: the sum of the terms, each raised by its square times
/// `raise`, and the `penalty`.
#[derive(Clone, Copy)]
struct Bet {
    range: f64,
    raise: f64,
    penalty: f64,
}

impl Recast<'_> {
    /// For the Lagrangian at the first multipliers. The second have those of the other limits too. `None` if a limit halts the work.
    pub(super) fn majorant(&mut self, plan: &[u32], [fixed, all]: [&[f64]; 2], risk: f64) -> Result<Option<Majorant>> {
        let mut around = Around::new(self.problem, plan, self.markups(fixed), &self.baselines)?;
        let (options, members) =
            (self.side_options(risk / 3.0, BOUND_TIME), PARTS.map(|part| part * self.samples.members as f64));
        let sample = |call: &mut Call<'_>| match around
            .choose_mixes(call, all, members[0])
            .and_then(|()| around.sum(call, members[1]))
        {
            Ok(weights) => Ok(Some(weights)),
            Err(halt) => stop_of(halt).map(|_| None),
        };
        let Some(weights) = self.aside(self.problem, &options, sample)? else { return Ok(None) };
        let bet = around.bet(1.0 - options.confidence, self.allowed(self.profit));
        Ok(Some(around.majorant((bet, &weights), &self.baselines, self.allowance(fixed))))
    }
}

impl<'a> Around<'a> {
    fn new(problem: &'a Problem<'a>, plan: &'a [u32], markups: Vec<f64>, baselines: &[f64]) -> Result<Self> {
        let campaign = problem.campaign;
        let seeded = |plan: &[u32]| campaign.seed_chances(plan).map(|chances| campaign.with_baselines(chances));
        let hazards = [&seeded(campaign.max_units())?, baselines, &seeded(plan)?]
            .map(|own| own.iter().copied().map(hazard_of).collect());
        let customers = (0..baselines.len())
            .map(|node| Customer { net: campaign.values().of(node), ..Customer::default() })
            .collect();
        let (mut around, mut others) = (Self { problem, plan, markups, customers, hazards }, plan.to_vec());
        for (action, &units) in plan.iter().enumerate() {
            if let Some((node, discount, _)) = around.discount(action, units) {
                let own = &mut around.customers[node];
                (own.held, own.is_excess, own.net, others[action]) =
                    (Some(action), discount > own.net, (own.net - discount).max(0.0), 0);
            }
        }
        for ((own, seeded), baseline) in around.customers.iter_mut().zip(seeded(&others)?).zip(baselines) {
            own.unseeded = [1.0 - seeded, 1.0 - if own.is_excess { seeded } else { *baseline }];
            own.mix = [f64::from(own.is_excess); 2];
        }
        for action in 0..plan.len() {
            let Some(node) = around.customer(action) else { continue };
            for units in 0..=campaign.max_units()[action] {
                let (residual, miss) = around.residual((action, node), units);
                let stake = &mut around.customers[node].stakes[usize::from(residual < 0.0)];
                *stake = stake.max(residual.abs() * miss);
            }
        }
        Ok(around)
    }

    fn scale(&self, action: usize) -> f64 {
        self.problem.cost_factor * (1.0 + self.markups[self.problem.constraints.item(action).class as usize])
    }

    /// The customer to whom these units give a discount, that with its markup, and their chance not to be seeded by the units.
    fn discount(&self, action: usize, units: u32) -> Option<(usize, f64, f64)> {
        let own = self.problem.campaign.holders(action, units).next();
        own.map(|(node, discount, miss)| (node, self.scale(action) * discount, miss)).filter(|own| own.1 > 0.0)
    }

    fn customer(&self, action: usize) -> Option<usize> {
        self.discount(action, self.problem.campaign.max_units()[action]).map(|own| own.0)
    }

    /// The part of a customer's residual that is an action's, and their chance not to be seeded by it.
    fn residual(&self, (action, node): (usize, usize), units: u32) -> (f64, f64) {
        let (own, (_, discount, miss)) =
            (&self.customers[node], self.discount(action, units).unwrap_or((node, 0.0, 1.0)));
        match own.held == Some(action) {
            true if units == self.plan[action] && !own.is_excess => (0.0, miss),
            true => (self.problem.campaign.values().of(node) - own.net - discount, miss),
            false => (-discount, miss),
        }
    }

    /// What a level adds to the reference's expected residual: its side, a constant, and a factor on the chance to be reached.
    fn rise(&self, (action, node): (usize, usize), units: u32) -> (usize, f64, f64) {
        let [(residual, miss), (known, known_miss)] =
            [units, self.plan[action]].map(|units| self.residual((action, node), units));
        let side = usize::from(residual < 0.0);
        let factor = (residual * miss - known * known_miss) * self.customers[node].unseeded[side];
        (side, residual - known - factor, factor)
    }

    /// The reference's chance makes a customer's own term exact, and credits the actions that reach them. The other chance credits
    /// none, and overrates a change of their own action. So a trial gives each as much of the second as their margin bears.
    fn choose_mixes(&mut self, call: &mut Call<'_>, multipliers: &[f64], members: f64) -> Stoppable<()> {
        let (Problem { campaign, constraints, .. }, nodes) = (self.problem, self.customers.len());
        let mut walks = RootedSets::new(call, |_| 0.0);
        let sets = (members / walks.walked) as usize / nodes + 1;
        let roots = Vec::from_iter((0..nodes).map(|node| (node as u32, if campaign.is_won(node) { 0 } else { sets })));
        // By node: the mean of each chance, and the revenue that a certain seed there would add.
        let (mut means, mut gains) = (vec![[0.0; 3]; nodes], vec![0.0; nodes]);
        let stakes = Vec::from_iter(
            (0..nodes).map(|node| self.customers[node].net * (-self.hazards[2][node]).exp() / sets as f64),
        );
        walks.draw(
            call,
            (Stream::Trial, &roots),
            |set| self.chances(set),
            |root, set, chances| {
                means[root] = std::array::from_fn(|kind| means[root][kind] + chances[kind] / sets as f64);
                set.iter().for_each(|&member| gains[member as usize] += stakes[root] * (1.0 - chances[2]));
            },
        )?;
        for action in 0..self.plan.len() {
            let Some(node) = self.customer(action) else { continue };
            let (known, price) = (
                self.plan[action],
                Constraints::price(constraints.shared_rows(constraints.item(action).class), multipliers),
            );
            for units in (0..=campaign.max_units()[action]).filter(|&units| units != known) {
                let ((side, constant, factor), [miss, known_miss]) = (
                    self.rise((action, node), units),
                    [units, known].map(|units| self.residual((action, node), units).1),
                );
                let gain = gains[node] * (1.0 - miss / known_miss) + constant + factor * means[node][2];
                let (margin, overrating) = (
                    constraints.priced_cost(action, price, [known, units]) - gain,
                    factor * (means[node][side] - means[node][2]),
                );
                let mix = &mut self.customers[node].mix[side];
                *mix = mix.max(1.0 - MARGIN_SHARE * margin.max(0.0) / overrating.max(f64::MIN_POSITIVE));
            }
        }
        Ok(())
    }

    fn chances(&self, set: &[u32]) -> [f64; 3] {
        self.hazards.each_ref().map(|hazards| reached(set, hazards))
    }

    /// Draws about so many `members` for the customers, and fills in their sums. Returns by node what one seed more there may add
    /// to the residuals of others, and one seed less.
    fn sum(&mut self, call: &mut Call<'_>, members: f64) -> Stoppable<Vec<Sides>> {
        let (mut walks, mut customers) = (RootedSets::new(call, |_| 0.0), std::mem::take(&mut self.customers));
        let weight = |own: &Customer| {
            (0..2).map(|side| own.stakes[side] * (1.0 + (MARGINAL_SETS - 1.0) * own.mix[side].sqrt())).sum::<f64>()
        };
        let density = members / walks.walked / customers.iter().map(weight).sum::<f64>().max(f64::MIN_POSITIVE);
        customers
            .iter_mut()
            .filter(|own| weight(own) > 0.0)
            .for_each(|own| own.sets = (weight(own) * density) as usize + 1);
        let (roots, mut weights) =
            (Vec::from_iter((0..).zip(customers.iter().map(|own| own.sets))), vec![[0.0; 2]; customers.len()]);
        walks.draw(
            call,
            (Stream::Majorant, &roots),
            |set| self.chances(set),
            |root, set, chances| {
                let own = &mut customers[root];
                for side in 0..2 {
                    let chance = own.mix[side] * chances[2] + (1.0 - own.mix[side]) * chances[side];
                    own.sums[side] = [own.sums[side][0] + chance, own.sums[side][1] + chance * chance];
                    let credit = own.mix[side] * own.stakes[side] * [1.0 - chances[2], 1.0][side] / own.sets as f64;
                    set.iter().skip(1).for_each(|&member| weights[member as usize][side] += credit);
                }
            },
        )?;
        self.customers = customers;
        Ok(weights)
    }

    /// It depends on the numbers of sets, and on none of the sets.
    fn bet(&self, risk: f64, allowed: f64) -> Bet {
        let ranges = self.customers.iter().map(|own| (own.stakes[0] + own.stakes[1]) / own.sets.max(1) as f64);
        let (range, log) = (ranges.fold(f64::MIN_POSITIVE, f64::max), -risk.ln());
        let bet = (range * log / (PENALTY_SHARE * allowed)).clamp(BETS[0], BETS[1]);
        Bet { range, raise: bet / 2.0 / range, penalty: range * (1.0 + 1.0 / bet) * log }
    }

    /// A level's cost in the Lagrangian, less its term.
    fn cost(&self, action: usize, units: u32, (bet, weights): (Bet, &[Sides])) -> f64 {
        let (campaign, known) = (self.problem.campaign, self.plan[action]);
        let mut cost = self.scale(action) * campaign.unit_costs()[action] * f64::from(units);
        if units == known {
            return cost;
        }
        if let Some(node) = self.customer(action) {
            let ((side, constant, factor), own) = (self.rise((action, node), units), &self.customers[node]);
            let (each, [sum, squares]) = (factor / own.sets.max(1) as f64, own.sums[side]);
            cost -= constant + each * sum + bet.raise * (each * each * squares);
        }
        let (reach, side) = (campaign.reach(action), usize::from(units < known));
        for (&node, &rate) in reach.nodes.iter().zip(reach.rates) {
            let own = &self.customers[node as usize];
            let counts_at_root = own.held != Some(action) && (side == 0 || own.is_excess);
            let at_root = if counts_at_root { own.stakes[side] * [own.unseeded[0], 1.0][side] } else { 0.0 };
            let change = -(-reach.response.hazard_at(rate, units.min(known), units.max(known))).exp_m1();
            cost -= change * (at_root + (1.0 + bet.raise * bet.range) * weights[node as usize][side]);
        }
        cost
    }

    /// `allowance` is what the limits in the objective allow, at their multipliers.
    fn majorant(&self, sample: (Bet, &[Sides]), baselines: &[f64], allowance: f64) -> Majorant {
        let (campaign, mut surplus) = (self.problem.campaign, 3.0 * sample.0.penalty);
        // It makes the reference earn about as much as in the Lagrangian, which only steers the gap.
        let mut constant = -allowance;
        let levels = |action: usize, levels: &mut Vec<[f64; 2]>| {
            let spend = |units: u32| {
                let redeemed = campaign
                    .holders(action, units)
                    .map(|(node, own, miss)| own * (1.0 - miss * (1.0 - baselines[node])));
                self.problem.cost_factor * (campaign.unit_costs()[action] * f64::from(units) + redeemed.sum::<f64>())
            };
            levels.extend(
                (0..=campaign.max_units()[action]).map(|units| [self.cost(action, units, sample), spend(units)]),
            );
            let known = levels[self.plan[action] as usize][0];
            // A cost must never fall as units are added, and a lower one keeps the bound.
            (1..levels.len()).rev().for_each(|level| levels[level - 1][0] = levels[level - 1][0].min(levels[level][0]));
            let (lowered, floor) = (known - levels[self.plan[action] as usize][0], levels.remove(0)[0]);
            levels.iter_mut().for_each(|level| level[0] -= floor);
            (surplus, constant) = (surplus + lowered, constant + lowered + floor);
        };
        let mut majorant = campaign.repriced(self.customers.iter().map(|own| own.net).collect(), levels);
        for (node, own) in self.customers.iter().enumerate() {
            let Some((residual, miss)) = own.held.map(|action| self.residual((action, node), self.plan[action])) else {
                continue;
            };
            let won = 1.0 - miss * own.unseeded[1] * (1.0 - own.sums[1][0] / own.sets.max(1) as f64);
            let drawn = campaign.baselines().map_or(0.0, |_| baselines[node]);
            constant += (campaign.values().of(node) - own.net) * drawn - residual * won;
        }
        majorant.add_to_cost(constant);
        Majorant { campaign: majorant, surplus }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Workspace;
    use crate::exact::{generator, on_cpu};
    use crate::lattice::Bounds;
    use crate::{Diffusion, Graph, Model, Response, Weights};
    use rand::RngExt;

    const ARCS: [(u32, u32); 5] = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 1)];

    /// Each node's chance to be won, over all worlds, if an arc is live with the chance ½.
    fn won(seeded: &[f64]) -> [f64; 4] {
        let in_world = |world: u32, root: usize| {
            let live = || ARCS.iter().enumerate().filter(|arc| world >> arc.0 & 1 == 1).map(|arc| arc.1);
            let set =
                (0..4).fold(1 << root, |set: u32, _| live().fold(set, |set, (from, to)| set | (set >> to & 1) << from));
            1.0 - (0..4).filter(|node| set >> node & 1 == 1).map(|node| 1.0 - seeded[node]).product::<f64>()
        };
        std::array::from_fn(|root| (0..32).map(|world| in_world(world, root)).sum::<f64>() / 32.0)
    }

    #[test]
    fn no_plan_gains_less_over_the_reference_in_the_majorant_than_with_discounts() {
        let graph = Graph::from_arcs(4, ARCS).unwrap();
        let diffusion = Diffusion::new(&graph, Model::default(), Weights::Constant(0.5)).unwrap();
        for seed in 0..12 {
            let (mut random, mut campaign) = (generator(seed), Campaign::new(&graph));
            let mut draw = |most: f64| Vec::from_iter((0..4).map(|_| most * random.random::<f64>()));
            let (rates, values, discounts, baselines) =
                (draw(0.6), draw(40.0), draw(8.0), draw(0.2 * (seed % 2) as f64));
            campaign
                .add_action_per_node("coupon", |_| 0.3, &Response::decay(2, 0.7).unwrap(), |node| rates[node as usize])
                .unwrap();
            campaign.add_action_per_node("call", |_| 3.0, &Response::decay(1, 1.0).unwrap(), |_| 0.3).unwrap();
            campaign
                .set_values(values)
                .and(campaign.set_unit_discounts(0..4, discounts))
                .and(campaign.set_baselines(baselines.clone()))
                .unwrap();
            let reference = Vec::from_iter(campaign.max_units().iter().map(|&most| random.random_range(0..=most)));
            let (problem, markup, options) = (Problem::new(&diffusion, &campaign, 1.0), (seed % 3) as f64, on_cpu());
            let mut around = Around::new(&problem, &reference, vec![markup], &baselines).unwrap();
            for own in around.customers.iter_mut().filter(|own| !own.is_excess) {
                own.mix = [0; 2].map(|_| f64::from(random.random_range(0..3u8)) / 2.0);
            }
            let mut workspace = Workspace::new(&diffusion);
            let weights = around.sum(&mut Call::on_the_host(&mut workspace, &problem, &options).unwrap(), 4e5).unwrap();
            let Majorant { campaign: recast, surplus } =
                around.majorant((around.bet(1e-6, 4.0), &weights), &baselines, 0.0);
            let recast_costs = Problem::new(&diffusion, &recast, 1.0).constraints;
            // With discounts, and in the majorant.
            let profits = |plan: &[u32]| {
                let chances = won(&campaign.with_baselines(campaign.seed_chances(plan).unwrap()));
                let total =
                    |amount: &dyn Fn(usize) -> f64| (0..4).map(|node| amount(node) * chances[node]).sum::<f64>();
                let discounts = campaign.node_discounts(plan, 1.0);
                let cost = problem.constraints.cost(plan) + total(&|node| discounts[node]);
                let revenues = [&campaign, &recast].map(|own| total(&|node| own.values().of(node)));
                [revenues[0] - (1.0 + markup) * cost, revenues[1] - recast_costs.cost(plan)]
            };
            let known = profits(&reference);
            for plan in Bounds::up_to(campaign.max_units()).plans() {
                let [with_discounts, above] = profits(&plan);
                assert!(
                    with_discounts - known[0] <= above - known[1] + surplus + 1e-9,
                    "{seed}: {plan:?} against {reference:?}"
                );
            }
        }
    }
}
