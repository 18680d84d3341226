//! Models, tables and queries that the tests of both backends share, and naive answers to them.

use super::index::{Formula, Index, Probes};
use super::job::{Blend, HazardTable, Job};
use super::source::{Block, Span};
use super::{Backend, Engine, Request, Settings, Watch, Workspace};
use crate::diffusion::Roots;
use crate::exact::generator;
use crate::{Campaign, Diffusion, Graph, Model, Response, Triggers, Weights};
use rand::RngExt;

pub(crate) fn settings(roots: Roots, backend: Backend, request: Request) -> Settings {
    Settings { roots, seed: 11, device: Some((backend, request)), memory: 1 << 30, watch: Watch::default() }
}

pub(crate) fn engine(workspace: &mut Workspace, backend: Backend, request: Request) -> crate::Result<Engine<'_>> {
    workspace.engine(settings(Roots::uniform(workspace.diffusion().node_count()), backend, request))
}

pub(crate) fn cpu_engine(workspace: &mut Workspace) -> Engine<'_> {
    engine(workspace, Backend::Cpu, Request::default()).unwrap()
}

/// The sets of a span, as the CPU draws them.
pub(crate) fn cpu_blocks(diffusion: &Diffusion, roots: Roots, sets: std::ops::Range<u64>) -> Vec<Block> {
    let settings = settings(roots, Backend::Cpu, Request::default());
    Workspace::new(diffusion).engine(settings).unwrap().blocks(&span(sets)).unwrap()
}

pub(crate) fn span(sets: std::ops::Range<u64>) -> Span {
    Span { stream: 0, sets, keep: true }
}

pub(crate) fn network() -> Graph {
    Graph::synthetic(1500, 15_000, 1).unwrap()
}

pub(crate) fn cascade(graph: &Graph, weights: Weights) -> Diffusion {
    Diffusion::new(graph, Model::IndependentCascade, weights).unwrap()
}

/// Every kind of record, with small sets and with large ones.
pub(crate) fn models() -> Vec<Diffusion> {
    let (graph, mut generator) = (network(), generator(5));
    let arcs = (0..1500).flat_map(|node| graph.sources_of(node).iter().map(move |&source| (source, node)));
    let weigh = |(source, node)| (source, node, (generator.random::<f64>().powi(12) * 1.1).min(1.0));
    let weighted = Graph::from_weighted_arcs(1500, arcs.map(weigh).collect::<Vec<_>>()).unwrap();
    let mut triggers = Triggers::default();
    (0..1500).step_by(3).for_each(|node| triggers.add(&graph, node, 0.1, graph.sources_of(node)).unwrap());
    vec![
        cascade(&graph, Weights::WeightedCascade),
        cascade(&graph, Weights::Constant(0.2)),
        cascade(&graph, Weights::Constant(0.9)),
        cascade(&graph, Weights::Trivalency),
        cascade(&weighted, Weights::File),
        Diffusion::new(&graph, Model::LinearThreshold, Weights::WeightedCascade).unwrap(),
        Diffusion::new(&weighted, Model::LinearThreshold, Weights::Proportional).unwrap(),
        Diffusion::with_triggers(&graph, Model::LinearThreshold, Weights::WeightedCascade, &triggers).unwrap(),
    ]
}

