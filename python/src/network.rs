//! What a solver and its results share.

use profitmax::report::Setting;
use profitmax::{Diffusion, Graph, Solver};
use std::sync::{Arc, Mutex, MutexGuard};

/// The name of a campaign, unless it is the paper's, and the notices about the input.
pub type About = (Option<String>, Vec<String>);

pub struct Shared {
    pub graph: Arc<Graph>,
    pub diffusion: Diffusion,
    pub setting: Setting,
    pub solver: Mutex<Solver>,
}

impl Shared {
    /// Waits for other threads' calls. A solver that a panic has left is replaced.
    pub fn solver(&self) -> MutexGuard<'_, Solver> {
        self.solver.lock().unwrap_or_else(|poisoned| {
            let mut solver = poisoned.into_inner();
            *solver = Solver::new(&self.diffusion);
            self.solver.clear_poison();
            solver
        })
    }

    pub fn setting(&self, (campaign_name, notices): About) -> Setting {
        Setting { campaign_name, notices, ..self.setting.clone() }
    }
}
