//! The device draws the CPU's sets and finds their sums, whatever its limits.

use super::{Rig, gpu_engine, gpu_turn};
use crate::backend::fixtures::*;
use crate::backend::gpu::checks::witness;
use crate::backend::gpu::exam::{Pair, cascades, source_of, sources};
use crate::backend::gpu::kernels::COUNTERS;
use crate::backend::gpu::{Device, DeviceModel, DeviceSampler, Health, Manner, Pieces, examine};
use crate::backend::source::sorted_sets;
use crate::backend::worker::Worker;
use crate::backend::{Engine, Request, Workspace};
use crate::{Diffusion, Graph, Weights};
use std::ops::Range;

fn binding(bytes: u64) -> Rig {
    Rig { binding: Some(bytes), ..Rig::default() }
}

fn assert_same_sets(gpu: &mut Engine<'_>, cpu: &mut Engine<'_>, sets: Range<u64>) {
    let [ours, theirs] =
        [gpu.blocks(&span(sets.clone())), cpu.blocks(&span(sets))].map(|blocks| sorted_sets(&blocks.unwrap()));
    assert!(ours == theirs, "the sets differ");
    assert_eq!(
        (gpu.context.tally.sets, gpu.context.tally.members),
        (cpu.context.tally.sets, cpu.context.tally.members)
    );
}

fn assert_same_sums(engine: &mut Engine<'_>, diffusion: &Diffusion, sets: Range<u64>, columns: usize) {
    let (table, blocks) = (
        table(diffusion.node_count(), columns),
        cpu_engine(&mut Workspace::new(diffusion)).blocks(&span(sets.clone())).unwrap(),
    );
    for job in jobs(columns as u32 - 1) {
        assert_means_close(
            &engine.means(&span(sets.clone()), &table, &job).unwrap(),
            &naive_means(&blocks, &table, &job),
            &job,
        );
    }
}

#[test]
fn the_adapter_passes_its_examination() {
    let Some(_turn) = gpu_turn() else { return };
    let checks = examine(&Request::default());
    assert!(checks.len() == 8 && checks.iter().all(|check| check.error.is_none()), "{checks:#?}");
}

#[test]
fn gpu_sums_match_their_definitions() {
    let Some(_turn) = gpu_turn() else { return };
    for (weights, sets, columns) in [(Weights::WeightedCascade, 3001, 41), (Weights::Constant(0.2), 100, 21)] {
        let diffusion = cascade(&network(), weights);
        let mut workspace = Workspace::new(&diffusion);
        let mut engine = gpu_engine(&mut workspace, Rig::default()).unwrap();
        assert_same_sums(&mut engine, &diffusion, 0..sets, columns);
        for segments in [true, false] {
            assert_probes_match(&mut engine, &wide_campaign(&network(), segments), sets);
        }
    }
}

/// The pilot sample sees none of the few giant sets, so the first batches have too little room.
#[test]
fn a_batch_that_outgrows_its_room_is_drawn_again_in_parts() {
    let Some(_turn) = gpu_turn() else { return };
    // The last 30 nodes each draw a star of 20,000.
    let arcs = (1..20_000).map(|leaf| (leaf, 0)).chain((59_970..60_000).map(|node| (0, node)));
    let diffusion = cascade(&Graph::from_arcs(60_000, arcs).unwrap(), Weights::Constant(1.0));
    let [mut first, mut second] = [(); 2].map(|()| Workspace::new(&diffusion));
    let (mut engine, mut cpu) = (gpu_engine(&mut first, Rig::default()).unwrap(), cpu_engine(&mut second));
    assert!(engine.context.source.typical_size < 3);
    let before = engine.worker().usage().unwrap().traffic;
    assert_same_sets(&mut engine, &mut cpu, 0..60_000);
    assert!(engine.worker().usage().unwrap().traffic.since(before).batches > 1);
}

#[test]
fn a_model_a_table_and_an_index_may_each_span_several_bindings() {
    let Some(_turn) = gpu_turn() else { return };
    let graph = Graph::synthetic(20_000, 250_000, 2).unwrap();
    let diffusion = cascade(&graph, Weights::WeightedCascade);
    let mut workspace = Workspace::new(&diffusion);
    let mut engine = gpu_engine(&mut workspace, binding(400_000)).unwrap();
    assert_same_sets(&mut engine, &mut cpu_engine(&mut Workspace::new(&diffusion)), 0..20_000);
    assert_same_sums(&mut engine, &diffusion, 0..20_000, 17);
    assert_probes_match(&mut engine, &wide_campaign(&graph, true), 12_000);
}

