//! One thread's forward simulations, and the choice between drawing whole worlds and following cascades.

use super::bill::Bill;
use super::doubtful::{Doubtful, DoubtfulRates};
use crate::Diffusion;
use crate::backend::source::{PILOT, Source};
use crate::backend::worker::Context;
use crate::diffusion::cascade::{Cascade, Sources};
use crate::diffusion::forward::{Seeding, World, listeners};
use rayon::prelude::*;
use std::borrow::Cow;
use std::ops::Range;

/// Following a cascade to a node costs about as much as this many nodes of a whole world, and looking up a pick this many.
const NODE_COST: f64 = 6.0;
const PICK_COST: f64 = 2.0;

/// Turning an arc around costs about as much as this many.
const ARC_COST: f64 = 2.0;

/// The memory that an arc then takes, and a node.
const ARC_BYTES: u64 = 24;
const NODE_BYTES: u64 = 24;

/// The cost of a cascade is judged by up to this many, which may cost as much as this many worlds.
const PILOT_RUNS: u64 = 256;
const PILOT_WORLDS: f64 = 4.0;

/// The nodes that one plan won in one run, and their total of some amounts.
#[derive(Clone, Copy, Default)]
pub(crate) struct Won {
    pub count: u32,
    pub amount: f64,
    /// What the first plan cost, and whether that broke a shared limit, if there is a [`Bill`].
    pub cost: (f64, bool),
}

/// Plans that are ready to be simulated.
pub(crate) enum Launch {
    /// Each plan's seeds, and the nodes that can have a live arc.
    Worlds(Vec<Seeding>, Vec<u32>),
    /// One plan's seeds, and about what a run costs.
    Cascades(Sources, f64),
    /// One plan and the baselines, in whole worlds with factors of their own.
    Doubtful(Box<Doubtful>),
}

pub(super) enum Runner<'a> {
    Worlds(World<'a>, Cow<'a, [Seeding]>, Option<&'a DoubtfulRates>),
    Cascades(Cascade<'a>, &'a Sources),
}

impl Launch {
    /// For about `runs` runs of plans with these seed chances. Several share their worlds.
    pub(crate) fn new(context: &Context<'_>, plans: &[impl AsRef<[f64]> + Sync], runs: u64) -> Self {
        match plans {
            [chances] => Self::cheaper(context.source, chances.as_ref(), runs, context.memory),
            _ => Self::worlds(
                &context.source.diffusion,
                plans.par_iter().map(|plan| Seeding::new(plan.as_ref().iter().copied())).collect(),
            ),
        }
    }

    pub(super) fn worlds(diffusion: &Diffusion, seedings: Vec<Seeding>) -> Self {
        Self::Worlds(seedings, listeners(diffusion))
    }

    /// The cheaper way to simulate one plan `runs` times within `memory` bytes.
    fn cheaper(source: &Source, chances: &[f64], runs: u64, memory: u64) -> Self {
        let (diffusion, world) = (&source.diffusion, source.diffusion.record_count() as f64);
        let arcs = diffusion.tables().map_or(0, |tables| tables.entries.len() as u64);
        let may_pay = NODE_COST * chances.iter().sum::<f64>() < world
            && ARC_COST * (arcs as f64) < runs as f64 * world
            && ARC_BYTES * arcs + NODE_BYTES * world as u64 <= memory;
        if let Some(mut cascade) = may_pay.then(|| diffusion.cascade()).flatten() {
            let (sources, mut cost, mut runs) = (Sources::new(chances), 0.0, 0);
            cascade.restart(source.key(PILOT, 0));
            while runs < PILOT_RUNS && cost < PILOT_WORLDS * world {
                cost += NODE_COST * (1 + cascade.run(source.key(PILOT, runs), &sources).len()) as f64;
                cost += PICK_COST * std::mem::take(&mut cascade.picks) as f64;
                runs += 1;
            }
            if cost < runs as f64 * world {
                return Self::Cascades(sources, cost / runs as f64);
            }
        }
        Self::worlds(diffusion, vec![Seeding::new(chances.iter().copied())])
    }

    /// About the cost of a run, in nodes of a whole world.
    pub(super) fn cost(&self, diffusion: &Diffusion) -> f64 {
        match self {
            Self::Worlds(..) | Self::Doubtful(_) => diffusion.record_count() as f64,
            Self::Cascades(_, cost) => *cost,
        }
    }

    pub(super) fn runner<'a>(&'a self, diffusion: &'a Diffusion) -> Runner<'a> {
        match self {
            Self::Worlds(seedings, listeners) => {
                Runner::Worlds(World::new(diffusion, listeners), seedings.into(), None)
            }
            Self::Doubtful(own) => {
                Runner::Worlds(World::new(&own.model, &own.listeners), own.seedings[..].into(), Some(&own.rates))
            }
            Self::Cascades(sources, _) => Runner::Cascades(diffusion.cascade().expect("the pilot ran"), sources),
        }
    }
}

impl Runner<'_> {
    /// Makes these runs of a stream, and returns what each plan won in each. A plan without `amounts` has 1 at each node.
    ///
    /// `counts` is by plan and node, for as many of the first plans as it has room for. It gains 1 for each win.
    pub(super) fn run(
        &mut self,
        (source, stream): (&Source, u64),
        runs: Range<u64>,
        (amounts, bill): (&[Option<&[f64]>], Option<&Bill>),
        counts: &mut [u32],
    ) -> Vec<Won> {
        let mut all = vec![];
        let mut record = |count: u32, amount: Option<f64>, cost: Option<_>| {
            all.push(Won { count, amount: amount.unwrap_or(count.into()), cost: cost.unwrap_or_default() })
        };
        match self {
            Self::Worlds(world, seedings, rates) => {
                for run in runs {
                    rates.inspect(|rates| rates.draw(source.key(stream, run), &mut seedings.to_mut()[0]));
                    world.run(source.key(stream, run), seedings);
                    for (plan, &amounts) in amounts.iter().enumerate() {
                        let (count, amount) = world.tally(plan, amounts);
                        record(count, amount, bill.filter(|_| plan == 0).map(|bill| bill.of(world.influenced(plan))));
                    }
                    for (plan, counts) in counts.chunks_mut(source.diffusion.node_count()).enumerate() {
                        world.influenced(plan).for_each(|node| counts[node as usize] += 1);
                    }
                }
            }
            Self::Cascades(cascade, sources) => {
                let first = source.key(stream, runs.start);
                cascade.restart(first);
                for offset in 0..(runs.end - runs.start) as u32 {
                    cascade.run(first.after(offset), sources);
                    let amount =
                        amounts[0].map(|amounts| cascade.influenced().map(|node| amounts[node as usize]).sum());
                    record(cascade.influenced().count() as u32, amount, bill.map(|bill| bill.of(cascade.influenced())));
                    if !counts.is_empty() {
                        cascade.influenced().for_each(|node| counts[node as usize] += 1);
                    }
                }
            }
        }
        all
    }
}
