//! Draws a batch of sets on the device: first by lanes, then the large ones by crews, and on the host
//! only those that no buffer of the device can hold.

use super::device::Device;
use super::kernels::{CREW, CREW_STATE, Counter, GROUP, Kernel, LANE_MEMBERS, LANE_SCRATCH};
use super::model::DeviceModel;
use super::pace::{Pace, TARGET};
use crate::Result;
use crate::backend::source::{Block, Source};
use crate::backend::store::Batch;
use crate::diffusion::keyed::Key;
use rayon::prelude::*;
use std::time::Instant;
use wgpu::Buffer;

/// The steps that a lane should get in a large batch. With fewer, the last sets of a workgroup keep
/// too many of its lanes waiting.
const LANE_STEPS: usize = 2048;

/// A small batch is spread over this many lanes before any lane gets more steps.
const FEW_LANES: usize = 4096;

/// The most words in one scratch buffer (256 MiB), and the most members of a batch.
const SCRATCH_WORDS: usize = 1 << 26;

/// The queue of the first crews, and how much longer that of each later try is.
const FIRST_QUEUE: usize = 1 << 15;
const QUEUE_GROWTH: usize = 32;

/// The most steps of a crew in one dispatch: well under lavapipe's cap of 65,535 loop passes.
const CREW_STEPS: usize = 24_000;
const MOST_CREWS: usize = 512;

/// Sets in one buffer: (start, length) for each, then the members. A length of 0 is a set that is elsewhere.
pub(super) struct DeviceBlock {
    pub buffer: Buffer,
    pub sets: usize,
    pub members: usize,
    /// Whether a workgroup should share each set.
    pub large: bool,
}

pub(crate) struct DeviceBatch {
    pub(super) blocks: Vec<DeviceBlock>,
    /// The sets that the host had to finish.
    pub on_host: Block,
    sets: usize,
}

impl Batch for DeviceBatch {
    fn bytes(&self) -> u64 {
        self.blocks.iter().map(|block| block.buffer.size()).sum::<u64>() + self.on_host.bytes()
    }

    fn members(&self) -> u64 {
        self.blocks.iter().map(|block| block.members as u64).sum::<u64>() + self.on_host.members.len() as u64
    }

    fn finished_on_host(&self) -> u64 {
        self.on_host.sizes.len() as u64
    }
}

impl DeviceBatch {
    /// Takes in the sets of another batch.
    pub(super) fn join(mut self, other: Self) -> Self {
        self.blocks.extend(other.blocks);
        other.on_host.sets().for_each(|set| self.on_host.push(set));
        Self { sets: self.sets + other.sets, ..self }
    }

    pub(super) fn download(&self, device: &mut Device, nodes: usize) -> Result<Vec<Block>> {
        let mut blocks = vec![self.on_host.clone()];
        for block in &self.blocks {
            let words = device.read(&block.buffer, 0..block.buffer.size() as usize / 4)?;
            let mut sets = Block { sizes: Vec::with_capacity(block.sets), members: Vec::with_capacity(block.members) };
            for &[start, len] in words[..2 * block.sets].as_chunks().0.iter().filter(|span| span[1] > 0) {
                let members = words.get(start as usize..start as usize + len as usize);
                sets.push(members.ok_or_else(|| device.failed("returned damaged sets"))?);
            }
            blocks.push(sets);
        }
        let strays =
            blocks.iter().any(|block| block.members.iter().fold(0, |most, &node| node.max(most)) as usize >= nodes);
        if strays || blocks.iter().map(|block| block.sizes.len()).sum::<usize>() != self.sets {
            return Err(device.failed("returned damaged sets"));
        }
        Ok(blocks)
    }
}

pub(super) struct DeviceSampler {
    model: DeviceModel,
    /// Means of the last batch, which size the next.
    steps_per_set: f64,
    members_per_set: f64,
    /// The best of any batch.
    members_per_second: f64,
    /// A crew's dispatch is as long as its budget says, so it has a pace of its own.
    crew_pace: Pace,
    /// The lanes' scratch, slabs and spans, kept between batches.
    lane_buffers: [Option<Buffer>; 3],
}

/// A list of sets on the device, by their place in the batch, with as much room again after it.
struct Pending {
    buffer: Buffer,
    count: usize,
}

