//! Every run ends, with an answer and the true reason.

use super::{Problem, instance};
use crate::exact::{Offer, on_cpu};
use crate::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

fn network() -> (Graph, Diffusion) {
    let graph = Graph::synthetic(300, 1500, 4).unwrap();
    let diffusion = Diffusion::new(&graph, Model::IndependentCascade, Weights::WeightedCascade).unwrap();
    (graph, diffusion)
}

fn coupons(graph: &Graph, cost: f64, rate: f64) -> Campaign {
    let mut campaign = Campaign::new(graph);
    (0..300).for_each(|node| {
        campaign.add_action(node.to_string(), cost, &Response::decay(2, 0.8).unwrap(), [(node, rate)]).unwrap()
    });
    campaign
}

fn certificate(diffusion: &Diffusion, campaign: &Campaign, options: &Options) -> (Solution, Certificate) {
    let solution = solve(diffusion, campaign, options).unwrap();
    let certificate = solution.certificate.unwrap();
    (solution, certificate)
}

#[test]
fn when_nothing_pays_the_empty_plan_is_proven_best() {
    let (graph, diffusion) = network();
    for (campaign, cost_factor) in [
        (Campaign::try_paper(&graph).unwrap(), 15.0),
        (coupons(&graph, 40.0, 0.1), 1.0),
        (coupons(&graph, 1.0, 0.1), 1e6),
    ] {
        let (solution, certificate) = certificate(&diffusion, &campaign, &Options { cost_factor, ..on_cpu() });
        assert!(solution.plan.iter().all(|&units| units == 0));
        assert_eq!(
            (solution.profit_low, solution.profit_high, certificate.regret, certificate.ratio),
            (0.0, 0.0, 0.0, 1.0)
        );
        assert!(certificate.met);
    }
}

#[test]
fn an_optimum_of_zero_in_a_tie_ends_as_near_zero() {
    let (network, _) = instance(0, &[]);
    let mut offer = Offer::new(&network.graph);
    offer.add_decay(network.revenue(&offer.values, &[0.3; 6]), [0.3; 6], 1, 1.0);
    let (_, certificate) = certificate(&network.diffusion, &offer.campaign, &on_cpu());
    assert_eq!((certificate.met, certificate.stopped_by), (false, Stop::NearZero));
}

#[test]
fn a_poor_plan_ends_the_run_with_what_it_leaves_on_the_table() {
    // Greedy takes the wide action, though the two halves together earn more.
    let graph = Graph::from_arcs(6, []).unwrap();
    let (mut campaign, once) = (Campaign::new(&graph), Response::decay(1, 1.0).unwrap());
    for (name, cost, nodes) in [("wide", 2.0, 0..6), ("left", 0.5, 0..3), ("right", 0.5, 3..6)] {
        campaign.add_action(name, cost, &once, nodes.map(|node| (node, 1.0))).unwrap();
    }
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::default()).unwrap();
    assert_eq!(solve(&diffusion, &campaign, &on_cpu()).unwrap().plan, [0, 1, 1]);
    let (solution, certificate) =
        certificate(&diffusion, &campaign, &Options { algorithm: Algorithm::Greedy, ..on_cpu() });
    assert_eq!((solution.plan, certificate.stopped_by), (vec![1, 0, 0], Stop::Algorithm));
    assert!((1.0..1.05).contains(&certificate.regret) && (0.78..=0.8).contains(&certificate.ratio), "{certificate:?}");
}

#[test]
fn many_levels_and_many_actions_are_certified_without_enumeration() {
    let (graph, diffusion) = network();
    let mut campaigns = vec![coupons(&graph, 0.5, 0.2)];
    for (actions, units, decay, rate) in [(3, 1000, 0.999, 0.001), (12, 5, 0.8, 0.05)] {
        let mut campaign = Campaign::new(&graph);
        for action in 0..actions {
            let rates = (0..).zip(crate::campaign::uniform_rates(0, action, 0.0, rate).take(300));
            campaign
                .add_action(action.to_string(), 150.0 * rate, &Response::decay(units, decay).unwrap(), rates)
                .unwrap();
        }
        campaigns.push(campaign);
    }
    for (mut campaign, budget) in
        campaigns.iter().flat_map(|campaign| [(campaign.clone(), None), (campaign.clone(), Some(23.0))])
    {
        campaign.set_budget(budget).unwrap();
        let (solution, certificate) = certificate(&diffusion, &campaign, &Options { gap: 0.03, ..on_cpu() });
        assert!(
            certificate.met && solution.cost <= budget.unwrap_or(f64::MAX) && solution.profit > 0.0,
            "{campaign:?}: {certificate:?}"
        );
    }
}

