//! Turns rows in any order into compressed rows by target.
//!
//! Scattering arcs straight to their targets would miss the cache once an arc. So each batch is
//! first grouped by *band*, a range of targets whose arcs fit in cache. Each band then collects
//! its slice of every batch, radix-sorts it and merges repeats. Both steps are parallel, and the
//! peak is 12 bytes an unweighted arc: 8 in a batch and 4 in the graph.

use super::batch::{ArcBatch, UNDIRECTED, ends};
use super::{ArcWeights, Graph, Ids, check_size};
use crate::{Error, Result, memory};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// Arcs that a band should hold, until there are [`MAX_BANDS`].
const BAND_ARCS: u64 = 1 << 14;
/// More bands would cut a batch into slices too short to stream.
const MAX_BANDS: u64 = 1024;
/// The widest digit of the radix sort.
const DIGIT_BITS: u32 = 11;

/// What a model, or a count of degrees, takes for each node. A graph is of no use without room for that.
const MODEL_BYTES_A_NODE: u64 = 16;

/// Which rows also give their mirror arc.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mirror {
    None,
    /// Those that were pushed as undirected.
    Marked,
    All,
}

/// How rows become arcs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Orientation {
    pub(crate) mirror: Mirror,
    /// Whether the row `u v` is the arc `v → u`.
    pub(crate) reverse: bool,
}

impl Orientation {
    pub(crate) const AS_LISTED: Self = Self { mirror: Mirror::None, reverse: false };
}

/// The rows that gave no arc of their own.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Dropped {
    pub(crate) loops: u64,
    pub(crate) repeats: u64,
}

/// Builds the graph. `renumber` turns the slots of a batch into nodes, which must be below `ids.len()`.
pub(crate) fn build(
    ids: Ids,
    batches: Vec<ArcBatch>,
    weighted: bool,
    orientation: Orientation,
    renumber: impl Fn(&mut ArcBatch) + Sync,
    interrupt: Option<&AtomicBool>,
) -> Result<(Graph, Dropped)> {
    let nodes = ids.len();
    let rows: u64 = batches.iter().map(|batch| batch.len() as u64).sum();
    check_size(nodes as u64, rows)?;
    let mirrors = match orientation.mirror {
        Mirror::None => 0,
        Mirror::Marked => batches.iter().map(|batch| batch.undirected_rows() as u64).sum(),
        Mirror::All => rows,
    };
    require_memory(nodes as u64, rows, mirrors, weighted)?;
    let bands = Bands::new(nodes, rows);
    let grouped: Vec<_> = batches
        .into_par_iter()
        .map_init(ArcBatch::default, |arcs, mut batch| {
            Error::if_interrupted(interrupt)?;
            renumber(&mut batch);
            let loops = orient(&batch, orientation, arcs);
            Ok(Grouped::new(arcs, bands, batch, loops))
        })
        .collect::<Result<_>>()?;
    let loops = grouped.iter().map(|batch| batch.loops).sum();

    // Each band gets room for all its rows. What its repeats leave unused is closed up afterwards.
    let mut room = vec![0; bands.count];
    for batch in &grouped {
        room.iter_mut().enumerate().for_each(|(band, room)| *room += batch.slice(band).len());
    }
    let total = room.iter().sum();
    let (mut offsets, mut sources) = (vec![0; nodes + 1], vec![0; total]);
    let [mut totals, mut chances] = [(); 2].map(|()| vec![0.0; if weighted { total } else { 0 }]);
    let outputs = BandOutput::split(bands, &room, &mut offsets[1..], &mut sources, &mut totals, &mut chances);
    let merge = if weighted { merge::<f64> } else { merge::<()> };
    let merged = merge(&grouped, bands, outputs, interrupt)?;
    drop(grouped);

    check_size(nodes as u64, merged.iter().map(|band| band.arcs as u64).sum())?;
    for node in 0..nodes {
        offsets[node + 1] += offsets[node];
    }
    let weights = weighted.then(|| {
        let (totals, chances) = (close_up(totals, &room, &merged), close_up(chances, &room, &merged));
        Arc::new(ArcWeights { chances: (chances != totals).then_some(chances), totals })
    });
    let sources = Arc::new(close_up(sources, &room, &merged));
    let graph = Graph { offsets, sources, weights, ids: ids.into(), directed: orientation.mirror != Mirror::All };
    Ok((graph, Dropped { loops, repeats: merged.iter().map(|band| band.repeats).sum() }))
}

