//! The one path from cells to arcs, which all formats share.
//!
//! A [`shape::RowShape`] says what the cells of a row mean, and [`scan`] applies it to all rows on all threads.
//! A [`collect::Collector`] gives each id a slot, and at the end a [`numbering::Numbering`] turns slots into nodes.
//! The rows that give no arc are counted in [`asides`].

pub(super) mod asides;
pub(super) mod collect;
pub(super) mod numbering;
pub(super) mod scan;
pub(super) mod shape;
pub(super) mod weights;
