//! A step on the device gives the CPU's sums, totals, positions, multipliers and reduced profits.

use super::rig::Fault;
use super::{Rig, gpu_turn};
use crate::backend::ascent::rows::Column::{Floor, Reference};
use crate::backend::ascent::{ActionTable, BOUND_FACTORS, Iterate, SUM_SCALE, Step};
use crate::backend::fixtures::cascade;
use crate::backend::gpu::ascent::outcome::Outcome;
use crate::backend::gpu::exam::tables::{Recipe, script, shift_reference};
use crate::backend::gpu::exam::{Pair, cascades, source_of, sources};
use crate::backend::gpu::kernels::COUNTERS;
use crate::backend::source::Source;
use crate::backend::worker::{Context, Traffic, Worker};
use crate::backend::{Halt, Request, job};
use crate::{Graph, Result, Weights};

fn pair(rig: Rig) -> Pair {
    Pair::open(&Request { rig, ..Request::default() }).unwrap()
}

fn outcomes(pair: &mut Pair, source: &Source, start: &(ActionTable, Iterate), script: &[Step]) -> [Outcome; 2] {
    pair.both(source, |worker, context| Outcome::of(worker, context, (&start.0, &start.1), script)).unwrap()
}

/// After one step no rounding has been fed back, so every slot can be held to the allowance. A term is also rounded up
/// to a whole unit, which may fall either way.
fn assert_same_step(pair: &mut Pair, source: &Source, recipe: Recipe, sets: u32) {
    let start = recipe.make(source.diffusion.node_count());
    let [ours, theirs] = outcomes(pair, source, &start, &[Step::plain(0, sets)]);
    let rounding = job::rounding(0);
    for (slot, (&ours, &theirs)) in ours.readings.sums.iter().zip(&theirs.readings.sums).enumerate() {
        let allowed = 4.0 * rounding * theirs as f64 + f64::from(sets).sqrt();
        assert!(ours.abs_diff(theirs) as f64 <= allowed, "{recipe:?}: slot {slot} has {ours} and not {theirs}");
    }
    let [ours_in_all, theirs_in_all] = [&ours, &theirs]
        .map(|side| side.readings.totals)
        .map(|totals| [totals.intercept, totals.chance, totals.square]);
    approx::assert_relative_eq!(ours_in_all[..], theirs_in_all[..], max_relative = rounding);
    assert_eq!(ours.differs_from(&theirs, 1e-3), None, "{recipe:?}");
    assert!(theirs.readings.totals.chance > 0.0 && theirs.state != start.1);
    assert!(!recipe.limit || theirs.state.multipliers.iter().any(|own| own.now != [0.0; 2]), "a limit binds");
}

#[test]
fn one_step_gives_the_cpus_sums_slot_by_slot_under_every_model() {
    let Some(_turn) = gpu_turn() else { return };
    let mut pair = pair(Rig::default());
    for source in sources() {
        for recipe in Recipe::ALL {
            assert_same_step(&mut pair, &source, recipe, script(&source)[0].sets);
        }
    }
}

#[test]
fn steps_of_many_batches_on_a_split_model_give_the_cpus_outcome() {
    let Some(_turn) = gpu_turn() else { return };
    // The records alone take two bindings.
    let graph = Graph::synthetic(40_000, 120_000, 2).unwrap();
    let source = source_of(cascade(&graph, Weights::WeightedCascade), true);
    let mut pair = pair(Rig { binding: Some(600_000), ..Rig::default() });
    let (table, state) = Recipe::ALL[0].make(40_000);
    let start = table.excerpt(&state);
    let script = [Step::plain(0, 90_000), Step { number: 1, sets_stop_weights: false, ..Step::plain(0, 40_000) }];
    let before = pair.gpu.usage().unwrap().traffic;
    let [ours, theirs] = outcomes(&mut pair, &source, &start, &script);
    assert_eq!(ours.differs_from(&theirs, 1e-3), None);
    let traffic = pair.gpu.usage().unwrap().traffic.since(before);
    assert!(traffic.batches > 6 && traffic.batches_in_flight >= traffic.batches + 4, "{traffic:?}");
}

