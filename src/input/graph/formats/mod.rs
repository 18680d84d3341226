//! A reader for each format that is more than rows of cells.

pub(super) mod gml;
mod json_tables;
pub(super) mod lgl;
pub(super) mod matrix_market;
pub(super) mod metis;
pub(super) mod node_link;
pub(super) mod pajek;
mod vertices;
pub(super) mod xml;
