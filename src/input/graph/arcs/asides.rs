//! The rows that gave no arc, counted so that none is dropped in silence.

use crate::input::words::quote;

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

#[derive(Debug, Clone, Default)]
struct AsideRows {
    rows: u64,
    /// The earliest line, and its row.
    first: Option<(u64, String)>,
}

/// The rows of each [`Aside`].
#[derive(Debug, Default)]
pub(crate) struct Asides([AsideRows; 4]);

impl Asides {
    /// Counts a row. Rows come in their order, so `line` is asked only for the first.
    pub(crate) fn note(&mut self, aside: Aside, cells: &[impl AsRef<str>], line: impl FnOnce() -> u64) {
        let kind = &mut self.0[aside as usize];
        let row = || cells.iter().map(AsRef::as_ref).collect::<Vec<_>>().join(" ");
        kind.rows += 1;
        kind.first.get_or_insert_with(|| (line(), quote(row().trim())));
    }

    pub(crate) fn absorb(&mut self, other: Self) {
        for (own, other) in self.0.iter_mut().zip(other.0) {
            own.rows += other.rows;
            own.first = own.first.take().into_iter().chain(other.first).min();
        }
    }

    pub(crate) fn notices(&self) -> impl Iterator<Item = String> {
        let fates = [
            "skipped as a comment; put quotes around an id that starts with # or %",
            "taken as a node without an edge, since one end is blank or stands for no value",
            "skipped as a repeat of the header",
            "skipped as a row of sums",
        ];
        self.0.iter().zip(fates).filter_map(|(AsideRows { rows, first }, fate)| {
            let (line, row) = first.as_ref()?;
            Some(match rows - 1 {
                0 => format!("line {line}, {row}, is {fate}"),
                more => format!("line {line}, {row}, and {more} more like it are each {fate}"),
            })
        })
    }
}
