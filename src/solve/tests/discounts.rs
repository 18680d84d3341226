//! Solves of campaigns with discounts, against enumeration.

use super::instance;
use super::optima::certain;
use crate::exact::{Keys, Market, NODES, on_cpu};
use crate::lattice::Bounds;
use crate::*;

/// Solves within a budget that counts discounts, and holds the plan and its bounds to the enumerated truth.
fn assert_true(market: &Market, campaign: &Campaign, options: &Options) -> (Certificate, f64) {
    let (actions, budget) = (market.offer.campaign.action_count(), campaign.budget().unwrap_or(f64::MAX));
    let spend =
        |plan: &[u32]| options.cost_factor * (market.offer.cost(plan) + market.discounts(plan).iter().sum::<f64>());
    let whole = Bounds::up_to(market.offer.campaign.max_units());
    let profits =
        whole.plans().filter(|plan| spend(plan) <= budget).map(|plan| market.profit(&plan, options.cost_factor));
    let optimum = profits.fold(0.0, f64::max);
    let got = solve(&market.diffusion, campaign, options).unwrap();
    let (plan, certificate) = (&got.plan[..actions], got.certificate.unwrap());
    let earned = market.profit(plan, options.cost_factor);
    let context = format!("seed {}, {:?}: {earned} of {optimum}, {got:?}", options.seed, market.keys);
    assert!(spend(plan) <= 1.01 * budget.min(1e100), "{context}");
    assert!((got.profit_low - 1e-6..=got.profit_high + 1e-6).contains(&earned), "{context}");
    assert!(optimum - earned <= certificate.regret + 1e-6, "{context}");
    (certificate, optimum)
}

#[test]
fn a_plan_with_discounts_has_true_bounds_with_and_without_a_budget_by_enumeration_and_by_multipliers() {
    let (mut proven, mut paying) = ([0; 2], [0; 2]);
    for (seed, keys) in (0..24).zip([Keys::EACH[3], Keys::ALL].into_iter().cycle()) {
        let (network, mut offer) = instance(seed / 2, &[2, 1, 3]);
        // Discounts past the value loosen the bound, so most customers are worth more.
        offer.values = offer.values.iter().map(|value| value * if seed % 8 < 6 { 4.0 } else { 1.0 }).collect();
        offer.campaign.set_values(offer.values.clone()).unwrap();
        offer.campaign.set_budget((seed % 3 > 0).then_some(1.0 + seed as f64 / 10.0)).unwrap();
        let market = Market::random(network, offer, seed, keys);
        let cost_factor = if seed % 5 == 0 { 0.5 } else { 1.0 };
        let options = Options { seed, cost_factor, gap: 0.05, precision: 0.05, confidence: 0.9999, ..on_cpu() };
        let mut campaign = market.offer.campaign.clone();
        for way in 0..2 {
            let (certificate, optimum) = assert_true(&market, &campaign, &options);
            paying[way] += usize::from(optimum > 0.1);
            proven[way] += usize::from(optimum > 0.1 && certificate.met);
            // So many actions are not enumerated, though they reach nobody.
            (0..64).for_each(|idle| campaign.add_action(format!("idle {idle}"), 1.0, &certain(), []).unwrap());
        }
    }
    assert!(
        paying[0] >= 16 && 4 * proven[0] >= 3 * paying[0] && 3 * proven[1] >= paying[1],
        "{proven:?} of {paying:?}"
    );
}

