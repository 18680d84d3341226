//! Questions that take several calls of a solver. The answers are data, which `report` then presents.

pub mod compare;
pub(crate) mod curves;
pub(crate) mod plan;
pub(crate) mod rivals;
pub(crate) mod sweep;

use crate::{Error, Event, Options};
use std::sync::Arc;

/// The same options, for a run whose progress would hide that of the whole study.
fn without_progress(options: &Options) -> Options {
    let Some(observer) = options.observer.clone() else { return options.clone() };
    let quiet = move |event: Event<'_>| {
        if matches!(event, Event::Notice(_) | Event::Spent { .. }) {
            observer(event);
        }
    };
    Options { observer: Some(Arc::new(quiet)), ..options.clone() }
}

fn is_interrupted(options: &Options) -> bool {
    Error::if_interrupted(options.interrupt.as_deref()).is_err()
}
