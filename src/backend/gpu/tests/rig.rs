//! Small limits and injected faults for a device under test.

use crate::backend::gpu::health::Health;
use crate::backend::gpu::kernels::Kernel;
use crate::backend::gpu::memory::Memory;
use crate::backend::gpu::queue::Queue;
use std::time::Duration;

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Rig {
    /// Replaces wgpu's default limit on a binding, in bytes.
    pub binding: Option<u64>,
    /// All the memory that the card has for storage buffers.
    pub card: Option<u64>,
    /// Whether to take the adapter for a card with memory of its own.
    pub is_discrete: bool,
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
    /// No wait is long enough.
    Hang,
    WrongSets,
    WrongSums,
    WrongTerms,
    WrongSteps,
    WrongReference,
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

    pub(in crate::backend::gpu) fn memory(&self, mut memory: Memory) -> Memory {
        memory.card = self.card;
        memory
    }

    /// Spoils a dispatch of `groups` workgroups if the fault is due, and returns how many to run.
    pub(in crate::backend::gpu) fn tamper(
        &self,
        kernel: Kernel,
        params: &mut [u32],
        groups: usize,
        device: &wgpu::Device,
        queue: &mut Queue,
        health: &Health,
    ) -> usize {
        match self.fault.filter(|fault| queue.traffic.dispatches + 1 >= fault.1).map(|fault| fault.0) {
            Some(Fault::LostDevice) => device.destroy(),
            Some(Fault::Panic) => std::panic::resume_unwind(Box::new(())),
            Some(Fault::OutOfMemory) => drop(health.fail("ran out of memory")),
            Some(Fault::DroppedWork) => return groups - 1,
            Some(Fault::CappedLoops) => params[0] = 2,
            Some(Fault::Hang) => queue.patience = Duration::ZERO,
            // The key.
            Some(Fault::WrongSets) if kernel == Kernel::Walk => params[2] ^= 1,
            // The number of sets, or of actions.
            Some(Fault::WrongSums) if kernel == Kernel::Plans => params[2] /= 2,
            Some(Fault::WrongTerms) if kernel == Kernel::AddSmall => params[5] /= 2,
            Some(Fault::WrongSteps) if kernel == Kernel::TakeSteps => params[2] /= 2,
            Some(Fault::WrongReference) if kernel == Kernel::Scatter => params[2] /= 2,
            _ => {}
        }
        groups
    }
}
