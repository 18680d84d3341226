//! Iterative pruning: the paper's Algorithm 2, with lines 15–16 corrected.

use super::{Bounds, Objective, Point, Query, ask};

/// The levels of one action that a batch probes at each corner. Longer ranges take several batches.
const PROBES: u32 = 16;

/// Shrinks a box as far as marginal gains allow, and keeps every optimum in it (Algorithm 2).
///
/// A unit that gains even at the upper corner is in every optimum, and one that loses even at the
/// lower corner is in none. A round asks one batch for all actions of up to 16 levels.
pub fn prune<O: Objective>(objective: &mut O, bounds: &Bounds) -> Result<Bounds, O::Error> {
    prune_rounds(objective, bounds, usize::MAX)
}

/// As [`prune`], but for at most `rounds` rounds.
pub(crate) fn prune_rounds<O: Objective>(
    objective: &mut O,
    bounds: &Bounds,
    rounds: usize,
) -> Result<Bounds, O::Error> {
    let (mut low, mut high) = (Point::new(&bounds.low), Point::new(&bounds.high));
    for _ in 0..rounds {
        let mut searches: Vec<_> = (0..low.len())
            .filter(|&action| low[action] < high[action])
            .flat_map(|action| {
                [true, false].map(|raises| Search { action, raises, from: low[action], to: high[action] })
            })
            .collect();
        while searches.iter().any(|search| search.from < search.to) {
            let queries: Vec<_> = searches
                .iter()
                .flat_map(|search| {
                    let base = if search.raises { &high } else { &low };
                    search.probes().map(move |units| Query { base, action: search.action, units })
                })
                .collect();
            let mut gains = ask(objective, &queries)?.into_iter();
            searches.iter_mut().for_each(|search| search.narrow(&mut gains));
        }
        let changes = low.changed().len() + high.changed().len();
        for pair in searches.chunks_exact(2) {
            // Rounding in an estimated objective must not turn the box inside out.
            low.set(pair[0].action, pair[0].from.min(pair[1].from));
            high.set(pair[1].action, pair[1].from);
        }
        if low.changed().len() + high.changed().len() == changes {
            break;
        }
    }
    Ok(Bounds { low: low.to_vec(), high: high.to_vec() })
}

/// The search for the first level, in `from..=to`, at which one more unit of an action does not pay.
struct Search {
    action: usize,
    /// Whether it raises the lower corner, and so asks at the upper one.
    raises: bool,
    from: u32,
    to: u32,
}

impl Search {
    fn probes(&self) -> impl Iterator<Item = u32> + use<> {
        (self.from..self.to).step_by((self.to - self.from).div_ceil(PROBES).max(1) as usize)
    }

    fn narrow(&mut self, gains: &mut impl Iterator<Item = f64>) {
        for (units, gain) in self.probes().zip(gains) {
            if units >= self.to {
                continue;
            }
            if gain > 0.0 || (gain == 0.0 && !self.raises) {
                self.from = units + 1;
            } else {
                self.to = units;
            }
        }
    }
}
