//! Profit maximization on social networks, with a proof of how close each answer is to the optimum.
//!
//! A [`Graph`] and a model of influence make a [`Diffusion`]. A [`Campaign`] lists the marketing
//! actions. [`solve`] finds how many units of each earn the most, and [`evaluate`] prices a given plan.
//!
//! ```
//! use profitmax::{Campaign, Diffusion, Graph, Model, Options, Response, Weights};
//!
//! let graph = Graph::synthetic(1000, 8000, 0)?;
//! let diffusion = Diffusion::new(&graph, Model::IndependentCascade, Weights::WeightedCascade)?;
//!
//! // Up to 8 flights of ads at 60 each. The first wins 5% of everybody, and each next one 0.8 times as many.
//! let mut campaign = Campaign::new(&graph);
//! campaign.add_action("ads", 60.0, &Response::decay(8, 0.8)?, (0..1000).map(|node| (node, 0.05)))?;
//!
//! let solution = profitmax::solve(&diffusion, &campaign, &Options::default())?;
//! assert!(solution.plan[0] > 0 && solution.profit_low > 0.0);
//! assert!(solution.certificate.is_some_and(|certificate| certificate.ratio >= 0.99));
//! # Ok::<(), profitmax::Error>(())
//! ```
//!
//! | to | use |
//! |---|---|
//! | ask one question after another, on one device | [`Solver`] |
//! | find the best k seeds, or the spread of given ones | [`Solver::seeds`], [`Solver::spread`] |
//! | add seeds to given ones, or compare lists of them | [`Solver::seeds_beside`], [`Solver::spread_versus`], [`Solver::spreads`] |
//! | hold sets, and score thousands of plans on them | [`Solver::sample`] |
//! | vary the budget, or the strength of word of mouth | [`Solver::sweep`], [`Diffusion::with_influence`] |
//! | learn weights, baselines and rates from a log of adoptions | [`read_log`], [`Input::read_sends`], [`Input::read_attributes`], [`fit()`], [`FitReport`] |
//! | rank a plan's actions | [`Solver::worth`] |
//! | save a result or a page | [`Report`], [`SeedReport`], [`SweepReport`] |
//! | read files | [`read_graph`], [`read_campaign`], [`read_triggers`], [`read_plan`], [`read_nodes`], [`read_seed_sets`] |
//! | read from memory, or be able to cancel | [`Input`] |
//! | bring your own model of influence | [`Triggers`], [`Triggering`] |
//! | bring your own seed chances | [`Strategy`] |
//! | run pruning and double greedy on any objective | [`lattice`] |
//!
//! The library never prints. Notices and progress go to [`Options::observer`].
//!
//! The default Cargo features are `gpu`, the wgpu backend, `cli`, the command, and `parquet`, `workbooks` and `zstd`,
//! for those files. The API is the same without them.

mod adoptions;
mod attributes;
mod backend;
#[doc(hidden)]
pub mod bench;
mod campaign;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod clock;
mod diffusion;
mod error;
#[cfg(test)]
mod exact;
mod fit;
mod graph;
mod input;
mod label;
pub mod lattice;
mod memory;
mod once;
mod output;
mod pages;
#[doc(hidden)]
pub mod report;
mod simd;
mod solve;
mod study;

pub use adoptions::AdoptionLog;
pub use attributes::NodeAttributes;
pub use backend::{Adapter, Backend, Event, Observer, adapters};
pub use campaign::{Campaign, LimitUse, Measure, Response, Strategy};
pub use diffusion::{Dice, Diffusion, Model, Triggering, Triggers, Weights};
pub use error::{Error, InputError, Result};
pub use fit::{DelayBin, Fit, FitOptions, OfferFit, fit};
pub use graph::{Graph, write_synthetic_graph};
pub use input::{
    CampaignFile, Condition, DateOrder, Encoding, Format, Input, LogOptions, ReadOptions, Reading, TimeFormat,
    read_campaign, read_graph, read_log, read_nodes, read_plan, read_seed_sets, read_triggers,
};
#[doc(hidden)]
pub use input::{Column, Frame, stands_for_nobody};
pub use report::{FitReport, Profile, Report, SeedReport, SpreadsReport, SweepReport};
pub use solve::{
    Algorithm, Certificate, Chances, Estimator, Method, Options, Outcomes, PaperSchedule, PaperSizes, Pruning, Sample,
    Samples, Schedule, Seconds, Seeds, Solution, Solver, Spread, SpreadVersus, Stop, Versus, evaluate,
    simulations_needed, solve,
};
#[doc(hidden)]
pub use study::compare;
pub use study::curves::Curves;
pub use study::sweep::{Sweep, SweepRun};
