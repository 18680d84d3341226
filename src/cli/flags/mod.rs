//! The command line. A doc comment on a flag is its help text.

mod bench;
mod fit;
mod input;
mod run;
mod seeding;
mod sweep;

pub use bench::{Bench, Devices};
pub use fit::Fit;
pub use input::{GraphFlags, InputFlags, ModelFlags};
pub use run::{DeviceFlags, SampleFlags, SearchFlags};
pub use seeding::{NetworkFlags, Seeds, Spread};
pub use sweep::Sweep;

use crate::cli::destination;
use crate::cli::values::{self, PlanSource, Series};
use crate::report::number::counted;
use crate::{Algorithm, Backend, Campaign, Estimator, Observer, Options, Result};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use std::path::PathBuf;

const ALGORITHMS: &[(&str, Algorithm)] = &[
    ("certified", Algorithm::Certified),
    ("dg-ip", Algorithm::PrunedDoubleGreedy),
    ("dg", Algorithm::DoubleGreedy),
    ("greedy", Algorithm::Greedy),
    ("random", Algorithm::Random),
];

const ESTIMATORS: &[(&str, Estimator)] = &[
    ("rr", Estimator::ReverseReachable),
    ("monte-carlo", Estimator::MonteCarlo),
    ("auto", Estimator::ReverseReachable),
];

const BACKENDS: &[(&str, Backend)] = &[("auto", Backend::Auto), ("gpu", Backend::Gpu), ("cpu", Backend::Cpu)];

const EXAMPLES: &str = "\
Examples:
  profitmax inspect network.csv
  profitmax solve network.csv --campaign campaign.toml --out plan.csv --report plan.html
  profitmax evaluate network.csv --campaign campaign.toml --plan plan.csv
  profitmax sweep network.csv --campaign campaign.toml --budgets 500:5000:500 --influences 0,0.5,1
  profitmax fit network.csv --log orders.csv --window 14d --out weights.csv
  profitmax seeds network.csv -k 50 --out seeds.csv
  profitmax spread network.csv --from 4,17,23";

/// Reads the command line. An error may be the help that was asked for.
pub fn parse(words: Vec<std::ffi::OsString>) -> Result<Cli, clap::Error> {
    // A negative number is then refused by its flag, with a reason, and not taken for an unknown flag.
    let command = Cli::command().mut_subcommands(|command| command.allow_negative_numbers(true));
    Cli::from_arg_matches(&command.try_get_matches_from(words)?)
}

/// Takes one of the names in `choices`, and gives its value. The help leaves out a value's later names.
fn one_of<T: Copy + PartialEq + Send + Sync>(choices: &'static [(&str, T)]) -> impl TypedValueParser<Value = T> {
    let is_alias = |&(name, value): &(&str, T)| choices.iter().find(|first| first.1 == value) != Some(&(name, value));
    PossibleValuesParser::new(choices.iter().map(|choice| PossibleValue::new(choice.0).hide(is_alias(choice))))
        .try_map(|name| choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1).ok_or("unknown name"))
}

#[derive(Parser)]
#[command(version, about, max_term_width = 110, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Print one JSON object and nothing else
    #[arg(long, global = true)]
    pub json: bool,
    /// CPU threads; the number never changes a result [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = values::threads, allow_negative_numbers = true)]
    pub threads: Option<usize>,
    /// Print the time and the calls of each phase and kernel to standard error
    #[arg(long, global = true)]
    pub profile: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Find the most profitable plan, and prove how close to the optimum it is
    Solve(Solve),
    /// Estimate the profit of a given plan
    Evaluate(Evaluate),
    /// Solve anew for each of several budgets and strengths of word of mouth
    Sweep(Sweep),
    /// Find the k nodes that influence the most, and prove how close to the best they are
    Seeds(Seeds),
    /// Estimate how many nodes given seeds influence
    Spread(Spread),
    /// Learn the arcs' weights from a log of who adopted what, and when
    Fit(Fit),
    /// Run every algorithm at every cost factor, as in the paper's experiment
    Compare(Compare),
    /// Show how a graph, and a campaign, are read
    Inspect(Inspect),
    /// Write a seeded, heavy-tailed synthetic edge list
    Generate(Generate),
    /// Time the same work on one thread, on all threads and on each adapter
    Bench(Bench),
    /// List the graphics adapters, their limits, and the one that `auto` would take
    Devices(Devices),
}

