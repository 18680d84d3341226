//! A coupon for each person, with progress as data: `cargo run --release --example watch_progress`.
//!
//! It stops the solve as soon as 95% of the optimum is proven. The data is synthetic.

use profitmax::{Campaign, Diffusion, Event, Graph, Model, Options, Response, Weights};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

fn main() -> profitmax::Result<()> {
    let graph = Graph::synthetic(50_000, 500_000, 0)?;
    let diffusion = Diffusion::new(&graph, Model::IndependentCascade, Weights::WeightedCascade)?;
    let mut campaign = Campaign::new(&graph);
    campaign.add_action_per_node("coupon", |_| 0.8, &Response::decay(3, 0.8)?, |_| 0.25)?;

    let enough = Arc::new(AtomicBool::new(false));
    let mut options = Options::default();
    options.interrupt = Some(Arc::clone(&enough));
    options.observer = Some(Arc::new(move |event| {
        if let Event::Proven { round, profit, ratio, .. } = event {
            println!("round {round}: profit {profit:.0}, at least {ratio:.3} of the best");
            enough.fetch_or(ratio >= 0.95, Ordering::Relaxed);
        }
    }));
    let solution = profitmax::solve(&diffusion, &campaign, &options)?;
    println!("{} coupons; cut short: {:?}", solution.plan.iter().sum::<u32>(), solution.cut_short);
    Ok(())
}
