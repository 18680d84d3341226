//! Jobs beyond weighted cascade, against closed forms: giant cascades, long curves, dear units and loose bounds.

use super::optima::{assert_solved, assert_solved_apart, certain};
use super::{Method, instance, with_rounds};
use crate::exact::{generator, on_cpu};
use crate::solve::stream::Stream;
use crate::*;
use rand::RngExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

/// Nodes below 1,000 win each other through the hub 0. Each of 300 others wins one more.
pub(super) fn giant_and_pairs() -> (Graph, Diffusion) {
    let arcs = (1..1000)
        .flat_map(|leaf| [(0, leaf), (leaf, 0)])
        .chain((0..300).map(|pair| (1000 + 2 * pair, 1001 + 2 * pair)));
    let graph = Graph::from_arcs(1600, arcs).unwrap();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::Constant(1.0)).unwrap();
    (graph, diffusion)
}

pub(super) fn revenue_of_giant_and_pairs(chances: &[f64]) -> f64 {
    let giant = 1000.0 * (1.0 - chances[..1000].iter().map(|chance| 1.0 - chance).product::<f64>());
    giant + chances[1000..].chunks(2).map(|pair| pair[0] + 1.0 - (1.0 - pair[0]) * (1.0 - pair[1])).sum::<f64>()
}

#[test]
fn sentinels_stop_giant_walks_and_leave_the_bound_true() {
    let (graph, diffusion) = giant_and_pairs();
    let mut campaign = Campaign::new(&graph);
    // The hub costs more than a leaf, so the optimum does without the sentinel.
    campaign.add_action_per_node("seed", |node| if node == 0 { 3.0 } else { 1.5 }, &certain(), |_| 1.0).unwrap();
    for (budget, optimum) in [(None, 998.5 + 150.0), (Some(31.5), 998.5 + 10.0)] {
        campaign.set_budget(budget).unwrap();
        let profit = |plan: &[u32]| {
            revenue_of_giant_and_pairs(&campaign.seed_chances(plan).unwrap())
                - 1.5 * f64::from(plan.iter().sum::<u32>() + plan[0])
        };
        let Solution { samples, plan, .. } = assert_solved(&diffusion, &campaign, &on_cpu(), optimum, profit);
        assert!(plan[0] == 1 && samples.members < 20 * samples.sets, "{samples:?}");
    }
}

#[test]
fn weak_offers_end_giant_walks_at_the_first_seed_and_bias_nothing() {
    let (graph, diffusion) = giant_and_pairs();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("coupon", |_| 0.4, &certain(), |_| 0.3).unwrap();
    let profit = |plan: &[u32]| {
        revenue_of_giant_and_pairs(&campaign.seed_chances(plan).unwrap()) - 0.4 * f64::from(plan.iter().sum::<u32>())
    };
    // The 20th coupon in the giant would earn 0.34, and the first of each pair earns 0.6.
    let optimum = 1000.0 * (1.0 - 0.7f64.powi(19)) - 0.4 * 19.0 + 300.0 * 0.2;
    let options = Options { gap: 0.03, ..on_cpu() };
    let Solution { samples, .. } = assert_solved(&diffusion, &campaign, &options, optimum, profit);
    // These hazards never add up to a certain seed's, so only a seed that is drawn can end a walk.
    assert!(samples.members < 1000 * samples.sets * 5 / 8, "{samples:?}");

    let plan = Vec::from_iter((0..1600).map(|node| u32::from(node < 7)));
    let found = Solver::new(&diffusion).evaluate(&campaign, &plan, &on_cpu()).unwrap();
    assert!((found.profit_low..=found.profit_high).contains(&profit(&plan)), "{found:?}");
}

#[test]
fn seeds_beside_a_giant_are_chosen_on_what_it_leaves() {
    let mut solver = Solver::new(&giant_and_pairs().1);
    for gap in [0.378, 0.01] {
        let Seeds { spread, certificate, gains, .. } =
            solver.seeds(11, None, &Options { gap, precision: gap, ..on_cpu() }).unwrap();
        let chances: Vec<_> = (0..1600).map(|node| spread.seeds.contains(&node).into()).collect();
        assert_eq!((revenue_of_giant_and_pairs(&chances), certificate.met), (1020.0, true));
        assert!((spread.low..=spread.high).contains(&1020.0) && gains[0] > 900.0, "{spread:?}");
        assert!(spread.samples.members < 20 * spread.samples.sets, "{spread:?}");
    }
    for (schedule, stops_early) in [(Schedule::Adaptive, true), (Schedule::Fixed(2000), false)] {
        let spread = solver.spread(&[0, 1000], &Options { schedule, ..on_cpu() }).unwrap();
        assert!((spread.low..=spread.high).contains(&1002.0), "{spread:?}");
        assert_eq!(spread.samples.members < 20 * spread.samples.sets, stops_early, "{spread:?}");
    }
}

