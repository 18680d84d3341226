//! What a plan adds, under baselines, hops, earlier customers and discounts, against exact values.

use super::instance;
use crate::backend::fixtures::{cascade, network};
use crate::diffusion::cascade::Sources;
use crate::diffusion::keyed::Key;
use crate::exact::{Keys, Market, NODES, on_cpu};
use crate::lattice::Bounds;
use crate::*;
use approx::{assert_abs_diff_eq, assert_relative_eq};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

const PLAN: [u32; 3] = [2, 0, 3];
const OTHER: [u32; 3] = [1, 2, 3];
const ESTIMATORS: [Estimator; 2] = [Estimator::ReverseReachable, Estimator::MonteCarlo];

fn market(seed: u64, keys: Keys) -> Market {
    let (network, offer) = instance(seed, &[4, 3, 5]);
    Market::random(network, offer, seed, keys)
}

/// Each key alone and all together, under every kind of model, with equal and unequal values.
fn markets() -> impl Iterator<Item = (u64, Market)> {
    Keys::EACH.into_iter().chain([Keys::ALL]).flat_map(|keys| (0..6).map(move |seed| (seed, market(seed, keys))))
}

fn options(seed: u64, estimator: Estimator) -> Options {
    Options { seed, estimator, simulations: 30_000, confidence: 0.9999, precision: 0.02, ..on_cpu() }
}

#[track_caller]
fn assert_priced(market: &Market, got: &Solution, cost_factor: f64) {
    let (what, plan) = (format!("{:?}: {got:?}", market.keys), &got.plan);
    let (revenue, profit) = (market.revenue(plan), market.profit(plan, cost_factor));
    let discounts = cost_factor * market.discounts(plan).iter().sum::<f64>();
    assert!((got.profit_low - 1e-6..=got.profit_high + 1e-6).contains(&profit), "{profit} is outside {what}");
    assert!(got.profit_high - got.profit_low < 0.1 + 0.1 * revenue.max(discounts), "{what}");
    assert_relative_eq!(got.revenue, revenue, epsilon = 0.02, max_relative = 0.02);
    assert_relative_eq!(got.discounts, discounts, epsilon = 1e-3, max_relative = 0.015);
    assert_abs_diff_eq!(got.cost, cost_factor * market.offer.cost(plan) + got.discounts, epsilon = 1e-9);
    assert_abs_diff_eq!(got.profit, got.revenue - got.cost, epsilon = 1e-9);
    assert_relative_eq!(got.revenue_baseline, market.value_of(market.chances(&[0; 3])), max_relative = 0.02);
    assert_relative_eq!(got.revenue_direct, market.direct_revenue(plan), epsilon = 0.02, max_relative = 0.02);
    assert_abs_diff_eq!(got.spread, market.added(plan).iter().sum::<f64>(), epsilon = 0.06);
}

#[test]
fn both_estimators_price_a_plan_under_each_key_and_under_all() {
    for (seed, market) in markets() {
        for options in ESTIMATORS.map(|estimator| Options { cost_factor: 1.5, ..options(seed, estimator) }) {
            assert_priced(&market, &evaluate(&market.diffusion, &market.offer.campaign, &PLAN, &options).unwrap(), 1.5);
        }
    }
}

#[test]
fn a_solve_is_within_its_gap_of_the_best_that_a_plan_adds() {
    for keys in Keys::EACH.into_iter().chain([Keys::ALL]).map(|keys| Keys { discounts: false, ..keys }) {
        for (seed, market) in (0..6).map(|seed| (seed, market(seed, keys))) {
            let options = Options { gap: 0.05, ..options(seed, Estimator::ReverseReachable) };
            let got = solve(&market.diffusion, &market.offer.campaign, &options).unwrap();
            let (budget, proof) = (market.offer.campaign.budget().unwrap_or(f64::MAX), got.certificate.unwrap());
            let whole = Bounds::up_to(market.offer.campaign.max_units());
            let feasible = whole.plans().filter(|plan| market.offer.cost(plan) <= budget);
            let (best, own) =
                (feasible.map(|plan| market.profit(&plan, 1.0)).fold(0.0, f64::max), market.profit(&got.plan, 1.0));
            assert_priced(&market, &got, 1.0);
            assert!(
                own + proof.regret >= best - 1e-6 && own >= 0.95 * best - 0.01,
                "{keys:?}: {own} of {best}: {got:?}"
            );
        }
    }
}

