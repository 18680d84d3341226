//! One face for both backends: what a solver keeps between calls, and what one call can ask of it.

use super::ascent::{ActionTable, Ascent, FULL_STOP, Iterate, Step};
use super::index::{Index, Probes};
use super::job::{Count, HazardTable, Job};
use super::placement::Placement;
use super::race::timed;
use super::source::{Block, PILOT, Source, Span};
use super::worker::{Context, DeviceUsage, Tally, Worker};
use super::{Backend, Halt, Request, Stoppable, Watch};
use crate::diffusion::{Baselines, Roots};
use crate::{Diffusion, Error, Result};
use std::cell::OnceCell;
use std::ops::Range;
use std::time::Instant;

/// About the least time that a CPU thread takes to draw a member. It tells that a span is long before it is drawn.
const SECONDS_PER_MEMBER: f64 = 1e-8;

/// The few gains of a sequential step are not worth a round trip to a device.
const FEW_PROBES: usize = 16;

/// The name, in a profile, of the passes that only draw.
const DRAWING: &str = "drawing sets";

/// What outlives a call: the model, the device that holds it, and the stored sets.
pub(crate) struct Workspace {
    model: Diffusion,
    /// The last nodes that a campaign had as already won, and the model without them.
    conditioned: Option<(Vec<bool>, Diffusion)>,
    /// Its model is the one for the customers of the last call.
    source: Source,
    placement: Placement,
}

/// What belongs to one call.
pub(crate) struct Settings {
    pub roots: Roots,
    pub seed: u64,
    /// `None` keeps the call on the CPU, and leaves an open device as it is.
    pub device: Option<(Backend, Request)>,
    /// The bytes that stored sets, an index and large tables may take together.
    pub memory: u64,
    pub watch: Watch,
}

impl Workspace {
    pub(crate) fn new(diffusion: &Diffusion) -> Self {
        let source = Source::new(diffusion.clone(), Roots::uniform(diffusion.node_count()), 0);
        Self { model: diffusion.clone(), conditioned: None, source, placement: Placement::default() }
    }

    pub(crate) fn diffusion(&self) -> &Diffusion {
        &self.model
    }

    /// Goes on with another model of the same graph. An open device stays open.
    pub(crate) fn set_model(&mut self, diffusion: &Diffusion) {
        if !diffusion.is(&self.model) {
            (self.model, self.conditioned) = (diffusion.clone(), None);
            self.draw_from(diffusion.clone());
        }
    }

    /// Goes on with the sets of a campaign that has these nodes as already won, and these baselines.
    pub(crate) fn set_customers(&mut self, already_won: Option<&[bool]>, baselines: Option<Baselines>) {
        let model = match already_won {
            Some(is_won) => {
                self.conditioned.take_if(|(known, _)| known != is_won);
                &self.conditioned.get_or_insert_with(|| (is_won.to_vec(), self.model.without(is_won))).1
            }
            None => &self.model,
        };
        let diffusion = model.with_baselines(baselines);
        self.draw_from(diffusion);
    }

    fn draw_from(&mut self, diffusion: Diffusion) {
        if !diffusion.is(&self.source.diffusion) {
            self.source = Source::new(diffusion, self.source.roots.clone(), self.source.seed);
            self.forget();
        }
    }

    /// Frees the stored sets.
    pub(crate) fn forget(&mut self) {
        self.placement.workers().for_each(|worker| worker.forget());
    }

    pub(crate) fn stored_bytes(&mut self) -> u64 {
        self.placement.workers().map(|worker| worker.stored_bytes()).sum()
    }

    /// `None` unless a device is open.
    pub(crate) fn usage(&mut self) -> Option<DeviceUsage> {
        self.placement.workers().find_map(|worker| worker.usage())
    }

    /// Starts a call. Stored sets stay if they are the ones that it would draw, and fit its memory.
    pub(crate) fn engine(&mut self, settings: Settings) -> Result<Engine<'_>> {
        let Settings { roots, seed, device, memory, watch } = settings;
        if self.source.select(roots, seed) || self.stored_bytes() > memory {
            self.forget();
        }
        let mut context = Context { source: &self.source, watch, memory, tally: Tally::default() };
        self.placement.prepare(&mut context, device)?;
        Ok(Engine { context, placement: &mut self.placement })
    }
}

/// A workspace in the hands of one call.
pub(crate) struct Engine<'a> {
    pub context: Context<'a>,
    placement: &'a mut Placement,
}

impl Drop for Engine<'_> {
    fn drop(&mut self) {
        self.placement.cpu.lists = None;
    }
}

