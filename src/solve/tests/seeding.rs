//! The best seeds, their spread, and both ways to simulate, against enumeration and closed forms.

use crate::exact::{KINDS, NODES, Network, on_cpu};
use crate::*;
use approx::assert_abs_diff_eq;

fn exact_spread(network: &Network, seeds: &[u32]) -> f64 {
    network.revenue(&[1.0; NODES], &(0..NODES as u32).map(|node| seeds.contains(&node).into()).collect::<Vec<_>>())
}

#[test]
fn seeds_are_ranked_and_within_the_gap_of_the_enumerated_best() {
    for seed in 0..18 {
        let (network, count) = (Network::random(seed, KINDS[(seed % 3) as usize]), 1 + seed as usize / 3);
        let candidates: Vec<_> = (0..NODES as u32).filter(|&node| count > 3 || node != seed as u32 % 6).collect();
        let found =
            Solver::new(&network.diffusion).seeds(count, Some(&candidates), &Options { seed, ..on_cpu() }).unwrap();
        let choices = (0..1u32 << NODES)
            .map(|mask| Vec::from_iter(candidates.iter().copied().filter(|node| mask >> node & 1 == 1)));
        let best = choices
            .filter(|seeds| seeds.len() == count)
            .map(|seeds| exact_spread(&network, &seeds))
            .fold(0.0, f64::max);
        let (seeds, spread) = (&found.spread.seeds, exact_spread(&network, &found.spread.seeds));
        assert!(seeds.len() == count && seeds.iter().all(|node| candidates.contains(node)), "{found:?}");
        assert!(found.certificate.met && spread >= found.certificate.ratio * best - 1e-9, "{found:?} of {best}");
        assert!((found.spread.low - 1e-9..=found.spread.high + 1e-9).contains(&spread), "{found:?} misses {spread}");
        assert!(found.gains.is_sorted_by(|a, b| a >= b));
        // Four standard errors of a spread on the 4,096 sets that rank the seeds.
        let epsilon = 4.0 * 0.5 * NODES as f64 / 64.0;
        for rank in 1..=count {
            assert_abs_diff_eq!(
                found.gains[..rank].iter().sum::<f64>(),
                exact_spread(&network, &seeds[..rank]),
                epsilon = epsilon
            );
        }
    }
}

#[test]
fn the_opening_bound_fails_no_more_often_than_the_confidence_allows() {
    let (mut failures, mut opened) = (0, 0);
    for seed in 0..60 {
        let network = Network::random(seed, KINDS[(seed % 3) as usize]);
        let options = Options { seed, gap: 0.5, precision: 0.5, confidence: 0.5, ..on_cpu() };
        let found = Solver::new(&network.diffusion).seeds(2, None, &options).unwrap();
        let pairs = (0..NODES as u32).flat_map(|first| (0..first).map(move |second| [first, second]));
        let best = pairs.map(|pair| exact_spread(&network, &pair)).fold(0.0, f64::max);
        failures += u32::from(best - exact_spread(&network, &found.spread.seeds) > found.certificate.regret);
        opened += u32::from(found.methods == [Method::Greedy]);
    }
    // The round's share of the failure probability is a thirty-second.
    assert!(failures <= 2 && opened == 60, "{failures} of {opened}");
}

/// Of 200 stars, 20 have each size from 20 to 29. A seed influences just its star.
#[test]
fn seeds_with_close_rivals_are_chosen_again_and_their_bound_holds() {
    let size = |centre: u32| 20 + centre / 30 % 10;
    let arcs = (0..6000).step_by(30).flat_map(|centre| (1..size(centre)).map(move |leaf| (centre, centre + leaf)));
    let graph = Graph::from_arcs(6000, arcs).unwrap();
    let mut solver = Solver::new(&Diffusion::new(&graph, Model::default(), Weights::default()).unwrap());
    let mut missed = |gap: f64, seed: u64| {
        let found = solver.seeds(10, None, &Options { seed, gap, precision: 0.5, ..on_cpu() }).unwrap();
        let missed = 290 - found.spread.seeds.iter().map(|&centre| size(centre)).sum::<u32>();
        assert!(found.methods == [Method::Greedy] && f64::from(missed) <= found.certificate.regret, "{found:?}");
        missed
    };
    let [at_one_look, at_two] = [0.6, 0.35].map(|gap| (0..16).map(|seed| missed(gap, seed)).sum::<u32>());
    assert!(5 * at_two < 4 * at_one_look, "{at_two} against {at_one_look}");
}

