//! Numbers the integer ids of arcs in rising order, as the readers of files do.

use numpy::ndarray::{ArrayView1, s};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// Ids that span at most this many values for each arc are looked up in a list. Others are hashed.
const DENSE_SPAN: u64 = 4;

/// The distinct ids in rising order, and the place of each among them.
pub struct Numbering {
    pub ids: Vec<i64>,
    places: Places,
}

enum Places {
    /// The ids have no gap, and start at this one.
    Counted(i64),
    /// By the distance from the least id.
    Listed(Vec<u32>),
    Hashed(FxHashMap<i64, u32>),
}

/// The sources and the targets of some arcs.
type Ends<'a> = [ArrayView1<'a, i64>; 2];

/// Goes through both ends of each arc together, since they often lie side by side.
fn for_each_id([sources, targets]: &Ends<'_>, mut visit: impl FnMut(i64)) {
    for row in 0..sources.len() {
        visit(sources[row]);
        visit(targets[row]);
    }
}

impl Numbering {
    pub fn of(ends: Ends<'_>) -> Self {
        let rows = ends[0].len();
        let share = rows.div_ceil(rayon::current_num_threads()).max(1);
        let part = |first: usize| ends.map(|end| end.slice_move(s![first..rows.min(first + share)]));
        let parts: Vec<_> = (0..rows).step_by(share).map(part).collect();
        let extent = |part| {
            let mut extent = (i64::MAX, i64::MIN);
            for_each_id(part, |id| extent = (extent.0.min(id), extent.1.max(id)));
            extent
        };
        match parts.par_iter().map(extent).reduce_with(|a, b| (a.0.min(b.0), a.1.max(b.1))) {
            Some((least, most)) if most.abs_diff(least) <= DENSE_SPAN * rows as u64 => {
                Self::listed(&parts, least, most)
            }
            _ => Self::hashed(&parts),
        }
    }

    fn listed(parts: &[Ends<'_>], least: i64, most: i64) -> Self {
        let span = most.abs_diff(least) as usize + 1;
        let marks = |part| {
            let mut marks = vec![0u64; span.div_ceil(64)];
            for_each_id(part, |id| marks[id.abs_diff(least) as usize / 64] |= 1 << (id.abs_diff(least) % 64));
            marks
        };
        let unite = |a: Vec<u64>, b: Vec<u64>| a.iter().zip(b).map(|(a, b)| a | b).collect();
        let marks = parts.par_iter().map(marks).reduce_with(unite).unwrap_or_default();
        let is_marked = |&(_, distance): &(i64, usize)| marks[distance / 64] >> (distance % 64) & 1 == 1;
        let ids: Vec<_> = (least..=most).zip(0..).filter(is_marked).map(|pair| pair.0).collect();
        if ids.len() == span {
            return Self { ids, places: Places::Counted(least) };
        }
        let mut places = vec![0; span];
        (0..).zip(&ids).for_each(|(place, id)| places[id.abs_diff(least) as usize] = place);
        Self { ids, places: Places::Listed(places) }
    }

    fn hashed(parts: &[Ends<'_>]) -> Self {
        let distinct = |part| {
            let mut seen = FxHashSet::default();
            for_each_id(part, |id| _ = seen.insert(id));
            seen
        };
        let mut ids: Vec<_> = parts.par_iter().flat_map_iter(distinct).collect();
        ids.par_sort_unstable();
        ids.dedup();
        Self { places: Places::Hashed(ids.iter().copied().zip(0..).collect()), ids }
    }

    /// The place of one of these ids.
    #[inline]
    pub fn place(&self, id: i64) -> u32 {
        match &self.places {
            Places::Counted(least) => id.abs_diff(*least) as u32,
            Places::Listed(places) => places[id.abs_diff(self.ids[0]) as usize],
            Places::Hashed(places) => places[&id],
        }
    }
}
