//! Both estimators, on both backends and through both extension points, against exact values.

use super::instance;
use crate::exact::{NODES, on_cpu};
use crate::lattice::Bounds;
use crate::*;
use approx::assert_abs_diff_eq;

#[test]
fn both_estimators_match_exact_revenue_and_spread() {
    for (seed, estimator) in
        (0..12).flat_map(|seed| [(seed, Estimator::ReverseReachable), (seed, Estimator::MonteCarlo)])
    {
        let (network, offer) = instance(seed, &[4, 3, 5]);
        let options = Options { seed, estimator, schedule: Schedule::Fixed(200_000), simulations: 40_000, ..on_cpu() };
        let estimate = evaluate(&network.diffusion, &offer.campaign, &[2, 0, 3], &options).unwrap();
        let chances = offer.seed_chances(&[2, 0, 3]);
        let profit = network.revenue(&offer.values, &chances) - offer.cost(&[2, 0, 3]);
        assert!(
            (estimate.profit_low..=estimate.profit_high).contains(&profit),
            "seed {seed}: {profit} is outside {estimate:?}"
        );
        assert!(estimate.profit_high - estimate.profit_low < 0.1);
        assert_abs_diff_eq!(estimate.spread, network.revenue(&[1.0; NODES], &chances), epsilon = 0.04);
    }
}

#[test]
fn simulated_plans_share_their_worlds() {
    // With common random numbers a larger plan wins in every world, so even one run orders them rightly.
    let (network, offer) = instance(1, &[4, 3, 5]);
    for seed in 0..30 {
        let options = Options { seed, estimator: Estimator::MonteCarlo, simulations: 1, ..on_cpu() };
        let revenues =
            (0..=3).map(|units| evaluate(&network.diffusion, &offer.campaign, &[units; 3], &options).unwrap().revenue);
        assert!(revenues.is_sorted());
    }
}

#[test]
fn pruning_on_simulations_finds_the_exact_corner_sums() {
    for seed in [0, 1, 3, 4] {
        let (network, offer) = instance(seed, &[4, 3, 5]);
        let truth = network.mixed_chances(&offer.values);
        let options = Options {
            algorithm: Algorithm::PrunedDoubleGreedy,
            estimator: Estimator::MonteCarlo,
            simulations: 20_000,
            gap: 0.5,
            ..on_cpu()
        };
        let pruning = solve(&network.diffusion, &offer.campaign, &options).unwrap().pruning.unwrap();
        assert_abs_diff_eq!(pruning.corner_sum_before, offer.profit(&truth, &[4, 3, 5]), epsilon = 0.05);
        assert_abs_diff_eq!(
            pruning.corner_sum_after,
            offer.profit(&truth, &pruning.low) + offer.profit(&truth, &pruning.high),
            epsilon = 0.1
        );
        let kept = Bounds::new(pruning.low, pruning.high)
            .unwrap()
            .plans()
            .map(|plan| offer.profit(&truth, &plan))
            .fold(f64::MIN, f64::max);
        assert_abs_diff_eq!(kept, offer.optimum(&truth), epsilon = 0.03);
    }
}

#[test]
fn theorem_3_gives_its_run_count() {
    let mut campaign = Campaign::new(&Graph::from_arcs(100, []).unwrap());
    campaign.add_action("ads", 1.0, &Response::decay(1, 1.0).unwrap(), (0..100).map(|node| (node, 0.2))).unwrap();
    // 100² × ln(2 ÷ 0.05) ÷ (2 × (0.1 × 20)²) = 4611.1
    assert_eq!(simulations_needed(&campaign, &[1], 0.1, 0.05).unwrap(), 4612);
    assert!(simulations_needed(&campaign, &[1], 0.0, 0.05).is_err());
}

