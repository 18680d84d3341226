//! Reads one edge a row, on all threads.

use super::asides::Asides;
use super::collect::Collector;
use super::numbering::Numbering;
use super::shape::RowShape;
use crate::graph::{ArcBatch, IdRegistry, check_size, without_guards};
use crate::input::graph::parsed::Parsed;
use crate::input::source::Source;
use crate::input::table::{RowRef, Rows, Table};
use crate::input::words::count;
use crate::{Format, Result};
use fixedbitset::FixedBitSet;

/// The rows of a file, up to its first bad one.
#[derive(Default)]
pub(crate) struct Scan {
    pub(crate) batches: Vec<ArcBatch>,
    /// The ids that are their own slots, and the others.
    pub(crate) seen: FixedBitSet,
    pub(crate) names: IdRegistry,
    pub(crate) asides: Asides,
    /// The line of that bad row, unless it starts with two counts.
    pub(crate) stray_text: Option<u64>,
}

impl Scan {
    pub(crate) fn rows(&self) -> u64 {
        self.batches.iter().map(|batch| batch.len() as u64).sum()
    }

    /// Adds the rows that `fill` gives to a collector.
    pub(crate) fn add<T>(&mut self, fill: impl FnOnce(&mut Collector) -> Result<T>) -> Result<T> {
        let mut arcs = Collector::new(&self.names);
        let (filled, last) = (fill(&mut arcs)?, arcs.flush()?);
        self.batches.extend(arcs.stored.into_iter().chain([last]));
        self.seen.union_with(&arcs.seen);
        self.asides.absorb(arcs.asides);
        Ok(filled)
    }

    /// Adds the rows from where the source stands. They keep their order, so the builder finds sorted rows sorted.
    pub(crate) fn read(&mut self, table: &Table, source: &mut Source, shape: &RowShape) -> Result<()> {
        let parse = |arcs: &mut Collector, rows: Rows, (batch, stray_text): &mut (ArcBatch, Option<u64>)| {
            let mut row = RowRef::default();
            let outcome = parse_block(rows, &mut row, shape, arcs).map_err(|error| error.at_line(row.line));
            *stray_text = (outcome.is_err() && count(row.get(0)).and(count(row.get(1))).is_none()).then_some(row.line);
            *batch = arcs.flush()?;
            outcome
        };
        let mut rows = 0;
        let merge = |(batch, stray_text): (ArcBatch, _)| {
            (rows, self.stray_text) = (rows + batch.len() as u64, stray_text);
            ArcBatch::store(&mut self.batches, batch).and(check_size(0, rows))
        };
        let (collectors, outcome) = table.map_blocks(source, || Collector::new(&self.names), parse, merge);
        for arcs in collectors {
            self.seen.union_with(&arcs.seen);
            self.asides.absorb(arcs.asides);
        }
        outcome
    }

    /// With the nodes that occur.
    pub(crate) fn finish(self, format: Format, may_have_guards: bool) -> Result<Parsed> {
        let names = self.names.into_list();
        let names = may_have_guards.then(|| without_guards(&names)).flatten().unwrap_or(names);
        Ok(Parsed::new(format, self.batches, Numbering::seen(&self.seen, names)?))
    }
}

fn parse_block<'a>(mut rows: Rows<'a>, row: &mut RowRef<'a>, shape: &RowShape, arcs: &mut Collector) -> Result<()> {
    loop {
        shape.take_plain_rows(&mut rows, arcs);
        if !rows.read(row)? {
            return Ok(());
        }
        shape.take(row, arcs)?.into_iter().for_each(|aside| arcs.asides.note(aside, row));
    }
}
