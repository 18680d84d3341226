//! Any saved text as UTF-8 with `\n` line ends: its head for guessing, and then all of it in blocks of lines.

use super::source::Bytes;
use super::words::{is_comment, quote, trim};
use crate::error::read_error;
use crate::{Error, Result, memory};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, UTF_8};
use memchr::memchr;
use std::io::{self, BufRead, Read};
use std::str::FromStr;

/// The longest line or row, in bytes.
pub(crate) const MAX_ROW_BYTES: usize = 16 << 20;

/// The longest text of a format that is held whole.
pub(crate) const MAX_WHOLE_BYTES: u64 = 16 << 30;

/// Guesses about a text rest on about this many first bytes, and on at least [`HEAD_LINES`] lines, however long.
const HEAD_BYTES: usize = 64 << 10;
const HEAD_LINES: usize = 5;

/// The bytes that are decoded at once, and those of a block. Both stay in a core's own cache.
const READ_BYTES: u64 = 128 << 10;
const BLOCK_BYTES: usize = 384 << 10;

/// The memory that a byte of text may take once it is split into cells in a few ways.
const SPLIT_BYTES_A_BYTE: u64 = 32;

/// An encoding of text, parsed from a name such as `windows-1251`, `shift_jis` or `utf-16le`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        // Python writes `euc_kr`, `latin-1` and `utf-16-le`.
        let dashed = name.replace('_', "-");
        let labels = [name, &dashed, &dashed.rsplit_once('-').map_or(String::new(), |(a, b)| [a, b].concat())];
        let found = labels.iter().find_map(|label| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()));
        let cure = "give one such as windows-1252, windows-1251, shift_jis, gbk or utf-16le";
        found.map(Self).ok_or_else(|| Error::input(format!("{} is not an encoding", quote(name)), cure))
    }
}

/// Pass the errors of its [`BufRead`] to [`read_error`].
pub(crate) struct Text<'a> {
    bytes: Bytes<'a>,
    raw: Vec<u8>,
    decoder: Decoder,
    given: Option<Encoding>,
    /// Whether all bytes so far are ASCII, which leaves the encoding open.
    is_plain: bool,
    is_done: bool,
    after_return: bool,
    /// Decoded text, of which the first `served` bytes are handed out and the first `head` are the head.
    ready: String,
    served: usize,
    head: usize,
    /// The line of the next byte to hand out.
    pub line: u64,
}

impl<'a> Text<'a> {
    /// Reads the head, towards whose size comments do not count. `given` is for text that is not UTF-8 and has no mark.
    pub fn new(bytes: Bytes<'a>, given: Option<Encoding>) -> Result<Self> {
        let (decoder, (raw, ready, served, head, is_done, after_return)) = (UTF_8.new_decoder(), Default::default());
        let mut text =
            Self { bytes, raw, decoder, given, is_plain: true, is_done, after_return, ready, served, head, line: 1 };
        let (mut ready, mut counted, mut lines) = (String::new(), 0, 0);
        while (counted < HEAD_BYTES || lines < HEAD_LINES) && text.head - counted < MAX_ROW_BYTES {
            let rest = &ready[text.head..];
            if let Some(end) = memchr(b'\n', rest.as_bytes()) {
                if end > 0 && !is_comment(rest) {
                    (counted, lines) = (counted + end + 1, lines + 1);
                }
                text.head += end + 1;
            } else if rest.len() > MAX_ROW_BYTES || !text.decode(&mut ready)? {
                (counted, text.head) = (counted + ready.len() - text.head, ready.len());
                break;
            }
        }
        memory::require(counted as u64 * SPLIT_BYTES_A_BYTE, || "looking at the file's first lines".into())?;
        Ok(Self { ready, ..text })
    }

