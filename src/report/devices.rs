//! The adapters of this machine.

use super::number::{bytes, duration};
use super::{TextTable, printable};
use crate::Adapter;
use crate::backend::{Check, examine, no_adapter, unreached_card};
use serde::Serialize;
use std::fmt;

/// The adapters, and the one that each backend would take.
#[derive(Debug, Serialize)]
pub struct Devices {
    adapters: Vec<Adapter>,
    /// `None` stands for the CPU.
    auto: Option<String>,
    gpu: Option<String>,
    threads: usize,
    /// What to do about a card that is no adapter, or about having none.
    advice: Option<&'static str>,
    #[serde(flatten)]
    examination: Option<Examination>,
}

/// What `devices --test` has found, with what a bug report needs beside it.
#[derive(Debug, Serialize)]
struct Examination {
    version: &'static str,
    system: String,
    passed: bool,
    tests: Vec<Tested>,
}

#[derive(Debug, Serialize)]
struct Tested {
    /// Its number.
    adapter: usize,
    checks: Vec<Check>,
}

impl Devices {
    /// Describes `adapters`, which are in order of preference.
    pub fn new(adapters: Vec<Adapter>) -> Self {
        let auto = adapters.iter().find(|adapter| !adapter.software).map(|adapter| adapter.name.clone());
        let gpu = adapters.first().map(|adapter| adapter.name.clone());
        let advice = if adapters.is_empty() { Some(no_adapter()) } else { unreached_card() };
        Self { adapters, auto, gpu, threads: rayon::current_num_threads(), advice, examination: None }
    }

    /// Runs every kernel against the CPU on each of `adapters`, and returns whether all checks passed.
    pub fn test(&mut self, adapters: &[Adapter], mut begin: impl FnMut(&Adapter)) -> bool {
        let test = |adapter: &Adapter| {
            begin(adapter);
            Tested { adapter: adapter.number, checks: examine(adapter) }
        };
        let tests: Vec<_> = adapters.iter().map(test).collect();
        let passed = tests.iter().flat_map(|tested| &tested.checks).all(|check| check.error.is_none());
        let release = sysinfo::System::long_os_version().unwrap_or(std::env::consts::OS.into());
        let system = format!("{release}, {}", std::env::consts::ARCH);
        self.examination = Some(Examination { version: env!("CARGO_PKG_VERSION"), system, passed, tests });
        passed
    }
}

impl fmt::Display for Devices {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for adapter in &self.adapters {
            let (binding, buffer) = (bytes(adapter.max_binding_bytes), bytes(adapter.max_buffer_bytes));
            let mut facts = TextTable::facts();
            facts.fact("  Kind", format!("{}, through {}", adapter.kind, adapter.api));
            facts.fact("  Driver", &adapter.driver);
            let buffers = adapter.max_storage_buffers;
            facts.fact("  Limits", format!("{binding} a binding, {buffer} a buffer, {buffers} storage buffers"));
            let tests = self.examination.iter().flat_map(|examination| &examination.tests);
            for check in tests.filter(|tested| tested.adapter == adapter.number).flat_map(|tested| &tested.checks) {
                match &check.error {
                    None => facts.fact("  Passed", format!("{} ({})", check.name, duration(check.seconds))),
                    Some(error) => facts.fact("  FAILED", format!("{}: {error}", check.name)),
                }
            }
            writeln!(f, "{}. {}\n{facts}", adapter.number, printable(&adapter.name))?;
        }
        if let Some(advice) = self.advice {
            writeln!(f, "{}{}.\n", advice[..1].to_uppercase(), &advice[1..])?;
        }
        let takes = |name: &String| format!("takes {name}");
        let mut backends = TextTable::facts();
        let auto = self.auto.as_ref().map(|name| takes(name) + " when the job repays its start-up, else the CPU");
        backends.fact("--backend auto", auto.unwrap_or("takes the CPU, as there is no hardware GPU".into()));
        backends.fact("--backend gpu", self.gpu.as_ref().map_or("fails".into(), takes));
        backends.fact("--backend cpu", format!("runs on {}", super::number::counted(self.threads as u64, "thread")));
        if let Some(Examination { version, system, .. }) = &self.examination {
            backends.fact("Tested with", format!("profitmax {version} on {system}"));
        }
        write!(f, "{backends}")
    }
}
