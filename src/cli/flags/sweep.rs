//! The flags of `sweep`.

use super::{DeviceFlags, InputFlags, SampleFlags, SearchFlags};
use crate::cli::destination;
use crate::cli::values::{self, Series};
use clap::{ArgGroup, Args};
use std::path::PathBuf;

#[derive(Args)]
#[command(group = ArgGroup::new("varied").multiple(true).required(true))]
pub struct Sweep {
    /// FIRST:LAST:STEP, or a list such as 500,1000,2000 [default: the campaign's budget]
    #[arg(long, value_name = "BUDGETS", value_parser = values::budgets, group = "varied", allow_hyphen_values = true)]
    pub budgets: Option<Series>,
    /// Factors on every arc's weight, as a range or a list such as 0,0.5,1 [default: that of --influence]
    #[arg(long, value_name = "FACTORS", value_parser = values::factors, group = "varied", allow_hyphen_values = true)]
    pub influences: Option<Series>,
    /// Multiply every unit cost (the paper's λ)
    #[arg(long, value_name = "L", default_value = "1", value_parser = values::number)]
    pub cost_factor: f64,
    /// Save a row for each run as .csv or .parquet, or the result with all plans as .json
    #[arg(long, value_name = "FILE", value_parser = destination::result_file())]
    pub out: Option<PathBuf>,
    /// Save a self-contained page with the charts
    #[arg(long, value_name = "FILE.html", value_parser = destination::page_file())]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    pub input: InputFlags,
    #[command(flatten)]
    pub sample: SampleFlags,
    #[command(flatten)]
    pub search: SearchFlags,
    #[command(flatten)]
    pub device: DeviceFlags,
}
