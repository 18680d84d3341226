//! The four methods that can both propose a plan and certify one. `policy.rs` chooses among them.
//!
//! | method | for | its sets | how it searches and bounds |
//! |---|---|---|---|
//! | dense | few actions | stay on the worker | enumeration, branch and bound |
//! | gradient | many actions | are forgotten at once | mini-batch gradient ascent |
//! | sparse | few funded, or few open | are compressed on the host | greedy, swaps, branch and bound |
//! | black box | a [`Strategy`](crate::Strategy) | stay on the worker | pruning, enumeration |

mod black_box;
mod dense;
mod gradient;
mod sparse;

pub(super) use black_box::BlackBox;
pub(super) use dense::{Dense, ENUMERATED};
pub(super) use gradient::Gradient;
pub(super) use sparse::{MOST_SETS as MOST_SPARSE_SETS, Sparse};
