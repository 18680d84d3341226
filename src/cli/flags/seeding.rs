//! The flags of `seeds` and `spread`.

use super::input::ModelFlags;
use super::{DeviceFlags, GraphFlags, SampleFlags, one_of};
use crate::cli::destination;
use crate::cli::values;
use crate::{Estimator, Observer, Options, Result};
use clap::Args;
use std::path::PathBuf;

const ESTIMATORS: &[(&str, Estimator)] = &[
    ("auto", Estimator::ReverseReachable),
    ("monte-carlo", Estimator::MonteCarlo),
    ("rr", Estimator::ReverseReachable),
];

/// Unless told otherwise, chances come from as many runs as reach this many nodes in all, within this range.
const CHANCE_NODES: f64 = (1 << 26) as f64;
const CHANCE_RUNS: (f64, f64) = (1e3, 1e5);

#[derive(Args)]
pub struct Seeds {
    /// The number of seeds
    #[arg(short = 'k', long, value_name = "K", value_parser = values::count)]
    pub count: u64,
    /// Choose only among these nodes: an id a line, or a column of a table
    #[arg(long, value_name = "FILE")]
    pub candidates: Option<PathBuf>,
    /// Seeds that are won anyway: choose K more, and count what they add
    #[arg(long, value_name = "LIST|FILE", allow_hyphen_values = true)]
    pub given: Option<PathBuf>,
    /// Stop once the spread is proven within G of the best; --precision follows it unless given [default: 0.01]
    #[arg(long, value_name = "G", value_parser = values::number)]
    pub gap: Option<f64>,
    /// Save the ranked seeds as .csv or .parquet, or the whole result as .json
    #[arg(long, value_name = "FILE", value_parser = destination::result_file())]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub network: NetworkFlags,
}

impl Seeds {
    pub fn options(&self, observer: Observer) -> Result<Options> {
        let NetworkFlags { sample, device, .. } = &self.network;
        let options = sample.options(device, false, observer)?;
        let gap = self.gap.unwrap_or(options.gap);
        Ok(Options { gap, precision: sample.precision.unwrap_or(options.precision.max(gap)), ..options })
    }
}

#[derive(Args)]
pub struct Spread {
    /// The seeds: ids such as 4,17,23, or a file with an id a line, a table, or what `seeds` saved
    #[arg(long, value_name = "LIST|FILE", allow_hyphen_values = true, required_unless_present = "each")]
    pub from: Option<PathBuf>,
    /// Other seeds, to give the difference to on the same sets
    #[arg(long, value_name = "LIST|FILE", allow_hyphen_values = true)]
    pub versus: Option<PathBuf>,
    /// In place of --from: a table with the columns set and node, to give every set's spread
    #[arg(long, value_name = "FILE", conflicts_with_all = ["from", "versus"])]
    pub each: Option<PathBuf>,
    /// monte-carlo makes a fixed number of --simulations, and auto takes the cheaper way to --precision
    #[arg(long, default_value = "auto", value_parser = one_of(ESTIMATORS))]
    pub estimator: Estimator,
    /// Save the chance of every node that was reached, or with --each the spreads, as .csv or .parquet
    #[arg(long, value_name = "FILE", value_parser = destination::table_file())]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub network: NetworkFlags,
}

impl Spread {
    pub fn options(&self, observer: Observer) -> Result<Options> {
        let NetworkFlags { sample, device, .. } = &self.network;
        let estimator = if sample.simulations.is_some() { Estimator::MonteCarlo } else { self.estimator };
        let options = Options { estimator, ..sample.options(device, true, observer)? };
        if estimator == Estimator::MonteCarlo && sample.samples.is_some() {
            options.notice("`samples` has no effect on monte-carlo; `simulations` sets its runs");
        }
        Ok(options)
    }

    /// The simulations behind each node's chance, for seeds of this spread.
    pub fn chance_runs(&self, spread: f64) -> u64 {
        self.network.sample.simulations.unwrap_or((CHANCE_NODES / spread).clamp(CHANCE_RUNS.0, CHANCE_RUNS.1) as u64)
    }
}

/// A graph with a model, and how and where it is sampled.
#[derive(Args)]
pub struct NetworkFlags {
    #[command(flatten)]
    pub graph: GraphFlags,
    #[command(flatten)]
    pub model: ModelFlags,
    #[command(flatten)]
    pub sample: SampleFlags,
    #[command(flatten)]
    pub device: DeviceFlags,
}
