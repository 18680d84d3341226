//! Who adopted what, and when.

use crate::{Error, Graph, Result};
use rayon::prelude::*;

/// The most rows of a log. Adoptions are numbered in `u32`.
pub(crate) const MAX_ROWS: usize = 1 << 31;

/// Past campaigns on a graph: which nodes adopted in each, and when. [`fit`](crate::fit) learns from it.
///
/// Neither the order of the rows nor the names of the campaigns leave a trace in it.
#[derive(Debug, Clone, PartialEq)]
pub struct AdoptionLog {
    /// Each in the order of time, and none empty. They are in the order of their starts.
    pub(crate) campaigns: Vec<Vec<Adoption>>,
    pub(crate) node_count: usize,
    pub(crate) clock: Clock,
}

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(crate) struct Adoption {
    pub time: f64,
    pub node: u32,
}

/// What the times of a log count.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Clock {
    /// A unit that only the user knows.
    Numbers,
    /// Days since 1970, which the log wrote as dates.
    Dates,
    /// Seconds since 1970, or parts of them, which the log wrote as numbers.
    Unix { ticks_a_day: f64 },
}

impl Clock {
    /// How many units of the log make a day, if that is known.
    pub(crate) fn day(self) -> Option<f64> {
        match self {
            Self::Numbers => None,
            Self::Dates => Some(1.0),
            Self::Unix { ticks_a_day } => Some(ticks_a_day),
        }
    }
}

impl AdoptionLog {
    /// Builds a log from rows `(campaign, node, time)`, in any order and in any unit of time.
    ///
    /// Only a node's earliest row in a campaign counts.
    pub fn new(graph: &Graph, rows: impl IntoIterator<Item = (u32, u32, f64)>) -> Result<Self> {
        let (node_count, mut rows) = (graph.node_count(), Vec::from_iter(rows));
        if let Some((_, node, _)) = rows.iter().find(|row| row.1 as usize >= node_count) {
            let cause = format!("the log has node {node}, but the graph has {node_count} nodes");
            return Err(Error::input(cause, "number the nodes from 0, as the graph does"));
        }
        if let Some((_, node, time)) = rows.iter().find(|row| !row.2.is_finite()) {
            return Err(Error::input(format!("node {node} adopts at the time {time}"), "give finite times"));
        }
        if rows.len() > MAX_ROWS {
            return Err(Error::input(format!("the log is past the limit of {MAX_ROWS} rows"), "use a part of it"));
        }
        rows.par_sort_unstable_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
        rows.dedup_by_key(|row| (row.0, row.1));
        let in_order = |rows: &[(u32, u32, f64)]| {
            let mut campaign = Vec::from_iter(rows.iter().map(|&(_, node, time)| Adoption { time, node }));
            campaign.sort_by(|a, b| a.partial_cmp(b).expect("the times are finite"));
            campaign
        };
        let mut campaigns: Vec<_> = rows.par_chunk_by(|a, b| a.0 == b.0).map(in_order).collect();
        campaigns.sort_by(|a, b| a.partial_cmp(b).expect("the times are finite"));
        Ok(Self { campaigns, node_count, clock: Clock::Numbers })
    }

    /// The number of campaigns.
    pub fn campaign_count(&self) -> usize {
        self.campaigns.len()
    }

    /// The number of adoptions, without repeats.
    pub fn adoption_count(&self) -> usize {
        self.campaigns.iter().map(Vec::len).sum()
    }

    /// Every `(campaign, node, time)`, with the campaigns numbered in the order of their starts. A date is in days
    /// since 1970.
    pub fn adoptions(&self) -> impl Iterator<Item = (u32, u32, f64)> {
        let numbered = self.campaigns.iter().zip(0..);
        numbered.flat_map(|(campaign, number)| campaign.iter().map(move |row| (number, row.node, row.time)))
    }
}
