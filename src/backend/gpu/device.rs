//! An open device: its memory, its queue, and the kernels compiled for it.

use super::health::Health;
use super::kernels::{Kernel, Pieces, writes};
use super::memory::{Buffer, Memory};
use super::queue::{PARAMS, Queue, bytes};
use crate::Result;
use crate::backend::worker::Traffic;
use crate::backend::{Adapter, Request};
use crate::clock::thread_time;
use std::collections::HashMap;
use std::ops::Range;

/// The most workgroups in one dimension of a dispatch, at the default limits.
const MOST_GROUPS: usize = 65_535;

/// More storage buffers than this would only lengthen the search for a piece of the model.
const MOST_STORAGE_BUFFERS: u32 = 64;

/// A kernel with its arguments.
#[derive(Clone, Copy)]
pub(super) struct Launch<'a> {
    pub kernel: Kernel,
    /// Its `Params`, after the first two.
    pub params: &'a [u32],
    /// Its storage buffers, after the status.
    pub buffers: &'a [&'a Buffer],
}

pub(super) struct Device {
    pub adapter: Adapter,
    pub health: Health,
    pub memory: Memory,
    pub queue: Queue,
    /// The most storage buffers of a kernel.
    pub storage_buffers: usize,
    device: wgpu::Device,
    pieces: Pieces,
    pipelines: HashMap<Kernel, (wgpu::ComputePipeline, wgpu::BindGroupLayout)>,
    #[cfg(test)]
    pub rig: super::tests::Rig,
}

