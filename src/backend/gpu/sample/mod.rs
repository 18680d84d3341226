//! Draws a batch of sets on the device: first by lanes, then the large ones by crews, and on the host only those that
//! no buffer of the device can hold.
//!
//! A batch is *started* with no look at the device, from what earlier batches have shown, and *settled* later. So the
//! next batch can be under way while the host waits for this one.

mod crews;
mod lanes;

pub(super) use crews::{Layout, Marks};
pub(super) use lanes::most_lanes;

use super::batch::{DeviceBatch, Spans};
use super::checks;
use super::device::{Device, counts};
use super::kernels::{Counter, LANE_MEMBERS};
use super::memory::{Buffer, Purpose};
use super::model::DeviceModel;
use super::queue::{Receipt, Reply};
use crate::Result;
use crate::backend::source::{Block, Source};
use crate::diffusion::keyed::Key;
use crews::Crews;
use lanes::Shape;
use rayon::prelude::*;
use std::sync::Arc;
use std::time::Instant;

/// The words of a block for each set beside its members: its span, and an entry of the list.
const SET_WORDS: usize = 4;

/// A block has room for this many times the members that are expected, and for a few sets of this size besides.
const HEADROOM: f64 = 1.5;
const SPARE_WORDS: usize = 1 << 17;

/// A batch of fewer sets says little about the next, so it may only call for more care: a mean falls to this share
/// of itself at the most.
const TELLING_SETS: usize = 256;
const CAUTION: f64 = 0.75;

/// The sets to draw.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Order {
    pub first: Key,
    pub sets: usize,
    /// For the walks of a step, which heed the stop weights.
    pub strata: Option<Strata>,
}

/// The first `sets` sets of a batch have their roots in the strata from `first` on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Strata {
    pub first: usize,
    pub sets: usize,
    /// That of the step.
    pub roulette_cap: u32,
}

impl Order {
    /// The set number `index` as the host draws it, without stop weights.
    pub(super) fn plain_set(&self, source: &Source, index: u32) -> Vec<u32> {
        let key = self.first.after(index);
        match self.strata.filter(|strata| (index as usize) < strata.sets) {
            Some(strata) => {
                let stratum = (strata.first + index as usize) % source.diffusion.node_count();
                source.diffusion.reverse_reachable(key, source.roots.redirect(key, stratum as u32), usize::MAX)
            }
            None => source.plain_set(key, usize::MAX),
        }
    }
}

/// A batch that has been started.
pub(super) struct Drawing {
    pub order: Order,
    target: Target,
    receipt: Receipt,
    started: Instant,
    /// Whether crews followed the lanes.
    had_crews: bool,
    /// Counts the drawings that are under way.
    _token: Arc<()>,
}

/// A block that is being filled, with what the host knows to be in it.
struct Target {
    block: Buffer,
    /// The words for members.
    room: usize,
    listed: usize,
    claimed: usize,
    whole: usize,
    stopped: usize,
    /// All members, and those of the whole sets on the list.
    members: usize,
    listed_members: usize,
}

impl Target {
    /// Takes in the counters, which are cleared before they count again.
    fn add(&mut self, reply: &Reply) {
        self.listed += reply.count(Counter::Listed);
        self.claimed += reply.count(Counter::Claimed);
        self.whole += reply.count(Counter::WholeSets);
        self.stopped += reply.count(Counter::StoppedSets);
        self.members += reply.count(Counter::Members) + reply.count(Counter::ListedMembers);
        self.listed_members += reply.count(Counter::ListedMembers);
    }

    /// The parameters of `shaders/batch.wgsl`.
    fn params(&self, model: &DeviceModel, order: &Order, own: [usize; 5]) -> Vec<u32> {
        let (strata, stop_weight_mask) =
            (order.strata.unwrap_or_default(), order.strata.map_or(0, |_| u32::MAX as usize));
        let batch = counts([
            order.sets,
            strata.first,
            strata.sets,
            stop_weight_mask,
            strata.roulette_cap as usize,
            self.room,
            self.listed,
            self.claimed,
        ]);
        [&order.first.0[..], &model.layout, &batch, &counts(own)].concat()
    }
}

