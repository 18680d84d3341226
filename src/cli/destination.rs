//! Refuses a bad place for an output file before the work that would fill it.

use crate::Error;
use crate::cli::usage;
use crate::output::{PAGE_ENDINGS, TABLE_ENDINGS, check_name, is_stream, promised_format};
use anyhow::Result;
use clap::builder::{PathBufValueParser, TypedValueParser};
use same_file::Handle;
use std::fs;
use std::path::{Path, PathBuf};

/// The value of a flag that names a file for a table, or for the JSON result.
pub fn result_file() -> impl TypedValueParser<Value = PathBuf> {
    file_of([TABLE_ENDINGS, &["json"]].concat())
}

/// As [`result_file`], for a table alone.
pub fn table_file() -> impl TypedValueParser<Value = PathBuf> {
    file_of(TABLE_ENDINGS.into())
}

/// As [`result_file`], for a page.
pub fn page_file() -> impl TypedValueParser<Value = PathBuf> {
    file_of(PAGE_ENDINGS.into())
}

/// Refuses a name that promises a format other than those `written`.
fn file_of(written: Vec<&'static str>) -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(move |path| match check_name(&path, &written) {
        Err(Error::Input(error)) => {
            let is_page = promised_format(&path).is_some_and(|ending| PAGE_ENDINGS.contains(&ending));
            Err(format!("{}; {}{}", error.cause, error.cure, if is_page { "; a page comes from --report" } else { "" }))
        }
        _ => Ok(path),
    })
}

/// Those of `--out` and `--report` that are given, each with its file.
pub fn outputs<'a>(out: &'a Option<PathBuf>, report: &'a Option<PathBuf>) -> Vec<(&'static str, &'a Path)> {
    [("--out", out), ("--report", report)]
        .into_iter()
        .filter_map(|(flag, path)| Some((flag, path.as_deref()?)))
        .collect()
}

/// Checks that each `(flag, file)` can be written, and is neither one of `inputs` nor another output.
pub fn check(outputs: &[(&str, &Path)], inputs: &[PathBuf]) -> Result<()> {
    let inputs: Vec<_> = inputs.iter().filter_map(|input| identity(input)).collect();
    let mut taken = vec![];
    for &(flag, path) in outputs {
        let refuse = |problem: &str| usage(format!("{flag} {}: {problem}", path.display()));
        let place = writable_place(path).map_err(|problem| refuse(&problem))?;
        if identity(path).is_some_and(|file| inputs.contains(&file)) {
            return Err(refuse("this file is an input of the run; choose another name"));
        }
        let Some(place) = place else { continue };
        if taken.contains(&place) {
            return Err(refuse("another output goes to this file; choose another name"));
        }
        taken.push(place);
    }
    Ok(())
}

/// As [`check`] for `files` in `folder`. A folder that is missing must be one that can be made.
pub fn check_folder(flag: &str, folder: &Path, files: &[&Path], inputs: &[PathBuf]) -> Result<()> {
    let missing = folder.ancestors().take_while(|above| !above.as_os_str().is_empty() && !above.exists()).last();
    match missing {
        // Collecting the components drops a separator at the end.
        Some(first) => check(&[(flag, &first.components().collect::<PathBuf>())], &[]),
        None if folder.is_dir() => check(&files.iter().map(|&file| (flag, file)).collect::<Vec<_>>(), inputs),
        None => Err(usage(format!("{flag} {}: this is a file; give a folder", folder.display()))),
    }
}

/// The file behind a path or, for `-`, behind standard input, whatever links and names lead to it.
fn identity(path: &Path) -> Option<Handle> {
    if path == Path::new("-") {
        return Handle::stdin().ok();
    }
    // Opening a pipe would wait for its writer, and closing it would cut that off.
    path.is_file().then(|| Handle::from_path(path).ok())?
}

/// The file that writing to `path` would replace or create. `None` for a stream, which is added to.
fn writable_place(path: &Path) -> Result<Option<PathBuf>, String> {
    if path == Path::new("-") {
        return Err("give the name of a file".into());
    }
    let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
    match fs::metadata(path) {
        _ if names_folder || path.is_dir() => return Err("this is a folder; give the name of a file".into()),
        _ if is_stream(path) => return Ok(None),
        Ok(old) if old.permissions().readonly() => return Err("this file is read-only; choose another name".into()),
        _ => {}
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path)).map_err(|error| error.to_string())?;
    let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
        return Err("give the name of a file".into());
    };
    let unwritable =
        |error| format!("cannot write in {}: {error}; choose a folder that can be written", folder.display());
    tempfile::tempfile_in(folder).map_err(unwritable)?;
    Ok(Some(fs::canonicalize(folder).map_err(unwritable)?.join(name)))
}