/// Pairs in which the first wins the second half the time. A coupon for each of 3,000 nodes takes the gradient method.
fn pairs() -> (Diffusion, Campaign, impl Fn(&[u32]) -> f64) {
    const PAIRS: u32 = 1500;
    let graph = Graph::from_arcs(2 * PAIRS as usize, (0..PAIRS).map(|pair| (2 * pair, 2 * pair + 1))).unwrap();
    let (baseline, cost) = (|node: u32| f64::from(node % 7) / 8.0, |node: u32| 0.05 + f64::from(node % 11) / 20.0);
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("coupon", cost, &Response::decay(1, 1.0).unwrap(), |_| 0.6).unwrap();
    campaign.set_baselines((0..2 * PAIRS).map(baseline).collect()).unwrap();
    let profit = move |plan: &[u32]| {
        let of_pair = |first: u32, units: &[u32]| {
            let [a, b] = [0, 1].map(|i| (1.0 - baseline(first + i)) * (1.0 - 0.6 * f64::from(units[i as usize])));
            2.0 - a - b * (0.5 + 0.5 * a) - cost(first) * f64::from(units[0]) - cost(first + 1) * f64::from(units[1])
        };
        (0..).step_by(2).zip(plan.chunks(2)).map(|(first, units)| of_pair(first, units) - of_pair(first, &[0, 0])).sum()
    };
    (cascade(&graph, Weights::Constant(0.5)).with_hops(1), campaign, profit)
}

fn assert_gradient_bounds_hold(backend: Backend) {
    let (diffusion, campaign, profit) = pairs();
    let got = solve(&diffusion, &campaign, &Options { backend, gap: 0.05, precision: 0.03, ..on_cpu() }).unwrap();
    let (own, proof, mut plan) = (profit(&got.plan), got.certificate.unwrap(), vec![]);
    for pair in 0..got.plan.len() / 2 {
        let with = |units: &[u32; 2]| profit(&[&vec![0; 2 * pair][..], units].concat());
        plan.extend([[0, 0], [0, 1], [1, 0], [1, 1]].into_iter().max_by(|a, b| with(a).total_cmp(&with(b))).unwrap());
    }
    assert!(got.methods.contains(&Method::Gradient) && proof.met, "{:?}, {proof:?}", got.methods);
    assert!((got.profit_low..=got.profit_high).contains(&own) && own + proof.regret >= profit(&plan));
}

#[test]
fn the_gradient_method_counts_an_emptied_set_as_nothing() {
    assert_gradient_bounds_hold(Backend::Cpu);
}

#[cfg(feature = "gpu")]
#[test]
fn a_gpu_prices_and_solves_under_all_keys() {
    let Some(_turn) = crate::backend::gpu::tests::gpu_turn() else { return };
    assert_gradient_bounds_hold(Backend::Gpu);
    for (seed, market) in [1, 2, 5].map(|seed| (seed, market(seed, Keys::ALL))) {
        let options = Options { backend: Backend::Gpu, ..options(seed, Estimator::ReverseReachable) };
        assert_priced(&market, &evaluate(&market.diffusion, &market.offer.campaign, &PLAN, &options).unwrap(), 1.0);
    }
}

#[test]
fn discounts_are_split_among_limits() {
    for (seed, estimator) in (0..6).flat_map(|seed| ESTIMATORS.map(|estimator| (seed, estimator))) {
        let mut market = market(seed, Keys::ALL);
        market.offer.campaign.add_limit("first", Measure::Cost, 9.0, [0]).unwrap();
        let (campaign, wanted) = (&market.offer.campaign, market.discounts(&PLAN));
        let got = evaluate(&market.diffusion, campaign, &PLAN, &options(seed, estimator)).unwrap();
        assert_relative_eq!(got.discounts, wanted.iter().sum::<f64>(), max_relative = 0.02);
        assert_relative_eq!(
            got.limits.last().unwrap().used,
            market.offer.cost(&[2, 0, 0]) + wanted[0],
            max_relative = 0.01
        );
        assert!(campaign.budget().is_none() || (got.limits[0].used - got.cost).abs() < 1e-9);
    }
}

