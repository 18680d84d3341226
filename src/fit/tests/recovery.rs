//! What a fit finds where the truth is known.

use super::world::{END, WINDOW, World};
use crate::fit::chain::{Chain, Network};
use crate::fit::observed::Observed;
use crate::fit::posterior::Figure;
use crate::fit::schedule::{Progress, Sweeps};
use crate::fit::{Fit, FitOptions, fit};
use crate::{AdoptionLog, Error, Event, Graph, Input};
use approx::assert_relative_eq;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

fn options() -> FitOptions {
    FitOptions { end: Some(END), ..FitOptions::new(WINDOW) }
}

fn fitted(world: &mut World, campaigns: u32) -> Fit {
    let log = world.log(campaigns);
    fit(&world.graph, &log, &options()).unwrap()
}

fn warns(fit: &Fit, words: &str) -> bool {
    fit.warnings.iter().any(|warning| warning.contains(words))
}

/// In how many of the worlds of these `seeds` the interval holds the true mean weight, and its mean width as a share of that.
fn coverage(seeds: Range<u64>, (nodes, campaigns): (u32, u32), sweeps: Sweeps) -> (usize, f64) {
    let trial = |seed| {
        let mut world = World::new(nodes, 0.08, seed);
        (world.has_taste, world.has_bursts) = (seed % 2 == 1, seed % 4 > 1);
        let log = world.log(campaigns);
        let history = Observed::new(&world.graph, &log, &options()).unwrap().history(|_| true, &mut world.random);
        let (network, options) = (Network::new(&world.graph, vec![]), options());
        let mut chain = Chain::new(&network, &world.graph, history, world.random.clone()).unwrap();
        chain
            .sample(WINDOW, sweeps, &Progress::new(&options, 0))
            .unwrap()
            .interval(Figure::MeanWeight)
            .map(|end| end / world.mean_weight())
    };
    let intervals: Vec<_> = seeds.into_par_iter().map(trial).collect();
    let width = intervals.iter().map(|[low, high]| high - low).sum::<f64>() / intervals.len() as f64;
    (intervals.iter().filter(|[low, high]| (low..=high).contains(&&1.0)).count(), width)
}

#[test]
fn the_interval_covers_the_true_mean_weight_about_as_often_as_it_claims() {
    // It claims 57 of 60, with a standard deviation of 1.7. A much wider one would cover by saying little.
    let (covered, width) = coverage(1000..1060, (400, 15), Sweeps { burn_in: 50, kept: 100, thinning: 2 });
    assert!((53..60).contains(&covered) && width < 0.55, "{covered} {width}");
}

#[test]
fn the_weights_the_baselines_and_the_delays_are_found_amid_taste_and_advertising() {
    let mut world = World::new(300, 0.08, 1);
    (world.has_taste, world.has_bursts) = (true, true);
    let fit = fitted(&mut world, 200);
    assert_relative_eq!(fit.mean_weight, world.mean_weight(), max_relative = 0.1);
    assert_relative_eq!(fit.mean_delay, 1.5, max_relative = 0.2);
    assert_eq!(fit.hops, (fit.horizon / fit.mean_delay) as u64);
    assert!(fit.held_out_gain.unwrap() > 0.2 && fit.warnings.is_empty(), "{:?}", fit.warnings);
    assert!(fit.influence_share_half_window < fit.influence_share_double_window);

    // The share of the variance that the estimates explain.
    let explained = |pairs: Vec<(f64, f64)>| {
        let mean = pairs.iter().map(|pair| pair.0).sum::<f64>() / pairs.len() as f64;
        let squares =
            |guess: &dyn Fn(f64) -> f64| pairs.iter().map(|pair| (pair.0 - guess(pair.1)).powi(2)).sum::<f64>();
        1.0 - squares(&|estimate| estimate) / squares(&|_| mean)
    };
    let weight = |source, target| {
        fit.graph.weights_into(target).unwrap()[fit.graph.sources_of(target).binary_search(&source).unwrap()]
    };
    let arcs = (0..).zip(&world.arcs).flat_map(|(source, arcs)| arcs.iter().map(move |&arc| (source, arc)));
    assert!(explained(arcs.map(|(source, (target, truth))| (truth, weight(source, target))).collect()) > 0.4);
    assert!(explained(world.baselines.iter().copied().zip(fit.baselines).collect()) > 0.6);
}

