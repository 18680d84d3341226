//! From a campaign to a plan with its certificate. `docs/architecture.md` is the map, and `docs/method.md` has
//! the mathematics.
//!
//! Each folder uses only those before it: `proof`, `estimate`, `search`, `methods`, `rounds`.

mod call;
mod estimate;
mod evaluate;
mod methods;
mod options;
mod problem;
mod proof;
mod rounds;
mod search;
mod seeding;
mod solution;
mod solver;
mod stream;
#[cfg(test)]
mod tests;
mod worth;

pub(crate) use estimate::columns::units_table;
pub use estimate::simulate::simulations_needed;
pub(crate) use methods::contract::Neighbour;
pub use options::{Algorithm, Estimator, Options, PaperSchedule, Schedule};
pub(crate) use proof::ladder::Units;
pub(crate) use rounds::schedule::Choice;
pub use seeding::{Seeds, Spread};
pub use solution::{Certificate, PaperSizes, Pruning, Samples, Seconds, Solution, Stop};
pub use solver::{Solver, evaluate, solve};
