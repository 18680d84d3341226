//! A plan that remembers how it changed.

use std::ops::Deref;
use std::sync::atomic::{AtomicU64, Ordering};

/// A plan with a journal of its changes, so that an objective can follow it at the cost of those
/// changes alone, however many actions there are.
#[derive(Debug)]
pub(crate) struct Point {
    id: u64,
    units: Vec<u32>,
    changed: Vec<usize>,
}

impl Point {
    pub(crate) fn new(units: &[u32]) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self { id: NEXT_ID.fetch_add(1, Ordering::Relaxed), units: units.to_vec(), changed: vec![] }
    }

    /// Differs between any two points of a process.
    pub(crate) fn id(&self) -> u64 {
        self.id
    }

    /// The action of every change so far, oldest first.
    pub(crate) fn changed(&self) -> &[usize] {
        &self.changed
    }

    pub(crate) fn set(&mut self, action: usize, units: u32) {
        if std::mem::replace(&mut self.units[action], units) != units {
            self.changed.push(action);
        }
    }
}

impl Deref for Point {
    type Target = [u32];

    fn deref(&self) -> &[u32] {
        &self.units
    }
}
