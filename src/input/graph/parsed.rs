//! What every format's reader hands back.

use super::arcs::numbering::Numbering;
use super::options::Format;
use crate::Error;
use crate::graph::{ArcBatch, Mirror};

/// What a format's reader found.
pub(crate) struct Parsed {
    pub(super) format: Format,
    pub(super) batches: Vec<ArcBatch>,
    pub(super) numbering: Numbering,
    /// What the file says about direction, if anything.
    pub(super) declared: Option<Mirror>,
    pub(super) columns: Vec<String>,
    pub(super) weight_column: Option<String>,
    pub(super) notices: Vec<String>,
}

impl Parsed {
    pub(super) fn new(format: Format, batches: Vec<ArcBatch>, numbering: Numbering) -> Self {
        Self { format, batches, numbering, declared: None, columns: vec![], weight_column: None, notices: vec![] }
    }
}

pub(super) fn empty() -> Error {
    Error::input("the graph is empty: the file has no edges", "list one edge a line, as in \"1 2\"")
}

pub(super) fn mirror_if(undirected: bool) -> Mirror {
    if undirected { Mirror::All } else { Mirror::None }
}

/// What a file declares by marking its rows one by one.
pub(super) fn mirror_of_marks(batches: &[ArcBatch]) -> Mirror {
    let undirected: usize = batches.iter().map(ArcBatch::undirected_rows).sum();
    let rows: usize = batches.iter().map(ArcBatch::len).sum();
    if undirected == 0 || undirected == rows { mirror_if(undirected > 0) } else { Mirror::Marked }
}

/// The cause of an error about a file that lists another number of things than it declares.
pub(super) fn miscount(declared: u64, found: u64, things: &str) -> String {
    let verdict = if found < declared { "shorter" } else { "longer" };
    format!("the file is {verdict} than it declares: {declared} {things} are declared and {found} are listed")
}
