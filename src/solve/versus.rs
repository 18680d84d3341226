//! The difference in profit between two plans, on the same sets.

use super::{Options, Solver};
use crate::{Campaign, Result};
use serde::Serialize;

/// A plan beside another.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Versus {
    /// The other plan's profit.
    pub profit: f64,
    /// The plan's profit less the other's.
    pub difference: f64,
    /// The true difference is at least this, at the run's confidence.
    pub difference_low: f64,
    /// The true difference is at most this, at the run's confidence.
    pub difference_high: f64,
}

impl Solver {
    /// What `plan` earns above `other`.
    pub fn versus(&mut self, campaign: &Campaign, plan: &[u32], other: &[u32], options: &Options) -> Result<Versus> {
        let _ = (campaign, plan, other, options);
        unimplemented!()
    }
}