#[test]
fn only_sets_that_fit_no_binding_are_left_to_the_host() {
    let Some(_turn) = gpu_turn() else { return };
    // Every set holds the hub and all nodes after it; the nodes before it draw only themselves.
    let graph = Graph::from_arcs(70_000, (10_001..70_000).flat_map(|node| [(10_000, node), (node, 10_000)])).unwrap();
    let diffusion = cascade(&graph, Weights::Constant(1.0));
    let [mut first, mut second] = [(); 2].map(|()| Workspace::new(&diffusion));
    let (mut engine, mut cpu) = (gpu_engine(&mut first, binding(440_000)).unwrap(), cpu_engine(&mut second));
    assert_same_sets(&mut engine, &mut cpu, 0..16);
    assert_eq!(engine.context.tally.finished_on_host, cpu.context.tally.members / 60_000);
    assert_same_sums(&mut engine, &diffusion, 0..16, 4);
}

#[test]
fn a_graph_too_large_is_refused_with_both_sizes() {
    let Some(_turn) = gpu_turn() else { return };
    let diffusion = cascade(&Graph::synthetic(20_000, 500_000, 2).unwrap(), Weights::WeightedCascade);
    let refusal = gpu_engine(&mut Workspace::new(&diffusion), binding(400_000)).err().unwrap().to_string();
    assert!(refusal.contains("too small for this graph: it binds 1.9 MiB, and 2.2 MiB are needed"), "{refusal}");
}

#[test]
fn readback_beside_the_status_does_not_grow_with_the_sample() {
    let Some(_turn) = gpu_turn() else { return };
    let (diffusion, table) = (cascade(&network(), Weights::Trivalency), table(1500, 4));
    let mut workspace = Workspace::new(&diffusion);
    let mut engine = gpu_engine(&mut workspace, Rig::default()).unwrap();
    let mut bytes_for = |sets: Range<u64>| {
        engine.sample(&span(sets.clone())).unwrap();
        let before = engine.worker().usage().unwrap().traffic;
        engine.means(&span(sets), &table, &jobs(3)[1]).unwrap();
        let traffic = engine.worker().usage().unwrap().traffic.since(before);
        traffic.bytes_read - 4 * COUNTERS as u64 * traffic.submissions
    };
    let [_, small, large] = [0..100, 100..200, 200..50_000].map(&mut bytes_for);
    assert_eq!(small, large);
}

#[test]
fn the_manner_of_a_walk_changes_no_set() {
    let Some(_turn) = gpu_turn() else { return };
    let (adapter, handle) = Request::default().find().unwrap().unwrap();
    let mut device = Device::open(adapter, &handle, Health::new("the adapter"), &Request::default()).unwrap();
    device.set_pieces(Pieces { count: 1, quads_each: device.memory.binding_words / 4 });
    for (number, source) in sources().enumerate() {
        let width = [Manner::CARD_WIDTH, 1][number % 2];
        let manner = Manner { width, most_waves: [1, 5, 512][number % 3], may_use_bitmaps: number % 4 == 0 };
        let mut sampler = DeviceSampler::new(DeviceModel::upload(&mut device, &source).unwrap(), &source, manner);
        witness(&mut device, &mut sampler, &source).unwrap_or_else(|error| panic!("{number}: {error}"));
    }
}

#[test]
fn other_roots_upload_no_model() {
    let Some(_turn) = gpu_turn() else { return };
    let (diffusion, mut source) = (cascade(&network(), Weights::Trivalency), cascades(Weights::Trivalency));
    let mut pair = Pair { gpu: super::super::open(&source, &Request::default()).unwrap(), cpu: Default::default() };
    for values in [source_of(diffusion.clone(), true), source_of(diffusion, false)] {
        source.select(values.roots, 3);
        let [ours, theirs] = pair.both(&source, |worker, context| worker.blocks(context, &span(0..2000))).unwrap();
        assert!(sorted_sets(&ours) == sorted_sets(&theirs));
        pair.gpu.forget();
        pair.cpu.forget();
    }
    assert_eq!(pair.gpu.usage().unwrap().traffic.model_uploads, 1);
}
