//! The GPU backend against the CPU's, also under small limits and injected faults.
//!
//! Without an adapter these tests say that they were skipped. `PROFITMAX_REQUIRE_GPU=1` makes that a failure.

mod agreement;
mod ascent;
mod faults;
mod resources;
mod rig;
mod shaders;

pub(crate) use rig::Rig;

use crate::backend::{Backend, Engine, Request, Workspace, fixtures};
use std::io::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Says that `what` is missing, past the test runner's capture, or fails if the GPU tests are required.
fn skip(what: &str) {
    assert!(std::env::var_os("PROFITMAX_REQUIRE_GPU").is_none(), "{what}, and PROFITMAX_REQUIRE_GPU is set");
    let _ = writeln!(std::io::stderr(), "SKIPPED {}: {what}", std::thread::current().name().unwrap_or("a GPU test"));
}

/// The right to use the adapter, if there is one. Some drivers do not bear two devices at once.
pub(crate) fn gpu_turn() -> Option<MutexGuard<'static, ()>> {
    static TURN: Mutex<()> = Mutex::new(());
    let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    if super::adapters().is_empty() {
        skip("there is no GPU adapter");
        return None;
    }
    Some(turn)
}

fn gpu_engine(workspace: &mut Workspace, rig: Rig) -> crate::Result<Engine<'_>> {
    fixtures::engine(workspace, Backend::Gpu, Request { rig, ..Request::default() })
}