/// Asks for the memory that building takes, beyond that of the rows, which is in use already.
fn require_memory(nodes: u64, rows: u64, mirrors: u64, weighted: bool) -> Result<()> {
    let (node, weight) = (size_of::<u32>() as u64, if weighted { size_of::<f64>() as u64 } else { 0 });
    let (in_batch, in_graph) = (2 * node + weight, node + 2 * weight);
    let bytes = (node + MODEL_BYTES_A_NODE) * nodes + in_batch * mirrors + in_graph * (rows + mirrors);
    memory::require(bytes, || format!("a graph of {nodes} nodes and {rows} edges"))
}

/// A split of the nodes into ranges of 2^`bits`.
#[derive(Clone, Copy)]
struct Bands {
    bits: u32,
    count: usize,
    /// The bits that any node's number fits in.
    node_bits: u32,
}

impl Bands {
    fn new(nodes: usize, rows: u64) -> Self {
        let wanted = (rows / BAND_ARCS).clamp(1, MAX_BANDS) as usize;
        let width = nodes.div_ceil(wanted).next_power_of_two();
        Self { bits: width.ilog2(), count: nodes.div_ceil(width), node_bits: nodes.next_power_of_two().ilog2() }
    }

    #[inline]
    fn of(self, arc: u64) -> usize {
        (arc >> (32 + self.bits)) as usize
    }
}

/// Fills `arcs` with the arcs of a batch, and counts its loops.
///
/// An arc has its target in the high half. The low half is twice its source, plus 1 for a mirror.
fn orient(batch: &ArcBatch, orientation: Orientation, arcs: &mut ArcBatch) -> u64 {
    arcs.rows.clear();
    arcs.weights.clear();
    let mut loops = 0;
    for (index, &row) in batch.rows.iter().enumerate() {
        let [first, second] = ends(row).map(u64::from);
        if first == second {
            loops += 1;
            continue;
        }
        let (source, target) = if orientation.reverse { (second, first) } else { (first, second) };
        let mut push = |arc| {
            arcs.rows.push(arc);
            if let Some(&weight) = batch.weights.get(index) {
                arcs.weights.push(weight);
            }
        };
        push(target << 32 | source << 1);
        if orientation.mirror == Mirror::All || orientation.mirror == Mirror::Marked && row & UNDIRECTED != 0 {
            push(source << 32 | target << 1 | 1);
        }
    }
    loops
}

/// The arcs of a batch, ordered by band.
struct Grouped {
    arcs: ArcBatch,
    /// Where each band's arcs end.
    ends: Vec<u32>,
    loops: u64,
}

impl Grouped {
    /// Groups `arcs` into the memory of `spent`, which saves the page faults of a new allocation.
    fn new(arcs: &ArcBatch, bands: Bands, mut spent: ArcBatch, loops: u64) -> Self {
        let mut next = vec![0u32; bands.count];
        arcs.rows.iter().for_each(|&arc| next[bands.of(arc)] += 1);
        counts_to_starts(&mut next);
        spent.rows.resize(arcs.rows.len(), 0);
        spent.weights.resize(arcs.weights.len(), 0.0);
        for (index, &arc) in arcs.rows.iter().enumerate() {
            let place = &mut next[bands.of(arc)];
            spent.rows[*place as usize] = arc;
            if let Some(&weight) = arcs.weights.get(index) {
                spent.weights[*place as usize] = weight;
            }
            *place += 1;
        }
        Self { arcs: spent, ends: next, loops }
    }

    fn slice(&self, band: usize) -> Range<usize> {
        band.checked_sub(1).map_or(0, |before| self.ends[before] as usize)..self.ends[band] as usize
    }
}

