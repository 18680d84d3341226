//! Marginal gains for many actions. Each set's hazard is kept at two plans, so that a gain or a
//! step costs only the sets that its action touches.

use crate::backend::index::{Index, Probes};
use crate::backend::set_hazards::{SetHazards, Shifts};
use crate::backend::{Engine, Stoppable};
use crate::campaign::Reach;
use crate::lattice::{Point, Query};
use crate::solve::estimate::Oracle;
use crate::solve::problem::Problem;

/// A cache with the plan that it stands at.
#[derive(Default)]
struct Follower {
    units: Vec<u32>,
    cache: SetHazards,
    /// The point that it follows, and how much of that point's journal it has seen.
    follows: Option<(u64, usize)>,
}

pub(crate) struct IndexGains<'s, 'e> {
    engine: &'s mut Engine<'e>,
    problem: &'s Problem<'s>,
    index: &'s Index,
    followers: [Follower; 2],
    scratch: [Vec<f64>; 3],
}

impl<'s, 'e> IndexGains<'s, 'e> {
    pub(crate) fn new(engine: &'s mut Engine<'e>, problem: &'s Problem<'s>, index: &'s Index) -> Self {
        Self { engine, problem, index, followers: Default::default(), scratch: Default::default() }
    }

    /// Brings a cache other than `busy` to `point`, and returns its number. A new point takes the nearer one.
    fn follow(&mut self, point: &Point, busy: Option<usize>) -> usize {
        let known = self.followers.iter().position(|follower| follower.follows.is_some_and(|(id, _)| id == point.id()));
        let number = known
            .or(busy.map(|busy| 1 - busy))
            .unwrap_or_else(|| usize::from(self.followers[1].distance(point) < self.followers[0].distance(point)));
        let follower = &mut self.followers[number];
        let mut changed: Vec<_> = match follower.follows.filter(|_| known.is_some()) {
            Some((_, seen)) => point.changed()[seen..].to_vec(),
            None => {
                if follower.distance(point) >= point.iter().filter(|&&units| units > 0).count() {
                    follower.units = vec![0; point.len()];
                    follower.cache = SetHazards::new(self.index);
                }
                (0..point.len()).collect()
            }
        };
        let mut shifts = Shifts::default();
        for action in changed.drain(..) {
            let before = std::mem::replace(&mut follower.units[action], point[action]);
            if before != point[action] {
                let [shift, spare, _] = &mut self.scratch;
                shift_between(self.problem.campaign.reach(action), before, point[action], shift, spare);
                shifts.push(self.index.audience_of(action), shift);
            }
        }
        follower.cache.shift(self.index, &shifts);
        follower.follows = Some((point.id(), point.changed().len()));
        number
    }
}

impl Follower {
    /// The number of actions that differ from `plan`.
    fn distance(&self, plan: &[u32]) -> usize {
        if self.units.is_empty() { usize::MAX } else { self.units.iter().zip(plan).filter(|(a, b)| a != b).count() }
    }
}

/// Replaces `shift` by each node's hazard at `to` units less that at `from`. Both are capped first,
/// so that a move and its reverse cancel.
fn shift_between(reach: Reach<'_>, from: u32, to: u32, shift: &mut Vec<f64>, spare: &mut Vec<f64>) {
    if from == to {
        shift.clear();
        return shift.resize(reach.nodes.len(), 0.0);
    }
    reach.hazards(0, to, shift);
    reach.hazards(0, from, spare);
    shift.iter_mut().zip(spare).for_each(|(after, before)| *after -= *before);
}

impl Oracle for IndexGains<'_, '_> {
    /// The queries of one batch may stand on at most two points, as those of the lattice algorithms do.
    fn gains(&mut self, queries: &[Query<'_>]) -> Stoppable<Vec<f64>> {
        /// The terms in one call of the backend: 128 MiB.
        const MOST_TERMS: usize = 1 << 24;
        let first = queries[0].base;
        let second = queries.iter().map(|query| query.base).find(|base| base.id() != first.id());
        let taken = second.and_then(|second| {
            self.followers.iter().position(|follower| follower.follows.is_some_and(|(id, _)| id == second.id()))
        });
        let first_cache = self.follow(first, taken);
        if let Some(second) = second {
            self.follow(second, Some(first_cache));
        }
        let (mut gains, mut probes) = (Vec::with_capacity(queries.len()), Probes::default());
        for (place, query) in queries.iter().enumerate() {
            let (reach, [shift, spare, step]) = (self.problem.campaign.reach(query.action), &mut self.scratch);
            shift_between(reach, query.base[query.action], query.units, shift, spare);
            reach.hazards(query.units, query.units + 1, step);
            let cache = if query.base.id() == first.id() { first_cache } else { 1 - first_cache };
            let terms = shift.iter().zip(&*step).map(|(&shift, &step)| [shift as f32, step as f32]);
            probes.push(self.index.audience_of(query.action), cache as u8, terms);
            if probes.terms.len() >= MOST_TERMS || place + 1 == queries.len() {
                let states = self.followers.each_ref().map(|follower| follower.cache.hazards());
                let means = self.engine.probe(self.index, &std::mem::take(&mut probes), states)?;
                gains.extend(means.into_iter().map(|mean| mean * self.problem.value));
            }
        }
        Ok(gains)
    }

    fn revenue(&mut self, plan: &[u32]) -> Stoppable<f64> {
        let follower = self.follow(&Point::new(plan), None);
        let mean = if self.problem.seeds_nobody(plan) { 0.0 } else { self.followers[follower].cache.mean_chance() };
        Ok(self.problem.value * mean)
    }

    fn lookahead(&self) -> usize {
        1
    }
}
