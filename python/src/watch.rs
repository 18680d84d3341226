//! How native work runs: without the GIL, on its own threads, and watched from Python.

use profitmax::cli::{Call, Keyword};
use profitmax::{Error, Event, Options, Profile};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pyo3::create_exception!(_native, Refusal, PyValueError, "Bad input, in the library's words.");

pub fn to_python(error: Error) -> PyErr {
    match error {
        Error::Input(error) => Refusal::new_err(error.to_string()),
        Error::Write { .. } => PyOSError::new_err(error.to_string()),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        _ => PyRuntimeError::new_err(error.to_string()),
    }
}

pub fn json(report: &impl serde::Serialize) -> String {
    serde_json::to_string(report).expect("a report has only names as keys")
}

/// What a call has told so far.
#[derive(Default)]
struct News {
    notices: Vec<String>,
    step: (String, u64, u64),
    proven: Option<(f64, f64)>,
    /// What Python raised when the work called back.
    failure: Option<PyErr>,
}

/// The line between one call and the Python thread that waits for it.
#[derive(Clone)]
#[pyclass(frozen, module = "profitmax._native")]
pub struct Watch {
    /// 0 for all cores.
    threads: usize,
    pub interrupt: Arc<AtomicBool>,
    news: Arc<Mutex<News>>,
    profile: Arc<Mutex<Profile>>,
}

#[pymethods]
impl Watch {
    #[new]
    fn new(threads: usize) -> Self {
        Self {
            threads,
            interrupt: Arc::default(),
            news: Arc::default(),
            profile: Arc::new(Mutex::new(Profile::new("call"))),
        }
    }

    fn stop(&self) {
        self.interrupt.store(true, Ordering::Relaxed);
    }

    fn notices(&self) -> Vec<String> {
        lock(&self.news).notices.clone()
    }

    /// Where the time has gone so far, as a table.
    fn profile(&self) -> String {
        lock(&self.profile).to_string()
    }

    /// The step with its parts done and in all, and the profit and the ratio proven so far.
    fn progress(&self) -> ((String, u64, u64), Option<(f64, f64)>) {
        let news = lock(&self.news);
        (news.step.clone(), news.proven)
    }
}

impl Watch {
    /// Does `work` without the GIL. A panic becomes a `RuntimeError`.
    pub fn run<T: Send>(&self, py: Python<'_>, work: impl FnOnce() -> profitmax::Result<T> + Send) -> PyResult<T> {
        let (kind, pool) = take_pool(self.threads)?;
        let outcome = py.detach(|| catch_unwind(AssertUnwindSafe(|| pool.install(work))));
        lock(&IDLE_POOLS).push((kind, pool));
        match outcome {
            Ok(result) => result.map_err(|error| lock(&self.news).failure.take().unwrap_or_else(|| to_python(error))),
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
                Err(PyRuntimeError::new_err(format!("a bug in profitmax; please report it: {}", text.unwrap_or("?"))))
            }
        }
    }

    pub fn tell(&self, notices: Vec<String>) {
        lock(&self.news).notices.extend(notices);
    }

    /// Ends the work with this exception.
    pub fn fail(&self, failure: PyErr) -> Error {
        lock(&self.news).failure = Some(failure);
        Error::Interrupted
    }

    /// The keywords of a call, which this watches.
    pub fn call(&self, command: &str, keywords: &[Keyword]) -> profitmax::Result<Call> {
        let mut call = Call::new(command, keywords, self.observer())?;
        call.options.interrupt = Some(self.interrupt.clone());
        Ok(call)
    }

    /// The options of an earlier call, for more work that this watches.
    pub fn resume(&self, mut options: Options) -> Options {
        (options.interrupt, options.observer) = (Some(self.interrupt.clone()), Some(self.observer()));
        options
    }

    pub fn observer(&self) -> profitmax::Observer {
        let (news, profile) = (self.news.clone(), self.profile.clone());
        Arc::new(move |event| match event {
            Event::Notice(notice) => lock(&news).notices.push(notice.into()),
            Event::Progress { task, done, total, .. } => lock(&news).step = (task.into(), done, total),
            Event::Proven { profit, ratio, .. } => lock(&news).proven = Some((profit, ratio)),
            _ => lock(&profile).record(event),
        })
    }
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The process and the number of threads. A forked process inherits its parent's pools but none of their threads.
type PoolKind = (u32, usize);

static IDLE_POOLS: Mutex<Vec<(PoolKind, ThreadPool)>> = Mutex::new(Vec::new());

/// A pool for one call alone. In a shared one, a thread that holds a solver could take up another call that waits for it.
fn take_pool(threads: usize) -> PyResult<(PoolKind, ThreadPool)> {
    let (mut idle, kind) = (lock(&IDLE_POOLS), (std::process::id(), threads));
    if let Some(place) = idle.iter().position(|pool| pool.0 == kind) {
        return Ok(idle.swap_remove(place));
    }
    let pool = ThreadPoolBuilder::new().num_threads(threads).build();
    Ok((kind, pool.map_err(|error| PyRuntimeError::new_err(format!("cannot start the threads: {error}")))?))
}
