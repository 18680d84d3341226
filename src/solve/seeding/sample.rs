//! The samples that greedy chooses and ranks seeds on. Each leaves out the sets that sentinels cover.

use crate::backend::Stoppable;
use crate::backend::cover::greedy;
use crate::backend::source::{Block, Source, Span};
use crate::backend::worker::Context;
use crate::diffusion::forward::{Seeding, listeners};
use crate::diffusion::uncovered::Uncovered;
use crate::solve::call::Call;
use crate::solve::search::sentinels::{Candidate, Pilot};
use crate::solve::stream::Stream;
use rayon::prelude::*;
use std::time::Instant;

/// Worlds are drawn if a walk has this many times the members of the sets that are left, since they tell less than as many
/// independent sets do.
const WORLD_SAVING: f64 = 8.0;

/// The memory that a thread takes for each node of a world. A world may have this many members, or two for each node.
const NODE_BYTES: u64 = 64;
const MOST_MEMBERS: u64 = 1 << 22;

/// The nodes of the worlds that a thread draws between two looks at the clock.
const NODES_AT_A_TIME: usize = 1 << 20;

/// How a sample is drawn.
#[derive(Clone)]
pub(super) struct Drawing {
    pub sentinels: Vec<u32>,
    /// About the members of a walk that ends at a sentinel.
    pub walked: u64,
    /// Whether it comes in whole worlds, which have a set for each node.
    pub by_worlds: bool,
}

impl Drawing {
    pub(super) fn whole_sets(call: &Call<'_>) -> Self {
        Self { sentinels: vec![], walked: call.engine.context.source.typical_size, by_worlds: false }
    }

    /// One seed covers nearly every giant set. So a few of `count` seeds are sentinels, and the others are chosen on what
    /// those leave.
    pub(super) fn for_seeds(call: &Call<'_>, allowed: &[bool], count: usize) -> Self {
        // A walk ends at a given seed, and then at no other.
        let pilot = call.problem.campaign.baselines().is_none().then(|| Pilot::draw(&call.engine));
        let Some(pilot) = pilot.flatten() else { return Self::whole_sets(call) };
        let seed = Candidate { hazard: f32::MAX, cost: 0.0, usage: 1.0 };
        let (sentinels, walked) =
            pilot.sentinels(allowed.len(), |node| allowed[node as usize].then_some(seed), (0.0, count as f64));
        let Context { source, memory, .. } = call.engine.context;
        let may_draw = source.diffusion.origin.hops.is_none() && world_bytes(source) <= memory / 2;
        let by_worlds = may_draw && walked >= WORLD_SAVING * pilot.left_by(&sentinels).max(1.0);
        Self { sentinels, walked: walked.ceil() as u64, by_worlds }
    }
}

fn world_bytes(source: &Source) -> u64 {
    NODE_BYTES * source.diffusion.record_count() as u64
}

/// Sets or worlds of one stream.
pub(super) struct Sample {
    stream: Stream,
    /// The sets, or the worlds.
    pub count: u64,
    /// The sets that are left. One that a sentinel has stopped may be listed as empty.
    pub blocks: Vec<Block>,
    /// For each node, the sets of which it is the only member, as far as they are not in `blocks`.
    alone: Vec<u32>,
    /// The sets that hold a sentinel, or else a given seed.
    pub covered: u64,
}

impl Sample {
    pub(super) fn new(stream: Stream) -> Self {
        Self { stream, count: 0, blocks: vec![], alone: vec![], covered: 0 }
    }

    pub(super) fn members(&self) -> u64 {
        self.blocks.iter().map(|block| block.members.len() as u64).sum()
    }

    /// As [`greedy`].
    pub(super) fn greedy(&self, allowed: &[bool], count: usize) -> Vec<(u32, u32)> {
        greedy(&self.blocks, &self.alone, allowed, count)
    }

    /// Draws on until it has `count` sets or worlds. It stays a true sample if a limit halts that.
    ///
    /// If the sentinels leave too much of some world, the sample is emptied and `drawing` goes over to sets.
    pub(super) fn grow(&mut self, call: &mut Call<'_>, drawing: &mut Drawing, count: u64) -> Stoppable<()> {
        if drawing.by_worlds {
            return self.add_worlds(call, drawing, count);
        }
        let span = Span { sets: self.count..count, ..self.stream.first(count, false) };
        let blocks = call.engine.blocks_without(&span, &drawing.sentinels, drawing.walked)?;
        self.covered += blocks.iter().flat_map(|block| &block.sizes).filter(|&&size| size == 0).count() as u64;
        self.blocks.extend(blocks);
        self.count = count;
        Ok(())
    }

    fn add_worlds(&mut self, call: &mut Call<'_>, drawing: &mut Drawing, count: u64) -> Stoppable<()> {
        let (source, stream, start) = (call.engine.context.source, self.stream.number(), Instant::now());
        let (listeners, nodes) = (listeners(&source.diffusion), source.diffusion.node_count());
        let seeds = Seeding::new((0..nodes as u32).map(|node| drawing.sentinels.contains(&node).into()));
        let most = MOST_MEMBERS.max(2 * nodes as u64).min(drawing.walked * nodes as u64 / 2);
        let affordable = (call.engine.context.memory / 2 / world_bytes(source)).clamp(1, count - self.count);
        let threads = rayon::current_num_threads().min(affordable as usize);
        let scratch = |_| (Uncovered::new(&source.diffusion, &listeners), vec![0; nodes]);
        let (mut scratch, mut outcome) = (Vec::from_iter((0..threads).map(scratch)), Ok(()));
        while self.count < count && outcome.is_ok() {
            let each = (NODES_AT_A_TIME.div_ceil(nodes) as u64).min((count - self.count).div_ceil(threads as u64));
            let parts = scratch.par_iter_mut().enumerate().map(|(thread, (uncovered, alone))| {
                let (first, mut block) = (self.count + thread as u64 * each, Block::default());
                let draw = |world| {
                    let lists = (&mut block.sizes, &mut block.members);
                    uncovered.draw(source.key(stream, world), (&seeds, most), alone, lists).map(u64::from)
                };
                Some(((first..count.min(first + each)).map(draw).sum::<Option<u64>>()?, block))
            });
            let Some(parts) = parts.collect::<Option<Vec<_>>>() else {
                (*self, drawing.by_worlds) = (Self::new(self.stream), false);
                return Ok(());
            };
            for (covered, block) in parts {
                self.covered += covered;
                self.blocks.push(block);
            }
            let drawn = (count - self.count).min(each * threads as u64);
            self.count += drawn;
            call.simulations += drawn;
            outcome = call.engine.context.watch.progress(self.count, count);
        }
        self.alone.resize(nodes, 0);
        for (_, alone) in scratch {
            self.alone.iter_mut().zip(alone).for_each(|(total, own)| *total += own);
        }
        call.engine.context.count_sampling("simulations", start.elapsed().as_secs_f64());
        outcome.or_else(|halt| if self.count < count { Err(halt) } else { Ok(()) })
    }
}
