//! How long each chain of a fit runs.

/// The fit averages this many draws, and up to three times as many on a small problem, whose posterior is wider.
const LEAST_DRAWS: usize = 150;

/// A problem is small below this many nodes, arcs and adoptions.
const SMALL: usize = 60_000;

/// From this size on, every sweep is kept. The parameters that mix slowly are then known too well to matter.
const LARGE: usize = 1_000_000;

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
    pub main: Sweeps,
    /// For half and for twice the window. These chains start where the main one ends.
    pub other_window: Sweeps,
    /// For the fit without some campaigns, which starts afresh so that they cannot shape it.
    pub held_out: Sweeps,
    /// For that fit without the network. It has no causes to tell apart, so it settles at once.
    pub without_network: Sweeps,
}

impl Schedule {
    /// `size` counts the nodes, the arcs and the adoptions.
    pub fn new(size: usize) -> Self {
        let draws = (LEAST_DRAWS * SMALL / size).clamp(LEAST_DRAWS, 3 * LEAST_DRAWS);
        let sweeps = |burn_in, kept| Sweeps { burn_in, kept, thinning: if size < LARGE { 2 } else { 1 } };
        Self {
            main: sweeps(2 * draws / 3, draws),
            other_window: sweeps(draws / 5, draws / 15),
            held_out: sweeps(draws / 3, draws / 6),
            without_network: sweeps(8, 24),
        }
    }

    pub fn total(&self, holds_out: bool) -> usize {
        let held_out = if holds_out { self.held_out.total() + self.without_network.total() } else { 0 };
        self.main.total() + 2 * self.other_window.total() + held_out
    }
}
