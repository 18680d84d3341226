//! Steps against the very sets that they drew, walked to their ends by the plain walk.

use crate::backend::ascent::{SUM_SCALE, Step};
use crate::backend::{Backend, Workspace};
use crate::exact::{KINDS, NODES, Network, Offer, mean_chance, on_cpu};
use crate::lattice::Bounds;
use crate::solve::call::Call;
use crate::solve::problem::Problem;
use crate::solve::relaxation::table::BoxTable;
use crate::*;

/// Broad actions, a certain seed for each node, and a box whose floor is not empty.
fn instance(seed: u64) -> (Network, Offer, Bounds) {
    let network = Network::random(seed, KINDS[(seed % 3) as usize]);
    let mut offer = Offer::random(&network.graph, seed, &[3, 2]);
    (0..NODES).for_each(|node| offer.add_decay(0.3, std::array::from_fn(|other| f64::from(other == node)), 1, 1.0));
    offer.campaign.set_budget((seed % 4 == 3).then_some(3.0)).unwrap();
    let low = (0..2 + NODES).map(|action| u32::from(action == 0 && seed.is_multiple_of(2))).collect();
    let bounds = Bounds::new(low, offer.campaign.max_units().to_vec()).unwrap();
    (network, offer, bounds)
}

#[test]
fn the_sums_of_steps_bound_every_plan_on_their_own_sets() {
    const SETS: u32 = 100;
    const STEPS: u32 = 40;
    const BET: f64 = 0.25;
    let mut stopped_early = false;
    for seed in 0..12 {
        let ((network, offer, bounds), options) = (instance(seed), Options { seed, ..on_cpu() });
        let (problem, mut workspace) =
            (Problem::new(&network.diffusion, &offer.campaign, 1.0), Workspace::new(&network.diffusion));
        let engine = &mut Call::new(&mut workspace, &problem, &options).unwrap().engine;
        let mut boxed = BoxTable::new(&engine.context, &problem, bounds.clone(), (|_| 0, 1)).unwrap();
        let reference = [1, 0, 1, 1, 1, 1, 0, 1];
        boxed.set_reference(&problem, &reference);
        let (mut schedule, mut state) = (
            super::schedule::StepSchedule::default(),
            boxed.state_at(bounds.low(), &vec![0.0; boxed.table.limits.count()], 0.0),
        );
        let steps: Vec<_> = (0..STEPS)
            .map(|number| Step { sets_stop_weights: true, ..schedule.next(number, SETS, Some(BET as f32), true) })
            .collect();
        let (totals, sums) = (engine.ascent(&boxed.table, &mut state, (0, &steps[0]), |runner, context| {
            steps.iter().try_for_each(|step| runner.run(context, step))?;
            Ok((runner.totals()?, runner.sums()?.to_vec()))
        }))
        .unwrap();

        let (source, mut counts, mut whole) = (engine.context.source, [0.0; 1 << NODES], 0);
        for (step, set) in steps.iter().flat_map(|step| (0..SETS).map(move |set| (step, set))) {
            let key = source.key(step.stream, u64::from(step.number) << 32 | u64::from(set));
            let stratum = if set < SETS - SETS % NODES as u32 { set % NODES as u32 } else { source.roots.slot(key) };
            let members = network.diffusion.reverse_reachable(key, source.roots.redirect(key, stratum), usize::MAX);
            counts[members.iter().map(|node| 1 << node).sum::<usize>()] += 1.0;
            whole += members.len() as u64;
        }
        stopped_early |= engine.context.tally.members < whole;
        let chances = |plan: &[u32]| -> Vec<f64> {
            let alone = |set: usize| (0..1 << NODES).map(|other| f64::from(other == set)).collect::<Vec<_>>();
            (0..1 << NODES).map(|set| mean_chance(&alone(set), &offer.seed_chances(plan))).collect()
        };
        let (of_reference, total) = (chances(&reference), f64::from(SETS * STEPS));
        approx::assert_relative_eq!(
            totals.chance,
            mean_chance(&counts, &offer.seed_chances(&reference)),
            max_relative = 1e-5
        );
        let mut least_slack = f64::MAX;
        for plan in bounds.plans() {
            let bounded =
                chances(&plan).into_iter().zip(&of_reference).map(|(p, own)| p + BET / 2.0 * (p - own).powi(2));
            let exact: f64 = bounded.zip(counts).map(|(value, count)| value * count).sum();
            let breakpoints =
                (0..plan.len()).map(|action| (boxed.table.actions.slots(action), plan[action] - bounds.low()[action]));
            let terms = breakpoints
                .filter(|breakpoint| breakpoint.1 > 0)
                .map(|(slots, breakpoint)| sums[slots.start + breakpoint as usize] as f64);
            let bound = totals.intercept + terms.sum::<f64>() / f64::from(SUM_SCALE);
            assert!(bound * (1.0 + problem.rounding) >= exact, "seed {seed}, {plan:?}: {bound} is below {exact}");
            least_slack = least_slack.min((bound - exact) / total);
        }
        assert!(least_slack < 0.1, "seed {seed}: the bound is nowhere near any plan");
    }
    assert!(stopped_early, "no walk was stopped early");
}

