//! Compares a small step on the device with the CPU's, on the user's own table and state.

use super::GpuAscent;
use super::outcome::{Outcome, Readings};
use crate::backend::Stoppable;
use crate::backend::ascent::{ActionTable, Iterate, Step};
use crate::backend::gpu::Gpu;
use crate::backend::source::PILOT;
use crate::backend::worker::Context;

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
    has_reference: bool,
}

pub(in crate::backend::gpu) fn check_first(
    gpu: &mut Gpu,
    context: &Context<'_>,
    table: &ActionTable,
    state: &Iterate,
) -> Stoppable<()> {
    let has_reference = table.nodes.iter().any(|row| row.reference > 0.0);
    let kind = TableKind { has_shared: table.has_shared, has_limit: table.limit.exists(), has_reference };
    if gpu.checked_tables.contains(&kind) {
        return Ok(());
    }
    let (source, memory) = (context.source, context.memory);
    let script = [Step::plain(PILOT, source.sets_with(MEMBERS, 16..=4096) as u32)];
    let mut context = Context::unwatched(source, 0);
    let mut ours = state.clone();
    let mut ascent = GpuAscent::new(gpu, (source, memory), table, &mut ours)?;
    ascent.is_check = true;
    let ours = Outcome { readings: Readings::after(&script, Box::new(ascent), &mut context)?, state: ours };
    let theirs = Outcome::of(&mut gpu.host, &mut context, (table, state), &script)?;
    // Where a whole range of multipliers uses just the limit, a rounding chooses among them, and the steps then differ.
    let agree = |(ours, theirs): (&f32, &f32)| (ours - theirs).abs() <= MULTIPLIER_TOLERANCE * (1.0 + theirs);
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
    Ok(())
}
