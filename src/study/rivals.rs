//! Plans to hold a plan against: the best one that ignores the network, and another that is about as good.

use crate::{Backend, Campaign, Diffusion, Error, Graph, Model, Options, Result, Solution, Solver, Versus, Weights};
use std::time::Instant;

/// A plan whose samples had more members than this is not solved for a second time.
const MOST_MEMBERS: u64 = 500_000_000;

/// Another plan that earns the same, to within the gap.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NearTie {
    pub versus: Versus,
    /// The funded actions of the plan, and those of them that have the same units in the other.
    pub funded: usize,
    pub shared: usize,
}

/// Whether a second solve may tell something: not if the plan is proven to be the very best, or took too many samples.
pub(super) fn may_have_a_tie(solution: &Solution) -> bool {
    let is_open = solution.certificate.is_some_and(|certificate| certificate.met && certificate.regret > 0.0);
    is_open && solution.plan.iter().any(|&units| units > 0) && solution.samples.members <= MOST_MEMBERS
}

impl Solver {
    /// What the plan earns above the best plan for a world without word of mouth.
    pub(super) fn versus_network_blind(
        &mut self,
        campaign: &Campaign,
        solution: &Solution,
        options: &Options,
    ) -> Result<Option<Versus>> {
        let no_arcs = Graph::from_arcs(campaign.node_count(), [])?;
        let alone = Diffusion::new(&no_arcs, Model::IndependentCascade, Weights::Constant(0.0))?;
        // Sets of one member repay no device.
        let on_the_host = Options { backend: Backend::Cpu, adapter: None, ..options.clone() };
        let start = Instant::now();
        let blind = finished_plan(crate::solve(&alone, campaign, &on_the_host), options.gap * solution.profit)?;
        blind.map(|blind| self.versus(campaign, &solution.plan, &blind, &options.since(start))).transpose()
    }

    /// Solves again on other samples.
    pub(super) fn near_tie(
        &mut self,
        campaign: &Campaign,
        solution: &Solution,
        options: &Options,
    ) -> Result<Option<NearTie>> {
        let (funded, start) = (solution.plan.iter().filter(|&&units| units > 0).count(), Instant::now());
        let again = Options { seed: options.seed.wrapping_add(1), ..options.clone() };
        let Some(other) = finished_plan(self.solve(campaign, &again), 0.0)?.filter(|other| *other != solution.plan)
        else {
            return Ok(None);
        };
        let versus = self.versus(campaign, &solution.plan, &other, &options.since(start))?;
        let shared = solution.plan.iter().zip(&other).filter(|(own, other)| **own > 0 && own == other).count();
        Ok((versus.difference.abs() <= options.gap * solution.profit).then_some(NearTie { versus, funded, shared }))
    }
}

/// The plan of a solve that ran to its end, or else is within `regret` of its best. Any other would be too easy to beat.
fn finished_plan(solved: Result<Solution>, regret: f64) -> Result<Option<Vec<u32>>> {
    match solved {
        Ok(Solution { plan, cut_short, certificate, .. }) => {
            Ok((cut_short.is_none() || certificate.is_some_and(|proof| proof.regret <= regret)).then_some(plan))
        }
        // A plan can be evaluated under limits that no plan keeps.
        Err(Error::Input(_)) => Ok(None),
        Err(error) => Err(error),
    }
}
