//! Draws reverse-reachable sets and answers batches of queries on them, on the CPU or on a GPU.
//!
//! A [`Workspace`] lasts as long as its solver. Each call borrows it as an [`Engine`], which hands the
//! work to a [`worker::Worker`].

mod adapter;
pub(crate) mod ascent;
pub(crate) mod compressed;
pub(crate) mod cover;
pub(crate) mod cpu;
mod engine;
#[cfg(test)]
pub(crate) mod fixtures;
#[cfg(feature = "gpu")]
pub(crate) mod gpu;
pub(crate) mod index;
pub(crate) mod job;
pub(crate) mod losses;
mod placement;
mod race;
pub(crate) mod set_hazards;
pub(crate) mod source;
#[cfg(any(test, feature = "gpu"))]
mod specimens;
mod store;
pub(crate) mod transpose;
mod watch;
pub(crate) mod worker;

pub use adapter::Adapter;
pub(crate) use adapter::{Check, Request, named};
pub(crate) use engine::{Engine, Settings, Workspace};
pub use placement::{Backend, adapters};
pub(crate) use placement::{examine, no_adapter, unreached_card};
pub use watch::{Event, Observer};
pub(crate) use watch::{Halt, Stoppable, Watch};