impl DeviceSampler {
    pub(super) fn new(model: DeviceModel, source: &Source) -> Self {
        let members_per_set = source.typical_size as f64;
        Self {
            model,
            steps_per_set: 1.0 + 3.0 * members_per_set.min(LANE_MEMBERS as f64),
            members_per_set,
            members_per_second: f64::from(1 << 21),
            crew_pace: Pace::default(),
            lane_buffers: [None, None, None],
        }
    }

    /// The words of a slab for about `steps` steps. A step adds at most one member.
    fn slab(steps: usize) -> usize {
        steps + steps / 2 + LANE_MEMBERS
    }

    /// The most workgroups, and steps a lane, whose slabs fit half a binding. That leaves the other half
    /// of a block for the spans.
    fn capacity(device: &Device) -> (usize, usize) {
        let words = SCRATCH_WORDS.min(device.binding_words / 2) / GROUP;
        ((words / Self::slab(LANE_STEPS)).max(1), (words.saturating_sub(LANE_MEMBERS) * 2 / 3).clamp(1, LANE_STEPS))
    }

    /// The sets to draw at a time: what memory allows, and what should take about a second.
    pub(super) fn batch_sets(&self, device: &Device) -> u64 {
        let (groups, steps) = Self::capacity(device);
        let by_lanes = (groups * GROUP * steps) as f64 / self.steps_per_set;
        let by_time = (self.members_per_second / self.members_per_set).max(MOST_CREWS as f64);
        let by_memory = (SCRATCH_WORDS as f64 / self.members_per_set).min(device.binding_words as f64 / 4.0);
        by_lanes.min(by_time).min(by_memory).max(1.0) as u64
    }

    /// The `count` sets from the key `first` on, which may be at most [`Self::batch_sets`]. Without
    /// `by_lanes`, the crews draw the small ones too.
    pub(super) fn draw(
        &mut self,
        device: &mut Device,
        source: &Source,
        first: Key,
        count: usize,
        by_lanes: bool,
    ) -> Result<DeviceBatch> {
        let start = Instant::now();
        let (blocks, mut pending) = if by_lanes {
            self.draw_small(device, first, count).map(|(block, pending)| (vec![block], pending))?
        } else {
            (vec![], Pending { buffer: device.upload(&(0..2 * count as u32).collect::<Vec<_>>())?, count })
        };
        let mut batch = DeviceBatch { blocks, on_host: Block::default(), sets: count };
        // A block needs room for its spans, and a crew for its bitmap.
        let longest = (device.binding_words / 2)
            .min(device.binding_words.saturating_sub(CREW_STATE + self.model.records.div_ceil(32)));
        let (mut tried, mut queue) = (0, FIRST_QUEUE);
        while pending.count > 0 && tried < longest.min(self.model.records) {
            tried = queue.min(longest).min(self.model.records);
            pending = self.draw_large(device, first, &pending, tried, &mut batch.blocks)?;
            queue *= QUEUE_GROWTH;
        }
        let left = device.read(&pending.buffer, 0..pending.count)?;
        let sets: Vec<_> = left.par_iter().map(|&set| source.plain_set(first.after(set), usize::MAX)).collect();
        sets.iter().for_each(|set| batch.on_host.push(set));
        // A small batch says little, so it may only call for more care.
        let mean = batch.members() as f64 / count as f64;
        self.members_per_set = if count >= 256 { mean } else { mean.max(0.75 * self.members_per_set) };
        self.members_per_second = self.members_per_second.max(batch.members() as f64 / start.elapsed().as_secs_f64());
        Ok(batch)
    }

    /// Keeps a scratch buffer for the next batch, and grows it when needed.
    fn lane_buffer(&mut self, device: &Device, which: usize, words: usize) -> Result<Buffer> {
        self.lane_buffers[which].take_if(|buffer| buffer.size() < 4 * words as u64);
        let buffer = self.lane_buffers[which].take().map_or_else(|| device.buffer(words), Ok)?;
        Ok(self.lane_buffers[which].insert(buffer).clone())
    }