#[test]
fn worlds_find_the_best_seeds_among_many_that_gain_almost_as_much() {
    // A giant of 2,000 has a hub that few walks meet early. Beside it are 300 stars, of which ten have four leaves and not three.
    let giant = (0..2000).flat_map(|node| [(node, (node + 1) % 2000), (node, (7 * node + 3) % 2000)]);
    let leaves = |star: u32| 1..if star.is_multiple_of(30) { 5 } else { 4 };
    let stars = (0..300).flat_map(|star| leaves(star).map(move |leaf| (2000 + 5 * star, 2000 + 5 * star + leaf)));
    let graph = Graph::from_arcs(3500, giant.chain(stars).filter(|arc| arc.0 != arc.1)).unwrap();
    let mut solver = Solver::new(&Diffusion::new(&graph, Model::default(), Weights::Constant(1.0)).unwrap());
    let found = solver.seeds(11, None, &Options { gap: 0.378, precision: 0.378, ..on_cpu() }).unwrap();
    let mut seeds = found.spread.seeds.clone();
    seeds.sort_unstable();
    assert!(seeds[0] < 2000 && found.spread.samples.simulations > 0 && found.certificate.met, "{found:?}");
    assert_eq!(seeds[1..], Vec::from_iter((0..10).map(|best| 2000 + 150 * best)));
    approx::assert_relative_eq!(found.gains[0] / found.gains[10], 2000.0 / 5.0, max_relative = 1e-9);
}

#[test]
fn a_world_whose_giant_the_sentinel_misses_sends_the_choice_back_to_sets() {
    // The only candidate that reaches the ring fails to do so in one world of fifty, whose sets have 9 million members.
    let ring = (0..3000).map(|node| (node, (node + 1) % 3000, 1.0));
    let hub = (0..3000).map(|node| (3000, node, 0.0013));
    let stars = (0..3000).map(|leaf| (3001 + leaf / 1000, 3004 + leaf, 0.9));
    let graph = Graph::from_weighted_arcs(6004, ring.chain(hub).chain(stars).collect::<Vec<_>>()).unwrap();
    let mut solver = Solver::new(&Diffusion::new(&graph, Model::default(), Weights::File).unwrap());
    let spread = 4.0 + 2700.0 + 3000.0 * (1.0 - 0.9987f64.powi(3000));
    for seed in 0..4 {
        let options = Options { seed, gap: 0.2, precision: 0.2, ..on_cpu() };
        let found = solver.seeds(4, Some(&[3000, 3001, 3002, 3003, 3004]), &options).unwrap().spread;
        assert!(!found.seeds.contains(&3004) && (found.low..=found.high).contains(&spread), "{found:?}");
    }
}

#[test]
fn an_offer_in_many_sizes_is_solved_for_each_person_and_for_a_few_channels() {
    let curve: Vec<_> = (1..=60).map(|level| 1.0 - (1.0 - f64::from(level) / 60.0).powi(2)).collect();
    let values: Vec<_> = (0..600).map(|node| 1.0 + f64::from(node % 6)).collect();
    let best = |value: &f64| {
        (1..).zip(&curve).map(|(units, share)| 0.4 * value * share - 0.02 * f64::from(units)).fold(0.0, f64::max)
    };
    for is_personal in [true, false] {
        let solution = assert_solved_apart(600, values.iter().map(best).sum(), &on_cpu(), |campaign| {
            let response = Response::curve(curve.clone())?;
            match is_personal {
                true => campaign.add_action_per_node("offer", |_| 0.02, &response, |_| 0.4)?,
                false => (0..6).try_for_each(|first| {
                    campaign.add_action(
                        first.to_string(),
                        2.0,
                        &response,
                        (first..600).step_by(6).map(|node| (node, 0.4)),
                    )
                })?,
            }
            Ok(values.clone())
        });
        assert_eq!(solution.methods, [Method::Gradient]);
    }
}

#[test]
fn a_few_steps_cross_a_long_curve() {
    let graph = Graph::from_arcs(600, []).unwrap();
    let (mut campaign, share) = (Campaign::new(&graph), |units: u32| 1.0 - (1.0 - f64::from(units) / 200.0).powi(2));
    let response = Response::curve((1..=200).map(share).collect::<Vec<_>>()).unwrap();
    campaign.add_action_per_node("offer", |_| 0.001, &response, |_| 0.4).unwrap();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::default()).unwrap();
    let plan = solve(&diffusion, &campaign, &Options { schedule: Schedule::Fixed(20_000), ..on_cpu() }).unwrap().plan;
    // The best size is 150.
    let profit = |units: u32| 0.4 * share(units) - 0.001 * f64::from(units);
    let earned: f64 = plan.into_iter().map(profit).sum();
    assert!(earned >= 0.9 * 600.0 * profit(150), "{earned}");
}

