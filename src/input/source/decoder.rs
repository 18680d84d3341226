//! The failures of other crates' decoders, as errors for the user.

use crate::{Error, Result};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A message shows this many letters of what another crate has to say.
const DETAIL_LETTERS: usize = 200;

pub(super) fn damaged(kind: &str, detail: impl Display) -> Error {
    let detail: String =
        detail.to_string().chars().filter(|letter| !letter.is_control()).take(DETAIL_LETTERS).collect();
    Error::input(format!("the {kind} cannot be read ({detail})"), "check that it is whole, or save its table as CSV")
}

/// Runs another crate's decoder, which may panic on a damaged file.
pub(super) fn guarded<T>(kind: &str, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(damaged(kind, "it is damaged")))
}
