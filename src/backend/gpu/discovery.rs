//! The adapters of this machine, and which one a request names.

use crate::backend::{Adapter, Request};
use crate::{Error, Result};
use wgpu::DeviceType;

impl Request {
    /// The first adapter that fits, or `None` if the machine has no adapter and none was named.
    pub(super) fn find(&self) -> Result<Option<(Adapter, wgpu::Adapter)>> {
        let mut all = enumerate();
        let Some(name) = &self.name else { return Ok(all.into_iter().next()) };
        match all.iter().position(|(adapter, _)| adapter.is_named(name)) {
            Some(place) => Ok(Some(all.swap_remove(place))),
            None if all.is_empty() => Err(Error::input(
                format!("no adapter is named {name:?}, and this machine has none"),
                "leave out `adapter`",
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
}

/// The adapters of this machine, the preferred one first.
pub(crate) fn adapters() -> Vec<Adapter> {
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
