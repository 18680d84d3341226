//! Tells a table's separator and first row from its first lines.

use super::{MAX_COLUMNS, Row, Rows, Separator, Table};
use crate::Result;
use crate::input::number::is_number;
use crate::input::source::{Kind, Source};
use crate::input::words::{count_names, is_comment, is_tag, trim};

/// In order of preference: tabs and semicolons are rare inside cells, while commas may be decimal,
/// and `|` also joins the sources of a triggering set.
const DELIMITERS: [u8; 4] = *b"\t;,|";

/// The header is among this many first rows, comments aside.
pub(crate) const TITLE_ROWS: usize = 30;

/// The separator is told from this many rows, and a frame converts no more for a first look.
const SAMPLE_ROWS: usize = 1000;

impl Table {
    /// Up to `most` first rows. `known` holds distinct names that the header is likely to have. They tell it from a title,
    /// and settle the separator.
    pub fn sniff(source: &Source, known: &[&str], most: usize) -> Result<Self> {
        let given = if source.origin.kind == Kind::Text { declared(source.text.head()) } else { Some(b'\t') };
        if let Some(delimiter) = given {
            return Self::titled(source, Separator::Byte(delimiter), known, most);
        }
        let occurs = |&delimiter: &u8| delimiter == b'\t' || source.text.head().as_bytes().contains(&delimiter);
        let separators = DELIMITERS.into_iter().filter(occurs).map(Separator::Byte).chain([Separator::Blanks]);
        let tables = separators.map(|separator| Self::titled(source, separator, known, SAMPLE_ROWS));
        let best =
            tables.collect::<Result<Vec<_>>>()?.into_iter().rev().max_by_key(Self::merit).expect("there are some");
        if best.is_whole || most <= SAMPLE_ROWS { Ok(best) } else { Self::titled(source, best.separator, known, most) }
    }

    /// Up to `most` first rows with this separator, below any titles.
    pub fn titled(source: &Source, separator: Separator, known: &[&str], most: usize) -> Result<Self> {
        let mut table = Self::split(source, separator, most)?;
        if table.has_header().is_some() {
            return Ok(table);
        }
        let (rows, columns) = (&table.rows, table.usual_length());
        let first = rows.iter().position(|row| columns == 1 || row.width() > 1 || is_number(row.get(0))).unwrap_or(0);
        let names = |row: &Row| count_names(known, &row.cells[..row.width().min(MAX_COLUMNS)]);
        let mut best = (first, rows.get(first).map_or(0, names));
        for (index, row) in rows.iter().enumerate().take(first + TITLE_ROWS) {
            // One name out of many could be a node's, so it does not turn full rows into titles.
            let (count, is_widest) = (names(row), rows[..index].iter().all(|above| above.width() < row.width()));
            if count > best.1 && (count >= known.len().min(2) || is_widest) {
                best = (index, count);
            }
        }
        table.skip_titles(source, best.0);
        if table.rows.len() == 1 {
            table.rows.append(&mut table.tagged);
        }
        // NumPy writes its header as a comment.
        let commented = table.comment.as_ref().filter(|row| row.length == columns).map_or(0, names);
        (table.known_names, table.is_named_in_comment) = (best.1.max(commented), commented > best.1);
        Ok(table)
    }

    /// Up to `most` first rows, comments aside. A damaged row ends them, and is reported when the rows are read for good.
    pub fn split(source: &Source, separator: Separator, most: usize) -> Result<Self> {
        let (head, kind) = (source.text.head(), source.origin.kind);
        let mut table = Self { separator, kind, is_whole: source.text.is_whole(), ..Self::default() };
        for row in Rows::of(head, 1, separator).skip(declared(head).is_some().into()) {
            match row {
                _ if table.rows.len().max(table.tagged.len()) == most => {
                    table.is_whole = false;
                    break;
                }
                Ok(row) if !row.is_marked => {
                    table.rows.push(row);
                    table.tagged.clear();
                }
                Ok(row) if !table.rows.is_empty() && row.width() > 1 && is_tag(row.get(0)) => table.tagged.push(row),
                Ok(_) => {}
                Err(error) => {
                    table.damage = Some(error);
                    break;
                }
            }
        }
        let mut line = 1 + table.rows.len() as u64;
        for frame in &source.origin.frames {
            let ((height, width), room) = (frame.shape(), SAMPLE_ROWS.saturating_sub(line as usize));
            table.is_whole &= height <= room;
            if room > 0 && height > 0 {
                let span = 0..height.min(room);
                let cells = (0..width).map(|column| frame.cells(column, span.end)).collect::<Result<Vec<_>>>()?;
                let columns = cells.iter().map(|cells| Some((cells.view(), false))).collect();
                table.rows.extend(Rows { columns, span, line, ..Rows::default() }.flatten());
            }
            line = line.saturating_add(height as u64);
        }
        Ok(table)
    }

    /// Takes so many first rows as titles.
    pub fn skip_titles(&mut self, source: &Source, count: usize) {
        self.titles.extend(self.rows.drain(..count));
        let first = self.rows.first().map_or(0, |row| row.line);
        let above = source.text.head_lines().take_while(|(line, _)| *line < first).last();
        let comment = above.filter(|(_, text)| is_comment(text));
        self.comment = comment
            .and_then(|(line, text)| Rows::of(text.trim_start_matches(['#', '%']), line, self.separator).next()?.ok());
    }

    /// Fails if a damaged row has left fewer than so many to look at.
    pub fn require_rows(&mut self, rows: usize) -> Result<()> {
        self.damage.take().filter(|_| self.rows.len() < rows).map_or(Ok(()), Err)
    }

    /// Greater for the separator that finds more known names, and then for the one that gives more even rows.
    fn merit(&self) -> (bool, usize, usize) {
        let columns = self.usual_length();
        let even_rows = self.rows.iter().filter(|row| columns > 1 && row.length == columns).count();
        // Spaces also part the words of names and titles. So they need even rows, and a header or else no rival.
        let has_numbers = || self.rows.iter().all(|row| row.cells.iter().any(|cell| is_number(cell)));
        match (self.separator, self.known_names) {
            (Separator::Byte(_), known) => (true, known, even_rows),
            (Separator::Blanks, 0) => (even_rows == self.rows.len() && has_numbers(), 0, even_rows.min(1)),
            (Separator::Blanks, known) => (even_rows == self.rows.len(), known, even_rows),
        }
    }

    /// The most frequent number of cells in a row, and the larger on a tie.
    fn usual_length(&self) -> usize {
        let mut lengths = Vec::from_iter(self.rows.iter().map(|row| row.length));
        lengths.sort_unstable();
        lengths.chunk_by(usize::eq).max_by_key(|run| run.len()).map_or(0, |run| run[0])
    }
}

/// The delimiter that a first line such as `sep=;` names.
fn declared(head: &str) -> Option<u8> {
    let (key, rest) = head.lines().next()?.trim_matches('"').split_at_checked(4)?;
    let delimiter = rest.bytes().next().filter(|byte| byte.is_ascii_punctuation() || *byte == b'\t')?;
    (key.eq_ignore_ascii_case("sep=") && trim(rest).bytes().all(|byte| byte == delimiter)).then_some(delimiter)
}
