//! How long each chain of a fit runs, and how far they have come.

use super::FitOptions;
use crate::{Error, Event, Result};
use std::sync::{Mutex, PoisonError};

/// A large fit averages this many draws, another twice as many, and a small one, whose posterior is wider, up to six times.
const LEAST_DRAWS: usize = 150;

/// A problem is small below this many nodes, arcs and adoptions.
const SMALL: usize = 60_000;

/// From this size on there is one chain, and the checks keep every sweep. The parameters that mix slowly are then known too
/// well to matter.
const LARGE: usize = 1_000_000;

/// Chains that disagree go on for up to this many rounds, and for fewer where all together would pass over this size.
const MOST_ROUNDS: usize = 16;
const ROUNDS_SIZE: usize = 400_000;

#[derive(Clone, Copy)]
pub(super) struct Sweeps {
    pub burn_in: usize,
    /// The draws to average.
    pub kept: usize,
    /// The sweeps for each of those.
    pub thinning: usize,
}

impl Sweeps {
    pub fn total(self) -> usize {
        self.burn_in + self.thinning * self.kept
    }

    pub fn keeps(self, sweep: usize) -> bool {
        sweep >= self.burn_in && (sweep + 1 - self.burn_in).is_multiple_of(self.thinning)
    }
}

pub(super) struct Schedule {
    /// The chains of the fit itself.
    pub chains: usize,
    pub first_round: Sweeps,
    pub later_round: Sweeps,
    pub most_rounds: usize,
    /// The R̂ at which they need no further round. It is stricter where rounds are cheap.
    pub agreement: f64,
    /// For half and for twice the window. These chains start where each of those ends.
    pub other_window: Sweeps,
    /// For the fit without some campaigns, which starts afresh so that they cannot shape it.
    pub held_out: Sweeps,
    /// For that fit without the network. It has no causes to tell apart, so it settles at once.
    pub without_network: Sweeps,
}

impl Schedule {
    /// `size` counts the nodes, the arcs, the adoptions and the sends.
    pub fn new(size: usize) -> Self {
        let draws = (LEAST_DRAWS * SMALL / size).clamp(LEAST_DRAWS, 3 * LEAST_DRAWS);
        let sweeps = |burn_in, kept| Sweeps { burn_in, kept, thinning: if size < LARGE { 2 } else { 1 } };
        let chains = match size {
            ..SMALL => 4,
            SMALL..LARGE => 2,
            LARGE.. => 1,
        };
        // A plan seeks out the largest weights, so their sampling noise would inflate it. Every sweep is averaged.
        let round =
            |burn_in| Sweeps { burn_in, kept: if chains == 1 { draws } else { 2 * draws / chains }, thinning: 1 };
        Self {
            chains,
            first_round: round(if chains == 1 { 2 * draws / 3 } else { 80 }),
            later_round: round(20),
            agreement: if size < SMALL { 1.05 } else { 1.1 },
            most_rounds: (ROUNDS_SIZE / size).clamp(1, MOST_ROUNDS),
            other_window: sweeps(if chains == 1 { draws / 5 } else { 24 }, (draws / 15).div_ceil(chains)),
            held_out: sweeps(draws / 3, draws / 6),
            without_network: sweeps(8, 24),
        }
    }

    /// The sweeps of a fit whose chains agree at once.
    pub fn total(&self, holds_out: bool) -> usize {
        let held_out = if holds_out { self.held_out.total() + self.without_network.total() } else { 0 };
        self.chains * (self.first_round.total() + 2 * self.other_window.total()) + held_out
    }
}

/// Tells the caller of each sweep.
pub(super) struct Progress<'a> {
    options: &'a FitOptions,
    /// The sweeps that are done, and those that are planned.
    sweeps: Mutex<[u64; 2]>,
}

impl<'a> Progress<'a> {
    pub fn new(options: &'a FitOptions, planned: usize) -> Self {
        Self { options, sweeps: Mutex::new([0, planned as u64]) }
    }

    pub fn extend(&self, sweeps: usize) {
        self.sweeps.lock().unwrap_or_else(PoisonError::into_inner)[1] += sweeps as u64;
    }

    /// Counts a sweep, and fails if the caller has interrupted.
    pub fn tick(&self) -> Result<()> {
        let [done, total] = &mut *self.sweeps.lock().unwrap_or_else(PoisonError::into_inner);
        *done += 1;
        self.options.tell(Event::Progress { task: "fitting", done: *done, total: *total });
        Error::if_interrupted(self.options.interrupt.as_deref())
    }
}
