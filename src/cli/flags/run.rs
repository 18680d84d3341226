//! The flags that become the [`Options`] of a run.

use super::{BACKENDS, one_of};
use crate::cli::values;
use crate::{Backend, Error, Observer, Options, PaperSchedule, Result, Schedule};
use clap::{ArgGroup, Args, ValueEnum};
use std::time::Duration;

/// How much is sampled.
#[derive(Args)]
#[command(next_help_heading = "Sampling")]
pub struct SampleFlags {
    /// Sample until the profit interval's half-width is at most P × revenue [default: 0.01]
    #[arg(long, value_name = "P", value_parser = values::number)]
    pub precision: Option<f64>,
    /// The chance that all bounds of the run hold together [default: 0.99]
    #[arg(long, value_name = "C", value_parser = values::number)]
    pub confidence: Option<f64>,
    /// A fixed size: choose a plan on N sets, and judge it on N fresh ones [default: adaptive]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub samples: Option<u64>,
    /// The runs of one Monte Carlo estimate [default: 2000]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub simulations: Option<u64>,
    /// Stop after S seconds with the result so far (in `compare` and `sweep`: each run)
    #[arg(long, value_name = "S", value_parser = values::seconds)]
    pub time_limit: Option<Duration>,
    /// The most memory for samples and tables, such as 512M or 4GB [default: most of the free memory]
    #[arg(long, value_name = "SIZE", value_parser = values::size, allow_hyphen_values = true)]
    pub memory_limit: Option<u64>,
    /// Selects the samples; it changes neither random rates nor trivalency weights
    #[arg(long, value_name = "N", default_value = "0", value_parser = values::whole)]
    pub seed: u64,
}

impl SampleFlags {
    /// The options of a run, apart from those of its search. `simulates` tells whether it uses Monte Carlo.
    pub fn options(&self, device: &DeviceFlags, simulates: bool, observer: Observer) -> Result<Options> {
        let usual = Options { observer: Some(observer), ..Options::default() };
        if self.simulations.is_some() && !simulates {
            usual.notice("`simulations` has no effect without the monte-carlo estimator");
        }
        Ok(Options {
            precision: self.precision.unwrap_or(usual.precision),
            confidence: self.confidence.unwrap_or(usual.confidence),
            simulations: self.simulations.unwrap_or(usual.simulations),
            schedule: self.samples.map_or(Schedule::Adaptive, Schedule::Fixed),
            time_limit: self.time_limit,
            memory_limit: self.memory_limit,
            seed: self.seed,
            backend: device.backend()?,
            adapter: device.adapter.clone(),
            ..usual
        })
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ScheduleName {
    Adaptive,
    Paper,
}

/// When the search for a plan has sampled enough.
#[derive(Args)]
#[command(next_help_heading = "Search")]
#[command(group = ArgGroup::new("paper").multiple(true).conflicts_with("samples"))]
pub struct SearchFlags {
    /// Stop once the plan is proven within G of the optimum [default: 0.01]
    #[arg(long, value_name = "G", value_parser = values::number)]
    pub gap: Option<f64>,
    /// Grow the sample as needed, or choose the plan on the paper's θ sets [default: adaptive]
    #[arg(long, conflicts_with = "samples")]
    schedule: Option<ScheduleName>,
    /// The paper's ε₁; this and the next four imply --schedule paper [default: 0.1]
    #[arg(long, value_name = "E", value_parser = values::number, group = "paper")]
    eps1: Option<f64>,
    /// The paper's ε₂ [default: 0.1]
    #[arg(long, value_name = "E", value_parser = values::number, group = "paper")]
    eps2: Option<f64>,
    /// The paper's ε₃ [default: 0.1]
    #[arg(long, value_name = "E", value_parser = values::number, group = "paper")]
    eps3: Option<f64>,
    /// ε = ε₂ + ε₃/2, split so that the fewest sets are needed
    #[arg(long, value_name = "E", value_parser = values::number, group = "paper")]
    #[arg(conflicts_with_all = ["eps2", "eps3"])]
    eps: Option<f64>,
    /// The paper's δ, which is 1 ÷ the failure probability [default: 10]
    #[arg(long, value_name = "D", value_parser = values::delta, group = "paper")]
    delta: Option<f64>,
}

impl SearchFlags {
    pub fn apply(&self, mut options: Options) -> Result<Options> {
        options.gap = self.gap.unwrap_or(options.gap);
        let tuned = [self.eps1, self.eps2, self.eps3, self.eps, self.delta].iter().any(Option::is_some);
        if tuned && self.schedule == Some(ScheduleName::Adaptive) {
            let cause = "`eps1`, `eps2`, `eps3`, `eps` and `delta` belong to `schedule = paper`";
            return Err(Error::input(cause, "leave them or the schedule out"));
        }
        if tuned || self.schedule == Some(ScheduleName::Paper) {
            let usual = PaperSchedule::default();
            options.schedule = Schedule::Paper(PaperSchedule {
                eps1: self.eps1.unwrap_or(usual.eps1),
                eps2: self.eps2.unwrap_or(usual.eps2),
                eps3: self.eps3.unwrap_or(usual.eps3),
                eps: self.eps,
                delta: self.delta.unwrap_or(usual.delta),
            });
        }
        Ok(options)
    }
}

/// Where the work runs.
#[derive(Args)]
#[command(next_help_heading = "Device")]
pub struct DeviceFlags {
    /// `auto` takes a hardware GPU when the job repays its start-up, else the CPU [default: auto]
    #[arg(long, value_parser = one_of(BACKENDS))]
    backend: Option<Backend>,
    /// The number, or a part of the name, of the adapter to use; implies --backend gpu (see `profitmax devices`)
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
}

impl DeviceFlags {
    fn backend(&self) -> Result<Backend> {
        match (self.backend, &self.adapter) {
            (Some(Backend::Cpu), Some(_)) => {
                Err(Error::input("`backend = cpu` uses no adapter", "leave out it or `adapter`"))
            }
            (None, Some(_)) => Ok(Backend::Gpu),
            (backend, _) => Ok(backend.unwrap_or_default()),
        }
    }
}
