//! The outcome of a benchmark, as a table and as JSON.

use super::figures::{DeviceFigures, DeviceTables, or_dash};
use super::{Benchmark, Measurement, Place, Work};
use crate::backend::worker::DeviceUsage;
use crate::report::number::{count, counted, duration};
use crate::report::{GraphSize, TextTable};
use crate::{Adapter, Graph, Result};
use serde::Serialize;
use std::fmt;

/// What was measured, and on what.
#[derive(Debug, Serialize)]
pub struct Results {
    graph: GraphSize,
    hardware: Hardware,
    seed: u64,
    repeats: usize,
    /// Whether every place ran, and gave the same sets and answers.
    pub agree: bool,
    results: Vec<ResultRow>,
}

#[derive(Debug, Serialize)]
struct Hardware {
    processor: String,
    vectors: &'static str,
    threads: usize,
    system: String,
    adapters: Vec<Adapter>,
}

#[derive(Debug, Serialize)]
pub(super) struct ResultRow {
    work: &'static str,
    backend: &'static str,
    device: String,
    /// Its number.
    #[serde(skip_serializing_if = "Option::is_none")]
    adapter: Option<usize>,
    software: bool,
    agrees: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(flatten)]
    timing: Option<Timing>,
}

#[derive(Debug, Serialize)]
struct Timing {
    samples: u64,
    members: u64,
    /// The median run, and the fastest and the slowest.
    seconds: f64,
    seconds_range: [f64; 2],
    samples_per_second: f64,
    /// The median, over the turns, of the first place's time ÷ this one's.
    speed_up: Option<f64>,
    /// The median processor time of the host's threads.
    host_seconds: Option<f64>,
    #[serde(flatten)]
    gpu: Option<DeviceFigures>,
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

impl ResultRow {
    /// The first of each list of runs is the warm-up.
    pub(super) fn new(
        work: Work,
        place: &Place,
        outcome: &Result<(Option<DeviceUsage>, Vec<Measurement>)>,
        reference: Option<&[Measurement]>,
    ) -> Self {
        let (backend, device, software) = match place {
            Place::Threads(threads) => ("cpu", format!("CPU, {}", counted(*threads as u64, "thread")), false),
            Place::Adapter(adapter) => ("gpu", adapter.label(), adapter.software),
        };
        let adapter = if let Place::Adapter(adapter) = place { Some(adapter.number) } else { None };
        let mut row =
            Self { work: work.name(), backend, device, adapter, software, agrees: false, error: None, timing: None };
        let (usage, runs) = match outcome {
            Ok(outcome) => outcome,
            Err(error) => return Self { error: Some(error.to_string()), ..row },
        };
        let close = |((ours, _), (theirs, allowed)): (&(f64, f64), &(f64, f64))| (ours - theirs).abs() <= *allowed;
        let same = |(ours, theirs): (&Measurement, &Measurement)| {
            ours.digest == theirs.digest && ours.answers.iter().zip(&theirs.answers).all(close)
        };
        row.agrees = reference.is_some_and(|reference| runs.iter().zip(reference).all(same));
        let (times, last) = (|| runs[1..].iter().map(|run| run.seconds), &runs[runs.len() - 1]);
        let host_seconds = |runs: &[Measurement]| {
            runs[1..].iter().map(|run| run.host_seconds).collect::<Option<Vec<_>>>().map(|all| median(all.into_iter()))
        };
        row.timing = Some(Timing {
            samples: last.samples,
            members: last.members,
            seconds: median(times()),
            seconds_range: [times().fold(f64::MAX, f64::min), times().fold(0.0, f64::max)],
            samples_per_second: last.samples as f64 / median(times()),
            speed_up: reference.map(|reference| {
                median(reference[1..].iter().zip(times()).map(|(theirs, ours)| theirs.seconds / ours))
            }),
            host_seconds: host_seconds(runs),
            gpu: usage.map(|usage| {
                let share =
                    host_seconds(runs).zip(reference.and_then(host_seconds)).map(|(ours, theirs)| ours / theirs);
                DeviceFigures::new(&usage, last.traffic, share, last.actions)
            }),
        });
        row
    }
}

impl Results {
    pub(super) fn new(graph: &Graph, benchmark: &Benchmark, results: Vec<ResultRow>) -> Self {
        let mut system = sysinfo::System::new();
        system.refresh_cpu_list(sysinfo::CpuRefreshKind::nothing());
        let adapter = |place: &Place| if let Place::Adapter(adapter) = place { Some(adapter.clone()) } else { None };
        let hardware = Hardware {
            processor: system.cpus().first().map_or("unknown", |cpu| cpu.brand().trim()).into(),
            vectors: crate::simd::Vectors::in_use().name(),
            threads: rayon::current_num_threads(),
            system: format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
            adapters: benchmark.places.iter().filter_map(adapter).collect(),
        };
        let agree = results.iter().all(|row| row.agrees);
        Self { graph: GraphSize::of(graph), hardware, seed: benchmark.seed, repeats: benchmark.repeats, agree, results }
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut times =
            TextTable::new(["work", "device", "samples", "time", "samples a second", "speed-up", "agrees"], 2);
        let mut devices = DeviceTables::new();
        for (row, timing) in self.results.iter().filter_map(|row| Some((row, row.timing.as_ref()?))) {
            let (rate, speed_up) =
                (count(timing.samples_per_second.round() as u64), timing.speed_up.map(|ratio| format!("{ratio:.2}×")));
            let device = row.adapter.map_or(row.device.clone(), |number| format!("{number}. {}", row.device));
            let agrees = if row.agrees { "yes" } else { "NO" };
            times.push([
                row.work,
                &device,
                &count(timing.samples),
                &duration(timing.seconds),
                &rate,
                &or_dash(speed_up),
                agrees,
            ]);
            if let Some(gpu) = &timing.gpu {
                devices.push(row.work, &device, gpu);
            }
        }
        writeln!(f, "{times}")?;
        if self.results.iter().any(|row| row.timing.as_ref().is_some_and(|timing| timing.gpu.is_some())) {
            writeln!(f, "{devices}")?;
        }
        let (mut facts, hardware) = (TextTable::facts(), &self.hardware);
        facts.fact("Graph", self.graph.to_string());
        facts.fact("Processor", format!("{}, {} vectors, {}", hardware.processor, hardware.vectors, hardware.system));
        facts.fact(
            "Method",
            format!("medians of {} in turns, after a warm-up; seed {}", counted(self.repeats as u64, "run"), self.seed),
        );
        if hardware.adapters.iter().any(|adapter| adapter.software) {
            facts.fact(
                "Note",
                "a software adapter runs on the CPU: its times say nothing of a GPU's, but its counts carry over",
            );
        }
        self.results
            .iter()
            .filter_map(|row| Some((row.work, row.error.as_ref()?)))
            .for_each(|(work, error)| facts.fact("Failed", format!("{work}: {error}")));
        write!(f, "{facts}")
    }
}
