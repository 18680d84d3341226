//! Gradient ascent on the CPU. Threads share out the blocks of a mini-batch, and then the actions that move.

mod contacts;
mod step;
mod stop_weights;

pub(super) use contacts::Evaluator;

use super::Cpu;
use crate::backend::Stoppable;
use crate::backend::ascent::{ActionTable, Ascent, Iterate, Mover, SUM_SCALE, SetTotals, Step, TRIALS, in_sets};
use crate::backend::worker::{Context, Tally};
use crate::pages;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

/// The members that a block should walk: few enough that their contacts stay in the second-level cache.
const BLOCK_MEMBERS: f64 = 6000.0;

/// The members that each thread walks between two looks at the clock.
const MEMBERS_AT_A_TIME: f64 = 2e6;

/// The actions, or the nodes, that a thread takes at a time.
const CHUNK: usize = 2048;

/// Up to this many bytes of sums, every thread has a copy of its own. Past it two threads seldom meet in one.
const COPIED_BYTES: u64 = 256 << 20;

pub(super) struct CpuAscent<'a> {
    cpu: &'a Cpu,
    table: &'a ActionTable,
    state: &'a mut Iterate,
    /// By record.
    stop_weights: Vec<u16>,
    step_sums: StepSums,
    /// By slot: the sums of all steps.
    sums: Vec<u64>,
    /// By slot: those of the last step, if the host moves the positions.
    gains: Vec<f32>,
    totals: SetTotals,
    /// The members that a set of the last step walked.
    walked: f64,
}

/// By slot: the sums of the step under way. As integers, they do not depend on which copy a thread uses.
struct StepSums {
    copies: Vec<Vec<AtomicU64>>,
    /// Whether threads have to share copies.
    shared: bool,
}

impl StepSums {
    fn of_this_thread(&self) -> &[AtomicU64] {
        &self.copies[rayon::current_thread_index().unwrap_or(0) % self.copies.len()]
    }

    #[inline(always)]
    fn get(&self, slot: usize) -> u64 {
        self.copies.iter().map(|copy| copy[slot].load(Relaxed)).sum()
    }

    /// Moves the sums of some slots from `first` on to `sums`, and gives them in sets as `gains`.
    #[inline(always)]
    fn drain(&self, first: usize, sums: &mut [u64], gains: &mut [f32]) {
        let mut added = vec![0; sums.len()];
        for copy in &self.copies {
            for (added, sum) in added.iter_mut().zip(&copy[first..]) {
                *added += sum.load(Relaxed);
                sum.store(0, Relaxed);
            }
        }
        for ((sum, gain), added) in sums.iter_mut().zip(gains).zip(added) {
            *sum += added;
            *gain = in_sets(added);
        }
    }
}

impl<'a> CpuAscent<'a> {
    pub(super) fn new(cpu: &'a Cpu, context: &Context<'_>, table: &'a ActionTable, state: &'a mut Iterate) -> Self {
        let (slots, threads) = (table.breakpoints.len(), cpu.scratch.len());
        let spare = context.memory.saturating_sub(table.size()).min(COPIED_BYTES);
        let copies = threads.min(1 + (spare / (8 * slots.max(1)) as u64) as usize);
        if let Some(model) = context.source.diffusion.tables() {
            pages::move_to_huge_pages(&model.records);
            pages::move_to_huge_pages(&model.entries);
            pages::move_to_huge_pages(&model.aliases);
        }
        Self {
            cpu,
            table,
            state,
            stop_weights: pages::filled(context.source.diffusion.record_count(), |_| 0),
            step_sums: StepSums {
                copies: (0..copies).map(|_| pages::filled(slots, |_| AtomicU64::new(0))).collect(),
                shared: copies < threads,
            },
            sums: pages::filled(slots, |_| 0),
            gains: vec![],
            totals: SetTotals::default(),
            walked: context.source.typical_size as f64,
        }
    }

    /// Draws and sums the sets `sets` of the step, and returns their totals with the members walked.
    fn run_block(&self, context: &Context<'_>, step: &Step, sets: Range<u32>) -> (SetTotals, usize) {
        let (source, nodes) = (context.source, self.table.node_count());
        let first = source.key(step.stream, step.first_set() + u64::from(sets.start));
        let strata = (sets.start..sets.end.min(step.stratified(nodes))).map(|set| set % nodes as u32);
        self.cpu.with_scratch(|scratch| {
            let expected = (self.walked * sets.len() as f64) as usize;
            let walk =
                scratch.sampler.walk_until_stopped(source, first, sets.len(), strata, expected, &self.stop_weights);
            let walked = walk.nodes.len();
            (scratch.evaluator.add(self.table, &self.state.positions, step, walk, &self.step_sums), walked)
        })
    }

