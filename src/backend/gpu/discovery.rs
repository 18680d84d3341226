//! The adapters of this machine, and which one a request names.

use crate::Result;
use crate::backend::{Adapter, Request, named};
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use wgpu::DeviceType;

/// A buffer is refused past this share of what the system grants the process of a card. Beyond that grant a driver
/// would move buffers to the host's memory, or take them from other programs.
const BUDGET_PERCENT: u8 = 90;

/// The process that has opened a device, or 0. A child that is forked from it has the driver's locks, but not its threads.
static OPENED_BY: AtomicU32 = AtomicU32::new(0);

pub(super) fn note_opening() {
    OPENED_BY.store(std::process::id(), Relaxed);
}

fn is_forked() -> bool {
    ![0, std::process::id()].contains(&OPENED_BY.load(Relaxed))
}

/// Why no adapter was found, and the cure.
pub(in crate::backend) fn no_adapter() -> &'static str {
    match is_forked() {
        true => {
            "this process was forked from one that had opened a GPU, and cannot use the driver; start it by `spawn`"
        }
        false => "no GPU adapter was found; install a Vulkan, Metal or DX12 driver",
    }
}

impl Request {
    /// The first adapter that fits, or `None` if the machine has no adapter and none was named.
    pub(super) fn find(&self) -> Result<Option<(Adapter, wgpu::Adapter)>> {
        let (adapters, handles): (Vec<_>, Vec<_>) = enumerate().into_iter().unzip();
        let meant = self.name.as_ref().map_or_else(|| Ok(adapters.clone()), |name| named(&adapters, name))?;
        Ok(meant.first().map(|adapter| (adapter.clone(), handles[adapter.number - 1].clone())))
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
    if is_forked() || !wgpu::Instance::enabled_backend_features().intersects(backends) {
        return vec![];
    }
    let descriptor = wgpu::InstanceDescriptor {
        backends,
        flags: wgpu::InstanceFlags::empty(),
        memory_budget_thresholds: wgpu::MemoryBudgetThresholds {
            for_resource_creation: Some(BUDGET_PERCENT),
            for_device_loss: None,
        },
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    };
    let found = pollster::block_on(wgpu::Instance::new(descriptor.with_env()).enumerate_adapters(backends));
    let describe = |(number, (handle, kind)): (usize, (&wgpu::Adapter, &str))| {
        let (info, limits) = (handle.get_info(), handle.limits());
        let adapter = Adapter {
            number,
            name: info.name,
            api: info.backend.to_str().into(),
            kind: kind.into(),
            driver: format!("{} {}", info.driver, info.driver_info).trim().into(),
            software: info.device_type == DeviceType::Cpu,
            max_binding_bytes: limits.max_storage_buffer_binding_size,
            max_buffer_bytes: limits.max_buffer_size,
            max_storage_buffers: limits.max_storage_buffers_per_shader_stage,
        };
        (adapter, handle.clone())
    };
    let of_kind = |(device_type, kind)| {
        found
            .iter()
            .filter(move |handle| handle.get_info().device_type == device_type)
            .map(move |handle| (handle, kind))
    };
    (1..).zip(KINDS.into_iter().flat_map(of_kind)).map(describe).collect()
}
