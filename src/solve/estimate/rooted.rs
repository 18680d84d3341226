//! Sets with given roots, so many for each. They are drawn on the host, without baselines, which count among the hazards.

use crate::backend::Stoppable;
use crate::backend::ascent::FULL_STOP;
use crate::backend::source::{Block, Source};
use crate::diffusion::Roots;
use crate::solve::call::Call;
use crate::solve::stream::Stream;
use rayon::prelude::*;

/// The members of a batch. A set itself costs as much as the second number.
const BATCH_MEMBERS: u64 = 1 << 21;
const SET_MEMBERS: u64 = 4;

pub(crate) struct RootedSets {
    source: Source,
    stop_weights: Vec<u16>,
    /// About the members of a walk.
    pub walked: f64,
}

impl RootedSets {
    /// A walk ends, and its set is empty, once its members' `stop_share` adds up to 1.
    pub(crate) fn new(call: &Call<'_>, stop_share: impl Fn(usize) -> f64) -> Self {
        let Source { diffusion, seed, .. } = call.engine.context.source;
        let source = Source::new(diffusion.with_baselines(None), Roots::uniform(diffusion.node_count()), *seed);
        let weight = |node| (stop_share(node).min(1.0) * f64::from(FULL_STOP)) as u16;
        let mut stop_weights = Vec::from_iter((0..diffusion.node_count()).map(weight));
        stop_weights.resize(diffusion.record_count(), 0);
        Self { walked: source.typical_size as f64, source, stop_weights }
    }

    /// Draws so many sets for each of the `roots`. In their order, `add` gets each one's place in that list, the set, and what
    /// all threads have made `of` it.
    pub(crate) fn draw<T: Send>(
        &mut self,
        call: &mut Call<'_>,
        (stream, roots): (Stream, &[(u32, usize)]),
        of: impl Fn(&[u32]) -> T + Sync,
        mut add: impl FnMut(usize, &[u32], T),
    ) -> Stoppable<()> {
        let mut owners = roots.iter().enumerate().flat_map(|(place, root)| std::iter::repeat_n(place, root.1));
        let (total, mut done, mut members) = (roots.iter().map(|root| root.1 as u64).sum(), 0, 0);
        while done < total {
            call.engine.context.watch.progress(done, total)?;
            let walked = self.walked.ceil() as u64;
            let places = Vec::from_iter(owners.by_ref().take(BATCH_MEMBERS.div_ceil(SET_MEMBERS + walked) as usize));
            let slots = Vec::from_iter(places.iter().map(|&place| roots[place].0));
            let sets = (done..done + slots.len() as u64, &slots[..]);
            let (blocks, found) =
                call.engine.unstopped((&self.source, stream.number()), sets, (&self.stop_weights, walked));
            let made: Vec<Vec<_>> = blocks.par_iter().map(|block| block.sets().map(&of).collect()).collect();
            let sets = blocks.iter().flat_map(Block::sets).zip(made.into_iter().flatten());
            places.iter().zip(sets).for_each(|(&place, (set, own))| add(place, set, own));
            (done, members) = (done + slots.len() as u64, members + found);
            self.walked = members as f64 / done as f64;
        }
        Ok(())
    }
}

/// The chance that the other members of a set win its root, by their `hazards`. A set that was stopped is empty.
pub(crate) fn reached(set: &[u32], hazards: &[f64]) -> f64 {
    match set {
        [] => 1.0,
        [_] => 0.0,
        [_, others @ ..] => 1.0 - (-others.iter().map(|&node| hazards[node as usize]).sum::<f64>()).exp(),
    }
}
