//! How a batch is dealt out to the lanes of `shaders/lanes.wgsl`.

use super::{Means, Order, Target};
use crate::Result;
use crate::backend::gpu::device::{Device, Launch};
use crate::backend::gpu::kernels::{GROUP, Kernel, LANE_MEMBERS, LANE_SCRATCH};
use crate::backend::gpu::memory::Purpose;
use crate::backend::gpu::model::DeviceModel;
use crate::backend::gpu::pace::TARGET;

/// The steps that a lane should get in a large batch. With fewer, the last sets of a workgroup keep too many of its
/// lanes waiting.
const LANE_STEPS: usize = 2048;

/// Any device runs this many lanes at once.
const FEW_LANES: usize = 4096;

/// Even in a small batch a lane gets this many sets.
const LEAST_SETS: usize = 4;

/// A lane's members take about this many stretches. It leaves half of its last one unused, and moves a set each time
/// that it starts one.
const STRETCHES: f64 = 6.0;
const SHORTEST_STRETCH: usize = 8;

/// The lanes that a device has the scratch space for.
pub(in crate::backend::gpu) fn most_lanes(device: &Device) -> usize {
    (device.memory.words_for(Purpose::Lanes) / LANE_SCRATCH / GROUP).max(1) * GROUP
}

/// The steps of a batch that gives all lanes their fill.
pub(super) fn most_steps(device: &Device) -> f64 {
    (most_lanes(device) * LANE_STEPS) as f64
}

pub(super) struct Shape {
    groups: usize,
    /// The steps that a lane is expected to take.
    steps: f64,
    stretch: usize,
}

impl Shape {
    /// A small batch is spread over as many lanes as the device has shown that it can fill.
    pub(super) fn new(device: &Device, sets: usize, means: Means, steps_per_second: f64) -> Self {
        let steps = sets as f64 * means.steps;
        let width = ((steps_per_second * TARGET.as_secs_f64()) as usize / LANE_STEPS).max(FEW_LANES);
        let lanes = (steps as usize / LANE_STEPS).max(width.min(most_lanes(device)).min(sets / LEAST_SETS));
        let groups = lanes.div_ceil(GROUP).max(1);
        let steps = steps / (groups * GROUP) as f64;
        let members = (steps / means.steps * means.members).min(steps);
        Self { groups, steps, stretch: ((members / STRETCHES) as usize).max(SHORTEST_STRETCH) }
    }

    pub(super) fn draw(self, device: &mut Device, model: &DeviceModel, order: &Order, target: &Target) -> Result<()> {
        let width = self.groups.next_power_of_two().min(most_lanes(device) / GROUP);
        let scratch = device.memory.buffer(width * GROUP * LANE_SCRATCH)?;
        // A workgroup may meet twice the steps that are expected before it leaves sets to the crews.
        let budget = 2 * (self.steps as usize).clamp(LANE_MEMBERS, LANE_STEPS);
        let params = &target.params(model, order, [order.sets.div_ceil(self.groups), self.stretch, budget, 0, 0]);
        let launch = Launch { kernel: Kernel::DrawSmall, params, buffers: &model.after([&scratch, &target.block]) };
        device.run_at_most(width, launch, self.groups, self.steps * GROUP as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_card_has_131_072_lanes_in_512_mib() {
        let bytes = Purpose::Lanes.bytes_of(8 << 30);
        assert_eq!((bytes, bytes as usize / 4 / LANE_SCRATCH), (512 << 20, 131_072));
    }
}
