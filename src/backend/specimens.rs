//! Fixed models, tables and queries that call on every part of a worker. The tests use them, and so does the
//! examination of an adapter.

use super::index::{Index, Probes};
use super::job::{Blend, HazardTable, Job};
use super::source::Span;
use crate::diffusion::Baselines;
use crate::{Campaign, Diffusion, Graph, Model, Response, Triggers, Weights};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub(crate) fn span(sets: std::ops::Range<u64>) -> Span {
    Span { stream: 0, sets, keep: true }
}

pub(crate) fn network() -> Graph {
    Graph::synthetic(1500, 15_000, 1).unwrap()
}

pub(crate) fn cascade(graph: &Graph, weights: Weights) -> Diffusion {
    Diffusion::new(graph, Model::IndependentCascade, weights).unwrap()
}

/// Every kind of record, with small sets and with large ones; then with hops, with baselines and with nodes that are
/// already won.
pub(crate) fn models() -> Vec<Diffusion> {
    let (graph, mut generator) = (network(), Xoshiro256PlusPlus::seed_from_u64(5));
    let arcs = (0..1500).flat_map(|node| graph.sources_of(node).iter().map(move |&source| (source, node)));
    let weigh = |(source, node)| (source, node, (generator.random::<f64>().powi(12) * 1.1).min(1.0));
    let weighted = Graph::from_weighted_arcs(1500, arcs.map(weigh).collect::<Vec<_>>()).unwrap();
    let mut triggers = Triggers::default();
    (0..1500).step_by(3).for_each(|node| triggers.add(&graph, node, 0.1, graph.sources_of(node)).unwrap());
    let mut models = vec![
        cascade(&graph, Weights::WeightedCascade),
        cascade(&graph, Weights::Constant(0.2)),
        cascade(&graph, Weights::Constant(0.9)),
        cascade(&graph, Weights::Trivalency),
        cascade(&weighted, Weights::File),
        Diffusion::new(&graph, Model::LinearThreshold, Weights::WeightedCascade).unwrap(),
        Diffusion::new(&weighted, Model::LinearThreshold, Weights::Proportional).unwrap(),
        Diffusion::with_triggers(&graph, Model::LinearThreshold, Weights::WeightedCascade, &triggers).unwrap(),
    ];
    let baselines = |top: f64| Some(Baselines::new((0..1500).map(|node| top * f64::from(node % 4) / 3.0)));
    let is_won = Vec::from_iter((0..1500).map(|node| node % 9 == 0));
    models.extend([
        models[2].with_hops(3),
        models[1].with_baselines(baselines(0.002)),
        models[4].without(&is_won).with_hops(4).with_baselines(baselines(0.001)),
        models[7].with_hops(1).with_baselines(baselines(1.0)),
        models[0].with_hops(0),
    ]);
    models
}

/// Columns of faint, middling, and partly certain hazards.
pub(crate) fn table(nodes: usize, columns: usize) -> HazardTable {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(9);
    HazardTable::new(nodes, columns, |cells, stride| {
        for (cell, hazard) in cells.iter_mut().enumerate().filter(|(cell, _)| cell % stride < columns) {
            let draw: f32 = generator.random();
            *hazard = [1e-7 * draw, 0.05 * draw, if draw < 0.01 { 32.0 } else { 0.0 }, 1e-3 * draw][cell % stride % 4];
        }
    })
}

/// A job of each kind, on a table of at least four columns.
pub(crate) fn jobs(last: u32) -> [Job; 5] {
    let blend = |floor, low, high, share| Blend { floor, low, high, share };
    let anchors = vec![blend(0, 3, 1, 0.25), blend(0, 0, 2, 0.5), blend(1, 1, 1, 0.0), blend(0, 0, 3, 1.0)];
    [
        Job::Plans { width: 1, reference: vec![], plans: vec![0, 1, 2, last] },
        Job::Plans { width: 3, reference: vec![1, 3], plans: vec![0, 1, 2, 0, 1, last, 0, 3, 2, 1, 3, 2] },
        Job::Gains { width: 3, queries: vec![1, 2, 0, 0, 3, 1, 0, last, 2] },
        Job::Tangents { width: 2, anchors: anchors.clone(), reference: vec![], bet: 0.0 },
        Job::Tangents { width: 2, anchors, reference: vec![1, last], bet: 0.5 },
    ]
}

/// A coupon for each of some nodes, and with `segments` also overlapping segments and one action for everybody.
pub(crate) fn wide_campaign(graph: &Graph, segments: bool) -> Campaign {
    let (mut campaign, nodes) = (Campaign::new(graph), graph.node_count() as u32);
    let audiences = (0..40)
        .map(|node| (node * 7, nodes))
        .chain([(0, 1), (0, 2), (1, 9), (2, 9), (1, 9)].into_iter().filter(|_| segments));
    for (number, (first, step)) in audiences.enumerate() {
        let rates = (first..nodes).step_by(step as usize).map(|node| (node, 0.5));
        campaign.add_action(number.to_string(), 1.0, &Response::decay(1, 1.0).unwrap(), rates).unwrap();
    }
    campaign
}

/// A probe for each action, and two states for each indexed set.
pub(crate) fn probes(index: &Index, campaign: &Campaign) -> (Probes, [Vec<f64>; 2]) {
    let (mut probes, mut generator) = (Probes::default(), Xoshiro256PlusPlus::seed_from_u64(2));
    let states = [0.5, 4.0].map(|top| (0..index.sets()).map(|_| f64::from(generator.random::<f32>() * top)).collect());
    for action in 0..campaign.action_count() {
        let nodes = campaign.reach(action).nodes.len();
        let terms = (0..nodes).map(|_| [0.01, generator.random::<f32>() * 3.0 / nodes as f32]);
        probes.push(index.audience_of(action), action as u8 % 2, terms);
    }
    (probes, states)
}
