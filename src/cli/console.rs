//! The terminal: results on standard output; notices, errors and progress on standard error.

use crate::cli::wording::with_flags;
use crate::report::number::proven_percent;
use crate::report::{printable, write_json};
use crate::{Event, Profile};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use serde::Serialize;
use std::collections::HashSet;
use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Work that ends sooner than this shows no progress.
const QUIET_START: Duration = Duration::from_millis(400);

/// A signal this soon after the first is its echo. GNU `timeout` signals the program, and then its whole group.
const ECHO: Duration = Duration::from_millis(250);

/// The exit code of a process that SIGINT ended.
const INTERRUPTED: i32 = 130;

/// A handle to the terminal, which any thread may use.
#[derive(Clone)]
pub struct Console {
    json: bool,
    /// `None` unless standard error is a terminal and work is under way.
    bar: Arc<Mutex<Option<ProgressBar>>>,
    /// A notice is given once, however many runs raise it.
    told: Arc<Mutex<HashSet<String>>>,
    profile: Option<Arc<Mutex<Profile>>>,
}

impl Console {
    pub fn new(json: bool, profiles: bool) -> Self {
        let profile = profiles.then(|| Arc::new(Mutex::new(Profile::new("starting"))));
        Self { json, bar: Arc::default(), told: Arc::default(), profile }
    }

    pub fn prints_json(&self) -> bool {
        self.json
    }

    /// Prints a result as text, or as JSON under `--json`. A reader that has gone away is no failure.
    pub fn print(&self, report: &(impl Display + Serialize)) -> anyhow::Result<()> {
        self.end_progress();
        self.with_profile(|profile| profile.begin("printing"));
        let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
        let written = if self.json { write_json(&mut out, report) } else { write!(out, "{report}") };
        match written.and_then(|()| out.flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                anyhow::bail!("cannot print the result: {error}")
            }
            _ => Ok(()),
        }
    }

    pub fn notice(&self, notice: &str) {
        if self.told.lock().unwrap_or_else(PoisonError::into_inner).insert(notice.into()) {
            self.tell("notice", notice);
        }
    }

    /// Tells the library's notices, and leaves them in the words of the command line for reports.
    pub fn pass_on(&self, notices: &mut [String]) {
        for notice in notices {
            *notice = with_flags(notice);
            self.notice(notice);
        }
    }

    /// Leaves out what `flag` asks for, with a notice, if Ctrl-C came before there was enough of it.
    pub fn unless_interrupted<T>(&self, flag: &str, made: Option<crate::Result<T>>) -> Option<crate::Result<T>> {
        if let Some(Err(crate::Error::Interrupted)) = made {
            self.notice(&format!("the run was stopped before enough simulations were made, so {flag} is left out"));
            return None;
        }
        made
    }

    pub fn error(&self, error: &anyhow::Error) {
        self.tell("error", &error.to_string());
    }

    fn tell(&self, kind: &str, message: &str) {
        let lines: Vec<_> = with_flags(message).lines().map(printable).collect();
        // With standard error closed, there is nobody left to tell.
        let write = || drop(writeln!(io::stderr(), "{kind}: {}", lines.join("\n  ")));
        match &*self.bar() {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    /// Names work whose length is not known.
    pub fn begin(&self, task: &str) {
        self.with_profile(|profile| profile.begin(task));
        if io::stderr().is_terminal() {
            let mut slot = self.bar();
            let bar = slot.get_or_insert_with(delayed_bar);
            bar.unset_length();
            bar.set_prefix("");
            bar.set_style(style("{spinner} {elapsed:>3} {wide_msg}"));
            bar.set_message(printable(task));
        }
    }

    /// Ends the progress bar, and prints the profile if one was asked for.
    pub fn end(&self) {
        self.end_progress();
        self.with_profile(|profile| drop(write!(io::stderr(), "{profile}")));
    }

    fn with_profile(&self, work: impl FnOnce(&mut Profile)) {
        if let Some(profile) = &self.profile {
            work(&mut profile.lock().unwrap_or_else(PoisonError::into_inner));
        }
    }

    pub fn end_progress(&self) {
        if let Some(bar) = self.bar().take() {
            bar.finish_and_clear();
        }
    }

    /// Shows the events of a run.
    pub fn observer(&self) -> Arc<dyn Fn(Event<'_>) + Send + Sync> {
        let console = self.clone();
        Arc::new(move |event| match event {
            Event::Notice(notice) => console.notice(notice),
            Event::Progress { task, done, total, .. } => console.advance(task, done, total),
            Event::Proven { ratio, .. } => console.show_ratio(ratio),
            Event::Spent { .. } => console.with_profile(|profile| profile.record(event)),
        })
    }

    fn advance(&self, task: &str, done: u64, total: u64) {
        let Some(bar) = &*self.bar() else { return };
        if bar.length().is_none() {
            bar.set_style(style("{spinner} {elapsed:>3} [{bar:24}] {percent:>3}% {prefix}{wide_msg}"));
        }
        bar.update(|state| {
            state.set_len(total);
            state.set_pos(done);
        });
        bar.set_message(task.to_owned());
    }

    fn show_ratio(&self, ratio: f64) {
        if let Some(bar) = &*self.bar() {
            bar.set_prefix(format!("{} of the best proven; ", proven_percent(ratio)));
        }
    }

    /// From now on Ctrl-C or SIGTERM sets the returned flag, and ends the program if that is set already.
    pub fn catch_interrupt(&self) -> Arc<AtomicBool> {
        let interrupt = Arc::new(AtomicBool::new(false));
        let (console, flag) = (self.clone(), interrupt.clone());
        let mut heard: Option<Instant> = None;
        let caught = on_signal(move || {
            if heard.is_some_and(|heard| heard.elapsed() < ECHO) {
                return;
            }
            if flag.swap(true, Ordering::Relaxed) {
                console.end_progress();
                crate::report::discard_draft();
                std::process::exit(INTERRUPTED);
            }
            console.notice("stopping with the result so far; press Ctrl-C again to end at once");
            heard = Some(Instant::now());
        });
        if let Err(error) = caught {
            self.notice(&format!("Ctrl-C will end this run without a result: {error}"));
        }
        interrupt
    }

    fn bar(&self) -> std::sync::MutexGuard<'_, Option<ProgressBar>> {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Calls `handler` on Ctrl-C, SIGTERM and SIGHUP. One that the parent has set to be ignored stays so.
fn on_signal(handler: impl FnMut() + Send + 'static) -> Result<(), ctrlc::Error> {
    #[cfg(unix)]
    let ignored = Vec::from_iter([libc::SIGINT, libc::SIGTERM, libc::SIGHUP].into_iter().filter(|&signal| {
        // SAFETY: zeros are a valid `sigaction`, and without a new action the call only reads the current one.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
        }
    }));
    let caught = ctrlc::set_handler(handler);
    #[cfg(unix)]
    for signal in ignored {
        // SAFETY: ignoring a signal runs no code.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
    caught
}

/// A bar that appears after [`QUIET_START`], unless it is finished by then.
fn delayed_bar() -> ProgressBar {
    let bar = ProgressBar::hidden();
    let late = bar.clone();
    std::thread::spawn(move || {
        std::thread::sleep(QUIET_START);
        if !late.is_finished() {
            late.set_draw_target(ProgressDrawTarget::stderr());
            late.enable_steady_tick(Duration::from_millis(100));
        }
    });
    bar
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the template is valid").progress_chars("=> ")
}