impl Engine<'_> {
    /// The backend in use, which is never [`Backend::Auto`], and its device.
    pub(crate) fn place(&mut self) -> (Backend, String) {
        let worker = self.worker();
        (if worker.usage().is_some() { Backend::Gpu } else { Backend::Cpu }, worker.label())
    }

    pub(crate) fn worker(&mut self) -> &mut dyn Worker {
        self.placement.worker()
    }

    /// The mean of each of the job's results over the span.
    pub(crate) fn means(&mut self, span: &Span, table: &HazardTable, job: &Job) -> Stoppable<Vec<f64>> {
        let sums =
            self.on_span("sums over sets", span, |worker, context, span| worker.sums(context, span, table, job))?;
        Ok(sums.into_iter().map(|sum| sum / span.len() as f64).collect())
    }

    /// The mean of each of the count's results over a span of up to 2³² sets.
    pub(crate) fn count(&mut self, span: &Span, count: Count<'_>) -> Stoppable<Vec<f64>> {
        let sums = self.on_span("counts by node", span, |worker, context, span| worker.count(context, span, count))?;
        Ok(sums.into_iter().map(|sum| sum as f64 / (count.scale() * span.len() as f64)).collect())
    }

    /// Draws the span, and does nothing with it but store it.
    pub(crate) fn sample(&mut self, span: &Span) -> Stoppable<()> {
        self.on_span(DRAWING, span, |worker, context, span| worker.sample(context, span))
    }

    /// The sets of the span, on the host and in their order.
    pub(crate) fn blocks(&mut self, span: &Span) -> Stoppable<Vec<Block>> {
        self.on_span(DRAWING, span, |worker, context, span| worker.blocks(context, span))
    }

    /// Some sets that no estimate uses, with their members in breadth-first order.
    pub(crate) fn pilot(&self, sets: u64) -> Vec<Block> {
        self.placement.cpu.draw(self.context.source, PILOT, 0..sets)
    }

    /// As [`Self::blocks`], but a set that holds one of the `sentinels` is empty, and is walked only that far: about
    /// `walked` members. The host draws them, since such walks are short and it needs them all.
    pub(crate) fn blocks_without(&mut self, span: &Span, sentinels: &[u32], walked: u64) -> Stoppable<Vec<Block>> {
        /// The members between two looks at the clock.
        const MEMBERS: u64 = 1 << 21;
        if sentinels.is_empty() {
            return self.blocks(span);
        }
        let (source, mut all) = (self.context.source, vec![]);
        let mut weights = vec![0; source.diffusion.record_count()];
        sentinels.iter().for_each(|&node| weights[node as usize] = FULL_STOP as u16);
        // `walked` may be far too low, so the batches start small.
        let (mut first, mut members) = (span.sets.start, 0);
        while first < span.sets.end {
            let done = first - span.sets.start;
            self.context.watch.progress(done, span.len())?;
            let walked = walked.max(members / done.max(1));
            let sets = first..span.sets.end.min(first + (MEMBERS / if done == 0 { 16 } else { 1 }).div_ceil(walked));
            let (blocks, found) = self.unstopped((source, span.stream), (sets.clone(), &[]), (&weights, walked));
            (first, members) = (sets.end, members + found);
            all.extend(blocks);
        }
        Ok(all)
    }

    /// Sets of any source in their order, drawn on the host, and the members that were walked. A set is empty once its
    /// stop weights are full, which takes about `walked` members. The first have their roots in these `slots`.
    pub(crate) fn unstopped(
        &mut self,
        (source, stream): (&Source, u64),
        (sets, slots): (Range<u64>, &[u32]),
        (stop_weights, walked): (&[u16], u64),
    ) -> (Vec<Block>, u64) {
        let (start, tally) = (Instant::now(), &mut self.context.tally);
        tally.sets += sets.end - sets.start;
        let (blocks, walks): (Vec<_>, Vec<_>) = self
            .placement
            .cpu
            .draw_unstopped((source, stream), (sets, slots), (stop_weights, walked))
            .into_iter()
            .unzip();
        let members = walks.into_iter().sum::<usize>() as u64;
        tally.members += members;
        self.context.count_sampling("drawing sets that stop early", start.elapsed().as_secs_f64());
        (blocks, members)
    }

    /// The mean of each probe over the indexed sets. `states` hold one number for each set.
    pub(crate) fn probe(&mut self, index: &Index, probes: &Probes, states: [&[f64]; 2]) -> Stoppable<Vec<f64>> {
        self.context.watch.check()?;
        let sums = match probes.probes.len() {
            ..=FEW_PROBES => self.placement.cpu.probe(&self.context, index, probes, states)?,
            _ => self.until_done("probes", |worker, context| worker.probe(context, index, probes, states))?,
        };
        Ok(sums.into_iter().map(|sum| sum / index.sets() as f64).collect())
    }

    /// Runs `script` on an ascent from `state`, which is to draw `sets` sets, in steps like `typical`.
    ///
    /// After a fault of the device the script is run again from its start.
    pub(crate) fn ascent<T>(
        &mut self,
        table: &ActionTable,
        state: &mut Iterate,
        (sets, typical): (u64, &Step),
        mut script: impl FnMut(&mut dyn Ascent, &mut Context<'_>) -> Stoppable<T>,
    ) -> Stoppable<T> {
        let (ahead, excerpt) = (self.seconds_for(sets), OnceCell::new());
        self.placement.race_if_due(&mut self.context, ahead, &|worker, context, span| {
            let (table, start) = excerpt.get_or_init(|| table.excerpt(state));
            let mut state = start.clone();
            let mut ascent = worker.ascent(context, table, &mut state)?;
            timed(|| {
                for (number, first) in (0..).zip(span.sets.clone().step_by(typical.sets as usize)) {
                    let (sets, sets_stop_weights) =
                        ((span.sets.end - first).min(typical.sets.into()) as u32, number == 0);
                    ascent.run(context, &Step { stream: span.stream, number, sets, sets_stop_weights, ..*typical })?;
                }
                ascent.totals()
            })
        });
        self.until_done("gradient steps", |worker, context| {
            let mut ascent = worker.ascent(context, table, state)?;
            let result = script(&mut *ascent, context)?;
            ascent.finish(&mut context.tally).map(|()| result)
        })
    }

    /// Brings the anchor and the second moments up to date, if a device has kept them.
    pub(crate) fn fetch(&mut self, state: &mut Iterate) -> Stoppable<()> {
        self.until_done("fetching the iterate", |worker, _| worker.fetch(state))
    }

    /// Extends `index` to the first `sets` sets of `stream`, unless that would pass the memory limit
    /// with `bytes_per_set` more for each set.
    pub(crate) fn extend(&mut self, index: &mut Index, stream: u64, sets: u64, bytes_per_set: u64) -> Stoppable<()> {
        let per_shard = index.sets_per_shard(self.context.source);
        while (index.sets() as u64) < sets {
            let indexed = index.sets() as u64;
            let projected = (index.bytes() as f64 / indexed.max(1) as f64 + bytes_per_set as f64) * sets as f64;
            self.context.watch.check_memory(projected as u64, self.context.memory)?;
            let firsts = (indexed..sets).step_by(per_shard as usize).take(rayon::current_num_threads());
            let spans = firsts.map(|first| Span { stream, sets: first..sets.min(first + per_shard), keep: false });
            index.append(spans.map(|span| self.blocks(&span)).collect::<Stoppable<_>>()?);
            self.context.watch.progress(index.sets() as u64, sets)?;
        }
        Ok(())
    }

    fn seconds_for(&self, sets: u64) -> f64 {
        sets as f64 * self.context.source.typical_size as f64 * SECONDS_PER_MEMBER / rayon::current_num_threads() as f64
    }

    /// Does `work` on the span, after letting `auto` race the workers on that very work.
    fn on_span<T>(
        &mut self,
        pass: &str,
        span: &Span,
        work: impl Fn(&mut dyn Worker, &mut Context<'_>, &Span) -> Stoppable<T>,
    ) -> Stoppable<T> {
        let ahead = self.seconds_for(span.len());
        self.placement
            .race_if_due(&mut self.context, ahead, &|worker, context, span| timed(|| work(worker, context, span)));
        self.until_done(pass, |worker, context| work(worker, context, span))
    }

    /// Does `work`, and after a fault of the device does it again on the CPU.
    fn until_done<T>(
        &mut self,
        pass: &str,
        mut work: impl FnMut(&mut dyn Worker, &mut Context<'_>) -> Stoppable<T>,
    ) -> Stoppable<T> {
        let start = Instant::now();
        let result = match work(self.placement.worker(), &mut self.context) {
            Err(Halt::Failed(Error::Device(fault))) => {
                self.placement.fail_over(&self.context, &fault)?;
                work(self.placement.worker(), &mut self.context)
            }
            result => result,
        };
        let seconds = start.elapsed().as_secs_f64();
        self.placement.spent(seconds);
        self.context.count_pass(pass, seconds, self.placement.worker().take_times());
        result
    }
}
