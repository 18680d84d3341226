//! Sentinels, for cascades that span the graph: a few cheap units at hubs that nearly every giant set meets early.
//!
//! A walk draws whether each is a seed, and ends at the first that is, as in HIST (Guo, Wang, Wei and Chen, 2020). "Sentinels" in
//! `docs/method.md` shows what that costs a bound.

use crate::backend::Engine;
use crate::backend::ascent::REFERENCE_STOP;
use crate::backend::source::{Block, PILOT};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Walks of fewer members on average are not worth stopping.
pub(crate) const LARGE_SETS: u64 = 32;

/// The share of the gap that sentinels may cost.
pub(crate) const GAP_SHARE: f64 = 0.4;

/// A group of sentinels must spare at least this share of the members that are still walked, and the second if it uses a
/// limit, whose price is not yet known.
const LEAST_SAVINGS: [f64; 2] = [0.2, 0.5];

/// Sentinels are chosen in groups of this hazard, of which none counts for more. Unless they use a limit, the groups then double.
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

/// A pilot has about this many members. Where sets are larger than the second number on average, each is cut off there. Else a few
/// giants would fill it, and the nodes that they happen to meet first would pass for hubs.
const PILOT_MEMBERS: u64 = 1 << 18;
const CUT: usize = 1024;

/// A few sets with their members in the order of the walk. No estimate uses them.
pub(crate) struct Pilot {
    blocks: Vec<Block>,
    /// About the members that a set which was cut off has past the cut, or 0 if none was.
    rest: f64,
}

impl Pilot {
    /// `None` if sets are small, or if there are baselines: a walk then heeds no stop weights.
    pub(crate) fn draw(engine: &Engine<'_>) -> Option<Self> {
        const AT_A_TIME: u64 = 256;
        let source = engine.context.source;
        if source.typical_size < LARGE_SETS || source.diffusion.baselines().is_some() {
            return None;
        } else if source.typical_size <= CUT as u64 {
            return Some(Self { blocks: engine.pilot(source.sets_with(PILOT_MEMBERS, 64..=4096)), rest: 0.0 });
        }
        let mut block = Block::default();
        while (block.members.len() as u64) < PILOT_MEMBERS {
            let next = (0..AT_A_TIME).into_par_iter().map(|set| source.key(PILOT, block.sizes.len() as u64 + set));
            next.map(|key| source.plain_set(key, CUT)).collect::<Vec<_>>().iter().for_each(|set| block.push(set));
        }
        let cut = block.sizes.iter().filter(|&&size| size as usize == CUT).count().max(1);
        let rest = (source.typical_size as usize * block.sizes.len()).saturating_sub(block.members.len()) / cut;
        Some(Self { blocks: vec![block], rest: rest as f64 })
    }

    fn sets(&self) -> impl Iterator<Item = &[u32]> {
        self.blocks.iter().flat_map(Block::sets)
    }

