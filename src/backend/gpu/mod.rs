//! GPU.
use super::{cpu::Cpu, index::*, job::*, source::*};
use crate::{Error, Result};
use serde::Serialize;
/// A graphics adapter and its limits.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Adapter {
    /// Its name.
    pub name: String,
    /// `vulkan`, `metal` or `dx12`.
    pub api: String,
    /// `discrete`, `integrated`, `virtual`, `software` or `other`.
    pub kind: String,
    /// The driver and its version.
    pub driver: String,
    /// Whether it is a program on the CPU. `auto` never takes one.
    pub software: bool,
    /// The most bytes in one storage binding.
    pub max_binding_bytes: u64,
    /// The most bytes in one buffer.
    pub max_buffer_bytes: u64,
    /// The most storage buffers of one kernel.
    pub max_storage_buffers: u32,
}
/// The adapters of this machine, the preferred one first.
pub fn adapters() -> Vec<Adapter> {
    vec![]
}
#[derive(Default)]
pub(crate) struct Request {
    pub name: Option<String>,
}
pub(crate) struct Batch {
    pub members: u64,
    pub finished_on_host: u64,
}
impl Batch {
    pub fn bytes(&self) -> u64 {
        0
    }
}
pub(crate) enum Gpu {}
pub(crate) fn check_name(_: &Request) -> Result<()> {
    Ok(())
}
pub(crate) fn trial(_: &Source, _: &Cpu, _: &Request, _: Option<(&Table, &Job)>) -> Result<Option<Gpu>> {
    Ok(None)
}
impl Gpu {
    pub fn open(_: &Source, _: &Request) -> Result<Self> {
        Err(Error::Device("this build has no GPU backend".into()))
    }
    pub fn is_software(&self) -> bool {
        match *self {}
    }
    pub fn label(&self) -> String {
        match *self {}
    }
    pub fn room(&self) -> u64 {
        match *self {}
    }
    pub fn batch_sets(&self) -> u64 {
        match *self {}
    }
    pub fn begin(&mut self, _: &Table, _: &Job) -> Result<()> {
        match *self {}
    }
    pub fn reduce(&mut self, _: &Batch, _: &mut (), _: &mut [f64]) -> Result<()> {
        match *self {}
    }
    pub fn collect(&mut self, _: &mut (), _: &mut [f64]) -> Result<()> {
        match *self {}
    }
    pub fn download(&mut self, _: &Batch) -> Result<Vec<Block>> {
        match *self {}
    }
    pub fn draw(&mut self, _: &Source, _: u64, _: std::ops::Range<u64>) -> Result<Batch> {
        match *self {}
    }
    pub fn probe(&mut self, _: &Index, _: &Probes, _: [&[f64]; 2]) -> Result<Vec<f64>> {
        match *self {}
    }
}
impl Request {
    pub fn named(name: Option<String>) -> Self {
        Self { name }
    }
}
