//! The part of a log that was observed: each campaign from its start to its end.

use super::FitOptions;
use super::history::{self, History};
use super::options::SPANS;
use super::outcome::quantile;
use super::random::Random;
use crate::adoptions::{Adoption, Send};
use crate::{AdoptionLog, Error, Graph, Result};
use std::ops::Range;

/// A campaign seems to have closed if this many adopted in the quarter of a window up to its last adoption, and then
/// nobody for a whole window.
const BRISK: usize = 20;

/// A campaign whose offers reach more than this share of the nodes leaves too few to compare with.
const NEARLY_ALL: f64 = 0.98;

pub(super) struct Observed<'a> {
    pub log: &'a AdoptionLog,
    /// None is empty.
    pub campaigns: Vec<Course<'a>>,
    /// The number of adoptions outside their campaigns' periods.
    pub left_out: usize,
    /// From the start of the first stamp to the end of the last campaign.
    pub period: Range<f64>,
    pub grain: f64,
    /// The time for which hops are counted.
    pub horizon: f64,
    /// The longest delay from a send to the adoption that it causes.
    pub offer_window: f64,
    pub offer_counts: Vec<OfferCounts>,
}

/// One campaign, as far as it was observed.
pub(super) struct Course<'a> {
    pub adoptions: &'a [Adoption],
    pub sends: &'a [Send],
    pub start: f64,
    /// Nobody is exposed after this.
    pub end: f64,
    /// Whether that is the end of all observation, for want of one of its own.
    is_open: bool,
}

impl Course<'_> {
    fn last(&self) -> f64 {
        self.adoptions[self.adoptions.len() - 1].time
    }

    /// The sends up to its end, each with its time.
    pub fn timely_sends(&self) -> impl Iterator<Item = (&Send, f64)> {
        self.sends.iter().map(|send| (send, send.time.unwrap_or(self.start))).filter(|send| send.1 < self.end)
    }
}

impl<'a> Observed<'a> {
    pub fn new(graph: &Graph, log: &'a AdoptionLog, options: &FitOptions) -> Result<Self> {
        if log.node_count != graph.node_count() {
            return Err(Error::input("the log was made for another graph", "read it again with this one"));
        }
        if graph.arc_count() == 0 {
            return Err(Error::input("the graph has no arc to fit a weight to", "check that it is the right graph"));
        }
        let has_end = options.end.is_some() || log.campaigns.iter().any(|campaign| campaign.period.end.is_some());
        log.last_crowd.clone().filter(|_| !has_end).map_or(Ok(()), Err)?;
        let courses = log.campaigns.iter().filter_map(|campaign| {
            let (rows, period) = (&campaign.adoptions, campaign.period);
            let is_in_time = |time| period.reaches(time) && options.end.is_none_or(|end| time <= end);
            let rows = &rows[..rows.partition_point(|row| is_in_time(row.time))];
            let adoptions = &rows[rows.partition_point(|row| period.start.is_some_and(|start| row.time < start))..];
            Some(Course {
                adoptions,
                sends: &campaign.sends,
                start: period.start.unwrap_or(adoptions.first()?.time),
                end: period.end.into_iter().chain(options.end).reduce(f64::min).unwrap_or(f64::MIN),
                is_open: period.end.is_none() && options.end.is_some(),
            })
        });
        let mut campaigns = Vec::from_iter(courses.filter(|course| !course.adoptions.is_empty()));
        let rows = Vec::from_iter(campaigns.iter().map(|course| course.adoptions));
        let left_out = log.adoption_count() - rows.iter().map(|rows| rows.len()).sum::<usize>();
        let refuse = |cause: &str, cure| match (left_out, options.end) {
            (0, _) => Error::input(cause, cure),
            (_, Some(_)) => Error::input(format!("up to `end`, {cause}"), "give a later end, or none"),
            (_, None) => Error::input(format!("within the periods of `campaigns`, {cause}"), "check their times"),
        };
        if rows.iter().all(|rows| rows.len() < 2) {
            let cure = "check that the campaign's column names a product or a campaign, and not an order";
            return Err(refuse("no campaign of the log has two adopters", cure));
        }
        let same_time = || refuse("all adoptions have the same time", "check which column has the times");
        let grain = history::grain(&rows).ok_or_else(same_time)?;
        // The stamp of the last adoption was observed whole.
        campaigns.iter_mut().for_each(|course| course.end = course.end.max(course.last() + grain));
        let origin = rows.iter().map(|rows| rows[0].time).fold(f64::MAX, f64::min);
        let period = origin..campaigns.iter().map(|course| course.end).fold(f64::MIN, f64::max);
        if !SPANS.contains(&(period.end - period.start)) {
            let cause = format!("the log spans {:e} units of time", period.end - period.start);
            return Err(Error::input(cause, "check its times and `end`, or count them in another unit"));
        }
        let lengths = campaigns.iter().filter(|course| course.adoptions.len() > 1);
        let mut lengths = Vec::from_iter(lengths.map(|course| (course.last() - course.start).max(grain)));
        let horizon = options.horizon.unwrap_or_else(|| quantile(&mut lengths, 0.5));
        let waits = campaigns.iter().flat_map(|course| course.timely_sends().map(|(_, time)| course.end - time));
        // A longer window would have a last bin that most sends do not see to its end.
        let mut waits = Vec::from_iter(waits);
        let wait = if waits.is_empty() { grain } else { quantile(&mut waits, 0.5).max(grain) };
        let offer_window = wait.min(horizon.max(options.window));
        let offer_counts = Self::count_offers(log, &campaigns);
        if let Some(offer) = offer_counts.iter().position(|counts| counts.sent == 0) {
            let cause = format!("the offer {:?} was only sent after the end of its campaign", log.offers[offer]);
            return Err(Error::input(cause, "check the times of `sends`, or leave the offer out"));
        }
        Ok(Self { log, campaigns, left_out, period, grain, horizon, offer_window, offer_counts })
    }