    /// Appends more to `text`, which starts at the current line, or returns false at the end.
    fn decode(&mut self, text: &mut String) -> Result<bool> {
        if self.is_done {
            return Ok(false);
        }
        self.raw.clear();
        self.read_more()?;
        if self.is_plain && (!self.raw.is_ascii() || memchr(0, &self.raw).is_some()) {
            self.read_more()?;
            (self.is_plain, self.decoder) = (false, self.guess().new_decoder());
        }
        let start = text.len();
        text.reserve(self.decoder.max_utf8_buffer_length_without_replacement(self.raw.len()).expect("it is short"));
        let (result, _) = self.decoder.decode_to_string_without_replacement(&self.raw, text, self.is_done);
        if self.after_return || memchr(b'\r', &text.as_bytes()[start..]).is_some() {
            let saved = text.split_off(start);
            let mut rest = saved.strip_prefix('\n').filter(|_| self.after_return).unwrap_or(&saved);
            while let Some(end) = memchr(b'\r', rest.as_bytes()) {
                text.push_str(&rest[..end]);
                rest = &rest[end + 1..];
                text.extend((!rest.starts_with('\n')).then_some('\n'));
            }
            text.push_str(rest);
            self.after_return = saved.ends_with('\r');
        }
        let (end, cause) = match memchr(0, &text.as_bytes()[start..]) {
            Some(zero) => (start + zero, "the file holds a zero byte, so it is binary, damaged or UTF-16".into()),
            None if result == DecoderResult::InputEmpty => return Ok(true),
            None => (text.len(), format!("the text is not {}, as that before it is", self.encoding())),
        };
        let cure = "save it again as UTF-8, or name its encoding, as in `encoding = utf-16le`";
        Err(Error::input(cause, cure).at_line(self.line + count_lines(&text[..end])))
    }

    fn read_more(&mut self) -> Result<()> {
        let count = self.bytes.by_ref().take(READ_BYTES).read_to_end(&mut self.raw).map_err(read_error)?;
        self.is_done = count < READ_BYTES as usize;
        Ok(())
    }

