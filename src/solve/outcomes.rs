//! What may happen in one campaign, by forward simulation.

use super::{Options, Solver};
use crate::{Campaign, Result};
use serde::Serialize;

/// How the profit of one campaign may turn out.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Outcomes {
    /// The simulations.
    pub runs: u64,
    /// The 5th percentile of their profits.
    pub p5: f64,
    /// The median.
    pub p50: f64,
    /// The 95th percentile.
    pub p95: f64,
    /// The share of them that lose money.
    pub loss_chance: f64,
    /// The profit of each, in rising order.
    #[serde(skip)]
    pub profits: Vec<f64>,
}

/// Each node's chance to be won, in node order.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Chances {
    /// With the plan.
    pub chance: Vec<f64>,
    /// With no marketing.
    pub chance_baseline: Vec<f64>,
}

impl Solver {
    /// The profit that `plan` adds in each of `runs` simulations.
    pub fn outcomes(&mut self, campaign: &Campaign, plan: &[u32], runs: u64, options: &Options) -> Result<Outcomes> {
        let _ = (campaign, plan, runs, options);
        unimplemented!()
    }

    /// Each node's chance to be won with `plan`, and with no marketing.
    pub fn plan_chances(&mut self, campaign: &Campaign, plan: &[u32], options: &Options) -> Result<Chances> {
        let _ = (campaign, plan, options);
        unimplemented!()
    }
}
