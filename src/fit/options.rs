//! The settings of a fit.

use crate::{Error, Event, Observer, Result};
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
    /// When observation stopped. Later adoptions are left out. By default it is the log's last time.
    pub end: Option<f64>,
    /// The time for which [`Fit::hops`](crate::Fit::hops) is counted. By default it is the median length of the log's
    /// campaigns.
    pub horizon: Option<f64>,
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
        Self { window, end: None, horizon: None, seed: 0, interrupt: None, observer: None }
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

    pub(super) fn tell(&self, event: Event<'_>) {
        if let Some(observer) = &self.observer {
            observer(event);
        }
    }
}

impl fmt::Debug for FitOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { window, end, horizon, seed, .. } = self;
        let mut fields = f.debug_struct("FitOptions");
        fields.field("window", window).field("end", end).field("horizon", horizon).field("seed", seed);
        fields.finish_non_exhaustive()
    }
}
