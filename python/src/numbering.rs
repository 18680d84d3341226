//! Numbers the integer ids of arcs in rising order, as the readers of files do.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Ids that span at most this many values for each arc are looked up in a list. Others are hashed.
const DENSE_SPAN: u64 = 4;

/// The distinct ids in rising order, and the place of each among them.
pub struct Numbering {
    pub ids: Vec<i64>,
    places: Places,
}

enum Places {
    /// By the distance from the least id.
    Listed(Vec<u32>),
    Hashed(FxHashMap<i64, u32>),
}

impl Numbering {
    pub fn of(sources: &[i64], targets: &[i64]) -> Self {
        let all = || sources.par_iter().chain(targets).copied();
        let (least, most) =
            all().map(|id| (id, id)).reduce(|| (i64::MAX, i64::MIN), |a, b| (a.0.min(b.0), a.1.max(b.1)));
        if sources.is_empty() || most.abs_diff(least) > DENSE_SPAN * sources.len() as u64 {
            return Self::hashed(sources, targets);
        }
        let seen: Vec<_> = (least..=most).map(|_| AtomicBool::new(false)).collect();
        // Looking first keeps the threads from taking a hub's cache line from each other.
        let unseen = all().map(|id| &seen[id.abs_diff(least) as usize]).filter(|seen| !seen.load(Relaxed));
        unseen.for_each(|seen| seen.store(true, Relaxed));
        let (mut ids, mut places) = (vec![], Vec::with_capacity(seen.len()));
        for (id, seen) in (least..=most).zip(seen) {
            places.push(ids.len() as u32);
            ids.extend(seen.into_inner().then_some(id));
        }
        Self { ids, places: Places::Listed(places) }
    }

    fn hashed(sources: &[i64], targets: &[i64]) -> Self {
        let share = (2 * sources.len()).div_ceil(rayon::current_num_threads()).max(1);
        let distinct = |part: &[i64]| {
            // Collecting would make room for every id, repeats and all.
            let mut seen = FxHashSet::default();
            part.iter().copied().filter(|&id| seen.insert(id)).collect::<Vec<_>>()
        };
        let mut ids: Vec<_> =
            sources.par_chunks(share).chain(targets.par_chunks(share)).flat_map_iter(distinct).collect();
        ids.par_sort_unstable();
        ids.dedup();
        Self { places: Places::Hashed(ids.iter().copied().zip(0..).collect()), ids }
    }

    /// The places of ids that are all among these.
    pub fn number(&self, ids: &[i64]) -> Vec<u32> {
        let place = |id: &i64| match &self.places {
            Places::Listed(places) => places[id.abs_diff(self.ids[0]) as usize],
            Places::Hashed(places) => places[id],
        };
        ids.par_iter().map(place).collect()
    }
}
