//! Draws a batch of sets on the device, with the kernels that `shaders/batch.wgsl` lists.
//!
//! A batch is *started* with no look at the device: its room and its rounds are those that earlier batches needed. It is
//! *settled* later, so the next one can be under way while the host waits. If its rounds were too few it gets more, and if its
//! room was too small it is drawn again. The host draws only a set that no buffer of the device can hold.

use super::batch::DeviceBatch;
use super::checks;
use super::device::{Device, Launch, counts};
use super::kernels::{COUNTERS, Counter, GROUP, Kernel, LARGE_SET, LOW_BITS, PLACED, STATE_HEAD, WIDE_GROUP};
use super::memory::{Buffer, Purpose};
use super::model::DeviceModel;
use super::queue::{Receipt, Reply};
use crate::Result;
use crate::backend::source::Source;
use crate::diffusion::Strata;
use crate::diffusion::keyed::Key;
use std::sync::Arc;

/// A batch's *room* is counted in members. For each it has so many words of its state, of its lists and of its block.
const ROOM_WORDS: [usize; 3] = [4, 5, 2];

/// A set's own words take the room of this many members, for each 2^[`LOW_BITS`] nodes of the graph.
const SET_ROOM: usize = 2;

/// A batch has room for this many times the members that are expected, and for this many besides.
const HEADROOM: f64 = 1.5;
const SPARE_ROOM: usize = 1 << 17;

/// A batch of fewer sets says little about the next, so it may only call for more care: a mean falls to this share
/// of itself at the most.
const TELLING_SETS: usize = 256;
const CAUTION: f64 = 0.75;

/// A workgroup should get the work of this many full waves. Past so many workgroups it gets more, up to the third number.
const USUAL_WAVES: usize = 16;
const AMPLE_GROUPS: usize = 4096;
const FULL_WAVES: usize = 128;

/// The most rounds that are recorded without a look at the device.
const MOST_ROUNDS: usize = 48;

/// The lanes that run in step. Walks are thin if they keep only one in so many of them busy.
const LANE_GROUP: usize = 32;
const THIN: usize = 4;

/// The sets to draw.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Order {
    pub first: Key,
    pub sets: usize,
    /// For the walks of a step, which heed the stop weights: their roots, and the roulette's cap.
    pub of_step: Option<(Strata, u32)>,
}

impl Order {
    /// The set number `index` as the host draws it, without stop weights.
    pub(super) fn plain_set(&self, source: &Source, index: u32) -> Vec<u32> {
        let key = self.first.after(index);
        match self.of_step.filter(|(strata, _)| index < strata.sets) {
            Some((strata, _)) => {
                let (slot, turn) = strata.of(index, source.diffusion.node_count() as u32);
                source.diffusion.reverse_reachable(key, source.roots.redirect_in_turn(key, slot, turn), usize::MAX)
            }
            None => source.plain_set(key, usize::MAX),
        }
    }
}

/// How the walks are run. None of it changes a set.
#[derive(Debug, Clone, Copy)]
pub(super) struct Manner {
    /// The lanes that the device runs at once.
    pub width: usize,
    /// The waves after which a workgroup hands its nodes on.
    pub most_waves: usize,
    /// Whether each set has a bitmap wherever those fit in the place of the hash table.
    pub may_use_bitmaps: bool,
}

impl Manner {
    /// About what a large card runs at once. A smaller one only has more idle lanes at the end of a batch.
    pub(super) const CARD_WIDTH: usize = 1 << 17;

    /// Its waves stay well under lavapipe's cap of 65,535 loop passes, even if every node has 64 coins.
    pub(super) fn of(device: &Device) -> Self {
        let width = if device.adapter.software { WIDE_GROUP } else { Self::CARD_WIDTH };
        Self { width, most_waves: 512, may_use_bitmaps: true }
    }
}

/// What the sets of late have taken.
#[derive(Debug, Clone, Copy)]
struct Needs {
    /// For each set: its arcs and queued nodes, and the room that it needed.
    steps: f64,
    room: f64,
    /// For a batch.
    rounds: usize,
    /// The sets that would fill a group of lanes. If each is a thin chain, fewer would take just as long.
    side_by_side: usize,
}

/// A batch that has been started.
pub(super) struct Drawing {
    pub order: Order,
    /// As `shaders/batch.wgsl` has them, without the round.
    params: Vec<u32>,
    state: Buffer,
    lists: Buffer,
    block: Buffer,
    /// The most members.
    room: usize,
    groups: usize,
    /// Those recorded so far.
    rounds: usize,
    receipt: Receipt,
    /// Counts the drawings that are under way.
    _token: Arc<()>,
}

