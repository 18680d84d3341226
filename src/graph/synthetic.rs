//! Seeded synthetic graphs with heavy-tailed degrees.
//!
//! Nodes get ranks by a shuffle, and rank r the popularity (r + 2)^−¾: a power law of exponent 7/3.
//! Out-degrees share out the arcs by popularity, and each source draws its distinct targets by
//! popularity. Only square roots and products are used, so every platform draws the same graph.

use super::{ArcBatch, Graph, Ids, Orientation, build, check_size};
use crate::output::{Cell, Kind, promised_format, save_table, write_whole};
use crate::{Error, Result, memory};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;
use std::ops::Range;
use std::path::Path;

/// Added to every rank, so that the first does not dwarf the rest.
const RANK_OFFSET: f64 = 2.0;
/// The arcs in one stretch of parallel work. Each stretch has its own random stream.
const STRETCH_ARCS: u64 = 1 << 16;

impl Graph {
    /// A seeded graph with heavy-tailed in- and out-degrees, and exactly `arcs` distinct loop-free arcs.
    ///
    /// Every node has an arc, so `arcs` must be from `nodes / 2` to `nodes × (nodes − 1)`.
    pub fn synthetic(nodes: u64, arcs: u64, seed: u64) -> Result<Self> {
        let recipe = Recipe::new(nodes, arcs, seed)?;
        ArcBatch::require_memory(arcs, false)?;
        let draw = |stretch: &Stretch| {
            let mut batch = ArcBatch::default();
            recipe.draw(stretch, |source, targets| {
                targets.iter().for_each(|&target| batch.push(source, target, false, None));
            });
            batch.take()
        };
        let batches = recipe.stretches.par_iter().map(draw).collect();
        let ids = Ids::Range { first: 0, count: nodes as u32 };
        Ok(build(ids, batches, false, Orientation::AS_LISTED, |_| (), None)?.0)
    }
}

/// Writes [`Graph::synthetic`] as an edge list sorted by source, without holding its arcs in memory.
///
/// Under a name that ends in `.csv` or `.parquet` it is a table with the columns `source` and `target`.
pub fn write_synthetic_graph(path: &Path, nodes: u64, arcs: u64, seed: u64) -> Result<()> {
    let recipe = Recipe::new(nodes, arcs, seed)?;
    if promised_format(path).is_some() {
        let rows = recipe.stretches.iter().flat_map(|stretch| {
            let mut ends = vec![];
            recipe.draw(stretch, |source, targets| ends.extend(targets.iter().map(|&target| [source, target])));
            ends.into_iter().map(|ends| ends.map(|node| Cell::Count(node.into())))
        });
        return save_table(path, [("source", Kind::Count), ("target", Kind::Count)], rows);
    }
    write_whole(path, |file| {
        writeln!(file, "# Directed graph: synthetic, seed {seed}\n# Nodes: {nodes} Edges: {arcs}")?;
        for stretches in recipe.stretches.chunks(8 * rayon::current_num_threads()) {
            let texts: Vec<_> = stretches.par_iter().map(|stretch| recipe.text(stretch)).collect();
            texts.iter().try_for_each(|text| file.write_all(text))?;
        }
        Ok(())
    })
}

/// A run of sources that are drawn together.
struct Stretch {
    sources: Range<u32>,
    seed: u64,
}

/// All that is decided before any target is drawn.
struct Recipe {
    /// The node of each rank.
    ranked: Vec<u32>,
    degrees: Vec<u32>,
    /// With fewer arcs than nodes, each even node points to the next, so that no node is left out.
    paired: bool,
    stretches: Vec<Stretch>,
}

impl Recipe {
    fn new(nodes: u64, arcs: u64, seed: u64) -> Result<Self> {
        check_possible(nodes, arcs)?;
        memory::require(nodes * 2 * size_of::<u32>() as u64, || format!("drawing a graph of {nodes} nodes"))?;
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut ranked: Vec<u32> = (0..nodes as u32).collect();
        ranked.shuffle(&mut random);
        let paired = arcs < nodes;
        let degrees = out_degrees(&ranked, arcs, paired);

        let (mut stretches, mut start, mut filled) = (Vec::new(), 0, 0);
        for (end, &degree) in (1..).zip(&degrees) {
            filled += u64::from(degree);
            if filled >= STRETCH_ARCS || u64::from(end) == nodes {
                stretches.push(Stretch { sources: start..end, seed: random.random() });
                (start, filled) = (end, 0);
            }
        }
        Ok(Self { ranked, degrees, paired, stretches })
    }

    /// Hands each source of a stretch to `emit`, with its targets in rising order.
    fn draw(&self, stretch: &Stretch, mut emit: impl FnMut(u32, &[u32])) {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(stretch.seed);
        let nodes = self.ranked.len();
        let (low, high) = (popularity_below(0), popularity_below(nodes));
        let mut targets = Vec::new();
        for source in stretch.sources.clone() {
            let degree = self.degrees[source as usize] as usize;
            targets.clear();
            if self.paired && source % 2 == 0 {
                targets.push((source + 1) % nodes as u32);
            }
            if degree <= nodes / 2 {
                draw_distinct(&mut targets, degree, source, || {
                    let root = low + (high - low) * random.random::<f64>();
                    let rank = (root * root) * (root * root) - RANK_OFFSET;
                    self.ranked[(rank as usize).min(nodes - 1)]
                });
            } else {
                // The last free targets would take long to hit, so draw those to leave out.
                let (kept, mut left_out) = (targets.pop(), Vec::new());
                draw_distinct(&mut left_out, nodes - 1 - degree, source, || {
                    Some(random.random_range(0..nodes as u32)).filter(|&node| Some(node) != kept).unwrap_or(source)
                });
                targets
                    .extend((0..nodes as u32).filter(|node| *node != source && left_out.binary_search(node).is_err()));
            }
            emit(source, &targets);
        }
    }