/// Columns of faint, middling, and partly certain hazards.
pub(crate) fn table(nodes: usize, columns: usize) -> HazardTable {
    let mut generator = generator(9);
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

fn chance(hazard: f64) -> f64 {
    -(-hazard).exp_m1()
}

/// The constant of the tangent bound on p + bet × (p − reference)² ÷ 2 at t, and its term for a hazard.
fn tangent(t: f64, hazard: f64, bet: f64, reference: f64) -> (f64, f64) {
    let bounded = |z: f64| chance(z) + bet / 2.0 * (chance(z) - reference).powi(2);
    let slope = (-t).exp() * (1.0 + bet * (chance(t) - reference));
    let constant = bounded(t) - t * slope;
    (constant, if hazard <= t { slope * hazard } else { bounded(hazard) - constant })
}

/// The job's means, set by set in f64, straight from the definitions.
pub(crate) fn naive_means(blocks: &[Block], table: &HazardTable, job: &Job) -> Vec<f64> {
    let (mut sums, count) =
        (vec![0.0; job.results(table)], blocks.iter().map(|block| block.sizes.len()).sum::<usize>());
    for set in blocks.iter().flat_map(Block::sets) {
        let column =
            |column| set.iter().map(|&node| f64::from(table.cells[node as usize * table.stride + column])).sum();
        let z: Vec<f64> = (0..table.columns).map(column).collect();
        let total = |columns: &[u32]| columns.iter().map(|&column| z[column as usize]).sum::<f64>();
        let results: Vec<f64> = match job {
            Job::Plans { width, reference, plans } => plans
                .chunks(*width)
                .map(|plan| chance(total(plan)) - chance(total(reference)))
                .flat_map(|d| [d, d * d])
                .collect(),
            Job::Gains { width, queries } => queries
                .chunks(*width)
                .map(|query| (-total(&query[..width - 1])).exp() * chance(total(&query[width - 1..])))
                .collect(),
            Job::Tangents { width, anchors, reference, bet } => (anchors.chunks(*width))
                .flat_map(|anchor| {
                    let load = |t: f64, blend: &Blend| {
                        let share = f64::from(blend.share);
                        (1.0 - share) * total(&[blend.low]).min(t) + share * total(&[blend.high]).min(t)
                    };
                    let floor: f64 = anchor.iter().map(|blend| total(&[blend.floor])).sum();
                    let t = (0..3)
                        .fold(2.0, |t, _| anchor.iter().map(|blend| load(t, blend)).sum::<f64>().max(floor).min(30.0));
                    let (bet, reference) = (f64::from(*bet), chance(total(reference)));
                    let terms = z.iter().map(move |&hazard| tangent(t, hazard, bet, reference).1);
                    [tangent(t, 0.0, bet, reference).0 + chance(t) / 65_536.0].into_iter().chain(terms)
                })
                .collect(),
        };
        sums.iter_mut().zip(results).for_each(|(sum, result)| *sum += result / count as f64);
    }
    sums
}

/// Each result within the backends' promised rounding. A difference is measured against its parts.
pub(crate) fn assert_means_close(got: &[f64], wanted: &[f64], job: &Job) {
    let cancels = !matches!(job, Job::Gains { .. } | Job::Plans { width: 1, .. });
    assert_eq!(got.len(), wanted.len());
    for (got, wanted) in got.iter().zip(wanted) {
        let scale = wanted.abs() + if cancels { 0.01 } else { 1e-14 };
        assert!((got - wanted).abs() <= super::job::rounding(0) * scale, "{got} is not {wanted} in {job:?}");
    }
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

/// Draws a sample into an index, and compares the engine's probes of both formulas with naive sums.
pub(crate) fn assert_probes_match(engine: &mut Engine<'_>, campaign: &Campaign, sets: u64) {
    let (mut index, mut generator) = (Index::new(campaign), generator(2));
    let mut blocks = vec![];
    for end in [sets / 2, sets] {
        let drawn = engine.blocks(&Span { keep: false, ..span(index.sets() as u64..end) }).unwrap();
        index.append(vec![drawn.clone()]);
        blocks.extend(drawn);
    }
    let states =
        [0.5, 4.0].map(|top| (0..sets).map(|_| f64::from(generator.random::<f32>() * top)).collect::<Vec<_>>());
    for formula in [Formula::Gain, Formula::Tangent] {
        let (mut probes, mut wanted) = (Probes::new(formula), vec![]);
        for action in 0..campaign.action_count() {
            let (nodes, state) = (campaign.reach(action).nodes, action % 2);
            let shift = if formula == Formula::Gain { 0.01 } else { 0.0 };
            let terms: Vec<[f32; 2]> =
                nodes.iter().map(|_| [shift, generator.random::<f32>() * 3.0 / nodes.len() as f32]).collect();
            probes.push(index.audience_of(action), state as u8, terms.iter().copied());
            let values = blocks.iter().flat_map(Block::sets).zip(&states[state]).map(|(set, &state)| {
                let slots = set.iter().filter_map(|node| nodes.binary_search(node).ok());
                let [a, b] = slots.fold([0.0; 2], |sums, slot| [0, 1].map(|k| sums[k] + f64::from(terms[slot][k])));
                if formula == Formula::Gain { (-state - a).exp() * chance(b) } else { tangent(state, b, 0.0, 0.0).1 }
            });
            wanted.push(values.sum::<f64>() / sets as f64);
        }
        let got = engine.probe(&index, &probes, [&states[0], &states[1]]).unwrap();
        approx::assert_relative_eq!(got[..], wanted[..], epsilon = 1e-15, max_relative = super::job::rounding(0));
    }
}
