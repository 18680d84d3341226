//! Ways to find a good plan from an estimate of profit. No bound relies on them.

pub(super) mod local;
pub(super) mod paper;
pub(super) mod relaxation;
pub(super) mod sizing;
