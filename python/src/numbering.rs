//! Numbers the integer ids of arcs in rising order, as the readers of files do.

use rayon::prelude::*;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Ids that span at most this many values for each arc are looked up in a table. Others are sorted.
const DENSE_SPAN: u64 = 4;

/// The distinct ids in rising order, and the way from each to its place among them.
pub struct Numbering {
    pub ids: Vec<i64>,
    /// By the distance from the least id, if the ids are dense.
    places: Option<Vec<u32>>,
}

impl Numbering {
    pub fn of(sources: &[i64], targets: &[i64]) -> Self {
        let all = || sources.par_iter().chain(targets).copied();
        let (least, most) =
            all().map(|id| (id, id)).reduce(|| (i64::MAX, i64::MIN), |a, b| (a.0.min(b.0), a.1.max(b.1)));
        if sources.is_empty() || most.abs_diff(least) > DENSE_SPAN * sources.len() as u64 {
            let mut ids: Vec<_> = all().collect();
            ids.par_sort_unstable();
            ids.dedup();
            return Self { ids, places: None };
        }
        let seen: Vec<_> = (least..=most).map(|_| AtomicBool::new(false)).collect();
        // Looking first keeps the threads from taking a hub's cache line from each other.
        all()
            .map(|id| &seen[id.abs_diff(least) as usize])
            .filter(|seen| !seen.load(Relaxed))
            .for_each(|seen| seen.store(true, Relaxed));
        let (mut ids, mut places) = (vec![], Vec::with_capacity(seen.len()));
        for (id, seen) in (least..=most).zip(seen) {
            places.push(ids.len() as u32);
            ids.extend(seen.into_inner().then_some(id));
        }
        Self { ids, places: Some(places) }
    }

    /// The places of ids that are all among these.
    pub fn number(&self, ids: &[i64]) -> Vec<u32> {
        let place = |&id: &i64| match &self.places {
            Some(places) => places[id.abs_diff(self.ids[0]) as usize],
            None => self.ids.partition_point(|&other| other < id) as u32,
        };
        ids.par_iter().map(place).collect()
    }
}
