//! Profit maximization on social networks, with a proof of how close each answer is to the optimum.

mod backend;
#[doc(hidden)]
pub mod bench;
mod campaign;
#[doc(hidden)]
pub mod compare;
mod diffusion;
mod error;
#[cfg(test)]
mod exact;
mod graph;
mod input;
pub mod lattice;
mod output;
#[doc(hidden)]
pub mod report;
mod simd;
mod solve;

pub use backend::{Adapter, Backend, Event, Observer, adapters};
pub use campaign::{Campaign, Response, Strategy};
pub use diffusion::{Dice, Diffusion, Model, Triggering, Triggers, Weights};
pub use error::{Error, InputError, Result};
pub use graph::{Graph, write_synthetic_graph};
pub use input::{Format, ReadOptions, Reading, read_campaign, read_graph, read_plan, read_triggers};
pub use solve::{
    Algorithm, Certificate, Estimator, Options, PaperSchedule, PaperSizes, Pruning, Samples, Schedule, Seconds,
    Solution, Stop, evaluate, simulations_needed, solve,
};
