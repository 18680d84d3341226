//! From a campaign to a plan with its certificate. `docs/architecture.md` is the map, and `docs/method.md` has
//! the mathematics.
//!
//! Each folder uses only those before it: `proof`, `relaxation`, `estimate`, `search`, `methods`, `rounds`, `seeding`.

mod call;
mod discounts;
mod estimate;
mod evaluate;
mod lift;
mod methods;
mod options;
mod outcomes;
mod policy;
mod problem;
mod proof;
mod recast;
mod relaxation;
mod roles;
mod rounds;
mod sample;
mod search;
mod seeding;
mod solution;
mod solver;
mod stream;
#[cfg(test)]
mod tests;
mod versus;
mod worth;

pub(crate) use estimate::columns::{Units, units_table};
pub use estimate::simulate::simulations_needed;
pub use options::{Algorithm, Estimator, Options, PaperSchedule, Schedule};
pub(crate) use outcomes::Fewest;
pub use outcomes::{Chances, Outcomes};
pub(crate) use policy::Neighbour;
pub(crate) use rounds::schedule::Choice;
pub use sample::Sample;
pub use seeding::{Seeds, Spread, SpreadVersus};
pub use solution::{Certificate, Method, PaperSizes, Pruning, Samples, Seconds, Solution, Stop};
pub use solver::{Solver, evaluate, solve};
pub use versus::Versus;
