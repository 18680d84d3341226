//! The limits of a run, and its line to the caller.

use crate::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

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
    /// A solve has a plan with new bounds, which it would return if it were stopped now.
    #[non_exhaustive]
    Proven {
        /// The round, counted from 1. A long round proves several times.
        round: u32,
        /// The plan's estimated profit.
        profit: f64,
        /// The share of the optimum that it is proven to earn.
        ratio: f64,
    },
    /// A piece of work has ended. A [`Profile`](crate::Profile) adds these up.
    #[non_exhaustive]
    Spent {
        /// The pass over sets, or the kernel.
        part: &'a str,
        /// Its time, which no other such event counts. That of a pass is without its kernels'.
        seconds: f64,
        /// How often it ran.
        calls: u64,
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

impl Halt {
    /// The error of work to which no limit applied.
    pub(crate) fn into_error(self) -> Error {
        match self {
            Self::Failed(error) => error,
            limit => unreachable!("work without limits was halted by {limit:?}"),
        }
    }
}

/// The result of work that a limit may halt.
pub(crate) type Stoppable<T> = Result<T, Halt>;

#[derive(Default)]
pub(crate) struct Watch {
    pub deadline: Option<Instant>,
    pub interrupt: Option<Arc<AtomicBool>>,
    pub observer: Option<Observer>,
    /// Until then no limit applies. It is for short work that a result cannot do without.
    pub grace: Option<Instant>,
    /// What the progress events are about.
    pub task: String,
}

impl Watch {
    /// Fails once the run should stop.
    pub(crate) fn check(&self) -> Stoppable<()> {
        if self.in_grace() {
            Ok(())
        } else if self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Err(Halt::Interrupt)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Halt::Time)
        } else {
            Ok(())
        }
    }

    /// Fails if `bytes` are more than `limit` allows.
    pub(crate) fn check_memory(&self, bytes: u64, limit: u64) -> Stoppable<()> {
        if bytes <= limit || self.in_grace() { Ok(()) } else { Err(Halt::Memory) }
    }

    /// Lets no limit apply for at least `time` from now. Returns the grace that was in force.
    pub(crate) fn extend_grace(&mut self, time: Duration) -> Option<Instant> {
        let end = self.grace.max(Some(Instant::now() + time));
        std::mem::replace(&mut self.grace, end)
    }

    fn in_grace(&self) -> bool {
        self.grace.is_some_and(|end| Instant::now() < end)
    }

    /// Reports progress, then checks the limits.
    pub(crate) fn progress(&self, done: u64, total: u64) -> Stoppable<()> {
        self.tell(Event::Progress { task: &self.task, done, total });
        self.check()
    }

    pub(crate) fn notice(&self, text: &str) {
        self.tell(Event::Notice(text));
    }

    pub(crate) fn spent(&self, part: &str, seconds: f64) {
        self.tell(Event::Spent { part, seconds, calls: 1 });
    }

    pub(crate) fn tell(&self, event: Event<'_>) {
        if let Some(observer) = &self.observer {
            observer(event);
        }
    }
}
