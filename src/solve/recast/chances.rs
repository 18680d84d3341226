//! Each customer's chance to be won under a plan by anything but their own offer, at which a search charges their discount.
//!
//! The noise of these estimates is noise in the costs. So they get a part of all the work so far.

use super::{FIT_TIME, Recast};
use crate::Result;
use crate::campaign::hazard_of;
use crate::solve::call::{Call, stop_of};
use crate::solve::estimate::rooted::{RootedSets, reached};
use crate::solve::stream::Stream;
use crate::solve::{Fewest, Options};

/// Small sets have this part of the members so far, and at least the second number.
const PART: u64 = 4;
const LEAST_MEMBERS: u64 = 1 << 22;

/// Simulations cost as many nodes as there were members, and at least this many.
const LEAST_NODES: u64 = 1 << 24;

/// The fewest and the most sets for a node, or simulations.
const SAMPLES: [u64; 2] = [8, 1 << 17];

/// A node that is seeded with this hazard tells a simulation nothing of the other ways to win it.
const NEAR_CERTAIN: f64 = 4.0;

impl Recast<'_> {
    /// A limit on the run may leave `chances` as they are.
    pub(super) fn update(&mut self, chances: &mut [f64], plan: &[u32]) -> Result<()> {
        let (campaign, constraints, nodes) = (self.problem.campaign, &self.problem.constraints, chances.len() as u64);
        let hazards_of = |counts: &dyn Fn(usize) -> bool| {
            campaign
                .hazards(&Vec::from_iter((0..plan.len()).map(|action| if counts(action) { plan[action] } else { 0 })))
        };
        // Where a node has limits of its own, a discount would take the place of its other offers.
        let discounts = hazards_of(&|action| campaign.unit_discounts(action).is_some())?;
        let rivals = hazards_of(&|action| constraints.has_node_rows(constraints.item(action)))?;
        let own = |node: usize| if discounts[node] > 0.0 { discounts[node] } else { rivals[node] };
        let (options, members) = (self.side_options(1.0, FIT_TIME), self.samples.members);
        if !self.has_small_sets {
            let options =
                Options { simulations: (members.max(LEAST_NODES) / nodes).clamp(SAMPLES[0], SAMPLES[1]), ..options };
            let won = self.plain.chances_within(campaign, plan, Fewest { runs: 1, are_owed: true }, &options)?;
            for (node, won) in
                won.into_iter().flat_map(|won| won.chance).enumerate().filter(|entry| own(entry.0) < NEAR_CERTAIN)
            {
                chances[node] = (1.0 - (1.0 - won) * own(node).exp()).clamp(0.0, 1.0);
            }
            return Ok(());
        }
        let mut hazards = campaign.hazards(plan)?;
        hazards
            .iter_mut()
            .zip(campaign.baseline_chances().unwrap_or_default())
            .for_each(|(own, chance)| *own += hazard_of(chance));
        self.aside(self.problem, &options, |call: &mut Call<'_>| {
            let (mut walks, mut sums) = (RootedSets::new(call, |_| 0.0), vec![0.0; chances.len()]);
            let sets = ((members / PART).max(LEAST_MEMBERS) / nodes / walks.walked as u64).clamp(SAMPLES[0], SAMPLES[1])
                as usize;
            let roots =
                Vec::from_iter((0..sums.len()).map(|node| (node as u32, if campaign.is_won(node) { 0 } else { sets })));
            if let Err(halt) = walks.draw(
                call,
                (Stream::Chances, &roots),
                |set| reached(set, &hazards),
                |node, _, chance| sums[node] += chance,
            ) {
                return stop_of(halt).map(drop);
            }
            for (node, chance) in chances.iter_mut().enumerate() {
                *chance = 1.0 - (own(node) - hazards[node]).exp() * (1.0 - sums[node] / sets as f64);
            }
            Ok(())
        })
    }
}
