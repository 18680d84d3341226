//! The adapters of this machine.

use super::number::bytes;
use super::{TextTable, printable};
use crate::Adapter;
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
}

impl Devices {
    /// Describes `adapters`, which are in order of preference.
    pub fn new(adapters: Vec<Adapter>) -> Self {
        let auto = adapters.iter().find(|adapter| !adapter.software).map(|adapter| adapter.name.clone());
        let gpu = adapters.first().map(|adapter| adapter.name.clone());
        Self { adapters, auto, gpu, threads: rayon::current_num_threads() }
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
            writeln!(f, "{}\n{facts}", printable(&adapter.name))?;
        }
        if self.adapters.is_empty() {
            writeln!(f, "No graphics adapter was found.\n")?;
        }
        let takes = |name: &String| format!("takes {name}");
        let mut backends = TextTable::facts();
        let auto = self.auto.as_ref().map(|name| takes(name) + " when the job repays its start-up, else the CPU");
        backends.fact("--backend auto", auto.unwrap_or("takes the CPU, as there is no hardware GPU".into()));
        backends.fact("--backend gpu", self.gpu.as_ref().map_or("fails".into(), takes));
        backends.fact("--backend cpu", format!("runs on {}", super::number::counted(self.threads as u64, "thread")));
        write!(f, "{backends}")
    }
}