#[test]
fn steps_go_on_with_less_when_the_card_is_full() {
    let Some(_turn) = gpu_turn() else { return };
    const CARD: u64 = 12 << 20;
    let (source, start) = (cascades(Weights::WeightedCascade), Recipe::ALL[0].make(1500));
    let script =
        [Step::plain(0, 1500), Step { number: 1, period: 4, sets_stop_weights: false, ..Step::plain(0, 30_000) }];
    for card in [None, Some(CARD)] {
        let mut pair = pair(Rig { card, ..Rig::default() });
        let [ours, theirs] = outcomes(&mut pair, &source, &start, &script);
        assert_eq!(ours.differs_from(&theirs, 1e-3), None);
        assert_eq!(pair.gpu.usage().unwrap().peak_bytes > CARD, card.is_none());
    }
}

/// The sums of a set that holds a whole star pass through every level of the reduction.
#[test]
fn a_set_longer_than_the_first_queue_is_summed_on_the_device() {
    let Some(_turn) = gpu_turn() else { return };
    let star = Graph::from_arcs(40_000, (1..40_000).flat_map(|node| [(0, node), (node, 0)])).unwrap();
    let source = source_of(cascade(&star, Weights::Constant(1.0)), false);
    let (mut table, mut state) = Recipe::ALL[1].make(40_000);
    for (node, (column, factor)) in (0..40_000).flat_map(|node| [(node, (Floor, 1e-3)), (node, (Reference, 1e-4))]) {
        table.rows.set_hazard(node, column, factor * table.rows.hazard(node, column));
    }
    table.sentinels.clear();
    state.positions.iter_mut().for_each(|position| *position *= 1e-4);
    let [ours, theirs] = outcomes(&mut pair(Rig::default()), &source, &(table, state), &[Step::plain(0, 3)]);
    assert!(theirs.readings.totals.chance < 2.0, "no set is stopped");
    assert_eq!(ours.differs_from(&theirs, 1e-3), None);
}

#[test]
fn reduced_profits_are_never_below_those_of_exact_arithmetic() {
    let Some(_turn) = gpu_turn() else { return };
    let (mut pair, source) = (pair(Rig::default()), cascades(Weights::WeightedCascade));
    for recipe in Recipe::ALL {
        let (start, sets) = (recipe.make(1500), 3000);
        let ([Outcome { readings, .. }, _], table) =
            (outcomes(&mut pair, &source, &start, &[Step::plain(0, sets)]), &start.0);
        let sum = |slot: usize| readings.sums[slot] as f64 / f64::from(SUM_SCALE) * 1500.0 / f64::from(sets);
        for (factor, peak) in BOUND_FACTORS.into_iter().zip(readings.profits) {
            let exact = |rounding| {
                let profits = |action, point| {
                    table.actions.reduced_profits((action, point, sum), (&readings.means, [factor]), rounding)
                };
                let peak = |action| {
                    (0..table.actions.slots(action).len()).map(|point| profits(action, point)[0]).fold(0.0, f64::max)
                };
                (0..table.actions.count()).map(peak).sum::<f64>() / 1500.0
            };
            let rounding = job::rounding(1500);
            assert!((exact(rounding)..=exact(3.0 * rounding)).contains(&peak), "{recipe:?} at {factor}: {peak}");
        }
    }
}