impl Drawing {
    /// Records so many more rounds, of which the first is thought to take `steps`, and the grouping. Then submits them.
    fn go_on(&mut self, device: &mut Device, model: &DeviceModel, rounds: usize, mut steps: f64) -> Result<()> {
        let buffers = &Vec::from_iter([&self.state, &self.lists].into_iter().chain(&model.pieces));
        for _ in 0..rounds {
            let launch = Launch { kernel: Kernel::Walk, params: &self.params(), buffers };
            device.run(launch, self.groups, std::mem::take(&mut steps) / self.groups as f64)?;
            self.rounds += 1;
        }
        // Their time is in proportion to that of the walk, which is paced for all.
        let (params, buffers) = (&self.params(), &[&self.state, &self.lists, &self.block]);
        device.run(Launch { kernel: Kernel::LayOut, params, buffers }, self.order.sets.div_ceil(GROUP), 0.0)?;
        let groups = self.room.div_ceil(PLACED * WIDE_GROUP);
        device.run(Launch { kernel: Kernel::PlaceMembers, params, buffers }, groups, 0.0)?;
        let (first, status) = (Counter::Overflowed as usize, device.queue.status.clone());
        device.copy(&self.state, first..COUNTERS, &status, first)?;
        self.receipt = device.queue.submit()?;
        Ok(())
    }

    fn params(&self) -> Vec<u32> {
        [&self.params[..], &[self.rounds as u32]].concat()
    }
}

pub(super) struct DeviceSampler {
    pub model: DeviceModel,
    pub manner: Manner,
    /// Without stop weights, and with them.
    needs: [Needs; 2],
    /// The largest room so far. All batches get buffers of that size, so that two of each serve them all.
    room: usize,
    settled: u64,
    token: Arc<()>,
}

impl DeviceSampler {
    pub(super) fn new(model: DeviceModel, source: &Source, manner: Manner) -> Self {
        let room = source.typical_size as f64;
        let needs = [Needs { steps: 2.0 * room, room, rounds: 6, side_by_side: 1 }; 2];
        Self { model, manner, needs, room: 0, settled: 0, token: Arc::default() }
    }

    /// Lets the next batches have smaller buffers.
    pub(super) fn release(&mut self) {
        self.room = 0;
    }

    /// The room that the bindings allow, and that the memory does too.
    fn most_room(device: &Device) -> [usize; 2] {
        let by_binding = device.memory.binding_words / ROOM_WORDS[1];
        let words = device.memory.bytes_for(Purpose::Batch) as usize / 4;
        [by_binding, by_binding.min(words / ROOM_WORDS.iter().sum::<usize>())]
    }

    /// The most members of a batch of many sets.
    pub(super) fn most_members(device: &Device) -> usize {
        Self::most_room(device)[1]
    }

    fn set_room(&self) -> usize {
        SET_ROOM * self.model.nodes.div_ceil(1 << LOW_BITS)
    }

    /// The sets to draw at a time: what fills a submission, if memory allows it.
    pub(super) fn batch_sets(&self, device: &Device, stops_early: bool) -> usize {
        let needs = self.needs[usize::from(stops_early)];
        let by_time = (device.queue.pace(Kernel::Walk).work() / needs.steps).max(needs.side_by_side as f64);
        let by_memory = Self::most_members(device) as f64 / (self.set_room() as f64 + HEADROOM * needs.room);
        (by_time.min(by_memory) as usize).max(1)
    }

    /// Starts a batch of about [`Self::batch_sets`] at the most.
    pub(super) fn start(&mut self, device: &mut Device, order: Order) -> Result<Drawing> {
        let (needs, sets) = (self.needs[usize::from(order.of_step.is_some())], order.sets);
        let (for_sets, [by_binding, by_memory]) = (self.set_room() * sets, Self::most_room(device));
        let expected = for_sets + (HEADROOM * needs.room * sets as f64) as usize;
        // A single set gets what it needs, or the sample would end at it.
        let most = if sets == 1 { expected.clamp(by_memory, by_binding) } else { by_memory.max(2 * for_sets) };
        let wanted = most.min(expected + SPARE_ROOM);
        self.room = self.room.max(wanted.next_power_of_two()).min(most);
        let [state, lists, block] = ROOM_WORDS.map(|words| device.memory.buffer(words * self.room));

        // Sets that many lanes count at once have a cache line each.
        let (room, set_words) = (wanted - for_sets, if needs.room > LARGE_SET as f64 { 32 } else { 4 });
        let set_words = if set_words * sets < wanted { set_words } else { 3 };
        let cells = 1 << (3 * wanted - STATE_HEAD).ilog2();
        let bitmap =
            Some(self.model.nodes.div_ceil(32)).filter(|words| self.manner.may_use_bitmaps && sets * words <= cells);
        let steps = needs.steps * sets as f64;
        let waves = steps as usize / WIDE_GROUP;
        let groups = (waves / USUAL_WAVES).clamp(1, AMPLE_GROUPS).max(waves / FULL_WAVES);
        let least_share = (((USUAL_WAVES * WIDE_GROUP) as f64 / needs.steps) as usize).clamp(8, WIDE_GROUP);
        let (Strata { first, sets: stratified, turn }, roulette_cap) = order.of_step.unwrap_or_default();
        let stop_weight_mask = order.of_step.map_or(0, |_| u32::MAX);
        let of_batch = [sets as u32, first, stratified, turn.cycle, turn.mask, stop_weight_mask, roulette_cap];
        let of_room =
            counts([room, (ROOM_WORDS[1] * wanted - 3 * room) / 4, set_words, cells - 1, bitmap.unwrap_or(0)]);
        let of_rounds = counts([groups, least_share, self.manner.width, self.manner.most_waves]);
        let mut drawing = Drawing {
            order,
            params: [&order.first.0[..], &self.model.layout(), &of_batch, &of_room, &of_rounds].concat(),
            state: state?,
            lists: lists?,
            block: block?,
            room,
            groups,
            rounds: 0,
            receipt: Receipt::default(),
            _token: Arc::clone(&self.token),
        };
        device.clear(&drawing.state, 0..STATE_HEAD + set_words * sets + bitmap.map_or(cells, |words| sets * words))?;
        let buffers = &[&drawing.state, &drawing.lists, self.model.roots()];
        device.run(
            Launch { kernel: Kernel::Plant, params: &drawing.params(), buffers },
            sets.div_ceil(WIDE_GROUP),
            0.0,
        )?;
        drawing.go_on(device, &self.model, needs.rounds, steps).map(|()| drawing)
    }

