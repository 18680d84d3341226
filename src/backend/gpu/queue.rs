//! Submissions to the device, a few of them at a time, so that it has work while the host prepares more.
//!
//! Each has staging buffers from a fixed ring, which carry its parameters and uploads one way, and the status with any
//! readback the other. It *lands* when the host has waited for it, and has found in the status that all work so far ran
//! to its end.

use super::health::Health;
use super::kernels::{COUNTERS, Counter, Kernel};
use super::pace::{Lapse, Pace};
use crate::Result;
use crate::backend::worker::{DeviceTimes, Traffic};
use crate::clock::thread_time;
use std::collections::{HashMap, VecDeque};
use std::ops::Range;
use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};
use wgpu::{BufferUsages, MapMode};

/// One submission is being recorded while two are on the device.
const RING: usize = 3;

/// The most words that one submission uploads, and that it reads back.
const TRANSFER: usize = 1 << 19;

/// The words from one dispatch's parameters to the next one's, which is the alignment that every device allows; and
/// the words of all parameters of a submission.
pub(super) const PARAMS: usize = 64;
const ALL_PARAMS: usize = DISPATCHES * PARAMS;

/// The most dispatches of one submission, and the words of their timestamps: two of 64 bits each.
const DISPATCHES: usize = 64;
const STAMPS: usize = 4 * DISPATCHES;

/// A submission is meant to take 100 ms. One that takes this long has hung the device.
const PATIENCE: Duration = Duration::from_secs(60);

/// A wait shorter than this may have found its submission long finished.
const REAL_WAIT: Duration = Duration::from_millis(1);

/// What came back from a submission.
pub(super) struct Reply {
    status: [u32; COUNTERS],
    words: Vec<u32>,
}

impl Reply {
    pub(super) fn count(&self, counter: Counter) -> usize {
        self.status[counter as usize] as usize
    }
}

/// Holds a submission's reply once it has landed.
pub(super) type Receipt = Arc<OnceLock<Reply>>;

/// The parameters and then the uploads; the timestamps, the status and then the readback.
struct Staging {
    outward: wgpu::Buffer,
    homeward: wgpu::Buffer,
    /// If the device has timestamps: their queries, and the buffer that those are resolved into.
    stamps: Option<(wgpu::QuerySet, wgpu::Buffer)>,
}

struct Recording {
    staging: Staging,
    commands: wgpu::CommandEncoder,
    params: Vec<u32>,
    /// That of each dispatch.
    kernels: Vec<Kernel>,
    uploaded: usize,
    read: usize,
    /// For each kernel: its work, and the part of a submission that this is thought to fill.
    work: HashMap<Kernel, (f64, f64)>,
}

impl Recording {
    fn load(&self) -> f64 {
        self.work.values().map(|(_, load)| load).sum()
    }
}

struct Submission {
    staging: Staging,
    kernels: Vec<Kernel>,
    read: usize,
    work: HashMap<Kernel, (f64, f64)>,
    index: Option<wgpu::SubmissionIndex>,
    /// What the count of finished workgroups must be after it.
    groups: u32,
    sent: Instant,
    /// Tells for each staging buffer whether it is mapped again.
    mapped: mpsc::Receiver<bool>,
    receipt: Receipt,
}

pub(super) struct Queue {
    device: wgpu::Device,
    queue: wgpu::Queue,
    health: Health,
    pub status: wgpu::Buffer,
    pub params: wgpu::Buffer,
    spare: Vec<Staging>,
    recording: Option<Recording>,
    in_flight: VecDeque<Submission>,
    /// Of the last submission.
    receipt: Receipt,
    /// The last submission that landed cannot have ended before this.
    ended_after: Instant,
    /// The workgroups recorded so far.
    groups: u32,
    /// The status's count of transactions when it was last seen, which wraps around.
    transactions: u32,
    paces: HashMap<Kernel, Pace>,
    pub patience: Duration,
    pub traffic: Traffic,
    times: DeviceTimes,
}