    fn text(&self, stretch: &Stretch) -> Vec<u8> {
        let mut text = Vec::new();
        let (mut first, mut second) = (itoa::Buffer::new(), itoa::Buffer::new());
        self.draw(stretch, |source, targets| {
            let source = first.format(source);
            for &target in targets {
                text.extend_from_slice(source.as_bytes());
                text.push(b' ');
                text.extend_from_slice(second.format(target).as_bytes());
                text.push(b'\n');
            }
        });
        text
    }
}

fn check_possible(nodes: u64, arcs: u64) -> Result<()> {
    check_size(nodes, arcs)?;
    if nodes < 2 {
        return Err(Error::input("an arc that is no loop needs two nodes", "ask for at least 2 nodes"));
    }
    let (fewest, most) = (nodes.div_ceil(2), nodes * (nodes - 1));
    if arcs < fewest {
        let cause = format!("{arcs} edges cannot touch all of {nodes} nodes");
        return Err(Error::input(cause, format!("ask for at least {fewest} edges, or for fewer nodes")));
    }
    if arcs > most {
        let cause = format!("{nodes} nodes have no room for {arcs} distinct edges");
        return Err(Error::input(cause, format!("ask for at most {most} edges, or for more nodes")));
    }
    Ok(())
}

/// The popularity of all ranks below `rank`, up to a constant and a factor.
fn popularity_below(rank: usize) -> f64 {
    (rank as f64 + RANK_OFFSET).sqrt().sqrt()
}

/// Gives each node the arc that keeps it in the graph, then its share of the arcs that remain.
fn out_degrees(ranked: &[u32], arcs: u64, paired: bool) -> Vec<u32> {
    let nodes = ranked.len() as u64;
    let mut degrees: Vec<u32> = (0..nodes).map(|node| u32::from(!paired || node % 2 == 0)).collect();
    let mut remaining = arcs - degrees.iter().map(|&degree| u64::from(degree)).sum::<u64>();
    let (room, all) = (nodes - 2, popularity_below(ranked.len()));
    for (rank, &node) in ranked.iter().enumerate() {
        let below = popularity_below(rank);
        let share = remaining as f64 * (popularity_below(rank + 1) - below) / (all - below);
        let overflow = remaining.saturating_sub(room * (nodes - 1 - rank as u64));
        let extra = (share.ceil() as u64).max(overflow).min(room).min(remaining);
        degrees[node as usize] += extra as u32;
        remaining -= extra;
    }
    degrees
}

/// Fills `nodes` up to `count` distinct draws other than `except`, in rising order.
fn draw_distinct(nodes: &mut Vec<u32>, count: usize, except: u32, mut draw: impl FnMut() -> u32) {
    while nodes.len() < count {
        let missing = count - nodes.len();
        nodes.extend((0..missing).map(|_| draw()));
        // The stable sort is quick on the sorted run that earlier rounds left.
        nodes.sort();
        nodes.dedup();
        if let Ok(place) = nodes.binary_search(&except) {
            nodes.remove(place);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn degrees(graph: &Graph) -> [Vec<usize>; 2] {
        let mut out = vec![0; graph.node_count()];
        graph.sources().iter().for_each(|&source| out[source as usize] += 1);
        [(0..graph.node_count() as u32).map(|node| graph.sources_of(node).len()).collect(), out]
    }

    #[test]
    fn every_possible_size_is_met_and_no_other() {
        for nodes in 0..14u64 {
            for arcs in 0..nodes * nodes + 1 {
                let possible = nodes >= 2 && 2 * arcs >= nodes && arcs <= nodes * (nodes - 1);
                let graph = Graph::synthetic(nodes, arcs, arcs);
                assert_eq!(graph.is_ok(), possible, "{nodes} nodes, {arcs} arcs");
                if let Ok(graph) = graph {
                    let [ins, outs] = degrees(&graph);
                    assert_eq!(graph.arc_count() as u64, arcs);
                    assert!(ins.iter().zip(outs).all(|(ins, outs)| ins + outs > 0));
                }
            }
        }
    }

    #[test]
    fn both_degrees_are_heavy_tailed() {
        for mut degrees in degrees(&Graph::synthetic(20_000, 200_000, 0).unwrap()) {
            degrees.sort_unstable();
            assert!(degrees[10_000] < 10 && degrees[19_999] > 1000, "{:?}", [degrees[10_000], degrees[19_999]]);
        }
    }

    #[test]
    fn the_seed_decides_and_the_thread_count_does_not() {
        let draw = |threads, seed| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| Graph::synthetic(10_000, 200_000, seed).unwrap())
        };
        assert!(draw(1, 5) == draw(3, 5) && draw(1, 5) != draw(1, 6));
    }
}
