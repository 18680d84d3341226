//! Ways to find a good plan on a sample. They know nothing of risk.

pub(super) mod branch;
pub(super) mod local;
pub(super) mod paper;
pub(super) mod sentinels;
pub(super) mod sizing;
pub(super) mod swaps;
