//! The adapters of this machine, and which one a run takes.

use crate::{Error, Result};
use serde::Serialize;
use wgpu::DeviceType;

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

/// Which adapter a run wants.
#[derive(Debug, Clone, Default)]
pub(crate) struct Request {
    /// A part of its name, in any letter case.
    pub name: Option<String>,
    #[cfg(test)]
    pub rig: super::tests::Rig,
}

impl Request {
    pub(crate) fn named(name: Option<String>) -> Self {
        Self {
            name,
            #[cfg(test)]
            rig: Default::default(),
        }
    }

    /// The first adapter that fits, or `None` if the machine has no adapter and none was named.
    pub(super) fn find(&self) -> Result<Option<(Adapter, wgpu::Adapter)>> {
        let mut all = enumerate();
        let Some(name) = &self.name else { return Ok(all.into_iter().next()) };
        match all.iter().position(|(adapter, _)| adapter.is_named(name)) {
            Some(place) => Ok(Some(all.swap_remove(place))),
            None if all.is_empty() => Err(Error::input(
                format!("no adapter is named {name:?}, and this machine has none"),
                "leave out --adapter",
            )),
            None => Err(Error::input(
                format!("no adapter is named {name:?}"),
                format!(
                    "give a part of one of: {}",
                    all.iter().map(|entry| entry.0.full_name()).collect::<Vec<_>>().join(", ")
                ),
            )),
        }
    }

    /// Fails if it names an adapter that is not there.
    pub(crate) fn check_name(&self) -> Result<()> {
        if self.name.is_some() { self.find().map(drop) } else { Ok(()) }
    }
}

/// The adapters of this machine, the preferred one first.
pub fn adapters() -> Vec<Adapter> {
    enumerate().into_iter().map(|(adapter, _)| adapter).collect()
}

fn enumerate() -> Vec<(Adapter, wgpu::Adapter)> {
    const KINDS: [(DeviceType, &str); 5] = [
        (DeviceType::DiscreteGpu, "discrete"),
        (DeviceType::IntegratedGpu, "integrated"),
        (DeviceType::VirtualGpu, "virtual"),
        (DeviceType::Other, "other"),
        (DeviceType::Cpu, "software"),
    ];
    let backends = wgpu::Backends::VULKAN | wgpu::Backends::METAL | wgpu::Backends::DX12;
    if !wgpu::Instance::enabled_backend_features().intersects(backends) {
        return vec![];
    }
    let descriptor = wgpu::InstanceDescriptor {
        backends,
        flags: wgpu::InstanceFlags::empty(),
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    };
    let found = pollster::block_on(wgpu::Instance::new(descriptor.with_env()).enumerate_adapters(backends));
    let describe = |handle: &wgpu::Adapter, kind: &str| {
        let (info, limits) = (handle.get_info(), handle.limits());
        Adapter {
            name: info.name,
            api: info.backend.to_str().into(),
            kind: kind.into(),
            driver: format!("{} {}", info.driver, info.driver_info).trim().into(),
            software: info.device_type == DeviceType::Cpu,
            max_binding_bytes: limits.max_storage_buffer_binding_size,
            max_buffer_bytes: limits.max_buffer_size,
            max_storage_buffers: limits.max_storage_buffers_per_shader_stage,
        }
    };
    let of_kind = |(device_type, kind)| {
        found
            .iter()
            .filter(move |handle| handle.get_info().device_type == device_type)
            .map(move |handle| (describe(handle, kind), handle.clone()))
    };
    KINDS.into_iter().flat_map(of_kind).collect()
}
