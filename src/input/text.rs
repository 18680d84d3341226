//! Any saved text as UTF-8 with `\n` line ends.
//!
//! UTF-16 is told by its byte-order mark or its zero bytes. In any other file, bytes that are valid
//! UTF-8 are UTF-8 and the rest are Windows-1252, so the result does not depend on where reads end.
//! Plain ASCII goes straight into the caller's buffer and is only scanned.

use super::source::{BinaryTable, DELIMITER, Input, SheetSearch, Unpacked};
use super::words::same_name;
use crate::error::read_error;
use crate::{Error, Result, memory};
use encoding_rs::{Decoder, DecoderResult, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::{self, BufRead, Read};

/// The longest line or row, in bytes.
pub(crate) const MAX_ROW_BYTES: usize = 16 << 20;

/// Guesses about a text rest on about this many first bytes, and on at least [`HEAD_LINES`] lines, however long.
pub(crate) const HEAD_BYTES: usize = 64 << 10;
const HEAD_LINES: usize = 5;

/// The bytes from which the encoding is told.
const ENCODING_BYTES: u64 = 4096;

/// The most bytes read at once, so that they are still in cache when they are scanned.
const BLOCK_BYTES: usize = 128 << 10;

/// UTF-16 has a zero at least once in this many bytes, and this many times as often on one side of its pairs.
const BYTES_A_ZERO: usize = 16;
const ZERO_IMBALANCE: usize = 4;

/// The memory that a byte of text may take once it is split into cells in a few ways.
const SPLIT_BYTES_A_BYTE: u64 = 32;

const RESAVE: &str = "save it again as UTF-8 text";

/// How a file spells its characters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Encoding {
    Utf8,
    Utf16,
    Windows1252,
}

impl Encoding {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "UTF-8",
            Self::Utf16 => "UTF-16",
            Self::Windows1252 => "Windows-1252",
        }
    }

    /// A line for the user if the encoding is a guess: other legacy code pages look the same.
    pub(crate) fn notice(self) -> Option<String> {
        let guess = "not UTF-8, so read as Windows-1252; if names look wrong, save it again as UTF-8";
        (self == Self::Windows1252).then(|| guess.into())
    }
}

/// Reads `R` as UTF-8 with `\n` line ends and no byte-order mark. Pass its errors to [`read_error`].
pub(crate) struct Text<R> {
    source: R,
    encoding: Encoding,
    utf16: Option<Decoder>,
    /// Bytes read but not decoded: at most the start of one character between reads.
    raw: Vec<u8>,
    /// Decoded text, of which the first `served` bytes are handed out.
    ready: Vec<u8>,
    served: usize,
    after_return: bool,
    lines_decoded: u64,
}

impl<R: Read> Text<R> {
    /// Tells the encoding from the first bytes, and refuses a file that is not text.
    pub(crate) fn new(mut source: R) -> Result<Self> {
        let mut raw = vec![];
        source.by_ref().take(ENCODING_BYTES).read_to_end(&mut raw).map_err(read_error)?;
        if let [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] = raw[..] {
            return Err(Error::input("the file is UTF-32", RESAVE));
        }
        let (marked, mark_bytes) = encoding_rs::Encoding::for_bom(&raw).unzip();
        raw.drain(..mark_bytes.unwrap_or(0));
        let utf16 = marked.or_else(|| unmarked_utf16(&raw)).filter(|&encoding| encoding != encoding_rs::UTF_8);
        let mut text = Self {
            source,
            encoding: if utf16.is_some() { Encoding::Utf16 } else { Encoding::Utf8 },
            utf16: utf16.map(encoding_rs::Encoding::new_decoder_without_bom_handling),
            raw,
            ready: vec![],
            served: 0,
            after_return: false,
            lines_decoded: 0,
        };
        text.decode(false)?;
        Ok(text)
    }

    /// The encoding of what was read so far. ASCII counts as UTF-8.
    pub(crate) fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// Replaces `ready` by the text of `raw`. `last` says that the file ends there.
    fn decode(&mut self, last: bool) -> Result<()> {
        self.ready.clear();
        self.served = 0;
        let whole = match &mut self.utf16 {
            Some(decoder) => decode_utf16(decoder, &mut self.raw, &mut self.ready, last),
            None => {
                if decode_bytes(&mut self.raw, &mut self.ready, last) {
                    self.encoding = Encoding::Windows1252;
                }
                true
            }
        };
        self.unify_line_ends();
        let zero = memchr::memchr(0, &self.ready);
        self.lines_decoded += count_lines(&self.ready[..zero.unwrap_or(self.ready.len())]);
        let cause = match (zero, whole) {
            (None, true) => return Ok(()),
            (Some(_), _) => "the file holds a zero byte, so it is binary or damaged",
            (None, false) => "the file's UTF-16 is damaged or cut off",
        };
        self.ready.clear();
        Err(Error::input(cause, RESAVE).at_line(self.lines_decoded + 1))
    }

