//! The settings of a fit.

use super::covariate::Covariate;
use crate::{Error, Event, NodeAttributes, Observer, Result};
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// The lengths of time that the arithmetic has room for.
pub(super) const SPANS: RangeInclusive<f64> = 1e-30..=1e30;

/// The settings of [`fit`](crate::fit). Times are in the log's units, which are days if it has dates.
///
/// [`AdoptionLog::parse_duration`](crate::AdoptionLog::parse_duration) and
/// [`parse_time`](crate::AdoptionLog::parse_time) make them from text such as `36h` or `2025-03-31`.
#[derive(Clone)]
#[non_exhaustive]
pub struct FitOptions {
    /// The longest delay of word of mouth.
    pub window: f64,
    /// When observation stopped. Later adoptions are left out, and every campaign runs until then unless the log has an
    /// earlier end for it. By default a campaign ends with its own last adoption.
    pub end: Option<f64>,
    /// The time for which [`Fit::hops`](crate::Fit::hops) is counted, and within which an offer may win its node. By default
    /// it is the median length of the log's campaigns.
    pub horizon: Option<f64>,
    /// The node table, from [`Input::read_attributes`](crate::Input::read_attributes).
    pub nodes: Option<Arc<NodeAttributes>>,
    /// Its columns on which baselines, rates and influence may depend.
    pub features: Vec<String>,
    /// Selects the sampler's draws.
    pub seed: u64,
    /// Once this is set, the fit ends with [`Error::Interrupted`].
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Is told of progress and of warnings, from any thread of the pool.
    pub observer: Option<Observer>,
}

impl FitOptions {
    /// The default settings for this window.
    pub fn new(window: f64) -> Self {
        Self {
            window,
            end: None,
            horizon: None,
            nodes: None,
            features: vec![],
            seed: 0,
            interrupt: None,
            observer: None,
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        for (name, span) in [("window", Some(self.window)), ("horizon", self.horizon)] {
            if let Some(span) = span.filter(|span| !SPANS.contains(span)) {
                return Err(Error::input(
                    format!("`{name}` is {span:?}"),
                    "give a length of time above 0 and up to 1e30",
                ));
            }
        }
        match self.end {
            Some(end) if !end.is_finite() => {
                Err(Error::input(format!("`end` is {end}"), "give a finite time, or none"))
            }
            _ => Ok(()),
        }
    }

    /// The features of a graph with this many nodes.
    pub(super) fn covariates(&self, nodes: usize) -> Result<Vec<Covariate>> {
        match &self.nodes {
            Some(table) if table.node_count() != nodes => {
                Err(Error::input("the node table was read for another graph", "read it again with this one"))
            }
            Some(table) => self.features.iter().map(|name| Covariate::of_feature(table, name)).collect(),
            None if self.features.is_empty() => Ok(vec![]),
            None => Err(Error::input("`features` names columns of a node table, and there is none", "give `nodes`")),
        }
    }

    pub(super) fn tell(&self, event: Event<'_>) {
        if let Some(observer) = &self.observer {
            observer(event);
        }
    }
}

impl fmt::Debug for FitOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { window, end, horizon, features, seed, .. } = self;
        let mut fields = f.debug_struct("FitOptions");
        fields.field("window", window).field("end", end).field("horizon", horizon);
        fields.field("features", features).field("seed", seed).finish_non_exhaustive()
    }
}