#[test]
fn nobody_is_exposed_after_a_campaign_has_closed() {
    // Campaigns follow each other, and each closes while word of mouth is still under way.
    let mut world = World::new(3000, 0.15, 8);
    world.baselines.iter_mut().for_each(|baseline| *baseline *= 8.0);
    let rows = world.rows(12).into_iter().filter(|row| row.2 < 4.0);
    let rows = rows.map(|(campaign, node, time)| (campaign, node, time + 50.0 * f64::from(campaign)));
    let mut log = AdoptionLog::new(&world.graph, rows).unwrap();
    let weight = |log: &AdoptionLog, end| {
        let fit = fit(&world.graph, log, &FitOptions { end, ..FitOptions::new(3.5) }).unwrap();
        // The chance that a delay of the world is within that window.
        (fit.mean_weight / world.mean_weight() / (1.0 - (-3.5f64 / 1.5).exp()), warns(&fit, "stop short"))
    };
    let (own, open) = (weight(&log, None), weight(&log, Some(600.0)));
    assert!((own.0 - 1.0).abs() < 0.15 && !own.1 && open.0 < 0.8 * own.0 && open.1, "{own:?} {open:?}");
    let periods = String::from_iter((0..12).map(|number| format!("{number},{},{}\n", 50 * number, 50 * number + 4)));
    let periods = format!("campaign,start,end\n{periods}");
    Input::stream("periods", periods.as_bytes()).read_periods(&mut log, &Default::default()).unwrap();
    let given = weight(&log, Some(600.0));
    assert!((given.0 - 1.0).abs() < 0.15 && !given.1, "{given:?}");
}

#[test]
fn seeds_agree_where_coarse_stamps_leave_the_order_open() {
    let mut world = World::new(160, 0.15, 9);
    world.baselines.fill(0.5);
    let rows = world.rows(1).into_iter().map(|(campaign, node, time)| (campaign, node, (time / 4.0).floor() * 4.0));
    let log = AdoptionLog::new(&world.graph, rows).unwrap();
    let fits = [0, 1, 2].map(|seed| fit(&world.graph, &log, &FitOptions { seed, ..options() }).unwrap());
    for pair in fits.windows(2) {
        let width = pair[0].influence_share_high - pair[0].influence_share_low;
        assert!((pair[0].influence_share - pair[1].influence_share).abs() < 0.12 * width, "{pair:?}");
    }
}

#[test]
fn neither_taste_nor_advertising_is_taken_for_influence() {
    for (has_taste, has_bursts) in [(true, false), (false, true), (true, true)] {
        let fit = fitted(&mut World { has_taste, has_bursts, ..World::new(300, 0.0, 2) }, 60);
        assert!(fit.influence_share < 0.02 && warns(&fit, "no sign"), "{}", fit.influence_share);
    }
}

#[test]
fn one_lucky_trial_does_not_make_a_strong_arc() {
    // Many arcs succeed in their only trial, and plain maximum likelihood gives them the weight 1.
    let fit = fitted(&mut World::new(1000, 0.08, 3), 4);
    let strongest = (0..1000).flat_map(|node| fit.graph.weights_into(node).unwrap()).fold(0.0, |a, &b| b.max(a));
    assert!(strongest < 0.6 && fit.held_out_gain.is_none(), "{strongest}");
}