impl Device {
    pub(super) fn open(adapter: Adapter, handle: &wgpu::Adapter, health: Health, request: &Request) -> Result<Self> {
        let limits = handle.limits();
        let required_limits = wgpu::Limits {
            max_storage_buffer_binding_size: limits.max_storage_buffer_binding_size,
            max_buffer_size: limits.max_buffer_size,
            max_storage_buffers_per_shader_stage: limits.max_storage_buffers_per_shader_stage.min(MOST_STORAGE_BUFFERS),
            ..wgpu::Limits::default().or_worse_values_from(&limits)
        };
        #[cfg(test)]
        let required_limits = request.rig.limits(required_limits);
        let descriptor = wgpu::DeviceDescriptor {
            required_limits,
            required_features: handle.features() & wgpu::Features::TIMESTAMP_QUERY,
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(handle.request_device(&descriptor))
            .map_err(|cause| health.refusal(format_args!("cannot be opened: {cause}")))?;
        health.watch(&device);
        // Only these refuse a buffer that the card's own memory cannot hold.
        let has_budget = adapter.kind == "discrete" && adapter.api != "metal";
        #[cfg(test)]
        let has_budget = has_budget || request.rig.is_discrete;
        let memory = Memory::new(&device, &health, has_budget && !request.has_memory_limit);
        #[cfg(test)]
        let memory = request.rig.memory(memory);
        Ok(Self {
            adapter,
            memory,
            queue: Queue::new(&device, queue, &health),
            health,
            storage_buffers: device.limits().max_storage_buffers_per_shader_stage as usize,
            device,
            pieces: Pieces::default(),
            pipelines: HashMap::new(),
            #[cfg(test)]
            rig: request.rig.clone(),
        })
    }

    pub(super) fn traffic(&self) -> Traffic {
        Traffic { buffers_made: self.queue.traffic.buffers_made + self.memory.buffers_made, ..self.queue.traffic }
    }

    /// Says how the model is split. The walk is compiled for one split.
    pub(super) fn set_pieces(&mut self, pieces: Pieces) {
        if std::mem::replace(&mut self.pieces, pieces) != pieces {
            self.pipelines.clear();
        }
    }

    /// A storage buffer whose first `words` words are 0.
    pub(super) fn zeros(&mut self, words: usize) -> Result<Buffer> {
        let buffer = self.memory.buffer(words)?;
        self.clear(&buffer, 0..words).map(|()| buffer)
    }

    pub(super) fn upload<T: bytemuck::Pod>(&mut self, items: &[T]) -> Result<Buffer> {
        self.upload_together(&[bytemuck::cast_slice(items)])
    }

    /// One buffer with these lists end to end. Zeros do not cross the bus.
    pub(super) fn upload_together(&mut self, lists: &[&[u32]]) -> Result<Buffer> {
        let (buffer, mut end) = (self.memory.buffer(lists.iter().map(|words| words.len()).sum())?, 0);
        for words in lists {
            end += words.len();
            match words.iter().all(|&word| word == 0) {
                true => self.clear(&buffer, end - words.len()..end)?,
                false => self.queue.write(&buffer, end - words.len(), words)?,
            }
        }
        Ok(buffer)
    }

    pub(super) fn clear(&mut self, buffer: &wgpu::Buffer, words: Range<usize>) -> Result<()> {
        self.queue.commands()?.clear_buffer(buffer, bytes(words.start), Some(bytes(words.len())));
        Ok(())
    }

    pub(super) fn copy(
        &mut self,
        source: &Buffer,
        words: Range<usize>,
        target: &wgpu::Buffer,
        first: usize,
    ) -> Result<()> {
        let commands = self.queue.commands()?;
        commands.copy_buffer_to_buffer(source, bytes(words.start), target, bytes(first), bytes(words.len()));
        Ok(())
    }

    /// Records `groups` workgroups of about `work` units each, in as many dispatches as the kernel's pace asks.
    pub(super) fn run(&mut self, launch: Launch<'_>, groups: usize, work: f64) -> Result<()> {
        let mut first = 0;
        while first < groups {
            let most = ((self.queue.pace(launch.kernel).work() / work) as usize).clamp(1, MOST_GROUPS);
            // Equal parts leave no thin one at the end.
            let count = (groups - first).div_ceil((groups - first).div_ceil(most));
            self.dispatch(launch, first..first + count, count as f64 * work)?;
            first += count;
        }
        self.health.check()
    }

    fn dispatch(
        &mut self,
        Launch { kernel, params, buffers }: Launch<'_>,
        groups: Range<usize>,
        work: f64,
    ) -> Result<()> {
        let (mut words, count) = ([0; PARAMS], groups.len());
        // The first is what `finish` in `shaders/status.wgsl` counts to.
        (words[0], words[1]) = (3, groups.start as u32);
        words[2..2 + params.len()].copy_from_slice(params);
        #[cfg(test)]
        let count = self.rig.clone().tamper(kernel, &mut words, count, &self.device, &mut self.queue, &self.health);
        if !self.pipelines.contains_key(&kernel) {
            let (start_up, start) = (self.queue.begin_start_up(), thread_time());
            self.pipelines.insert(kernel, compile(&self.device, kernel, self.pieces));
            self.queue.charge_driver(start);
            self.queue.end_start_up(start_up);
        }
        let (offset, start) = (self.queue.admit(kernel, &words, groups.len(), work)?, thread_time());
        let (pipeline, layout) = &self.pipelines[&kernel];
        let params = wgpu::BufferBinding { buffer: &self.queue.params, offset, size: bytes(PARAMS).try_into().ok() };
        let storage = [&self.queue.status].into_iter().chain(buffers.iter().map(|buffer| &***buffer));
        let bound =
            [wgpu::BindingResource::Buffer(params)].into_iter().chain(storage.map(wgpu::Buffer::as_entire_binding));
        let entries: Vec<_> =
            (0..).zip(bound).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
        let bindings =
            self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries });
        let mut pass = self.queue.pass()?;
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        pass.dispatch_workgroups(count as u32, 1, 1);
        drop(pass);
        self.queue.charge_driver(start);
        Ok(())
    }
}

/// Parameters that are all counts.
pub(super) fn counts<const N: usize>(values: [usize; N]) -> [u32; N] {
    values.map(|value| value as u32)
}

fn compile(device: &wgpu::Device, kernel: Kernel, pieces: Pieces) -> (wgpu::ComputePipeline, wgpu::BindGroupLayout) {
    let label = Some(kernel.entry());
    let source = kernel.source(pieces);
    let storage = writes(&source).into_iter().map(|writes| wgpu::BufferBindingType::Storage { read_only: !writes });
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
    let module = device
        .create_shader_module(wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(source.into()) });
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: Some(&layout),
        module: &module,
        entry_point: label,
        // The kernels set their own, for the reason given in `shaders/status.wgsl`.
        compilation_options: wgpu::PipelineCompilationOptions {
            zero_initialize_workgroup_memory: false,
            ..Default::default()
        },
        cache: None,
    });
    (pipeline, bindings)
}
