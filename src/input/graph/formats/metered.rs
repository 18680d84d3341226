//! Watches what another crate's parser reads: counts the lines, and bounds the size of one tag, text or element.

use crate::Error;
use crate::error::read_error;
use crate::input::text::{MAX_ROW_BYTES, count_lines};
use std::cell::Cell;
use std::io::{self, BufRead, Read};

/// Shared between the stream, which the parser owns, and the code that handles what is parsed.
pub(super) struct Meter {
    line: Cell<u64>,
    /// The bytes that the current piece may still take.
    room: Cell<usize>,
    /// Why reading failed. The parser would keep only the words.
    failure: Cell<Option<Error>>,
}

impl Meter {
    pub(super) fn new() -> Self {
        Self { line: 1.into(), room: MAX_ROW_BYTES.into(), failure: None.into() }
    }

    pub(super) fn line(&self) -> u64 {
        self.line.get()
    }

    /// Makes room for the next piece, and returns the current line.
    pub(super) fn start_piece(&self) -> u64 {
        self.room.set(MAX_ROW_BYTES);
        self.line()
    }

    /// Keeps the first `failure`, and returns an error that stops the parser.
    pub(super) fn fail(&self, failure: Error) -> io::Error {
        self.failure.set(self.failure.take().or(Some(failure)));
        io::ErrorKind::InvalidData.into()
    }

    pub(super) fn take_failure(&self) -> Option<Error> {
        self.failure.take()
    }

    fn note(&self, bytes: &[u8]) {
        let lines = if let [byte] = bytes { u64::from(*byte == b'\n') } else { count_lines(bytes) };
        self.line.set(self.line() + lines);
        self.room.set(self.room.get().saturating_sub(bytes.len()));
    }
}

pub(super) struct Metered<'a, B> {
    pub(super) text: B,
    pub(super) meter: &'a Meter,
}

impl<B: BufRead> BufRead for Metered<'_, B> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.meter.room.get() == 0 {
            let cause = format!("a tag or a text is longer than the limit of {} MiB", MAX_ROW_BYTES >> 20);
            return Err(self.meter.fail(Error::input(cause, "check that its quotes and brackets are closed")));
        }
        self.text.fill_buf().map_err(|error| self.meter.fail(read_error(error)))
    }

    fn consume(&mut self, count: usize) {
        if count > 0 {
            self.meter.note(self.text.fill_buf().map_or(&[], |bytes| &bytes[..count]));
            self.text.consume(count);
        }
    }
}

impl<B: BufRead> Read for Metered<'_, B> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
