//! Answers a [`Count`]. `shaders/counts.wgsl` is the twin.

use super::math;
use crate::backend::job::{Count, UNSEEDED_SCALE};
use crate::backend::source::{Block, Source};
use crate::backend::transpose::Transposed;
use crate::simd;
use rayon::prelude::*;

/// A part has about the first number of members, so that its marks stay in cache; or the second for each node, so that
/// they outweigh its list of nodes; and at most the third.
const PART_MEMBERS: u64 = 1 << 22;
const MEMBERS_PER_NODE: u64 = 16;
const MOST_MEMBERS: u64 = 1 << 27;

/// The nodes that a thread takes at a time.
const NODES: usize = 256;

/// Hazards are summed as whole numbers of this part of 1.
const HAZARD_SCALE: f32 = (1 << 26) as f32;

/// The sums over a few blocks.
#[cfg_attr(not(feature = "gpu"), expect(dead_code, reason = "a device is checked with it"))]
pub(in crate::backend) fn count_blocks(blocks: &[Block], count: Count<'_>, nodes: usize) -> Vec<u64> {
    match count {
        Count::Covered(lists) => {
            let mut sums = vec![0; lists.len()];
            ByNode::of(blocks, &ByNode::wanted(lists, nodes)).add(lists, &mut sums);
            sums
        }
        Count::Unseeded(hazards) => {
            let mut scatter = Scatter::new(hazards, 0);
            scatter.add(blocks);
            scatter.sums()
        }
    }
}

/// Some consecutive sets by their members, so that a list of seeds visits only the sets that it covers.
pub(super) struct ByNode {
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
    pub(super) fn of(blocks: &[Block], is_wanted: &[bool]) -> Self {
        let sets = Vec::from_iter(blocks.iter().flat_map(Block::sets));
        let members = |set: usize| {
            sets[set].iter().filter(|&&node| is_wanted[node as usize]).map(move |&node| (node, [set as u32]))
        };
        Self { sets: sets.len(), sets_of: Transposed::of((sets.len(), is_wanted.len()), members) }
    }

    /// For each node, whether it is in a list.
    pub(super) fn wanted(lists: &[&[u32]], nodes: usize) -> Vec<bool> {
        let mut is_wanted = vec![false; nodes];
        lists.iter().copied().flatten().for_each(|&node| is_wanted[node as usize] = true);
        is_wanted
    }

    pub(super) fn bytes(&self) -> u64 {
        self.sets_of.bytes()
    }

    /// Adds the sets that each list covers to its sum.
    pub(super) fn add(&self, lists: &[&[u32]], sums: &mut [u64]) {
        let marks = || vec![0; self.sets.div_ceil(64)];
        sums.par_iter_mut().zip(lists).for_each_init(marks, |marks, (sum, seeds)| *sum += self.covered(seeds, marks));
    }

    /// Adds each node's sets that hold no seed to its sum, as a [`Scatter`] would, but without a pass for their hazards.
    pub(super) fn add_uncovered(&self, seeds: impl Iterator<Item = usize>, sums: &mut [u64]) {
        let mut is_open = vec![1u8; self.sets];
        seeds.flat_map(|node| self.sets_of.column(node)).for_each(|&[set]| is_open[set as usize] = 0);
        sums.par_iter_mut().enumerate().with_min_len(NODES).for_each(|(node, sum)| {
            let open: u32 = self.sets_of.column(node).iter().map(|&[set]| u32::from(is_open[set as usize])).sum();
            *sum += u64::from(open) * UNSEEDED_SCALE as u64;
        });
    }

    /// `marks` has a bit for each set, and is 0 before and after.
    fn covered(&self, seeds: &[u32], marks: &mut [u64]) -> u64 {
        let columns = || seeds.iter().map(|&node| self.sets_of.column(node as usize));
        let visits: usize = columns().inspect(|column| simd::prefetch(column, 0)).map(<[_]>::len).sum();
        let mut covered = 0;
        for column in columns() {
            for &[set] in column {
                let (word, bit) = (&mut marks[set as usize / 64], 1 << (set % 64));
                covered += u64::from(std::mem::replace(word, *word | bit) & bit == 0);
            }
        }
        match visits < marks.len() / 8 {
            true => columns().flatten().for_each(|&[set]| marks[set as usize / 64] = 0),
            false => marks.fill(0),
        }
        covered
    }
}

/// Adds each set's chance of a miss to its members.
pub(super) struct Scatter {
    hazards: Vec<u32>,
    /// For each thread, by node.
    sums: Vec<Vec<u64>>,
}

impl Scatter {
    /// For sets of about so many `members` in all, which must repay each thread's list.
    pub(super) fn new(hazards: &[f32], members: u64) -> Self {
        let threads = (members as usize / hazards.len()).clamp(1, rayon::current_num_threads());
        let sums = Vec::from_iter((0..threads).map(|_| vec![0; hazards.len()]));
        Self { hazards: hazards.iter().map(|hazard| (hazard * HAZARD_SCALE + 0.5) as u32).collect(), sums }
    }

    pub(super) fn add(&mut self, blocks: &[Block]) {
        let share = blocks.len().div_ceil(self.sums.len()).max(1);
        blocks.par_chunks(share).zip(&mut self.sums).for_each(|(blocks, sums)| {
            let mut scratch = Default::default();
            simd::widest(
                #[inline(always)]
                || {
                    for block in blocks {
                        scatter(block, &self.hazards, sums, &mut scratch);
                    }
                },
            );
        });
    }

    pub(super) fn sums(self) -> Vec<u64> {
        crate::pages::filled(self.hazards.len(), |node| self.sums.iter().map(|own| own[node]).sum())
    }
}

/// Each loop runs over the whole block, since one for each set would mispredict its end.
#[inline(always)]
fn scatter(
    block: &Block,
    hazards: &[u32],
    sums: &mut [u64],
    (totals, misses, steps): &mut (Vec<u64>, Vec<f32>, Vec<u32>),
) {
    let (count, mut total) = (block.members.len(), 0);
    totals.resize(totals.len().max(count + 1), 0);
    for (own, &node) in totals[1..].iter_mut().zip(&block.members) {
        total += u64::from(hazards[node as usize]);
        *own = total;
    }
    misses.resize(block.sizes.len(), 0.0);
    let mut end = 0;
    for (miss, &size) in misses.iter_mut().zip(&block.sizes) {
        *miss = (totals[end + size as usize] - totals[end]) as i64 as f32;
        end += size as usize;
    }
    for miss in &mut *misses {
        *miss = math::survival(*miss / HAZARD_SCALE) * UNSEEDED_SCALE;
    }
    // At each set's first member, by how much its chance differs from that of the set before.
    steps.clear();
    steps.resize(count + 1, 0);
    let (mut start, mut last, mut miss) = (0, 0, 0u32);
    for (&own, &size) in misses.iter().zip(&block.sizes) {
        let own = math::floor(own);
        steps[start] = steps[start].wrapping_add(own.wrapping_sub(last));
        (start, last) = (start + size as usize, own);
    }
    for (&step, &node) in steps.iter().zip(&block.members) {
        miss = miss.wrapping_add(step);
        sums[node as usize] += u64::from(miss);
    }
}
