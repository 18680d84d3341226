//! A solver that is called again gives the answers of a new one, and tells its observer where it stands.

use crate::exact::on_cpu;
use crate::*;
use std::sync::{Arc, Mutex};
use std::time::Duration;

fn network() -> (Graph, Diffusion) {
    let graph = Graph::synthetic(300, 1500, 4).unwrap();
    let diffusion = Diffusion::new(&graph, Model::IndependentCascade, Weights::WeightedCascade).unwrap();
    (graph, diffusion)
}

fn timeless(solution: Result<Solution>) -> Solution {
    Solution { seconds: Seconds::default(), ..solution.unwrap() }
}

#[test]
fn earlier_calls_change_no_answer_even_from_another_thread() {
    let (graph, diffusion) = network();
    let (plain, mut valued) = (Campaign::try_paper(&graph).unwrap(), Campaign::try_paper(&graph).unwrap());
    valued.set_values((0..300).map(|node| f64::from(node % 3)).collect()).unwrap();
    let fixed = |sets| Options { schedule: Schedule::Fixed(sets), ..on_cpu() };
    let calls = [
        (&plain, fixed(1000)),
        (&plain, fixed(9000)),
        (&plain, fixed(5000)),
        (&plain, on_cpu()),
        (&plain, Options { cost_factor: 1.4, ..on_cpu() }),
        (&plain, Options { seed: 1, ..on_cpu() }),
        (&valued, Options { seed: 1, ..on_cpu() }),
    ];
    let mut solver = Solver::new(&diffusion);
    for (campaign, options) in calls {
        // Moving it to a thread also pins that it is `Send`.
        let answer;
        (answer, solver) = std::thread::scope(|scope| {
            let options = &options;
            scope.spawn(move || (timeless(solver.solve(campaign, options)), solver)).join().unwrap()
        });
        assert_eq!(answer, timeless(solve(&diffusion, campaign, &options)));
        assert!(solver.workspace.stored_bytes() > 0);
    }
}

#[test]
fn a_limit_marks_its_own_call_and_no_later_one() {
    let (graph, diffusion) = network();
    let (mut solver, campaign) = (Solver::new(&diffusion), Campaign::try_paper(&graph).unwrap());
    let hurried = Options { time_limit: Some(Duration::ZERO), precision: 1e-6, ..on_cpu() };
    let marks = [hurried, on_cpu()].map(|options| solver.evaluate(&campaign, &[1; 5], &options).unwrap().cut_short);
    assert_eq!(marks, [Some(Stop::TimeLimit), None]);
}

#[test]
fn the_last_progress_is_the_answer() {
    let ((graph, diffusion), seen) = (network(), Arc::new(Mutex::new(vec![])));
    let told = Arc::clone(&seen);
    let observer: Observer = Arc::new(move |event| {
        if let Event::Proven { round, profit, ratio } = event {
            told.lock().unwrap().push((round, profit, ratio));
        }
    });
    let options = Options { observer: Some(observer), gap: 0.001, ..on_cpu() };
    let solution = solve(&diffusion, &Campaign::try_paper(&graph).unwrap(), &options).unwrap();
    let seen = seen.lock().unwrap();
    let &(round, profit, ratio) = seen.last().unwrap();
    assert!(seen[0].0 == 1 && round > 1 && seen.is_sorted_by_key(|event| event.0));
    assert_eq!((profit, ratio), (solution.profit, solution.certificate.unwrap().ratio));
}

#[cfg(feature = "gpu")]
#[test]
fn neither_a_comparison_nor_new_values_upload_the_model_again() {
    let Some(_turn) = crate::backend::gpu::tests::gpu_turn() else { return };
    let (graph, diffusion) = network();
    let (mut solver, mut campaign) = (Solver::new(&diffusion), Campaign::try_paper(&graph).unwrap());
    let options = Options { backend: Backend::Gpu, schedule: Schedule::Fixed(500), ..on_cpu() };
    let uploads = |solver: &mut Solver| solver.workspace.usage().unwrap().traffic.model_uploads;
    let experiment = compare::Experiment::new(vec![1.0, 2.0], &[Algorithm::Greedy], &[Estimator::ReverseReachable]);
    experiment.run(&mut solver, &campaign, &options).unwrap();
    assert_eq!(uploads(&mut solver), 1);

    campaign.set_values((0..300).map(f64::from).collect()).unwrap();
    let gpu = solver.evaluate(&campaign, &[1; 5], &options).unwrap();
    let cpu = evaluate(&diffusion, &campaign, &[1; 5], &Options { backend: Backend::Cpu, ..options }).unwrap();
    assert_eq!((uploads(&mut solver), gpu.samples), (1, cpu.samples));
}
