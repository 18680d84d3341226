//! Files to graphs, campaigns, triggering sets, plans, lists of nodes and logs.

mod campaign;
mod dates;
mod graph;
mod json;
mod log;
mod node_list;
pub(crate) mod number;
mod plan;
mod seed_sets;
mod source;
mod table;
mod tally;
mod text;
mod triggers;
mod words;

pub use campaign::{CampaignFile, read_campaign};
pub use dates::{DateOrder, TimeFormat};
pub use graph::{Format, ReadOptions, Reading, read_graph};
pub use log::{Condition, LogOptions, read_log};
pub use node_list::read_nodes;
pub use plan::read_plan;
pub use seed_sets::read_seed_sets;
pub use source::{Column, Frame, Input};
pub use text::Encoding;
pub use triggers::read_triggers;
pub use words::stands_for_nobody;
