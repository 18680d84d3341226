//! Sweeps and the worth of actions, against exact profits.

use super::instance;
use crate::exact::on_cpu;
use crate::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[test]
fn every_run_of_a_sweep_has_true_bounds() {
    for seed in 0..12 {
        let units: &[u32] = if seed % 2 == 0 { &[3, 2, 2] } else { &[1; 8] };
        let (network, mut offer) = instance(seed, units);
        let (truth, options) = (network.mixed_chances(&offer.values), Options { seed, gap: 0.02, ..on_cpu() });
        let mut solver = Solver::new(&network.diffusion);
        let sweep = solver.sweep(&network.graph, &offer.campaign, &[0.3, 0.6, 0.9, 1.4, 50.0], &[], &options).unwrap();
        assert_eq!(sweep.runs.len(), 5);
        for SweepRun { budget, solution, .. } in sweep.runs {
            offer.campaign.set_budget(budget).unwrap();
            let (earned, certificate) = (offer.profit(&truth, &solution.plan), solution.certificate.unwrap());
            assert!(solution.cost <= budget.unwrap() && certificate.met, "seed {seed}, {budget:?}");
            assert!(offer.optimum(&truth) - earned <= certificate.regret + 1e-9, "seed {seed}, {budget:?}");
            assert!((solution.profit_low - 1e-9..=solution.profit_high + 1e-9).contains(&earned));
        }
    }
}

#[test]
fn steps_that_start_from_a_neighbour_reach_the_optimum() {
    // People without contacts, of whom a budget buys the most valuable.
    const PEOPLE: usize = 5000;
    let graph = Graph::from_arcs(PEOPLE, []).unwrap();
    let values: Vec<_> = (0..PEOPLE).map(|node| 4.0 / (1.0 + node as f64 / 500.0)).collect();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("gift", |_| 1.0, &Response::decay(1, 1.0).unwrap(), |_| 1.0).unwrap();
    campaign.set_values(values.clone()).unwrap();
    let mut solver = Solver::new(&Diffusion::new(&graph, Model::default(), Weights::default()).unwrap());
    let options = Options { gap: 0.03, precision: 0.03, ..on_cpu() };
    for run in solver.sweep(&graph, &campaign, &[400.0, 700.0, 1000.0], &[], &options).unwrap().runs {
        let optimum: f64 = values[..run.budget.unwrap() as usize].iter().map(|value| value - 1.0).sum();
        let earned: f64 =
            values.iter().zip(&run.solution.plan).map(|(value, &units)| (value - 1.0) * f64::from(units)).sum();
        let certificate = run.solution.certificate.unwrap();
        assert!(certificate.met && optimum - earned <= certificate.regret + 1e-6, "{earned} of {optimum}");
    }
}

#[test]
fn an_interrupt_skips_runs_and_the_solver_keeps_its_own_model() {
    let (network, offer) = instance(0, &[3, 2]);
    let mut solver = Solver::new(&network.diffusion);
    let before = solver.solve(&offer.campaign, &on_cpu()).unwrap().profit;
    let interrupt = Arc::new(AtomicBool::new(false));
    let flag = interrupt.clone();
    let observer: Observer = Arc::new(move |event| {
        if matches!(event, Event::Progress { done: 1, .. }) {
            flag.store(true, Ordering::Relaxed);
        }
    });
    let options = Options { interrupt: Some(interrupt), observer: Some(observer), ..on_cpu() };
    let sweep = solver.sweep(&network.graph, &offer.campaign, &[], &[0.0, 0.2, 0.5, 1.0], &options).unwrap();
    assert_eq!((sweep.runs.iter().map(|run| run.influence).collect(), sweep.skipped), (vec![0.5, 1.0], 2));
    assert_eq!(solver.solve(&offer.campaign, &on_cpu()).unwrap().profit, before);
}

#[test]
fn worth_is_the_exact_profit_that_an_action_adds_last() {
    struct Same(Campaign);

    impl Strategy for Same {
        fn seed_chance(&self, node: u32, plan: &[u32]) -> f64 {
            self.0.seed_chances(plan).unwrap()[node as usize]
        }
    }

    for seed in 0..6 {
        let ((network, offer), plan) = (instance(seed, &[3, 2, 2, 1]), [2, 0, 1, 1]);
        let actions = (0..4).map(|action| ("own", offer.campaign.unit_costs()[action], 3));
        let mut own = Campaign::with_strategy(&network.graph, actions, Same(offer.campaign.clone())).unwrap();
        own.set_values(offer.values.clone()).unwrap();
        let (truth, mut solver) = (network.mixed_chances(&offer.values), Solver::new(&network.diffusion));
        for campaign in [&offer.campaign, &own] {
            let solution = solver.evaluate(campaign, &plan, &on_cpu()).unwrap();
            for (action, worth) in solver.worth(campaign, &solution, &on_cpu()).unwrap().into_iter().enumerate() {
                let mut without = plan;
                without[action] = 0;
                let exact = offer.profit(&truth, &plan) - offer.profit(&truth, &without);
                assert!((worth - exact).abs() <= 0.015 * solution.revenue, "seed {seed}: {worth} for {exact}");
            }
        }
    }
}
