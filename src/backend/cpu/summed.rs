//! Large sets as the sums of their members' rows, so that a further job on the same table does not visit the members.

use super::Cpu;
use crate::backend::Stoppable;
use crate::backend::job::{HazardTable, Job};
use crate::backend::source::{Block, Span};
use crate::backend::store::walk;
use crate::backend::worker::Context;
use rayon::prelude::*;

/// Smaller sets are summed about as fast as their sums are read.
const LEAST_SIZE: u64 = 8;

/// The most memory for the sums, and the most as a part of what the call may take.
const MOST_BYTES: u64 = 128 << 20;
const MEMORY_PART: u64 = 4;

pub(super) struct SummedSets {
    span: Span,
    table: u64,
    /// For each block, a table with a row for each set.
    blocks: Vec<HazardTable>,
}

impl SummedSets {
    pub(super) fn pays(context: &Context<'_>, span: &Span, table: &HazardTable) -> bool {
        let bytes = span.len().saturating_mul(HazardTable::bytes(1, table.columns));
        span.keep && context.source.typical_size >= LEAST_SIZE && bytes <= MOST_BYTES.min(context.memory / MEMORY_PART)
    }

    pub(super) fn new(cpu: &mut Cpu, context: &mut Context<'_>, span: &Span, table: &HazardTable) -> Stoppable<Self> {
        let (mut all, room) = (vec![], context.memory - context.memory / MEMORY_PART);
        walk(cpu, context, span, room.saturating_sub(table.size()), |cpu, blocks| {
            let sum = |block| cpu.with_scratch(|scratch| scratch.reducer.summed_rows(block, table));
            all.par_extend(blocks.par_iter().with_max_len(1).map(sum));
            Ok(())
        })?;
        Ok(Self { span: span.clone(), table: table.id, blocks: all })
    }

    pub(super) fn is_of(&self, span: &Span, table: &HazardTable) -> bool {
        self.table == table.id && self.span == *span
    }

    /// The very bits that the sets themselves would give: each set is one member of its block's table.
    pub(super) fn sums(&self, cpu: &Cpu, table: &HazardTable, job: &Job) -> Vec<f64> {
        let mut sums = vec![0.0; job.results(table)];
        let reduce = |rows: &HazardTable| {
            let sets = rows.cells.len() / rows.stride;
            let block = Block { sizes: vec![1; sets], members: (0..sets as u32).collect() };
            cpu.with_scratch(|scratch| scratch.reducer.reduce(&block, rows, job))
        };
        cpu.add_in_order(&self.blocks, reduce, &mut sums);
        sums
    }
}
