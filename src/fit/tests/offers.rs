//! What a fit finds of offers and features where the truth is known.

use super::world::{END, WINDOW, World};
use crate::adoptions::SendRow;
use crate::fit::chain::{Chain, Network};
use crate::fit::observed::Observed;
use crate::fit::posterior::Figure;
use crate::fit::schedule::{Progress, Sweeps};
use crate::fit::{Fit, FitOptions, fit};
use crate::{AdoptionLog, Input};
use approx::assert_relative_eq;
use rand::RngExt;
use rayon::prelude::*;

/// How each second campaign picks who gets a coupon.
#[derive(Clone, Copy)]
pub struct Design {
    /// The share of all nodes that is chosen, and the share of those that is held out.
    pub audience: f64,
    pub holdout: f64,
    /// How many times as likely the chosen are to adopt by themselves in that campaign.
    pub eagerness: f64,
    /// The chance that one of the chosen is about to adopt in any case.
    pub urge: f64,
}

pub const TRIAL: Design = Design { audience: 0.6, holdout: 0.5, eagerness: 1.0, urge: 0.0 };

/// A log with sends of a coupon, which wins each node with the chance that `rates` has for it.
pub fn log_with_sends(world: &mut World, rates: &[f64], campaigns: u32, design: Design) -> AdoptionLog {
    let (mut rows, mut sends, usual) = (vec![], vec![], world.baselines.clone());
    for campaign in 0..campaigns {
        let (random, mut prompted) = (&mut world.random, vec![]);
        let time = random.random_range(0.0..END / 3.0);
        for node in (0..rates.len()).filter(|_| campaign % 2 == 1) {
            if !random.random_bool(design.audience) {
                continue;
            }
            let is_held_out = random.random_bool(design.holdout);
            // The eager make up for the part of the campaign before they were chosen.
            let eager = (design.eagerness - 1.0) * usual[node] * (1.0 - time / END);
            for (chance, longest) in
                [(if is_held_out { 0.0 } else { rates[node] }, 8.0), (eager, END - time), (design.urge, 3.0)]
            {
                if random.random::<f64>() < chance {
                    prompted.push((
                        node as u32,
                        time + if longest == END - time {
                            random.random_range(0.0..longest)
                        } else {
                            longest / 2.0 * random.sample::<f64, _>(rand_distr::Exp1)
                        },
                    ));
                }
            }
            sends.push(SendRow { campaign, node: node as u32, time: Some(time), offer: Some(0), is_held_out });
        }
        rows.extend(world.campaign(&prompted).into_iter().map(|(node, time)| (campaign, node, time)));
    }
    let mut log = AdoptionLog::new(&world.graph, rows).unwrap();
    sends.iter_mut().for_each(|send| send.campaign = log.places[&send.campaign.to_string()] as u32);
    log.set_sends(vec!["coupon".into()], sends);
    log
}

