//! No fault of a device gives a wrong answer: `gpu` fails and says why, and `auto` goes on with the CPU.

use super::rig::Fault;
use super::{Rig, gpu_engine, gpu_turn};
use crate::Weights;
use crate::backend::ascent::Step;
use crate::backend::fixtures::*;
use crate::backend::gpu::exam::tables::Recipe;
use crate::backend::gpu::kernels::Kernel;
use crate::backend::{Backend, Engine, Event, Halt, Request, Workspace};
use std::sync::{Arc, Mutex};

const FAULTS: [(Fault, &str); 6] = [
    (Fault::Hang, "stopped answering"),
    (Fault::LostDevice, ""),
    (Fault::Panic, "was lost"),
    (Fault::OutOfMemory, "ran out of memory"),
    (Fault::DroppedWork, "did not finish a batch"),
    (Fault::CappedLoops, "cut a kernel's loops short"),
];

fn failing(fault: Fault, dispatch: u64) -> Rig {
    Rig { fault: Some((fault, dispatch)), ..Rig::default() }
}

/// An engine on `auto` that takes the adapter, software or not, if `head_start` is large; and its notices.
fn auto(workspace: &mut Workspace, rig: Rig, head_start: f64) -> (Engine<'_>, Arc<Mutex<Vec<String>>>) {
    let request = Request { head_start: Some(head_start), rig, ..Request::default() };
    let mut engine = engine(workspace, Backend::Auto, request).unwrap();
    let notices = Arc::new(Mutex::new(vec![]));
    let told = Arc::clone(&notices);
    engine.context.watch.observer = Some(Arc::new(move |event| {
        if let Event::Notice(notice) = event {
            told.lock().unwrap().push(notice.to_owned());
        }
    }));
    (engine, notices)
}

#[test]
fn backend_gpu_fails_and_names_the_fault() {
    let Some(_turn) = gpu_turn() else { return };
    let (diffusion, table) = (cascade(&network(), Weights::Trivalency), table(1500, 4));
    for (fault, cause) in FAULTS.into_iter().chain([(Fault::WrongSums, "its sums differ")]) {
        let mut workspace = Workspace::new(&diffusion);
        let mut engine = gpu_engine(&mut workspace, Rig::default()).unwrap();
        *engine.worker().rig().unwrap() = failing(fault, 0);
        let Err(Halt::Failed(error)) = engine.means(&span(0..5000), &table, &jobs(3)[1]) else {
            panic!("{fault:?} went unnoticed")
        };
        assert!(
            error.to_string().contains(cause) && error.to_string().contains("`backend = cpu`"),
            "{fault:?}: {error}"
        );
    }
}

#[test]
fn the_self_test_catches_a_driver_that_draws_other_sets() {
    let Some(_turn) = gpu_turn() else { return };
    let diffusion = cascade(&network(), Weights::Trivalency);
    assert!(
        gpu_engine(&mut Workspace::new(&diffusion), failing(Fault::WrongSets, 0))
            .err()
            .unwrap()
            .to_string()
            .contains("failed its self-test")
    );
    let mut workspace = Workspace::new(&diffusion);
    let (mut engine, notices) = auto(&mut workspace, failing(Fault::WrongSets, 0), 1e9);
    engine.sample(&span(0..1000)).unwrap();
    assert_eq!(engine.place().0, Backend::Cpu);
    assert!(notices.lock().unwrap()[0].contains("failed its self-test"));
}

#[test]
fn auto_goes_on_with_the_cpu_from_the_same_samples() {
    let Some(_turn) = gpu_turn() else { return };
    let (diffusion, table, job) = (cascade(&network(), Weights::Trivalency), table(1500, 4), &jobs(3)[1]);
    let mut workspace = Workspace::new(&diffusion);
    let mut cpu = cpu_engine(&mut workspace);
    let wanted = [0..4096, 0..12_288].map(|sets| cpu.means(&span(sets), &table, job).unwrap());
    for (fault, cause) in FAULTS {
        let mut workspace = Workspace::new(&diffusion);
        let (mut engine, notices) = auto(&mut workspace, Rig::default(), 1e9);
        assert_means_close(&engine.means(&span(0..4096), &table, job).unwrap(), &wanted[0], job);
        // The stored sets are summed and new ones are drawn before the fault strikes.
        let due = engine.worker().usage().unwrap().traffic.dispatches + 5;
        *engine.worker().rig().expect("the adapter wins the race") = failing(fault, due);
        assert_eq!(engine.means(&span(0..12_288), &table, job).unwrap(), wanted[1], "{fault:?}");
        assert_eq!(
            (engine.place().0, engine.context.tally.sets, engine.context.tally.members),
            (Backend::Cpu, 12_288, cpu.context.tally.members)
        );
        let notices = notices.lock().unwrap();
        assert!(
            notices.len() == 1 && notices[0].contains(cause) && notices[0].contains("going on with the CPU"),
            "{notices:?}"
        );
    }
}

#[test]
fn auto_races_the_kernels_of_steps_and_runs_them_again_after_a_fault() {
    let Some(_turn) = gpu_turn() else { return };
    let (diffusion, (table, start)) = (cascade(&network(), Weights::WeightedCascade), Recipe::ALL[1].make(1500));
    let run = |engine: &mut Engine<'_>, count: u32| {
        let (mut state, step) = (start.clone(), Step::plain(0, 1500));
        let totals = engine.ascent(&table, &mut state, (1500 * u64::from(count), &step), |ascent, context| {
            (0..count).try_for_each(|number| ascent.run(context, &Step { number, ..step }))?;
            ascent.totals()
        });
        (totals.unwrap(), state)
    };
    let mut workspace = Workspace::new(&diffusion);
    let (mut engine, notices) = auto(&mut workspace, Rig::default(), 1e9);
    run(&mut engine, 0);
    let traffic = engine.worker().usage().expect("the adapter wins the race").traffic;
    assert!(traffic.kernels & 1 << Kernel::TakeSteps as u32 != 0 && traffic.batches > 4, "{traffic:?}");
    *engine.worker().rig().unwrap() = failing(Fault::DroppedWork, traffic.dispatches + 15);
    assert!(run(&mut engine, 8) == run(&mut cpu_engine(&mut Workspace::new(&diffusion)), 8));
    assert_eq!((engine.place().0, notices.lock().unwrap().len()), (Backend::Cpu, 1));
}

#[test]
fn auto_stays_on_the_cpu_when_the_gpu_loses_the_race() {
    let Some(_turn) = gpu_turn() else { return };
    let diffusion = cascade(&network(), Weights::Trivalency);
    let mut workspace = Workspace::new(&diffusion);
    let (mut engine, notices) = auto(&mut workspace, Rig::default(), 1e-9);
    engine.sample(&span(0..1000)).unwrap();
    assert!(
        engine.context.tally.start_seconds > 0.0
            && engine.place().0 == Backend::Cpu
            && notices.lock().unwrap().is_empty()
    );
}
