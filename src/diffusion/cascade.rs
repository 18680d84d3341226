//! Forward simulation that costs what the cascade touches.
//!
//! The hazards of a node's arcs lie end to end on a line, and points fall on it at exponential distances. The arcs that
//! are hit are the live ones, so a node costs its live arcs and not its degree. Seeds are drawn in the same way. An arc
//! into a node that picks one in-neighbour, as under LT, is live if that node's own keyed draw picks it.

use super::Diffusion;
use super::keyed::Key;
use super::outflow::{Liveness, Outflow};
use super::tables::ModelTables;
use crate::simd::prefetch;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use rand_xoshiro::Xoshiro256PlusPlus;

/// Distances are drawn this many at a time, so that no step of a cascade waits for the generator.
const DISTANCES: usize = 64;

/// The nodes that a plan may seed.
pub(crate) struct Sources {
    certain: Vec<u32>,
    random: Vec<u32>,
    /// The running sums of the hazards of `random`.
    hazards: Vec<f64>,
}

impl Sources {
    pub(crate) fn new(chances: &[f64]) -> Self {
        let (certain, random): (Vec<_>, Vec<_>) = (0..chances.len() as u32)
            .filter(|&node| chances[node as usize] > 0.0)
            .partition(|&node| is_certain(chances[node as usize]));
        let add = |sum: &mut f64, node: &u32| {
            *sum -= (-chances[*node as usize]).ln_1p();
            Some(*sum)
        };
        let hazards = random.iter().scan(0.0, add).collect();
        Self { certain, random, hazards }
    }
}

/// No random word could tell such a chance from 1.
fn is_certain(chance: f64) -> bool {
    super::keyed::to_word(1.0 - chance) == 0
}

/// The scratch space of one thread, and the outcome of its last run.
pub(crate) struct Cascade<'a> {
    diffusion: &'a Diffusion,
    tables: &'a ModelTables,
    outflow: &'a Outflow,
    generator: Xoshiro256PlusPlus,
    /// What is left of the distance to the next point, from one line to the next.
    distance: f64,
    /// The distances after that, the next one last.
    distances: Vec<f64>,
    /// A bit for each record, and the records that the run has reached, virtual ones among them.
    is_reached: Vec<u64>,
    reached: Vec<u32>,
    /// The picks that were looked up.
    pub picks: u64,
}

impl<'a> Cascade<'a> {
    pub(crate) fn new(diffusion: &'a Diffusion, tables: &'a ModelTables, outflow: &'a Outflow) -> Self {
        let (generator, is_reached) =
            (Xoshiro256PlusPlus::seed_from_u64(0), vec![0; tables.records.len().div_ceil(64)]);
        Self {
            diffusion,
            tables,
            outflow,
            generator,
            distance: 0.0,
            distances: vec![],
            is_reached,
            reached: vec![],
            picks: 0,
        }
    }

    /// Starts a series of runs, which then depend on `key` alone.
    pub(crate) fn restart(&mut self, Key([high, low]): Key) {
        self.generator = Xoshiro256PlusPlus::seed_from_u64(u64::from(high) << 32 | u64::from(low));
        self.distances.clear();
        self.distance = self.next_distance();
    }

    /// The records that one run reaches. `key` decides on the picks.
    pub(crate) fn run(&mut self, key: Key, sources: &Sources) -> &[u32] {
        self.reached.drain(..).for_each(|node| self.is_reached[node as usize / 64] = 0);
        sources.certain.iter().for_each(|&node| self.reach(node));
        self.reach_at_random(sources.hazards.last().copied().unwrap_or(0.0), || (&sources.random, &sources.hazards));
        // Each hop passes influence on from the real nodes of the last, and from the virtual ones that those reach.
        let (hops, nodes, mut first) = (self.diffusion.origin.hops, self.diffusion.node_count() as u32, 0);
        for _ in 0..hops.unwrap_or(1) {
            let (mut next, end) = (first, self.reached.len());
            while let Some(&node) = self.reached.get(next) {
                if hops.is_none() || (next < end) == (node < nodes) {
                    self.pass_on(key, node);
                }
                next += 1;
            }
            if next == end {
                break;
            }
            first = end;
        }
        &self.reached
    }

    /// The real nodes that the last run reached.
    pub(crate) fn influenced(&self) -> impl Iterator<Item = u32> {
        self.reached.iter().copied().filter(|&node| (node as usize) < self.diffusion.node_count())
    }

    #[inline(always)]
    fn pass_on(&mut self, key: Key, node: u32) {
        let outflow = self.outflow;
        let outlet = &outflow.outlets[node as usize];
        let random = || outflow.targets(outlet, Liveness::Random);
        match outlet.per_hazard > 0.0 {
            true => self.reach_alike(outlet.hazard, random),
            false => self.reach_at_random(outlet.hazard, || (random(), outflow.hazards(outlet))),
        }
        outflow.targets(outlet, Liveness::Certain).iter().for_each(|&target| self.reach(target));
        for &target in outflow.targets(outlet, Liveness::Picked) {
            self.picks += 1;
            let step = self.tables.records[target as usize].step(key, target, 0, 0);
            if step.hit && self.tables.resolve(step.entry, step.fraction) == node {
                self.reach(target);
            }
        }
    }

    #[inline(always)]
    fn reach(&mut self, node: u32) {
        let (word, bit) = (&mut self.is_reached[node as usize / 64], 1 << (node % 64));
        if std::mem::replace(word, *word | bit) & bit == 0 {
            prefetch(&self.outflow.outlets, node as usize);
            self.reached.push(node);
        }
    }

    /// Reaches what is hit on a line of length `end`. `line` gives the targets, and where each one's stretch ends.
    ///
    /// Exponential distances have no memory, so one that passes the end of a line goes on in the next.
    #[inline(always)]
    fn reach_at_random<'l>(&mut self, end: f64, line: impl Fn() -> (&'l [u32], &'l [f64])) {
        let mut point = self.distance;
        while point < end {
            let (targets, ends) = line();
            let hit = ends.partition_point(|&end| end <= point);
            self.reach(targets[hit]);
            point = ends[hit] + self.next_distance();
        }
        self.distance = point - end;
    }

    /// The same for stretches of one length, where a point needs no search. An arc that is hit again changes nothing.
    #[inline(always)]
    fn reach_alike<'l>(&mut self, end: f64, targets: impl Fn() -> &'l [u32]) {
        let mut point = self.distance;
        if point < end {
            let targets = targets();
            let per_length = targets.len() as f64 / end;
            while point < end {
                self.reach(targets[((point * per_length) as usize).min(targets.len() - 1)]);
                point += self.next_distance();
            }
        }
        self.distance = point - end;
    }

    #[inline(always)]
    fn next_distance(&mut self) -> f64 {
        if self.distances.is_empty() {
            self.distances.extend((0..DISTANCES).map(|_| self.generator.sample::<f64, _>(Exp1)));
        }
        self.distances.pop().unwrap_or_default()
    }
}
