//! Answers a [`Job`] on a block of sets. `shaders/hazards.wgsl` and `shaders/queries.wgsl` are the twins.
//!
//! Sets are taken a tile at a time. First each set sums its members' rows of the table; the sums are
//! stored column by column. Then every query runs along the tile, sixteen sets to a vector, while
//! the tile is in cache.

use super::math::{self, Lanes};
use crate::backend::job::{Blend, FIRST_TANGENT, HazardTable, Job, LAST_TANGENT, TANGENT_STEPS};
use crate::backend::source::Block;
use crate::simd::{self, LANES};

const TILE: usize = 512;

/// The members that are summed in f32 before the sum moves to f64.
const SHORT: usize = 64;

/// One number for each set of a tile. The padding keeps columns from sharing cache sets.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Column([f32; TILE + LANES]);

const ZEROS: Column = Column([0.0; TILE + LANES]);

/// The scratch space of one thread.
#[derive(Default)]
pub(super) struct Reducer {
    /// Hazards, or for a job of plans their chances.
    columns: Vec<Column>,
    /// For a plan: the chance that its first 0, 1, 2, … columns seed the set.
    prefixes: Vec<Column>,
    /// The sets in the tile, rounded up to whole vectors with empty sets.
    len: usize,
}

impl Reducer {
    /// The sums of the job's results over the block.
    pub(super) fn reduce(&mut self, block: &Block, table: &HazardTable, job: &Job) -> Vec<f64> {
        let mut sums = vec![0.0; job.results(table)];
        let mut members = &block.members[..];
        for sizes in block.sizes.chunks(TILE) {
            members = self.fill_tile(sizes, members, table);
            simd::widest(
                #[inline(always)]
                || match job {
                    Job::Plans { width, reference, plans } => self.plans(table, *width, reference, plans, &mut sums),
                    Job::Gains { width, queries } => self.gains(*width, queries, &mut sums),
                    Job::Tangents { width, anchors, reference, bet } => {
                        self.tangents(*width, anchors, reference, *bet, &mut sums)
                    }
                },
            );
        }
        sums
    }

    /// A table with a row for each set of the block, which is the sum of its members' rows.
    pub(super) fn summed_rows(&mut self, block: &Block, table: &HazardTable) -> HazardTable {
        HazardTable::new(block.sizes.len(), table.columns, |cells, stride| {
            let mut members = &block.members[..];
            for (sizes, rows) in block.sizes.chunks(TILE).zip(cells.chunks_mut(TILE * stride)) {
                members = self.fill_tile(sizes, members, table);
                for (set, row) in rows.chunks_mut(stride).enumerate() {
                    row.iter_mut().zip(&self.columns).for_each(|(cell, column)| *cell = column.0[set]);
                }
            }
        })
    }

