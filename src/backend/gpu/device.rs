//! An open device: buffers, paced dispatches, and readback that proves the work before it complete.

use super::kernels::{COUNTERS, Counter, Kernel, Pieces};
use super::pace::Pace;
use crate::backend::worker::Traffic;
use crate::backend::{Adapter, Request};
use crate::{Error, Result};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};
use wgpu::{Buffer, BufferUsages};

/// The most workgroups in one dimension of a dispatch, at the default limits.
const MOST_GROUPS: usize = 65_535;

/// The bytes that go through staging memory at a time.
const TRANSFER: usize = 32 << 20;

/// The words of a kernel's parameters.
const PARAMS: usize = 16;

/// The counters of the status buffer.
pub(super) struct Status([u32; COUNTERS]);

impl std::ops::Index<Counter> for Status {
    type Output = u32;

    fn index(&self, counter: Counter) -> &u32 {
        &self.0[counter as usize]
    }
}

pub(super) struct Device {
    pub adapter: Adapter,
    /// The most words in one binding, and the most storage buffers of a kernel.
    pub binding_words: usize,
    pub storage_buffers: usize,
    pieces: Pieces,
    pub traffic: Traffic,
    device: wgpu::Device,
    queue: wgpu::Queue,
    /// The first error that wgpu reported.
    fault: Arc<OnceLock<String>>,
    status: Buffer,
    /// The workgroups dispatched so far, which the status must match.
    groups: u32,
    pipelines: HashMap<Kernel, wgpu::ComputePipeline>,
    paces: HashMap<Kernel, Pace>,
    /// Commands not yet submitted, and their share of one submission's work.
    commands: Option<wgpu::CommandEncoder>,
    load: f64,
    /// The last submission.
    in_flight: Option<wgpu::SubmissionIndex>,
    #[cfg(test)]
    pub rig: super::tests::Rig,
}

