//! The search finds the sample's optimum, and the bound on a sample never falls below it.

use super::{Method, instance, with_rounds};
use crate::backend::source::Span;
use crate::exact::{frequencies, on_cpu};
use crate::solve::estimate::oracles::Oracles;
use crate::solve::roles::{Claim, Round};
use crate::solve::search::paper::PaperSearch;
use crate::solve::stream::Stream;
use crate::solve::{Algorithm, Options};

const SETS: u64 = 1000;

/// The sample profit of the plan that `kind` finds, and the enumerated optimum of the same sample.
fn found_and_best(kind: Method, seed: u64, units: &[u32]) -> (f64, f64) {
    let (network, offer) = instance(seed, units);
    with_rounds(kind, &network, &offer, &Options { seed, ..on_cpu() }, |rounds| {
        let plan = rounds.choose_on(Stream::Fixed, SETS).unwrap().plan;
        assert!(offer.cost(&plan) <= offer.campaign.budget().unwrap_or(f64::MAX));
        let sample = frequencies(&rounds.call.engine.blocks(&Stream::Fixed.first(SETS, true)).unwrap());
        (offer.profit(&sample, &plan), offer.optimum(&sample))
    })
}

#[test]
fn the_dense_search_returns_the_enumerated_optimum() {
    // Enumerated at once; pruned, then enumerated; branched; many levels; and both together.
    let lattices: [(&[u32], u64); 6] =
        [(&[4, 3, 5], 30), (&[5; 5], 12), (&[3; 8], 6), (&[1; 15], 6), (&[200, 150], 12), (&[400, 2, 1, 3], 12)];
    for (units, seed) in lattices.into_iter().flat_map(|(units, seeds)| (0..seeds).map(move |seed| (units, seed))) {
        let (found, best) = found_and_best(Method::Dense, seed, units);
        // Past the lattices that are enumerated, the search stops at what f32 can resolve.
        let exact = units.iter().map(|units| units + 1).product::<u32>() <= 8192;
        assert!(found >= best - if exact { 1e-5 } else { 2e-4 }, "{units:?}, seed {seed}: {found} is below {best}");
    }
}

#[test]
fn the_black_box_search_returns_the_enumerated_optimum() {
    for seed in 0..18 {
        let (found, best) = found_and_best(Method::BlackBox, seed, &[4, 3, 5]);
        assert!(found >= best - 1e-5, "seed {seed}: {found} is below {best}");
    }
}

#[test]
fn the_sparse_search_comes_within_the_gap_of_the_enumerated_optimum() {
    for seed in 0..30 {
        let (found, best) = found_and_best(Method::Sparse, seed, &[2, 1, 3, 1, 2, 1, 1, 2]);
        assert!(found >= 0.995 * best - 2e-4, "seed {seed}: {found} is below {best}");
    }
}

/// This part of a certificate involves no chance, so it must hold every time, and for poor plans too.
#[test]
fn no_bound_falls_below_the_enumerated_optimum_of_its_sample() {
    let lattices: [&[u32]; 4] = [&[5; 5], &[1; 14], &[300, 40], &[2, 500, 3]];
    for kind in [Method::Dense, Method::Sparse, Method::BlackBox] {
        for (units, seed) in lattices.into_iter().flat_map(|units| (0..6).map(move |seed| (units, seed))) {
            if kind == Method::BlackBox && units.len() < 14 {
                continue;
            }
            let (network, offer) = instance(seed, units);
            with_rounds(kind, &network, &offer, &Options { seed, ..on_cpu() }, |rounds| {
                let choose = Stream::Fixed.first(SETS, true);
                // With a risk near 1 there is little slack to hide an error in.
                let round = Round {
                    judge: Span { sets: SETS..2 * SETS, ..choose },
                    choose,
                    risk: 0.999,
                    gap: 0.01,
                    number: 0,
                    is_fixed: true,
                    first_sets: SETS,
                    most_sets: SETS,
                };
                let (engine, method) = (&mut rounds.call.engine, &mut rounds.method);
                let plan: Vec<_> = method
                    .propose(engine, &round)
                    .unwrap()
                    .plan
                    .into_iter()
                    .map(|units| units / (1 + seed as u32 % 2))
                    .collect();
                let proof = method.certify(engine, &round, &plan, &mut |_| false).unwrap();
                let sample = frequencies(&engine.blocks(&round.judge).unwrap());
                let (profit, best) = (offer.profit(&sample, &plan), offer.optimum(&sample));
                let bound = match proof.claim {
                    Claim::Regret(regret) => profit + regret,
                    Claim::Optimum(optimum) => (profit + proof.irreducible_gap + 1e-5).min(optimum),
                };
                assert!(bound >= best - 1e-12, "{kind:?}, {units:?}, seed {seed}: {bound} is below {best}");
            });
        }
    }
}

#[test]
fn all_oracles_give_the_papers_algorithms_the_same_gains() {
    for algorithm in [Algorithm::PrunedDoubleGreedy, Algorithm::DoubleGreedy, Algorithm::Greedy, Algorithm::Random] {
        for seed in (0..18).filter(|seed| seed % 3 != 2) {
            let (network, offer) = instance(seed, &[4, 30, 5, 1]);
            let [table, index, strategy] =
                [Oracles::Table(None), Oracles::Index(None), Oracles::Strategy].map(|oracles| {
                    with_rounds(Method::Dense, &network, &offer, &Options { seed, algorithm, ..on_cpu() }, |rounds| {
                        let problem = rounds.call.problem;
                        rounds.search = Some(Box::new(PaperSearch { problem, oracles, algorithm, seed }));
                        let chosen = rounds.choose_on(Stream::Fixed, SETS).unwrap();
                        (chosen.plan, chosen.pruning.map(|pruning| (pruning.low, pruning.high)))
                    })
                });
            assert_eq!((&table, &table), (&index, &strategy), "{algorithm:?}, seed {seed}");
        }
    }
}
