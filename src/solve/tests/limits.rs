//! Plans under many limits, against enumeration.

use super::optima::{assert_solved_apart, certain};
use super::with_rounds;
use crate::exact::{KINDS, NODES, Network, Offer, generator, on_cpu};
use crate::lattice::Bounds;
use crate::*;
use rand::RngExt;

/// A limit on some actions, as the test itself keeps it.
struct Row {
    measure: Measure,
    max: f64,
    actions: Vec<usize>,
}

impl Row {
    fn used(&self, offer: &Offer, plan: &[u32]) -> f64 {
        let usage = |&action: &usize| match self.measure {
            Measure::Cost => f64::from(plan[action]) * offer.campaign.unit_costs()[action],
            Measure::Units => plan[action].into(),
            Measure::Funded => f64::from(plan[action] > 0),
        };
        self.actions.iter().map(usage).sum()
    }
}

/// A broad action, two offers for each of three people, and random limits of every kind that its `min_units` keep.
fn limited(seed: u64) -> (Network, Offer, Vec<Row>) {
    let (network, mut generator) = (Network::random(seed, KINDS[(seed % 3) as usize]), generator(seed));
    let mut offer = Offer::random(&network.graph, seed, &[if seed.is_multiple_of(5) { 30 } else { 3 }]);
    for action in 0..6 {
        let (rate, is_free) = (generator.random_range(0.2..1.2f64).min(1.0), generator.random_bool(0.1));
        let rates = std::array::from_fn(|node| if node == 2 + action % 3 { rate } else { 0.0 });
        offer.add_decay(
            if is_free { 0.0 } else { generator.random_range(0.05..0.4) },
            rates,
            2 - action as u32 / 3,
            0.8,
        );
    }
    let least: Vec<_> = (0..7).map(|_| u32::from(seed % 2 == 1 && generator.random_bool(0.2))).collect();
    offer.campaign.set_min_units(least.clone()).unwrap();
    let mut random_row = |actions: Vec<usize>, kind: u64, offer: &Offer| {
        let measure = [Measure::Cost, Measure::Units, Measure::Funded][(kind % 3) as usize];
        let row = Row { measure, max: 0.0, actions };
        let [low, high] = [&least, offer.campaign.max_units()].map(|plan| row.used(offer, plan));
        Row { max: low + generator.random_range(0.2..0.9) * (high - low).min(3.0), ..row }
    };
    let mut rows = vec![];
    for number in 0..seed % 4 {
        let actions = (0..7).filter(|action| ((seed + 11).pow(3) >> ((number + action) % 11)) & 3 > 0);
        let row = random_row(actions.map(|action| action as usize).collect(), seed / 4 + number, &offer);
        offer.campaign.add_limit(number.to_string(), row.measure, row.max, row.actions.clone()).unwrap();
        rows.push(row);
    }
    for number in 0..(seed + 1) % 3 {
        let own: Vec<_> = (1..4).map(|first| random_row(vec![first, first + 3], seed / 3 + number, &offer)).collect();
        let max = |node: u32| own.get((node as usize).wrapping_sub(2)).map_or(f64::INFINITY, |row| row.max);
        offer.campaign.add_limit_per_node("each", own[0].measure, max, 1..7).unwrap();
        rows.extend(own);
    }
    if seed % 7 < 3 {
        rows.push(random_row((0..7).collect(), 0, &offer));
        offer.campaign.set_budget(Some(rows[rows.len() - 1].max)).unwrap();
    }
    (network, offer, rows)
}

#[test]
fn every_method_keeps_random_limits_and_ends_within_the_gap_under_true_bounds() {
    for seed in 0..60 {
        let (network, offer, rows) = limited(seed);
        let (truth, least) = (network.mixed_chances(&offer.values), offer.campaign.min_units());
        let keeps = |plan: &[u32]| rows.iter().all(|row| row.used(&offer, plan) <= row.max + 1e-9);
        let whole = Bounds::new(least, offer.campaign.max_units().to_vec()).unwrap();
        let profits = whole.plans().filter(|plan| keeps(plan)).map(|plan| offer.profit(&truth, &plan));
        let optimum = profits.fold(f64::MIN, f64::max);
        for method in [Method::Dense, Method::Sparse, Method::Gradient, Method::BlackBox] {
            let options = Options { seed, gap: 0.03, precision: 0.05, ..on_cpu() };
            let judged = with_rounds(method, &network, &offer, &options, |rounds| rounds.adaptive(1e-4).unwrap());
            let (plan, certificate) = (&judged.chosen.plan, judged.certificate);
            let earned = offer.profit(&truth, plan);
            let context = format!("seed {seed}, {method:?}: {plan:?} earns {earned} of {optimum}, {certificate:?}");
            assert!(keeps(plan) && whole.holds(plan), "{context}");
            assert!(optimum - earned <= certificate.regret + 1e-9, "{context}");
            assert!(optimum < 0.05 || (certificate.met && earned >= 0.97 * optimum), "{context}");
        }
    }
}

