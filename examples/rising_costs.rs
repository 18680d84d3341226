//! One solver, many questions: `cargo run --release --example rising_costs`. The data is synthetic.
//!
//! As costs rise, how much is lost by keeping the plan that was best at today's prices?

use profitmax::{Campaign, Diffusion, Graph, Model, Options, Solver, Weights};

fn main() -> profitmax::Result<()> {
    let graph = Graph::synthetic(20_000, 200_000, 0)?;
    let mut solver = Solver::new(&Diffusion::new(&graph, Model::IndependentCascade, Weights::WeightedCascade)?);
    let (campaign, mut options) = (Campaign::try_paper(&graph)?, Options::default());
    let today = solver.solve(&campaign, &options)?;

    println!("cost factor  kept plan  new plan");
    for cost_factor in [1.0, 1.5, 2.0, 3.0] {
        options.cost_factor = cost_factor;
        let kept = solver.evaluate(&campaign, &today.plan, &options)?;
        let anew = solver.solve(&campaign, &options)?;
        println!("{cost_factor:>11.1}  {:>9.0}  {:>8.0}", kept.profit, anew.profit);
    }
    Ok(())
}
