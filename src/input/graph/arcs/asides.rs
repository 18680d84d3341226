//! The rows that gave no arc, counted so that none is dropped in silence.

use crate::input::table::Row;
use crate::input::tally::Tally;

/// Why a row gave no arc.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Aside {
    /// It starts like a comment, but has the form of an edge.
    Comment,
    /// One of its ends is missing, so it only names a node.
    LoneNode,
    /// It repeats the header, as in files that were joined.
    Header,
    /// It holds the sums of the rows above.
    Total,
}

/// The rows of each [`Aside`].
#[derive(Debug, Default)]
pub(crate) struct Asides([Tally; 4]);

impl Asides {
    pub(crate) fn note(&mut self, aside: Aside, row: &Row<impl AsRef<str>>) {
        match &mut self.0[aside as usize] {
            tally if tally.rows == 0 => tally.add(row.line, &row.joined()),
            tally => tally.rows += 1,
        }
    }

    pub(crate) fn absorb(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| own.absorb(other));
    }

    pub(crate) fn notices(&self) -> impl Iterator<Item = String> {
        let fates = [
            "skipped as a comment; put quotes around an id that starts with # or %",
            "taken as a node without an edge, since one end is blank or stands for no value",
            "skipped as a repeat of the header",
            "skipped as a row of sums",
        ];
        self.0.iter().zip(fates).filter_map(|(tally, fate)| {
            let (line, row) = tally.first()?;
            Some(match tally.rows - 1 {
                0 => format!("line {line}, {row}, is {fate}"),
                more => format!("line {line}, {row}, and {more} more like it are each {fate}"),
            })
        })
    }
}