/// People without contacts in two regions, each with a coupon of two sizes and a call. Person i is worth 1 + i ÷ people.
fn brief(campaign: &mut Campaign, people: usize) -> Result<Vec<f64>> {
    campaign.add_action_per_node("coupon", |_| 0.05, &Response::curve(vec![0.6, 1.0])?, |_| 0.4)?;
    campaign.add_action_per_node("call", |_| 0.2, &certain(), |_| 0.8)?;
    campaign.add_limit_per_node("one each", Measure::Funded, |_| 1.0, 0..2 * people)?;
    campaign.add_limit("people", Measure::Funded, people as f64 / 2.0, 0..2 * people)?;
    for (region, calls) in [people / 20, people / 10].into_iter().enumerate() {
        let actions = (people + region..2 * people).step_by(2);
        campaign.add_limit(format!("calls/{region}"), Measure::Cost, 0.2 * calls as f64, actions)?;
    }
    Ok((0..people).map(|person| 1.0 + person as f64 / people as f64).collect())
}

#[test]
fn thousands_of_offers_go_to_the_people_that_a_ranking_picks_at_the_prices_that_it_implies() {
    const PEOPLE: usize = 2000;
    // The best half gets something. The best tenth of the even and the best fifth of the odd are called.
    let profit = |person: usize| {
        let value = 1.0 + person as f64 / PEOPLE as f64;
        if person >= PEOPLE - PEOPLE / [10, 5][person % 2] { 0.8 * value - 0.2 } else { 0.4 * value - 0.1 }
    };
    let optimum = (PEOPLE / 2..PEOPLE).map(profit).sum();
    let solution = assert_solved_apart(PEOPLE, optimum, &on_cpu(), |campaign| brief(campaign, PEOPLE));
    assert_eq!(solution.methods, [Method::Gradient]);
    assert!(solution.limits.iter().all(|limit| limit.used <= limit.max * (1.0 + 1e-12) && limit.binds));
    assert_eq!(solution.limits[0].shadow_price, None);
    // One more person earns 0.4 × 1.5 − 0.1, and a call in a coupon's place 0.4 × the value − 0.1 for 0.2.
    for (limit, price) in solution.limits[1..].iter().zip([0.5, 3.3, 3.1]) {
        approx::assert_relative_eq!(limit.shadow_price.unwrap(), price, max_relative = 0.06);
    }
}

#[test]
#[cfg(feature = "gpu")]
fn a_gpu_sums_the_batches_of_a_solve_under_limits_with_discounts_as_the_cpu_does() {
    let Some(_turn) = crate::backend::gpu::tests::gpu_turn() else { return };
    let graph = Graph::synthetic(1200, 4000, 3).unwrap();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::Constant(0.1)).unwrap().with_hops(2);
    let mut campaign = Campaign::new(&graph);
    let values = brief(&mut campaign, 1200).unwrap();
    campaign.set_values(values).unwrap();
    campaign.set_baselines(vec![0.05; 1200]).unwrap();
    campaign.set_unit_discounts(0..1200, vec![0.1; 1200]).unwrap();
    let [cpu, gpu] = [Backend::Cpu, Backend::Gpu]
        .map(|backend| solve(&diffusion, &campaign, &Options { backend, gap: 0.05, ..on_cpu() }).unwrap());
    assert_eq!((gpu.backend, &gpu.methods[..]), (Backend::Gpu, &[Method::Gradient][..]));
    assert!(gpu.certificate.unwrap().met && gpu.limits.iter().all(|limit| !gpu.breaks(limit)));
    approx::assert_relative_eq!(gpu.profit, cpu.profit, max_relative = 0.02);
}

