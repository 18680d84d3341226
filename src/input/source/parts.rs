//! A folder of Parquet parts, as Spark, Dask and DuckDB save a table.

use super::DELIMITER;
use super::cells::push_field;
use super::parquet::ParquetText;
use crate::error::read_error;
use crate::input::words::quote;
use crate::{Error, Result};
use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

/// Folders of partitions hold one another at most this deep.
const MAX_DEPTH: usize = 16;

/// The folder of the rows that have no value in a partition's column.
const NO_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";

/// What stands beside parts that are no longer in the table.
const LOGS: [&str; 2] = ["_delta_log", ".hoodie"];

struct Part {
    path: PathBuf,
    /// The columns that its folders stand for, as `year=2026` does, and their values.
    partition: Vec<(String, String)>,
}

/// The names of the columns on one line, and then a line for each row of each part.
pub(super) struct PartsText {
    header: String,
    current: Box<dyn Read + Send>,
    later: std::vec::IntoIter<Part>,
}

impl PartsText {
    pub(super) fn open(folder: &Path, notices: &mut Vec<String>) -> Result<Self> {
        let mut parts = vec![];
        find_parts(folder, &[], 0, &mut parts)?;
        let header = parts.first().ok_or_else(no_table)?.open(notices)?.0;
        Ok(Self { current: Box::new(Cursor::new(header.clone())), header, later: parts.into_iter() })
    }

    fn start(&mut self, part: &Part) -> Result<()> {
        let (header, rows) = part.open(&mut vec![])?;
        if header != self.header {
            let error = Error::input("this part has other columns than the first", "keep one table in the folder");
            return Err(error.in_file(part.path.display()));
        }
        self.current = Box::new(rows);
        Ok(())
    }
}

impl Read for PartsText {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.current.read(buffer)?;
            match (count == 0 && !buffer.is_empty()).then(|| self.later.next()).flatten() {
                Some(part) => self.start(&part).map_err(io::Error::other)?,
                None => return Ok(count),
            }
        }
    }
}

impl Part {
    /// The line with the names of its columns, and its rows.
    fn open(&self, notices: &mut Vec<String>) -> Result<(String, ParquetText)> {
        let text = File::open(&self.path).map_err(read_error).and_then(|file| ParquetText::open(file, notices));
        let text = text.map_err(|error| error.in_file(self.path.display()))?;
        let (mut header, mut tail) = (text.header(), String::new());
        for (name, value) in &self.partition {
            // Some programs keep the column in the files as well.
            if !header.split(char::from(DELIMITER)).any(|own| own == name) {
                for (line, cell) in [(&mut header, name), (&mut tail, value)] {
                    line.push(DELIMITER.into());
                    push_field(line, cell);
                }
            }
        }
        Ok((header + "\n", text.into_rows(tail + "\n")))
    }
}

fn no_table() -> Error {
    Error::input("this is a folder, and not one of Parquet parts alone", "pass a file inside it")
}

/// Adds the parts in the order of their names. Hidden files and markers such as `_SUCCESS` do not count.
fn find_parts(folder: &Path, partition: &[(String, String)], depth: usize, parts: &mut Vec<Part>) -> Result<()> {
    let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<_> = entries.map_err(read_error)?;
    paths.sort();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if LOGS.contains(&&*name) {
            let cause = format!("the folder has {}, so some of its parts may be out of date", quote(&name));
            return Err(Error::input(cause, "export the table as plain Parquet"));
        }
        match name.split_once('=').filter(|_| path.is_dir() && depth < MAX_DEPTH) {
            Some((column, value)) => {
                let value = if value == NO_VALUE { String::new() } else { unescape(value) };
                find_parts(&path, &[partition, &[(unescape(column), value)]].concat(), depth + 1, parts)?;
            }
            None if name.starts_with(['_', '.']) => {}
            None if is_parquet(&path) => parts.push(Part { path: path.clone(), partition: partition.into() }),
            None => return Err(no_table().noting([format!("it holds {}", quote(&name))])),
        }
    }
    Ok(())
}

fn is_parquet(path: &Path) -> bool {
    let mut mark = [0; 4];
    path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut mark)).is_ok() && mark == *b"PAR1"
}

/// A folder's name has `%2F` for `/`, and so on.
fn unescape(name: &str) -> String {
    let mut pieces = name.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or(""));
    for piece in pieces {
        match piece.split_at_checked(2).and_then(|(code, rest)| Some((u8::from_str_radix(code, 16).ok()?, rest))) {
            Some((byte, rest)) => bytes.extend([byte].into_iter().chain(rest.bytes())),
            None => bytes.extend(b"%".iter().chain(piece.as_bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
