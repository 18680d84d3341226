//! The `profitmax` command: flags become configuration, and errors become exit codes.
//!
//! This module is no part of the library's API, and may change in any release.

mod commands;
mod console;
mod destination;
mod fit;
mod flags;
mod keywords;
mod plan;
mod problem;
mod seeding;
mod sweep;
pub mod values;
mod wording;

pub use fit::{FitCall, FitTables};
pub use keywords::{Call, Keyword, Network};

use crate::Error;
use console::Console;
use std::ffi::OsString;
use std::time::Instant;

/// A mistake on the command line that shows only after parsing.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

fn usage(message: impl Into<String>) -> anyhow::Error {
    Usage(message.into()).into()
}

/// Runs the command with these words, the program's name first, and returns its exit code. Once in a process.
pub fn main(words: Vec<OsString>) -> u8 {
    let started = Instant::now();
    crate::memory::spare_address_space();
    let cli = flags::parse(words).unwrap_or_else(|error| error.exit());
    let console = Console::new(cli.json, cli.profile);
    let done = commands::run(cli, &console, started);
    console.end();
    let Err(error) = done else { return 0 };
    let code = match error.downcast_ref() {
        Some(Error::Write { cause, .. }) if cause.kind() == std::io::ErrorKind::BrokenPipe => return 0,
        Some(Error::Input(_)) => 2,
        _ if error.is::<Usage>() => 2,
        _ => 1,
    };
    console.error(&error);
    code
}
