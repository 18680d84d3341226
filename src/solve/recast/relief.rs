//! How what a plan uses of its limits falls as units are taken from it, on sets whose roots are the holders.
//!
//! A unit that goes saves its own cost and discounts, and also the discounts of others that it had made due.

use crate::Result;
use crate::backend::transpose::Transposed;
use crate::campaign::constraints::Item;
use crate::campaign::hazard_of;
use crate::solve::call::Call;
use crate::solve::estimate::rooted::RootedSets;
use crate::solve::estimate::spending::{Spend, Spending};
use crate::solve::problem::Problem;
use crate::solve::stream::Stream;

/// About the members of all sets, and the most sets of one holder.
const MEMBERS: f64 = (1 << 21) as f64;
const MOST_SETS: f64 = 4096.0;

pub(super) struct Relief<'a> {
    problem: &'a Problem<'a>,
    tolerance: f64,
    pub rows: Vec<Spend>,
    /// By node: its discount, and its chance to be won.
    discounts: Vec<f64>,
    chances: Vec<f64>,
    /// The holders whose rows had an excess. Each set has the place of one, and stands for a `weight` of its chance.
    holders: Vec<(u32, Item)>,
    owners: Vec<u32>,
    hazards: Vec<f64>,
    weight: f64,
    sets_of: Transposed<1>,
}

impl<'a> Relief<'a> {
    pub(super) fn new(
        call: &mut Call<'_>,
        problem: &'a Problem<'a>,
        (plan, spending): (&[u32], &Spending),
        tolerance: f64,
    ) -> Result<Self> {
        let (campaign, constraints) = (problem.campaign, &problem.constraints);
        // The interval of a row that is plainly broken says nothing of how much must go.
        let narrowed = |row: &Spend| Spend {
            slack: row.slack.min(if row.seems_broken() { tolerance * row.max } else { f64::MAX }),
            ..*row
        };
        let rows = Vec::from_iter(spending.rows.iter().map(narrowed));
        let funded = (0..plan.len()).filter(|&action| plan[action] > 0).map(|action| constraints.item(action));
        let over = funded.filter(|&item| constraints.rows(item).any(|own| rows[own.0].excess(tolerance) > 0.0));
        let holders_of = |item: Item| {
            campaign.discounts_of(item.action(), 1).filter(|own| own.1 > 0.0).map(move |own| (own.0 as u32, item))
        };
        let (holders, mut walks) = (Vec::from_iter(over.flat_map(holders_of)), RootedSets::new(call, |_| 0.0));
        let each = (MEMBERS / walks.walked / holders.len() as f64).min(MOST_SETS);
        let count = |place: usize| ((place + 1) as f64 * each) as usize - (place as f64 * each) as usize;
        let roots = Vec::from_iter(holders.iter().enumerate().map(|(place, holder)| (holder.0, count(place))));
        let mut by_node = campaign.hazards(plan)?;
        campaign
            .baseline_chances()
            .into_iter()
            .flatten()
            .zip(&mut by_node)
            .for_each(|(chance, own)| *own += hazard_of(chance));
        let (mut owners, mut hazards, mut members, mut ends) = (vec![], vec![], vec![], vec![0]);
        let hazard = |set: &[u32]| set.iter().map(|&node| by_node[node as usize]).sum::<f64>();
        call.unstoppably(|call| {
            walks.draw(call, (Stream::Trial, &roots), hazard, |place, set, hazard| {
                owners.push(place as u32);
                hazards.push(hazard);
                members.extend_from_slice(set);
                ends.push(members.len());
            })
        })?;
        let of_set = |set: usize| members[ends[set]..ends[set + 1]].iter().map(move |&node| (node, [set as u32]));
        let sets_of = Transposed::of((owners.len(), by_node.len()), of_set);
        let (discounts, chances) = (campaign.node_discounts(plan, problem.cost_factor), spending.chances.clone());
        Ok(Self { problem, tolerance, rows, discounts, chances, holders, owners, hazards, weight: 1.0 / each, sets_of })
    }

    /// Takes an action from some units to others. Returns how much that has lowered the excess of all rows, and the discounts
    /// of others.
    pub(super) fn shift(&mut self, action: usize, [from, to]: [u32; 2]) -> (f64, f64) {
        let Problem { campaign, constraints, cost_factor, .. } = self.problem;
        let (reach, item, units) = (campaign.reach(action), constraints.item(action), f64::from(from) - f64::from(to));
        let (mut relieved, mut caused, tolerance) = (0.0, 0.0, self.tolerance);
        let mut save = |item: Item, amount: f64| {
            for (row, _) in constraints.rows(item).filter(|own| own.1.per_cost > 0.0) {
                let before = self.rows[row].excess(tolerance);
                self.rows[row].used -= amount;
                relieved += before - self.rows[row].excess(tolerance);
            }
        };
        save(item, units * constraints.unit_cost(action));
        for (node, discount) in campaign.discounts_of(action, 1) {
            self.discounts[node] -= units * cost_factor * discount;
            save(item, units * cost_factor * discount * self.chances[node]);
        }
        for (&node, &rate) in reach.nodes.iter().zip(reach.rates) {
            let fall = reach.response.hazard_at(rate, 0, from) - reach.response.hazard_at(rate, 0, to);
            for &[set] in self.sets_of.column(node as usize) {
                let ((holder, own), hazard) =
                    (self.holders[self.owners[set as usize] as usize], &mut self.hazards[set as usize]);
                let lost = self.weight * ((fall - *hazard).exp() - (-*hazard).exp());
                (*hazard, self.chances[holder as usize]) = (*hazard - fall, self.chances[holder as usize] - lost);
                save(own, self.discounts[holder as usize] * lost);
                caused += self.discounts[holder as usize] * lost;
            }
        }
        (relieved, caused)
    }
}

impl Spend {
    /// What has to go, for the estimate to be within the limit, and the end of its interval within the `tolerance`.
    pub(super) fn excess(&self, tolerance: f64) -> f64 {
        let counted = self.used.max((self.used + self.slack) / (1.0 + tolerance));
        if self.is_estimate { (counted - self.max).max(0.0) } else { 0.0 }
    }
}