#[test]
fn a_limit_ends_any_schedule_with_bounds_that_hold() {
    let (network, offer) = instance(0, &[4, 3, 5]);
    let truth = network.mixed_chances(&offer.values);
    let endless = Options { gap: 0.0, precision: 1e-9, simulations: 1 << 40, ..on_cpu() };
    let paper = Schedule::Paper(PaperSchedule { eps2: 1e-5, ..Default::default() });
    let runs = [
        endless.clone(),
        Options { schedule: Schedule::Fixed(1 << 40), ..endless.clone() },
        Options { schedule: paper, algorithm: Algorithm::PrunedDoubleGreedy, ..endless.clone() },
        Options { estimator: Estimator::MonteCarlo, algorithm: Algorithm::Greedy, ..endless },
    ];
    for options in runs {
        let (flag, events) = (Arc::new(AtomicBool::new(false)), AtomicU64::new(0));
        let interrupt = Some(Arc::clone(&flag));
        let observer: Observer =
            Arc::new(move |_| flag.store(events.fetch_add(1, Ordering::Relaxed) >= 8, Ordering::Relaxed));
        let interrupted = Options { interrupt, observer: Some(observer), ..options.clone() };
        for (options, stop) in
            [(interrupted, Stop::Interrupt), (Options { time_limit: Some(Duration::ZERO), ..options }, Stop::TimeLimit)]
        {
            let (solution, certificate) = certificate(&network.diffusion, &offer.campaign, &options);
            let profit = offer.profit(&truth, &solution.plan);
            assert_eq!((certificate.met, certificate.stopped_by), (false, stop));
            assert!(
                (solution.profit_low..=solution.profit_high).contains(&profit)
                    && offer.optimum(&truth) - profit <= certificate.regret
            );
        }
    }
}

#[test]
fn a_memory_limit_stops_an_index_and_streams_every_other_sample() {
    let (graph, diffusion) = network();
    let tight = Options { memory_limit: Some(1 << 20), ..on_cpu() };
    let indexed = Options { algorithm: Algorithm::Greedy, schedule: Schedule::Fixed(1 << 24), ..tight.clone() };
    let (solution, proof) = certificate(&diffusion, &coupons(&graph, 0.5, 0.2), &indexed);
    assert!(proof.stopped_by == Stop::MemoryLimit && proof.ratio > 0.5 && solution.samples.sets < 1 << 20);
    assert!(certificate(&diffusion, &coupons(&graph, 0.5, 0.2), &Options { gap: 0.03, ..tight.clone() }).1.met);
    let [free, limited] = [on_cpu(), tight].map(|options| {
        let solution = solve(
            &diffusion,
            &Campaign::try_paper(&graph).unwrap(),
            &Options { schedule: Schedule::Fixed(1 << 16), ..options },
        )
        .unwrap();
        Solution { seconds: Seconds::default(), ..solution }
    });
    assert_eq!((&free, free.samples.sets), (&limited, 1 << 17));
}

#[test]
fn pairings_that_make_no_sense_are_refused() {
    let (graph, diffusion) = network();
    let mut campaign = Campaign::try_paper(&graph).unwrap();
    let refusal = |campaign: &Campaign, options| solve(&diffusion, campaign, &options).unwrap_err().to_string();
    assert!(
        refusal(&campaign, Options { estimator: Estimator::MonteCarlo, ..on_cpu() })
            .contains("reverse-reachable sets only")
    );
    assert!(refusal(&campaign, Options { confidence: 1.0, ..on_cpu() }).contains("the confidence is 1"));
    assert!(refusal(&campaign, Options { gap: f64::NAN, ..on_cpu() }).contains("the gap is NaN"));
    assert!(refusal(&Campaign::new(&graph), on_cpu()).contains("no action"));
    assert!(refusal(&Campaign::try_paper(&Graph::from_arcs(2, []).unwrap()).unwrap(), on_cpu()).contains("same graph"));
    campaign.set_budget(Some(10.0)).unwrap();
    assert!(refusal(&campaign, Options { algorithm: Algorithm::Greedy, ..on_cpu() }).contains("know no budget"));
}

