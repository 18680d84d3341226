//! Where work runs: the choice of a device, and the way back to the CPU when it fails.

use super::cpu::Cpu;
#[cfg(feature = "gpu")]
use super::gpu;
use super::race::{self, Heat};
use super::worker::{Context, Worker};
use super::{Adapter, Check, Request};
use crate::{Error, Result};
use serde::Serialize;
use std::time::Instant;

/// `auto` looks for a GPU once the CPU's work, done and in sight, passes this many seconds. A device
/// takes a good part of that to open, so no shorter job could repay the look.
const RACE_AFTER: f64 = 0.5;

/// Where sampling and the heavy sums run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU when there is one and a trial shows that it pays, else the CPU.
    #[default]
    Auto,
    /// A GPU, or a software adapter when there is no other. Fails without an adapter.
    Gpu,
    /// The CPU.
    Cpu,
}

/// The adapters of this machine, the preferred one first. Without the Cargo feature `gpu` there is none.
pub fn adapters() -> Vec<Adapter> {
    gpu::adapters()
}

/// What to do if the machine has a card, and no adapter leads to it.
pub(crate) fn unreached_card() -> Option<&'static str> {
    gpu::unreached_card()
}

/// Why there is no adapter, and the cure.
pub(crate) fn no_adapter() -> &'static str {
    gpu::no_adapter()
}

/// Runs every kernel on an adapter, and compares it with the CPU.
pub(crate) fn examine(adapter: &Adapter) -> Vec<Check> {
    gpu::examine(&Request::named(Some(adapter.number.to_string())))
}

/// The workers of a solver.
#[derive(Default)]
pub(super) struct Placement {
    pub cpu: Cpu,
    gpu: Option<Box<dyn Worker>>,
    /// What the last call asked for. The device stays open while calls ask for the same.
    asked: Option<(Backend, Request)>,
    /// The seconds of work before `auto` holds its race, if that is yet to come.
    race_in: Option<f64>,
    /// Whether the present call keeps to the CPU.
    host_only: bool,
}

impl Placement {
    /// Gets ready for a call.
    pub(super) fn prepare(&mut self, context: &mut Context<'_>, device: Option<(Backend, Request)>) -> Result<()> {
        self.cpu.fit_pool();
        self.host_only = device.is_none();
        let Some((backend, request)) = device else { return Ok(()) };
        if self.asked.as_ref().is_some_and(|asked| asked.0 == backend && asked.1 == request) {
            return Ok(());
        }
        self.gpu = None;
        (self.asked, self.race_in) = (None, None);
        match backend {
            Backend::Gpu => {
                let start = Instant::now();
                let missing = || Error::Device(format!("{}, or use `backend = cpu`", gpu::no_adapter()));
                let adapter = gpu::find(&request)?.ok_or_else(missing)?;
                self.gpu = Some(gpu::open(context.source, &request)?);
                self.cpu.forget();
                if adapter.software {
                    let label = adapter.label();
                    context.watch.notice(&format!("{label} runs on the CPU, so its times say nothing of a GPU's"));
                    unreached_card().inspect(|cure| context.watch.notice(cure));
                }
                self.count_start_up(context, start);
            }
            Backend::Auto if context.source.diffusion.tables().is_some() => {
                // A name that fits no adapter is a mistake, however short the job.
                if request.name.is_some() {
                    gpu::find(&request)?;
                }
                self.race_in = Some(if request.head_start.is_some() { 0.0 } else { RACE_AFTER });
            }
            _ => {}
        }
        self.asked = Some((backend, request));
        Ok(())
    }

    /// The worker of the present call.
    pub(super) fn worker(&mut self) -> &mut dyn Worker {
        self.gpu.as_deref_mut().filter(|_| !self.host_only).unwrap_or(&mut self.cpu)
    }

    pub(super) fn workers(&mut self) -> impl Iterator<Item = &mut (dyn Worker + 'static)> {
        self.gpu.as_deref_mut().into_iter().chain([&mut self.cpu as _])
    }

    /// Counts work towards the race.
    pub(super) fn spent(&mut self, seconds: f64) {
        self.race_in = self.race_in.map(|left| left - seconds);
    }

    /// Holds the race if it is due, with `ahead` seconds of work in sight, and goes on with the winner.
    pub(super) fn race_if_due(&mut self, context: &mut Context<'_>, ahead: f64, job: Heat<'_>) {
        if self.race_in.take_if(|left| *left <= ahead && !self.host_only).is_none() {
            return;
        }
        let start = Instant::now();
        if let Err(fault) = self.race(context, job) {
            context.watch.notice(&format!("{fault}; going on with the CPU"));
        }
        self.count_start_up(context, start);
    }

    /// All that has happened since `start` is start-up, whatever the device makes of it.
    fn count_start_up(&mut self, context: &mut Context<'_>, start: Instant) {
        self.worker().take_times();
        context.count_start_up(start.elapsed().as_secs_f64());
    }

    fn race(&mut self, context: &Context<'_>, job: Heat<'_>) -> Result<()> {
        let Some((_, request)) = &self.asked else { return Ok(()) };
        if !gpu::find(request)?.is_some_and(|adapter| !adapter.software || request.head_start.is_some()) {
            unreached_card().inspect(|cure| context.watch.notice(&format!("{cure}; going on with the CPU")));
            return Ok(());
        }
        let mut gpu = gpu::open(context.source, request)?;
        let on_cpu = race::best_rate(&mut self.cpu, context.source, context.memory, job)?;
        let on_gpu = race::best_rate(&mut *gpu, context.source, context.memory, job)?;
        if on_gpu * request.head_start.unwrap_or(1.0) > on_cpu {
            self.cpu.forget();
            self.gpu = Some(gpu);
        }
        Ok(())
    }

    /// Gives the device up after a fault. That ends the call if it asked for a GPU, and the next call opens it anew.
    pub(super) fn fail_over(&mut self, context: &Context<'_>, fault: &str) -> Result<()> {
        self.gpu = None;
        let gpu_required = self.asked.take_if(|asked| asked.0 == Backend::Gpu).is_some();
        if gpu_required {
            return Err(Error::Device(format!("{fault}; `backend = cpu` or `backend = auto` runs without the GPU")));
        }
        context.watch.notice(&format!("{fault}; going on with the CPU, from the same samples"));
        Ok(())
    }
}

/// A build without the feature `gpu` is one that finds no adapter.
#[cfg(not(feature = "gpu"))]
mod gpu {
    use super::{Adapter, Check, Error, Request, Result, Worker};
    use crate::backend::source::Source;

    pub(super) fn no_adapter() -> &'static str {
        "this build has no GPU backend; turn on the Cargo feature \"gpu\""
    }

    pub(super) fn unreached_card() -> Option<&'static str> {
        None
    }

    pub(super) fn adapters() -> Vec<Adapter> {
        vec![]
    }

    pub(super) fn examine(_: &Request) -> Vec<Check> {
        vec![]
    }

    pub(super) fn find(_: &Request) -> Result<Option<Adapter>> {
        Ok(None)
    }

    pub(super) fn open(_: &Source, _: &Request) -> Result<Box<dyn Worker>> {
        Err(Error::Device(no_adapter().into()))
    }
}
