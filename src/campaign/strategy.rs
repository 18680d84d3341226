//! Strategy functions that are not a product over actions.

/// The chance h_u(x) that a plan makes a node a seed.
///
/// For every node it must lie in [0, 1], never fall when a unit is added, and have diminishing
/// returns (be DR-submodular). The certificate relies on that.
///
/// ```
/// use profitmax::{Campaign, Diffusion, Graph, Model, Options, Strategy, Weights};
///
/// /// Both channels feed one awareness, which saturates.
/// struct Awareness;
///
/// impl Strategy for Awareness {
///     fn seed_chance(&self, node: u32, plan: &[u32]) -> f64 {
///         let exposure = 0.2 * plan[0] as f64 + 0.1 * (node * plan[1]) as f64;
///         exposure / (1.0 + exposure)
///     }
/// }
///
/// let graph = Graph::from_arcs(3, [(0, 1), (1, 2)])?;
/// let diffusion = Diffusion::new(&graph, Model::IndependentCascade, Weights::Constant(0.5))?;
/// let campaign = Campaign::with_strategy(&graph, [("radio", 0.3, 4), ("mail", 0.5, 4)], Awareness)?;
/// let solution = profitmax::solve(&diffusion, &campaign, &Options::default())?;
/// assert_eq!(solution.plan, [2, 0]);
/// # Ok::<(), profitmax::Error>(())
/// ```
pub trait Strategy: Send + Sync {
    /// The chance that `plan`, the units of each action, makes `node` a seed.
    fn seed_chance(&self, node: u32, plan: &[u32]) -> f64;
}
