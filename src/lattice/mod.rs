//! Maximization of a DR-submodular function over a box of integer vectors. No graph is involved.
//!
//! A function is DR-submodular when a unit never gains more from being added to a larger plan.
//!
//! ```
//! use profitmax::lattice::{self, Bounds};
//!
//! // Two ovens share one market: sales are concave in the total output.
//! let mut profit = lattice::from_fn(|x| {
//!     let (small, large) = (x[0] as f64, x[1] as f64);
//!     10.0 * (small + 3.0 * large).sqrt() - 6.0 * small - 4.0 * large
//! });
//! let Ok(pruned) = lattice::prune(&mut profit, &Bounds::up_to(&[4, 9]));
//! let Ok(plan) = lattice::double_greedy(&mut profit, &pruned, 0);
//! assert_eq!(plan, [0, 5]);
//! ```

mod double_greedy;
mod greedy;
mod point;
mod prune;
#[cfg(test)]
mod tests;

pub use double_greedy::double_greedy;
pub use greedy::greedy;
pub(crate) use greedy::{lazy_greedy, random};
pub(crate) use point::Point;
pub use prune::prune;
pub(crate) use prune::prune_rounds;

use std::convert::Infallible;

/// A DR-submodular function, known through its marginal gains.
pub trait Objective {
    /// Why gains could not be computed. It ends the algorithm that asked.
    type Error;

    /// The gain of each query, in order. The algorithms panic on a list of another length.
    fn gains(&mut self, queries: &[Query<'_>]) -> Result<Vec<f64>, Self::Error>;

    /// How many gains cost about as much as one. The sequential algorithms ask this far ahead.
    fn lookahead(&self) -> usize {
        16
    }
}

/// Asks what one more unit of an action adds to a plan: the paper's f(eᵢ | x).
#[derive(Debug, Clone, Copy)]
pub struct Query<'a> {
    /// The plan, but for its entry for `action`.
    pub(crate) base: &'a Point,
    pub(crate) action: usize,
    pub(crate) units: u32,
}

impl Query<'_> {
    /// The action that gets one more unit.
    pub fn action(&self) -> usize {
        self.action
    }

    /// The plan before that unit.
    pub fn plan(&self) -> Vec<u32> {
        let mut plan = self.base.to_vec();
        plan[self.action] = self.units;
        plan
    }
}

/// The plans between two corners, both included.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Bounds {
    low: Vec<u32>,
    high: Vec<u32>,
}

impl Bounds {
    /// The box from no units to `high`.
    pub fn up_to(high: &[u32]) -> Self {
        Self { low: vec![0; high.len()], high: high.to_vec() }
    }

    /// The box from `low` to `high`, or `None` unless they are as long and `low` is nowhere larger.
    pub fn new(low: Vec<u32>, high: Vec<u32>) -> Option<Self> {
        (low.len() == high.len() && low.iter().zip(&high).all(|(low, high)| low <= high)).then_some(Self { low, high })
    }

    /// The lower corner.
    pub fn low(&self) -> &[u32] {
        &self.low
    }

    /// The upper corner.
    pub fn high(&self) -> &[u32] {
        &self.high
    }

    /// The number of plans, or infinity past f64's range.
    pub(crate) fn size(&self) -> f64 {
        self.low.iter().zip(&self.high).map(|(low, high)| f64::from(high - low) + 1.0).product()
    }

    /// The actions that have more than one level.
    pub(crate) fn open_actions(&self) -> usize {
        self.low.iter().zip(&self.high).filter(|(low, high)| low < high).count()
    }

    pub(crate) fn holds(&self, plan: &[u32]) -> bool {
        plan.iter().zip(self.low.iter().zip(&self.high)).all(|(units, (low, high))| (low..=high).contains(&units))
    }

    /// Whether `plan` is its one plan.
    pub(crate) fn is_only(&self, plan: &[u32]) -> bool {
        self.low == plan && self.high == plan
    }

    /// The smallest box that holds this one and `plan`.
    pub(crate) fn with(&self, plan: &[u32]) -> Self {
        let corner =
            |corner: &[u32], pick: fn(u32, u32) -> u32| corner.iter().zip(plan).map(|(&a, &b)| pick(a, b)).collect();
        Self { low: corner(&self.low, u32::min), high: corner(&self.high, u32::max) }
    }

    /// Every plan, with the last action changing fastest.
    pub(crate) fn plans(&self) -> impl Iterator<Item = Vec<u32>> + '_ {
        std::iter::successors(Some(self.low.clone()), |plan| {
            let action = (0..plan.len()).rfind(|&action| plan[action] < self.high[action])?;
            Some([&plan[..action], &[plan[action] + 1], &self.low[action + 1..]].concat())
        })
    }
}

/// The objective whose value at a plan is `value(plan)`.
pub fn from_fn(value: impl FnMut(&[u32]) -> f64) -> impl Objective<Error = Infallible> {
    struct FromFn<F>(F);

    impl<F: FnMut(&[u32]) -> f64> Objective for FromFn<F> {
        type Error = Infallible;

        fn gains(&mut self, queries: &[Query<'_>]) -> Result<Vec<f64>, Infallible> {
            let gain = |query: &Query<'_>| {
                let mut plan = query.plan();
                let before = self.0(&plan);
                plan[query.action] += 1;
                self.0(&plan) - before
            };
            Ok(queries.iter().map(gain).collect())
        }

        fn lookahead(&self) -> usize {
            1
        }
    }

    FromFn(value)
}

/// Asks for a batch, and holds the objective to its contract.
fn ask<O: Objective>(objective: &mut O, queries: &[Query<'_>]) -> Result<Vec<f64>, O::Error> {
    let gains = if queries.is_empty() { vec![] } else { objective.gains(queries)? };
    assert_eq!(gains.len(), queries.len(), "an objective must give one gain for each query");
    Ok(gains)
}