    /// Waits for a batch, and finishes its walks. `None` if they outgrew its room: [`Self::batch_sets`] is then smaller, or
    /// the next room larger.
    pub(super) fn settle(
        &mut self,
        device: &mut Device,
        source: &Source,
        mut drawing: Drawing,
    ) -> Result<Option<DeviceBatch>> {
        let (order, in_flight) = (drawing.order, Arc::strong_count(&self.token) as u64 - 1);
        let mut receipt = Arc::clone(&drawing.receipt);
        while !has_ended(device.queue.reply(&receipt)?, drawing.rounds) {
            drawing.go_on(device, &self.model, drawing.rounds.min(MOST_ROUNDS), 0.0)?;
            receipt = Arc::clone(&drawing.receipt);
        }
        let reply = device.queue.reply(&receipt)?;
        let traffic = &mut device.queue.traffic;
        traffic.busy_steps += reply.count(Counter::BusySteps) as u64;
        traffic.lane_steps += reply.count(Counter::LaneSteps) as u64;
        traffic.batches += 1;
        traffic.batches_in_flight += in_flight;

        let is_largest = order.sets == 1 && drawing.room + self.set_room() == Self::most_room(device)[0];
        let needs = &mut self.needs[usize::from(order.of_step.is_some())];
        if reply.count(Counter::Overflowed) > 0 {
            return match order.of_step {
                None if is_largest => Ok(Some(DeviceBatch::of_the_host(drawing.block, &order.plain_set(source, 0)))),
                Some(_) if is_largest => {
                    Err(device.health.refusal("is too small for this graph: no binding holds one of its sets"))
                }
                _ => {
                    needs.room = 2.0 * needs.room.max(drawing.room as f64 / order.sets as f64);
                    Ok(None)
                }
            };
        }
        let mean = |total: usize, before: f64| match (total as f64 / order.sets as f64).max(1.0) {
            mean if order.sets >= TELLING_SETS => mean,
            mean => mean.max(CAUTION * before),
        };
        // A queue has half of the room, beside that of the roots.
        let for_queues = 2 * reply.count(Counter::LongestQueue).saturating_sub(order.sets);
        *needs = Needs {
            steps: mean(reply.count(Counter::BusySteps), needs.steps),
            room: mean(reply.count(Counter::Found).max(for_queues), needs.room),
            rounds: (reply.count(Counter::Rounds) * 5 / 4 + 1).max(needs.rounds - 1).min(MOST_ROUNDS),
            side_by_side: match reply.count(Counter::LaneSteps) / reply.count(Counter::BusySteps).max(1) {
                ..THIN => needs.side_by_side,
                spare => (spare * order.sets).min(LANE_GROUP),
            },
        };
        if reply.count(Counter::LaidOut) != order.sets {
            return Err(device.health.fail("lost some sets of a batch"));
        }
        let batch = DeviceBatch::new(drawing.block, reply, source.diffusion.baselines().is_some());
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
            let sets = order.sets.min(self.batch_sets(device, order.of_step.is_some()));
            let drawing = self.start(device, Order { sets, ..order })?;
            if let Some(batch) = self.settle(device, source, drawing)? {
                return Ok(batch);
            }
        }
    }
}

/// Whether more than these `rounds` would change nothing. If one of them had no work, nor would a later one.
fn has_ended(reply: &Reply, rounds: usize) -> bool {
    reply.count(Counter::LaidOut) > 0 || reply.count(Counter::Overflowed) > 0 || reply.count(Counter::Rounds) < rounds
}
