//! Over many seeds, the bounds fail no more often than the confidence allows.

use super::{Method, instance, with_rounds};
use crate::exact::{Kind, NODES, Network, Offer, on_cpu};
use crate::solve::rounds::Judged;
use crate::solve::{Algorithm, Options};

/// A low confidence, so that a bound that is too bold shows.
const FAILURE: f64 = 0.2;

/// Runs each seed on a fixed sample of `sets`, or adaptively, and counts those with any wrong bound.
fn assert_coverage(
    kind: Method,
    network: &Network,
    offer: &Offer,
    options: &Options,
    sets: Option<u64>,
    seeds: u64,
) -> Vec<Judged> {
    let truth = network.mixed_chances(&offer.values);
    let optimum = offer.optimum(&truth);
    let run = |seed| {
        with_rounds(kind, network, offer, &Options { seed, confidence: 1.0 - FAILURE, ..options.clone() }, |rounds| {
            match sets {
                Some(sets) => rounds.fixed(sets, FAILURE).unwrap(),
                None => rounds.adaptive(FAILURE).unwrap(),
            }
        })
    };
    let runs: Vec<_> = (0..seeds).map(run).collect();
    let wrong = |Judged { chosen, estimate, certificate, .. }: &&Judged| {
        let profit = offer.profit(&truth, &chosen.plan);
        let revenue = profit + offer.cost(&chosen.plan);
        optimum - profit > certificate.regret + 1e-9
            || (certificate.ratio > 0.0 && profit < certificate.ratio * optimum - 1e-9)
            || !(estimate.low - 1e-9..=estimate.high + 1e-9).contains(&revenue)
    };
    let failures = runs.iter().filter(wrong).count();
    assert!(failures as f64 <= FAILURE * seeds as f64, "{kind:?}: {failures} of {seeds} runs had a wrong bound");
    runs
}

#[test]
fn bounds_hold_on_random_campaigns() {
    for (kind, seed) in [Method::Dense, Method::Gradient, Method::Sparse, Method::BlackBox]
        .into_iter()
        .flat_map(|kind| (0..6).map(move |seed| (kind, seed)))
    {
        let (network, offer) = instance(seed, &[3, 2, 4]);
        for sets in [1, 40, 3000] {
            assert_coverage(kind, &network, &offer, &on_cpu(), Some(sets), 20);
        }
    }
}

#[test]
fn bounds_hold_for_the_papers_algorithms() {
    let (network, offer) = instance(1, &[3, 2, 4]);
    for algorithm in [Algorithm::PrunedDoubleGreedy, Algorithm::DoubleGreedy, Algorithm::Greedy, Algorithm::Random] {
        for kind in [Method::Dense, Method::Gradient, Method::Sparse] {
            assert_coverage(kind, &network, &offer, &Options { algorithm, ..on_cpu() }, Some(5000), 30);
        }
    }
}

/// One unit of either of two actions, on different nodes, whose profits are `profits`. A budget allows only one.
fn two_rivals(profits: [f64; 2]) -> (Network, Offer) {
    let network = Network::random(3, Kind::Cascade);
    let (mut offer, mut dearest) = (Offer::new(&network.graph), 0f64);
    for (node, profit) in [2, 4].into_iter().zip(profits) {
        let rates: [f64; NODES] = std::array::from_fn(|other| if other == node { 0.9 } else { 0.0 });
        let cost = network.revenue(&offer.values, &rates) - profit;
        offer.add_decay(cost, rates, 1, 1.0);
        dearest = dearest.max(cost);
    }
    offer.campaign.set_budget(Some(dearest)).unwrap();
    (network, offer)
}

#[test]
fn bounds_hold_in_a_near_tie() {
    let (network, offer) = two_rivals([0.5, 0.52]);
    for kind in [Method::Dense, Method::Gradient, Method::Sparse] {
        let runs = assert_coverage(kind, &network, &offer, &on_cpu(), Some(2000), 200);
        let misled = runs.iter().filter(|run| run.chosen.plan != [0, 1]).count();
        assert!(misled > 30, "{kind:?} picked a worse plan only {misled} times, so this is no near tie");
        // Stopping at the first round or look that seems good must not spoil the bounds.
        let runs = assert_coverage(kind, &network, &offer, &Options { gap: 0.1, precision: 0.1, ..on_cpu() }, None, 40);
        assert!(runs.iter().all(|run| run.certificate.met));
    }
}

#[test]
fn bounds_hold_through_rounds_that_rule_levels_out_and_walks_that_stop_early() {
    for (kind, seed) in
        [Method::Gradient, Method::Sparse].into_iter().flat_map(|kind| (0..6).map(move |seed| (kind, seed)))
    {
        let (network, mut offer) = instance(seed, &[2]);
        for node in 0..NODES {
            let rates = std::array::from_fn(|other| f64::from(other == node));
            offer.add_decay(0.1 + 0.1 * node as f64, rates, 1, 1.0);
        }
        assert_coverage(kind, &network, &offer, &Options { gap: 0.03, precision: 0.05, ..on_cpu() }, None, 10);
    }
}

#[test]
fn bounds_hold_when_the_optimum_is_zero_or_barely_above() {
    for (profits, kind) in [[-0.01, 0.0], [-0.02, 0.01]]
        .into_iter()
        .flat_map(|profits| [Method::Dense, Method::Gradient, Method::Sparse].map(|kind| (profits, kind)))
    {
        let (network, offer) = two_rivals(profits);
        let runs = assert_coverage(kind, &network, &offer, &on_cpu(), Some(2000), 200);
        let empty = runs.iter().filter(|run| run.chosen.plan == [0, 0]).count();
        assert!(kind != Method::Dense || (1..200).contains(&empty), "the sample always decides the same way");
    }
}