    fn guess(&self) -> &'static encoding_rs::Encoding {
        let is_utf8 = str::from_utf8(&self.raw).err().is_none_or(|end| end.error_len().is_none() && !self.is_done);
        match self.given {
            Some(Encoding(given)) if !is_utf8 || self.raw.contains(&0) => given,
            _ if is_utf8 => UTF_8,
            _ => {
                // The detector is slow, and learns nothing from ASCII. A British domain makes it favour Windows-1252.
                let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
                let lines = self.raw.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
                detector.feed(&Vec::from_iter(lines.flatten().copied().take(4096)), false);
                detector.guess(Some(b"uk"), Utf8Detection::Deny)
            }
        }
    }

    /// The encoding of what was read so far. ASCII counts as UTF-8.
    pub fn encoding(&self) -> String {
        self.decoder.encoding().name().trim_end_matches("LE").trim_end_matches("BE").replace("windows", "Windows")
    }

    /// A line for the user if the encoding is a guess.
    pub fn notice(&self) -> Option<String> {
        let name = Some(self.encoding()).filter(|name| self.given.is_none() && !name.starts_with("UTF"))?;
        Some(format!("not UTF-8, so read as {name}; if names look wrong, pass `encoding`"))
    }

    /// The first lines, until a block is read. The last is whole unless it is past the limit.
    pub fn head(&self) -> &str {
        &self.ready[..self.head]
    }

    /// Whether the head is the whole file.
    pub fn is_whole(&self) -> bool {
        self.is_done && self.head == self.ready.len()
    }

    /// The lines of the head that are not blank, trimmed and with their numbers.
    pub fn head_lines(&self) -> impl Iterator<Item = (u64, &str)> {
        (1..).zip(self.head().lines().map(trim)).filter(|(_, line)| !line.is_empty())
    }

    /// Goes to a line of the head.
    pub fn skip_to(&mut self, line: u64) {
        self.served = self.head().split_inclusive('\n').take(line as usize - 1).map(str::len).sum();
        self.line = 1 + count_lines(&self.ready[..self.served]);
    }

    /// Fills `block`, which is empty at the end, and returns its line. `whole` is the length of the whole rows in some lines.
    pub fn next_block(&mut self, block: &mut String, whole: impl Fn(&str) -> usize) -> Result<u64> {
        block.clear();
        block.push_str(&self.ready[self.served..]);
        (self.served, self.head) = (0, 0);
        self.ready.clear();
        loop {
            let wanted = block.len() + BLOCK_BYTES;
            while block.len() < wanted && self.decode(block)? {}
            check_lines(block, self.line)?;
            let lines = memchr::memrchr(b'\n', block.as_bytes()).map_or(0, |end| end + 1);
            let length = if self.is_done { block.len() } else { whole(&block[..lines]) };
            if length > 0 || self.is_done {
                self.ready.push_str(&block[length..]);
                block.truncate(length);
                let next = self.line + count_lines(block);
                return Ok(std::mem::replace(&mut self.line, next));
            } else if block.len() > MAX_ROW_BYTES {
                return Err(too_long().at_line(self.line));
            }
        }
    }

    /// Hands each trimmed line to `visit`, and adds the line's number to its errors.
    pub fn for_each_line(&mut self, mut visit: impl FnMut(u64, &str) -> Result<()>) -> Result<()> {
        let mut block = String::new();
        while let (first, false) = (self.next_block(&mut block, str::len)?, block.is_empty()) {
            for (number, line) in (first..).zip(block.lines()) {
                visit(number, trim(line)).map_err(|error| error.at_line(number))?;
            }
        }
        Ok(())
    }

    /// All of it, which may have at most `limit` bytes.
    pub fn whole(&mut self, limit: u64) -> Result<String> {
        let (mut whole, mut before) = (std::mem::take(&mut self.ready), 0);
        self.head = 0;
        while whole.len() as u64 <= limit {
            memory::require_growth(std::mem::replace(&mut before, whole.len()), before, || "the file".into())?;
            if !self.decode(&mut whole)? {
                return Ok(whole);
            }
        }
        let cause = format!("the file is longer than the limit of {} MiB", limit >> 20);
        Err(Error::input(cause, "check that it is the right file"))
    }

    /// Reads to the end, where an archive has its checksum.
    pub fn drain(&mut self) -> Result<()> {
        io::copy(&mut self.bytes, &mut io::sink()).map(drop).map_err(read_error)
    }
}

impl BufRead for Text<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.served == self.ready.len() && !self.is_done {
            let mut next = String::new();
            self.decode(&mut next).map_err(io::Error::other)?;
            (self.ready, self.served, self.head) = (next, 0, 0);
        }
        Ok(&self.ready.as_bytes()[self.served..])
    }

    fn consume(&mut self, count: usize) {
        self.line += count_lines(&self.ready.as_bytes()[self.served..][..count]);
        self.served += count;
    }
}

impl Read for Text<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(buffer).inspect(|&count| self.consume(count))
    }
}

/// Refuses a line past the limit.
pub(crate) fn check_lines(text: &str, first_line: u64) -> Result<()> {
    let mut lines = (first_line..).zip(text.lines()).take_while(|_| text.len() > MAX_ROW_BYTES);
    lines.find(|line| line.1.len() > MAX_ROW_BYTES).map_or(Ok(()), |(line, _)| Err(too_long().at_line(line)))
}

pub(crate) fn too_long() -> Error {
    let cause = format!("a row, a tag or a text is longer than the limit of {} MiB", MAX_ROW_BYTES >> 20);
    Error::input(cause, "check the file's line ends, and that its quotes and brackets are closed")
}

pub(crate) fn count_lines(text: &(impl AsRef<[u8]> + ?Sized)) -> u64 {
    memchr::memchr_iter(b'\n', text.as_ref()).count() as u64
}
