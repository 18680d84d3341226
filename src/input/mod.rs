//! Files to graphs, campaigns, triggering sets and plans.

mod campaign;
mod graph;
mod number;
mod plan;
mod source;
mod table;
mod text;
mod triggers;
mod words;

pub use campaign::{CampaignFile, read_campaign};
pub use graph::{Format, ReadOptions, Reading, read_graph};
pub use plan::read_plan;
pub use source::Input;
pub use triggers::read_triggers;
