//! What the CPU and a GPU can both do. A new kind of kernel adds a method to [`Worker`].

use super::ascent::{ActionTable, Ascent, Iterate};
use super::index::{Index, Probes};
use super::job::{Count, HazardTable, Job};
use super::source::{Block, Source, Span};
use super::{Event, Stoppable, Watch};
use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

/// The CPU, or an open GPU, with the sets that it has stored.
///
/// Every result is a pure function of the arguments, so after a fault another worker can simply do the work again.
pub(crate) trait Worker: Send {
    /// The processor or the adapter, for reports.
    fn label(&self) -> String;

    /// Draws the span, and does nothing with it but store it.
    fn sample(&mut self, context: &mut Context<'_>, span: &Span) -> Stoppable<()>;

    /// The sets of the span, on the host and in their order. The members after a root are in any order.
    fn blocks(&mut self, context: &mut Context<'_>, span: &Span) -> Stoppable<Vec<Block>>;

    /// The sum of each of the job's results over the span.
    fn sums(&mut self, context: &mut Context<'_>, span: &Span, table: &HazardTable, job: &Job) -> Stoppable<Vec<f64>>;

    /// The sum of each result over a span of up to 2³² sets, in units of 1 ÷ [`Count::scale`].
    fn count(&mut self, context: &mut Context<'_>, span: &Span, count: Count<'_>) -> Stoppable<Vec<u64>>;

    /// The sum of each probe over the indexed sets. `states` hold one number for each set.
    fn probe(
        &mut self,
        context: &Context<'_>,
        index: &Index,
        probes: &Probes,
        states: [&[f64]; 2],
    ) -> Stoppable<Vec<f64>>;

    /// Gets ready for steps that start from `state`. Unless they finish, a device leaves `state` as the host last had it.
    fn ascent<'a>(
        &'a mut self,
        context: &Context<'a>,
        table: &'a ActionTable,
        state: &'a mut Iterate,
    ) -> Stoppable<Box<dyn Ascent + 'a>>;

    /// Copies the lists that it has [kept](Iterate::on_device) of `state` to the host.
    fn fetch(&mut self, _state: &mut Iterate) -> Stoppable<()> {
        Ok(())
    }

    fn stored_bytes(&self) -> u64;

    /// Frees the stored sets, and any state that it has kept.
    fn forget(&mut self);

    /// `None` for the CPU.
    fn usage(&self) -> Option<DeviceUsage> {
        None
    }

    /// Where a device's time has gone since this was last asked.
    fn take_times(&mut self) -> DeviceTimes {
        DeviceTimes::default()
    }

    /// The rig of a device under test.
    #[cfg(all(test, feature = "gpu"))]
    fn rig(&mut self) -> Option<&mut super::gpu::tests::Rig> {
        None
    }
}

/// What a worker needs to know of the call that it serves.
pub(crate) struct Context<'a> {
    pub source: &'a Source,
    pub watch: Watch,
    /// The bytes that stored sets, an index and large tables may take together.
    pub memory: u64,
    pub tally: Tally,
}

impl<'a> Context<'a> {
    /// For work beside a call's own, which no limit of time ends and which is not counted.
    pub(super) fn unwatched(source: &'a Source, memory: u64) -> Self {
        Self { source, watch: Watch::default(), memory, tally: Tally::default() }
    }

    pub(super) fn count_start_up(&mut self, seconds: f64) {
        self.tally.start_seconds += seconds;
        self.watch.spent("start-up of the device", seconds);
    }

    /// For sets or worlds that were drawn outside a worker's pass.
    pub(crate) fn count_sampling(&mut self, part: &str, seconds: f64) {
        self.tally.sample_seconds += seconds;
        self.watch.spent(part, seconds);
    }

