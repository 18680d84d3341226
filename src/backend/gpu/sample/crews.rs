//! Runs `shaders/crews.wgsl` until the listed sets of a batch are drawn.

use super::{Order, Target};
use crate::Result;
use crate::backend::gpu::device::{Device, Launch};
use crate::backend::gpu::kernels::{CREW, CREW_STATE, Counter, Kernel};
use crate::backend::gpu::memory::{Buffer, Purpose};
use crate::backend::gpu::model::DeviceModel;
use crate::backend::gpu::queue::Reply;

/// The queue of the first crews, and how much longer that of each later attempt is.
const FIRST_QUEUE: usize = 1 << 15;
const QUEUE_GROWTH: usize = 32;

const MOST_CREWS: usize = 1024;

/// Keeps the counter of a dispatch's work from wrapping around.
const MOST_WORK: f64 = (1u32 << 31) as f64;

/// The share of listed sets is remembered with this weight from one batch to the next.
const RECALL: f64 = 0.9;

/// Crews follow the lanes unasked when at least this many listed sets are expected, and this many times more of them.
const LIKELY_SETS: f64 = 0.05;
const SPARE_CREWS: f64 = 4.0;

#[derive(Default)]
pub(super) struct Crews {
    scratch: Option<Scratch>,
    attempts: u32,
    /// The share of a batch's sets that have been listed of late.
    listed: f64,
    /// For a check: the work of a dispatch, and marks that the sizes would not choose.
    pub most_work: Option<f64>,
    pub marks: Option<Marks>,
}

/// Between attempts it holds only zeros, and what the crews' states tell them to clear.
#[derive(Clone)]
struct Scratch {
    buffer: Buffer,
    crews: usize,
    layout: Layout,
}

/// How a crew tells the nodes that it has reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::backend::gpu) enum Marks {
    Bitmap,
    HashTable,
}

/// One crew's scratch space.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::backend::gpu) struct Layout {
    records: usize,
    queue: usize,
    pub marks: Marks,
}

impl Layout {
    /// With the marks that take less room.
    fn new(records: usize, queue: usize) -> Self {
        let [bitmap, table] = [Marks::Bitmap, Marks::HashTable].map(|marks| Self { records, queue, marks });
        if table.words() < bitmap.words() { table } else { bitmap }
    }

    /// That of the first attempt on a list.
    pub(in crate::backend::gpu) fn first(records: usize) -> Self {
        Self::new(records, FIRST_QUEUE.min(records))
    }

    fn cells(self) -> usize {
        if self.marks == Marks::HashTable { (2 * self.queue.max(2 * CREW)).next_power_of_two() } else { 0 }
    }

    fn words(self) -> usize {
        let marks = if self.marks == Marks::HashTable { self.cells() } else { self.records.div_ceil(32) };
        CREW_STATE + self.queue + CREW + marks
    }

    /// The crews that have room in so many words. One always has.
    pub(in crate::backend::gpu) fn most_crews(self, words: usize) -> usize {
        (words / self.words()).clamp(1, MOST_CREWS)
    }
}

/// A set must leave half of a block free, and a queue room for the rest of a crew's scratch space.
pub(super) fn longest_queue(device: &Device, model: &DeviceModel) -> usize {
    let (words, rest) =
        (device.memory.binding_words, Layout { records: model.records, queue: 0, marks: Marks::Bitmap });
    (words / 2).min(words.saturating_sub(rest.words())).min(model.records)
}

impl Crews {
    pub(super) fn release(&mut self) {
        self.scratch = None;
    }

    /// Records one dispatch for whatever the lanes will have listed, if they are likely to list any set.
    pub(super) fn follow_lanes(
        &mut self,
        device: &mut Device,
        model: &DeviceModel,
        order: &Order,
        target: &Target,
    ) -> Result<bool> {
        let (expected, queue) = (self.listed * order.sets as f64, FIRST_QUEUE.min(longest_queue(device, model)));
        let follows = expected >= LIKELY_SETS && queue > 0;
        if follows {
            let attempt = self.begin(device, model, (SPARE_CREWS * expected.ceil()) as usize, queue)?;
            self.dispatch(device, model, order, target, &attempt)?;
        }
        Ok(follows)
    }

