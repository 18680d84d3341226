//! Finds the nodes and the campaigns that rows name, and counts the rows that match nothing.

use crate::graph::{composed, whole_number};
use crate::input::tally::Tally;
use crate::input::words::{folded, is_blank, some_of};
use crate::{AdoptionLog, Error};
use std::borrow::Cow;
use std::collections::HashMap;

/// What the spellings of one campaign have in common, as `101` and `101.0` do.
pub(super) fn campaign_key(name: &str) -> Cow<'_, str> {
    whole_number(name).unwrap_or_else(|| composed(name))
}

/// The rows of a log or of sends that lack a cell, and those whose node is not in the graph.
#[derive(Default)]
pub(super) struct LeftOut {
    incomplete: Tally,
    strangers: Tally,
}

impl LeftOut {
    /// Whether a row has its `id` and its other `cells`. `node` is that id's.
    pub fn admits(&mut self, line: u64, id: &str, node: Option<u32>, cells: [Option<&str>; 2]) -> bool {
        let blank = cells.into_iter().flatten().chain(node.is_none().then_some(id)).find(|cell| is_blank(cell));
        match blank {
            Some(blank) => self.incomplete.add(line, blank),
            None if node.is_none() => self.strangers.add(line, id),
            None => {}
        }
        blank.is_none()
    }

    pub fn notices(&self) -> impl Iterator<Item = String> {
        let incomplete = self.incomplete.notice("a campaign, a node or a time is missing");
        incomplete.into_iter().chain(self.strangers.notice("these nodes are not in the graph"))
    }

    /// The error for a table that has no other rows.
    pub fn refusal(&self, whose: &str, advice: &str) -> Option<Error> {
        let ((line, id), cure) = (self.strangers.first()?, format!("spell ids as the graph does{advice}"));
        Some(Error::input(format!("the graph has none of {whose}, such as {id}"), cure).at_line(line))
    }
}

/// A name may be typed in any way, unless that tells two apart.
pub(super) struct Campaigns {
    places: HashMap<String, u32>,
    unknown: Tally,
}

impl Campaigns {
    pub fn of(log: &AdoptionLog) -> Self {
        let mut exact = Vec::from_iter(log.places.iter().map(|(name, &place)| (name.clone(), place as u32)));
        exact.sort_unstable();
        let loose = Vec::from_iter(exact.iter().map(|(name, place)| (folded(name), *place)));
        Self { places: loose.into_iter().chain(exact).collect(), unknown: Tally::default() }
    }

    /// The place of a row's campaign in the log. Where either table names none, the log has only one.
    pub fn find(&mut self, name: Option<&str>, line: u64) -> Option<u32> {
        let Some(name) = name.filter(|_| !self.places.is_empty()) else { return Some(0) };
        let place = self.places.get(&*campaign_key(name)).or_else(|| self.places.get(&folded(name))).copied();
        if place.is_none() {
            self.unknown.add(line, name);
        }
        place
    }

    pub fn notice(&self) -> Option<String> {
        self.unknown.notice("the log has no adoption in these campaigns")
    }

    /// The error for a table that has no other rows.
    pub fn refusal(&self, log: &AdoptionLog) -> Option<Error> {
        let (mut names, (line, name)) = (Vec::from_iter(log.places.keys()), self.unknown.first()?);
        names.sort_unstable();
        let cure = format!("name them as the log does, which has {}", some_of(names.into_iter()));
        Some(Error::input(format!("the log has none of its campaigns, such as {name}"), cure).at_line(line))
    }
}