#[test]
fn customers_who_are_worth_nothing_still_redeem() {
    let graph = Graph::from_arcs(2, [(0, 1)]).unwrap();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("coupon", |_| 0.0, &Response::decay(1, 1.0).unwrap(), |_| 0.5).unwrap();
    campaign.set_values(vec![0.0; 2]).unwrap();
    campaign.set_baselines(vec![1.0, 0.2]).unwrap();
    campaign.set_unit_discounts(0..2, vec![3.0, 10.0]).unwrap();
    campaign.add_limit_per_node("each", Measure::Cost, |_| 9.0, 0..2).unwrap();
    let got = evaluate(&cascade(&graph, Weights::Constant(0.5)), &campaign, &[1, 1], &on_cpu()).unwrap();
    assert!(
        got.profit_low <= -11.0 && -11.0 <= got.profit_high && got.revenue == 0.0 && got.cut_short.is_none(),
        "{got:?}"
    );
    assert_relative_eq!(got.limits[0].used, 8.0, max_relative = 0.005);
}

#[test]
fn the_baseline_revenue_is_as_good_when_baselines_are_rare() {
    let graph = Graph::from_arcs(1000, (0..500).map(|pair| (2 * pair, 2 * pair + 1))).unwrap();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action("gift", 0.0, &Response::decay(1, 1.0).unwrap(), [(0, 1.0)]).unwrap();
    for baseline in [1e-4, 0.003, 0.9] {
        campaign.set_baselines(vec![baseline; 1000]).unwrap();
        let got = evaluate(&cascade(&graph, Weights::Constant(0.5)), &campaign, &[1], &on_cpu()).unwrap();
        assert_relative_eq!(got.revenue_baseline, 500.0 * baseline * (2.5 - 0.5 * baseline), max_relative = 0.012);
    }
}

#[test]
fn the_difference_of_two_plans_lies_in_its_interval() {
    for (seed, market) in markets() {
        let (mut solver, campaign) = (Solver::new(&market.diffusion), &market.offer.campaign);
        let [own, other] = [PLAN, OTHER].map(|plan| market.profit(&plan, 1.0));
        for options in ESTIMATORS.map(|estimator| options(seed, estimator)) {
            let got = solver.versus(campaign, &PLAN, &OTHER, &options).unwrap();
            let interval = got.difference_low - 1e-6..=got.difference_high + 1e-6;
            assert!(interval.contains(&(own - other)), "{:?}: {} is outside {got:?}", market.keys, own - other);
            assert_abs_diff_eq!(got.difference, own - other, epsilon = 0.06);
            assert_abs_diff_eq!(got.profit, other, epsilon = 0.06);
        }
        let options = options(seed, Estimator::ReverseReachable);
        let (paired, same) = (
            solver.versus(campaign, &PLAN, &OTHER, &options).unwrap(),
            solver.versus(campaign, &PLAN, &PLAN, &options).unwrap(),
        );
        let scales = [PLAN, OTHER].map(|plan| market.revenue(&plan).max(market.discounts(&plan).iter().sum()));
        assert!(paired.difference_high - paired.difference_low <= 0.85 * options.precision * scales[0].max(scales[1]));
        assert_eq!((same.difference_low, same.difference_high), (0.0, 0.0));
    }
}

#[test]
fn outcomes_average_to_the_profit_and_chances_are_each_nodes_own() {
    for (seed, market) in markets() {
        let (mut solver, campaign) = (Solver::new(&market.diffusion), &market.offer.campaign);
        let options = Options { simulations: 20_000, ..options(seed, Estimator::ReverseReachable) };
        let outcomes = solver.outcomes(campaign, &PLAN, 40_000, &options).unwrap();
        assert_abs_diff_eq!(outcomes.profits.iter().sum::<f64>() / 40_000.0, market.profit(&PLAN, 1.0), epsilon = 0.05);
        assert!(outcomes.profits.is_sorted() && outcomes.p50 == outcomes.profits[19_999]);
        let chances = solver.plan_chances(campaign, &PLAN, &options).unwrap();
        assert_abs_diff_eq!(chances.chance[..], market.chances(&PLAN)[..], epsilon = 0.016);
        assert_abs_diff_eq!(chances.chance_baseline[..], market.chances(&[0; 3])[..], epsilon = 0.016);
    }
}