    /// Draws the sets that are still listed, but those that outgrow the longest queue. It gives up when the block is
    /// full. `followed` is the reply to [`Self::follow_lanes`].
    pub(super) fn catch_up(
        &mut self,
        device: &mut Device,
        model: &DeviceModel,
        order: &Order,
        target: &mut Target,
        followed: Option<&Reply>,
    ) -> Result<()> {
        self.listed = (RECALL * self.listed).max(target.listed as f64 / order.sets as f64);
        let longest = longest_queue(device, model);
        let mut tried = if followed.is_some_and(|reply| is_over(device, reply)) { FIRST_QUEUE } else { 0 };
        while target.whole + target.stopped < order.sets && target.claimed <= target.room && tried < longest {
            tried = (tried * QUEUE_GROWTH).max(FIRST_QUEUE).min(longest);
            let attempt = self.begin(device, model, order.sets - target.whole - target.stopped, tried)?;
            device.clear_counters(Counter::Listed)?;
            loop {
                self.dispatch(device, model, order, target, &attempt)?;
                let receipt = device.queue.submit()?;
                let reply = device.queue.reply(&receipt)?;
                if is_over(device, reply) {
                    break target.add(reply);
                }
                device.clear_counters(Counter::RunningCrews)?;
            }
        }
        Ok(())
    }

    /// The part of the scratch space for an attempt on so many sets.
    fn begin(&mut self, device: &mut Device, model: &DeviceModel, sets: usize, queue: usize) -> Result<Scratch> {
        let layout = Layout::new(model.records, queue);
        let layout = Layout { marks: self.marks.unwrap_or(layout.marks), ..layout };
        let most = layout.most_crews(device.memory.words_for(Purpose::Crews));
        let crews = sets.min(most);
        let scratch = match self.scratch.take().filter(|scratch| scratch.layout == layout && scratch.crews >= crews) {
            Some(scratch) => scratch,
            None => {
                let crews = crews.next_power_of_two().min(most);
                Scratch { buffer: device.zeros(crews * layout.words())?, crews, layout }
            }
        };
        self.attempts = self.attempts.wrapping_add(1).max(1);
        Ok(Scratch { crews, ..self.scratch.insert(scratch).clone() })
    }

    fn dispatch(
        &self,
        device: &mut Device,
        model: &DeviceModel,
        order: &Order,
        target: &Target,
        attempt: &Scratch,
    ) -> Result<()> {
        let kernel = Kernel::DrawLarge;
        let budget = device.queue.pace(kernel).work().min(self.most_work.unwrap_or(MOST_WORK));
        let layout = attempt.layout;
        let own = [layout.words(), layout.queue, budget as usize, self.attempts as usize, layout.cells()];
        let (params, buffers) = (&target.params(model, order, own), &model.after([&attempt.buffer, &target.block]));
        // Its work is known only afterwards.
        device.run(Launch { kernel, params, buffers }, attempt.crews, 0.0)
    }
}

/// Whether a dispatch has ended its attempt. The crews' pace learns from it.
fn is_over(device: &mut Device, reply: &Reply) -> bool {
    let pace = device.queue.pace(Kernel::DrawLarge);
    let work = reply.count(Counter::CrewWork) as f64;
    pace.observe(work, (work / pace.work()).min(1.0), reply.lapse);
    reply.count(Counter::RunningCrews) == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_card_has_room_for_a_thousand_crews_on_a_graph_of_any_size() {
        let words = Purpose::Crews.bytes_of(8 << 30) as usize / 4;
        for (records, marks) in
            [(1_000_000, Marks::Bitmap), (100_000_000, Marks::HashTable), (1 << 31, Marks::HashTable)]
        {
            let layout = Layout::first(records);
            assert_eq!((layout.marks, layout.most_crews(words)), (marks, 1024));
        }
    }
}