/// On a ring of certain arcs every set holds all nodes, so each plan's chance is known, and all walks meet the roulette.
#[test]
fn the_roulette_shortens_walks_and_leaves_every_mean_as_it_was() {
    const RING: usize = 40;
    const SETS: u32 = 400_000;
    let graph = Graph::from_arcs(RING, (0..RING as u32).map(|node| (node, (node + 1) % RING as u32))).unwrap();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::Constant(1.0)).unwrap();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("coupon", |_| 0.01, &Response::decay(2, 1.0).unwrap(), |_| 0.12).unwrap();
    let (problem, mut workspace, options) =
        (Problem::new(&diffusion, &campaign, 1.0), Workspace::new(&diffusion), on_cpu());
    let engine = &mut Call::new(&mut workspace, &problem, &options).unwrap().engine;
    let mut boxed = BoxTable::new(&engine.context, &problem, Bounds::up_to(&[2; RING]), (|_| 0, 1)).unwrap();
    boxed.set_reference(&problem, &[1; RING]);
    let mut means_at = |bet: f32| {
        let (mut state, before) = (boxed.state_at(&[1; RING], &[], 1.0), engine.context.tally.members);
        let step = super::schedule::StepSchedule::default().next(0, SETS, Some(bet), true);
        let (totals, sums) = (engine.ascent(&boxed.table, &mut state, (0, &step), |runner, context| {
            runner.run(context, &step)?;
            Ok((runner.totals()?, runner.sums()?.to_vec()))
        }))
        .unwrap();
        let of_level = |units: usize| sums.iter().skip(units).step_by(3).sum::<u64>() as f64 / f64::from(SUM_SCALE);
        let bounds = [totals.intercept, totals.intercept + of_level(1), totals.intercept + of_level(2)];
        let walked = (engine.context.tally.members - before) as f64;
        ([totals.chance, walked].map(|sum| sum / f64::from(SETS)), bounds.map(|sum| sum / f64::from(SETS)))
    };
    let (([_, whole], wanted), ([chance, walked], bounds)) = (means_at(0.126), means_at(0.125));
    let exact = |units: i32| 1.0 - 0.88f64.powi(RING as i32 * units);
    assert!(whole == RING as f64 && walked < 0.75 * whole, "{walked}");
    // The roulette's standard error is 0.3% of what a plan leaves unseeded.
    approx::assert_relative_eq!(1.0 - chance, 1.0 - exact(1), max_relative = 0.012);
    assert!(
        (0..).zip(bounds).all(|(units, bound)| bound >= exact(units) - 1e-4) && (bounds[1] - wanted[1]).abs() < 1e-4
    );
}

#[test]
fn threads_and_vectors_change_no_bit_of_a_solve() {
    let graph = Graph::synthetic(6000, 30_000, 2).unwrap();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::default()).unwrap();
    let mut campaign = Campaign::new(&graph);
    campaign
        .add_action_per_node("coupon", |_| 0.8, &Response::decay(2, 0.8).unwrap(), |node| 0.1 * f64::from(1 + node % 4))
        .unwrap();
    campaign.add_action("mail", 100.0, &Response::decay(3, 1.0).unwrap(), (0..3000).map(|node| (node, 0.02))).unwrap();
    campaign.set_budget(Some(700.0)).unwrap();
    let options = Options { gap: 0.2, precision: 0.1, backend: Backend::Cpu, ..on_cpu() };
    let run = || Solution {
        seconds: Seconds::default(),
        device: String::new(),
        ..solve(&diffusion, &campaign, &options).unwrap()
    };
    let mut runs = crate::simd::tests::on_every_path(run);
    runs.extend(
        [1, 3].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(run)),
    );
    assert!(runs[0].certificate.unwrap().met && runs.iter().all(|run| *run == runs[0]));
}
