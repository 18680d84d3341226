//! Faint baselines as an action that every plan has. "Baselines as an action" in `docs/lift.md` has the mathematics.
//!
//! They are then hazards, and not draws. So a walk may stop early, and a holder's chance to redeem a discount has far less noise.

use super::{Guide, Recast, SEARCH_TIME};
use crate::solve::Options;
use crate::solve::call::Call;
use crate::solve::estimate::baseline;
use crate::solve::lift::{LONG_WALKS, has_faint_baselines};
use crate::solve::policy::Neighbour;
use crate::solve::rounds::Judged;
use crate::{Campaign, Result};

/// The allowance for f32 grows with the baselines' revenue. So that may be at most this many times the profit.
const MOST_REVENUE: f64 = 30.0;

/// A first solve tells the profit to within this share of it.
const ROUGH_GAP: f64 = 0.1;

/// The campaign with its baselines as an action, and about their revenue, if that is likely to be solved sooner.
pub(super) fn as_action(call: &mut Call<'_>) -> Result<Option<(Campaign, f64)>> {
    let campaign = call.problem.campaign;
    let source = call.engine.context.source;
    let is_hurried = source.typical_size < LONG_WALKS;
    if campaign.baselines().is_none() || is_hurried && !(campaign.has_discounts() && has_faint_baselines(source)) {
        return Ok(None);
    }
    let chances = call.unstoppably(|call| baseline::chances(call, is_hurried))?;
    let anyway: f64 = chances.iter().enumerate().map(|(node, chance)| chance * campaign.values().of(node)).sum();
    Ok(Some((campaign.clone().with_baselines_as_action()?, anyway.max(f64::MIN_POSITIVE))))
}

impl Recast<'_> {
    /// Takes the profit from a solve, and returns the gap that this has reached. `None` if the profit is too small a part of the
    /// baselines' revenue.
    pub(super) fn take_profit(&mut self, Judged { estimate, cost, certificate, .. }: &Judged) -> Option<f64> {
        let (profit, least) = (estimate.revenue - cost - self.anyway, self.anyway / MOST_REVENUE);
        self.profit = profit.max(least);
        let gap = certificate.regret / (self.profit + certificate.regret).max(f64::MIN_POSITIVE);
        (self.anyway == 0.0 || profit + certificate.regret > least || certificate.stopped_by.is_limit()).then_some(gap)
    }

    /// Solves until the profit is roughly known, which the gap of the next solve depends on.
    pub(super) fn rough_start(&mut self, neighbour: Option<&Neighbour>) -> Result<Option<Neighbour>> {
        let (campaign, mut neighbour, mut gap) = (self.relaxed(), neighbour.cloned(), ROUGH_GAP.max(self.options.gap));
        loop {
            let options = Options { gap, ..self.search_options(SEARCH_TIME) };
            let (judged, next) = self.rounds(&campaign, Guide::Near(neighbour.as_ref()), options)?;
            let Some(reached) = self.take_profit(&judged) else { return Ok(None) };
            if reached <= 2.0 * ROUGH_GAP.max(self.options.gap) || !judged.certificate.met {
                return Ok(Some(next));
            }
            (neighbour, gap) = (Some(next), self.recast_gap(ROUGH_GAP).clamp(gap / 8.0, gap / 2.0));
        }
    }
}
