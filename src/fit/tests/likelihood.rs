//! The sums that the sampler runs on, against the rate as `docs/fit.md` states it, integrated numerically.

use super::offers::{TRIAL, log_with_sends};
use super::world::{END, WINDOW, World};
use crate::fit::FitOptions;
use crate::fit::audiences::Audiences;
use crate::fit::delays::{BINS, EDGES};
use crate::fit::held_out::{Known, log_likelihood};
use crate::fit::layout::Layout;
use crate::fit::observed::Observed;
use crate::fit::outside::{Integrals, Traits};
use approx::assert_relative_eq;
use rand::RngExt;

const NODES: usize = 40;
const DELAYS: [f64; BINS] = [0.05, 0.1, 0.25, 0.2, 0.15, 0.1, 0.1, 0.05];

/// The points of the midpoint rule in each campaign.
const POINTS: usize = 20_000;

#[test]
fn the_likelihood_and_the_exposures_match_numerical_integration() {
    let mut world = World::new(NODES as u32, 0.2, 7);
    world.baselines.fill(0.2);
    let (mut log, World { graph, mut random, .. }) = (log_with_sends(&mut world, &[0.3; NODES], 5, TRIAL), world);
    log.campaigns.iter_mut().step_by(2).for_each(|campaign| campaign.period.end = Some(0.7 * END));
    let options = FitOptions { end: Some(END), ..FitOptions::new(WINDOW) };
    let history = Observed::new(&graph, &log, &options).unwrap().history(|_| true, &mut random);
    let layout = Layout::new(&graph, history).unwrap();
    assert!(layout.inward.plain.sums(|_, _| 1.0).contains(&1.0) && layout.pairs.items.len() > layout.shared.len());
    let mut values = |count| Vec::from_iter((0..count).map(|_| random.random_range(0.05..0.9f32)));
    let ([own, sent, received, offered], weights) = ([NODES; 4].map(&mut values), values(graph.arc_count()));
    let audiences = &Audiences { factors: vec![0.4, 2.5], ..Audiences::new(&layout.history) };
    let traits = Traits { propensities: &own, taste_sources: &sent, taste_targets: &received, audiences };
    let known = Known::word_of_mouth(&graph, &layout, WINDOW, &weights, &DELAYS);
    let (computed, rates) =
        log_likelihood(&layout, traits, &known.with_offers(&layout, std::slice::from_ref(&offered), &[DELAYS]));
    // The rate of a cause with this chance, some time after it began.
    let rate_after = |chance: f32, delay: f64, window: f64| -> f64 {
        let bins = (0..BINS).filter(|&bin| EDGES[bin] < delay / window && delay / window <= EDGES[bin + 1]);
        bins.map(|bin| -(1.0 - f64::from(chance)).ln() * DELAYS[bin] / (window * (EDGES[bin + 1] - EDGES[bin]))).sum()
    };

    let (history, mut expected) = (&layout.history, 0.0);
    // The integral of the outside rate by node, and that of its part for taste by source.
    let (mut by_node, mut by_source) = ([0.0; NODES], [0.0; NODES]);
    for campaign in &history.campaigns {
        let adoptions = campaign.adoptions.clone();
        let members =
            Vec::from_iter(history.members.iter().filter(|member| adoptions.contains(&(member.since as usize))));
        let mut times = [f64::INFINITY; NODES];
        adoptions.clone().for_each(|index| times[history.nodes[index] as usize] = history.times[index]);
        let mut rate = |node: usize, time: f64, step: f64| {
            let level = adoptions.clone().find(|&next| history.times[next] >= time).map_or(0.0, |next| rates[next]);
            let chosen =
                members.iter().find(|member| member.node == node as u32 && history.times[member.since as usize] < time);
            let mut outside =
                level * f64::from(own[node] * chosen.map_or(1.0, |member| audiences.factors[member.audience as usize]));
            let sends =
                history.sends[campaign.sends.clone()].iter().filter(|send| (send.node, send.offer) == (node as u32, 0));
            let mut others: f64 =
                sends.map(|send| rate_after(offered[node], time - send.time, history.offer_window)).sum();
            for (&source, arc) in graph.sources_of(node as u32).iter().zip(graph.offsets()[node] as usize..) {
                let delay = time - times[source as usize];
                if delay > 0.0 {
                    let taste = level * f64::from(own[node] * received[node] * sent[source as usize]);
                    outside += taste;
                    by_source[source as usize] += step * taste;
                }
                others += rate_after(weights[arc], delay, WINDOW);
            }
            by_node[node] += step * outside;
            outside + others
        };
        for index in adoptions.clone().skip(1) {
            expected += rate(history.nodes[index] as usize, history.times[index], 0.0).ln();
        }
        let start = history.times[adoptions.start];
        let step = (campaign.end - start) / POINTS as f64;
        for time in (0..POINTS).map(|point| start + (point as f64 + 0.5) * step) {
            (0..NODES).filter(|&node| time < times[node]).for_each(|node| expected -= step * rate(node, time, step));
        }
    }
    assert_relative_eq!(computed, expected, max_relative = 3e-4);

    let integrals = Integrals::new(&layout, &rates);
    let risk = traits.risk_sets(&layout, &traits.at_adoptions(&layout));
    let of_sources = integrals.taste_source_exposures(&layout, &risk);
    let of_nodes = integrals.propensity_exposures(&layout, traits, &integrals.tastes(&layout, &sent).1);
    for node in 0..NODES {
        assert_relative_eq!(f64::from(own[node] * of_nodes[node]), by_node[node], epsilon = 2e-3);
        assert_relative_eq!(f64::from(sent[node] * of_sources[node]), by_source[node], epsilon = 2e-3);
    }
}
