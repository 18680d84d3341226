//! Reads one row a line, on all threads.
//!
//! Threads take turns to cut a block of whole lines from the stream, and each parses its block while
//! it is in cache. A quoted cell of a table may hold line ends, so from a table's first quote on,
//! one thread reads the rest.

use super::asides::{Aside, Asides};
use super::collect::{Collector, IdSet};
use super::shape::RowShape;
use crate::error::read_error;
use crate::graph::IdRegistry;
use crate::graph::{ArcBatch, check_size};
use crate::input::graph::lines::{Separator, is_tag, too_long};
use crate::input::table::{RowReader, TableRow};
use crate::input::text::MAX_ROW_BYTES;
use crate::input::text::count_lines;
use crate::{Error, Result};
use rayon::prelude::*;
use std::cell::Cell;
use std::io::{BufReader, Cursor, Read};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A block and its rows fit in a core's own cache.
const BLOCK_BYTES: usize = 512 << 10;
/// More threads would only wait for their turn at the stream.
pub(super) const MAX_THREADS: usize = 16;

/// The rows of a file, up to its first bad line.
#[derive(Default)]
pub(crate) struct Scan {
    pub(crate) batches: Vec<ArcBatch>,
    pub(crate) seen: IdSet,
    pub(crate) asides: Asides,
    pub(crate) failure: Option<Failure>,
}

/// The first line that gave no row.
pub(crate) struct Failure {
    pub(crate) line: u64,
    /// The line itself. It is absent if the file could not be read.
    pub(crate) text: Option<String>,
    pub(crate) error: Error,
}

impl Scan {
    pub(crate) fn rows(&self) -> u64 {
        self.batches.iter().map(|batch| batch.len() as u64).sum()
    }

    /// Fails unless every line was read.
    pub(crate) fn complete(mut self) -> Result<Self> {
        self.failure.take().map_or(Ok(self), |failure| Err(failure.error))
    }

    /// Adds the rows that `fill` gives to a collector.
    pub(crate) fn add<T>(&mut self, names: &IdRegistry, fill: impl FnOnce(&mut Collector) -> Result<T>) -> Result<T> {
        let mut rows = Collector::new(names);
        let filled = fill(&mut rows)?;
        self.batches.append(&mut rows.stored);
        self.batches.push(rows.flush()?);
        self.absorb(rows);
        Ok(filled)
    }

    pub(super) fn absorb(&mut self, rows: Collector) {
        self.seen.absorb(&rows.seen);
        self.asides.absorb(rows.asides);
    }
}

/// Reads `text`, which starts at `first_line`.
pub(crate) fn scan(text: impl Read + Send, first_line: u64, shape: &RowShape, names: &IdRegistry) -> Scan {
    let stops_at_quote = shape.separator != Separator::Blanks;
    let (carried, batches) = (Vec::new(), Vec::new());
    let stream =
        BlockQueue { text, carried, line: first_line, stops_at_quote, done: false, batches, rows: 0, failure: None };
    let stream = Mutex::new(stream);
    let threads = rayon::current_num_threads().min(MAX_THREADS);
    let collectors: Vec<_> = (0..threads).into_par_iter().map(|_| work(&stream, shape, names)).collect();
    let BlockQueue { text, carried, line, mut batches, failure, .. } =
        stream.into_inner().unwrap_or_else(PoisonError::into_inner);

    // In the file's order, the builder finds sorted rows sorted.
    batches.retain(|(line, _)| failure.as_ref().is_none_or(|failure| *line <= failure.line));
    batches.sort_unstable_by_key(|(line, _)| *line);
    let mut scan = Scan { batches: batches.into_iter().map(|(_, batch)| batch).collect(), failure, ..Scan::default() };
    collectors.into_iter().for_each(|rows| scan.absorb(rows));
    if let (None, Separator::Byte(delimiter), false) = (&scan.failure, shape.separator, carried.is_empty()) {
        let table = RowReader::starting_at(BufReader::new(Cursor::new(carried).chain(text)), delimiter, line);
        let read = scan.add(names, |rows| read_quoted(table, shape, rows));
        scan.failure = read.err().map(|error| Failure { line, text: None, error });
    }
    scan
}

/// What the threads share.
struct BlockQueue<R> {
    text: R,
    /// Read but not handed out: the start of a line, or the block with the first quote.
    carried: Vec<u8>,
    /// The number of the next line to hand out.
    line: u64,
    stops_at_quote: bool,
    done: bool,
    /// Each with the number of its first line.
    batches: Vec<(u64, ArcBatch)>,
    rows: u64,
    failure: Option<Failure>,
}