    /// Draws and sums the step's mini-batch.
    fn sum(&mut self, context: &mut Context<'_>, step: &Step) -> Stoppable<()> {
        if step.sets_stop_weights {
            stop_weights::set(self.table, &self.state.positions, step, &mut self.stop_weights);
        }
        let (start, mut members) = (Instant::now(), 0);
        // Even a small step is cut in several blocks, for the threads' sake.
        let size = ((BLOCK_MEMBERS / self.walked) as u32).clamp(1, (step.sets / 8).clamp(256, 2048));
        let firsts: Vec<_> = (0..step.sets).step_by(size as usize).collect();
        let at_a_time = (MEMBERS_AT_A_TIME / (self.walked * f64::from(size))).ceil() as usize * self.cpu.scratch.len();
        for firsts in firsts.chunks(at_a_time) {
            context.watch.check()?;
            let run = |&first: &u32| self.run_block(context, step, first..step.sets.min(first.saturating_add(size)));
            for (totals, walked) in firsts.par_iter().with_max_len(1).map(run).collect::<Vec<_>>() {
                self.totals.intercept += totals.intercept;
                self.totals.chance += totals.chance;
                self.totals.square += totals.square;
                self.totals.square_lead += totals.square_lead;
                members += walked as u64;
            }
        }
        self.walked = members as f64 / f64::from(step.sets);
        context.tally.sets += u64::from(step.sets);
        context.tally.members += members;
        context.tally.sample_seconds += start.elapsed().as_secs_f64();
        Ok(())
    }
}

impl Ascent for CpuAscent<'_> {
    fn run(&mut self, context: &mut Context<'_>, step: &Step) -> Stoppable<()> {
        self.sum(context, step)?;
        step::take(self.table, self.state, step, &self.step_sums, &mut self.sums);
        self.totals.multiplier += f64::from(self.state.multipliers[1]) * f64::from(step.sets);
        Ok(())
    }

    fn run_with(&mut self, context: &mut Context<'_>, step: &Step, mover: Mover<'_>) -> Stoppable<()> {
        self.sum(context, step)?;
        self.gains.resize(self.sums.len(), 0.0);
        let parts = self.gains.par_chunks_mut(CHUNK).zip(self.sums.par_chunks_mut(CHUNK)).enumerate();
        parts.for_each(|(part, (gains, sums))| self.step_sums.drain(part * CHUNK, sums, gains));
        mover(&self.gains, &mut self.state.positions);
        Ok(())
    }

    fn totals(&mut self) -> Stoppable<SetTotals> {
        Ok(self.totals)
    }

    fn peaks(&mut self, sets: u64, multipliers: [f32; TRIALS], rounding: f64) -> Stoppable<[f64; TRIALS]> {
        let (table, sums, nodes) = (self.table, &self.sums, self.table.node_count() as f64);
        let scale = nodes / sets as f64 / f64::from(SUM_SCALE);
        // Without a limit they are all the same.
        let distinct = if multipliers.iter().all(|&other| other == multipliers[0]) { 1 } else { TRIALS };
        let peaks = sum_over_chunks(table.action_count(), |actions| {
            let mut peaks = [0.0; TRIALS];
            for action in actions {
                for (peak, multiplier) in peaks.iter_mut().zip(multipliers).take(distinct) {
                    let best = table.peak(action, |slot| sums[slot] as f64 * scale, multiplier, rounding);
                    *peak += best;
                    if best == 0.0 {
                        break;
                    }
                }
            }
            peaks
        });
        Ok(std::array::from_fn(|trial| peaks[trial % distinct] / nodes))
    }

    fn sums(&mut self) -> Stoppable<&[u64]> {
        Ok(&self.sums)
    }

    fn finish(self: Box<Self>, _: &mut Tally) -> Stoppable<()> {
        Ok(())
    }
}

/// The sums of `part` over chunks of `0..count`. They are added in order, so the threads change no bit.
fn sum_over_chunks<const N: usize>(count: usize, part: impl Fn(Range<usize>) -> [f64; N] + Sync) -> [f64; N] {
    let chunks = (0..count.div_ceil(CHUNK)).into_par_iter();
    let parts: Vec<_> = chunks.map(|chunk| part(chunk * CHUNK..count.min((chunk + 1) * CHUNK))).collect();
    parts.into_iter().fold([0.0; N], |sums, part| std::array::from_fn(|index| sums[index] + part[index]))
}
