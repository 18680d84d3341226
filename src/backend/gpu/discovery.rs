//! The adapters of this machine, and which one a request names.

use crate::Result;
use crate::backend::{Adapter, Request, named};
use std::fs::{DirEntry, read_dir, read_to_string};
use std::path::Path;
use std::sync::OnceLock;
use wgpu::DeviceType;

/// A buffer is refused past this share of what the system grants the process of a card. Beyond that grant a driver
/// would move buffers to the host's memory, or take them from other programs.
const BUDGET_PERCENT: u8 = 90;

const BACKENDS: wgpu::Backends = wgpu::Backends::VULKAN.union(wgpu::Backends::METAL).union(wgpu::Backends::DX12);

/// The one instance, with the process that made it. It is never dropped: that would unload the driver, and NVIDIA's can be
/// loaded only some thirty times. A child that is forked from that process has the driver's locks, but not its threads.
static INSTANCE: OnceLock<(u32, wgpu::Instance)> = OnceLock::new();

fn is_forked() -> bool {
    INSTANCE.get().is_some_and(|(process, _)| *process != std::process::id())
}

fn descriptor() -> wgpu::InstanceDescriptor {
    let plain = wgpu::InstanceDescriptor {
        backends: BACKENDS,
        flags: wgpu::InstanceFlags::empty(),
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    };
    // `with_env` resets these.
    let memory_budget_thresholds =
        wgpu::MemoryBudgetThresholds { for_resource_creation: Some(BUDGET_PERCENT), for_device_loss: None };
    wgpu::InstanceDescriptor { memory_budget_thresholds, ..plain.with_env() }
}

/// Why no adapter was found, and the cure.
pub(in crate::backend) fn no_adapter() -> &'static str {
    match unreached_card() {
        _ if is_forked() => {
            "this process was forked from one that had loaded a GPU driver, and cannot use it; start it by `spawn`"
        }
        Some(card) => card,
        None if cfg!(target_os = "linux") => {
            "no GPU adapter was found; install the Vulkan loader (libvulkan1 on Debian and Ubuntu) and a driver"
        }
        None => "no GPU adapter was found; install a Vulkan, Metal or DX12 driver",
    }
}

/// What to do if the machine has a card, and no adapter leads to it. Only Linux tells.
pub(in crate::backend) fn unreached_card() -> Option<&'static str> {
    let is_unreached = |_: &_| !is_forked() && adapters().iter().all(|adapter| adapter.software);
    cure_for_card(Path::new("/")).filter(is_unreached)
}

/// How to reach the card that the files under `root` show, if they show one.
fn cure_for_card(root: &Path) -> Option<&'static str> {
    const NVIDIA: &str = "this machine has an NVIDIA card that Vulkan does not reach; install libvulkan1, libegl1 and \
                          libxext6 beside the driver, and in a container add graphics to NVIDIA_DRIVER_CAPABILITIES";
    const OTHER: &str = "this machine has a card that Vulkan does not reach; install libvulkan1 and \
                         mesa-vulkan-drivers, and give this user access to /dev/dri, as the group render has";
    const AMD_AND_INTEL: [&str; 2] = ["0x1002", "0x8086"];
    if root.join("dev/nvidiactl").exists() {
        return Some(NVIDIA);
    }
    let vendor =
        |node: DirEntry| read_to_string(root.join("sys/class/drm").join(node.file_name()).join("device/vendor"));
    let mut vendors = read_dir(root.join("dev/dri")).ok()?.flatten().flat_map(vendor);
    vendors.any(|vendor| AMD_AND_INTEL.contains(&vendor.trim())).then_some(OTHER)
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
    if is_forked() || !wgpu::Instance::enabled_backend_features().intersects(BACKENDS) {
        return vec![];
    }
    let (_, instance) = INSTANCE.get_or_init(|| (std::process::id(), wgpu::Instance::new(descriptor())));
    let found = pollster::block_on(instance.enumerate_adapters(BACKENDS));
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_memory_budget_outlasts_the_environment() {
        assert_eq!(descriptor().memory_budget_thresholds.for_resource_creation, Some(90));
    }

    #[test]
    fn a_card_is_told_by_its_device_files() {
        let cure = |files: &[(&str, &str)]| {
            let root = tempfile::tempdir().unwrap();
            for (file, content) in files {
                let path = root.path().join(file);
                std::fs::create_dir_all(path.parent().unwrap()).unwrap();
                std::fs::write(path, content).unwrap();
            }
            cure_for_card(root.path())
        };
        let (node, vendor) = (("dev/dri/renderD128", ""), "sys/class/drm/renderD128/device/vendor");
        assert!(cure(&[("dev/nvidiactl", "")]).unwrap().contains("NVIDIA_DRIVER_CAPABILITIES"));
        assert!(cure(&[node, (vendor, "0x1002\n")]).unwrap().contains("mesa-vulkan-drivers"));
        // A virtual machine's display, and a card of the host that a container was not given.
        assert_eq!([cure(&[]), cure(&[node, (vendor, "0x1af4\n")]), cure(&[(vendor, "0x1002\n")])], [None; 3]);
    }
}
