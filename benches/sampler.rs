//! The CPU sampler against a coin for every arc, on one core: `cargo bench --bench sampler`.
//!
//! The graph is synthetic, and shaped like the ca-HepPh co-authorships: about 11,000 authors and
//! 235,000 arcs, from many small papers and a few very large ones.

use profitmax::bench::{Case, Place, Work};
use profitmax::{Campaign, Graph};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::time::Instant;

const AUTHORS: u32 = 11_204;
const SETS: u64 = 1 << 18;
const TURNS: usize = 7;

fn co_authorships() -> Graph {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut arcs = vec![];
    for (papers, authors, pool) in
        [(12_000, 2, AUTHORS), (4000, 3, AUTHORS), (300, 10, 4000), (12, 50, 1500), (3, 240, 900)]
    {
        for _ in 0..papers {
            let team: Vec<u32> = (0..authors).map(|_| generator.random_range(0..pool)).collect();
            arcs.extend(team.iter().flat_map(|&first| team.iter().map(move |&second| (first, second))));
        }
    }
    Graph::from_arcs(AUTHORS as usize, arcs).unwrap()
}

/// The textbook sampler under weighted cascade, with a fast generator and flat storage. Returns the members.
fn coin_per_arc(graph: &Graph, generator: &mut Xoshiro256PlusPlus) -> u64 {
    let (mut members, mut ends, mut last_set) = (vec![], vec![], vec![u64::MAX; graph.node_count()]);
    for set in 0..SETS {
        let (root, mut head) = (generator.random_range(0..AUTHORS), members.len());
        members.push(root);
        last_set[root as usize] = set;
        while let Some(&node) = members.get(head) {
            let sources = graph.sources_of(node);
            let threshold = u64::MAX / sources.len().max(1) as u64;
            for &source in sources {
                if generator.random::<u64>() <= threshold && last_set[source as usize] != set {
                    last_set[source as usize] = set;
                    members.push(source);
                }
            }
            head += 1;
        }
        ends.push(members.len());
    }
    std::hint::black_box((members, ends)).0.len() as u64
}

fn main() {
    let graph = co_authorships();
    let (diffusion, campaign) = (Work::Cascade.diffusion(&graph).unwrap(), Campaign::try_paper(&graph).unwrap());
    let mut case = Case::new(Work::Cascade, &Place::Threads(1), &diffusion, &campaign, Some(SETS), 0).unwrap();
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(1);
    let (ours, theirs) = (case.run(false).unwrap(), coin_per_arc(&graph, &mut generator));
    let mut ratios = [(); TURNS].map(|()| {
        let start = Instant::now();
        coin_per_arc(&graph, &mut generator);
        start.elapsed().as_secs_f64() / case.run(false).unwrap().seconds
    });
    ratios.sort_by(f64::total_cmp);
    let per_set = |count: u64| count as f64 / SETS as f64;
    println!("graph: {} nodes, {} arcs (synthetic)", graph.node_count(), graph.arc_count());
    println!("members a set: {:.2}, and {:.2} with a coin for every arc", per_set(ours.members), per_set(theirs));
    println!("speed: {:.1}× a coin for every arc (median of {TURNS} turns, one core)", ratios[TURNS / 2]);
    println!("storage: 4 bytes a member and {:.2} a set", per_set(ours.stored_bytes - 4 * ours.members));
}