impl Device {
    pub(super) fn open(adapter: Adapter, handle: &wgpu::Adapter, _request: &Request) -> Result<Self> {
        let limits = handle.limits();
        let required_limits = wgpu::Limits {
            max_storage_buffer_binding_size: limits.max_storage_buffer_binding_size,
            max_buffer_size: limits.max_buffer_size,
            max_storage_buffers_per_shader_stage: limits.max_storage_buffers_per_shader_stage.min(64),
            ..wgpu::Limits::default().or_worse_values_from(&limits)
        };
        #[cfg(test)]
        let required_limits = _request.rig.limits(required_limits);
        let descriptor = wgpu::DeviceDescriptor { required_limits: required_limits.clone(), ..Default::default() };
        let (device, queue) = pollster::block_on(handle.request_device(&descriptor))
            .map_err(|cause| Error::Device(format!("{} cannot be opened: {cause}", adapter.label())))?;
        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&fault), Arc::clone(&fault));
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => "ran out of memory".into(),
                other => {
                    format!("reported an error: {}", other.to_string().split_whitespace().collect::<Vec<_>>().join(" "))
                }
            });
        }));
        device.set_device_lost_callback(move |_, _| drop(on_loss.set("was lost".into())));
        // Byte offsets within a binding stay below 2³¹, which every driver handles.
        let binding_bytes =
            required_limits.max_storage_buffer_binding_size.min(required_limits.max_buffer_size).min((1 << 31) - 256);
        Ok(Self {
            adapter,
            binding_words: binding_bytes as usize / 16 * 4,
            storage_buffers: required_limits.max_storage_buffers_per_shader_stage as usize,
            pieces: Pieces::default(),
            traffic: Traffic::default(),
            status: create(&device, COUNTERS, STORAGE),
            device,
            queue,
            fault,
            groups: 0,
            pipelines: HashMap::new(),
            paces: HashMap::new(),
            commands: None,
            load: 0.0,
            in_flight: None,
            #[cfg(test)]
            rig: _request.rig.clone(),
        })
    }

    /// Says how the model is split. The kernels are compiled for one split.
    pub(super) fn set_pieces(&mut self, pieces: Pieces) {
        if std::mem::replace(&mut self.pieces, pieces) != pieces {
            self.pipelines.clear();
        }
    }

    /// An error that says what the device did.
    pub(super) fn failed(&self, what: impl std::fmt::Display) -> Error {
        Error::Device(format!(
            "{} {}",
            self.adapter.label(),
            self.fault.get().cloned().unwrap_or_else(|| what.to_string())
        ))
    }

    fn check(&self) -> Result<()> {
        self.fault.get().map_or(Ok(()), |fault| Err(self.failed(fault)))
    }

    /// A storage buffer of zeros.
    pub(super) fn buffer(&self, words: usize) -> Result<Buffer> {
        if words > self.binding_words {
            return Err(self.failed(format_args!(
                "binds at most {} bytes, and {} are needed",
                4 * self.binding_words,
                4 * words
            )));
        }
        let buffer = create(&self.device, words, STORAGE);
        self.check().map(|()| buffer)
    }

    /// Writes to a buffer that no recorded command uses yet.
    pub(super) fn write(&mut self, buffer: &Buffer, first_word: usize, words: &[u32]) -> Result<()> {
        for (part, bytes) in bytemuck::cast_slice::<_, u8>(words).chunks(TRANSFER).enumerate() {
            self.queue.write_buffer(buffer, (4 * first_word + part * TRANSFER) as u64, bytes);
            if bytes.len() == TRANSFER {
                self.wait()?;
            }
        }
        self.check()
    }

    pub(super) fn upload<T: bytemuck::Pod>(&mut self, items: &[T]) -> Result<Buffer> {
        let words = bytemuck::cast_slice(items);
        let buffer = self.buffer(words.len())?;
        self.write(&buffer, 0, words).map(|()| buffer)
    }

    fn commands(&mut self) -> &mut wgpu::CommandEncoder {
        self.commands.get_or_insert_with(|| self.device.create_command_encoder(&Default::default()))
    }

    pub(super) fn clear(&mut self, buffer: &Buffer, words: Range<usize>) {
        self.commands().clear_buffer(buffer, 4 * words.start as u64, Some(4 * words.len() as u64));
    }

    /// Clears `first` and all counters after it.
    pub(super) fn clear_counters(&mut self, first: Counter) {
        self.clear(&self.status.clone(), first as usize..COUNTERS);
    }

    /// A buffer of `size` words that starts with `words` of `source`.
    pub(super) fn copy(&mut self, source: &Buffer, words: Range<usize>, size: usize) -> Result<Buffer> {
        let copy = self.buffer(size)?;
        self.commands().copy_buffer_to_buffer(source, 4 * words.start as u64, &copy, 0, 4 * words.len() as u64);
        Ok(copy)
    }

    /// Runs one dispatch by itself, and returns the status after it and the time that it took.
    pub(super) fn run_timed(
        &mut self,
        kernel: Kernel,
        params: &[u32],
        buffers: &[&Buffer],
        groups: usize,
    ) -> Result<(Status, Duration)> {
        self.pipeline(kernel);
        self.wait()?;
        let start = Instant::now();
        self.dispatch(kernel, params, buffers, 0..groups);
        Ok((self.status()?, start.elapsed()))
    }

    /// Runs `groups` workgroups of about `work` units each, over as many submissions as the pace asks.
    ///
    /// Small dispatches pile up and run while the host goes on. A large one is awaited and timed.
    pub(super) fn run(
        &mut self,
        kernel: Kernel,
        params: &[u32],
        buffers: &[&Buffer],
        groups: usize,
        work: f64,
    ) -> Result<()> {
        let mut first = 0;
        while first < groups {
            let mut pace = self.paces.get(&kernel).copied().unwrap_or_default();
            let count = ((pace.work() / work) as usize).clamp(1, MOST_GROUPS).min(groups - first);
            let load = count as f64 * work / pace.work();
            let timed = load >= 0.5;
            if timed {
                self.pipeline(kernel);
                self.wait()?;
            } else if self.load + load > 1.0 {
                self.submit();
            }
            let start = Instant::now();
            self.dispatch(kernel, params, buffers, first..first + count);
            self.load += load;
            if timed {
                self.wait()?;
                pace.observe(count as f64 * work, start.elapsed());
                self.paces.insert(kernel, pace);
            }
            first += count;
        }
        self.check()
    }

    fn dispatch(&mut self, kernel: Kernel, params: &[u32], buffers: &[&Buffer], groups: Range<usize>) {
        let mut words = [0; PARAMS];
        (words[0], words[1]) = (3, groups.start as u32);
        words[2..2 + params.len()].copy_from_slice(params);
        self.groups = self.groups.wrapping_add(groups.len() as u32);
        self.traffic.dispatches += 1;
        #[cfg(test)]
        let groups = self.rig.tamper(self.traffic.dispatches, kernel, &mut words, groups, &self.device, &self.fault);
        let uniform = create(&self.device, PARAMS, BufferUsages::UNIFORM | BufferUsages::COPY_DST);
        self.queue.write_buffer(&uniform, 0, bytemuck::cast_slice(&words));
        let pipeline = self.pipeline(kernel);
        let bound = [&uniform, &self.status].into_iter().chain(buffers.iter().copied());
        let entries: Vec<_> = (0..)
            .zip(bound)
            .map(|(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
            .collect();
        let layout = &pipeline.get_bind_group_layout(0);
        let bindings =
            self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries });
        let mut pass = self.commands().begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        pass.dispatch_workgroups(groups.len() as u32, 1, 1);
    }

    /// Compiles a kernel when it is first needed.
    fn pipeline(&mut self, kernel: Kernel) -> wgpu::ComputePipeline {
        let compile = || compile(&self.device, kernel, self.pieces);
        self.pipelines.entry(kernel).or_insert_with(compile).clone()
    }

    /// Starts the recorded commands, and waits for those before them. So the device always has work, and
    /// the host is never far ahead of it when it looks at the clock.
    pub(super) fn submit(&mut self) {
        let submission = self.queue.submit(self.commands.take().map(wgpu::CommandEncoder::finish));
        self.load = 0.0;
        if let Some(before) = std::mem::replace(&mut self.in_flight, submission) {
            // A failure here fails the next readback too.
            let _ = self.device.poll(wgpu::PollType::Wait { submission_index: Some(before), timeout: None });
        }
    }

    pub(super) fn wait(&mut self) -> Result<()> {
        self.submit();
        self.device
            .poll(wgpu::PollType::wait_indefinitely())
            .map_err(|cause| self.failed(format_args!("stopped answering: {cause}")))?;
        self.check()
    }

    pub(super) fn status(&mut self) -> Result<Status> {
        Ok(self.read_once(None)?.0)
    }

    pub(super) fn read(&mut self, buffer: &Buffer, words: Range<usize>) -> Result<Vec<u32>> {
        let mut all = Vec::with_capacity(words.len());
        for first in words.clone().step_by(TRANSFER / 4) {
            all.extend(self.read_once(Some((buffer, first..words.end.min(first + TRANSFER / 4))))?.1);
        }
        Ok(all)
    }

    /// Every readback brings the status along, and fails unless all work so far ran to its end.
    fn read_once(&mut self, wanted: Option<(&Buffer, Range<usize>)>) -> Result<(Status, Vec<u32>)> {
        let count = COUNTERS + wanted.as_ref().map_or(0, |(_, words)| words.len());
        let (staging, status) =
            (create(&self.device, count, BufferUsages::MAP_READ | BufferUsages::COPY_DST), self.status.clone());
        self.commands().copy_buffer_to_buffer(&status, 0, &staging, 0, 4 * COUNTERS as u64);
        if let Some((buffer, words)) = wanted {
            self.commands().copy_buffer_to_buffer(
                buffer,
                4 * words.start as u64,
                &staging,
                4 * COUNTERS as u64,
                4 * words.len() as u64,
            );
        }
        self.submit();
        self.check()?;
        let (sender, mapped) = mpsc::channel();
        staging.map_async(wgpu::MapMode::Read, .., move |outcome| sender.send(outcome.is_ok()).unwrap_or_default());
        self.wait()?;
        let view = mapped.try_recv().unwrap_or(false).then(|| staging.get_mapped_range(..).ok()).flatten();
        let view = view.ok_or_else(|| self.failed("returned no result"))?;
        let mut words = view.as_chunks().0.iter().take(count).map(|&bytes| u32::from_le_bytes(bytes));
        let status = Status(std::array::from_fn(|_| words.next().unwrap_or(0)));
        self.traffic.bytes_read += 4 * count as u64;
        if status[Counter::CutShort] != 0 {
            return Err(self.failed("cut a kernel's loops short"));
        }
        if status[Counter::FinishedGroups] != self.groups {
            return Err(self.failed("did not finish a batch"));
        }
        Ok((status, words.collect()))
    }
}

const STORAGE: BufferUsages = BufferUsages::STORAGE.union(BufferUsages::COPY_SRC).union(BufferUsages::COPY_DST);

/// Whole quads, and at least one, so that any array type can be bound to it.
fn create(device: &wgpu::Device, words: usize, usage: BufferUsages) -> Buffer {
    let size = 4 * words.max(1).next_multiple_of(4) as u64;
    device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}

fn compile(device: &wgpu::Device, kernel: Kernel, pieces: Pieces) -> wgpu::ComputePipeline {
    let label = Some(kernel.entry());
    let storage =
        kernel.writes(pieces).into_iter().map(|writes| wgpu::BufferBindingType::Storage { read_only: !writes });
    let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None },
        count: None,
    };
    let entries: Vec<_> = (0..).zip([wgpu::BufferBindingType::Uniform].into_iter().chain(storage)).map(entry).collect();
    let bindings = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
    let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label,
        bind_group_layouts: &[Some(&bindings)],
        immediate_size: 0,
    });
    let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label,
        source: wgpu::ShaderSource::Wgsl(kernel.source(pieces).into()),
    });
    device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: Some(&layout),
        module: &module,
        entry_point: label,
        compilation_options: Default::default(),
        cache: None,
    })
}
