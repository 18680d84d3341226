//! Output files that are written whole or not at all.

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

/// What goes before a name in a CSV file, so that no spreadsheet takes it for a formula.
pub(crate) fn formula_guard(name: &str) -> &'static str {
    if name.starts_with(['=', '+', '-', '@', '\t', '\r', '\'']) { "'" } else { "" }
}

/// Writes a file beside `path` and moves it into place once `fill` has succeeded.
pub(crate) fn write_whole(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    replace(path, fill).map_err(|cause| Error::Write { path: path.into(), cause })
}

fn replace(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let write = |file: &File| {
        let mut writer = BufWriter::new(file);
        fill(&mut writer).and_then(|()| writer.flush())
    };
    let existing = fs::metadata(path).ok();
    // A device or a pipe cannot be replaced, only written to.
    if existing.as_ref().is_some_and(|old| !old.is_file()) {
        return write(&File::options().write(true).open(path)?);
    }
    // Following a link keeps it a link.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let draft = tempfile::Builder::new().prefix(".profitmax").make_in(folder, |draft| File::create_new(draft))?;
    *DRAFT.lock().unwrap_or_else(PoisonError::into_inner) = Some(draft.path().into());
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
