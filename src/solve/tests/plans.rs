//! Campaigns whose good plans are easy to miss, against closed forms.

use super::optima::{assert_solved, certain};
use super::ordinary::{giant_and_pairs, revenue_of_giant_and_pairs};
use crate::exact::on_cpu;
use crate::*;
use approx::assert_relative_eq;

fn network(nodes: usize, arcs: impl IntoIterator<Item = (u32, u32)>, weight: f64) -> (Graph, Diffusion) {
    let graph = Graph::from_arcs(nodes, arcs).unwrap();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::Constant(weight)).unwrap();
    (graph, diffusion)
}

/// Pairs of friends who are worth 100, with a coupon for each that seeds with the chance 0.3 and is 10 off.
fn pairs(count: u32) -> (Diffusion, Campaign) {
    let nodes = 2 * count as usize;
    let (graph, diffusion) = network(nodes, (0..2 * count).map(|node| (node, node ^ 1)), 0.6);
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("coupon", |_| 0.0, &certain(), |_| 0.3).unwrap();
    campaign.set_values(vec![100.0; nodes]).and(campaign.set_unit_discounts(0..nodes, vec![10.0; nodes])).unwrap();
    (diffusion, campaign)
}

/// What a pair earns and spends with no coupon, with one and with two.
const PAIR: [[f64; 2]; 3] = [[0.0, 0.0], [45.0, 3.0], [76.68, 8.52]];

fn of_pairs(plan: &[u32], kind: usize) -> f64 {
    plan.chunks(2).map(|pair| PAIR[(pair[0] + pair[1]) as usize][kind]).sum()
}

#[test]
fn equal_clusters_share_a_budget() {
    const SIZE: u32 = 67;
    let (graph, diffusion) =
        network(5 * SIZE as usize, (0..5 * SIZE).map(|node| (node, node / SIZE * SIZE + (node + 9) % SIZE)), 1.0);
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("coupon", |_| 0.02, &certain(), |_| 0.1).unwrap();
    campaign.set_budget(Some(1.8)).unwrap();
    let of_cluster = |coupons: u32| f64::from(SIZE) * (1.0 - 0.9f64.powi(coupons as i32)) - 0.02 * f64::from(coupons);
    let profit = |plan: &[u32]| plan.chunks(SIZE as usize).map(|own| of_cluster(own.iter().sum())).sum();
    assert_solved(&diffusion, &campaign, &Options { gap: 0.03, ..on_cpu() }, 5.0 * of_cluster(18), profit);
}

#[test]
fn many_caps_that_count_discounts_are_kept_and_the_bound_is_true() {
    let (diffusion, mut campaign) = pairs(1200);
    // A region's cap pays for one coupon in each of its 100 pairs, and for a second in 20 of them.
    let cap = 300.0 + 20.0 * 5.52;
    for region in 0..12 {
        campaign.add_limit(format!("region {region}"), Measure::Cost, cap, 200 * region..200 * (region + 1)).unwrap();
    }
    let got = solve(&diffusion, &campaign, &Options { gap: 0.03, ..on_cpu() }).unwrap();
    let (earned, optimum) = (of_pairs(&got.plan, 0), 12.0 * (4500.0 + 20.0 * 31.68));
    assert!(
        earned >= 0.96 * optimum && optimum - earned <= got.certificate.unwrap().regret,
        "{earned}: {:?}",
        got.certificate
    );
    for (limit, plan) in got.limits.iter().zip(got.plan.chunks(200)) {
        assert!(limit.used <= cap && of_pairs(plan, 1) <= 1.01 * cap, "{limit:?}");
        assert_relative_eq!(limit.used, of_pairs(plan, 1), max_relative = 0.01);
    }
}

