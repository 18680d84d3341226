//! What the device's work costs in memory, buffers and waits.

use super::{Rig, gpu_engine, gpu_turn};
use crate::Weights;
use crate::backend::fixtures::*;
use crate::backend::source::Span;
use crate::backend::{Backend, Request, Workspace};

#[test]
fn device_memory_stays_within_the_limit() {
    let Some(_turn) = gpu_turn() else { return };
    const LIMIT: u64 = 16 << 20;
    let (table, job) = (table(1500, 4), &jobs(3)[1]);
    for (weights, sets) in [(Weights::WeightedCascade, 150_000), (Weights::Constant(0.2), 2000)] {
        let diffusion = cascade(&network(), weights);
        let wanted = cpu_engine(&mut Workspace::new(&diffusion)).means(&span(0..sets), &table, job).unwrap();
        let mut workspace = Workspace::new(&diffusion);
        let request = Request { has_memory_limit: true, ..Request::default() };
        let mut engine = engine(&mut workspace, Backend::Gpu, request).unwrap();
        engine.context.memory = LIMIT;
        assert_means_close(&engine.means(&span(0..sets), &table, job).unwrap(), &wanted, job);
        let (stored, peak) = (engine.worker().stored_bytes(), engine.worker().usage().unwrap().peak_bytes);
        assert!(stored > 0 && stored < 4 * engine.context.tally.members && peak <= LIMIT, "{stored}, {peak}");
    }
}

#[test]
fn a_full_card_costs_the_stored_sets_and_not_the_run() {
    let Some(_turn) = gpu_turn() else { return };
    let (diffusion, table, job) = (cascade(&network(), Weights::WeightedCascade), table(1500, 41), &jobs(40)[1]);
    let sets = span(0..50_000);
    let wanted = cpu_engine(&mut Workspace::new(&diffusion)).means(&sets, &table, job).unwrap();
    let on_card = |card| {
        let mut workspace = Workspace::new(&diffusion);
        let mut engine =
            gpu_engine(&mut workspace, Rig { card, ..Rig::default() }).map_err(|error| error.to_string())?;
        let means = engine.means(&sets, &table, job).map_err(|halt| halt.into_error().to_string())?;
        assert_means_close(&means, &wanted, job);
        assert_eq!(engine.context.tally.sets, sets.len());
        Ok::<_, String>(engine.worker().usage().unwrap().peak_bytes)
    };
    assert!(on_card(None).unwrap() > 20 << 20 && on_card(Some(20 << 20)).is_ok());
    assert!(on_card(Some(4 << 20)).unwrap_err().contains("ran out of memory"));
}

#[test]
fn a_discrete_card_works_in_its_own_memory_unless_a_limit_is_given() {
    let Some(_turn) = gpu_turn() else { return };
    let diffusion = cascade(&network(), Weights::WeightedCascade);
    let members = |has_memory_limit| {
        let request =
            Request { has_memory_limit, rig: Rig { is_discrete: true, ..Rig::default() }, ..Request::default() };
        let mut workspace = Workspace::new(&diffusion);
        let mut engine = engine(&mut workspace, Backend::Gpu, request).unwrap();
        engine.context.memory = 16 << 20;
        engine.sample(&span(0..1000)).unwrap();
        engine.worker().usage().unwrap().most_members
    };
    assert_eq!([members(false), members(true)], [(128 << 20) / 20, (4 << 20) / 44]);
}

#[test]
fn the_lanes_of_full_batches_are_four_fifths_busy() {
    let Some(_turn) = gpu_turn() else { return };
    let diffusion = cascade(&network(), Weights::WeightedCascade);
    let mut workspace = Workspace::new(&diffusion);
    let mut engine = gpu_engine(&mut workspace, Rig::default()).unwrap();
    let before = engine.worker().usage().unwrap().traffic;
    engine.sample(&Span { keep: false, ..span(0..100_000) }).unwrap();
    let traffic = engine.worker().usage().unwrap().traffic.since(before);
    assert!(5 * traffic.busy_steps >= 4 * traffic.lane_steps, "{traffic:?}");
}

#[test]
fn a_longer_sample_makes_no_more_buffers_and_keeps_two_batches_in_flight() {
    let Some(_turn) = gpu_turn() else { return };
    let (diffusion, table, job) = (cascade(&network(), Weights::Trivalency), table(1500, 4), &jobs(3)[1]);
    let mut workspace = Workspace::new(&diffusion);
    let mut engine = gpu_engine(&mut workspace, Rig { binding: Some(400_000), ..Rig::default() }).unwrap();
    let mut traffic_of = |sets| {
        let before = engine.worker().usage().unwrap().traffic;
        engine.means(&Span { keep: false, ..span(sets) }, &table, job).unwrap();
        engine.worker().usage().unwrap().traffic.since(before)
    };
    let [_, long] = [0..50_000, 50_000..250_000].map(&mut traffic_of);
    assert!(long.batches >= 100 && long.buffers_made <= 4, "{long:?}");
    assert_eq!((long.batches_in_flight, long.waits), (2 * long.batches - 1, long.submissions));
}
