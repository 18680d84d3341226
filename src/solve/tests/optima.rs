//! A solve finds a plan within the gap of the optimum, whichever methods it goes through.

use crate::exact::{KINDS, NODES, Network, Offer, generator, on_cpu};
use crate::*;
use rand::RngExt;

/// Solves, and holds the plan and its bounds to the true `optimum` and the true `profit` of a plan.
pub(super) fn assert_solved(
    diffusion: &Diffusion,
    campaign: &Campaign,
    options: &Options,
    optimum: f64,
    profit: impl Fn(&[u32]) -> f64,
) -> Solution {
    let solution = solve(diffusion, campaign, options).unwrap();
    let (earned, certificate) = (profit(&solution.plan), solution.certificate.unwrap());
    let context = format!("seed {}: {earned} of {optimum}, {certificate:?}", options.seed);
    assert!(solution.cost <= campaign.budget().unwrap_or(f64::MAX) * (1.0 + 1e-12), "{context}");
    assert!(certificate.met && earned >= (1.0 - options.gap) * optimum - 1e-9, "{context}");
    assert!(optimum - earned <= certificate.regret + 1e-9, "{context}");
    assert!((solution.profit_low - 1e-9..=solution.profit_high + 1e-9).contains(&earned), "{context}");
    solution
}

/// The best profit within the budget. No unit is tried that does not fit or does not pay, since it never will later.
fn best_from(offer: &Offer, truth: &[f64], plan: &mut Vec<u32>, first: usize) -> f64 {
    let (here, budget) = (offer.profit(truth, plan), offer.campaign.budget().unwrap_or(f64::MAX));
    (first..plan.len()).fold(here, |best, action| {
        plan[action] += 1;
        let is_open = plan[action] <= offer.campaign.max_units()[action] && offer.cost(plan) <= budget;
        let found =
            if is_open && offer.profit(truth, plan) > here { best_from(offer, truth, plan, action) } else { best };
        plan[action] -= 1;
        best.max(found)
    })
}

#[test]
fn random_campaigns_of_many_shapes_end_within_the_gap() {
    // Broad actions by their units, then the number of actions for one person, and of those that reach nobody.
    let shapes: [(&[u32], usize, usize); 7] = [
        (&[3, 2], 6, 0),
        (&[1], 12, 0),
        (&[2], 12, 0),
        (&[300, 2], 2, 0),
        (&[40], 10, 0),
        (&[2, 2], 12, 51),
        (&[30], 12, 60),
    ];
    for (seed, (units, personal, idle)) in (0..42).zip(shapes.into_iter().cycle()) {
        let (network, mut generator) = (Network::random(seed, KINDS[(seed % 3) as usize]), generator(seed));
        let mut offer = Offer::random(&network.graph, seed, units);
        for action in 0..personal + idle {
            let rate = if action >= personal { 0.0 } else { generator.random_range(0.4..1.6f64).min(1.0) };
            let rates = std::array::from_fn(|node| if node == action % NODES { rate } else { 0.0 });
            offer.add_decay(generator.random_range(0.15..0.9), rates, 1, 1.0);
        }
        offer.campaign.set_budget((seed % 4 > 0).then(|| generator.random_range(0.5..1.6))).unwrap();
        let truth = network.mixed_chances(&offer.values);
        let optimum = best_from(&offer, &truth, &mut vec![0; offer.campaign.action_count()], 0);
        let options = Options { seed, gap: 0.02, ..on_cpu() };
        assert_solved(&network.diffusion, &offer.campaign, &options, optimum, |plan| offer.profit(&truth, plan));
    }
}

/// People without contacts, so that a plan's profit is a closed form.
pub(super) fn assert_solved_apart(
    people: usize,
    optimum: f64,
    options: &Options,
    build: impl Fn(&mut Campaign) -> Result<Vec<f64>>,
) -> Solution {
    let graph = Graph::from_arcs(people, []).unwrap();
    let mut campaign = Campaign::new(&graph);
    let values = build(&mut campaign).unwrap();
    campaign.set_values(values.clone()).unwrap();
    let profit = |plan: &[u32]| {
        let revenue: f64 =
            campaign.seed_chances(plan).unwrap().iter().zip(&values).map(|(chance, value)| chance * value).sum();
        revenue - campaign.unit_costs().iter().zip(plan).map(|(cost, &units)| cost * f64::from(units)).sum::<f64>()
    };
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::default()).unwrap();
    assert_solved(&diffusion, &campaign, options, optimum, profit)
}

pub(super) fn certain() -> Response {
    Response::decay(1, 1.0).unwrap()
}

#[test]
fn two_that_fill_the_budget_beat_one_with_a_better_return() {
    for people in [3, 64, 65, 5000] {
        assert_solved_apart(people, 11.0, &on_cpu(), |campaign| {
            let of = |list: [f64; 3], rest: f64| move |node: u32| list.get(node as usize).copied().unwrap_or(rest);
            campaign.add_action_per_node("seed", of([0.6, 0.5, 0.5], 0.9), &certain(), |_| 1.0)?;
            campaign.set_budget(Some(1.0))?;
            Ok((0..people as u32).map(of([8.0, 6.0, 6.0], 0.001)).collect())
        });
    }
}

#[test]
fn coupons_for_all_beat_a_mailing_that_crowds_them_out() {
    for people in [30, 70, 3000] {
        assert_solved_apart(people, 0.4 * people as f64, &on_cpu(), |campaign| {
            let everybody = (0..people as u32).map(|node| (node, 0.5));
            campaign.add_action("mail", 0.22 * people as f64, &Response::decay(2, 1.0)?, everybody)?;
            campaign.add_action_per_node("coupon", |_| 0.3, &Response::curve(vec![0.5, 1.0])?, |_| 1.0)?;
            Ok(vec![1.0; people])
        });
    }
}

#[test]
fn the_far_end_of_a_long_curve_is_found() {
    for levels in [300, 5000] {
        assert_solved_apart(1, 40.0, &on_cpu(), |campaign| {
            let line = Response::curve((1..=levels).map(|level| f64::from(level) / f64::from(levels)).collect())?;
            campaign.add_action("mail", 22.0, &Response::decay(2, 1.0)?, [(0, 0.5)])?;
            campaign.add_action("discount", 60.0 / f64::from(levels), &line, [(0, 1.0)])?;
            Ok(vec![100.0])
        });
    }
}

#[test]
fn a_proof_closes_when_nothing_pays_and_when_the_margin_is_thin() {
    for (people, cost) in [(10, 1.2), (20, 1.2), (65, 1.2), (5000, 1.2), (60, 0.85)] {
        let optimum = f64::max(people as f64 * (1.0 - cost), 0.0);
        assert_solved_apart(people, optimum, &Options { precision: 0.2, ..on_cpu() }, |campaign| {
            campaign.add_action_per_node("seed", |_| cost, &certain(), |_| 1.0)?;
            Ok(vec![1.0; people])
        });
    }
}

#[test]
fn a_valuable_node_out_of_reach_takes_no_roots() {
    assert_solved_apart(3, 1.5, &on_cpu(), |campaign| {
        campaign.add_action("mail", 0.5, &certain(), [(0, 1.0), (1, 0.5)])?;
        Ok(vec![1.0, 2.0, 1e12])
    });
}