#[test]
fn a_limit_on_each_node_counts_what_a_friend_makes_due() {
    let (diffusion, mut campaign) = pairs(700);
    campaign.add_limit_per_node("each", Measure::Cost, |_| 4.0, 0..1400).unwrap();
    let got = solve(&diffusion, &campaign, &on_cpu()).unwrap();
    assert!(got.plan.chunks(2).all(|pair| pair != [1, 1]) && got.limits[0].used <= 4.0);
    assert!(of_pairs(&got.plan, 0) >= 0.98 * 700.0 * 45.0);
}

#[test]
fn other_actions_give_way_to_the_limit_of_a_forced_discount_unless_that_alone_breaks_it() {
    let (graph, diffusion) = network(80, (0..40).map(|pair| (2 * pair, 2 * pair + 1)), 0.5);
    let mut campaign = Campaign::new(&graph);
    campaign.add_action("voucher", 0.0, &certain(), (0..80).map(|node| (node, 0.1))).unwrap();
    campaign.add_action_per_node("call", |_| 5.0, &certain(), |_| 0.5).unwrap();
    campaign.set_values(vec![100.0; 80]).and(campaign.set_unit_discounts(0..1, vec![10.0; 80])).unwrap();
    campaign.set_min_units(Vec::from_iter((0..81).map(|action| u32::from(action == 0)))).unwrap();
    let within = |max: f64| {
        let mut campaign = campaign.clone();
        campaign.add_limit("vouchers", Measure::Cost, max, [0]).unwrap();
        solve(&diffusion, &campaign, &Options { gap: 0.03, ..on_cpu() })
    };
    let got = within(200.0).unwrap();
    let seeded = campaign.seed_chances(&got.plan).unwrap();
    let spent: f64 =
        seeded.chunks(2).map(|pair| 10.0 * (pair[0] + 1.0 - (1.0 - pair[1]) * (1.0 - pair[0] / 2.0))).sum();
    assert!((190.0..=202.0).contains(&spent) && got.limits[0].used <= 200.0, "{spent}");
    // The vouchers spend 80 at their own seeds, and 98 in all.
    assert!(within(90.0).unwrap_err().to_string().contains("`min_units` alone"));
}

#[test]
fn what_a_limit_counts_on_a_giant_cascade_is_within_a_hundredth() {
    let (graph, diffusion) = giant_and_pairs();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("coupon", |_| 0.0, &certain(), |_| 0.3).unwrap();
    campaign.set_unit_discounts(0..1600, vec![0.5; 1600]).and(campaign.set_budget(Some(2.0))).unwrap();
    let plan = Vec::from_iter((0..1600).map(|node| u32::from((1..=5).contains(&node))));
    let got = evaluate(&diffusion, &campaign, &plan, &on_cpu()).unwrap();
    assert_relative_eq!(got.limits[0].used, 2.5 * (1.0 - 0.7f64.powi(5)), max_relative = 0.01);
}

#[test]
fn a_discount_in_many_sizes_is_as_good_as_in_few() {
    const PEOPLE: usize = 100;
    let (graph, diffusion) = network(PEOPLE, [], 1.0);
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("offer", |_| 0.005, &Response::decay(800, 1.0).unwrap(), |_| 0.002).unwrap();
    campaign.set_values(vec![30.0; PEOPLE]).and(campaign.set_unit_discounts(0..PEOPLE, vec![0.02; PEOPLE])).unwrap();
    let of_person =
        |units: u32| (30.0 - 0.02 * f64::from(units)) * (1.0 - 0.998f64.powi(units as i32)) - 0.005 * f64::from(units);
    let optimum = PEOPLE as f64 * (0..=800).map(of_person).fold(0.0, f64::max);
    let profit = |plan: &[u32]| plan.iter().copied().map(of_person).sum();
    assert_solved(&diffusion, &campaign, &Options { gap: 0.03, ..on_cpu() }, optimum, profit);
}