#[test]
fn thousands_of_coupons_are_proven_under_a_budget_that_counts_what_baseline_buyers_redeem() {
    const PEOPLE: usize = 3000;
    let graph = Graph::from_arcs(PEOPLE, []).unwrap();
    let value = |person: usize| 10.0 + 10.0 * person as f64 / PEOPLE as f64;
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("coupon", |_| 0.0, &certain(), |_| 0.5).unwrap();
    campaign.set_values((0..PEOPLE).map(value).collect()).unwrap();
    campaign.set_baselines(vec![0.2; PEOPLE]).unwrap();
    campaign.set_unit_discounts(0..PEOPLE, vec![2.0; PEOPLE]).unwrap();
    // A holder buys with the chance 0.6, of which 0.4 is the coupon's doing. So the budget is for a third of them.
    campaign.set_budget(Some(1200.0)).unwrap();
    let profit = |person: usize| 0.4 * value(person) - 1.2;
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::default()).unwrap();
    let mut solver = Solver::new(&diffusion);
    let got = solver.solve(&campaign, &on_cpu()).unwrap();
    let holders: Vec<_> = (0..PEOPLE).filter(|&person| got.plan[person] > 0).collect();
    let (earned, optimum): (f64, f64) = (holders.iter().copied().map(profit).sum(), (2000..PEOPLE).map(profit).sum());
    let certificate = got.certificate.unwrap();
    assert!(holders.len() <= 1010 && certificate.met && optimum - earned <= certificate.regret, "{certificate:?}");
    approx::assert_relative_eq!(got.discounts, 1.2 * holders.len() as f64, max_relative = 1e-3);
    approx::assert_relative_eq!(got.limits[0].shadow_price.unwrap(), profit(2000) / 1.2, max_relative = 0.05);
    let worth: f64 = solver.worth(&campaign, &got, &on_cpu()).unwrap().into_iter().sum();
    approx::assert_relative_eq!(worth, earned, max_relative = 0.03);
}

#[test]
fn a_gift_that_only_seems_to_pay_before_word_of_mouth_makes_it_due_is_not_given() {
    // Node 1 is won through node 0 nine times in ten. A gift of 3 to it then costs 2.85, and adds 0.05 × 40.
    let graph = Graph::from_arcs(3, [(0, 1), (1, 2)]).unwrap();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::Constant(1.0)).unwrap();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action("gift", 0.0, &certain(), [(1, 0.5)]).unwrap();
    campaign.set_values(vec![0.0, 0.0, 40.0]).unwrap();
    campaign.set_baselines(vec![0.9, 0.0, 0.0]).unwrap();
    campaign.set_unit_discounts(0..1, vec![3.0; 3]).unwrap();
    let got = solve(&diffusion, &campaign, &on_cpu()).unwrap();
    assert_eq!((got.plan, got.profit), (vec![0], 0.0));
}

#[test]
fn two_discounts_for_one_customer_need_a_limit_and_the_papers_algorithms_refuse_any() {
    let (network, mut offer) = instance(0, &[]);
    (0..2).for_each(|_| offer.add_decay(0.1, [0.5; NODES], 1, 1.0));
    offer.campaign.set_unit_discounts(0..2, vec![0.1; NODES]).unwrap();
    let refusal = |campaign: &Campaign, algorithm| {
        solve(&network.diffusion, campaign, &Options { algorithm, ..on_cpu() }).err().map(|error| error.to_string())
    };
    assert!(refusal(&offer.campaign, Algorithm::Certified).unwrap().contains("both give node 0 a discount"));
    assert!(refusal(&offer.campaign, Algorithm::Greedy).unwrap().contains("diminishing returns"));
    offer.campaign.add_limit("one", Measure::Funded, 1.0, 0..2).unwrap();
    assert_eq!(refusal(&offer.campaign, Algorithm::Certified), None);
}

#[test]
fn a_budget_that_counts_discounts_is_not_rounded_down() {
    // One coupon spends 4 and earns 76; two spend 10.4 and earn 119.6. Without word of mouth each would spend just 4.
    let graph = Graph::from_arcs(2, [(0, 1), (1, 0)]).unwrap();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::Constant(0.6)).unwrap();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("coupon", |_| 0.0, &certain(), |_| 0.5).unwrap();
    campaign.set_values(vec![100.0; 2]).and(campaign.set_unit_discounts(0..2, vec![8.0; 2])).unwrap();
    for (budget, is_stated) in [10.6, 11.9].into_iter().flat_map(|budget| [(budget, false), (budget, true)]) {
        let mut campaign = campaign.clone();
        match is_stated {
            true => campaign.add_limit("cost", Measure::Cost, budget, 0..2).unwrap(),
            false => campaign.set_budget(Some(budget)).unwrap(),
        }
        let got = solve(&diffusion, &campaign, &on_cpu()).unwrap();
        assert!(got.plan == [1, 1] && got.profit_high + got.certificate.unwrap().regret >= 119.6, "{got:?}");
    }
}