#[test]
fn only_the_status_comes_back_and_no_buffer_is_made_while_steps_run() {
    let Some(_turn) = gpu_turn() else { return };
    let (mut gpu, source) = (pair(Rig::default()).gpu, cascades(Weights::WeightedCascade));
    let (table, mut state) = Recipe::ALL[0].make(1500);
    let mut traffic_of = |count| {
        let (before, mut context) = (gpu.usage().unwrap().traffic, Context::unwatched(&source, 1 << 30));
        let mut ascent = gpu.ascent(&context, &table, &mut state).unwrap();
        for number in 0..count {
            ascent.run(&mut context, &Step { number, sets_stop_weights: number == 0, ..Step::plain(0, 300) }).unwrap();
        }
        ascent.finish(&mut context.tally).unwrap();
        assert!(context.tally.sets == u64::from(300 * count) && context.tally.members > context.tally.sets);
        gpu.usage().unwrap().traffic.since(before)
    };
    let [_, short, long] = [8, 8, 32].map(&mut traffic_of);
    let beyond_status = |traffic: Traffic| traffic.bytes_read - 4 * COUNTERS as u64 * traffic.submissions;
    assert!(beyond_status(long) <= beyond_status(short) && long.buffers_made <= 2, "{short:?}, {long:?}");
    assert_eq!(long.batches_in_flight, 2 * long.batches - 1);
}

/// Two stretches of steps with a new reference between them, and the traffic of the second.
fn two_stretches(worker: &mut dyn Worker, source: &Source) -> (Result<Iterate>, Traffic) {
    let (mut table, mut state) = Recipe::ALL[1].make(source.diffusion.node_count());
    let (mut context, mut before) = (Context::unwatched(source, 1 << 30), Traffic::default());
    let stretches = (0..2).try_for_each(|number| {
        before = worker.usage().unwrap_or_default().traffic;
        shift_reference(&mut table);
        let mut ascent = worker.ascent(&context, &table, &mut state)?;
        ascent.run(&mut context, &Step { number, ..Step::plain(0, 2000) })?;
        ascent.finish(&mut context.tally)
    });
    let traffic = worker.usage().unwrap_or_default().traffic.since(before);
    (stretches.and_then(|()| worker.fetch(&mut state)).map(|()| state).map_err(Halt::into_error), traffic)
}

#[test]
fn between_stretches_only_the_reference_and_the_proposal_cross_the_bus() {
    let Some(_turn) = gpu_turn() else { return };
    const NODES: u64 = 60_000;
    let source = source_of(cascade(&Graph::synthetic(NODES, 4 * NODES, 2).unwrap(), Weights::WeightedCascade), false);
    let mut pair = pair(Rig::default());
    let ((ours, traffic), (theirs, _)) =
        (two_stretches(&mut *pair.gpu, &source), two_stretches(&mut pair.cpu, &source));
    let (ours, theirs) = (ours.unwrap(), theirs.unwrap());
    let apart = ours.positions.iter().zip(&theirs.positions).filter(|(ours, theirs)| (*ours - *theirs).abs() > 0.01);
    assert!(apart.count() < 100);
    let of_parameters = traffic.submissions * (16 << 10);
    assert!(traffic.bytes_read < 5 * NODES && traffic.bytes_written - of_parameters < 5 * NODES, "{traffic:?}");
}

#[test]
fn a_reference_that_arrives_in_part_is_noticed() {
    let Some(_turn) = gpu_turn() else { return };
    let mut gpu = pair(Rig { fault: Some((Fault::WrongReference, 0)), ..Rig::default() }).gpu;
    let error = two_stretches(&mut *gpu, &cascades(Weights::WeightedCascade)).0.unwrap_err();
    assert!(error.to_string().contains("failed its self-test"), "{error}");
}

#[test]
fn an_excerpt_has_a_fixed_size_and_gives_the_cpus_outcome() {
    let Some(_turn) = gpu_turn() else { return };
    let mut pair = pair(Rig::default());
    for (nodes, recipe) in [(40_000, Recipe::ALL[1]), (90_000, Recipe::ALL[3])] {
        let graph = Graph::synthetic(nodes, 3 * nodes, 2).unwrap();
        let (source, (table, state)) =
            (source_of(cascade(&graph, Weights::WeightedCascade), false), recipe.make(nodes as usize));
        let excerpt = table.excerpt(&state);
        assert!((14_000..16_500).contains(&excerpt.0.actions.count()) && excerpt.0.node_count() == nodes as usize);
        let [ours, theirs] = outcomes(&mut pair, &source, &excerpt, &[Step::plain(0, 5000)]);
        assert!(ours.differs_from(&theirs, 1e-3).is_none() && theirs.readings.totals.chance > 500.0);
    }
}

