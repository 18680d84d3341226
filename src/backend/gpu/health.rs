//! The first fault of a device, from whichever thread it is reported.

use crate::{Error, Result};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};

#[derive(Clone)]
pub(super) struct Health {
    label: Arc<str>,
    fault: Arc<OnceLock<String>>,
}

impl Health {
    pub(super) fn new(label: &str) -> Self {
        Self { label: label.into(), fault: Arc::default() }
    }

    /// Takes in the errors that wgpu reports of `device`.
    pub(super) fn watch(&self, device: &wgpu::Device) {
        let (on_error, on_loss) = (self.clone(), self.clone());
        device.on_uncaptured_error(Arc::new(move |error| {
            drop(match error {
                wgpu::Error::OutOfMemory { .. } => on_error.fail("ran out of memory"),
                other => on_error.fail(format_args!("reported an error: {}", on_one_line(&other.to_string()))),
            });
        }));
        device.set_device_lost_callback(move |_, _| drop(on_loss.fail("was lost")));
    }

    /// Notes a fault, after which the device is of no more use. The error tells of its first one.
    pub(super) fn fail(&self, what: impl Display) -> Error {
        self.refusal(self.fault.get_or_init(|| what.to_string()))
    }

    /// An error for work that a sound device cannot take.
    pub(super) fn refusal(&self, what: impl Display) -> Error {
        Error::Device(format!("{} {what}", self.label))
    }

    pub(super) fn check(&self) -> Result<()> {
        self.fault.get().map_or(Ok(()), |fault| Err(self.refusal(fault)))
    }

    /// wgpu panics on some paths when a device is lost. That is a fault like any other.
    pub(super) fn surviving<T, E: From<Error>>(&self, work: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
            let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(self.fail(format_args!("was lost ({})", on_one_line(message.unwrap_or("no cause given")))).into())
        })
    }
}

fn on_one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
