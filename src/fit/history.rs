//! The campaigns of a log as the model sees them: in exact times, and cut into the steps of the outside rate.

use super::random::Random;
use crate::adoptions::Adoption;
use rand::RngExt;
use rayon::prelude::*;
use std::ops::Range;

/// Adoptions are numbered by campaign, and then by time.
pub(super) struct History {
    pub nodes: Vec<u32>,
    pub times: Vec<f64>,
    pub campaigns: Vec<Campaign>,
    /// When observation stopped.
    pub end: f64,
}

pub(super) struct Campaign {
    pub adoptions: Range<usize>,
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
    /// Spreads each time at random over its stamp, which lasts `grain`. The new times count from `origin`.
    pub fn new<'a>(
        log: impl Iterator<Item = &'a [Adoption]>,
        Range { start: origin, end }: Range<f64>,
        grain: f64,
        random: &mut Random,
    ) -> Self {
        let mut history = Self { nodes: vec![], times: vec![], campaigns: vec![], end: end - origin };
        for campaign in log {
            let spread = |row: &Adoption| {
                let time = row.time - origin + grain * random.random::<f64>();
                (time.min(end - origin), row.node)
            };
            let mut rows = Vec::from_iter(campaign.iter().map(spread));
            rows.sort_by(|a, b| a.0.total_cmp(&b.0));
            let first = history.nodes.len();
            history.campaigns.push(Campaign { adoptions: first..first + rows.len() });
            history.times.extend(rows.iter().map(|row| row.0));
            history.nodes.extend(rows.iter().map(|row| row.1));
        }
        history
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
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
            let steps = Vec::from_iter(Campaign { adoptions: 5..5 + count }.steps());
            assert!(steps.iter().all(|step| !step.is_empty()));
            assert!(steps.into_iter().flatten().eq(6..5 + count));
        }
    }
}