impl<R: Read> BlockQueue<R> {
    /// Fills the start of `buffer` with whole lines. Returns the first one's number and their length.
    fn next_block(&mut self, buffer: &mut Vec<u8>) -> Option<(u64, usize)> {
        if self.done {
            return None;
        }
        let (length, filled) = match self.fill(buffer) {
            Ok(lengths) => lengths,
            Err(error) => {
                self.fail(Failure { line: self.line, text: None, error });
                return None;
            }
        };
        if self.stops_at_quote && memchr::memchr(b'"', &buffer[..length]).is_some() {
            (self.carried, self.done) = (buffer[..filled].to_vec(), true);
            return None;
        }
        self.carried = buffer[length..filled].to_vec();
        let line = self.line;
        self.line += count_lines(&buffer[..length]);
        Some((line, length))
    }

    /// The length of the whole lines that were read into `buffer`, and of all that was.
    fn fill(&mut self, buffer: &mut Vec<u8>) -> Result<(usize, usize)> {
        let mut filled = self.carried.len();
        buffer.resize(buffer.len().max(filled), 0);
        buffer[..filled].copy_from_slice(&self.carried);
        loop {
            let (start, wanted) = (filled, filled + BLOCK_BYTES);
            while filled < wanted {
                if filled == buffer.len() {
                    // It grows as it fills, so that a small file does not pay for a whole block.
                    buffer.resize((2 * filled).clamp(4096, wanted), 0);
                }
                let room = wanted.min(buffer.len());
                match self.text.read(&mut buffer[filled..room]).map_err(read_error)? {
                    0 => break,
                    count => filled += count,
                }
            }
            // Only the first line can be longer than a block.
            if filled > MAX_ROW_BYTES && memchr::memchr(b'\n', &buffer[..=MAX_ROW_BYTES]).is_none() {
                return Err(too_long().at_line(self.line));
            }
            if filled < wanted {
                self.done = true;
                return Ok((filled, filled));
            }
            if let Some(end) = memchr::memrchr(b'\n', &buffer[start..filled]) {
                return Ok((start + end + 1, filled));
            }
        }
    }

    fn store(&mut self, line: u64, batch: Result<ArcBatch>) {
        let counted = batch.and_then(|batch| {
            self.rows += batch.len() as u64;
            batch.look_ahead(self.batches.len() + 1)?;
            self.batches.push((line, batch));
            check_size(0, self.rows)
        });
        if let Err(error) = counted {
            self.fail(Failure { line, text: None, error });
        }
    }

    /// Keeps the earliest failure. Blocks before it are handed out already, and will be finished.
    fn fail(&mut self, failure: Failure) {
        self.done = true;
        if self.failure.as_ref().is_none_or(|known| failure.line < known.line) {
            self.failure = Some(failure);
        }
    }
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Parses blocks until none is left.
fn work<'a>(stream: &Mutex<BlockQueue<impl Read>>, shape: &RowShape, names: &'a IdRegistry) -> Collector<'a> {
    let (mut rows, mut buffer) = (Collector::new(names), Vec::new());
    let mut block = lock(stream).next_block(&mut buffer);
    while let Some((line, length)) = block {
        let bytes = &buffer[..length];
        let text = str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Into::into);
        let failure = parse_block(&text, line, shape, &mut rows).err();
        let batch = rows.flush();
        let mut stream = lock(stream);
        stream.store(line, batch);
        failure.into_iter().for_each(|failure| stream.fail(*failure));
        block = stream.next_block(&mut buffer);
    }
    rows
}

fn parse_block(text: &str, first_line: u64, shape: &RowShape, rows: &mut Collector) -> Result<(), Box<Failure>> {
    let (mut at, mut cells, has_shortcut) = (0, Vec::new(), shape.has_shortcut());
    while at < text.len() {
        if has_shortcut && let Some(next) = shape.take_plain(text, at, rows) {
            at = next;
            continue;
        }
        let end = memchr::memchr(b'\n', &text.as_bytes()[at..]).map_or(text.len(), |length| at + length);
        shape.separator.split(&text[at..end], &mut cells);
        let line = || first_line + count_lines(&text.as_bytes()[..at]);
        match shape.take_line(&text[at..end], &cells, rows) {
            Ok(None) => {}
            Ok(Some(aside)) => rows.asides.note(aside, &cells, line),
            Err(error) => {
                let (line, text) = (line(), Some(text[at..end].into()));
                return Err(Box::new(Failure { line, text, error: error.at_line(line) }));
            }
        }
        at = end + 1;
    }
    Ok(())
}

fn read_quoted(mut table: RowReader<BufReader<impl Read>>, shape: &RowShape, rows: &mut Collector) -> Result<()> {
    let (mut row, has_tag) = (TableRow::default(), Cell::new(false));
    let is_data = |cell: &str| {
        has_tag.set(is_tag(cell));
        shape.is_id(cell)
    };
    while table.read(&mut row, is_data)? {
        let cells: Vec<_> = row.cells().collect();
        let aside = match row.is_comment {
            true => (has_tag.get() && shape.fits(&cells)).then_some(Aside::Comment),
            false => shape.take(&cells, rows).map_err(|error| error.at_line(row.line))?,
        };
        aside.into_iter().for_each(|aside| rows.asides.note(aside, &cells, || row.line));
        rows.store_if_full()?;
    }
    Ok(())
}