#[derive(Args)]
pub struct Solve {
    /// What chooses the plan; every choice gets a certificate
    #[arg(long, default_value = "certified", value_parser = one_of(ALGORITHMS))]
    pub algorithm: Algorithm,
    #[command(flatten)]
    pub plan: PlanFlags,
    #[command(flatten)]
    pub input: InputFlags,
    #[command(flatten)]
    pub sample: SampleFlags,
    #[command(flatten)]
    pub search: SearchFlags,
    #[command(flatten)]
    pub device: DeviceFlags,
}

impl Solve {
    pub fn options(&self, observer: Observer) -> Result<Options> {
        let options = self.plan.options(&self.sample, &self.device, observer)?;
        self.search.apply(Options { algorithm: self.algorithm, ..options })
    }
}

#[derive(Args)]
pub struct Evaluate {
    /// The units of each action, such as 1,3,0,0,2, or a JSON or CSV plan saved by `solve`
    #[arg(long = "plan", value_name = "LIST|FILE", value_parser = values::plan, allow_hyphen_values = true)]
    pub source: PlanSource,
    /// Simulate as often as Theorem 3 asks for a relative error of G (with --estimator monte-carlo)
    #[arg(long, value_name = "G", value_parser = values::number)]
    pub gamma: Option<f64>,
    /// 1 ÷ the chance that the error is larger than --gamma [default: 10]
    #[arg(long, value_name = "D", value_parser = values::delta)]
    pub delta: Option<f64>,
    #[command(flatten)]
    pub plan: PlanFlags,
    #[command(flatten)]
    pub input: InputFlags,
    #[command(flatten)]
    pub sample: SampleFlags,
    #[command(flatten)]
    pub device: DeviceFlags,
}

impl Evaluate {
    /// Gives a notice for each flag that cannot act on this run.
    pub fn options(&self, observer: Observer) -> Result<Options> {
        let options = self.plan.options(&self.sample, &self.device, observer)?;
        let (simulates, has_gamma) = (options.estimator == Estimator::MonteCarlo, self.gamma.is_some());
        let (fixed, precise) = (self.sample.samples.is_some(), self.sample.precision.is_some());
        let idle = [
            (has_gamma && !simulates, "`gamma` has no effect without `estimator = monte-carlo`"),
            (has_gamma && self.sample.simulations.is_some(), "`simulations` has no effect beside `gamma`"),
            (!has_gamma && self.delta.is_some(), "`delta` has no effect without `gamma`"),
            (simulates && fixed, "`samples` has no effect on monte-carlo; `simulations` sets its runs"),
            (precise && (simulates || fixed), "`precision` has no effect on a fixed number of samples or simulations"),
        ];
        idle.iter().filter(|flag| flag.0).for_each(|flag| options.notice(flag.1));
        Ok(options)
    }

    /// Sets the number of simulations that `--gamma` asks for, which depends on the plan.
    pub fn apply_gamma(&self, options: &mut Options, campaign: &Campaign, plan: &[u32]) -> Result<Option<String>> {
        let Some(gamma) = self.gamma.filter(|_| options.estimator == Estimator::MonteCarlo) else { return Ok(None) };
        let delta = self.delta.unwrap_or(10.0);
        options.simulations = crate::simulations_needed(campaign, plan, gamma, 1.0 / delta)?;
        let runs = counted(options.simulations, "simulation");
        Ok(Some(format!("Theorem 3 asks for {runs} at γ = {gamma} and δ = {delta}")))
    }
}