#[test]
fn a_fault_is_noticed_and_leaves_the_state_as_it_was() {
    let Some(_turn) = gpu_turn() else { return };
    let (source, (table, start)) = (cascades(Weights::WeightedCascade), Recipe::ALL[1].make(1500));
    for (fault, delay, cause) in [
        (Fault::WrongTerms, 0, "a step's totals differ"),
        (Fault::WrongSteps, 0, "a step's sums differ"),
        (Fault::WrongSets, 20, "failed a spot check"),
        (Fault::DroppedWork, 20, "did not finish a batch"),
        (Fault::Panic, 20, "was lost"),
    ] {
        let (mut gpu, mut state) = (pair(Rig::default()).gpu, start.clone());
        let mut context = Context::unwatched(&source, 1 << 30);
        gpu.ascent(&context, &Recipe::ALL[0].make(1500).0, &mut Recipe::ALL[0].make(1500).1).unwrap();
        gpu.rig().unwrap().fault = Some((fault, gpu.usage().unwrap().traffic.dispatches + delay));
        let halt = gpu.ascent(&context, &table, &mut state).and_then(|mut ascent| {
            (0..16).try_for_each(|number| ascent.run(&mut context, &Step { number, ..Step::plain(0, 300) }))?;
            ascent.finish(&mut context.tally)
        });
        let error = halt.expect_err("the fault is noticed").into_error().to_string();
        assert!(error.contains(cause) && state == start, "{fault:?}: {error}");
    }
}

#[test]
fn a_campaign_too_large_is_refused_with_both_sizes() {
    let Some(_turn) = gpu_turn() else { return };
    let (source, (table, mut state)) = (cascades(Weights::WeightedCascade), Recipe::ALL[2].make(1500));
    let mut gpu = pair(Rig { binding: Some(400_000), ..Rig::default() }).gpu;
    let refusal = gpu.ascent(&Context::unwatched(&source, 1 << 30), &table, &mut state).err().unwrap().into_error();
    assert!(
        refusal.to_string().contains("too small for this campaign: it binds 0.4 MiB at a time, and 0.5 MiB"),
        "{refusal}"
    );
}

#[test]
fn many_sweeps_keep_every_limit_and_price_only_those_that_bind() {
    let Some(_turn) = gpu_turn() else { return };
    let (mut pair, source) = (pair(Rig::default()), cascades(Weights::WeightedCascade));
    let start = Recipe::ALL[3].make(1500);
    let (all, limits) = (&start.0.actions, &start.0.limits);
    for Outcome { state, .. } in outcomes(&mut pair, &source, &start, &[Step { sweeps: 60, ..Step::plain(0, 3000) }]) {
        let mut used = vec![0.0; limits.count()];
        for (action, word) in (0..all.count()).flat_map(|action| all.uses_of(action).map(move |word| (action, word))) {
            let units = |slot: usize| {
                (all.breakpoints[slot] - all.breakpoints[slot - 1]) as f32 * state.positions[slot].min(1.0)
            };
            used[all.uses[word] as usize] +=
                f32::from_bits(all.uses[word + 1]) * all.slots(action).skip(1).map(units).sum::<f32>();
        }
        for part in &limits.parts {
            let (share, price) =
                (used[part.limit as usize] / part.slack[1], state.multipliers[part.limit as usize].now[1]);
            assert!(
                share < 1.03 && (price == 0.0 || share > 0.97),
                "limit {} is used to {share} at {price}",
                part.limit
            );
        }
    }
}
