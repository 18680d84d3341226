//! Sets by their members, which answer a [`Count`] without a visit to the others. `shaders/counts.wgsl` is the twin.

use super::math;
use crate::backend::job::{Count, UNSEEDED_SCALE};
use crate::backend::source::{Block, Source};
use crate::backend::transpose::Transposed;
use crate::simd;
use rayon::prelude::*;

/// A part has about the first number of members, so that its sets' sums stay in cache; or the second for each node, so that
/// they outweigh its list of nodes; and at most the third.
const PART_MEMBERS: u64 = 1 << 22;
const MEMBERS_PER_NODE: u64 = 16;
const MOST_MEMBERS: u64 = 1 << 27;

/// The nodes that a thread takes at a time.
const NODES: usize = 256;

/// Some consecutive sets.
pub(in crate::backend) struct ByNode {
    sets: usize,
    sets_of: Transposed<1>,
}

impl ByNode {
    /// The sets of one part.
    pub(super) fn part_sets(source: &Source) -> u64 {
        let members = (MEMBERS_PER_NODE * source.diffusion.node_count() as u64).clamp(PART_MEMBERS, MOST_MEMBERS);
        source.sets_with(members, 1..=MOST_MEMBERS)
    }

    /// It knows only the nodes that are wanted.
    pub(in crate::backend) fn of(blocks: &[Block], is_wanted: &[bool]) -> Self {
        let sets = Vec::from_iter(blocks.iter().flat_map(Block::sets));
        let members = |set: usize| {
            sets[set].iter().filter(|&&node| is_wanted[node as usize]).map(move |&node| (node, [set as u32]))
        };
        Self { sets: sets.len(), sets_of: Transposed::of((sets.len(), is_wanted.len()), members) }
    }

    /// For each node, whether a count reads its sets.
    pub(in crate::backend) fn wanted(count: Count<'_>, nodes: usize) -> Vec<bool> {
        let Count::Covered(lists) = count else { return vec![true; nodes] };
        let mut is_wanted = vec![false; nodes];
        lists.iter().copied().flatten().for_each(|&node| is_wanted[node as usize] = true);
        is_wanted
    }

    pub(super) fn bytes(&self) -> u64 {
        self.sets_of.bytes()
    }

    /// Adds the results on all `parts` to `sums`.
    pub(in crate::backend) fn add(parts: &[Self], count: Count<'_>, sums: &mut [u64]) {
        match count {
            Count::Covered(lists) => {
                for part in parts {
                    let marks = || vec![0; part.sets.div_ceil(64)];
                    sums.par_iter_mut()
                        .zip(lists)
                        .for_each_init(marks, |marks, (sum, seeds)| *sum += part.covered(seeds, marks));
                }
            }
            Count::Unseeded(hazards) => {
                for (part, misses) in
                    parts.iter().zip(parts.par_iter().map(|part| part.misses(hazards)).collect::<Vec<_>>())
                {
                    sums.par_iter_mut().enumerate().with_min_len(NODES).for_each(|(node, sum)| {
                        *sum +=
                            part.sets_of.column(node).iter().map(|&[set]| u64::from(misses[set as usize])).sum::<u64>();
                    });
                }
            }
        }
    }

    /// The sets that hold a seed. `marks` has a bit for each set, and is 0 before and after.
    fn covered(&self, seeds: &[u32], marks: &mut [u64]) -> u64 {
        let columns = || seeds.iter().map(|&node| self.sets_of.column(node as usize));
        let (mut covered, mut visits) = (0, 0);
        for column in columns() {
            visits += column.len();
            for &[set] in column {
                let (word, bit) = (&mut marks[set as usize / 64], 1 << (set % 64));
                covered += u64::from(std::mem::replace(word, *word | bit) & bit == 0);
            }
        }
        match visits < marks.len() / 4 {
            true => columns().flatten().for_each(|&[set]| marks[set as usize / 64] = 0),
            false => marks.fill(0),
        }
        covered
    }

    /// For each set, the chance that it is not seeded.
    fn misses(&self, hazards: &[f32]) -> Vec<u32> {
        let mut totals = vec![0.0; self.sets];
        for (node, &hazard) in hazards.iter().enumerate().filter(|own| *own.1 > 0.0) {
            self.sets_of.column(node).iter().for_each(|&[set]| totals[set as usize] += f64::from(hazard));
        }
        let mut misses = vec![0; self.sets];
        simd::widest(
            #[inline(always)]
            || {
                for (miss, &total) in misses.iter_mut().zip(&totals) {
                    *miss = math::floor(math::survival(total as f32) * UNSEEDED_SCALE);
                }
            },
        );
        misses
    }
}
