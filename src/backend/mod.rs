//! Backends.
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

/// A graphics adapter and its limits.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Adapter {
    /// Its name.
    pub name: String,
    /// `vulkan`, `metal` or `dx12`.
    pub api: String,
    /// `discrete`, `integrated`, `virtual`, `software` or `other`.
    pub kind: String,
    /// The driver and its version.
    pub driver: String,
    /// Whether it is a program on the CPU. `auto` never takes one.
    pub software: bool,
    /// The most bytes in one storage binding.
    pub max_binding_bytes: u64,
    /// The most bytes in one buffer.
    pub max_buffer_bytes: u64,
    /// The most storage buffers of one kernel.
    pub max_storage_buffers: u32,
}

/// The adapters of this machine, the preferred one first.
pub fn adapters() -> Vec<Adapter> {
    vec![]
}