#[test]
fn a_gift_above_the_value_is_not_given_beside_a_call_that_makes_it_due() {
    // The call wins node 1 for certain. A gift to that node, which is worth nothing, is for the sake of node 2.
    let (graph, diffusion) = network(3, [(0, 1), (1, 2)], 1.0);
    for (gift_rate, best) in [(0.1, [0, 1]), (0.9, [1, 0])] {
        let mut campaign = Campaign::new(&graph);
        campaign.add_action("gift", 0.0, &certain(), [(1, gift_rate)]).unwrap();
        campaign.add_action("call", 5.0, &certain(), [(0, 0.5)]).unwrap();
        campaign.set_values(vec![0.0, 0.0, 100.0]).and(campaign.set_unit_discounts(0..1, vec![45.0; 3])).unwrap();
        let got = solve(&diffusion, &campaign, &on_cpu()).unwrap();
        assert!(got.plan == best && got.certificate.unwrap().ratio >= 0.99, "{got:?}");
    }
}

#[test]
fn a_faint_baseline_on_a_giant_cascade_leaves_walks_short_and_the_bounds_true() {
    const BASELINE: f64 = 2e-4;
    let (graph, diffusion) = giant_and_pairs();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("seed", |_| 1.5, &certain(), |_| 1.0).unwrap();
    campaign.set_baselines(vec![BASELINE; 1600]).unwrap();
    let total =
        |plan: &[u32]| revenue_of_giant_and_pairs(&campaign.with_baselines(campaign.seed_chances(plan).unwrap()));
    let profit = |plan: &[u32]| total(plan) - total(&[0; 1600]) - 1.5 * f64::from(plan.iter().sum::<u32>());
    let best = Vec::from_iter((0..1600).map(|node| u32::from(node == 0 || node >= 1000 && node % 2 == 0)));
    let Solution { samples, .. } = assert_solved(&diffusion, &campaign, &on_cpu(), profit(&best), profit);
    assert!(samples.members < 200 * samples.sets, "{samples:?}");
}

#[test]
fn sentinels_in_sets_too_large_for_a_pilot_are_the_hubs() {
    // A ring of 20,000 nodes, each 64th of which also hears from node 0.
    const NODES: u32 = 20_000;
    let ring = (0..NODES).map(|node| (node, (node + 1) % NODES));
    let (graph, diffusion) = network(NODES as usize, ring.chain((64..NODES).step_by(64).map(|node| (0, node))), 1.0);
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("seed", |_| 3.0, &certain(), |_| 1.0).unwrap();
    let profit =
        |plan: &[u32]| f64::from(NODES * plan.iter().max().unwrap()) - 3.0 * f64::from(plan.iter().sum::<u32>());
    let Solution { plan, samples, .. } =
        assert_solved(&diffusion, &campaign, &on_cpu(), f64::from(NODES) - 3.0, profit);
    assert!(plan[0] == 1 && samples.members < 1000 * samples.sets, "{samples:?}");
}

#[test]
fn the_cost_of_one_campaign_is_binomial_and_passes_a_budget_that_holds_on_average() {
    let (graph, diffusion) = network(4, [], 1.0);
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("coupon", |_| 1.0, &certain(), |_| 0.5).unwrap();
    campaign.set_unit_discounts(0..4, vec![10.0; 4]).unwrap();
    let mut solver = Solver::new(&diffusion);
    assert_eq!(solver.outcomes_if_at_risk(&campaign, &[1; 4], &on_cpu()).unwrap(), None);
    campaign.set_budget(Some(24.0)).unwrap();
    campaign.add_limit("first", Measure::Cost, 6.0, [0]).unwrap();
    let got = solver.outcomes(&campaign, &[1; 4], 40_000, &on_cpu()).unwrap();
    assert_eq!([got.cost_p5, got.cost_p50, got.cost_p95], [4.0, 24.0, 44.0]);
    // The first coupon is redeemed, or else all three others are.
    assert_relative_eq!(got.overspend_chance, 0.5 + 0.0625, epsilon = 0.01);
    assert!(solver.outcomes_if_at_risk(&campaign, &[1; 4], &on_cpu()).unwrap().is_some());
}