fn counts_to_starts<T: Copy + Default + std::ops::Add<Output = T>>(counts: &mut [T]) {
    let mut start = T::default();
    for count in counts {
        (*count, start) = (start, start + *count);
    }
}

/// The parts of the graph that one band writes. The weights are empty in an unweighted graph.
struct BandOutput<'a> {
    degrees: &'a mut [u32],
    sources: &'a mut [u32],
    totals: &'a mut [f64],
    chances: &'a mut [f64],
}

impl<'a> BandOutput<'a> {
    fn split(
        bands: Bands,
        room: &[usize],
        degrees: &'a mut [u32],
        mut sources: &'a mut [u32],
        mut totals: &'a mut [f64],
        mut chances: &'a mut [f64],
    ) -> Vec<Self> {
        let output = |(degrees, &room)| Self {
            degrees,
            sources: sources.split_off_mut(..room).unwrap_or_default(),
            totals: totals.split_off_mut(..room).unwrap_or_default(),
            chances: chances.split_off_mut(..room).unwrap_or_default(),
        };
        degrees.chunks_mut(1 << bands.bits).zip(room).map(output).collect()
    }
}

/// What an arc carries through the sort: its weight, or nothing.
trait Load: Copy + Default + Send {
    fn collect(batch: &ArcBatch, slice: Range<usize>, into: &mut Vec<(u64, Self)>);

    /// Writes what the rows of one arc say together. `mirror` tells which of them count.
    fn combine(rows: &mut [(u64, Self)], mirror: bool, output: &mut BandOutput, arc: usize);
}

impl Load for () {
    fn collect(batch: &ArcBatch, slice: Range<usize>, into: &mut Vec<(u64, Self)>) {
        into.extend(batch.rows[slice].iter().map(|&arc| (arc, ())));
    }

    fn combine(_: &mut [(u64, Self)], _: bool, _: &mut BandOutput, _: usize) {}
}

impl Load for f64 {
    fn collect(batch: &ArcBatch, slice: Range<usize>, into: &mut Vec<(u64, Self)>) {
        into.extend(batch.rows[slice.clone()].iter().copied().zip(batch.weights[slice].iter().copied()));
    }

    fn combine(rows: &mut [(u64, Self)], mirror: bool, output: &mut BandOutput, arc: usize) {
        // Rounding depends on the order of a sum, so the order must not be the file's.
        rows.sort_unstable_by(|first, second| first.1.total_cmp(&second.1));
        let (mut total, mut chance) = (0.0, 0.0);
        for &(_, weight) in rows.iter().filter(|row| (row.0 & 1 == 1) == mirror) {
            total += weight;
            chance = if weight > 1.0 { weight } else { chance + (1.0 - chance) * weight };
        }
        (output.totals[arc], output.chances[arc]) = (total, chance);
    }
}

struct Merged {
    arcs: usize,
    repeats: u64,
}

fn merge<L: Load>(
    grouped: &[Grouped],
    bands: Bands,
    outputs: Vec<BandOutput>,
    interrupt: Option<&AtomicBool>,
) -> Result<Vec<Merged>> {
    let merge_band = |(arcs, spare): &mut (Vec<(u64, L)>, Vec<_>), (band, output)| {
        Error::if_interrupted(interrupt)?;
        arcs.clear();
        grouped.iter().for_each(|batch| L::collect(&batch.arcs, batch.slice(band), arcs));
        // Most files are sorted by source already.
        if !arcs.is_sorted_by_key(|arc| arc.0 as u32 >> 1) {
            radix_sort(arcs, spare, 1, bands.node_bits);
        }
        radix_sort(arcs, spare, 32, bands.bits);
        Ok(merge_sorted(arcs, bands, output))
    };
    outputs.into_par_iter().enumerate().map_init(Default::default, merge_band).collect()
}

