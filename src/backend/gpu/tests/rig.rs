//! Small limits and injected faults for a device under test.

use crate::backend::gpu::kernels::Kernel;
use std::ops::Range;
use std::sync::OnceLock;

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Rig {
    /// Replaces wgpu's default limit on a binding, in bytes.
    pub binding: Option<u64>,
    /// A fault, and the dispatch from which on it strikes.
    pub fault: Option<(Fault, u64)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fault {
    LostDevice,
    /// wgpu panics on some paths after a loss.
    Panic,
    OutOfMemory,
    /// The last workgroup never runs, and nothing says so.
    DroppedWork,
    /// The last loop of a kernel ends early, as under lavapipe's cap.
    CappedLoops,
    WrongSets,
    WrongLargeSets,
    WrongSums,
}

impl Rig {
    /// The tests never get more than wgpu's default limits.
    pub(in crate::backend::gpu) fn limits(&self, offered: wgpu::Limits) -> wgpu::Limits {
        let limits = wgpu::Limits::default().or_worse_values_from(&offered);
        wgpu::Limits {
            max_storage_buffer_binding_size: self.binding.unwrap_or(limits.max_storage_buffer_binding_size),
            ..limits
        }
    }

    /// Spoils dispatch number `dispatch` if the fault is due, and returns the workgroups to run.
    pub(in crate::backend::gpu) fn tamper(
        &self,
        dispatch: u64,
        kernel: Kernel,
        params: &mut [u32],
        groups: Range<usize>,
        device: &wgpu::Device,
        reported: &OnceLock<String>,
    ) -> Range<usize> {
        match self.fault.filter(|fault| dispatch >= fault.1).map(|fault| fault.0) {
            Some(Fault::LostDevice) => device.destroy(),
            Some(Fault::Panic) => std::panic::resume_unwind(Box::new(())),
            Some(Fault::OutOfMemory) => drop(reported.set("ran out of memory".into())),
            Some(Fault::DroppedWork) => return groups.start..groups.end - 1,
            Some(Fault::CappedLoops) => params[0] = 2,
            Some(Fault::WrongSets) if kernel == Kernel::DrawSmall => params[2] ^= 1,
            Some(Fault::WrongLargeSets) if kernel == Kernel::DrawLarge => params[2] ^= 1,
            Some(Fault::WrongSums) if kernel == Kernel::Plans => params[2] /= 2,
            _ => {}
        }
        groups
    }
}