#[test]
fn there_are_as_many_seeds_as_asked_for_even_if_fewer_reach_everybody() {
    let graph = Graph::from_arcs(300, (1..300).map(|leaf| (0, leaf))).unwrap();
    let mut solver = Solver::new(&Diffusion::new(&graph, Model::default(), Weights::default()).unwrap());
    let found = solver.seeds(3, None, &on_cpu()).unwrap();
    let [hub, second, third] = found.spread.seeds[..] else { panic!("{found:?}") };
    assert!(hub == 0 && second * third > 0 && second != third && found.gains == [300.0, 0.0, 0.0], "{found:?}");
    for (count, candidates) in [(0, None), (301, None), (3, Some(&[4, 4, 5][..])), (1, Some(&[300]))] {
        assert!(matches!(solver.seeds(count, candidates, &on_cpu()), Err(Error::Input(_))));
    }
}

#[test]
fn cascades_give_each_node_its_exact_chance_under_every_model() {
    const RUNS: u32 = 40_000;
    for seed in 0..12 {
        let network = Network::random(seed, KINDS[(seed % 3) as usize]);
        let chances = [0.0, 0.3, 0.0, 1.0, 0.0, 0.6];
        let (mut cascade, mut counts) = (network.diffusion.cascade().unwrap(), [0.0; NODES]);
        let (key, sources) = (diffusion::keyed::Key([1, seed as u32]), diffusion::cascade::Sources::new(&chances));
        cascade.restart(key);
        for run in 0..RUNS {
            let influenced = cascade.run(key.after(run), &sources).iter().filter(|&&node| (node as usize) < NODES);
            influenced.for_each(|&node| counts[node as usize] += 1.0 / f64::from(RUNS));
        }
        for (node, count) in counts.into_iter().enumerate() {
            assert_abs_diff_eq!(count, exact::mean_chance(&network.set_chances[node], &chances), epsilon = 0.0125);
        }
    }
}

#[test]
fn cascades_and_sets_agree_on_hubs_and_on_every_kind_of_record() {
    for diffusion in backend::fixtures::models() {
        let (mut cascade, seeds) = (diffusion.cascade().unwrap(), (0..1500).step_by(15).collect::<Vec<u32>>());
        let chances: Vec<_> = (0..1500).map(|node| seeds.contains(&node).into()).collect();
        let (key, sources) = (diffusion::keyed::Key([2, 0]), diffusion::cascade::Sources::new(&chances));
        cascade.restart(key);
        let total: usize =
            (0..300).map(|run| cascade.run(key.after(run), &sources).iter().filter(|&&node| node < 1500).count()).sum();
        let by_sets =
            Solver::new(&diffusion).spread(&seeds, &Options { schedule: Schedule::Fixed(8000), ..on_cpu() }).unwrap();
        assert!(
            (by_sets.low..=by_sets.high).contains(&(total as f64 / 300.0)),
            "{} is outside {by_sets:?}",
            total / 300
        );
    }
}

