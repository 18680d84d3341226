//! Output files that are written whole or not at all.

#[cfg(feature = "parquet")]
mod parquet;
mod table;

pub(crate) use table::{Cell, Kind, formula_guard, lacks_guard, save_table, unguarded};

use crate::{Error, Result};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// The last draft that was begun. Once it is in place or dropped, nothing has that name.
static DRAFT: Mutex<Option<PathBuf>> = Mutex::new(None);

/// Removes the draft of a file that is being written, for a program that is about to exit at once.
pub fn discard_draft() {
    if let Some(draft) = DRAFT.lock().unwrap_or_else(PoisonError::into_inner).take() {
        let _ = fs::remove_file(draft);
    }
}

/// Endings that tell a reader of the file what it holds.
const FORMAT_ENDINGS: &[&str] = &[
    "7z", "arrow", "avro", "br", "bz2", "csv", "db", "doc", "docx", "dot", "duckdb", "feather", "gexf", "gif", "gml",
    "graphml", "gz", "h5", "hdf5", "htm", "html", "jpeg", "jpg", "json", "jsonl", "lz4", "mat", "md", "mtx", "ndjson",
    "npy", "npz", "numbers", "ods", "odt", "orc", "parq", "parquet", "pdf", "pickle", "pkl", "png", "pq", "pptx",
    "rds", "sqlite", "svg", "tar", "tgz", "tsv", "xls", "xlsb", "xlsm", "xlsx", "xml", "xz", "yaml", "yml", "zip",
    "zst",
];

/// The formats that a table is saved in.
pub(crate) const TABLE_ENDINGS: &[&str] = if cfg!(feature = "parquet") { &["csv", "parquet"] } else { &["csv"] };

/// The endings of a page.
pub(crate) const PAGE_ENDINGS: &[&str] = &["html", "htm"];

/// The ending of a name, in lower case, if it promises a format.
pub(crate) fn promised_format(path: &Path) -> Option<&'static str> {
    let ending = path.extension()?;
    FORMAT_ENDINGS.iter().copied().find(|known| ending.eq_ignore_ascii_case(known))
}

/// Refuses a name that promises any format but those that can be `written`.
pub(crate) fn check_name(path: &Path, written: &[&str]) -> Result<()> {
    let Some(ending) = promised_format(path).filter(|ending| !written.contains(ending)) else { return Ok(()) };
    let cure = format!("end the name in .{}", written.join(" or ."));
    Err(Error::input(format!("this cannot be saved as .{ending}"), cure).in_file(path.display()))
}

/// Writes a file beside `path` and moves it into place once `fill` has succeeded.
pub(crate) fn write_whole(path: &Path, fill: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>) -> Result<()> {
    replace(path, fill).map_err(|cause| Error::Write { path: path.into(), cause })
}

/// Whether `path` is a device, a pipe or a file that the caller has opened, which can be added to but not replaced.
pub(crate) fn is_stream(path: &Path) -> bool {
    descriptor(path).is_some() || fs::metadata(path).is_ok_and(|old| !old.is_file() && !old.is_dir())
}

/// The number of the open file that `path` leads to, as `/dev/stdout` and `/dev/fd/3` do.
fn descriptor(path: &Path) -> Option<i32> {
    const MOST_LINKS: usize = 40;
    let lists: Vec<_> = ["/dev/fd", "/proc/self/fd"].iter().flat_map(fs::canonicalize).collect();
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(std::path::absolute(path).ok(), follow).take(MOST_LINKS).find_map(|step| {
        let number = step.file_name()?.to_str()?.parse().ok()?;
        (lists.contains(&fs::canonicalize(step.parent()?).ok()?) && step.exists()).then_some(number)
    })
}

fn open_stream(path: &Path) -> io::Result<File> {
    // Opened anew, a file would have a position of its own, and what is printed later would overwrite this.
    #[cfg(unix)]
    match descriptor(path) {
        Some(1) => return std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned().map(File::from),
        Some(2) => return std::os::fd::AsFd::as_fd(&io::stderr()).try_clone_to_owned().map(File::from),
        _ => {}
    }
    File::options().append(true).open(path)
}

fn replace(path: &Path, fill: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>) -> io::Result<()> {
    let write = |file: &File| {
        let mut writer = BufWriter::new(file);
        fill(&mut writer).and_then(|()| writer.flush())
    };
    if is_stream(path) {
        return write(&open_stream(path)?);
    }
    let existing = fs::metadata(path).ok();
    // Following a link keeps it a link.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // The lock keeps a signal from ending the program between these two steps.
    let mut known = DRAFT.lock().unwrap_or_else(PoisonError::into_inner);
    let draft = tempfile::Builder::new().prefix(".profitmax").make_in(folder, |draft| File::create_new(draft))?;
    *known = Some(draft.path().into());
    drop(known);
    write(draft.as_file())?;
    if let Some(old) = existing {
        draft.as_file().set_permissions(old.permissions())?;
    }
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("plan.csv");
        write_whole(&path, |file| file.write_all(b"old")).unwrap();
        let failed = write_whole(&path, |file| file.write_all(b"half").and(Err(io::Error::other("disk full"))));
        assert!(failed.unwrap_err().to_string().contains("disk full"));
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