#[test]
fn one_action_of_many_levels_is_certified_wherever_its_optimum_lies() {
    let (graph, diffusion) = network();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action("ads", 0.03, &Response::decay(1000, 1.0).unwrap(), (0..300).map(|node| (node, 0.001))).unwrap();
    for cost_factor in [1.0, 5.0, 10.0] {
        let (solution, certificate) = certificate(&diffusion, &campaign, &Options { cost_factor, ..on_cpu() });
        assert!(certificate.met && solution.plan[0] > 100, "{solution:?}");
    }
}

#[test]
fn free_units_that_earn_nothing_are_not_funded() {
    let graph = Graph::from_arcs(2, [(0, 1)]).unwrap();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action("ads", 0.0, &Response::decay(4, 1.0).unwrap(), [(1, 0.5)]).unwrap();
    campaign.set_values(vec![1.0, 0.0]).unwrap();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::default()).unwrap();
    let (solution, certificate) = certificate(&diffusion, &campaign, &on_cpu());
    assert_eq!((solution.plan, certificate.stopped_by), (vec![0], Stop::Gap));
}

#[test]
fn evaluate_never_judges_a_plan_on_the_sets_that_chose_it() {
    // On so few sets the plan is badly overfitted, which those very sets would hide.
    let ((graph, diffusion), few) =
        (network(), Options { schedule: Schedule::Fixed(200), confidence: 0.9, ..on_cpu() });
    let campaign = coupons(&graph, 1.2, 1.0);
    let plan = solve(&diffusion, &campaign, &few).unwrap().plan;
    let [rough, precise] = [few, on_cpu()].map(|options| evaluate(&diffusion, &campaign, &plan, &options).unwrap());
    assert!((rough.profit_low..=rough.profit_high).contains(&precise.profit), "{rough:?} misses {}", precise.profit);
}

#[test]
fn a_sample_that_can_grow_no_more_ends_the_run() {
    // Sets of 4,000 members reach the most members of a sample soon, and a gap of 0 is never met in a tie.
    let graph = Graph::from_arcs(4000, (0..4000).map(|node| (node, (node + 1) % 4000))).unwrap();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::Constant(1.0)).unwrap();
    let mut campaign = Campaign::new(&graph);
    for name in ["one", "other"] {
        campaign.add_action(name, 1500.0, &Response::decay(1, 1.0).unwrap(), [(0, 0.5)]).unwrap();
    }
    let options = Options { gap: 0.0, ..on_cpu() };
    let problem = Problem::new(&diffusion, &campaign, 1.0);
    let mut workspace = crate::backend::Workspace::new(&diffusion);
    let mut rounds = crate::solve::rounds::schedule::set_up(&mut workspace, &problem, &options, None).unwrap();
    rounds.call.most_members = 1 << 20;
    assert_eq!(rounds.adaptive(0.01).unwrap().certificate.stopped_by, Stop::SampleLimit);
}

#[test]
fn a_bound_that_stays_loose_ends_the_run() {
    /// Seeds a node if any action has a unit. Gains alone cannot show that one unit is enough.
    struct AnyOne;
    impl Strategy for AnyOne {
        fn seed_chance(&self, _: u32, plan: &[u32]) -> f64 {
            1.0 - 0.5f64.powi(plan.iter().sum::<u32>() as i32)
        }
    }
    let graph = Graph::from_arcs(4, []).unwrap();
    let campaign = Campaign::with_strategy(&graph, (0..15).map(|action| (action.to_string(), 0.4, 1)), AnyOne).unwrap();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::default()).unwrap();
    let (solution, certificate) = certificate(&diffusion, &campaign, &on_cpu());
    assert_eq!((solution.plan.iter().sum::<u32>(), certificate.stopped_by), (3, Stop::LooseBound));
}

