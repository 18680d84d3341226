//! Who adopted what and when, and which offers they were sent.

use crate::{DateOrder, Error, Graph, InputError, Result};
use rayon::prelude::*;
use std::collections::HashMap;

/// The most rows of a log. Adoptions are numbered in `u32`.
pub(crate) const MAX_ROWS: usize = 1 << 31;

/// The most offers of a log. Each has a rate for every node, and takes a pass over them in each sweep of a fit.
pub(crate) const MAX_OFFERS: usize = 64;

/// Past campaigns on a graph: which nodes adopted in each, and when. [`fit`](crate::fit) learns from it.
///
/// [`Input::read_sends`](crate::Input::read_sends) adds the offers that were made, and
/// [`read_periods`](crate::Input::read_periods) when each campaign ran.
///
/// Neither the order of the rows nor the names of the campaigns change a fit, or make two logs unequal.
#[derive(Debug, Clone)]
pub struct AdoptionLog {
    /// In the order of their first adoptions.
    pub(crate) campaigns: Vec<PastCampaign>,
    /// The place of each among those, by its name. Empty if the log names no campaign, and so is one.
    pub(crate) places: HashMap<String, usize>,
    /// The names of the offers, in order.
    pub(crate) offers: Vec<String>,
    pub(crate) node_count: usize,
    pub(crate) clock: Clock,
    /// How its dates were said to be written. A time that is given beside it may be written so too.
    pub(crate) time_format: Option<String>,
    pub(crate) date_order: Option<DateOrder>,
    /// Why its last time may stand for "never". A fit refuses it until it is told when the campaigns ended.
    pub(crate) last_crowd: Option<InputError>,
}

impl PartialEq for AdoptionLog {
    fn eq(&self, other: &Self) -> bool {
        (&self.campaigns, &self.offers, self.node_count, self.clock)
            == (&other.campaigns, &other.offers, other.node_count, other.clock)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct PastCampaign {
    /// In the order of time. There is at least one.
    pub adoptions: Vec<Adoption>,
    /// In the order of their fields.
    pub sends: Vec<Send>,
    pub period: Period,
}

/// When a campaign ran, as far as that was given.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Period {
    pub start: Option<f64>,
    pub end: Option<f64>,
    /// The length of a day if the end is a bare date, whose adoptions all count, and else 0.
    pub last_day: f64,
}

impl Period {
    /// Whether the campaign had not ended by this time.
    pub(crate) fn reaches(self, time: f64) -> bool {
        self.end.is_none_or(|end| time <= end || time < end + self.last_day)
    }
}

/// A node that was chosen for an offer, and got it or was held out.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(crate) struct Send {
    pub node: u32,
    /// `None` at the start of the campaign.
    pub time: Option<f64>,
    /// `None` in a holdout.
    pub offer: Option<u8>,
    /// The rows of a campaign that one holdout stands for have the same. It is the number of one of their offers.
    pub audience: u8,
}

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(crate) struct Adoption {
    pub time: f64,
    pub node: u32,
}

/// A send as a table has it.
#[derive(Clone, Copy)]
pub(crate) struct SendRow {
    /// Its place in the log.
    pub campaign: u32,
    pub node: u32,
    pub time: Option<f64>,
    /// Only a holdout may have none.
    pub offer: Option<u8>,
    pub is_held_out: bool,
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
    /// Only a node's earliest row in a campaign counts. Tables of sends and periods call a campaign by its number here.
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
            (campaign, rows[0].0)
        };
        let mut campaigns: Vec<_> = rows.par_chunk_by(|a, b| a.0 == b.0).map(in_order).collect();
        campaigns.sort_by(|a, b| a.partial_cmp(b).expect("the times are finite"));
        let places = campaigns.iter().enumerate().map(|(place, (_, number))| (number.to_string(), place)).collect();
        let past = |(adoptions, _)| PastCampaign { adoptions, sends: vec![], period: Period::default() };
        let campaigns = campaigns.into_iter().map(past).collect();
        let (offers, time_format, date_order, last_crowd) = Default::default();
        Ok(Self { campaigns, places, offers, node_count, clock: Clock::Numbers, time_format, date_order, last_crowd })
    }

    /// Takes these rows as the log's sends. A holdout without a time has that of its audience's first send.
    ///
    /// A holdout stands for its own offer. If it names none that the campaign sent, it stands for them all.
    pub(crate) fn set_sends(&mut self, offers: Vec<String>, mut rows: Vec<SendRow>) {
        rows.par_sort_unstable_by_key(|row| row.campaign);
        self.campaigns.iter_mut().for_each(|campaign| campaign.sends.clear());
        for rows in rows.chunk_by(|a, b| a.campaign == b.campaign) {
            // For each offer that was sent, the earliest time.
            let mut firsts = vec![None; offers.len()];
            for row in rows.iter().filter(|row| !row.is_held_out) {
                let first: &mut Option<Option<f64>> = &mut firsts[usize::from(row.offer.expect("it was sent"))];
                if first.is_none_or(|first| row.time < first) {
                    *first = Some(row.time);
                }
            }
            let sent = (0..).zip(&firsts).filter_map(|(offer, first)| Some((offer, (*first)?)));
            let Some(earliest) = sent.reduce(|a, b| if b.1 < a.1 { b } else { a }) else { continue };
            let own = |row: &SendRow| row.offer.and_then(|offer| Some((offer, firsts[usize::from(offer)]?)));
            let is_shared = rows.iter().any(|row| own(row).is_none());
            let send = |row: &SendRow| {
                let (audience, first) = own(row).filter(|_| !is_shared).unwrap_or(earliest);
                let (time, offer) = if row.is_held_out { (row.time.or(first), None) } else { (row.time, row.offer) };
                Send { node: row.node, time, offer, audience }
            };
            let sends = &mut self.campaigns[rows[0].campaign as usize].sends;
            sends.extend(rows.iter().map(send));
            sends.par_sort_unstable_by(|a, b| a.partial_cmp(b).expect("the times are finite"));
            sends.dedup();
        }
        self.offers = offers;
    }

    /// The number of campaigns.
    pub fn campaign_count(&self) -> usize {
        self.campaigns.len()
    }

    /// The number of adoptions, without repeats.
    pub fn adoption_count(&self) -> usize {
        self.campaigns.iter().map(|campaign| campaign.adoptions.len()).sum()
    }

    /// Every `(campaign, node, time)`, with the campaigns numbered in the order of their starts. A date is in days
    /// since 1970.
    pub fn adoptions(&self) -> impl Iterator<Item = (u32, u32, f64)> {
        let numbered = self.campaigns.iter().zip(0..);
        numbered.flat_map(|(campaign, number)| campaign.adoptions.iter().map(move |row| (number, row.node, row.time)))
    }
}
