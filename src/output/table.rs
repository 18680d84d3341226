//! Saved tables: Parquet if the name ends in `.parquet`, and else CSV.

use super::{TABLE_ENDINGS, check_name, promised_format, write_whole};
use crate::Result;
use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

/// What a column holds.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// Text from the user's files.
    Name,
    /// As [`Self::Name`], to join tables on. A signed number is no formula, and would match nothing with a guard.
    Id,
    /// The program's own words, which need no quotes.
    Word,
    Count,
    Number,
}

/// A value of its column's [`Kind`], or none.
pub(crate) enum Cell<'a> {
    Text(Cow<'a, str>),
    Count(u64),
    Number(f64),
    /// A number, and its plain decimal as the user wrote it.
    Spelled(#[cfg_attr(not(feature = "parquet"), expect(dead_code))] f64, &'a str),
    Empty,
}

impl<'a> From<Cow<'a, str>> for Cell<'a> {
    fn from(text: Cow<'a, str>) -> Self {
        Self::Text(text)
    }
}

impl From<u64> for Cell<'_> {
    fn from(count: u64) -> Self {
        Self::Count(count)
    }
}

impl From<f64> for Cell<'_> {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl<T: Into<Self>> From<Option<T>> for Cell<'_> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

/// Saves rows under these columns, whole or not at all. It holds only a few of them at a time.
pub(crate) fn save_table<'a, 'b>(
    path: &Path,
    columns: impl AsRef<[(&'b str, Kind)]>,
    rows: impl IntoIterator<Item = impl AsRef<[Cell<'a>]>>,
) -> Result<()> {
    check_name(path, TABLE_ENDINGS)?;
    let columns = columns.as_ref();
    write_whole(path, |file| match promised_format(path) {
        #[cfg(feature = "parquet")]
        Some("parquet") => super::parquet::write(file, columns, rows.into_iter()).map_err(super::parquet::to_io),
        _ => write_csv(file, columns, rows),
    })
}

/// What goes before a name in a CSV file, so that no spreadsheet takes it for a formula. The readers remove it again.
pub(crate) fn formula_guard(name: &str) -> &'static str {
    if name.starts_with(['=', '+', '-', '@', '\t', '\r', '\'']) { "'" } else { "" }
}

/// The name that a cell was before it got its [guard](formula_guard), if it can have had one.
pub(crate) fn unguarded(cell: &str) -> Option<&str> {
    cell.strip_prefix('\'').filter(|name| !formula_guard(name).is_empty())
}

/// Whether a cell of a column of ids lacks a guard that it would have been saved with.
pub(crate) fn lacks_guard(cell: &str) -> bool {
    !formula_guard(cell).is_empty() && !is_signed(cell) && unguarded(cell).is_none()
}

fn quoted(name: &str) -> String {
    ["\"", formula_guard(name), &name.replace('"', "\"\""), "\""].concat()
}

fn is_signed(id: &str) -> bool {
    id.strip_prefix(['-', '+']).is_some_and(|rest| rest.bytes().all(|byte| byte.is_ascii_digit()))
}

fn write_csv<'a>(
    file: &mut dyn Write,
    columns: &[(&str, Kind)],
    rows: impl IntoIterator<Item = impl AsRef<[Cell<'a>]>>,
) -> io::Result<()> {
    let is_plain = |name: &str| name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
    let names = columns.iter().map(|&(name, _)| if is_plain(name) { name.into() } else { quoted(name) });
    writeln!(file, "{}", Vec::from_iter(names).join(","))?;
    for row in rows {
        for (place, (cell, &(_, kind))) in (1..).zip(row.as_ref().iter().zip(columns)) {
            match cell {
                Cell::Text(word) if kind == Kind::Word => write!(file, "{word}"),
                Cell::Text(id) if kind == Kind::Id && is_signed(id) => write!(file, "\"{id}\""),
                Cell::Text(name) => file.write_all(quoted(name).as_bytes()),
                Cell::Count(count) => write!(file, "{count}"),
                Cell::Number(number) => write!(file, "{number}"),
                Cell::Spelled(_, text) => write!(file, "{text}"),
                Cell::Empty => Ok(()),
            }?;
            file.write_all(if place == columns.len() { b"\n" } else { b"," })?;
        }
    }
    Ok(())
}