/// What a set has taken of late.
#[derive(Debug, Clone, Copy)]
struct Means {
    steps: f64,
    members: f64,
    /// Of a block's room.
    words: f64,
}

pub(super) struct DeviceSampler {
    pub model: DeviceModel,
    /// Without stop weights, and with them.
    means: [Means; 2],
    /// The best of any batch.
    members_per_second: f64,
    steps_per_second: f64,
    /// The words of the largest block so far. All get that size, so that two buffers serve them all.
    block_words: usize,
    crews: Crews,
    settled: u64,
    token: Arc<()>,
}

impl DeviceSampler {
    pub(super) fn new(model: DeviceModel, source: &Source) -> Self {
        /// What even a software adapter draws in a second.
        const FIRST_SPEED: f64 = (1 << 21) as f64;
        /// About the steps that it takes to find a member.
        const MEMBER_STEPS: f64 = 3.0;
        let members = source.typical_size as f64;
        Self {
            model,
            means: [Means { steps: MEMBER_STEPS * members.min(LANE_MEMBERS as f64), members, words: members }; 2],
            members_per_second: FIRST_SPEED,
            steps_per_second: FIRST_SPEED,
            block_words: 0,
            crews: Crews::default(),
            settled: 0,
            token: Arc::default(),
        }
    }

    /// Lets the crews' dispatches end after `work`, whatever their pace, and says how they mark nodes.
    pub(super) fn hurry_crews(&mut self, work: f64, marks: Marks) {
        (self.crews.most_work, self.crews.marks) = (Some(work), Some(marks));
    }

    /// Gives up the buffers that it keeps between batches.
    pub(super) fn release(&mut self) {
        self.crews.release();
        self.block_words = 0;
    }

    /// Whether the device can draw every set by itself.
    pub(super) fn holds_any_set(&self, device: &Device) -> bool {
        crews::longest_queue(device, &self.model) == self.model.records
    }

    /// The sets to draw at a time: what fills the lanes, if memory allows it and it takes no more than about a second.
    pub(super) fn batch_sets(&self, device: &Device, stops_early: bool) -> usize {
        let means = self.means[usize::from(stops_early)];
        let by_lanes = lanes::most_steps(device) / means.steps;
        let by_time = (self.members_per_second / means.members).max(TELLING_SETS as f64);
        let by_memory = device.memory.words_for(Purpose::Block) as f64 / (SET_WORDS as f64 + HEADROOM * means.words);
        (by_lanes.min(by_time).min(by_memory) as usize).max(1)
    }

    /// Starts a batch of about [`Self::batch_sets`] at the most.
    pub(super) fn start(&mut self, device: &mut Device, order: Order) -> Result<Drawing> {
        let (started, means) = (Instant::now(), self.means[usize::from(order.strata.is_some())]);
        let expected = (HEADROOM * means.words * order.sets as f64) as usize;
        let wanted = SET_WORDS * order.sets + expected + SPARE_WORDS;
        // A single set gets what it needs, or the sample would end at it.
        let most = if order.sets == 1 { wanted.min(device.memory.binding_words) } else { 0 };
        let most = most.max(device.memory.words_for(Purpose::Block)).max((SET_WORDS + 1) * order.sets);
        self.block_words = self.block_words.max(wanted.next_power_of_two()).min(most);
        let (block, room) = (device.memory.buffer(self.block_words)?, self.block_words - SET_WORDS * order.sets);
        let target = Target { block, room, listed: 0, claimed: 0, whole: 0, stopped: 0, members: 0, listed_members: 0 };
        device.clear_counters(Counter::Listed)?;
        Shape::new(device, order.sets, means, self.steps_per_second).draw(device, &self.model, &order, &target)?;
        let had_crews = self.crews.follow_lanes(device, &self.model, &order, &target)?;
        let receipt = device.queue.submit()?;
        Ok(Drawing { order, target, receipt, started, had_crews, _token: Arc::clone(&self.token) })
    }

