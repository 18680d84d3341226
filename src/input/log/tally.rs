//! What the tables about a log have in common: finding its campaigns, and counting the rows that match nothing.

use crate::input::table::{Header, TableRow};
use crate::input::words::{SHOWN_NAMES, is_total, some_of};
use crate::{AdoptionLog, Error};
use std::collections::HashMap;
use unicode_normalization::UnicodeNormalization;

/// What the ways to type one name have in common.
pub(super) fn folded(name: &str) -> String {
    let letters = name.trim_end_matches(['.', ',']).nfkc().filter(|letter| !letter.is_whitespace());
    letters.flat_map(char::to_lowercase).collect()
}

/// Rows that are left out, since something that they name is unknown.
#[derive(Default)]
pub(super) struct LeftOut {
    rows: usize,
    /// Each name, with the line where it is first.
    names: HashMap<String, u64>,
}

impl LeftOut {
    pub fn add(&mut self, name: &str, line: u64) {
        self.rows += 1;
        if !self.names.contains_key(name) {
            self.names.insert(name.into(), line);
        }
    }

    /// The first few names, and the line of the first.
    fn examples(&self) -> Option<(String, u64)> {
        let mut names = Vec::from_iter(&self.names);
        names.sort_unstable_by_key(|name| name.1);
        Some((some_of(names.iter().map(|name| name.0)), *names.first()?.1))
    }

    pub fn notice(&self, lack: &str) -> Option<String> {
        let (examples, _) = self.examples()?;
        let others =
            if self.names.len() > SHOWN_NAMES { format!(" ({} in all)", self.names.len()) } else { String::new() };
        let (count, verb) = (self.rows, if self.rows == 1 { "row is" } else { "rows are" });
        Some(format!("{count} {verb} left out, since {lack}: {examples}{others}"))
    }

    /// The error for a table that has no other rows.
    pub fn refusal(&self, cause: &str, cure: &str) -> Option<Error> {
        self.examples().map(|(examples, line)| Error::input(format!("{cause}, such as {examples}"), cure).at_line(line))
    }
}

/// Finds a log's campaigns by their names, however they are typed unless that tells two apart.
pub(super) struct Campaigns {
    places: HashMap<String, u32>,
    unknown: LeftOut,
}

impl Campaigns {
    pub fn of(log: &AdoptionLog) -> Self {
        let mut exact = Vec::from_iter(log.places.iter().map(|(name, &place)| (name.clone(), place as u32)));
        exact.sort_unstable();
        let loose = Vec::from_iter(exact.iter().map(|(name, place)| (folded(name), *place)));
        Self { places: loose.into_iter().chain(exact).collect(), unknown: LeftOut::default() }
    }

    /// The place of a row's campaign in the log. Where either table names none, the log has only one.
    pub fn find(&mut self, name: Option<&str>, line: u64) -> Option<u32> {
        let Some(name) = name.filter(|_| !self.places.is_empty()) else { return Some(0) };
        let place = self.places.get(name).or_else(|| self.places.get(&folded(name))).copied();
        if place.is_none() {
            self.unknown.add(name, line);
        }
        place
    }

    pub fn notice(&self) -> Option<String> {
        self.unknown.notice("the log has no adoption in these campaigns")
    }

    pub fn refusal(&self, log: &AdoptionLog) -> Option<Error> {
        let mut names = Vec::from_iter(log.places.keys());
        names.sort_unstable();
        let cure = format!("name them as the log does, which has {}", some_of(names.into_iter()));
        self.unknown.refusal("the log has none of its campaigns", &cure)
    }
}

/// Whether a row whose `key` column matches nothing is a remark, a row of totals, or the header once more.
pub(super) fn is_aside(row: &TableRow, header: &Header, key: usize) -> bool {
    row.get(0).starts_with(['#', '%']) && row.width() <= key.max(1)
        || row.cells().any(is_total)
        || row.get(key) == header.names[key]
}
