//! Gradient ascent on the CPU. Threads share out the blocks of a mini-batch, and then the actions that move.

mod contacts;
mod multipliers;
mod step;
mod step_sums;
mod stop_weights;

pub(super) use contacts::Evaluator;

use super::Cpu;
use super::sample::Stopping;
use crate::backend::Stoppable;
use crate::backend::ascent::{ActionTable, Ascent, BOUND_FACTORS, Iterate, SUM_SCALE, SetTotals, Step, TRIALS};
use crate::backend::worker::{Context, Tally};
use crate::{memory, pages, simd};
use rayon::prelude::*;
use std::ops::Range;
use std::time::Instant;
use step_sums::StepSums;

/// The members that a block should walk: few enough that their contacts stay in the second-level cache.
const BLOCK_MEMBERS: f64 = 14_000.0;

/// The members that each thread walks between two looks at the clock.
const MEMBERS_AT_A_TIME: f64 = 2e6;

/// The nodes that a thread takes at a time.
const CHUNK: usize = 2048;

/// What steps on one table work in. It serves one stretch of them after the other, since fresh pages are slow.
pub(in crate::backend) struct Lists {
    table_id: u64,
    /// By record.
    stop_weights: Vec<u16>,
    step_sums: StepSums,
    /// By slot: the sums of all steps.
    sums: Vec<u64>,
    /// By position, under limits.
    weights: Vec<f32>,
}

impl Lists {
    /// Also gives huge pages to all that steps read at random.
    fn new(context: &Context<'_>, table: &ActionTable, state: &Iterate, threads: usize) -> Self {
        let (slots, diffusion) = (table.slot_count(), &context.source.diffusion);
        memory::give_back_before(table.size());
        if let Some(model) = diffusion.tables() {
            pages::move_to_huge_pages(&model.records);
            pages::move_to_huge_pages(&model.entries);
            pages::move_to_huge_pages(&model.aliases);
        }
        pages::move_to_huge_pages(&table.rows.words);
        pages::move_to_huge_pages(&state.positions);
        let stop_weights = pages::filled(diffusion.record_count(), |_| 0);
        pages::move_to_huge_pages(&stop_weights);
        let step_sums = StepSums::new(slots, threads, context.memory.saturating_sub(table.size()));
        let weights = pages::filled(if table.limits.count() > 0 { state.positions.len() } else { 0 }, |_| 0.0);
        Self { table_id: table.id, stop_weights, step_sums, sums: pages::filled(slots, |_| 0), weights }
    }
}

pub(super) struct CpuAscent<'a> {
    cpu: &'a mut Cpu,
    table: &'a ActionTable,
    state: &'a mut Iterate,
    lists: Lists,
    totals: SetTotals,
    /// The members that a set of the last step walked.
    walked: f64,
}

impl<'a> CpuAscent<'a> {
    pub(super) fn new(cpu: &'a mut Cpu, context: &Context<'_>, table: &'a ActionTable, state: &'a mut Iterate) -> Self {
        let mut known = cpu.lists.take().filter(|lists| lists.table_id == table.id);
        known.iter_mut().for_each(|lists| lists.sums.par_chunks_mut(64 * CHUNK).for_each(|sums| sums.fill(0)));
        let lists = known.unwrap_or_else(|| Lists::new(context, table, state, cpu.scratch.len()));
        let walked = context.source.typical_size as f64;
        Self { cpu, table, state, lists, totals: SetTotals::default(), walked }
    }

