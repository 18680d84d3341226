//! The `profitmax` command: flags become configuration, and errors become exit codes.

mod commands;
mod console;
mod destination;
mod flags;
mod problem;
mod seeding;
mod values;
mod wording;

use console::Console;
use profitmax::Error;
use std::process::ExitCode;
use std::time::Instant;

/// A mistake on the command line that shows only after parsing.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

fn usage(message: impl Into<String>) -> anyhow::Error {
    Usage(message.into()).into()
}

fn main() -> ExitCode {
    let started = Instant::now();
    // Mesa's device-selection layer complains on standard error when there is no display.
    if std::env::var_os("NODEVICE_SELECT").is_none() {
        // SAFETY: the program has no other thread yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    let cli = flags::parse();
    let console = Console::new(cli.json);
    let done = commands::run(cli, &console, started);
    console.end_progress();
    let Err(error) = done else { return ExitCode::SUCCESS };
    let code = match error.downcast_ref() {
        Some(Error::Write { cause, .. }) if cause.kind() == std::io::ErrorKind::BrokenPipe => return ExitCode::SUCCESS,
        Some(Error::Input(_)) => 2,
        _ if error.is::<Usage>() => 2,
        _ => 1,
    };
    console.error(&error);
    ExitCode::from(code)
}