#[test]
fn a_small_cascade_in_a_large_graph_is_simulated_and_a_large_one_is_not() {
    // A chain of four, beside a star of all the others.
    let graph = Graph::from_arcs(20_000, [(0, 1), (1, 2), (2, 3)].into_iter().chain((5..20_000).map(|leaf| (4, leaf))))
        .unwrap();
    let weighted = (0..20_000).flat_map(|node| graph.sources_of(node).iter().map(move |&source| (source, node, 0.5)));
    let graph = Graph::from_weighted_arcs(20_000, weighted.chain([(3, 4, 1e-8)]).collect::<Vec<_>>()).unwrap();
    let mut solver = Solver::new(&Diffusion::new(&graph, Model::default(), Weights::File).unwrap());
    let options = Options { precision: 0.05, simulations: 20_000, ..on_cpu() };
    for (seed, spread, estimator) in [(0, 1.875, Estimator::MonteCarlo), (4, 9998.5, Estimator::ReverseReachable)] {
        let found = solver.spread(&[seed, seed], &options).unwrap();
        assert!((found.low..=found.high).contains(&spread) && found.high - found.low <= 0.1 * found.mean, "{found:?}");
        assert_eq!((found.seeds, found.estimator), (vec![seed], estimator));
    }
    assert_abs_diff_eq!(solver.chances(&[0], &options).unwrap()[..5], [1.0, 0.5, 0.25, 0.125, 0.0][..], epsilon = 0.02);
}

#[test]
fn seeds_beside_given_ones_are_within_the_gap_of_the_enumerated_best() {
    for seed in 0..12 {
        let (network, given) = (Network::random(seed, KINDS[(seed % 3) as usize]), seed as u32 % 6);
        let options = Options { seed, gap: [0.01, 0.3][seed as usize % 2], ..on_cpu() };
        let found = Solver::new(&network.diffusion).seeds_beside(&[given], 2, None, &options).unwrap();
        let added =
            |seeds: &[u32]| exact_spread(&network, &[seeds, &[given]].concat()) - exact_spread(&network, &[given]);
        let (own, best) =
            (added(&found.spread.seeds), (0..36).map(|pair| added(&[pair / 6, pair % 6])).fold(0.0, f64::max));
        assert!(
            !found.spread.seeds.contains(&given) && own >= found.certificate.ratio * best - 1e-9,
            "{found:?} of {best}"
        );
        assert!(
            found.certificate.met && (found.spread.low - 1e-9..=found.spread.high + 1e-9).contains(&own),
            "{found:?} misses {own}"
        );
    }
}

#[test]
fn a_sample_and_shared_sets_give_the_enumerated_spreads_and_gains() {
    let lists =
        Vec::from_iter((0..1u32 << NODES).map(|mask| Vec::from_iter((0..6).filter(|node| mask >> node & 1 == 1))));
    for seed in 0..3 {
        let (network, options) = (Network::random(seed, KINDS[seed as usize]), Options { seed, ..on_cpu() });
        let mut solver = Solver::new(&network.diffusion);
        let (mut sample, chances) = (solver.sample(400_000, &options).unwrap(), [0.1, 0.0, 0.5, 0.9, 0.0, 0.3]);
        let (held, shared) = (sample.spreads(&lists).unwrap(), solver.spreads(&lists, &options).unwrap());
        for ((seeds, held), shared) in lists.iter().zip(&held).zip(shared) {
            let exact = exact_spread(&network, seeds);
            assert!(
                (held - exact).abs() < 0.02 && (shared.low - 1e-9..=shared.high + 1e-9).contains(&exact),
                "{seeds:?}"
            );
        }
        let (gains, beside) = (sample.gains(&[1, 3]).unwrap(), sample.gains_beside_chances(&chances).unwrap());
        let whole = network.revenue(&[1.0; NODES], &chances);
        assert_abs_diff_eq!(sample.spreads_of_chances(&[chances]).unwrap()[0], whole, epsilon = 0.02);
        for node in 0..NODES {
            let with: [f64; NODES] = std::array::from_fn(|own| if own == node { 1.0 } else { chances[own] });
            assert_abs_diff_eq!(gains[node], held[0b1010 | 1 << node] - held[0b1010], epsilon = 1e-6);
            assert_abs_diff_eq!(beside[node], network.revenue(&[1.0; NODES], &with) - whole, epsilon = 0.02);
        }
        let versus = solver.spread_versus(&[0, 1], &[1, 2], &options).unwrap().versus.unwrap();
        let exact = exact_spread(&network, &[0, 1]) - exact_spread(&network, &[1, 2]);
        assert!((versus.difference_low..=versus.difference_high).contains(&exact), "{versus:?} misses {exact}");
    }
}
