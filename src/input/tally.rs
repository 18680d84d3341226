//! Counts rows of one kind, such as those that are left out, so that none is dropped in silence.

use super::words::{quote, some_of};

/// So many distinct names are kept.
const EXAMPLES: usize = 12;

#[derive(Debug, Clone, Default)]
pub(crate) struct Tally {
    pub rows: u64,
    /// The first few distinct names, each after the line where it is first.
    pub examples: Vec<(u64, String)>,
}

impl Tally {
    /// Counts a row that goes by this name. Rows come in their order.
    pub fn add(&mut self, line: u64, name: &str) {
        self.rows += 1;
        if self.examples.len() < EXAMPLES && !self.names().any(|known| known == name) {
            self.examples.push((line, name.into()));
        }
    }

    pub fn absorb(&mut self, other: Self) {
        self.rows += other.rows;
        self.examples.extend(other.examples);
        self.examples.sort_unstable();
        self.examples.truncate(EXAMPLES);
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.examples.iter().map(|example| &*example.1)
    }

    /// The line and the quoted name of the first.
    pub fn first(&self) -> Option<(u64, String)> {
        self.examples.first().map(|(line, name)| (*line, quote(name)))
    }

    /// Says that the rows are left out, and why.
    pub fn notice(&self, reason: &str) -> Option<String> {
        let ((line, _), names) = (self.first()?, some_of(self.names()));
        Some(match self.rows {
            1 => format!("line {line} is left out, since {reason}: {names}"),
            rows => format!("{rows} rows are left out, the first in line {line}, since {reason}: {names}"),
        })
    }
}
