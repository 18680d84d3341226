//! Certain seeds on stored sets, where a set is either covered or not. Everything is a count, and no order of the sets
//! changes one.

use super::source::Block;
use super::transpose::Transposed;

/// The end of a list of nodes.
const END: u32 = u32::MAX;

/// Greedy: `count` of the nodes that are `allowed`, each with the sets that it covers and none before it does.
///
/// `alone` counts further sets for each node, which have no other member. It may be empty.
///
/// It costs about three passes over the members, of which there must be fewer than 2³².
pub(crate) fn greedy(blocks: &[Block], alone: &[u32], allowed: &[bool], count: usize) -> Vec<(u32, u32)> {
    let sets: Vec<_> = blocks.iter().flat_map(Block::sets).filter(|set| !set.is_empty()).collect();
    let members =
        |set: usize| sets[set].iter().filter(|&&node| allowed[node as usize]).map(move |&node| (node, [set as u32]));
    let sets_of = Transposed::of((sets.len(), allowed.len()), members);
    let mut gains = Vec::from_iter((0..allowed.len()).map(|node| sets_of.span(node).len() as u32));
    gains.iter_mut().zip(alone).for_each(|(gain, alone)| *gain += alone);
    let most = gains.iter().copied().max().unwrap_or(0) as usize;

    // For each gain, a list of the nodes that had it when they were last looked at. Gains only fall.
    let (mut firsts, mut next) = (vec![END; most + 1], vec![END; allowed.len()]);
    for node in (0..allowed.len()).rev().filter(|&node| allowed[node]) {
        next[node] = std::mem::replace(&mut firsts[gains[node] as usize], node as u32);
    }
    let (mut is_covered, mut chosen) = (vec![false; sets.len()], vec![]);
    for level in (0..firsts.len()).rev() {
        while firsts[level] != END && chosen.len() < count {
            let node = firsts[level] as usize;
            firsts[level] = next[node];
            if gains[node] as usize != level {
                next[node] = std::mem::replace(&mut firsts[gains[node] as usize], node as u32);
                continue;
            }
            chosen.push((node as u32, gains[node]));
            for &[set] in sets_of.column(node) {
                if !std::mem::replace(&mut is_covered[set as usize], true) {
                    // The gain of a node that is not allowed means nothing.
                    sets[set as usize]
                        .iter()
                        .for_each(|&own| gains[own as usize] = gains[own as usize].wrapping_sub(1));
                }
            }
        }
    }
    chosen
}

/// How some seeds cover a sample.
pub(crate) struct Coverage {
    /// The sets with no seed, and those with exactly one.
    pub sets: [u64; 2],
    /// The same for the sets of each node, and the allowed nodes that are in any of those.
    counts: Vec<[u32; 2]>,
    listed: Vec<u32>,
}

impl Coverage {
    pub(crate) fn new(nodes: usize) -> Self {
        Self { sets: [0; 2], counts: vec![[0; 2]; nodes], listed: vec![] }
    }

    pub(crate) fn add(&mut self, blocks: &[Block], allowed: &[bool], is_seed: &[bool]) {
        let Self { sets, counts, listed } = self;
        // An empty set stands for one that a sentinel has stopped.
        for set in blocks.iter().flat_map(Block::sets).filter(|set| !set.is_empty()) {
            let seeds = set.iter().filter(|&&node| is_seed[node as usize]).take(2).count();
            let Some(total) = sets.get_mut(seeds) else { continue };
            *total += 1;
            for &node in set {
                listed.extend((counts[node as usize] == [0; 2] && allowed[node as usize]).then_some(node));
                counts[node as usize][seeds] += 1;
            }
        }
    }

    /// The most that `count` nodes can collect, if each gets `weights` for each of its sets with no seed and with one.
    pub(crate) fn most_collected(&self, count: usize, weights: [f64; 2]) -> f64 {
        let worth = |sets: [u64; 2]| weights[0] * sets[0] as f64 + weights[1] * sets[1] as f64;
        let counts = self.listed.iter().map(|&node| self.counts[node as usize]);
        let mut nodes: Vec<_> = counts.map(|sets| (worth(sets.map(u64::from)), sets)).collect();
        if nodes.len() > count {
            nodes.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        }
        worth([0, 1].map(|kind| nodes.iter().take(count).map(|node| u64::from(node.1[kind])).sum()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Weights;
    use crate::backend::fixtures::{cascade, cpu_blocks, network};
    use crate::diffusion::Roots;

    #[test]
    fn every_pick_has_the_largest_gain_that_a_plain_count_finds() {
        let blocks = cpu_blocks(&cascade(&network(), Weights::WeightedCascade), Roots::uniform(1500), 0..400);
        let allowed: Vec<_> = (0..1500).map(|node| node % 3 > 0).collect();
        let (picks, mut open) =
            (greedy(&blocks, &[], &allowed, 300), blocks.iter().flat_map(Block::sets).collect::<Vec<_>>());
        assert!(picks.len() == 300 && picks[299].1 == 0);
        for (rank, &(node, gain)) in picks.iter().enumerate() {
            let mut gains = vec![0; 1500];
            open.iter()
                .copied()
                .flatten()
                .for_each(|&member| gains[member as usize] += u32::from(allowed[member as usize]));
            assert_eq!((gain, gains[node as usize]), (*gains.iter().max().unwrap(), gain));
            assert!(allowed[node as usize] && picks[..rank].iter().all(|pick| pick.0 != node));
            open.retain(|set| !set.contains(&node));
        }
    }
}
