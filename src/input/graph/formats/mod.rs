//! A reader for each format that is not an edge list or a table of edges.

pub(super) mod gml;
pub(super) mod graphml;
pub(super) mod matrix_market;
pub(super) mod metis;
pub(super) mod pajek;
mod vertices;