#[test]
fn a_plan_adds_nothing_in_a_world_that_its_baseline_wins() {
    let graph = Graph::from_arcs(2, [(0, 1)]).unwrap();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action("gift", 0.0, &Response::decay(1, 1.0).unwrap(), [(0, 1.0)]).unwrap();
    campaign.set_baselines(vec![0.4, 0.0]).unwrap();
    campaign.set_unit_discounts(0..1, vec![0.25; 2]).unwrap();
    let mut solver = Solver::new(&cascade(&graph, Weights::Constant(0.5)));
    let got = solver.outcomes(&campaign, &[1], 20_000, &on_cpu()).unwrap();
    assert_eq!((got.runs, got.p5, got.p50, got.p95), (20_000, -0.25, 0.75, 1.75));
    assert_abs_diff_eq!(got.loss_chance, 0.4, epsilon = 0.015);
    assert!(solver.outcomes(&campaign, &[1], 0, &on_cpu()).is_err());
}

#[test]
fn an_interrupt_leaves_answers_that_hold() {
    let market = market(3, Keys::ALL);
    let (mut solver, campaign) = (Solver::new(&market.diffusion), &market.offer.campaign);
    let [own, other] = [PLAN, OTHER].map(|plan| market.profit(&plan, 1.0));
    for estimator in ESTIMATORS {
        let options = Options { interrupt: Some(Arc::new(AtomicBool::new(true))), ..options(0, estimator) };
        let got = solver.evaluate(campaign, &PLAN, &options).unwrap();
        assert!((got.profit_low..=got.profit_high).contains(&own) && got.cut_short == Some(Stop::Interrupt));
        let versus = solver.versus(campaign, &PLAN, &OTHER, &options).unwrap();
        assert!((versus.difference_low..=versus.difference_high).contains(&(own - other)));
        // They are whole or absent, and never rest on a few simulations.
        match solver.outcomes(campaign, &PLAN, 1000, &options) {
            Ok(outcomes) => assert_eq!(outcomes.profits.len(), 1000),
            Err(error) => assert!(matches!(error, Error::Interrupted)),
        }
        let few = crate::solve::Fewest { runs: 200, are_owed: false };
        assert_eq!(solver.chances_within(campaign, &PLAN, few, &options).unwrap(), None);
    }
}

#[test]
fn a_solver_follows_the_customers_of_each_call() {
    let (markets, options) = (Keys::EACH.map(|keys| market(1, keys)), options(0, Estimator::ReverseReachable));
    let diffusion = markets[0].diffusion.with_hops(2);
    let mut solver = Solver::new(&diffusion);
    for campaign in [0, 1, 2, 0, 2, 3].map(|place| &markets[place].offer.campaign) {
        let [reused, fresh] = [&mut solver, &mut Solver::new(&diffusion)].map(|solver| {
            let chosen = solver.revenues(campaign, &[PLAN.to_vec()], 5000, &options).unwrap().unwrap();
            (chosen, solver.evaluate(campaign, &PLAN, &options).unwrap().profit)
        });
        assert_eq!(reused, fresh);
    }
    assert!(!diffusion.is(&diffusion.with_hops(3)));
    let graph = network();
    let hops = cascade(&graph, Weights::WeightedCascade).with_hops(2).at_influence(&graph, 0.5).unwrap().origin.hops;
    assert_eq!(hops, Some(2));
}

#[test]
fn cascades_end_after_their_hops() {
    const RUNS: u32 = 40_000;
    for market in (0..6).map(|seed| market(seed, Keys { hops: true, ..Keys::NONE })) {
        let (sources, mut counts) = (Sources::new(&market.offer.seed_chances(&PLAN)), [0.0; NODES]);
        let mut cascade = market.diffusion.cascade().unwrap();
        cascade.restart(Key([1, 2]));
        for run in 0..RUNS {
            cascade.run(Key([1, run]), &sources);
            cascade.influenced().for_each(|node| counts[node as usize] += 1.0 / f64::from(RUNS));
        }
        assert_abs_diff_eq!(counts[..], market.chances(&PLAN)[..], epsilon = 0.012);
    }
}

