//! Reads all rows of a source, in turn or on all threads.
//!
//! Threads take turns to cut a block of whole rows from the source, and each parses its block while it is in cache.

use super::{RowRef, Rows, Separator, Table};
use crate::graph::ArcBatch;
use crate::input::source::{Column, Source};
use crate::{Error, Result};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// More threads would only wait for their turn at the source.
const MAX_THREADS: usize = 16;

/// Some lines of text, or some rows of a frame.
#[derive(Default)]
struct Block {
    line: u64,
    text: String,
    /// Those that are read, and whether the numbers of each stay numbers.
    columns: Arc<Vec<Option<(Column, bool)>>>,
    span: Range<usize>,
}

impl Table {
    /// Hands `visit` each row from where the source stands, and adds the line to its errors. A row that starts like a
    /// comment is skipped unless `is_data` accepts it.
    pub fn for_each(
        &self,
        source: &mut Source,
        is_data: impl Fn(&RowRef) -> bool,
        mut visit: impl FnMut(&RowRef) -> Result<()>,
    ) -> Result<()> {
        let (mut block, mut rest) = Default::default();
        while self.cut(source, &mut rest, &mut block)? {
            let (mut rows, mut row) = (self.rows_in(&block), RowRef::default());
            while rows.read(&mut row)? {
                if !row.is_marked || is_data(&row) {
                    self.check_width(&row).and_then(|()| visit(&row)).map_err(|error| error.at_line(row.line))?;
                }
            }
        }
        Ok(())
    }

    /// Lets all threads `parse` blocks into parts, which `merge` gets in the file's order. It ends with the part of the
    /// first block that fails. Each thread has a state that `start` makes, and those are returned.
    pub fn map_blocks<State: Send, Part: Send + Default>(
        &self,
        source: &mut Source,
        start: impl Fn() -> State + Sync,
        parse: impl Fn(&mut State, Rows, &mut Part) -> Result<()> + Sync,
        merge: impl FnMut(Part) -> Result<()> + Send,
    ) -> (Vec<State>, Result<()>) {
        let queue = Mutex::new((source, Block::default(), 0..));
        let merged = Mutex::new((merge, BTreeMap::new(), 0, Ok(())));
        let work = |_| {
            let (mut state, mut block) = (start(), Block::default());
            loop {
                let (found, number) = {
                    let (source, rest, numbers) = &mut *lock(&queue);
                    (self.cut(source, rest, &mut block), numbers.next())
                };
                let mut part = Part::default();
                let parsed = match found {
                    Ok(false) => return state,
                    found => found.and_then(|_| parse(&mut state, self.rows_in(&block), &mut part)),
                };
                let (merge, waiting, next, outcome) = &mut *lock(&merged);
                let has_failed = parsed.is_err();
                waiting.insert(number, (part, parsed));
                while let (Ok(()), Some((part, parsed))) = (&outcome, waiting.remove(&Some(*next))) {
                    (*outcome, *next) = (merge(part).and(parsed), *next + 1usize);
                }
                if has_failed || outcome.is_err() {
                    return state;
                }
            }
        };
        let states = (0..rayon::current_num_threads().min(MAX_THREADS)).into_par_iter().map(work).collect();
        (states, merged.into_inner().unwrap_or_else(PoisonError::into_inner).3)
    }

    /// Fills `block` with the next rows, or returns false at the end. `rest` is what is left of the current frame.
    fn cut(&self, source: &mut Source, rest: &mut Block, block: &mut Block) -> Result<bool> {
        Error::if_interrupted(source.interrupt.as_deref())?;
        block.line = source.text.next_block(&mut block.text, |lines| self.whole_rows(lines))?;
        if !block.text.is_empty() {
            return Ok(true);
        }
        while rest.span.is_empty() {
            let Some(frame) = source.origin.frames.pop_front() else { return Ok(false) };
            let ((height, width), line) = (frame.shape(), rest.line.max(source.text.line));
            let column = |column| {
                let mut needs = source.needed.iter().filter(|need| need.0 == column).map(|need| need.1).peekable();
                let (is_read, has_numbers) = (source.needed.is_empty() || needs.peek().is_some(), needs.min());
                is_read.then(|| Ok((frame.cells(column, height)?, has_numbers == Some(true)))).transpose()
            };
            let skipped = (source.first_line.saturating_sub(line) as usize).min(height);
            (rest.columns, rest.span) = (Arc::new((0..width).map(column).collect::<Result<_>>()?), skipped..height);
            rest.line = line + skipped as u64;
        }
        let span = rest.span.start..rest.span.end.min(rest.span.start + ArcBatch::ROWS);
        (block.line, block.columns, block.span) = (rest.line, rest.columns.clone(), span.clone());
        (rest.line, rest.span.start) = (rest.line + span.len() as u64, span.end);
        Ok(true)
    }

    /// The length of these lines up to a row that goes on below them. Only a quote without a partner can open one.
    fn whole_rows(&self, lines: &str) -> usize {
        if self.separator == Separator::Blanks || memchr::memchr_iter(b'"', lines.as_bytes()).count().is_multiple_of(2)
        {
            return lines.len();
        }
        let (mut rows, mut row) = (Rows::of(lines, 1, self.separator), RowRef::default());
        loop {
            match (rows.at, rows.read(&mut row)) {
                (_, Ok(true)) => {}
                (_, Ok(false)) => return lines.len(),
                (start, Err(_)) => return start,
            }
        }
    }

    fn rows_in<'a>(&self, block: &'a Block) -> Rows<'a> {
        let columns = block.columns.iter().map(|column| column.as_ref().map(|it| (it.0.view(), it.1))).collect();
        Rows { columns, span: block.span.clone(), ..Rows::of(&block.text, block.line, self.separator) }
    }
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
