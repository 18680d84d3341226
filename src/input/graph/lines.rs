//! A graph file's text: its head for guessing, and all of it by lines or by fields.

use crate::error::read_error;
use crate::input::source::BinaryTable;
use crate::input::text::{MAX_ROW_BYTES, count_lines, read_head};
use crate::input::words::{is_space, trim, tuple_length};
use crate::{Error, Result};
use std::io::{BufRead, BufReader, Chain, Cursor, Read};

type Rest<'a> = BufReader<&'a mut (dyn Read + Send)>;

/// Decoded text whose first lines can be looked at before they are read.
pub(super) struct GraphText<'a> {
    /// Whole lines.
    head: String,
    rest: Rest<'a>,
    is_whole: bool,
    /// What the text was made from, if the file is a binary table.
    pub(super) table: Option<BinaryTable>,
}

impl<'a> GraphText<'a> {
    pub(super) fn new(text: &'a mut (dyn Read + Send), table: Option<BinaryTable>) -> Result<Self> {
        let mut rest = BufReader::new(text);
        let head = read_head(&mut rest, |line| !matches!(line[0], b'#' | b'%' | b'\n'))?;
        let is_whole = rest.buffer().is_empty();
        Ok(Self { head: String::from_utf8_lossy(&head).into_owned(), rest, is_whole, table })
    }

    /// Refuses a head that ends inside a line past the limit. Only formats that have no use for lines allow one.
    pub(super) fn check_lines(&self) -> Result<()> {
        match self.head.rsplit('\n').next().is_some_and(|last| last.len() > MAX_ROW_BYTES) {
            true => Err(too_long().at_line(count_lines(self.head.as_bytes()) + 1)),
            false => Ok(()),
        }
    }

    pub(super) fn head(&self) -> &str {
        &self.head
    }

    /// Whether the head is the whole file.
    pub(super) fn is_whole(&self) -> bool {
        self.is_whole
    }

    /// The lines of the head that are not blank, trimmed and with their numbers.
    pub(super) fn head_lines(&self) -> impl Iterator<Item = (u64, &str)> {
        (1..).zip(self.head.lines().map(trim)).filter(|(_, line)| !line.is_empty())
    }

    /// The text from the start of a line of the head, counted from 1.
    pub(super) fn stream_from(self, line: u64) -> Chain<Cursor<String>, Rest<'a>> {
        let skipped: usize = self.head.split_inclusive('\n').take(line as usize - 1).map(str::len).sum();
        let mut head = Cursor::new(self.head);
        head.set_position(skipped as u64);
        head.chain(self.rest)
    }

    /// Hands each trimmed line to `visit`, and adds the line's number to its errors.
    pub(super) fn for_each_line(self, mut visit: impl FnMut(u64, &str) -> Result<()>) -> Result<()> {
        let (mut text, mut line) = (self.stream_from(1), String::new());
        for number in 1.. {
            line.clear();
            let mut limited = text.by_ref().take(MAX_ROW_BYTES as u64 + 1);
            match limited.read_line(&mut line) {
                _ if limited.limit() == 0 && !line.ends_with('\n') => return Err(too_long().at_line(number)),
                Ok(0) => break,
                Ok(_) => visit(number, trim(&line)).map_err(|error| error.at_line(number))?,
                Err(error) => return Err(read_error(error).at_line(number)),
            }
        }
        Ok(())
    }
}

pub(super) fn too_long() -> Error {
    let cause = format!("the line is longer than the limit of {} MiB", MAX_ROW_BYTES >> 20);
    Error::input(cause, "check the file's line ends")
}

/// What parts the cells of a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Separator {
    /// Any run of spaces and tabs.
    Blanks,
    Byte(u8),
}

impl Separator {
    /// Fills `cells` with those of a line. Quotes in a table are not for this function.
    pub(super) fn split<'a>(self, mut line: &'a str, cells: &mut Vec<&'a str>) {
        cells.clear();
        let Self::Byte(delimiter) = self else { return cells.extend(fields(line)) };
        loop {
            line = line.strip_prefix(' ').unwrap_or(line);
            let tuple = tuple_length(line);
            let Some(length) = line.as_bytes()[tuple..].iter().position(|&byte| byte == delimiter) else { break };
            cells.push(trim(&line[..tuple + length]));
            line = &line[tuple + length + 1..];
        }
        cells.push(trim(line));
    }
}

/// Whether a cell that starts like a comment has the form of an id, as `#rust` has.
pub(super) fn is_tag(cell: &str) -> bool {
    cell.len() > 1 && !cell.contains(' ')
}

/// Whether a trimmed line is a comment that starts with such an id, and has more fields.
pub(super) fn is_tag_row(line: &str) -> bool {
    is_comment(line) && fields(line).next().is_some_and(is_tag) && fields(line).count() > 1
}

/// Whether a trimmed line is a comment.
pub(super) fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '%'])
}

/// A count or a node's number: digits and nothing else. One past `u64` saturates, so that limits refuse it.
pub(super) fn count(field: &str) -> Option<u64> {
    (!field.is_empty() && field.bytes().all(|byte| byte.is_ascii_digit())).then(|| field.parse().unwrap_or(u64::MAX))
}

/// The counts that a line consists of.
pub(super) fn counts(line: &str) -> Option<Vec<u64>> {
    fields(line).map(count).collect()
}

/// The fields of a line that blanks part.
///
/// Double quotes and the brackets of a tuple keep blanks in a field, a `{` starts a field that runs to the line's end, and a lone
/// `#` or `%` starts a comment.
pub(super) fn fields(mut line: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        line = line.trim_start_matches(is_space);
        if let Some((field, rest)) = line.strip_prefix('"').and_then(|line| line.split_once('"'))
            && rest.chars().next().is_none_or(is_space)
        {
            line = rest;
            return Some(trim(field));
        }
        let is_dict = line.starts_with("{'") || line.starts_with("{\"");
        let tuple = Some(tuple_length(line)).filter(|&end| end > 0 && line[end..].chars().next().is_none_or(is_space));
        let end = tuple.or_else(|| line.find(is_space)).filter(|_| !is_dict);
        let (field, rest) = line.split_at(end.unwrap_or(line.len()));
        line = rest;
        Some(field).filter(|field| !matches!(*field, "" | "#" | "%"))
    })
}
