//! The reverse-reachable sets of all roots in one world, without those that some seeds cover.
//!
//! One forward pass finds the covered roots, so a giant set costs nothing. The sets of one world depend on each other, and
//! so serve only to choose.

use super::Diffusion;
use super::forward::{Seeding, World};
use super::keyed::Key;

const END: u32 = u32::MAX;

/// The scratch space of one thread.
pub(crate) struct Uncovered<'a> {
    world: World<'a>,
    nodes: usize,
    /// The live arcs that no seed reaches, in a list for each target: a source, and the next arc.
    first_arc: Vec<u32>,
    arcs: Vec<[u32; 2]>,
    /// For each record, the root of the last walk that came to it.
    seen_from: Vec<u32>,
    open: Vec<u32>,
}

impl<'a> Uncovered<'a> {
    /// The model must have no limit on hops. `listeners` are as for a [`World`].
    pub(crate) fn new(diffusion: &'a Diffusion, listeners: &'a [u32]) -> Self {
        let (world, by_record) = (World::new(diffusion, listeners), vec![END; diffusion.record_count()]);
        let (first_arc, seen_from) = (by_record.clone(), by_record);
        Self { world, nodes: diffusion.node_count(), first_arc, arcs: vec![], seen_from, open: vec![] }
    }

    /// Adds 1 to `alone` for each root whose set has no other member, and appends the other sets to `sizes` and `members`.
    /// Returns the number of covered roots, or `None` once the walks have taken `most` steps: the seeds may miss a giant.
    pub(crate) fn draw(
        &mut self,
        key: Key,
        (seeds, mut most): (&Seeding, u64),
        alone: &mut [u32],
        (sizes, members): (&mut Vec<u32>, &mut Vec<u32>),
    ) -> Option<u32> {
        self.world.run(key, std::slice::from_ref(seeds));
        self.first_arc.fill(END);
        self.seen_from.fill(END);
        self.arcs.clear();
        self.open.clear();
        for (source, target) in self.world.arcs_beyond() {
            let next = std::mem::replace(&mut self.first_arc[target as usize], self.arcs.len() as u32);
            self.arcs.push([source, next]);
        }
        for ((alone, &arc), &plans) in alone.iter_mut().zip(&self.first_arc).zip(self.world.plans_by_node()) {
            *alone += u32::from((arc == END) & (plans == 0));
        }
        for root in (0..self.nodes as u32).filter(|&root| self.first_arc[root as usize] != END) {
            let start = members.len();
            self.seen_from[root as usize] = root;
            self.open.push(root);
            while let Some(node) = self.open.pop() {
                most = most.checked_sub(1)?;
                members.extend(((node as usize) < self.nodes).then_some(node));
                let mut arc = self.first_arc[node as usize];
                while let Some(&[source, next]) = self.arcs.get(arc as usize) {
                    if std::mem::replace(&mut self.seen_from[source as usize], root) != root {
                        self.open.push(source);
                    }
                    arc = next;
                }
            }
            sizes.push((members.len() - start) as u32);
        }
        Some(self.world.tally(0, None).0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::fixtures::models;
    use crate::backend::source::{Block, sorted_sets};
    use crate::diffusion::forward::listeners;

    #[test]
    fn a_world_has_the_plain_walk_of_each_root_that_holds_no_seed() {
        let is_seed = |node: u32| node.is_multiple_of(25);
        let seeds = Seeding::new((0..1500).map(|node| is_seed(node).into()));
        for diffusion in models().iter().filter(|model| model.origin.hops.is_none() && model.baselines().is_none()) {
            let (key, mut alone, mut found, mut plain) =
                (Key([3, 4]), vec![0; 1500], Block::default(), Block::default());
            let covered = Uncovered::new(diffusion, &listeners(diffusion)).draw(
                key,
                (&seeds, u64::MAX),
                &mut alone,
                (&mut found.sizes, &mut found.members),
            );
            (0..1500).filter(|&root| alone[root as usize] == 1).for_each(|root| found.push(&[root]));
            let walks = (0..1500).map(|root| diffusion.reverse_reachable(key, root, usize::MAX));
            walks.filter(|set| !set.iter().any(|&node| is_seed(node))).for_each(|set| plain.push(&set));
            assert_eq!(covered.unwrap() as usize + plain.sizes.len(), 1500);
            assert_eq!(sorted_sets(&[found]), sorted_sets(&[plain]));
        }
    }
}
