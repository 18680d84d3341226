//! A graphics adapter as users see it, and how a call asks for one.

use serde::Serialize;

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

impl Adapter {
    /// What a request's name is matched against. The API tells two drivers of one card apart.
    pub(crate) fn full_name(&self) -> String {
        format!("{} ({})", self.name, self.api)
    }

    /// Whether `name` is a part of its name, API or driver, in any letter case.
    pub fn is_named(&self, name: &str) -> bool {
        format!("{} {}", self.full_name(), self.driver).to_lowercase().contains(&name.to_lowercase())
    }

    pub(crate) fn label(&self) -> String {
        format!("{} ({}{})", self.name, self.api, if self.software { ", software adapter" } else { "" })
    }
}

/// Which adapter a call wants.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Request {
    /// A part of its name, in any letter case.
    pub name: Option<String>,
    /// Lets a software adapter enter the race of `auto` at once, with its speed multiplied by this. For tests.
    pub head_start: Option<f64>,
    #[cfg(all(test, feature = "gpu"))]
    pub rig: super::gpu::tests::Rig,
}

impl Request {
    pub(crate) fn named(name: Option<String>) -> Self {
        Self { name, ..Self::default() }
    }
}