/// A stable sort by the `bits` bits of each arc from bit `lowest` up.
fn radix_sort<L: Load>(arcs: &mut Vec<(u64, L)>, spare: &mut Vec<(u64, L)>, lowest: u32, bits: u32) {
    let passes = bits.div_ceil(DIGIT_BITS);
    spare.resize(arcs.len(), Default::default());
    for pass in 0..passes {
        let (from, to) = (bits * pass / passes, bits * (pass + 1) / passes);
        let mask = ((1 << (to - from)) - 1) & ((1 << DIGIT_BITS) - 1);
        let digit = |arc: u64| (arc >> (lowest + from)) as usize & mask;
        let mut next = [0usize; 1 << DIGIT_BITS];
        arcs.iter().for_each(|arc| next[digit(arc.0)] += 1);
        counts_to_starts(&mut next[..=mask]);
        let sorted = spare.as_mut_slice();
        for &arc in arcs.iter() {
            let place = &mut next[digit(arc.0)];
            sorted[*place] = arc;
            *place += 1;
        }
        std::mem::swap(arcs, spare);
    }
}

fn merge_sorted<L: Load>(arcs: &mut [(u64, L)], bands: Bands, mut output: BandOutput) -> Merged {
    let mut merged = Merged { arcs: 0, repeats: 0 };
    for rows in arcs.chunk_by_mut(|first, second| first.0 >> 1 == second.0 >> 1) {
        let arc = rows[0].0;
        let listed = match rows {
            [_] => 1 - (arc & 1),
            _ => rows.iter().map(|row| 1 - (row.0 & 1)).sum(),
        };
        // Mirrors count only where the file does not list the arc itself.
        L::combine(rows, listed == 0, &mut output, merged.arcs);
        output.sources[merged.arcs] = arc as u32 >> 1;
        output.degrees[(arc >> 32) as usize & ((1 << bands.bits) - 1)] += 1;
        merged.arcs += 1;
        merged.repeats += listed.saturating_sub(1);
    }
    merged
}

/// Moves the used part of each band's room up to that of the band before.
fn close_up<T: Copy>(mut values: Vec<T>, room: &[usize], merged: &[Merged]) -> Vec<T> {
    let (mut from, mut to) = (0, 0);
    for (room, band) in room.iter().zip(merged) {
        if from != to {
            values.copy_within(from..from + band.arcs, to);
        }
        (from, to) = (from + room, to + band.arcs);
    }
    values.truncate(to);
    values.shrink_to_fit();
    values
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;
    use std::collections::BTreeMap;

    #[test]
    fn many_bands_and_batches_give_what_a_map_gives() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        for (nodes, mirror, reverse) in
            [(3, Mirror::All, false), (400, Mirror::Marked, true), (5000, Mirror::None, false)]
        {
            let (mut batches, mut loops) = (Vec::new(), 0);
            let (mut listed, mut mirrored) = (BTreeMap::new(), BTreeMap::new());
            for _ in 0..150_000 {
                let [first, second, weight] = [(); 3].map(|()| random.random_range(0..nodes));
                let marked = random.random();
                ArcBatch::with_room(&mut batches).unwrap().push(first, second, marked, Some(weight.into()));
                let (source, target) = if reverse { (second, first) } else { (first, second) };
                if source == target {
                    loops += 1;
                    continue;
                }
                *listed.entry((target, source)).or_insert(0.0) += f64::from(weight);
                if mirror == Mirror::All || mirror == Mirror::Marked && marked {
                    *mirrored.entry((source, target)).or_insert(0.0) += f64::from(weight);
                }
            }
            let ids = Ids::Range { first: 0, count: nodes };
            let (graph, dropped) = build(ids, batches, true, Orientation { mirror, reverse }, |_| (), None).unwrap();
            assert_eq!((dropped.loops, dropped.repeats), (loops, 150_000 - loops - listed.len() as u64));

            mirrored.extend(listed);
            let arcs = (0..nodes).flat_map(|node| graph.sources_of(node).iter().map(move |&source| (node, source)));
            assert!(arcs.enumerate().map(|(arc, ends)| (ends, graph.arc_total(arc))).eq(mirrored));
        }
    }
}
