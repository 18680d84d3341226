//! Results as text, JSON, tables and HTML.
//!
//! Only what the crate's root exports is a part of the library's API. The rest serves the command and the Python package,
//! and may change in any release.

mod assumptions;
mod audience;
mod chart;
mod curves;
mod devices;
mod fit;
mod fit_nodes;
mod fit_page;
mod generated;
mod inspection;
mod limits;
pub mod number;
mod outcome;
mod page;
mod plan;
mod plan_page;
mod profile;
mod prospects;
mod seeding;
mod setting;
mod spreads;
mod standings;
mod sweep;
mod sweep_page;
mod table;
mod verdict;

pub use crate::output::discard_draft;
pub use devices::Devices;
pub use fit::FitReport;
pub use fit_nodes::NodeCells;
pub use generated::Generated;
pub use inspection::Inspection;
pub use outcome::Report;
pub use page::save as save_page;
pub use profile::Profile;
pub use seeding::SeedReport;
pub use setting::{GraphSize, Setting};
pub use spreads::SpreadsReport;
pub use standings::Standings;
pub use sweep::SweepReport;
pub use table::{TextTable, printable};

use crate::Campaign;
use serde::{Serialize, Serializer};
use std::io::{self, Write};

/// Writes one JSON object on one line.
pub fn write_json(out: &mut dyn Write, report: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, report)?;
    writeln!(out)
}

/// Whether a result is to be saved there as JSON, and not as a table.
fn names_json(path: &std::path::Path) -> bool {
    crate::output::promised_format(path) == Some("json")
}

/// Serializes as the list of a campaign's actions, without holding that list.
struct ActionNames<'a>(&'a Campaign);

impl Serialize for ActionNames<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq((0..self.0.action_count()).map(|action| self.0.name(action)))
    }
}
