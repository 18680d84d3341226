//! Forward simulation for many seeds or many plans: draw a whole world, seed it, and follow its live arcs.
//!
//! A node is a seed when its one random word is below h_u(x). So all plans share the world and the
//! words (common random numbers), and up to 32 plans spread at once, one bit each.

use super::Diffusion;
use super::keyed::{Key, RESERVED, to_word};
use super::live::{CHUNK, Label, LiveArcs};
use crate::simd::{self, LANES};

/// The most plans that one simulation carries.
pub(crate) const MOST_PLANS: usize = 32;

const END: u32 = u32::MAX;

/// The chance of each node to be a seed under one plan, as a fraction of 2³².
#[derive(Clone)]
pub(crate) struct Seeding(Vec<u32>);

impl Seeding {
    pub(crate) fn new(chances: impl Iterator<Item = f64>) -> Self {
        Self(chances.map(to_word).collect())
    }

    pub(crate) fn set(&mut self, node: u32, chance: f64) {
        self.0[node as usize] = to_word(chance);
    }
}

/// The nodes, real or virtual, whose triggering set is not always empty.
pub(crate) fn listeners(diffusion: &Diffusion) -> Vec<u32> {
    let listens = |node: &u32| diffusion.tables().is_none_or(|tables| tables.records[*node as usize].len() > 0);
    (0..diffusion.record_count() as u32).filter(listens).collect()
}

/// A live arc, in the list of those from its source.
#[derive(Clone, Copy)]
struct Link {
    source: u32,
    target: u32,
    next: u32,
}

/// The scratch space of one thread, and the outcome of its last run.
pub(crate) struct World<'a> {
    diffusion: &'a Diffusion,
    /// The nodes that can have a live arc at all.
    listeners: &'a [u32],
    arcs: LiveArcs,
    first_link: Vec<u32>,
    links: Vec<Link>,
    /// Bit i is set when plan i influences the node.
    influenced: Vec<u32>,
    waves: [Vec<u32>; 2],
}

impl<'a> World<'a> {
    /// `listeners` come from [`listeners`].
    pub(crate) fn new(diffusion: &'a Diffusion, listeners: &'a [u32]) -> Self {
        let records = diffusion.record_count();
        Self {
            diffusion,
            listeners,
            arcs: LiveArcs::new(),
            first_link: vec![END; records],
            links: vec![],
            influenced: vec![0; records],
            waves: [vec![], vec![]],
        }
    }

    /// Runs the world `key` for up to [`MOST_PLANS`] plans.
    pub(crate) fn run(&mut self, key: Key, plans: &[Seeding]) {
        simd::widest(
            #[inline(always)]
            || {
                self.seed(key, plans);
                self.draw_arcs(key, u32::MAX >> (MOST_PLANS - plans.len()));
                match self.diffusion.origin.hops {
                    Some(hops) => self.spread_within(hops),
                    None => self.spread(),
                }
            },
        );
    }

    /// How many nodes plan `plan` influenced, and their total of `values` if there are any.
    pub(crate) fn tally(&self, plan: usize, values: Option<&[f64]>) -> (u32, Option<f64>) {
        let influenced = &self.influenced[..self.diffusion.node_count()];
        simd::widest(
            #[inline(always)]
            || {
                let count = influenced.iter().map(|bits| bits >> plan & 1).sum();
                let Some(values) = values else { return (count, None) };
                let mut sums = [0.0; LANES];
                for (bits, values) in influenced.chunks(LANES).zip(values.chunks(LANES)) {
                    for ((sum, bits), value) in sums.iter_mut().zip(bits).zip(values) {
                        *sum += value * f64::from(bits >> plan & 1);
                    }
                }
                (count, Some(sums.iter().sum()))
            },
        )
    }

    /// The nodes that plan `plan` influenced.
    pub(crate) fn influenced(&self, plan: usize) -> impl Iterator<Item = u32> {
        (0..self.diffusion.node_count() as u32).filter(move |&node| self.influenced[node as usize] >> plan & 1 == 1)
    }

    /// For each record, a bit for each plan that influenced it.
    pub(super) fn plans_by_node(&self) -> &[u32] {
        &self.influenced
    }

