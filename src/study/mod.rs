//! Questions that take several calls of a solver. The answers are data, which `report` then presents.

pub mod compare;
pub(crate) mod curves;
pub(crate) mod plan;