    fn unify_line_ends(&mut self) {
        let text = &mut self.ready;
        let Some(&last) = text.last() else { return };
        let (mut from, mut to) = (usize::from(self.after_return && text[0] == b'\n'), 0);
        while let Some(length) = memchr::memchr(b'\r', &text[from..]) {
            text.copy_within(from..from + length, to);
            text[to + length] = b'\n';
            (from, to) = (from + length + 1, to + length + 1);
            from += usize::from(text.get(from) == Some(&b'\n'));
        }
        text.drain(to..from);
        self.after_return = last == b'\r';
    }
}

impl<R: Read> Read for Text<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let room = buffer.len().min(BLOCK_BYTES);
        while self.served == self.ready.len() && room > 0 {
            let count = self.source.read(&mut buffer[..room])?;
            let block = &buffer[..count];
            if self.utf16.is_none() && self.raw.is_empty() && !self.after_return && is_plain(block) {
                self.lines_decoded += count_lines(block);
                return Ok(count);
            }
            self.raw.extend_from_slice(block);
            self.decode(count == 0).map_err(io::Error::other)?;
            if count == 0 {
                break;
            }
        }
        let count = (&self.ready[self.served..]).read(buffer)?;
        self.served += count;
        Ok(count)
    }
}

/// The text of an input, unpacked.
pub(crate) type FileText<'a> = Text<Unpacked<'a>>;

impl<'a> FileText<'a> {
    /// `known` holds names that the header is likely to have, by which a workbook's sheet is picked.
    pub(crate) fn open(input: Input<'a>, known: &[&str], sheet_cure: &str) -> Result<Self> {
        let merit = |row: &[String]| known.iter().filter(|name| row.iter().any(|cell| same_name(cell, name))).count();
        let source = input.unpack(&SheetSearch { merit: &merit, cure: sheet_cure })?;
        if source.had_rivals {
            // Among several members the one that is named like a graph is picked, which is not the one meant here.
            return Err(Error::input("the archive holds several files", "unpack it and pass one of them"));
        }
        Self::new(source)
    }

    /// The delimiter, if the text was made from a binary table.
    pub(crate) fn delimiter(&self) -> Option<u8> {
        self.source.table.as_ref().map(|_| DELIMITER)
    }

    /// What the text was made from, if that is a binary table.
    pub(crate) fn table(&self) -> Option<&BinaryTable> {
        self.source.table.as_ref()
    }

    /// One line for each choice or guess that went into what was read so far.
    pub(crate) fn notices(&self) -> impl Iterator<Item = String> {
        self.source.notices.iter().cloned().chain(self.encoding.notice())
    }
}

/// The first lines of a text. Only those that `counts` accepts count, so that a long preamble does not hide the rows.
///
/// The last line is whole unless it is longer than [`MAX_ROW_BYTES`], and then the head has more than that of it.
pub(crate) fn read_head(text: &mut impl BufRead, counts: impl Fn(&[u8]) -> bool) -> Result<Vec<u8>> {
    let (mut head, mut bytes, mut lines) = (Vec::new(), 0, 0);
    while (bytes < HEAD_BYTES || lines < HEAD_LINES) && head.len() - bytes < MAX_ROW_BYTES {
        let start = head.len();
        text.take(MAX_ROW_BYTES as u64 + 1).read_until(b'\n', &mut head).map_err(read_error)?;
        if !head[start..].ends_with(b"\n") {
            break;
        }
        if counts(&head[start..]) {
            (bytes, lines) = (bytes + head.len() - start, lines + 1);
        }
    }
    // The limit may fall inside a character.
    while let Some(&byte @ 0x80..0xc0) = text.fill_buf().map_err(read_error)?.first() {
        head.push(byte);
        text.consume(1);
    }
    // Splitting the head into cells takes far more than its own bytes.
    memory::require(head.len() as u64 * SPLIT_BYTES_A_BYTE, || "looking at the file's first lines".into())?;
    Ok(head)
}

