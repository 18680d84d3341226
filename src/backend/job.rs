//! What a backend is asked about a sample: a table of hazards, and a batch of queries on its columns.
//!
//! For a set R and a column c, Z\[c\] is the sum of the column over R's members, and the chance that
//! the column seeds R is q\[c\] = 1 − e^(−Z\[c\]). A plan is a list of columns that seed independently.

use std::sync::atomic::{AtomicU64, Ordering};

/// A number that no other table or shard of this process has, to find what a worker keeps of it.
pub(super) fn fresh_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// A hazard for each node and column, row by row.
pub(crate) struct HazardTable {
    pub(super) id: u64,
    pub(super) columns: usize,
    pub(super) stride: usize,
    pub(super) cells: Vec<f32>,
}

impl HazardTable {
    /// `fill(cells, stride)` writes the hazards into rows of zeros.
    pub(crate) fn new(nodes: usize, columns: usize, fill: impl FnOnce(&mut [f32], usize)) -> Self {
        let stride = Self::stride(columns);
        let mut cells = vec![0.0; nodes * stride];
        fill(&mut cells, stride);
        Self { id: fresh_id(), columns, stride, cells }
    }

    /// The memory that a table of this shape takes.
    pub(crate) fn bytes(nodes: usize, columns: usize) -> u64 {
        4 * nodes as u64 * Self::stride(columns) as u64
    }

    /// The memory that it takes.
    pub(crate) fn size(&self) -> u64 {
        size_of_val(&self.cells[..]) as u64
    }

    /// Rows are padded to whole vectors.
    fn stride(columns: usize) -> usize {
        [1, 4, 16].into_iter().find(|&stride| columns <= stride).unwrap_or(columns.next_multiple_of(32))
    }
}

/// A batch of queries. Each result is a mean over the sets.
#[derive(Debug, Clone)]
pub(crate) enum Job {
    /// For each plan of `width` columns, two results: D and D², with D = p(plan) − p(reference).
    /// An empty reference has p = 0. Plans that share leading columns should be neighbours.
    Plans { width: usize, reference: Vec<u32>, plans: Vec<u32> },
    /// For each query of `width` columns: the chance that its last column seeds the set and no other does.
    Gains { width: usize, queries: Vec<u32> },
    /// For each anchor of `width` blends: the constant of the tangent bound, then its term ψ(t, Z\[c\]) for
    /// every column c. Here t is the set's hazard at the anchor, and what is bounded is p + `bet` × D² ÷ 2,
    /// with D = p − p(reference) and `bet` ≤ ½. See "The tangent bound" in `docs/method.md`.
    Tangents { width: usize, anchors: Vec<Blend>, reference: Vec<u32>, bet: f32 },
}

/// A question about the nodes of the sets. Each result is a mean over the sets.
#[derive(Clone, Copy)]
pub(crate) enum Count<'a> {
    /// For each list of certain seeds: whether the set holds one of them.
    Covered(&'a [&'a [u32]]),
    /// For each node: whether the set holds it, times the chance that these hazards, one for each node, leave the set unseeded.
    Unseeded(&'a [f32]),
}

/// Such a chance is added as a whole number of this part of a set, so that sums depend on no order.
pub(super) const UNSEEDED_SCALE: f32 = (1u32 << 30) as f32;

impl Count<'_> {
    #[cfg(feature = "gpu")]
    pub(super) fn results(self) -> usize {
        match self {
            Self::Covered(lists) => lists.len(),
            Self::Unseeded(hazards) => hazards.len(),
        }
    }

    /// What a whole set adds to a sum.
    pub(super) fn scale(self) -> f64 {
        if matches!(self, Self::Covered(_)) { 1.0 } else { UNSEEDED_SCALE.into() }
    }
}

/// One action's part of a fractional plan: `share` of column `high`, and the rest of column `low`.
#[derive(Debug, Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Blend {
    /// The column of the fewest units that the action can have in the box under study.
    pub floor: u32,
    pub low: u32,
    pub high: u32,
    pub share: f32,
}

/// An anchor's t solves t = Σ min(Z, t), blended, and is found in a few steps from here.
pub(super) const FIRST_TANGENT: f32 = 2.0;
pub(crate) const TANGENT_STEPS: usize = 3;

/// The largest t. Beyond it a set counts as seeded for sure.
pub(crate) const LAST_TANGENT: f32 = 30.0;

impl Job {
    /// The number of results.
    pub(super) fn results(&self, table: &HazardTable) -> usize {
        match self {
            Self::Plans { width, plans, .. } => 2 * plans.len() / width,
            Self::Gains { width, queries } => queries.len() / width,
            Self::Tangents { width, anchors, .. } => anchors.len() / width * (1 + table.columns),
        }
    }
}

/// A bound on the relative error of a backend's means, for sets of up to `nodes` members.
/// `docs/method.md` counts the roundings, for any rounding mode.
pub(crate) fn rounding(nodes: usize) -> f64 {
    (704.0 + nodes as f64 / 4096.0) / f64::from(1 << 24)
}