/// 400 leaves feed a hub, which feeds one more node. The first 100 leaves are already won, and the others get an offer.
#[test]
fn a_hub_takes_one_hop_and_loses_only_the_arcs_of_earlier_customers() {
    const RATE: f64 = 0.01;
    let arcs = (0..400).map(|leaf| (leaf, 400, 0.05 + f64::from(leaf % 2) * 0.7)).chain([(400, 401, 1.0)]);
    let graph = Graph::from_weighted_arcs(402, arcs).unwrap();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action("offer", 0.0, &Response::decay(1, 1.0).unwrap(), (0..400).map(|leaf| (leaf, RATE))).unwrap();
    campaign.set_already_won((0..402).map(|node| node < 100).collect()).unwrap();
    campaign.set_values((0..402).map(|node| f64::from(!(100..400).contains(&node))).collect()).unwrap();
    let any = |weights: [f64; 2]| 1.0 - weights.map(|weight| (1.0 - RATE * weight).powi(150)).iter().product::<f64>();
    // The hub's chance, and that of the arc out of it.
    for (model, weights, hub, onward) in [
        (Model::IndependentCascade, Weights::Constant(0.1), any([0.1; 2]), 0.1),
        (Model::IndependentCascade, Weights::Constant(0.7), any([0.7; 2]), 0.7),
        (Model::IndependentCascade, Weights::File, any([0.05, 0.75]), 1.0),
        (Model::LinearThreshold, Weights::Constant(0.002), RATE * 0.6 / 0.8, 0.002),
    ] {
        for (hops, estimator) in [0, 1, 2].into_iter().flat_map(|hops| ESTIMATORS.map(|estimator| (hops, estimator))) {
            let diffusion = Diffusion::new(&graph, model, weights).unwrap().with_hops(hops);
            let options = Options { schedule: Schedule::Fixed(20_000), simulations: 20_000, ..options(0, estimator) };
            let (got, wanted) = (
                evaluate(&diffusion, &campaign, &[1], &options).unwrap(),
                hub * [0.0, 1.0, 1.0 + onward][hops as usize],
            );
            assert!((got.profit_low..=got.profit_high).contains(&wanted), "{wanted} is outside {got:?}");
            assert_relative_eq!(
                got.profit,
                wanted,
                max_relative = if estimator == Estimator::MonteCarlo { 0.25 } else { 0.04 }
            );
        }
    }
}

#[test]
fn a_callers_own_distribution_is_drawn_again_until_it_holds_no_earlier_customer() {
    /// A third of the people listen to all their contacts, a third to their last, and the rest to none.
    struct AllOrLast;
    impl Triggering for AllOrLast {
        fn draw(&self, _: u32, _: &[u32], dice: &mut Dice, live: &mut [bool]) {
            let (third, count) = ((3.0 * dice.uniform()) as usize, live.len());
            live.iter_mut().rev().take([count, 1, 0][third]).for_each(|live| *live = true);
        }
    }
    // Node 2 follows node 1 half the time, and node 3 is one hop too far from it.
    let graph = Graph::from_arcs(4, [(0, 2), (1, 2), (2, 3)]).unwrap();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action("gift", 0.0, &Response::decay(1, 1.0).unwrap(), [(0, 1.0), (1, 1.0)]).unwrap();
    campaign.set_already_won(vec![true, false, false, false]).unwrap();
    campaign.set_baselines(vec![0.2; 4]).unwrap();
    for estimator in ESTIMATORS {
        let got = evaluate(&Diffusion::custom(&graph, AllOrLast).with_hops(1), &campaign, &[1], &options(0, estimator))
            .unwrap();
        assert!(
            (got.profit_low..=got.profit_high).contains(&(0.8 + 0.8 * 0.8 * 0.5))
                && got.profit_high - got.profit_low < 0.08,
            "{got:?}"
        );
    }
}

#[test]
fn listed_sets_that_all_hold_a_won_node_only_lose_that_node() {
    // Node 3 listens to 0 and 1, or else to 0 and 2. Node 0 is won.
    let graph = Graph::from_arcs(4, [(0, 3), (1, 3), (2, 3)]).unwrap();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action("gift", 0.0, &Response::decay(1, 1.0).unwrap(), [(1, 1.0)]).unwrap();
    campaign.set_already_won(vec![true, false, false, false]).unwrap();
    // With any chance of the empty set, that is all that remains.
    for (second, spread) in [(0.75, 1.25), (0.5, 1.0)] {
        let mut triggers = Triggers::default();
        triggers.add(&graph, 3, 0.25, &[0, 1]).and(triggers.add(&graph, 3, second, &[0, 2])).unwrap();
        let diffusion = Diffusion::with_triggers(&graph, Model::default(), Weights::default(), &triggers).unwrap();
        for estimator in [Estimator::ReverseReachable, Estimator::MonteCarlo] {
            let got = evaluate(&diffusion, &campaign, &[1], &Options { estimator, ..on_cpu() }).unwrap();
            assert!((got.revenue - spread).abs() < 0.04, "{got:?}");
        }
    }
}
