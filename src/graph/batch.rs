//! Rows on their way into a graph.

use crate::{Result, memory};

/// A growing list of batches asks for the memory of this many more at once.
const BATCHES_AHEAD: usize = 64;
/// Rows whose cache misses overlap.
const OVERLAPPING_ROWS: usize = 64;
/// Marks a row that its file calls undirected.
pub(super) const UNDIRECTED: u64 = 1 << 31;

/// Some rows of a graph. Their ends are *slots*: numbers below 2³¹ that stand for nodes.
#[derive(Debug, Default)]
pub(crate) struct ArcBatch {
    /// The target in the high half; the source and [`UNDIRECTED`] in the low half.
    pub(super) rows: Vec<u64>,
    /// One for each row, or empty.
    pub(super) weights: Vec<f64>,
}

impl ArcBatch {
    /// Rows in a batch that is filled row by row: 512 KiB, so that grouping it stays in cache.
    pub(crate) const ROWS: usize = 1 << 16;

    pub(super) fn with_capacity(rows: usize, weighted: bool) -> Self {
        Self { rows: Vec::with_capacity(rows), weights: Vec::with_capacity(if weighted { rows } else { 0 }) }
    }

    /// Asks for the memory to hold this many more rows.
    pub(crate) fn require_memory(rows: u64, weighted: bool) -> Result<()> {
        let row = size_of::<u64>() + if weighted { size_of::<f64>() } else { 0 };
        memory::require(rows * row as u64, || "holding the graph's edges".into())
    }

    /// Asks for the memory of the next batches, if it is time to, now that `count` are held.
    pub(crate) fn look_ahead(&self, count: usize) -> Result<()> {
        // Twice the need, since ids and each thread's buffers grow meanwhile.
        let rows = if count.is_multiple_of(BATCHES_AHEAD) { 2 * BATCHES_AHEAD * self.len() } else { 0 };
        Self::require_memory(rows as u64, !self.weights.is_empty())
    }

    /// Adds `batch` to `batches`, unless memory is running out.
    pub(crate) fn store(batches: &mut Vec<Self>, batch: Self) -> Result<()> {
        batch.look_ahead(batches.len() + 1)?;
        batches.push(batch);
        Ok(())
    }

    /// The last of `batches`, after adding one if that is full.
    pub(crate) fn with_room(batches: &mut Vec<Self>) -> Result<&mut Self> {
        if batches.last().is_none_or(Self::is_full) {
            batches.last().map_or(Ok(()), |full| full.look_ahead(batches.len()))?;
            batches.push(Self::default());
        }
        Ok(batches.last_mut().expect("one was just added"))
    }

    #[inline]
    pub(crate) fn push(&mut self, source: u32, target: u32, undirected: bool, weight: Option<f64>) {
        self.rows.push(u64::from(target) << 32 | u64::from(source) | if undirected { UNDIRECTED } else { 0 });
        if let Some(weight) = weight {
            // Adding 0 turns −0 into 0, which would otherwise sort apart from it.
            self.weights.push(weight + 0.0);
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn is_full(&self) -> bool {
        self.len() >= Self::ROWS
    }

    pub(crate) fn undirected_rows(&self) -> usize {
        self.rows.iter().filter(|&row| row & UNDIRECTED != 0).count()
    }

    /// Moves the rows to a batch of just their size, and keeps the room for more.
    pub(crate) fn take(&mut self) -> Self {
        let taken = Self { rows: self.rows.clone(), weights: self.weights.clone() };
        self.rows.clear();
        self.weights.clear();
        taken
    }

    /// The source and the target of each row.
    pub(crate) fn ends(&self) -> impl Iterator<Item = [u32; 2]> {
        self.rows.iter().map(|&row| ends(row))
    }

    /// Replaces the source and the target of each row.
    pub(crate) fn map_ends(&mut self, mut change: impl FnMut([u32; 2]) -> [u32; 2]) {
        for row in &mut self.rows {
            *row = with_ends(*row, change(ends(*row)));
        }
    }

    /// Replaces each slot by a `change` that reads a table too large for the cache.
    ///
    /// `touch` reads the same place and does nothing else. Run ahead over a group of rows, it has all
    /// their cache misses in flight at once, which is several times faster than meeting them one by one.
    pub(crate) fn look_up<T>(
        &mut self,
        table: &mut T,
        touch: impl Fn(&T, u32) -> u32,
        change: impl Fn(&mut T, u32) -> u32,
    ) {
        for group in self.rows.chunks_mut(OVERLAPPING_ROWS) {
            let touched = group.iter().map(|&row| ends(row)).map(|[from, to]| touch(table, from) | touch(table, to));
            std::hint::black_box(touched.fold(0, |any, word| any | word));
            for row in group {
                let [source, target] = ends(*row);
                *row = with_ends(*row, [change(table, source), change(table, target)]);
            }
        }
    }

    pub(crate) fn weights(&self) -> &[f64] {
        &self.weights
    }

    pub(crate) fn drop_weights(&mut self) {
        self.weights = vec![];
    }
}

#[inline]
pub(super) fn ends(row: u64) -> [u32; 2] {
    [(row & (UNDIRECTED - 1)) as u32, (row >> 32) as u32]
}

#[inline]
fn with_ends(row: u64, [source, target]: [u32; 2]) -> u64 {
    u64::from(target) << 32 | u64::from(source) | row & UNDIRECTED
}
