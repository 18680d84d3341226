//! A plan with its bounds, and which of several a solve keeps.

use crate::backend::Event;
use crate::solve::problem::Problem;
use crate::solve::proof::interval::Estimate;
use crate::solve::roles::{Chosen, Proof};
use crate::solve::{Certificate, Options};
use std::sync::Arc;

/// A plan with its bounds.
#[derive(Debug, Clone)]
pub(crate) struct Judged {
    pub chosen: Arc<Chosen>,
    pub cost: f64,
    pub estimate: Estimate,
    pub certificate: Certificate,
    pub proof: Proof,
}

impl Judged {
    pub(crate) fn new(
        problem: &Problem<'_>,
        options: &Options,
        chosen: Arc<Chosen>,
        cost: f64,
        proof: Proof,
        estimate: Estimate,
    ) -> Self {
        let low = estimate.low - cost;
        let regret = proof.regret(low).min(problem.most_profit() - low);
        let certificate = Certificate::new(options, low, regret, estimate.is_within(options.precision));
        Self { chosen, cost, estimate, certificate, proof }
    }

    /// The sets that its regret was bounded on.
    pub(crate) fn sets(&self) -> u64 {
        self.proof.moments.count
    }

    /// Makes it the answer so far, unless `best` is proven better. All bounds of a run hold together, so it may pick.
    ///
    /// Only a search that `improves` keeps an earlier plan. Others are reported as they ran last, and not at their luckiest.
    pub(crate) fn offer(&self, options: &Options, best: &mut Option<Self>, round: u32, improves: bool) {
        // Where no share is proven, the plan that seems to earn the most.
        let merit = |Self { certificate, estimate, cost, .. }: &Self| {
            (
                certificate.met,
                certificate.ratio,
                if certificate.ratio > 0.0 { 0.0 } else { estimate.revenue - cost },
                -certificate.regret,
            )
        };
        let rivals = |best: &Self| improves || best.chosen.plan == self.chosen.plan;
        if best.as_ref().is_some_and(|best| merit(best) > merit(self) && rivals(best)) {
            return;
        }
        *best = Some(self.clone());
        if let Some(observer) = &options.observer {
            observer(Event::Proven {
                round: round + 1,
                profit: self.estimate.revenue - self.cost,
                ratio: self.certificate.ratio,
            });
        }
    }
}
