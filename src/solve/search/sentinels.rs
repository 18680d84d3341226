//! Sentinels, for cascades that span the graph: a few cheap units at hubs that nearly every giant set meets early.
//!
//! A walk ends once they have as good as seeded its set, as in HIST (Guo, Wang, Wei and Chen, 2020). "Sentinels" in
//! `docs/method.md` shows what that costs a bound.

use crate::backend::Engine;
use crate::backend::ascent::REFERENCE_STOP;
use crate::backend::source::Block;

/// Walks of fewer members on average are not worth stopping.
pub(crate) const LARGE_SETS: u64 = 32;

/// The share of the gap that sentinels may cost.
pub(crate) const GAP_SHARE: f64 = 0.4;

/// A group of sentinels must spare at least this share of the members that are still walked.
const LEAST_SAVING: f64 = 0.5;

/// A group's hazard is the largest affordable of these multiples of [`REFERENCE_STOP`], so a walk need find only a part.
const SURPLUSES: [f32; 3] = [5.0, 2.5, 1.3];

/// Groups after the first may take up this part of a limit.
const LIMIT_SHARE: f64 = 1.0 / 16.0;

/// What a sentinel at some node would be.
#[derive(Clone, Copy)]
pub(crate) struct Candidate {
    pub hazard: f32,
    pub cost: f64,
    pub usage: f64,
}

/// A few sets with their members in the order of the walk. No estimate uses them.
pub(crate) struct Pilot(Vec<Block>);

impl Pilot {
    /// `None` if sets are small, or if there are baselines: a walk then heeds no stop weights.
    pub(crate) fn draw(engine: &Engine<'_>) -> Option<Self> {
        const MEMBERS: u64 = 1 << 18;
        let source = engine.context.source;
        (source.typical_size >= LARGE_SETS && source.diffusion.baselines().is_none())
            .then(|| Self(engine.pilot(source.sets_with(MEMBERS, 64..=4096))))
    }

    /// Each set, as far as it is walked if nodes have these hazards, and whether that is its end.
    fn walks<'p>(&'p self, hazards: &'p [f32]) -> impl Iterator<Item = (&'p [u32], bool)> {
        self.0.iter().flat_map(Block::sets).map(|set| {
            let mut total = 0.0;
            let is_last = |&node: &u32| {
                total += hazards[node as usize];
                total >= REFERENCE_STOP
            };
            set.iter().position(is_last).map_or((set, true), |last| (&set[..=last], false))
        })
    }

    /// The mean members of a walk, if nodes have these hazards.
    pub(crate) fn walked(&self, hazards: &[f32]) -> f64 {
        let (sets, members) = self.walks(hazards).fold((0, 0), |sums, walk| (sums.0 + 1, sums.1 + walk.0.len()));
        members as f64 / f64::from(sets)
    }

    /// The sentinels among `nodes` nodes, and the mean members of a walk with them.
    ///
    /// They may cost `allowance` times the share of the sets that they stop, and use at most `slack` of the limit.
    pub(crate) fn sentinels(
        &self,
        nodes: usize,
        candidate: impl Fn(u32) -> Option<Candidate>,
        (allowance, slack): (f64, f64),
    ) -> (Vec<u32>, f64) {
        let (mut chosen, mut hazards, mut spent, mut used) = (vec![], vec![0.0; nodes], 0.0, 0.0);
        let (mut walked, sets) = (self.walked(&hazards), self.walks(&hazards).count() as f64);
        while walked >= LARGE_SETS as f64 {
            // For each node, the members that come after it in the walks that are still whole.
            let (mut spared, mut large) = (vec![0.0f32; nodes], 0.0);
            for (set, is_whole) in self.walks(&hazards) {
                large += f64::from(!is_whole || set.len() as f64 >= walked / 2.0);
                let places = set.iter().rev().zip(0..).filter(|_| is_whole);
                places.for_each(|(&node, after)| spared[node as usize] += after as f32);
            }
            let room =
                [allowance * large / sets - spent, slack * if chosen.is_empty() { 1.0 } else { LIMIT_SHARE } - used];
            let free = (0..nodes as u32).filter(|&node| spared[node as usize] > 0.0 && hazards[node as usize] == 0.0);
            let candidates: Vec<_> = free.filter_map(|node| Some((node, candidate(node)?))).collect();
            let groups =
                SURPLUSES.iter().map(|surplus| best_group(&candidates, &spared, surplus * REFERENCE_STOP, room));
            let Some(group) = groups.flatten().next() else { break };
            group.iter().for_each(|(node, own)| hazards[*node as usize] = own.hazard);
            let shorter = self.walked(&hazards);
            spent += group.iter().map(|(_, own)| own.cost).sum::<f64>();
            used += group.iter().map(|(_, own)| own.usage).sum::<f64>();
            if shorter > (1.0 - LEAST_SAVING) * walked || used > slack {
                break;
            }
            chosen.extend(group.into_iter().map(|(node, _)| node));
            walked = shorter;
        }
        (chosen, walked)
    }
}

/// The candidates that spare the most members, up to a total `hazard`, among those whose cost and usage fit `room` in
/// proportion. One that ends a walk by itself is a whole group.
fn best_group(
    candidates: &[(u32, Candidate)],
    spared: &[f32],
    hazard: f32,
    room: [f64; 2],
) -> Option<Vec<(u32, Candidate)>> {
    let share = |own: &Candidate| if own.hazard >= REFERENCE_STOP { 1.0 } else { f64::from(own.hazard / hazard) };
    let fits = |(_, own): &(u32, Candidate)| own.cost <= share(own) * room[0] && own.usage <= share(own) * room[1];
    let merit = |(node, own): &(u32, Candidate)| f64::from(spared[*node as usize]) * share(own);
    let mut group: Vec<_> = candidates.iter().copied().filter(fits).collect();
    group.sort_by(|a, b| merit(b).total_cmp(&merit(a)));
    let mut filled = 0.0;
    let is_last = |(_, own): &(u32, Candidate)| {
        filled += share(own);
        filled >= 1.0
    };
    let last = group.iter().position(is_last)?;
    group.truncate(last + 1);
    Some(group)
}
