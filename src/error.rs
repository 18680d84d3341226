//! The library's one error type.

use std::fmt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or an argument is wrong, and the caller can put it right.
    #[error(transparent)]
    Input(#[from] InputError),
    /// No GPU could be used, or it failed during the run.
    #[error("{0}")]
    Device(String),
    /// An output file could not be written. Its earlier content is untouched.
    #[error("cannot write {}: {cause}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// What the operating system said.
        cause: std::io::Error,
    },
    /// The caller's interrupt flag was set before there was a result to return.
    #[error("interrupted")]
    Interrupted,
}

/// A mistake in a file or an argument: where it is, what is wrong and what to do.
///
/// Messages name a setting as `` `weights` `` and a choice as `` `weights = file` ``, whatever the caller's
/// own way to give it is. So do notices.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputError {
    /// The file, when the mistake is in one.
    pub file: Option<String>,
    /// The line, counted from 1.
    pub line: Option<u64>,
    /// What is wrong.
    pub cause: String,
    /// What would put it right.
    pub cure: String,
}

impl std::error::Error for InputError {}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{file}, line {line}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        write!(f, "{}; {}", self.cause, self.cure)
    }
}

/// The input error behind a failed read.
pub(crate) fn read_error(error: std::io::Error) -> Error {
    match error.downcast::<Error>().or_else(|error| error.downcast::<InputError>().map(Error::from)) {
        Ok(error) => error,
        Err(error) => Error::input(format!("the file cannot be read: {error}"), "check that it is whole and readable"),
    }
}

impl Error {
    pub(crate) fn input(cause: impl Into<String>, cure: impl Into<String>) -> Self {
        Self::Input(InputError { file: None, line: None, cause: cause.into(), cure: cure.into() })
    }

    /// Fails if the caller has set this flag.
    pub(crate) fn if_interrupted(flag: Option<&AtomicBool>) -> Result<()> {
        if flag.is_some_and(|flag| flag.load(Ordering::Relaxed)) { Err(Self::Interrupted) } else { Ok(()) }
    }

    /// Names the file of an input error, unless it has one already.
    pub(crate) fn in_file(mut self, file: impl fmt::Display) -> Self {
        if let Self::Input(error) = &mut self {
            error.file.get_or_insert_with(|| file.to_string());
        }
        self
    }

    /// Adds to an input error what was left out of its file, or picked from it. That may be its cause.
    pub(crate) fn noting(mut self, notices: impl IntoIterator<Item = impl fmt::Display>) -> Self {
        if let Self::Input(error) = &mut self {
            error.cure.extend(notices.into_iter().map(|notice| format!(" (note: {notice})")));
        }
        self
    }

    /// Names the line of an input error, unless it is placed already.
    pub(crate) fn at_line(mut self, line: u64) -> Self {
        if let Self::Input(error @ InputError { file: None, line: None, .. }) = &mut self {
            error.line = Some(line);
        }
        self
    }
}
