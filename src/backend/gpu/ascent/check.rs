//! Compares steps on the device with the CPU's, at a cost that does not grow with the actions: all of a small step on an excerpt
//! of the user's own table and state, and what each reference earns on the table itself.

use super::GpuAscent;
use super::outcome::{Outcome, Readings};
use crate::backend::Stoppable;
use crate::backend::ascent::limits::Multiplier;
use crate::backend::ascent::rows::Column;
use crate::backend::ascent::{ActionTable, Iterate, Step};
use crate::backend::gpu::Gpu;
use crate::backend::source::{Block, PILOT};
use crate::backend::worker::{Context, Worker};

/// About the members of the step.
const MEMBERS: u64 = 1 << 14;

/// Far above what rounding can do to so few sets, and far below what a wrong kernel does.
const TOLERANCE: f64 = 0.02;
const MULTIPLIER_TOLERANCE: f32 = 1e-4;

/// Which parts of the kernels a table calls on. Each kind gets a check of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::backend::gpu) struct TableKind {
    has_shared: bool,
    has_limit: bool,
    has_extras: bool,
    has_reference: bool,
}

pub(in crate::backend::gpu) fn check_first(
    gpu: &mut Gpu,
    context: &Context<'_>,
    table: &ActionTable,
    state: &Iterate,
) -> Stoppable<()> {
    let has_reference = table.rows.reference_id.is_some();
    let (has_limit, has_extras) = (table.limits.count() > 0, table.actions.has_extras());
    let kind = TableKind { has_shared: table.has_shared, has_limit, has_extras, has_reference };
    if gpu.checked_tables.contains(&kind) {
        return Ok(());
    }
    let (source, memory, start_up) = (context.source, context.memory, gpu.device.queue.begin_start_up());
    let script = [Step::plain(PILOT, source.sets_with(MEMBERS, 16..=4096) as u32)];
    let mut context = Context::unwatched(source, 0);
    let (table, state) = table.excerpt(state);
    let (mut ours, resident) = (state.clone(), (gpu.action_table.take(), gpu.state.take()));
    let mut ascent = GpuAscent::new(gpu, (source, memory), &table, &mut ours)?;
    ascent.is_check = true;
    let readings = Readings::after(&script, Box::new(ascent), &mut context)?;
    gpu.fetch(&mut ours)?;
    (gpu.action_table, gpu.state) = resident;
    let ours = Outcome { readings, state: ours };
    let theirs = Outcome::of(&mut gpu.host, &mut context, (&table, &state), &script)?;
    // Where a whole range of multipliers uses just the limit, a rounding chooses among them, and the steps then differ.
    let agree = |(ours, theirs): (&Multiplier, &Multiplier)| {
        ours.now
            .iter()
            .zip(theirs.now)
            .all(|(ours, theirs)| (ours - theirs).abs() <= MULTIPLIER_TOLERANCE * (1.0 + theirs))
    };
    let part = match ours.state.multipliers.iter().zip(&theirs.state.multipliers).all(agree) {
        true => ours.differs_from(&theirs, TOLERANCE),
        false => ours.bound_differs_from(&theirs, TOLERANCE),
    };
    if let Some(part) = part {
        return Err(gpu
            .device
            .health
            .fail(format_args!("failed its self-test: a step's {part} differ from the CPU's"))
            .into());
    }
    gpu.checked_tables.push(kind);
    gpu.device.queue.end_start_up(start_up);
    Ok(())
}

impl GpuAscent<'_> {
    /// Compares the chance with which a new reference seeds the sets of the self-test. No step may have begun.
    pub(in crate::backend::gpu) fn check_reference(&mut self) -> Stoppable<()> {
        if std::mem::replace(&mut self.on_device.fixed.is_checked, true) {
            return Ok(());
        }
        self.afterwards(|Self { gpu, table, on_device, .. }| {
            let sets = gpu.loaded.witness.on_device.sets;
            let merged = gpu.persist(|gpu| on_device.merge_room(&mut gpu.device, sets))?;
            on_device.add(&mut gpu.device, &Step::plain(PILOT, 0), &gpu.loaded.witness.on_device, &merged)?;
            let ours = on_device.totals.take(&mut gpu.device)?;
            on_device.clear_step(&mut gpu.device)?;
            let hazard = |&node: &u32| f64::from(table.rows.hazard(node, Column::Reference));
            let sets_on_cpu = gpu.loaded.witness.on_cpu.iter().flat_map(Block::sets);
            let chances = sets_on_cpu.map(|set| -(-set.iter().map(hazard).sum::<f64>()).exp_m1());
            let theirs = chances.fold([0.0; 2], |[sum, squares], chance| [sum + chance, squares + chance * chance]);
            gpu.compare(&ours[1..3], &theirs, sets)
        })
    }
}