#[test]
fn a_budget_that_buys_few_dear_units_is_proven_without_branching() {
    // The budget leaves half a unit over, for which the relaxation would earn a fifth more.
    let worth = |segment: u32| 3.0 + f64::from(segment % 7) / 100.0;
    let solution =
        assert_solved_apart(7000, 2.0 * 100.0 * 0.5 * worth(6) - 100.0 - 0.13 * 19.0, &on_cpu(), |campaign| {
            for segment in 0..70 {
                let rates = (100 * segment..100 * (segment + 1)).map(|node| (node, 0.5));
                campaign.add_action(segment.to_string(), 50.0 + 0.13 * f64::from(segment), &certain(), rates)?;
            }
            campaign.set_budget(Some(125.0))?;
            Ok((0..7000).map(|node| worth(node / 100)).collect())
        });
    assert_eq!(solution.methods, [Method::Gradient]);
}

#[test]
fn a_bound_that_cannot_close_ends_the_run_at_any_gap() {
    // Each person reaches five others for sure, who reach nobody. Half a seed for everybody covers more than any plan.
    let mut generator = generator(1);
    let arcs: Vec<_> = (0..6000).map(|arc| (arc / 5, 1200 + generator.random_range(0..600))).collect();
    let graph = Graph::from_arcs(1800, arcs).unwrap();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::Constant(1.0)).unwrap();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("seed", |_| 4.0, &certain(), |_| 1.0).unwrap();
    for gap in [0.01, 0.0] {
        let Solution { certificate, samples, .. } =
            solve(&diffusion, &campaign, &Options { gap, precision: 0.05, ..on_cpu() }).unwrap();
        let certificate = certificate.unwrap();
        assert!(certificate.stopped_by == Stop::LooseBound && certificate.ratio > 0.6, "{certificate:?}");
        assert!(samples.sets < 1 << 24, "{samples:?}");
    }
}

#[test]
fn a_first_round_that_is_cut_short_still_gives_its_plan() {
    let (network, offer) = instance(0, &[5; 5]);
    let truth = network.mixed_chances(&offer.values);
    for method in [Method::Dense, Method::Sparse, Method::Gradient] {
        let judged = with_rounds(method, &network, &offer, &on_cpu(), |rounds| {
            rounds.choose_on(Stream::Fixed, 20_000).unwrap();
            rounds.unproven().unwrap()
        });
        let (profit, optimum) = (offer.profit(&truth, &judged.chosen.plan), offer.optimum(&truth));
        assert!(profit >= 0.8 * optimum && optimum - profit <= judged.certificate.regret, "{method:?}: {profit}");
    }
}

#[test]
fn an_estimate_that_is_cut_short_keeps_the_samples_in_hand() {
    let graph = Graph::from_arcs(2, []).unwrap();
    let mut solver = Solver::new(&Diffusion::new(&graph, Model::default(), Weights::default()).unwrap());
    let widths = [1 << 24, 1 << 26].map(|sets: u64| {
        let (flag, drawn) = (Arc::new(AtomicBool::new(false)), AtomicU64::new(0));
        let interrupt = Some(Arc::clone(&flag));
        let observer: Observer = Arc::new(move |event| {
            if let Event::Progress { done: 0, total, .. } = event {
                flag.store(drawn.fetch_add(total, Ordering::Relaxed) >= sets, Ordering::Relaxed);
            }
        });
        let spread =
            solver.spread(&[0], &Options { precision: 1e-5, interrupt, observer: Some(observer), ..on_cpu() }).unwrap();
        assert_eq!(spread.cut_short, Some(Stop::Interrupt));
        spread.high - spread.mean
    });
    assert!(widths[1] < 0.9 * widths[0], "{widths:?}");
}

#[test]
fn a_shortlist_is_not_judged_on_the_sets_that_chose_it() {
    // Everybody wins only themselves, so on few sets the best seeds are the luckiest.
    let graph = Graph::from_arcs(3000, []).unwrap();
    let mut solver = Solver::new(&Diffusion::new(&graph, Model::default(), Weights::default()).unwrap());
    let options = |sets| Options { schedule: Schedule::Fixed(sets), ..on_cpu() };
    let shortlist = solver.seeds(300, None, &options(4000)).unwrap().spread.seeds;
    let spread = solver.seeds(200, Some(&shortlist), &options(2000)).unwrap().spread;
    assert!(spread.low <= 200.0, "{spread:?}");
}
