//! The campaigns of a log as the model sees them: in exact times, and cut into the steps of the outside rate.

use super::observed::{Course, Observed};
use super::random::Random;
use crate::adoptions::Adoption;
use rand::RngExt;
use rayon::prelude::*;
use std::collections::HashMap;
use std::ops::Range;

/// Adoptions are numbered by campaign, and then by time.
#[derive(Default)]
pub(super) struct History {
    pub nodes: Vec<u32>,
    pub times: Vec<f64>,
    pub campaigns: Vec<Campaign>,
    /// From the first adoption to the last end.
    pub length: f64,
    pub sends: Vec<Sent>,
    /// The log's offers. After them comes the placebo, which every member of an audience is sent.
    pub offer_count: usize,
    /// The longest delay from a send to the adoption that it causes.
    pub offer_window: f64,
    /// Those of the audiences that have a holdout. A node is in at most one of a campaign.
    pub members: Vec<Member>,
    pub audience_count: usize,
}

#[derive(Default)]
pub(super) struct Campaign {
    pub adoptions: Range<usize>,
    pub sends: Range<usize>,
    /// Nobody is exposed after this.
    pub end: f64,
}

/// An offer that a node got.
pub(super) struct Sent {
    pub node: u32,
    pub offer: u8,
    pub time: f64,
    /// The node's adoption in that campaign.
    pub adoption: Option<u32>,
}

/// A node that was chosen for an offer before it had adopted.
pub(super) struct Member {
    pub node: u32,
    pub audience: u32,
    /// It counts as chosen from this adoption on, which is the last before that time or else the campaign's first.
    pub since: u32,
    /// Its own adoption, which is a later one.
    pub adoption: Option<u32>,
}

impl Campaign {
    /// The adoptions after the first, in about √n runs of equal length. The outside rate is constant from the adoption
    /// before a run to the run's last, and 0 after the last run.
    pub fn steps(&self) -> impl DoubleEndedIterator<Item = Range<usize>> + use<> {
        let (first, count) = (self.adoptions.start + 1, self.adoptions.len() - 1);
        let steps = count.isqrt();
        (0..steps).map(move |step| first + step * count / steps..first + (step + 1) * count / steps)
    }
}