    /// The (source, target) of each live arc into a node that no plan influenced.
    pub(super) fn arcs_beyond(&self) -> impl Iterator<Item = (u32, u32)> {
        let is_beyond = |link: &&Link| self.influenced[link.target as usize] == 0;
        self.links.iter().filter(is_beyond).map(|link| (link.source, link.target))
    }

    #[inline(always)]
    fn seed(&mut self, key: Key, plans: &[Seeding]) {
        self.influenced.fill(0);
        let mut words = [0; CHUNK];
        for (chunk, influenced) in self.influenced[..self.diffusion.node_count()].chunks_mut(CHUNK).enumerate() {
            for (slot, word) in words[..influenced.len()].iter_mut().enumerate() {
                // Below the largest threshold, so that a certain seed is always one.
                *word = key.draw((chunk * CHUNK + slot) as u32, RESERVED)[0].min(u32::MAX - 1);
            }
            for (bit, plan) in plans.iter().enumerate() {
                for ((bits, word), threshold) in influenced.iter_mut().zip(&words).zip(&plan.0[chunk * CHUNK..]) {
                    *bits |= u32::from(word < threshold) << bit;
                }
            }
        }
    }

    /// Draws the live arcs into every node that is not a seed of `all` plans already.
    #[inline(always)]
    fn draw_arcs(&mut self, key: Key, all: u32) {
        self.first_link.fill(END);
        self.links.clear();
        let mut nodes = [0; CHUNK];
        for listeners in self.listeners.chunks(CHUNK) {
            let mut count = 0;
            for &node in listeners {
                nodes[count % CHUNK] = node;
                count += usize::from(self.influenced[node as usize] != all);
            }
            let (targets, sources) =
                self.arcs.draw(self.diffusion, key, &[0; CHUNK][..count], &nodes[..count], Label::Target);
            let first_link = &mut self.first_link[..];
            let numbered = (self.links.len() as u32..).zip(sources.iter().zip(targets));
            self.links.extend(numbered.map(|(link, (&source, &target))| Link {
                source,
                target,
                next: std::mem::replace(&mut first_link[source as usize], link),
            }));
        }
    }

    /// Follows links a hop at a time. A node passes on only the plans that reached it in the last hop.
    fn spread_within(&mut self, hops: u32) {
        let seeds = self.first_link.iter().zip(&self.influenced).filter(|(link, bits)| **link != END && **bits != 0);
        let (mut wave, mut next) = (Vec::from_iter(seeds.map(|(&link, &bits)| (link, bits))), vec![]);
        for _ in 0..hops {
            while let Some((mut link, bits)) = wave.pop() {
                while let Some(&Link { target, next: sibling, .. }) = self.links.get(link as usize) {
                    let news = bits & !self.influenced[target as usize];
                    if news != 0 {
                        self.influenced[target as usize] |= news;
                        let is_virtual = target as usize >= self.diffusion.node_count();
                        if is_virtual { &mut wave } else { &mut next }.push((self.first_link[target as usize], news));
                    }
                    link = sibling;
                }
            }
            if next.is_empty() {
                break;
            }
            std::mem::swap(&mut wave, &mut next);
        }
    }

    /// Follows links in waves. A wave holds links and not nodes, so that no branch depends on a degree.
    #[inline(always)]
    fn spread(&mut self) {
        let [mut wave, mut next] = self.waves.each_mut();
        let (first_link, links, influenced) = (&self.first_link[..], &self.links[..], &mut self.influenced[..]);
        if wave.len() <= first_link.len() {
            wave.resize(first_link.len() + 1, 0);
        }
        let mut count = 0;
        for (&link, &bits) in first_link.iter().zip(&*influenced) {
            wave[count] = link;
            count += usize::from((link != END) & (bits != 0));
        }
        while count > 0 {
            if next.len() <= 2 * count {
                next.resize(2 * count + 1, 0);
            }
            let mut added = 0;
            for &link in &wave[..count] {
                let Link { source, target, next: sibling } = links[link as usize];
                let news = influenced[source as usize] & !influenced[target as usize];
                influenced[target as usize] |= news;
                next[added] = sibling;
                added += usize::from(sibling != END);
                next[added] = first_link[target as usize];
                added += usize::from((first_link[target as usize] != END) & (news != 0));
            }
            (wave, next, count) = (next, wave, added);
        }
    }
}