#[test]
fn neither_the_threads_nor_the_order_of_the_rows_change_a_result() {
    let mut world = World::new(4500, 0.08, 4);
    let rows = world.rows(14);
    let fit_on = |threads, rows: Vec<_>| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| fit(&world.graph, &AdoptionLog::new(&world.graph, rows)?, &options())).unwrap()
    };
    let repeats = rows.iter().map(|&(campaign, node, time)| (campaign, node, time + 1.0));
    let others = repeats.chain(rows.iter().copied()).rev().map(|(campaign, node, time)| (99 - campaign, node, time));
    assert!(fit_on(3, others.collect()) == fit_on(1, rows));
}

#[test]
fn thin_logs_get_their_warnings() {
    let mut world = World::new(200, 0.1, 5);
    let weekly = world.rows(1).into_iter().map(|(campaign, node, time)| (campaign, node, (time / 7.0).floor() * 7.0));
    let log = AdoptionLog::new(&world.graph, weekly).unwrap();
    let fit = fit(&world.graph, &log, &FitOptions { end: Some(42.0), ..options() }).unwrap();
    assert_eq!((fit.grain, fit.adoptions), (7.0, log.adoptions().filter(|row| row.2 <= 42.0).count()));
    assert!(["one campaign", "coarse", "after `end`"].iter().all(|words| warns(&fit, words)), "{:?}", fit.warnings);
}

#[test]
fn progress_is_told_and_an_interrupt_ends_the_fit() {
    let mut world = World::new(100, 0.1, 6);
    let (log, interrupt, last) = (world.log(10), Arc::new(AtomicBool::new(false)), Arc::new(AtomicU64::new(0)));
    let (flag, seen) = (interrupt.clone(), last.clone());
    let observer = move |event: Event| {
        if let Event::Progress { done, .. } = event {
            assert_eq!(seen.swap(done, Ordering::Relaxed) + 1, done);
            flag.fetch_or(done == 20, Ordering::Relaxed);
        }
    };
    let options = FitOptions { interrupt: Some(interrupt), observer: Some(Arc::new(observer)), ..options() };
    assert!(matches!(fit(&world.graph, &log, &options), Err(Error::Interrupted)));
    // Each chain ends after its next sweep.
    assert!((20..=25).contains(&last.load(Ordering::Relaxed)));
}

#[test]
fn extreme_logs_give_chances_or_a_clear_error() {
    let graph = Graph::from_arcs(6, (0..25).map(|pair| (pair / 5, pair % 5))).unwrap();
    let attempt = |rows: &[(u32, u32, f64)], window| {
        fit(&graph, &AdoptionLog::new(&graph, rows.iter().copied())?, &FitOptions::new(window))
    };
    let everybody = Vec::from_iter((0..36).map(|row| (row / 6, row % 6, f64::from(row % 2))));
    let far_apart = [(0, 0, -1e15), (0, 1, 1e-300), (0, 2, 2e-300), (0, 3, 2e-300), (1, 5, 1e15)];
    let two = [(0, 0, 1.0), (0, 5, 2.0)];
    for (rows, window) in
        [(&everybody[..], 1e-30), (&everybody, 1.0), (&far_apart, 1e30), (&far_apart, 1.0), (&two, 1.0)]
    {
        let fit = attempt(rows, window).unwrap();
        let weights = (0..6).flat_map(|node| fit.graph.weights_into(node).unwrap());
        let shares = [fit.influence_share, fit.influence_share_double_window, fit.mean_weight_high];
        assert!(weights.chain(&fit.baselines).chain(&shares).all(|chance| (0.0..=1.0).contains(chance)), "{fit:?}");
        assert!(fit.held_out_gain.is_none_or(f64::is_finite) && fit.mean_delay <= window);
    }
    let refusal = |rows, window| attempt(rows, window).unwrap_err().to_string();
    assert!(refusal(&[], 1.0).contains("two adopters") && refusal(&two, 0.0).contains("`window`"));
    assert!(refusal(&[(0, 0, 3.0), (0, 1, 3.0)], 1.0).contains("same time"));
    assert!(refusal(&[(0, 6, 3.0)], 1.0).contains("node 6") && refusal(&[(0, 1, f64::NAN)], 1.0).contains("finite"));
}