impl History {
    /// Spreads each time of some campaigns at random over its stamp. The new times count from the log's first.
    pub fn new<'a>(log: &Observed, courses: impl Iterator<Item = &'a Course<'a>>, random: &mut Random) -> Self {
        let (origin, grain) = (log.period.start, log.grain);
        let (offer_count, offer_window) = (log.log.offers.len(), log.offer_window);
        let mut history = Self { length: log.period.end - origin, offer_count, offer_window, ..Self::default() };
        for course in courses {
            let end = course.end - origin;
            let spread = |row: &Adoption| ((row.time - origin + grain * random.random::<f64>()).min(end), row.node);
            let mut rows = Vec::from_iter(course.adoptions.iter().map(spread));
            rows.sort_by(|a, b| a.0.total_cmp(&b.0));
            let (first, first_send) = (history.nodes.len(), history.sends.len());
            history.times.extend(rows.iter().map(|row| row.0));
            history.nodes.extend(rows.iter().map(|row| row.1));
            if !course.sends.is_empty() {
                // A send goes to the start of its stamp, so that it precedes an adoption in the same one.
                history.add_sends(course, first, |time| ((time - origin) / grain).floor() * grain);
            }
            let (adoptions, sends) = (first..history.len(), first_send..history.sends.len());
            history.campaigns.push(Campaign { adoptions, sends, end });
        }
        history
    }

    /// Adds the sends and the audiences of the last campaign, whose adoptions start at `first`.
    fn add_sends(&mut self, course: &Course, first: usize, new_time: impl Fn(f64) -> f64) {
        let adoptions: HashMap<_, _> = self.nodes[first..].iter().copied().zip(first as u32..).collect();
        let mut audiences = vec![None; self.offer_count];
        for (send, _) in course.timely_sends().filter(|send| send.0.offer.is_none()) {
            audiences[usize::from(send.audience)].get_or_insert_with(|| {
                self.audience_count += 1;
                self.audience_count as u32 - 1
            });
        }
        let mut last_member = None;
        for (send, time) in course.timely_sends() {
            let (node, time, adoption) = (send.node, new_time(time), adoptions.get(&send.node).copied());
            self.sends.extend(send.offer.map(|offer| Sent { node, offer, time, adoption }));
            let since = (first + self.times[first..].partition_point(|&other| other < time).saturating_sub(1)) as u32;
            if let Some(audience) = audiences[usize::from(send.audience)]
                && adoption.is_none_or(|adoption| adoption > since)
                && last_member.replace(node) != Some(node)
            {
                self.members.push(Member { node, audience, since, adoption });
                self.sends.push(Sent { node, offer: self.offer_count as u8, time, adoption });
            }
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The offers, and the placebo if anybody is sent it.
    pub fn stimuli(&self) -> usize {
        self.offer_count + usize::from(self.audience_count > 0)
    }

    /// The end of the campaign that an adoption is in.
    pub fn end_after(&self, adoption: u32) -> f64 {
        self.campaigns[self.campaigns.partition_point(|campaign| campaign.adoptions.end <= adoption as usize)].end
    }

    /// The adoptions that the likelihood explains: all but each campaign's first.
    pub fn explained(&self) -> impl Iterator<Item = usize> {
        self.campaigns.iter().flat_map(|campaign| campaign.adoptions.clone().skip(1))
    }
}

/// How long one stamp of the log lasts, such as a day if it has only dates. `None` if all its times are the same.
///
/// Where most adopters share their stamp with another, it is the median gap to the next stamp, which a few finer stamps
/// or months of unequal length do not upset. Else it is the smallest gap.
pub(super) fn grain(log: &[&[Adoption]]) -> Option<f64> {
    let mut rows = log.concat();
    rows.par_sort_unstable_by(|a, b| a.time.total_cmp(&b.time).then(a.node.cmp(&b.node)));
    // One order of several products is no tie.
    rows.dedup();
    let stamps = Vec::from_iter(rows.chunk_by(|a, b| a.time == b.time).map(|rows| (rows[0].time, rows.len())));
    let mut gaps = Vec::from_iter(stamps.windows(2).map(|pair| (pair[1].0 - pair[0].0, pair[0].1)));
    gaps.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let alone = stamps.iter().filter(|stamp| stamp.1 == 1).count();
    let mut to_pass = if 2 * alone < rows.len() { gaps.iter().map(|gap| gap.1).sum::<usize>() / 2 } else { 0 };
    gaps.into_iter().find_map(|(gap, adopters)| {
        let is_reached = adopters >= to_pass;
        to_pass = to_pass.saturating_sub(adopters);
        is_reached.then_some(gap)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grain_of(times: impl IntoIterator<Item = f64>) -> Option<f64> {
        grain(&[&Vec::from_iter(times.into_iter().zip(0..).map(|(time, node)| Adoption { time, node }))])
    }

    #[test]
    fn the_grain_is_that_of_most_stamps() {
        let workdays = || (0..300).map(|row| row % 60).filter(|day| day % 7 < 5).map(f64::from);
        assert_eq!(grain_of(workdays()), Some(1.0));
        assert_eq!(grain_of(workdays().chain([3.25, 8.001])), Some(1.0));
        assert_eq!(grain_of([0.0, 31.0, 59.0, 90.0, 120.0, 151.0].repeat(9)), Some(31.0));
        assert_eq!(grain_of([3.0, 40.0, 41.0, 90.0, 200.0]), Some(1.0));
        assert_eq!(grain_of([7.0; 4]), None);
    }

    #[test]
    fn the_steps_hold_every_adoption_but_the_first() {
        for count in 1..200 {
            let steps = Vec::from_iter(Campaign { adoptions: 5..5 + count, ..Campaign::default() }.steps());
            assert!(steps.iter().all(|step| !step.is_empty()));
            assert!(steps.into_iter().flatten().eq(6..5 + count));
        }
    }
}
