//! Draws the live arcs of many (sample, node) pairs at once: the CPU's hot loop.
//!
//! All records of a chunk take their first step together, sixteen to a vector. Those with a further
//! step are packed to the front and go again. No branch depends on a random word, and the loads of
//! records and of entries are independent, so their cache misses overlap.

use super::keyed::Key;
use super::tables::{ModelTables, NOBODY, Record};
use super::{Diffusion, Rules};
use crate::simd::{LANES, Packer, prefetch};

/// The most pairs in one call. Their state fits the first-level cache.
pub(crate) const CHUNK: usize = 512;

/// What a live arc is labelled with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Label {
    /// The sample, as its offset from the first key.
    Sample,
    /// The node that the arc influences.
    Target,
}

/// Scratch space, and the arcs of the last call.
pub(crate) struct LiveArcs {
    /// Of each unfinished record: sample, node, product, start, shape and threshold.
    active: Box<[[u32; CHUNK + LANES]; 6]>,
    labels: Vec<u32>,
    sources: Vec<u32>,
    fractions: Vec<u32>,
}

impl LiveArcs {
    pub(crate) fn new() -> Self {
        Self { active: Box::new([[0; CHUNK + LANES]; 6]), labels: vec![], sources: vec![], fractions: vec![] }
    }

    /// The labels and sources of the live arcs into each `nodes[i]` in the sample `first.after(samples[i])`.
    #[inline(always)]
    pub(crate) fn draw(
        &mut self,
        diffusion: &Diffusion,
        first: Key,
        samples: &[u32],
        nodes: &[u32],
        label: Label,
    ) -> (&[u32], &[u32]) {
        let count = match &*diffusion.rules {
            Rules::ModelTables(tables) => {
                let hits = self.step_all(tables, first, samples, nodes, label);
                self.resolve(tables, hits)
            }
            Rules::Custom(custom) => {
                self.labels.clear();
                self.sources.clear();
                for (&sample, &node) in samples.iter().zip(nodes) {
                    custom.draw(first.after(sample), node, &mut self.sources);
                    self.labels.resize(self.sources.len(), if label == Label::Sample { sample } else { node });
                }
                self.sources.len()
            }
        };
        (&self.labels[..count], &self.sources[..count])
    }

    /// Runs every record to its end. Leaves the entries that were hit in `sources`, and returns their number.
    #[inline(always)]
    fn step_all(&mut self, tables: &ModelTables, first: Key, samples: &[u32], nodes: &[u32], label: Label) -> usize {
        let packer = Packer::new();
        let mut count = nodes.len().min(CHUNK);
        self.active[0][..count].copy_from_slice(samples);
        self.active[1][..count].copy_from_slice(nodes);
        let (records, [_, _, _, starts, shapes, thresholds]) = (&tables.records[..], &mut *self.active);
        for (((&node, start), shape), threshold) in nodes.iter().zip(starts).zip(shapes).zip(thresholds) {
            let record = records[node as usize];
            (*start, *shape, *threshold) = (record.start, record.shape, record.threshold);
        }
        let (mut index, mut hits, is_large) = (0, 0, tables.is_large());
        while count > 0 {
            // Records without entries fill the last vector.
            self.active[4][count..count + LANES].fill(0);
            if self.fractions.len().min(self.sources.len()) < hits + count + 2 * LANES {
                for list in [&mut self.labels, &mut self.sources, &mut self.fractions] {
                    list.resize(2 * (hits + count + LANES), 0);
                }
            }
            let mut kept = 0;
            for at in (0..count).step_by(LANES) {
                let mut group = [[0; LANES]; 6];
                for (lanes, field) in group.iter_mut().zip(self.active.iter()) {
                    lanes.copy_from_slice(&field[at..at + LANES]);
                }
                let [mut hit, mut more, mut entries, mut fractions] = [[0; LANES]; 4];
                for lane in 0..LANES {
                    let record = Record { start: group[3][lane], shape: group[4][lane], threshold: group[5][lane] };
                    let step = record.step(first.after(group[0][lane]), group[1][lane], index, group[2][lane]);
                    (hit[lane], more[lane]) = (u32::from(step.hit), u32::from(step.more));
                    (entries[lane], fractions[lane], group[2][lane]) = (step.entry, step.fraction, step.product);
                }
                let labels = if label == Label::Sample { group[0] } else { group[1] };
                let lists = [&mut self.labels[..], &mut self.sources[..], &mut self.fractions[..]];
                hits += packer.pack(&hit, &[labels, entries, fractions], lists, hits);
                if is_large {
                    // A lane without a hit asks for the first entry, so that no branch depends on the hits.
                    for (&entry, &hit) in entries.iter().zip(&hit) {
                        prefetch(&tables.entries, (entry * hit) as usize);
                    }
                }
                let [a, b, c, d, e, f] = &mut *self.active;
                kept += packer.pack(&more, &group, [a, b, c, d, e, f], kept);
            }
            (count, index) = (kept, index + 1);
        }
        hits
    }

    /// Turns the first `hits` entries into nodes, and returns how many reach somebody.
    #[inline(always)]
    fn resolve(&mut self, tables: &ModelTables, hits: usize) -> usize {
        if tables.aliases.is_empty() {
            let entries = &tables.entries[..];
            self.sources[..hits].iter_mut().for_each(|slot| *slot = entries[*slot as usize]);
            return hits;
        }
        for (slot, &fraction) in self.sources[..hits].iter_mut().zip(&self.fractions) {
            *slot = tables.resolve(*slot, fraction);
        }
        let mut kept = 0;
        for hit in 0..hits {
            (self.labels[kept], self.sources[kept]) = (self.labels[hit], self.sources[hit]);
            kept += usize::from(self.sources[hit] != NOBODY);
        }
        kept
    }
}
