//! The inequalities that turn sums over a sample into bounds. Nothing here draws a set.

pub(super) mod confidence;
pub(super) mod interval;
pub(super) mod paired;
pub(super) mod running;