/// How the one plan of `solve` or `evaluate` is priced, estimated and saved.
#[derive(Args)]
pub struct PlanFlags {
    /// Multiply every unit cost (the paper's λ)
    #[arg(long, value_name = "L", default_value = "1", value_parser = values::number)]
    pub cost_factor: f64,
    /// Estimate revenue from reverse-reachable sets, or by forward simulation on the CPU
    #[arg(long, default_value = "rr", value_parser = one_of(ESTIMATORS))]
    pub estimator: Estimator,
    /// Also estimate the difference in profit to another plan: its units, such as 1,3,0,0,2, or a saved plan
    #[arg(long, value_name = "LIST|FILE", value_parser = values::plan, allow_hyphen_values = true)]
    pub versus: Option<PlanSource>,
    /// Also simulate the campaign N times, to see how its profit may turn out
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub outcomes: Option<u64>,
    /// Save each node's chance to be won, with the plan and with no marketing, as .csv or .parquet
    #[arg(long, value_name = "FILE", value_parser = destination::table_file())]
    pub chances: Option<PathBuf>,
    /// Save every funded action as .csv or .parquet, or the whole result as .json
    #[arg(long, value_name = "FILE", value_parser = destination::result_file())]
    pub out: Option<PathBuf>,
    /// Save a self-contained page with the plan and its charts
    #[arg(long, value_name = "FILE.html", value_parser = destination::page_file())]
    pub report: Option<PathBuf>,
}

impl PlanFlags {
    fn options(&self, sample: &SampleFlags, device: &DeviceFlags, observer: Observer) -> Result<Options> {
        let simulates = self.estimator == Estimator::MonteCarlo || self.chances.is_some();
        let options = sample.options(device, simulates, observer)?;
        Ok(Options { estimator: self.estimator, cost_factor: self.cost_factor, ..options })
    }
}

#[derive(Args)]
pub struct Compare {
    /// The folder for results.csv and report.html; it is made if need be
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// FIRST:LAST:STEP, or a list such as 1,1.5
    #[arg(long, value_name = "FACTORS", default_value = "0.8:2.0:0.2", value_parser = values::factors)]
    #[arg(allow_hyphen_values = true)]
    pub cost_factors: Series,
    /// The algorithms to run, joined by commas [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = one_of(ALGORITHMS))]
    #[arg(default_values = ALGORITHMS.iter().map(|choice| choice.0), hide_default_value = true)]
    pub algorithms: Vec<Algorithm>,
    /// The estimators to run them on, joined by commas [default: both]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = one_of(ESTIMATORS))]
    #[arg(default_values = ["rr", "monte-carlo"], hide_default_value = true)]
    pub estimators: Vec<Estimator>,
    #[command(flatten)]
    pub input: InputFlags,
    #[command(flatten)]
    pub sample: SampleFlags,
    #[command(flatten)]
    pub search: SearchFlags,
    #[command(flatten)]
    pub device: DeviceFlags,
}

#[derive(Args)]
pub struct Inspect {
    #[command(flatten)]
    pub input: InputFlags,
}

#[derive(Args)]
pub struct Generate {
    /// The number of nodes
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub nodes: u64,
    /// The exact number of distinct arcs, none of them a loop
    #[arg(long, value_name = "M", value_parser = values::count)]
    pub edges: u64,
    /// The file to write: an edge list, or a table if the name ends in .csv or .parquet
    #[arg(long, value_name = "FILE", value_parser = destination::table_file())]
    pub out: PathBuf,
    /// Selects the graph
    #[arg(long, value_name = "N", default_value = "0", value_parser = values::whole)]
    pub seed: u64,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reference_lists_every_command_and_flag() {
        let reference = include_str!("../../../docs/commands.md");
        let cli = Cli::command();
        for command in cli.get_subcommands() {
            assert!(reference.contains(&format!("`{}", command.get_name())), "{}", command.get_name());
            for flag in command.get_arguments().chain(cli.get_arguments()).filter_map(clap::Arg::get_long) {
                assert!(reference.contains(&format!("`--{flag}")), "--{flag}");
            }
        }
    }
}
