//! Reads the rows of a frame straight from its columns, on all threads.
//!
//! As for a line of text, [`RowShape::take`] defines what a row means, and one of plain numbers takes a shortcut.

use super::collect::Collector;
use super::scan::{MAX_THREADS, Scan};
use super::shape::RowShape;
use crate::graph::{ArcBatch, IdRegistry};
use crate::input::source::ColumnView::{Floats, Integers};
use crate::input::source::{Column, ColumnView, FrameSource, Value};
use crate::input::words::trim;
use crate::{Error, Result};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::AtomicBool;

/// Floats from here on go by their text, which tells whether they have lost digits.
const EXACT_BELOW: f64 = 1e15;

/// Reads the rows from the one that the frame's text has on `first_line`.
pub(crate) fn scan_frame(
    source: &FrameSource,
    first_line: u64,
    shape: &RowShape,
    names: &mut IdRegistry,
) -> Result<Scan> {
    let (height, width) = source.frame.shape();
    let weight = shape.weight.filter(|_| shape.weigher.is_wanted());
    ArcBatch::require_memory(height as u64, weight.is_some())?;
    let places = [Some(shape.source), Some(shape.target), weight, shape.kind];
    let fetch = |place: Option<usize>| place.filter(|&place| place < width).map(|at| source.frame.cells(at, 0..height));
    let columns: Vec<_> = places.into_iter().map(|place| fetch(place).transpose()).collect::<Result<_>>()?;
    let views = std::array::from_fn(|role| columns[role].as_ref().map(Column::view));
    // The rows are read as if the frame had only these columns, in this order.
    let (weight, kind) = (weight.map(|_| 2), shape.kind.map(|_| 3));
    let shape = RowShape { source: 0, target: 1, weight, kind, widths: 0..=4, ..shape.clone() };
    // Negative ids can take the shortcut only if every row does, so that none is also met as text.
    let is_signed =
        matches!(views, [Some(Integers(..)), Some(Integers(..)), None | Some(Integers(..) | Floats(..)), None]);
    if is_signed {
        names.expect_signed();
    }
    let interrupt = source.interrupt.as_deref();
    let (reader, names) = (Reader { shape, views, is_signed, first_line: source.first_line(), interrupt }, &*names);

    let first = (first_line - source.first_line()) as usize;
    let share = (height - first).div_ceil(rayon::current_num_threads().min(MAX_THREADS)).max(ArcBatch::ROWS);
    let starts: Vec<_> = (first..height).step_by(share).collect();
    let parts: Vec<_> = starts.par_iter().map(|&start| reader.read(start..height.min(start + share), names)).collect();
    let mut scan = Scan::default();
    for part in parts {
        let mut rows = part?;
        scan.batches.append(&mut rows.stored);
        scan.absorb(rows);
    }
    Ok(scan)
}

struct Reader<'a> {
    shape: RowShape,
    /// The sources, the targets, the weights and the directions.
    views: [Option<ColumnView<'a>>; 4],
    is_signed: bool,
    first_line: u64,
    interrupt: Option<&'a AtomicBool>,
}

impl Reader<'_> {
    fn read<'a>(&self, span: Range<usize>, names: &'a IdRegistry) -> Result<Collector<'a>> {
        let (mut rows, mut spares) = (Collector::new(names), Default::default());
        for start in span.clone().step_by(ArcBatch::ROWS) {
            Error::if_interrupted(self.interrupt)?;
            for row in start..span.end.min(start + ArcBatch::ROWS) {
                if self.take_plain(row, &mut rows).is_none() {
                    self.take(row, &mut spares, &mut rows)?;
                }
            }
            let batch = rows.flush()?;
            rows.stored.push(batch);
        }
        Ok(rows)
    }

    #[inline(always)]
    fn take_plain(&self, row: usize, rows: &mut Collector) -> Option<()> {
        let [Some(sources), Some(targets), weights, None] = self.views else { return None };
        let id = |value| match value {
            Value::Integer(id) => (id >= 0 || self.is_signed).then_some(id as u64),
            Value::Float(id) => (id < EXACT_BELOW && id as u64 as f64 == id).then_some(id as u64),
            Value::Text(_) => None,
        };
        let (source, target) = (id(sources.get(row))?, id(targets.get(row))?);
        let weight = match weights.map(|weights| weights.get(row)) {
            None => None,
            Some(Value::Integer(weight)) => Some(weight as f64),
            Some(Value::Float(weight)) => Some(weight),
            Some(Value::Text(_)) => return None,
        };
        weight.is_none_or(|weight| self.shape.weigher.accepts(weight)).then(|| {
            let (source, target) = (rows.integer_slot(source), rows.integer_slot(target));
            rows.batch.push(source, target, false, weight);
        })
    }

    fn take(&self, row: usize, spares: &mut [String; 4], rows: &mut Collector) -> Result<()> {
        let (mut cells, line) = ([""; 4], self.first_line + row as u64);
        for ((cell, view), spare) in cells.iter_mut().zip(self.views).zip(spares) {
            *cell = view.map_or("", |view| trim(view.get(row).text(spare)));
        }
        if let Some(aside) = self.shape.take(&cells, rows).map_err(|error| error.at_line(line))? {
            rows.asides.note(aside, &cells, || line);
        }
        Ok(())
    }
}