/// All of `text`, which may have at most `limit` bytes.
pub(crate) fn read_whole(text: impl Read, limit: u64) -> Result<String> {
    let (mut text, mut whole) = (text.take(limit + 1), String::new());
    let outcome = text.read_to_string(&mut whole);
    if text.limit() == 0 {
        let cause = format!("the file is longer than the limit of {} MiB", limit >> 20);
        return Err(Error::input(cause, "check that it is the right file"));
    }
    outcome.map(|_| whole).map_err(read_error)
}

pub(crate) fn count_lines(text: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', text).count() as u64
}

fn is_plain(block: &[u8]) -> bool {
    block.is_ascii() && memchr::memchr2(b'\r', 0, block).is_none()
}

/// Digits, delimiters and line ends have a zero high byte in UTF-16, and other text has no zero at all.
fn unmarked_utf16(head: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let zeros = |side: usize| head.chunks_exact(2).filter(|pair| pair[side] == 0).count();
    [(UTF_16LE, 1), (UTF_16BE, 0)]
        .into_iter()
        .find(|&(_, high)| zeros(high) > head.len() / BYTES_A_ZERO && zeros(high) > ZERO_IMBALANCE * zeros(1 - high))
        .map(|found| found.0)
}

/// Moves `raw` to `text`, and says whether all of it was valid.
fn decode_utf16(decoder: &mut Decoder, raw: &mut Vec<u8>, text: &mut Vec<u8>, last: bool) -> bool {
    // Two bytes give at most three, and the decoder may hold three from before.
    text.resize(2 * raw.len() + 16, 0);
    let (result, _, written) = decoder.decode_to_utf8_without_replacement(raw, text, last);
    if last {
        // A decoder panics when it is used after its last call, and callers may read again at the end.
        *decoder = decoder.encoding().new_decoder_without_bom_handling();
    }
    text.truncate(written);
    raw.clear();
    result == DecoderResult::InputEmpty
}

/// Moves `raw` to `text`, but for a character that the next read may finish. Says whether any was Windows-1252.
fn decode_bytes(raw: &mut Vec<u8>, text: &mut Vec<u8>, last: bool) -> bool {
    let (mut rest, mut legacy) = (&raw[..], false);
    while let Err(error) = std::str::from_utf8(rest) {
        text.extend_from_slice(&rest[..error.valid_up_to()]);
        rest = &rest[error.valid_up_to()..];
        if error.error_len().is_none() && !last {
            *raw = rest.to_vec();
            return legacy;
        }
        text.extend_from_slice(WINDOWS_1252.decode_without_bom_handling(&rest[..1]).0.as_bytes());
        (rest, legacy) = (&rest[1..], true);
    }
    text.extend_from_slice(rest);
    raw.clear();
    legacy
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8], step: usize) -> Result<(String, Encoding)> {
        let mut text = Text::new(bytes)?;
        let (mut all, mut buffer) = (vec![], vec![0; step]);
        while let count @ 1.. = text.read(&mut buffer).map_err(read_error)? {
            all.extend_from_slice(&buffer[..count]);
        }
        assert_eq!(text.read(&mut buffer).unwrap(), 0);
        Ok((String::from_utf8(all).unwrap(), text.encoding()))
    }

    #[test]
    fn every_encoding_and_line_end_gives_the_clean_text_wherever_reads_end() {
        let clean = "1,2\n".repeat(1500) + &"Zoë,€5\n\nplain,é".repeat(40);
        for line_end in ["\n", "\r\n", "\r"] {
            let saved = clean.replace('\n', line_end);
            let mut files = vec![(WINDOWS_1252.encode(&saved).0.into_owned(), Encoding::Windows1252)];
            for saved in [format!("\u{feff}{saved}"), saved] {
                files.push((saved.encode_utf16().flat_map(u16::to_le_bytes).collect(), Encoding::Utf16));
                files.push((saved.encode_utf16().flat_map(u16::to_be_bytes).collect(), Encoding::Utf16));
                files.push((saved.into_bytes(), Encoding::Utf8));
            }
            for (bytes, encoding) in files {
                for step in [1, 2, 7, 1 << 20] {
                    assert_eq!(read(&bytes, step).unwrap(), (clean.clone(), encoding));
                }
            }
        }
    }

    #[test]
    fn what_is_not_text_is_refused() {
        let refusal = |bytes: &[u8]| read(bytes, 64).unwrap_err().to_string();
        assert!(refusal(b"\xff\xfea\0\n\0b").starts_with("line 2: the file's UTF-16 is damaged"));
        let late_zero = "1 2\n".repeat(3000) + "\0";
        assert!(refusal(late_zero.as_bytes()).starts_with("line 3001: the file holds a zero byte"));
    }
}
