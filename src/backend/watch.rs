//! The limits of a run, and its line to the caller.

use crate::Error;
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// What a run tells its observer.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Something that the user should know.
    Notice(&'a str),
    /// `done` of `total` parts of the step `task` are finished.
    #[non_exhaustive]
    Progress {
        /// The step, in a few words.
        task: &'a str,
        /// The parts finished.
        done: u64,
        /// The parts in all.
        total: u64,
    },
}

/// A function that is told of every [`Event`].
pub type Observer = Arc<dyn Fn(Event<'_>) + Send + Sync>;

/// Why work ended before its result.
#[derive(Debug)]
pub(crate) enum Halt {
    Time,
    Memory,
    Interrupt,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(crate) type Run<T> = Result<T, Halt>;

#[derive(Default)]
pub(crate) struct Watch {
    pub deadline: Option<Instant>,
    pub interrupt: Option<Arc<AtomicBool>>,
    pub observer: Option<Observer>,
    /// While set, no limit applies. It is for short work that a result cannot do without.
    pub shielded: Cell<bool>,
    /// Until then, no limit applies either: a first round deserves the chance to end.
    pub grace: Option<Instant>,
    /// What the progress events are about.
    pub task: String,
}

impl Watch {
    /// Fails once the run should stop.
    pub(crate) fn check(&self) -> Run<()> {
        if self.shielded.get() || self.grace.is_some_and(|end| Instant::now() < end) {
            Ok(())
        } else if self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Err(Halt::Interrupt)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Halt::Time)
        } else {
            Ok(())
        }
    }

    /// Reports progress, then checks the limits.
    pub(crate) fn progress(&self, done: u64, total: u64) -> Run<()> {
        if let Some(observer) = &self.observer {
            observer(Event::Progress { task: &self.task, done, total });
        }
        self.check()
    }

    pub(crate) fn notice(&self, text: &str) {
        if let Some(observer) = &self.observer {
            observer(Event::Notice(text));
        }
    }
}