    /// Returns the members after the tile.
    fn fill_tile<'a>(&mut self, sizes: &[u32], members: &'a [u32], table: &HazardTable) -> &'a [u32] {
        self.columns.resize(table.stride, ZEROS);
        self.len = sizes.len().next_multiple_of(LANES);
        match table.stride {
            1 => self.sum_rows::<1>(sizes, members, table),
            4 => self.sum_rows::<4>(sizes, members, table),
            16 => self.sum_rows::<16>(sizes, members, table),
            _ => self.sum_rows::<32>(sizes, members, table),
        }
    }

    /// Fills the tile, `W` columns at a time, and returns the members after it.
    fn sum_rows<'a, const W: usize>(
        &mut self,
        sizes: &[u32],
        mut members: &'a [u32],
        table: &HazardTable,
    ) -> &'a [u32] {
        let (rows, parts) = (table.cells.as_chunks::<W>().0, table.stride / W);
        simd::widest(
            #[inline(always)]
            || {
                for (set, &size) in sizes.iter().enumerate().take(TILE) {
                    let nodes;
                    (nodes, members) = members.split_at(size as usize);
                    for (part, columns) in self.columns.as_chunks_mut::<W>().0.iter_mut().enumerate() {
                        let sums = match nodes.len() {
                            ..=SHORT => sum_short(rows, parts, part, nodes),
                            _ => sum_long(rows, parts, part, nodes),
                        };
                        for (column, sum) in columns.iter_mut().zip(sums) {
                            column.0[set] = sum;
                        }
                    }
                }
            },
        );
        self.columns.iter_mut().for_each(|column| column.0[sizes.len()..self.len].fill(0.0));
        members
    }

    #[inline(always)]
    fn turn_to_chances(&mut self, table: &HazardTable) {
        for column in &mut self.columns[..table.columns] {
            for cell in &mut column.0[..self.len] {
                *cell = math::chance(*cell);
            }
        }
    }

    #[inline(always)]
    fn column(&self, column: u32) -> &[f32] {
        &self.columns[column as usize].0[..self.len]
    }

    /// The prefixes of a plan are kept for the next, so that all but the last column is mostly free.
    #[inline(always)]
    fn plans(&mut self, table: &HazardTable, width: usize, reference: &[u32], plans: &[u32], sums: &mut [f64]) {
        self.turn_to_chances(table);
        let (mut baseline, mut lead, mut rest) = (ZEROS, ZEROS, ZEROS);
        for &column in reference {
            for (p, q) in baseline.0.iter_mut().zip(self.column(column)) {
                *p += (1.0 - *p) * q;
            }
        }
        let mut prefixes = std::mem::take(&mut self.prefixes);
        prefixes.resize(width, ZEROS);
        let mut previous: Option<&[u32]> = None;
        for (plan, sums) in plans.chunks_exact(width).zip(sums.chunks_exact_mut(2)) {
            let shared =
                previous.map(|previous| (0..width - 1).take_while(|&depth| plan[depth] == previous[depth]).count());
            previous = Some(plan);
            if shared != Some(width - 1) {
                for depth in shared.unwrap_or(0)..width - 1 {
                    let (before, after) = prefixes.split_at_mut(depth + 1);
                    for ((next, p), q) in after[0].0.iter_mut().zip(&before[depth].0).zip(self.column(plan[depth])) {
                        *next = p + (1.0 - p) * q;
                    }
                }
                for set in 0..self.len.min(TILE) {
                    let p = prefixes[width - 1].0[set];
                    (lead.0[set], rest.0[set]) = (p - baseline.0[set], 1.0 - p);
                }
            }
            let [mut first, mut second]: [Lanes; 2] = [[0.0; LANES]; 2];
            for ((q, lead), rest) in vectors(self.column(plan[width - 1])).zip(vectors(&lead.0)).zip(vectors(&rest.0)) {
                for lane in 0..LANES {
                    let difference = lead[lane] + rest[lane] * q[lane];
                    first[lane] += difference;
                    second[lane] += difference * difference;
                }
            }
            sums[0] += math::total(first);
            sums[1] += math::total(second);
        }
        self.prefixes = prefixes;
    }

    /// Each set's hazard under these columns.
    #[inline(always)]
    fn hazards(&self, columns: impl IntoIterator<Item = u32>) -> Column {
        let mut totals = ZEROS;
        for column in columns {
            for (total, hazard) in totals.0.iter_mut().zip(self.column(column)) {
                *total += hazard;
            }
        }
        totals
    }

    #[inline(always)]
    fn gains(&self, width: usize, queries: &[u32], sums: &mut [f64]) {
        for (query, sum) in queries.chunks_exact(width).zip(sums) {
            let mut values = self.hazards(query[..width - 1].iter().copied());
            for (value, &step) in values.0.iter_mut().zip(self.column(query[width - 1])) {
                *value = math::survival(*value) * math::chance(step);
            }
            *sum += math::sum(&values.0[..self.len]);
        }
    }

    #[inline(always)]
    fn tangents(&self, width: usize, anchors: &[Blend], reference: &[u32], bet: f32, sums: &mut [f64]) {
        let (len, baseline) = (self.len.min(TILE), self.hazards(reference.iter().copied()));
        let (mut survivals, mut slopes, mut values) = (ZEROS, ZEROS, ZEROS);
        for (anchor, sums) in
            anchors.chunks_exact(width).zip(sums.chunks_exact_mut(sums.len() / (anchors.len() / width)))
        {
            let points = self.tangent_points(anchor);
            for set in 0..len {
                let (survival, chance) = math::survival_and_chance(points.0[set]);
                let lead = chance - math::chance(baseline.0[set]);
                (survivals.0[set], slopes.0[set]) = (survival, 1.0 + bet * lead);
                values.0[set] = math::intercept(0.0, points.0[set], bet, lead);
            }
            sums[0] += math::sum(&values.0[..len]);
            for (hazards, sum) in self.columns.iter().zip(&mut sums[1..]) {
                for set in 0..len {
                    let survival = survivals.0[set];
                    values.0[set] =
                        survival * math::credit(points.0[set], hazards.0[set], slopes.0[set], 0.5 * bet * survival);
                }
                *sum += math::sum(&values.0[..len]);
            }
        }
    }

    /// Each set's t for an anchor.
    #[inline(always)]
    fn tangent_points(&self, anchor: &[Blend]) -> Column {
        let (mut points, floors) =
            (Column([FIRST_TANGENT; TILE + LANES]), self.hazards(anchor.iter().map(|blend| blend.floor)));
        for _ in 0..TANGENT_STEPS {
            let mut loads = ZEROS;
            for blend in anchor {
                let ends = self.column(blend.low).iter().zip(self.column(blend.high));
                for ((load, &t), (&low, &high)) in loads.0.iter_mut().zip(&points.0).zip(ends) {
                    *load += (1.0 - blend.share) * math::smaller(low, t) + blend.share * math::smaller(high, t);
                }
            }
            for ((t, &load), &floor) in points.0.iter_mut().zip(&loads.0).zip(&floors.0) {
                *t = math::smaller(math::larger(load, floor), LAST_TANGENT);
            }
        }
        points
    }
}

#[inline(always)]
fn vectors(values: &[f32]) -> std::slice::Iter<'_, Lanes> {
    values.as_chunks().0.iter()
}

#[inline(always)]
fn sum_short<const W: usize>(rows: &[[f32; W]], parts: usize, part: usize, nodes: &[u32]) -> [f32; W] {
    let mut sums = [0.0; W];
    for &node in nodes {
        let row = &rows[node as usize * parts + part];
        for lane in 0..W {
            sums[lane] += row[lane];
        }
    }
    sums
}

#[inline(always)]
fn sum_long<const W: usize>(rows: &[[f32; W]], parts: usize, part: usize, nodes: &[u32]) -> [f32; W] {
    let mut sums = [0.0; W];
    for nodes in nodes.chunks(SHORT) {
        let short = sum_short(rows, parts, part, nodes);
        for lane in 0..W {
            sums[lane] += f64::from(short[lane]);
        }
    }
    let mut rounded = [0.0; W];
    for lane in 0..W {
        rounded[lane] = sums[lane] as f32;
    }
    rounded
}