#[test]
fn a_fixed_sample_never_ends_with_a_plan_that_loses_money() {
    let graph = Graph::from_arcs(3000, []).unwrap();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::default()).unwrap();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("seed", |_| 1.2, &Response::decay(1, 1.0).unwrap(), |_| 1.0).unwrap();
    let (solution, certificate) =
        certificate(&diffusion, &campaign, &Options { schedule: Schedule::Fixed(4000), ..on_cpu() });
    assert_eq!((solution.cost, solution.profit, certificate.stopped_by), (0.0, 0.0, Stop::Samples));
}

#[test]
fn the_memory_limit_covers_the_tables_of_many_actions() {
    let graph = Graph::from_arcs(200_000, []).unwrap();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::default()).unwrap();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("seed", |_| 0.5, &Response::decay(1, 1.0).unwrap(), |_| 1.0).unwrap();
    for (limit, stop) in [(20 << 20, Stop::MemoryLimit), (40 << 20, Stop::Gap)] {
        let options = Options { memory_limit: Some(limit), gap: 0.9, ..on_cpu() };
        let (solution, certificate) = certificate(&diffusion, &campaign, &options);
        assert_eq!((certificate.stopped_by, solution.cost > 0.0), (stop, stop == Stop::Gap));
    }
}

#[test]
fn many_actions_of_a_million_units_are_rounded_within_a_budget() {
    let graph = Graph::from_arcs(100, []).unwrap();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::default()).unwrap();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("ads", |_| 1e-6, &Response::decay(1_000_000, 1.0).unwrap(), |_| 1e-5).unwrap();
    campaign.set_budget(Some(10.0)).unwrap();
    // The budget is best spread evenly, which gives each node a hazard of 1.
    let optimum = 100.0 * (1.0 - (-1f64).exp()) - 10.0;
    let (solution, certificate) =
        certificate(&diffusion, &campaign, &Options { gap: 0.05, precision: 0.05, ..on_cpu() });
    let earned = campaign.seed_chances(&solution.plan).unwrap().iter().sum::<f64>() - solution.cost;
    assert!(certificate.met && solution.cost <= 10.0 + 1e-9, "{certificate:?}");
    assert!(earned >= 0.95 * optimum && optimum - earned <= certificate.regret, "{earned}, {certificate:?}");
}

#[test]
fn steps_of_a_fixed_size_that_are_interrupted_keep_their_plan_and_prove_it() {
    let (graph, diffusion) = network();
    let (flag, events) = (Arc::new(AtomicBool::new(false)), AtomicU64::new(0));
    let interrupt = Some(Arc::clone(&flag));
    let observer: Observer =
        Arc::new(move |_| flag.store(events.fetch_add(1, Ordering::Relaxed) >= 500, Ordering::Relaxed));
    let options = Options { schedule: Schedule::Fixed(1 << 40), interrupt, observer: Some(observer), ..on_cpu() };
    let (solution, certificate) = certificate(&diffusion, &coupons(&graph, 0.5, 0.2), &options);
    assert!(
        certificate.stopped_by == Stop::Interrupt && certificate.ratio > 0.2 && solution.profit > 0.0,
        "{certificate:?}"
    );
}

#[test]
fn thousands_of_actions_that_all_reach_everybody_take_small_steps_and_have_a_plan_when_stopped() {
    let graph = Graph::synthetic(200, 800, 0).unwrap();
    let mut campaign = Campaign::new(&graph);
    for action in 0..3000 {
        let (cost, rates) = (0.5 + f64::from(action) / 100.0, (0..200).map(|node| (node, 0.003)));
        campaign.add_action(action.to_string(), cost, &Response::decay(1, 1.0).unwrap(), rates).unwrap();
    }
    let (interrupt, steps) = (Arc::new(AtomicBool::new(false)), AtomicU64::new(0));
    let flag = interrupt.clone();
    let observer = move |_: Event<'_>| flag.store(steps.fetch_add(1, Ordering::Relaxed) > 40, Ordering::Relaxed);
    let options = Options { interrupt: Some(interrupt), observer: Some(Arc::new(observer)), gap: 1e-6, ..on_cpu() };
    let got =
        solve(&Diffusion::new(&graph, Model::default(), Weights::default()).unwrap(), &campaign, &options).unwrap();
    assert!(got.profit > 0.0 && got.samples.sets < 20_000, "{:?}", (got.profit, got.samples));
}