impl Queue {
    pub(super) fn new(device: &wgpu::Device, queue: wgpu::Queue, health: &Health) -> Self {
        let mut traffic = Traffic::default();
        let mut buffer = |words: usize, usage: BufferUsages| {
            let (size, mapped_at_creation) = (bytes(words), usage.contains(BufferUsages::MAP_WRITE));
            traffic.buffers_made += 1;
            device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation })
        };
        let staging = |_| Staging {
            outward: buffer(ALL_PARAMS + TRANSFER, BufferUsages::MAP_WRITE | BufferUsages::COPY_SRC),
            homeward: buffer(STAMPS + COUNTERS + TRANSFER, BufferUsages::MAP_READ | BufferUsages::COPY_DST),
            stamps: device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| {
                let queries = wgpu::QuerySetDescriptor {
                    label: None,
                    ty: wgpu::QueryType::Timestamp,
                    count: 2 * DISPATCHES as u32,
                };
                (
                    device.create_query_set(&queries),
                    buffer(STAMPS, BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC),
                )
            }),
        };
        Self {
            spare: (0..RING).map(staging).collect(),
            status: buffer(COUNTERS, BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST),
            params: buffer(ALL_PARAMS, BufferUsages::UNIFORM | BufferUsages::COPY_DST),
            device: device.clone(),
            queue,
            health: health.clone(),
            recording: None,
            in_flight: VecDeque::new(),
            receipt: Receipt::default(),
            ended_after: Instant::now(),
            groups: 0,
            transactions: 0,
            paces: HashMap::new(),
            patience: PATIENCE,
            traffic,
            times: DeviceTimes::default(),
        }
    }

    pub(super) fn pace(&self, kernel: Kernel) -> Pace {
        self.paces.get(&kernel).copied().unwrap_or_default()
    }

    /// The times since they were last taken.
    pub(super) fn take_times(&mut self) -> DeviceTimes {
        let has_stamps = self.device.features().contains(wgpu::Features::TIMESTAMP_QUERY);
        DeviceTimes { has_stamps, ..std::mem::take(&mut self.times) }
    }

    /// What happens from here to [`Self::end_start_up`] counts as start-up, and not as kernels.
    pub(super) fn begin_start_up(&mut self) -> (Instant, DeviceTimes) {
        (Instant::now(), std::mem::take(&mut self.times))
    }

    pub(super) fn end_start_up(&mut self, (start, before): (Instant, DeviceTimes)) {
        self.times = DeviceTimes { start_up: before.start_up + start.elapsed().as_secs_f64(), ..before };
    }

    /// Counts this thread's time since `start` as the driver's.
    pub(super) fn charge_driver(&mut self, start: Option<Duration>) {
        self.traffic.in_driver += thread_time().zip(start).map_or(Duration::ZERO, |(now, start)| now - start);
    }

    /// The submission that is being recorded, after sending off one that `is_full`.
    fn recording(&mut self, is_full: impl FnOnce(&Recording) -> bool) -> Result<&mut Recording> {
        self.health.check()?;
        if self.recording.as_ref().is_some_and(is_full) {
            self.submit()?;
        }
        let recording = match self.recording.take() {
            Some(recording) => recording,
            None => {
                let staging = self.spare.pop().map_or_else(|| self.land(), Ok)?;
                let mut commands = self.device.create_command_encoder(&Default::default());
                commands.copy_buffer_to_buffer(&staging.outward, 0, &self.params, 0, bytes(ALL_PARAMS));
                self.traffic.bytes_written += bytes(ALL_PARAMS);
                Recording {
                    staging,
                    commands,
                    params: vec![],
                    kernels: vec![],
                    uploaded: 0,
                    read: 0,
                    work: HashMap::new(),
                }
            }
        };
        Ok(self.recording.insert(recording))
    }

    pub(super) fn commands(&mut self) -> Result<&mut wgpu::CommandEncoder> {
        Ok(&mut self.recording(|_| false)?.commands)
    }

    /// The pass for the dispatch that was admitted last.
    pub(super) fn pass(&mut self) -> Result<wgpu::ComputePass<'_>> {
        let Recording { staging, commands, kernels, .. } = self.recording(|_| false)?;
        let end = 2 * kernels.len() as u32;
        let timestamp_writes = staging.stamps.as_ref().map(|(query_set, _)| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(end - 2),
            end_of_pass_write_index: Some(end - 1),
        });
        Ok(commands.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes }))
    }

    /// Makes room for a dispatch of `groups` workgroups and `work` units. Returns the offset of its parameters.
    pub(super) fn admit(&mut self, kernel: Kernel, params: &[u32; PARAMS], groups: usize, work: f64) -> Result<u64> {
        let load = work / self.pace(kernel).work();
        let recording = self.recording(|recording| {
            recording.kernels.len() == DISPATCHES
                || (load > 0.0 && recording.load() > 0.0 && recording.load() + load > 1.0)
        })?;
        let (offset, so_far) = (bytes(recording.params.len()), recording.work.entry(kernel).or_default());
        *so_far = (so_far.0 + work, so_far.1 + load);
        recording.params.extend(params);
        recording.kernels.push(kernel);
        self.groups = self.groups.wrapping_add(groups as u32);
        self.traffic.dispatches += 1;
        self.traffic.kernels |= 1 << kernel as u32;
        Ok(offset)
    }

    /// Writes `words` in their turn among the commands.
    pub(super) fn write(&mut self, buffer: &wgpu::Buffer, mut first_word: usize, mut words: &[u32]) -> Result<()> {
        let health = self.health.clone();
        self.traffic.bytes_written += bytes(words.len());
        while !words.is_empty() {
            let recording = self.recording(|recording| recording.uploaded == TRANSFER)?;
            let part;
            (part, words) = words.split_at(words.len().min(TRANSFER - recording.uploaded));
            let (outward, at) = (&recording.staging.outward, ALL_PARAMS + recording.uploaded);
            fill(outward, at, part, &health)?;
            recording.commands.copy_buffer_to_buffer(outward, bytes(at), buffer, bytes(first_word), bytes(part.len()));
            // Mapped ranges start at even words.
            recording.uploaded += part.len().next_multiple_of(2);
            first_word += part.len();
        }
        Ok(())
    }

    /// Submits what has been recorded, and returns the words once it has run.
    pub(super) fn read(&mut self, buffer: &wgpu::Buffer, words: Range<usize>) -> Result<Vec<u32>> {
        let mut all = vec![0; words.len()];
        self.read_into(buffer, words.start, &mut all).map(|()| all)
    }

    pub(super) fn read_into(&mut self, buffer: &wgpu::Buffer, first_word: usize, words: &mut [u32]) -> Result<()> {
        let (mut parts, mut under_way) = (words.chunks_mut(TRANSFER).enumerate(), VecDeque::new());
        loop {
            for (number, part) in parts.by_ref().take(RING - under_way.len()) {
                let recording = self.recording(|_| false)?;
                let (first, homeward) = (bytes(first_word + number * TRANSFER), &recording.staging.homeward);
                recording.commands.copy_buffer_to_buffer(
                    buffer,
                    first,
                    homeward,
                    bytes(STAMPS + COUNTERS),
                    bytes(part.len()),
                );
                recording.read = part.len();
                under_way.push_back((self.submit()?, part));
            }
            let Some((receipt, part)) = under_way.pop_front() else { return Ok(()) };
            part.copy_from_slice(&self.reply(&receipt)?.words);
        }
    }

    /// Starts the recorded commands. Without any, the receipt is that of the last submission.
    pub(super) fn submit(&mut self) -> Result<Receipt> {
        let Some(Recording { staging, mut commands, params, kernels, read, work, .. }) = self.recording.take() else {
            return Ok(Arc::clone(&self.receipt));
        };
        let start = thread_time();
        commands.copy_buffer_to_buffer(&self.status, 0, &staging.homeward, bytes(STAMPS), bytes(COUNTERS));
        if let Some((queries, resolved)) = staging.stamps.as_ref().filter(|_| !kernels.is_empty()) {
            commands.resolve_query_set(queries, 0..2 * kernels.len() as u32, resolved, 0);
            commands.copy_buffer_to_buffer(resolved, 0, &staging.homeward, 0, bytes(4 * kernels.len()));
        }
        if !params.is_empty() {
            fill(&staging.outward, 0, &params, &self.health)?;
        }
        staging.outward.unmap();
        let (sent, index) = (Instant::now(), self.queue.submit([commands.finish()]));
        let (sender, mapped) = mpsc::channel();
        for (buffer, mode, words) in [
            (&staging.outward, MapMode::Write, ALL_PARAMS + TRANSFER),
            (&staging.homeward, MapMode::Read, STAMPS + COUNTERS + read),
        ] {
            let sender = sender.clone();
            buffer.map_async(mode, ..bytes(words), move |outcome| sender.send(outcome.is_ok()).unwrap_or_default());
        }
        self.charge_driver(start);
        self.receipt = Receipt::default();
        let (groups, receipt) = (self.groups, Arc::clone(&self.receipt));
        self.in_flight.push_back(Submission { staging, kernels, read, work, index, groups, sent, mapped, receipt });
        self.traffic.submissions += 1;
        self.health.check().map(|()| Arc::clone(&self.receipt))
    }

    /// Waits for a submission, unless it has landed.
    pub(super) fn reply<'r>(&mut self, receipt: &'r Receipt) -> Result<&'r Reply> {
        loop {
            match receipt.get() {
                Some(reply) => return Ok(reply),
                None => self.land().map(|staging| self.spare.push(staging))?,
            }
        }
    }

    /// Runs all that has been recorded to its end.
    pub(super) fn drain(&mut self) -> Result<()> {
        self.submit()?;
        while !self.in_flight.is_empty() {
            self.land().map(|staging| self.spare.push(staging))?;
        }
        Ok(())
    }

    /// Waits for the oldest submission, and returns its staging buffers.
    fn land(&mut self) -> Result<Staging> {
        self.health.check()?;
        let submission = self.in_flight.pop_front().ok_or_else(|| self.health.fail("lost a submission"))?;
        let Submission { staging, kernels, read, work, index, groups, sent, mapped, receipt } = submission;
        let lapse = self.wait(index, sent)?;
        let is_mapped = mapped.try_iter().eq([true; 2]);
        let view =
            is_mapped.then(|| staging.homeward.get_mapped_range(..bytes(STAMPS + COUNTERS + read)).ok()).flatten();
        let view = view.ok_or_else(|| self.health.fail("returned no result"))?;
        let (stamps, words) = view.split_at(bytes(STAMPS) as usize);
        let (status, words) = words.split_at(bytes(COUNTERS) as usize);
        let reply = Reply { status: bytemuck::pod_read_unaligned(status), words: bytemuck::pod_collect_to_vec(words) };
        let seconds_a_tick = f64::from(self.queue.get_timestamp_period()) * 1e-9;
        for (kernel, stamps) in kernels.into_iter().zip(stamps.chunks(16)) {
            let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(stamps);
            let (seconds, calls) = self.times.kernels.entry(kernel.entry()).or_default();
            (*seconds, *calls) = (*seconds + end.saturating_sub(start) as f64 * seconds_a_tick, *calls + 1);
        }
        drop(view);
        staging.homeward.unmap();
        self.traffic.bytes_read += bytes(COUNTERS + read);
        let transactions = reply.count(Counter::Transactions) as u32;
        self.traffic.transactions += u64::from(transactions.wrapping_sub(self.transactions));
        self.transactions = transactions;
        if reply.count(Counter::CutShort) != 0 {
            return Err(self.health.fail("cut a kernel's loops short"));
        }
        if reply.count(Counter::FinishedGroups) != groups as usize {
            return Err(self.health.fail("did not finish a batch"));
        }
        let whole_load: f64 = work.values().map(|(_, load)| load).sum();
        for (kernel, (work, load)) in work.into_iter().filter(|(_, (work, _))| *work > 0.0) {
            self.paces.entry(kernel).or_default().observe(work, load / whole_load, lapse);
        }
        receipt.get_or_init(|| reply);
        Ok(staging)
    }

    fn wait(&mut self, submission_index: Option<wgpu::SubmissionIndex>, sent: Instant) -> Result<Lapse> {
        let (began_after, asked, start) = (sent.max(self.ended_after), Instant::now(), thread_time());
        self.traffic.waits += 1;
        let outcome = self.device.poll(wgpu::PollType::Wait { submission_index, timeout: Some(self.patience) });
        self.charge_driver(start);
        // With no patience every wait fails, however soon the device was done.
        if let Some(cause) = outcome.err().or(self.patience.is_zero().then_some(wgpu::PollError::Timeout)) {
            self.patience = Duration::ZERO;
            return Err(self.health.fail(format_args!("stopped answering ({cause})")));
        }
        let (now, is_close) = (Instant::now(), asked.elapsed() > REAL_WAIT);
        self.ended_after = if is_close { now } else { began_after };
        self.health.check().map(|()| Lapse { at_most: now - began_after, is_close })
    }
}

impl Drop for Queue {
    /// wgpu waits for an idle device without a time-out when it drops a queue. So that of a hung device is never dropped.
    fn drop(&mut self) {
        let timeout = Some(self.patience);
        let wait = || Ok::<_, crate::Error>(self.device.poll(wgpu::PollType::Wait { submission_index: None, timeout }));
        let is_busy = !self.in_flight.is_empty() || self.health.check().is_err();
        if is_busy && matches!(self.health.surviving(wait), Ok(Err(wgpu::PollError::Timeout))) {
            std::mem::forget(self.queue.clone());
        }
    }
}

pub(super) fn bytes(words: usize) -> u64 {
    4 * words as u64
}

/// Writes to a staging buffer that is mapped.
fn fill(buffer: &wgpu::Buffer, first_word: usize, words: &[u32], health: &Health) -> Result<()> {
    let view = buffer.get_mapped_range_mut(bytes(first_word)..bytes(first_word + words.len()));
    view.map_err(|_| health.fail("takes no data"))?.copy_from_slice(bytemuck::cast_slice(words));
    Ok(())
}
