//! The hot paths on a synthetic network, to catch regressions: `cargo bench --bench paths`.

use divan::Bencher;
use divan::counter::ItemsCount;
use profitmax::bench::{Case, Place, Work};
use profitmax::{Campaign, Estimator, Graph, Options, ReadOptions, Response, Solver};

const NODES: u64 = 50_000;
const ARCS: u64 = 600_000;

fn main() {
    divan::main();
}

fn network() -> Graph {
    Graph::synthetic(NODES, ARCS, 0).unwrap()
}

fn names() -> impl Iterator<Item = &'static str> {
    Work::NAMED.iter().map(|entry| entry.0)
}

fn measure(bencher: Bencher, name: &str, place: &Place) {
    let (graph, work) = (network(), Work::NAMED.iter().find(|entry| entry.0 == name).unwrap().1);
    let (diffusion, campaign) = (work.diffusion(&graph).unwrap(), work.campaign(&graph).unwrap());
    let mut case = Case::new(work, place, &diffusion, &campaign, None, 0).unwrap();
    bencher.counter(ItemsCount::new(case.run(false).unwrap().samples)).bench_local(|| case.run(false).unwrap());
}

#[divan::bench(args = names(), sample_count = 10)]
fn one_thread(bencher: Bencher, name: &str) {
    measure(bencher, name, &Place::Threads(1));
}

#[divan::bench(args = names(), sample_count = 10)]
fn all_threads(bencher: Bencher, name: &str) {
    measure(bencher, name, &Place::Threads(rayon::current_num_threads()));
}

/// Only with a hardware GPU: a software adapter's time says nothing of one.
#[divan::bench(args = names().filter(|&name| name != "simulate"), sample_count = 10)]
fn hardware_gpu(bencher: Bencher, name: &str) {
    if let Some(adapter) = profitmax::adapters().into_iter().find(|adapter| !adapter.software) {
        measure(bencher, name, &Place::Adapter(adapter));
    }
}

#[divan::bench(sample_count = 10)]
fn read_edge_list(bencher: Bencher) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("network.txt");
    profitmax::write_synthetic_graph(&path, 10 * NODES, 10 * ARCS, 0).unwrap();
    bencher
        .counter(ItemsCount::new(10 * ARCS))
        .bench_local(|| profitmax::read_graph(&path, &ReadOptions::default()).unwrap());
}

#[divan::bench(sample_count = 3)]
fn solve_a_coupon_per_node(bencher: Bencher) {
    let graph = network();
    let (diffusion, mut campaign) = (Work::Solve.diffusion(&graph).unwrap(), Campaign::new(&graph));
    let response = Response::decay(3, 0.8).unwrap();
    campaign.add_action_per_node("coupon", |_| 1.0, &response, |_| 0.2).unwrap();
    let options = Options::default();
    bencher.bench_local(|| profitmax::solve(&diffusion, &campaign, &options).unwrap());
}

#[divan::bench(args = [0.378, 0.05, 0.01], sample_count = 5)]
fn fifty_seeds_within_a_gap(bencher: Bencher, gap: f64) {
    let (diffusion, mut options) = (Work::Solve.diffusion(&network()).unwrap(), Options::default());
    options.gap = gap;
    options.precision = gap;
    bencher.bench_local(|| Solver::new(&diffusion).seeds(50, None, &options).unwrap());
}

#[divan::bench(args = [1, 10, 50], sample_count = 10)]
fn simulate_from_a_few_seeds(bencher: Bencher, count: u32) {
    let (mut solver, mut options) = (Solver::new(&Work::Solve.diffusion(&network()).unwrap()), Options::default());
    let seeds: Vec<_> = (1..=count).map(|rank| rank * 997).collect();
    options.estimator = Estimator::MonteCarlo;
    options.simulations = 10_000;
    bencher.counter(ItemsCount::new(options.simulations)).bench_local(|| solver.spread(&seeds, &options).unwrap());
}