fn options() -> FitOptions {
    FitOptions { end: Some(END), ..FitOptions::new(WINDOW) }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn varied_rates(world: &mut World) -> Vec<f64> {
    world.baselines.iter().map(|_| world.random.random_range(0.02..0.18)).collect()
}

#[test]
fn the_interval_covers_the_true_mean_rate_about_as_often_as_it_claims() {
    let trial = |seed: u64| {
        let mut world = World::new(400, 0.08, seed);
        (world.has_taste, world.has_bursts) = (seed % 2 == 1, seed % 4 > 1);
        let others =
            [Design { holdout: 0.0, ..TRIAL }, Design { eagerness: 2.0, ..TRIAL }, Design { urge: 0.1, ..TRIAL }];
        let design = others.get(seed as usize % 5).copied().unwrap_or(TRIAL);
        let (rates, options) = (varied_rates(&mut world), options());
        let log = log_with_sends(&mut world, &rates, 16, design);
        let history = Observed::new(&world.graph, &log, &options).unwrap().history(|_| true, &mut world.random);
        let (network, sweeps) = (Network::new(&world.graph, vec![]), Sweeps { burn_in: 50, kept: 100, thinning: 2 });
        let mut chain = Chain::new(&network, &world.graph, history, world.random.clone()).unwrap();
        let posterior = chain.sample(WINDOW, sweeps, &Progress::new(&options, 0)).unwrap();
        posterior.interval(Figure::Rate(0)).map(|end| end / mean(&rates))
    };
    let intervals: Vec<_> = (2000..2060).into_par_iter().map(trial).collect();
    let covered = intervals.iter().filter(|[low, high]| (low..=high).contains(&&1.0)).count();
    let width = mean(&Vec::from_iter(intervals.iter().map(|[low, high]| high - low)));
    // It claims 57 of 60, with a standard deviation of 1.7. A much wider one would cover by saying little.
    assert!((53..60).contains(&covered) && width < 0.75, "{covered} {width}");
}

#[test]
fn an_offer_is_kept_apart_from_word_of_mouth_and_from_an_eager_audience() {
    let mut world = World::new(3000, 0.12, 1);
    let rates = varied_rates(&mut world);
    let log = log_with_sends(&mut world, &rates, 24, Design { audience: 0.5, eagerness: 2.0, urge: 0.05, ..TRIAL });
    let fit = fit(&world.graph, &log, &options()).unwrap();
    assert_relative_eq!(fit.offers[0].rate, mean(&rates), max_relative = 0.15);
    assert_relative_eq!(fit.mean_weight, world.mean_weight(), max_relative = 0.1);
    assert!(fit.offers[0].has_holdout && fit.warnings.is_empty(), "{:?}", fit.warnings);
}

#[test]
fn past_offers_do_not_count_as_buying_anyway_and_an_untested_one_is_not_proven() {
    let mut world = World::new(2000, 0.08, 2);
    let log = log_with_sends(&mut world, &[0.15; 2000], 20, Design { holdout: 0.0, ..TRIAL });
    let fit = fit(&world.graph, &log, &options()).unwrap();
    assert_relative_eq!(fit.mean_baseline, mean(&world.baselines), max_relative = 0.1);
    assert!(fit.warnings.iter().any(|warning| warning.contains("not proven causal")), "{:?}", fit.warnings);
}

/// A fit on features: a skewed `spend` that sets the rates and is blank for some, a `plan` that sets the baselines, and
/// six columns of noise. Also returns the true baselines and rates.
fn fit_on_features(features: &str) -> (Fit, [Vec<f64>; 2]) {
    let (mut world, mut rates) = (World::new(2000, 0.08, 3), vec![]);
    let mut table = String::from("node,spend,plan,a,b,c,d,e,f\n");
    for node in 0..2000 {
        let (level, plan) = (world.random.random::<f64>(), world.random.random_range(0..3));
        world.baselines[node] = [0.02, 0.05, 0.11][plan];
        rates.push(0.02 + 0.2 * level * level);
        let spend = if node % 20 == 0 { "NA".into() } else { (12.0 * level).exp().to_string() };
        let noise = [(); 6].map(|()| world.random.random_range(0..30).to_string()).join(",");
        table += &format!("{node},{spend},{},{noise}\n", ["free", "Basic", "plus"][plan]);
    }
    let log = log_with_sends(&mut world, &rates, 12, TRIAL);
    let features = Vec::from_iter(features.split(',').map(String::from));
    let (nodes, _) = Input::stream("nodes", table.as_bytes()).read_attributes(&mut world.graph, &features).unwrap();
    let options = FitOptions { nodes: Some(nodes.into()), features, ..options() };
    (fit(&world.graph, &log, &options).unwrap(), [world.baselines, rates])
}

#[test]
fn features_tell_baselines_and_rates_and_the_highest_rates_are_not_inflated() {
    let (fit, [baselines, rates]) = fit_on_features("spend,plan,a,b,c,d,e,f");
    let explained = |truth: &[f64], estimates: &[f64]| {
        let squares = |guess: &dyn Fn(usize) -> f64| {
            (0..truth.len()).map(|node| (truth[node] - guess(node)).powi(2)).sum::<f64>()
        };
        1.0 - squares(&|node| estimates[node]) / squares(&|_| mean(truth))
    };
    let estimates = &fit.offers[0].rates;
    let shares = [explained(&baselines, &fit.baselines), explained(&rates, estimates)];
    assert!(shares[0] > 0.9 && shares[1] > 0.75, "{shares:?}");
    let mut ranked = Vec::from_iter(0..rates.len());
    ranked.sort_by(|&a, &b| estimates[b].total_cmp(&estimates[a]));
    let top = |values: &[f64]| ranked[..400].iter().map(|&node| values[node]).sum::<f64>();
    assert_relative_eq!(top(estimates), top(&rates), max_relative = 0.15);
}
