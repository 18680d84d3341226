//! Laps on the CPU. Threads share out the blocks of a lap, and then the actions for its step.

mod brakes;
mod contacts;
mod step;

pub(super) use contacts::Evaluator;

use super::Cpu;
use crate::backend::Stoppable;
use crate::backend::laps::{Lap, LapState, LapTable, LapTotals, Laps, PRICES, SUM_SCALE};
use crate::backend::worker::{Context, Tally};
use crate::pages;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

/// The members that a block should walk: few enough that their contacts stay in the second-level cache.
const BLOCK_MEMBERS: f64 = 6000.0;

/// The blocks between two looks at the clock.
const BLOCKS_AT_A_TIME: usize = 1024;

/// The actions, or the nodes, that a thread takes at a time.
const CHUNK: usize = 2048;

/// Up to this many bytes of sums, every thread has a copy of its own. Past it two threads seldom meet in one.
const COPIED_BYTES: u64 = 256 << 20;

pub(super) struct CpuLaps<'a> {
    cpu: &'a Cpu,
    table: &'a LapTable,
    state: &'a mut LapState,
    /// By record.
    brakes: Vec<u16>,
    lap_sums: LapSums,
    /// By slot: the sums of all laps.
    sums: Vec<u64>,
    totals: LapTotals,
    /// The members that a set of the last lap walked.
    walked: f64,
}

/// By slot: the sums of the lap under way. Integers make it all the same which copy a thread adds to.
struct LapSums {
    copies: Vec<Vec<AtomicU64>>,
    /// Whether threads have to share copies.
    shared: bool,
}

impl LapSums {
    fn of_this_thread(&self) -> &[AtomicU64] {
        &self.copies[rayon::current_thread_index().unwrap_or(0) % self.copies.len()]
    }

    #[inline(always)]
    fn get(&self, slot: usize) -> u64 {
        self.copies.iter().map(|copy| copy[slot].load(Relaxed)).sum()
    }
}

impl<'a> CpuLaps<'a> {
    pub(super) fn new(cpu: &'a Cpu, context: &Context<'_>, table: &'a LapTable, state: &'a mut LapState) -> Self {
        let (slots, threads) = (table.knots.len(), cpu.scratch.len());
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
            brakes: pages::filled(context.source.diffusion.record_count(), |_| 0),
            lap_sums: LapSums {
                copies: (0..copies).map(|_| pages::filled(slots, |_| AtomicU64::new(0))).collect(),
                shared: copies < threads,
            },
            sums: pages::filled(slots, |_| 0),
            totals: LapTotals::default(),
            walked: context.source.typical_size as f64,
        }
    }

    /// Draws and sums the sets `sets` of the lap, and returns their totals with the members walked.
    fn run_block(&self, context: &Context<'_>, lap: &Lap, sets: Range<u32>) -> (LapTotals, usize) {
        let (source, nodes) = (context.source, self.table.node_count());
        let first = source.key(lap.stream, lap.first_set() + u64::from(sets.start));
        let strata = (sets.start..sets.end.min(lap.stratified(nodes))).map(|set| set % nodes as u32);
        self.cpu.with_scratch(|scratch| {
            let expected = (self.walked * sets.len() as f64) as usize;
            let walk = scratch.sampler.walk_braked(source, first, sets.len(), strata, expected, &self.brakes);
            let walked = walk.nodes.len();
            (scratch.evaluator.add(self.table, &self.state.positions, lap, walk, &self.lap_sums), walked)
        })
    }
}

impl Laps for CpuLaps<'_> {
    fn run(&mut self, context: &mut Context<'_>, lap: &Lap) -> Stoppable<()> {
        if lap.sets_brakes {
            brakes::set(self.table, &self.state.positions, lap, &mut self.brakes);
        }
        let (start, mut members) = (Instant::now(), 0);
        // Even a small lap is cut in several blocks, for the threads' sake.
        let size = ((BLOCK_MEMBERS / self.walked) as u32).clamp(1, (lap.sets / 8).clamp(256, 2048));
        let firsts: Vec<_> = (0..lap.sets).step_by(size as usize).collect();
        for firsts in firsts.chunks(BLOCKS_AT_A_TIME) {
            context.watch.check()?;
            let run = |&first: &u32| self.run_block(context, lap, first..lap.sets.min(first.saturating_add(size)));
            for (totals, walked) in firsts.par_iter().with_max_len(1).map(run).collect::<Vec<_>>() {
                self.totals.intercept += totals.intercept;
                self.totals.chance += totals.chance;
                self.totals.square += totals.square;
                members += walked as u64;
            }
        }
        self.walked = members as f64 / f64::from(lap.sets);
        context.tally.sets += u64::from(lap.sets);
        context.tally.members += members;
        context.tally.sample_seconds += start.elapsed().as_secs_f64();
        step::take(self.table, self.state, lap, &self.lap_sums, &mut self.sums);
        self.totals.price += f64::from(self.state.prices[1]) * f64::from(lap.sets);
        Ok(())
    }

    fn totals(&mut self) -> Stoppable<LapTotals> {
        Ok(self.totals)
    }

    fn peaks(&mut self, sets: u64, prices: [f32; PRICES], rounding: f64) -> Stoppable<[f64; PRICES]> {
        let (table, sums, nodes) = (self.table, &self.sums, self.table.node_count() as f64);
        let scale = nodes / sets as f64 / f64::from(SUM_SCALE);
        // Without a budget they are all the same.
        let distinct = if prices.iter().all(|&price| price == prices[0]) { 1 } else { PRICES };
        let peaks = sum_over_chunks(table.action_count(), |actions| {
            let mut peaks = [0.0; PRICES];
            for action in actions {
                for (peak, price) in peaks.iter_mut().zip(prices).take(distinct) {
                    let unit_cost = f64::from(price) * f64::from(table.actions[action].unit_cost);
                    let margins = table.margins(action, |slot| sums[slot] as f64 * scale, unit_cost, rounding);
                    let best = margins.fold(0.0, |best, margin| if margin > best { margin } else { best });
                    *peak += best;
                    if best == 0.0 {
                        break;
                    }
                }
            }
            peaks
        });
        Ok(std::array::from_fn(|price| peaks[price % distinct] / nodes))
    }

    fn sums(&mut self) -> Stoppable<Vec<u64>> {
        Ok(self.sums.clone())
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
