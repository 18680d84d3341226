//! Engines for the tests of both backends, and naive answers to the specimens.

pub(crate) use super::specimens::*;

use super::index::Index;
use super::job::{Blend, HazardTable, Job};
use super::source::{Block, Span};
use super::{Backend, Engine, Request, Settings, Watch, Workspace};
use crate::diffusion::Roots;
use crate::{Campaign, Diffusion};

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

/// Draws a sample into an index, and compares the engine's probes with naive sums.
pub(crate) fn assert_probes_match(engine: &mut Engine<'_>, campaign: &Campaign, sets: u64) {
    let mut index = Index::new(campaign);
    let mut blocks = vec![];
    for end in [sets / 2, sets] {
        let drawn = engine.blocks(&Span { keep: false, ..span(index.sets() as u64..end) }).unwrap();
        index.append(vec![drawn.clone()]);
        blocks.extend(drawn);
    }
    let ((probes, states), mut wanted) = (probes(&index, campaign), vec![]);
    for (action, probe) in probes.probes.iter().enumerate() {
        let (nodes, state, terms) =
            (campaign.reach(action).nodes, probe.state as usize, &probes.terms[probe.terms.clone()]);
        let values = blocks.iter().flat_map(Block::sets).zip(&states[state]).map(|(set, &state)| {
            let slots = set.iter().filter_map(|node| nodes.binary_search(node).ok());
            let [a, b] = slots.fold([0.0; 2], |sums, slot| [0, 1].map(|k| sums[k] + f64::from(terms[slot][k])));
            (-state - a).exp() * chance(b)
        });
        wanted.push(values.sum::<f64>() / sets as f64);
    }
    let got = engine.probe(&index, &probes, [&states[0], &states[1]]).unwrap();
    approx::assert_relative_eq!(got[..], wanted[..], epsilon = 1e-15, max_relative = super::job::rounding(0));
}
