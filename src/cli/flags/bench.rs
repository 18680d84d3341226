//! The flags of `bench` and `devices`.

use super::{BACKENDS, GraphFlags, one_of};
use crate::Backend;
use crate::bench::Work;
use crate::cli::values;
use clap::{ArgGroup, Args};
use std::path::PathBuf;

#[derive(Args)]
#[command(mut_arg("file", |file| file.required(false)), group(ArgGroup::new("network").args(["file", "generate"]).required(true)))]
pub struct Bench {
    /// Measure on a synthetic graph of N nodes and M arcs, in place of a file
    #[arg(long, value_name = "N,M", value_parser = nodes_and_arcs, conflicts_with = "GraphFlags")]
    pub generate: Option<(u64, u64)>,
    /// The kinds of work, joined by commas
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = one_of(Work::NAMED))]
    #[arg(default_value = "ic,lt,ic-large,evaluate,simulate,solve,laps")]
    pub work: Vec<Work>,
    /// The campaign of `solve` and `laps` [default: the paper's five actions, and a coupon for each node]
    #[arg(long, value_name = "FILE")]
    pub campaign: Option<PathBuf>,
    /// The sets or simulations of each run [default: to suit the graph]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub samples: Option<u64>,
    /// The timed runs of each kind of work on each device
    #[arg(long, value_name = "N", default_value = "5", value_parser = clap::value_parser!(u16).range(1..))]
    pub repeats: u16,
    /// Selects the samples
    #[arg(long, value_name = "N", default_value = "0", value_parser = values::whole)]
    pub seed: u64,
    /// cpu leaves out the adapters; gpu fails without one; auto takes those that there are
    #[arg(long, default_value = "auto", value_parser = one_of(BACKENDS))]
    pub backend: Backend,
    /// Only the adapter of this number, or those with this in their name
    #[arg(long, value_name = "NAME")]
    pub adapter: Option<String>,
    #[command(flatten)]
    pub graph: Option<GraphFlags>,
}

#[derive(Args)]
pub struct Devices {
    /// Run every kernel against the CPU on each adapter
    #[arg(long)]
    pub test: bool,
    /// Test only the adapter of this number, or those with this in their name
    #[arg(long, value_name = "NAME", requires = "test")]
    pub adapter: Option<String>,
}

fn nodes_and_arcs(text: &str) -> Result<(u64, u64), String> {
    let (nodes, arcs) = text.split_once(',').ok_or("give the nodes and the arcs, such as 100000,2000000")?;
    Ok((values::count(nodes)?, values::count(arcs)?))
}