    fn draw_small(&mut self, device: &mut Device, first: Key, count: usize) -> Result<(DeviceBlock, Pending)> {
        let steps = (count as f64 * self.steps_per_set) as usize;
        let lanes = (steps / LANE_STEPS).max(FEW_LANES.min(count / 4));
        let (most_groups, most_steps) = Self::capacity(device);
        let groups = lanes.div_ceil(GROUP).clamp(1, most_groups);
        let (lanes, lane_steps) = (groups * GROUP, (steps / (groups * GROUP)).max(LANE_MEMBERS));
        let (slab, lane_steps) = (Self::slab(lane_steps.min(most_steps)), lane_steps.min(LANE_STEPS));
        let scratch = self.lane_buffer(device, 0, lanes * LANE_SCRATCH)?;
        let slabs = self.lane_buffer(device, 1, lanes * slab)?;
        let spans = self.lane_buffer(device, 2, 2 * count)?;
        device.clear(&scratch, 0..lanes * LANE_SCRATCH);
        device.clear(&spans, 0..2 * count);
        device.clear_counters(Counter::Taken);
        let params = self.model.params(first, [count, count.div_ceil(groups), slab, 2 * lane_steps, 0]);
        device.run(
            Kernel::DrawSmall,
            &params,
            &self.model.after([&scratch, &slabs, &spans]),
            groups,
            steps as f64 / groups as f64,
        )?;
        let status = device.status()?;
        let (finished, members) = (status[Counter::Sets] as usize, status[Counter::Members] as usize);
        device.traffic.busy_steps += u64::from(status[Counter::BusySteps]);
        device.traffic.lane_steps += u64::from(status[Counter::LaneSteps]);
        if count >= 256 {
            self.steps_per_set = (f64::from(status[Counter::BusySteps]) / count as f64).max(1.0);
        }
        let left = count.checked_sub(finished).ok_or_else(|| device.failed("drew a set twice"))?;
        let block = DeviceBlock { buffer: device.buffer(2 * count + members)?, sets: count, members, large: false };
        let pending = Pending { buffer: device.buffer(2 * left)?, count: left };
        let (params, groups) = ([count, lanes, slab].map(|value| value as u32), lanes.max(count.div_ceil(GROUP)));
        let work = (members + 4 * count) as f64 / groups as f64;
        device.run(Kernel::Pack, &params, &[&scratch, &slabs, &spans, &block.buffer, &pending.buffer], groups, work)?;
        Ok((block, pending))
    }

    /// Draws the pending sets of up to `queue` nodes into new blocks, and returns the rest.
    fn draw_large(
        &mut self,
        device: &mut Device,
        first: Key,
        pending: &Pending,
        queue: usize,
        blocks: &mut Vec<DeviceBlock>,
    ) -> Result<Pending> {
        let (count, share) = (pending.count, CREW_STATE + queue + self.model.records.div_ceil(32));
        let crews = (SCRATCH_WORDS.min(device.binding_words) / share).clamp(1, MOST_CREWS).min(count);
        let room = count.saturating_mul(queue).min(queue.max(SCRATCH_WORDS / 4)).min(device.binding_words - 2 * count);
        let (scratch, output) = (device.buffer(crews * share)?, device.buffer(2 * count + room)?);
        let buffers = self.model.after([&pending.buffer, &scratch, &output]);
        let mut placed = 0;
        device.clear_counters(Counter::Taken);
        loop {
            device.clear_counters(Counter::Running);
            let budget = ((self.crew_pace.work() / (crews * CREW) as f64) as usize).clamp(128, CREW_STEPS);
            let params = self.model.params(first, [count, share, queue, budget, room]);
            let (status, took) = device.run_timed(Kernel::DrawLarge, &params, &buffers, crews)?;
            // A short dispatch shows speed only if every crew used up its budget.
            if status[Counter::Running] as usize == crews || took > TARGET {
                self.crew_pace.observe((crews * CREW * budget) as f64, took);
            }
            if status[Counter::Running] > 0 {
                continue;
            }
            // Every crew is done or waits for room, so the output is whole.
            let (sets, members, left) =
                (status[Counter::Sets] as usize, status[Counter::Members] as usize, status[Counter::LeftOver] as usize);
            if sets > 0 {
                let words = 2 * count + members;
                blocks.push(DeviceBlock { buffer: device.copy(&output, 0..words, words)?, sets, members, large: true });
            }
            placed += sets;
            match status[Counter::Waiting] {
                0 if placed + left == count => {
                    return Ok(Pending {
                        buffer: device.copy(&pending.buffer, count..count + left, 2 * left)?,
                        count: left,
                    });
                }
                1.. if sets > 0 => device.clear_counters(Counter::Sets),
                _ => return Err(device.failed("lost some sets of a batch")),
            }
        }
    }
}
