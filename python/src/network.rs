//! What a solver and its results share.

use profitmax::report::Setting;
use profitmax::{Diffusion, Graph, Solver};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

/// The name of a campaign, unless it is the paper's, and the notices about the input.
pub type About = (Option<String>, Vec<String>);

pub struct Shared {
    pub graph: Arc<Graph>,
    pub diffusion: Diffusion,
    pub setting: Setting,
    pub solvers: Solvers,
}

/// A solver for each process. A forked child must neither use nor drop its parent's, whose lock may be held by a thread
/// that the child does not have, and whose device is not the child's.
pub struct Solvers {
    process: u32,
    own: Option<Mutex<Solver>>,
    forked: OnceLock<Box<Self>>,
}

impl Solvers {
    pub fn new(diffusion: &Diffusion) -> Self {
        Self { process: std::process::id(), own: Some(Solver::new(diffusion).into()), forked: OnceLock::new() }
    }

    fn of_this_process(&self, diffusion: &Diffusion) -> &Mutex<Solver> {
        match &self.own {
            Some(own) if self.process == std::process::id() => own,
            _ => self.forked.get_or_init(|| Self::new(diffusion).into()).of_this_process(diffusion),
        }
    }
}

impl Drop for Solvers {
    fn drop(&mut self) {
        if self.process != std::process::id() {
            std::mem::forget(self.own.take());
        }
    }
}

impl Shared {
    /// Waits for other threads' calls. A solver that a panic has left is replaced.
    pub fn solver(&self) -> MutexGuard<'_, Solver> {
        let own = self.solvers.of_this_process(&self.diffusion);
        own.lock().unwrap_or_else(|poisoned| {
            let mut solver = poisoned.into_inner();
            *solver = Solver::new(&self.diffusion);
            own.clear_poison();
            solver
        })
    }

    pub fn setting(&self, (campaign_name, notices): About) -> Setting {
        Setting { campaign_name, notices, ..self.setting.clone() }
    }
}
