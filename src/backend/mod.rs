//! Draws reverse-reachable sets and answers batches of queries on them, on the CPU or on a GPU.

pub(crate) mod cpu;
mod engine;
#[cfg(test)]
mod fixtures;
pub(crate) mod gpu;
pub(crate) mod index;
pub(crate) mod job;
pub(crate) mod source;
mod watch;

pub(crate) use engine::Engine;
pub use gpu::{Adapter, adapters};
pub use watch::{Event, Observer};
pub(crate) use watch::{Halt, Run, Watch};

use serde::Serialize;

/// Where sampling and the heavy sums run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU when there is one and a trial shows that it pays, else the CPU.
    #[default]
    Auto,
    /// A GPU, or a software adapter when there is no other. Fails without an adapter.
    Gpu,
    /// The CPU.
    Cpu,
}
