//! A folder of Parquet parts, as Spark, Dask and DuckDB save a table.

use super::{Bytes, Origin, header_line, parquet};
use crate::error::read_error;
use crate::input::words::quote;
use crate::{Error, Result};
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

/// Folders of partitions hold one another at most this deep.
const MAX_DEPTH: usize = 16;

/// The folder of the rows that have no value in a partition's column.
const NO_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";

/// What stands beside parts that are no longer in the table.
const LOGS: [&str; 2] = ["_delta_log", ".hoodie"];

/// The columns that a part's folders stand for, as `year=2026` does, and their values.
type Partition = Vec<(String, String)>;

/// Adds the row groups of all parts, and returns the line with the names of their columns.
pub(super) fn read(folder: &Path, origin: &mut Origin) -> Result<Bytes<'static>> {
    let (mut parts, mut header) = (vec![], None);
    find_parts(folder, vec![], &mut parts)?;
    for (path, partition) in parts {
        let name = path.display().to_string();
        let names =
            parquet::read(move || File::open(&path), &partition, origin).map_err(|error| error.in_file(&name))?;
        if *header.get_or_insert_with(|| names.clone()) != names {
            let error = Error::input("this part has other columns than the first", "keep one table in the folder");
            return Err(error.in_file(name));
        }
    }
    origin.notices.dedup();
    Ok(header_line(&header.ok_or_else(no_table)?))
}

fn no_table() -> Error {
    Error::input("this is a folder, and not one of Parquet parts alone", "pass a file inside it")
}

/// Adds the parts in the order of their names. Hidden files and markers such as `_SUCCESS` do not count.
fn find_parts(folder: &Path, partition: Partition, parts: &mut Vec<(PathBuf, Partition)>) -> Result<()> {
    let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<_> = entries.map_err(read_error)?;
    paths.sort();
    let unescape = |name| percent_encoding::percent_decode_str(name).decode_utf8_lossy().into_owned();
    for path in &paths {
        let name = path.file_name().and_then(|name| name.to_str()).unwrap_or("");
        if LOGS.contains(&name) {
            let cause = format!("the folder has {}, so some of its parts may be out of date", quote(name));
            return Err(Error::input(cause, "export the table as plain Parquet"));
        }
        match name.split_once('=').filter(|_| path.is_dir() && partition.len() < MAX_DEPTH) {
            Some((column, value)) => {
                let value = if value == NO_VALUE { String::new() } else { unescape(value) };
                find_parts(path, [&partition[..], &[(unescape(column), value)]].concat(), parts)?;
            }
            None if name.starts_with(['_', '.']) => {}
            None if is_parquet(path) => parts.push((path.clone(), partition.clone())),
            None => return Err(no_table().noting([format!("it holds {}", quote(name))])),
        }
    }
    Ok(())
}

fn is_parquet(path: &Path) -> bool {
    let mut mark = [0; 4];
    path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut mark)).is_ok() && mark == *b"PAR1"
}