#[test]
fn a_cap_on_funded_segments_is_proven_without_enumeration() {
    // Twelve people, each with a channel of 9 units at 0.05, of which k win 1 − 0.7^k. Four may have any.
    let value = |person: u32| 1.0 + f64::from(person) / 8.0;
    let best = |person| {
        (0..=9).map(|units| value(person) * (1.0 - 0.7f64.powi(units)) - 0.05 * f64::from(units)).fold(0.0, f64::max)
    };
    let solution = assert_solved_apart(12, (8..12).map(best).sum(), &on_cpu(), |campaign| {
        campaign.add_action_per_node("ads", |_| 0.05, &Response::decay(9, 1.0)?, |_| 0.3)?;
        campaign.add_limit("channels", Measure::Funded, 4.0, 0..12)?;
        Ok((0..12).map(value).collect())
    });
    let price = solution.limits[0].shadow_price.unwrap();
    assert!((0.9 * best(7)..1.1 * best(8)).contains(&price), "{price}");
}

#[test]
fn free_actions_are_funded_in_full_however_little_they_add() {
    for has_limit in [false, true] {
        let solution = assert_solved_apart(2000, 500.0 + 1999e-7, &on_cpu(), |campaign| {
            campaign.add_action_per_node("note", |_| 0.0, &Response::curve(vec![0.9, 1.0])?, |_| 0.1)?;
            if has_limit {
                campaign.add_limit("people", Measure::Funded, 2000.0, 0..2000)?;
            }
            Ok((0..2000).map(|node| if node == 0 { 5000.0 } else { 1e-6 }).collect())
        });
        assert_eq!(solution.plan, [2; 2000]);
    }
}

#[test]
fn min_units_hold_for_every_algorithm_and_limits_that_they_break_are_named() {
    let network = Network::random(0, KINDS[0]);
    let mut offer = Offer::new(&network.graph);
    offer.add_decay(9.0, [0.1; NODES], 3, 1.0);
    offer.campaign.set_min_units(vec![2]).unwrap();
    let run = |campaign: &Campaign, algorithm| {
        let options = Options { algorithm, schedule: Schedule::Fixed(1000), ..on_cpu() };
        solve(&network.diffusion, campaign, &options).map(|solution| solution.plan).map_err(|error| error.to_string())
    };
    for algorithm in [Algorithm::Certified, Algorithm::PrunedDoubleGreedy, Algorithm::Greedy, Algorithm::Random] {
        assert_eq!(run(&offer.campaign, algorithm), Ok(vec![2]));
    }
    offer.campaign.add_limit("cap", Measure::Cost, 17.0, [0]).unwrap();
    assert!(run(&offer.campaign, Algorithm::Certified).unwrap_err().contains("\"cap\" (18 of at most 17)"));
    assert!(run(&offer.campaign, Algorithm::Greedy).unwrap_err().contains("know no limit"));
}

#[test]
fn a_given_plan_that_breaks_limits_is_priced_with_a_notice_for_each() {
    let graph = Graph::from_arcs(20, []).unwrap();
    let (mut campaign, notices) = (Campaign::new(&graph), std::sync::Arc::new(std::sync::Mutex::new(vec![])));
    brief(&mut campaign, 20).unwrap();
    campaign.set_min_units((0..40).map(|action| u32::from(action == 7)).collect()).unwrap();
    let told = notices.clone();
    let observer = move |event: Event<'_>| {
        if let Event::Notice(notice) = event {
            told.lock().unwrap().push(notice.to_owned());
        }
    };
    let plan: Vec<_> = (0..40).map(|action| u32::from([0, 20, 22].contains(&action))).collect();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::default()).unwrap();
    let options = Options { observer: Some(std::sync::Arc::new(observer)), ..on_cpu() };
    let solution = evaluate(&diffusion, &campaign, &plan, &options).unwrap();
    assert_eq!(solution.limits.iter().map(|limit| limit.used).collect::<Vec<_>>(), [2.0, 3.0, 0.4, 0.0]);
    let notices = notices.lock().unwrap();
    assert_eq!(notices.len(), 3, "{notices:?}");
    assert!(
        notices.iter().zip(["\"one each\"", "\"calls/0\"", "\"coupon/7\""]).all(|(notice, name)| notice.contains(name))
    );
}
