//! Campaigns on both sides of every switch between methods, which their results name.

use super::optima::{assert_solved_apart, certain};
use crate::exact::on_cpu;
use crate::solve::Method;
use crate::solve::Method::{Dense, Gradient, Sparse};
use crate::solve::policy::{FEW_OPEN, MOST_OPEN, next_method};
use crate::solve::roles::Status;
use crate::*;

/// People without contacts, of whom the first three pay and the next `tied` do so by a hair. The others cannot.
fn methods_for(people: usize, tied: usize, levels: u32) -> Vec<Method> {
    let cost = move |node: u32| {
        if node < 3 {
            0.5
        } else if (node as usize) < 3 + tied {
            0.999_99
        } else {
            40.0
        }
    };
    let options = Options { precision: 0.5, ..on_cpu() };
    let solution = assert_solved_apart(people, 298.5 + 1e-5 * tied as f64, &options, |campaign| {
        campaign.add_action_per_node("seed", cost, &Response::decay(levels, 1.0)?, |_| 1.0)?;
        Ok((0..people).map(|node| if node < 3 { 100.0 } else { 1.0 }).collect())
    });
    solution.methods
}

#[test]
fn the_first_method_follows_the_size_of_the_campaign() {
    // By the plans, the actions, the levels, the open actions and the hazards.
    for (people, levels, first) in [
        (13, 1, Dense),
        (14, 1, Sparse),
        (64, 24, Dense),
        (65, 24, Gradient),
        (65, 23, Sparse),
        (1024, 1, Sparse),
        (1025, 1, Gradient),
        (512, 4, Sparse),
        (513, 4, Gradient),
    ] {
        assert_eq!(methods_for(people, 0, levels)[0], first, "{people} people, {levels} levels");
    }
}

#[test]
fn steps_give_way_to_branching_once_few_actions_are_open() {
    assert_eq!(methods_for(1500, FEW_OPEN - 8, 1), [Gradient, Sparse]);
    assert_eq!(methods_for(1500, FEW_OPEN + 1, 1), [Gradient]);
}

#[test]
fn a_loose_dense_bound_gives_way_to_the_sparse_method_and_a_large_sample_to_steps() {
    let outcome = |history: &[Method], open, hazards, exhaustion, is_stuck| {
        next_method(history, Status { open, hazards, exhaustion }, is_stuck)
    };
    assert_eq!([0, 1].map(|open| outcome(&[Dense], open, 0, None, true)), [None, Some(Sparse)]);
    assert_eq!([MOST_OPEN, MOST_OPEN + 1].map(|open| outcome(&[Gradient], open, 0, None, true)), [Some(Sparse), None]);
    assert_eq!([1, 1 << 20].map(|hazards| outcome(&[Gradient], 1, hazards, None, false)), [Some(Sparse), None]);
    let outgrown = |history| outcome(history, 9, 0, Some(Stop::LooseBound), false);
    assert_eq!([outgrown(&[Sparse]), outgrown(&[Gradient, Sparse])], [Some(Gradient), None]);
    assert_eq!(outcome(&[Sparse, Gradient], 1, 0, None, false), None);

    // The compressed sample passes the memory before the gap is closed.
    let graph = Graph::synthetic(1000, 8000, 1).unwrap();
    let diffusion = Diffusion::new(&graph, Model::default(), Weights::Constant(0.07)).unwrap();
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("seed", |_| 3.0, &certain(), |_| 1.0).unwrap();
    let options = Options { memory_limit: Some(1 << 20), gap: 0.025, ..on_cpu() };
    assert_eq!(solve(&diffusion, &campaign, &options).unwrap().methods, [Sparse, Gradient]);
}