    /// Waits for a batch, and finishes its sets. `None` if they were too many for their block: [`Self::batch_sets`] is
    /// then smaller, or the next block larger.
    pub(super) fn settle(
        &mut self,
        device: &mut Device,
        source: &Source,
        drawing: Drawing,
    ) -> Result<Option<DeviceBatch>> {
        let in_flight = Arc::strong_count(&self.token) as u64 - 1;
        let Drawing { order, mut target, receipt, started, had_crews, .. } = drawing;
        let reply = device.queue.reply(&receipt)?;
        let traffic = &mut device.queue.traffic;
        traffic.busy_steps += reply.count(Counter::BusySteps) as u64;
        traffic.lane_steps += reply.count(Counter::LaneSteps) as u64;
        traffic.batches += 1;
        traffic.batches_in_flight += in_flight;
        target.add(reply);
        self.crews.catch_up(device, &self.model, &order, &mut target, had_crews.then_some(reply))?;
        let means = &mut self.means[usize::from(order.strata.is_some())];
        if target.claimed > target.room {
            means.words = 2.0 * means.words.max(target.claimed as f64 / order.sets as f64);
            let is_hopeless = order.sets == 1 && SET_WORDS + target.room == device.memory.binding_words;
            return if is_hopeless { Err(device.health.fail("lost some sets of a batch")) } else { Ok(None) };
        }

        let (steps, seconds) = (reply.count(Counter::BusySteps), started.elapsed().as_secs_f64());
        let mean = |total: usize, before: f64| match (total as f64 / order.sets as f64).max(1.0) {
            mean if order.sets >= TELLING_SETS => mean,
            mean => mean.max(CAUTION * before),
        };
        *means = Means {
            steps: mean(steps, means.steps),
            members: mean(target.members, means.members),
            words: mean(target.claimed, means.words),
        };
        self.members_per_second = self.members_per_second.max(target.members as f64 / seconds);
        self.steps_per_second = self.steps_per_second.max((steps as u64 * in_flight) as f64 / seconds);

        let batch = finish(device, source, &order, target)?;
        self.settled += 1;
        device.queue.traffic.sets += order.sets as u64;
        if checks::is_spot(self.settled) {
            checks::spot_check(device, source, &order, &batch)?;
        }
        Ok(Some(batch))
    }

    /// Draws as many of the order's first sets as one batch holds, with nothing else under way.
    pub(super) fn draw_some(&mut self, device: &mut Device, source: &Source, order: Order) -> Result<DeviceBatch> {
        loop {
            let sets = order.sets.min(self.batch_sets(device, order.strata.is_some()));
            let drawing = self.start(device, Order { sets, ..order })?;
            if let Some(batch) = self.settle(device, source, drawing)? {
                return Ok(batch);
            }
        }
    }
}

/// Lets the host draw the sets that are left, and accounts for all.
fn finish(device: &mut Device, source: &Source, order: &Order, target: Target) -> Result<DeviceBatch> {
    let Target { block, listed, claimed, whole, stopped, members, listed_members, .. } = target;
    let lost = || device.health.fail("lost some sets of a batch");
    let (left, unlisted) =
        order.sets.checked_sub(whole + stopped).zip(order.sets.checked_sub(listed)).ok_or_else(lost)?;
    let empty = if source.diffusion.baselines().is_some() { stopped } else { 0 };
    let first_member = SET_WORDS * order.sets;
    let spans = |first_span, sets: usize, members: usize, are_large| Spans {
        first_span,
        first_member,
        sets,
        size: members as f64 / sets.max(1) as f64,
        are_large,
    };
    let mut batch = DeviceBatch {
        block,
        words: 2 * unlisted..first_member + claimed,
        spans: [
            spans(2 * unlisted, listed, listed_members, true),
            spans(2 * order.sets, order.sets, members - listed_members, false),
        ],
        on_host: Block::default(),
        sets: order.sets,
        stopped: stopped - empty,
        empty,
        members,
        is_stored: false,
    };
    if left > 0 {
        let undrawn = batch.undrawn(device)?;
        if undrawn.len() != left || order.strata.is_some() {
            return Err(device.health.fail("lost some sets of a batch"));
        }
        let sets: Vec<_> = undrawn.par_iter().map(|&index| order.plain_set(source, index)).collect();
        sets.iter().for_each(|set| batch.on_host.push(set));
    }
    Ok(batch)
}