#[test]
fn a_custom_distribution_matches_its_closed_form() {
    /// Exactly one in-neighbour, or with chance ½ both.
    struct OneOrBoth;
    impl Triggering for OneOrBoth {
        fn draw(&self, _: u32, sources: &[u32], dice: &mut Dice, live: &mut [bool]) {
            match dice.uniform() < 0.5 || sources.is_empty() {
                true => live.fill(true),
                false => live[(dice.uniform() * sources.len() as f64) as usize] = true,
            }
        }
    }
    let graph = Graph::from_arcs(3, [(0, 2), (1, 2)]).unwrap();
    let (diffusion, mut campaign) = (Diffusion::custom(&graph, OneOrBoth), Campaign::new(&graph));
    campaign.add_action("ads", 1.0, &Response::decay(1, 1.0).unwrap(), [(0, 0.6), (1, 0.2)]).unwrap();
    for estimator in [Estimator::ReverseReachable, Estimator::MonteCarlo] {
        let options = Options { estimator, simulations: 100_000, precision: 0.005, ..Options::default() };
        assert_abs_diff_eq!(
            evaluate(&diffusion, &campaign, &[1], &options).unwrap().spread,
            0.8 + 0.68 / 2.0 + 0.4 / 2.0,
            epsilon = 0.015
        );
    }
}

/// No product over actions, and above 0 with no unit at all.
struct Saturating;

impl Strategy for Saturating {
    fn seed_chance(&self, node: u32, plan: &[u32]) -> f64 {
        let exposure = 0.05 + 0.3 * f64::from(plan[0] * (node % 2)) + 0.04 * f64::from(plan[1] * node);
        exposure / (1.0 + exposure)
    }
}

fn assert_strategy_is_solved(options: &Options) {
    let (network, _) = instance(0, &[]);
    let campaign = Campaign::with_strategy(&network.graph, [("a", 0.3, 5), ("b", 0.2, 6)], Saturating).unwrap();
    let profit = |plan: &[u32]| {
        let chances: Vec<_> = (0..NODES as u32).map(|node| Saturating.seed_chance(node, plan)).collect();
        network.revenue(&[1.0; NODES], &chances) - 0.3 * f64::from(plan[0]) - 0.2 * f64::from(plan[1])
    };
    let optimum = Bounds::up_to(&[5, 6]).plans().map(|plan| profit(&plan)).fold(f64::MIN, f64::max);
    for algorithm in [Algorithm::Certified, Algorithm::PrunedDoubleGreedy] {
        let solution = solve(&network.diffusion, &campaign, &Options { algorithm, ..options.clone() }).unwrap();
        let (earned, certificate) = (profit(&solution.plan), solution.certificate.unwrap());
        assert!(
            (solution.profit_low..=solution.profit_high).contains(&earned) && optimum - earned <= certificate.regret
        );
        assert!(certificate.met || algorithm != Algorithm::Certified);
    }
}

#[test]
fn a_strategy_function_is_solved_on_the_cpu() {
    assert_strategy_is_solved(&on_cpu());
}

#[cfg(feature = "gpu")]
#[test]
fn the_gpu_solves_strategies_and_finds_the_cpus_plans() {
    let Some(_turn) = crate::backend::gpu::tests::gpu_turn() else { return };
    assert_strategy_is_solved(&Options { backend: Backend::Gpu, gap: 0.05, precision: 0.05, ..on_cpu() });
    for (units, algorithm) in [
        (&[5; 5][..], Algorithm::Certified),
        (&[2; 70], Algorithm::Certified),
        (&[2; 70], Algorithm::PrunedDoubleGreedy),
    ] {
        let (network, offer) = instance(1, units);
        let [cpu, gpu] = [Backend::Cpu, Backend::Gpu].map(|backend| {
            solve(
                &network.diffusion,
                &offer.campaign,
                &Options { backend, algorithm, schedule: Schedule::Fixed(2048), ..on_cpu() },
            )
            .unwrap()
        });
        assert_eq!((&gpu.plan, gpu.samples.sets, gpu.backend), (&cpu.plan, cpu.samples.sets, Backend::Gpu));
        // A walk that stops early may have met a few more members on one backend.
        assert!(gpu.samples.members.abs_diff(cpu.samples.members) <= cpu.samples.members / 100);
        assert_abs_diff_eq!(gpu.profit, cpu.profit, epsilon = 1e-4);
        assert_abs_diff_eq!(gpu.certificate.unwrap().regret, cpu.certificate.unwrap().regret, epsilon = 1e-2);
    }
}
