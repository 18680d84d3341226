//! Files to graphs, campaigns, triggering sets and plans.

mod number;
mod table;
mod text;