    /// Splits the `seconds` of a pass over sets among a device's start-up, its kernels, and the rest, in which it was idle.
    pub(super) fn count_pass(&mut self, pass: &str, seconds: f64, times: DeviceTimes) {
        let DeviceTimes { start_up, kernels, has_stamps } = times;
        if start_up > 0.0 {
            self.count_start_up(start_up);
        }
        let busy: f64 = kernels.values().map(|(own, _)| own).sum();
        // Work that was under way when the last pass ended lands in this one.
        let rest = (seconds - start_up).max(0.0);
        let share = if busy > rest { rest / busy } else { 1.0 };
        for (kernel, (own, calls)) in kernels {
            self.watch.tell(Event::Spent { part: &format!("kernel {kernel}"), seconds: share * own, calls });
        }
        if has_stamps {
            *self.tally.kernel_seconds.get_or_insert(0.0) += busy;
        }
        self.watch.spent(pass, (rest - busy).max(0.0));
    }
}

/// What a call has drawn. A set counts once, however often it is drawn, and also if an earlier call stored it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Tally {
    pub sets: u64,
    pub members: u64,
    pub finished_on_host: u64,
    pub sample_seconds: f64,
    /// Opening a device, uploading the model, compiling kernels, self-checks, and the race.
    pub start_seconds: f64,
    /// A device's own time, if it has worked and has timestamps.
    pub kernel_seconds: Option<f64>,
    /// For each stream, the end of what has been counted.
    pub(super) counted: HashMap<u64, u64>,
}

/// Where a device's time has gone, in seconds.
#[derive(Debug, Clone, Default)]
pub(crate) struct DeviceTimes {
    /// Uploads of the model, compiling and self-checks, by the host's clock.
    pub start_up: f64,
    /// For each kernel: the device's own time, which is 0 without timestamps, and its dispatches.
    pub kernels: BTreeMap<&'static str, (f64, u64)>,
    pub has_stamps: bool,
}

/// What a device has cost since it was opened.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct DeviceUsage {
    /// Opening it, compiling the walk, and the self-test.
    pub open_seconds: f64,
    pub upload_seconds: f64,
    /// The most members of a batch, within the last call's memory.
    pub most_members: u64,
    /// The most memory that it has held beside the model.
    pub peak_bytes: u64,
    pub traffic: Traffic,
}

/// What has crossed to and from the device. Unlike times, these carry over between devices.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Traffic {
    pub dispatches: u64,
    /// None is empty, and none is waited for twice.
    pub submissions: u64,
    pub waits: u64,
    pub buffers_made: u64,
    pub model_uploads: u64,
    pub bytes_read: u64,
    /// With parameters. The second is the part that uploads of the model and of tables of actions take.
    pub bytes_written: u64,
    pub table_bytes: u64,
    /// The sectors that the walks and the terms of steps have read or written at random, and the sets that were drawn.
    pub transactions: u64,
    pub sets: u64,
    /// The steps that the walk's lanes took, and those that their groups of 32 held.
    pub busy_steps: u64,
    pub lane_steps: u64,
    /// The batches of sets, and the sum of those that were in flight when the host turned to each.
    pub batches: u64,
    pub batches_in_flight: u64,
    /// The processor time of the calls into wgpu and the driver. This one does not carry over.
    pub in_driver: Duration,
    /// A bit for each kernel that has ever run.
    pub kernels: u32,
}

impl Traffic {
    pub(crate) fn since(self, before: Self) -> Self {
        Self {
            dispatches: self.dispatches - before.dispatches,
            submissions: self.submissions - before.submissions,
            waits: self.waits - before.waits,
            buffers_made: self.buffers_made - before.buffers_made,
            model_uploads: self.model_uploads - before.model_uploads,
            bytes_read: self.bytes_read - before.bytes_read,
            bytes_written: self.bytes_written - before.bytes_written,
            table_bytes: self.table_bytes - before.table_bytes,
            transactions: self.transactions - before.transactions,
            sets: self.sets - before.sets,
            busy_steps: self.busy_steps - before.busy_steps,
            lane_steps: self.lane_steps - before.lane_steps,
            batches: self.batches - before.batches,
            batches_in_flight: self.batches_in_flight - before.batches_in_flight,
            in_driver: self.in_driver - before.in_driver,
            kernels: self.kernels,
        }
    }
}
