//! From a few friendships to a proven plan: `cargo run --example first_plan`. The data is synthetic.

use profitmax::{Campaign, Diffusion, Graph, Model, Options, Report, Response, Weights};

fn main() -> profitmax::Result<()> {
    let graph = Graph::from_arcs(6, [(0, 1), (0, 2), (0, 3), (3, 4), (4, 5)])?;
    let diffusion = Diffusion::new(&graph, Model::IndependentCascade, Weights::Constant(0.6))?;

    let mut campaign = Campaign::new(&graph);
    campaign.add_action("radio", 0.9, &Response::decay(4, 0.7)?, (0..6).map(|node| (node, 0.15)))?;
    campaign.add_action_per_node("sample", |_| 1.2, &Response::decay(1, 1.0)?, |_| 0.9)?;

    let options = Options::default();
    let solution = profitmax::solve(&diffusion, &campaign, &options)?;
    print!("{}", Report::new(&diffusion, &campaign, &solution, &options));
    Ok(())
}