    fn rest_of(&self, set: &[u32]) -> f64 {
        if set.len() == CUT { self.rest } else { 0.0 }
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
            let last = set.iter().position(is_last);
            let beyond = (f64::from(REFERENCE_STOP / total - 1.0) * CUT as f64).min(self.rest_of(set));
            last.map_or(set.len() as f64 + beyond, |last| last as f64 + 1.0)
        })
    }

    /// The mean members of a set, if one that holds any of these nodes has none. A giant is taken to hold one.
    pub(crate) fn left_by(&self, seeds: &[u32]) -> f64 {
        let is_seeded = |set: &[u32]| seeds.iter().any(|seed| set.contains(seed) || self.rest_of(set) > 0.0);
        self.mean(|set| if is_seeded(set) { 0.0 } else { set.len() as f64 + self.rest_of(set) })
    }

    /// The mean members of a walk that ends at its first seed. `misses` are each node's chance to be none, and `hazard` is that
    /// of all seeds. Past the cut, walks go on ending at the same rate.
    fn until_seeded(&self, misses: &[f32], hazard: f32) -> f64 {
        let cut = self.mean(|set| f64::from(self.rest_of(set) > 0.0));
        let miss = |set: &[u32]| set.iter().map(|&node| f64::from(misses[node as usize])).product::<f64>();
        let (past, never) =
            (self.mean(|set| if self.rest_of(set) > 0.0 { miss(set) } else { 0.0 }), cut * f64::from(-hazard).exp());
        let beyond = (past - never).max(0.0) * self.rest.min(CUT as f64 / (cut / past).ln()) + never * self.rest;
        self.mean(|set| reached(set, misses).map(f64::from).sum()) + beyond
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
        let (mut walked, mut hazard) = (self.left_by(&[]), 0.0);
        let large = self.mean(|set| f64::from(set.len() as f64 + self.rest_of(set) >= walked / 2.0));
        while walked >= LARGE_SETS as f64 {
            // For each node, the members that walks go on to after it.
            let mut spared = vec![0.0f32; nodes];
            for set in self.sets() {
                let mut after: f32 = reached(set, &misses).sum();
                let past = reached(set, &misses).nth(CUT - 1).unwrap_or(0.0);
                after += past * self.rest_of(set).min(CUT as f64) as f32;
                for (&node, chance) in set.iter().zip(reached(set, &misses)) {
                    after -= chance;
                    spared[node as usize] += after;
                }
            }
            let room = [allowance * large - spent, slack * if chosen.is_empty() { 1.0 } else { LIMIT_SHARE } - used];
            let free = (0..nodes as u32).filter(|&node| spared[node as usize] > 0.0 && misses[node as usize] == 1.0);
            let candidates: Vec<_> = free.filter_map(|node| Some((node, candidate(node)?))).collect();
            // The room is to last until the walks are short, if it can.
            let size = GROUP_HAZARD.max(if used > 0.0 { 0.0 } else { hazard });
            let needs = [size + (walked / LARGE_SETS as f64).ln() as f32, size];
            let Some(group) = needs.into_iter().find_map(|need| best_group(&candidates, &spared, [size, need], room))
            else {
                break;
            };
            group.iter().for_each(|(node, own)| misses[*node as usize] = (-own.hazard).exp());
            hazard += group.iter().map(|(_, own)| own.hazard.min(GROUP_HAZARD)).sum::<f32>();
            let shorter = self.until_seeded(
                &misses,
                -group
                    .iter()
                    .map(|own| own.0)
                    .chain(chosen.iter().copied())
                    .map(|node| misses[node as usize].ln())
                    .sum::<f32>(),
            );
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

/// The candidates that spare the most members, up to a hazard of `size`, among those of which a hazard of `need` would fit the
/// `room` for cost and usage.
fn best_group(
    candidates: &[(u32, Candidate)],
    spared: &[f32],
    [size, need]: [f32; 2],
    room: [f64; 2],
) -> Option<Vec<(u32, Candidate)>> {
    let share = |own: &Candidate| {
        f64::from(own.hazard.min(if size > GROUP_HAZARD { GROUP_HAZARD } else { f32::MAX }) / need).min(1.0)
    };
    let fits = |(_, own): &(u32, Candidate)| own.cost <= share(own) * room[0] && own.usage <= share(own) * room[1];
    let merit = |(node, own): &(u32, Candidate)| spared[*node as usize] * own.hazard.min(GROUP_HAZARD);
    // The bits of positive numbers are in their order.
    let fitting = candidates.iter().enumerate().filter(|(_, own)| fits(own));
    let mut best = BinaryHeap::from_iter(fitting.map(|(place, own)| (merit(own).to_bits(), Reverse(place))));
    let (mut group, mut hazard) = (vec![], 0.0);
    while hazard < size {
        let next = candidates[best.pop()?.1.0];
        hazard += next.1.hazard.min(GROUP_HAZARD);
        group.push(next);
    }
    Some(group)
}
