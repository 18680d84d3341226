//! Files to graphs, campaigns, triggering sets, plans, lists of nodes and logs.

mod campaign;
mod graph;
mod log;
mod node_list;
pub(crate) mod number;
mod plan;
mod seed_sets;
mod source;
mod table;
mod text;
mod triggers;
mod words;

pub use campaign::{CampaignFile, read_campaign};
pub use graph::{Format, ReadOptions, Reading, read_graph};
pub use log::{DateOrder, LogOptions, read_log};
pub use node_list::read_nodes;
pub use plan::read_plan;
pub use seed_sets::read_seed_sets;
pub use source::{Column, Frame, Input};
pub use triggers::read_triggers;
pub use words::stands_for_nobody;
