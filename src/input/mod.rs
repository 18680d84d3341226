//! Files to graphs, campaigns, triggering sets and plans.

mod campaign;
mod number;
mod plan;
mod table;
mod text;
mod triggers;

pub use campaign::read_campaign;
pub use plan::read_plan;
pub use triggers::read_triggers;