    pub fn adoption_count(&self) -> usize {
        self.log.adoption_count() - self.left_out
    }

    /// The sends that came after the end of their campaign.
    pub fn late_sends(&self) -> usize {
        let all: usize = self.log.campaigns.iter().map(|campaign| campaign.sends.len()).sum();
        all - self.campaigns.iter().map(|course| course.timely_sends().count()).sum::<usize>()
    }

    fn count_offers(log: &AdoptionLog, campaigns: &[Course]) -> Vec<OfferCounts> {
        let mut all = vec![OfferCounts::default(); log.offers.len()];
        for course in campaigns {
            let mut holdouts = vec![0; all.len()];
            let mut sent = vec![0; all.len()];
            course
                .timely_sends()
                .filter(|send| send.0.offer.is_none())
                .for_each(|(send, _)| holdouts[send.audience as usize] += 1);
            for (offer, audience) in course.timely_sends().filter_map(|(send, _)| Some((send.offer?, send.audience))) {
                let (counts, held_out) = (&mut all[offer as usize], holdouts[audience as usize]);
                counts.sent += 1;
                counts.tested += usize::from(held_out > 0);
                counts.held_out += if sent[offer as usize] == 0 { held_out } else { 0 };
                sent[offer as usize] += 1;
            }
            let reached = course.timely_sends().filter_map(|(send, _)| send.offer.and(Some(send.node)));
            let reached = Vec::from_iter(reached).chunk_by(|a, b| a == b).count();
            if reached as f64 <= NEARLY_ALL * log.node_count as f64 {
                all.iter_mut().zip(sent).for_each(|(counts, sent)| counts.has_others |= sent > 0);
            }
        }
        all
    }

    /// The campaigns that are taken to run until the end of observation, though they stop short long before.
    pub fn closed_early(&self, window: f64) -> usize {
        let stops_short = |course: &&Course| {
            let brisk = course.adoptions.iter().rev().take_while(|row| row.time >= course.last() - window / 4.0);
            course.is_open && course.last() + self.grain + window < course.end && brisk.count() >= BRISK
        };
        self.campaigns.iter().filter(stops_short).count()
    }

    /// The history of the campaigns whose numbers `is_chosen` accepts.
    pub fn history(&self, is_chosen: impl Fn(usize) -> bool, random: &mut Random) -> History {
        let chosen = self.campaigns.iter().enumerate().filter(|(number, _)| is_chosen(*number));
        History::new(self, chosen.map(|(_, course)| course), random)
    }
}

/// The rows of one offer that count.
#[derive(Clone, Copy, Default)]
pub(super) struct OfferCounts {
    pub sent: usize,
    /// Those of them whose audience has a holdout.
    pub tested: usize,
    /// The rows of those holdouts.
    pub held_out: usize,
    /// Whether a campaign that sent it left some nodes without any offer.
    pub has_others: bool,
}
