//! Sentinels, for cascades that span the graph: a few cheap units at hubs that nearly every giant set meets early.
//!
//! A walk draws whether each is a seed, and ends at the first that is, as in HIST (Guo, Wang, Wei and Chen, 2020). "Sentinels" in
//! `docs/method.md` shows what that costs a bound.

use crate::backend::Engine;
use crate::backend::ascent::REFERENCE_STOP;
use crate::backend::source::Block;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Walks of fewer members on average are not worth stopping.
pub(crate) const LARGE_SETS: u64 = 32;

/// The share of the gap that sentinels may cost.
pub(crate) const GAP_SHARE: f64 = 0.4;

/// A group of sentinels must spare at least this share of the members that are still walked, and the second if it uses a
/// limit, whose price is not yet known.
const LEAST_SAVINGS: [f64; 2] = [0.2, 0.5];

/// Sentinels are chosen in groups of this hazard.
const GROUP_HAZARD: f32 = 2.0;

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

    fn sets(&self) -> impl Iterator<Item = &[u32]> {
        self.0.iter().flat_map(Block::sets)
    }

    /// For each of so many nodes, whether some set holds it. No other can be a sentinel.
    pub(crate) fn members(&self, nodes: usize) -> Vec<bool> {
        let mut is_member = vec![false; nodes];
        self.sets().flatten().for_each(|&node| is_member[node as usize] = true);
        is_member
    }

    fn mean(&self, of_set: impl FnMut(&[u32]) -> f64) -> f64 {
        self.sets().map(of_set).sum::<f64>() / self.sets().count() as f64
    }

    /// The mean members of a walk that ends once the hazards of its nodes add up to a certain seed's.
    pub(crate) fn walked(&self, hazards: &[f32]) -> f64 {
        self.mean(|set| {
            let mut total = 0.0;
            let is_last = |&node: &u32| {
                total += hazards[node as usize];
                total >= REFERENCE_STOP
            };
            set.iter().position(is_last).map_or(set.len(), |last| last + 1) as f64
        })
    }

    /// The mean members of a set, if one that holds any of these nodes has none.
    pub(crate) fn left_by(&self, seeds: &[u32]) -> f64 {
        self.mean(|set| if set.iter().any(|node| seeds.contains(node)) { 0.0 } else { set.len() as f64 })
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
        let (mut chosen, mut misses, mut spent, mut used) = (vec![], vec![1.0; nodes], 0.0, 0.0);
        let mut walked = self.mean(|set| set.len() as f64);
        let large = self.mean(|set| f64::from(set.len() as f64 >= walked / 2.0));
        while walked >= LARGE_SETS as f64 {
            // For each node, the members that walks go on to after it.
            let mut spared = vec![0.0f32; nodes];
            for set in self.sets() {
                let mut after: f32 = reached(set, &misses).sum();
                for (&node, chance) in set.iter().zip(reached(set, &misses)) {
                    after -= chance;
                    spared[node as usize] += after;
                }
            }
            let room = [allowance * large - spent, slack * if chosen.is_empty() { 1.0 } else { LIMIT_SHARE } - used];
            let free = (0..nodes as u32).filter(|&node| spared[node as usize] > 0.0 && misses[node as usize] == 1.0);
            let candidates: Vec<_> = free.filter_map(|node| Some((node, candidate(node)?))).collect();
            // The room is to last until the walks are short, if it can.
            let needs = [GROUP_HAZARD + (walked / LARGE_SETS as f64).ln() as f32, GROUP_HAZARD];
            let Some(group) = needs.into_iter().find_map(|need| best_group(&candidates, &spared, need, room)) else {
                break;
            };
            group.iter().for_each(|(node, own)| misses[*node as usize] = (-own.hazard).exp());
            let shorter = self.mean(|set| reached(set, &misses).map(f64::from).sum());
            spent += group.iter().map(|(_, own)| own.cost).sum::<f64>();
            used += group.iter().map(|(_, own)| own.usage).sum::<f64>();
            if shorter > (1.0 - LEAST_SAVINGS[usize::from(used > 0.0)]) * walked || used > slack {
                break;
            }
            chosen.extend(group.into_iter().map(|(node, _)| node));
            walked = shorter;
        }
        (chosen, walked)
    }
}

/// The chance that a walk comes to each member, as far as that is worth counting. `misses` are each node's chance to be no seed.
fn reached<'a>(set: &'a [u32], misses: &'a [f32]) -> impl Iterator<Item = f32> + 'a {
    const NEGLIGIBLE: f32 = 1e-6;
    let pass = |chance: &mut f32, &node: &u32| Some(std::mem::replace(chance, *chance * misses[node as usize]));
    set.iter().scan(1.0, pass).take_while(|&chance| chance > NEGLIGIBLE)
}

/// The candidates that spare the most members, up to [`GROUP_HAZARD`], among those of which a hazard of `need` would fit the
/// `room` for cost and usage.
fn best_group(
    candidates: &[(u32, Candidate)],
    spared: &[f32],
    need: f32,
    room: [f64; 2],
) -> Option<Vec<(u32, Candidate)>> {
    let share = |own: &Candidate| f64::from(own.hazard / need).min(1.0);
    let fits = |(_, own): &(u32, Candidate)| own.cost <= share(own) * room[0] && own.usage <= share(own) * room[1];
    let merit = |(node, own): &(u32, Candidate)| spared[*node as usize] * own.hazard.min(GROUP_HAZARD);
    // The bits of positive numbers are in their order.
    let fitting = candidates.iter().enumerate().filter(|(_, own)| fits(own));
    let mut best = BinaryHeap::from_iter(fitting.map(|(place, own)| (merit(own).to_bits(), Reverse(place))));
    let (mut group, mut hazard) = (vec![], 0.0);
    while hazard < GROUP_HAZARD {
        let next = candidates[best.pop()?.1.0];
        hazard += next.1.hazard;
        group.push(next);
    }
    Some(group)
}