    /// Draws and sums the step's mini-batch.
    fn sum(&mut self, context: &mut Context<'_>, step: &Step) -> Stoppable<()> {
        let (source, nodes, positions) = (context.source, self.table.node_count(), &self.state.positions);
        if step.sets_stop_weights {
            stop_weights::set(self.table, positions, step, &mut self.lists.stop_weights);
        }
        let stopping = Stopping { weights: &self.lists.stop_weights, roulette_cap: step.roulette_cap() };
        let adders = self.lists.step_sums.adders();
        // The totals of some of its sets, and the members that were walked.
        let run_block = |sets: Range<u32>| {
            let first = source.key(step.stream, step.first_set() + u64::from(sets.start));
            let strata = step.strata(nodes, sets.start);
            let strata = (0..strata.sets).map(|set| strata.of(set, nodes as u32));
            self.cpu.with_scratch(|scratch| {
                let expected = (self.walked * sets.len() as f64) as usize;
                let walk = scratch.sampler.walk_until_stopped(source, first, sets.len(), strata, expected, stopping);
                (scratch.evaluator.add(self.table, positions, step, walk, &adders), walk.nodes.len())
            })
        };
        let (start, mut members) = (Instant::now(), 0);
        // Even a small step is cut in several blocks, for the threads' sake.
        let work = self.walked * self.table.density() as f64;
        let size = ((BLOCK_MEMBERS / work) as u32).clamp(1, (step.sets / 8).clamp(256, 2048));
        let firsts: Vec<_> = (0..step.sets).step_by(size as usize).collect();
        let at_a_time = (MEMBERS_AT_A_TIME / (work * f64::from(size))).ceil() as usize * self.cpu.scratch.len();
        for firsts in firsts.chunks(at_a_time) {
            context.watch.check()?;
            let run = |&first: &u32| run_block(first..step.sets.min(first.saturating_add(size)));
            for (totals, walked) in firsts.par_iter().with_max_len(1).map(run).collect::<Vec<_>>() {
                self.totals.add(totals);
                members += walked as u64;
            }
        }
        self.walked = members as f64 / f64::from(step.sets);
        context.tally.sets += u64::from(step.sets);
        context.tally.members += members;
        context.tally.sample_seconds += start.elapsed().as_secs_f64();
        Ok(())
    }

    /// The sum of each action's largest reduced profit, at some factors on the multipliers. `scale` turns sums into money.
    fn largest_profits<const N: usize>(&self, scale: f64, multipliers: (&[f32], [f32; N]), rounding: f64) -> [f64; N] {
        let (all, sums) = (&self.table.actions, &self.lists.sums);
        let add = |totals: [f64; N], own: [f64; N]| std::array::from_fn(|trial| totals[trial] + own[trial]);
        let of_chunk = |actions: Range<usize>| {
            simd::widest(
                #[inline(always)]
                || {
                    let mut totals = [0.0; N];
                    for action in actions {
                        let (term, mut best) = (|slot: usize| sums[slot] as f64 * scale, [0.0; N]);
                        for point in 1..all.slots(action).len() {
                            let own = all.reduced_profits((action, point, term), multipliers, rounding);
                            (0..N).for_each(|at| best[at] = if own[at] > best[at] { own[at] } else { best[at] });
                        }
                        totals = add(totals, best);
                    }
                    totals
                },
            )
        };
        all.chunks().into_par_iter().map(of_chunk).collect::<Vec<_>>().into_iter().fold([0.0; N], add)
    }
}

impl Ascent for CpuAscent<'_> {
    fn run(&mut self, context: &mut Context<'_>, step: &Step) -> Stoppable<()> {
        self.sum(context, step)?;
        let Lists { step_sums, sums, weights, .. } = &mut self.lists;
        step::take(self.table, self.state, step, (step_sums, sums, weights));
        Ok(())
    }

    fn totals(&mut self) -> Stoppable<SetTotals> {
        Ok(self.totals)
    }

    fn lagrangian(&mut self, sets: u64, rounding: f64) -> Stoppable<(Vec<f32>, [f64; TRIALS])> {
        let (nodes, means) =
            (self.table.node_count() as f64, Vec::from_iter(self.state.multipliers.iter().map(|own| own.mean)));
        let scale = nodes / sets as f64 / f64::from(SUM_SCALE);
        let totals = match means.iter().any(|&mean| mean > 0.0) {
            true => self.largest_profits(scale, (&means, BOUND_FACTORS), rounding),
            false => [self.largest_profits(scale, (&means, [0.0]), rounding)[0]; TRIALS],
        };
        Ok((means, totals.map(|total| total / nodes)))
    }

    fn sums(&mut self) -> Stoppable<&[u64]> {
        Ok(&self.lists.sums)
    }

    fn finish(self: Box<Self>, _: &mut Tally) -> Stoppable<()> {
        self.cpu.lists = Some(self.lists);
        Ok(())
    }
}
