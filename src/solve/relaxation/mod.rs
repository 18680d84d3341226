//! The Lagrangian relaxation over a box of plans. It does not know where its sums come from.
//!
//! The tangent bound makes revenue a sum over actions, and the limits' multipliers then let each action, or each
//! node's, be maximised alone. A fractional plan, the *anchor*, says where the tangents are taken.

pub(super) mod anchor;
mod blocks;
mod envelope;
pub(super) mod grid;
pub(super) mod knapsack;
pub(super) mod ladders;
pub(super) mod separable;
pub(super) mod table;
